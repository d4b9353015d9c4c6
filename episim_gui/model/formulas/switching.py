"""Finds the times at which formulas in t switch, turn or change steeply, so that no solver steps over them.

The parts of a formula that depend on t alone are visited from the inside out, and sampled on one grid. Whatever is
found joins the grid. So the pulse step(cos(t) - 0.999999) is found however short it is, because the cosine's turning
point lies inside it.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, call, number, substitute, walk
from episim_gui.model.formulas.functions import FUNCTIONS, has_corner, is_periodic

MAX_SAMPLES = 4_000_000
_EVEN_SAMPLES = 1025
_LONGEST_ARC = math.pi / 8  # Of a sine's argument, between two samples.
_STEEP_SHARE = 0.3  # A function is steep between two samples if it changes by this share of its whole range.
_ROUNDING = 1e-12  # Relative. A smaller change is no change, and closer times are one time.
_HALVINGS = 44  # They take the gap between two even samples down to the last bit.

Curve = Callable[[np.ndarray], np.ndarray]


def landmarks(expressions: Iterable[Expr], values: Mapping[str, float], begin: float, end: float) -> np.ndarray:
    """Rising times strictly between `begin` and `end`. Between two of them the formulas are smooth and gentle in t.

    They are the times at which a function with a corner or a jump switches, the turning points, and enough times in a
    steep stretch to resolve it. `values` holds the parameters; any other name is a part of the state, and a
    switch that depends on the state is not found.
    """
    zeros = frozenset(key for key, value in values.items() if value == 0)
    parts = _timed_parts(tuple(expressions), frozenset(values), zeros)
    used = sorted({key for part in parts for key in part.names} - {"t"})
    return _landmarks(parts, tuple((key, values[key]) for key in used), begin, end) if parts else np.zeros(0)


def subdivided(times: np.ndarray, pieces: int | np.ndarray, longest: float = math.inf) -> np.ndarray:
    """The rising `times` with each gap cut into equal `pieces`, unless those would be longer than `longest`."""
    gaps = np.diff(times)
    counts = np.where(gaps < longest * pieces, pieces, 1).astype(np.int64)
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.append(np.repeat(times[:-1], counts) + place * np.repeat(gaps / counts, counts), times[-1:])


@functools.lru_cache(maxsize=64)
def _timed_parts(expressions: tuple[Expr, ...], parameters: frozenset[str], zeros: frozenset[str]) -> tuple[Expr, ...]:
    """The largest parts that depend on t and not on the state, less those that a parameter at 0 switches off."""
    expressions = tuple(substitute(expression, dict.fromkeys(zeros, ZERO)) for expression in expressions)

    def is_timed(node: Expr) -> bool:
        return node.names - parameters == {"t"}

    inner = [arg for node in walk(expressions) if not is_timed(node) for arg in node.args]
    return tuple(dict.fromkeys(filter(is_timed, [*expressions, *inner])))


@functools.lru_cache(maxsize=128)
def _landmarks(parts: tuple[Expr, ...], values: tuple[tuple[str, float], ...], begin: float, end: float) -> np.ndarray:
    search = _Search(dict(values), begin, end)
    with np.errstate(all="ignore"):
        for node in walk(parts):
            if "t" in node.names and _is_curved(node):
                search.visit(node)
        for part in parts:
            search.add_turning_points(part)
    found = np.union1d(search.found, [begin, end])
    found = found[:-1][np.diff(found) > _ROUNDING * end]  # The last of each cluster.
    found = found[found > begin + _ROUNDING * end]
    found.flags.writeable = False
    return found


def _is_curved(node: Expr) -> bool:
    """Whether it is more than a sum, a product or a division by a constant."""
    return node.op in FUNCTIONS or node.op == "^" or (node.op == "/" and "t" in node.args[1].names)


class _Search:
    def __init__(self, values: dict[str, float], begin: float, end: float) -> None:
        self._values, self._grid = values, np.linspace(begin, end, _EVEN_SAMPLES)
        self.found = np.zeros(0)

    def visit(self, node: Expr) -> None:
        if has_corner(node):
            margin = node.args[0] - node.args[1] if len(node.args) == 2 else node.args[0]
            if node.op == "floor":  # It jumps wherever sin(πx) changes its sign.
                self._sample_each_period(number(math.pi) * margin)
                margin = call("sin", number(math.pi) * margin)
            self.add_turning_points(margin, are_landmarks=False)
            self._add(self._crossings(margin))
            return
        for argument in node.args:
            self.add_turning_points(argument)
        if is_periodic(node):
            self._sample_each_period(node.args[0])
        else:
            self._resolve_steep_stretches(node)

    def add_turning_points(self, formula: Expr, *, are_landmarks: bool = True) -> None:
        slope = derivative(formula, "t")
        if "t" in slope.names:
            self._add(self._crossings(slope), are_landmarks=are_landmarks)

    def _add(self, times: np.ndarray, *, are_landmarks: bool = True) -> None:
        self._grid = np.union1d(self._grid, times)
        if are_landmarks:
            self.found = np.union1d(self.found, times)

    def _curve(self, formula: Expr) -> Curve:
        program = Program([formula])
        return lambda times: program.array({**self._values, "t": times}, times.shape)[0]

    def _crossings(self, formula: Expr) -> np.ndarray:
        """Where it passes from below 0 to 0 or above, or back: by bisection, all at once."""
        curve = self._curve(formula)
        above = curve(self._grid) >= 0
        gaps = np.flatnonzero(above[1:] != above[:-1])
        low, high, side = self._grid[gaps], self._grid[gaps + 1], above[gaps]
        for _ in range(_HALVINGS if len(gaps) else 0):
            middle = (low + high) / 2
            is_before = (curve(middle) >= 0) == side
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        return high

    def _sample_each_period(self, angle: Expr) -> None:
        arcs = np.nan_to_num(np.abs(np.diff(self._curve(angle)(self._grid))), posinf=0)
        pieces = np.maximum(np.ceil(arcs / _LONGEST_ARC), 1)
        _check_samples(pieces.sum())
        self._grid = subdivided(self._grid, pieces)

    def _resolve_steep_stretches(self, formula: Expr) -> None:
        """Halves each gap in which it is steep. Both ends of such a gap are landmarks, so nothing hides beside it."""
        curve = self._curve(formula)
        for _ in range(_HALVINGS):
            heights = curve(self._grid)
            finite = heights[np.isfinite(heights)]
            if not len(finite):
                return
            steep = np.abs(np.diff(heights)) > _STEEP_SHARE * np.ptp(finite) + _ROUNDING * np.abs(finite).max()
            gaps = np.flatnonzero(steep & (np.diff(self._grid) > _ROUNDING * self._grid[-1]))
            if not len(gaps):
                return
            low, high = self._grid[gaps], self._grid[gaps + 1]
            self._add(np.concatenate([low, (low + high) / 2, high]))
            _check_samples(len(self._grid))


def _check_samples(count: float) -> None:
    if count > MAX_SAMPLES:
        cause = "A rate swings or switches in time too often for a run this long."
        raise InputError(cause, "Shorten the run, or replace that rate with its average.")
