"""The exact long-run law of a compartment, where the model reduces to dX = a(X) dt + b(X) dB.

Paths stay between the two nearest points at which the noise vanishes. If neither end attracts them and
the speed measure exp(∫2a/b²)/b² has a finite mass, that measure is the stationary law (Karlin and Taylor,
1981, chapter 15). Otherwise no density is given, with the reason.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.model import names
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import boundary
from episim_gui.theory.reduction import Reduced, long_run_totals, population

_NODES = 8001
_NEGLIGIBLE = 40.0  # In the density's logarithm, below its peak.
_FLAT = 1e-6  # A slope of a logarithm that counts as none.
_ROUNDING = 1e-9  # Relative.

# How far the chart's grid reaches. Floats come far nearer to 0 than to any other end.
_REACH, _REACH_TOWARDS_ZERO = 22.0, 60.0
_MOST_REFINEMENTS = 5
_SAME_SHARE = 1e-3  # The most that the cumulative laws on two grids may differ by.
_COMPARED_EVERY = 8  # Nodes.

# The search for where the noise vanishes. All are multiples of the population's size.
_NUDGE = 1e-6  # Moves a start off an end.
_NEARBY = 1e-3  # Where the noise is measured for comparison.
_ANY_NOISE_PROBES = np.linspace(0.01, 1.99, 64)
_STRONGEST_NOISE_PROBES = np.linspace(0.01, 0.99, 16)
_SIGN_PROBES = np.geomspace(1e-7, 1e7, 700)
_MOST_ROOTS = 50

_TOO_ROUGH = "The stationary density could not be worked out accurately for these rates."


@dataclass(frozen=True)
class Chart:
    """A change of variable from x, between `low` and `high`, to u on the whole line.

    It is the logit between two finite ends, the logarithm from one, and arcsinh with none. Powers of x near an end
    then become exponentials in u.
    """

    low: float
    high: float
    size: float  # The scale of x, where an end is infinite.

    @property
    def span(self) -> tuple[float, float]:
        """As near each end as rounding allows."""
        return -(_REACH_TOWARDS_ZERO if self.low == 0 else _REACH), _REACH

    def value(self, u: np.ndarray) -> np.ndarray:
        if math.isfinite(self.high - self.low):
            return self.low + (self.high - self.low) / (1 + np.exp(-u))
        if math.isfinite(self.low):
            return self.low + self.size * np.exp(u)
        if math.isfinite(self.high):
            return self.high - self.size * np.exp(-u)
        return self.size * np.sinh(u)

    def place(self, x: np.ndarray) -> np.ndarray:
        """The inverse of `value`; infinite at the ends and beyond."""
        if math.isinf(self.low) and math.isinf(self.high):
            return np.arcsinh(x / self.size)
        above, below = self._gaps(x)
        return np.log(above) - np.log(below)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """dx/du."""
        if math.isinf(self.low) and math.isinf(self.high):
            return np.hypot(x, self.size)
        above, below = self._gaps(x)
        return above * below / (self.high - self.low if math.isfinite(self.high - self.low) else self.size)

    def _gaps(self, x: np.ndarray) -> list[np.ndarray]:
        """The distance to each end, with `size` for an infinite one."""
        return [np.where(np.isinf(gap), self.size, np.maximum(gap, 0)) for gap in (x - self.low, self.high - x)]


@dataclass(frozen=True)
class StationaryLaw:
    """Held on an even grid in the chart, with exponential tails beyond it."""

    chart: Chart
    grid: np.ndarray
    logs: np.ndarray  # Of the density in the chart.
    taken_from: float | None = None  # If set, this is the law of that total minus the charted compartment.

    @np.errstate(all="ignore")
    def density(self, x: np.ndarray) -> np.ndarray:
        own = self._charted(x)
        u = self.chart.place(own)
        return np.where(np.isfinite(u), np.exp(self._log_at(u)) / self.chart.jacobian(own), 0.0)

    @np.errstate(all="ignore")
    def share_below(self, x: np.ndarray) -> np.ndarray:
        u, (rise, fall) = self.chart.place(self._charted(x)), self._tail_slopes
        height = np.exp(self._log_at(u))
        inside = np.interp(u, self.grid, self._accumulated(np.exp(self.logs)))
        share = np.select([u < self.grid[0], u > self.grid[-1]], [height / rise, 1 - height / fall], inside)
        return share if self.taken_from is None else 1 - share

    @property
    def mean(self) -> float:
        """Not finite where a tail is too heavy."""
        weighted = self.chart.value(self.grid) * np.exp(self.logs)
        mean = float(np.trapezoid(weighted, self.grid))
        ends = self.chart.low, self.chart.high
        for end, at_end, decay in zip(ends, weighted[[0, -1]], self._tail_slopes, strict=True):
            if math.isinf(end):  # x itself grows outwards, so the weighted tail falls more slowly.
                decay -= 1
            elif end == 0:
                decay += 1
            mean += float(at_end) / decay if decay > _FLAT else end
        return float(self._charted(np.array(mean)))

    @property
    def log_mass(self) -> float:
        heights = np.exp(self.logs - self.logs.max())
        return float(self.logs.max() + np.log(self._accumulated(heights)[-1] + heights[-1] / self._tail_slopes[1]))

    @property
    def _tail_slopes(self) -> tuple[float, float]:
        """How fast the logarithm falls outwards at each end."""
        rise, fall = (self.logs[[1, -2]] - self.logs[[0, -1]]) / (self.grid[1] - self.grid[0])
        return max(float(rise), _FLAT), max(float(fall), _FLAT)

    def _charted(self, x: np.ndarray) -> np.ndarray:
        """Turns the compartment's value into the charted compartment's, or back."""
        return np.asarray(x, float) if self.taken_from is None else self.taken_from - np.asarray(x, float)

    def _log_at(self, u: np.ndarray) -> np.ndarray:
        rise, fall = self._tail_slopes
        beyond = rise * np.maximum(self.grid[0] - u, 0) + fall * np.maximum(u - self.grid[-1], 0)
        return np.interp(u, self.grid, self.logs) - beyond

    def _accumulated(self, heights: np.ndarray) -> np.ndarray:
        """The mass up to each node: the lower tail, and then the trapezoidal rule."""
        cells = np.diff(self.grid) * (heights[1:] + heights[:-1]) / 2
        return np.cumsum(np.append(heights[0] / self._tail_slopes[0], cells))


@np.errstate(all="ignore")
def stationary_law(scenario: Scenario, compartment: str) -> StationaryLaw | str:
    """The law under the last phase's rates, or else the reason why there is none to give."""
    if reason := _obstacle(scenario):
        return reason
    totals, infected = long_run_totals(scenario), scenario.equations.infected
    total = next((t for t in totals if compartment in t.members and len(t.members) > 1), None)
    # Beside a rare infection, the rates of its complement are lost in rounding.
    pair = total.members if total and len(total.members) == 2 else ()
    charted = next((name for name in (compartment, *pair) if name in infected), compartment)
    line = Reduced(scenario.phases()[-1][1], [charted], totals, noise=True)
    if not line.self_contained:
        return "No exact density is known: this compartment depends on others, so one equation cannot describe it."
    law = _law_on(line, scenario.start[charted], total.level if total else None, population(scenario))
    if isinstance(law, str) or total is None or charted == compartment:
        return law
    return replace(law, taken_from=total.level)


def _obstacle(scenario: Scenario) -> str:
    equations = scenario.equations
    if scenario.run.individuals:
        return "No exact density is drawn: it leaves out the chance of individuals in a finite population."
    if scenario.regimes or equations.uses_time:
        return "The rates keep changing, so no exact density is drawn."
    if kinds := equations.extensions:
        return f"The exact density is for Itô white noise alone, so none is drawn with {' and '.join(kinds)}."
    if equations.delays or equations.anchored:
        return "No exact density is known with a delay, or with noise centred on an equilibrium."
    return ""


def _law_on(line: Reduced, start: float, total: float | None, size: float) -> StationaryLaw | str:
    name, size = names.symbol(line.kept[0]), total or size
    if not line(size * _ANY_NOISE_PROBES)[1:].any():
        return f"No noise moves {name}, so it has no stationary density."
    if not line(np.array([start])).any() and (start == 0 or total is None):
        return f"{name} stays where it starts, so it has no stationary density."
    chart = _chart(line, min(start, total * (1 - _NUDGE)) if total else start, total, size)
    grid = np.linspace(*chart.span, _NODES)
    steps, weights = _speed_measure(line, chart, grid)
    if not np.isfinite(steps).all() or not np.isfinite(weights).all():
        return _TOO_ROUGH
    for end, repels in zip((chart.low, chart.high), _repelling(chart, grid, steps, weights), strict=True):
        if not repels:
            fate = f"reach {end:.4g} or come ever closer to it" if math.isfinite(end) else "run away to infinity"
            return f"No stationary density is drawn: paths of {name} {fate}."
    return _refined(line, chart, grid) or _TOO_ROUGH


def _chart(line: Reduced, start: float, total: float | None, size: float) -> Chart:
    """Of the interval that holds the start, between the nearest points at which the noise vanishes."""
    edges = [x for x in (0.0, total) if x is not None and _noise_vanishes(line, x, size)]
    roots = [x for x in _noise_roots(line, size) if all(abs(x - edge) > _ROUNDING * size for edge in edges)]
    ends = np.array([*edges, *roots])
    if (abs(ends - start) < _ROUNDING * size).any():  # The drift decides which side of this end the paths take.
        start += _NUDGE * size * np.sign(line(np.array([start]))[0, 0])
    return Chart(ends[ends < start].max(initial=-np.inf), ends[ends > start].min(initial=np.inf), size)


def _noise_vanishes(line: Reduced, x: float, size: float) -> bool:
    inwards = (_NEARBY if x == 0 else -_NEARBY) * size
    here, nearby = np.abs(line(np.array([x, x + inwards]))[1:]).sum(axis=0)
    return bool(here <= _ROUNDING * nearby)


def _noise_roots(line: Reduced, size: float) -> list[float]:
    """Where the strongest noise term changes sign and the others vanish with it."""
    probes = size * np.concatenate([-_SIGN_PROBES[::-1], _SIGN_PROBES])
    term = 1 + int(np.abs(line(size * _STRONGEST_NOISE_PROBES)[1:]).sum(axis=1).argmax())
    signs = np.sign(line(probes)[term])
    before = np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != 0))[:_MOST_ROOTS]
    roots = boundary(lambda x: np.sign(line(x)[term]) != signs[before], probes[before], probes[before + 1])
    return [x for x in roots.tolist() if _noise_vanishes(line, x, size)]


def _speed_measure(line: Reduced, chart: Chart, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """∫2a/b² dx over each cell, by Simpson's rule, and at each node the logarithm of (dx/du)/b²."""
    x = chart.value(np.linspace(grid[0], grid[-1], 2 * len(grid) - 1))
    drift, *terms = line(x)
    weight = chart.jacobian(x) / np.square(terms).sum(axis=0)
    slope = 2 * drift * weight
    return (slope[:-2:2] + 4 * slope[1::2] + slope[2::2]) * (grid[1] - grid[0]) / 6, np.log(weight[::2])


def _repelling(chart: Chart, grid: np.ndarray, steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Feller's test. For each end, whether the speed measure falls away towards it while the scale measure does not."""
    inwards = np.array([1, -1]) / (grid[1] - grid[0])
    speed = (steps + np.diff(weights))[[0, -1]] * inwards
    scale = (np.diff(np.log(chart.jacobian(chart.value(grid)))) - steps)[[0, -1]] * inwards
    return (speed > _FLAT) & (scale < _FLAT)


def _tabulated(line: Reduced, chart: Chart, grid: np.ndarray) -> StationaryLaw:
    """The speed measure on this grid, scaled to a mass of 1."""
    steps, weights = _speed_measure(line, chart, grid)
    middle = len(steps) // 2  # Summed outwards, because the steps at the ends can be huge.
    logs = np.concatenate([-np.cumsum(steps[:middle][::-1])[::-1], [0], np.cumsum(steps[middle:])]) + weights
    law = StationaryLaw(chart, grid, logs)
    return replace(law, logs=logs - law.log_mass)


def _refined(line: Reduced, chart: Chart, grid: np.ndarray) -> StationaryLaw | None:
    """Narrows the grid until the mass fills half of it. None unless a grid with other nodes gives the same law."""
    for _ in range(_MOST_REFINEMENTS):
        law = _tabulated(line, chart, grid)
        held = np.flatnonzero(law.logs > law.logs.max() - _NEGLIGIBLE)
        if not len(held):
            return None
        if held[-1] - held[0] > _NODES // 2:
            x = chart.value(grid[::_COMPARED_EVERY])
            other = _tabulated(line, chart, np.linspace(grid[0], grid[-1], 2 * _NODES // 3))
            return law if np.abs(law.share_below(x) - other.share_below(x)).max() < _SAME_SHARE else None
        grid = np.linspace(grid[max(held[0] - 2, 0)], grid[min(held[-1] + 2, _NODES - 1)], _NODES)
    return None
