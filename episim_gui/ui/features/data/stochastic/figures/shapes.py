"""Draws as bars and priors as curves, ready to be drawn. A worker makes them, since a prior's law needs scipy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episim_gui.model import names
from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.observations import REPORTED, Estimate
from episim_gui.model.posterior import Posterior, Prior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.inference.priors import beliefs, symbol

_BARS, _CURVE_POINTS = 28, 160
_LEFT_OFF = 0.002  # The share at either end that may lie beyond the plot.
_ROOM = 0.15  # Beside the bars, as a share of their range.
_LOG_FROM = 50.0  # A range whose ends differ by this factor has a log axis, unless it merely reaches down to 0.
_LOPSIDED = 10.0  # That is told by how many times its median the top of the range is.


@dataclass(frozen=True, eq=False)
class Span:
    """An axis. Densities are per unit of its length, so that areas are probabilities on a log axis too."""

    low: float
    high: float
    log: bool

    @classmethod
    def around(cls, low: float, median: float, high: float) -> "Span":
        log = low > 0 and high > _LOG_FROM * low and high > _LOPSIDED * median
        room = 0.0 if high > low else abs(low) / 10 or 1.0
        return cls(low - room, high + room, log)

    @classmethod
    def of(cls, draws: np.ndarray) -> "Span":
        return cls.around(*map(float, np.quantile(draws, [_LEFT_OFF, 0.5, 1 - _LEFT_OFF])))

    def widened(self, limits: tuple[float, float] = (-math.inf, math.inf)) -> "Span":
        if self.log:
            factor = (self.high / self.low) ** _ROOM
            return Span(max(self.low / factor, limits[0]), min(self.high * factor, limits[1]), True)
        room = _ROOM * (self.high - self.low)
        return Span(max(self.low - room, limits[0]), min(self.high + room, limits[1]), False)

    def points(self, count: int) -> np.ndarray:
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)


@dataclass(frozen=True, eq=False)
class Bars:
    edges: np.ndarray
    heights: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray, span: Span) -> "Bars":
        """Few different values, as of whole individuals, have a bar each."""
        values, edges = np.unique(draws), span.points(_BARS + 1)
        grain = float(np.diff(values).min()) if len(values) > 1 else 0.0
        if not span.log and grain > edges[1] - edges[0]:
            edges = np.arange(values[0] - grain / 2, values[-1] + grain, grain)
        elif not span.log and grain > (edges[1] - edges[0]) / _BARS:
            width = grain * round((edges[1] - edges[0]) / grain)
            edges = np.arange(values[values >= span.low][0] - grain / 2, span.high + width, width)
        widths = np.diff(np.log(edges) if span.log else edges)
        return cls(edges, np.histogram(draws, edges)[0] / widths / len(draws))


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    title: str
    brief: str  # The same, for a small panel.
    span: Span
    prior: tuple[np.ndarray, np.ndarray]  # Its density at these points.
    bars: Bars | None = None
    estimate: Estimate | None = None  # Of the bars, or without them of the prior. Unfinished draws have none.


def prior_shapes(scenario: Scenario) -> list[Shape]:
    """Raises InputError."""
    from episim_gui.studies.inference.laws import quantile

    shapes = []
    for one in beliefs(scenario):
        levels = np.array([_LEFT_OFF, 0.025, 0.5, 0.975, 1 - _LEFT_OFF])
        least, low, median, high, most = map(float, quantile(one.prior, one.limits, levels))
        span = Span.around(least, median, most).widened(one.limits)
        curve = _curve(one.prior, one.limits, span)
        shapes.append(Shape(one.name, *_titles(one.name, scenario), span, curve, None, Estimate(median, low, high)))
    return shapes


def posterior_shapes(scenario: Scenario, posterior: Posterior) -> list[Shape]:
    return [
        _shape(scenario, name, np.array(one.draws), one.prior, one.limits, Estimate(one.median, one.low, one.high))
        for name, one in posterior.marginals.items()
    ]


def unfinished_shapes(scenario: Scenario, draws: Mapping[str, np.ndarray]) -> list[Shape]:
    drawn = [one for one in beliefs(scenario) if len(draws.get(one.name, ()))] if draws else []
    return [_shape(scenario, one.name, draws[one.name].ravel(), one.prior, one.limits, None) for one in drawn]


def _shape(
    scenario: Scenario, name: str, draws: np.ndarray, prior: Prior, limits: tuple[float, float], at: Estimate | None
) -> Shape:
    span = Span.of(draws)
    wide = span.widened(limits)
    return Shape(name, *_titles(name, scenario), wide, _curve(prior, limits, wide), Bars.of(draws, span), at)


def _titles(name: str, scenario: Scenario) -> tuple[str, str]:
    title = symbol(name, scenario)
    if part := parts_of(scenario.interventions).get(name):
        rate = names.symbol(part.parameter)
        brief = {"time": "Start", "until": "End", "values": f"New {rate}", "scale": f"{rate} factor"}[part.key]
        return title, f"{brief} {part.place + 1}"
    return title, f"Share: {name.removeprefix(REPORTED)}" if name.startswith(REPORTED) else title


def _curve(prior: Prior, limits: tuple[float, float], span: Span) -> tuple[np.ndarray, np.ndarray]:
    from episim_gui.studies.inference.laws import density

    x = span.points(_CURVE_POINTS)[1:-1]  # At a limit the density may be infinite.
    return x, density(prior, limits, x) * (x if span.log else 1.0)
