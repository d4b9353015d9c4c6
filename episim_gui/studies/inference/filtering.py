"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), on the engine's own steppers."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from episim_gui.engine import pool
from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.extensions.coloured import report_parameters
from episim_gui.engine.progress import ProgressReporter
from episim_gui.engine.recorder import extinction_level
from episim_gui.engine.results import IsCancelled
from episim_gui.engine.steppers.choice import create_stepper
from episim_gui.model.errors import InputError
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import Counts, matched_counts
from episim_gui.studies.fitting.unknowns import data_of, moved
from episim_gui.studies.inference import measurement
from episim_gui.studies.inference.histories import Histories, Predicted
from episim_gui.studies.runs.simulation import anchors

Values = Mapping[str, float]


class ParticleFilter:
    """Values are named as in `fitting.unknowns`, with `measurement.SPREADS[method]` where the method has one."""

    def __init__(
        self, scenario: Scenario, particles: int, threads: int | None = None, cancelled: IsCancelled | None = None
    ) -> None:
        self.scenario, self.particles, self.data = scenario, particles, data_of(scenario)
        self.method, self.counts = self.data.plan.method, matched_counts(self.data)
        self._threads, self._reporter = pool.thread_count(threads), ProgressReporter(None, cancelled)

    def log_likelihoods(self, values: Sequence[Values], seed: int) -> np.ndarray:
        """The logarithm of an unbiased estimate for each; -inf where the model refuses or no particle is left."""
        found, times = np.full(len(values), -math.inf), measurement.times_of(self.counts)
        for index, one in enumerate(values):
            with contextlib.suppress(InputError):
                found[index] = self._filter(one, np.random.default_rng([seed, index]), times, ())[0]
        return found

    def histories(
        self,
        values: Sequence[Values],
        seed: int,
        times: ArrayLike,
        paths: int = 1,
        counts: Sequence[Counts] | None = None,
        interventions: Sequence[Intervention] = (),
    ) -> Histories:
        """`paths` whole paths for each value, which go on as a forecast where `times` pass the last count.

        `counts` are those to predict: unless given, the matched ones and one in each later reporting interval.
        `interventions` are added to the scenario's, from the last count on, and the random numbers stay the same.
        """
        times = np.asarray(times, np.float64)
        counts = counts or [measurement.continued(self.data, one, times[-1]) for one in self.counts]
        stops = np.union1d(times, measurement.times_of([*self.counts, *counts]))
        columns = (*self.scenario.equations.reported, *self.scenario.counted)
        states = np.full((len(values), paths, len(times), len(columns)), np.nan)
        died_out, found = np.zeros(states.shape[:3], bool), np.full(len(values), -math.inf)
        predicted = [Predicted(one, *np.full((2, len(values), paths, len(one.times)), np.nan)) for one in counts]
        infected = [columns.index(name) for name in self.scenario.equations.infected]
        for index, one in enumerate(values):
            random = np.random.default_rng([seed, index])
            with contextlib.suppress(InputError):
                found[index], scenario, whole = self._filter(one, random, stops, interventions)
            if found[index] == -math.inf:
                continue
            whole = whole[:, :, random.integers(self.particles, size=paths)]
            for number, column in enumerate(predicted):
                column.means[index] = measurement.expected_counts(scenario, column.counts, one, stops, whole).T
                spread, key = measurement.spread_of(self.method, one), np.random.SeedSequence([seed, index, number])
                column.drawn[index] = measurement.drawn_counts(self.method, column.means[index], spread, key)
            if not scenario.regimes:
                report_parameters(compile_scenario(scenario), stops, whole)
            states[index] = whole[np.searchsorted(stops, times)].transpose(2, 0, 1)
            died_out[index] = np.abs(states[index][:, :, infected].sum(axis=2)) < extinction_level(scenario)
        return Histories(times, columns, states, died_out, tuple(predicted), found)

    def _filter(
        self, values: Values, random: np.random.Generator, times: np.ndarray, added: Sequence[Intervention]
    ) -> tuple[float, Scenario, np.ndarray]:
        spread = measurement.spread_of(self.method, values)
        scenario = moved(self.scenario, {k: v for k, v in values.items() if k not in measurement.SPREADS.values()})
        scenario = scenario.with_interventions([*scenario.interventions, *added])
        scenario = scenario.with_run(paths=self.particles, t_end=times[-1], seed=int(random.integers(2**62)))
        stepper = create_stepper(compile_scenario(scenario, anchors), times, self._threads)
        whole, total = np.zeros((len(times), len(stepper.compiled.columns), self.particles)), 0.0
        for row, time in enumerate(times):
            self._reporter.stop_if_cancelled()
            stepper.advance_to(time)
            whole[row], logs = stepper.state(), []
            for one in self.counts:
                for at in np.flatnonzero(one.times == time)[:, None]:
                    now = replace(one, times=one.times[at], since=None if one.since is None else one.since[at])
                    means = measurement.expected_counts(scenario, now, values, times, whole)[0]
                    logs.append(measurement.log_densities(self.method, one.values[at], means, spread))
            if logs:
                total += special.logsumexp(sum(logs)) - math.log(self.particles)
                if total == -math.inf:
                    break
                parents = random.choice(self.particles, self.particles, p=special.softmax(sum(logs)))
                stepper.reorder(parents)
                whole[: row + 1] = whole[: row + 1, :, parents]
        return total, scenario, whole
