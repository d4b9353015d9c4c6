"""Evaluates expressions on numbers or numpy arrays.

0/0 is 0, as incidences such as βSI/N intend for an empty population. Anything else that is
undefined gives NaN or infinity, silently: callers check the results that they use.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from episim_gui.model.formulas.expr import Expr, walk
from episim_gui.model.formulas.functions import FUNCTIONS


def _divide(a: Any, b: Any) -> Any:
    if b if isinstance(b, float) else isinstance(b, np.ndarray) and np.count_nonzero(b) == b.size:
        return a / b
    return np.where((a == 0) & (b == 0), 0.0, np.divide(a, b))[()]


_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "^": np.float_power,
    "neg": operator.neg,
}


def _operation(op: str) -> Callable[..., Any]:
    return _OPERATORS.get(op) or FUNCTIONS[op].evaluate


def _getter(places: list[int]) -> Callable[[list[Any]], Any]:
    """Picks these places from a list, as a sequence even if there is one."""
    return operator.itemgetter(*places) if len(places) > 1 else operator.itemgetter(slice(places[0], places[0] + 1))


class Program:
    """Several expressions, prepared once to be evaluated many times; shared parts are computed once."""

    def __init__(self, expressions: Iterable[Expr]) -> None:
        roots = list(expressions)
        nodes = walk(roots)
        slot = {node: i for i, node in enumerate(nodes)}
        self._start: list[Any] = [node.value for node in nodes]
        self._inputs = [(slot[node], node.name) for node in nodes if node.op == "name"]
        self._steps = [(slot[n], _operation(n.op), _getter([slot[a] for a in n.args])) for n in nodes if n.args]
        self._outputs = [slot[root] for root in roots]

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        """One result an expression. Arrays among the values broadcast against each other."""
        slots = self._start.copy()
        for i, name in self._inputs:
            slots[i] = values[name]
        with np.errstate(all="ignore"):
            for i, function, arguments in self._steps:
                slots[i] = function(*arguments(slots))
        return [slots[i] for i in self._outputs]

    def array(self, values: Mapping[str, Any], shape: tuple[int, ...] = ()) -> np.ndarray:
        """The results in one array of shape (expressions, *shape)."""
        results = np.empty((len(self._outputs), *shape))
        for i, result in enumerate(self(values)):
            results[i] = result
        return results


def evaluate(expression: Expr, values: Mapping[str, Any]) -> Any:
    return _program(expression)(values)[0]


@functools.lru_cache(maxsize=256)
def _program(expression: Expr) -> Program:
    return Program([expression])
