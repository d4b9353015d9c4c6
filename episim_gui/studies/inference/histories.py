"""Whole paths of the hidden epidemic, given the counts."""

from dataclasses import dataclass

import numpy as np

from episim_gui.studies.fitting.matching import Counts


@dataclass(frozen=True, eq=False)
class Predicted:
    """One matched column, in the units of the data."""

    counts: Counts  # Its times and intervals. A count that was not made is NaN.
    means: np.ndarray  # (values, paths, counts)
    drawn: np.ndarray  # The same, with the error of counting.


@dataclass(frozen=True, eq=False)
class Histories:
    """Where a value's log-likelihood is -inf, its paths are NaN."""

    times: np.ndarray
    columns: tuple[str, ...]  # As an ensemble's.
    states: np.ndarray  # (values, paths, times, columns), in the model's units.
    died_out: np.ndarray  # (values, paths, times) of bool: no infection is left, as an ensemble counts that.
    predicted: tuple[Predicted, ...]
    log_likelihoods: np.ndarray  # (values,)
