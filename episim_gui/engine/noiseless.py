"""A scenario without its noise, and the two explicit ways to step through it. `native.ode` holds their loops."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario, averaged, compile_scenario
from episim_gui.engine.extensions import lags
from episim_gui.engine.extensions.events import Overdraft, overdraft_on_curve
from episim_gui.engine.native import ode
from episim_gui.engine.native.records import NO_ROW, Grid
from episim_gui.model.formulas.expr import walk
from episim_gui.model.latency import Window

_MAX_STEPS = 300_000  # More than this means a stiff system, which an implicit method does better.
_STEPS_PER_STOP = 20  # Allowed on top of those.
_SAME_TIME = 1e-12  # As a share of the run.
_JUMP_STEPS = 4  # A jump is spread over the steps this near to it.


class Noiseless:
    """With regimes, each parameter takes its long-run average."""

    def __init__(self, compiled: CompiledScenario, horizon: float) -> None:
        self.compiled = compile_scenario(averaged(compiled.scenario)) if compiled.scenario.regimes else compiled
        self.horizon, self.start = horizon, self.compiled.start
        self.positive = self.compiled.positive_without_noise
        self.stops = self.compiled.stops(horizon, noise=False)
        self.events = self.compiled.native_events(horizon)
        self._overdrawn = np.full(2, NO_ROW)

    def started_at(self, start: Mapping[str, float]) -> "Noiseless":
        """The same system from other values of all its states."""
        scenario = self.compiled.scenario
        if scenario.equations.delays:  # Their past follows from the start.
            return Noiseless(compile_scenario(replace(scenario, values=scenario.values | start)), self.horizon)
        other = copy.copy(self)
        other.start = np.concatenate([list(start.values()), self.start[len(start) :]])
        other._overdrawn = np.full(2, NO_ROW)
        return other

    @property
    def has_memory(self) -> bool:
        """Delays and lags need fixed steps."""
        return bool(self.compiled.equations.delays or self.compiled.equations.lags)

    @property
    def went_negative(self) -> bool:
        """Whether a solution has shown that the model is not positive after all, beyond the states that were tried."""
        return self.compiled.positive_without_noise and not self.positive

    @property
    def overdraft(self) -> str:
        """A warning if a pulse took a compartment below zero in the last solution."""
        pulse, compartment = self._overdrawn.tolist()
        if pulse == NO_ROW:
            return ""
        overdraft = Overdraft(int(self.events.pulse_events[pulse]), compartment)
        return overdraft_on_curve(self.compiled.equations, overdraft, self.events.pulse_times[pulse])

    @property
    def switches_on_state(self) -> bool:
        equations = self.compiled.equations
        steps = (node for node in walk(flow.rate for flow in equations.flows) if node.op in ("step", "floor"))
        return any(not node.names.isdisjoint(equations.states) for node in steps)

    def adaptive(self, times: np.ndarray, tolerance: float, longest: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The values at `times`, and the ends of the steps that it took; None if it needs too many steps."""
        compiled, max_steps = self.compiled, _MAX_STEPS + len(times) + _STEPS_PER_STOP * len(self.stops)
        values, step_ends = np.full((len(times), len(compiled.columns)), np.nan), np.empty(max_steps)
        control = ode.StepControl(tolerance, float(longest), max_steps, self.stops)
        start, scratch = self.start.copy(), self.scratch()
        status, noted = ode.integrate(compiled.native, self.events, start, times, control, values, step_ends, scratch)
        return None if status == ode.TOO_MANY_STEPS else (values, step_ends[:noted])

    def on_grid(self, times: np.ndarray, grid: Grid) -> np.ndarray:
        """The values that a path of the continuous stepper would have at `times`."""
        compiled = self.compiled
        designs = compiled.design_delays(grid, math.ceil(times[-1] / grid.dt) + 1)
        filters, memory, entries = compiled.pack_delays(designs, grid.dt)
        history, rows = lags.history(compiled, grid, self.horizon, self.start, len(memory)), compiled.source.rows
        memory = np.concatenate([memory, np.zeros(lags.rows_needed(history))])[:, None].copy()
        values, y = np.empty((len(times), rows.columns)), lags.starting_inputs(compiled, self.start)
        y[rows.columns : rows.clocks] = entries
        parts = filters, history, self.events, compiled.reversion_rates
        ode.integrate_on_grid(compiled.native, grid, *parts, memory, y, times, values, self.scratch())
        return values

    def away_from_jumps(self, times: np.ndarray, dt: float) -> np.ndarray:
        """Which times are not close to one at which the starting cases leave a fixed delay all at once."""
        jumps = self._echoes({x: [0.0] for x, amount in self.compiled.just_entered.items() if amount})
        return (np.abs(times[:, None] - jumps) > _JUMP_STEPS * dt).all(axis=1)

    def kinks(self) -> np.ndarray:
        """The times at which a sudden change in what enters a fixed delay comes out of it."""
        times = self._echoes({x: self.stops.tolist() for x in self.compiled.just_entered})
        return times[(times < self.horizon) & self.away_from_jumps(times, _SAME_TIME * self.horizon)]

    def _echoes(self, entries: dict[str, list[float]]) -> np.ndarray:
        """When those who enter these compartments at these times leave each fixed delay on their way."""
        scenario, echoes = self.compiled.scenario, []
        for delay in scenario.equations.delays:
            kernel = delay.latency(scenario.values).kernel
            if isinstance(kernel, Window) and kernel.shortest == kernel.longest:
                exits = [entered + kernel.longest for entered in entries.get(delay.source, [])]
                entries.setdefault(delay.target or "", []).extend(exits)
                echoes += exits
        return np.unique(echoes)

    def scratch(self) -> ode.OdeScratch:
        """For one solution."""
        source = self.compiled.source
        rows, self._overdrawn[:] = source.rows.inputs, NO_ROW
        return ode.OdeScratch(
            positive=source.rows.compartments if self.positive else 0,
            work=np.zeros((ode.WORK_ROWS, rows)),
            state=np.zeros(rows),
            rates=np.zeros(max(len(source.ends), len(source.moves))),
            overdrawn=self._overdrawn,
        )
