"""The list of pinned runs: rename one, go back to it, or remove it."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QProgressBar, QPushButton, QWidget

from episim_gui.model.errors import InputError, quoted
from episim_gui.model.model import Preset
from episim_gui.model.numbers import short
from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import assignments, intervention_title
from episim_gui.studies.runs.pins import inputs, pin_title, pinned, restored
from episim_gui.ui.features.experiments.cards import CardList, ItemCard, remove_button, swatch, tint
from episim_gui.ui.features.experiments.pinned_runs import PinnedRuns
from episim_gui.ui.plots.pin_overlay import pin_colour
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Button, describe, label, row, show_text
from episim_gui.ui.widgets.theme import theme

_LONGEST_NAME = 40


def suggested_name(scenario: Scenario, baseline: Scenario) -> str:
    """How it departs from its preset, if that can be said shortly."""
    preset, taken = scenario.model.presets.get(scenario.preset), {pin_title(pin) for pin in scenario.pins}
    usual = scenario.equations.defaults | baseline.values
    edited = {name: value for name, value in scenario.values.items() if usual.get(name) != value}
    parts = [assignments(edited)]
    for name, option in scenario.offered_options.items():
        if (choice := scenario.choice(name)) != baseline.choice(name):
            parts.append(choice if name in scenario.model.options else option.choices[choice].label)
    if scenario.interventions != baseline.interventions:
        parts.append(_interventions_name(scenario, baseline))
    if scenario.regimes != baseline.regimes:
        parts.append("Switching" if scenario.regimes else "No switching")
    if scenario.run.individuals != baseline.run.individuals:
        parts.append("Individuals" if scenario.run.individuals else "Continuous")
    name = ", ".join(filter(None, parts)) or (preset.label or preset.name if preset else "")
    numbered = (f"Run {number}" for number in itertools.count(len(taken) + 1))
    return next(n for n in itertools.chain([name], numbered) if 0 < len(n) <= _LONGEST_NAME and n not in taken)


def _interventions_name(scenario: Scenario, baseline: Scenario) -> str:
    """By its label or its action if there is just one, and that tells it from the baseline's."""
    titles = [intervention_title(change) for change in scenario.interventions]
    if len(titles) == 1 and titles[0] and titles[0] not in map(intervention_title, baseline.interventions):
        return titles[0]
    times = ", ".join(short(change.time) for change in scenario.interventions)
    return f"Intervention at {times}" if times else "No intervention"


class PinCard(ItemCard):
    def __init__(self, owner: "PinList") -> None:
        super().__init__()
        self._owner, self._document, self._pin, self._index = owner, owner.document, Preset(""), 0
        self._swatch, self.name, self.note = swatch(), Field(self._rename), label(role="muted", wrap=True)
        describe(self.name, "Name of the pinned run")
        self.back = Button("Go back", "Make this run's values the current ones", self._go_back, role="bare")
        self.remove = remove_button("Remove this pinned run", lambda: self._become("Remove", ()))
        self.lay_out(row(self._swatch, self.name, self.back, self.remove, spacing=4), self.name.reason, self.note)

    def show_item(self, item: Preset, index: int) -> None:
        self._pin, self._index, runs = item, index, self._owner.runs
        tint(self._swatch, pin_colour(index, theme().dark))
        self.name.show_value(pin_title(item))
        self.back.setEnabled(runs.runs[index].scenario != inputs(self._document.scenario))
        show_text(self.note, runs.remark(runs.runs[index]))

    def _become(self, verb: str, pins: tuple[Preset, ...]) -> None:
        if self in self._owner.cards:
            scenario, at = self._document.scenario, self._index
            changed = scenario.with_pins([*scenario.pins[:at], *pins, *scenario.pins[at + 1 :]])
            self._document.edit(f"{verb} {quoted(pin_title(self._pin))}", changed)

    def _rename(self, text: str) -> None:
        if not text:
            raise InputError("A pinned run needs a name.", "Type one, or press Esc.")
        if any(pin_title(pin) == text for pin in self._owner.items() if pin is not self._pin):
            raise InputError(f"Another pinned run is called {quoted(text)}.", "Choose another name.")
        self._become("Rename", (replace(self._pin, name=text, label=""),))

    def _go_back(self) -> None:
        if self.back.hasFocus():
            self.name.setFocus()
        self._document.edit(f"Go back to {quoted(pin_title(self._pin))}", restored(self._document.scenario, self._pin))


class PinList(CardList):
    def __init__(self, document: Document, runs: PinnedRuns, compare: Callable[[], object]) -> None:
        purpose = "Keep this run on the plot while you change values. Both runs use the same random numbers."
        super().__init__(document, purpose, "Pin this run", "Keep it for comparison (Ctrl+Shift+P).")
        self.runs = runs
        self.compare, self.progress = QPushButton("Compare"), QProgressBar()
        self.stop = Button("Cancel", "Stop simulating the pinned runs", runs.stop, role="bare")
        describe(self.compare, "Compare", "A table of what differs between the runs (Ctrl+Shift+K).")
        describe(self.progress, "Progress of the pinned runs")
        self.progress.setTextVisible(False)
        self._working = QWidget()
        self._working.setLayout(row(label("Updating", "muted"), self.progress, self.stop))
        self.buttons.insertWidget(1, self.compare)
        self.body.addWidget(self._working)
        self.compare.clicked.connect(lambda: compare())
        runs.changed.connect(self.refresh)
        runs.progressed.connect(self._show_progress)

    def items(self) -> Sequence[Preset]:
        return self.runs.pins

    def make_card(self) -> ItemCard:
        return PinCard(self)

    def add(self) -> None:
        scenario = self.document.scenario
        for pin in scenario.pins:
            if pinned(scenario, pin) == inputs(scenario):
                raise InputError(f"This run is pinned already, as {quoted(pin_title(pin))}.", "Change a value first.")
        pin = Preset(suggested_name(scenario, self.document.baseline), settings=scenario.settings)
        self.document.edit(f"Pin {quoted(pin.name)}", scenario.with_pins([*scenario.pins, pin]))

    def clear(self) -> None:
        self.document.edit("Remove all pins", self.document.scenario.with_pins(()))

    def refresh(self) -> None:
        super().refresh()
        self.compare.setVisible(bool(self.items()))
        self._show_progress()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self.refresh()

    def _show_progress(self) -> None:
        fraction = self.runs.fraction
        self._working.setVisible(self.runs.unfinished)
        self.progress.setRange(0, 0 if fraction is None else 1000)
        self.progress.setValue(round(1000 * (fraction or 0)))
