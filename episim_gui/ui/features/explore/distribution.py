"""A histogram of one compartment, under the exact stationary density where there is one."""

import math
from dataclasses import dataclass

import numpy as np

from episim_gui.model import names
from episim_gui.studies.runs.distribution import at_row, distribution, over_long_run
from episim_gui.studies.runs.extinction import is_random
from episim_gui.ui.features.explore.run_view import CompartmentChoices, Finding, Message, RunView, Snapshot
from episim_gui.ui.features.explore.wording import axis_label, counted, main_compartment, sentences
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.scales import number_text, percent
from episim_gui.ui.shell.views.view import CsvTable
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import row
from episim_gui.ui.widgets.theme import compartment_colour

NO_NOISE = "No noise acts here, so all paths are the same.\nAdd some noise, or count individuals, to see a spread."
_WIDE_RATIO = 1e3  # Of the ninth decile to the first: above it, a log scale is suggested.


@dataclass(frozen=True)
class DistributionOptions:
    compartment: str | None = None  # None chooses.
    long_run: bool = False  # Pools the second half of the run, whatever the play cursor.
    log: bool = False


class Histogram:
    def __init__(self, snapshot: Snapshot, options: DistributionOptions) -> None:
        self.ensemble = ensemble = snapshot.ensemble
        self.model = ensemble.scenario.model
        self.compartment = name = main_compartment(ensemble.scenario, options.compartment)
        sample = over_long_run(ensemble, name) if options.long_run else at_row(ensemble, name, snapshot.row)
        self.spread = distribution(ensemble, name, sample, log=options.log)
        first, last = (number_text(time) for time in sample.times)
        self.when = f"from t = {first} to {last}" if options.long_run else f"at t = {last}"
        if len(self.spread.edges):
            self._curve, self._exact = self.spread.exact_curve(), self.spread.exact_shares
            self._caption = self._about_law()
            self._caution = sentences(self._about_gap(), self._about_axis(), self._about_paths())

    def draw(self, figure: Figure) -> None:
        spread, theme = self.spread, figure.theme
        plot = figure.plot(
            axis_label(self.model, self.compartment),
            "Density per decade" if spread.log else "Density",
            log_x=spread.log,
        )
        colour, edges = compartment_colour(self.model, self.compartment, theme.dark), spread.edges
        title = f"{counted(spread.sample.paths, 'path')} {self.when}"
        plot.boxes(edges[:-1], edges[1:], 0, spread.shares / spread.widths, colour, opacity=0.6, label=title)
        if not isinstance(spread.law, str):
            plot.line(*self._curve, theme.text, label="Exact stationary density", fit=False)
            plot.y.include(self._exact / spread.widths)  # The curve itself may be infinite at 0.
        plot.readout = lambda x, _: [(text, theme.text) for text in self._readings(x)]
        figure.caption, figure.caution, figure.advice = self._caption, self._caution, self._about_scale()

    def table(self) -> CsvTable:
        spread, name, unit = self.spread, self.compartment, "density_per_decade" if self.spread.log else "density"
        columns = spread.edges[:-1], spread.edges[1:], spread.shares, spread.shares / spread.widths
        rows = np.stack([*columns, self._exact, self._exact / spread.widths], axis=1).tolist()
        return CsvTable.of([f"{name}_from", f"{name}_to", "share", unit, "exact_share", f"exact_{unit}"], rows)

    def why_empty(self) -> str:
        values, name = self.spread.sample.values, names.symbol(self.compartment)
        if not len(values):
            return "Every path has diverged by then." if self.ensemble.complete else "The run has not got that far."
        if self.spread.sample.varies:
            return f"Hardly any path has {name} above 0 {self.when}, and a log axis cannot show the rest."
        return f"Every path has {name} = {number_text(float(values[0]))} {self.when}."

    def _readings(self, x: float) -> list[str]:
        edges = self.spread.edges
        index = int(np.searchsorted(edges, x)) - 1
        if not 0 <= index < len(edges) - 1:
            return []
        exact = [] if math.isnan(self._exact[index]) else [f"exact: {percent(self._exact[index])}"]
        between = f"{number_text(edges[index])} to {number_text(edges[index + 1])}"
        return [between, f"simulated: {percent(self.spread.shares[index])}", *exact]

    def _about_law(self) -> str:
        law, mean = self.spread.law, f"Mean {number_text(float(self.spread.sample.values.mean()))}"
        if isinstance(law, str):
            return f"{mean}. {law}"
        exact = number_text(law.mean) if math.isfinite(law.mean) else "not finite"
        return f"{mean}; the exact long-run mean is {exact}."

    def _about_gap(self) -> str:
        gap = "The bars differ from the curve by more than chance: the paths have not settled, or the step is too long."
        return "" if isinstance(self.spread.law, str) or self.spread.follows_law else gap

    def _about_scale(self) -> str:
        values = self.spread.sample.values
        low, high = values[[len(values) // 10, -1 - len(values) // 10]]
        wide = not self.spread.log and 0 < _WIDE_RATIO * low < high
        return "The values differ by powers of ten: try a log scale." if wide else ""

    def _about_axis(self) -> str:
        spread, values = self.spread, self.spread.sample.values
        empty = float((values <= 0).mean()) if spread.log else 0.0
        outside = 1 - float(spread.shares.sum()) - empty
        return sentences(
            f"{percent(empty)} are 0 or below, which a log axis cannot show." if empty else "",
            f"{percent(outside)} lie beyond the bars." if outside > 1e-9 else "",
        )

    def _about_paths(self) -> str:
        ensemble, paths = self.ensemble, self.ensemble.scenario.run.paths
        if ensemble.diverged:
            return f"Diverged paths are left out ({ensemble.diverged:,} by the end)."
        return (
            f"Of the {paths:,} paths, only these were stored at every time." if self.spread.sample.paths < paths else ""
        )


def _study(snapshot: Snapshot, options: DistributionOptions) -> Finding:
    if snapshot.ensemble.complete and not is_random(snapshot.ensemble):
        return Message(NO_NOISE)
    histogram = Histogram(snapshot, options)
    return histogram if len(histogram.spread.edges) else Message(histogram.why_empty())


class DistributionView(RunView[DistributionOptions]):
    follows = ("ensemble", "cursor")
    follows_document = False

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results, DistributionOptions(), _study)
        tip = "The compartment whose spread is shown"
        self.choices = CompartmentChoices("Compartment", tip, lambda name: self.set_options(compartment=name))
        tip = "Use all the values from the second half of the run, not only those at the play cursor"
        self.long_run = self.switch("long_run", "Long run", tip)
        self.log = self.switch("log", "Log scale", "A logarithmic axis, for values that differ by powers of ten")
        self.controls.addLayout(row(self.choices, None, self.long_run, self.log, spacing=2))

    def show_controls(self) -> None:
        super().show_controls()
        scenario = self.document.scenario
        self.choices.show_choice(scenario, main_compartment(scenario, self.options.compartment))
