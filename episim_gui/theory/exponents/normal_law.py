"""The exponent of one infected compartment under coloured noise, as an average over a normal law.

Method: variables with linear drift and constant noise are an Ornstein–Uhlenbeck process. Its stationary law is normal,
with the covariance that solves Lyapunov's equation. The logarithm of one compartment gains its growth rate in each unit
of time, so the exponent is the mean of that rate over the law, which Gauss–Hermite quadrature gives. For β·exp(x) that
is β·exp(σ²/4θ). Seasons, pulses and regimes are averaged as well.
Assumes: up to four such variables, whose equations are the same in all settings but for a seasonal mean; nothing else
that moves at random; no infected compartments that drive each other; and no delays or lags.
Error: rounding, and that of any seasonal path. It steps aside unless fewer nodes give the same value, as they do not at
a corner such as max(β, 0).
Source: Uhlenbeck and Ornstein (1930); Allen (2016), Environmental variability and mean-reverting processes.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from episim_gui.theory.arrays import abscissa, close, diagonal, every, finite, largest, solve
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.averages import over_time
from episim_gui.theory.exponents.scalar_formula import scalar_exponent
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points, generic_numbers

OVER_NORMAL_LAW = "Exact: the growth rate, averaged over the stationary law of the coloured noise"
ALONG_SEASONS = "The growth rate, averaged over the coloured noise and the seasonal course"

_NODES = {1: (32, 24), 2: (18, 15), 3: (11, 9), 4: (8, 7)}  # By the number of variables: along each, for two looks.
_NODES_OF_A_COURSE = {1: 12, 2: 7, 3: 5, 4: 4}
_NODES_FOR_A_WIDE_LAW = {1: (160, 128), 2: (64, 52)}  # Where those were too few.
_RARE, _MOST_FROM_RARE = 3.5, 0.1  # Standard deviations; the share of the mean growth rate that may come from beyond.
_SAME_MEAN = 1e-9  # Of the mean size of the growth rate and of the rates of infecting.
_SHIFTS = (1.0, -1.0, 50.0, -50.0)  # Multiples of a variable's size, by which it is moved to test its equation.
_STATES_AT_ONCE = 200_000


@dataclass(frozen=True)
class NormalLaw:
    """Of the `moving` variables about `state`, by setting."""

    state: np.ndarray
    moving: np.ndarray
    root: np.ndarray  # A square root of the covariance; NaN where they are no Ornstein–Uhlenbeck process.

    def take(self, rows: np.ndarray) -> "NormalLaw":
        return NormalLaw(self.state[rows], self.moving, self.root[rows])

    def linear(self, points: Points, count: int) -> tuple[Linear, np.ndarray]:
        """(the infection by setting and node, the nodes' weights)."""
        offsets, weights = self.nodes(count)
        states = (self.state[:, None] + offsets).reshape(-1, len(self.moving))
        return linearise(points.repeated(len(weights)), points.system.invasion, states), weights

    def swings(self, points: Points) -> np.ndarray:
        """By setting: whether values that are too rare for a simulation to meet decide the infection's growth."""
        size = int(self.moving.sum())
        linear, weights = self.linear(points, _NODES[size][1])
        drift = linear.drift + sum(past.drift for past in linear.pasts)
        parts = (np.abs(abscissa(drift)) + largest(diagonal(drift))).reshape(len(points), -1) * weights
        rare = (np.abs(_gauss_hermite(_NODES[size][1], size)[0]) > _RARE).any(axis=1)
        tame = every(np.isfinite(parts)) & (parts @ rare <= _MOST_FROM_RARE * parts.sum(axis=1))
        return every(np.isfinite(self.root)) & ~tame

    def nodes(self, count: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """(the offsets from `state` by setting, node and state; the nodes' weights). By default, a few."""
        size = int(self.moving.sum())
        places, weights = _gauss_hermite(count or _NODES_OF_A_COURSE[size], size)
        offsets = np.zeros((len(self.state), len(weights), len(self.moving)))
        offsets[:, :, self.moving] = places @ self.root.mT
        return offsets, weights


def normal_law(points: Points, state: np.ndarray, moving: np.ndarray, changes: Environment) -> NormalLaw | None:
    """None if the `moving` states are not all variables, or are too many."""
    system, size, count = points.system, int(moving.sum()), len(points)
    if (moving & ~system.signed).any() or size not in _NODES:
        return None
    rows, free = moving[~system.infected], ~system.infected

    def terms(shift: np.ndarray | float) -> np.ndarray:
        """By setting: the drift and then each Brownian motion's term, for each variable."""
        found = system.without_infection.array(points.at(state + shift), (count,))
        return found.T.reshape(count, -1, len(rows))[:, :, rows]

    at_rest, scale = terms(0.0), points.scale(state) * moving * generic_numbers(1, len(moving))
    jacobian = system.disease_free(points.at(state), state[:, free])[1][:, rows][:, :, rows]
    pull = (jacobian @ scale[:, moving, None])[:, :, 0]
    is_linear = abscissa(jacobian) < 0
    # Seasons may move the mean, and leave the law about it as it is. Regimes would move it at random.
    seasonal = changes.period is not None and changes.generator is None
    push = at_rest[:, 0] if seasonal else 0.0
    for multiple in _SHIFTS:
        there = terms(multiple * scale)
        is_linear &= every(close(there[:, 0], push + multiple * pull)) & every(close(there[:, 1:], at_rest[:, 1:]))
    for part in (jacobian, at_rest[:, 1:], *([] if seasonal else [state[:, moving]])):
        by_point = changes.by_point(part)
        is_linear &= every(close(by_point, by_point[:, :1])).repeat(len(changes.shares))
    for events in (system.equations.jumps, system.equations.pulses):
        is_linear &= all(e.changes.keys().isdisjoint(itertools.compress(system.names, moving)) for e in events)
    identity, variance = np.eye(size), at_rest[:, 1:].mT @ at_rest[:, 1:]
    lyapunov = np.kron(jacobian, identity) + np.kron(identity, jacobian)
    covariance = finite(solve(lyapunov, -variance.reshape(count, -1, 1)).reshape(variance.shape))
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :]
    return NormalLaw(state, moving, np.where(is_linear[:, None, None], root, np.nan))


def over_normal_law(
    points: Points, law: NormalLaw, changes: Environment, blocks: list[np.ndarray], pace: np.ndarray
) -> np.ndarray:
    """By block and point; NaN where it steps aside. `pace` is the size of the rates, by point."""
    columns, size = np.concatenate(blocks), int(law.moving.sum())
    rates, left = np.full((len(columns), len(points)), np.nan), np.flatnonzero(every(np.isfinite(law.root)))
    for counts in filter(None, (_NODES[size], _NODES_FOR_A_WIDE_LAW.get(size))):
        if len(left):
            fine, coarse = (_mean_rates(points.take(left), law.take(left), columns, count) for count in counts)
            ends = (fine == -np.inf) & (coarse == -np.inf)  # A jump removes every case.
            room = _SAME_MEAN * (pace.repeat(len(changes.shares))[left] + finite(np.abs(coarse)))
            rates[:, left] = np.where(ends | (np.abs(fine - coarse) <= room), fine, np.nan)
            left = left[np.isnan(rates[:, left]).any(axis=0)]
    at_rest = linearise(points, points.system.invasion, law.state)
    means = [over_time(changes, row, at_rest.part([i])) for i, row in zip(columns, rates, strict=True)]
    # A pulse's setting has no length, so a mean over time would not show that it was left undone.
    return np.where(np.isnan(rates).reshape(len(columns), len(changes), -1).any(axis=2), np.nan, means)


def _mean_rates(points: Points, law: NormalLaw, columns: np.ndarray, count: int) -> np.ndarray:
    """By infected compartment and setting."""
    means = np.empty((len(columns), len(points)))
    for rows in np.array_split(np.arange(len(points)), 1 + len(points) * count ** law.moving.sum() // _STATES_AT_ONCE):
        linear, weights = law.take(rows).linear(points.take(rows), count)
        for i, column in enumerate(columns):
            part = linear.part([column])
            rates = np.where(part.overdrawn, np.nan, scalar_exponent(part)).reshape(len(rows), len(weights))
            if part.pulse is not None:  # Pulses are taken at rest, so they must not depend on the variables.
                rates[np.ptp(part.pulse.reshape(rates.shape), axis=1) > 0] = np.nan
            means[i, rows] = rates @ weights
    return means


@functools.cache
def _gauss_hermite(count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """(places by node and axis, weights) for the standard normal law in so many dimensions."""
    places, weights = np.polynomial.hermite_e.hermegauss(count)
    index = np.array(list(itertools.product(range(count), repeat=size)))
    return places[index], (weights / weights.sum())[index].prod(axis=1)
