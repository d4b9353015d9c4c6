"""The exponent as an average over the stationary law of one noisy compartment of the uninfected, such as S.

Method: that compartment is a diffusion in one dimension, whose density is known. The exponent that the infection would
have at each of its levels is averaged over that density, by the trapezoidal rule in a stretched variable.
Tails that fall as a power are continued far beyond what a float holds, since they can carry most of the mean.
Assumes: constant rates, no delays, and that the infection feels nothing else that moves. For one infected compartment
the average is the exponent. Several must be much faster than the population, and share no noise with it.
Error: the change when every other node is left out. For several compartments, twice the first correction to the
average: what the infection loses or gains as its proportions follow the population.
Source: Karlin and Taylor (1981), A Second Course in Stochastic Processes, chapter 15; Hening and Nguyen (2018).
"""

from dataclasses import dataclass

import numpy as np

from episim_gui.theory.arrays import abscissa, boundary, diagonal, every, largest, solve
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.points import Points

OVER_LAW = "The growth rate, averaged over the stationary law of the population without the disease"
_SPACING = 1 / 12  # Between nodes, in the stretched variable.
_NODES = np.arange(-300, 301) * _SPACING
_GAUSS_PLACES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_REACH = 40.0  # In the logarithm. Beyond it, everything is taken to go as a power.
_NEGLIGIBLE, _SEEN = -40.0, -10.0  # Logarithms of weights. A long run meets levels with the second.
_STEEPEST = 2.5  # The power of the compartment that a growth rate is allowed for, in deciding what is negligible.
_CONVERGED = 1e-5  # Of the mean size of the growth rate.
_NUDGE = 1e-5


@dataclass(frozen=True)
class _Diffusion:
    """One compartment as du = a dt + b dW, where u is its logarithm if it stays positive, and itself otherwise."""

    points: Points
    state: np.ndarray  # At rest.
    column: int
    positive: np.ndarray

    def level(self, u: np.ndarray) -> np.ndarray:
        """Arrays like `u` have the point as their last axis."""
        return np.where(self.positive, np.exp(np.where(self.positive, u, 0.0)), u)

    def terms(self, x: np.ndarray) -> np.ndarray:
        """The compartment's drift, and then its noise for each Brownian motion."""
        system, name = self.points.system, self.points.system.names[self.column]
        terms = system.without_infection.array(self.points.at(self.state) | {name: x}, x.shape)
        return terms[system.uninfected.index(name) :: len(system.uninfected)]

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(a, b²)."""
        x = self.level(u)
        terms = self.terms(x) / np.where(self.positive, x, 1.0)
        variance = (terms[1:] ** 2).sum(axis=0)
        return terms[0] - self.positive * variance / 2, variance


class Law:
    """Arrays are by node and point. The first two and last two places measure the tails, and are no nodes."""

    def __init__(self, points: Points, state: np.ndarray, column: int) -> None:
        rest, zero = state[:, column], np.zeros(len(points))
        at_zero = _Diffusion(points, state, column, zero > 0).terms(zero)
        positive = (rest > 0) & (at_zero[0] >= 0) & (at_zero[1:] == 0).all(axis=0)
        self._diffusion = diffusion = _Diffusion(points, state, column, positive)
        self.motions = (diffusion.terms(rest)[1:] != 0).T  # By point: the Brownian motions that drive it.
        centre, width, self._dies = _centre(diffusion, np.where(positive, np.log(np.abs(rest)), rest))
        reach = np.where(positive, _REACH, np.inf)
        self.offsets = width * np.sinh(_NODES)[:, None]
        ends = np.where(positive, np.array([[_REACH], [_REACH - 1]]), 0.0)
        self.places = np.concatenate([-ends, np.clip(self.offsets, -reach, reach), ends[::-1]])
        self._beyond = self.offsets - self.places[2:-2]
        self.levels, self.variance = diffusion.level(centre + self.places), diffusion(centre + self.places)[1]

        inside = ((_NODES[1:] + _NODES[:-1]) / 2 + _SPACING / 2 * _GAUSS_PLACES[:, None])[:, :, None]
        drift, variance = diffusion(centre + np.clip(width * np.sinh(inside), -reach, reach))
        rises = np.tensordot(_GAUSS_WEIGHTS, drift / variance * width * np.cosh(inside) * _SPACING, 1)
        below, above = np.split(rises, 2)
        potential = np.concatenate([-below[::-1].cumsum(axis=0)[::-1], zero[None], above.cumsum(axis=0)])
        logs = potential - self._continued(np.log(self.variance)) + np.log(np.cosh(_NODES))[:, None]
        logs = np.where(np.isnan(logs), -np.inf, logs)  # Beyond a level at which the noise vanishes.
        logs = logs - logs.max(axis=0)
        self._logs = logs - np.log(np.exp(logs).sum(axis=0))
        self._settles = (self._logs[[0, -1]] < _NEGLIGIBLE).all(axis=0)

        swell = _STEEPEST * np.where(positive, np.abs(self.offsets), np.abs(_NODES)[:, None])
        self._counts = (self._logs + swell > _NEGLIGIBLE) & self._settles
        tails = [(self._counts & (side * self._beyond > 0)).any(axis=0) for side in (-1, 1)]
        low, high = tails[0] | self._dies, tails[1]
        self.needed = np.concatenate([[low, low], self._counts & (self._beyond == 0), [high, high]])

    def _continued(self, logs: np.ndarray) -> np.ndarray:
        """From the places to the nodes, along a straight line beyond the reach."""
        low, high = (logs[end] + np.abs(self._beyond) * (logs[end] - logs[inner]) for end, inner in ((0, 1), (-1, -2)))
        return np.where(self._beyond < 0, low, np.where(self._beyond > 0, high, logs[2:-2]))

    def mean(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(mean, error) of a function that is given at the `needed` places. A tail can make it infinite."""
        signs = np.sign(np.where(self._beyond < 0, values[0], np.where(self._beyond > 0, values[-1], values[2:-2])))
        logs = np.where(self._counts & (signs != 0), self._logs + self._continued(np.log(np.abs(values))), -np.inf)
        terms, weights = np.where(self._counts, signs, 0.0) * np.exp(logs), np.exp(self._logs)
        fine, coarse = terms.sum(axis=0), terms[::2].sum(axis=0) / weights[::2].sum(axis=0)
        error = np.abs(fine - coarse)
        fine = np.where(self._settles & (error <= _CONVERGED * np.abs(terms).sum(axis=0)), fine, np.nan)
        endless = (logs[[0, -1]] > 0) & (self._beyond[[0, -1]] != 0)
        side, bulk = (
            np.where(endless, signs[[0, -1]], 0).sum(axis=0),
            np.where(self._logs > _SEEN, terms, 0).sum(axis=0),
        )
        # An infinite mean is true, but if only levels that no run will meet give it its sign, it would mislead.
        fine = np.where(endless.any(axis=0), np.where(side * bulk > 0, side * np.inf, np.nan), fine)
        return np.where(self._dies, values[0], fine), np.where(np.isfinite(fine), error, 0.0)

    def following(self, drift: np.ndarray) -> np.ndarray:
        """By point, the size of the first correction for a block, given its drift at the needed places."""
        shift = (abscissa(drift) + _NUDGE * largest(diagonal(drift)))[:, None, None] * np.eye(drift.shape[-1])
        resolvents = solve(shift - drift, np.broadcast_to(np.eye(drift.shape[-1]), drift.shape))
        # Near the leading eigenvalue the resolvent is all but the projection on its eigenvector.
        projections = np.zeros((*self.needed.shape, *drift.shape[1:]))
        projections[self.needed] = resolvents / diagonal(resolvents).sum(axis=1)[:, None, None]
        turns = np.diff(projections[2:-2], axis=0)
        loss = np.abs(np.einsum("npij,npji->np", turns, turns)) / np.diff(self.offsets, axis=0) ** 2 / 4
        counted = self.needed[2:-3] & self.needed[3:-2]
        return np.asarray(np.where(counted, np.exp(self._logs[1:]) * self.variance[3:-2] * loss, 0.0).sum(axis=0))


def _centre(diffusion: _Diffusion, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(where the drift of u turns from up to down, the law's width there, whether the compartment dies out instead).

    The first two are NaN unless the equation without noise pulls the compartment back to its rest.
    """
    x = diffusion.level(rest)
    nudge = _NUDGE * np.where(x == 0, 1.0, np.abs(x))
    pull = (diffusion.terms(x - nudge)[0] - diffusion.terms(x + nudge)[0]) / (2 * nudge)
    returns = pull > 0
    drops = np.linspace(0, _REACH, 81)[:, None] * diffusion.positive  # Noise can only lower it, in the logarithm.
    rises = diffusion(rest - drops)[0] > 0
    low = rest - drops[rises.argmax(axis=0), np.arange(len(rest))]
    centre = np.where(rises.any(axis=0), boundary(lambda u: diffusion(u)[0] <= 0, low, rest), rest)
    nudge = np.where(diffusion.positive, _NUDGE, nudge)
    (below, _, above), (_, variance, _) = diffusion(centre + np.outer([-1, 0, 1], np.ones(len(rest))) * nudge)
    width = np.sqrt(variance * nudge / (below - above))
    width = np.where(diffusion.positive, np.minimum(width, 1.0), width)
    at_zero = diffusion.terms(0 * x)[0]
    dies = returns & diffusion.positive & ~rises.any(axis=0) & (at_zero == 0) & (pull > _NUDGE * variance)
    return centre, np.where(returns, width, np.nan), dies


def over_law(
    points: Points,
    state: np.ndarray,
    column: int,
    blocks: list[np.ndarray],
    present: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(value, error, the fastest block) by point; NaN where it steps aside. Only the `present` compartments count."""
    law = Law(points, state, column)
    value, error = np.full((len(blocks), len(points)), np.nan), np.zeros((len(blocks), len(points)))
    owners = np.nonzero(law.needed)[1]
    if not len(owners):
        return value[0], error[0], np.zeros(len(points), int)
    states = state[owners]
    states[:, column] = law.levels[law.needed]
    linear = linearise(points.take(owners), points.system.invasion, states)
    linear = linear if present[:, np.concatenate(blocks)].all() else linear.only(present[owners])
    for i, block in enumerate(blocks):
        part, rates = linear.part(block), np.full(law.needed.shape, np.nan)
        rates[law.needed] = growth(part).value
        value[i], error[i] = law.mean(rates)
        if len(block) > 1:
            error[i] += 2 * law.following(part.drift)
            shares_noise = ~every((part.noise == 0) | ~law.motions[owners, :, None, None])
            value[i, owners[shares_noise]] = np.nan
        value[i, ~present[:, block].any(axis=1)] = -np.inf
    fastest = value.argmax(axis=0), np.arange(len(points))  # NaN wins.
    return value[fastest], error[fastest], fastest[0]
