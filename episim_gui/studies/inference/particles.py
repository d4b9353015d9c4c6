"""One pass of several particle filters through the counts, side by side in one stepper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from episim_gui.engine.native.filtering import weights
from episim_gui.engine.steppers.base import Stepper
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.observations import Series
from episim_gui.studies.fitting.levels import level_formula
from episim_gui.studies.fitting.matching import Counts
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference import measurement

RESAMPLE_BELOW = 0.5  # The effective sample size, as a share of the particles.
# With an effective size below the first, an estimate means nothing. Below the second, its standard error is unsure.
COLLAPSED, THIN = 3.0, 20.0
_LAWS = {"least-squares": weights.NORMAL, "poisson": weights.POISSON, "negative-binomial": weights.NEGATIVE_BINOMIAL}


class Bottleneck(NamedTuple):
    """The count at which the particles first collapsed, or else were thinnest."""

    counts: Counts
    place: int  # Among those counts.
    effective_size: float
    means: np.ndarray  # What each particle expected; NaN if it had diverged.


@dataclass(frozen=True, eq=False)
class Filtered:
    """What one filter found."""

    log_likelihood: float  # The logarithm of an unbiased estimate.
    standard_error: float = np.nan
    effective_sizes: np.ndarray = field(default_factory=lambda: np.zeros(0))  # At each time that has a count.
    bottleneck: Bottleneck | None = None  # If an effective size was below THIN.
    refusal: InputError | None = None  # Why the model could not be run.


class Schedule:
    """The times at which the paths stop, and the counts that end and begin at each, as (column, place)."""

    def __init__(self, counts: Sequence[Counts], times: np.ndarray) -> None:
        self.counts, self.times = counts, times
        self.ending: list[list[tuple[int, int]]] = [[] for _ in times]
        self.beginning: list[list[tuple[int, int]]] = [[] for _ in times]
        for column, one in enumerate(counts):
            for lists, moments in ((self.ending, one.times), (self.beginning, one.since)):
                for place, stop in enumerate(() if moments is None else measurement.places(times, moments).tolist()):
                    lists[stop].append((column, place))
        self.weighed = [stop for stop, ending in enumerate(self.ending) if ending]


class Particles:
    """Each variant of the stepper is one filter. With `keeps_paths`, whole paths can be drawn at the end."""

    def __init__(
        self, stepper: Stepper, schedule: Schedule, values: Sequence[Mapping[str, float]], size: int, keeps_paths: bool
    ) -> None:
        data = data_of(stepper.compiled.scenario)
        self.stepper, self._schedule, self._method, self._keeps_paths = stepper, schedule, data.plan.method, keeps_paths
        self._cloud = weights.new_cloud(len(values), size, stepper.paths // len(values))
        self._random = np.random.default_rng([stepper.compiled.scenario.run.seed, 1])
        self._spreads = np.array([measurement.spread_of(self._method, one) for one in values], np.float64)
        factors = [measurement.factors(data, schedule.counts, one) for one in values]
        self._factors = np.array(factors, np.float64).T.copy()
        self._courses = [_Course(stepper, one.series) for one in schedule.counts]
        self._means, self._zeros = np.empty((len(schedule.counts), len(values), size)), np.zeros(stepper.paths)
        self._begun: dict[tuple[int, int], np.ndarray] = {}  # Each path's total as the interval of a count began.
        self._sizes = np.empty((len(schedule.times), len(values)))
        self._bottlenecks: dict[int, Bottleneck] = {}
        self._states: list[np.ndarray] = []
        self._branches: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.negative_means = self.most_diverged = 0

    def run(self) -> Iterator[float]:
        """Works in short stretches, and gives the share of the way that is done after each."""
        needs_parameters = self._keeps_paths or any(course.wanders for course in self._courses)
        for stop, time in enumerate(self._schedule.times.tolist()):
            for piece in self.stepper.slices(time, as_deviations=not needs_parameters):
                yield piece.fraction
            state = piece.values[-1]
            self.most_diverged = max(self.most_diverged, self.stepper.paths - int(piece.alive[-1]))
            if self._keeps_paths:
                self._states.append(state[: len(self.stepper.compiled.columns)].copy())
            self._weigh(stop, time, state)
            if self._schedule.ending[stop] and not self._resample(stop):
                return

    def results(self) -> list[Filtered]:
        counts = np.concatenate([one.values for one in self._schedule.counts])
        spreads, inverse = np.unique(self._spreads, return_inverse=True)
        constants = measurement.log_constants(self._method, counts, spreads[:, None]).sum(axis=1)[inverse]
        found = self._cloud.ledger[:, weights.LOG_LIKELIHOOD] + constants
        errors = np.where(np.isfinite(found), np.sqrt(np.maximum(self._cloud.ledger[:, weights.VARIANCE], 0)), np.nan)
        rows = zip(found.tolist(), errors.tolist(), self._sizes[self._schedule.weighed].T, strict=True)
        return [Filtered(*row, self._bottlenecks.get(index)) for index, row in enumerate(rows)]

    def drawn_paths(self, count: int) -> np.ndarray:
        """(filters, times, columns, count): random particles, each traced back through its ancestors."""
        filters, size = self._cloud.log_weights.shape
        order = self._random.permuted(np.tile(np.arange(size), (filters, 1)), axis=1)
        chosen = order[:, np.arange(count) % size] + self._cloud.width * np.arange(filters)[:, None]
        paths = np.full((filters, len(self._schedule.times), len(self.stepper.compiled.columns), count), np.nan)
        for stop in reversed(range(len(self._states))):
            if stop in self._branches:
                (parents, copies), origins = self._branches[stop], np.arange(self.stepper.paths)
                origins[copies] = parents
                chosen = origins[chosen]
            paths[:, stop] = self._states[stop][:, chosen].transpose(1, 0, 2)
        return paths

    def _weigh(self, stop: int, time: float, state: np.ndarray) -> None:
        for column, place in self._schedule.beginning[stop]:
            self._begun[column, place] = self._courses[column](time, state).copy()
        for column, place in self._schedule.ending[stop]:
            counts, before = self._schedule.counts[column], self._begun.pop((column, place), self._zeros)
            law = _LAWS[self._method], float(counts.values[place]), self._spreads
            mean = float(counts.baseline), self._factors[column], self._courses[column](time, state), before
            self.negative_means += weights.weigh(self._cloud, *law, *mean, self._means[column])

    def _resample(self, stop: int) -> bool:
        """Says whether any filter has a particle left. Paths that are kept leave the last count with equal weights."""
        cloud, is_last, sizes = self._cloud, stop == self._schedule.weighed[-1], self._sizes[stop]
        below = (np.inf if self._keeps_paths else 0.0) if is_last else RESAMPLE_BELOW * len(cloud.weights)
        if made := weights.resample(cloud, below, is_last, self._random.bit_generator.random_raw() >> 1, sizes):
            parents, copies = cloud.parents[:made], cloud.copies[:made]
            self.stepper.branch(parents, copies)
            for totals in self._begun.values():
                totals[copies] = totals[parents]
            if self._keeps_paths:
                self._branches[stop] = parents.copy(), copies.copy()
        thin = min(THIN, RESAMPLE_BELOW * len(cloud.weights))
        if min(sizes.tolist()) >= thin:
            return True
        for index in np.flatnonzero(sizes < thin).tolist():
            known = self._bottlenecks.get(index)
            if not known or (known.effective_size >= COLLAPSED and sizes[index] < known.effective_size):
                self._bottlenecks[index] = self._bottleneck(stop, index)
        if not sizes.any():
            self._sizes[stop:] = 0.0
        return bool(sizes.any())

    def _bottleneck(self, stop: int, index: int) -> Bottleneck:
        """Of several counts at one time, it is the one that alone would have left the fewest particles."""

        def survivors(ending: tuple[int, int]) -> float:
            count, means = self._schedule.counts[ending[0]].values[ending[1]], self._means[ending[0], index]
            logs = measurement.log_densities(self._method, count, means, self._spreads[index])
            return float(np.exp(logs - logs.max()).sum()) if logs.max() > -np.inf else 0.0

        ending = self._schedule.ending[stop]
        column, place = min(ending, key=survivors) if len(ending) > 1 else ending[0]
        size = float(self._sizes[stop, index])
        return Bottleneck(self._schedule.counts[column], place, size, self._means[column, index].copy())


class _Course:
    """Reads what a column measures off all the paths at one time, as `levels.reader` does for one scenario."""

    def __init__(self, stepper: Stepper, series: Series) -> None:
        self._compiled = compiled = stepper.compiled
        scenario, self._rows = compiled.scenario, list[int]()
        self.wanders = False  # Whether it reads a coloured parameter.
        if series.flows:
            self._rows = [len(compiled.equations.states) + scenario.counted.index(flow) for flow in series.flows]
        elif series.quantity in scenario.model.states:
            self._rows = [compiled.columns.index(series.quantity)]
        else:
            formula, regimes = level_formula(scenario, series), len(compiled.switch_rates)
            self._program, used = Program([formula]), formula.names & scenario.model.parameters.keys()
            self.wanders = not used.isdisjoint(compiled.equations.reported)
            self._parameters = [
                {name: np.array([[setting[name]] for setting in phase[::regimes]]) for name in used}
                for phase in compiled.values
            ]

    def __call__(self, time: float, state: np.ndarray) -> np.ndarray:
        if self._rows:
            return state[self._rows[0]] if len(self._rows) == 1 else state[self._rows].sum(axis=0)
        compiled = self._compiled
        by_variant = state.reshape(len(state), len(compiled.variants), -1)
        states = dict(zip(compiled.equations.reported, by_variant, strict=False))
        parameters = self._parameters[compiled.phase_starts.searchsorted(time, "right") - 1]
        return self._program.array({**parameters, **states, "t": time}, by_variant.shape[1:]).ravel()
