"""The questions and messages that any part of the window may need."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from episim_gui.model.errors import InputError
from episim_gui.ui.state.settings import settings

_BUTTON = QMessageBox.StandardButton


def tell(parent: QWidget, headline: str, detail: InputError | str) -> QMessageBox:
    """Shows a message and returns at once."""
    box = QMessageBox(QMessageBox.Icon.Warning, "EpiSim", "", QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{headline}.\n\n{detail}")
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def ask_save_path(parent: QWidget, title: str, name: str, kinds: Sequence[str]) -> tuple[Path, str] | None:
    """The path and the chosen kind. `kinds` are filters like "Table (*.csv)"; the first one's suffix is the default."""
    dialog = _file_dialog(parent, title, kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(re.findall(r"\*\.(\w+)", kinds[0])), ""))
    dialog.selectFile(name)
    return _answer(dialog)


def may_write_beside(parent: QWidget, chosen: Path, companion: Path) -> bool:
    """For a second file that is written with the chosen one. The file dialog has asked only about the first."""
    if not companion.exists():
        return True
    question = f"Saving {chosen.name} also writes {companion.name}, which already exists. Replace it?"
    return _ask(parent, question, {_BUTTON.Yes: "&Replace"}, default=_BUTTON.Cancel) == _BUTTON.Yes


def ask_open_path(parent: QWidget, title: str, kinds: Sequence[str]) -> Path | None:
    dialog = _file_dialog(parent, title, kinds)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    answer = _answer(dialog)
    return answer[0] if answer else None


def ask_to_save(parent: QWidget, question: str, *, several: bool = False) -> Literal["save", "discard", "cancel"]:
    choices = {_BUTTON.Save: "&Save all" if several else "&Save", _BUTTON.Discard: "&Don't save"}
    answer = _ask(parent, question, choices, default=_BUTTON.Save)
    return "save" if answer == _BUTTON.Save else "discard" if answer == _BUTTON.Discard else "cancel"


def file_name(*parts: str) -> str:
    """A stem that every system allows."""
    return re.sub(r"[^\w.-]+", "-", "-".join(filter(None, parts)))


def _ask(
    parent: QWidget,
    question: str,
    choices: Mapping[QMessageBox.StandardButton, str],
    default: QMessageBox.StandardButton,
) -> int:
    """Waits for one of the choices, each with its text, or for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Warning, "EpiSim", "", _BUTTON.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    for choice, text in choices.items():
        box.addButton(choice).setText(text)
    for button in box.buttons():
        button.setIcon(QIcon())
    box.setDefaultButton(default)
    answer = box.exec()
    box.deleteLater()
    return answer


def _file_dialog(parent: QWidget, title: str, kinds: Sequence[str]) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(settings().value("folder", str(Path.home()))))
    dialog.setNameFilters(list(kinds))
    return dialog


def _answer(dialog: QFileDialog) -> tuple[Path, str] | None:
    accepted = dialog.exec()
    dialog.deleteLater()
    if not accepted:
        return None
    path = Path(dialog.selectedFiles()[0])
    settings().setValue("folder", str(path.parent))
    return path, dialog.selectedNameFilter()
