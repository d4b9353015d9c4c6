import csv
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtTest import QTest

from episim_gui.engine.results import Progress
from episim_gui.files.scenarios.scenario_file import parse_scenario, scenario_text
from episim_gui.model.errors import Cancelled
from episim_gui.model.frozen import Frozen
from episim_gui.model.posterior import Prior
from episim_gui.model.run import Intervention
from episim_gui.studies.fitting.unknowns import with_plan
from episim_gui.studies.inference import forecast
from episim_gui.studies.inference.results import NotConverged, SamplerProgress, Timing
from episim_gui.studies.inference.saving import stored
from episim_gui.ui.features.data.stochastic import sampler, sampling_process
from episim_gui.ui.plots.marks import Boxes, Lines
from tests.builders import shipped
from tests.files.lessons.saved_posterior import fitted_school
from tests.studies.inference.posteriors import counted, made_up
from tests.ui.driving import LEFT, choose, settle, type_into, until
from tests.ui.features.data.test_view import exported, fit_view, texts


class ScriptedSampler:
    """Shows some draws, and then waits to be told how it ends."""

    def __init__(self):
        self.timing, self.starts, self.ending, self.ended = Timing(40, 400), 0, None, threading.Event()

    def __call__(self, scenario, progress, cancelled):
        self.starts += 1
        progress(SamplerProgress("Warming up", 0.25, Timing(30, 390), {"beta": np.linspace(1, 2, 50)}))
        while not self.ended.wait(0.005):
            if cancelled():
                raise Cancelled
        if isinstance(self.ending, Exception):
            raise self.ending
        return self.ending

    def end(self, ending):
        self.ending = ending
        self.ended.set()


@pytest.fixture(autouse=True)
def scripted(monkeypatch):
    script = ScriptedSampler()
    monkeypatch.setattr(sampling_process, "sample", script)
    monkeypatch.setattr(sampler, "_timing", lambda question, ticket: script.timing)
    monkeypatch.setattr(sampler, "_QUIET_MS", 1)
    monkeypatch.setattr(forecast, "_DRAWS", 16)
    monkeypatch.setattr("episim_gui.ui.features.data.stochastic.findings._AFTER_EDIT_MS", 1)
    return script


def fitted():
    return fitted_school().with_run(paths=128)


def unfitted():
    return replace(fitted(), observations=replace(fitted().observations, posterior=None))


def click(window, button):
    QTest.mouseClick(button, LEFT)
    for _ in range(2):  # The view orders its work only when it is refreshed.
        settle(window)


def begin(view):
    QTest.mouseClick(view.run, LEFT)
    until(lambda: "Warming up" in view.status.text())


def saved_table(view, path):
    view.table().write(path, False)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_one_choice_frees_the_noise_and_a_model_without_chance_gets_a_remedy(open_window):
    window = open_window(with_plan(unfitted(), stochastic=False, free=("beta", "gamma")))
    view, document = fit_view(window), window.document
    click(window, view.noise)
    assert document.scenario.observations.plan.free == ("beta", "gamma", "sigma")
    assert "comes from noise in the environment." in texts(view)
    assert view.status.text().startswith("Takes about 40 seconds.")
    document.set_values({"sigma": 0})
    view.plan.boxes["sigma"].click()
    settle(window)
    assert "Nothing is left to chance" in texts(view)
    click(window, view.stochastic.no_chance.buttons["Count individuals"])
    assert "comes from individuals" in texts(view) and "Nothing is left" not in texts(view)
    document.undo()
    settle(window)
    click(window, view.stochastic.no_chance.buttons["Add noise"])
    assert "sigma" in document.scenario.observations.plan.free
    click(window, view.noise)
    assert document.scenario.observations.plan.free == ("beta", "gamma") and view.tabs["priors"].isHidden()


def test_unfinished_draws_are_never_a_result_and_a_finished_fit_is_kept_applied_and_undone(open_window, scripted):
    window = open_window(unfitted())
    view, document, posterior = fit_view(window), window.document, fitted().observations.posterior
    begin(view)
    assert exported(view).caution.startswith("Unfinished") and view.unfinished() and view.use.isHidden()
    click(window, view.run)
    assert view.run.text() == "Fit" and not document.undo_label
    begin(view)
    document.set_values({"S": 700})
    settle(window)
    assert "The fit was stopped" in texts(view)
    document.undo()
    settle(window)
    begin(view)
    scripted.end(NotConverged("There is no result."))
    settle(window)
    assert "There is no result." in texts(view) and not view.use.isEnabled() and not document.undo_label
    scripted.end(posterior)
    run = window.results.ensemble
    click(window, view.run)
    until(view.use.isEnabled)
    assert window.results.final and window.results.ensemble is run
    assert parse_scenario(scenario_text(document.scenario)).observations.posterior == posterior
    before = document.scenario.values
    view.apply()
    assert document.scenario.values["sigma"] == posterior.marginals["sigma"].median
    document.undo()
    assert document.scenario.values == before and document.scenario.observations.posterior == posterior


def test_what_a_file_holds_fixed_is_shown_and_can_be_left_to_the_fit(open_window):
    window = open_window(with_plan(unfitted(), method="least-squares", sd=3.0, particles=2000))
    view = fit_view(window)
    click(window, view.tabs["choose"])
    assert "SD of the counts = 3, and 2,000 particles" in texts(view)
    click(window, view.plan.held.buttons["Leave to the fit"])
    plan = window.document.scenario.observations.plan
    assert (plan.sd, plan.particles) == (None, None) and view.plan.held.isHidden()


@pytest.mark.parametrize(
    ("timing", "words"),
    [
        (Timing(3 * 3600, 3.2 * 3600), "about 3 hours."),
        (Timing(480, 2400), "about 8 minutes, or up to about 40 minutes if it converges slowly."),
    ],
)
def test_a_fit_that_may_take_long_asks_first(open_window, scripted, timing, words):
    scripted.timing = timing
    window = open_window(unfitted())
    view = fit_view(window)
    click(window, view.run)
    assert f"This fit would take {words}" in texts(view)
    click(window, view.stochastic.question.buttons["Not now"])
    assert scripted.starts == 0 and view.stochastic.question.isHidden()
    click(window, view.run)
    QTest.mouseClick(view.stochastic.question.buttons["Fit anyway"], LEFT)
    until(lambda: scripted.starts == 1)


def test_a_prior_is_put_in_words_and_a_change_to_it_outdates_the_fit(open_window):
    window = open_window(fitted())
    view = fit_view(window)
    click(window, view.tabs["priors"])
    line = view.stochastic.priors.lines["gamma"]
    choose(line.family, "uniform")
    settle(window)
    type_into(line.fields[1], "-1")
    assert "is no distribution" in texts(view)
    type_into(line.fields[1], "2")
    settle(window)
    assert window.document.scenario.observations.plan.priors["gamma"] == Prior("uniform", 0, 2)
    assert line.meaning.text() == "Around 1, and 95% sure to lie between 0.05 and 1.95."
    click(window, view.tabs["result"])
    assert "out of date" in texts(view.stochastic.result) and not view.use.isEnabled()


def test_a_saved_fit_shows_its_figures_and_an_intervention_changes_its_forecast(open_window, tmp_path):
    window, posterior = open_window(fitted()), fitted().observations.posterior
    view = fit_view(window)
    click(window, view.tabs["result"])
    assert view.stochastic.result.chance.text() == "over 99%" and "The chains converged" in texts(view)
    left, right, _, heights = [mark for mark, _ in exported(view).plots[0].marks if isinstance(mark, Boxes)][-1].edges
    assert np.sum((right - left) * heights) == pytest.approx(1, abs=0.01)
    draws = saved_table(view, tmp_path / "draws.csv")
    assert [float(row["beta"]) for row in draws] == list(posterior.marginals["beta"].draws)
    for name, title in {"pairs": "Correlation", "hidden": "Infectious, I", "threshold": "R₀"}.items():
        click(window, view.stochastic.tabs[name])
        assert exported(view).plots[0].title.startswith(title) and "credible intervals" in exported(view).caption
    click(window, view.tabs["forecast"])
    page, findings = view.stochastic.forecast, view.stochastic.findings
    before = findings.forecast.current
    choose(page.parameter, "gamma")
    for cut in ("20", "100"):
        type_into(page.percent, cut)
        click(window, page.attempt)
    assert findings.untried.current is before
    assert [(change.time, change.scale["gamma"]) for change in window.document.scenario.interventions] == [(14, 0)]
    tried, untried = (one.current.states["I"].series("median")[-1] for one in (findings.forecast, findings.untried))
    assert tried > 2 * untried and saved_table(view, tmp_path / "forecast.csv")
    click(window, page.removers[0])
    window.document.edit("Set the level", window.document.scenario.with_run(extinct_below=500))
    until(lambda: "is below 500" in page.outcome.text(), 30)
    type_into(page.held_back, "14")
    assert "leaves none to fit" in texts(view) and not window.document.scenario.interventions
    type_into(page.held_back, "4")
    assert view.stochastic.sampler.running and window.document.scenario.observations.plan.held_back == 4


def test_the_forecast_shows_its_progress_and_can_be_cancelled_and_resumed(open_window, monkeypatch):
    def endless(*_, progress, cancelled, **__):
        progress(Progress("Half way", 0.5))
        while not cancelled():
            time.sleep(0.005)
        raise Cancelled

    window = open_window(fitted())
    view = fit_view(window)
    with monkeypatch.context() as patch:
        patch.setattr(forecast, "forecast", endless)
        QTest.mouseClick(view.tabs["forecast"], LEFT)
        until(lambda: view.status.bar.isVisible() and 0 < 2 * view.status.bar.value() == view.status.bar.maximum())
        assert "the forecast" in view.status.text() and view.status.pause.text() == "Cancel"
        click(window, view.status.pause)
    assert view.status.bar.isHidden() and "cancelled" in exported(view).message and view.stochastic.posterior
    click(window, view.status.pause)
    assert view.status.pause.isHidden() and view.stochastic.findings.forecast.current


def test_a_fitted_intervention_is_marked_at_its_median_before_the_fit_is_applied(open_window):
    scenario = shipped("sis").with_run(paths=16, t_end=5).with_interventions([Intervention(1, Frozen({"beta": 0.1}))])
    scenario = counted(scenario, [20, 20, 20], ["intervention1.time"], method="negative-binomial", dispersion=1)
    window = open_window(stored(scenario, made_up(scenario, {"intervention1.time": np.linspace(2, 3, 21)})))
    view = fit_view(window)
    click(window, view.tabs["forecast"])
    [plot] = exported(view).plots
    assert [mark.x[0] for mark, _ in plot.marks if isinstance(mark, Lines) and np.isinf(mark.y).all()] == [2.5]


def test_the_fan_of_a_column_breaks_off_at_a_long_gap(open_window):
    scenario = counted(shipped("sis").with_run(paths=16, t_end=14), [1] * 12, ["beta"], method="least-squares", sd=1e4)
    data = scenario.observations.with_column("cases", values=(1.0,) * 3 + (None,) * 6 + (1.0,) * 3)
    scenario = scenario.with_observations(data)
    window = open_window(stored(scenario, made_up(scenario, {"beta": [0.4, 0.5]})))
    click(window, (view := fit_view(window)).tabs["forecast"])
    medians = [mark for mark, _ in exported(view).plots[0].marks if isinstance(mark, Lines) and mark.name == "Median"]
    assert [mark.x.tolist() for mark in medians[:2]] == [[1, 2, 3], [10, 11, 12]]


def test_a_model_in_shares_gets_as_many_individuals_as_the_counts_are_from(open_window):
    scenario = counted(shipped("sis", S=0.99, I=0.01, sigma=0).with_run(paths=16, t_end=3), [60, 70, 80], ["beta"])
    window = open_window(replace(scenario, observations=replace(scenario.observations, individuals=5000)))
    click(window, fit_view(window).stochastic.no_chance.buttons["Count individuals"])
    assert window.document.scenario.run.individuals == 5000
