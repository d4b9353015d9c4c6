"""Whole paths of the hidden epidemic, given the counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from episim_gui.engine import limits
from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.extensions.lags import still_to_come
from episim_gui.engine.results import extinction_level
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import Counts
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference import measurement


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


def empty_histories(
    scenario: Scenario, times: np.ndarray, counts: Sequence[Counts], values: int, paths: int
) -> Histories:
    columns = (*scenario.equations.reported, *scenario.counted)
    each = len(times) * len(columns) + 2 * sum(len(one.times) for one in counts)
    limits.check_memory({"Draw fewer paths, or use fewer output times.": values * paths * each})
    return Histories(
        times=times,
        columns=columns,
        states=np.full((values, paths, len(times), len(columns)), np.nan),
        died_out=np.zeros((values, paths, len(times)), bool),
        predicted=tuple(Predicted(one, *np.full((2, values, paths, len(one.times)), np.nan)) for one in counts),
        log_likelihoods=np.full(values, -math.inf),
    )


def fill_in(
    histories: Histories,
    index: int,
    scenario: Scenario,
    values: Mapping[str, float],
    stops: np.ndarray,
    paths: np.ndarray,
    seed: int,
) -> None:
    """Enters the `paths` of one value, which are (stops, columns, paths) and were simulated from this scenario."""
    method, rows = data_of(scenario).plan.method, measurement.places(stops, histories.times)
    histories.states[index] = paths[rows].transpose(2, 0, 1)
    histories.died_out[index] = _died_out(scenario, stops, paths)[rows].T
    for number, column in enumerate(histories.predicted):
        column.means[index] = means = measurement.expected_counts(scenario, column.counts, values, stops, paths).T
        key = np.random.SeedSequence([seed, index, number, 1])
        column.drawn[index] = measurement.drawn_counts(method, means, measurement.spread_of(method, values), key)


def _died_out(scenario: Scenario, stops: np.ndarray, paths: np.ndarray) -> np.ndarray:
    equations, level = scenario.equations, extinction_level(scenario)
    gone = np.abs(paths[:, [equations.states.index(name) for name in equations.infected]].sum(axis=1)) < level
    if equations.lags:
        compiled = compile_scenario(scenario)
        gone &= ~np.array([still_to_come(compiled, stops, path, level) for path in paths.transpose(2, 0, 1)]).T
    return gone
