"""New cases in each interval, and other quantities that are worked out from an ensemble's kept paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import QUANTILES, Ensemble
from episim_gui.model.observations import Series
from episim_gui.studies.fitting.levels import reader

MAX_POINTS = 250
_ROUNDING = 1e-9  # In a time, as a share of an interval.


@dataclass(frozen=True, eq=False)
class Incidence:
    """Each value covers the `interval` that ends at its time; a level has an interval of 0."""

    interval: float
    times: np.ndarray
    deterministic: np.ndarray
    samples: np.ndarray  # (times, kept paths)
    quantiles: dict[str, np.ndarray]  # Over those paths, by the names in QUANTILES.


def usual_interval(t_end: float) -> float:
    """One unit of time, or the power of ten that suits a very short or very long run."""
    return 1.0 if 5 <= t_end <= 2000 else 10.0 ** math.floor(math.log10(t_end / 20))


def incidence(ensemble: Ensemble, flows: Sequence[str], interval: float) -> Incidence:
    """Differences are taken along each kept path: a difference of two quantiles is no quantile of anything.

    The totals are interpolated linearly where an interval does not begin at an output time.
    """
    columns = [ensemble.columns.index(flow, len(ensemble.scenario.model.compartments)) for flow in flows]
    ends = np.flatnonzero(ensemble.times >= interval * (1 - _ROUNDING))
    stride = max(math.ceil(len(ends) / MAX_POINTS), 1)
    ends = ends[::-stride][::-1]  # Thinned from the back, so that the last time stays.
    starts = np.maximum(ends - interval / ensemble.times[1], 0)
    before = np.minimum(np.floor(starts + _ROUNDING).astype(int), ends - 1)
    share = (starts - before)[:, None]

    def rises(totals: np.ndarray) -> np.ndarray:
        return totals[ends] - totals[before] - share * (totals[before + 1] - totals[before])

    samples = np.sum([rises(_paths(ensemble)[:, column]) for column in columns], axis=0)
    deterministic = rises(ensemble.deterministic[:, columns]).sum(axis=1)
    return Incidence(interval, ensemble.times[ends], deterministic, samples, _quantiles(samples))


def level(ensemble: Ensemble, series: Series) -> Incidence:
    """Of a formula, or of a sum of running totals. Raises InputError."""
    rows = slice(None, None, math.ceil(len(ensemble.times) / MAX_POINTS))
    scenario, times, read = ensemble.scenario, ensemble.times[rows], reader(ensemble.scenario, series, wandering=True)
    samples = read(scenario, times, _paths(ensemble)[rows])
    return Incidence(0.0, times, read(scenario, times, ensemble.deterministic[rows]), samples, _quantiles(samples))


def _paths(ensemble: Ensemble) -> np.ndarray:
    """Without noise, all paths are one."""
    return ensemble.samples[:, :, :1] if ensemble.samples.strides[2] == 0 else ensemble.samples


def _quantiles(samples: np.ndarray) -> dict[str, np.ndarray]:
    """As `np.nanquantile`, which is too slow for a slider, and warns of the rows that a run has not reached."""
    ordered, last = np.sort(samples, axis=1), np.maximum((~np.isnan(samples)).sum(axis=1) - 1, 0)
    rows, found = np.arange(len(samples)), {}
    for name, share in QUANTILES.items():
        below = np.floor(share * last).astype(int)
        low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
        found[name] = low + (share * last - below) * (high - low)
    return found
