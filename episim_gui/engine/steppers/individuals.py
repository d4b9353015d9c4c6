"""Paths in a finite population, where each flow moves whole individuals at random times.

`engine.individuals` prepares the run, and `native.individuals` holds the methods.
"""

from collections import Counter
from time import perf_counter

import numpy as np

from episim_gui.engine import limits, pool
from episim_gui.engine.compiled_scenario import CompiledScenario, address
from episim_gui.engine.extensions.events import Overdraft
from episim_gui.engine.individuals import checks, queues
from episim_gui.engine.individuals.channels import ChannelList, list_channels
from episim_gui.engine.individuals.kernels import write_kernels
from episim_gui.engine.individuals.timetable import draw_up, holds_rates
from episim_gui.engine.native import streams
from episim_gui.engine.native.filtering.branching import Branches, branch_individuals
from episim_gui.engine.native.individuals import records
from episim_gui.engine.native.individuals.lanes import advance_individuals
from episim_gui.engine.native.individuals.leaps import SMALL
from episim_gui.engine.native.individuals.records import COUNTS, LANES, Channels, Population, Recorded, Scratch
from episim_gui.engine.native.individuals.tallies import tally
from episim_gui.engine.native.intrinsics import CACHE_LINE_BYTES, LANES_SIGNATURE, RATES_SIGNATURE
from episim_gui.engine.native.records import Span
from episim_gui.engine.results import extinction_level, halfway_row
from episim_gui.engine.steppers.base import Slice, Stepper, next_slice_size, outputs_in_a_slice
from episim_gui.engine.steppers.blocks import aligned, block_count
from episim_gui.engine.survey import Survey

_NUMBERS_PER_COLUMN, _NUMBERS_PER_PATH = 5, 4  # The memory that a path needs besides its record, results included.
_PATHS_PER_THREAD = 4 * LANES  # With fewer, waking another thread costs more than it saves.
_FIRST_SLICE_PATH_INTERVALS = 10_000  # Later slices are sized by the clock.


class IndividualStepper(Stepper):
    """States are in the model's units, as for the continuous stepper. Setting one rounds it to whole individuals."""

    def __init__(self, compiled: CompiledScenario, times: np.ndarray, survey: Survey, threads: int) -> None:
        super().__init__(compiled, times, survey.fastest_rates)
        equations, run, columns = compiled.equations, compiled.scenario.run, len(compiled.columns)
        scale, compartments = float(run.individuals or 1), len(equations.compartments)
        start = compiled.start[:columns] * scale
        for one in compiled.starts:
            checks.check_start(one[:compartments] * scale, scale)
        self._listed = listed = list_channels(compiled)
        self.warnings = checks.rounding_warnings(start[:compartments], compiled.columns)
        self.warnings += checks.noise_warnings(compiled, listed) + checks.lag_warnings(compiled)
        self._timetable = timetable = draw_up(compiled, listed, times, survey.fastest_rates)
        checks.check_work(compiled, listed, timetable, survey)
        size = COUNTS + len(listed.inputs) + records.TALLY_SIZE * len(equations.delays)
        past = len(equations.lags) * timetable.lag_memory
        limits.check_memory(
            {
                "Use fewer paths.": run.paths * (size + _NUMBERS_PER_COLUMN * columns + _NUMBERS_PER_PATH),
                "Use fewer paths or a shorter lag.": run.paths * past,
            }
        )
        self._queues = queues.empty_queues(compiled, listed, np.nanmax(np.abs(survey.values), axis=0) * scale)
        self._channels = _native_channels(compiled, listed)
        keys = streams.path_keys(run.seed, block_count(run.paths)).ravel()[: run.paths]
        self._population = Population(keys, np.zeros((run.paths, size + past)))
        variants = compiled.variant_of(run.paths)
        self._counts[:] = self._rounded(compiled.starts[:, :columns] * scale)[variants]
        self._population.records[:, records.REGIME] = variants * len(compiled.switch_rates)
        self._population.records[:, records.OPENED] = -1
        self._outputs_by_interval = np.cumsum(timetable.outputs >= 0)  # Those recorded by the end of each.
        self._infected = np.array([column in equations.infected for column in compiled.columns])
        self._extinct_below = float(extinction_level(compiled.scenario))
        recorded = columns + bool(compiled.scenario.regimes)
        slots = outputs_in_a_slice(recorded * run.paths, len(times))
        awaited = np.zeros((slots, run.paths if equations.lags else 0), bool)
        self._recorded = Recorded(np.empty((slots, recorded, run.paths)), awaited)
        self._late, self._infection = np.zeros((columns, run.paths)), np.empty(run.paths)
        self._scratch = [_scratch(self._channels) for _ in range(min(threads, run.paths // _PATHS_PER_THREAD) or 1)]
        self._interval, self._slice_intervals = 0, max(_FIRST_SLICE_PATH_INTERVALS // run.paths, 1)

    def state(self) -> np.ndarray:
        return np.divide(self._counts.T, self._channels.scale, order="C")

    def awaited(self) -> np.ndarray:
        return self._population.records[:, records.INFECTED_UNTIL] > self.time

    def overdrafts(self) -> Counter[Overdraft]:
        marks = self._population.records[:, records.OVERDRAWN].astype(int)
        return Counter(Overdraft(*divmod(mark - 1, self._channels.compartments)) for mark in marks[marks > 0].tolist())

    def notes(self) -> tuple[str, ...]:
        if self._population.records[:, records.LEAPS].any():
            method = f"one event at a time in compartments below {SMALL}, and in batches (tau-leaping) above"
        else:
            method = "exactly, one event at a time"
        notes = [f"Individuals are simulated {method}. The scheme and dt are not used."]
        if self._listed.noises:
            notes.append(
                "Environmental noise acts on the individuals as well as their own chance. It moves whole individuals "
                "either way in small random kicks with the variance of the model's equation (a Markov chain "
                "approximation), and never touches an empty compartment. For chance alone, set the noise to 0."
            )
        if holds_rates(self._listed, self.compiled):
            updates = len(self._timetable.ends) - 1
            notes.append(f"Rates that change between events are updated {updates:,} times, and held in between.")
        return tuple(notes)

    def _advance_slice(self, end_output: int) -> Slice:
        recorded_by = self._outputs_by_interval
        end_output = min(end_output, self._output + len(self._recorded.values))
        end = min(self._interval + self._slice_intervals, int(recorded_by.searchsorted(end_output)) + 1)
        end_output = int(recorded_by[end - 1])
        span = Span(first_step=self._interval, end_step=end, first_output=self._output, end_output=end_output)

        def work(thread: int, counter: np.ndarray) -> None:
            run = self._channels, self._timetable, self._queues, self._population
            advance_individuals(*run, span, self._recorded, self._scratch[thread], counter)

        began = perf_counter()
        pool.share(work, len(self._scratch))
        while self._queues.full.any():  # The paths that halted go on from where they were.
            self._queues = queues.enlarged(self._queues)
            pool.share(work, len(self._scratch))
        self._slice_intervals = next_slice_size(self._slice_intervals, end - self._interval, began, smallest=1)
        self._interval = end
        values = self._recorded.values[: end_output - self._output]
        alive, extinct = np.empty((2, len(values)), np.int64)
        first_late = halfway_row(len(self.times)) + 1 - self._output
        awaited, scale, level = self._recorded.awaited, self._channels.scale, self._extinct_below
        tally(values, awaited, scale, self._infected, level, first_late, self._late, self._infection, alive, extinct)
        return Slice(end / len(recorded_by), values, alive, extinct)

    def _set_state(self, state: np.ndarray) -> None:
        current = self.state()
        changed = (state != current) & ~(np.isnan(state) & np.isnan(current))
        if changed[self._queues.ends[:, 0]].any():
            raise ValueError("A compartment with a delay cannot be set: its content follows from what has entered it.")
        counts = self._rounded(state.T * self._channels.scale)
        if (counts[:, : self._channels.compartments] < 0).any():
            raise ValueError("A compartment cannot hold a negative number of individuals.")
        np.copyto(self._counts, counts, where=changed.T)
        revived = np.isnan(current[0]) & np.isfinite(state).all(axis=0)
        self._population.records[revived, records.HAZARD] = self._random.standard_exponential(revived.sum())

    def _branch(self, branches: Branches) -> None:
        """Those who wait in a delay are part of the state, so copies agree on when each of them will leave."""
        branch_individuals(self._population, self._queues.trees, self._late, branches, self.time)

    def _late_sums(self) -> np.ndarray:
        return self._late

    @property
    def _counts(self) -> np.ndarray:
        """(paths, columns), a view."""
        return self._population.records[:, COUNTS : COUNTS + self._channels.columns]

    def _rounded(self, counts: np.ndarray) -> np.ndarray:
        """By column in the last axis. Variables are no population, and are left as they are."""
        equations, column = self.compiled.equations, np.arange(counts.shape[-1])
        return np.where(
            (len(equations.compartments) <= column) & (column < len(equations.states)), counts, np.rint(counts)
        )


def _native_channels(compiled: CompiledScenario, listed: ChannelList) -> Channels:
    kernels = write_kernels(listed)
    return Channels(
        scale=float(compiled.scenario.run.individuals or 1),
        formulas=address(kernels.formulas, RATES_SIGNATURE),
        lanes=address(kernels.lanes, LANES_SIGNATURE),
        constants=np.array([kernels.constants.array(values) for values in compiled.settings], np.float64),
        ends=np.array([move.ends for move in listed.moves], np.int64).reshape(-1, 3),
        starts=np.cumsum([len(listed.flows), *map(len, listed.groups)], dtype=np.int64),
        compartments=len(compiled.equations.compartments),
        columns=len(compiled.columns),
        inputs=len(listed.inputs),
        plain_flows=len(listed.plain_flows),
        flows=len(listed.flows),
        noises=len(listed.noises),
        jumps=len(listed.jumps),
        pulses=len(listed.pulses),
    )


def _scratch(channels: Channels) -> Scratch:
    def own(size: int, dtype: type = np.float64, fill: int = 0) -> np.ndarray:
        """On cache lines of its own, so that two threads never write to the same one."""
        array = aligned((size + CACHE_LINE_BYTES,), dtype)[:size]
        array[:] = fill
        return array

    events = channels.flows + channels.noises + channels.jumps
    return Scratch(
        y=own(channels.inputs),
        work=own(channels.inputs),
        amounts=own(len(channels.ends)),
        rates=own(events),
        exact_rates=own(events),
        lanes=own(LANES * (records.LANE_COUNTS + channels.inputs + channels.constants.shape[1])),
        keys=own(LANES, np.uint64),
        paths=own(LANES, np.int64),
        intervals=own(LANES, np.int64),
        settings=own(LANES, np.int64, fill=-1),
    )
