"""Copies a block of paths to the outputs, and stops those that have diverged."""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, bits64
from episim_gui.engine.native.records import ALIVE, EXTINCT, UNDERFLOW, NativeModel, Outputs, Rows

_MAGNITUDE = np.uint64(2**63 - 1)  # Every bit of a double but its sign.


@inlined
def record(
    model: NativeModel,
    rows: Rows,
    outputs: Outputs,
    block: np.ndarray,
    block_index: int,
    used: int,
    output: int,
    slot: int,
    t: float,
    spare_row: np.ndarray,
) -> None:
    """Between two steps a path is interpolated linearly, which keeps it positive and keeps its totals."""
    infection, weight, start = spare_row[0], outputs.weights[output], block_index * BLOCK_PATHS
    alive = _stop_diverged(model, rows, outputs, block, used, infection)
    for i in range(BLOCK_PATHS):
        infection[i] = 0.0
    for column in range(rows.columns):
        now, before, values = block[column], block[rows.previous + column], outputs.values[slot, column, start:]
        for i in range(BLOCK_PATHS):
            values[i] = now[i] - (1 - weight) * (now[i] - before[i])
        if output > outputs.half:
            _add(block[rows.late + column], values)
        if model.infected[column]:
            _add(infection, values)
    if outputs.values.shape[1] > rows.columns:
        regimes, values = block[rows.regime], outputs.values[slot, rows.columns, start:]
        for i in range(BLOCK_PATHS):
            values[i] = regimes[i]
    extinct, until = 0, block[rows.infected_until]
    for i in range(used):
        extinct += (abs(infection[i]) < outputs.extinct_below) & (until[i] <= t)
    outputs.counts[slot, block_index, ALIVE], outputs.counts[slot, block_index, EXTINCT] = alive, extinct


@inlined
def _add(total: np.ndarray, values: np.ndarray) -> None:
    for i in range(BLOCK_PATHS):
        total[i] += values[i]


@inlined
def _stop_diverged(
    model: NativeModel, rows: Rows, outputs: Outputs, block: np.ndarray, used: int, scratch: np.ndarray
) -> int:
    """Sets diverged paths to NaN and underflowing values to 0; gives the number of paths still alive."""
    any_diverged, marks = False, block[rows.negative]
    for row in range(rows.states):
        values, floor, ceiling = block[row], outputs.floors[row], outputs.ceilings[row]
        too_small, too_large = _out_of_range(values, ceiling)
        any_diverged |= bool(too_large)
        if too_small:
            for i in range(BLOCK_PATHS):
                values[i] = 0.0 if abs(values[i]) < UNDERFLOW else values[i]
        if model.is_difference[row]:
            for i in range(BLOCK_PATHS):
                marks[i] = row + 1.0 if (values[i] < floor) & (marks[i] == 0) else marks[i]
    return used - _set_undefined(rows, outputs.ceilings, block, used, scratch) if any_diverged else used


@inlined
def _out_of_range(values: np.ndarray, ceiling: float) -> tuple[np.bool, np.bool]:
    """Whether any but 0 is below UNDERFLOW, and whether any is NaN or reaches the ceiling. Bits compare as sizes do."""
    least, most = _MAGNITUDE, np.uint64(0)
    for i in range(BLOCK_PATHS):
        size = np.uint64(bits64(values[i])) & _MAGNITUDE
        least, most = min(least, size - np.uint64(1)), max(most, size)  # 0 wraps round to the largest number.
    return least < np.uint64(bits64(UNDERFLOW)), most >= np.uint64(bits64(ceiling))


@helper
def _set_undefined(rows: Rows, ceilings: np.ndarray, block: np.ndarray, used: int, nan_if_diverged: np.ndarray) -> int:
    """Sets each diverged path to NaN, and counts them.

    It adds a row of 0 and NaN so that it vectorises: a stopped path is found again at every later output.
    """
    for i in range(BLOCK_PATHS):
        nan_if_diverged[i] = 0.0
    for row in range(rows.states):
        values, ceiling = block[row], ceilings[row]
        for i in range(BLOCK_PATHS):
            nan_if_diverged[i] += 0.0 if abs(values[i]) < ceiling else math.nan
    for row in range(rows.carried):
        _add(block[row], nan_if_diverged)
    stopped = 0
    for i in range(used):
        stopped += math.isnan(nan_if_diverged[i])
    return stopped
