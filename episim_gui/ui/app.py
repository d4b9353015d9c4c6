"""Puts the window and the features together, and starts them. Nothing else in `ui` imports this module."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from episim_gui.engine.first_use.background import Task, compiling_elsewhere
from episim_gui.files.models import library
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.first_use import rehearsals
from episim_gui.ui.shell import import_ahead
from episim_gui.ui.shell.context import Feature
from episim_gui.ui.shell.export.headless import ensure_a_font
from episim_gui.ui.shell.window import MainWindow
from episim_gui.ui.state.garbage_collector import GarbageCollector, forget_sources, share_one_heap
from episim_gui.ui.state.jobs import THREAD_NAME
from episim_gui.version import __version__


class Application(QApplication):
    file_requested = Signal(Path)  # macOS sends a file that was double-clicked or dropped on the icon this way.

    def __init__(self, arguments: list[str]) -> None:
        share_one_heap()
        forget_sources()
        super().__init__(arguments)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return super().event(event)
        if event.file() and not self._is_launch_argument(event.file()):
            self.file_requested.emit(Path(event.file()))
        return True

    def _is_launch_argument(self, file: str) -> bool:
        """At the start, macOS also sends the command's own arguments, our script among them."""
        return not self.activeWindow() and file in sys.orig_argv


def application() -> QApplication:
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else Application(["episim"])
    app.setApplicationName("EpiSim")
    app.setApplicationVersion(__version__)
    app.setDesktopFileName("episim")
    app.setStyle("Fusion")  # The one style that follows our palette on every system.
    ensure_a_font()
    return app


def features() -> list[Feature]:
    """Each feature's `install`, in order. They are imported here, so that they do not delay the first paint."""
    from episim_gui.ui.features.data import feature as data
    from episim_gui.ui.features.editor import feature as editor
    from episim_gui.ui.features.exchange import feature as exchange
    from episim_gui.ui.features.experiments import feature as experiments
    from episim_gui.ui.features.explore import feature as explore
    from episim_gui.ui.features.lessons import feature as lessons
    from episim_gui.ui.features.maps import feature as maps
    from episim_gui.ui.features.saving import feature as saving
    from episim_gui.ui.features.support import feature as support
    from episim_gui.ui.features.teaching import feature as teaching
    from episim_gui.ui.features.welcome import feature as welcome

    return [
        support.install,  # First, so that a fault in any other gets its dialog.
        explore.install,
        maps.install,
        experiments.install,
        data.install,
        editor.install,
        exchange.install,
        saving.install,
        lessons.install,
        teaching.install,
        welcome.install,
        import_ahead.install,
    ]


def make_window(scenario: Scenario | None = None, file: Path | None = None) -> MainWindow:
    return MainWindow(scenario, file, features)


def run(file: Path | None = None) -> int:
    app = application()
    GarbageCollector(app)
    window = make_window(file=file)
    if isinstance(app, Application):
        app.file_requested.connect(window.open_path)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    with compiling_elsewhere(_rehearsals()):
        code = app.exec()
    _leave_if_compiling(code)
    return code


def self_test(scenario: Scenario, csv: Path, png: Path, *, offscreen: bool) -> str:
    """Runs the scenario in the real window and exports it. Gives the name of Qt's platform, or raises."""
    from episim_gui.ui.shell.self_test import run_and_export

    if QApplication.instance() is None:
        GarbageCollector(Application(["episim", "-platform", "offscreen"] if offscreen else ["episim"]))
    app = application()
    run_and_export(lambda: make_window(scenario), csv, png)
    return app.platformName()


def _rehearsals() -> Iterator[Task]:
    yield from rehearsals(map(library.shipped_model, library.shipped_ids()))


def _leave_if_compiling(code: int) -> None:
    """A compiler cannot be interrupted, and taking the interpreter down around it may crash. Our files are whole."""
    if any(thread.name == THREAD_NAME for thread in threading.enumerate()):
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(code)
