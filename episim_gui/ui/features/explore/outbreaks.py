"""Final sizes in a finite population, and the chance of a minor outbreak beside theory."""

from dataclasses import dataclass

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.histogram import bin_count, bin_edges
from episim_gui.studies.runs.outbreaks import Minor, outbreaks, uncounted, why_no_sizes, with_individuals, with_one_case
from episim_gui.theory.analysis import NO_INFECTED
from episim_gui.theory.branching import Branching
from episim_gui.ui.features.explore.run_view import Finding, Message, RunView, Snapshot
from episim_gui.ui.features.explore.wording import counted, main_compartment, sentences
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.scales import number_text, percent
from episim_gui.ui.shell.panels.form.population_row import count_individuals
from episim_gui.ui.shell.views.view import CsvTable
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Button, row
from episim_gui.ui.widgets.dialogs import tell
from episim_gui.ui.widgets.theme import compartment_colour

ONE_CASE = "Start from one case"
COUNT_INDIVIDUALS = "Count individuals"
COUNT_INFECTIONS = "Count infections"  # The same button, once individuals are counted but their infections are not.


@dataclass(frozen=True)
class OutbreakOptions:
    log: bool = False


class Sizes:
    def __init__(self, snapshot: Snapshot, options: OutbreakOptions) -> None:
        self.scenario, self.found = snapshot.ensemble.scenario, outbreaks(snapshot.ensemble)
        sizes, over = self.found.sizes, self.found.over
        self.log = options.log and bool(sizes.min() > 0)
        self.edges = bin_edges(sizes.min(), sizes.max(), bin_count(len(sizes)), log=self.log, individuals=1)
        self.ended, self.ongoing = (np.histogram(sizes[which], self.edges)[0] for which in (over, ~over))

    def draw(self, figure: Figure) -> None:
        self._draw_sizes(figure)
        if isinstance(self.found.minor, Minor):
            self._draw_chance(figure, self.found.minor)
        figure.caption = sentences(self._about_minor(), self._about_theory())
        unsettled = isinstance(self.found.theory, Branching) and not self.found.theory.settled
        assumption = "Theory assumes a start near the disease-free state, which this is not." * unsettled
        figure.caution = sentences(self._about_unfinished(), assumption)
        figure.advice = f"“{ONE_CASE}” gives a start near the disease-free state." * unsettled

    def table(self) -> CsvTable:
        """A row for each bin; the figures for the whole run are repeated in each."""
        found, firsts, lasts = self.found, self.edges[:-1] + 0.5, self.edges[1:] - 0.5
        bins = np.stack([firsts, lasts, self.ended, self.ongoing], axis=1).tolist()
        figures = {"deterministic_size": found.deterministic}
        if isinstance(found.minor, Minor):
            low, high = found.minor.interval
            figures |= {
                "minor_up_to": found.minor.line,
                "minor": found.minor.share,
                "minor_low": low,
                "minor_high": high,
            }
        if isinstance(found.theory, Branching):
            figures["minor_theory"] = found.theory.chance
        header = ["size_from", "size_to", "paths_over", "paths_not_over", *figures]
        return CsvTable.of(header, ([*each, *figures.values()] for each in bins))

    def _draw_sizes(self, figure: Figure) -> None:
        found, theme, model, paths = self.found, figure.theme, self.scenario.model, len(self.found.sizes)
        title = f"{counted(paths, 'outbreak')} from {counted(found.cases, 'case')}"
        plot = figure.plot(
            "Infections in all (individuals)", "Share of outbreaks", log_x=self.log, title=title, width=3
        )
        colour = compartment_colour(model, main_compartment(self.scenario), theme.dark)
        left, right, ended = self.edges[:-1], self.edges[1:], self.ended / paths
        plot.boxes(left, right, 0, ended, colour, opacity=0.8, label="Outbreaks that ended")
        if self.ongoing.any():
            going = f"Still going at t = {number_text(self.scenario.run.t_end)}"
            plot.boxes(left, right, ended, ended + self.ongoing / paths, theme.muted, opacity=0.5, label=going)
        size = f"Deterministic size{'' if found.deterministic_over else ', so far'}: {number_text(found.deterministic)}"
        plot.x.include(found.deterministic)
        plot.vertical(found.deterministic, theme.text, label=size)
        if isinstance(found.minor, Minor):
            plot.x.include(found.minor.line)
            largest = f"Counted as minor: up to {found.minor.line:,.0f}"
            plot.vertical(found.minor.line, theme.muted, dash="dash-dot", label=largest)
        plot.readout = lambda size, _: [(text, theme.text) for text in self._readings(size)]

    def _draw_chance(self, figure: Figure, minor: Minor) -> None:
        theory, theme = self.found.theory, figure.theme
        plot = figure.plot(y_label="Chance of a minor outbreak", title="Minor", width=1.15, beside=True)
        plot.x.range, plot.x.ticks = (-0.42, 1.42), {0: "Run", 1: "Theory"}
        plot.y.include([0, min(1.25 * minor.interval[1], 1)])
        plot.readout = lambda x, y: [(self._about_minor(), theme.text)]
        plot.boxes(-0.32, 0.32, 0, minor.share, theme.accent, opacity=0.45)
        plot.line([0, 0], minor.interval, theme.text, width=1.4)
        plot.line([-0.12, 0.12], [minor.interval] * 2, theme.text, width=1.4)
        plot.text(0, minor.interval[1], percent(minor.share), theme.text, anchor=(0.5, 1.15))
        if isinstance(theory, Branching):
            plot.y.include(min(1.25 * theory.chance, 1))
            plot.boxes(0.68, 1.32, 0, theory.chance, theme.muted, opacity=0.45)
            plot.text(1, theory.chance, percent(theory.chance), theme.text, anchor=(0.5, 1.15))
        else:
            plot.text(1, 0, "none", theme.muted, anchor=(0.5, 1.15))

    def _readings(self, size: float) -> list[str]:
        index = int(np.searchsorted(self.edges, size)) - 1
        if not 0 <= index < len(self.ended):
            return []
        between = f"{self.edges[index] + 0.5:,.0f} to {self.edges[index + 1] - 0.5:,.0f} infections"
        return [between, f"ended: {self.ended[index]:,}", f"still going: {self.ongoing[index]:,}"]

    def _about_minor(self) -> str:
        minor = self.found.minor
        if isinstance(minor, str):
            return minor
        return f"{percent(minor.share)} were minor (95% interval {' to '.join(map(percent, minor.interval))})."

    def _about_theory(self) -> str:
        theory = self.found.theory
        if isinstance(theory, str):
            return theory
        return f"Branching theory, for a very large population, gives {percent(theory.chance)} minor."

    def _about_unfinished(self) -> str:
        share, end = float(self.ongoing.sum()) / len(self.found.sizes), number_text(self.scenario.run.t_end)
        return f"{percent(share)} are still going at t = {end}, so their sizes are not final." if share else ""


def _impossible(scenario: Scenario) -> str:
    if not scenario.equations.infected:
        return NO_INFECTED
    return why_no_sizes(scenario)


def _study(snapshot: Snapshot, options: OutbreakOptions) -> Finding:
    ensemble, scenario = snapshot.ensemble, snapshot.ensemble.scenario
    if reason := _impossible(scenario):
        return Message(reason)
    if not scenario.run.individuals:
        return Message(f"Outbreaks can fizzle out only among whole individuals.\nPress “{COUNT_INDIVIDUALS}” above.")
    if uncounted(scenario):
        return Message(f"This model's infections must be counted as they happen.\nPress “{COUNT_INFECTIONS}” above.")
    if ensemble.final is None:
        return Message("Sizes are known when the run is complete.")
    if not ensemble.alive[-1]:
        return Message("The rates became undefined on every path.")
    if ensemble.extinct.min() == scenario.run.paths and not scenario.run.extinct_below:
        return Message(f"Nobody is infected at the start, in whole individuals.\nPress “{ONE_CASE}” above.")
    return Sizes(snapshot, options)


class OutbreaksView(RunView[OutbreakOptions]):
    follows = ("ensemble",)

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results, OutbreakOptions(), _study)
        tip = "Simulate whole individuals, and count their infections."
        self.count = Button(COUNT_INDIVIDUALS, tip, self._toggle_individuals)
        self.count.setCheckable(True)
        tip = "Start from a single case in a population that has settled without the disease, as theory assumes"
        self.one_case = Button(ONE_CASE, tip, self._start_from_one)
        self.log = self.switch("log", "Log scale", "A logarithmic axis, which spreads out the minor outbreaks")
        self.controls.addLayout(row(self.count, self.one_case, None, self.log, spacing=2))

    def show_controls(self) -> None:
        super().show_controls()
        scenario = self.document.scenario
        self.count.setChecked(self._is_counting())
        self.count.setText(
            COUNT_INFECTIONS if scenario.run.individuals and not self._is_counting() else COUNT_INDIVIDUALS
        )
        self.count.setAccessibleName(self.count.text())
        self.count.setEnabled(not _impossible(scenario))
        self.one_case.setEnabled(bool(scenario.run.individuals) and not _impossible(scenario))

    def _is_counting(self) -> bool:
        return bool(self.document.scenario.run.individuals) and not uncounted(self.document.scenario)

    def _toggle_individuals(self) -> None:
        if self._is_counting():
            count_individuals(self.document, False)
        else:  # This view needs the infections counted too, in the same undo step.
            self.document.edit(COUNT_INDIVIDUALS, with_individuals(self.document.scenario))

    def _start_from_one(self) -> None:
        try:
            self.document.edit(ONE_CASE, with_one_case(self.document.scenario))
        except InputError as error:
            tell(self, "The start was not changed", error)
