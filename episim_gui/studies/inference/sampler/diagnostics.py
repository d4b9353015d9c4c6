"""Whether chains have converged, by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws are arrays of (chains, steps).
"""

import math

import numpy as np
from scipy import special, stats

_TAIL = 0.05


def r_hat(draws: np.ndarray) -> float:
    """The rank-normalised split R̂: the larger of those for the location and for the spread."""
    halves = _split(draws)
    return max(_plain_r_hat(_normal_scores(one)) for one in (halves, np.abs(halves - np.median(halves))))


def effective_size(draws: np.ndarray) -> float:
    """How many independent draws they are worth: the least of that for the bulk and those for the two tails."""
    halves = _split(draws)
    low, high = np.quantile(halves, [_TAIL, 1 - _TAIL])
    return min(_plain_size(one) for one in (_normal_scores(halves), 1.0 * (halves <= low), 1.0 * (halves >= high)))


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    return np.asarray(special.ndtri((stats.rankdata(draws).reshape(draws.shape) - 3 / 8) / (draws.size + 1 / 4)))


def _variances(draws: np.ndarray) -> tuple[float, float]:
    """Within a chain, and of the posterior by all the chains together."""
    within = float(draws.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / draws.shape[1]) + float(draws.mean(axis=1).var(ddof=1))


def _plain_r_hat(draws: np.ndarray) -> float:
    within, overall = _variances(draws)
    return math.sqrt(overall / within) if within else math.inf


def _plain_size(draws: np.ndarray) -> float:
    """The autocorrelations are summed in pairs while those are positive and falling (Geyer, 1992)."""
    (within, overall), steps = _variances(draws), draws.shape[1]
    if not within:
        return 0.0
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * steps)) ** 2
    covariances = np.fft.irfft(spectrum.mean(axis=0))[: steps - steps % 2] / (steps - 1)
    pairs = (1 - (within - covariances) / overall).reshape(-1, 2).sum(axis=1)
    time = 2 * float(np.maximum(np.minimum.accumulate(pairs), 0).sum()) - 1
    return draws.size / max(time, 1.0)
