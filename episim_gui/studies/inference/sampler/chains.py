"""Particle marginal Metropolis–Hastings (Andrieu, Doucet and Holenstein, 2010), with the chains in lockstep.

The chains run in rounds. Within one, the proposals and the particles are frozen, so the chains have the exact posterior
as their law. A round that mixes too slowly is thrown away, after it has served to improve both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episim_gui.studies.inference.sampler.diagnostics import effective_size, r_hat
from episim_gui.studies.inference.sampler.mixture import Mixture, fitted, spread_out
from episim_gui.studies.inference.sampler.target import Target, log_prior

CHAINS = 8
MOST_R_HAT, LEAST_SIZE = 1.05, 400  # What counts as converged.
_FINE_R_HAT, _FINE_SIZE = 1.01, 1000  # The chains go on to this, if it is within `_FINE_WORK`.
_FINE_WORK = 1_000_000  # Filters times particles, in one round.
_DROPPED = 0.1  # The share of each chain, from its start, that is not used.
_FIRST_CHECK, _CHECK_GROWTH = 40, 1.08  # In steps of a chain.
_DRAWS_PER_ACCEPTANCE, _MOST_DRAWS = 15, 7  # How many draws from the mixture go with one step of the walk.
_TRIAL = 600  # Filters for each dimension, plus one, before the first round is judged. It doubles with each round.
_PATIENCE = 5  # A round goes on while it promises to converge within this many times its trial.
_BUDGET = 20_000  # Filters for each dimension, plus one.
# Filters in a usual fit, warm-up included: so many, and so many times the square of the dimension. Fits of two to five
# values have taken 6,000 to 14,000, and each further value brings more ridges for the proposals to learn.
_USUAL = (3000, 700)
_GREAT_LUCK = 3.0  # An estimate whose logarithm is too high by so much holds a chain for dozens of steps.
_MOST_FITTED = 2000  # Points to which a mixture is fitted.


@dataclass(frozen=True, eq=False)
class Chains:
    points: np.ndarray  # (chains, steps, dimension)
    r_hats: np.ndarray  # (dimension,), as is `sizes`.
    sizes: np.ndarray
    acceptance: float
    filters: int  # Those of this round.

    @property
    def converged(self) -> bool:
        return self.reach(MOST_R_HAT, LEAST_SIZE)

    def reach(self, most_r_hat: float, least_size: float) -> bool:
        return bool(self.r_hats.max() <= most_r_hat and self.sizes.min() >= least_size)

    def filters_for(self, size: float) -> float:
        """How many this round would need in all, at its present pace."""
        return self.filters * size / max(float(self.sizes.min()), CHAINS)


def budget(dimension: int) -> int:
    """The filters after which the sampler gives up."""
    return _BUDGET * (dimension + 1)


def usual_filters(dimension: int) -> int:
    return min(_USUAL[0] + _USUAL[1] * dimension**2, budget(dimension))


def run_chains(target: Target, points: np.ndarray, report: Callable[[Chains, float], None]) -> Chains:
    """From the most scattered of these points, until they converge or the budget is spent. Raises TooNoisy.

    `report` also gets the number of filters that seem to be left.
    """
    dimension = points.shape[1]
    starts, trial = points[spread_out(points, CHAINS)], _TRIAL * (dimension + 1)
    draws = _MOST_DRAWS
    while True:
        this_round = _Round(target, starts, fitted(points, np.ones(len(points))), draws)
        affordable = _FINE_WORK / target.particles
        while True:
            chains = this_round.extend()
            wanted = max(chains.filters_for(LEAST_SIZE), min(chains.filters_for(_FINE_SIZE), affordable))
            left = min(wanted - chains.filters, budget(dimension) - target.filters)
            report(chains, max(left, (_CHECK_GROWTH - 1) * chains.filters))
            is_done = chains.reach(_FINE_R_HAT, _FINE_SIZE) or (chains.converged and chains.filters >= affordable)
            if is_done or target.filters >= budget(dimension):
                return chains
            promised = max(chains.filters_for(LEAST_SIZE), chains.filters)
            if not chains.converged and chains.filters >= trial and promised > _PATIENCE * trial:
                break
        starts, trial = chains.points[:, -1], 2 * trial
        drawn = chains.points.reshape(-1, dimension)
        points = np.concatenate([points, drawn[:: 1 + len(drawn) // _MOST_FITTED]])[-_MOST_FITTED:]
        draws = min(max(round(_DRAWS_PER_ACCEPTANCE * this_round.draw_acceptance), 1), _MOST_DRAWS)
        target.tune(starts, was_stuck=this_round.luck() > _GREAT_LUCK)


class _Round:
    """A draw from the mixture does not depend on where its chain is, so several are filtered ahead in one batch."""

    def __init__(self, target: Target, starts: np.ndarray, mixture: Mixture, draws: int) -> None:
        self._target, self._mixture, self._draws, self._filters_before = target, mixture, draws, target.filters
        self._path, self._weights = [starts], self._weight(starts)
        self._heaviest = -np.inf, starts[0]  # The greatest weight so far, and its point.
        self._accepted: list[list[float]] = []  # By sweep: the shares for the step of the walk, and for each draw.

    @property
    def draw_acceptance(self) -> float:
        return float(np.array(self._accepted)[:, 1:].mean())

    def luck(self) -> float:
        """By how much the weight that held a chain longest exceeds new estimates of it."""
        weight, point = self._heaviest
        return weight - float(np.median(self._weight(np.tile(point, (CHAINS, 1)))))

    def extend(self) -> Chains:
        """Runs to the next check."""
        steps = max(_FIRST_CHECK, _CHECK_GROWTH * len(self._path))
        while len(self._path) < steps:
            self._sweep()
        points = np.stack(self._path[round(_DROPPED * len(self._path)) :], axis=1)
        r_hats, sizes = (np.array([f(one) for one in np.moveaxis(points, 2, 0)]) for f in (r_hat, effective_size))
        return Chains(
            points, r_hats, sizes, float(np.mean(self._accepted)), self._target.filters - self._filters_before
        )

    def _sweep(self) -> None:
        mixture, random = self._mixture, self._target.random
        walked = mixture.near(self._path[-1], random)
        proposed = np.concatenate([walked, mixture.draw(self._draws * CHAINS, random)])
        weights, shares = self._weight(proposed).reshape(-1, CHAINS), []
        if weights.max() > self._heaviest[0]:
            self._heaviest = float(weights.max()), proposed[weights.argmax()]
        for points, weight in zip(proposed.reshape(len(weights), CHAINS, -1), weights, strict=True):
            accepted = weight + random.exponential(size=CHAINS) > self._weights
            self._path.append(np.where(accepted[:, None], points, self._path[-1]))
            self._weights = np.where(accepted, weight, self._weights)
            shares.append(float(accepted.mean()))
        self._accepted.append(shares)

    def _weight(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of posterior / mixture. Both kinds of move are accepted by its ratio."""
        return np.asarray(self._target(points) + log_prior(points) - self._mixture.log_density(points))
