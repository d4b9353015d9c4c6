"""Events in the continuous stepper: pulses for a whole block, and Poisson jumps path by path.

Each jump has a clock in every path, which starts at a unit exponential number and runs down at the jump's rate
(Anderson's modified next reaction method, 2007). Clocks are carried rows, so a step moves them with everything else.
A path whose clock passes zero takes that step again alone: up to the jump, and on from it, along the same Brownian
path (a jump-adapted scheme; Platen and Bruti-Liberati, 2010, chapter 8).
"""

import math

import numpy as np

from episim_gui.engine.native.changes import apply_event, just_after
from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.functions import log
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, MASK_WIDTH, call_step, lowest_bit, negative_mask
from episim_gui.engine.native.positivity import JUMPS, bisect, has_failed
from episim_gui.engine.native.records import BY_EVENT, FAILED, NO_ROW, Events, NativeModel, Rows, Scratch, Stepping
from episim_gui.engine.native.regimes import interval_at
from episim_gui.engine.native.streams import EVENTS, keyed, keyed_uniform, quick_normal

MAX_JUMPS_IN_A_STEP = 100_000  # A path with more has exploded, and is stopped.
_CLOCK, _UP_TO, _ON_FROM, _FIRST_NORMAL = range(4)  # What the key of one jump is combined with.


@helper
def apply_pulses(
    model: NativeModel, events: Events, rows: Rows, block: np.ndarray, pulse: int, t: float, scratch: Scratch
) -> int:
    """Applies those that are due at t, from number `pulse` on. Gives the number of the next."""
    phase = interval_at(model.phase_starts, just_after(t), 0)
    y = scratch.one
    while events.pulse_times[pulse] <= just_after(t):
        event = events.pulse_events[pulse]
        for path in range(BLOCK_PATHS):
            for row in range(rows.inputs):
                y[row] = block[row, path]
            constants = model.constants[phase, int(block[rows.regime, path])]
            overdrawn = apply_event(events, event, constants, events.pulse_times[pulse], y, scratch.rates)
            for row in range(rows.columns):
                block[row, path] = y[row]
            _mark(rows, block, path, event, overdrawn)
        pulse += 1
    return pulse


@inlined
def _mark(rows: Rows, block: np.ndarray, path: int, event: int, compartment: int) -> None:
    """Notes the compartment that an event overdrew, if there is one."""
    if compartment == NO_ROW:
        return
    if not block[rows.overdrawn, path]:
        block[rows.overdrawn, path] = 1 + compartment + rows.compartments * event
    if not block[rows.negative, path]:
        block[rows.negative, path] = BY_EVENT


@inlined
def take_jumps(
    model: NativeModel,
    stepping: Stepping,
    events: Events,
    block: np.ndarray,
    keys: np.ndarray,
    phase: int,
    t: float,
    h: float,
    scratch: Scratch,
) -> None:
    """Takes the last step, from t to t + h, again for each path in which a clock ran out."""
    for clock in range(stepping.rows.clocks, stepping.rows.carried):
        for first in range(0, BLOCK_PATHS, 2 * MASK_WIDTH):
            due = negative_mask(block[clock], first) | negative_mask(block[clock], first + MASK_WIDTH) << MASK_WIDTH
            while due:
                path, due = first + lowest_bit(due), due & (due - 1)
                _step_through_jumps(model, stepping, events, block, path, keys[path], phase, t, h, scratch)


@inlined
def _step_through_jumps(
    model: NativeModel,
    stepping: Stepping,
    events: Events,
    block: np.ndarray,
    path: int,
    path_key: int,
    phase: int,
    t: float,
    rest: float,
    scratch: Scratch,
) -> None:
    """The path is copied into a block of its own, which always holds a stretch that has just been stepped.

    If z is the normal of a stretch and b a new one, its first share s has the normal √s·z + √(1 − s)·b, and the
    remainder √(1 − s)·z − √s·b.
    """
    rows, one, later = stepping.rows, scratch.one, scratch.normals
    singles = one.view(np.float32)
    _copy_out(rows, block, path, one, later)
    constants, stream = model.constants[phase, int(block[rows.regime, path])], keyed(path_key, EVENTS)
    for _ in range(MAX_JUMPS_IN_A_STEP):
        clock, share = _first_to_run_out(rows, one)
        if clock == NO_ROW:
            for row in range(rows.carried):
                block[row, path] = one[row]
            return
        key = keyed(stream, rows.carried - rows.clocks + int(block[rows.jump_count, path]))
        block[rows.jump_count, path] += 1
        scratch.events[JUMPS] += 1
        wait = -log(keyed_uniform(key, _CLOCK))
        _split_normals(rows, key, share, singles, later)
        for row in range(rows.carried):
            one[row] = one[rows.previous + row]
        if call_step(stepping.step_one, one, constants, t, share * rest) & FAILED:
            _redo(model, stepping, constants, keyed(key, _UP_TO), t, share * rest, block, path, scratch)
        t, rest = t + share * rest, (1 - share) * rest
        # Where the rate moves within a step, the clock is not quite at zero. What is left counts towards the next.
        one[clock] += wait
        for row in range(rows.clocks, rows.carried):
            one[row] = 0.0 if one[row] < 0 else one[row]
        overdrawn = apply_event(events, clock - rows.clocks, constants, t, one, scratch.rates)
        _mark(rows, block, path, clock - rows.clocks, overdrawn)
        for k in range(rows.noises):
            singles[2 * (rows.normals + k)] = later[k]
        if call_step(stepping.step_one, one, constants, t, rest) & FAILED:
            _redo(model, stepping, constants, keyed(key, _ON_FROM), t, rest, block, path, scratch)
    for row in range(rows.carried):
        block[row, path] = math.nan


@inlined
def _copy_out(rows: Rows, block: np.ndarray, path: int, one: np.ndarray, normals: np.ndarray) -> None:
    """All that a step reads or writes."""
    for row in range(rows.normals):
        one[row] = block[row, path]
    for row in range(rows.releasing, rows.regime):
        one[row] = block[row, path]
    for k in range(rows.noises):
        normals[k] = block[rows.normals + k].view(np.float32)[path]


@inlined
def _first_to_run_out(rows: Rows, one: np.ndarray) -> tuple[int, float]:
    """The row of that clock, or NO_ROW, and the share of the stretch that it takes."""
    first, soonest = NO_ROW, math.inf
    for row in range(rows.clocks, rows.carried):
        if one[row] < 0:
            share = one[rows.previous + row] / (one[rows.previous + row] - one[row])
            first, soonest = (row, share) if share < soonest else (first, soonest)
    return first, soonest


@inlined
def _split_normals(rows: Rows, key: int, share: float, singles: np.ndarray, later: np.ndarray) -> None:
    """`later` holds those of the whole stretch, and is left with those of its remainder."""
    for k in range(rows.noises):
        near, far, bridge = math.sqrt(share), math.sqrt(1 - share), quick_normal(key, _FIRST_NORMAL + k)
        singles[2 * (rows.normals + k)] = near * later[k] + far * bridge
        later[k] = far * later[k] - near * bridge


@helper
def _redo(
    model: NativeModel,
    stepping: Stepping,
    constants: np.ndarray,
    key: int,
    t: float,
    h: float,
    block: np.ndarray,
    path: int,
    scratch: Scratch,
) -> None:
    """Redoes the last stretch in halves, if it should not have gone negative."""
    rows, one, spare = stepping.rows, scratch.one, scratch.block
    for row in range(rows.total):
        spare[row, 0] = one[row] if row < rows.regime else block[row, path]
    if stepping.positive and has_failed(model, rows, spare, 0):
        for k in range(rows.noises):
            scratch.pending[0, k] = one.view(np.float32)[2 * (rows.normals + k)]
        bisect(model, stepping, constants, key, t, h, scratch)
        for row in range(rows.carried):
            one[row] = spare[row, 0]
