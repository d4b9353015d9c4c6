"""The form's row for one of a model's options."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.noise_options import PROCESS, added_reversions
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.shell.panels.option_preview import OptionPreview
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Choices, ElidedLabel, column, describe, row, tooltip

OWN = "Your own…"


class OptionRow(QWidget):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__()
        self._document, self.name = document, name
        self._option = option = document.scenario.offered_options[name]
        title = option.label or name
        self._undo_name = (
            names.symbol(name) if name in document.scenario.model.options else title[0].lower() + title[1:]
        )
        self._shown = ""
        self._last_rate: dict[str, float] = {}  # Of a process, so that a look at white noise does not lose it.
        self.choices, self.formula, self.preview = Choices(), Field(self._type), OptionPreview()
        for index, choice in enumerate(option.choices.values()):
            self.choices.addItem(choice.label or choice.name, choice.name)
            self.choices.setItemData(index, tooltip(choice.help), Qt.ItemDataRole.ToolTipRole)
        if option.own:
            self.choices.addItem(OWN, "")
        describe(self.choices, title, option.help)
        hint = f"A formula for {option.own}, in the model's compartments and parameters."
        describe(self.formula, f"Your own formula for {option.own}", hint)
        self.formula.setPlaceholderText(f"Type {option.own} as a formula, then Enter")
        top = row(ElidedLabel(title), self.choices, margins=(2, 0, 2, 0))
        top.setStretch(0, 1)
        top.setStretch(1, 2)
        self.setLayout(column(top, self.formula, self.formula.reason, self.preview, spacing=3))
        self.choices.activated.connect(self._choose)
        self.refresh()

    def refresh(self) -> None:
        scenario = self._document.scenario
        value = scenario.choice(self.name)
        if self.name.endswith(PROCESS) and (
            rate := added_reversions(scenario.model).get(self.name.removesuffix(PROCESS))
        ):
            self._last_rate = {rate: scenario.values[rate]}
        if value != self._shown:
            self._shown = value
            self._show_choice()
        self.preview.show_option(self._document.scenario, self.name)

    def _show_choice(self) -> None:
        own = self._shown not in self._option.choices
        self.choices.setCurrentIndex(self.choices.findData("" if own else self._shown))
        self.formula.setVisible(own)
        self.formula.show_value(self._shown if own else "")
        self.formula.revert()

    def _choose(self) -> None:
        if not self.choices.currentData():
            self.formula.show()
            self.formula.setFocus()
            return
        try:
            scenario = self._document.scenario.with_values({self.name: self.choices.currentData()})
            kept = {name: value for name, value in self._last_rate.items() if name in scenario.values}
            self._document.edit(f"Change {self._undo_name}", scenario.with_values(kept))
        except InputError as error:
            self._show_choice()
            self.formula.mark(error)
        else:
            self._show_choice()

    def _type(self, text: str) -> None:
        self._document.set_values({self.name: text})
