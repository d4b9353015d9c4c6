"""The steps of a run: all of length dt, but some cut into pieces.

Cuts put a step's end on each switch, and resolve a fast stretch without shortening the other steps. Delays and the
main stream of random numbers know only the whole steps, so moving a cut leaves the rest of a path's noise as it was.
"""

import bisect
import math

import numpy as np
from numpy.typing import ArrayLike

from episim_gui.engine.native.records import SAME_TIME, Grid

_NEVER = np.iinfo(np.int64).max


def grid(dt: float, cuts: ArrayLike = (), *, second_order: bool) -> Grid:
    """A cut on the end of a step, or on the next cut, is dropped."""
    times = np.unique(np.asarray(cuts, np.float64))
    times = times[~_on_step(times / dt) & (np.diff(times, append=math.inf) > SAME_TIME * times)]
    steps = np.concatenate([[-1], np.floor(times / dt).astype(np.int64), [_NEVER]])
    return Grid(float(dt), np.concatenate([[-math.inf], times, [math.inf]]), steps, second_order)


def piece_count(grid: Grid, t_end: float) -> float:
    """A step that is not cut is one piece."""
    return t_end / grid.dt + len(grid.cuts) - 2


def pieces_to(grid: Grid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each time, the number of pieces that reach it, and how far through the last of them it lies."""
    position = times / grid.dt
    on_step = _on_step(position)
    steps = np.where(on_step, np.rint(position), np.ceil(position)).astype(np.int64)
    cuts = np.searchsorted(grid.cuts, times * (1 - SAME_TIME)) - 1
    begin, end = np.maximum(steps - 1, grid.cuts[cuts] / grid.dt), np.minimum(steps, grid.cuts[cuts + 1] / grid.dt)
    on_end = np.abs(end - position) <= SAME_TIME * position
    return steps + cuts, np.where(on_end, 1.0, (position - begin) / (end - begin))


def cuts_behind(grid: Grid, pieces: int) -> int:
    """How many cuts lie within this many pieces from the start."""
    inner = grid.cut_steps[1:-1]
    return bisect.bisect_left(range(len(inner)), pieces, key=lambda cut: inner[cut] + cut)


def steps_begun(grid: Grid, pieces: int) -> int:
    cuts = cuts_behind(grid, pieces)
    return pieces - cuts + int(grid.cut_steps[cuts] == pieces - cuts)


def time_after(grid: Grid, pieces: int) -> float:
    cuts = cuts_behind(grid, pieces)
    return max((pieces - cuts) * grid.dt, float(grid.cuts[cuts]))


def snapped(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The third pulse of period 0.1 comes at the output time 0.3, and not just after it."""
    nearest = times[np.minimum(np.searchsorted(times, moments * (1 - SAME_TIME)), len(times) - 1)]
    return np.where(np.abs(nearest - moments) <= SAME_TIME * nearest, nearest, moments)


def _on_step(position: np.ndarray) -> np.ndarray:
    return np.abs(position - np.rint(position)) <= SAME_TIME * position
