"""The reader's questions, as forms: a choice for each doubt, and a field for each missing value.

The text is read again at every keystroke, so both keep the widgets that are still wanted, and with them the focus.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from episim_gui.files.exchange.equations.questions import Doubt, Missing, Want
from episim_gui.model.names import symbol
from episim_gui.ui.widgets.controls import Choices, describe, discard, label

MOST_FIELDS = 120
_NAME_WIDTH = 130  # Pixels, at most.

Control = TypeVar("Control", bound=QWidget)


class _Form(QWidget, Generic[Control]):
    """Captions and their controls, several pairs to a line."""

    changed = Signal()

    def __init__(self, pairs: int) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._captions: dict[str, QWidget] = {}
        self._pairs, self._grid = pairs, QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)
        for pair in range(pairs):
            self._grid.setColumnStretch(2 * pair + 1, 1)

    def _arrange(self, is_wide: dict[str, bool], make: Callable[[str], tuple[QWidget, Control]]) -> Iterator[None]:
        """A wide one has a line to itself."""
        if list(is_wide) == list(self.controls):
            return
        for key in self.controls.keys() - is_wide.keys():
            for widget in (self._captions.pop(key), self.controls.pop(key)):
                self._grid.removeWidget(widget)
                discard(widget)
        place = 0
        for key, wide in is_wide.items():
            if key not in self.controls:
                self._captions[key], self.controls[key] = make(key)
            control = self.controls[key] = self.controls.pop(key)
            place += -place % self._pairs * wide
            line, pair = divmod(place, self._pairs)
            self._grid.addWidget(self._captions[key], line, 2 * pair)
            self._grid.addWidget(control, line, 2 * pair + 1, 1, 2 * self._pairs - 1 if wide else 1)
            place += self._pairs if wide else 1
            yield


class DoubtForm(_Form[Choices]):
    def __init__(self) -> None:
        super().__init__(pairs=2)
        self.chosen: dict[str, str] = {}  # By the user, for each `Doubt.piece`.

    def showing(self, doubts: Sequence[Doubt]) -> Iterator[None]:
        yield from self._arrange({doubt.piece: False for doubt in doubts}, self._make)
        for doubt in doubts:
            choices = self.controls[doubt.piece]
            if doubt.readings != tuple(map(choices.itemText, range(choices.count()))):
                choices.clear()
                choices.addItems(doubt.readings)
            choices.setCurrentIndex(doubt.chosen)
            describe(choices, f"How to read {doubt.piece}", f"Line {doubt.line}: how to read {doubt.piece}")
            yield

    def _make(self, piece: str) -> tuple[QWidget, Choices]:
        choices = Choices()
        choices.textActivated.connect(lambda reading: self._choose(piece, reading))
        return _caption(piece), choices

    def _choose(self, piece: str, reading: str) -> None:
        self.chosen[piece] = reading
        self.changed.emit()


class ValueForm(_Form[QLineEdit]):
    def __init__(self) -> None:
        super().__init__(pairs=4)
        self.typed: dict[str, str] = {}  # By `Missing.left`. What was typed outlives its field.
        self._missing: dict[str, Missing] = {}

    def showing(self, missing: Sequence[Missing]) -> Iterator[None]:
        self._missing = {each.left: each for each in missing}
        shown = missing[:MOST_FIELDS]
        yield from self._arrange(
            {each.left: each.want is Want.FUNCTION or each.is_likely for each in shown}, self._make
        )
        for each in shown:
            field = self.controls[each.left]
            describe(field, f"{each.left}: {each.want.value}", each.problem or f"Give {each.want.value}.")
            if bool(field.property("invalid")) != bool(each.problem):
                field.setProperty("invalid", bool(each.problem))
                field.style().polish(field)
        if likely := [each for each in shown if each.is_likely and each.left not in self.typed]:
            self._fill(likely)

    def use_trial_values(self) -> None:
        self._fill([each for each in self._missing.values() if not self.typed.get(each.left, "").strip()])

    def _fill(self, missing: Sequence[Missing]) -> None:
        for each in missing:
            self.typed[each.left] = each.trial
            if each.left in self.controls:
                self.controls[each.left].setText(each.trial)
        self.changed.emit()

    def _make(self, left: str) -> tuple[QWidget, QLineEdit]:
        field = QLineEdit(self.typed.get(left, ""))
        field.setMinimumWidth(40)
        field.setPlaceholderText("a formula" * (self._missing[left].want is Want.FUNCTION))
        field.textEdited.connect(lambda text: self._type(left, text))
        field.returnPressed.connect(field.focusNextChild)
        return _caption(written(left)), field

    def _type(self, left: str, text: str) -> None:
        self.typed[left] = text
        self.changed.emit()


def written(left: str) -> str:
    """`beta(t)` as β(t)."""
    name, bracket, rest = left.partition("(")
    return symbol(name) + bracket + rest


def _caption(text: str) -> QWidget:
    caption = label(text)
    caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    caption.setText(caption.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, _NAME_WIDTH))
    caption.setIndent(4)
    return caption
