"""Exact events with SIMD across paths.

A thread has LANES lanes, each of which holds a path at that path's own time. One call of the model's kernel takes
the next event in all of them. A lane that reaches an output time records it and runs on, and a lane whose path has
finished takes the next path, so none waits for another. A path's numbers do not depend on its lane.
"""

from typing import Any

import numpy as np
from numba import uint64

from episim_gui.engine.native.compiler import compiled, helper, inlined
from episim_gui.engine.native.individuals.events import attend, setting
from episim_gui.engine.native.individuals.records import (
    ALARM,
    COUNTS,
    DRAWS,
    EXACT_UNTIL,
    EXPONENTIAL,
    HAZARD,
    HELD_TIME,
    IN_LANE,
    INTERVAL,
    LANE_COUNTS,
    LANES,
    STOP,
    TIME,
    UNIFORM,
    Channels,
    Population,
    Queues,
    Recorded,
    Scratch,
    Timetable,
)
from episim_gui.engine.native.intrinsics import bits64, call_lanes, from_bits64, lowest_bit, prefetch, take_next
from episim_gui.engine.native.records import Span
from episim_gui.engine.native.streams import EVENTS, keyed, quick_exponential

_ALL_LANES = 2**LANES - 1
_CHUNK = 32  # Paths that a thread takes at a time.
_AHEAD = 16  # Paths. Memory for their outputs is fetched early; asking for some beyond the array does no harm.
_WHOLE = 2.0**52  # Added to a whole number, it leaves that number in the low bits.


@compiled
def advance_individuals(
    channels: Channels,
    timetable: Timetable,
    queues: Queues,
    population: Population,
    span: Span,
    recorded: Recorded,
    scratch: Scratch,
    counter: np.ndarray,
) -> None:
    """Takes paths from `counter` until none is left, moves each to the end of `span`, and records its counts."""
    busy, wanting, next_path, last_path = 0, _ALL_LANES, 0, 0
    while busy or wanting:
        while wanting:
            lane = lowest_bit(wanting)
            bit, path, is_ready = 1 << lane, scratch.paths[lane], False
            if busy & bit:
                _unload(lane, channels.inputs, population.records[path], scratch)
                busy ^= bit
                if scratch.intervals[lane] == span.end_step:
                    continue
            else:
                if next_path == last_path:
                    next_path = take_next(counter) * _CHUNK
                    last_path = next_path + _CHUNK
                if next_path >= len(population.keys):
                    wanting ^= bit
                    continue
                path, next_path = next_path, next_path + 1
                is_ready = _is_ready(population.records[path], timetable, span)
            if is_ready or attend(channels, timetable, queues, population, path, span, recorded, scratch):
                _load(lane, channels, timetable, population, path, scratch)
                busy, wanting = busy | bit, wanting ^ bit
        if busy:
            wanting = _run(channels, timetable, span, recorded.values, scratch, busy)


@inlined
def _is_ready(record: np.ndarray, timetable: Timetable, span: Span) -> bool:
    """Whether a path can go on in a lane as it is, which spares a call of `attend`."""
    interval = int(record[INTERVAL])
    if interval >= span.end_step or not timetable.uneventful[interval]:
        return False
    return 0 < record[DRAWS] < record[EXACT_UNTIL] and record[ALARM] > record[TIME] and record[HAZARD] >= 0


@inlined
def _run(channels: Channels, timetable: Timetable, span: Span, values: np.ndarray, scratch: Scratch, busy: int) -> int:
    """Takes events and records outputs until some lanes want more than that, and gives their mask.

    Unsigned indices spare numba's test for a negative one.
    """
    lanes, cells, wanting = scratch.lanes, values.flat, 0
    _, recorded, paths = values.shape
    while not wanting:
        _draw(scratch.keys, lanes)
        marks = call_lanes(channels.lanes, lanes, channels.scale)
        wanting = (marks >> LANES) & busy
        stopped = marks & busy & ~wanting
        while stopped:
            lane = uint64(lowest_bit(stopped))
            bit, interval, alarm = stopped & -stopped, uint64(scratch.intervals[lane]), lanes[_cell(ALARM, lane)]
            stopped ^= bit
            if alarm <= lanes[_cell(TIME, lane)] or not timetable.uneventful[interval]:
                wanting |= bit
                continue
            if timetable.outputs[interval] >= 0:
                place = (timetable.outputs[interval] - span.first_output) * (recorded * paths) + scratch.paths[lane]
                for column in range(channels.columns):
                    cells[place] = lanes[_cell(LANE_COUNTS + column, lane)]
                    prefetch(values, place + _AHEAD)
                    place += paths
                if recorded > channels.columns:
                    cells[place] = scratch.settings[lane] % timetable.settings
            interval += uint64(1)
            scratch.intervals[lane] = interval
            if interval == uint64(span.end_step):
                wanting |= bit
            else:
                lanes[_cell(STOP, lane)] = min(timetable.ends[interval], alarm)
                lanes[_cell(HELD_TIME, lane)] = timetable.middles[interval]
    return wanting


@inlined
def _load(
    lane: int, channels: Channels, timetable: Timetable, population: Population, path: int, scratch: Scratch
) -> None:
    lanes, record = scratch.lanes, population.records[path]
    interval = int(record[INTERVAL])
    for place in range(IN_LANE):
        lanes[_cell(place, lane)] = record[place]
    for row in range(channels.inputs):
        lanes[_cell(LANE_COUNTS + row, lane)] = record[uint64(COUNTS + row)]
    lanes[_cell(STOP, lane)] = min(timetable.ends[interval], record[ALARM])
    lanes[_cell(HELD_TIME, lane)] = timetable.middles[interval]
    scratch.keys[lane], scratch.paths[lane] = keyed(population.keys[path], EVENTS), path
    scratch.intervals[lane], wanted = interval, setting(timetable, interval, record)
    if scratch.settings[lane] != wanted:
        scratch.settings[lane] = wanted
        for index in range(channels.constants.shape[1]):
            lanes[_cell(LANE_COUNTS + channels.inputs + index, lane)] = channels.constants[wanted, index]


@inlined
def _unload(lane: int, inputs: int, record: np.ndarray, scratch: Scratch) -> None:
    for place in range(IN_LANE):
        record[place] = scratch.lanes[_cell(place, lane)]
    for row in range(inputs):
        record[uint64(COUNTS + row)] = scratch.lanes[_cell(LANE_COUNTS + row, lane)]
    record[INTERVAL] = scratch.intervals[lane]


@inlined
def _cell(row: int, lane: Any) -> Any:
    return uint64(row * LANES) + uint64(lane)


@helper
def _draw(keys: np.ndarray, lanes: np.ndarray) -> None:
    """Two numbers for each lane from its next 64 bits, which the kernel counts as used if an event happens.

    33 bits choose the event, and 31 give the wait after it, in single precision.
    """
    for lane in range(LANES):
        word = keyed(keys[lane], bits64(lanes[DRAWS * LANES + lane] + (_WHOLE + 1)) - bits64(_WHOLE))
        choice = np.int64((word << uint64(31)) >> uint64(12)) | bits64(1.0)
        lanes[UNIFORM * LANES + lane] = from_bits64(choice) - (1 - 2.0**-34)
        lanes[EXPONENTIAL * LANES + lane] = quick_exponential(word)
