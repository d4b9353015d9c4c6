"""The order of work, with an engine whose runs the test can hold up or refuse."""

import threading
from dataclasses import replace

import pytest

from episim_gui.engine.results import Progress
from episim_gui.files.models.library import shipped_model
from episim_gui.model.errors import Cancelled, InputError
from episim_gui.model.model import Preset
from episim_gui.studies.runs.simulation import simulate
from episim_gui.ui.state import calculations
from episim_gui.ui.state.calculations import DRAG_PATHS, FEWEST_DRAG_PATHS, PREVIEW_PATHS
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.drag_pace import DragPace
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.state.results import Results
from episim_gui.ui.state.runner import Runner
from tests.ui.driving import pause, small, until


class Bench:
    def __init__(self):
        self.document, self.results = Document(small()), Results()
        self.runner = Runner(self.document, self.results)
        self.asked, self.shown = [], []
        self.hold = self.refuse = lambda scenario: False
        self.holding = threading.Event()
        self.message = "Simulating"
        self.results.subscribe(lambda: self.shown.append(self.results.ensemble), "ensemble")

    def simulate(self, scenario, *, rough, near, progress, cancelled):
        self.asked.append((scenario.values["beta"], scenario.run.paths, rough))
        if self.refuse(scenario):
            raise InputError("Too much.", "Use less.")
        if self.hold(scenario):
            progress(Progress(self.message, 0.5, replace(simulate(scenario), filled=5)))
            self.holding.set()
            while not cancelled():
                threading.Event().wait(0.002)
            raise Cancelled
        return simulate(scenario, rough=rough)

    def settle(self):
        until(lambda: self.runner.settled)


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(calculations, "simulate_or_preview", bench.simulate)
    bench.runner.start()
    bench.settle()
    bench.asked.clear()
    yield bench
    bench.runner.close()
    assert all([job.close() for job in bench.runner.findChildren(Job)])  # noqa: C419


def test_a_drag_runs_small_and_rough_and_is_refined_when_it_rests(bench):
    bench.document.begin_drag()
    bench.document.set_values({"beta": 0.3})
    assert (bench.results.final, bench.results.agreement, bench.results.busy) == (False, None, True)
    bench.settle()
    assert bench.asked == [(0.3, DRAG_PATHS, True), (0.3, 600, False)]
    assert bench.results.final and bench.results.agreement and not bench.results.report.pending
    assert bench.document.scenario.run.held_dt == bench.results.ensemble.dt


@pytest.mark.parametrize(
    ("individuals", "seconds_per_path", "paths"),
    [(100, 1e-5, DRAG_PATHS), (100, 0.003, 32), (100, 1.0, FEWEST_DRAG_PATHS), (None, 1.0, DRAG_PATHS)],
)
def test_a_drag_has_as_many_paths_of_individuals_as_it_has_time_for(
    bench, monkeypatch, individuals, seconds_per_path, paths
):
    def paths_in_a_drag(cost, beta):
        monkeypatch.setattr(calculations, "perf_counter", lambda: cost * sum(count for _, count, _ in bench.asked))
        bench.document.edit("Count", bench.document.scenario.with_run(individuals=individuals, t_end=beta))
        bench.settle()
        bench.document.begin_drag()
        bench.document.set_values({"beta": beta})
        bench.settle()
        bench.document.end_drag()
        assert bench.results.final and bench.results.ensemble.scenario.run.paths == 600
        return next(count for value, count, rough in bench.asked if rough and value == beta)

    assert paths_in_a_drag(seconds_per_path, 0.3) == paths
    assert paths_in_a_drag(1e-5, 0.4) == DRAG_PATHS


def test_a_drag_goes_on_saying_what_holds_it_up(bench):
    bench.hold, bench.message = lambda scenario: scenario.values["beta"] < 0.5, "Compiling"
    bench.document.begin_drag()
    bench.document.set_values({"beta": 0.3})
    until(lambda: bench.results.activity.message == "Compiling")
    bench.document.set_values({"beta": 0.4})
    assert bench.results.activity.message == "Compiling"
    bench.document.end_drag()
    bench.document.set_values({"beta": 0.6})
    assert bench.results.activity.message == "Simulating"


def test_a_slow_run_of_an_earlier_position_gives_way(bench):
    bench.hold = lambda scenario: scenario.values["beta"] == 0.3
    bench.document.begin_drag()
    bench.document.set_values({"beta": 0.3})
    until(bench.holding.is_set)
    bench.document.set_values({"beta": 0.4})
    bench.document.end_drag()
    bench.settle()
    assert bench.results.final and bench.results.ensemble.scenario.values["beta"] == 0.4


def test_the_start_of_the_full_run_does_not_replace_a_whole_preview(bench):
    bench.hold = lambda scenario: scenario.run.paths > PREVIEW_PATHS
    bench.document.set_values({"beta": 0.3})
    until(lambda: bench.results.activity.fraction == 0.5)
    assert bench.results.ensemble.complete


def test_a_long_run_shows_as_it_goes_and_can_be_cancelled_and_run_again(bench):
    bench.hold = lambda scenario: True
    bench.document.set_values({"beta": 0.3})
    until(lambda: bench.results.ensemble.filled == 5)
    bench.runner.cancel()
    assert (bench.results.busy, bench.results.final) == (False, False) and "stopped" in bench.results.problem
    bench.hold = lambda scenario: False
    bench.runner.start()
    bench.settle()
    assert (bench.results.final, bench.results.problem) == (True, "")


def test_a_refused_run_leaves_the_last_good_one_and_says_why(bench):
    good, bench.refuse = bench.results.ensemble, lambda scenario: True
    bench.document.set_values({"beta": 0.3})
    bench.settle()
    assert (bench.results.ensemble, bench.results.final, bench.results.problem) == (good, False, "Too much. Use less.")


def test_nothing_of_one_model_shows_under_another(bench):
    bench.refuse = lambda scenario: scenario.model.id == "siri"
    bench.document.set_values({"beta": 0.3})
    bench.document.switch_model(shipped_model("siri"))
    assert (bench.results.ensemble, bench.results.report) == (None, None)
    bench.settle()
    assert bench.results.ensemble is None and bench.results.report.scenario.model.id == "siri"


def test_a_full_run_that_ends_just_after_a_move_is_not_final(bench, monkeypatch):
    bench.document.set_values({"beta": 0.3})
    until(lambda: bench.results.ensemble.scenario.values["beta"] == 0.3)
    monkeypatch.setattr(DragPace, "begin_frame", lambda pace, computing: False)  # As while a paint is due.
    finals = []
    bench.results.subscribe(lambda: bench.results.final and finals.append(bench.results.ensemble), "final", "ensemble")
    bench.document.begin_drag()
    bench.document.set_values({"beta": 0.4})
    bench.settle()
    assert {ensemble.scenario.values["beta"] for ensemble in finals} == {0.4}


def test_a_fault_of_ours_is_not_passed_off_as_a_result(bench, qtbot):
    bench.refuse = lambda scenario: 1 / 0
    with qtbot.captureExceptions() as faults:
        bench.document.set_values({"beta": 0.3})
        bench.settle()
    assert len(faults) == 1 and not bench.results.busy and "fault" in bench.results.problem


def test_pinning_and_its_undoing_keep_the_run_and_the_report(bench):
    ensemble, report, scenario = bench.results.ensemble, bench.results.report, bench.document.scenario
    bench.document.edit("Pin", scenario.with_pins([Preset("kept", settings=scenario.settings)]))
    bench.document.undo()
    bench.settle()
    assert not bench.asked and bench.results.final
    assert bench.results.ensemble is ensemble and bench.results.report is report


def test_in_a_drag_curves_come_with_their_own_report(bench, monkeypatch):
    simulated, pairs = threading.Event(), []

    def late_report(scenario, asked):
        simulated.wait(60)

    monkeypatch.setattr(calculations._theory_process, "quick_report", late_report)
    bench.runner._pace._moving.setInterval(60_000)
    bench.runner._wait_for_report.setInterval(60_000)
    bench.runner._run.answered.connect(lambda _: simulated.set())
    bench.results.subscribe(lambda: pairs.append((bench.results.ensemble, bench.results.report)), "ensemble")
    bench.document.begin_drag()
    bench.document.set_values({"beta": 0.3})
    until(lambda: pairs)
    assert [each.scenario.values["beta"] for each in pairs[0]] == [0.3, 0.3]


def test_no_work_starts_while_widgets_are_being_built_and_then_only_that_of_the_last_edit(bench, monkeypatch):
    bench.settle()
    bench.asked.clear()
    with monkeypatch.context() as patch:
        patch.setattr("episim_gui.ui.state.runner.is_claimed", lambda: True)
        for beta in (0.31, 0.32):
            bench.document.set_values({"beta": beta})
            pause(30)
        assert not bench.asked and not bench.runner.settled and bench.results.busy
    bench.settle()
    assert {beta for beta, *_ in bench.asked} == {0.32}
    assert bench.results.final and bench.results.report.scenario.values["beta"] == 0.32
