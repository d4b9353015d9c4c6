"""A drag's runs, which plan their steps from the survey of an earlier position."""

import numpy as np
import pytest

from episim_gui.engine.results import QUANTILES, summary_by_sorting
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.runs.simulation import simulate
from tests.builders import shipped


@pytest.mark.parametrize("factor", [0.7, 1.45])
@pytest.mark.parametrize(("model", "preset"), [("sir", "noisy"), ("seir", "noisy"), ("sirs", "noisy")])
def test_paths_on_the_steps_of_nearby_values_stay_on_the_solution(model, preset, factor):
    scenario = shipped(model, preset).with_run(paths=2)
    scenario = scenario.with_values(dict.fromkeys(scenario.equations.noise_parameters, 1e-9))
    last = simulate(scenario, rough=True)
    run = simulate(scenario.with_values({"beta": factor * scenario.values["beta"]}), rough=True, near=last)
    assert run.surveys == last.surveys
    assert (np.abs(run.samples[:, :, 0] - run.deterministic) < 0.005 * run.deterministic.max(axis=0)).all()


def test_any_larger_change_is_surveyed_afresh():
    scenario = shipped("sir", "noisy").with_run(paths=2)
    last = simulate(scenario, rough=True)
    for other in (
        scenario.with_values({"beta": 1.6 * scenario.values["beta"]}),
        scenario.with_values({"beta": 0}),
        scenario.with_run(t_end=1.01 * scenario.run.t_end),
        scenario.with_interventions([Intervention(5.0, scale=Frozen({"beta": 0.9}))]),
    ):
        run = simulate(other, rough=True, near=last)
        assert run.surveys[0] not in last.surveys and np.array_equal(run.samples, simulate(other).samples)


def test_a_drag_that_comes_back_finds_its_earlier_survey():
    scenario = shipped("sir", "noisy").with_run(paths=2)
    first = simulate(scenario, rough=True)
    far = simulate(scenario.with_values({"beta": 3 * scenario.values["beta"]}), rough=True, near=first)
    back = simulate(scenario, rough=True, near=far)
    assert back.surveys == far.surveys[::-1] and np.array_equal(back.samples, first.samples)


@pytest.mark.parametrize("paths", [1, 2, 128])
def test_a_rough_run_has_the_summaries_of_an_ordinary_one(paths):
    scenario = shipped("siri", "noise-extinction").with_run(paths=paths, points=40)
    assert simulate(scenario, rough=True).summary == pytest.approx(simulate(scenario).summary, rel=1e-9, abs=1e-15)


def test_sorting_leaves_out_paths_that_have_diverged():
    values = np.random.default_rng(1).normal(1e6, 1, (3, 2, 9))
    values[1, :, 2:5] = values[2] = np.nan
    found = summary_by_sorting(values, np.array([9, 6, 0]))
    expected = [np.nanmean(values[:2], 2), np.nanstd(values[:2], 2, ddof=1)]
    expected += list(np.nanquantile(values[:2], list(QUANTILES.values()), 2))
    assert found[:2] == pytest.approx(np.stack(expected, 2), rel=1e-9) and np.isnan(found[2]).all()


def test_only_a_rough_run_without_doubts_about_its_step_hands_on_its_survey():
    scenario = shipped("sir", "noisy").with_run(paths=2)
    assert simulate(scenario).surveys == () == simulate(scenario.with_run(dt=5), rough=True).surveys
