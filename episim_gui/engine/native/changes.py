"""What a jump or a pulse does to one state."""

import numpy as np

from episim_gui.engine.native.compiler import inlined
from episim_gui.engine.native.intrinsics import call_rates
from episim_gui.engine.native.records import NO_ROW, RUNNING_TOTAL, SAME_TIME, SOURCE, TARGET, Events

_ROUNDING = 1e-12  # An event that leaves a compartment less than this share of its change below zero has emptied it.


@inlined
def just_after(t: float) -> float:
    """What happens by then counts as happening at t. The grid may have merged a time with two others."""
    return t * (1 + 3 * SAME_TIME)


@inlined
def apply_event(events: Events, event: int, constants: np.ndarray, t: float, y: np.ndarray, amounts: np.ndarray) -> int:
    """Changes the input rows `y`. Gives a compartment that it takes from and leaves below zero, or NO_ROW."""
    call_rates(events.amounts, y, constants, t, amounts)
    ends, overdrawn = events.ends, NO_ROW
    for move in range(events.first_move[event], events.first_move[event + 1]):
        for end in range(RUNNING_TOTAL + 1):
            if ends[move, end] > NO_ROW:
                y[ends[move, end]] += -amounts[move] if end == SOURCE else amounts[move]
    for move in range(events.first_move[event], events.first_move[event + 1]):
        row = ends[move, SOURCE if amounts[move] > 0 else TARGET]
        if NO_ROW < row < events.compartments and y[row] < 0 and amounts[move] != 0:
            if y[row] < -_ROUNDING * abs(amounts[move]):
                overdrawn = row
            else:
                y[row] = 0.0
    return overdrawn
