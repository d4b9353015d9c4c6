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
    y = scratch.state[0]
    while events.pulse_times[pulse] <= just_after(t):
        event = events.pulse_events[pulse]
        for path in range(BLOCK_PATHS):
            for row in range(rows.inputs):
                y[row] = block[row, path]
            constants = model.constants[phase, int(block[rows.regime, path])]
            overdrawn = apply_event(events, event, constants, events.pulse_times[pulse], y, scratch.rates)
            for row in range(rows.columns):
                block[row, path] = y[row]
            if overdrawn > NO_ROW:
                _mark(rows, block, path, event, overdrawn)
        pulse += 1
    return pulse


@inlined
def _mark(rows: Rows, block: np.ndarray, path: int, event: int, compartment: int) -> None:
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
    """`y` is the state at t. The spare block holds where the `rest` of the step would lead without a jump.

    If z is the normal of a stretch and b a new one, its first share s has the normal √s·z + √(1 − s)·b, and the
    remainder √(1 − s)·z − √s·b.
    """
    rows, spare, y, normals = stepping.rows, scratch.block, scratch.state[1], scratch.normals
    for row in range(rows.inputs):
        spare[row, 0] = block[row, path]
        y[row] = block[rows.previous + row if row < rows.carried else row, path]
    for row in range(rows.releasing, rows.regime):
        spare[row, 0] = block[row, path]
    spare[rows.overdrawn, 0] = block[rows.overdrawn, path]
    for k in range(rows.noises):
        normals[1, k] = block[rows.normals + k].view(np.float32)[path]
    constants, stream = model.constants[phase, int(block[rows.regime, path])], keyed(path_key, EVENTS)
    for _ in range(MAX_JUMPS_IN_A_STEP):
        clock, share = _first_to_run_out(rows, y, spare)
        if clock == NO_ROW:
            for row in range(rows.carried):
                block[row, path] = spare[row, 0]
            return
        key = keyed(stream, rows.carried - rows.clocks + int(block[rows.jump_count, path]))
        block[rows.jump_count, path] += 1
        scratch.events[JUMPS] += 1
        for k in range(rows.noises):
            z, bridge = normals[1, k], quick_normal(key, _FIRST_NORMAL + k)
            near, far = math.sqrt(share), math.sqrt(1 - share)
            normals[0, k], normals[1, k] = near * z + far * bridge, far * z - near * bridge
        _piece(model, stepping, constants, keyed(key, _UP_TO), t, share * rest, y, normals[0], scratch)
        t, rest = t + share * rest, (1 - share) * rest
        for row in range(rows.carried):
            y[row] = spare[row, 0]
        # Where the rate moves within a step, the clock is not quite at zero. What is left counts towards the next.
        y[clock] -= log(keyed_uniform(key, _CLOCK))
        for row in range(rows.clocks, rows.carried):
            y[row] = 0.0 if y[row] < 0 else y[row]
        overdrawn = apply_event(events, clock - rows.clocks, constants, t, y, scratch.rates)
        if overdrawn > NO_ROW:
            _mark(rows, block, path, clock - rows.clocks, overdrawn)
            spare[rows.overdrawn, 0] = 1.0
        _piece(model, stepping, constants, keyed(key, _ON_FROM), t, rest, y, normals[1], scratch)
    for row in range(rows.carried):
        block[row, path] = math.nan


@inlined
def _first_to_run_out(rows: Rows, before: np.ndarray, after: np.ndarray) -> tuple[int, float]:
    """The row of that clock, or NO_ROW, and the share of the stretch that it takes."""
    first, soonest = NO_ROW, math.inf
    for row in range(rows.clocks, rows.carried):
        share = before[row] / (before[row] - after[row, 0])
        if after[row, 0] < 0 and share < soonest:
            first, soonest = row, share
    return first, soonest


@inlined
def _piece(
    model: NativeModel,
    stepping: Stepping,
    constants: np.ndarray,
    key: int,
    t: float,
    h: float,
    y: np.ndarray,
    normals: np.ndarray,
    scratch: Scratch,
) -> None:
    """Steps from `y`, and leaves the result in the spare block."""
    rows, spare = stepping.rows, scratch.block
    for row in range(rows.carried):
        spare[row, 0] = y[row]
    for k in range(rows.noises):
        spare[rows.normals + k].view(np.float32)[0] = scratch.pending[0, k] = normals[k]
    flags = call_step(stepping.step_one, spare, constants, t, h)
    if flags & FAILED and stepping.positive and has_failed(model, rows, spare, 0):
        bisect(model, stepping, constants, key, t, h, scratch)
