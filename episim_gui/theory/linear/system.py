"""Linearisations: dx = (A x + delayed flows) dt + Σₖ Bₖ x dWₖ, for a stack of points.

Lags add such terms in the past state, and events add Hⱼ x at their times. Jumps are compensated, so that the mean
of x always obeys the drift alone.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.model.latency import Latency
from episim_gui.theory.arrays import every, off_diagonal, reach

_ROUNDING = 1e-12
_ALL = slice(None)


@dataclass(frozen=True)
class Lag:
    """Passes `inflow`·x from `holder` to `target` after a wait. Either is None if it is not part of the system.

    A delay that other delays feed has a further Lag for each of them, whose inflow waits in those `before` it.
    """

    holder: int | None
    target: int | None
    inflow: np.ndarray  # By point, then compartment.
    latency: Latency
    noise: np.ndarray  # On the holder, by point, Brownian motion and compartment. It waits as the inflow does.
    before: tuple[Latency, ...] = ()

    @property
    def takes_in(self) -> np.ndarray:
        """By point, the compartments that fill it."""
        return (np.abs(self.inflow) > 0) | (np.abs(self.noise) > 0).any(axis=1)

    @property
    def drives(self) -> np.ndarray:
        """By point, the compartments whose presence it passes on."""
        return self.takes_in & np.reshape(self.arriving(0.0) * self.latency.surviving > 0, (-1, 1))

    def arriving(self, growth: Any) -> Any:
        """What reaches the holder for each unit of an inflow that has been growing at this rate."""
        return math.prod((latency.transform(growth) for latency in self.before), start=1.0)

    def take(self, index: np.ndarray) -> "Lag":
        latency, *before = (_taken(one, index) for one in (self.latency, *self.before))
        return Lag(self.holder, self.target, self.inflow[index], latency, self.noise[index], tuple(before))


@dataclass(frozen=True)
class Past:
    """Drift and noise in proportion to the state as it was `time` ago. Unlike a Lag's, they have today's rates."""

    time: np.ndarray  # By point.
    drift: np.ndarray
    noise: np.ndarray

    @property
    def used(self) -> np.ndarray:
        """The compartments whose past is needed at some point."""
        return np.flatnonzero(self.drift.any(axis=(0, 1)) | self.noise.any(axis=(0, 1, 2)))


@dataclass(frozen=True)
class Jumps:
    """At the times of a Poisson process, `change`·x is added to x."""

    rate: np.ndarray  # By point.
    change: np.ndarray  # By point, row and column; 0 where the rate is.


@dataclass(frozen=True)
class Linear:
    drift: np.ndarray  # By point, row and column.
    noise: np.ndarray  # By point, Brownian motion, row and column.
    lags: tuple[Lag, ...] = ()
    pasts: tuple[Past, ...] = ()
    jumps: tuple[Jumps, ...] = ()
    pulse: np.ndarray | None = None  # What a pulse adds, as a matrix, in the settings that stand for one.
    calm: "Linear | None" = None  # Without noise, where that changes the drift, as it does for Stratonovich's.

    def __len__(self) -> int:
        return len(self.drift)

    @property
    def size(self) -> int:
        return self.drift.shape[-1]

    @property
    def keeps_sign(self) -> np.ndarray:
        """Whether a positive start stays positive."""
        positive = every(off_diagonal(self.drift) >= 0) & every(off_diagonal(self.noise) == 0)
        for lag in self.lags:
            positive &= every(lag.inflow >= 0) & every(lag.noise == 0)
        for past in self.pasts:
            positive &= every(past.drift >= 0) & every(past.noise == 0)
        for jumps in self.jumps:  # Between the jumps, their compensation acts alone.
            positive &= every(off_diagonal(self.drift - jumps.rate[:, None, None] * jumps.change) >= -_ROUNDING)
        return positive & ~self.overdrawn if self.events else positive

    @property
    def events(self) -> list[np.ndarray]:
        """The matrices of the jumps and of the pulses."""
        return [*(jumps.change for jumps in self.jumps), *(() if self.pulse is None else (self.pulse,))]

    @property
    def overdrawn(self) -> np.ndarray:
        """Whether an event can take more from a compartment than it holds."""
        below = [~every(~(change + np.eye(self.size) < -_ROUNDING)) for change in self.events]
        return np.asarray(np.any([np.zeros(len(self), bool), *below], axis=0))

    @property
    def jumping(self) -> np.ndarray:
        return np.asarray(np.any([np.zeros(len(self), bool), *(~every(j.change == 0) for j in self.jumps)], axis=0))

    @property
    def delayed(self) -> bool:
        return bool(self.lags or self.pasts)

    @property
    def noisy(self) -> np.ndarray:
        noisy = ~every(self.noise == 0) | self.delays_noise
        return noisy | self.jumping if self.jumps else noisy

    @property
    def delays_noise(self) -> np.ndarray:
        """Whether noise enters a delay, or depends on the past."""
        terms = [*(lag.noise for lag in self.lags), *(past.noise.any(axis=2) for past in self.pasts)]
        return ~every(np.concatenate([self.drift[:, :0], *terms], axis=1) == 0)

    def without_noise(self) -> "Linear":
        if self.calm is not None:
            return self.calm
        lags = tuple(replace(lag, noise=lag.noise[:, :0]) for lag in self.lags)
        pasts = tuple(replace(past, noise=past.noise[:, :0]) for past in self.pasts)
        return Linear(self.drift, self.noise[:, :0], lags, pasts, pulse=self.pulse)

    def _changed(
        self,
        matrices: Callable[[np.ndarray], np.ndarray],
        lags: Iterable[Lag],
        calm: "Linear | None",
        points: np.ndarray | slice = _ALL,
    ) -> "Linear":
        """With one change to all its matrices, whose first axis is the point and whose last two are compartments."""
        return Linear(
            matrices(self.drift),
            matrices(self.noise),
            tuple(lags),
            tuple(Past(past.time[points], matrices(past.drift), matrices(past.noise)) for past in self.pasts),
            tuple(Jumps(jumps.rate[points], matrices(jumps.change)) for jumps in self.jumps),
            None if self.pulse is None else matrices(self.pulse),
            calm,
        )

    def take(self, index: np.ndarray) -> "Linear":
        calm = None if self.calm is None else self.calm.take(index)
        return self._changed(lambda matrix: matrix[index], (lag.take(index) for lag in self.lags), calm, index)

    def part(self, kept: Sequence[int] | np.ndarray) -> "Linear":
        """These compartments, with the others held at 0."""
        rows = np.asarray(kept, int)
        if rows.tolist() == list(range(self.size)):
            return self
        place: dict[int | None, int] = {int(old): new for new, old in enumerate(rows)}
        lags = tuple(
            Lag(place.get(g.holder), place.get(g.target), g.inflow[:, rows], g.latency, g.noise[..., rows], g.before)
            for g in self.lags
            if g.holder in place or g.target in place
        )
        calm = None if self.calm is None else self.calm.part(rows)
        return self._changed(lambda matrix: matrix[..., rows[:, None], rows], lags, calm)

    def without_idle_lags(self) -> "Linear":
        """A holder's own delay is never idle, since that is how it empties."""
        lags = (g for g in self.lags if g.takes_in.any() or (g.holder is not None and not g.before))
        lags = (g for g in lags if g.holder is not None or g.drives.any())
        pasts, jumps = (past for past in self.pasts if len(past.used)), (j for j in self.jumps if j.change.any())
        return Linear(self.drift, self.noise, tuple(lags), tuple(pasts), tuple(jumps), self.pulse, self.calm)

    def only(self, present: np.ndarray) -> "Linear":
        """At each point, the compartments that are not `present` are cut off and made to decay faster than any."""
        pairs = present[:, :, None] & present[:, None, :]
        lags = (
            replace(lag, inflow=np.where(present, lag.inflow, 0), noise=np.where(present[:, None], lag.noise, 0))
            for lag in self.lags
        )
        calm = None if self.calm is None else self.calm.only(present)
        cut = self._changed(
            lambda matrix: np.where(pairs if matrix.ndim == 3 else pairs[:, None], matrix, 0), lags, calm
        )
        fast = np.abs(cut.drift).sum(axis=(1, 2)) + (cut.noise**2).sum(axis=(1, 2, 3))
        decay = (np.nan_to_num(fast, posinf=0.0)[:, None] * ~present)[:, None, :] * np.eye(self.size)
        return replace(cut, drift=cut.drift - decay)

    def edges(self) -> np.ndarray:
        """edges[point, i, j] if compartment j drives i."""
        edges = (np.abs(self.drift) > 0) | (np.abs(self.noise) > 0).any(axis=1)
        for lag in self.lags:
            if lag.target is not None:
                edges[:, lag.target] |= lag.drives
        for past in self.pasts:
            edges |= (np.abs(past.drift) > 0) | (np.abs(past.noise) > 0).any(axis=1)
        for change in self.events:
            edges |= np.abs(change) > 0
        return edges

    def blocks(self) -> list[np.ndarray]:
        """The sets of compartments that all drive each other. The system grows as fast as its fastest block.

        A compartment that holds a delay and does not fill itself is a tally of the past, with no growth of its own.
        """
        if self.size == 1:
            return [np.zeros(1, int)]
        leads = reach(np.asarray(self.edges().any(axis=0)))
        blocks = [np.flatnonzero(row) for i, row in enumerate(leads & leads.T) if row.argmax() == i]
        holders = {lag.holder for lag in self.lags}
        tallies = holders - {g.holder for g in self.lags if g.holder is not None and g.takes_in[:, g.holder].any()}
        return [block for block in blocks if len(block) > 1 or block[0] not in tallies] or blocks

    def reached_from(self, seeds: np.ndarray) -> np.ndarray:
        """By point and compartment. A point may have several entries here, one a setting, which all count."""
        edges = np.asarray(self.edges().reshape(len(seeds), -1, self.size, self.size).any(axis=1))
        for lag in self.lags:
            if lag.holder is not None and lag.target is not None:
                edges[:, lag.target, lag.holder] = True
        while ((wider := seeds | (edges & seeds[:, None, :]).any(axis=2)) != seeds).any():
            seeds = wider
        return seeds


def _taken(item: Any, index: np.ndarray) -> Any:
    """A delay's numbers at some of the points."""
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return type(item)(*(_taken(getattr(item, field.name), index) for field in dataclasses.fields(item)))
    return item[index] if np.ndim(item) else item
