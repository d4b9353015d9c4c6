"""Keeps the pinned runs' results up to date, working only while the current run is finished."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from episim_gui.engine.results import Ensemble, Progress
from episim_gui.model.model import Preset
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs import pins
from episim_gui.studies.runs.burden import Burden, burdens
from episim_gui.studies.runs.comparison import Outcomes, outcomes
from episim_gui.theory.report.contents import Report
from episim_gui.ui.plots.pin_overlay import pin_colour
from episim_gui.ui.state.calculations import failed_report, report_on
from episim_gui.ui.state.derived import Answer, Derived
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.results import Results

UNSHARED = "Not on the same random numbers"


@dataclass(eq=False)
class PinnedRun:
    scenario: Scenario
    outcomes: Outcomes | None = None  # Of the latest run, which may be from before a new seed or step.
    burdens: tuple[Burden, ...] | None = None  # Of that same run.
    report: Report | None = None
    tried_seed: int | None = None  # The current run's seed and step when this one was last simulated.
    tried_dt: float | None = None
    problem: str = ""
    hidden: bool = False

    def is_up_to_date(self, current: Ensemble) -> bool:
        """Whether it was simulated on the current run's seed and, unless it sets its own, on its step."""
        if self.tried_seed != current.scenario.run.seed:
            return False
        own_dt = self.outcomes.ensemble.dt if self.outcomes else None
        follows_step = own_dt is not None and self.scenario.run.dt is None
        return not follows_step or current.dt in (None, own_dt, self.tried_dt)


@dataclass(frozen=True)
class _Task:
    run: PinnedRun
    current: Ensemble | None  # The run whose random numbers to simulate on. None asks for the thresholds.


_Simulated = tuple[Outcomes, tuple[Burden, ...]]


def _work(task: _Task, ticket: Ticket) -> _Simulated | Report:
    scenario = task.run.scenario
    if task.current is None:
        return report_on(scenario, ticket)
    ensemble = pins.simulate_pinned(scenario, task.current, progress=ticket.progress, cancelled=ticket.cancelled)
    return outcomes(ensemble), burdens(ensemble, ticket.cancelled)


class PinnedRuns(QObject):
    """`runs` has one entry for each of the scenario's pins. A pin is run again only for a new seed, step or total."""

    changed = Signal()
    progressed = Signal()

    def __init__(self, document: Document, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._results = document, results
        self.pins: tuple[Preset, ...] = ()
        self.runs: list[PinnedRun] = []
        self.stopped = False
        self.fraction: float | None = None
        self._subject: object = None
        self._task = Derived(_work, self)  # One at a time, so that the pins never take the whole processor.
        self._task.answered.connect(self._record)
        self._task.progressed.connect(self._show_progress)
        document.changed.connect(self._follow)
        results.subscribe(self._proceed, "final", "problem")
        self._follow()
        self._proceed()

    @property
    def unfinished(self) -> bool:
        return self._task.busy

    def is_behind(self, run: PinnedRun) -> bool:
        """Its curves are missing, or are from another seed."""
        return not run.problem and run.tried_seed != self._document.scenario.run.seed

    def remark(self, run: PinnedRun) -> str:
        """What a reader must know before setting it against the current run."""
        if run.problem:
            return f"It cannot be run. {run.problem}"
        if self.is_behind(run):
            return "Not run yet on this seed." if self.stopped or self._results.problem else ""
        reason = self.why_unshared(run)
        return reason and f"{UNSHARED}: {reason}."

    def why_unshared(self, run: PinnedRun) -> str:
        """Empty while a run that may share the current one's random numbers is still to come."""
        current = self._results.ensemble
        if current is None or run.outcomes is None or not (self.stopped or run.is_up_to_date(current)):
            return ""
        return pins.why_unshared(run.outcomes.ensemble, current)

    def shown(self, dark: bool) -> list[tuple[Ensemble, str]]:
        """Those that are drawn, with their colours."""
        runs = enumerate(self.runs)
        return [(run.outcomes.ensemble, pin_colour(i, dark)) for i, run in runs if run.outcomes and not run.hidden]

    def toggle(self, run: PinnedRun) -> None:
        run.hidden = not run.hidden
        self.changed.emit()

    def stop(self) -> None:
        """Until the next edit, or until the current run is made again."""
        self.stopped = True
        self._task.clear()
        self.changed.emit()

    def _follow(self) -> None:
        scenario = self._document.scenario
        if (subject := (scenario.model, scenario.pins, scenario.counted)) != self._subject:
            self._task.clear()
            self.stopped = False
            known = {run.scenario: run for run in self.runs}
            wanted = [pins.pinned(scenario, pin) for pin in scenario.pins]
            hidden = [pin for pin, run in zip(self.pins, self.runs, strict=True) if run.hidden]
            self._subject, self.pins = subject, scenario.pins
            self.runs = [
                known.pop(kept) if kept in known else PinnedRun(kept, hidden=pin in hidden)
                for pin, kept in zip(self.pins, wanted, strict=True)
            ]
            self.changed.emit()
            if self._results.final:  # A new pin leaves the current run as it is.
                self._proceed()

    def _proceed(self) -> None:
        current = self._results.ensemble
        if not self._results.final or current is None:
            self.stopped = False
            self._task.clear()
        else:
            self._borrow_report()
            if (task := self._next_task(current)) and self._task.request(task, hold=self.stopped):
                self.fraction = None
        if self.runs:
            self.changed.emit()

    def _borrow_report(self) -> None:
        """A pin of the current run has the current thresholds."""
        report = self._results.report
        for run in self.runs:
            if run.report is None and report and not report.pending and pins.inputs(report.scenario) == run.scenario:
                run.report = report

    def _next_task(self, current: Ensemble) -> _Task | None:
        """Every pin's curves first, then their thresholds."""
        tasks = [_Task(run, current) for run in self.runs if not run.is_up_to_date(current)]
        tasks += [_Task(run, None) for run in self.runs if run.report is None]
        return tasks[0] if tasks else None

    def _record(self, answer: Answer[_Task, _Simulated | Report]) -> None:
        run, current, value = answer.inputs.run, answer.inputs.current, answer.value
        if current is None:
            run.report = value if isinstance(value, Report) else failed_report(run.scenario, answer.error)
        else:
            run.tried_seed, run.tried_dt = current.scenario.run.seed, current.dt
            run.outcomes, run.burdens = value if isinstance(value, tuple) else (None, None)
            run.problem = answer.error.advice if answer.error else ""
        self._proceed()

    def _show_progress(self, task: _Task, progress: Progress) -> None:
        self.fraction = progress.fraction
        self.progressed.emit()
