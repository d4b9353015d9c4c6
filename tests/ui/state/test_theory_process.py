import sys
import time

import pytest

from episim_gui import processes
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.theory.report.thresholds import thresholds
from episim_gui.ui.state import theory_process
from episim_gui.ui.state.theory_process import TheoryProcess
from tests.builders import shipped


@pytest.fixture
def process():
    process = TheoryProcess()
    yield process
    process.close()


def when_ready(process, scenario):
    process.prepare(scenario)
    deadline = time.monotonic() + 120
    while process._lock.locked() and time.monotonic() < deadline:
        time.sleep(0.01)
    return process.quick_report(scenario)


def test_its_reports_are_those_of_this_process_and_one_that_is_too_slow_is_left_to_the_caller(process, monkeypatch):
    halved = Intervention(5.0, scale=Frozen({"beta": 0.5}))
    for scenario in (shipped("siri", "endemic", beta=0.123), shipped("sis").with_interventions([halved])):
        report = when_ready(process, scenario)
        assert report.scenario is scenario and repr(report) == repr(thresholds(scenario, quick=True))
    assert all(phase.scenario.model is scenario.model for _, phase in report.phases) and report.phases
    monkeypatch.setattr(theory_process, "PATIENCE", -1)
    assert process.quick_report(scenario) is None
    monkeypatch.undo()
    assert when_ready(process, shipped("sir")) is not None
    process.close()
    assert process.quick_report(shipped("sir")) is None


def test_after_each_death_the_caller_works_out_one_report_and_the_process_comes_back(process, monkeypatch):
    monkeypatch.setattr(process, "_losses_left", 2)
    monkeypatch.setattr(theory_process, "MOST_LOSSES", 2)
    scenario = shipped("sir")
    expected = repr(when_ready(process, scenario))
    for _ in range(2):
        (killed := process._process._process).kill()
        assert process.quick_report(scenario) is None and killed.returncode is not None
        assert repr(when_ready(process, scenario)) == expected != "None"


@pytest.mark.parametrize("command", [["no such program"], [sys.executable, "-c", "pass"]])
def test_a_process_that_never_answers_is_given_up_and_the_caller_works_them_out(process, monkeypatch, command):
    starts = []
    monkeypatch.setattr(processes, "command", lambda: starts.append(1) or command)
    assert not any(when_ready(process, shipped("sir")) for _ in range(2 * theory_process.MOST_LOSSES))
    assert len(starts) == theory_process.MOST_LOSSES
