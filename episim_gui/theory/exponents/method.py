"""What a method of finding an exponent is given, and what it has to say about itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import diagonal, every, largest, off_diagonal
from episim_gui.theory.environment import Environment
from episim_gui.theory.linear.system import Linear

_NEGLIGIBLE_VARIANCE = 1e-12  # As a share of the slowest rate on the drift's diagonal.


@dataclass(frozen=True)
class Block:
    """Compartments that all drive each other, at each of a stack of points.

    Where the rates change, `linear` has an entry for each setting of each point. So have the masks below.
    """

    linear: Linear
    changes: Environment | None  # None where the rates are constant.

    @property
    def shares(self) -> np.ndarray:
        """Of the time, spent in each setting."""
        return np.ones(1) if self.changes is None else self.changes.shares

    @property
    def settings(self) -> int:
        return len(self.shares)

    def __len__(self) -> int:
        return len(self.linear) // self.settings

    def by_point(self, array: np.ndarray) -> np.ndarray:
        """Splits the first axis into point and setting."""
        return array.reshape(len(self), self.settings, *array.shape[1:])

    def take(self, points: np.ndarray) -> "Block":
        """The points in this mask."""
        if points.all():
            return self
        changes = None if self.changes is None else self.changes.take(np.flatnonzero(points))
        return Block(self.linear.take(np.flatnonzero(points.repeat(self.settings))), changes)

    @property
    def constant(self) -> bool:
        return self.changes is None

    @property
    def seasonal(self) -> bool:
        return self.changes is not None and self.changes.period is not None

    @property
    def switching(self) -> bool:
        return self.changes is not None and self.changes.regimes > 1

    @property
    def delayed(self) -> bool:
        return self.linear.delayed

    @property
    def pulsed(self) -> bool:
        return self.changes is not None and self.changes.pulsed

    @lazy
    def finite(self) -> np.ndarray:
        finite = every(np.isfinite(self.linear.drift)) & every(np.isfinite(self.linear.noise**2))
        for lag in self.linear.lags:
            finite &= every(np.isfinite(lag.inflow)) & every(np.isfinite(lag.noise**2))
        for matrix in (*self.linear.events, *(m for past in self.linear.pasts for m in (past.drift, past.noise**2))):
            finite &= every(np.isfinite(matrix))
        return finite

    @lazy
    def negligible_noise(self) -> np.ndarray:
        """Whether there is no noise, or so little that it moves the exponent by no more than rounding does."""
        slowest = np.abs(diagonal(self.linear.drift)).min(axis=1)
        quiet = self._diagonal_noise & (largest(self.linear.noise) ** 2 <= _NEGLIGIBLE_VARIANCE * slowest)
        return quiet & ~self.linear.jumping if self.linear.jumps else quiet

    @lazy
    def scalar_noise(self) -> np.ndarray:
        """Whether there is noise, and it multiplies all the compartments by the same factor."""
        first = self.linear.noise[:, :, 0, 0]
        alike = every(diagonal(self.linear.noise) == first[:, :, None])
        scalar, noisy = self._diagonal_noise & alike, (first**2).sum(axis=1) > 0
        return scalar & self.scalar_jumps & (noisy | self.linear.jumping) if self.linear.jumps else scalar & noisy

    @lazy
    def scalar_jumps(self) -> np.ndarray:
        """Whether each jump, if there are any, multiplies all the compartments by the same factor."""
        alike = np.ones(len(self.linear), bool)
        for jumps in self.linear.jumps:
            alike &= every(jumps.change == jumps.change[:, :1, :1] * np.eye(self.linear.size))
        return alike

    @lazy
    def _diagonal_noise(self) -> np.ndarray:
        return every(off_diagonal(self.linear.noise) == 0) & ~self.linear.delays_noise


def _everywhere(block: Block) -> np.ndarray:
    return np.ones(len(block), bool)


@dataclass(frozen=True)
class Method:
    name: str  # As the report gives it.
    suits: Callable[[Block], bool]  # Whether the block has the right form: its size, its delays, how its rates change.
    exponent: Callable[[Block], tuple[np.ndarray, np.ndarray]]  # (value, error) by point; NaN where it steps aside.
    holds: Callable[[Block], np.ndarray] = _everywhere  # By point, whether the values meet its assumptions.
    slow: bool = False  # Whether it takes one point at a time. For many, it then waits as a simulation does.


def exact(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value, with no error."""
    return value, np.zeros(len(value))
