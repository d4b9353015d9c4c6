"""Keeps the results up to date with the document. `Runner._advance` says what is computed when."""

from dataclasses import replace

from PySide6.QtCore import QObject, QTimer

from episim_gui.engine.results import Ensemble, Progress
from episim_gui.theory.report.contents import Report
from episim_gui.ui.state.calculations import (
    PREVIEW_PATHS,
    Detail,
    Request,
    Simulator,
    agreement_of,
    failed_report,
    report_for,
)
from episim_gui.ui.state.derived import Answer, Derived, Same
from episim_gui.ui.state.document import Document, with_keepsakes_of
from episim_gui.ui.state.drag_pace import DragPace
from episim_gui.ui.state.results import Activity, Results
from episim_gui.ui.state.right_of_way import is_claimed

CURVES_FIRST_MS = 250  # A new model's quick report waits for its curves for this long at most.
FULL_REPORT_DELAY_MS = 40  # Lets the panel lay out the quick report first.
WAIT_FOR_REPORT_MS = 100  # In a drag, curves wait for their own equilibria for this long at most.
HAND_ON_SECONDS = 0.001  # The GUI thread leaves the GIL alone for this long at most, so that the theory starts at once.
WAIT_FOR_WIDGETS_MS = 10  # While widgets are being built, the runner looks this often whether they are done.
STOPPED = "The run was stopped. Run it again (F5) or change a value."


class Runner(QObject):
    def __init__(self, document: Document, results: Results, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._document, self._results = document, results
        self._started = False
        self._scenario = document.scenario  # As last seen.
        self._edit = 0  # Counts the document's changes, and each "Run again".
        self._pace = DragPace(self)
        self._run = Derived(Simulator().ensemble_for, self)
        self._quick_report = Derived(report_for, self)
        self._full_report = Derived(report_for, self)
        self._agreement = Derived(agreement_of, self)
        self._stages = (self._run, self._quick_report, self._full_report, self._agreement)
        self._waiting_run: Answer[Request, Ensemble] | None = None
        self._wait_for_report = QTimer(self, singleShot=True, interval=WAIT_FOR_REPORT_MS)
        self._wait_for_report.timeout.connect(self._show_waiting_run)
        self._wait_for_widgets = QTimer(self, singleShot=True, interval=WAIT_FOR_WIDGETS_MS)
        self._wait_for_widgets.timeout.connect(self._advance)
        self._pace.ready.connect(self._advance)
        self._run.progressed.connect(self._show_progress)
        self._run.answered.connect(self._take_run)
        self._quick_report.answered.connect(self._show_report)
        self._full_report.answered.connect(self._show_report)
        self._agreement.answered.connect(lambda answer: results.update(agreement=answer.value))
        document.changed.connect(self._follow_document)
        document.state_changed.connect(self._follow_release)

    @property
    def settled(self) -> bool:
        """Nothing more will arrive until the next edit."""
        is_busy = self._wait_for_widgets.isActive() or any(stage.busy for stage in self._stages)
        return self._started and self._pace.idle and not is_busy

    def start(self) -> None:
        """Runs the document's scenario, and from now on each new one."""
        self._started = True
        self._follow_edit()

    def cancel(self) -> None:
        if self._results.busy:
            self._give_up(STOPPED)
            self._advance()

    def close(self) -> None:
        self._started = False
        self._pace.stop()
        self._wait_for_report.stop()
        self._wait_for_widgets.stop()
        for stage in self._stages:
            stage.pause()

    def _advance(self) -> None:
        """Requests whatever is due. It follows every event, since a request that was already made is ignored."""
        if not self._started:
            return
        if self._pace.moving:
            self._preview_drag()
            return
        self._show_waiting_run()
        if self._wait_for_widgets.isActive():
            return
        if is_claimed():
            self._wait_for_widgets.start()
            return
        self._preview_then_full_run()
        self._quick_then_full_report()
        self._compare_with_theory()
        if not self._run.busy:
            self._results.update(activity=None)

    def _preview_drag(self) -> None:
        """A rough run and the quick report of the newest position, as often as they can be painted."""
        rough_run = self._run.busy and self._run.wanted is not None and self._run.wanted.detail == "rough"
        computing = rough_run or self._quick_report.busy
        if not self._is_newest(self._quick_report.wanted) and self._pace.begin_frame(computing=computing):
            report, run = self._request("preview"), replace(self._request("rough"), near=self._results.ensemble)
            self._quick_report.request(report, stream=True)
            report.handed_on.wait(HAND_ON_SECONDS)
            self._run.request(run, stream=True, hold=bool(self._results.problem))

    def _preview_then_full_run(self) -> None:
        """A drag's rough run serves as the preview, unless it is stuck behind that of an earlier position."""
        if self._results.problem:
            return
        if self._has_whole_run():
            self._run.request(self._request("full"))
        elif not self._is_newest(self._run.wanted) or self._run.queued:
            few_paths = self._document.scenario.run.paths <= PREVIEW_PATHS
            self._run.request(self._request("full" if few_paths else "preview"))

    def _quick_then_full_report(self) -> None:
        """Either would delay a model's first curves, the full one most, as it imports large libraries."""
        curves_are_due = not (self._results.ensemble or self._results.problem)
        self._quick_report.request(self._request("preview"), delay_ms=CURVES_FIRST_MS if curves_are_due else 0)
        if self._quick_report.current and not curves_are_due:
            self._full_report.request(self._request("full"), delay_ms=FULL_REPORT_DELAY_MS)

    def _compare_with_theory(self) -> None:
        report, ensemble = self._results.report, self._results.ensemble
        if ensemble and self._results.final and report and self._quick_report.current and not report.pending:
            self._agreement.request((Same(report), ensemble))

    def _request(self, detail: Detail) -> Request:
        return Request(self._edit, detail, self._document.scenario, in_drag=self._pace.moving)

    def _is_newest(self, request: Request | None) -> bool:
        return request is not None and request.edit == self._edit

    def _has_whole_run(self) -> bool:
        """Whether a run of the newest edit has finished, at any level of detail."""
        answer = self._run.answer
        return answer is not None and answer.value is not None and self._is_newest(answer.inputs)

    def _follow_document(self) -> None:
        before, now = self._scenario, self._document.scenario
        if now != before and with_keepsakes_of(now, before) == now and not self._results.problem:
            self._scenario = now
        else:
            self._follow_edit()

    def _follow_edit(self) -> None:
        before, self._scenario = self._scenario, self._document.scenario
        if is_new_model := self._scenario.model != before.model:
            self._waiting_run = None
            for stage in self._stages:
                stage.clear()
            self._results.update(ensemble=None, upcoming=None, final=False, report=None, agreement=None, cursor=None)
        if self._started:
            self._edit += 1
            self._full_report.clear()
            self._agreement.clear()
            self._pace.set_moving(self._document.dragging)
            self._results.update(final=False, agreement=None, problem="", activity=self._activity_after_edit())
            if not self._pace.moving and (is_new_model or is_claimed() or self._wait_for_widgets.isActive()):
                self._run.pause()  # No answer for the last edit may arrive meanwhile.
                self._quick_report.pause()
                self._wait_for_widgets.start()  # A new model's form has yet to hear of it, and to make its claim.
            self._advance()

    def _activity_after_edit(self) -> Activity:
        """A drag goes on saying what holds its curves up, such as compiling."""
        activity = self._results.activity
        return Activity(activity.message if activity and self._pace.moving and self._run.busy else "Simulating")

    def _follow_release(self) -> None:
        if self._pace.moving and not self._document.dragging:
            self._pace.set_moving(False)
            self._advance()

    def _show_progress(self, request: Request, progress: Progress) -> None:
        self._results.update(activity=Activity(progress.message, progress.fraction))
        # A whole preview says more than the beginning of the full run.
        if progress.partial and self._is_newest(request) and not self._has_whole_run() and not self._pace.moving:
            self._results.update(ensemble=progress.partial)
            self._quick_then_full_report()

    def _take_run(self, answer: Answer[Request, Ensemble]) -> None:
        if self._pace.moving and self._quick_report.busy and self._waiting_run is None:
            self._waiting_run = answer
            self._wait_for_report.start()
            self._results.update(upcoming=answer.value)
        else:
            self._show_run(answer)

    def _show_waiting_run(self) -> None:
        if self._waiting_run:
            self._show_run(self._waiting_run)

    def _show_run(self, answer: Answer[Request, Ensemble]) -> None:
        request, ensemble, self._waiting_run = answer.inputs, answer.value, None
        self._wait_for_report.stop()
        self._pace.wait_for_paint()
        if ensemble is not None:
            if request.scenario.run.dt is None and ensemble.dt is not None and not ensemble.is_preview:
                self._document.hold_dt(ensemble.dt)
                self._scenario = self._document.scenario
            final = request.detail == "full" and self._is_newest(request)
            self._results.update(ensemble=ensemble, upcoming=None, final=final)
        elif self._is_newest(request):  # Otherwise the drag has moved on.
            self._give_up(str(answer.error))
        self._advance()

    def _show_report(self, answer: Answer[Request, Report]) -> None:
        self._pace.wait_for_paint()
        self._results.update(report=answer.value or failed_report(answer.inputs.scenario, answer.error))
        self._show_waiting_run()
        self._advance()

    def _give_up(self, reason: str) -> None:
        self._run.pause()
        self._results.update(problem=reason, activity=None)
