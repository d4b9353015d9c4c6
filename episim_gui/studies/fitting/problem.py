"""The model's value for each count, as a function of the unknowns."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize

from episim_gui.engine.deterministic import solve
from episim_gui.engine.results import IsCancelled
from episim_gui.model.errors import Cancelled, InputError, quoted
from episim_gui.model.observations import INDIVIDUALS, REPORTED, Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.levels import reader
from episim_gui.studies.fitting.matching import Counts, matched_counts
from episim_gui.studies.fitting.scatter import Scatter
from episim_gui.studies.fitting.unknowns import data_of, moved, unknowns

NO_SOLUTION = 1e40  # The residual where the model has no solution.
_LINEAR_BELOW = 1e-6  # Of an unknown's usual size. Above this the scale of the search is logarithmic.
WIDE_LINEAR_BELOW = 0.1  # The same, for an unknown that must be able to pass through 0 or leave it.
# The accuracy of the solver, with some room, and the step for slopes.
_WITHOUT_DELAYS, _WITH_DELAYS = (1e-9, 1e-6), (1e-6, 1e-4)
_NO_SLOPE = 1e-15
Residuals = Callable[[np.ndarray], np.ndarray]


class Predictor:
    """The model's expected value for every count. One deterministic solution serves all the columns."""

    def __init__(self, scenario: Scenario, counts: Sequence[Counts]) -> None:
        self.counts = counts
        self.scenario = replace(scenario, counted=data_of(scenario).flows)
        starts = [one.since for one in counts if one.since is not None]
        self._times = np.unique(np.concatenate([*(one.times for one in counts), *starts]))
        self._readers = [reader(self.scenario, one.series) for one in counts]
        self._ends = [np.searchsorted(self._times, one.times) for one in counts]
        self._starts = [None if one.since is None else np.searchsorted(self._times, one.since) for one in counts]

    def __call__(
        self, values: dict[str, float], *, rough: bool = False, cancelled: IsCancelled | None = None
    ) -> list[np.ndarray]:
        scenario = moved(self.scenario, values)
        solution = solve(scenario, self._times, rough=rough, cancelled=cancelled).values
        individuals, means = values.get(INDIVIDUALS, data_of(scenario).individuals), []
        for one, read, ends, starts in zip(self.counts, self._readers, self._ends, self._starts, strict=True):
            course = read(scenario, self._times, solution)
            amount = individuals * (course[ends] - (0 if starts is None else course[starts]))
            means.append(one.baseline + values.get(REPORTED + one.series.name, one.series.reported) * amount)
        return means


class Problem:
    """A fit as a least-squares problem.

    The search moves a *point*, which holds asinh(value / linear_width) for each unknown. That is a logarithm for
    large values, so rates and populations of any size take like steps, yet it reaches zero and negative values.
    The *misfit* is the sum of the squared residuals.
    """

    def __init__(self, scenario: Scenario, cancelled: IsCancelled | None = None) -> None:
        data = data_of(scenario)
        self.scenario, self.cancelled = scenario, cancelled
        self.scatter, self.counts = Scatter(data.plan.method), matched_counts(data)
        check_counts(data, self.counts)
        _check_enough(data, self.counts)
        self.unknowns = unknowns(scenario)
        self.observed = np.concatenate([one.values for one in self.counts])
        self.linear_widths = np.array(
            [(WIDE_LINEAR_BELOW if one.linear else _LINEAR_BELOW) * one.usual for one in self.unknowns]
        )
        has_memory = scenario.equations.delays or scenario.equations.lags
        self.accuracy, self.step = _WITH_DELAYS if has_memory else _WITHOUT_DELAYS
        self.resolution = 100 * self.accuracy  # A smaller relative change may be the solver's error.
        self.on_solve: Callable[[np.ndarray, np.ndarray], None] | None = None
        self._search = np.array([one.search for one in self.unknowns]).T
        self._predict = Predictor(scenario, self.counts)

    @property
    def box(self) -> np.ndarray:
        """The lowest and the highest point."""
        return self.point(self._search)

    def point(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh(np.clip(values, *self._search) / self.linear_widths)

    def values(self, point: np.ndarray) -> np.ndarray:
        (low, high), (least, most) = self.box, self._search
        inside = np.clip(np.sinh(np.clip(point, low, high)) * self.linear_widths, least, most)
        return np.where(point <= low, least, np.where(point >= high, most, inside))

    def named(self, point: np.ndarray) -> dict[str, float]:
        return {one.name: value for one, value in zip(self.unknowns, self.values(point).tolist(), strict=True)}

    def means(self, point: np.ndarray, *, rough: bool = False) -> np.ndarray:
        """NaN where the model refuses these values or has no solution."""
        if self.cancelled and self.cancelled():
            raise Cancelled
        try:
            means = np.concatenate(self._predict(self.named(point), rough=rough, cancelled=self.cancelled))
        except InputError:
            return np.full(len(self.observed), np.nan)
        if self.on_solve:
            self.on_solve(point, means)
        return means

    def residuals(self, point: np.ndarray, *, rough: bool = False) -> np.ndarray:
        return bounded(self.scatter.residuals(self.observed, self.means(point, rough=rough)))

    def misfit(self, point: np.ndarray) -> float:
        return squares(self.residuals(point))

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """(counts, unknowns): of the means, by central differences where the box has room."""
        columns = []
        for nudge in np.eye(len(point)) * self.accuracy ** (1 / 3):
            below, above = np.clip(point - nudge, *self.box), np.clip(point + nudge, *self.box)
            columns.append((self.means(above) - self.means(below)) / (above - below).sum())
        return np.nan_to_num(np.array(columns).T, posinf=0, neginf=0)


def bounded(residuals: np.ndarray) -> np.ndarray:
    return np.where(np.abs(residuals) < NO_SOLUTION, residuals, NO_SOLUTION)


def squares(residuals: np.ndarray) -> float:
    return float(residuals @ residuals)


def descend(
    residuals: Residuals, start: np.ndarray, box: np.ndarray, step: float, tolerance: float, evaluations: int
) -> tuple[np.ndarray, float, bool]:
    """A local minimum of the sum of squares within the box: its point, the sum, and whether the descent converged.

    The method is scipy's trust-region reflective one, which keeps to bounds. The Jacobian is by forward differences
    of size `step`, taken here so that a step to where the model has no solution counts as no slope.
    """
    start = np.clip(start, *box)
    shift = start - 1  # scipy takes its first trust radius from the size of the start.
    low, high = box - shift
    last = {"at": np.ones(len(start)), "found": residuals(start)}
    size = squares(last["found"]) ** 0.5 or 1.0  # Its tests of convergence then do not depend on the units.

    def scaled(at: np.ndarray) -> np.ndarray:
        if not np.array_equal(at, last["at"]):
            last.update(at=at.copy(), found=residuals(at + shift))
        return last["found"] / size

    def slopes(at: np.ndarray) -> np.ndarray:
        here, nudges = scaled(at), np.diag(np.where(at + step > high, -step, step))
        moved = [residuals(at + nudge + shift) for nudge in nudges]
        return np.array([np.where(r < NO_SOLUTION, r / size - here, 0) for r in moved]).T / nudges.sum(axis=0)

    if not len(start) or size >= NO_SOLUTION:
        return start, squares(last["found"]), size < NO_SOLUTION
    shortest = min(tolerance, step / 100)  # Across a narrow valley, a very short step still gains much.
    found = optimize.least_squares(
        scaled, last["at"], slopes, (low, high), ftol=tolerance, xtol=shortest, gtol=_NO_SLOPE, max_nfev=evaluations
    )
    return np.clip(found.x + shift, *box), 2 * found.cost * size**2, found.status > 0


def check_counts(data: Observations, counts: Sequence[Counts]) -> None:
    scatter = Scatter(data.plan.method)
    if not counts:
        raise InputError("No column is matched to the model.", "Say what at least one column measures.")
    for one in counts:
        name = quoted(one.series.name)
        if not (one.times > 0).any():
            raise InputError(f"The column {name} has no value to fit after t = 0.", "Check its times, or leave it out.")
        if scatter.of_counts and (one.values < 0).any():
            when = data.when(float(one.times[one.values < 0][0]))
            cause = f"The column {name} gives a negative count at {when}, which is no small correction."
            raise InputError(cause, "Correct it, fit only the rows before or after it, or fit by least squares.")


def _check_enough(data: Observations, counts: Sequence[Counts]) -> None:
    total, free = sum(len(one.values) for one in counts), len(data.plan.free)
    if total <= free + (data.plan.method == "negative-binomial"):
        raise InputError(f"{total} counts are too few to fit {free} values.", "Fit fewer, or add data.")
