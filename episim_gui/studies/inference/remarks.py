"""What a user should know about a posterior, or about why there is none."""

from collections.abc import Iterator, Sequence

import numpy as np

from episim_gui.model.observations import SCATTERS
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import data_assumptions
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.holding_back import last_fitted_time
from episim_gui.studies.inference.laws import Scales, law
from episim_gui.studies.inference.priors import Belief, described, estimable, possible, symbol
from episim_gui.studies.inference.results import NotConverged
from episim_gui.studies.inference.sampler.chains import LEAST_SIZE, MOST_R_HAT, Chains
from episim_gui.studies.inference.sampler.target import Target

NO_NOISE = (
    "The model has no noise at these settings, so the intervals leave out chance in the epidemic. "
    "To allow for it, estimate a noise strength, set one above 0, or simulate individuals."
)
# A score has mean 0 and standard deviation 1 under the prior.
_UNMOVED, _UNNARROWED, _LEANING = 0.4, 0.8, 0.4
# A posterior presses on an end if this share of it lies within this share of its 95% interval's width from there.
# A normal law that is cut 1.7 standard deviations from its mean just does.
_PRESSING, _NEAR = 0.02, 0.05
_SURPRISING = 0.005  # The prior's chance of a value beyond the posterior's median.
_STICKY_NOISE = 1.5
_MOST_LISTED = 8


def warnings(scenario: Scenario, scales: Scales, points: np.ndarray, *, is_random: bool) -> tuple[str, ...]:
    found = [] if is_random else [NO_NOISE]
    for belief, scores, values in _by_value(scales, points):
        name, prior = symbol(belief.name, scenario), described(belief.prior, belief.limits)
        pressed = [end for end in _pressed_ends(belief, values) if end not in possible(scenario, belief.name)]
        level = float(law(belief.prior).cdf(np.median(values)))
        if abs(scores.mean()) < _UNMOVED and scores.std() > _UNNARROWED:
            found.append(
                f"The counts say next to nothing about {name}: its interval repeats the prior, {prior}. "
                "Hold it at a known value, or give it a prior that you can defend."
            )
        elif pressed:
            found.append(
                f"{name} presses on the end of its prior at {pressed[0]:g}, so that end shapes the result. "
                "Widen the limit, unless values beyond it are impossible."
            )
        elif "uniform" not in belief.prior.family and min(level, 1 - level) < _SURPRISING:
            found.append(
                f"The counts put {name} far out in the tail of its prior, {prior}, which pulls the estimate back. "
                "Check the units, and give it limits or a prior that suit."
            )
        elif scores.std() > _LEANING and belief.origin == "default" and belief.name not in SCATTERS.values():
            found.append(
                f"The counts only loosely determine {name}, so its interval depends on the default prior, {prior}. "
                "Give it limits or a prior of your own, or hold it at a known value."
            )
    return tuple(found)


def notes(scenario: Scenario, scales: Scales, points: np.ndarray) -> tuple[str, ...]:
    data, equations = data_of(scenario), scenario.equations
    found = ["The intervals allow for errors in counting and for the model's own noise, not for a wrong model."]
    for belief, _, values in _by_value(scales, points):
        if belief.name in equations.noise_parameters and 0 in _pressed_ends(belief, values):
            found.append(f"{symbol(belief.name, scenario)} may well be 0: the counts do not call for this noise.")
    held = [name for name in estimable(scenario) if name in scenario.model.parameters and name not in data.plan.free]
    if held:
        listed = ", ".join(f"{symbol(name, scenario)} = {scenario.values[name]:.4g}" for name in held[:_MOST_LISTED])
        found.append(f"Held fixed, and taken to be exact: {listed}{', and others' * (len(held) > _MOST_LISTED)}.")
    if data.plan.held_back:
        found.append(f"The counts after {data.when(last_fitted_time(scenario))} were held back, and not fitted.")
    return (*found, *data_assumptions(data, scenario.model))


def impossible() -> NotConverged:
    cause = "There is no result: the model could not give these counts at any of the values that were tried."
    checks = "Check the population, the first cases, the limits and what each column measures."
    return NotConverged(cause, f"{checks} The likelihood at your best guess names the first count that is impossible.")


def too_noisy(scenario: Scenario, particles: int, noise: float) -> NotConverged:
    cause = (
        f"There is no result: the model's epidemics pass too rarely near the counts. With {particles:,} particles the "
        f"log-likelihood still varies by {noise:.2g} from one try to the next, and chains need about 1."
    )
    return NotConverged(cause, _more_slack(scenario))


def unconverged(scenario: Scenario, names: Sequence[str], chains: Chains, target: Target) -> NotConverged:
    worst = int(np.argmax(np.maximum((chains.r_hats - 1) / (MOST_R_HAT - 1), LEAST_SIZE / (chains.sizes + 1))))
    name = symbol(names[worst], scenario)
    cause = (
        f"There is no result: the chains had not converged after {target.filters:,} runs of the filter. For {name}, "
        f"R̂ is {chains.r_hats[worst]:.2f} and the draws are worth {chains.sizes[worst]:.0f} independent ones; "
        f"a result needs at most {MOST_R_HAT} and at least {LEAST_SIZE}."
    )
    narrower = f"The counts may not tell the values apart: hold {name} or another fixed, or narrow their priors."
    return NotConverged(cause, _more_slack(scenario) if target.noise > _STICKY_NOISE else narrower)


def _more_slack(scenario: Scenario) -> str:
    plan, strengths = data_of(scenario).plan, scenario.equations.noise_parameters
    ways = ["use negative binomial errors"] * (plan.method == "poisson")
    ways += [f"estimate {symbol(name, scenario)} too" for name in strengths if name not in plan.free][:1]
    ways += ["leave the number of particles automatic"] * bool(plan.particles)
    return f"Look for a wrong count or a change that the model lacks{''.join(f'; or {way}' for way in ways)}."


def _by_value(scales: Scales, points: np.ndarray) -> Iterator[tuple[Belief, np.ndarray, np.ndarray]]:
    points = points.reshape(-1, len(scales.names))
    return zip(scales.beliefs, points.T, scales.values(points).values(), strict=True)


def _pressed_ends(belief: Belief, values: np.ndarray) -> list[float]:
    near = _NEAR * np.subtract(*np.quantile(values, [0.975, 0.025]))
    return [end for end in belief.limits if np.mean(np.abs(values - end) <= near) > _PRESSING]
