"""Chooses what an axis varies, and over which range."""

import functools
from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from episim_gui.model import names
from episim_gui.model.errors import InputError, blame
from episim_gui.model.numbers import as_number
from episim_gui.model.scenario import Scenario
from episim_gui.studies.sweeps.sweep import Vary
from episim_gui.ui.plots.map_labels import axis_title, present_value
from episim_gui.ui.plots.usual_axes import usual_axes, variable
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.shell.panels.form.value_row import usual_span
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Choices, column, describe, label, row
from episim_gui.ui.widgets.rounding import round_up

_FINEST = 1000  # Values that a range must have room for.


class AxisPicker(QWidget):
    """Until a range is typed it is the slider's, widened whenever the present value leaves it."""

    changed = Signal()

    def __init__(self, document: Document, title: str, rank: int) -> None:
        super().__init__()
        self._document, self._rank = document, rank
        self._subject: tuple[object, ...] = ()
        self._offered: list[str] = []
        self._typed, self._model_id = False, ""
        self.name, self.range = "", (0.0, 1.0)
        self.choices = Choices()
        self.choices.setMinimumContentsLength(1)  # On a small screen, its symbol is enough.
        self.choices.activated.connect(lambda: self.choose(self.choices.currentData()))
        describe(self.choices, title, "The parameter or starting value to vary")
        self.low, self.high = (Field(functools.partial(self._type, end), characters=3) for end in (0, 1))
        for field, end in ((self.low, "lowest"), (self.high, "highest")):
            describe(field, f"{title}, {end} value", f"The {end} value. Empty it to go back to the slider's range.")
        self.parts = self.choices, self.low, self.high
        line = row(label(title, "muted"), self.choices, self.low, label("–", "muted"), self.high, spacing=4)
        line.setStretch(1, 1)
        self.setLayout(column(line, self.low.reason, self.high.reason, None, spacing=0))
        self.setMaximumWidth(380)
        document.changed.connect(self._follow)
        self._follow()

    def vary(self, count: int) -> Vary:
        return Vary(self.name, *self.range, count)

    def resolved(self, name: str) -> str:
        return names.resolve(str(name), self._offered, "parameter or compartment in use")

    def checked(self, name: str, ends: Sequence[object]) -> tuple[float, float]:
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError("A range is two numbers.", "Give its lowest and its highest value.")
        limits = self._document.scenario.limits(name)
        with blame(name):
            low, high = (value if value == 0 == limits.low else limits.check(value) for value in map(as_number, ends))
            if low >= high:
                raise InputError(
                    "The range's first value is not below its second.", "Make the first value the smaller one."
                )
        return Vary.checked(self._document.scenario, name, low, high, _FINEST).ends

    def choose(self, name: str, ends: Sequence[object] | None = None) -> None:
        """Without `ends`, the range is the slider's."""
        name = self.resolved(name)
        self.range = self._usual_range(name) if ends is None else self.checked(name, ends)
        self.name, self._typed = name, ends is not None
        self._follow()
        self.changed.emit()

    def _type(self, end: int, text: str) -> None:
        self.choose(self.name, ((self.range[0], text) if end else (text, self.range[1])) if text else None)

    def _usual_range(self, name: str) -> tuple[float, float]:
        span = usual_span(self._document.baseline, name, self._document.scenario)
        return span.low, span.high if span.high > span.low else span.low + 1

    def _follow(self) -> None:
        scenario = self._document.scenario
        subject, offered = (scenario.model, scenario.preset), variable(scenario)
        other_model = not self._subject or scenario.model.id != self._model_id
        if subject != self._subject or offered != self._offered:
            self._subject, self._offered, self._model_id = subject, offered, scenario.model.id
            self._list(scenario)
            if other_model or self.name not in offered:
                self.name, self._typed = usual_axes(scenario)[min(self._rank, len(offered) - 1)], False
            if not self._typed:
                self.range = self._usual_range(self.name)
        value, (low, high) = present_value(scenario, self.name), self.range
        if not self._typed and not low <= value <= high:
            wider = min(round_up(1.5 * value) if value > 0 else 0.0, scenario.limits(self.name).high, 1e30)
            self.range = min(low, value), wider if value > high else high
        self.choices.setCurrentIndex(self.choices.findData(self.name))
        self.low.show_number(self.range[0])
        self.high.show_number(self.range[1])

    def _list(self, scenario: Scenario) -> None:
        self.choices.clear()
        for name in self._offered:
            entry = scenario.model.parameters.get(name)
            text = f"{names.symbol(name)}  {entry.label}" if entry else axis_title(scenario.model, name)
            self.choices.addItem(text.strip(), name)
