"""All that happens to one path apart from the single events of plain flows, which `lanes` takes.

The method is Gillespie's direct one (1977), with the waiting time kept as a unit exponential hazard. What is left of
it carries over the end of an interval, a release from a delay or a leap, so stopping at any of those is exact.
"""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.individuals import shocks, waiting
from episim_gui.engine.native.individuals.draws import uniform
from episim_gui.engine.native.individuals.leaps import leap, plan_leap
from episim_gui.engine.native.individuals.rates import evaluate, find_rates, move
from episim_gui.engine.native.individuals.records import (
    ALARM,
    COUNTS,
    DRAWS,
    DUE,
    EXACT_UNTIL,
    GRAIN,
    HAZARD,
    INFECTED_UNTIL,
    INTERVAL,
    OPENED,
    REGIME,
    REGIME_COUNT,
    REGIME_END,
    TALLY_SIZE,
    TIME,
    WAITING,
    Channels,
    Population,
    Queues,
    Recorded,
    Scratch,
    Timetable,
)
from episim_gui.engine.native.records import SOURCE, Span
from episim_gui.engine.native.regimes import add_up, next_regime, pick
from episim_gui.engine.native.streams import EVENTS, keyed

_EXACT_RUN = 512  # Random numbers, and so events at most, between looks at whether a leap would pay.
# Paths differ in their grain, by up to this share. Otherwise kicks would put them all on one lattice of values.
_GRAIN_SPREAD = 0.25


@inlined
def attend(
    channels: Channels,
    timetable: Timetable,
    queues: Queues,
    population: Population,
    path: int,
    span: Span,
    recorded: Recorded,
    scratch: Scratch,
) -> bool:
    """Moves a path on until it needs a lane, and says so; or until the span ends, or one of its delays is full."""
    record, key = population.records[path], keyed(population.keys[path], EVENTS)
    counts = record[COUNTS : COUNTS + channels.inputs]
    if record[DRAWS] == 0 and record[HAZARD] >= 0:
        record[HAZARD] = -math.log(uniform(record, key))
        record[GRAIN] = timetable.grain * (1 - _GRAIN_SPREAD * uniform(record, key))
    while record[INTERVAL] < span.end_step:
        t, interval = record[TIME], int(record[INTERVAL])
        end, middle = timetable.ends[interval], timetable.middles[interval]
        constants = channels.constants[setting(timetable, interval, record)]
        has_diverged = not record[HAZARD] >= 0
        if has_diverged:
            _diverge(counts, record)
        elif not record[DUE]:
            next_release = _settle_delays(queues, path, counts, record, key)
            if next_release < t:
                record[ALARM] = t
                return False
            if record[REGIME_END] <= t:
                record[REGIME], record[REGIME_END], record[REGIME_COUNT] = next_regime(
                    timetable.switch_rates, population.keys[path], record[REGIME], t, record[REGIME_COUNT]
                )
                continue
            record[ALARM] = min(next_release, record[REGIME_END])
        is_opening, is_closing = record[OPENED] < interval, t >= end and not record[DUE]
        if has_diverged or is_opening or is_closing:
            if not (has_diverged or timetable.uneventful[interval]):
                _cross(channels, timetable, interval, is_opening, constants, record, key, scratch)
            if is_opening and not has_diverged:
                record[OPENED] = interval
                continue
            if timetable.outputs[interval] >= 0:
                _record(recorded, timetable.outputs[interval] - span.first_output, path, channels.columns, record)
            record[INTERVAL] += 1
        elif record[DRAWS] < record[EXACT_UNTIL] and not record[DUE]:
            return True
        else:
            _step(channels, queues, path, constants, middle, min(end, record[ALARM]), record, key, scratch)
    return False


@inlined
def setting(timetable: Timetable, interval: int, record: np.ndarray) -> int:
    """The row of `Channels.constants` that holds."""
    return timetable.phases[interval] * timetable.settings + int(record[REGIME])


@inlined
def _record(recorded: Recorded, slot: int, path: int, columns: int, record: np.ndarray) -> None:
    for column in range(recorded.values.shape[1]):
        recorded.values[slot, column, path] = record[COUNTS + column if column < columns else REGIME]
    if recorded.awaited.size:
        recorded.awaited[slot, path] = record[INFECTED_UNTIL] > record[TIME]


@inlined
def _step(
    channels: Channels,
    queues: Queues,
    path: int,
    constants: np.ndarray,
    held_time: float,
    stop: float,
    record: np.ndarray,
    key: int,
    scratch: Scratch,
) -> None:
    """Carries out the event that is due. Or else takes a leap, with the event that may end it, if that pays."""
    counts, t = record[COUNTS : COUNTS + channels.inputs], record[TIME]
    evaluate(channels, constants, held_time, counts, scratch)
    total, first = find_rates(channels, record[GRAIN], counts, scratch), 0
    if not total < math.inf:
        _diverge(counts, record)
        return
    if record[DUE]:
        record[DUE], first = 0, channels.plain_flows
        total = add_up(scratch.exact_rates[first:])
    else:
        longest = plan_leap(channels, counts, total, scratch)
        if longest == 0:
            record[EXACT_UNTIL] = record[DRAWS] + _EXACT_RUN
            return
        if t + longest == t:  # It is blowing up, and its clock would stand still for ever.
            _diverge(counts, record)
            return
        total, stop = add_up(scratch.exact_rates), min(stop, t + longest)
        happens = record[HAZARD] < total * (stop - t)
        record[TIME] = min(t + record[HAZARD] / total, stop) if happens else stop
        leap(channels, constants, held_time, record[TIME] - t, counts, record, key, scratch)
        if not happens:
            record[HAZARD] = max(record[HAZARD] - total * (stop - t), 0.0)
            return
        record[HAZARD] = -math.log(uniform(record, key))
    if not total > 0:
        return
    event = first + pick(scratch.exact_rates[first:], total * uniform(record, key))
    group, rate, ends = event - channels.flows, scratch.rates[event], channels.ends
    if group < 0:
        move(ends[event], counts, math.copysign(1.0, rate))
    else:
        if not first:  # A leap has changed the amounts.
            evaluate(channels, constants, held_time, counts, scratch)
        begin, end, scale = channels.starts[group], channels.starts[group + 1], channels.scale
        if group < channels.noises:
            step = scale / math.sqrt(rate)
            shocks.kick(ends[begin:end], scratch.amounts[begin:end], step, counts, scratch.work, record, key)
        else:
            changes, jump = scratch.amounts[begin + 1 : end], group - channels.noises
            shocks.change(ends[begin + 1 : end], changes, scale, channels.compartments, jump, counts, record, key)
    # Noise, or a flow that runs backwards, undoes the latest entries into a delay. Anything else strikes at random.
    _thin_delays(queues, path, rate < 0 or 0 <= group < channels.noises, counts, record, key)


@helper
def _cross(
    channels: Channels,
    timetable: Timetable,
    interval: int,
    is_opening: bool,
    constants: np.ndarray,
    record: np.ndarray,
    key: int,
    scratch: Scratch,
) -> None:
    """What happens as an interval begins or ends. Variables take half its length at each (Strang's splitting)."""
    counts, starts, scale = record[COUNTS : COUNTS + channels.inputs], channels.starts, channels.scale
    middle, end = timetable.middles[interval], timetable.ends[interval]
    if is_opening:
        _look_back(timetable, interval, counts, record)
    first_pulse = channels.noises + channels.jumps
    variables = starts[first_pulse + channels.pulses :]
    if len(variables) > 1 and end > middle:
        evaluate(channels, constants, middle + (end - middle) * (-0.5 if is_opening else 0.5), counts, scratch)
        shocks.move_variables(channels.ends, variables, scratch.amounts, end - middle, scale, counts, record, key)
    for pulse in range(0 if is_opening else channels.pulses):
        for _ in range(timetable.pulsed[interval, pulse]):  # It takes the values of a phase that begins with it.
            evaluate(channels, channels.constants[setting(timetable, interval + 1, record)], end, counts, scratch)
            begin, last = starts[first_pulse + pulse], starts[first_pulse + pulse + 1]
            changes, event = scratch.amounts[begin:last], channels.jumps + pulse
            shocks.change(channels.ends[begin:last], changes, scale, channels.compartments, event, counts, record, key)
    if not abs(add_up(counts)) < math.inf:
        _diverge(counts, record)


@inlined
def _look_back(timetable: Timetable, interval: int, counts: np.ndarray, record: np.ndarray) -> None:
    """Remembers each lagged state as it is now, and reads it as it was, between the two nearest openings."""
    lags, size = len(timetable.lagged), timetable.lag_memory
    for lag in range(lags):
        ring, place = record[len(record) - (lags - lag) * size :], timetable.lag_places[interval, lag]
        ring[interval % size] = counts[timetable.lagged[lag]]
        if counts[timetable.lagged[lag]] >= timetable.extinct_below:
            until = timetable.ends[interval] + timetable.lag_reach[timetable.phases[interval], lag]
            record[INFECTED_UNTIL] = max(record[INFECTED_UNTIL], until)
        earlier, later = ring[int(place) % size], ring[(int(place) + 1) % size]
        counts[len(counts) - lags + lag] = earlier + (place - int(place)) * (later - earlier)


@inlined
def _diverge(counts: np.ndarray, record: np.ndarray) -> None:
    record[HAZARD], record[DUE] = math.nan, 0
    for row in range(len(counts)):
        counts[row] = math.nan


@inlined
def _settle_delays(queues: Queues, path: int, counts: np.ndarray, record: np.ndarray, key: int) -> float:
    """Admits newcomers, releases those whose time has come, and gives the next release; -1 if a delay is full.

    Each delay comes after those that feed it, so one pass is enough.
    """
    soonest, t = math.inf, record[TIME]
    for delay in range(len(queues.laws)):
        tree, tally = _queue(queues, path, delay, counts, record)
        count, is_start = counts[queues.ends[delay, SOURCE]], record[INTERVAL] == 0
        if tally[WAITING] < count and not waiting.admit(
            queues.laws[delay], tree, tally, count, t, is_start, record, key
        ):
            queues.full[delay] = True
            return -1.0
        while tree[1] <= t:
            waiting.release(tree, tally)
            move(queues.ends[delay], counts, 1.0)
        soonest = min(soonest, tree[1])
    return soonest


@inlined
def _thin_delays(queues: Queues, path: int, newest: bool, counts: np.ndarray, record: np.ndarray, key: int) -> None:
    for delay in range(len(queues.laws)):
        tree, tally = _queue(queues, path, delay, counts, record)
        if tally[WAITING] > counts[queues.ends[delay, SOURCE]]:
            waiting.dismiss(tree, tally, counts[queues.ends[delay, SOURCE]], newest, record, key)


@inlined
def _queue(
    queues: Queues, path: int, delay: int, counts: np.ndarray, record: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    tree = queues.trees[path][queues.starts[delay] : queues.starts[delay + 1]]
    return tree, record[COUNTS + len(counts) + TALLY_SIZE * delay :]
