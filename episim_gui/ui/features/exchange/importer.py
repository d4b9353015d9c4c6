"""Reads another program's file off the GUI thread, and has the user confirm what was made of it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from episim_gui.files.exchange.formats import Format, format_of_file
from episim_gui.model.errors import blame
from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.dialogs import tell

if TYPE_CHECKING:
    from episim_gui.files.exchange.recovery.building import Imported

_UNTIL_CLEARED = 0  # For a message in the status bar.


def _read(path: Path, kind: Format) -> "Imported | str":
    """Equations come back as text, so that the editor shows how they were read. Our own exports need no such look."""
    from episim_gui.files.exchange.embedding import embedded
    from episim_gui.files.exchange.importing import MAX_BYTES, import_file
    from episim_gui.files.text import decode, read_bytes

    if kind == "equations":
        data = read_bytes(path, MAX_BYTES[kind])
        with blame(str(path)):
            carried = embedded(text := decode(data))
        if not (carried and carried.is_current):
            return text
    return import_file(path, kind)


def _marked(imported: "Imported", infected: tuple[str, ...]) -> Scenario:
    from episim_gui.files.exchange.recovery.building import with_infected

    return imported.scenario if infected == imported.infected else with_infected(imported.scenario, infected)


class Importer(QObject):
    """`then` is called once a confirmed model has become the document."""

    def __init__(self, context: Context, then: Callable[[], object]) -> None:
        super().__init__(context.parent)
        self._context, self._then = context, then
        self._reading, self._marking = Job(self), Job(self)
        self._reading.finished.connect(lambda read: self._confirm(*read))
        self._reading.busy_changed.connect(lambda busy: None if busy else context.show_status("", _UNTIL_CLEARED))
        self._marking.finished.connect(lambda marked: self._show(*marked))
        for job in (self._reading, self._marking):
            job.failed.connect(lambda error: tell(context.parent, "The file cannot be imported", error))
        context.files.importer = self.open

    def open(self, path: Path) -> bool:
        """False for a file that is not another program's."""
        kind = format_of_file(path)
        if kind:
            self._context.show_status(f"Reading {path.name}…", _UNTIL_CLEARED)
            self._reading.start(lambda ticket: (path.absolute(), _read(path, kind)))
        return bool(kind)

    def _confirm(self, path: Path, imported: "Imported | str") -> None:
        from episim_gui.ui.features.exchange.import_dialog import ImportDialog

        if isinstance(imported, str):
            self._context.files.equations_found.emit(imported, path.stem)
        elif imported.is_guess or imported.notes:
            dialog = ImportDialog(imported, path.name, self._context.parent)
            dialog.confirmed.connect(
                lambda chosen: self._marking.start(lambda ticket: (path, _marked(imported, chosen)))
            )
            dialog.open()
        else:
            self._context.files.show_file(path, imported.scenario, "model")

    def _show(self, path: Path, scenario: Scenario) -> None:
        self._context.files.show_file(path, scenario, "model")
        if self._context.document.scenario.model == scenario.model:
            self._then()
