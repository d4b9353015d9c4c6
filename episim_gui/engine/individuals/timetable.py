"""Cuts time into the intervals that individuals pass through, and says what happens between them."""

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.extensions import events, lags
from episim_gui.engine.individuals.channels import ChannelList
from episim_gui.engine.native.individuals.records import Timetable
from episim_gui.engine.native.records import SAME_TIME
from episim_gui.engine.results import FastestRates, extinction_level
from episim_gui.engine.schemes.reverting import reverting_variables
from episim_gui.engine.time_grid import snapped
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.switching import subdivided

_HELD_RATE_STEP = 0.02  # What moves between events is held for this share of the model's fastest time scale.
_REVERSION_STEP = 0.25  # Of 1/θ. The variance that a variable passes on is then 0.5% too high.
_MIN_TIMED_INTERVALS = 4000  # For rates that depend on t, whose time scale the fastest rate may not show.
_MIN_MOVING_INTERVALS = 500  # For variables and lags.
_MAX_INTERVALS = 2_000_000
_INTERVALS_PER_STOP = 16  # At least, between two landmarks of a rate that depends on t.
_FINER_FOR_LAGS = 8  # Intervals are no longer than a lag, unless that takes over this many times as many.
_MIN_INTERVALS = 64  # A slice ends only with an interval, so fewer would make a run slow to cancel.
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
    equations, run, lag_times = compiled.equations, compiled.scenario.run, compiled.lag_times
    t_end, pulses = run.t_end, events.timetable(compiled, run.t_end)
    stops = snapped(compiled.stops(t_end, noise=bool(channels.noises or channels.jumps or channels.variables)), times)
    pulse_times = snapped(pulses.times, times)
    cuts = events.pulse_cuts(compiled, t_end) if equations.lags else np.zeros(0)  # So a lag reads each side of a pulse.
    if holds_rates(channels, compiled):
        longest = t_end / _interval_count(compiled, channels, fastest)
        stops = subdivided(stops, _INTERVALS_PER_STOP, longest) if channels.uses_time else stops
    else:
        longest = t_end / _MIN_INTERVALS
    ends = np.unique(np.concatenate([[0.0], times, stops, pulse_times, snapped(cuts, times)]))
    if (gaps := np.diff(ends)).max(initial=0) > longest:
        ends = np.unique(subdivided(ends, np.ceil(gaps / longest * (1 - SAME_TIME))))
    begins = np.append(0.0, ends)
    middles = (begins[:-1] + ends) / 2
    outputs = np.full(len(ends), -1)
    outputs[np.searchsorted(ends, times)] = np.arange(len(times))
    phases = np.searchsorted(snapped(compiled.phase_starts, times), begins, "right") - 1
    pulsed = np.zeros((len(ends), len(equations.pulses)), np.int32)
    np.add.at(pulsed, (np.searchsorted(ends, pulse_times), pulses.events - len(equations.jumps)), 1)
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
        lag_reach=np.where(lags.infecting(equations), lag_times, -np.inf),
        extinct_below=float(extinction_level(compiled.scenario) * (run.individuals or 1)),
        lag_memory=int((np.arange(len(ends))[:, None] - np.floor(lag_places)).max(initial=0)) + 1,
        settings=len(compiled.values[0]),
        switch_rates=compiled.switch_rates,
        grain=grain(fastest, t_end),
    )


def _interval_count(compiled: CompiledScenario, channels: ChannelList, fastest: FastestRates) -> float:
    t_end, lag_times = compiled.scenario.run.t_end, compiled.lag_times
    rate = max(fastest.drift, fastest.noise) if channels.variables else fastest.drift
    count = max(t_end * rate / _HELD_RATE_STEP, _MIN_TIMED_INTERVALS if channels.uses_time else _MIN_MOVING_INTERVALS)
    count = max(count, _intervals_for_swings(compiled))
    shortest_lag = max(lag_times.min(initial=np.inf), t_end / count / _FINER_FOR_LAGS)
    return min(max(count, t_end / shortest_lag), _MAX_INTERVALS)


def _intervals_for_swings(compiled: CompiledScenario) -> float:
    """A rate holds one value of a variable and not its mean, so intervals must follow even one that moves exactly."""
    t_end, most = compiled.scenario.run.t_end, 0.0
    for x, variable in reverting_variables(compiled.equations).items():
        rate = max(float(evaluate(variable.rate, values)) for values in compiled.settings)
        most = max(most, t_end * rate / _REVERSION_STEP)
        if most > _MAX_INTERVALS:
            reported = compiled.equations.reported[compiled.equations.states.index(x)]
            cause = f"{reported} reverts at the rate {rate:g}, too fast for individuals to follow in a run this long."
            raise InputError(cause, "Shorten the run, or use white noise, which is what such fast swings come to.")
    return most


def _lag_places(ends: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Interval i opens at ends[i − 1]. The first opens before any pulse at t = 0, and stands for all the past."""
    intervals = np.arange(len(ends))
    return np.minimum(np.interp(wanted, ends, intervals + 1, left=0), intervals[:, None])
