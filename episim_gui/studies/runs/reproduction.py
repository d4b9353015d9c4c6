"""The effective reproduction number along a run: how many one case would infect if that moment's state held."""

from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import QUANTILES, Ensemble, IsCancelled
from episim_gui.model.errors import Cancelled
from episim_gui.model.scenario import Scenario
from episim_gui.theory.outcome.start import effective_reproduction
from episim_gui.theory.points import Points

MOST_PATHS = 200
_FEWEST_PATHS = 8
_MOST_TIMES = 1000
_WORK, _BATCH_WORK = 20_000_000, 200_000  # In slopes: each state needs one for every flow and infected compartment.


@dataclass(frozen=True, eq=False)
class Reproduction:
    """Over `times`, with NaN where it is undefined."""

    scenario: Scenario
    times: np.ndarray
    median: np.ndarray
    low: np.ndarray  # The 95% band.
    high: np.ndarray
    paths: int  # 1 without noise.


def reproduction_through_time(
    ensemble: Ensemble, most_paths: int = MOST_PATHS, cancelled: IsCancelled | None = None
) -> Reproduction:
    """For a complete run. Each path has its own state, regime and coloured parameters, and the rates of the time."""
    scenario, equations = ensemble.scenario, ensemble.scenario.equations
    rows = np.unique(np.linspace(0, len(ensemble.times) - 1, _MOST_TIMES).round().astype(int))
    times, slopes = ensemble.times[rows], max(len(equations.flows) * len(equations.infected), 1)
    noiseless = ensemble.dt is None and not scenario.run.individuals
    affordable = max(_WORK // (slopes * len(rows)), _FEWEST_PATHS)
    paths = 1 if noiseless else min(ensemble.samples.shape[2], most_paths, affordable)
    states = ensemble.samples[rows, : len(equations.states), :paths].transpose(0, 2, 1)
    regimes = 0 if ensemble.sample_regimes is None else ensemble.sample_regimes[rows, :paths]
    phases, values = scenario.phases(), np.full((len(rows), paths), np.nan)
    phase_of = np.searchsorted([start for start, _ in phases], times, "right")[:, None] - 1
    defined = np.isfinite(states).all(axis=2)
    for number, (_, phase) in enumerate(phases):
        for regime, held in enumerate(phase.in_regimes()):
            row, path = np.nonzero(defined & (phase_of == number) & (regimes == regime))
            values[row, path] = _at(held, times[row], states[row, path], _BATCH_WORK // slopes + 1, cancelled)
    median, low, high = (_quantile(values, level) for level in ("median", "q025", "q975"))
    return Reproduction(scenario, times, median, low, high, paths)


def _quantile(values: np.ndarray, level: str) -> np.ndarray:
    """Of each row, by the nearest rank among its numbers. Unlike numpy's, it is quick with NaN and keeps infinities."""
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    return np.sort(values, axis=1)[np.arange(len(values)), np.rint(QUANTILES[level] * last).astype(int)]


@np.errstate(all="ignore")
def _at(held: Scenario, times: np.ndarray, states: np.ndarray, batch: int, cancelled: IsCancelled | None) -> np.ndarray:
    values, equations, states = np.empty(len(times)), held.equations, states.copy()
    populations = states[:, : len(equations.compartments)]
    populations[:] = np.maximum(populations, 0.0)
    for one in equations.coloured:  # A run holds the parameter itself, and theory takes its deviation.
        column, stated = states[:, equations.states.index(one.variable)], held.values[one.parameter]
        column[:] = column - stated if one.process == "ou" else np.log(column / stated)
    for first in range(0, len(times), batch):
        if cancelled and cancelled():
            raise Cancelled
        part = slice(first, first + batch)
        points = Points.of(held).repeated(len(times[part])).with_values({"t": times[part]})
        values[part] = effective_reproduction(points, states[part])
    return values
