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


def test_without_a_process_the_caller_works_them_out(process, monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "command", lambda: [tmp_path / "missing"])
    assert when_ready(process, shipped("sir")) is None
