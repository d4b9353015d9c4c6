"""Mean, standard deviation and quantiles of many paths, without sorting them.

A histogram over the bits of the floats, which is logarithmic in their value, finds the bin that
holds each wanted rank, and the few values in that bin give the exact answer. A crowded bin is
searched again, unless it is so narrow that any of its values will do: under a thousandth of the
95% band's width and of the value itself.
"""

import math
from typing import NamedTuple

import numpy as np

from episim_gui.engine.native.compiler import compiled, helper, inlined, summing
from episim_gui.engine.native.intrinsics import (
    MASK_WIDTH,
    bits64,
    flush_denormals,
    from_bits64,
    lowest_bit,
    match_mask,
    restore_mode,
    take_next,
)

_BINS = 2048
_SAMPLE = 128  # Values that set the first histogram's range.
_MIN_BINS = 16
_TOLERANCE = 1e-3
_PILOT = 15  # Values whose median and lower quartile say whether the paths span decades or lie close together.
_SPREAD_OUT = 0.7  # They span decades if that quartile is below this share of the median.
_GATHERED_SHARE = 32  # A bin with more than one in this many of the paths is crowded.
_PRECISION = 1e-15  # A few units in the last place of a double.
_TINY_SQUARES, _MAGNIFIED = 1e-250, 2.0**600  # Deviations whose squares would vanish are first multiplied by this.
_NO_BIN = 0xFFFF  # Pads the bins of the values up to a whole mask.
_MAGNITUDE = 2**63 - 1  # Every bit of a double but its sign; also the largest integer.


class Workspace(NamedTuple):
    """One thread's working space for summaries."""

    bins: np.ndarray  # Each value's bin.
    counts: np.ndarray  # The values in each bin, with those for what is nearer and further on each side.
    gathered: np.ndarray  # The values of the bin that is being searched.
    ranks: np.ndarray  # The two ranks on either side of each quantile.
    bounds: np.ndarray  # (ranks, 2): the value of each rank lies between these.


def workspace(paths: int, quantiles: int) -> Workspace:
    return Workspace(
        bins=np.empty(paths + MASK_WIDTH, np.uint16),
        counts=np.empty(_BINS + 4, np.int32),
        gathered=np.empty(max(paths // _GATHERED_SHARE, _SAMPLE)),
        ranks=np.empty(2 * quantiles, np.int64),
        bounds=np.empty((2 * quantiles, 2)),
    )


@compiled
def summarise(
    values: np.ndarray,
    paths: int,
    alive: np.ndarray,
    levels: np.ndarray,
    summary: np.ndarray,
    space: Workspace,
    counter: np.ndarray,
) -> None:
    """Fills summary[output, column] with the mean, the sd and the quantiles at the rising `levels`.

    values[output, column, :paths] holds alive[output] numbers and otherwise NaN; it may be reordered.
    `summary` holds NaN where it is still to be filled, and the rest is left as it is.
    """
    mode = flush_denormals()
    columns = summary.shape[1]
    task = take_next(counter)
    while task < len(summary) * columns:
        output, column = divmod(task, columns)
        x, result = values[output, column, :paths], summary[output, column]
        if math.isnan(result[0]):
            if alive[output] < paths:
                x = x[: _drop_undefined(x)]
            if len(x):
                _quantiles(x, levels, result[2:], space)
                result[0], result[1] = _moments(x, result[2 + len(levels) // 2])
        task = take_next(counter)
    restore_mode(mode)


@helper
def _drop_undefined(x: np.ndarray) -> int:
    """Moves the values that are not NaN to the front, and counts them."""
    kept = np.uint64(0)
    for i in range(len(x)):
        value = x[kept] = x[i]
        kept += np.uint64(value == value)
    return int(kept)


@inlined
def _moments(x: np.ndarray, median: float) -> tuple[float, float]:
    """The mean and the standard deviation. The mean is within one of those of the median, so no digits cancel."""
    scale = 1.0
    shift, squares = _sums(x, median, scale)
    if squares < _TINY_SQUARES:
        scale = _MAGNIFIED
        shift, squares = _sums(x, median, scale)
    variance = (squares - shift * (shift / len(x))) / max(len(x) - 1, 1)
    return median + shift / len(x) / scale, math.sqrt(max(variance, 0.0)) / scale


@summing
def _sums(x: np.ndarray, centre: float, scale: float) -> tuple[float, float]:
    """Of the scaled deviations from the centre, and of their squares."""
    shift, squares = 0.0, 0.0
    for i in range(len(x)):
        deviation, square = _deviation(x[i], centre, scale)
        shift, squares = shift + deviation, squares + square
    return shift, squares


@inlined
def _deviation(x: float, centre: float, scale: float) -> tuple[float, float]:
    """Apart from its caller, whose licence to reorder would square the scale first."""
    deviation = (x - centre) * scale
    return deviation, deviation * deviation


@helper
def _quantiles(x: np.ndarray, levels: np.ndarray, result: np.ndarray, space: Workspace) -> None:
    """As numpy's default: linear between the two nearest ranks."""
    ranks, bounds = space.ranks, space.bounds
    for r in range(len(ranks)):
        ranks[r] = min(int(levels[r // 2] * (len(x) - 1)) + r % 2, len(x) - 1)
        bounds[r, 0], bounds[r, 1] = -math.inf, math.inf
    centre, near, far, sides = _first_bins(x, space.gathered[: min(len(x), _SAMPLE)])
    while True:
        _histogram(x, centre, near, far, sides, space)
        _narrow(x, space)
        low, high = _widest_open(bounds)
        if low > high:
            break
        centre = 0.0 if low >= 0 else min(low - (high - low), low * (1 + _PRECISION))
        near, far, sides = abs(low - centre), high - centre, 1
    for q in range(len(levels)):
        position = levels[q] * (len(x) - 1)
        below, above = bounds[2 * q, 0], bounds[2 * q + 1, 0]
        result[q] = below + (position - int(position)) * (above - below)


@helper
def _first_bins(x: np.ndarray, sample: np.ndarray) -> tuple[float, float, float, int]:
    """The centre, the nearest and furthest distance from it, and the number of sides, for `_histogram`.

    Bins spread out from 0 for values that span decades, and both ways from the middle for values that lie
    close together. The margins are guesses: a poor one costs another pass, and never changes the accuracy.
    """
    low = high = x[0]
    for i in range(len(sample)):
        sample[i], low, high = x[i], min(low, x[i]), max(high, x[i])
    few = sample[:_PILOT]
    middle, lower = _select(few, len(few) // 2), _select(few, len(few) // 4)
    if low >= 0 and lower <= _SPREAD_OUT * middle:
        return 0.0, abs(low) / 2, 2 * abs(high), 1
    far = 4 * (high - low)
    return middle, max((middle - lower) / 64, _PRECISION * far), far, 2


@helper
def _histogram(x: np.ndarray, centre: float, near: float, far: float, sides: int, space: Workspace) -> None:
    """Bins are even in the logarithm of the distance from the centre; whatever is nearer or further shares one."""
    bins, counts = space.bins, space.counts
    first, last, shift = bits64(near), bits64(far), 0
    while (last - first) >> shift >= min(_BINS, max(len(x), _MIN_BINS)) // sides:
        shift += 1
    top = ((last - first) >> shift) + 1
    middle, nearer = (top + 1) * (sides - 1), first - (1 << shift)
    for i in range(len(x)):
        signed = bits64(x[i] - centre)
        away = np.int16(min(max((signed & _MAGNITUDE) - nearer, 0) >> shift, top + 1))
        bins[i] = max(np.int16(middle - away), np.int16(0)) if signed < 0 else np.int16(middle + away)
    for i in range(len(x), len(x) + MASK_WIDTH):
        bins[i] = _NO_BIN
    for i in range(middle + top + 2):
        counts[i] = 0
    for i in range(len(x)):
        counts[bins[i]] += 1


@helper
def _narrow(x: np.ndarray, space: Workspace) -> None:
    """Tightens the bounds of every rank that is still open, from the bin that holds it."""
    ranks, bounds, counts = space.ranks, space.bounds, space.counts
    found, below, examined, low, high = 0, 0, -1, 0.0, 0.0
    for r in range(len(ranks)):
        if bounds[r, 0] == bounds[r, 1]:
            continue
        if ranks[r] < below:  # With few paths, two quantiles' pairs of ranks overlap.
            found, below = 0, 0
        while below + counts[found] <= ranks[r]:
            below += counts[found]
            found += 1
        crowded = counts[found] > len(space.gathered)
        if found != examined and crowded:
            low, high = _extremes(x, space.bins, found)
        elif found != examined:
            _gather(x, space, found)
        examined = found
        if crowded:
            bounds[r, 0], bounds[r, 1] = max(bounds[r, 0], low), min(bounds[r, 1], high)
        else:
            bounds[r, 0] = bounds[r, 1] = _select(space.gathered[: counts[found]], ranks[r] - below)


@helper
def _widest_open(bounds: np.ndarray) -> tuple[float, float]:
    """The range to search next; an empty one when every rank is known well enough."""
    band = bounds[-2, 0] - bounds[1, 1]
    low, high = 0.0, -1.0
    for r in range(len(bounds)):
        width = bounds[r, 1] - bounds[r, 0]
        if width > max(_TOLERANCE * min(band, abs(bounds[r, 0])), high - low, 0.0):
            low, high = bounds[r, 0], bounds[r, 1]
    return low, high


@helper
def _gather(x: np.ndarray, space: Workspace, wanted: int) -> None:
    count = 0
    for start in range(0, len(x), MASK_WIDTH):
        mask = match_mask(space.bins, start, wanted)
        while mask:
            space.gathered[count] = x[start + lowest_bit(mask)]
            count, mask = count + 1, mask & (mask - 1)


@helper
def _extremes(x: np.ndarray, bins: np.ndarray, wanted: int) -> tuple[float, float]:
    """Compares integers in the floats' order, because LLVM vectorises those minima and not the floats'."""
    low, high = _MAGNITUDE, -_MAGNITUDE
    for i in range(len(x)):
        key, inside = _ordered(bits64(x[i])), bins[i] == wanted
        low, high = min(low, key if inside else _MAGNITUDE), max(high, key if inside else -_MAGNITUDE)
    return from_bits64(_ordered(low)), from_bits64(_ordered(high))


@inlined
def _ordered(bits: int) -> int:
    """Turns the bits of doubles into integers in the same order, and back."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@helper
def _select(x: np.ndarray, rank: int) -> float:
    """Hoare's FIND: the value that sorting would put at `rank`."""
    left, right = 0, len(x) - 1
    while left < right:
        pivot, i, j = x[rank], left, right
        while i <= j:
            while x[i] < pivot:
                i += 1
            while pivot < x[j]:
                j -= 1
            if i <= j:
                x[i], x[j] = x[j], x[i]
                i, j = i + 1, j - 1
        left, right = (i if j < rank else left), (j if rank < i else right)
    return x[rank]
