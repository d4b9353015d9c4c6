"""Linearisations: dx = (A x + delayed flows) dt + Σₖ Bₖ x dWₖ, for a stack of points."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.model.equations import Delay
from episim_gui.model.latency import Latency
from episim_gui.theory.arrays import close, every, off_diagonal, reach
from episim_gui.theory.points import Points
from episim_gui.theory.system import Differentiable, Subsystem

# Levels of infection, as shares of the population, at which a slope is taken when looking for its limit at 0.
_NEAR, _NEARER = 1e-60, 1e-120
_SAME_SLOPE = 1e-9  # Relative.
_NO_SLOPE = 1e-80  # What a smooth rate's slope may change by between 0 and _NEARER.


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
class Linear:
    drift: np.ndarray  # By point, row and column.
    noise: np.ndarray  # By point, Brownian motion, row and column.
    lags: tuple[Lag, ...] = ()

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
        return positive

    @property
    def noisy(self) -> np.ndarray:
        return ~every(self.noise == 0) | self.delays_noise

    @property
    def delays_noise(self) -> np.ndarray:
        """Whether noise enters a delay."""
        return ~every(np.concatenate([self.drift[:, :0], *(g.noise for g in self.lags)], axis=1) == 0)

    def without_noise(self) -> "Linear":
        return Linear(self.drift, self.noise[:, :0], tuple(replace(lag, noise=lag.noise[:, :0]) for lag in self.lags))

    def take(self, index: np.ndarray) -> "Linear":
        return Linear(self.drift[index], self.noise[index], tuple(lag.take(index) for lag in self.lags))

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
        return Linear(self.drift[:, rows[:, None], rows], self.noise[:, :, rows[:, None], rows], lags)

    def without_idle_lags(self) -> "Linear":
        """A holder's own delay is never idle, since that is how it empties."""
        lags = (g for g in self.lags if g.takes_in.any() or (g.holder is not None and not g.before))
        return Linear(self.drift, self.noise, tuple(g for g in lags if g.holder is not None or g.drives.any()))

    def only(self, present: np.ndarray) -> "Linear":
        """At each point, the compartments that are not `present` are cut off and made to decay faster than any."""
        pairs = present[:, :, None] & present[:, None, :]
        drift, noise = np.where(pairs, self.drift, 0.0), np.where(pairs[:, None], self.noise, 0.0)
        fast = np.abs(drift).sum(axis=(1, 2)) + (noise**2).sum(axis=(1, 2, 3))
        drift = drift - (np.nan_to_num(fast, posinf=0.0)[:, None] * ~present)[:, None, :] * np.eye(self.size)
        lags = (
            replace(lag, inflow=np.where(present, lag.inflow, 0), noise=np.where(present[:, None], lag.noise, 0))
            for lag in self.lags
        )
        return Linear(drift, noise, tuple(lags))

    def edges(self) -> np.ndarray:
        """edges[point, i, j] if compartment j drives i."""
        edges = (np.abs(self.drift) > 0) | (np.abs(self.noise) > 0).any(axis=1)
        for lag in self.lags:
            if lag.target is not None:
                edges[:, lag.target] |= lag.drives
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


def linearise(points: Points, subsystem: Subsystem, state: np.ndarray, *, noise: bool = True) -> Linear:
    """With `noise`, the points' values must include any anchors."""
    size = len(subsystem.compartments)
    slopes = limiting_slopes(points, subsystem.drift, state)
    noisy = noise and points.noisy and subsystem.noise.formulas
    kicks = limiting_slopes(points, subsystem.noise, state) if noisy else slopes[:, :0]
    return assembled(points, subsystem.compartments, subsystem.delays, slopes[:, :size], slopes[:, size:], kicks)


def assembled(
    points: Points,
    compartments: Sequence[str],
    delays: Sequence[Delay],
    drift: np.ndarray,
    inflows: np.ndarray,
    noise: np.ndarray,
) -> Linear:
    """From coefficients by point, formula and compartment, with the formulas in the order of a `Subsystem`."""
    size, place = len(compartments), {c: i for i, c in enumerate(compartments)}
    noise = noise.reshape(len(drift), noise.shape[1] // max(size, 1), size, size)
    lags: list[Lag] = []
    for i, delay in enumerate(delays):
        holder, target, latency = place[delay.source], place.get(delay.target or ""), delay.latency(points.values)
        feeders = [lag for lag in lags if lag.target == holder]
        lags.append(Lag(holder, target, inflows[:, i], latency, noise[:, :, holder]))
        lags += [Lag(holder, target, g.inflow, latency, g.noise, (*g.before, g.latency)) for g in feeders]
    return Linear(drift, noise, tuple(lags))


def limiting_slopes(points: Points, field: Differentiable, state: np.ndarray) -> np.ndarray:
    """Slopes as the infected compartments that are empty approach 0 from above, where a formula may read 0/0."""
    slopes, empty = field.slopes(points.at(state), len(points)), (state == 0) & points.system.infected
    if not empty.any():
        return slopes
    scale = points.scale(state)

    def near(level: float) -> np.ndarray:
        return field.slopes(points.at(np.where(empty, level * scale, state)), len(points))

    nearer = near(_NEARER)
    continuous = np.abs(slopes - nearer) <= _SAME_SLOPE * np.abs(slopes) + _NO_SLOPE
    if continuous.all() and np.isfinite(slopes).all():
        return slopes
    farther = near(_NEAR)
    # A slope that is still changing so close to 0 goes as a power of the infection: to infinity or to 0.
    vanishing = np.where(np.isnan(nearer), np.nan, 0)
    limit = np.where(np.abs(nearer) > np.abs(farther), np.sign(nearer) * np.inf, vanishing)
    return np.where(close(farther, nearer), nearer, np.where(np.isnan(slopes), limit, slopes))


def _taken(item: Any, index: np.ndarray) -> Any:
    """A delay's numbers at some of the points."""
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return type(item)(*(_taken(getattr(item, field.name), index) for field in dataclasses.fields(item)))
    return item[index] if np.ndim(item) else item
