"""Case counts and new cases in the time plot."""

import itertools
import math
from collections.abc import Collection, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.model.errors import InputError
from episim_gui.model.model import Model
from episim_gui.model.observations import Observations, Series
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.incidence import Incidence, incidence, level, usual_interval
from episim_gui.studies.fitting.matching import Counts, flow_title, matched_counts, quantity_title
from episim_gui.studies.fitting.periods import duration
from episim_gui.ui.plots.marks import Shape
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.plots.time_plot import MAIN_PANEL_HEIGHT, SAMPLE_PATHS, TimePlot, pin_layer, usual_columns

Pins = Sequence[tuple[Ensemble, str]]  # Pinned runs, with their colours.
SHAPES: tuple[Shape, ...] = ("circle", "diamond", "square")
_LONGEST_NAME = 28
_FEW_POINTS = 60  # More are drawn smaller.


def columns_for(scenario: Scenario, shown: Sequence[str] | None, asked: Collection[str]) -> tuple[str, ...]:
    """The time plot's columns: with those that have data, and without totals that only serve new cases."""
    matched = scenario.observations.matched if scenario.observations else ()
    observed = [series.target for series in matched if _is_column(series, scenario.model)]
    serving = {*asked, *(flow for series in matched for flow in series.flows)}
    columns = (*scenario.equations.reported, *(flow for flow in scenario.counted if flow not in serving))
    kept = [name for name in shown or () if name in columns] or usual_columns(scenario.model, columns)
    return tuple(dict.fromkeys([*kept, *observed]))


def _is_column(series: Series, model: Model) -> bool:
    """Whether the time plot has a panel for it already."""
    return series.quantity in model.states or (series.kind == "total" and len(series.flows) == 1)


def _shown_as(series: Series) -> Series:
    """Columns that give the same here share a panel."""
    quantity = " + ".join(f"new:{flow}" for flow in series.flows) if series.kind == "rise" else series.quantity
    return Series("", (), quantity)


def short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def point_size(count: int) -> float:
    return 7.0 if count <= _FEW_POINTS else 4.5


class DataOverlay:
    """Keeps what it worked out, because Play draws the same ensemble many times."""

    def __init__(self) -> None:
        self._incidence: WeakKeyDictionary[Ensemble, dict[tuple[Series, float], Incidence | None]] = WeakKeyDictionary()
        self._data: Observations | None = None
        self._counts: list[Counts] = []

    def draw(self, drawn: TimePlot, data: Observations | None, asked: Sequence[str], pins: Pins = ()) -> None:
        """The curves are true numbers, so counts are divided by their reporting fraction to meet them."""
        if data is not self._data:
            self._data, self._counts = data, matched_counts(data) if data else []
        interval = data.interval if data else usual_interval(float(drawn.ensemble.times[-1]))
        apart = [_shown_as(one.series) for one in self._counts if not _is_column(one.series, drawn.model)]
        apart += [Series("", (), f"new:{flow}") for flow in asked]
        panels = {shown: self._add_panel(drawn, shown, interval, pins) for shown in dict.fromkeys(apart)}
        for one, shape in zip(self._counts, itertools.cycle(SHAPES)):
            plot = panels.get(_shown_as(one.series)) or drawn.plot_of(one.series.target)
            if plot:
                _draw_counts(drawn, plot, one, shape, interval, data.individuals if data else 1.0)
        if data and data.dated:
            for plot in drawn.plots:
                plot.x.label = f"{plot.x.label}; t = 0 is {data.day_zero.isoformat()}"

    def _add_panel(self, drawn: TimePlot, shown: Series, interval: float, pins: Pins) -> Plot:
        model, ensemble = drawn.model, drawn.ensemble
        title = quantity_title(model, shown)
        if shown.kind == "new":
            title = f"New cases per {duration(interval, model.time_unit)}: {flow_title(model, shown.target)}"
        plot = drawn.add_panel(title, height=MAIN_PANEL_HEIGHT)
        plot.title_colour = drawn.colour(shown.target)
        if new := self._course(ensemble, shown, interval):
            _draw_incidence(drawn, plot, new, drawn.colour(shown.target))
        for pinned, colour in pins:
            if new := self._course(pinned, shown, interval):
                _draw_pin(drawn, plot, new, colour)
        return plot

    def _course(self, ensemble: Ensemble, shown: Series, interval: float) -> Incidence | None:
        if not set(shown.flows) <= set(ensemble.scenario.counted) or (
            shown.kind == "new" and interval > ensemble.times[-1]
        ):
            return None
        known = self._incidence.setdefault(ensemble, {})
        if (shown, interval) not in known:
            try:
                found = incidence(ensemble, shown.flows, interval) if shown.kind == "new" else level(ensemble, shown)
            except InputError:  # The fit view says why.
                found = None
            known[shown, interval] = found
        return known[shown, interval]


def _draw_pin(drawn: TimePlot, plot: Plot, new: Incidence, colour: str) -> None:
    curves = {"median": new.quantiles["median"], "deterministic": new.deterministic, "samples": new.samples[:, 0]}
    shown = slice(int(np.searchsorted(new.times, drawn.ensemble.times[-1])) + 1)
    with plot.until(drawn.cursor):
        plot.line(new.times[shown], curves[pin_layer(drawn)][shown], colour, width=1.8)


def _draw_incidence(drawn: TimePlot, plot: Plot, new: Incidence, colour: str) -> None:
    layers, theme, ensemble = drawn.options.layers, drawn.figure.theme, drawn.ensemble
    with plot.until(drawn.cursor):
        for layer, low, high, opacity in (("outer", "q025", "q975", 0.15), ("inner", "q25", "q75", 0.25)):
            if layer in layers:
                plot.band(new.times, new.quantiles[low], new.quantiles[high], colour, opacity=opacity)
        if "samples" in layers:
            alone = not layers & {"outer", "inner"}
            paths = new.samples[:, :SAMPLE_PATHS]
            plot.line(new.times, paths, colour, width=0.9, opacity=0.75 if alone else 0.36, fit=alone)
        if "median" in layers:
            plot.line(new.times, new.quantiles["median"], colour, width=2.4)
        if "deterministic" in layers:
            plot.line(new.times, new.deterministic, theme.text, width=1.6, dash="dashed")
    if drawn.cursor is not None:
        plot.line([drawn.cursor] * 2, [-math.inf, math.inf], theme.muted, width=1, fit=False)
    if new.interval and ensemble.times[1] > new.interval * (1 + 1e-9):
        plot.text(math.inf, math.inf, "Averaged between output times", theme.muted, anchor=(1, 0))
    elif 1 < new.samples.shape[1] < ensemble.scenario.run.paths:
        plot.text(math.inf, math.inf, f"From {new.samples.shape[1]:,} of the paths", theme.muted, anchor=(1, 0))

    def readout(time: float, _level: float) -> list[tuple[str, str]]:
        row = int(np.abs(new.times - time).argmin())
        median, low, high = (number_text(new.quantiles[name][row], 3) for name in ("median", "q025", "q975"))
        return [
            (f"{'Up to' if new.interval else 'At'} t = {number_text(new.times[row], 6)}", theme.text),
            ("median (95% band), deterministic", theme.muted),
            (f"{median} ({low} to {high}), {number_text(new.deterministic[row], 3)}", colour),
        ]

    plot.readout = readout


def _draw_counts(
    drawn: TimePlot, plot: Plot, counts: Counts, shape: Shape, interval: float, individuals: float
) -> None:
    series, ink, size = counts.series, drawn.figure.theme.text, point_size(len(counts.times))
    name = short(series.name)
    if counts.baseline:
        name = f"({name} − {counts.baseline:g})"
    divisor = series.reported * individuals
    if divisor != 1:
        name += f" ÷ {divisor:.3g}"
    lengths = np.ones(len(counts.times)) if counts.since is None else (counts.times - counts.since) / interval
    values = (counts.values - counts.baseline) / divisor / lengths
    usual = np.isclose(lengths, 1)  # The counts that cover exactly one interval.
    if usual.any():
        plot.points(counts.times[usual], values[usual], ink, size=size, shape=shape, label=f"Data: {name}")
    if not usual.all():
        label = f"Data: {name}, scaled to one interval"
        plot.points(counts.times[~usual], values[~usual], ink, size=size, shape=shape, hollow=True, label=label)
