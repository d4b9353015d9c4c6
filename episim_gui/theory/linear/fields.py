"""Formulas of the state with their slopes, for a stack of points."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.events import Pulse
from episim_gui.model.formulas.derivatives import directional
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, total
from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import finite
from episim_gui.theory.restated import is_mean_effect

Values = Mapping[str, Any]  # Each a number, or an array with one entry a point.

_FEW_POINTS = 16  # Below this, the overhead of tensordot is its whole cost.


def pulse_flag(pulse: Pulse) -> str:
    """The name of a value that is 1 in a setting that stands for this pulse, and otherwise 0."""
    return f"%{pulse.name} now"


def stratonovich_correction(equations: Equations) -> tuple[Expr, ...]:
    """By state. It is all that noise adds to the mean drift, as theory takes every jump to be compensated."""
    return equations.net(term for term in equations.noise_drift if not is_mean_effect(term, equations))


class Differentiable:
    """Formulas and their slopes with respect to `variables`.

    One directional derivative is evaluated along every axis at once, so that preparing it costs no
    more for a hundred compartments than for one.
    """

    def __init__(self, formulas: Iterable[Expr], variables: Sequence[str]) -> None:
        self.formulas = tuple(formulas)
        self.names = frozenset[str]().union(*(formula.names for formula in self.formulas))
        self._axes = dict(zip((f"'{v}" for v in variables), np.eye(len(variables))[:, :, None], strict=True))
        direction = {variable: name(f"'{variable}") for variable in variables}
        self._values = Program(self.formulas)
        self._slopes = Program(directional(formula, direction) for formula in self.formulas)

    def __call__(self, values: Values, size: int) -> np.ndarray:
        """By point, then formula."""
        return self._values.array(values, (size,)).T

    def slopes(self, values: Values, size: int) -> np.ndarray:
        """By point, formula and variable."""
        return self._slopes.array({**values, **self._axes}, (len(self._axes), size)).transpose(2, 0, 1)


class NetFlow:
    """The net effect of some flows on some compartments."""

    def __init__(self, flows: Sequence[Transfer], compartments: Sequence[str]) -> None:
        self.rates = Differentiable((flow.rate for flow in flows), compartments)
        signs = [[(flow.target == c) - (flow.source == c) for flow in flows] for c in compartments]
        self.signs = np.array(signs, float).reshape(len(compartments), len(flows))

    def __call__(self, values: Values, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(drift, Jacobian, turnover). The turnover is the size of the terms that cancel at an equilibrium."""
        rates, slopes = self.rates(values, len(state)), self.rates.slopes(values, len(state))
        # An empty compartment under a fractional power has no slope, but the flow through it is plainly 0.
        slopes = finite(slopes)
        sizes = np.abs(rates) + np.einsum("pfc,pc->pf", np.abs(slopes), np.abs(state))
        if len(state) < _FEW_POINTS:
            jacobian = self.signs @ slopes
        else:
            jacobian = np.tensordot(self.signs, slopes, (1, 1)).transpose(1, 0, 2)
        return rates @ self.signs.T, jacobian, sizes @ np.abs(self.signs).T


class Subsystem:
    """What is needed to linearise some states. Slopes are taken along those, and then along their lags."""

    def __init__(self, equations: Equations, compartments: Sequence[str]) -> None:
        self.equations, self.rows = equations, [equations.states.index(c) for c in compartments]
        self.compartments = tuple(compartments)
        self.delays = [delay for delay in equations.delays if delay.source in compartments]
        self.lags = [lag for lag in equations.lags if lag.state in compartments]
        self.axes = (*compartments, *(lag.symbol for lag in self.lags))
        drift = [*(equations.drift[i] for i in self.rows), *(delay.inflow for delay in self.delays)]
        self.drift = Differentiable(drift, self.axes)
        self.noise = Differentiable((column[i] for column in equations.diffusion for i in self.rows), self.axes)

    @lazy
    def correction(self) -> Differentiable | None:
        """Stratonovich's, for each formula of `drift`. What it adds to a delay's holder waits there like any entry."""
        if self.equations.calculus != "stratonovich":
            return None
        by_state = dict(zip(self.equations.states, stratonovich_correction(self.equations), strict=True))
        states = (*self.compartments, *(delay.source for delay in self.delays))
        return Differentiable((by_state[state] for state in states), self.axes)

    @lazy
    def jump_rates(self) -> Program:
        return Program(jump.rate for jump in self.equations.jumps)

    @lazy
    def jumps(self) -> Differentiable:
        """By jump, then state: what it adds."""
        changes = (jump.changes.get(state, ZERO) for jump in self.equations.jumps for state in self.compartments)
        return Differentiable(changes, self.axes)

    @lazy
    def pulse(self) -> Differentiable | None:
        """By state: what the flagged pulse adds. None if no pulse changes these states."""
        pulses = self.equations.pulses
        added = [total(name(pulse_flag(p)) * p.changes.get(state, ZERO) for p in pulses) for state in self.compartments]
        return Differentiable(added, self.axes) if any(amount is not ZERO for amount in added) else None

    @lazy
    def names(self) -> frozenset[str]:
        """All that these states' equations use."""
        names = self.drift.names | self.noise.names
        for events in (self.equations.jumps, self.equations.pulses):
            names = names.union(*(e.names for e in events if not e.changes.keys().isdisjoint(self.compartments)))
        return names
