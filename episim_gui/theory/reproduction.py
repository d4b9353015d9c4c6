"""R₀, the spectral radius of the next-generation matrix F V⁻¹ (van den Driessche and Watmough, 2002)."""

import numpy as np

from episim_gui.theory.arrays import abscissa, diagonal, every, largest, solve
from episim_gui.theory.linear.linearise import limiting_slopes
from episim_gui.theory.points import Points

_HUGE_RATE = 1e100  # Stands in for an infinite rate of infecting, which eigenvalue routines refuse.
_HUGE_R0 = 1e20  # Above this, that stand-in is part of the cycle of infection, and R₀ is infinite.
_FOR_EVER = 1e13  # An expected stay, in visits to a compartment, that rounding cannot tell from an endless one.
_LEAK, _RISING = 1e-11, 1.2
_ROUNDING = 1e-9


def generation_matrices(points: Points, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F, the slopes of new infections at a disease-free state, and V, those of the net losses."""
    slopes = limiting_slopes(points, points.system.generations, state)
    gains, losses = slopes[:, : slopes.shape[1] // 2], slopes[:, slopes.shape[1] // 2 :]
    # Cases that swell a total such as N seem to lower the rate of imports, which is no part of their own spread.
    return np.maximum(gains, 0.0) if points.system.imports else gains, losses


def reproduction_number(gains: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Infinite if a case infects for ever, or at an unbounded rate. NaN if cases neither infect nor end."""
    leaving = diagonal(losses)[:, None, :]
    leaving = np.where(leaving > 0, leaving, 1.0)  # Scaling the columns of both changes nothing, and removes stiffness.
    unbounded = ~every(~np.isinf(gains))
    gains, losses = np.minimum(gains, _HUGE_RATE) / leaving, losses / leaving
    result, longest = _radius(gains, losses)
    if (trapped := ~(longest < _FOR_EVER)).any():
        # Cases never leave some compartment. Let them leak out: R₀ is infinite if it rises as the leak is halved.
        leak = _LEAK * np.eye(gains.shape[-1])
        slow, slower = (_radius(gains[trapped], losses[trapped] + k * leak)[0] for k in (2, 1))
        result[trapped] = np.where(slower > _RISING * slow, np.inf, np.where(slower > 0, slower, np.nan))
    return np.where(unbounded & (result > _HUGE_R0), np.inf, result)


def _radius(gains: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(spectral radius, the longest expected stay). The radius has no meaning unless F and V⁻¹ are positive."""
    rows = np.flatnonzero((gains != 0).any(axis=(0, 2)))
    stays = solve(losses, np.broadcast_to(np.eye(losses.shape[-1]), losses.shape))
    longest = largest(stays)
    meaningful = every(stays >= -_ROUNDING * longest[:, None, None]) & every(gains >= 0)
    radius = np.maximum(abscissa(gains[:, rows] @ stays[:, :, rows]), 0.0)
    return np.where(meaningful, radius, np.nan), longest
