"""Weighs particles by a count, and resamples them. Each of several filters has a row of every array."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from episim_gui.engine.native.compiler import compiled, helper, inlined, summing
from episim_gui.engine.native.functions import exp, log, log1p
from episim_gui.engine.native.streams import keyed_uniform

NORMAL, POISSON, NEGATIVE_BINOMIAL = range(3)
# The places in a filter's row of the ledger.
BANKED = 0  # The log-likelihood up to the last resampling, without the laws' constants.
LOG_LIKELIHOOD = 1  # The same, up to the last count.
VARIANCE = 2  # Of that: what the closed windows add, and all of it after the last count.
_THINNING = 3  # The sum of 1/ESS over the resamplings of the newer window.
_NEUTRAL = 4  # For each of the two windows: the part of `_concentration` that equal weights would give too.
LEDGER_SIZE = 6
_OLDER, _NEWER = range(2)
_WINDOW = 0.04  # The thinning at which a window closes. A longer one sees further ahead, but has fewer families left.
_MOST_CONCENTRATED = 0.99  # One family alone says only that the variance is large.


class Cloud(NamedTuple):
    """The particles of all the filters."""

    width: int  # A filter's first path is this far from the next one's. Any beyond its particles are spare.
    log_weights: np.ndarray  # (filters, particles): since the last resampling.
    founders: np.ndarray  # (filters, 2, particles): each one's ancestor at the opening of either window.
    ledger: np.ndarray  # (filters, LEDGER_SIZE)
    # What the last call of `resample` decided, as numbers of paths: (filters·particles + 1,) each.
    parents: np.ndarray
    copies: np.ndarray
    # Working space: (particles,) each.
    weights: np.ndarray
    shares: np.ndarray


def new_cloud(filters: int, particles: int, width: int) -> Cloud:
    ledger = np.zeros((filters, LEDGER_SIZE))
    ledger[:, _NEUTRAL:] = -math.log1p(-1 / particles)
    founders = np.tile(np.arange(particles, dtype=np.uint32), (filters, 2, 1))
    parents, copies = np.empty((2, filters * particles + 1), np.int64)
    weights, shares = np.empty((2, particles))
    return Cloud(width, np.zeros((filters, particles)), founders, ledger, parents, copies, weights, shares)


@compiled
def weigh(
    cloud: Cloud,
    law: int,
    count: float,
    spreads: np.ndarray,
    baseline: float,
    factors: np.ndarray,
    now: np.ndarray,
    before: np.ndarray,
    means: np.ndarray,
) -> int:
    """Adds the count's log density, less its constant, at the mean baseline + factor·(now − before) of each path.

    Leaves the means in `means`, which is shaped as the weights are, and gives how many are negative.
    """
    negative = 0
    for row in range(len(cloud.log_weights)):
        logs, mean, spread, factor = cloud.log_weights[row], means[row], spreads[row], factors[row]
        end, start = now[row * cloud.width :], before[row * cloud.width :]
        for i in range(len(logs)):
            mean[i] = baseline + factor * (end[i] - start[i])
            negative += mean[i] < 0
        if law == NORMAL:
            for i in range(len(logs)):
                logs[i] += _possible(-0.5 * ((count - mean[i]) * (1 / spread)) ** 2)
        elif law == POISSON:
            for i in range(len(logs)):
                mu = 0.0 if mean[i] < 0 else mean[i]
                logs[i] += _possible(_times_log(count, mu) - mu)
        else:
            for i in range(len(logs)):
                ratio = 0.0 if mean[i] < 0 else mean[i] * (1 / spread)
                logs[i] += _possible(_times_log(count, ratio) - (count + spread) * log1p(ratio))
    return negative


@inlined
def _times_log(count: float, x: float) -> float:
    return count * log(x) if (x != 0) | (count == 0) else -math.inf


@inlined
def _possible(log_density: float) -> float:
    """A path that has diverged explains nothing."""
    return log_density if log_density < math.inf else -math.inf


@compiled
def resample(cloud: Cloud, below: float, is_last: bool, key: int, sizes: np.ndarray) -> int:
    """Brings the ledger up to date, and resamples each filter whose effective sample size is below `below`.

    Leaves those sizes in `sizes`, and gives the number of copies to make.
    """
    made, weights = 0, cloud.weights
    for row in range(len(cloud.log_weights)):
        logs, entries, founders = cloud.log_weights[row], cloud.ledger[row], cloud.founders[row]
        top = _largest(logs)
        if top == -math.inf:
            entries[LOG_LIKELIHOOD], sizes[row] = -math.inf, 0.0
            continue
        for i in range(len(logs)):
            weights[i] = exp(logs[i] - top)
        total, squares = _sums(weights)
        entries[LOG_LIKELIHOOD], sizes[row] = entries[BANKED] + top + math.log(total / len(logs)), total**2 / squares
        if is_last:
            entries[VARIANCE] += _concentration(cloud, founders[_OLDER], total) - entries[_NEUTRAL + _OLDER]
        if sizes[row] < below:
            entries[BANKED] = entries[LOG_LIKELIHOOD]
            entries[_THINNING] += 1 / sizes[row]
            closes = entries[_THINNING] > _WINDOW and not is_last
            if closes:
                _close_window(cloud, entries, founders, total)
            made = _replace_the_dead(cloud, row, total, keyed_uniform(key, row), made)
            if closes:
                _open_window(entries, founders[_NEWER])
    return made


@summing
def _largest(values: np.ndarray) -> float:
    top = -math.inf
    for i in range(len(values)):
        top = values[i] if values[i] > top else top
    return top


@summing
def _sums(values: np.ndarray) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
        squares += values[i] * values[i]
    return total, squares


@helper
def _replace_the_dead(cloud: Cloud, row: int, total: float, offset: float, made: int) -> int:
    """Systematic resampling (Kitagawa, 1996). Survivors stay in place, and their extra offspring replace the rest.

    A branch here could not be predicted. So every particle is written at the end of both lists, and stays there only
    if the list then grows; the gaps that this leaves among the parents are filled afterwards.
    """
    weights, logs, founders = cloud.weights, cloud.log_weights[row], cloud.founders[row]
    size, parents, copies = len(weights), cloud.parents[made:], cloud.copies[made:]
    for i in range(size):
        parents[i], logs[i] = 0, 0.0
    scale, reached, given, dead, extra, rounding = size / total, offset, 0, 0, 0, 0.0
    for i in range(size):
        due = weights[i] * scale
        reached += due
        offspring = (size if i == size - 1 else min(int(reached), size)) - given
        given += offspring
        rounding += (offspring - due) ** 2
        copies[uint64(dead)] = parents[uint64(extra)] = i
        dead += offspring == 0
        extra += max(offspring - 1, 0)
    parent = 0
    for i in range(dead):
        parent, copy = max(parent, parents[i]), copies[i]
        for window in range(2):
            founders[window, uint64(copy)] = founders[window, uint64(parent)]
        parents[i], copies[i] = row * cloud.width + parent, row * cloud.width + copy
    for window in range(2):
        cloud.ledger[row, _NEUTRAL + window] += rounding / size**2
    return made + dead


@helper
def _concentration(cloud: Cloud, founders: np.ndarray, total: float) -> float:
    """−ln(1 − ΣW²), where W is each founder's descendants' share of the weight.

    Less its neutral part, that estimates the variance that the log-likelihood has gained since the founders' time
    (Chan and Lai, 2013; Lee and Whiteley, 2018).
    """
    shares = cloud.shares
    for i in range(len(shares)):
        shares[i] = 0.0
    for i in range(len(shares)):
        shares[founders[i]] += cloud.weights[i]
    return -math.log1p(-min(_sums(shares)[1] / total**2, _MOST_CONCENTRATED))


@helper
def _close_window(cloud: Cloud, entries: np.ndarray, founders: np.ndarray, total: float) -> None:
    """In a long series all descend from one founder in the end. So the variance is added up window by window.

    What arose in the older window is the difference between the two, which lets it show for one more window first.
    """
    older = _concentration(cloud, founders[_OLDER], total) - entries[_NEUTRAL + _OLDER]
    entries[VARIANCE] += older - (_concentration(cloud, founders[_NEWER], total) - entries[_NEUTRAL + _NEWER])
    entries[_NEUTRAL + _OLDER] = entries[_NEUTRAL + _NEWER]
    for i in range(founders.shape[1]):
        founders[_OLDER, i] = founders[_NEWER, i]


@helper
def _open_window(entries: np.ndarray, founders: np.ndarray) -> None:
    entries[_THINNING], entries[_NEUTRAL + _NEWER] = 0.0, -math.log1p(-1 / len(founders))
    for i in range(len(founders)):
        founders[i] = i
