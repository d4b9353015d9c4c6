"""The bifurcation diagram: equilibria along one parameter, over the band that simulated paths settle in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from episim_gui.engine.results import QUANTILES
from episim_gui.model import names
from episim_gui.model.scenario import Scenario
from episim_gui.studies.sweeps.bifurcation import Bifurcation, bifurcation
from episim_gui.studies.sweeps.sweep import Sweep, Vary
from episim_gui.studies.sweeps.threshold_map import NODES, ThresholdMap, threshold_map, with_simulated_exponents
from episim_gui.ui.features.maps.axis_picker import AxisPicker
from episim_gui.ui.features.maps.simulated_cells import SimulatedCells
from episim_gui.ui.features.maps.study_view import StudyView, for_theory
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.map_figure import about_cells, here, mark_thresholds, padded
from episim_gui.ui.plots.map_labels import axis_title, present_value
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.plots.style import Dash
from episim_gui.ui.plots.time_plot import column_title
from episim_gui.ui.plots.usual_axes import usual_axes
from episim_gui.ui.shell.views.view import CsvTable, Settings, known_settings
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Choices, column, describe, label, row
from episim_gui.ui.widgets.theme import compartment_colour

VALUES, _DRAG_VALUES = 65, 17
_LINE_STYLES: dict[str, tuple[Dash, float, str]] = {
    "stable": ("solid", 2.6, "Stable equilibrium"),
    "unstable": ("dashed", 1.8, "Unstable equilibrium"),
    "neutral": ("dash-dot", 1.8, "Neutral equilibrium"),
    "unknown": ("dotted", 1.8, "Equilibrium of unknown stability"),
}
Diagram = tuple[Bifurcation, ThresholdMap]


def _analyse(inputs: tuple[Scenario, Vary], ticket: Ticket) -> Diagram:
    """A coarse diagram first, then the fine one, then any exponents that need simulating."""
    scenario, axis = inputs
    lines = threshold_map(scenario, (replace(axis, count=NODES),), ticket.cancelled)
    rough = bifurcation(scenario, replace(axis, count=_DRAG_VALUES), thorough=False, cancelled=ticket.cancelled)
    if axis.count == _DRAG_VALUES:
        return rough, lines
    ticket.partial((rough, lines))
    found = bifurcation(scenario, axis, cancelled=ticket.cancelled)
    if lines.needs_simulation:
        ticket.partial((found, lines))
    return found, with_simulated_exponents(lines, ticket.cancelled)


def _usual_compartment(scenario: Scenario) -> str:
    """The first whose members infect others, as I does and E does not."""
    equations = scenario.equations
    rates = [f.rate for f in equations.flows if f.target in equations.infected and f.source not in equations.infected]
    infectious = [name for name in equations.infected if any(name in rate.names for rate in rates)]
    return (infectious or equations.infected or equations.compartments)[0]


class BifurcationView(StudyView):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results)
        self.theory = self.study(_analyse)
        self.runs = SimulatedCells(self, bands=True)
        self.band, self.compartment = True, ""
        self._model: object = None
        self.across = AxisPicker(document, "x axis", 0)
        self.across.changed.connect(self.canvas.reset_zoom)
        self.across.changed.connect(self.invalidate)
        self.compartments = Choices()
        self.compartments.setMinimumContentsLength(11)
        self.compartments.activated.connect(lambda: self.set_options(compartment=self.compartments.currentData()))
        describe(self.compartments, "y axis", "The compartment whose long-run level is drawn")
        up = row(label("y axis", "muted"), self.compartments, self.runs.status, self.runs.button, spacing=4)
        up.setStretch(2, 1)
        self.controls.addLayout(column(self.across, up, spacing=3))
        self.canvas.setAccessibleName("Bifurcation diagram")
        document.changed.connect(self._follow_model)
        self._follow_model()
        self.order_tabs(self.across, self.compartments, self.runs.button)

    def settings(self) -> Settings:
        return {"x": self.across.name, "x_range": self.across.range, "compartment": self.compartment, "band": self.band}

    def default_settings(self, given: Mapping[str, object]) -> Settings:
        scenario = self.document.scenario
        return {"x": usual_axes(scenario)[0], "compartment": _usual_compartment(scenario), "band": True}

    def set_options(self, **settings: Any) -> None:
        """`x` is a name, `x_range` a pair, `compartment` a name, and `band` says whether to simulate.

        Raises InputError, and then changes nothing.
        """
        known_settings(settings, "x", "x_range", "compartment", "band")
        known = self.document.scenario.model.compartments
        compartment = names.resolve(str(settings.get("compartment", self.compartment)), known, "compartment")
        if "x" in settings or "x_range" in settings:
            self.across.choose(settings.get("x", self.across.name), settings.get("x_range"))
        self.compartment, self.band = compartment, bool(settings.get("band", self.band))
        self.compartments.setCurrentIndex(self.compartments.findData(compartment))
        self.invalidate()

    def request(self) -> None:
        axis = self.across.vary(VALUES)
        scenario = for_theory(self.document.scenario, (axis,))
        rough = self.document.dragging and self.theory.wanted != (scenario, axis)
        wanted = self.across.vary(_DRAG_VALUES) if rough else axis
        self.theory.request((scenario, wanted), stream=rough)
        self.runs.request((axis,) if self.band else None, hold=self.theory.busy and self.runs.sweep is None)

    def draw(self, figure: Figure) -> None:
        shown, scenario = self._shown(), self.document.scenario
        if shown is None:
            figure.message = self.theory.problem or "Looking for equilibria…"
            return
        (found, lines), runs = shown, self.runs.drawn
        plot = figure.plot(axis_title(scenario.model, found.axis.name), column_title(scenario.model, self.compartment))
        plot.x.range = padded(found.axis)
        plot.y.include(0)
        if runs:
            self._draw_band(figure, plot, runs)
        mark_thresholds(figure, plot, lines)
        unbounded = self._draw_branches(figure, plot, found)
        plot.vertical(
            present_value(scenario, found.axis.name),
            figure.theme.accent,
            dash="dotted",
            label=here(figure, scenario, found.axis.name),
        )
        plot.on_click = lambda x, y: self.go_to({found.axis: x})
        plot.readout = lambda x, y: [(text, figure.theme.text) for text in self._readout(found, runs, x)]
        notes = ["Equilibria are those of the model without noise.", *found.notes, *unbounded]
        if runs:
            notes += [
                "The band shows where paths from these starting values lie in the second half of the run.",
                about_cells(figure, runs),
            ]
        notes += [note for note in lines.notes if note != lines.refusal_note]  # `found.notes` has said that.
        figure.caption = " ".join(notes)
        self.runs.caption(figure)

    def table(self) -> CsvTable | None:
        """A row for each equilibrium at each value; those at which paths were simulated also have the band."""
        shown, runs = self._shown(), self.runs.sweep
        if shown is None:
            return None
        found, compartments = shown[0], list(shown[0].scenario.model.compartments)
        keys = [f"{name}_{statistic}" for name in compartments for statistic in QUANTILES] if runs else []
        bands = {row[0]: row[1:] for row in runs.rows(*keys)} if runs else {}

        def rows() -> Iterator[list[object]]:
            for value, equilibria in found.samples.items():
                states: list[list[object]] = [
                    [one.kind, one.stability, *map(one.state.get, compartments)] for one in equilibria
                ]
                for state in states or [[None] * (2 + len(compartments))]:
                    yield [value, *state, *bands.get(value, [None] * len(keys))]

        levels = [f"{name}_equilibrium" for name in compartments]
        return CsvTable.of([found.axis.name, "kind", "stability", *levels, *keys], rows())

    def _shown(self) -> Diagram | None:
        shown = self.theory.value
        if shown is None or shown[0].scenario.model != self.document.scenario.model:
            return None
        return shown if shown[0].axis == self.across.vary(shown[0].axis.count) else None

    def _draw_band(self, figure: Figure, plot: Plot, runs: Sweep) -> None:
        colour = compartment_colour(runs.scenario.model, self.compartment, figure.theme.dark)
        x = runs.axes[0].values[runs.done]
        outer, low, median, high, top = (runs.grid(f"{self.compartment}_{key}")[runs.done] for key in QUANTILES)
        plot.band(x, outer, top, colour, opacity=0.16, label="95% of paths")
        plot.band(x, low, high, colour, opacity=0.3, label="50% of paths")
        plot.line(x, median, colour, width=2, label="Median")

    def _draw_branches(self, figure: Figure, plot: Plot, found: Bifurcation) -> list[str]:
        column, unbounded = list(found.scenario.model.compartments).index(self.compartment), False
        for branch in (branch for branch in found.branches if len(branch.values) > 1):
            (dash, width, title), levels = _LINE_STYLES[branch.stability], branch.states[:, column]
            unbounded |= bool(np.isinf(levels).any())
            levels = np.where(np.isinf(levels), np.nan, levels)
            plot.line(branch.values, levels, figure.theme.text, width=width, dash=dash, label=title, fit=False)
            # Next to a rate of 0 a level can be unbounded, and closing in on it must not flatten the rest.
            plot.y.include(levels[np.isin(branch.values, found.axis.values)])
        return [f"Where {names.symbol(self.compartment)} grows without end, there is no line."] if unbounded else []

    def _readout(self, found: Bifurcation, runs: Sweep | None, x: float) -> Iterator[str]:
        node = int(np.abs(found.axis.values - x).argmin())
        value = float(found.axis.values[node])
        yield f"{names.symbol(found.axis.name)} = {number_text(value)}"
        for one in reversed(found.samples[value]):
            yield f"{one.kind.capitalize()}, {one.stability}: {number_text(one.state[self.compartment])}"
        if runs and runs.axes == (found.axis,):
            low, _, median, _, high = (float(runs.grid(f"{self.compartment}_{key}")[node]) for key in QUANTILES)
            if not math.isnan(median):
                yield f"Median: {number_text(median, 3)}"
                yield f"95%: {number_text(low, 3)} to {number_text(high, 3)}"

    def _follow_model(self) -> None:
        scenario = self.document.scenario
        if scenario.model != self._model:
            self._model = scenario.model
            self.compartments.clear()
            for name, compartment in scenario.model.compartments.items():
                self.compartments.addItem(f"{names.symbol(name)}  {compartment.label}".strip(), name)
            self.set_options(compartment=_usual_compartment(scenario))
