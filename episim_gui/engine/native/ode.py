"""The model without noise: Dormand–Prince 5(4) with error control, and Heun's or Euler's method on a grid."""

import math
from typing import NamedTuple

import numpy as np

from episim_gui.engine.native.changes import apply_event, just_after
from episim_gui.engine.native.compiler import compiled, helper, inlined
from episim_gui.engine.native.delays import recount, release
from episim_gui.engine.native.history import look_back
from episim_gui.engine.native.intrinsics import call_rates, flush_denormals, restore_mode
from episim_gui.engine.native.records import (
    DELAY_ENTRY,
    NO_ROW,
    SOURCE,
    UNDERFLOW,
    DelayFilters,
    Events,
    Grid,
    History,
    NativeModel,
)
from episim_gui.engine.native.regimes import interval_at

DONE, TOO_MANY_STEPS, BROKE_DOWN = 0, 1, 2
_STAGE_COUNT = 7
WORK_ROWS = _STAGE_COUNT + 1  # A slope for each stage, and the trial state.

# The step controller of Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I", section II.4.
_SAFETY, _MIN_FACTOR, _MAX_FACTOR = 0.9, 0.2, 5.0
_ERROR_EXPONENT = -1 / 5  # The error of a step goes as its fifth power.
_FIRST_STEP = 1e-3  # As a share of the run.
# A value's error is measured against the value itself, or at least against this share of the largest of its kind.
_INFECTED_FLOOR, _OTHER_FLOOR = 1e-6, 1e-9
# As a share of the run. Rates are read no nearer than this to a stop, so always on the right side of a switch.
# A step this short is at a switch that depends on the state, and its error is measured against the largest value.
INSTANT = 4e-12

# The Butcher tableau of Dormand and Prince (1980). Its last row is the solution of order 5.
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
# The weights of order 5 less those of order 4.
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class StepControl(NamedTuple):
    tolerance: float  # For the relative error of one step.
    longest: float
    max_steps: int
    stops: np.ndarray  # Times that no step passes: 0, each intervention and landmark, and the end.


class OdeScratch(NamedTuple):
    positive: int  # The model keeps this many of its first rows positive, so its rates see no value below 0 there.
    work: np.ndarray  # (WORK_ROWS, input rows)
    state: np.ndarray  # (input rows,): the state as the rates see it.
    rates: np.ndarray  # (flows or moves,)
    overdrawn: np.ndarray  # The first pulse to take too much, by its number, and the compartment; or NO_ROW.


@helper
def _pulses(model: NativeModel, events: Events, pulse: int, t: float, y: np.ndarray, scratch: OdeScratch) -> int:
    """Applies those that are due at t, from number `pulse` on. Gives the number of the next."""
    constants = model.constants[interval_at(model.phase_starts, just_after(t), 0), 0]
    while events.pulse_times[pulse] <= just_after(t):
        row = apply_event(events, events.pulse_events[pulse], constants, events.pulse_times[pulse], y, scratch.rates)
        if row > NO_ROW and scratch.overdrawn[0] == NO_ROW:
            scratch.overdrawn[0], scratch.overdrawn[1] = pulse, row
        pulse += 1
    return pulse


@compiled
def apply_pulses(model: NativeModel, events: Events, pulse: int, t: float, y: np.ndarray, scratch: OdeScratch) -> int:
    """For a solver in Python."""
    return _pulses(model, events, pulse, t, y, scratch)


@inlined
def _slope(model: NativeModel, phase: int, t: float, y: np.ndarray, slope: np.ndarray, scratch: OdeScratch) -> None:
    """A trial stage may overshoot below 0, and a rate such as S^0.5 must still be defined there."""
    state, rates, ends = scratch.state, scratch.rates, model.ends
    for row in range(len(y)):
        state[row] = 0.0 if y[row] < 0 and row < scratch.positive else y[row]
        slope[row] = 0.0
    call_rates(model.rates, state, model.constants[phase, 0], t, rates)
    for flow in range(len(ends)):
        for end in range(DELAY_ENTRY + 1):
            if ends[flow, end] > NO_ROW:
                slope[ends[flow, end]] += -rates[flow] if end == SOURCE else rates[flow]


@compiled
def integrate(
    model: NativeModel,
    events: Events,
    y: np.ndarray,
    times: np.ndarray,
    control: StepControl,
    out: np.ndarray,
    step_ends: np.ndarray,
    scratch: OdeScratch,
) -> tuple[int, int]:
    """Dormand–Prince 5(4) from t = 0. Gives its status, and how many `step_ends` it noted while there was room.

    A step never passes an output time or a stop. The method is explicit, so a stiff system ends in TOO_MANY_STEPS.
    """
    mode = flush_denormals()
    slopes, trial, stops, instant = scratch.work, scratch.work[_STAGE_COUNT], control.stops, INSTANT * times[-1]
    t, h = 0.0, min(control.longest, times[-1] * _FIRST_STEP)
    phase, gap, steps, noted, status = 0, 0, 0, 0, DONE
    pulse = _pulses(model, events, 0, t, y, scratch)
    for output in range(len(times)):
        while t < times[output] and status == DONE:
            phase, gap = interval_at(model.phase_starts, t, phase), interval_at(stops, t, gap)
            stop = min(times[output], stops[gap + 1])
            taken = min(h, stop - t)
            _try_step(model, phase, t, taken, stops[gap] + instant, stops[gap + 1] - instant, y, scratch)
            error = taken * _relative_error(model.infected, y, trial, slopes, taken < instant) / control.tolerance
            accepted = error <= 1
            if accepted:
                t = stop if taken == stop - t else t + taken
                for row in range(len(y)):
                    y[row] = trial[row]
                if events.pulse_times[pulse] <= just_after(t):
                    pulse = _pulses(model, events, pulse, t, y, scratch)
                if noted < len(step_ends):
                    step_ends[noted] = t
                    noted += 1
            if taken == h or not accepted:  # A good step that was cut short says nothing about the next one.
                h = min(control.longest, taken * _step_factor(error))
            steps += 1
            if t + h == t:
                status = BROKE_DOWN
            elif steps > control.max_steps:
                status = TOO_MANY_STEPS
        if t >= times[output]:
            for row in range(out.shape[1]):
                out[output, row] = y[row]
    restore_mode(mode)
    return status, noted


@inlined
def _try_step(
    model: NativeModel, phase: int, t: float, h: float, first: float, last: float, y: np.ndarray, scratch: OdeScratch
) -> None:
    """Leaves each stage's slope in `scratch.work`, and after those the state at t + h.

    Rates are read at times from `first` to `last`.
    """
    slopes, trial = scratch.work, scratch.work[_STAGE_COUNT]
    for stage in range(_STAGE_COUNT):
        for row in range(len(y)):
            change = 0.0
            for earlier in range(stage):
                change += _STAGES[stage, earlier] * slopes[earlier, row]
            trial[row] = y[row] + h * change
        _slope(model, phase, min(max(t + _NODES[stage] * h, first), last), trial, slopes[stage], scratch)


@inlined
def _step_factor(error: float) -> float:
    """What to multiply a step by, when its error was this many times the tolerance."""
    if not error < math.inf:
        return _MIN_FACTOR
    return min(_MAX_FACTOR, max(_MIN_FACTOR, _SAFETY * error**_ERROR_EXPONENT))


@helper
def _relative_error(
    infected: np.ndarray, y: np.ndarray, trial: np.ndarray, slopes: np.ndarray, at_switch: bool
) -> float:
    """The infected are measured against each other, so that they stay right on a log axis."""
    infection, others, worst = UNDERFLOW, UNDERFLOW, 0.0
    for row in range(len(y)):
        size = max(abs(y[row]), abs(trial[row]))
        infection, others = max(infection, size if infected[row] else 0.0), max(others, size)
    for row in range(len(y)):
        error = 0.0
        for stage in range(_STAGE_COUNT):
            error += _ERROR[stage] * slopes[stage, row]
        floor = _INFECTED_FLOOR * infection if infected[row] else _OTHER_FLOOR * others
        scale = max(abs(y[row]), abs(trial[row]), others if at_switch else floor)
        if not (math.isfinite(error) and math.isfinite(scale)):
            return math.inf
        worst = max(worst, abs(error) / scale)
    return worst


@compiled
def integrate_on_grid(
    model: NativeModel,
    grid: Grid,
    filters: DelayFilters,
    history: History,
    events: Events,
    reversion: np.ndarray,
    memory: np.ndarray,
    y: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
    scratch: OdeScratch,
) -> None:
    """Takes the steps that a path of the continuous stepper would take without noise.

    Heun's method reads the rates at the time in the middle of a step. Outputs are interpolated linearly.
    `reversion` is (phases, variables), and not 0 for one that is stepped exactly.
    """
    mode = flush_denormals()
    work, dt = scratch.work, grid.dt
    first, second = work[0], work[1]  # The slopes at the two ends of a step.
    trial, before = work[2], work[3]
    arriving, leaving = work[4], work[5, :1]  # What the delays add to each row's slope.
    columns, step, cut, phase = out.shape[1], 0, 0, 0
    t, h, block = 0.0, dt, y.reshape(len(y), 1)
    pulse = _pulses(model, events, 0, t, y, scratch)
    for output in range(len(times)):
        while just_after(t) < times[output]:
            ends_at_cut = grid.cut_steps[cut + 1] == step
            end = grid.cuts[cut + 1] if ends_at_cut else (step + 1) * dt
            h = end - t
            phase = interval_at(model.phase_starts, t + h / 2, phase)
            if len(history.state):
                look_back(history, grid, phase, step + cut, t, h, block, memory)
            _slope(model, phase, t + h / 2 if grid.second_order else t, y, first, scratch)
            for row in range(len(y)):
                before[row] = y[row]
                y[row] = trial[row] = y[row] + h * (first[row] + arriving[row])
            _revert(reversion, phase, events.compartments, h, before, first, trial)
            if grid.second_order:
                _slope(model, phase, t + h / 2, trial, second, scratch)
                for row in range(len(y)):
                    y[row] += h * (second[row] - first[row]) / 2
            _revert(reversion, phase, events.compartments, h, before, first, y)
            if not ends_at_cut and len(filters.flow):
                _arrive(model, grid, filters, memory, step, y, columns, arriving, leaving)
            t, step, cut = end, step + (not ends_at_cut), cut + ends_at_cut
            if events.pulse_times[pulse] <= just_after(t):
                pulse = _pulses(model, events, pulse, t, y, scratch)
        beyond = (t - times[output]) / h if t > just_after(times[output]) else 0.0
        for row in range(columns):
            out[output, row] = y[row] - beyond * (y[row] - before[row])
    restore_mode(mode)


@inlined
def _revert(
    reversion: np.ndarray, phase: int, first_row: int, h: float, before: np.ndarray, slope: np.ndarray, y: np.ndarray
) -> None:
    """The exact step of each variable whose drift is linear."""
    for variable in range(reversion.shape[1]):
        rate, row = reversion[phase, variable], first_row + variable
        if rate != 0:
            y[row] = before[row] - math.expm1(-rate * h) / rate * slope[row]


@inlined
def _arrive(
    model: NativeModel,
    grid: Grid,
    filters: DelayFilters,
    memory: np.ndarray,
    step: int,
    y: np.ndarray,
    columns: int,
    arriving: np.ndarray,
    leaving: np.ndarray,
) -> None:
    """Moves what the delays release in this step, in place of what `arriving` foresaw, and brings that up to date."""
    for row in range(len(y)):
        y[row] -= arriving[row] * grid.dt
        arriving[row] = 0.0
    for d in range(len(filters.flow)):
        ends = model.ends[filters.flow[d]]
        release(filters, d, memory, step, y[columns + d : columns + d + 1], leaving)
        y[columns + d] = 0.0
        for end in range(DELAY_ENTRY + 1):
            if ends[end] > NO_ROW:
                amount = -leaving[0] if end == SOURCE else leaving[0]
                y[ends[end]] += amount
                arriving[ends[end]] += amount / grid.dt if grid.second_order else 0.0
        recount(filters, d, memory, step, y[ends[SOURCE] : ends[SOURCE] + 1])
