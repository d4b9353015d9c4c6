"""Cuts time into the intervals that individuals pass through, and says what happens between them."""

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.individuals.channels import ChannelList
from episim_gui.engine.native.individuals.records import Timetable
from episim_gui.engine.results import FastestRates
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.switching import subdivided

_HELD_RATE_STEP = 0.02  # What moves between events is held for this share of the model's fastest time scale.
_MIN_TIMED_INTERVALS = 4000  # For rates that depend on t, whose time scale the fastest rate may not show.
_MIN_MOVING_INTERVALS = 500  # For variables and lags.
_MAX_INTERVALS = 2_000_000
_INTERVALS_PER_STOP = 16  # At least, between two landmarks of a rate that depends on t.
_FINER_FOR_LAGS = 8  # Intervals are no longer than a lag, unless that takes over this many times as many.
_MIN_INTERVALS = 64  # A slice ends only with an interval, so fewer would make a run slow to cancel.
_SAME_TIME = 1e-12  # Relative: a pulse this near to an output time comes at that time.
# The square of a kick's Brownian increment is at most these shares of the noise's time scale, the drift's and the
# run. The first makes the exponent too low by at most 0.4% of σ²/2; the others keep the noise close to normal.
_KICK_BY_NOISE, _KICK_BY_DRIFT, _KICK_BY_RUN = 0.008, 0.02, 0.001


def holds_rates(channels: ChannelList, compiled: CompiledScenario) -> bool:
    """Whether rates change between events, so that they must be held constant for short intervals."""
    return channels.uses_time or bool(channels.variables or compiled.equations.lags)


def grain(fastest: FastestRates, t_end: float) -> float:
    """The Brownian increment of a kick of noise in a large population."""
    return max(fastest.noise / _KICK_BY_NOISE, fastest.drift / _KICK_BY_DRIFT, 1 / (_KICK_BY_RUN * t_end)) ** -0.5


def draw_up(compiled: CompiledScenario, channels: ChannelList, times: np.ndarray, fastest: FastestRates) -> Timetable:
    equations, values, t_end = compiled.equations, compiled.values[0][0], compiled.scenario.run.t_end
    lag_times = np.array([[evaluate(lag.time, phase[0]) for lag in equations.lags] for phase in compiled.values], float)
    pulse_times = [_snapped(pulse.times(values, t_end), times) for pulse in equations.pulses]
    stops = _snapped(compiled.stops(t_end, noise=bool(channels.noises or channels.jumps or channels.variables)), times)
    if holds_rates(channels, compiled):
        longest = t_end / _interval_count(channels, t_end, fastest, lag_times)
        stops = subdivided(stops, _INTERVALS_PER_STOP, longest) if channels.uses_time else stops
    else:
        longest = t_end / _MIN_INTERVALS
    ends = np.unique(np.concatenate([[0.0], times, stops, *pulse_times]))
    if (gaps := np.diff(ends)).max(initial=0) > longest:
        ends = np.unique(subdivided(ends, np.ceil(gaps / longest * (1 - _SAME_TIME))))
    begins = np.append(0.0, ends)
    middles = (begins[:-1] + ends) / 2
    outputs = np.full(len(ends), -1)
    outputs[np.searchsorted(ends, times)] = np.arange(len(times))
    phases = np.searchsorted(_snapped(compiled.phase_starts, times), begins, "right") - 1
    pulsed = np.zeros((len(ends), len(pulse_times)), np.int32)
    for pulse, moments in enumerate(pulse_times):
        np.add.at(pulsed[:, pulse], np.searchsorted(ends, moments), 1)
    lag_places = _lag_places(ends, middles[:, None] - lag_times[phases[:-1]])
    return Timetable(
        ends=ends,
        middles=middles,
        outputs=outputs,
        phases=phases,
        uneventful=(phases[:-1] == phases[1:]) & ~pulsed.any(axis=1) & (not (channels.variables or equations.lags)),
        pulsed=pulsed,
        lagged=np.array([channels.inputs.index(lag.state) for lag in equations.lags], np.int64),
        lag_places=lag_places,
        lag_memory=int((np.arange(len(ends))[:, None] - np.floor(lag_places)).max(initial=0)) + 1,
        switch_rates=compiled.switch_rates,
        grain=grain(fastest, t_end),
    )


def _interval_count(channels: ChannelList, t_end: float, fastest: FastestRates, lag_times: np.ndarray) -> float:
    rate = max(fastest.drift, fastest.noise) if channels.variables else fastest.drift
    count = max(t_end * rate / _HELD_RATE_STEP, _MIN_TIMED_INTERVALS if channels.uses_time else _MIN_MOVING_INTERVALS)
    shortest_lag = max(lag_times.min(initial=np.inf), t_end / count / _FINER_FOR_LAGS)
    return min(max(count, t_end / shortest_lag), _MAX_INTERVALS)


def _snapped(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The third pulse of period 0.1 comes at the output time 0.3, and not just after it."""
    nearest = times[np.minimum(np.searchsorted(times, moments * (1 - _SAME_TIME)), len(times) - 1)]
    return np.where(np.abs(nearest - moments) <= _SAME_TIME * nearest, nearest, moments)


def _lag_places(ends: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Interval i opens at ends[i − 1]. The first opens before any pulse at t = 0, and stands for all the past."""
    intervals = np.arange(len(ends))
    return np.minimum(np.interp(wanted, ends, intervals + 1, left=0), intervals[:, None])
