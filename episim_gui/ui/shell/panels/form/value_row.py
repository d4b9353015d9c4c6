"""The form's row for one parameter or starting value."""

import contextlib
import html
import itertools

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QEnterEvent, QKeyEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.model import Limits
from episim_gui.model.numbers import exact
from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import is_overridden, override_note
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.shell.panels.form.ends_row import EndsRow, checked_span
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.slider_ends import choose_ends, chosen_ends
from episim_gui.ui.widgets.controls import Button, TwoLineLabel, column, describe, row, tooltip
from episim_gui.ui.widgets.rounding import round_up
from episim_gui.ui.widgets.slider import Slider, Span
from episim_gui.ui.widgets.theme import compartment_colour, theme

_TYPING_HINT = "Type any value, such as 0.25, 1e-5 or 1/7."


def usual_span(baseline: Scenario, name: str, now: Scenario | None = None) -> Span:
    """The file's range, unless a preset's value would be lost at its very start; else from 0 to a few times it.

    The noise options `now` may have added the parameter, or narrowed its limits.
    """
    now = now or baseline
    model, limits = now.model, now.limits(name)
    parameter = model.parameters.get(name)
    value = baseline.values.get(name, parameter.value) if parameter else baseline.start[name]
    declared = model.entry(name).range
    if declared:
        low, high = declared
        if parameter and low == 0 and 0 < value < min(high / 40, parameter.value / 5):
            high = round_up(4 * value)
    else:
        size = abs(value) or (baseline.population / 2.5 or 1.0 if name in model.compartments else 0.0)
        reach = round_up(2.5 * size) if size else 1.0
        low, high = (-reach if limits.low < 0 else 0.0), max(reach, 2 * limits.low)
    low, high = max(low, limits.low), min(high, limits.high)
    return Span(high / 500 if limits.positive and low <= 0 else low, high)


def stretched(span: Span, value: float, limits: Limits) -> Span:
    """Widened, if need be, to take in the value."""
    if value > span.high:
        return Span(span.low, min(limits.high, round_up(1.5 * value) if value > 0 else 0.0))
    return Span(min(span.low, value), span.high)


def _standing(scenario: Scenario, name: str) -> tuple[bool, str]:
    """Whether the value has any effect, and a note if it is not simply in force throughout."""
    equations = scenario.equations
    used, note = not is_overridden(scenario, name), override_note(scenario, name)
    if not used and any(name in formula.names for formula in equations.starts.values()):
        return True, f"{note} This value only sets the starting state."
    return used, note


class ValueRow(QWidget):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__()
        self._document, self.name = document, name
        self._model = model = document.scenario.model
        entry = model.entry(name)
        self._words = entry.label or name
        self._title = f"{'' if name in model.parameters else 'Starting value of '}{self._words} ({names.symbol(name)})"
        self._help = entry.help
        self._baseline: Scenario | None = None
        self._limits = document.scenario.limits(name)
        self._span = Span(0, 1)  # The user's, or else the usual one. A value outside it stretches the slider.
        self._has_own_ends = False
        self.ends: EndsRow | None = None  # Made when it is first wanted.
        self._shown: tuple[object, ...] = ()
        self.field = Field(self._type, characters=7)
        self.slider = Slider()
        self.reset = Button("", f"Reset {self._title}", self._reset, symbol="reset", role="bare")
        tip = "Set the slider's ends (or press Enter on the slider)"
        self.ends_button = Button("", tip, self._toggle_ends, symbol="ends", role="bare")
        self._symbol, self._label = self._symbol_label(), TwoLineLabel(entry.label)
        self.note = WrappingText(muted=True)
        self.note.setProperty("role", "muted")
        self._standing = (True, "")
        self._lay_out()
        self.slider.grabbed.connect(document.begin_drag)
        self.slider.released.connect(document.end_drag)
        self.slider.released.connect(self._shrink_back)
        self.slider.moved.connect(self._set)
        self.refresh()

    @property
    def _value(self) -> float:
        scenario = self._document.scenario
        return scenario.values[self.name] if self.name in scenario.values else scenario.start[self.name]

    @property
    def _exists(self) -> bool:
        """A row outlives its model for a moment, and an added reversion rate goes with its process."""
        model = self._document.scenario.model
        return self._model == model and (self.name in model.parameters or self.name in model.states)

    @property
    def _usual(self) -> float | None:
        """What a reset goes back to; None for an automatic start."""
        return self._document.baseline.values.get(self.name, self._document.scenario.equations.defaults.get(self.name))

    def refresh(self) -> None:
        scenario, baseline = self._document.scenario, self._document.baseline
        if not self._exists:
            self._show_standing(False, "Not used: white noise has no reversion rate.")
            return
        self._show_standing(*_standing(scenario, self.name))
        automatic, value, limits = self.name not in scenario.values, self._value, scenario.limits(self.name)
        if (value, automatic, baseline, limits) == self._shown:
            return
        self._shown = (value, automatic, baseline, limits)
        if baseline is not self._baseline or limits != self._limits:
            self._baseline, self._limits = baseline, limits
            self._read_ends()
            self.field.revert()
        self._place_handle()
        self.field.show_number(None if automatic else value)
        self.field.setToolTip(tooltip(self._title, f"Exactly {exact(value)}.", _TYPING_HINT))
        self.field.setPlaceholderText(f"{value:.3g}" if automatic else "")
        self._label.setText(f"{self._words} (automatic)" if automatic else self._label_text())
        self.reset.setVisible(scenario.values.get(self.name) != self._usual)

    def show_flips(self, flips: tuple[float, ...], *, faint: bool) -> None:
        if flips != self.slider.marks:
            where = ", ".join(number_text(flip) for flip in flips)
            mark = f"The verdict flips at the mark: {names.symbol(self.name)} = {where}." if flips else ""
            describe(self.slider, self._title, self._title, self._help, mark)
        self.slider.show_marks(flips, faint=faint)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange) and hasattr(self, "_symbol"):
            self._symbol.setText(self._symbol_html())

    def enterEvent(self, event: QEnterEvent) -> None:
        self._offer_ends(pointed_at=True)

    def leaveEvent(self, event: QEvent) -> None:
        self._offer_ends(pointed_at=False)

    def showEvent(self, event: QEvent) -> None:
        """Meanwhile the ends may have been set in a lesson's or the projector's row for the same value."""
        if self._exists:
            self._read_ends()
            self._place_handle()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.slider.hasFocus():
            self._toggle_ends()
        else:
            super().keyPressEvent(event)

    def _read_ends(self) -> None:
        self._span, self._has_own_ends = usual_span(self._document.baseline, self.name, self._document.scenario), False
        if ends := chosen_ends(self._model.id, self.name):
            with contextlib.suppress(InputError):  # The model's limits have been edited since.
                self._span, self._has_own_ends = checked_span(Span(*ends), self._limits), True
        if self.ends:
            self.ends.show_span(self._span, is_usual=not self._has_own_ends)

    def _place_handle(self) -> None:
        """The ends stay as they are while the handle is held."""
        span, value = self._span, self._value
        if self.slider.held:
            span = self.slider.span
        elif self._has_own_ends:
            span = Span(min(span.low, value), max(span.high, value))
        else:
            span = stretched(span, value, self._limits)
        self.slider.show_value(value, span)

    def _shrink_back(self) -> None:
        """After a drag that has brought the value back between the ends."""
        if self._exists and self._span.low <= self._value <= self._span.high:
            self._place_handle()

    def _offer_ends(self, *, pointed_at: bool) -> None:
        self.ends_button.setVisible(self._standing[0] and (pointed_at or self.ends_button.isChecked()))

    def _toggle_ends(self) -> None:
        if self.ends is None:
            self.ends = EndsRow(self._title, self._limits)
            self.ends.chosen.connect(self._choose_ends)
            self._column.insertWidget(2, self.ends)
            self.ends.hide()
            for pair in itertools.pairwise(
                (self.slider, self.ends_button, self.ends.low, self.ends.high, self.ends.reset)
            ):
                self.setTabOrder(*pair)
            self._read_ends()
        opening = self.ends.isHidden()
        (self.ends.high if opening else self.slider).setFocus()
        self.ends.high.selectAll()
        self.ends.setVisible(opening)
        self.ends_button.setChecked(opening)
        self._offer_ends(pointed_at=self.underMouse())

    def _choose_ends(self, span: Span | None) -> None:
        choose_ends(self._model.id, self.name, (span.low, span.high) if span else None)
        self._read_ends()
        self._place_handle()

    def _show_standing(self, used: bool, note: str) -> None:
        if (used, note) != self._standing:
            self._standing = (used, note)
            for part in (self._label, self.reset, self.field, self.slider):
                part.setEnabled(used)
            self.slider.setVisible(used)
            self.note.say(note)

    def _label_text(self) -> str:
        return self._words if self._words != self.name else ""

    def _symbol_label(self) -> QLabel:
        symbol = QLabel(self._symbol_html())
        symbol.setTextFormat(Qt.TextFormat.RichText)
        symbol.setMinimumWidth(symbol.fontMetrics().horizontalAdvance("Mo"))
        return symbol

    def _symbol_html(self) -> str:
        short = self.fontMetrics().elidedText(names.symbol(self.name), Qt.TextElideMode.ElideMiddle, 130)
        stem, mark, subscript = map(html.escape, short.partition("_"))
        text = f"{stem}<sub>{subscript}</sub>" if names.stem_and_subscript(self.name)[1] else stem + mark + subscript
        is_compartment = self.name in self._model.states
        colour = compartment_colour(self._model, self.name, theme().dark) if is_compartment else theme().text
        return f'<b style="color: {colour}">{text}</b>'

    def _lay_out(self) -> None:
        self.ends_button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)  # As low as the slider.
        for button in (self.reset, self.ends_button):
            keeps_its_place = button.sizePolicy()
            keeps_its_place.setRetainSizeWhenHidden(True)
            button.setSizePolicy(keeps_its_place)
        self.ends_button.setCheckable(True)
        top = row(self._symbol, self._label, self.reset, self.field, spacing=4, margins=(2, 0, 2, 0))
        top.setStretch(1, 1)
        self._column = column(
            top, row(self.slider, self.ends_button, spacing=0), self.note, self.field.reason, spacing=1
        )
        self.setLayout(self._column)
        self.ends_button.hide()
        self.setToolTip(tooltip(self._title, self._help))
        describe(self.slider, self._title, self._title, self._help)
        describe(self.field, f"{self._title}, exact value", self._title, _TYPING_HINT)

    def _type(self, text: str) -> None:
        self._document.set_values({self.name: text or ("auto" if self._may_be_automatic() else "")})

    def _may_be_automatic(self) -> bool:
        return self.name in self._model.states and not isinstance(self._model.state(self.name).initial, float)

    def _reset(self) -> None:
        self._set("auto" if self._usual is None else self._usual)
        self.slider.setFocus(Qt.FocusReason.MouseFocusReason)

    def _set(self, value: float | str) -> None:
        try:
            self._document.set_values({self.name: value})
        except InputError as error:
            self.field.mark(error)
        else:
            self.field.revert()
