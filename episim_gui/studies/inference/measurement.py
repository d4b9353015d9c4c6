"""How counts arise from a path: the count that it leads one to expect, and the law of the error about that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from episim_gui.model.errors import InputError, quoted
from episim_gui.model.observations import INDIVIDUALS, REPORTED, SCATTERS, Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.levels import reader
from episim_gui.studies.fitting.matching import Counts
from episim_gui.studies.fitting.unknowns import data_of

_LARGEST_DRAWN = 1e15  # A larger mean is its own draw: numpy's Poisson stops at about 1e19.
_SAME_TIME = 1e-11  # Relative. A stepper could not stop between two times that are much closer.
_ROUNDING = 1e-9  # In a time, as a share of an interval.


def spread_of(method: str, values: Mapping[str, float]) -> float:
    """The negative binomial's k, with variance μ + μ²/k, or the normal law's standard deviation. Poisson's is 1."""
    if method not in SCATTERS:
        return 1.0
    if SCATTERS[method] not in values:
        raise ValueError(f"The method {method} needs a value for {SCATTERS[method]}.")
    if not 0 < (spread := values[SCATTERS[method]]) < math.inf:
        raise InputError(f"{quoted(SCATTERS[method])} cannot be {spread:g}.", "Use a number above 0.")
    return spread


def log_constants(method: str, counts: np.ndarray, spread: np.ndarray | float) -> np.ndarray:
    """The part of each count's log density that does not depend on its mean. A count need not be whole."""
    if method == "least-squares":
        return np.zeros_like(counts) - np.log(spread) - math.log(2 * math.pi) / 2
    if method == "poisson":
        return np.zeros_like(spread) - special.gammaln(counts + 1)
    return -special.betaln(counts + 1, spread) - np.log(counts + spread)


@np.errstate(all="ignore")
def log_densities(method: str, counts: np.ndarray, means: np.ndarray, spread: float) -> np.ndarray:
    """With every constant. In the laws of counts a negative mean is 0, and a mean of 0 gives nothing but 0."""
    if method == "least-squares":
        varying = -(((counts - means) / spread) ** 2) / 2
    elif method == "poisson":
        varying = special.xlogy(counts, np.maximum(means, 0)) - np.maximum(means, 0)
    else:
        ratio = np.maximum(means, 0) / spread
        varying = special.xlogy(counts, ratio) - (counts + spread) * np.log1p(ratio)
    return np.where(np.isnan(varying), -np.inf, varying + log_constants(method, counts, spread))


def drawn_counts(method: str, means: np.ndarray, spread: float, seed: np.random.SeedSequence) -> np.ndarray:
    """One for each mean. They are quantiles at random levels, so with one seed a lower mean never draws more."""
    from scipy import stats

    levels = np.random.default_rng(seed).random(means.shape)
    if method == "least-squares":
        return means + spread * special.ndtri(levels)
    usable = np.clip(np.nan_to_num(means), 0, _LARGEST_DRAWN)
    if method == "poisson":
        drawn = stats.poisson.ppf(levels, usable)
    else:
        drawn = stats.nbinom.ppf(levels, spread, spread / (spread + usable))
    return np.where(means < _LARGEST_DRAWN, np.where(np.isnan(drawn), np.rint(usable), np.maximum(drawn, 0)), means)


def factors(data: Observations, counts: Sequence[Counts], values: Mapping[str, float]) -> list[float]:
    """For each column, how many are counted for one unit of the model."""
    individuals = values.get(INDIVIDUALS, data.individuals)
    return [individuals * values.get(REPORTED + one.series.name, one.series.reported) for one in counts]


def times_of(counts: Sequence[Counts], others: ArrayLike = ()) -> np.ndarray:
    """When a path must be read, to give these counts; and the other times. Of two that nearly agree, the first."""
    starts = [one.since for one in counts if one.since is not None]
    times = np.unique(np.concatenate([*(one.times for one in counts), *starts, np.asarray(others, np.float64)]))
    return times[np.diff(times, prepend=-math.inf) > _SAME_TIME * times]


def places(times: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Where moments stand among the `times_of` that they were part of."""
    return np.searchsorted(times, moments, "right") - 1


def expected_counts(
    scenario: Scenario, counts: Counts, values: Mapping[str, float], times: np.ndarray, paths: np.ndarray
) -> np.ndarray:
    """(counts, paths), from paths of (times, columns, paths) that were simulated from this scenario."""
    course = reader(scenario, counts.series, wandering=True)(scenario, times, paths)
    before = 0 if counts.since is None else course[places(times, counts.since)]
    [factor] = factors(data_of(scenario), [counts], values)
    return counts.baseline + factor * (course[places(times, counts.times)] - before)


def continued(data: Observations, counts: Counts, until: float) -> Counts:
    """With a count of NaN, in row -1, for each reporting interval from the last count up to this time."""
    last = float(counts.times[-1])
    steps = np.arange(1, math.floor((until - last) / data.interval + _ROUNDING) + 1)
    times = np.minimum(last + data.interval * steps, until)
    return replace(
        counts,
        rows=np.append(counts.rows, np.full(len(times), -1)),
        times=np.append(counts.times, times),
        values=np.append(counts.values, np.full(len(times), np.nan)),
        since=None if counts.since is None else np.append(counts.since, np.append(last, times)[:-1]),
    )
