"""Advances blocks of paths through a slice of time, and records them at the output times."""

import math
from typing import NamedTuple

import numpy as np

from episim_gui.engine.native.changes import just_after
from episim_gui.engine.native.compiler import compiled, helper, inlined
from episim_gui.engine.native.delays import recount, release
from episim_gui.engine.native.history import count_up_to, look_back, note_infection
from episim_gui.engine.native.intrinsics import (
    BLOCK_PATHS,
    CACHE_LINE_DOUBLES,
    call_step,
    flush_denormals,
    prefetch,
    restore_mode,
    take_next,
)
from episim_gui.engine.native.jumps import apply_pulses, take_jumps
from episim_gui.engine.native.positivity import mark_negative, redo_failed_steps
from episim_gui.engine.native.recording import record
from episim_gui.engine.native.records import (
    DELAY_ENTRY,
    FAILED,
    NO_ROW,
    SOURCE,
    DelayFilters,
    Events,
    Grid,
    History,
    NativeModel,
    Outputs,
    Paths,
    Rows,
    Scratch,
    Span,
    Stepping,
)
from episim_gui.engine.native.regimes import interval_at, switch
from episim_gui.engine.native.streams import FIRST_CUT, STATE_WORDS, draw_normals, keyed_normals


class _Ahead(NamedTuple):
    """What will soon be needed, and lies where the processor would not think to look."""

    values: np.ndarray  # Of the next output, by column.
    block_index: int  # This block's place in those.
    streams: np.ndarray  # Of the coming block.
    block: np.ndarray
    fetched: int  # How many of its rows have been asked for.


@compiled
def advance(
    model: NativeModel,
    stepping: Stepping,
    filters: DelayFilters,
    history: History,
    events: Events | None,
    paths: Paths,
    outputs: Outputs,
    span: Span,
    first_cut: int,
    scratch: Scratch,
    counter: np.ndarray,
) -> None:
    """Takes blocks from `counter` until none is left, and moves each through the whole `span`.

    `first_cut` is how many cuts lie behind the paths. A step uses the phase and the regime that hold at its middle.
    Without `events` this is compiled apart, and in half the time.
    """
    mode = flush_denormals()
    rows, grid, dt = stepping.rows, stepping.grid, stepping.grid.dt
    first_step, end_step, first_output, end_output = span
    first_pulse = 0
    if events is not None and (first_step > 0 or first_output > 0):
        first_pulse = count_up_to(events.pulse_times, just_after(_time_after(grid, first_step - first_cut, first_cut)))
    one_at_a_time = len(filters.flow) + len(history.state) > 0  # Delays and lags have work to do at every step.
    turn = take_next(counter)
    while turn < len(paths.blocks):
        block_index, turn = turn * paths.stride % len(paths.blocks), take_next(counter)
        coming, fetched = turn * paths.stride % len(paths.blocks), 0
        block, streams, keys = paths.blocks[block_index], paths.streams[block_index], paths.keys[block_index]
        used = min(BLOCK_PATHS, paths.size - block_index * BLOCK_PATHS)
        output, phase, next_switch = first_output, -1, math.inf
        step, cut = first_step - first_cut, first_cut  # The whole steps and the cuts that lie behind.
        pulse, memory = first_pulse, paths.memory[block_index]
        while True:
            now = _time_after(grid, step, cut)
            if events is not None and events.pulse_times[pulse] <= just_after(now):
                pulse = apply_pulses(model, events, rows, block, pulse, now, scratch)
            while output < end_output and outputs.steps[output] == step + cut:
                record(model, rows, outputs, block, block_index, used, output, output - first_output, now, scratch.row)
                output += 1
            if step + cut == end_step:
                break
            begins_at_cut, ends_at_cut = grid.cut_steps[cut] == step, grid.cut_steps[cut + 1] == step
            t, h, middle = (
                _piece(grid, step, cut) if begins_at_cut or ends_at_cut else (step * dt, dt, (step + 0.5) * dt)
            )
            last_phase, phase = phase, interval_at(model.phase_starts, middle, phase)
            if len(stepping.switch_rates) > 1 and (middle >= next_switch or phase != last_phase):
                next_switch = switch(stepping, model.constants[phase], block, keys, middle, phase != last_phase)
            constants = model.constants[phase, int(block[rows.regime, 0])]  # A block's paths are of one variant.
            if len(history.state):
                look_back(history, grid, phase, step + cut, t, h, block, memory)
                note_infection(history, phase, t, outputs.extinct_below, block, block[rows.infected_until])
            if begins_at_cut or ends_at_cut:
                _draw_increments(rows, block, streams, step, dt, begins_at_cut)
                rest = (step + 1) * dt - t if ends_at_cut else h
                _share_increments(rows, block, keys, cut, h, rest, scratch.row[0].view(np.float32))
                flags = call_step(stepping.step, block, constants, t, h)
                step, cut = (step, cut + 1) if ends_at_cut else (step + 1, cut)
            else:
                next_output = outputs.steps[output] if output < end_output else end_step
                stop = step + 1 if one_at_a_time else min(next_output - cut, grid.cut_steps[cut + 1])
                change = min(next_switch, model.phase_starts[phase + 1])
                values = outputs.values[min(output - first_output, len(outputs.values) - 1)]
                ahead = _Ahead(values, block_index, paths.streams[coming], paths.blocks[coming], fetched)
                step, flags, fetched = _steps(stepping, block, streams, constants, step, stop, change, ahead)
                t = (step - 1) * dt
            if flags:
                _attend(model, stepping, events, block, keys, used, phase, step + cut - 1, t, h, flags, scratch)
            if len(filters.flow) and not ends_at_cut:
                _release_delays(model, stepping, filters, block, memory, step - 1, scratch.row[0])
    restore_mode(mode)


@inlined
def _attend(
    model: NativeModel,
    stepping: Stepping,
    events: Events | None,
    block: np.ndarray,
    keys: np.ndarray,
    used: int,
    phase: int,
    piece: int,
    t: float,
    h: float,
    flags: int,
    scratch: Scratch,
) -> None:
    """To the paths that failed or jumped in the last piece, from t to t + h."""
    rows = stepping.rows
    if flags & FAILED and stepping.positive:
        redo_failed_steps(model, stepping, block, keys, used, phase, piece, t, h, scratch)
    if events is not None and rows.clocks < rows.carried:
        take_jumps(model, stepping, events, block, keys, phase, t, h, scratch)
    if not stepping.positive:
        mark_negative(model, rows, block)


@inlined
def _time_after(grid: Grid, step: int, cut: int) -> float:
    return max(step * grid.dt, grid.cuts[cut])


@inlined
def _piece(grid: Grid, step: int, cut: int) -> tuple[float, float, float]:
    """The beginning, length and middle of the next piece of a step that is cut."""
    t = _time_after(grid, step, cut)
    h = min((step + 1) * grid.dt, grid.cuts[cut + 1]) - t
    return t, h, t + h / 2


@inlined
def _steps(
    stepping: Stepping,
    block: np.ndarray,
    streams: np.ndarray,
    constants: np.ndarray,
    first: int,
    stop: int,
    change: float,
    ahead: _Ahead,
) -> tuple[int, int, int]:
    """At least one step, and on until `stop`, the time `change` or a path that needs attention.

    Gives the step reached, the last one's flags, and how many rows of the coming block have been fetched.
    """
    dt, step = stepping.grid.dt, first
    while True:
        _fetch_ahead(ahead, step - first)
        _next_normals(stepping.rows, block, streams, step)
        flags = call_step(stepping.step, block, constants, step * dt, dt)
        step += 1
        if flags or step == stop or (step + 0.5) * dt >= change:
            return step, flags, ahead.fetched + max(step - first - len(ahead.values), 0)


@inlined
def _next_normals(rows: Rows, block: np.ndarray, streams: np.ndarray, step: int) -> None:
    for k in range(rows.noises):
        z = block[rows.normals + k].view(np.float32)
        if step & 1:  # Normals come in pairs, so an odd step uses those left by the step before.
            for i in range(BLOCK_PATHS):
                z[i] = z[BLOCK_PATHS + i]
        else:
            draw_normals(streams, z)


@helper
def _draw_increments(rows: Rows, block: np.ndarray, streams: np.ndarray, step: int, dt: float, begun: bool) -> None:
    """A step that is cut has the Brownian increments that it would have had whole."""
    if begun:
        return
    _next_normals(rows, block, streams, step)
    for k in range(rows.noises):
        z, increments = block[rows.normals + k].view(np.float32), block[rows.increments + k]
        for i in range(BLOCK_PATHS):
            increments[i] = math.sqrt(dt) * z[i]


@helper
def _share_increments(
    rows: Rows, block: np.ndarray, keys: np.ndarray, cut: int, h: float, rest: float, bridge: np.ndarray
) -> None:
    """Gives the first h of the `rest` of a step its normals, by a Brownian bridge."""
    share, spread, root = h / rest, math.sqrt(h * (rest - h) / rest), math.sqrt(h)
    for k in range(rows.noises):
        z, increments = block[rows.normals + k].view(np.float32), block[rows.increments + k]
        if h == rest:
            for i in range(BLOCK_PATHS):
                z[i] = increments[i] * (1 / root)
            continue
        keyed_normals(keys, FIRST_CUT + cut * rows.noises + k, bridge)
        for i in range(BLOCK_PATHS):
            taken = share * increments[i] + spread * bridge[i]
            increments[i] -= taken
            z[i] = taken * (1 / root)


@inlined
def _release_delays(
    model: NativeModel,
    stepping: Stepping,
    filters: DelayFilters,
    block: np.ndarray,
    memory: np.ndarray,
    step: int,
    amounts: np.ndarray,
) -> None:
    """At the end of a step. A delay comes after those that feed it."""
    rows = stepping.rows
    for d in range(len(filters.flow)):
        ends = model.ends[filters.flow[d]]
        release(filters, d, memory, step, block[rows.columns + d], amounts)
        if stepping.grid.second_order:
            _settle(block[rows.releasing + d], amounts, stepping.grid.dt)
        _deliver(ends, block, rows.columns + d, amounts)
        recount(filters, d, memory, step, block[ends[SOURCE]])


@inlined
def _settle(rates: np.ndarray, released: np.ndarray, dt: float) -> None:
    """The step let a delay go on at its last rate. Leaves in `released` what is still owed, and notes the new rate."""
    for i in range(BLOCK_PATHS):
        rates[i], released[i] = released[i] * (1 / dt), released[i] - rates[i] * dt


@inlined
def _fetch_ahead(ahead: _Ahead, turn: int) -> None:
    """Asks for one row. With one in each step, the wait for memory hides behind the arithmetic."""
    row = ahead.fetched + turn - len(ahead.values)
    if turn < len(ahead.values):
        _prefetch_row(ahead.values[turn], ahead.block_index * BLOCK_PATHS)
    elif row < STATE_WORDS:
        _prefetch_row(ahead.streams, row * BLOCK_PATHS)
    elif row < STATE_WORDS + len(ahead.block):
        _prefetch_row(ahead.block[row - STATE_WORDS], 0)


@inlined
def _prefetch_row(values: np.ndarray, start: int) -> None:
    for i in range(0, BLOCK_PATHS, CACHE_LINE_DOUBLES):
        prefetch(values, start + i)


@inlined
def _deliver(ends: np.ndarray, block: np.ndarray, entry: int, amounts: np.ndarray) -> None:
    """Moves what a delay released, and clears the row of what entered it."""
    for end in range(DELAY_ENTRY + 1):
        if ends[end] > NO_ROW:
            row, sign = block[ends[end]], -1.0 if end == SOURCE else 1.0
            for i in range(BLOCK_PATHS):
                row[i] += sign * amounts[i]
    row = block[entry]
    for i in range(BLOCK_PATHS):
        row[i] = 0.0
