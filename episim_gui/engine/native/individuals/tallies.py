"""What a slice reports, from the counts that its paths recorded."""

import math

import numpy as np

from episim_gui.engine.native.compiler import compiled, helper
from episim_gui.engine.native.functions import ROUNDER
from episim_gui.engine.native.intrinsics import bits64, take_next

_LARGEST = 2**48  # Well above this, rounding could put a count in the next bin, or beyond the last.
_COPIES = 4  # Of the histogram. Neighbouring paths often have one count, and would wait for each other in one copy.


@compiled
def tally(
    values: np.ndarray,
    awaited: np.ndarray,
    scale: float,
    infected: np.ndarray,
    extinct_below: float,
    first_late: int,
    late: np.ndarray,
    infection: np.ndarray,
    alive: np.ndarray,
    extinct: np.ndarray,
) -> None:
    """Turns `values` into the model's units, adds the late ones to `late`, and counts the paths alive and extinct.

    The first two are as in `Recorded`. `infected` is a mask of the columns, and `infection` is working space.
    """
    paths = values.shape[2]
    for output in range(len(values)):
        for path in range(paths):
            infection[path] = 0.0
        for column in range(len(late)):
            row, sums = values[output, column], late[column]
            if scale != 1:
                for path in range(paths):
                    row[path] /= scale
            if output >= first_late:
                for path in range(paths):
                    sums[path] += row[path]
            if infected[column]:
                for path in range(paths):
                    infection[path] += row[path]
        for path in range(awaited.shape[1]):
            infection[path] += extinct_below * awaited[output, path]
        row = infection if infected.any() else values[output, 0]
        defined, gone = 0, 0
        for path in range(paths):
            is_defined = row[path] == row[path]
            defined += is_defined
            gone += is_defined & (infection[path] < extinct_below)
        alive[output], extinct[output] = defined, gone


def histogram_space(paths: int) -> np.ndarray:
    """One thread's working space for `summarise_counts`. A wider histogram would cost more than it saves."""
    return np.empty(_COPIES * paths, np.int32)


@compiled
def summarise_counts(
    values: np.ndarray,
    alive: np.ndarray,
    scale: float,
    levels: np.ndarray,
    summary: np.ndarray,
    space: np.ndarray,
    counter: np.ndarray,
) -> None:
    """As `summaries.summarise` but sooner, for values that are whole numbers of 1/scale.

    It passes over a row in which a path has diverged, or whose counts lie too far apart for a bin each.
    """
    columns = summary.shape[1]
    task = take_next(counter)
    while task < len(summary) * columns:
        output, column = divmod(task, columns)
        x = values[output, column]
        if alive[output] == len(x):
            low, high = _extremes(x, scale)
            if (high - low + 1) * _COPIES <= len(space) and max(high, -low) < _LARGEST:
                bins = space[: (high - low + 1) * _COPIES]
                _count(x, scale, low, bins)
                _describe(bins[: high - low + 1], low, len(x), scale, levels, summary[output, column])
        task = take_next(counter)


@helper
def _extremes(x: np.ndarray, scale: float) -> tuple[int, int]:
    low = high = bits64(x[0] * scale + ROUNDER)
    for path in range(len(x)):
        count = bits64(x[path] * scale + ROUNDER)
        low, high = min(low, count), max(high, count)
    return low - bits64(ROUNDER), high - bits64(ROUNDER)


@helper
def _count(x: np.ndarray, scale: float, low: int, bins: np.ndarray) -> None:
    """Leaves the paths with each count, from `low` up, in the first of the copies."""
    width, offset = len(bins) // _COPIES, bits64(ROUNDER) + low
    for place in range(len(bins)):
        bins[place] = 0
    for first in range(0, len(x) - len(x) % _COPIES, _COPIES):
        for copy in range(_COPIES):
            bins[np.uint64(bits64(x[np.uint64(first + copy)] * scale + ROUNDER) + (copy * width - offset))] += 1
    for path in range(len(x) - len(x) % _COPIES, len(x)):
        bins[bits64(x[path] * scale + ROUNDER) - offset] += 1
    for copy in range(1, _COPIES):
        later = bins[copy * width :]
        for place in range(width):
            bins[place] += later[place]


@helper
def _describe(bins: np.ndarray, low: int, paths: int, scale: float, levels: np.ndarray, result: np.ndarray) -> None:
    """The mean, the sd and the quantiles, which are linear between the two nearest ranks."""
    total, squares = 0, 0.0
    for place in range(len(bins)):
        total += place * bins[place]
    for place in range(len(bins)):
        squares += bins[place] * (place - total / paths) ** 2
    result[0], result[1] = (low + total / paths) / scale, math.sqrt(squares / max(paths - 1, 1)) / scale
    place, reached = 0, np.int64(bins[0])
    for index in range(len(levels)):
        position = levels[index] * (paths - 1)
        while reached <= int(position):
            place += 1
            reached += bins[place]
        above = place + (reached == int(position) + 1 < paths)
        while not bins[above]:
            above += 1
        below = (low + place) / scale
        result[2 + index] = below + (position - int(position)) * ((low + above) / scale - below)
