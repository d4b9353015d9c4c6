"""Lags: each lagged state is stored at the start of every piece of the grid, and read back by linear interpolation.

A pulse has a piece of no length to itself, so the history holds its two sides and no reading smears it.
"""

import numpy as np

from episim_gui.engine.native.compiler import inlined
from episim_gui.engine.native.functions import larger
from episim_gui.engine.native.intrinsics import CACHE_LINE_DOUBLES, prefetch
from episim_gui.engine.native.records import Grid, History


@inlined
def count_up_to(times: np.ndarray, t: float) -> int:
    """How many of the rising `times` are not after t."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[middle] <= t else (low, middle)
    return low


@inlined
def look_back(
    history: History, grid: Grid, phase: int, piece: int, t: float, h: float, block: np.ndarray, memory: np.ndarray
) -> None:
    """Before the piece from t to t + h: stores the lagged states, and fills in the rows from which it reads its lags.

    Heun's step reads them for its middle. A lag under half a step then points into the piece itself, and is a
    weighted sum of the state at its start and the state that the step sees.
    """
    lags, ahead = len(history.state), h / 2 if grid.second_order else 0.0
    for lag in range(lags):
        first, size = history.first_row[lag], history.ring[lag]
        head = piece % size
        now, newest = block[history.state[lag]], memory[first + head]
        for i in range(len(now)):
            newest[i] = now[i]
        past, weights = block[history.lagged + lag], block[history.lagged + lags + lag]
        then, weight = t + ahead - history.times[phase, lag], 0.0
        if then < 0:
            for i in range(len(now)):
                past[i] = history.before[lag]
        elif then >= t:
            weight = (then - t) / ahead if ahead else 0.0
            for i in range(len(now)):
                past[i] = (1 - weight) * now[i]
        else:
            earlier, share = _piece_at(grid, then)
            back = piece - earlier
            place = head - back if head >= back else head - back + size
            begin = memory[first + place]
            end = memory[first + (place + 1 if place + 1 < size else 0)] if back else begin
            for i in range(len(now)):
                past[i] = begin[i] + share * (end[i] - begin[i])
            coming = memory[first + (place + 2 if place + 2 < size else 0)]  # A long past does not fit in the cache.
            for i in range(0, len(now), CACHE_LINE_DOUBLES):
                prefetch(coming, i)
        if weights[0] != weight:
            for i in range(len(now)):
                weights[i] = weight


@inlined
def _piece_at(grid: Grid, t: float) -> tuple[int, float]:
    """The piece that holds t, and how far through it t lies."""
    step, cut = int(t / grid.dt), count_up_to(grid.cuts, t) - 1
    begin, end = max(step * grid.dt, grid.cuts[cut]), min((step + 1) * grid.dt, grid.cuts[cut + 1])
    return step + cut, (t - begin) / (end - begin)


@inlined
def note_infection(history: History, phase: int, t: float, level: float, block: np.ndarray, until: np.ndarray) -> None:
    """Notes `until` when each path has infection on its way through a lag."""
    for lag in range(len(history.state)):
        if history.infects[lag]:
            now, arrival = block[history.state[lag]], t + history.times[phase, lag]
            for i in range(len(now)):
                until[i] = larger(until[i], arrival if abs(now[i]) >= level else 0.0)
