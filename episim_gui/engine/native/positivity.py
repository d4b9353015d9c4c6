"""Keeps a positive model positive without clamping.

A step that leaves a compartment negative is redone in halves, with the Brownian path filled in
by a bridge, so the path still follows the same noise. Only where a compartment really does run
out, as under a fractional power, does halving never end: the last, tiny step then moves no more
than is there.
"""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, call_rates, call_step
from episim_gui.engine.native.records import DELAY_ENTRY, NO_ROW, SOURCE, TARGET, NativeModel, Rows, Scratch, Stepping
from episim_gui.engine.native.streams import BRIDGE, keyed, keyed_normal

MAX_HALVINGS = 10  # So the shortest piece is about a thousandth of a step.
REFINED, LIMITED, TRIED, JUMPS = range(4)  # The places in `Scratch.events`.
_ROOT_HALF = 0.5**0.5


@inlined
def mark_negative(model: NativeModel, rows: Rows, block: np.ndarray) -> None:
    """For a model that is allowed to go negative: notes where each path first has."""
    marks = block[rows.negative]
    for row in range(rows.compartments):
        if not model.is_difference[row]:
            values = block[row]
            for i in range(BLOCK_PATHS):
                marks[i] = row + 1.0 if (values[i] < 0) & (marks[i] == 0) else marks[i]


@helper
def redo_failed_steps(
    model: NativeModel,
    stepping: Stepping,
    block: np.ndarray,
    keys: np.ndarray,
    used: int,
    phase: int,
    step: int,
    t: float,
    h: float,
    scratch: Scratch,
) -> None:
    """Redoes the last step, from t to t + h, for each path that it left negative or undefined."""
    rows, spare = stepping.rows, scratch.block
    for path in range(BLOCK_PATHS):
        if has_failed(model, rows, block, path) and not math.isnan(block[rows.previous, path]):
            for row in range(rows.total):
                spare[row, 0] = block[row, path]
            for k in range(rows.noises):
                scratch.pending[0, k] = block[rows.normals + k].view(np.float32)[path]
            limited = scratch.events[LIMITED]
            constants = model.constants[phase, int(block[rows.regime, path])]
            bridge_key = keyed(keyed(keys[path], BRIDGE), step)
            bisect(model, stepping, constants, bridge_key, t, h, scratch)
            for row in range(rows.carried):
                block[row, path] = spare[row, 0]
            if path < used:
                scratch.events[REFINED] += 1
            else:  # The spare paths that fill up the last block are not reported.
                scratch.events[LIMITED] = limited


@inlined
def has_failed(model: NativeModel, rows: Rows, block: np.ndarray, path: int) -> bool:
    """Not where an event has taken the path below zero, which shorter steps cannot mend."""
    failed = False
    for row in range(rows.compartments):
        failed |= not (block[row, path] >= 0 or model.holds_delay[row])
    return failed and not block[rows.overdrawn, path]


@helper
def bisect(
    model: NativeModel, stepping: Stepping, constants: np.ndarray, key: int, t: float, length: float, scratch: Scratch
) -> None:
    """Halves the failed step until each piece succeeds, by Lévy's construction of the Brownian bridge.

    If z is the normal of a piece and b a new one, its halves have the normals (z + b)/√2 and (z − b)/√2.
    `pending` is a stack of the pieces still to do: each one's normals, then how often it was halved.
    """
    rows, spare, pending = stepping.rows, scratch.block, scratch.pending
    pending[0, rows.noises] = 0
    top, draws, failed = 0, 0, True
    while top >= 0:
        depth = pending[top, rows.noises]
        if failed:  # Go back to the state before this piece.
            for row in range(rows.carried):
                spare[row, 0] = spare[rows.previous + row, 0]
        if failed and depth < MAX_HALVINGS:
            for k in range(rows.noises):
                whole, bridge = pending[top, k], keyed_normal(key, draws + k)
                pending[top, k] = (whole - bridge) * _ROOT_HALF
                pending[top + 1, k] = (whole + bridge) * _ROOT_HALF
            pending[top, rows.noises] = pending[top + 1, rows.noises] = depth + 1
            top, draws = top + 1, draws + rows.noises
        else:
            h = length * 0.5**depth
            if failed:
                _limited_step(model, rows, constants, t, h, scratch)
            t, top = t + h, top - 1
        if top >= 0:  # Try the earliest piece that is left.
            for k in range(rows.noises):
                spare[rows.normals + k].view(np.float32)[0] = pending[top, k]
            h = length * 0.5 ** pending[top, rows.noises]
            call_step(stepping.step, spare, constants, t, h)
            failed = has_failed(model, rows, spare, 0)
            scratch.events[TRIED] += 1


@helper
def _limited_step(model: NativeModel, rows: Rows, constants: np.ndarray, t: float, h: float, scratch: Scratch) -> None:
    """The drift alone, one flow after another, each taking no more than its source holds."""
    state, ends = scratch.state[0], model.ends
    for row in range(rows.inputs):
        state[row] = scratch.block[row, 0]
    call_rates(model.rates, state, constants, t, scratch.rates)
    for flow in range(len(ends)):
        source, target, amount = ends[flow, SOURCE], ends[flow, TARGET], scratch.rates[flow] * h
        if NO_ROW < source < rows.compartments and amount > state[source] and not model.holds_delay[source]:
            amount = state[source]
        if NO_ROW < target < rows.compartments and -amount > state[target] and not model.holds_delay[target]:
            amount = -state[target]
        for end in range(DELAY_ENTRY + 1):
            if ends[flow, end] > NO_ROW:
                state[ends[flow, end]] += -amount if end == SOURCE else amount
    defined = True
    for row in range(rows.carried):
        defined &= math.isfinite(state[row])
    for row in range(rows.carried):
        scratch.block[row, 0] = state[row] if defined else math.nan
    scratch.events[LIMITED] += defined
