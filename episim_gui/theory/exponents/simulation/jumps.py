"""Poisson jumps in a simulation, at two step sizes and in antithetic pairs that all meet the same jumps."""

from collections.abc import Iterator

import numpy as np

from episim_gui.theory.linear.system import Jumps

_SEED = 2
_SHARE_A_STEP = 0.05  # Of the variance of a logarithm; for large jumps, the chance of one.
_MOST_A_STEP = 5.0  # On average, however small they are.
_MOST_COUNTED = 60


def jump_draws(steps: int, stride: int, jumps: int, pairs: int) -> Iterator[np.ndarray]:
    """Uniform numbers for one segment after another, by step, part of a step, jump and path.

    A step has `stride` parts, and each part has the same numbers whatever the stride.
    """
    random = np.random.default_rng(_SEED)
    while True:
        yield np.tile(random.random((steps, stride, jumps, pairs)), 2)


def jump_counts(draws: np.ndarray, means: np.ndarray) -> np.ndarray:
    """By jump and path, in one step: Poisson numbers with these means, by inversion of that step's draws."""
    means = means / len(draws)
    chance = np.exp(-means)
    below, counts = chance, np.zeros(draws.shape)
    for count in range(1, _MOST_COUNTED):
        if not (more := draws > below).any():
            break
        chance = chance * means / count
        counts, below = counts + more, below + chance
    return np.asarray(counts.sum(axis=0))


def steps_for(jumps: Jumps) -> float:
    """How many steps in unit time resolve them. The size of an entry off the diagonal depends on the units."""
    own = np.eye(jumps.change.shape[-1], dtype=bool)
    size = np.where(own, np.minimum(np.abs(jumps.change), 1), jumps.change != 0).max(axis=(1, 2))
    return float((jumps.rate * np.maximum(size**2 / _SHARE_A_STEP, (size > 0) / _MOST_A_STEP)).max())
