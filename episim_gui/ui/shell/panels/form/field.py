"""A text field that keeps what was typed, and says in place why a value is refused."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit

from episim_gui.model.errors import InputError
from episim_gui.model.numbers import SHORT_LENGTH, short
from episim_gui.ui.widgets.controls import label, show_text

_ROUNDED_DIGITS = 4
_ENDING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape)


class Field(QLineEdit):
    """`accept` takes the text or raises InputError. Put `reason` in a layout near the field."""

    def __init__(self, accept: Callable[[str], object], characters: int = 0) -> None:
        super().__init__()
        self._accept, self._characters = accept, characters
        self._value = self._good = ""  # The value in force, and the text that stands for it.
        self._typed: str | None = None
        self._number: float | None = None
        self.reason = label(role="error", wrap=True)
        self.reason.hide()
        if characters:
            self._fit_text()
            self.textChanged.connect(self._fit_text)
            self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.editingFinished.connect(self.commit)

    def show_value(self, value: str) -> None:
        """Leaves the field alone unless the value is a new one, so that `1/7` stays `1/7`."""
        if value != self._value:
            self._value, self._good = value, self._typed or value
            self.revert()

    def show_number(self, number: float | None) -> None:
        """Never at a length that would squeeze its label. None empties the field."""
        if number != self._number:
            self._number, self._value = number, "" if number is None else short(number, _ROUNDED_DIGITS)
            self._good = self._kept(self._typed or "")
            self.revert()

    def set_characters(self, characters: int) -> None:
        """How many it has room for, at the least."""
        self._characters = characters
        self._fit_text()

    def commit(self) -> None:
        text = self.text().strip()
        if text == self._good:
            self.setModified(False)
            self.mark(None)
            return
        self._typed = text
        try:
            self._accept(text)
        except InputError as error:
            self.mark(error)
        else:
            self._good = self._kept(text)
            self.revert()
        finally:
            self._typed = None

    def revert(self) -> None:
        if self.text() != self._good or self.hasFocus() or self.isModified():
            self.setText(self._good)
            if not self.hasFocus():
                self.setCursorPosition(0)
        self.mark(None)

    def mark(self, error: InputError | None) -> None:
        show_text(self.reason, error.advice if error else "")
        if bool(self.property("invalid")) != (error is not None):
            self.setProperty("invalid", error is not None)
            self.style().polish(self)
            self.update()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and self._characters:
            self._fit_text()
        super().changeEvent(event)

    def _kept(self, typed: str) -> str:
        """What stands for the value in force, once that text has been accepted."""
        is_too_long = self._number is not None and len(typed) > SHORT_LENGTH
        return typed if typed and self._value and not is_too_long else self._value

    def _fit_text(self) -> None:
        """A number with its end cut off would read as another number."""
        width = self.fontMetrics().horizontalAdvance
        self.setFixedWidth(max(width("0" * self._characters), width(self.text()[:24])) + 14)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        untouched = self.text() == self._good
        if event.key() == Qt.Key.Key_Escape and not untouched:
            self.revert()
        else:
            super().keyPressEvent(event)
        if event.key() in _ENDING_KEYS and self.text() == self._good:
            self.selectAll()  # The typing is over, so the window has its keys again: see `WindowKeys`.
