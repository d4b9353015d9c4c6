"""The noisy likelihood that is sampled, and the choice of how many particles to spend on it."""

import math
from collections.abc import Callable

import numpy as np

# From points, the number of particles and a seed, the logarithm of an unbiased estimate for each point.
LogLikelihoods = Callable[[np.ndarray, int, int], np.ndarray]

FEWEST_PARTICLES, MOST_PARTICLES = 128, 8192
_GRAIN = 128  # Particles come in multiples of this.
# The standard deviation of the estimate's logarithm. Just under 1 costs least (Pitt, Silva, Giordani and Kohn, 2012).
_WANTED_NOISE, _TOLERATED_NOISE, _HOPELESS_NOISE = 0.8, 1.0, 3.0
_MOST_GROWTH = 4  # Of the particles in one go, since the noise is only roughly known.
_TRIED_POINTS, _REPEATS = 8, 4
_COLLAPSE = 6.0  # An estimate that lies further below the best of its repeats counts as lying this far below.


class TooNoisy(Exception):
    """No affordable number of particles gives an estimate that a chain can move on."""

    def __init__(self, particles: int, noise: float) -> None:
        self.particles, self.noise = particles, noise


class Target:
    """Counts the filters that it runs. All of the sampler's random numbers come from `random`."""

    def __init__(self, log_likelihoods: LogLikelihoods, seed: int, particles: int | None = None) -> None:
        self._log_likelihoods, self._tunes = log_likelihoods, particles is None
        self.random, self.particles = np.random.default_rng(seed), particles or FEWEST_PARTICLES
        self.filters, self.noise = 0, 0.0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        self.filters += len(points)
        found = self._log_likelihoods(points, self.particles, int(self.random.integers(2**62)))
        return np.where(found < math.inf, found, -math.inf)

    def tune(self, points: np.ndarray, power: float = 1.0, *, was_stuck: bool = False) -> bool:
        """Adds particles until the likelihood to this power is steady enough at these points; tells if it added any.

        Rare high estimates escape that measure, so the particles double if a chain `was_stuck` on one. Raises TooNoisy.
        """
        before = self.particles
        if was_stuck and self._tunes:
            self.particles = min(2 * before, MOST_PARTICLES)
        while (
            (noise := self.measure(points, power)) > _TOLERATED_NOISE
            and self._tunes
            and self.particles < MOST_PARTICLES
        ):
            self.particles = min(self.needed(noise), _MOST_GROWTH * self.particles)
        if noise > _TOLERATED_NOISE and self.noise > _HOPELESS_NOISE:
            raise TooNoisy(self.particles, self.noise)
        return self.particles > before

    def economise(self, points: np.ndarray) -> None:
        """Halves the particles for as long as the likelihood stays steady at these points."""
        while self._tunes and self.particles > FEWEST_PARTICLES:
            enough = self.particles, self.noise
            self.particles = _GRAIN * math.ceil(self.particles / 2 / _GRAIN)
            if self.measure(points) > _WANTED_NOISE:
                self.particles, self.noise = enough
                return

    def measure(self, points: np.ndarray, power: float = 1.0) -> float:
        """The noise of the likelihood to this power. Sets `noise` to that of the likelihood itself."""
        tried = points[self.random.integers(len(points), size=_TRIED_POINTS)]
        found = power * self(tried.repeat(_REPEATS, axis=0)).reshape(-1, _REPEATS)
        with np.errstate(invalid="ignore"):
            below = np.fmin(found.max(axis=1, keepdims=True) - found, _COLLAPSE)
        lost = np.isinf(found).all(axis=1)
        noise = math.sqrt(np.where(lost, _COLLAPSE**2, below.var(axis=1, ddof=1)).mean())
        self.noise = noise / power
        return noise

    def needed(self, noise: float) -> int:
        """The particles that would bring this noise down, if its variance fell in proportion."""
        wanted = _GRAIN * math.ceil(self.particles * (noise / _WANTED_NOISE) ** 2 / _GRAIN)
        return min(max(wanted, FEWEST_PARTICLES), MOST_PARTICLES) if self._tunes else self.particles


def log_prior(points: np.ndarray) -> np.ndarray:
    return np.asarray(-(points**2).sum(axis=-1) / 2)
