"""An ensemble through time."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.model import names
from episim_gui.model.model import Model
from episim_gui.model.run import Intervention
from episim_gui.studies.changes import intervention_title, is_steady
from episim_gui.theory.report.contents import Equilibrium, Report
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.legend import Key
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.widgets.theme import compartment_colour

LAYERS = {
    "median": "Median",
    "inner": "50% band",
    "outer": "95% band",
    "samples": "Sample paths",
    "deterministic": "Deterministic",
    "equilibria": "Equilibria",
}
SAMPLE_PATHS = 5
MAX_STACKED = 5  # More panels than this stand side by side, in at most `_GRID_ROWS` rows.
_GRID_ROWS = 4
MAX_COLUMNS = 12
MAIN_PANEL_HEIGHT = 1.9  # As a multiple of the other panels'.
_SHARED_HEIGHT = 3.0  # Of the panel that the populations share, above those of variables.
_SHARED_SAMPLE_PATHS = 3  # For each column, when all share one plot.
_REGIME_COLOURS = ("#3a8fd6", "#e6a817", "#2fa878", "#b8579a", "#7a6fe0", "#8a94a3", "#d6604d", "#9aa82a")
_REGIME_OPACITY = 0.11
_INTERVENTION_OPACITY = 0.1
_MISSED_SWITCHES = 0.25  # Expected switches between two shaded times, above which the caption warns.
_MOST_SHADED = 2000  # Output times; a screen has fewer pixels than that.
_LONGEST_TITLE = 24
_SPREAD = frozenset({"inner", "outer", "samples"})  # The layers that show how paths differ.
_TITLE_SHARE = 0.15  # Of the run: the room that a title needs on its level.
_TITLES_HEADROOM = 0.4  # So that the titles of interventions stand above the curves.
_MOST_TITLES = 8  # More would be written over each other.


@dataclass(frozen=True)
class TimeOptions:
    columns: tuple[str, ...] | None = None  # None chooses them.
    layers: frozenset[str] = frozenset(LAYERS)
    log: bool = False
    together: bool = False  # All columns on one pair of axes.
    reproduction: bool = False  # One more panel, for the effective reproduction number.


def usual_columns(model: Model, columns: tuple[str, ...]) -> tuple[str, ...]:
    """All of them, or of a large model as many as have a panel each, the infected first."""
    infected_first = sorted(columns, key=lambda name: not _is_infected(model, name))[:MAX_COLUMNS]
    return tuple(name for name in columns if name in infected_first)


def is_population(model: Model, column: str) -> bool:
    """Whether it is in the model's unit, as a compartment or a running total is, and a variable or parameter is not."""
    return column not in model.variables and column not in model.parameters


def column_title(model: Model, column: str) -> str:
    if column not in model.compartments and is_population(model, column):
        flow = next((flow for flow in model.flows if flow.name == column), None)
        return f"Total of {flow.label.lower() if flow and flow.label else column}"
    label = model.entry(column).label
    return f"{label}, {names.symbol(column)}" if label else names.symbol(column)


def time_label(model: Model) -> str:
    return f"Time ({model.time_unit})" if model.time_unit else "Time"


def regime_colour(index: int) -> str:
    return _REGIME_COLOURS[index % len(_REGIME_COLOURS)]


def regime_stays(ensemble: Ensemble) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first path's stays: starts, ends and regimes. A switch is put halfway between two output times."""
    if ensemble.sample_regimes is None or not ensemble.sample_regimes.size or not ensemble.filled:
        return np.zeros(0), np.zeros(0), np.zeros(0, int)
    rows = slice(0, ensemble.filled, _stride(ensemble))
    times, regimes = ensemble.times[rows], ensemble.sample_regimes[rows, 0]
    firsts = np.flatnonzero(np.diff(regimes)) + 1
    edges = np.concatenate([[0.0], (times[firsts - 1] + times[firsts]) / 2, [ensemble.times[ensemble.filled - 1]]])
    return edges[:-1], edges[1:], regimes[np.append(0, firsts)]


def _shortened(change: Intervention) -> str:
    """A number with its end cut off would read as another number, so long values give way to their names."""
    title = change.label or ", ".join(map(names.symbol, [*change.scale, *change.values]))
    return title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 1]}…"


def _stride(ensemble: Ensemble) -> int:
    return 1 + len(ensemble.times) // _MOST_SHADED


def _is_infected(model: Model, column: str) -> bool:
    return column in model.compartments and model.compartments[column].infected


class TimePlot:
    """Draws on creation. Overlays then add to `plots`, `plot_of(column)` or `add_panel`.

    `interventions` are marked in place of the ensemble's own, which lag behind a mark that is being dragged.
    With `ahead`, the report is an earlier one: its equilibria get room but are not drawn, and `catch_up` follows.
    """

    def __init__(
        self,
        figure: Figure,
        ensemble: Ensemble,
        report: Report | None = None,
        options: TimeOptions | None = None,
        cursor: float | None = None,
        toggle: Callable[[str], object] | None = None,
        interventions: Sequence[Intervention] | None = None,
        *,
        ahead: bool = False,
    ) -> None:
        self._ahead = ahead
        self.pinned: list[tuple[Ensemble, str]] = []  # The pinned runs that an overlay has drawn, with their colours.
        self.figure, self.ensemble, self.report, self.cursor = figure, ensemble, report, cursor
        self.interventions = ensemble.scenario.interventions if interventions is None else interventions
        self.options, self.model = options or TimeOptions(), ensemble.scenario.model
        chosen = tuple(name for name in ensemble.columns if name in (self.options.columns or ()))
        self.columns = (chosen or usual_columns(self.model, ensemble.columns))[:MAX_COLUMNS]
        self._apart = [name for name in self.columns if not is_population(self.model, name)]  # Never on a shared axis.
        self._together = self.options.together and len(self._apart) < len(self.columns)
        infected = [name for name in self.columns if _is_infected(self.model, name)]
        self._main_column = "I" if "I" in infected else next(iter(infected), "")  # It gets the most room.
        self._phases = self._steady_phases()
        self._switching = ensemble.sample_regimes is not None
        self.noiseless = ensemble.dt is None and not ensemble.scenario.run.individuals  # All paths are the same.
        self._redundant_layers: frozenset[str] = frozenset()
        if self.noiseless:  # One line is enough: the median, or the deterministic curve if that is switched off.
            self._redundant_layers = _SPREAD | {"deterministic"} if "median" in self.options.layers else _SPREAD
        figure.share_x = True
        self._unit = self.model.unit[:1].upper() + self.model.unit[1:] or "Population"
        figure.y_label = "" if self._apart else self._unit
        self._plots = self._make_plots()
        self._add_keys(toggle)
        for draw in (self._draw_bands, self._draw_curves, self._draw_equilibria, self._draw_cursor):
            for column in self.columns:
                draw(self._plots[column], column)
        if self._switching and "samples" in self.options.layers:
            self._shade_regimes()
        self._name_interventions()

    @property
    def together(self) -> bool:
        """Whether all the populations share one plot."""
        return self._together

    @property
    def plots(self) -> list[Plot]:
        return self.figure.plots

    def plot_of(self, column: str) -> Plot | None:
        """None while that column is switched off."""
        return self._plots.get(column)

    def colour(self, column: str) -> str:
        return compartment_colour(self.model, column, self.figure.theme.dark)

    def add_panel(self, title: str = "", *, height: float = 1.0, beside: bool = False, any_sign: bool = False) -> Plot:
        """One more plot at the bottom, on the same time axis. With `any_sign` it is linear, and need not show 0."""
        plot = self.figure.plot(
            time_label(self.model), log_y=self.options.log and not any_sign, title=title, height=height, beside=beside
        )
        plot.x.range = (0.0, float(self.ensemble.times[-1]))
        if not any_sign:
            plot.y.include(0)
        plot.readout = self._readout
        self._mark_interventions(plot)
        return plot

    def catch_up(self, report: Report | None) -> bool:
        """Adds the equilibria of the ensemble's own report. False if that takes another legend, and so a new plot."""
        had_phases, self.report, self._ahead = bool(self._phases), report, False
        self._phases = self._steady_phases()
        for column in self.columns:
            self._draw_equilibria(self._plots[column], column)
        return had_phases == bool(self._phases)

    def _make_plots(self) -> dict[str, Plot]:
        plots, alone = {}, self._apart if self._together else self.columns
        if self._together:
            shared = self.add_panel(self._unit, height=_SHARED_HEIGHT) if self._apart else self.add_panel()
            plots = {column: shared for column in self.columns if column not in alone}
        across = 1 if len(alone) <= MAX_STACKED else math.ceil(len(alone) / _GRID_ROWS)
        for index, column in enumerate(alone):
            height = MAIN_PANEL_HEIGHT if column == self._main_column and across == 1 else 1
            title, is_apart = column_title(self.model, column), column in self._apart
            if self._apart and self.model.unit and not is_apart:
                title += f" ({self.model.unit})"
            plots[column] = self.add_panel(title, height=height, beside=index % across > 0, any_sign=is_apart)
            plots[column].title_colour = self.colour(column)
        return plots

    def _add_keys(self, toggle: Callable[[str], object] | None) -> None:
        theme = self.figure.theme
        samples = {
            "median": Key("", "line", theme.muted, 2.4),
            "inner": Key("", "fill", theme.muted, opacity=0.42),
            "outer": Key("", "fill", theme.muted, opacity=0.18),
            "samples": Key("", "line", theme.muted, 1.0, opacity=0.7),
            "deterministic": Key("", "line", theme.text, 1.6, "dashed"),
            "equilibria": Key("", "line", theme.muted, 1.3, "dotted"),
        }
        labels = dict(LAYERS)
        if self._switching:
            samples["samples"] = Key("", "line", theme.muted if self._together else theme.text, 1.2)
            labels |= {"samples": "One path, with its regimes", "deterministic": "Deterministic, average rates"}
        if self.noiseless:
            labels["median"] = "Every path (no noise)" if self.figure.style.live else "Without noise"
        for layer, key in (item for item in samples.items() if item[0] not in self._redundant_layers):
            if layer != "equilibria" or self._phases or (self.figure.style.live and not self.report):
                click = functools.partial(toggle, layer) if toggle else None
                off = layer not in self.options.layers
                self.figure.keys.append(replace(key, label=labels[layer], off=off, on_click=click))
        for column in (name for name in self.columns if self._together and name not in self._apart):
            self.figure.keys.append(Key(column_title(self.model, column), "line", self.colour(column), 3))

    def _draw_bands(self, plot: Plot, column: str) -> None:
        series = functools.partial(self.ensemble.series, column)
        with plot.until(self.cursor):
            for layer, low, high, opacity in (("outer", "q025", "q975", 0.15), ("inner", "q25", "q75", 0.25)):
                if layer in self.options.layers - self._redundant_layers:
                    edges, name = (series(low), series(high)), f"{column} {LAYERS[layer]}"
                    colour, cut = self.colour(column), self._goes_negative(column, edges[0])
                    plot.band(self.ensemble.times, *edges, colour, opacity=opacity, name=name, fit=not cut)
                    if cut:
                        plot.y.include(np.maximum(edges[1], 0))
                        self.figure.add_caution("Some paths go negative, so the bands continue below the axes.")

    def _goes_negative(self, column: str, lower_edge: np.ndarray) -> bool:
        """A negative population is a fault of the model, and the axes are not stretched to hold it."""
        return column in self.model.compartments and bool(self.ensemble.negative) and bool((lower_edge < 0).any())

    def _draw_curves(self, plot: Plot, column: str) -> None:
        ensemble, colour = self.ensemble, self.colour(column)
        layers = self.options.layers - self._redundant_layers
        if plot.y.log and not self._together and not ensemble.series(column, "det").any():
            plot.text(0, -math.inf, "A log scale cannot show 0", self.figure.theme.muted)
        with plot.until(self.cursor):
            if "samples" in layers and self._switching:  # Each path has regimes of its own, so only one is shown.
                ink = colour if self._together else self.figure.theme.text
                plot.line(
                    ensemble.times,
                    ensemble.samples[:, ensemble.index(column), :1],
                    ink,
                    width=1.2,
                    name=f"{column} path",
                )
            elif "samples" in layers:
                alone = not layers & {"outer", "inner"}  # Otherwise the axes stay on the bands, not on a stray path.
                paths = ensemble.samples[
                    :, ensemble.index(column), : _SHARED_SAMPLE_PATHS if self._together else SAMPLE_PATHS
                ]
                opacity = 0.75 if alone else 0.36
                plot.line(ensemble.times, paths, colour, width=0.9, opacity=opacity, name=f"{column} path", fit=alone)
            if "median" in layers:
                plot.line(ensemble.times, ensemble.series(column, "median"), colour, width=2.4, name=f"{column} median")
            if "deterministic" in layers:
                ink = colour if self._together and "median" not in layers else self.figure.theme.text
                curve = ensemble.series(column, "det")
                plot.line(ensemble.times, curve, ink, width=1.6, dash="dashed", name=f"{column} deterministic")

    def _draw_equilibria(self, plot: Plot, column: str) -> None:
        if "equilibria" not in self.options.layers:
            return
        colour = self.colour(column) if self._together else self.figure.theme.muted
        highest = float(self.ensemble.series(column, "det").max())
        several = any(sum(e.kind == "endemic" for e in report.equilibria) > 1 for _, _, report in self._phases)
        for start, end, equilibrium in self._equilibria():
            level = equilibrium.state.get(column, math.nan)
            if not math.isfinite(level) or (plot.y.log and level <= 0):
                continue
            near = equilibrium.stability == "stable" and level <= 2 * highest
            if near:
                plot.y.include(level)
            if self._ahead:
                continue
            plot.line([start, end], [level, level], colour, width=1.3, dash="dotted", fit=False)
            if column == self._main_column and not self._together and level > 0 and len(self._phases) <= _MOST_TITLES:
                say_unstable = several and equilibrium.stability == "unstable"
                name = f"{equilibrium.kind}, unstable" if say_unstable else equilibrium.kind
                plot.text(end, level, name, colour, anchor=(1, 1))

    def _equilibria(self) -> Iterator[tuple[float, float, Equilibrium]]:
        """Where a compartment is never refilled, or a state is neutral, the state at t = 0 picks it out of many.

        That says nothing about a later phase.
        """
        equations = self.ensemble.scenario.equations
        refilled = set(equations.compartments) <= {flow.target for flow in equations.flows}
        for start, end, report in self._phases:
            lasting = [e for e in report.equilibria if start == 0 or (refilled and e.stability != "neutral")]
            yield from ((start, end, equilibrium) for equilibrium in lasting)

    def _steady_phases(self) -> list[tuple[float, float, Report]]:
        """The stretches of the run over which the rates are constant."""
        if self.report is None:
            return []
        phases, t_end = self.report.phases or ((0.0, self.report),), float(self.ensemble.times[-1])
        ends = [*(time for time, _ in phases[1:]), t_end]
        return [
            (start, min(end, t_end), report)
            for (start, report), end in zip(phases, ends, strict=True)
            if start < t_end and is_steady(report.scenario.phases()[-1][1])
        ]

    def _shade_regimes(self) -> None:
        regimes, (starts, ends, visited) = self.ensemble.scenario.regimes, regime_stays(self.ensemble)
        for plot in self.plots:
            with plot.until(self.cursor):
                for index in range(len(regimes)):
                    stays = visited == index
                    plot.spans(starts[stays], ends[stays], regime_colour(index), opacity=_REGIME_OPACITY)
        for index, regime in enumerate(regimes):
            self.figure.keys.append(
                Key(f"Regime: {regime.name}", "fill", regime_colour(index), opacity=3 * _REGIME_OPACITY)
            )
        fastest = max(sum(regime.switches.values()) for regime in regimes)
        if fastest * self.ensemble.times[1] * _stride(self.ensemble) > _MISSED_SWITCHES:
            self.figure.add_caution("The shading shows the regime at each output time, so brief switches are missed.")

    def _mark_interventions(self, plot: Plot) -> None:
        """One that ends is shaded. Where two overlap, so does their shade."""
        ink = self.figure.theme.accent
        for change in self.interventions:
            if change.until is not None:
                plot.spans(change.time, change.until, ink, opacity=_INTERVENTION_OPACITY)
            for time in change.times:
                plot.vertical(time, ink, dash="dash-dot")

    def _name_interventions(self) -> None:
        ink, interventions = self.figure.theme.accent, self.interventions
        titles = [intervention_title(change) for change in interventions]
        in_legend = len(titles) == 1 and 0 < len(titles[0]) <= 2 * _LONGEST_TITLE  # There no curve runs through it.
        name = titles[0] if in_legend else "Intervention"
        if any(change.until is not None for change in interventions):
            self.figure.keys.append(Key(name, "fill", ink, opacity=2 * _INTERVENTION_OPACITY))
        elif interventions:
            self.figure.keys.append(Key(name, "line", ink, 1.3, "dash-dot"))
        tallest = self._plots.get(self._main_column, self.plots[0])
        gaps = (later.time - first.time for first, later in zip(interventions, interventions[2:], strict=False))
        is_crowded = len(interventions) > _MOST_TITLES or any(
            gap < _TITLE_SHARE * self.ensemble.times[-1] for gap in gaps
        )
        for number, change in enumerate(() if in_legend or is_crowded else interventions):
            title = intervention_title(change)
            title = title if len(title) <= _LONGEST_TITLE else _shortened(change)
            tallest.text(change.time, math.inf, title, ink, anchor=(0, -(number % 2)))  # On two levels.
            tallest.y.headroom = _TITLES_HEADROOM

    def _draw_cursor(self, plot: Plot, column: str) -> None:
        if self.cursor is None:
            return
        if column == self.columns[0] or column in self._apart or not self._together:
            plot.line([self.cursor] * 2, [-math.inf, math.inf], self.figure.theme.muted, width=1, fit=False)
        if "median" in self.options.layers:
            median = self.ensemble.series(column, "median")[self._row(self.cursor)]
            plot.points(self.cursor, median, self.colour(column), size=9, fit=False)

    def _row(self, time: float) -> int:
        last = len(self.ensemble.times) - 1
        return min(max(round(time / self.ensemble.times[-1] * last), 0), last)

    def _readout(self, time: float, _level: float) -> list[tuple[str, str]]:
        row, theme = self._row(time), self.figure.theme
        heading = (f"t = {number_text(self.ensemble.times[row], 6)}", theme.text)
        if self.noiseless:
            levels = {name: number_text(self.ensemble.series(name, "det")[row], 3) for name in self.columns}
            return [heading, *((f"{names.symbol(name)}  {level}", self.colour(name)) for name, level in levels.items())]
        return [heading, ("median (95% band), deterministic", theme.muted), *self._readings(row, self.columns)]

    def _readings(self, row: int, columns: Iterable[str]) -> Iterator[tuple[str, str]]:
        for column in columns:
            statistics = ("median", "q025", "q975", "det")
            median, low, high, det = (number_text(self.ensemble.series(column, s)[row], 3) for s in statistics)
            yield f"{names.symbol(column)}  {median} ({low} to {high}), {det}", self.colour(column)


def pin_layer(drawn: TimePlot) -> str:
    """A pinned run is drawn as one curve: the first of these kinds that the current run shows too."""
    return next((layer for layer in ("median", "deterministic", "samples") if layer in drawn.options.layers), "median")
