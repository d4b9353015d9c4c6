"""Edits a few named numbers: the values that an intervention or a regime sets, or a regime's switching rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Limits
from episim_gui.model.names import symbol
from episim_gui.model.numbers import as_number, short
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.experiments.cards import remove_button
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.shell.panels.form.value_row import stretched, usual_span
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Button, Choices, column, describe, discard, row
from episim_gui.ui.widgets.slider import Slider, Span


@dataclass(frozen=True)
class Offer:
    """A name that may be given a number."""

    title: str
    usual: float  # The number that it begins with.
    span: Span
    limits: Limits


def free_parameters(scenario: Scenario, taken: set[str]) -> list[str]:
    """Those that may change during a run: not one that shapes a delay, nor one that is `taken`."""
    equations = scenario.equations
    fixed = taken.union(*(delay.parameters for delay in equations.delays))
    return [name for name in equations.parameters if name not in fixed]


def likeliest_parameter(scenario: Scenario, free: list[str]) -> str:
    """The first that is in the most rates of infection; noise and zeros come last."""
    if not free:
        cause = "No parameter is free to change."
        raise InputError(
            cause, "A delay's parameters are fixed, and no parameter can be set by both an intervention and a regime."
        )
    equations, infected = scenario.equations, scenario.equations.infected
    rates = [flow.rate for flow in equations.flows if flow.target in infected and flow.source not in infected]

    def rank(name: str) -> tuple[int, ...]:
        infections = sum(name in rate.names for rate in rates)
        return scenario.values[name] != 0, infections, name in equations.flow_names

    return max(free, key=rank)


def scaled(scenario: Scenario, name: str, factor: float) -> float:
    limits = scenario.limits(name)
    return min(max(float(f"{factor * scenario.values[name]:.3g}"), limits.low), limits.high)


def parameter_offers(document: Document, names: list[str], usual: Mapping[str, float]) -> dict[str, Offer]:
    offers, scenario = {}, document.scenario
    for name in dict.fromkeys(names):
        parameter = scenario.model.parameters[name]
        title = f"{symbol(name)}  {parameter.label}".strip()
        offers[name] = Offer(title, usual[name], usual_span(document.baseline, name, scenario), scenario.limits(name))
    return offers


class EntryRow(QWidget):
    def __init__(self, entries: "Entries", document: Document, choices: Choices) -> None:
        super().__init__()
        self._entries, self.name = entries, ""
        self._titles: dict[str, str] = {}
        self.choices, self.field, self.slider = choices, Field(self._set, characters=6), Slider()
        self.remove = remove_button("Remove this row", lambda: entries.rename(self.name, None))
        self.top = row(self.choices, self.field, self.remove, spacing=3)
        self.top.setStretch(0, 1)
        self.bottom = row(self.slider, spacing=3)
        self.setLayout(column(self.top, self.bottom, self.field.reason, spacing=1))
        self.choices.activated.connect(self._choose)
        self.slider.grabbed.connect(document.begin_drag)
        self.slider.released.connect(document.end_drag)
        self.slider.moved.connect(self._slide)

    def show_entry(self, name: str, value: float, offers: Mapping[str, Offer]) -> None:
        offer, titles = offers[name], {key: each.title for key, each in offers.items()}
        if titles != self._titles:
            self._titles = titles
            self.choices.clear()
            for key, title in titles.items():
                self.choices.addItem(title, key)
        self.choices.setCurrentIndex(self.choices.findData(name))
        span = self.slider.span if self.slider.held else offer.span
        if name != self.name:
            self.name = name
            self._describe(offer.title)
        self.field.show_value(short(value))
        self.slider.show_value(value, stretched(span, value, offer.limits) if value else span)

    def _describe(self, title: str) -> None:
        describe(self.choices, self._entries.noun.capitalize(), self._entries.tip)
        describe(self.field, f"{title}, exact value", title, self._entries.tip)
        describe(self.slider, title, title, self._entries.tip)
        describe(self.remove, f"Remove {title}")
        self.field.revert()

    def _choose(self) -> None:
        wanted = self.choices.currentData()
        self.choices.setCurrentIndex(self.choices.findData(self.name))  # In case the edit is refused.
        self._entries.rename(self.name, wanted)

    def _set(self, value: float | str) -> None:
        self._entries.set_value(self.name, as_number(value))

    def _slide(self, value: float) -> None:
        try:
            self._set(value)
        except InputError as error:
            self.field.mark(error)


class Entries(QWidget):
    """`apply(verb, name, numbers)` makes the edit, or raises InputError. The verb and name are for its label."""

    rearranged = Signal()

    def __init__(
        self, document: Document, noun: str, tip: str, apply: Callable[[str, str, Frozen[float]], object]
    ) -> None:
        super().__init__()
        self._document, self.noun, self.tip, self._apply = document, noun, tip, apply
        self.rows: list[EntryRow] = []
        self._numbers: Frozen[float] = Frozen()
        self._offers: Mapping[str, Offer] = {}
        self._stack = column(spacing=3)
        self.more = Button(f"+ Add a {noun}", tip, self._add, role="bare")
        self.setLayout(column(self._stack, row(self.more, None), spacing=1))

    def make_row(self, document: Document) -> EntryRow:
        return EntryRow(self, document, Choices())

    def show_numbers(self, numbers: Frozen[float], offers: Mapping[str, Offer]) -> None:
        if (list(numbers.items()), offers) == (list(self._numbers.items()), self._offers) and offers:
            return
        grew = bool(self._offers) and len(numbers) > len(self.rows)  # A new card is announced as a whole.
        self._numbers, self._offers = numbers, offers
        self.more.setVisible(len(offers) > len(numbers))
        while len(self.rows) > len(numbers):
            discard(self.rows.pop())
        while len(self.rows) < len(numbers):
            self.rows.append(self.make_row(self._document))
            self._stack.addWidget(self.rows[-1])
        for each, (name, value) in zip(self.rows, numbers.items(), strict=True):
            each.show_entry(name, value, {key: o for key, o in offers.items() if key == name or key not in numbers})
        if grew:
            self.rearranged.emit()

    def set_value(self, name: str, value: float) -> None:
        if name in self._numbers:  # A row that is being removed commits what was typed as it loses the focus.
            self._apply("Change", name, self._numbers | {name: value})

    def rename(self, old: str, new: str | None) -> None:
        """None removes the entry."""
        if new is None:
            self._apply("Remove", old, self._numbers.without(old))
        elif new != old:
            entry = (new, self._offers[new].usual)
            self._apply("Add", new, Frozen(entry if item[0] == old else item for item in self._numbers.items()))

    def _add(self) -> None:
        name = next(name for name in self._offers if name not in self._numbers)
        self._apply("Add", name, self._numbers | {name: self._offers[name].usual})
        if self.rows:
            self.rows[-1].choices.setFocus()
