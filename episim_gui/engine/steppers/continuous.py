"""Paths of the stochastic differential equations, advanced by one of the `schemes` on a `time_grid`."""

import math
from collections import Counter
from time import perf_counter

import numpy as np

from episim_gui.engine import limits, pool, time_grid
from episim_gui.engine.compiled_scenario import CompiledScenario, address
from episim_gui.engine.extensions import lags
from episim_gui.engine.extensions.events import Overdraft
from episim_gui.engine.native import intrinsics, positivity
from episim_gui.engine.native.filtering.branching import Branches, branch_blocks
from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.engine.native.records import UNDERFLOW, Grid, Outputs, Span, Stepping
from episim_gui.engine.native.stepping import advance
from episim_gui.engine.properties import noises_commute
from episim_gui.engine.results import NEGATIVE_SHARE, extinction_level, halfway_row, share_of_paths
from episim_gui.engine.step_size import choose_grid
from episim_gui.engine.steppers import blocks
from episim_gui.engine.steppers.base import Slice, Stepper, next_slice_size, outputs_in_a_slice
from episim_gui.engine.survey import Survey

_MIN_SLICE_STEPS, _WORTH_LOADING_STEPS = 32, 256
_FIRST_SLICE_PATH_STEPS = 2_000_000  # A few milliseconds. Later slices are sized by the clock.
_THREADED_SLICE_FACTOR = 4  # Several threads get longer slices, so that they wait for one another less often.
# A path has diverged beyond this size. If the model can go negative, also beyond this many times its noiseless peak.
_LARGEST_VALUE, _DIVERGED_FACTOR = 1e100, 1e6
# Numbers that a path needs outside its block: for summaries and results, and for its random stream.
_NUMBERS_PER_COLUMN, _NUMBERS_PER_PATH = 5, 16


class ContinuousStepper(Stepper):
    """An output time that lies inside a step is read by linear interpolation, after the whole step is taken.

    That would smear a jump, and narrow the swings of a variable. So with either, steps are cut at the outputs.
    """

    def __init__(
        self,
        compiled: CompiledScenario,
        times: np.ndarray,
        survey: Survey,
        threads: int,
        chosen: tuple[Grid, tuple[str, ...]] | None = None,
    ) -> None:
        """`chosen` takes the place of what `choose_grid` would give."""
        super().__init__(compiled, times, survey.fastest_rates)
        run, rows = compiled.scenario.run, compiled.source.rows
        grid, self.warnings = chosen or choose_grid(run, survey)
        self.dt = dt = grid.dt
        if compiled.equations.jumps or compiled.equations.variables:
            grid = time_grid.grid(dt, np.concatenate([grid.cuts[1:-1], times]), second_order=grid.second_order)
        count = blocks.block_count(run.paths)
        width = count * BLOCK_PATHS
        limits.check_work(run, dt, time_grid.piece_count(grid, run.t_end), width)
        limits.check_jumps(survey.jump_rate * run.t_end * width, survey.jump_rate * dt)
        self._planned_work = time_grid.piece_count(grid, run.t_end) * width
        steps, weights = time_grid.pieces_to(grid, times)
        delays = compiled.design_delays(grid, math.ceil(run.t_end / dt))
        self._history = lags.history(compiled, grid, run.t_end, compiled.start, sum(delay.rows for delay in delays))
        self._native_events = compiled.native_events(run.t_end) if compiled.equations.moves else None
        lag_rows = lags.rows_needed(self._history)
        numbers = rows.total + _NUMBERS_PER_COLUMN * rows.columns + _NUMBERS_PER_PATH
        limits.check_memory(
            {
                "Use fewer paths.": width * numbers,
                "Use fewer paths, a shorter delay or a larger dt.": width * sum(delay.rows for delay in delays),
                "Use fewer paths, a shorter lag or a larger dt.": width * lag_rows,
            }
        )
        packed = compiled.pack_delays(delays, dt)
        self._delays, self._paths = packed.filters, blocks.starting_paths(compiled, packed, lag_rows)
        self._stepping = Stepping(
            step=address(compiled.source.step, intrinsics.STEP_SIGNATURE),
            step_one=address(compiled.source.step_one, intrinsics.STEP_SIGNATURE) if compiled.equations.jumps else 0,
            rows=rows,
            grid=grid,
            positive=compiled.positive and not survey.system.went_negative,
            switch_rates=compiled.switch_rates,
            switched=compiled.source.switched,
        )
        self._scratch = [blocks.scratch(compiled) for _ in range(min(threads, count))]
        recorded = rows.columns + bool(compiled.scenario.regimes)
        factor = _THREADED_SLICE_FACTOR if len(self._scratch) > 1 else 1
        slots = outputs_in_a_slice(recorded * width, len(times), factor)
        peaks = np.nanmax(np.abs(survey.values), axis=0)  # They say what counts as diverged or negative.
        far_beyond_peak = _DIVERGED_FACTOR * (float(peaks.max()) or 1.0)
        ceilings = np.full(rows.states, _LARGEST_VALUE)
        if not self._stepping.positive:
            ceilings[: rows.compartments] = min(far_beyond_peak, _LARGEST_VALUE)
        self._outputs = Outputs(
            steps=steps,
            weights=weights,
            half=halfway_row(len(times)),
            ceilings=ceilings,
            floors=-NEGATIVE_SHARE * peaks,
            extinct_below=float(extinction_level(compiled.scenario)),
            values=blocks.aligned((slots, recorded, width)),
            counts=np.zeros((slots, count, 2), np.int64),
        )
        self._step = 0
        self._slice_steps = max(_MIN_SLICE_STEPS, _FIRST_SLICE_PATH_STEPS // width)

    def state(self) -> np.ndarray:
        now, before = self._step_ends()
        return now - self._rest_of_step() * (now - before)

    @property
    def negative(self) -> int:
        return self._marks(self._stepping.rows.negative).total()

    def first_negative(self) -> Counter[str]:
        marks = self._marks(self._stepping.rows.negative)
        return Counter({self.compiled.columns[mark - 1]: count for mark, count in marks.items() if mark > 0})

    def overdrafts(self) -> Counter[Overdraft]:
        rows = self._stepping.rows
        marks = self._marks(rows.overdrawn)
        return Counter({Overdraft(*divmod(mark - 1, rows.compartments)): count for mark, count in marks.items()})

    def notes(self) -> tuple[str, ...]:
        compiled, method, notes = self.compiled, self.compiled.source.method, []
        refined, limited = self._events(positivity.REFINED), self._events(positivity.LIMITED)
        absorbing = [x for x in compiled.columns if x in method.roots.absorbing]
        if refined:
            aim = "follow very strong noise" if method.steep else "keep every compartment at 0 or above"
            notes.append(f"{refined:,} steps were redone as smaller steps, to {aim}.")
        if limited and not method.steep:
            notes.append("In some paths a compartment became empty, so its outflows were cut to what it held.")
        if absorbing:
            notes.append(
                f"Paths can reach exactly 0 in {', '.join(absorbing)}. No step moves more than is there, and noise "
                "with a root takes Euler's step under every scheme."
            )
        elif compiled.scenario.run.scheme != "euler" and not noises_commute(compiled):
            notes.append(
                "The noise terms interact (they do not commute), so single paths are less accurate than usual. "
                "Means and bands are as accurate as ever."
            )
        infected = compiled.native.infected[: len(compiled.columns)]
        if compiled.start[: len(infected)][infected].any() and not (limited or absorbing or compiled.equations.moves):
            vanished = int((self.state()[infected] == 0).all(axis=0).sum())
            if vanished:
                share = share_of_paths(vanished, self.paths)
                notes.append(f"In {share} infection fell below {UNDERFLOW:g}, too small to store, and became 0.")
        return tuple(notes)

    def _advance_slice(self, end_output: int) -> Slice:
        due = self._outputs.steps
        end_output = min(end_output, self._output + len(self._outputs.values))
        last_step = min(self._step + self._slice_steps, int(due[end_output - 1]))
        end_output = min(end_output, int(due.searchsorted(last_step, "right")))
        span = Span(first_step=self._step, end_step=last_step, first_output=self._output, end_output=end_output)
        cuts = time_grid.cuts_behind(self._stepping.grid, self._step)

        def work(thread: int, counter: np.ndarray) -> None:
            model, scratch = self.compiled.native, self._scratch[thread]
            parts = self._stepping, self._delays, self._history, self._native_events
            advance(model, *parts, self._paths, self._outputs, span, cuts, scratch, counter)

        began = perf_counter()
        pool.share(work, len(self._scratch))
        done, self._step = last_step - self._step, last_step
        self._slice_steps = next_slice_size(self._slice_steps, done, began, _MIN_SLICE_STEPS, _WORTH_LOADING_STEPS)
        # Each piece of a redone step costs as much as a step of a whole block.
        limits.check_redone(
            self.compiled.scenario.run, self._events(positivity.TRIED) * BLOCK_PATHS, self._planned_work
        )
        limits.check_jumps(self._events(positivity.JUMPS))
        recorded = end_output - self._output
        alive, extinct = self._outputs.counts[:recorded].sum(axis=1).T
        return Slice(last_step / max(int(due[-1]), 1), self._outputs.values[:recorded], alive, extinct)

    def _set_state(self, state: np.ndarray) -> None:
        """Inside a step, a path whose compartments are changed rests at its new state until that step ends.

        If only its running totals are changed, they are shifted, and the rest of the step still counts.
        """
        rows, current = self._stepping.rows, self.state()
        changed = (state != current) & ~(np.isnan(state) & np.isnan(current))
        if changed[self.compiled.native.holds_delay[: rows.columns]].any():
            raise ValueError("A compartment with a delay cannot be set: its content follows from what has entered it.")
        paths = np.flatnonzero(changed.any(axis=0))
        resting = changed[: rows.states].any(axis=0) | (self._rest_of_step() == 0)
        for first_row, values in zip((0, rows.previous), self._step_ends(), strict=True):
            updated = np.where(resting, state, values + (state - current))
            blocks.write(self._rows(first_row, rows.columns), paths, updated[:, paths])

    def _branch(self, branches: Branches) -> None:
        grid, step = self._stepping.grid, self._step
        known_until = 0.0
        if self.compiled.scenario.regimes:  # The regime is known up to the middle of the last step.
            known_until = (time_grid.time_after(grid, max(step - 1, 0)) + time_grid.time_after(grid, step)) / 2
        is_odd = bool(time_grid.steps_begun(grid, step) % 2)
        branch_blocks(self._paths, self._stepping.rows, branches, known_until, is_odd)

    def _late_sums(self) -> np.ndarray:
        rows = self._stepping.rows
        return blocks.read(self._rows(rows.late, rows.columns), self.paths)

    def _events(self, kind: int) -> int:
        return sum(int(scratch.events[kind]) for scratch in self._scratch)

    def _marks(self, row: int) -> Counter[int]:
        """How many paths have each value other than 0 in this row."""
        marks = self._paths.blocks[:, row].ravel()[: self.paths]
        if not marks.any():
            return Counter()
        values, counts = np.unique(marks[marks != 0].astype(int), return_counts=True)
        return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))

    def _rows(self, first: int, count: int) -> np.ndarray:
        return self._paths.blocks[:, first : first + count]

    def _step_ends(self) -> list[np.ndarray]:
        """The columns after the last step, and before it."""
        rows = self._stepping.rows
        return [blocks.read(self._rows(first, rows.columns), self.paths) for first in (0, rows.previous)]

    def _rest_of_step(self) -> float:
        """The share of the last step that lies after `time`."""
        return 1 - float(self._outputs.weights[self._output - 1]) if self._output else 0.0
