"""The hidden epidemic behind the counts, and its future, over the draws of a posterior."""

import math
from dataclasses import replace

import numpy as np

from episim_gui.engine.results import IsCancelled, OnProgress
from episim_gui.model.errors import InputError
from episim_gui.model.posterior import PARTICLES, Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import Counts, matched_counts
from episim_gui.studies.fitting.unknowns import data_of, moved
from episim_gui.studies.inference import measurement
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.histories import Predicted
from episim_gui.studies.inference.holding_back import checked_end, last_fitted_time, usual_end, without_held_back
from episim_gui.studies.inference.priors import model_values
from episim_gui.studies.inference.results import FORECASTING, LEVELS, ColumnForecast, Fan, Forecast, Score
from episim_gui.studies.inference.saving import up_to_the_last_count
from episim_gui.studies.inference.summary import percent

_DRAWS, _PATHS = 250, 4  # Of the values, and of the epidemic for each.
_SHOWN_PATHS = 20
# A path of the states has about so many steps or more, and at most so many numbers, on either side of the last count.
_LEAST_STEPS, _MOST_NUMBERS = 60, 5000
_NOTEWORTHY_LOSS = 0.01  # The share of paths.
_GOOD_COVERAGE = 0.8  # Of the 95% band. Successive counts miss together, so a few misses say little.


@np.errstate(all="ignore")
def forecast(
    scenario: Scenario,
    posterior: Posterior,
    *,
    until: object = None,
    threads: int | None = None,
    progress: OnProgress | None = None,
    cancelled: IsCancelled | None = None,
) -> Forecast:
    """Under the scenario's interventions, for a posterior that is current. Raises InputError and Cancelled."""
    data, fitted, begins = data_of(scenario), without_held_back(scenario), last_fitted_time(scenario)
    ends = usual_end(scenario) if until is None else checked_end(scenario, until)
    counts = [measurement.continued(data, one, ends) for one in matched_counts(data)]
    most = max(_MOST_NUMBERS // len(scenario.equations.reported), _LEAST_STEPS)
    times = np.union1d(_state_times(counts, 0, begins, most), _state_times(counts, begins, ends, most))
    # Later interventions are added after the steps are planned, so that trying one keeps the random numbers.
    earlier = len(up_to_the_last_count(fitted).interventions)
    fitted, tried = replace(fitted, interventions=fitted.interventions[:earlier]), fitted.interventions[earlier:]
    particles = int(np.clip(posterior.statistics.get("particles", 0), *PARTICLES))
    tell = progress and (lambda status: progress(replace(status, message=FORECASTING)))
    centred = ParticleFilter(moved(fitted, model_values(posterior.medians)), particles, threads, cancelled, tell)
    draws = [draw | data.plan.held_scatter for draw in posterior.draws(_DRAWS)]
    found = centred.histories(draws, scenario.run.seed, times, _PATHS, counts, tried)
    kept = np.isfinite(found.states).all(axis=(2, 3))
    if not kept.any():
        cause = "No path of the forecast could be followed to its end."
        raise InputError(cause, "Check the interventions after the last count, or end the forecast sooner.")
    states = {
        name: _fan(times, found.states[..., found.columns.index(name)][kept])
        for name in found.columns
        if name not in scenario.counted
    }
    columns = {
        whole.series.name: _column(whole, one, kept, begins)
        for whole, one in zip(matched_counts(data), found.predicted, strict=True)
    }
    gone = float(found.died_out[kept][:, -1].mean()) if scenario.equations.infected else None
    lost = f"{percent(1 - kept.mean())} of the paths diverged or were refused by the model, and are left out."
    warnings = (lost,) * bool(1 - kept.mean() > _NOTEWORTHY_LOSS)
    score = _score(columns, is_changed=any(change.time < data.model_times[-1] for change in tried))
    return Forecast(begins, ends, states, columns, gone, _sentence(scenario, ends, gone), score, warnings)


def _state_times(counts: list[Counts], first: float, last: float, most: int) -> np.ndarray:
    """Those of the counts, so that no wave of a long series is missed, and even steps where they are far apart."""
    counted = np.unique(np.concatenate([one.times[(first < one.times) & (one.times < last)] for one in counts]))
    knots = np.union1d(counted[:: 1 + len(counted) // most], [first, last])
    by_length = np.diff(knots) * _LEAST_STEPS // (last - first or 1.0)
    parts = np.maximum(by_length, math.ceil(_LEAST_STEPS / len(knots))).astype(int)
    places = [gap + np.arange(count) / count for gap, count in enumerate(parts)]
    return np.interp(np.concatenate([*places, [len(knots) - 1]]), np.arange(len(knots)), knots)


def _fan(times: np.ndarray, paths: np.ndarray) -> Fan:
    shown = paths[:: max(len(paths) // _SHOWN_PATHS, 1)][:_SHOWN_PATHS]
    return Fan(times, np.quantile(paths, list(LEVELS.values()), axis=0, method="inverted_cdf").T, shown.T)


def _column(counts: Counts, found: Predicted, kept: np.ndarray, begins: float) -> ColumnForecast:
    fans = (_fan(found.counts.times, paths[kept]) for paths in (found.means, found.drawn))
    return ColumnForecast(counts, int((counts.times <= begins).sum()), *fans)


def _sentence(scenario: Scenario, ends: float, gone: float | None) -> str:
    if gone is None:
        return ""
    what = "no infection is left" if scenario.run.individuals else "the infection has all but vanished"
    if level := scenario.run.extinct_below:
        what = f"the infection is below {level:g}"
    return f"The chance that {what} by {data_of(scenario).moment(ends)} is {percent(gone)}."


def _score(columns: dict[str, ColumnForecast], *, is_changed: bool) -> Score | None:
    tested = [(one, slice(one.fitted, len(one.counts.times))) for one in columns.values() if one.fitted]
    if not sum(rows.stop - rows.start for _, rows in tested):
        return None
    counts = np.concatenate([one.counts.values[rows] for one, rows in tested])
    lowest, low, median, high, highest = np.concatenate([one.predicted.quantiles[rows] for one, rows in tested]).T
    repeated = np.concatenate(
        [np.full(rows.stop - rows.start, one.counts.values[one.fitted - 1]) for one, rows in tested]
    )
    inside_50, inside_95 = (int(((a <= counts) & (counts <= b)).sum()) for a, b in ((low, high), (lowest, highest)))
    error, naive = (float(np.abs(guess - counts).mean()) for guess in (median, repeated))
    missed = "high" if (counts < lowest).sum() > (counts > highest).sum() else "low"
    verdict = (
        "" if inside_95 >= _GOOD_COVERAGE * len(counts) else f" So the forecast ran too {missed}, or was too sure."
    )
    sentence = (
        f"Of {len(counts)} held-back count{'s' * (len(counts) > 1)}, {inside_95} fell inside the 95% band and "
        f"{inside_50} inside the 50% band.{verdict} The median missed by {error:,.{_decimals(error)}f} on average; "
        f"repeating the last fitted count would have missed by {naive:,.{_decimals(naive)}f}."
    )
    sentence += " This scores the forecast with the interventions that follow the last fitted count." * is_changed
    return Score(len(counts), inside_50, inside_95, error, naive, sentence)


def _decimals(value: float) -> int:
    """For two digits at least."""
    return max(1 - math.floor(math.log10(value)), 0) if value else 0
