"""Summaries of whole numbers, from a histogram with a bin for each. They are exact, and quicker than others."""

import numpy as np

from episim_gui.engine import pool
from episim_gui.engine.native.individuals.tallies import histogram_space, summarise_counts
from episim_gui.model.scenario import Scenario


class CountSummaries:
    def __init__(self, scenario: Scenario, levels: np.ndarray, threads: int) -> None:
        self._scale, self._levels = float(scenario.run.individuals or 0), levels
        are_whole = self._scale and not scenario.equations.variables
        self._spaces = [histogram_space(scenario.run.paths) for _ in range(threads if are_whole else 0)]

    def summarise(self, values: np.ndarray, alive: np.ndarray, summary: np.ndarray, threads: int) -> bool:
        """Fills those rows of `summary` whose values are counts that lie close enough, and says if that is all."""
        if not self._spaces:
            return False

        def work(thread: int, counter: np.ndarray) -> None:
            summarise_counts(values, alive, self._scale, self._levels, summary, self._spaces[thread], counter)

        pool.share(work, threads)
        return not np.isnan(summary).any()
