"""Carries a population of points from a wide guess to the posterior, by sequential Monte Carlo with tempering.

The law at power p is guess^(1 − p) · posterior^p, with the likelihood estimated (Duan and Fulop, 2015). Weighting drops
the points that are stuck, and keeps separate peaks in proportion. Nothing from here is reported: it gives the chains
their starts, their proposals and their number of particles.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from episim_gui.studies.inference.sampler.mixture import Mixture, fitted, worth_of
from episim_gui.studies.inference.sampler.target import Target, log_prior

_POPULATION = (64, 16)  # Points, and more for each dimension.
_TRIES = 4  # At a first population in which enough points can explain the counts.
_KEPT = 0.5  # Each rise in the power leaves the population worth this share of its points.
_RENEWED = 0.6  # A stage ends when the moves add up to this many independent ones for each point.
_MOST_STAGES = 80
_RENEWED_BY_A_STEP = 0.2


class NoLikelihood(Exception):
    """The counts were impossible at nearly every point that was tried."""


def warm_up(target: Target, guess: Mixture, report: Callable[[np.ndarray], None]) -> np.ndarray:
    """Points that are roughly from the posterior. Raises NoLikelihood and TooNoisy."""
    population = _Population(target, guess)
    for stage in range(1, _MOST_STAGES + 1):
        mixture = population.sharpen(finish=stage == _MOST_STAGES)
        if target.tune(population.points, population.power):
            population.estimate_again()
        population.renew(mixture, report)
        if population.power == 1:
            break
    target.economise(population.points)  # The wide start may have needed more particles than the posterior does.
    return population.points


class _Population:
    def __init__(self, target: Target, guess: Mixture) -> None:
        self._target, self._guess, self.power = target, guess, 0.0
        dimension = guess.centres.shape[1]
        self._size = _POPULATION[0] + _POPULATION[1] * dimension
        self.points, self._gains = np.empty((0, dimension)), np.empty(0)
        for _ in range(_TRIES):
            points = guess.draw(self._size, target.random)
            self._keep_possible(np.concatenate([self.points, points]), np.append(self._gains, self._gain(points)))
            if len(self.points) > _KEPT * self._size:
                break
        if len(self.points) <= 2 * dimension:
            raise NoLikelihood

    def sharpen(self, *, finish: bool) -> Mixture:
        """Raises the power and resamples. Gives a mixture fitted to the weighted points."""
        gains, left = self._gains - self._gains.max(), 1 - self.power

        def surplus(log_rise: float) -> float:
            return worth_of(special.softmax(math.exp(log_rise) * gains)) - _KEPT * len(gains)

        is_last = finish or surplus(math.log(left)) >= 0
        least = -math.log(-1e3 * gains.min()) if gains.any() else 0.0  # Such a rise leaves the weights all but equal.
        rise = left if is_last else math.exp(optimize.brentq(surplus, least, math.log(left), xtol=0.01))
        self.power, weights = 1.0 if is_last else self.power + rise, special.softmax(rise * gains)
        mixture = fitted(self.points, weights)
        levels = (np.arange(self._size) + self._target.random.random()) / self._size
        chosen = np.minimum(np.searchsorted(np.cumsum(weights), levels), len(weights) - 1)
        self.points, self._gains = self.points[chosen], self._gains[chosen]
        return mixture

    def estimate_again(self) -> None:
        """A point whose filter now collapses keeps its old estimate."""
        gains = self._gain(self.points)
        self._gains = np.where(np.isfinite(gains), gains, self._gains)

    def renew(self, mixture: Mixture, report: Callable[[np.ndarray], None]) -> None:
        """Draws from the mixture take turns with steps of its walk, of which each renews a point only in part."""
        renewed, random = 0.0, self._target.random
        for turn in range(3 + self.points.shape[1]):
            if turn % 2:
                renewed += _RENEWED_BY_A_STEP * self._try(mixture.near(self.points, random), mixture)
            else:
                renewed += self._try(mixture.draw(self._size, random), mixture)
            report(self.points)
            if renewed > _RENEWED:
                break

    def _try(self, proposed: np.ndarray, mixture: Mixture) -> float:
        def weight(points: np.ndarray, gains: np.ndarray) -> np.ndarray:
            return np.asarray(self._guess.log_density(points) + self.power * gains - mixture.log_density(points))

        gains = self._gain(proposed)
        margin = self._target.random.exponential(size=self._size)
        accepted = weight(proposed, gains) + margin > weight(self.points, self._gains)
        self.points = np.where(accepted[:, None], proposed, self.points)
        self._gains = np.where(accepted, gains, self._gains)
        return float(accepted.mean())

    def _gain(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of posterior / guess."""
        return np.asarray(self._target(points) + log_prior(points) - self._guess.log_density(points))

    def _keep_possible(self, points: np.ndarray, gains: np.ndarray) -> None:
        self.points, self._gains = points[np.isfinite(gains)], gains[np.isfinite(gains)]
