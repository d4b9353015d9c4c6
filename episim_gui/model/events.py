"""Sudden changes of the state. `changes` gives the amounts to add, all worked out from the state before."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.frozen import Frozen
from episim_gui.model.lazy import lazy

MAX_PULSES = 100_000  # Of one event in one run.
_ROUNDING = 1e-12  # Relative. With a period of 0.1, the third pulse still falls within a horizon of 0.3.


@dataclass(frozen=True)
class Jump:
    """Happens at the times of a Poisson process, whose `rate` may depend on the state and on t."""

    name: str
    rate: Expr
    changes: Frozen[Expr]
    compensated: bool = False  # As the file says. `Equations.flows` and `noise_drift` already allow for it.

    @lazy
    def names(self) -> frozenset[str]:
        return self.rate.names.union(*(change.names for change in self.changes.values()))


@dataclass(frozen=True)
class Pulse:
    """Happens at `first` and then once in `every`; or, without those, at the times in `at`."""

    name: str
    changes: Frozen[Expr]
    every: Expr | None = None
    first: Expr | None = None
    at: tuple[Expr, ...] = ()

    @lazy
    def parameters(self) -> frozenset[str]:
        """Those of the schedule. They are the same throughout a run."""
        return frozenset[str]().union(*(formula.names for formula in self._schedule))

    @lazy
    def names(self) -> frozenset[str]:
        return self.parameters.union(*(change.names for change in self.changes.values()))

    def times(self, values: Mapping[str, float], horizon: float) -> np.ndarray:
        """In order, from 0 to the horizon with both included. A time that is listed twice comes twice."""
        numbers = self._program.array(values)
        if self.every is not None:
            numbers = numbers[1] + numbers[0] * np.arange(self.count(values, horizon))
        return np.minimum(np.sort(numbers[numbers <= horizon * (1 + _ROUNDING)]), horizon)

    def count(self, values: Mapping[str, float], horizon: float) -> int:
        """How many there are up to the horizon. Too many are refused."""
        if self.every is None:
            return len(self.times(values, horizon))
        every, first = self._program.array(values).tolist()
        periods = (horizon * (1 + _ROUNDING) - first) / every
        if periods >= MAX_PULSES:
            cause = f"A pulse every {every:g} makes over {MAX_PULSES:,} pulses by t = {horizon:g}."
            raise InputError(cause, "Lengthen the period, shorten the run, or write so frequent a change as a flow.")
        return math.floor(periods) + 1 if periods >= 0 else 0

    @property
    def _schedule(self) -> tuple[Expr, ...]:
        return (self.every, self.first or self.every) if self.every is not None else self.at

    @lazy
    def _program(self) -> Program:
        return Program(self._schedule)
