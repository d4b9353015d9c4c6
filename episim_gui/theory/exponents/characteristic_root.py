"""The exponent of a system with delays, as the leading root of its characteristic equation.

Method: the roots s solve det(sI − A − delays(s)) = 0, where a delay enters by the Laplace transform of its kernel,
and a lag τ by e^(−sτ). If the system keeps its sign, the leading root is real, and bisection finds it.
Otherwise it is taken as the leading eigenvalue of the ordinary system that `delays.unrolled` builds.
Assumes: constant rates, and no noise to speak of.
Error: rounding for the real root. For the ordinary system, the change when a stored history is given more nodes.
Source: Smith (1995), Monotone Dynamical Systems, chapter 5; Breda, Maset and Vermiglio (2005).
"""

import itertools

import numpy as np

from episim_gui.model.latency import Window
from episim_gui.theory.arrays import abscissa, boundary, close, diagonal
from episim_gui.theory.exponents.delays import FINER, unrolled
from episim_gui.theory.exponents.method import Block, Method, exact
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import waiting

_LARGEST_TRANSFORM = 1e200  # Keeps a transform finite far below the root, where it would give 0 × ∞.
_DEEPEST = 200.0  # Factors of e in one wait. A faster decay is taken for an end in finite time.


def characteristic_root(linear: Linear) -> np.ndarray:
    """The real root that leads all others, for a system that keeps its sign and has no noise.

    s is above that root just where the characteristic matrix is an M-matrix, which its pivots show.
    """
    holders = {lag.holder for lag in linear.lags}
    own = diagonal(linear.drift)[:, [i for i in range(linear.size) if i not in holders]]
    low = own.min(axis=1) if own.size else np.full(len(linear), -np.inf)
    high, longest = np.abs(linear.drift).sum(axis=2).max(axis=1), np.zeros(len(linear))
    for lag in linear.lags:
        for latency in (lag.latency, *lag.before):
            low = np.maximum(low, latency.kernel.abscissa - latency.death)
            longest = longest + (latency.kernel.longest if isinstance(latency.kernel, Window) else 0)
        if lag.holder is not None:  # Those who are never released stay until they die.
            low = np.where(lag.latency.kernel.mass < 1, np.maximum(low, -lag.latency.death), low)
        high = high + lag.inflow.sum(axis=1)
    high = high + sum(past.drift.sum(axis=(1, 2)) for past in linear.pasts)
    # With nothing but bounded waits, an infection that makes no new cases is over in a finite time.
    bottomless = np.isinf(low)
    low = np.where(bottomless, -_DEEPEST / np.maximum(longest, 1 / _LARGEST_TRANSFORM), low)
    root = boundary(lambda s: _has_positive_pivots(_characteristic_matrix(linear, s)), low, high)
    return np.where(bottomless & close(root, low), -np.inf, root)


def _characteristic_matrix(linear: Linear, s: np.ndarray) -> np.ndarray:
    """sI − A − delays(s). The row of a compartment that holds a delay says how many are waiting in it."""
    holders = [lag.holder for lag in linear.lags if lag.holder is not None]
    matrix = s[..., None, None] * np.eye(linear.size) - linear.drift
    for past in linear.pasts:
        matrix = matrix - np.minimum(np.exp(-s * past.time), _LARGEST_TRANSFORM)[..., None, None] * past.drift
    matrix[..., holders, :] = np.eye(linear.size)[holders]
    for lag in linear.lags:
        if lag.holder is not None:
            held = np.minimum(lag.arriving(s) * waiting(lag.latency, s), _LARGEST_TRANSFORM)
            matrix[..., lag.holder, :] -= held[..., None] * lag.inflow
        if lag.target is not None and lag.target not in holders:
            passed = np.minimum(lag.arriving(s) * lag.latency.transform(s), _LARGEST_TRANSFORM)
            matrix[..., lag.target, :] -= passed[..., None] * lag.inflow
    return matrix


def _has_positive_pivots(matrix: np.ndarray) -> np.ndarray:
    """By Gaussian elimination, with no exchange of rows."""
    positive = matrix[..., 0, 0] > 0
    while matrix.shape[-1] > 1:
        matrix = matrix[..., 1:, 1:] - matrix[..., 1:, :1] / matrix[..., :1, :1] * matrix[..., :1, 1:]
        positive &= matrix[..., 0, 0] > 0
    return positive


def _has_real_root(linear: Linear) -> np.ndarray:
    """The row of a holder has no room for a lagged term."""
    holders = [lag.holder for lag in linear.lags if lag.holder is not None]
    return linear.without_noise().keeps_sign & (not any(past.drift[:, holders].any() for past in linear.pasts))


def _discretised_root(block: Block) -> tuple[np.ndarray, np.ndarray]:
    roots = np.full((2, len(block)), np.nan)
    for i, (row, fineness) in itertools.product(range(len(block)), enumerate((1.0, FINER))):
        if ordinary := unrolled(block.linear.take(np.array([i])), fineness=fineness):
            roots[row, i] = abscissa(ordinary.drift)[0]
    return roots[1], np.abs(roots[1] - roots[0])


CHARACTERISTIC_ROOT = Method(
    name="Exact: the growth rate of a few cases, allowing for the delays",
    suits=lambda block: block.constant and block.delayed,
    holds=lambda block: block.negligible_noise & _has_real_root(block.linear),
    exponent=lambda block: exact(characteristic_root(block.linear)),
)
DISCRETISED_ROOT = Method(
    name="The growth rate of a few cases, with the delays approximated",
    suits=lambda block: block.constant and block.delayed,
    holds=lambda block: block.negligible_noise & block.finite,
    exponent=_discretised_root,
)
