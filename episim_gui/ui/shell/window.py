"""The main window: it makes the parts, joins them, and hands each feature its context."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QKeyEvent, QPaintEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QWidget

from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell import commands, shipped_models
from episim_gui.ui.shell.context import Context, Feature
from episim_gui.ui.shell.export.exporter import Exporter
from episim_gui.ui.shell.file_opener import FileOpener
from episim_gui.ui.shell.full_screen import FullScreen
from episim_gui.ui.shell.keys import WindowKeys
from episim_gui.ui.shell.menus import Menus
from episim_gui.ui.shell.panels.form.form import Form
from episim_gui.ui.shell.panels.model_summary import ModelSummary
from episim_gui.ui.shell.panels.picker import Picker
from episim_gui.ui.shell.panels.play_bar import PlayBar
from episim_gui.ui.shell.panels.status import StatusBar
from episim_gui.ui.shell.panels.theory_column import TheoryColumn
from episim_gui.ui.shell.panels.warnings import Warnings
from episim_gui.ui.shell.views.stack import ViewStack
from episim_gui.ui.shell.views.time_view import TimeView
from episim_gui.ui.shell.views.view import View
from episim_gui.ui.shell.workspace import DESIGN_SIZE, Workspace
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.state.lesson_state import LessonState
from episim_gui.ui.state.player import Player
from episim_gui.ui.state.results import Results
from episim_gui.ui.state.runner import Runner
from episim_gui.ui.state.settings import settings
from episim_gui.ui.state.unsaved_work import UnsavedWork
from episim_gui.ui.widgets.controls import column, icon
from episim_gui.ui.widgets.dialogs import tell
from episim_gui.ui.widgets.in_turns import InTurns, unseen
from episim_gui.ui.widgets.stylesheet import restyling
from episim_gui.ui.widgets.theme import apply_theme

LIST_WITHIN_MS = 2000  # Reading the shipped models would delay the first results, so it waits for them, or this long.


def _equations_page(document: Document, results: Results) -> View:
    from episim_gui.ui.shell.views.equations_page import EquationsPage  # Not needed for the first paint.

    return EquationsPage(document, results)


class MainWindow(QMainWindow):
    started = Signal()  # The first paint is done and the features are installed.
    closing = Signal()  # No guard objected.

    def __init__(
        self,
        scenario: Scenario | None = None,
        file: Path | None = None,
        features: Callable[[], Iterable[Feature]] = tuple,
    ) -> None:
        """`features` is called only after the first paint, so that importing them does not delay it."""
        super().__init__()
        self.set_theme(str(settings().value("theme", "system")), remember=False)
        self.document, self.results = Document(scenario or shipped_models.opening_scenario()), Results()
        self.runner = Runner(self.document, self.results, self)
        self.player = Player(self.document, self.results, self)
        self.menus = Menus(self)
        self.lesson, self.unsaved_work = LessonState(), UnsavedWork()
        self.files = FileOpener(self.document, self.unsaved_work, self)
        self._features = features
        self._file, self._painted, self._ready = file, False, False
        self._listing, self._restyling = Job(self), InTurns(self)
        WindowKeys(self, self.player.toggle)
        self._make_parts()
        self.exporter = Exporter(self.document, self.results, self.views, self.lesson, self)
        self.context = self._make_context()
        self._add_commands()
        self._connect()
        self._restore_layout()
        self._show_title()

    def open_path(self, path: Path) -> None:
        """A file that comes before the features have added their openers and guards waits for them."""
        if self._ready:
            self.files.open_path(path)
        else:
            self._file = path

    def new_seed(self) -> None:
        scenario = self.document.scenario
        seed = (scenario.run.seed + 1 + secrets.randbelow(999_999)) % 1_000_000
        self.document.edit("New seed", scenario.with_run(seed=seed))

    def set_theme(self, mode: str | None = None, *, remember: bool = True) -> None:
        """`mode` is one of `theme.MODES`; None applies the present choice again."""
        for _ in self._setting_theme(mode, remember=remember):
            pass

    def _choose_theme(self, mode: str | None) -> None:
        self._restyling.finish()
        self._restyling.start(unseen(self, self._setting_theme(mode, remember=True)))

    def _setting_theme(self, mode: str | None, *, remember: bool) -> Iterator[None]:
        if isinstance(app := QApplication.instance(), QApplication):
            apply_theme(app, mode)
        yield
        yield from restyling(self)
        if mode and remember:
            settings().setValue("theme", mode)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._painted:
            self._painted = True
            self._first_idle.start()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Plain keys that reach here were not wanted by the control in focus, so they cannot be shortcuts."""
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self.player.toggle()
        elif event.key() == Qt.Key.Key_Escape:
            self.runner.cancel()
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            event.acceptProposedAction()
            QTimer.singleShot(0, self, lambda: self.open_path(paths[0]))  # A dialog now would hold up the sender.

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.unsaved_work.may_discard():
            event.ignore()
            return
        self.closing.emit()
        self._save_layout()
        self.hide()
        self.runner.close()
        self.exporter.finish()
        jobs = self.findChildren(Job)
        for job in jobs:
            job.cancel()
        for job in jobs:
            job.wait(0.3)
        for timer in self.findChildren(QTimer):
            timer.stop()

    def _make_parts(self) -> None:
        document, results = self.document, self.results
        self.picker, self.summary, self.form = Picker(document), ModelSummary(document), Form(document, results)
        self.views, self.time_view = ViewStack(document, results), TimeView(document, results)
        self.views.added.connect(lambda action: self.menus.insert("View/views", action))
        self.views.add("time", "Time course", lambda *_: self.time_view, tip="The epidemics through time")
        self.views.add("equations", "Equations", _equations_page, tip="The model's equations and flow diagram")
        self.views.select("time")
        self.warnings, self.play_bar = Warnings(results), PlayBar(document, results, self.player, self.new_seed)
        self.theory = TheoryColumn(document, results)
        centre = [self.views, self.warnings, self.play_bar]
        self.workspace = Workspace(self.picker, [self.summary, self.form], centre, self.theory)
        self._contents = QWidget()
        self._rows = column(self.workspace, spacing=0)
        self._rows.setStretch(0, 1)
        self._contents.setLayout(self._rows)
        self.setCentralWidget(self._contents)
        self.setStatusBar(StatusBar(results, self.runner.cancel))
        self.setWindowIcon(icon("episim"))
        self.setAcceptDrops(True)
        self.time_view.canvas.setFocus()

    def _add_commands(self) -> None:
        menus = self.menus
        commands.add_exports(menus, self.exporter, self.views, self.statusBar())
        commands.add_editing(menus, self.document, self.picker.reset_values)
        commands.add_running(menus, self.player, self.runner, self.results, self.new_seed)
        commands.add_viewing(menus, self.views, self.time_view, self.workspace.reset)
        commands.add_themes(menus, self._choose_theme)
        commands.add_about(menus, self.document, self)
        menus.add("File/quit", "&Quit", self.close, "Ctrl+Q")

    def _make_context(self) -> Context:
        return Context(
            document=self.document,
            results=self.results,
            player=self.player,
            lesson=self.lesson,
            unsaved_work=self.unsaved_work,
            is_settled=lambda: self.runner.settled and not self.time_view.unfinished(),
            views=self.views,
            time_course=self.time_view,
            form=self.form,
            model_list=self.picker,
            layout=self.workspace,
            menus=self.menus,
            files=self.files,
            parent=self._contents,
            add_header=lambda header: self._rows.insertWidget(0, header),
            full_screen=FullScreen(self, self.workspace, self.lesson),
            show_status=self.statusBar().showMessage,
            table_saved=self.exporter.table_saved,
            closing=self.closing,
        )

    def _connect(self) -> None:
        self._first_idle = QTimer(self, singleShot=True, interval=0)
        self._first_idle.timeout.connect(self._start)
        self._listing_due = QTimer(self, singleShot=True)
        self._listing_due.timeout.connect(self._read_models)
        self.results.subscribe(self._read_models_after_results, "ensemble", "report")
        self._listing.finished.connect(self._list_models)
        self._listing.failed.connect(lambda error: tell(self, "The shipped models cannot be read", error))
        self.files.opened.connect(lambda path: self.statusBar().showMessage(f"Opened {path}", 4000))
        self.document.state_changed.connect(self._show_title)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)

    def _start(self) -> None:
        self.runner.start()
        self._listing_due.start(LIST_WITHIN_MS)
        for install in self._features():
            install(self.context)
        self._ready = True
        if self._file:
            self.open_path(self._file)
        self.started.emit()

    def _read_models_after_results(self) -> None:
        ensemble = self.results.ensemble
        if self._listing_due.isActive() and self.results.report and ensemble and ensemble.complete:
            self._read_models()

    def _read_models(self) -> None:
        self._listing_due.stop()
        self._listing.start(lambda ticket: shipped_models.shipped_groups())

    def _list_models(self, groups: dict[str, list[Model]]) -> None:
        for title, models in groups.items():
            self.picker.set_models(title, models, rank=0)

    def _follow_system_theme(self) -> None:
        self._choose_theme(None)

    def _show_title(self) -> None:
        document = self.document
        name = document.path.name if document.path else document.scenario.model.name
        title = f"{name.replace('[*]', '')}[*] – EpiSim"
        if (title, document.modified) != (self.windowTitle(), self.isWindowModified()):  # Each call asks the system.
            self.setWindowTitle(title)
            self.setWindowModified(document.modified)

    def _restore_layout(self) -> None:
        stored = settings()
        room, geometry = self.screen().availableSize(), stored.value("geometry")
        self.resize((room * 0.8).expandedTo(DESIGN_SIZE).boundedTo(room))
        restored = isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)
        if (
            not restored and room.height() < DESIGN_SIZE.height() + 60
        ):  # The title bar would push the rest off the screen.
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.workspace.restore(stored.value("columns"))

    def _save_layout(self) -> None:
        stored = settings()
        if not self.isFullScreen():
            stored.setValue("geometry", self.saveGeometry())
            stored.setValue("columns", self.workspace.saveState())
