"""The handout command: it waits for the whole run and its theory, then writes the page in the background."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QLocale, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QProgressDialog

from episim_gui.files.lessons.lesson import Lesson
from episim_gui.files.text import writing
from episim_gui.model.errors import InputError
from episim_gui.ui.features.teaching.handout_page import Content, handout_pdf
from episim_gui.ui.features.teaching.pdf_pages import usual_paper
from episim_gui.ui.features.teaching.worksheet import Sheets
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.finish import Finish
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.plots.style import Style
from episim_gui.ui.shell.context import Context
from episim_gui.ui.shell.panels.thresholds.panel import SUMMARIES
from episim_gui.ui.shell.views.view import PlotView, View
from episim_gui.ui.state.document import same_run
from episim_gui.ui.state.jobs import Job, Ticket
from episim_gui.ui.widgets.controls import discard
from episim_gui.ui.widgets.dialogs import ask_save_path, file_name, may_write_beside, tell
from episim_gui.ui.widgets.theme import LIGHT

_PRINT = Style(LIGHT, text=0.8, lines=0.8, finish=Finish(small_print="all"))


def _figure(view: View) -> Figure:
    """Only described here, which is quick. It is painted with the page."""
    if not isinstance(view, PlotView):
        return Figure(_PRINT)
    figure = Figure(_PRINT, zooms=dict(view.canvas.zooms))
    view.draw(figure)
    return figure


def _answers_path(worksheet: Path) -> Path:
    return worksheet.with_name(f"{worksheet.stem}-answers.pdf")


def _write(files: Mapping[Path, bytes], ticket: Ticket) -> list[Path]:
    for path, data in () if ticket.cancelled() else files.items():
        with writing(path) as stream:
            stream.write(data)
    return list(files)


class Handout(QObject):
    saved = Signal(Path)

    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._path = context, Path()
        self._wait: QProgressDialog | None = None
        self._job, self._poll = Job(self), QTimer(self, interval=40)
        self._poll.timeout.connect(self._write_if_ready)
        self._job.finished.connect(self._announce)
        self._job.failed.connect(self._fail)
        self._job.busy_changed.connect(lambda busy: None if busy else self._stop_waiting())

    def ask(self) -> None:
        """In a lesson, the handout is the lesson's."""
        lesson = self._context.lesson.lesson
        if lesson is None:
            self.ask_page()
            return
        name, title = f"{file_name(lesson.id, 'worksheet')}.pdf", "Save the worksheet, with its answer sheet beside it"
        answer = ask_save_path(self._context.parent, title, name, ["PDF (*.pdf)"])
        if answer and may_write_beside(self._context.parent, answer[0], _answers_path(answer[0])):
            self.save_worksheet(lesson, answer[0])

    def save_worksheet(self, lesson: Lesson, path: Path) -> None:
        """The answers are a file of their own, so that the worksheet can be handed out as it is."""
        paper, answers = usual_paper(QLocale()), _answers_path(path)

        def write(ticket: Ticket) -> list[Path]:
            sheets = Sheets(lesson, paper, ticket.cancelled)
            return _write({path: sheets.worksheet(), answers: sheets.answers()}, ticket)

        self._begin_waiting("Making the worksheet…")
        self._job.start(write)

    def ask_page(self) -> None:
        try:
            self._context.lesson.check_revealed()
        except InputError as error:
            self._fail(error)
            return
        scenario = self._context.document.scenario
        name = f"{file_name(scenario.model.id, scenario.preset, 'handout')}.pdf"
        if answer := ask_save_path(self._context.parent, "Save a handout", name, ["PDF page (*.pdf)"]):
            self.save(answer[0])

    def save(self, path: Path) -> None:
        self._context.player.pause()
        self._path = path
        self._begin_waiting("Finishing the run and making the handout…")
        self._poll.start()

    def _begin_waiting(self, words: str) -> None:
        self.cancel()
        self._wait = QProgressDialog(words, "Cancel", 0, 0, self._context.parent)
        self._wait.setWindowTitle("Handout")
        self._wait.setWindowModality(Qt.WindowModality.WindowModal)
        self._wait.canceled.connect(self.cancel)
        self._wait.show()

    def cancel(self) -> None:
        self._job.cancel()
        self._stop_waiting()

    def _write_if_ready(self) -> None:
        view = self._context.views.current
        view.refresh_now()
        if not self._context.is_settled() or view.unfinished():
            return
        self._poll.stop()
        try:
            content = self._content()
        except InputError as error:
            self._fail(error)
            return
        path, paper = self._path, usual_paper(QLocale())
        self._job.start(lambda ticket: _write({path: handout_pdf(content, paper, ticket.cancelled)}, ticket))

    def _content(self) -> Content:
        self._context.lesson.check_revealed()
        results, scenario = self._context.results, self._context.document.scenario
        ensemble, report, agreement = results.ensemble, results.report, results.agreement
        if not (results.final and ensemble and report and same_run(report.scenario, scenario)) or report.pending:
            raise InputError("There is no finished run of these values.", "Run it again (F5), then save the handout.")
        views = self._context.views
        shown = views.current_id if _figure(views.current).plots else "time"  # Such as from the equations.
        view, title = views.view(shown), views.title(shown)
        if results.cursor is not None and results.cursor < scenario.run.t_end and "cursor" in view.follows:
            title += f", paused at t = {number_text(results.cursor, 3)}"
        outcome = f"{SUMMARIES[agreement.outcome]}." if agreement and agreement.outcome else ""
        outcome = f"{outcome} {agreement.objection}".rstrip() if agreement else outcome
        return Content(ensemble, report, outcome, _figure(view), title)

    def _stop_waiting(self) -> None:
        wait, self._wait = self._wait, None
        self._poll.stop()
        if wait:
            discard(wait)

    def _announce(self, paths: list[Path]) -> None:
        self._context.show_status(f"Saved {' and '.join(map(str, paths))}", 6000)
        self.saved.emit(paths[0])

    def _fail(self, error: InputError) -> None:
        self._stop_waiting()
        tell(self._context.parent, "No handout was written", error)
