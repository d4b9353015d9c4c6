"""Turns a formula of the file into one of the Equations: no definitions, no `lag`, no coloured parameters."""

import functools
from collections.abc import Mapping

from episim_gui.model.derive.definitions import expand
from episim_gui.model.equations import Lag, anchor, deviation
from episim_gui.model.errors import InputError, Key, blame, quoted
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, call, fold, name, rebuild, substitute, walk
from episim_gui.model.model import Model


def without_lags(formula: Expr) -> Expr:
    """What it comes to in a state that has always held."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return args[0] if node.op == "lag" else rebuild(node, args)

    return fold([formula], visit)[0]


class Lowering:
    def __init__(self, model: Model, definitions: Mapping[str, Expr]) -> None:
        self.model, self._definitions = model, definitions
        self.lags: dict[tuple[str, Expr], Lag] = {}  # All that have been met.
        self.white: list[str] = []
        self.coloured: dict[str, Expr] = {}  # Each one's present value.
        for p in model.parameters.values():
            if p.noise is not None and p.process == "white":
                self.white.append(p.name)
            elif p.noise is not None and self.expanded(p.noise, ("parameters", p.name, "noise")) is not ZERO:
                own, x = name(p.name), name(deviation(p.name))
                self.coloured[p.name] = own + x if p.process == "ou" else own * call("exp", x)
        self._states = {*model.compartments, *model.variables, *map(deviation, self.coloured)}
        self._anchors = {state: name(anchor(state)) for state in (*model.compartments, *model.variables)}

    def expanded(self, formula: Expr, key: Key) -> Expr:
        """With its definitions written out, and nothing else done."""
        return expand(self.model, formula, self._definitions, key)

    def __call__(self, formula: Expr, key: Key) -> Expr:
        expanded = self.expanded(formula, key)
        with blame(key=key):
            for node in walk([expanded]):
                if node.op == "lag":
                    self._check_lag(*node.args)
        return fold([expanded], functools.partial(self._lowered, key))[0]

    def constant(self, formula: Expr, key: Key) -> Expr:
        """A formula that must hold parameters alone."""
        expanded = without_lags(self.expanded(formula, key))
        for varying in sorted(expanded.names - self.model.parameters.keys()):
            raise InputError(f"This cannot depend on {quoted(varying)}.", "Use parameters and numbers.", key=key)
        return expanded

    def steady(self, formula: Expr, key: Key, what: str) -> Expr:
        """A formula that must hold parameters alone, and none that is noisy."""
        expanded = without_lags(self.expanded(formula, key))
        with blame(key=key):
            self._check_steady(expanded, what)
        return expanded

    def instant(self, formula: Expr, key: Key) -> Expr:
        """A formula that is read at single moments, at which white noise has no value."""
        lowered = self(formula, key)
        for parameter in (p for p in self.white if p in lowered.names):
            cause = f"{parameter} has white noise, which has no value at the moment of an event."
            raise InputError(cause, f'Give {parameter} process = "ou", or use another parameter here.', key=key)
        return lowered

    def _lowered(self, key: Key, node: Expr, args: list[Expr]) -> Expr:
        if node.op == "lag":
            formula, time = args
            past = {x: name(self._lag(x, time, key).symbol) for x in sorted(formula.names & self._states)}
            return substitute(formula, {**past, "t": TIME - time})
        if node.op == "equilibrium":
            at_rest = {lag.symbol: name(lag.state) for lag in self.lags.values()}
            at_mean = dict.fromkeys(map(deviation, self.coloured), ZERO)
            return substitute(substitute(args[0], at_rest), self._anchors | at_mean)
        return self.coloured.get(node.name, node) if node.op == "name" else rebuild(node, args)

    def _lag(self, state: str, time: Expr, key: Key) -> Lag:
        return self.lags.setdefault((state, time), Lag(f"{state}<{len(self.lags) + 1}", state, time, key))

    def _check_lag(self, formula: Expr, time: Expr) -> None:
        if any(node.op == "lag" for node in walk([formula, time])):
            raise InputError("One lag stands inside another.", "Add their times, as in lag(I, tau1 + tau2).")
        self._check_steady(time, "The length of a lag")
        for parameter in (p for p in self.white if p in formula.names):
            cause = f"{parameter} has white noise, which has no past value for a lag to look up."
            raise InputError(cause, f"Move it outside, as in {parameter}*lag(I, tau).")

    def _check_steady(self, formula: Expr, what: str) -> None:
        for varying in sorted(formula.names - self.model.parameters.keys()):
            raise InputError(f"{what} cannot depend on {quoted(varying)}.", "Use parameters and numbers.")
        for noisy in sorted(formula.names & {*self.white, *self.coloured}):
            raise InputError(f"{what} cannot depend on the noisy parameter {noisy}.", "Use one without noise.")
