"""The one way to fit a scenario's stochastic model to its data."""

import contextlib
import math
import time
from collections.abc import Callable

import numpy as np

from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.properties import is_noisy
from episim_gui.engine.results import IsCancelled
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.posterior import Marginal, Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import matched_counts
from episim_gui.studies.fitting.unknowns import data_of, moved
from episim_gui.studies.inference import remarks
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.first_guess import first_guess
from episim_gui.studies.inference.holding_back import without_held_back
from episim_gui.studies.inference.laws import Scales
from episim_gui.studies.inference.likelihood import cautions
from episim_gui.studies.inference.priors import Belief, beliefs, model_values, noise_values
from episim_gui.studies.inference.results import LEVELS, LONG_SECONDS, OnSamplerProgress, SamplerProgress, Timing
from episim_gui.studies.inference.sampler.chains import CHAINS, Chains, budget, run_chains, usual_filters
from episim_gui.studies.inference.sampler.target import Target, TooNoisy, log_prior
from episim_gui.studies.inference.sampler.warm_up import NoLikelihood, warm_up
from episim_gui.studies.inference.saving import basis, up_to_the_last_count
from episim_gui.studies.runs.simulation import anchors

KEPT_DRAWS = 1000
_KEPT_DIGITS = 4  # Of a draw, after the first digit of the distance between the quartiles.
_SCOUTS, _BEST_SCOUTS = 48, 3  # Points that are tried, to see how many particles the better ones need.
_MOST_GUESSED = 8  # Times the first particles. The scouts fit worse than the posterior, so they overstate the need.
_NUDGE = 1e-3  # Of a point that is timed, in standard deviations of the prior.
_MEMORY = 0.8  # The weight of earlier batches in the pace.


@np.errstate(all="ignore")
def sample_posterior(
    scenario: Scenario,
    *,
    threads: int | None = None,
    progress: OnSamplerProgress | None = None,
    cancelled: IsCancelled | None = None,
) -> Posterior:
    """Carries out the plan in `scenario.observations`. Raises NotConverged, other InputErrors, and Cancelled.

    The first progress comes before the long work begins.
    """
    job = _Job(scenario, threads, cancelled)
    target = job.target()
    reporter = _Reporter(job, target, progress)
    try:
        points = warm_up(target, job.guess, reporter.warming_up)
        job.centre_on(np.median(points, axis=0))
        chains = run_chains(target, points, reporter.sampling)
    except NoLikelihood:
        raise remarks.impossible() from None
    except TooNoisy as failure:
        raise remarks.too_noisy(scenario, failure.particles, failure.noise) from None
    if not chains.converged:
        raise remarks.unconverged(scenario, job.scales.names, chains, target)
    values = job.scales.values(chains.points)
    figures = zip(job.scales.beliefs, chains.r_hats.tolist(), chains.sizes.tolist(), strict=True)
    marginals = Frozen((one.name, _marginal(one, values[one.name].ravel(), *rest)) for one, *rest in figures)
    statistics = {
        "counts": sum(len(one.values) for one in matched_counts(data_of(job.scenario))),
        "chains": CHAINS,
        "steps": chains.points.shape[1],
        "acceptance": round(chains.acceptance, 3),
        "particles": target.particles,
        "log_likelihood_sd": round(target.noise, 3),
        "filters": target.filters,
    }
    doubts = job.cautions_at({name: one.median for name, one in marginals.items()}, target.particles)
    return Posterior(
        basis(scenario),
        marginals,
        Frozen((name, float(figure)) for name, figure in statistics.items()),
        (*doubts, *remarks.warnings(scenario, job.scales, chains.points, is_random=job.is_random)),
        remarks.notes(scenario, job.scales, chains.points),
    )


@np.errstate(all="ignore")
def timing(scenario: Scenario, *, threads: int | None = None, cancelled: IsCancelled | None = None) -> Timing:
    """Roughly how long `sample_posterior` would take on this machine, from a few filters. Raises InputError."""
    return _Job(scenario, threads, cancelled).timing()


class _Job:
    """The scenario as the sampler sees it."""

    def __init__(self, scenario: Scenario, threads: int | None, cancelled: IsCancelled | None) -> None:
        self.scenario = up_to_the_last_count(without_held_back(scenario))
        self.scales, self._threads, self._cancelled = Scales(beliefs(scenario)), threads, cancelled
        self._filters: dict[int, ParticleFilter] = {}
        self._plan, self._centred, self.is_random = data_of(scenario).plan, self.scenario, self._is_random()
        self._filter(self.target().particles)  # It refuses unsuitable counts, before the search for a guess.
        self.guess = first_guess(self.scenario, self.scales, cancelled)
        self.centre_on(self.guess.centres[0])
        self.usual_filters, self.most_filters = usual_filters(len(self.scales.names)), budget(len(self.scales.names))
        self.pace = 0.0  # Seconds for each filter, of late.
        self.on_batch: Callable[[], None] = lambda: None

    def target(self) -> Target:
        return Target(self._log_likelihoods, self.scenario.run.seed, self._plan.particles)

    def centre_on(self, point: np.ndarray) -> None:
        """The filter plans its time steps there."""
        with contextlib.suppress(InputError):
            self._centred, self._filters = moved(self.scenario, model_values(self.scales.each(point[None])[0])), {}

    def timing(self) -> Timing:
        """With a target of its own, so that nothing that is timed bears on the result."""
        target, centre = self.target(), self.guess.centres[:1]
        target(centre)  # This one compiles.
        if (least := self._timed(target, centre)).usual > _MOST_GUESSED * LONG_SECONDS:
            return least
        scouts = self.guess.draw(_SCOUTS, target.random)
        best = scouts[np.argsort(-(target(scouts) + log_prior(scouts)))[:_BEST_SCOUTS]]
        target.particles = min(target.needed(target.measure(best)), _MOST_GUESSED * target.particles)
        return self._timed(target, best)

    def cautions_at(self, values: dict[str, float], particles: int) -> list[str]:
        """The sampler sees only log-likelihoods, so one more filter is run to be looked into."""
        filter_, outcome = self._filter(particles), None
        with contextlib.suppress(InputError):
            outcome = filter_.single(values | self._plan.held_scatter, self.scenario.run.seed)
        return cautions(filter_, outcome)

    def _timed(self, target: Target, centres: np.ndarray) -> Timing:
        """Equal points would share a stepper even where the sampler's cannot, as with an intervention's time."""
        points = target.random.normal(centres.repeat(CHAINS, axis=0), _NUDGE)
        began = time.perf_counter()
        target(points)
        self.pace = (time.perf_counter() - began) / len(points)
        return Timing(self.pace * self.usual_filters, self.pace * self.most_filters)

    def _filter(self, particles: int) -> ParticleFilter:
        if particles not in self._filters:
            self._filters = {particles: ParticleFilter(self._centred, particles, self._threads, self._cancelled)}
        return self._filters[particles]

    def _log_likelihoods(self, points: np.ndarray, particles: int, seed: int) -> np.ndarray:
        began = time.perf_counter()
        values = [one | self._plan.held_scatter for one in self.scales.each(points)]
        found = self._filter(particles).log_likelihoods(values, seed)
        self.pace = _MEMORY * self.pace + (1 - _MEMORY) * (time.perf_counter() - began) / len(points)
        self.on_batch()
        return found

    def _is_random(self) -> bool:
        scenario = self.scenario
        if scenario.run.individuals or scenario.regimes or noise_values(scenario).keys() & self.scales.names:
            return bool(scenario.run.individuals or scenario.regimes or scenario.equations.has_noise)
        [middle] = self.scales.each(np.full((1, len(self.scales.names)), 0.1))  # Off centre, so that none is 0.
        rates = {name: value for name, value in middle.items() if name in scenario.model.parameters}
        return is_noisy(compile_scenario(moved(scenario, rates), anchors))


class _Reporter:
    def __init__(self, job: _Job, target: Target, listener: OnSamplerProgress | None) -> None:
        self._job, self._target, self._listener = job, target, listener
        self._message, self._fraction, self._filters_in_all = "Warming up", 0.0, float(job.usual_filters)
        self._draws: dict[str, np.ndarray] = {}
        if listener:
            listener(SamplerProgress(self._message, 0.0, job.timing(), {}))
            job.on_batch = self._tell

    def warming_up(self, points: np.ndarray) -> None:
        self._filters_in_all = max(self._filters_in_all, 2.0 * self._target.filters)
        self._draws = self._job.scales.values(points)

    def sampling(self, chains: Chains, filters_left: float) -> None:
        self._message = f"Sampling: {chains.sizes.min():.0f} effective draws so far"
        self._filters_in_all = self._target.filters + filters_left
        self._draws = self._job.scales.values(_thinned(chains.points.reshape(-1, chains.points.shape[2])))

    def _tell(self) -> None:
        done, pace = self._target.filters, self._job.pace
        left = max(self._filters_in_all - done, 0.02 * done)
        self._fraction = max(self._fraction, done / (done + left))
        if self._listener:
            seconds = Timing(left * pace, max(left, self._job.most_filters - done) * pace)
            self._listener(SamplerProgress(self._message, self._fraction, seconds, self._draws))


def _thinned(draws: np.ndarray) -> np.ndarray:
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), KEPT_DRAWS)).astype(int)]


def _marginal(belief: Belief, values: np.ndarray, r_hat: float, size: float) -> Marginal:
    """Every figure is one of the draws, so a whole number stays whole."""
    if not belief.grain:
        digits = _KEPT_DIGITS - math.floor(math.log10(np.subtract(*np.quantile(values, [0.75, 0.25])) or 1.0))
        short = np.array([round(value, digits) for value in values.tolist()])
        values = np.where((belief.limits[0] < short) & (short < belief.limits[1]), short, values)
    levels = [LEVELS[name] for name in ("median", "q025", "q975")]
    median, low, high = np.quantile(values, levels, method="nearest").tolist()
    draws = tuple(_thinned(values).tolist())
    return Marginal(median, low, high, round(r_hat, 4), float(round(size)), belief.prior, belief.limits, draws)
