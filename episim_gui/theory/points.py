"""One model at many parameter values. A single scenario is the case of one point."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.latency import Gamma, Latency, Window
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import finite
from episim_gui.theory.system import FlowSystem, Values, loss_rate, prepared, release_rate

_SLOWEST = 1e-8  # Stands in for a death rate of 0, at which those whom a delay never releases would be endless.
_SHORTEST_WAIT = 1e-9  # Stands in for a delay of 0, whose rate of release would be infinite.
_RADIUS = 0.02  # Over the length of a delay. With the points below, the mean over that circle is right to rounding.
_CIRCLE = np.exp(1j * np.pi * (np.arange(4) + 0.5) / 4)  # Its upper half; the lower is the mirror image.


@dataclass(frozen=True)
class Points:
    system: FlowSystem
    values: Values  # The parameters, `t`, and the rates that stand in for delays.
    start: np.ndarray  # By point, then compartment.
    noisy: bool  # False where runs count individuals, which switches environmental noise off.

    @classmethod
    def of(cls, scenario: Scenario, varied: Mapping[str, np.ndarray] | None = None) -> "Points":
        """`varied` holds flat arrays of one length, for parameters or starting values."""
        equations, varied = scenario.equations, varied or {}
        for kind in equations.extensions:
            raise InputError(f"A model with {kind} has no thresholds here.", "Take that out of the model.")
        given: dict[str, Any] = {**{key: np.float64(v) for key, v in scenario.values.items()}, **varied, "t": 0.0}
        values = {**dict.fromkeys(equations.compartments, 0.0), **given}
        values |= {c: evaluate(formula, values) for c, formula in equations.starts.items() if c not in given}
        released: dict[str, Any] = {}  # The rate of each delayed flow before t = 0.
        for delay in equations.delays:
            latency = delay.latency(values)
            held = np.maximum(waiting(latency, 0.0), _SHORTEST_WAIT)
            values[release_rate(delay)] = latency.surviving / held
            values[loss_rate(delay)] = np.maximum(_SLOWEST - latency.death, 0) * (latency.kernel.mass < 1)
            waiting_per_inflow = np.maximum(_waiting_at_start(latency, held), _SHORTEST_WAIT)
            steady = delay.history == "constant"
            if steady and delay.source not in (*given, *equations.starts):
                values[delay.source] = evaluate(delay.inflow, values | released) * waiting_per_inflow
            released[delay.symbol] = steady * values[delay.source] / waiting_per_inflow * latency.surviving
        start = np.empty((max(map(len, varied.values()), default=1), len(equations.compartments)))
        for i, compartment in enumerate(equations.compartments):
            start[:, i] = values.pop(compartment)
        return cls(prepared(equations), values, start, noisy=True)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, index: np.ndarray) -> "Points":
        values = {key: v[index] if isinstance(v, np.ndarray) and v.ndim else v for key, v in self.values.items()}
        return Points(self.system, values, self.start[index], self.noisy)

    def repeated(self, times: int) -> "Points":
        """Each point so many times in a row."""
        return self.take(np.repeat(np.arange(len(self)), times))

    def with_values(self, changes: Values) -> "Points":
        return replace(self, values={**self.values, **changes})

    def at(self, state: np.ndarray) -> dict[str, Any]:
        """Everything that a rate needs, with the compartments in this state."""
        columns = state[0] if state.shape[:-1] == (1,) else state.T  # Numbers are far quicker than arrays of one.
        return {**self.values, **dict(zip(self.system.names, columns, strict=True))}

    def scale(self, state: np.ndarray) -> np.ndarray:
        """For each compartment, the size of the population that it is part of; 1 if that is empty."""
        totals = np.abs(finite(state)) @ self.system.groups
        return np.where(totals > 0, totals, 1.0)


def waiting(latency: Latency, growth: Any) -> Any:
    """How many are waiting in a delay for each unit of an inflow that has been growing at this rate."""
    rate = latency.death + growth
    never_released = (1 - latency.kernel.mass) / np.where(np.abs(rate) < _SLOWEST, _SLOWEST, rate)
    return _awaiting_release(latency.kernel, rate) + never_released


def _awaiting_release(kernel: Window | Gamma, rate: Any) -> Any:
    """(mass − transform)/rate. That reads 0/0 near 0, where its mean over a circle about the rate is taken instead."""
    span = kernel.longest if isinstance(kernel, Window) else np.maximum(kernel.stages, 1) / kernel.rate
    radius = _RADIUS / np.maximum(span, _SHORTEST_WAIT)
    near = np.abs(rate) < radius / 2
    direct = (kernel.mass - kernel.transform(rate)) / np.where(near, 1.0, rate)
    if not np.any(near):
        return direct
    around = rate + radius * _CIRCLE.reshape(-1, *[1] * np.ndim(direct))
    return np.where(near, ((kernel.mass - kernel.transform(around)) / around).real.mean(axis=0), direct)


def _waiting_at_start(latency: Latency, held: Any) -> Any:
    """Without deaths, a scenario's start leaves out those whom a truncated kernel never releases."""
    return np.where(latency.death > 0, held, _awaiting_release(latency.kernel, 0.0))


@functools.cache
def generic_numbers(rows: int, columns: int) -> np.ndarray:
    """Fixed numbers between 0 and 1 with no pattern, for testing identities.

    A formula that vanishes at them is taken to vanish everywhere, which is far quicker than proving it.
    """
    numbers = np.random.default_rng(2019).uniform(0.05, 0.95, (rows, columns))
    numbers.flags.writeable = False
    return numbers
