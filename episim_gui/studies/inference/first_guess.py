"""Where the sampler begins: a wide law about the fit of the model without noise."""

import contextlib
from dataclasses import replace

import numpy as np

from episim_gui.engine.results import IsCancelled
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.problem import NO_SOLUTION, Problem, squares
from episim_gui.studies.fitting.search import multistart
from episim_gui.studies.fitting.unknowns import data_of, fittable
from episim_gui.studies.inference.laws import Scales
from episim_gui.studies.inference.sampler.mixture import Mixture

_STARTS = 4
_NUDGE = 0.01  # In a score, for the slopes of the residuals.
# Chance in the epidemic widens the intervals and moves the estimates, by an amount that is not yet known. So the guess
# has parts that are these many times as wide as the deterministic fit's law. An infinite width gives the prior itself.
_SHARES_BY_WIDTH = {3.0: 0.45, 12.0: 0.4, np.inf: 0.15}


@np.errstate(all="ignore")
def first_guess(scenario: Scenario, scales: Scales, cancelled: IsCancelled | None) -> Mixture:
    """Values that only the noise uses keep their priors. So do all, if there is no deterministic fit."""
    dimension = len(scales.names)
    best, information = np.zeros(dimension), np.zeros((dimension, dimension))
    with contextlib.suppress(InputError):
        best, information = _deterministic(scenario, scales, cancelled)
    covariances = np.array([np.linalg.inv(information / width**2 + np.eye(dimension)) for width in _SHARES_BY_WIDTH])
    return Mixture.of(np.array([*_SHARES_BY_WIDTH.values()]), best - covariances @ best, covariances)


def _deterministic(scenario: Scenario, scales: Scales, cancelled: IsCancelled | None) -> tuple[np.ndarray, np.ndarray]:
    """The best point, and the information that the counts hold about it, given how widely they scatter."""
    data, curve = data_of(scenario), fittable(scenario)
    limits = Frozen((belief.name, belief.limits) for belief in scales.beliefs if belief.name in curve)
    plan = replace(data.plan, free=tuple(limits), limits=limits)
    problem = Problem(replace(scenario, observations=replace(data, plan=plan)), cancelled)
    best = scales.point(problem.named(multistart(problem, _STARTS, lambda _: None)[0]))

    def residuals(point: np.ndarray) -> np.ndarray:
        values = scales.unrounded(point)
        return problem.residuals(problem.point(np.array([values[name] for name in limits])))

    here = residuals(best)
    slopes = np.array([residuals(best + nudge) - here for nudge in _NUDGE * np.eye(len(best))]) / _NUDGE
    slopes[np.abs(slopes) >= NO_SOLUTION] = 0.0
    scatter = max(squares(here) / (len(here) - len(limits)), float(problem.scatter.of_counts))
    return best, slopes @ slopes.T / (scatter or 1.0)
