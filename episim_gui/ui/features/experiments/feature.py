"""The run's summary, the Experiment menu and the form's three folded sections, which are built on first use."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from episim_gui.model.errors import InputError
from episim_gui.ui.features.experiments.current_burden import CurrentBurden
from episim_gui.ui.features.experiments.reproduction_panel import ReproductionPanel
from episim_gui.ui.features.experiments.summary import Summary
from episim_gui.ui.plots.time_plot import TimePlot
from episim_gui.ui.shell.context import Context
from episim_gui.ui.shell.panels.form.population_row import count_individuals
from episim_gui.ui.shell.views.view import View
from episim_gui.ui.widgets.controls import Button, column
from episim_gui.ui.widgets.dialogs import tell
from episim_gui.ui.widgets.in_turns import InTurns

if TYPE_CHECKING:
    from episim_gui.ui.features.experiments.cards import CardList
    from episim_gui.ui.features.experiments.pinned_runs import PinnedRuns

INTERVENTIONS, REGIMES, PINS = "Interventions", "Regimes", "Pinned runs"


def install(context: Context) -> None:
    Experiments(context)


class Experiments(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document = context, context.document
        self._editors: dict[str, CardList] = {}
        self._holders = {title: QWidget() for title in (INTERVENTIONS, REGIMES, PINS)}
        self._in_use: set[str] = set()
        self._building = InTurns(self)
        self._subject = self._document.scenario.model, self._document.scenario.preset
        self._sections = {title: context.form.add_section(title, holder) for title, holder in self._holders.items()}
        for title, section in self._sections.items():
            section.heading.toggled.connect(functools.partial(self._unfolded, title))
        self._add_menu()
        tip = "Keep this run on the plots, to compare with the next (Ctrl+Shift+P)"
        context.views.add_tool(Button("Pin", tip, self.pin.trigger, symbol="pin"))
        context.views.add("compare", "Compare runs", self._compare_view, tip="Pinned runs beside the current one")
        self.burden = CurrentBurden(context.results, self)
        self.summary = Summary(self._document, context.results, self.burden)
        context.time_course.add_strip(self.summary)
        ReproductionPanel(context.results, context.time_course, self)
        context.time_course.add_overlay(self._overlay)
        self._document.changed.connect(self._follow)
        self._follow()

    @functools.cached_property
    def runs(self) -> "PinnedRuns":
        from episim_gui.ui.features.experiments.pinned_runs import PinnedRuns

        runs, view = PinnedRuns(self._document, self._context.results, self), self._context.time_course
        runs.changed.connect(view.invalidate)
        view.waits_for.append(lambda: runs.unfinished)
        return runs

    def editor(self, title: str) -> "CardList":
        if title not in self._editors:
            editor = self._editors[title] = self._make_editor(title)
            self._holders[title].setLayout(column(editor))
            editor.rearranged.connect(self._context.form.order_tabs)
            editor.wanted.connect(lambda part: self._context.form.reveal(title, part))
            editor.refresh()
            self._context.form.order_tabs()
        return self._editors[title]

    def _make_editor(self, title: str) -> "CardList":
        from episim_gui.ui.features.experiments import interventions, pins, regimes

        if title == PINS:
            return pins.PinList(self._document, self.runs, lambda: self._context.views.select("compare"))
        if title == REGIMES:
            return regimes.RegimeList(self._document)
        return interventions.InterventionList(self._document, self._context.results)

    def _compare_view(self, *_: object) -> View:
        from episim_gui.ui.features.experiments.compare_view import CompareView

        return CompareView(self._document, self._context.results, self.runs, self.burden, self.pin.trigger)

    def _add_menu(self) -> None:
        context = self._context
        self.menu = context.menus.add_to_bar("E&xperiment", before="View")
        self.pin = self._command("&Pin this run", "P", lambda: self._add(PINS))
        self.compare = self._command("&Compare runs", "K", lambda: context.views.select("compare"))
        self.unpin = self._command("Remove &all pins", "", lambda: self.editor(PINS).clear())
        self.menu.addSeparator()
        self.intervene = self._command("Add an &intervention", "T", lambda: self._add(INTERVENTIONS))
        self.switching = self._command("Switch between &regimes", "R", self._toggle_regimes)
        self.individuals = self._command("Count i&ndividuals", "G", self._toggle_individuals)
        self.switching.setCheckable(True)
        self.individuals.setCheckable(True)

    def _command(self, text: str, key: str, command: Callable[[], object]) -> QAction:
        def attempt() -> None:
            try:
                command()
            except InputError as error:
                tell(self._context.parent, "Nothing was changed", error)
            self._show_commands()

        action = self.menu.addAction(text, attempt)
        action.setShortcut(key and f"Ctrl+Shift+{key}")
        self._context.menus.keep_shortcut(action)
        return action

    def _add(self, title: str) -> None:
        self.editor(title).add()

    def _toggle_regimes(self) -> None:
        if self._document.scenario.regimes:
            self.editor(REGIMES).clear()
        else:
            self._add(REGIMES)

    def _toggle_individuals(self) -> None:
        count_individuals(self._document, self._document.scenario.run.individuals is None)
        self._context.form.reveal("Run", self._context.form.rows["run.individuals"])

    def _unfolded(self, title: str, unfolded: bool) -> None:
        """The edit that unfolds a section keeps the window busy already, so the editor gets a turn of its own."""
        if unfolded and title not in self._editors:
            self._building.start(self._build_unfolded())

    def _build_unfolded(self) -> Iterator[object]:
        return (self.editor(title) for title, section in self._sections.items() if section.heading.isChecked())

    def _follow(self) -> None:
        """A section opens when it comes into use. An empty one closes only when another preset or model comes."""
        scenario = self._document.scenario
        contents = {INTERVENTIONS: scenario.interventions, REGIMES: scenario.regimes, PINS: scenario.pins}
        in_use, subject = {title for title, items in contents.items() if items}, (scenario.model, scenario.preset)
        for title in contents:
            if title in in_use - self._in_use or (title not in in_use and subject != self._subject):
                self._sections[title].heading.setChecked(title in in_use)
        self._in_use, self._subject = in_use, subject
        self._show_commands()

    def _show_commands(self) -> None:
        scenario = self._document.scenario
        self.unpin.setEnabled(bool(scenario.pins))
        self.switching.setChecked(bool(scenario.regimes))
        self.individuals.setChecked(scenario.run.individuals is not None)

    def _overlay(self, drawn: TimePlot) -> None:
        scenario = self._document.scenario
        if scenario.pins or scenario.interventions:
            from episim_gui.ui.features.experiments import overlays

            overlays.add_handles(drawn, self._document)
            if scenario.pins:
                overlays.draw_pins(drawn, self.runs)
