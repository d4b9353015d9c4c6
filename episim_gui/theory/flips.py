"""For each parameter alone, the values at which the verdict flips.

A scan of the parameter's span brackets each change of side, and bisection narrows the bracket. Where the exponent
has to be simulated, both are much coarser, and only some parameters are searched.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Parameter
from episim_gui.model.scenario import Scenario
from episim_gui.theory.analysis import UNSETTLED
from episim_gui.theory.arrays import Poll
from episim_gui.theory.grid import ThresholdGrid, points_at_once, threshold_grid
from episim_gui.theory.invasion import Invasion

# The scan.
_BATCHES = 12  # Of the threshold grid: the most that it may take.
_FEWEST_VALUES, _MOST_VALUES = 9, 49  # For each parameter.
_DEFAULT_SPAN = 4  # Times the present value, for a parameter that states no range.
_OCTAVES_BELOW, _OCTAVES_ABOVE = 4, 3  # How far the values that gather about the present one reach.
_STAND_IN_PARTS = 100  # A present value of 0 is replaced by one such part of the span.
_NEAR_ZERO, _LEAST_POSITIVE = 1e-6, 1e-9  # As shares of the span's upper end.
_LARGEST_VALUE = 1e30

# Bisection on exact exponents.
_PRECISION_BITS = 30
_PLAIN_HALVINGS = 12  # Instead, for a model so large that a round can try only one value in each bracket.
_MOST_BITS_A_ROUND = 5
_DIGITS = 8

# Bisection on simulated exponents.
_EFFORT = 1 / 16
_SIMULATED_VALUES, _SIMULATED_HALVINGS = 5, 4
_NOMINAL_EXPONENT = 1e-3  # Stands in where only the sign is known.
_FEW_INFECTED, _LARGE_MODEL = 2, 8  # Infected compartments.
_MOST_SIMULATED, _MOST_IN_A_LARGE_MODEL, _MOST_ALONG_POPULATION = 13, 2, 3  # Parameters.


@dataclass(frozen=True)
class Flips:
    values: Frozen[tuple[float, ...]]  # Only parameters that have some.
    approximate: bool  # Whether some came from simulated exponents.
    skipped: tuple[str, ...]  # Parameters that were not searched, because it would take too long.


@np.errstate(all="ignore")
def flips(scenario: Scenario, cancelled: Poll = None) -> Flips:
    """Searches each slider's span, widened to hold twice the present value. It can miss two that are close."""
    fixed, last = scenario.effect_at(np.inf).values, scenario.phases()[-1][1]
    wanted = [name for name in scenario.equations.parameters if name not in fixed]
    budget = _BATCHES * points_at_once(last)
    count = int(np.clip(budget // max(len(wanted), 1), _FEWEST_VALUES, _MOST_VALUES))
    searched = wanted[: max(budget // count, 1)]
    if not searched:
        return Flips(Frozen(), False, ())
    scans = np.array([_scan(_limited(scenario, name), scenario.values[name], count) for name in searched])
    search = _Search(scenario, cancelled)
    grid = search.along(searched, scans)
    # A value of 0 is no flip, and may leave no model at all, as a carrying capacity of 0 does.
    needs_simulation = (grid.needs_simulation & np.isnan(grid.side) & (scans != 0)).any(axis=1)
    exact = ~needs_simulation
    found = search.exact([*itertools.compress(searched, exact)], scans[exact], _signs(grid)[exact])
    rough = (grid.needs_simulation & np.isfinite(grid.exponent)).any(axis=1)
    approximate = any(found.get(name) for name in itertools.compress(searched, rough))
    if needs_simulation.any():
        for i in np.flatnonzero(needs_simulation)[: _most_simulated(last)]:
            if (places := search.simulated(searched[i], scans[i])) is not None:
                found[searched[i]] = places
                approximate |= bool(places)
    values = Frozen((name, found[name]) for name in wanted if found.get(name))
    return Flips(values, approximate, tuple(name for name in wanted if name not in found))


def _most_simulated(scenario: Scenario) -> int:
    """How many parameters there is time to search by simulation."""
    most = _MOST_IN_A_LARGE_MODEL if len(scenario.equations.infected) > _LARGE_MODEL else _MOST_SIMULATED
    invasion = Invasion(scenario)
    if invasion.needs_population_paths[0] or invasion.obstacle[0] == UNSETTLED:
        several = len(scenario.equations.infected) > _FEW_INFECTED
        if scenario.equations.delays or (several and scenario.equations.pulses):
            return 0
        return 1 if several else _MOST_ALONG_POPULATION
    return min(most, _MOST_ALONG_POPULATION) if invasion.environment.period is not None else most


def _limited(scenario: Scenario, name: str) -> Parameter:
    """A period or a reversion rate stays above 0, whatever its own limits allow."""
    return replace(scenario.model.parameters[name], limits=scenario.limits(name))


def _span(parameter: Parameter, value: float) -> tuple[float, float]:
    """The slider's range, widened to hold twice the present value, within the parameter's limits."""
    default = sorted((0.0, _DEFAULT_SPAN * value)) if value else (0.0, 1.0)
    low, high = parameter.range or default
    low = max(min(low, value, 2 * value), parameter.limits.low)
    high = min(max(high, 2 * value), parameter.limits.high)
    if parameter.limits.positive and low <= 0:
        low = max(low, high * _LEAST_POSITIVE)
    return low, high


def _scan(parameter: Parameter, value: float, count: int) -> np.ndarray:
    """Half the values are even across the span; the rest gather about the present value and towards 0."""
    low, high = _span(parameter, value)
    centre = value or high / _STAND_IN_PARTS
    gathered = [high * _NEAR_ZERO, *centre * 2 ** np.linspace(-_OCTAVES_BELOW, _OCTAVES_ABOVE, count // 2 - 2), value]
    even = np.linspace(low, high, count - len(gathered))
    return np.sort(np.clip([*even, *gathered], max(low, -_LARGEST_VALUE), min(high, _LARGEST_VALUE)))


def _signs(grid: ThresholdGrid) -> np.ndarray:
    """A mark belongs where the exponent is 0, and not at the edge of its error."""
    return np.where((grid.side == 0) & (grid.exponent_error > 0), np.sign(grid.exponent), grid.side)


def _crossings(side: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of places with opposite sides, and nothing but the threshold itself between them."""
    return [(i, j) for i, j in itertools.pairwise(np.flatnonzero(side != 0).tolist()) if side[i] * side[j] < 0]


@dataclass(frozen=True)
class _Search:
    scenario: Scenario
    cancelled: Poll

    def along(self, names: list[str], rows: np.ndarray, effort: float = 0.0) -> ThresholdGrid:
        """Each row of values is tried for its own parameter, with the others as they are."""
        varied = {n: np.where(np.array(names)[:, None] == n, rows, self.scenario.values[n]) for n in set(names)}
        return threshold_grid(self.scenario, varied, effort=effort, theorems=False, R0=False, cancelled=self.cancelled)

    def exact(self, names: list[str], scans: np.ndarray, sides: np.ndarray) -> dict[str, tuple[float, ...]]:
        """Bisects all the brackets at once. Each round cuts them into as many pieces as one batch has room for."""
        found: dict[str, tuple[float, ...]] = dict.fromkeys(names, ())
        brackets = [
            (name, scan[i], scan[j], side[i])
            for name, scan, side in zip(names, scans, sides, strict=True)
            for i, j in _crossings(side)
        ]
        if not brackets:
            return found
        owners, *columns = zip(*brackets, strict=True)
        low, high, low_side = np.array(columns)
        bits = int(np.clip(np.log2(points_at_once(self.scenario.phases()[-1][1]) / len(owners)), 1, _MOST_BITS_A_ROUND))
        width, cuts = high - low, np.arange(1, 2**bits)
        for _ in range(_PRECISION_BITS // bits if bits > 1 else _PLAIN_HALVINGS):
            width = width / 2**bits
            rows = low[:, None] + np.outer(width, cuts)
            side = _signs(self.along(list(owners), rows))
            # Values that leave the rates no long run do so for their whole batch, and must not move the other marks.
            for i in np.flatnonzero(np.isnan(side).all(axis=1)) if len(owners) > 1 else ():
                side[i] = _signs(self.along([owners[i]], rows[i, None]))[0]
            cuts_before_flip = np.cumprod(side == low_side[:, None], axis=1).sum(axis=1)
            low = low + width * cuts_before_flip
        for name, value, precision in zip(owners, low + width / 2, width, strict=True):
            if abs(value) > precision:  # A rate of exactly 0 is no flip.
                found[name] += (float(f"{value:.{_DIGITS}g}"),)
        return found

    def simulated(self, name: str, scan: np.ndarray) -> tuple[float, ...] | None:
        """None if no flip was found and part of the span could not be simulated."""
        even = np.linspace(scan[0], scan[-1], _SIMULATED_VALUES)
        places = np.unique([*even, self.scenario.values[name], scan[1]])
        exponents = self._exponents(name, places)
        # A rate of exactly 0 is no flip.
        brackets = [[i, j] for i, j in _crossings(np.sign(exponents)) if places[i] or places[j] > _NEAR_ZERO * scan[-1]]
        found = [self._zero(name, places[ends], exponents[ends]) for ends in brackets]
        if finite := tuple(value for value in found if np.isfinite(value)):
            return finite
        return None if found or np.isnan(exponents).any() else ()

    def _zero(self, name: str, ends: np.ndarray, exponents: np.ndarray) -> float:
        """A few halvings of the bracket, and then linear interpolation."""
        for _ in range(_SIMULATED_HALVINGS):
            middle = self._exponents(name, ends.mean(keepdims=True))[0]
            replaced = 1 if middle * exponents[0] <= 0 else 0
            ends[replaced], exponents[replaced] = ends.mean(), middle
        return float(ends[0] + (ends[1] - ends[0]) * exponents[0] / (exponents[0] - exponents[1]))

    def _exponents(self, name: str, values: np.ndarray) -> np.ndarray:
        grid = self.along([name], values[None], _EFFORT)
        return np.where(np.isfinite(grid.exponent[0]), grid.exponent[0], grid.side[0] * _NOMINAL_EXPONENT)
