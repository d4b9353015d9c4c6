"""Long-run quantities, measured over the second half of a run, with the error that comes from sampling."""

import math
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.studies.runs.extinction import SMALLEST


@dataclass(frozen=True)
class Measurement:
    value: float
    error: float  # A standard error.


@dataclass(frozen=True)
class Measured:
    estimate: Measurement
    trend: Measurement  # The last quarter of the run minus the one before.
    start: float  # The time at which the measurement begins.


def estimate(per_path: np.ndarray) -> Measurement:
    """Paths are independent, though times along one path are not."""
    values = per_path[np.isfinite(per_path)]
    if len(values) < 2:
        return Measurement(float(values[0]) if len(values) else math.nan, math.inf)
    return Measurement(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def measure(kind: str, ensemble: Ensemble, compartment: str) -> Measured:
    """`kind` is "growth", "average" or "variance"; the ensemble must be complete."""
    with np.errstate(all="ignore"):
        return {"growth": _growth, "average": _average, "variance": _variance}[kind](
            ensemble, ensemble.index(compartment)
        )


def _column(values: np.ndarray | None, column: int) -> np.ndarray:
    if values is None:
        raise ValueError("the run is not complete")
    return values[column]


def _growth(ensemble: Ensemble, column: int) -> Measured:
    """The slope of ln X. Where paths underflow, it is taken from the kept ones, before that happens."""
    sizes, times = np.abs(ensemble.samples[:, column]), ensemble.times
    final, halfway = np.abs(_column(ensemble.final, column)), np.abs(_column(ensemble.halfway, column))
    usable = np.flatnonzero(~(sizes < SMALLEST).any(axis=1))
    last = int(usable[-1]) if len(usable) else 0
    first, middle = last // 2, (last // 2 + last) // 2

    is_sawtooth = bool(ensemble.scenario.equations.pulses)

    def slopes(a: int, b: int) -> np.ndarray:
        if is_sawtooth:  # The two ends may lie anywhere between two pulses, so a line is fitted to all the times.
            offsets = times[a : b + 1] - times[a : b + 1].mean()
            return offsets @ np.log(sizes[a : b + 1]) / (offsets @ offsets)
        return (np.log(sizes[b]) - np.log(sizes[a])) / (times[b] - times[a])

    whole = last == len(times) - 1 and not (final < SMALLEST).any() and not is_sawtooth
    per_path = (np.log(final) - np.log(halfway)) / (times[last] - times[first]) if whole else slopes(first, last)
    return Measured(estimate(per_path), estimate(slopes(middle, last) - slopes(first, middle)), float(times[first]))


def _average(ensemble: Ensemble, column: int) -> Measured:
    late = ensemble.samples[ensemble.half + 1 :, column]
    return Measured(estimate(_column(ensemble.late_mean, column)), _trend(late), float(ensemble.times[ensemble.half]))


def _variance(ensemble: Ensemble, column: int) -> Measured:
    late = ensemble.samples[ensemble.half + 1 :, column]
    squares = (late - estimate(_column(ensemble.late_mean, column)).value) ** 2
    return Measured(estimate(squares.mean(axis=0)), _trend(squares), float(ensemble.times[ensemble.half]))


def _trend(late: np.ndarray) -> Measurement:
    middle = len(late) // 2
    return estimate(late[middle:].mean(axis=0) - late[: max(middle, 1)].mean(axis=0))
