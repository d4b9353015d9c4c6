"""What the preview's paths remember, for lags and delays."""

import math
from dataclasses import replace

import numpy as np

from episim_gui.model.latency import Latency, Window

_AGES, _PARTS = 64, 32  # A delay is taken as so many fixed ones. Each has its share added up from so many parts.
_TAIL = 8  # A gamma density is followed for this many standard deviations, and mean times of a stage, beyond its mean.
_STRATA = 16  # Of the law of a wait. The individuals who enter a delay in one step are shared among so many waits.
_FIRST_WAITS = 256  # The same, for those who are there at t = 0.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over the unit interval.


class Past:
    """One row of every path at rising times. It is taken as straight between them."""

    def __init__(self, start: np.ndarray) -> None:
        self._times, self._values, self._count = np.zeros(1), start[None].copy(), 1

    def note(self, time: float, values: np.ndarray) -> None:
        if self._count == len(self._times):
            self._times, self._values = np.tile(self._times, 2), np.tile(self._values, (2, 1))
        self._times[self._count], self._values[self._count] = time, values
        self._count += 1

    def at(self, times: np.ndarray) -> np.ndarray:
        """(times, paths). Before t = 0 it is the start."""
        place = np.interp(times, self._times[: self._count], np.arange(self._count), left=0)
        before = place.astype(int)
        early, late = self._values[before], self._values[np.minimum(before + 1, self._count - 1)]
        return early + (place - before)[:, None] * (late - early)


class Waiting:
    """Those in one delay. All that has left by t is Σ share(age)·(all that had entered by t − age)."""

    def __init__(self, latency: Latency, past_inflow: float, just_entered: float, paths: int) -> None:
        ages, shares = _exits(latency)
        self._exits = ages.ravel(), just_entered * shares.cumsum()  # Of those who entered at t = 0.
        used = shares.sum(axis=1) > 0
        self._shares = shares.sum(axis=1)[used]
        self._ages = (ages * shares).sum(axis=1)[used] / self._shares
        undying = self._shares * np.exp(latency.death * (self._ages - self._ages.max(initial=0)))
        self._undying = undying / undying.sum() if latency.kernel.mass == 1 and used.any() else None
        self._past_inflow, self._entered, self._left = past_inflow, Past(np.zeros(paths)), np.zeros(paths)
        self.rate = np.full(paths, past_inflow * float(latency.surviving))  # At which a step lets them leave.
        # When those who entered at t = 0 leave a fixed delay, all at once.
        self.sudden_exit = float(ages[0, 0]) if just_entered and ages.size == 1 else math.inf

    def settle(self, time: float, step: float, usual_step: float, entered: np.ndarray) -> np.ndarray:
        """After a step that ended at `time`: how many more should have left in it. `entered` counts from t = 0."""
        self._entered.note(time, entered)
        earlier = self._past_inflow * (self._shares @ np.minimum(time, self._ages))
        left = self._shares @ self._entered.at(time - self._ages) + (earlier + np.interp(time, *self._exits, left=0))
        owed = left - self._left - self.rate * step
        if time >= self.sudden_exit:
            self.sudden_exit = math.inf
        else:
            self.rate = self.rate + owed / max(step, usual_step)  # A sliver of a step says little about the rate.
        self._left = left
        return owed

    def most(self, time: float, entered: np.ndarray) -> np.ndarray | float:
        """How many would be waiting if none died. The error in those who do must not outlast a dying infection."""
        if self._undying is None or time <= self._exits[0][-1]:
            return math.inf
        return np.abs(self._undying @ (entered - self._entered.at(time - self._ages)))


class Cohorts:
    """The whole individuals in one delay, by the time at which they will leave.

    Deaths are flows like any other, so it knows only each cohort's chance of being alive, and releases in proportion.
    """

    def __init__(self, latency: Latency, start: np.ndarray, has_past: bool, random: np.random.Generator) -> None:
        ages, shares = (part.ravel() for part in _exits(replace(latency, death=0.0)))
        self._waits, self._cumulative = np.append(ages, math.inf), shares.cumsum()  # Some may never be released.
        self._death, self._random, self._offset = float(latency.death), random, 0.5
        self._admitted = np.zeros(len(start))
        self._entries, self._exits, self._counts = np.zeros(0), np.zeros(0), np.zeros((0, len(start)))
        if not (has_past and ages.max() > 0):
            self._enter(0.0, start, self._stratified(_FIRST_WAITS))
            return
        width = ages.max() / _FIRST_WAITS
        left = width * (np.arange(_FIRST_WAITS) + 0.5)  # Of their waits.
        waited = ages - left[:, None]
        present = width * np.where(waited > 0, np.exp(-self._death * np.abs(waited)), 0) @ shares
        never = (1 - latency.kernel.mass) / self._death if self._death else 0.0
        self._enter(0.0, start, (np.append(left, math.inf), np.append(present, never)))

    def admit(self, time: float, entered: np.ndarray) -> None:
        """`entered` counts from t = 0. Where noise has taken some back, the next to come fill their places."""
        new = np.maximum(np.nan_to_num(entered) - self._admitted, 0)
        if new.any():
            self._admitted += new
            self._offset = (self._offset + _GOLDEN) % 1
            self._enter(time, new, self._stratified(_STRATA))

    def release(self, time: float, waiting: np.ndarray) -> np.ndarray:
        """How many of the `waiting` on each path leave by this time."""
        is_due, alive = self._exits <= time, np.exp(-self._death * np.maximum(time - self._entries, 0))
        if not is_due.any():
            return np.zeros(len(waiting))
        due, staying = np.array([alive * is_due, alive * ~is_due]) @ self._counts
        self._entries, self._exits, self._counts = self._entries[~is_due], self._exits[~is_due], self._counts[~is_due]
        return np.floor(waiting * np.nan_to_num(due / (due + staying)) + self._random.random(len(waiting)))

    @property
    def size(self) -> int:
        return self._counts.size

    def _stratified(self, strata: int) -> tuple[np.ndarray, np.ndarray]:
        waits = self._waits[self._cumulative.searchsorted((np.arange(strata) + self._offset) / strata)]
        return np.unique(waits, return_counts=True)

    def _enter(self, time: float, counts: np.ndarray, law: tuple[np.ndarray, np.ndarray]) -> None:
        waits, weights = law
        drawn = self._random.multinomial(counts.astype(np.int64), weights / weights.sum()).T
        self._entries = np.append(self._entries, np.full(len(waits), time))
        self._exits, self._counts = np.append(self._exits, time + waits), np.concatenate([self._counts, drawn])


def _exits(latency: Latency) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the share of those who enter that leaves at each. A row of neighbours makes one fixed delay."""
    kernel = latency.kernel
    if isinstance(kernel, Window):
        low, high = kernel.shortest, kernel.longest
        high = min(high, low + 2 * _TAIL / kernel.rate) if kernel.rate else high
    else:
        spread = _TAIL * math.sqrt(kernel.stages) / kernel.rate
        low, high = max(kernel.mean - spread, 0), kernel.mean + spread + _TAIL / kernel.rate
    if low == high:
        return np.full((1, 1), low), np.full((1, 1), latency.surviving)
    # Where some leave at once, the youngest ages lie closest: they drive a growing epidemic.
    edges = low + (high - low) * np.linspace(0, 1, _AGES * _PARTS + 1) ** (1 if low else 2)
    ages = ((edges[1:] + edges[:-1]) / 2).reshape(_AGES, _PARTS)
    shares = kernel.density(ages) * np.diff(edges).reshape(_AGES, _PARTS)
    shares[0, 0] += max(kernel.mass - shares.sum(), 0)  # With less than one stage, the density is infinite at 0.
    shares *= np.exp(-latency.death * ages)
    return ages, shares * (latency.surviving / (shares.sum() or 1.0))
