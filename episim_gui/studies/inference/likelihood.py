"""The likelihood of the model with its noise, and how far it can be trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.results import IsCancelled, OnProgress, share_of_paths
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.observations import DISPERSION, INDIVIDUALS, SCATTERS, SD
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.mistakes import mistakes
from episim_gui.studies.fitting.advice.remedies import TOTAL
from episim_gui.studies.fitting.matching import data_assumptions
from episim_gui.studies.fitting.periods import time_warnings
from episim_gui.studies.fitting.problem import Predictor
from episim_gui.studies.fitting.scatter import best_dispersion
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.measurement import log_densities, spread_of
from episim_gui.studies.inference.particles import COLLAPSED, Bottleneck, Filtered, Particles

USUAL_PARTICLES = 10_000
# By so much a count, a log-likelihood may lie below that of a path through every count. Chance that a filter can follow
# costs at most the logarithm of its particles over their effective size.
_FAR_OFF = 12.0
_ROUGH = 1.0  # With a larger standard error, the logarithm of an unbiased estimate is too low by over a half.
_AIMED_ERROR = 0.5
# One filter's family tree cannot show the rare, heavy families that it missed, so with few particles it understates the
# error. Below this many, the error is the scatter of further filters instead, which is itself good to about 13%.
_FEW_PARTICLES, _REPEATS = 1000, 32
_TREE_IS_SURE = 50  # With a smaller effective size, the family tree's error is often over a tenth too small.


@dataclass(frozen=True)
class Collapse:
    """The count that next to no particle could explain."""

    column: str
    time: float  # The model's.
    when: str  # As the table gives it.
    count: float
    expected: tuple[float, float]  # The least and the most that the particles expected.
    cause: str
    remedy: str


@dataclass(frozen=True)
class Likelihood:
    """After a collapse there is no `log_likelihood`, and no `standard_error`."""

    log_likelihood: float | None
    standard_error: float | None
    effective_sample_size: float | None  # The least over the counts; None without noise, where no particle is needed.
    particles: int
    method: str
    scatter: dict[str, float]  # The dispersion or the standard deviation that was used, by name.
    counts: int
    collapse: Collapse | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def likelihood(
    scenario: Scenario,
    *,
    particles: int = USUAL_PARTICLES,
    threads: int | None = None,
    progress: OnProgress | None = None,
    cancelled: IsCancelled | None = None,
) -> Likelihood:
    """Of the scenario's matched counts, at its own values, under its plan's method and from its run's seed."""
    data, filter_ = data_of(scenario), ParticleFilter(scenario, particles, threads, cancelled, progress)
    observed = np.concatenate([one.values for one in filter_.counts])
    scatter, notes = _scatter(filter_, observed, cancelled)
    outcome = filter_.single(scatter, scenario.run.seed)
    warnings = cautions(filter_, outcome)
    if has_particles := isinstance(outcome, Particles):
        [outcome] = outcome.results()
        if filter_.particles < _FEW_PARTICLES and outcome.effective_sizes.min() >= COLLAPSED:
            outcome = _with_error_of_repeats(filter_, scatter, outcome)
    else:
        notes.append("There is no noise, so this is the exact likelihood of the deterministic solution.")
    collapse, thinnest = None, outcome.bottleneck
    if thinnest and thinnest.effective_size < COLLAPSED:
        collapse = _collapse(filter_, thinnest, has_particles)
    elif thinnest:
        warnings.append(
            f"Only about {thinnest.effective_size:.0f} particles explain {_named(filter_, thinnest)}, so the estimate "
            f"may be too low and its standard error too small. {_remedy(filter_, thinnest)}"
        )
    elif has_particles and filter_.particles >= _FEW_PARTICLES and outcome.effective_sizes.min() < _TREE_IS_SURE:
        warnings.append("Few particles explain some count, so the standard error may be too small. Use more of them.")
    if not collapse and outcome.standard_error > _ROUGH:
        needed = float(f"{filter_.particles * (outcome.standard_error / _AIMED_ERROR) ** 2:.1g}")
        warnings.append(f"So rough an estimate is usually too low. Use about {needed:,.0f} particles or more.")
    if has_particles and not collapse and _is_far_off(filter_.method, observed, scatter, outcome.log_likelihood):
        warnings.append(
            "The counts lie far from every path. Their likelihood then rests on paths too rare to be drawn, so the "
            "estimate may be too low by many standard errors. Fit the values first."
        )
    return Likelihood(
        log_likelihood=None if collapse else outcome.log_likelihood,
        standard_error=None if collapse else outcome.standard_error,
        effective_sample_size=float(outcome.effective_sizes.min()) if has_particles else None,
        particles=filter_.particles,
        method=filter_.method,
        scatter=scatter,
        counts=len(observed),
        collapse=collapse,
        warnings=tuple(warnings),
        notes=(*notes, *data_assumptions(data, scenario.model)),
    )


def cautions(filter_: ParticleFilter, outcome: Particles | Filtered | None) -> list[str]:
    """Reasons to distrust the likelihood, and so any fit, that more particles would not remove."""
    data, scenario = filter_.data, filter_.scenario
    observed = np.concatenate([one.values for one in filter_.counts])
    found = [*(advice.text for advice in mistakes(scenario)), *time_warnings(data, scenario.model.time_unit)]
    if isinstance(outcome, Particles):
        found += [*outcome.stepper.warnings, *_path_warnings(outcome, filter_, len(observed))]
    if filter_.method != "least-squares" and (observed != np.rint(observed)).any():
        found.append(
            "Some counts are not whole numbers, so the law is extended to them by the gamma function and is no longer "
            "a probability. For rates or shares, use normal errors (least-squares)."
        )
    found += [
        f"{quoted(one.name)} {TOTAL}, so its counts seem to say more than they do, and intervals are too narrow. "
        f"Match it to the rises of the total ({one.quantity.replace('total:', 'rise:')}) instead."
        for one in data.matched
        if one.kind == "total"
    ]
    simulated, is_fitted = scenario.run.individuals, INDIVIDUALS in data.plan.free
    if simulated and (is_fitted or (data.individuals != 1 and not math.isclose(simulated, data.individuals))):
        population = "that is being estimated" if is_fitted else f"of {data.individuals:,.0f}"
        found.append(
            f"The chance in the epidemic is that of {simulated:,.0f} individuals to a unit, but the counts are from a "
            f"population {population}. Hold the population fixed, and simulate that many individuals."
        )
    return found


def _with_error_of_repeats(filter_: ParticleFilter, values: dict[str, float], first: Filtered) -> Filtered:
    """A repeat that loses every particle gives no estimate, so it is no part of the estimates' scatter."""
    repeats = filter_.log_likelihoods([values] * _REPEATS, filter_.scenario.run.seed + 1)
    kept = repeats[np.isfinite(repeats)]
    return replace(first, standard_error=float(kept.std(ddof=1))) if len(kept) > _REPEATS // 4 else first


@np.errstate(all="ignore")
def _scatter(
    filter_: ParticleFilter, observed: np.ndarray, cancelled: IsCancelled | None
) -> tuple[dict[str, float], list[str]]:
    """The value that the method's law needs, and a note if that had to be estimated."""
    name, held = SCATTERS.get(filter_.method), filter_.data.plan.held_scatter
    if name is None or held:
        return dict(held), []
    means = np.concatenate(Predictor(filter_.scenario, filter_.counts)({}, cancelled=cancelled))
    what, flag = ("dispersion", "--dispersion") if name == DISPERSION else ("standard deviation", "--sd")
    value = math.sqrt(np.mean((observed - means) ** 2))
    if not (math.isfinite(value) and (value > 0 or name != SD)):
        raise InputError(f"The counts' {what} cannot be found from the deterministic curve.", f"State it with {flag}.")
    if name == DISPERSION:
        value = best_dispersion(observed, means, np.zeros((len(means), 1)))
    note = (
        f"The counts' {what} was not given, so it is {value:.4g}: the likeliest about the deterministic curve at these "
        f"values. That lays chance in the epidemic to the counting as well. State it with {flag}."
    )
    return {name: value}, [note]


def _is_far_off(method: str, observed: np.ndarray, scatter: dict[str, float], log_likelihood: float) -> bool:
    best = log_densities(method, observed, observed, spread_of(method, scatter)).sum()
    return bool(best - log_likelihood > _FAR_OFF * len(observed))


def _path_warnings(particles: Particles, filter_: ParticleFilter, counts: int) -> list[str]:
    warnings, stepper = [], particles.stepper
    if particles.most_diverged:
        share = share_of_paths(particles.most_diverged, stepper.paths)
        warnings.append(f"At one time {share} had diverged or become undefined. Such a path explains no count.")
    if stepper.negative:
        warnings.append(
            f"{share_of_paths(stepper.negative, stepper.paths)} went negative. A run of the model says why."
        )
    if particles.negative_means and filter_.method != "least-squares":
        percent = 100 * particles.negative_means / (counts * filter_.particles)
        warnings.append(
            f"{percent:.3g}% of the expected counts were negative, and were taken as 0. White noise can run a flow "
            'backwards; the process "log-ou" cannot.'
        )
    return warnings


def _named(filter_: ParticleFilter, at: Bottleneck) -> str:
    when = filter_.data.when(float(at.counts.times[at.place]))
    return f"the count of {at.counts.values[at.place]:g} in {quoted(at.counts.series.name)} at {when}"


def _expected(at: Bottleneck) -> tuple[float, float]:
    defined = at.means[np.isfinite(at.means)]
    return (float(defined.min()), float(defined.max())) if len(defined) else (math.nan, math.nan)


def _collapse(filter_: ParticleFilter, at: Bottleneck, has_particles: bool) -> Collapse:
    (low, high), time = _expected(at), float(at.counts.times[at.place])
    span = f"{low:.4g}" if low == high else f"from {low:.4g} to {high:.4g}"
    if has_particles:
        had = "all had diverged" if math.isnan(low) else f"they expected {span}"
        cause = f"The particles collapsed at {_named(filter_, at)}: {had}."
    else:
        had = "has no solution" if math.isnan(low) else f"expects {span}"
        cause = f"The model cannot give {_named(filter_, at)}: it {had} there."
    count, when = float(at.counts.values[at.place]), filter_.data.when(time)
    return Collapse(at.counts.series.name, time, when, count, (low, high), cause, _remedy(filter_, at))


def _remedy(filter_: ParticleFilter, at: Bottleneck) -> str:
    (low, high), count = _expected(at), at.counts.values[at.place]
    if math.isnan(low):
        return "Lower the noise or the rates, until a run of the model stays finite."
    if high <= 0 < count and filter_.method != "least-squares":
        return "Check that count and what its column is matched to, or start with more infection."
    looser = {
        "poisson": "negative binomial errors",
        "negative-binomial": "a smaller dispersion",
        "least-squares": "a larger standard deviation",
    }[filter_.method]
    if low <= count <= high:
        return f"Use more particles, or allow more scatter with {looser}."
    return f"Check that count, fit the values first, or allow more scatter with {looser}. More particles help slowly."
