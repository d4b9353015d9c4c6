"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), on the engine's own steppers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from episim_gui.engine import limits, pool
from episim_gui.engine.compiled_scenario import CompiledScenario, compile_scenario
from episim_gui.engine.progress import ProgressReporter
from episim_gui.engine.properties import is_deterministic
from episim_gui.engine.results import IsCancelled, OnProgress, Progress
from episim_gui.engine.steppers.side_by_side import Pace, SideBySide
from episim_gui.model.errors import InputError, blame
from episim_gui.model.intervention_parts import TIMES
from episim_gui.model.numbers import as_whole
from episim_gui.model.posterior import PARTICLES
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import Counts, matched_counts
from episim_gui.studies.fitting.problem import Predictor, check_counts
from episim_gui.studies.fitting.unknowns import data_of, moved
from episim_gui.studies.inference import measurement
from episim_gui.studies.inference.histories import Histories, empty_histories, fill_in
from episim_gui.studies.inference.particles import Bottleneck, Filtered, Particles, Schedule
from episim_gui.studies.inference.priors import model_values
from episim_gui.studies.runs.simulation import anchors

_PATHS_IN_A_STEPPER = 16_384  # More would spread its fixed costs no further, and would not fit the processor's cache.
_NUMBERS_KEPT = 8_000_000  # By one stepper, for histories.
_PATHS_PER_THREAD = 2048  # With fewer, waking another thread at every count costs more than it saves.
_NUMBERS_PER_PARTICLE = 8  # Its weight, its founders and the lists of a resampling.
_JUST_AFTER = 1 + 1e-9  # Times a moment. A stepper can tell the two apart.

Values = Mapping[str, float]


class ParticleFilter:
    """Values are named as in `fitting.unknowns`, with the dispersion or the sd where the method has one.

    The steps are planned once, at the scenario's own values, and are shortened for values that are much faster.
    So give a scenario that is near the values of interest. No result depends on the threads.
    """

    def __init__(
        self,
        scenario: Scenario,
        particles: int,
        threads: int | None = None,
        cancelled: IsCancelled | None = None,
        progress: OnProgress | None = None,
    ) -> None:
        self.scenario, self.data = scenario, data_of(scenario)
        with blame("particles"):
            self.particles = as_whole(particles, *PARTICLES)
        self.method, self.counts = self.data.plan.method, matched_counts(self.data)
        check_counts(self.data, self.counts)
        self._threads, self._cancelled = pool.thread_count(threads), cancelled
        self._reporter = ProgressReporter(progress, cancelled)
        self._schedule = Schedule(self.counts, measurement.times_of(self.counts))
        self._last_count = float(max(one.times[-1] for one in self.counts))
        self._predict = Predictor(scenario, self.counts)
        self._plans: dict[float, SideBySide] = {}  # By the end of the run.

    def log_likelihoods(self, values: Sequence[Values], seed: int) -> np.ndarray:
        """The logarithm of an unbiased estimate for each; -inf where the model refuses or no particle is left."""
        return np.array([one.log_likelihood for one in self.estimates(values, seed)])

    def estimates(self, values: Sequence[Values], seed: int) -> list[Filtered]:
        """The same, each with its standard error and its effective sample sizes."""
        found: dict[int, Filtered] = {}
        for members, outcome in self._passes(values, seed, self._schedule):
            found |= zip(members, outcome.results() if isinstance(outcome, Particles) else [outcome], strict=True)
        return [found[index] for index in range(len(values))]

    def single(self, values: Values, seed: int) -> Particles | Filtered:
        """One filter, to look into. Without noise there are no particles. Raises InputError."""
        [(_, outcome)] = self._passes([values], seed, self._schedule)
        if isinstance(outcome, Filtered) and outcome.refusal:
            raise outcome.refusal
        return outcome

    def histories(
        self,
        values: Sequence[Values],
        seed: int,
        times: ArrayLike,
        paths: int = 1,
        counts: Sequence[Counts] | None = None,
        interventions: Sequence[Intervention] = (),
    ) -> Histories:
        """`paths` whole paths for each value, which go on as a forecast where the rising `times` pass the last count.

        `counts` are those to predict: unless given, the matched ones and one in each later reporting interval.
        `interventions` are added to the scenario's, from the last count on, and the random numbers stay the same.
        """
        for change in interventions:
            if change.time < self._last_count:
                cause = f"An intervention at t = {change.time:g} comes before the last count, so it is no forecast."
                raise InputError(cause, f"Begin it at t = {self._last_count:g} or later, or fit again with it.")
        times = np.asarray(times, np.float64)
        counts = counts or [measurement.continued(self.data, one, float(times[-1])) for one in self.counts]
        schedule = Schedule(self.counts, measurement.times_of([*self.counts, *counts], times))
        found = empty_histories(self.scenario, times, counts, len(values), paths)
        # A change of nothing at the last count keeps the steps before it the same, whatever comes after it.
        added = [Intervention(self._last_count), *interventions] if schedule.times[-1] > self._last_count else []
        self.scenario.with_interventions([*self.scenario.interventions, *added])
        for members, outcome in self._passes(values, seed, schedule, added):
            if isinstance(outcome, Particles):
                drawn = zip(
                    outcome.results(), outcome.stepper.compiled.variants, outcome.drawn_paths(paths), strict=True
                )
                for index, (result, scenario, whole) in zip(members, drawn, strict=True):
                    if result.log_likelihood > -math.inf:
                        found.log_likelihoods[index] = result.log_likelihood
                        fill_in(found, index, scenario, values[index], schedule.times, whole, seed)
        return found

    def _passes(
        self, values: Sequence[Values], seed: int, schedule: Schedule, added: Sequence[Intervention] | None = None
    ) -> Iterator[tuple[list[int], Particles | Filtered]]:
        """The numbers of some of the values, and what became of them. With `added`, whole paths are kept."""
        end, keeps_paths = float(schedule.times[-1]), added is not None
        base = replace(self.scenario, pins=()).with_run(t_end=end, held_dt=None)
        variants: dict[int, CompiledScenario] = {}
        for index, one in enumerate(values):
            self._reporter.stop_if_cancelled()
            try:
                variant = self._variant(base, one, added)
                if keeps_paths or not is_deterministic(variant):
                    variants[index] = variant
                else:
                    yield [index], self._without_noise(one)
            except InputError as error:
                yield [index], Filtered(-math.inf, refusal=error)
        if not variants:
            return
        if end not in self._plans:
            self._plans[end] = SideBySide(compile_scenario(base, anchors), self._cancelled)
        plan, indices = self._plans[end], list(variants)
        most = self._filters_in_a_stepper(plan.width(self.particles), len(schedule.times) * keeps_paths)
        waiting: list[tuple[Pace, list[int]]] = []
        for pace, places in plan.groups(list(variants.values())):
            parts = np.array_split(np.take(indices, places), math.ceil(len(places) / most))
            waiting += [(pace, part.tolist()) for part in parts]
        done = len(values) - len(variants)
        while waiting:
            pace, members = waiting.pop()
            own_seed = int(np.random.SeedSequence([seed, members[0]]).generate_state(1, np.uint64)[0] >> 1)
            threads = min(self._threads, max(len(members) * self.particles // _PATHS_PER_THREAD, 1))
            try:
                together = [variants[index] for index in members]
                stepper = plan.stepper(together, pace, self.particles, own_seed, schedule.times, threads)
                particles = Particles(stepper, schedule, [values[i] for i in members], self.particles, keeps_paths)
                self._run(particles, done / len(values), len(members) / len(values))
                done += len(members)
                yield members, particles
            except InputError as error:
                if len(members) == 1:
                    yield members, Filtered(-math.inf, refusal=error)
                else:  # One of them must not take the others with it.
                    waiting += [(pace, members[: len(members) // 2]), (pace, members[len(members) // 2 :])]

    def _variant(self, base: Scenario, values: Values, added: Sequence[Intervention] | None) -> CompiledScenario:
        measurement.spread_of(self.method, values)
        scenario = moved(base, model_values(values))
        if added:
            scenario = scenario.with_interventions(
                [self._after_the_count(c) for c in (*scenario.interventions, *added)]
            )
        return compile_scenario(scenario, anchors)

    def _after_the_count(self, change: Intervention) -> Intervention:
        """A formula such as gamma*I must give the last count with the values that were fitted to it."""
        later = {key: self._last_count * _JUST_AFTER for key in TIMES if getattr(change, key) == self._last_count}
        return replace(change, **later)  # type: ignore[arg-type]

    def _filters_in_a_stepper(self, width: int, times_kept: int) -> int:
        kept = width * times_kept * (len(self.scenario.equations.states) + len(self.scenario.counted))
        own = width * (_NUMBERS_PER_PARTICLE + 2 * len(self.counts))
        limits.check_memory({"Use fewer particles.": own, "Use fewer particles or output times.": kept})
        return max(min(_PATHS_IN_A_STEPPER // width, _NUMBERS_KEPT // max(kept, 1)), 1)

    def _run(self, particles: Particles, done: float, share: float) -> None:
        """`done` is the share of all the work that came before this pass, and `share` is its own."""
        for fraction in particles.run():
            self._reporter.stop_if_cancelled()
            if self._reporter.is_due():
                self._reporter.report(Progress("Filtering", done + share * fraction))

    def _without_noise(self, values: Values) -> Filtered:
        """Every particle would be the deterministic solution."""
        spread, total, impossible = measurement.spread_of(self.method, values), 0.0, []
        expected = self._predict(model_values(values), cancelled=self._cancelled)
        for counts, means in zip(self.counts, expected, strict=True):
            logs = measurement.log_densities(self.method, counts.values, means, spread)
            total += float(logs.sum())
            for place in np.flatnonzero(logs == -math.inf)[:1].tolist():
                impossible.append(Bottleneck(counts, place, 0.0, means[place : place + 1]))
        first = min(impossible, key=lambda one: one.counts.times[one.place], default=None)
        return Filtered(total, math.nan if first else 0.0, bottleneck=first)
