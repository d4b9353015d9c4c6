"""The scale on which the sampler moves: each value as a *score*, which is standard normal under its prior.

A value is the quantile of its prior at the level Φ(score). So no Jacobian is needed, whatever the family, and a score
can be any number while its value keeps to the limits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from episim_gui.model.errors import InputError, quoted
from episim_gui.model.posterior import Prior
from episim_gui.studies.inference.priors import Belief

_LEAST_WEIGHT = 1e-12  # Of a prior, between its limits.
_FARTHEST_START = 7.0  # The score that stands for a value on a limit.


def law(prior: Prior) -> Any:
    """As scipy has it, and not cut off."""
    first, second = prior.first, prior.second
    return {
        "uniform": lambda: stats.uniform(first, second - first),
        "log-uniform": lambda: stats.loguniform(first, second),
        "normal": lambda: stats.norm(first, second),
        "log-normal": lambda: stats.lognorm(second, scale=first),
        "gamma": lambda: stats.gamma((first / second) ** 2, scale=second**2 / first),
        "beta": lambda: stats.beta(first, second),
    }[prior.family]()


def density(prior: Prior, limits: tuple[float, float], values: np.ndarray) -> np.ndarray:
    whole = law(prior)
    inside = (limits[0] <= values) & (values <= limits[1])
    return np.where(inside, whole.pdf(values), 0.0) / (whole.cdf(limits[1]) - whole.cdf(limits[0]))


def quantile(prior: Prior, limits: tuple[float, float], levels: ArrayLike) -> np.ndarray:
    """Raises InputError if the prior has no weight within the limits."""
    return _Scale(Belief("the value", prior, limits, "stated")).values(special.ndtri(levels))


class _Scale:
    """A whole number of individuals takes the prior's weight within half an individual of it."""

    def __init__(self, belief: Belief) -> None:
        self.belief, prior = belief, belief.prior
        low, high = belief.limits[0] - belief.grain / 2, belief.limits[1] + belief.grain / 2
        self._law = law(Prior("uniform", low, high) if prior.family == "uniform" else prior)
        self._below, self._above = self._law.cdf(low), self._law.sf(high)
        self._weight = 1 - self._below - self._above
        if not self._weight > _LEAST_WEIGHT:
            cause = f"The prior of {quoted(belief.name)}, {prior}, has next to no weight within its limits."
            raise InputError(cause, "Change one or the other.")

    def values(self, scores: np.ndarray) -> np.ndarray:
        """Each tail is worked out from its own end, where small chances keep their digits."""
        tail = special.ndtr(-np.abs(scores)) * self._weight
        return np.where(scores < 0, self._law.ppf(self._below + tail), self._law.isf(self._above + tail))

    def whole_values(self, scores: np.ndarray) -> np.ndarray:
        values, grain = self.values(scores), self.belief.grain
        return np.clip(np.rint(values / grain) * grain if grain else values, *self.belief.limits) + 0.0

    def score(self, value: float) -> float:
        level = np.clip((self._law.cdf(value) - self._below) / self._weight, 0, 1)
        return float(np.clip(special.ndtri(level), -_FARTHEST_START, _FARTHEST_START))


class Scales:
    """Turns points, which are arrays with a score for each value along their last axis, into values."""

    def __init__(self, beliefs: Sequence[Belief]) -> None:
        self.beliefs, self.names = beliefs, [belief.name for belief in beliefs]
        self._scales = [_Scale(belief) for belief in beliefs]

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return {one.belief.name: one.whole_values(points[..., i]) for i, one in enumerate(self._scales)}

    def each(self, points: np.ndarray) -> list[dict[str, float]]:
        columns = (column.tolist() for column in self.values(points).values())
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def unrounded(self, point: np.ndarray) -> dict[str, float]:
        return {one.belief.name: float(one.values(score)) for one, score in zip(self._scales, point, strict=True)}

    def point(self, values: dict[str, float]) -> np.ndarray:
        """A value that is not given is at its prior's median."""
        named = zip(self.names, self._scales, strict=True)
        return np.array([one.score(values[name]) if name in values else 0.0 for name, one in named])
