"""Gives values to the formulas of a `[theory]` table, for a stack of points."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from episim_gui.model.equations import Equations
from episim_gui.model.formulas.derivatives import derivative, directional
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, call, fold, name, number, rebuild, substitute, total
from episim_gui.model.lazy import lazy
from episim_gui.model.theorems import KERNELS, RANGES, STATES
from episim_gui.theory.arrays import Poll, boundary, poll
from episim_gui.theory.linear.fields import Values

# Shares of a range: one a decade near 0, where a supremum is often a limit, then evenly to its end.
_SAMPLES = np.concatenate([np.logspace(-24, -2, 23), np.linspace(0.03, 1, 17)])
_ZOOM = np.linspace(0, 1, 17)  # Shares of the gap between the best sample's neighbours.
_ZOOM_ROUNDS = 4
_PRECISION = 4e-16  # The relative error allowed to each operation: about two units in the last place.
_AT_ONCE = 128  # Points, when a range is searched.
Lookup = Callable[[Expr], Any]  # For start(…) and the like, the values in that state; for mass(E), the number.


class Formula:
    """Calls of states, kernels and ranges are cut out and worked out first; the rest is ordinary arithmetic."""

    def __init__(self, expression: Expr) -> None:
        self.calls: dict[str, Expr] = {}
        plain = fold([expression], self._cut_out)[0]
        self.calls = {key: node for key, node in self.calls.items() if key in plain.names}
        self.inputs = plain.names - self.calls.keys()
        self.arguments = {key: [Formula(arg) for arg in node.args] for key, node in self.calls.items()}
        self._plain, self._program = plain, Program([plain])
        self._last: dict[str, tuple[Any, Any]] = {}

    def _cut_out(self, node: Expr, args: list[Expr]) -> Expr:
        if node.op not in (*STATES, *KERNELS, *RANGES):
            return rebuild(node, args)
        self.calls[key := f"?{len(self.calls)}"] = node
        return name(key)

    def __call__(self, values: Values, lookup: Lookup, cancelled: Poll = None) -> Any:
        """A name that has no value makes the result NaN."""
        return self._program(self._inputs(values, lookup, cancelled))[0]

    def lower_bound(self, sign: int, values: Values, lookup: Lookup) -> tuple[Any, Any]:
        """(sign·value less its worst rounding error, that error), so that cancellation never passes for a peak."""
        value, error = self._with_error(self._inputs(values, lookup, None))
        error = np.where(np.isfinite(error), _PRECISION * error, 0.0)
        return sign * value - error, error

    @lazy
    def _with_error(self) -> Program:
        return Program([self._plain, fold([self._plain], _rounding)[0]])

    def _inputs(self, values: Values, lookup: Lookup, cancelled: Poll) -> dict[str, Any]:
        inputs = {key: values.get(key, math.nan) for key in self.inputs}
        for key, node in self.calls.items():
            if node.op in KERNELS:
                inputs[key] = lookup(node)
            elif node.op in STATES:
                inputs[key] = self.arguments[key][0]({**values, **lookup(node)}, lookup, cancelled)
            else:
                inputs[key] = self._range(key, values, lookup, cancelled)
        return inputs

    def _range(self, key: str, values: Values, lookup: Lookup, cancelled: Poll) -> Any:
        """The last answer is kept, because most sliders do not change what a search uses."""
        used = {name: values[name] for name in self.calls[key].names if name in values}
        if any(np.ndim(value) for value in used.values()):
            return _over_range(self.calls[key], self.arguments[key], used, lookup, cancelled)
        asked, answer = self._last.get(key, (None, None))
        if asked != used:
            answer = _search(self.calls[key], self.arguments[key], used, lookup)
            self._last[key] = used, answer
        return answer


@functools.lru_cache(maxsize=2048)
def formula(written: Expr, equations: Equations) -> Formula:
    """With the model's definitions written out, and slope(…) and at(…) worked out symbolically."""

    def worked_out(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "slope":
            return derivative(args[0], args[1].name)
        if node.op == "at":
            return substitute(args[0], {args[1].name: args[2]})
        return equations.definitions.get(node.name) or rebuild(node, args)

    return Formula(fold([written], worked_out)[0])


def _rounding(node: Expr, errors: list[Expr]) -> Expr:
    """A first-order bound on the node's rounding error, in units of the machine's precision."""
    if not node.args:
        return ZERO
    stand_ins = [name(f"?argument {i}") for i in range(len(node.args))]
    actual = {stand_in.name: arg for stand_in, arg in zip(stand_ins, node.args, strict=True)}
    carried = (
        substitute(directional(Expr(node.op, tuple(stand_ins)), {stand_in.name: number(1)}), actual) * error
        for stand_in, error in zip(stand_ins, errors, strict=True)
    )
    return total(call("abs", term) for term in [node, *carried] if term is not ZERO)


def _over_range(node: Expr, arguments: list[Formula], used: dict[str, Any], lookup: Lookup, cancelled: Poll) -> Any:
    """Searches once for each distinct set of the values that the call uses, a few sets at a time."""
    arrays = [key for key, value in used.items() if np.size(value) > 1]
    if not arrays or any(np.ndim(used[key]) > 1 for key in arrays) or len(used[arrays[0]]) <= _AT_ONCE:
        return _search(node, arguments, used, lookup)
    distinct, where = np.unique(np.array([used[key] for key in arrays]), axis=1, return_inverse=True)
    results = []
    for some in np.array_split(distinct, math.ceil(distinct.shape[1] / _AT_ONCE), axis=1):
        poll(cancelled)
        found = _search(node, arguments, used | dict(zip(arrays, some, strict=True)), lookup)
        results.append(np.broadcast_to(found, some.shape[1]))
    return np.concatenate(results)[where.ravel()]


def _search(node: Expr, arguments: list[Formula], values: Values, lookup: Lookup) -> Any:
    """A root by bisection; a supremum or infimum by sampling the range and zooming in on the best sample."""
    body, variable = arguments[0], node.args[1].name
    shape = np.broadcast_shapes((1,), *map(np.shape, values.values()))
    high = np.broadcast_to(arguments[2](values, lookup), shape)
    if node.op == "root":
        return _root(lambda x: body({**values, variable: x}, lookup) + 0 * x, high)
    sign = 1 if node.op == "sup" else -1
    nested = bool(body.calls) or len(shape) > 1  # The costs of nested searches multiply, so they do not zoom.
    places, best = np.multiply.outer(_SAMPLES, high), np.full(shape, -np.inf)
    for _ in range(1 if nested else _ZOOM_ROUNDS):
        bounds = body.lower_bound(sign, {**values, variable: places}, lookup)
        found, error = (a + 0 * places for a in bounds)  # One for each place, even if the body is constant.
        top = found.argmax(axis=0)[None]
        peak, peak_error = (np.take_along_axis(a, top, 0)[0] for a in (found, error))
        only_rounding = np.abs(peak) <= 2 * peak_error
        best = np.maximum(best, np.where(only_rounding, 0.0, peak))
        left, right = (np.take_along_axis(places, np.clip(top + i, 0, len(places) - 1), 0)[0] for i in (-1, 1))
        places = left + np.multiply.outer(_ZOOM, right - left)
    return sign * best


def _root(function: Callable[[np.ndarray], np.ndarray], high: np.ndarray) -> np.ndarray:
    """NaN unless the sign differs between the ends."""
    first, last = np.sign(function(high * _SAMPLES[0])), np.sign(function(high))
    return np.where(first * last <= 0, boundary(lambda x: np.sign(function(x)) != first, 0 * high, high), np.nan)
