"""The dialog in which a lecturer ticks the projector's sliders."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QPushButton, QWidget

from episim_gui.model.names import symbol
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.teaching.projector_controls import controls_for, remember_controls
from episim_gui.ui.shell.panels.form.form import row_names
from episim_gui.ui.shell.panels.form.run_rows import SETTINGS
from episim_gui.ui.widgets.controls import column, describe, label, row

_RUN_TITLES = {name: title for name, (title, _) in SETTINGS.items()} | {"individuals": "Population", "scheme": "Scheme"}


def _title(scenario: Scenario, name: str) -> str:
    model = scenario.model
    if option := scenario.offered_options.get(name):
        return option.label or name
    if name in (*model.parameters, *model.states):
        entry = model.entry(name)
        return f"{entry.label} ({symbol(name)})" if entry.label else symbol(name)
    return _RUN_TITLES[name.removeprefix("run.")]


class ControlsDialog(QDialog):
    """Each tick takes effect, and is remembered, at once."""

    changed = Signal()

    def __init__(self, scenario: Scenario, parent: QWidget) -> None:
        super().__init__(parent)
        self._scenario = scenario
        self.items: dict[str, QListWidgetItem] = {}
        self.list, self.usual, done = QListWidget(), QPushButton("&Usual ones"), QPushButton("Done")
        describe(self.list, "Controls", "Space ticks or unticks a control.")
        describe(self.usual, "Usual ones", "Show the default sliders: transmission and noise.")
        done.setDefault(True)
        advice = f"Tick what the class will see for “{scenario.model.name}”. Up to four fit without scrolling."
        parts = (label(advice, wrap=True), self.list, row(self.usual, None, done))
        self.setLayout(column(*parts, spacing=10, margins=(14, 14, 14, 14)))
        self.setWindowTitle("The projector's sliders")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(420, 540)
        self._fill()
        self._show_ticks()
        self.list.itemChanged.connect(self._take_ticks)
        self.usual.clicked.connect(self._forget)
        done.clicked.connect(self.accept)

    def _fill(self) -> None:
        self.list.setSpacing(2)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        bold = self.font()
        bold.setBold(True)
        for section, names in row_names(self._scenario).items():
            if names:
                heading = QListWidgetItem(section, self.list)
                heading.setFlags(Qt.ItemFlag.NoItemFlags)
                heading.setFont(bold)
                heading.setForeground(self.palette().placeholderText())
            self.items |= {name: QListWidgetItem(_title(self._scenario, name), self.list) for name in names}

    def _show_ticks(self) -> None:
        chosen = controls_for(self._scenario)
        self.list.blockSignals(True)
        for name, item in self.items.items():
            item.setCheckState(Qt.CheckState.Checked if name in chosen else Qt.CheckState.Unchecked)
        self.list.blockSignals(False)

    def _take_ticks(self) -> None:
        ticked = [name for name, item in self.items.items() if item.checkState() == Qt.CheckState.Checked]
        of_other_options = [name for name in controls_for(self._scenario) if name not in self.items]
        remember_controls(self._scenario.model, (*ticked, *of_other_options))
        self.changed.emit()

    def _forget(self) -> None:
        remember_controls(self._scenario.model, None)
        self._show_ticks()
        self.changed.emit()
