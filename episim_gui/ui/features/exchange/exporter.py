"""File ▸ Export the model. A refusal comes before the question of where to save."""

import functools
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMessageBox

from episim_gui.files.exchange.exporting import exported_text
from episim_gui.files.text import write_text
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets import dialogs
from episim_gui.ui.widgets.controls import tooltip


class _Format(NamedTuple):
    entry: str
    kind: str
    suffix: str
    tip: str


_FORMATS = (
    _Format("As &SBML, without the noise…", "SBML", ".xml", "For COPASI, libroadrunner and BioModels."),
    _Format("For &XPPAUT, with the noise…", "XPPAUT", ".ode", "With a method and a time step that suit the model."),
    _Format("As &LaTeX…", "LaTeX", ".tex", "A document with the equations and their values."),
    _Format("As a &model file…", "EpiSim model", ".toml", "With the present values as its own."),
)
_SHOWN_FOR = 6000  # Milliseconds.


def _write(path: Path, text: str, notes: list[str]) -> tuple[Path, list[str]]:
    write_text(path, text)
    return path, notes


class ModelExporter(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._composing, self._writing = context, Job(self), Job(self)
        self._composing.finished.connect(lambda composed: self._ask_path(*composed))
        self._writing.finished.connect(lambda written: self._report(*written))
        for job in (self._composing, self._writing):
            job.failed.connect(lambda error: dialogs.tell(context.parent, "The model was not exported", error))
        menu = context.menus.add_menu("File/export", "Export the mo&del")
        menu.setToolTipsVisible(True)
        for one in _FORMATS:
            action = menu.addAction(one.entry)
            action.setToolTip(tooltip(one.tip))
            action.triggered.connect(functools.partial(lambda chosen, *_: self._compose(chosen), one))

    def _compose(self, chosen: _Format) -> None:
        scenario = self._context.document.scenario
        name = dialogs.file_name(scenario.model.id, scenario.preset) + chosen.suffix
        self._composing.start(lambda ticket: (chosen, name, *exported_text(scenario, chosen.suffix)))

    def _ask_path(self, chosen: _Format, name: str, text: str, notes: list[str]) -> None:
        kinds = [f"{chosen.kind} (*{chosen.suffix})"]
        if answer := dialogs.ask_save_path(self._context.parent, f"Export the model – {chosen.kind}", name, kinds):
            self._writing.start(lambda ticket: _write(answer[0], text, notes), interrupt=False)

    def _report(self, path: Path, notes: list[str]) -> None:
        self._context.show_status(f"Saved {path}", _SHOWN_FOR)
        if notes:
            dialogs.tell(self._context.parent, f"Saved {path.name}", "\n\n".join(notes)).setIcon(
                QMessageBox.Icon.NoIcon
            )
