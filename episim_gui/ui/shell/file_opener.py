"""Opens the files that the user chooses or drops on the window."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from episim_gui.files import targets
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.state.unsaved_work import UnsavedWork
from episim_gui.ui.widgets.dialogs import tell


class FileOpener(QObject):
    opened = Signal(Path)  # A scenario, a model or a picture has become the document.
    equations_found = Signal(str, str)  # A text of equations that the editor should show, and a name for its model.

    def __init__(self, document: Document, unsaved_work: UnsavedWork, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._unsaved_work, self._parent = document, unsaved_work, parent
        self.openers: dict[str, Callable[[Path], object]] = {}  # By lower-case suffix, such as ".csv".
        self.importer: Callable[[Path], bool] = lambda path: False  # Says whether it took another program's file.
        self._reading = Job(self)
        self._reading.finished.connect(lambda read: self.show_file(*read))
        self._reading.failed.connect(self._refuse)

    def open_path(self, path: Path) -> None:
        """Opens a scenario, a picture or a model. Any other file goes to the importer, or the opener of its suffix."""
        if self.importer(path):
            return
        opener = self.openers.get(path.suffix.lower())
        if opener and not targets.holds_scenario(path):
            try:
                opener(path)
            except InputError as error:
                self._refuse(error)
        else:
            self.open_document(path)

    def open_document(self, path: Path) -> None:
        """Like `open_path`, but passes over the openers."""
        self._reading.start(lambda ticket: (path.absolute(), *targets.read_file(path)))

    def show_file(self, path: Path, scenario: Scenario, kind: targets.Kind) -> None:
        """Save must not write a scenario over a model file or a picture, so only a scenario file keeps its path."""
        if self.replace_document(scenario, path if kind == "scenario" else None):
            self.opened.emit(path)

    def replace_document(self, scenario: Scenario, path: Path | None = None) -> bool:
        """Begins a new history with this scenario, unless a guard objects."""
        allowed = self._unsaved_work.may_discard()
        if allowed:
            self._document.aside = None
            self._document.reset(scenario, path)
        return allowed

    def _refuse(self, error: InputError) -> None:
        tell(self._parent, "The file cannot be opened", error)
