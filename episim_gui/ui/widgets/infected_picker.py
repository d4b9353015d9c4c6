"""Has the user say which compartments carry the infection, where an importer could only guess."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from episim_gui.model.errors import shortened
from episim_gui.model.names import symbol
from episim_gui.ui.widgets.controls import column, describe, discard, label
from episim_gui.ui.widgets.wrapping_row import WrappingRow

_HINT = "Tick all that carry the infection, latent ones included. R₀ and the threshold depend on it."
_LONGEST = 40  # Characters beside a box.
_GAP = " " * 3


class InfectedPicker(QWidget):
    """`last` is put at the end of the boxes' last line."""

    changed = Signal()  # By the user.

    def __init__(self, last: QWidget | None = None) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self._row = WrappingRow(last or QWidget())
        self.setLayout(column(label(_HINT, "muted", wrap=True), self._row, spacing=4))

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(name for name, box in self.boxes.items() if box.isChecked())

    def set_compartments(self, labels: Mapping[str, str], infected: Collection[str]) -> None:
        """`labels` gives each compartment its plain name, or an empty one."""
        if list(labels) != list(self.boxes):
            for box in self.boxes.values():
                discard(box)
            self.boxes = {name: self._box(name, text) for name, text in labels.items()}
            self._row.set_parts(list(self.boxes.values()))
        for name, box in self.boxes.items():
            box.setChecked(name in infected)

    def _box(self, name: str, plain_name: str) -> QCheckBox:
        text = symbol(name) if plain_name in ("", name) else f"{symbol(name)} ({plain_name})"
        box = QCheckBox(shortened(text, _LONGEST).replace("&", "&&") + _GAP)
        describe(box, f"{text} is infected", text)
        box.clicked.connect(self.changed)
        return box
