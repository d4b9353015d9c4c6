"""Lays out the past that lags need; `native.history` keeps it."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from episim_gui.engine.native.records import Grid, History
from episim_gui.model.equations import Equations
from episim_gui.model.formulas.expr import ZERO, substitute

if TYPE_CHECKING:
    from episim_gui.engine.compiled_scenario import CompiledScenario

_SPARE_ROWS = 3  # For the two ends of the window, and for rounding.


def history(compiled: CompiledScenario, grid: Grid, horizon: float, start: np.ndarray, first_row: int) -> History:
    """The rings begin at `first_row` of the memory."""
    equations, times = compiled.equations, compiled.lag_times
    states = np.array([equations.states.index(lag.state) for lag in equations.lags], np.int64)
    reach = np.where(times > horizon + grid.dt, 0.0, times).max(axis=0)  # A longer lag only ever sees the start.
    first_rows, rings = np.zeros_like(states), np.zeros_like(states)
    for state in set(states.tolist()):
        longest, cuts = float(reach[states == state].max()), grid.cuts[1:-1]
        most_cuts = (np.searchsorted(cuts, cuts + longest + grid.dt) - np.arange(len(cuts))).max(initial=0)
        size = math.ceil(longest / grid.dt) + int(most_cuts) + _SPARE_ROWS
        first_rows[states == state], rings[states == state] = first_row, size
        first_row += size
    return History(compiled.source.rows.carried, states, times, start[states], infecting(equations), first_rows, rings)


def rows_needed(history: History) -> int:
    return int((history.first_row + history.ring).max() - history.first_row.min()) if len(history.ring) else 0


def starting_inputs(compiled: CompiledScenario, start: np.ndarray) -> np.ndarray:
    """The input rows at t = 0, from the carried ones."""
    equations = compiled.equations
    past = [start[equations.states.index(lag.state)] for lag in equations.lags]
    return np.concatenate([start, past, np.zeros(len(past))])


def still_to_come(compiled: CompiledScenario, times: np.ndarray, values: np.ndarray, level: float) -> np.ndarray:
    """At each time of a curve (times, columns), whether infection above `level` is on its way through a lag."""
    equations, until = compiled.equations, np.zeros(len(times))
    if not equations.lags:
        return until > times
    lengths = compiled.lag_times[np.searchsorted(compiled.phase_starts, times, "right") - 1]
    for lag in np.flatnonzero(infecting(equations)):
        present = np.abs(values[:, equations.states.index(equations.lags[lag].state)]) >= level
        arrival = np.append(times[1:], times[-1]) + lengths[:, lag]  # It may stay until just before the next time.
        until = np.maximum(until, np.where(present, arrival, 0.0))
    return np.maximum.accumulate(until) > times


@functools.lru_cache(maxsize=64)
def infecting(equations: Equations) -> np.ndarray:
    """Unlike lag(I, tau) in a flow that ends immunity, for example."""
    transfers = [*equations.flows, *equations.noise_drift, *(move for moves in equations.moves for move in moves)]
    used = {key for transfer in transfers if transfer.target in equations.infected for key in transfer.rate.names}
    return np.array([lag.state in equations.infected and lag.symbol in used for lag in equations.lags], bool)


@functools.lru_cache(maxsize=64)
def drained(equations: Equations) -> frozenset[str]:
    """The compartments that a lagged flow empties whatever they hold, as it does E in S → E → I with a fixed wait."""
    symbols = {lag.symbol for lag in equations.lags}
    lagged = [flow for flow in equations.flows if flow.rate.names & symbols]
    return frozenset(f.source for f in lagged if f.source and substitute(f.rate, {f.source: ZERO}) is not ZERO)
