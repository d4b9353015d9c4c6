"""Events in the continuous stepper: pulses for a whole block, and Poisson jumps path by path.

Each jump has a clock in every path, which starts at a unit exponential number and runs down at the jump's rate
(Anderson's modified next reaction method, 2007). Clocks are carried rows, so a step moves them with everything else.
A path whose clock passes zero takes that step again alone: up to the jump, and on from it, along the same Brownian
path (a jump-adapted scheme; Platen and Bruti-Liberati, 2010, chapter 8).

The paths of a block that jump in one step go through each stage of that in turn. A stage is a chain of operations that
wait for one another, so the processor can then work on several paths at once.
"""

import math

import numpy as np
from numba import uint64

from episim_gui.engine.native.changes import apply_event, just_after
from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, MASK_WIDTH, call_step, lowest_bit, negative_mask
from episim_gui.engine.native.positivity import JUMPS, bisect, has_failed
from episim_gui.engine.native.records import BY_EVENT, FAILED, NO_ROW, Events, NativeModel, Rows, Scratch, Stepping
from episim_gui.engine.native.regimes import interval_at
from episim_gui.engine.native.streams import EVENTS, keyed, quick_exponential, quick_normal

MAX_JUMPS_IN_A_STEP = 100_000  # A path with more has exploded, and is stopped.
_WORD_PATHS = 2 * MASK_WIDTH  # Those with a bit in one 64-bit word: half a block.
_CLOCK, _UP_TO, _ON_FROM, _FIRST_NORMAL = range(4)  # The places of one jump's numbers in its path's stream.
# What follows the rows of a path that steps alone: its number; the start and length of its stretch, and the length
# that will remain; which jump comes, that clock's next start, and the place of its numbers; the stretch's normals.
_PATH, _TIME, _LENGTH, _REMAINDER, _JUMP, _WAIT, _PLACE, STRETCH_NORMALS = range(8)


@helper
def apply_pulses(
    model: NativeModel, events: Events, rows: Rows, block: np.ndarray, pulse: int, t: float, scratch: Scratch
) -> int:
    """Applies those that are due at t, from number `pulse` on. Gives the number of the next."""
    phase = interval_at(model.phase_starts, just_after(t), 0)
    y = scratch.alone[0]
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
    """Takes the last step, from t to t + h, again for each path in which a clock ran out.

    Each is copied into a block of its own, which always holds a stretch that has just been stepped.
    """
    rows, alone = stepping.rows, scratch.alone
    count = _find_due(rows, block, keys, t, h, alone)
    for k in range(count):
        _copy_out(rows, block, alone[k])
    for _ in range(MAX_JUMPS_IN_A_STEP):
        for k in range(count):
            _up_to_jump(rows, alone[k])
        for k in range(count):
            _step_alone(model, stepping, block, keys, phase, _UP_TO, alone[k], scratch)
        for k in range(count):
            _jump(model, rows, events, block, phase, alone[k], scratch)
        for k in range(count):
            _step_alone(model, stepping, block, keys, phase, _ON_FROM, alone[k], scratch)
        count = _copy_back(rows, block, keys, alone, count)
        if not count:
            return
    for k in range(count):
        for row in range(rows.carried):
            block[row, int(alone[k, rows.total + _PATH])] = math.nan


@inlined
def _find_due(rows: Rows, block: np.ndarray, keys: np.ndarray, t: float, h: float, alone: np.ndarray) -> int:
    """Gives each path that jumps a row of `alone` and its random numbers, and counts them."""
    low = high = count = 0
    for clock in range(rows.clocks, rows.carried):
        low, high = low | _run_out(block[clock], 0), high | _run_out(block[clock], _WORD_PATHS)
    while low | high:
        stretch = alone[count, rows.total :]
        stretch[_PATH] = lowest_bit(low) if low else _WORD_PATHS + lowest_bit(high)
        stretch[_TIME], stretch[_LENGTH] = t, h
        _draw(rows, block, keys, alone[count])
        low, high, count = low & (low - 1), high & (high - (low == 0)), count + 1
    return count


@inlined
def _run_out(clocks: np.ndarray, first: int) -> int:
    """A bit for each of the paths from `first` on."""
    return negative_mask(clocks, first) | negative_mask(clocks, first + MASK_WIDTH) << MASK_WIDTH


@inlined
def _draw(rows: Rows, block: np.ndarray, keys: np.ndarray, one: np.ndarray) -> None:
    """The numbers for a path's next jump. They follow those of its first clocks. New normals go in their rows."""
    stretch, singles = one[rows.total :], one.view(np.float32)
    path = uint64(stretch[_PATH])
    stream, so_far = keyed(keys[path], EVENTS), int(block[rows.jump_count, path])
    place = rows.carried - rows.clocks + so_far * (_FIRST_NORMAL + rows.noises)
    for k in range(rows.noises):
        singles[2 * (rows.normals + k)] = quick_normal(stream, place + _FIRST_NORMAL + k)
    stretch[_PLACE], stretch[_WAIT] = place, quick_exponential(keyed(stream, place + _CLOCK))
    block[rows.jump_count, path] = so_far + 1


@inlined
def _copy_out(rows: Rows, block: np.ndarray, one: np.ndarray) -> None:
    """All that a step reads or writes, and the regime."""
    path = uint64(one[rows.total + _PATH])
    for row in range(rows.normals):
        one[row] = block[row, path]
    for row in range(rows.releasing, rows.regime + 1):
        one[row] = block[row, path]
    for k in range(rows.noises):
        one[rows.total + STRETCH_NORMALS + k] = block[rows.normals + k].view(np.float32)[path]


@inlined
def _up_to_jump(rows: Rows, one: np.ndarray) -> None:
    """Goes back to the start of the stretch, and divides it where the first clock runs out.

    If z is the normal of a stretch and b a new one, its first share s has the normal √s·z + √(1 − s)·b, and the
    remainder √(1 − s)·z − √s·b.
    """
    stretch, singles, jump, share = one[rows.total :], one.view(np.float32), 0, math.inf
    for row in range(rows.clocks, rows.carried):
        if one[row] < 0:
            own = one[rows.previous + row] / (one[rows.previous + row] - one[row])
            jump, share = (row - rows.clocks, own) if own < share else (jump, share)
    for row in range(rows.carried):
        one[row] = one[rows.previous + row]
    for k in range(rows.noises):
        near, far = math.sqrt(share), math.sqrt(1 - share)
        whole, bridge = stretch[STRETCH_NORMALS + k], singles[2 * (rows.normals + k)]
        singles[2 * (rows.normals + k)] = near * whole + far * bridge
        stretch[STRETCH_NORMALS + k] = far * whole - near * bridge
    stretch[_JUMP] = jump
    stretch[_LENGTH], stretch[_REMAINDER] = share * stretch[_LENGTH], (1 - share) * stretch[_LENGTH]


@inlined
def _step_alone(
    model: NativeModel,
    stepping: Stepping,
    block: np.ndarray,
    keys: np.ndarray,
    phase: int,
    part: int,
    one: np.ndarray,
    scratch: Scratch,
) -> None:
    stretch, constants = one[stepping.rows.total :], model.constants[phase, uint64(one[stepping.rows.regime])]
    if call_step(stepping.step_one, one, constants, stretch[_TIME], stretch[_LENGTH]) & FAILED:
        key = keyed(keyed(keys[int(stretch[_PATH])], EVENTS), int(stretch[_PLACE]) + part)
        _redo(model, stepping, constants, key, block, one, scratch)


@inlined
def _jump(
    model: NativeModel, rows: Rows, events: Events, block: np.ndarray, phase: int, one: np.ndarray, scratch: Scratch
) -> None:
    """Makes the changes, and turns to the remainder of the stretch."""
    stretch, singles = one[rows.total :], one.view(np.float32)
    jump, constants = int(stretch[_JUMP]), model.constants[phase, uint64(one[rows.regime])]
    stretch[_TIME], stretch[_LENGTH] = stretch[_TIME] + stretch[_LENGTH], stretch[_REMAINDER]
    # Where the rate moves within a step, the clock is not quite at zero. What is left counts towards the next.
    one[rows.clocks + jump] += stretch[_WAIT]
    for row in range(rows.clocks, rows.carried):
        one[row] = 0.0 if one[row] < 0 else one[row]
    overdrawn = apply_event(events, jump, constants, stretch[_TIME], one, scratch.rates)
    _mark(rows, block, int(stretch[_PATH]), jump, overdrawn)
    for k in range(rows.noises):
        singles[2 * (rows.normals + k)] = stretch[STRETCH_NORMALS + k]
    scratch.events[JUMPS] += 1


@inlined
def _copy_back(rows: Rows, block: np.ndarray, keys: np.ndarray, alone: np.ndarray, count: int) -> int:
    """Returns each path to the block, unless it jumps again. Those move to the front, and are counted."""
    kept = 0
    for k in range(count):
        one, again = alone[k], False
        for row in range(rows.clocks, rows.carried):
            again |= one[row] < 0
        if again:
            for place in range(len(one)):
                alone[kept, place] = one[place]
            _draw(rows, block, keys, alone[kept])
            kept += 1
        else:
            for row in range(rows.carried):
                block[row, uint64(one[rows.total + _PATH])] = one[row]
    return kept


@helper
def _redo(
    model: NativeModel,
    stepping: Stepping,
    constants: np.ndarray,
    key: int,
    block: np.ndarray,
    one: np.ndarray,
    scratch: Scratch,
) -> None:
    """Redoes the last stretch in halves, if it should not have gone negative."""
    rows, spare, stretch = stepping.rows, scratch.block, one[stepping.rows.total :]
    for row in range(rows.total):
        spare[row, 0] = one[row] if row < rows.regime else block[row, int(stretch[_PATH])]
    if stepping.positive and has_failed(model, rows, spare, 0):
        for k in range(rows.noises):
            scratch.pending[0, k] = one.view(np.float32)[2 * (rows.normals + k)]
        bisect(model, stepping, constants, key, stretch[_TIME], stretch[_LENGTH], scratch)
        for row in range(rows.carried):
            one[row] = spare[row, 0]
