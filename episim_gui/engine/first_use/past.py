"""What the preview's paths remember, for lags and delays."""

import math

import numpy as np

from episim_gui.model.latency import Latency, Window

_AGES, _PARTS = 64, 32  # A delay is taken as so many fixed ones. Each has its share added up from so many parts.
_TAIL = 8  # A gamma density is followed for this many standard deviations, and mean times of a stage, beyond its mean.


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
        self._ages, self._shares = _fixed_delays(latency)
        self._past_inflow, self._just_entered = past_inflow, just_entered
        self._entered, self._left = Past(np.zeros(paths)), np.zeros(paths)
        self.rate = np.full(paths, past_inflow * float(latency.surviving))  # At which a step lets them leave.

    def settle(self, time: float, step: float, usual_step: float, entered: np.ndarray) -> np.ndarray:
        """After a step that ended at `time`: how many more should have left in it. `entered` counts from t = 0."""
        self._entered.note(time, entered)
        earlier = self._past_inflow * np.minimum(time, self._ages) + self._just_entered * (time >= self._ages)
        left = self._shares @ self._entered.at(time - self._ages) + self._shares @ earlier
        owed = left - self._left - self.rate * step
        self._left, self.rate = left, self.rate + owed / max(step, usual_step)  # A sliver of a step says little.
        return owed


def _fixed_delays(latency: Latency) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the share of those who enter that leaves at each."""
    kernel = latency.kernel
    if isinstance(kernel, Window):
        low, high = kernel.shortest, kernel.longest
        high = min(high, low + 2 * _TAIL / kernel.rate) if kernel.rate else high
    else:
        spread = _TAIL * math.sqrt(kernel.stages) / kernel.rate
        low, high = max(kernel.mean - spread, 0), kernel.mean + spread + _TAIL / kernel.rate
    if low == high:
        return np.array([low]), np.array([float(latency.surviving)])
    width = (high - low) / (_AGES * _PARTS)
    ages = low + width * (np.arange(_AGES * _PARTS).reshape(_AGES, _PARTS) + 0.5)
    parts = kernel.density(ages) * width
    parts[0, 0] += max(kernel.mass - parts.sum(), 0)  # With less than one stage, the density is infinite at 0.
    parts *= np.exp(-latency.death * ages)
    shares = parts.sum(axis=1)
    mean_ages = (parts * ages).sum(axis=1)[shares > 0] / shares[shares > 0]
    return mean_ages, shares[shares > 0] * (latency.surviving / (shares.sum() or 1.0))
