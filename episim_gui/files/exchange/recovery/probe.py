"""Compares formulas by their values at seeded random points, where two agree only if they are the same formula."""

import graphlib
import zlib
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from episim_gui.files.exchange.recovery.system import ImportedSystem
from episim_gui.model.derive.definitions import MAX_EXPANDED_SIZE
from episim_gui.model.equations import anchor
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import Program, evaluate
from episim_gui.model.formulas.expr import ONE, TIME, TWO, Expr, call, fold, name, number, rebuild, substitute
from episim_gui.model.formulas.functions import has_corner

POINTS = 8
_RANGE = (0.2, 0.9)
_RELATIVE_ERROR = 1e-10
_NAMES_SHOWN = 12  # Of a circle of definitions.
_LONG_TIME = number(100)  # It keeps what stands in for the past near the present.
_PAST = name("<past>")  # No model can have this name.


class _RandomValues(dict[str, np.ndarray]):
    def __missing__(self, key: str) -> np.ndarray:
        self[key] = np.random.default_rng(zlib.crc32(key.encode())).uniform(*_RANGE, POINTS)
        return self[key]


class Probe:
    """Evaluates the formulas of one system, definitions and lags included."""

    def __init__(self, system: ImportedSystem) -> None:
        self.states = tuple(state.name for state in system.states)
        self.values = {parameter.name: parameter.value for parameter in system.parameters}
        self.written = system.definitions
        self._definitions: dict[str, Expr] = {}
        self._random = _RandomValues()
        self._plain: dict[Expr, Expr] = {}
        self._samples: dict[Expr, np.ndarray] = {}
        for key in in_order_of_use(system.definitions):
            self._definitions[key] = self.plain(system.definitions[key])

    def plain(self, formula: Expr) -> Expr:
        """With its definitions written out, and with arithmetic that stands in for the past and for equilibria."""
        if formula not in self._plain:
            self._plain[formula] = fold([formula], self._plain_node)[0]
            if self._plain[formula].size > MAX_EXPANDED_SIZE * len(self.states):
                cause = f"With its definitions written out, a formula has over {MAX_EXPANDED_SIZE:,} parts."
                raise InputError(cause, "Simplify it.")
        return self._plain[formula]

    def states_in(self, formula: Expr) -> frozenset[str]:
        return self.plain(formula).names.intersection(self.states)

    def sample(self, formula: Expr) -> np.ndarray:
        """Values by which to compare it. No switch hides a part of it, whenever that switch would act."""
        if formula not in self._samples:
            smooth = fold([self.plain(formula)], _without_corners)
            self._samples[formula] = Program(smooth).array(self._random, (POINTS,))[0]
        return self._samples[formula]

    def is_zero_without(self, formula: Expr, empty: Iterable[str]) -> bool:
        """Whether it is 0 when these states are, at any time and with any parameters."""
        plain = self.plain(formula)
        opened = fold([plain], lambda node, args: _open_switch(node, args, self.states))[0]
        values = {key: self._random[key] for key in plain.names} | dict.fromkeys(empty, np.zeros(POINTS))
        return not np.any(np.nan_to_num(evaluate(opened, values)))

    def can_leave(self, rate: Expr, source: str) -> bool:
        """Whether a model file allows it as an outflow: it stops when its source is empty, or comes from the past."""
        return self.is_zero_without(rate, [source]) or _PAST.name in self.plain(rate).names

    def at_own_values(self, formula: Expr) -> np.ndarray:
        """With the parameters that the system came with, at random states."""
        plain = self.plain(formula)
        return np.asarray(evaluate(plain, {key: self.values.get(key, self._random[key]) for key in plain.names}))

    def _plain_node(self, node: Expr, args: list[Expr]) -> Expr:
        if node.op == "lag":
            return substitute(args[0], {s: earlier(name(s), args[1]) for s in self.states} | {"t": TIME - args[1]})
        if node.op == "equilibrium":
            return substitute(args[0], {state: name(anchor(state)) for state in self.states})
        return self._definitions.get(node.name) or rebuild(node, args)


def earlier(state: Expr, delay: Expr) -> Expr:
    """Stands in for a state's past. It differs with the delay, lags of lags add up, and it is 0 where the state is."""
    return state * call("exp", delay * _PAST / _LONG_TIME)


def agree(left: np.ndarray, right: np.ndarray, scale: np.ndarray | float = 0.0) -> bool:
    """`scale` is the size of any terms that cancelled in them. Points at which both are undefined do not count."""
    with np.errstate(invalid="ignore"):
        is_close = np.abs(left - right) <= _RELATIVE_ERROR * (np.abs(left) + scale)
    return bool(np.all(np.where(np.isfinite(left), is_close, ~np.isfinite(right))))


def in_order_of_use(definitions: Mapping[str, Expr]) -> list[str]:
    uses = {key: sorted(formula.names & definitions.keys()) for key, formula in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " uses ".join(quoted(key) for key in error.args[1][::-1][:_NAMES_SHOWN])
        raise InputError(f"The definitions are circular: {circle}.", "Write one of them without the others.") from None


def _without_corners(node: Expr, args: list[Expr]) -> Expr:
    """A switch becomes a smooth function of its own, and a root or a logarithm takes the size of its argument."""
    if has_corner(node):
        phase = number(zlib.crc32(node.op.encode()) % 100)
        return TWO + call("sin", sum(args, phase)) * call("cos", args[0] * args[-1])
    if node.op == "log1p":
        return Expr("log", (call("abs", ONE + args[0]),))
    if node.op in ("log", "sqrt") or (node.op == "^" and (args[1].op != "number" or args[1].value % 1)):
        return Expr(node.op, (call("abs", args[0]), *args[1:]))
    return rebuild(node, args)


def _open_switch(node: Expr, args: list[Expr], states: Collection[str]) -> Expr:
    """A switch that no state works could be on or off, so it is taken as partly on."""
    return _without_corners(node, args) if has_corner(node) and node.names.isdisjoint(states) else rebuild(node, args)
