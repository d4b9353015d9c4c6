"""Solvers move a coloured parameter's deviation. A run reports the parameter itself, under its name."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from episim_gui.engine.native.records import SAME_TIME
from episim_gui.model.formulas.evaluate import evaluate

if TYPE_CHECKING:
    from episim_gui.engine.compiled_scenario import CompiledScenario


def coloured_columns(compiled: CompiledScenario) -> list[int]:
    return [compiled.columns.index(one.variable) for one in compiled.equations.coloured]


def report_parameters(compiled: CompiledScenario, times: np.ndarray, values: np.ndarray) -> None:
    """Turns the deviations in `values` into parameters. It is (times, columns, paths), with any regimes after those."""
    phases = np.searchsorted(compiled.phase_starts, times * (1 + SAME_TIME), "right")[:, None] - 1
    regimes = (
        np.nan_to_num(values[:, -1]).astype(np.intp)
        if compiled.scenario.regimes
        else compiled.variant_of(values.shape[2])
    )
    for one, column in zip(compiled.equations.coloured, coloured_columns(compiled), strict=True):
        stated = np.array([[setting[one.parameter] for setting in phase] for phase in compiled.values])
        values[:, column] = evaluate(
            one.value, {one.parameter: stated[phases, regimes], one.variable: values[:, column]}
        )


class ParameterPaths:
    """Reports the coloured parameters of a stepper's paths, and keeps what the stepper cannot know about them."""

    def __init__(self, compiled: CompiledScenario, paths: int) -> None:
        self._compiled, self.columns = compiled, coloured_columns(compiled)
        self.late_sums = np.zeros((len(self.columns), paths))
        self._below_zero, self._seen = np.zeros(len(self.columns), np.int64), 0

    def report(self, times: np.ndarray, values: np.ndarray, first_late: int) -> None:
        """As `report_parameters`. The times from number `first_late` on are in the later half of the run."""
        report_parameters(self._compiled, times, values)
        paths = self.late_sums.shape[1]
        self._seen += len(times) * paths
        for row, column in enumerate(self.columns):
            if self._compiled.equations.coloured[row].process == "ou":
                self._below_zero[row] += np.count_nonzero(values[:, column, :paths] < 0)
            for late in values[first_late:, column, :paths]:  # One by one, so that slicing cannot change the rounding.
                self.late_sums[row] += late

    def notes(self) -> tuple[str, ...]:
        compiled = self._compiled
        return tuple(
            f"{one.parameter} was below 0 for {100 * count / self._seen:.2g}% of the time, and a flow that it makes "
            'negative then runs backwards. The process "log-ou" keeps it positive.'
            for one, count in zip(compiled.equations.coloured, self._below_zero, strict=True)
            if count and all(setting[one.parameter] >= 0 for setting in compiled.settings)
        )
