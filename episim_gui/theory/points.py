"""One model at many parameter values. A single scenario is the case of one point."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.model.events import Pulse
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.latency import Gamma, Latency, Window
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import finite
from episim_gui.theory.linear.fields import Values, pulse_flag
from episim_gui.theory.restated import clock_start
from episim_gui.theory.system import NOISY, FlowSystem, lag_shift, loss_rate, prepared, pulse_rate, release_rate

_SLOWEST = 1e-8  # Stands in for a death rate of 0, at which those whom a delay never releases would be endless.
_SHORTEST_WAIT = 1e-9  # Stands in for a delay of 0, whose rate of release would be infinite.
_RADIUS = 0.02  # Over the length of a delay. With the points below, the mean over that circle is right to rounding.
_CIRCLE = np.exp(1j * np.pi * (np.arange(4) + 0.5) / 4)  # Its upper half; the lower is the mirror image.


@dataclass(frozen=True)
class Points:
    system: FlowSystem
    values: Values  # The parameters, `t`, and the rates that stand in for delays.
    start: np.ndarray  # By point, then compartment.
    noisy: bool  # False for the model without noise.

    @classmethod
    def of(
        cls, scenario: Scenario, varied: Mapping[str, np.ndarray] | None = None, resumed: Collection[str] = ()
    ) -> "Points":
        """`varied` holds flat arrays of one length, for parameters or starting values.

        The `resumed` states start where an earlier phase left them, so the pulses of t = 0 are behind them.
        """
        switched = frozenset(key for regime in scenario.regimes for key in regime.values)
        system, varied = prepared(scenario.equations, switched=switched), varied or {}
        equations = system.equations
        given: dict[str, Any] = {**{key: np.float64(v) for key, v in scenario.values.items()}, **varied, "t": 0.0}
        values = {**dict.fromkeys(equations.states, 0.0), **given, NOISY: 1.0}
        values |= {c: evaluate(formula, values) for c, formula in equations.starts.items() if c not in given}
        values |= {clock_start(variable): values[variable] for variable in equations.variables}
        for pulse in equations.pulses:
            values[pulse_rate(pulse)] = 0.0 if pulse.every is None else 1 / evaluate(pulse.every, values)
            values[pulse_flag(pulse)] = 0.0
        # The lagged states, and the rate of each delayed flow, before t = 0.
        released: dict[str, Any] = {lag.symbol: values[lag.state] for lag in equations.lags}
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
        start = np.empty((max(map(len, varied.values()), default=1), len(equations.states)))
        for i, compartment in enumerate(equations.states):
            start[:, i] = values.pop(compartment)
        points = cls(system, values, start, noisy=True)
        for pulse in equations.pulses:  # The state at t = 0 is the one after its pulses.
            for time in pulse.at or (pulse.first,):
                if time is not None and np.any(now := evaluate(time, values) == 0):
                    is_due = np.reshape(now, (-1, 1)) & np.array([x not in resumed for x in equations.states])
                    start += np.where(is_due, points.pulse_change(pulse, start), 0.0)
        return points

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
        values = {**self.values, **dict(zip(self.system.names, columns, strict=True))}
        for lag in self.system.equations.lags:
            values[lag.symbol] = values[lag.state] + values.get(lag_shift(lag), 0.0)
        return values

    def without_noise(self) -> "Points":
        return replace(self.with_values({NOISY: 0.0}), noisy=False)

    def with_sudden_pulses(self) -> "Points":
        """The flows that stand in for a pulse then move its whole amount in its own setting, and nothing elsewhere."""
        pulses = self.system.equations.pulses
        return self.with_values({pulse_rate(p): self.values[pulse_flag(p)] for p in pulses}) if pulses else self

    def pulse_change(self, pulse: Pulse, state: np.ndarray) -> np.ndarray:
        """By point and state: what it would add to this state."""
        field, values = self.system.whole.pulse, self.at(state)
        flags = {pulse_flag(other): float(other is pulse) for other in self.system.equations.pulses}
        return np.zeros_like(state) if field is None else field(values | flags, len(self))

    def jumps(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rates by point and jump, changes by point, jump and state). The changes are 0 where there is no noise."""
        whole, values, count = self.system.whole, self.at(state), len(self)
        rates = np.maximum(whole.jump_rates.array(values, (count,)).T, 0.0)
        return rates, whole.jumps(values, count).reshape(*rates.shape, -1) * self.noisy

    def noise(self, state: np.ndarray) -> np.ndarray:
        """By point, source and state. After the Brownian motions comes each jump, as noise of the same variance."""
        system = self.system
        terms = system.whole.noise(self.at(state), len(self))
        terms = terms.reshape(len(self), len(system.equations.noises), len(system.names))
        if not system.equations.jumps:
            return terms
        rates, changes = self.jumps(state)
        return np.concatenate([terms, np.sqrt(rates)[:, :, None] * changes], axis=1)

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
