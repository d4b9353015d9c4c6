"""Shows what an import found and left out, and asks which compartments are infected."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QFrame, QPushButton, QScrollArea, QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.ui.widgets.controls import bold_label, column, describe, label, row
from episim_gui.ui.widgets.infected_picker import InfectedPicker

if TYPE_CHECKING:
    from episim_gui.files.exchange.recovery.building import Imported

_WIDTH, _TALLEST_BODY, _MARGIN = 640, 440, 16


def _contents(scenario: Scenario) -> str:
    model = scenario.model
    counts = {
        "compartment": len(model.compartments),
        "other variable": len(model.variables),
        "flow": len(model.flows),
        "parameter": len(model.parameters),
        "intervention": len(scenario.interventions),
        "event": len(model.events),
        "noise term": len(scenario.equations.noises),
    }
    return ", ".join(f"{count} {thing}{'s' * (count > 1)}" for thing, count in counts.items() if count)


class ImportDialog(QDialog):
    confirmed = Signal(tuple)  # The infected compartments.

    def __init__(self, imported: "Imported", file_name: str, parent: QWidget) -> None:
        super().__init__(parent)
        model = imported.scenario.model
        self.picker, self.notes = InfectedPicker(), label("\n\n".join(imported.notes), wrap=True)
        self.picker.set_compartments({key: one.label for key, one in model.compartments.items()}, imported.infected)
        self.notes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.open_button, cancel = QPushButton("&Open"), QPushButton("Cancel")
        describe(self.open_button, "Open", "Open the model with the ticked compartments as its infected ones.")
        self.open_button.setDefault(True)
        summary = label(
            " ".join(filter(None, [f"{_contents(imported.scenario)}.", model.citation])), "muted", wrap=True
        )
        top = column(bold_label(model.name, wrap=True), summary, spacing=2)
        self.setLayout(
            column(top, self._body(imported), row(None, cancel, self.open_button), spacing=14, margins=(_MARGIN,) * 4)
        )
        self.setWindowTitle(f"Import {file_name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(_WIDTH, _TALLEST_BODY)
        self.open_button.setFocus()
        self.open_button.clicked.connect(self.accept)
        cancel.clicked.connect(self.reject)
        self.accepted.connect(lambda: self.confirmed.emit(self.picker.infected))

    def _body(self, imported: "Imported") -> QScrollArea:
        question = "Which compartments are infected?"
        if imported.is_guess and imported.infected:
            question += " These are a guess."
        sections = [column(bold_label(question, wrap=True), self.picker, spacing=4)]
        if imported.notes:
            sections.append(column(bold_label("What was left out or assumed"), self.notes, spacing=4))
        inner, area = QWidget(), QScrollArea()
        inner.setLayout(column(*sections, None, spacing=14))
        area.setWidget(inner)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._inner, self._area = inner, area
        return area

    def showEvent(self, event: QShowEvent) -> None:
        """Only now do the boxes know how they wrap."""
        super().showEvent(event)
        wanted = min(self._inner.heightForWidth(self._area.viewport().width()), _TALLEST_BODY)
        self.resize(self.width(), self.height() + wanted - self._area.height())
