"""Collects slices of recorded paths into an Ensemble, whatever method made them."""

import numpy as np

from episim_gui.engine import pool
from episim_gui.engine.individuals.summaries import CountSummaries
from episim_gui.engine.native.summaries import summarise, workspace
from episim_gui.engine.results import QUANTILES, STATISTICS, Ensemble, extinction_level, halfway_row, summary_by_sorting
from episim_gui.model.scenario import Scenario

DEFAULT_KEEP = 1000
_KEPT_VALUES = 8_000_000  # By default, fewer whole paths are kept where they would exceed this.
_MIN_KEEP = 8
_FEW_PATHS = 256  # In a rough run, so few are summarised sooner by sorting them.
_MAX_THREADS = 8  # For summaries. Each needs working space in proportion to the paths.
_WORTH_THREADS = 100_000  # Fewer values in a slice are summarised by the calling thread alone.
_LEVELS = np.array(list(QUANTILES.values()))


def kept_paths(scenario: Scenario, keep: int | None) -> int:
    columns = len(scenario.equations.states) + len(scenario.counted)
    if keep is None:
        keep = min(max(_KEPT_VALUES // (scenario.run.points * columns), _MIN_KEEP), DEFAULT_KEEP)
    return max(min(keep, scenario.run.paths), 0)


class Recorder:
    def __init__(
        self,
        scenario: Scenario,
        times: np.ndarray,
        deterministic: np.ndarray,
        keep: int,
        threads: int,
        rough: bool = False,
    ) -> None:
        points, columns = deterministic.shape
        self.scenario, self.times, self.deterministic = scenario, times, deterministic
        self.filled, self.half = 0, halfway_row(points)
        self.extinct_below = extinction_level(scenario)
        # One path does not sort: that is how a run is rehearsed, which must compile the summaries of a full one.
        self._sorts = rough and 1 < scenario.run.paths <= _FEW_PATHS
        self._summary = np.full((points, columns, len(STATISTICS)), np.nan)
        self._samples, self._blanked = np.empty((points, columns, keep)), False
        self._regimes = np.zeros((points, keep), np.int8) if scenario.regimes else None
        self._alive, self._extinct = np.zeros(points, np.int64), np.zeros(points, np.int64)
        self._halfway: np.ndarray | None = None
        self._final: np.ndarray | None = None
        self._spaces = [workspace(scenario.run.paths, len(_LEVELS)) for _ in range(min(threads, _MAX_THREADS))]
        self._counts = CountSummaries(scenario, _LEVELS, len(self._spaces))

    def add(self, values: np.ndarray, alive: np.ndarray, extinct: np.ndarray) -> None:
        """`values` is (outputs, columns, paths or more), and may be reordered. Regimes are one more column."""
        paths, (_, columns, keep) = self.scenario.run.paths, self._samples.shape
        rows = slice(self.filled, self.filled + len(values))
        self._alive[rows], self._extinct[rows] = alive, extinct
        reordered = bool((alive < paths).any())  # `summarise` then moves the diverged paths out of the way.
        if reordered:
            self._samples[rows] = values[:, :columns, :keep]
        if self._regimes is not None:
            self._regimes[rows] = values[:, columns, :keep]
        if rows.start <= self.half < rows.stop:
            self._halfway = values[self.half - rows.start, :columns, :paths].copy()
        if rows.stop == len(self.times):
            self._final = values[-1, :columns, :paths].copy()

        def work(thread: int, counter: np.ndarray) -> None:
            if thread == 0 and not reordered:  # The others need not wait for this.
                self._samples[rows] = values[:, :columns, :keep]
            summarise(values, paths, self._alive[rows], _LEVELS, self._summary[rows], self._spaces[thread], counter)

        threads = len(self._spaces) if len(values) * columns * paths > _WORTH_THREADS else 1
        if self._sorts:
            self._samples[rows] = values[:, :columns, :keep]
            self._summary[rows] = summary_by_sorting(values[:, :columns, :paths], alive)
        elif self._counts.summarise(values, self._alive[rows], self._summary[rows], threads):
            self._samples[rows] = values[:, :columns, :keep]
        else:
            pool.share(work, threads)
        self.filled = rows.stop

    def ensemble(self, dt: float | None) -> Ensemble:
        if not self._blanked:  # Only a run that is seen unfinished pays for this.
            self._samples[self.filled :], self._blanked = np.nan, True
        return Ensemble(
            scenario=self.scenario,
            columns=(*self.scenario.equations.reported, *self.scenario.counted),
            times=self.times,
            filled=self.filled,
            dt=dt,
            deterministic=self.deterministic,
            summary=self._summary,
            samples=self._samples,
            sample_regimes=self._regimes,
            alive=self._alive,
            extinct=self._extinct,
            extinct_below=self.extinct_below,
            halfway=None if self._final is None else self._halfway,
            final=self._final,
        )
