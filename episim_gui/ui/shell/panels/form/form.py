"""The scenario's values, in groups."""

import functools
import itertools
from collections.abc import Container, Iterator, Mapping, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget
from shiboken6 import isValid

from episim_gui.model.model import Model
from episim_gui.model.noise_options import CALCULUS, PROCESS, noise_options
from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.panels.form.option_row import OptionRow
from episim_gui.ui.shell.panels.form.population_row import PopulationRow
from episim_gui.ui.shell.panels.form.run_rows import SETTINGS, SchemeRow, SettingRow
from episim_gui.ui.shell.panels.form.section import Section
from episim_gui.ui.shell.panels.form.value_row import ValueRow
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import column, discard
from episim_gui.ui.widgets.in_turns import InTurns

Row = ValueRow | OptionRow | SettingRow | SchemeRow | PopulationRow
START = "Starting values"
PORTION = 20
_LAYOUT_MS = 60  # A new part's height climbs to the scroll area one widget at each pass of the event loop.


def row_names(scenario: Scenario) -> dict[str, Sequence[str]]:
    """The rows that this scenario has, by section."""
    noise = _noise_rows(scenario)
    return {
        "Options": list(scenario.model.options),
        "Rates": [name for name in scenario.equations.parameters if name not in noise],
        "Noise": noise,
        START: list(scenario.model.states),
        "Run": [f"run.{setting}" for setting in ("individuals", *SETTINGS, "scheme")],
    }


def _noise_rows(scenario: Scenario) -> list[str]:
    """The strengths; then each noisy parameter's process, with its reversion rate; then the calculus."""
    equations, offered = scenario.equations, noise_options(scenario.model)
    rates = {one.parameter: one.reversion.names for one in equations.coloured}
    rows, driven = list(equations.noise_parameters), {noise.name for noise in equations.noises}
    for noisy in (name for name in equations.parameters if name in driven and name + PROCESS in offered):
        rows += [noisy + PROCESS, *(name for name in equations.reversion_parameters if name in rates.get(noisy, ()))]
    return list(dict.fromkeys([*rows, *[CALCULUS] * bool(driven and CALCULUS in offered)]))


def make_row(document: Document, section: str, name: str) -> Row:
    if section != "Run":
        return (OptionRow if name in document.scenario.offered_options else ValueRow)(document, name)
    setting = name.removeprefix("run.")
    if setting in SETTINGS:
        return SettingRow(document, setting)
    return SchemeRow(document) if setting == "scheme" else PopulationRow(document)


def tab_stops(layout: QLayout | None) -> Iterator[QWidget]:
    """In the order in which they are laid out.

    Never through `QLayout.itemAt`: PySide keeps that item's wrapper after Qt frees the item, and later crashes on it.
    """
    if layout is None or (owner := layout.parentWidget()) is None:
        return
    parts = [part for part in (*owner.children(), *layout.children()) if isinstance(part, QWidget | QLayout)]
    placed = {layout.indexOf(part): part for part in parts}
    for part in (placed[index] for index in sorted(placed) if index >= 0):
        if isinstance(part, QWidget) and part.focusPolicy() & Qt.FocusPolicy.TabFocus:
            yield part
        else:
            yield from tab_stops(part.layout() if isinstance(part, QWidget) else part)


class Form(QWidget):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self._rows: dict[str, Row] = {}
        self._building = InTurns(self)
        self.sections = {title: Section(title) for title in ("Options", "Rates", "Noise", START, "Run")}
        self._portions = dict.fromkeys(self.sections, 1)
        for title, section in self.sections.items():
            section.more_wanted.connect(functools.partial(self._show_more, title))
        self._members: dict[str, Sequence[str]] = {}
        self._model: Model | None = None
        self._flips: Mapping[str, tuple[float, ...]] = {}
        self._layout = column(*self.sections.values(), spacing=2)
        self.setLayout(self._layout)
        self._revealed: QWidget = self
        self._laid_out = QTimer(self, singleShot=True, interval=_LAYOUT_MS)
        self._laid_out.timeout.connect(self._scroll)
        self._follow()
        self._building.finish()
        self._is_behind, self._values = False, document.scenario.values
        document.changed.connect(self._follow_edit)
        document.state_changed.connect(self._catch_up)
        results.subscribe(self._show_flips, "report")

    @property
    def rows(self) -> dict[str, Row]:
        """By name: a parameter, compartment or option, or a setting such as "run.paths"."""
        self._building.finish()
        return self._rows

    def add_section(self, title: str, widget: QWidget, *, folded: bool = True) -> Section:
        """One more section. It goes ahead of the starting values and the run's settings, which are changed less."""
        section = self.sections[title] = Section(title, folded=folded)
        section.content.addWidget(widget)
        self._layout.insertWidget(self._layout.indexOf(self.sections[START]), section)
        self._show_members()
        self.order_tabs()
        return section

    def order_tabs(self) -> None:
        """Call it after adding controls to a section: Qt would put them at the very end of the window."""
        for one, following in itertools.pairwise(tab_stops(self._layout)):
            QWidget.setTabOrder(one, following)

    def reveal(self, title: str, part: QWidget | None = None) -> None:
        """Unfolds that section, and scrolls to it or to one of its parts."""
        self.sections[title].heading.setChecked(True)
        self._revealed = part or self.sections[title]
        self._laid_out.start()

    def _follow_edit(self) -> None:
        """In a slider's drag only the rows that move are refreshed, and none if the form is hidden."""
        before, self._values = self._values, self._document.scenario.values
        is_sliding = self._values != before and not self._building.busy
        self._is_behind = self._document.dragging and (is_sliding or not self.isVisible())
        if not self._is_behind:
            self._follow()
        elif self.isVisible():
            self._follow(unmoved={name for name, value in self._values.items() if before.get(name) == value})

    def _catch_up(self) -> None:
        if self._is_behind and not self._document.dragging:
            self._follow_edit()

    def _follow(self, unmoved: Container[str] = ()) -> None:
        scenario = self._document.scenario
        if scenario.model != self._model or self._building.busy:
            self._building.start(self._build(scenario))
            return
        members = self._in_portions(row_names(scenario))
        if members != self._members:
            self._arrange(members)
        for name in itertools.chain(*members.values()):
            if name not in unmoved:
                self._rows[name].refresh()

    def _in_portions(self, every: dict[str, Sequence[str]]) -> dict[str, Sequence[str]]:
        """Hundreds of rows would take seconds to build, so a long section grows on request."""
        members: dict[str, Sequence[str]] = {}
        for title, names in every.items():
            count = self._portions[title] * PORTION
            members[title] = list(names[:count])
            self.sections[title].offer_more(len(names) - len(members[title]))
        return members

    def _show_more(self, title: str) -> None:
        self._portions[title] += 1
        self._follow()

    def _build(self, scenario: Scenario) -> Iterator[None]:
        """Another model's rows take too long to make in one go, so the old ones stay until all are ready."""
        made: dict[str, Row] = {}
        try:
            for title, names in row_names(scenario).items():
                for name in names[:PORTION]:
                    if not (name.startswith("run.") and name in self._rows):
                        made[name] = make_row(self._document, title, name)
                        made[name].setParent(self.sections[title].body)
                        made[name].ensurePolished()
                        yield
        except GeneratorExit:  # Another edit has come.
            for each in filter(isValid, made.values()):
                discard(each)
            raise
        for title in row_names(scenario).keys() - {"Run"}:
            self.sections[title].hide()  # Or it would be laid out again for each row.
        self._begin_model(scenario.model)
        self._rows |= made
        self._follow()
        self._show_flips()

    def _begin_model(self, model: Model) -> None:
        if self._model and self._model.id != model.id and (scroller := self._scroller()):
            self._laid_out.stop()
            scroller.verticalScrollBar().setValue(0)
        self._model, self._members, self._flips = model, {}, {}
        self._portions = dict.fromkeys(self._portions, 1)
        for name in [name for name in self._rows if not name.startswith("run.")]:
            discard(self._rows.pop(name))
        # Many options would push every slider off the screen.
        self.sections["Options"].heading.setChecked(len(model.options) <= 2)

    def _arrange(self, members: dict[str, Sequence[str]]) -> None:
        for title, wanted in members.items():
            if wanted != self._members.get(title):
                for name in wanted:
                    if name not in self._rows:
                        self._rows[name] = make_row(self._document, title, name)
                    self.sections[title].content.addWidget(self._rows[name])  # Moves it to the end.
        self._members = members
        self._show_members()
        self.order_tabs()

    def _scroller(self) -> QScrollArea | None:
        scroller = self.parentWidget()
        while scroller and not isinstance(scroller, QScrollArea):
            scroller = scroller.parentWidget()
        return scroller if isinstance(scroller, QScrollArea) else None

    def _scroll(self) -> None:
        if (scroller := self._scroller()) and isValid(self._revealed):
            scroller.ensureWidgetVisible(self._revealed, 0, 30)

    def _show_members(self) -> None:
        shown = {name for names in self._members.values() for name in names}
        for name, each in self._rows.items():
            each.setVisible(name in shown)
        for title, section in self.sections.items():
            section.setVisible(title not in self._members or bool(self._members[title]))

    def _show_flips(self) -> None:
        """Until the new marks are found the old ones stay, faintly; that of the slider in hand is still right."""
        report = self._results.report
        waiting = report is not None and "flips" in report.pending
        if not waiting:
            self._flips = report.flips if report else {}
        for name, each in self._rows.items():
            if isinstance(each, ValueRow):
                each.show_flips(self._flips.get(name, ()), faint=waiting and not each.slider.held)
