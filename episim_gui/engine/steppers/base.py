"""The one interface for moving many paths through time, whatever the method.

It follows dust2 (FitzJohn and others): set the state, advance to a time, read the state, copy
some paths over others. An ensemble run and a particle filter need no more than that.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.extensions.coloured import ParameterPaths
from episim_gui.engine.extensions.events import Overdraft
from episim_gui.engine.native.filtering.branching import Branches, are_apart
from episim_gui.engine.results import FastestRates, halfway_row

SLICE_SECONDS = 0.015  # How long a slice should take, which is how soon a cancel is noticed.
SLICE_VALUES = 1_000_000  # The most values that a slice records, so that they stay in the processor's cache.
# Paths that do not fit in the processor's cache are loaded again for each slice. Their slices are longer, up to these.
_LONG_SLICE_SECONDS, _LARGE_RUN_OUTPUTS, _LARGE_RUN_VALUES = 0.08, 12, 8_000_000
_MAX_SLICE_GROWTH = 4  # From one slice to the next, in case a timing was lucky.
_SHORTEST_TIMING = 1e-6  # Seconds.
_TIME_TOLERANCE = 1e-12  # Relative: 0.1 * 3 finds the output time 0.3.


@dataclass(frozen=True)
class Slice:
    """What a short stretch of the run recorded. The next slice overwrites its arrays."""

    fraction: float  # How much of the whole run is done.
    # (output times, columns, paths or more). With regimes, the regime is one more column. Here, unlike in `state`, a
    # coloured parameter's column holds its value and not its deviation.
    values: np.ndarray
    alive: np.ndarray  # (output times,): paths that have not diverged.
    extinct: np.ndarray  # (output times,): paths without infection.


class Stepper(ABC):
    """All the paths of one run. They start at t = 0, and can stop at each of `times`.

    No result depends on the number of threads, or on how many calls it takes to reach a time.
    """

    dt: float | None = None  # None for a method without a fixed step.
    warnings: tuple[str, ...] = ()  # Reasons to distrust the run that are known before it starts.

    def __init__(self, compiled: CompiledScenario, times: np.ndarray, fastest_rates: FastestRates) -> None:
        """`times` are the output times: rising, from 0 to the scenario's horizon at most."""
        self.compiled, self.times, self.fastest_rates = compiled, times, fastest_rates
        self.paths = compiled.scenario.run.paths
        self._output = 0  # The next output time to record.
        self._random = np.random.default_rng(compiled.scenario.run.seed)
        self.parameter_paths = ParameterPaths(compiled, self.paths)

    @property
    def time(self) -> float:
        """The last output time reached."""
        return float(self.times[self._output - 1]) if self._output else 0.0

    def advance_to(self, time: float) -> None:
        """Moves every path on to `time`, which is one of `times`."""
        for _ in self.slices(time):
            pass

    def slices(self, time: float, *, as_deviations: bool = False) -> Iterator[Slice]:
        """`advance_to` in short stretches, for a caller that records the way, shows progress or can cancel.

        A slice may end between output times, so use it up before reading or changing the paths.
        `as_deviations` leaves coloured parameters as `state` has them, which is quicker.
        """
        end_output = self._outputs_up_to(time)
        while self._output < end_output:
            piece = self._advance_slice(end_output)
            if self.parameter_paths.columns and not as_deviations:
                first_late = max(halfway_row(len(self.times)) + 1 - self._output, 0)
                self.parameter_paths.report(self.times[self._output :][: len(piece.values)], piece.values, first_late)
            self._output += len(piece.values)
            yield piece

    @abstractmethod
    def state(self) -> np.ndarray:
        """A new array of (columns, paths) at `time`, in the model's units. A path that diverged is NaN."""

    def set_state(self, state: ArrayLike) -> None:
        """Replaces the state with one of (columns, paths), or of (columns, 1) for all paths alike.

        Each path keeps its regime, its random numbers, what is waiting in its delays and the past that its lags read.
        """
        state, columns = np.asarray(state, np.float64), len(self.compiled.columns)
        if state.shape not in ((columns, self.paths), (columns, 1)):
            raise ValueError(f"The state must have shape {(columns, self.paths)} or {(columns, 1)}, not {state.shape}.")
        self._set_state(np.broadcast_to(state, (columns, self.paths)))

    def branch(self, parents: ArrayLike, copies: ArrayLike, keys: ArrayLike | None = None) -> None:
        """Makes path `copies[i]` a copy of `parents[i]`, with all its history. This is a particle filter's resampling.

        A parent goes on exactly as it would have. A copy gets new random numbers, from its key if `keys` are given,
        and draws again the times of its next event and regime switch. Those waiting times are exponential and so
        have no memory: drawing them again changes no probability.
        """
        parents, copies = np.ascontiguousarray(parents, np.int64), np.ascontiguousarray(copies, np.int64)
        keys = self._random.bit_generator.random_raw(len(copies)) if keys is None else keys
        branches = Branches(parents, copies, np.ascontiguousarray(keys, np.uint64))
        are_paired = parents.shape == copies.shape == branches.keys.shape == (len(copies),)
        if not (are_paired and are_apart(branches, np.zeros(self.paths, bool))):
            raise ValueError(f"Give a parent for each copy, all from 0 to {self.paths - 1}, and replace no parent.")
        self._branch(branches)
        for sums in self.parameter_paths.late_sums:
            sums[copies] = sums[parents]

    def late_mean(self) -> np.ndarray:
        """(columns, paths): each path's average over the later half of `times`, once the last is reached."""
        count = len(self.times) - 1 - halfway_row(len(self.times))
        means = self._late_sums() / count
        means[self.parameter_paths.columns] = self.parameter_paths.late_sums / count
        return means

    @property
    def negative(self) -> int:
        """How many of the paths have been below zero."""
        return self.first_negative().total()

    def first_negative(self) -> Counter[str]:
        """Those that no event took there, counted by the compartment in which each first was."""
        return Counter()

    def awaited(self) -> np.ndarray | None:
        """For each path of individuals, whether infection is now on its way through a lag."""
        return None

    def overdrafts(self) -> Counter[Overdraft]:
        """The paths in which an event took a compartment below zero, counted by the first such event."""
        return Counter()

    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What a user should know about how the paths were made so far."""

    @abstractmethod
    def _advance_slice(self, end_output: int) -> Slice:
        """Works for about SLICE_SECONDS, recording outputs from `_output` on and before `end_output`."""

    @abstractmethod
    def _set_state(self, state: np.ndarray) -> None: ...

    @abstractmethod
    def _branch(self, branches: Branches) -> None: ...

    @abstractmethod
    def _late_sums(self) -> np.ndarray: ...

    def _outputs_up_to(self, time: float) -> int:
        count = int(self.times.searchsorted(time * (1 + _TIME_TOLERANCE), "right"))
        is_output = count > 0 and math.isclose(self.times[count - 1], time, rel_tol=_TIME_TOLERANCE)
        if not is_output:
            raise ValueError(f"t = {time:g} is not one of this stepper's output times.")
        if count < self._output:
            raise ValueError(f"The paths are at t = {self.time:g} and cannot go back to {time:g}.")
        return count


def next_slice_size(size: int, done: int, began: float, smallest: int, worthwhile: int = 0) -> int:
    """How many steps the next slice gets, when the last had `size` and took `done` of them since `began`.

    It may take longer than usual to reach the `worthwhile` number.
    """
    speed = done / max(perf_counter() - began, _SHORTEST_TIMING)
    wanted = max(speed * SLICE_SECONDS, min(worthwhile, speed * _LONG_SLICE_SECONDS), smallest)
    return min(int(wanted), _MAX_SLICE_GROWTH * size)


def outputs_in_a_slice(values_each: int, outputs: int, budget_factor: int = 1) -> int:
    """How many output times a slice has room for."""
    of_a_large_run = min(_LARGE_RUN_OUTPUTS, _LARGE_RUN_VALUES // values_each)
    return min(max(SLICE_VALUES * budget_factor // values_each, of_a_large_run, 1), outputs)
