"""A mixture of Student's t laws, which stands in for the posterior and proposes the sampler's moves.

Its tails are heavier than the posterior's, and several components can follow a curved ridge or separate peaks.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from episim_gui.studies.inference.sampler.bend import Bend

_LEAST_FREEDOM = 4  # Added to the dimension, it gives the degrees of freedom.
_COMPONENTS = (2, 3, 4, 6, 9, 14)  # Those that are tried, besides one.
_SHORTEST_STEP = 0.1
_ROUNDS = 25  # Of expectation-maximisation.
_WIDE_SHARE = 0.3  # Each component has a wide twin, which covers what the points may have missed.
# Over the dimension, the share by which all are wider than the points. The likelihood is noisiest in the posterior's
# tails, and a chain sticks there unless they are proposed generously.
_SURPLUS = 0.4
_WIDER, _LONGER = 1.5, 2.5
_LEAST_VARIANCE = 1e-18
_SHRINKAGE = 0.5  # So many points' share of the whole covariance is added to each component's, so that none collapses.


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: np.ndarray  # (components,)
    centres: np.ndarray  # (components, dimension)
    roots: np.ndarray  # (components, dimension, dimension): Cholesky factors of the scale matrices.
    bend: Bend  # The components lie in the space that it straightens.

    @classmethod
    def of(cls, shares: np.ndarray, centres: np.ndarray, covariances: np.ndarray) -> "Mixture":
        floor = _LEAST_VARIANCE + 1e-12 * np.trace(covariances, axis1=1, axis2=2)[:, None, None]
        roots = np.linalg.cholesky(covariances + floor * np.eye(centres.shape[1]))
        return cls(shares / shares.sum(), centres, roots, Bend.none(centres.shape[1]))

    @property
    def freedom(self) -> int:
        return _LEAST_FREEDOM + self.centres.shape[1]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant that depends on the dimension alone."""
        return np.asarray(special.logsumexp(self._log_parts(self.bend.straightened(points)), axis=1))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        which = random.choice(len(self.shares), count, p=self.shares)
        variances = self.freedom / random.chisquare(self.freedom, count)
        return self.bend.bent(self.centres[which] + self._noise(which, variances, random))

    def near(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A random walk that is reversible for the mixture, so that it is accepted by the same rule as a `draw`.

        It draws each point's component and variance given the point, and takes a preconditioned Crank–Nicolson step
        (Cotter, Roberts, Stuart and White, 2013) in that normal law. The steps are of many lengths, so that some suit
        wherever the mixture fits badly.
        """
        points = self.bend.straightened(points)
        parts, (count, dimension) = self._log_parts(points), points.shape
        which = (parts + random.gumbel(size=parts.shape)).argmax(axis=1)
        distances = self._distances(points)[np.arange(count), which]
        variances = (self.freedom + distances) / random.chisquare(self.freedom + dimension, count)
        step = _SHORTEST_STEP ** random.random((count, 1))
        kept = np.sqrt(1 - step**2) * (points - self.centres[which])
        return self.bend.bent(self.centres[which] + kept + step * self._noise(which, variances, random))

    def memberships(self, points: np.ndarray) -> np.ndarray:
        """(points, components): the chance that each point came from each."""
        return np.asarray(special.softmax(self._log_parts(self.bend.straightened(points)), axis=1))

    def _noise(self, which: np.ndarray, variances: np.ndarray, random: np.random.Generator) -> np.ndarray:
        normal = random.standard_normal((len(which), self.centres.shape[1])) * np.sqrt(variances)[:, None]
        return np.asarray(np.einsum("nij,nj->ni", self.roots[which], normal))

    def _distances(self, points: np.ndarray) -> np.ndarray:
        whitened = np.einsum("kij,nkj->nki", np.linalg.inv(self.roots), points[:, None] - self.centres)
        return np.asarray((whitened**2).sum(axis=2))

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        power = (self.freedom + points.shape[1]) / 2
        return np.asarray(np.log(self.shares) - volumes - power * np.log1p(self._distances(points) / self.freedom))


def worth_of(weights: np.ndarray) -> float:
    """How many points of equal weight these are worth."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def fitted(points: np.ndarray, weights: np.ndarray) -> Mixture:
    """With the number of components that Schwarz's criterion favours. A point may be repeated."""
    points, which = np.unique(points, axis=0, return_inverse=True)
    weights = np.bincount(which.ravel(), weights)
    worth = worth_of(weights)
    weights, dimension = weights / weights.sum(), points.shape[1]
    bend = Bend.of(points, weights, worth)
    points = bend.straightened(points)
    numbers = (dimension + 1) * (dimension + 2) // 2  # In one component.
    tried = [
        _with_components(points, weights, k, worth) for k in (1, *(k for k in _COMPONENTS if 2 * k * numbers < worth))
    ]
    best = max(
        tried,
        key=lambda one: worth * weights @ one.log_density(points) - math.log(worth) / 2 * numbers * len(one.shares),
    )
    wide = np.full(len(best.shares), _WIDE_SHARE / len(best.shares))
    shares, roots = (
        np.append((1 - _WIDE_SHARE) * best.shares, wide),
        (1 + _SURPLUS / dimension) * np.concatenate([best.roots, _widened(best.roots)]),
    )
    return Mixture(shares, np.tile(best.centres, (2, 1)), roots, bend)


def _widened(roots: np.ndarray) -> np.ndarray:
    """Most of all along each component's longest axis, which is where a ridge goes on."""
    axes, lengths, _ = np.linalg.svd(roots)
    lengths *= np.where(np.arange(lengths.shape[1]) == 0, _LONGER, _WIDER)
    return np.linalg.cholesky(np.einsum("kij,kj,klj->kil", axes, lengths**2, axes))


def spread_out(points: np.ndarray, count: int) -> list[int]:
    """The indices of points that lie far apart: each is the farthest from those before it."""
    scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + _LEAST_VARIANCE)
    chosen, nearest = [], (scaled**2).sum(axis=1)
    for _ in range(count):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
    return chosen


def _with_components(points: np.ndarray, weights: np.ndarray, count: int, worth: float) -> Mixture:
    """Expectation-maximisation, from slices of equal weight across the direction in which the points spread most."""
    centred = points - weights @ points
    whole = np.einsum("n,ni,nj->ij", weights, centred, centred)
    order = np.argsort(centred @ np.linalg.eigh(whole)[1][:, -1], kind="stable")
    slices = np.empty(len(points), int)
    slices[order] = np.minimum(count * np.cumsum(weights[order]), count - 1)
    memberships = np.eye(count)[slices]
    for _ in range(_ROUNDS if count > 1 else 1):
        held = (memberships + 1e-12) * weights[:, None]
        shares = held.sum(axis=0)
        centres = np.einsum("nk,ni->ki", held / shares, points)
        apart = points[:, None] - centres
        covariances = np.einsum("nk,nki,nkj->kij", held / shares, apart, apart)
        mixture = Mixture.of(shares, centres, covariances + _SHRINKAGE / worth * whole)
        memberships = mixture.memberships(points)
    return mixture
