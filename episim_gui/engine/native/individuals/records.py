"""The arguments of the compiled code for individuals, and the layout of what a path carries."""

from typing import NamedTuple

import numpy as np

LANES = 32  # Paths that take an event each in one pass of SIMD. Two masks of this width fill a 64-bit word.
LARGEST_COUNT = 2.0**52  # Beyond about this, a double cannot count in ones.

# The places in a path's record. A lane has a row for each of the first IN_LANE of them.
TIME = 0
HAZARD = 1  # The next event comes when the total rate, integrated over time, has used this up.
DRAWS = 2  # Random numbers used.
EXACT_UNTIL = 3  # A leap is considered again when DRAWS reaches this.
DUE = 4  # 1 if a lane has reached an event that only `events.attend` can carry out.
GRAIN = 5  # The Brownian increment that a kick of noise aims at; see `shocks`.
ALARM = 6  # The time of the next regime switch or release from a delay.
IN_LANE = 7
INTERVAL, OPENED = 7, 8  # The interval that the path is in, and the last one whose beginning has been dealt with.
REGIME, REGIME_END, REGIME_COUNT = 9, 10, 11  # As in `Rows`.
LEAPS = 12  # Leaps taken.
OVERDRAWN = 13  # As in `Rows`.
INFECTED_UNTIL = 14  # The time at which the last infection comes out of a lag.
# From here on: the columns and the lagged states, all times the scale; a `Tally` for each delay; each lag's past.
COUNTS = 15

# The other rows of a lane. After its counts come the constants of its phase and regime.
STOP = 7  # The lane rests at this time.
HELD_TIME = 8  # What the rates take for t.
EXPONENTIAL, UNIFORM = 9, 10  # The random numbers for its next event.
LANE_COUNTS = 11

WAITING, SLOTS_USED = range(2)  # The places in a delay's tally.
TALLY_SIZE = 2
# The places in a row of `Queues.laws`. With 0 STAGES the law is a `latency.Window`, and otherwise a `latency.Gamma`.
STAGES, RATE, SHORTEST, LONGEST, MASS, DEATH, UNRELEASED, HAS_PAST = range(8)


class Channels(NamedTuple):
    """Everything that can happen, as `individuals.channels` lists it. Events are flows, kicks of noise and jumps."""

    scale: float  # Individuals to one unit of the model.
    formulas: int  # The address of the function that works out every formula at one state.
    lanes: int  # The address of the function that takes an event in every lane.
    constants: np.ndarray  # (phases · variants · regimes, constants)
    ends: np.ndarray  # (formulas, 3): the counts that each formula's amount changes, as in `Ends`.
    starts: np.ndarray  # Where each group of formulas begins: noises, jumps, pulses, drifts, and variables' noises.
    # Numbers of:
    compartments: int
    columns: int
    inputs: int  # Columns and lagged states.
    plain_flows: int  # They come first, and touch no delay.
    flows: int
    noises: int
    jumps: int
    pulses: int


class Timetable(NamedTuple):
    """The intervals that all paths pass through. The first has no length, and ends at 0."""

    ends: np.ndarray  # Output times, interventions and pulses are among these.
    middles: np.ndarray
    outputs: np.ndarray  # The output that each ends in, or -1.
    phases: np.ndarray  # With one more, for the time after the last.
    uneventful: np.ndarray  # Of bool: a lane can pass from it into the next with nothing to do but record.
    pulsed: np.ndarray  # (intervals, pulses): how often each comes at its end.
    lagged: np.ndarray  # (lags,): the count that each lag remembers.
    lag_places: np.ndarray  # (intervals, lags): the interval whose opening it looks back to, with a fraction.
    lag_reach: np.ndarray  # (phases, lags): its length if it can cause infections, and otherwise minus infinity.
    extinct_below: float  # In individuals.
    lag_memory: int  # The openings that each lag remembers.
    settings: int  # Of each phase: variants · regimes.
    switch_rates: np.ndarray  # (regimes, regimes)
    grain: float  # The largest GRAIN.


class Queues(NamedTuple):
    """Those who wait in delays; see `waiting`."""

    ends: np.ndarray  # (delays, 3): the counts that a release changes.
    laws: np.ndarray  # (delays, 8)
    starts: np.ndarray  # (delays + 1,): where each delay's tree begins in a path's row.
    trees: np.ndarray  # (paths, starts[-1])
    full: np.ndarray  # (delays,) of bool: some path has halted for want of room.


class Recorded(NamedTuple):
    """What a slice records."""

    values: np.ndarray  # (outputs, columns, paths): the counts. Regimes are one more column.
    awaited: np.ndarray  # (outputs, paths) of bool: infection is on its way through a lag. Without lags, (outputs, 0).


class Population(NamedTuple):
    keys: np.ndarray  # (paths,)
    records: np.ndarray  # (paths, COUNTS and more)


class Scratch(NamedTuple):
    """One thread's working space."""

    y: np.ndarray  # (inputs,): the state in the model's units.
    work: np.ndarray  # (inputs,)
    amounts: np.ndarray  # (formulas,): their values, in the model's units.
    rates: np.ndarray  # (events,): how often each happens; negative where a flow runs backwards.
    exact_rates: np.ndarray  # (events,): the size of each rate that is taken one event at a time, else 0.
    lanes: np.ndarray  # (rows · LANES,)
    # (LANES,) each:
    keys: np.ndarray
    paths: np.ndarray
    intervals: np.ndarray
    settings: np.ndarray  # The row of `Channels.constants` that the lane holds.
