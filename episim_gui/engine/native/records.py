"""The arguments of the compiled code: plain numbers and arrays, grouped by what they describe."""

from typing import NamedTuple

import numpy as np

UNDERFLOW = 1e-280  # A smaller value is set to 0: it would otherwise stall just above the denormal numbers.
SAME_TIME = 1e-12  # Relative: times this close are one time.
NO_ROW = -1
FAILED, JUMPED = 1, 2  # The bits of a step's result: a path became negative or undefined; a jump's clock ran out.
BY_EVENT = -1.0  # In the row `negative`, for a path that an event took below zero first.
SOURCE, TARGET, RUNNING_TOTAL, DELAY_ENTRY = range(4)  # The places in `Ends`.
EDGE_TAPS = 4  # Each end of a delay's window falls between two steps.
RELEASED, PASSED, WEIGHT = range(3)  # The places in a row of `DelayFilters.stages`.
ALIVE, EXTINCT = range(2)  # The places in a row of `Outputs.counts`.


class Ends(NamedTuple):
    """The rows that a flow changes, or NO_ROW. Its amount is taken from the source and added to the others."""

    source: int
    target: int
    running_total: int
    delay_entry: int


class Rows(NamedTuple):
    """The layout of a block, which holds BLOCK_PATHS paths with one row for each thing that a path carries.

    Compartments and variables come first (the `states`), then running totals of flows (so far, the `columns`), then
    what entered each delay during the step and each jump's clock (the `carried` rows), then two rows for each lag
    (the `inputs`, which is what the kernels for one state take).
    """

    # Numbers of rows:
    compartments: int
    states: int
    columns: int
    carried: int
    inputs: int
    noises: int  # One for each Brownian motion.
    total: int
    # Where each later part begins:
    clocks: int
    previous: int  # The carried rows before the last step.
    normals: int  # A row for each noise, in single precision: this step's draws, then the next step's.
    increments: int  # A row for each noise: in a step that is cut, what is left of its Brownian increment.
    releasing: int  # A row for each delay: its rate in the last step, which a second-order drift goes on with.
    switched: int  # The constants that differ between regimes.
    regime: int  # Its place among the settings of a phase, so it tells the variant too.
    regime_end: int  # The time of the next switch.
    regime_count: int  # How many such times have been drawn.
    negative: int  # 0, or 1 + the compartment in which the path first went below zero, or BY_EVENT.
    overdrawn: int  # 0, or 1 + compartment + compartments·event, for the first event that took too much.
    jump_count: int
    infected_until: int  # The time at which the last infection comes out of a lag.
    late: int  # Each column's sum over the later output times.


class NativeModel(NamedTuple):
    """A compiled model with its values."""

    rates: int  # The address of the function that `call_rates` takes.
    constants: np.ndarray  # (phases, variants·regimes, constants)
    phase_starts: np.ndarray  # (phases + 1,), ending in infinity.
    ends: np.ndarray  # (flows, 4): each flow's `Ends`.
    infected: np.ndarray  # (carried rows,) of bool.
    holds_delay: np.ndarray  # (carried rows,) of bool.
    # (carried rows,) of bool: it holds what entered less what a delay or a lag takes out, so error can dip below zero.
    is_difference: np.ndarray


class Events(NamedTuple):
    """The jumps, then the pulses. Each is some moves, as a flow is one."""

    amounts: int  # The address of a function that `call_rates` takes, which gives the amount of every move.
    compartments: int
    ends: np.ndarray  # (moves, 4): each one's `Ends`.
    first_move: np.ndarray  # (events + 1,)
    pulse_times: np.ndarray  # Rising, and ending in infinity.
    pulse_events: np.ndarray  # Which event happens at each.


class History(NamedTuple):
    """Where the lags keep their past. A lag's value is its first row, plus its second times the present state."""

    lagged: int  # The first rows of all lags begin here, and their second rows follow.
    state: np.ndarray  # (lags,): the row that it looks back on.
    times: np.ndarray  # (phases, lags): how far.
    before: np.ndarray  # (lags,): its value before t = 0.
    infects: np.ndarray  # (lags,) of bool: it is of the infected, and adds to the infected.
    first_row: np.ndarray  # (lags,): where its ring begins in a block's memory. Lags of one state share a ring.
    ring: np.ndarray  # (lags,): the rows of that ring.


class DelayFilters(NamedTuple):
    """Each delay as a linear filter from what enters in a step to what leaves; see `engine.delay_filters`."""

    flow: np.ndarray  # (delays,): its row of `NativeModel.ends`.
    first_row: np.ndarray  # (delays,): where its part of a block's memory begins.
    ring: np.ndarray  # (delays,): rows of past entries; 0 for a chain of stages.
    edge_lags: np.ndarray  # (delays, EDGE_TAPS): the ages, in steps, at the two ends of the window.
    edge_weights: np.ndarray  # (delays, EDGE_TAPS): the share of the entry of that age that leaves.
    # Between the ends the shares fall geometrically, and one running sum serves them all. (delays,) each:
    sum_first_lag: np.ndarray  # The age at which an entry joins the sum.
    sum_end_lag: np.ndarray  # The age at which it drops out.
    sum_weight: np.ndarray  # The share of the sum that leaves in a step.
    step_decay: np.ndarray  # The factor on the sum in each step.
    sum_decay: np.ndarray  # That factor over an entry's whole time in the sum.
    serial: np.ndarray  # (delays,): stages in a row.
    parallel: np.ndarray  # (delays,): stages side by side, after those.
    stages: np.ndarray  # (delays, stages, 3): share released a step, share of the entry passed on, weight.
    overdue: np.ndarray  # (delays,): what leaves in the first step, beyond what the memory gives.
    recount_every: np.ndarray  # (delays,): steps between countings of who is waiting; 0 for never.
    waiting: np.ndarray  # (memory rows,): at such a counting, how many are waiting for each unit in that row.


class Grid(NamedTuple):
    """Steps of length dt, some of which are cut into pieces; see `engine.time_grid`."""

    dt: float
    cuts: np.ndarray  # The rising times of the cuts, between −infinity and infinity.
    cut_steps: np.ndarray  # The step that each lies in.
    second_order: bool  # Whether the drift takes Heun's step or Euler's.


class Span(NamedTuple):
    """What one slice covers. Each end is the one after the last.

    Each piece of a cut step counts as a step. For individuals, the steps are intervals.
    """

    first_step: int
    end_step: int
    first_output: int
    end_output: int


class Stepping(NamedTuple):
    """How the continuous stepper takes a step."""

    step: int  # The address of the function that `call_step` takes.
    step_one: int  # The same, for a block that is one path wide; 0 without jumps.
    rows: Rows
    grid: Grid
    positive: bool  # The model is positive, so a negative value is the scheme's fault.
    switch_rates: np.ndarray  # (regimes, regimes)
    switched: np.ndarray  # Which constants have rows of their own.


class Paths(NamedTuple):
    """Everything that belongs to a path in the continuous stepper."""

    size: int  # How many there are, without the spare ones in the last block.
    stride: int  # Blocks are taken this far apart: threads on neighbouring ones would share cache lines.
    blocks: np.ndarray  # (blocks, Rows.total, BLOCK_PATHS)
    streams: np.ndarray  # (blocks, STATE_WORDS·BLOCK_PATHS): the random number generators.
    keys: np.ndarray  # (blocks, BLOCK_PATHS), for the rare draws; see `streams`.
    memory: np.ndarray  # (blocks, rows, BLOCK_PATHS), for the delays and then the lags.


class Outputs(NamedTuple):
    """When to record, and where. Output j lies in the step that ends at step number `steps[j]`."""

    steps: np.ndarray
    weights: np.ndarray  # How far through that step it lies, in (0, 1].
    half: int  # Outputs after this one enter the late sums.
    ceilings: np.ndarray  # (states,): a path beyond one has diverged.
    floors: np.ndarray  # (states,): a compartment that is a difference, and below this, has gone negative.
    extinct_below: float
    values: np.ndarray  # (outputs in a slice, columns, blocks·BLOCK_PATHS); regimes are one more column.
    counts: np.ndarray  # (outputs in a slice, blocks, 2): paths alive, and paths extinct.


class Scratch(NamedTuple):
    """One thread's working space for stepping."""

    row: np.ndarray  # (1, BLOCK_PATHS)
    block: np.ndarray  # (Rows.total, BLOCK_PATHS), in whose first path a step is redone; the others are NaN.
    pending: np.ndarray  # (MAX_HALVINGS + 2, noises + 1): the halves still to do.
    alone: np.ndarray  # (BLOCK_PATHS, Rows.total and more): blocks of one path, for events; see `jumps`.
    state: np.ndarray  # (1, Rows.inputs)
    rates: np.ndarray  # (flows or moves,)
    events: np.ndarray  # Steps that were refined, pieces whose outflows were limited, all pieces tried, and jumps.
