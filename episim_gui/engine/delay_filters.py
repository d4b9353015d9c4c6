"""Turns each delay into a linear filter on what enters it, step by step.

What enters during a step is taken to be spread evenly over it, and the filter's weights are the
kernel's exact integrals against that. So the total released is exact, the timing is right to
second order, and a delay need not be a multiple of the step.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from episim_gui.engine.native.records import EDGE_TAPS, WEIGHT, DelayFilters
from episim_gui.model.latency import Gamma, Latency, Window

_FRACTION_NODES = 12
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEGLIGIBLE = 1e-9  # A window narrower than this share of a step is a fixed delay; a shape this near to whole is whole.
_DECAY_CUTOFF = 40  # After this many e-foldings, nothing is left of a kernel.
_SERIES_BELOW = 1e-5  # For a smaller x, 1 − (1 − e⁻ˣ)/x loses its digits and x/2 is used.
_RECOUNT_EVERY = 8  # Steps, for a chain of stages. A ring is counted once in each turn.
_SHORTEST_SHARE = 1e-12  # Keeps a stage's mean time above 0.


@dataclass(frozen=True)
class DelayFilter:
    """One delay's part of `DelayFilters`, which explains the fields."""

    latency: Latency
    ring: int = 0
    edge_lags: tuple[int, ...] = (0,) * EDGE_TAPS
    edge_weights: tuple[float, ...] = (0.0,) * EDGE_TAPS
    sum_first_lag: int = 0
    sum_end_lag: int = 0
    sum_weight: float = 0.0
    step_decay: float = 0.0
    sum_decay: float = 0.0
    serial: int = 0
    stages: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    steady: np.ndarray = field(default_factory=lambda: np.zeros(0))  # The rows after the ring, had 1 always entered.
    recount_every: int = 0

    @property
    def rows(self) -> int:
        return self.ring + len(self.steady)


class Past(NamedTuple):
    """When those who are in a delay at t = 0 entered it."""

    each_step: float  # This much entered in every step before t = 0.
    just_now: float  # And this much at t = 0.


class Delays(NamedTuple):
    """All of a model's delays, ready for the first step."""

    filters: DelayFilters
    memory: np.ndarray  # One path's.
    entries: np.ndarray  # (delays,): what has already entered in the first step.


def design(latency: Latency, dt: float, steps: int, *, recount: bool) -> DelayFilter:
    """For a run of at most `steps` steps. With `recount`, those waiting are counted from the memory now and then."""
    if isinstance(latency.kernel, Window):
        kernel = Window(*map(np.float64, vars(latency.kernel).values()))  # An array would not do as a cache's key.
        designed = _window(kernel, Latency(kernel, np.float64(latency.death)), dt, steps)
        # The memory forgets those whom a kernel never releases.
        recount &= bool(latency.kernel.mass == 1) and designed.ring <= steps
    else:
        designed = _chain(latency.kernel, latency, dt)
    return replace(designed, recount_every=(designed.ring or _RECOUNT_EVERY) * recount)


def pack(filters: Sequence[DelayFilter], flows: Sequence[int], pasts: Sequence[Past], dt: float) -> Delays:
    starts = [_start(one, past) for one, past in zip(filters, pasts, strict=True)]
    stages = np.zeros((len(filters), max((len(f.stages) for f in filters), default=0), 3))
    for row, one in zip(stages, filters, strict=True):
        row[: len(one.stages)] = one.stages
    packed = DelayFilters(
        flow=np.array(flows, np.int64),
        first_row=np.cumsum([0, *(f.rows for f in filters)], dtype=np.int64),
        ring=np.array([f.ring for f in filters], np.int64),
        edge_lags=np.array([f.edge_lags for f in filters], np.int64).reshape(-1, EDGE_TAPS),
        edge_weights=np.array([f.edge_weights for f in filters], np.float64).reshape(-1, EDGE_TAPS),
        sum_first_lag=np.array([f.sum_first_lag for f in filters], np.int64),
        sum_end_lag=np.array([f.sum_end_lag for f in filters], np.int64),
        sum_weight=np.array([f.sum_weight for f in filters], np.float64),
        step_decay=np.array([f.step_decay for f in filters], np.float64),
        sum_decay=np.array([f.sum_decay for f in filters], np.float64),
        serial=np.array([f.serial for f in filters], np.int64),
        parallel=np.array([len(f.stages) - f.serial for f in filters], np.int64),
        stages=stages,
        overdue=np.array([overdue for _, _, overdue in starts], np.float64),
        recount_every=np.array([f.recount_every for f in filters], np.int64),
        waiting=np.concatenate([np.zeros(0), *(_waiting(f, dt) for f in filters)]),
    )
    memory = np.concatenate([np.zeros(0), *(rows for rows, _, _ in starts)])
    return Delays(packed, memory, np.array([entry for _, entry, _ in starts], np.float64))


def _start(one: DelayFilter, past: Past) -> tuple[np.ndarray, float, float]:
    """Its memory at t = 0, what has entered in the first step, and what is overdue.

    A ring knows only whole steps, so half of those who enter at t = 0 are put in the step on either side of it.
    Some of the earlier half would have left already.
    """
    memory = past.each_step * np.concatenate([np.ones(one.ring), one.steady])
    if not one.ring:
        memory[: 1 if one.serial else None] += past.just_now
        return memory, 0.0, 0.0
    half = past.just_now / 2
    memory[one.ring - 1] += half
    return memory, half, half * one.edge_weights[0] * (one.edge_lags[0] == 0)


def _waiting(one: DelayFilter, dt: float) -> np.ndarray:
    """How many are waiting for each unit in each row of its memory, when they are counted."""
    kernel, death = one.latency.kernel, float(one.latency.death)
    if not one.recount_every:
        return np.zeros(one.rows)
    if isinstance(kernel, Gamma):
        # A unit in a stage stands for all who will leave the delay from it, and for those who will die first.
        rates = (kernel.rate + death) / np.concatenate([np.ones(one.serial), _last_stages(kernel)[0]])
        gains = rates / (rates - death)
        last = gains[one.serial :] * one.stages[one.serial :, WEIGHT]
        return np.concatenate([last.sum() * np.cumprod(gains[: one.serial])[::-1], last])
    undying = _window(kernel, Latency(kernel, 0.0), dt, one.ring)
    shares, between = np.zeros(one.ring), np.arange(undying.sum_first_lag, undying.sum_end_lag)
    shares[between] = undying.sum_weight * undying.step_decay ** np.arange(len(between))
    np.add.at(shares, list(undying.edge_lags), undying.edge_weights)
    # The oldest entry stands first when a ring has come full circle.
    still_to_leave = np.concatenate([[0.0], np.cumsum(shares[:0:-1])])
    return np.append(still_to_leave * np.exp(-death * dt * (np.arange(one.ring)[::-1] + 0.5)), 0.0)


@functools.lru_cache(maxsize=64)  # A run's solvers ask for a few steps, and the next run of a drag for the same.
def _window(kernel: Window, latency: Latency, dt: float, steps: int) -> DelayFilter:
    """Away from the window's ends the weights fall geometrically, so one running sum serves them all."""
    death = float(latency.death)
    near, far = math.floor(kernel.shortest / dt), math.floor(kernel.longest / dt)
    edges = sorted({near, near + 1, far, far + 1})
    unused = EDGE_TAPS - len(edges)
    first, end = near + 2, max(far, near + 2)
    fall = (kernel.rate + death) * dt
    length = end - first
    steady = math.expm1(-fall * length) / math.expm1(-fall) if fall else float(length)
    # Whatever lies further back than the run is long is history, which is the same at every lag.
    ring = min(end + 2, steps + 3)
    return DelayFilter(
        latency,
        ring=ring,
        edge_lags=tuple(min(lag, ring - 1) for lag in edges) + (0,) * unused,
        edge_weights=tuple(_weight(kernel, death, dt, lag) for lag in edges) + (0.0,) * unused,
        sum_first_lag=min(first, ring - 1),
        sum_end_lag=min(end, ring - 1),
        sum_weight=_weight(kernel, death, dt, first) if length else 0.0,
        step_decay=math.exp(-fall),
        sum_decay=math.exp(-fall * length),
        steady=np.array([steady]),
    )


def _weight(kernel: Window, death: float, dt: float, lag: int) -> float:
    """The share of one step's entry that leaves `lag` steps later.

    It is the surviving density times a triangle centred on that lag, integrated by Gauss–Legendre
    quadrature over pieces of at most one e-folding.
    """
    if kernel.longest - kernel.shortest < _NEGLIGIBLE * dt:
        return float(kernel.transform(death)) * max(0.0, 1 - abs(kernel.shortest / dt - lag))
    share, fall = 0.0, kernel.rate + death
    for low, high in ((lag - 1, lag), (lag, lag + 1)):
        low_age, high_age = max(low * dt, kernel.shortest), min(high * dt, kernel.longest)
        high_age = min(high_age, low_age + _DECAY_CUTOFF / fall) if fall else high_age
        if high_age > low_age:
            pieces = np.linspace(low_age, high_age, 2 + int(fall * (high_age - low_age)))
            half = (pieces[1] - pieces[0]) / 2
            ages = pieces[:-1, None] + half * (_GAUSS_NODES + 1)
            integrand = kernel.density(ages) * np.exp(-death * ages) * (1 - np.abs(ages / dt - lag))
            share += half * float(np.sum(integrand @ _GAUSS_WEIGHTS))
    return share


def _chain(kernel: Gamma, latency: Latency, dt: float) -> DelayFilter:
    """The linear chain trick: whole exponential stages in a row, then the last or fractional one.

    Deaths only speed the stages and thin the output. Below, x is a step in units of each stage's mean time.
    """
    serial, (shares, weights) = _serial_stages(kernel), _last_stages(kernel)
    x = (kernel.rate + latency.death) * dt / np.concatenate([np.ones(serial), shares])
    released = -np.expm1(-x)
    passed = np.where(x < _SERIES_BELOW, x / 2, 1 - released / x)
    weights = np.concatenate([np.zeros(serial), weights * latency.surviving])
    return DelayFilter(latency, serial=serial, stages=np.column_stack([released, passed, weights]), steady=1 / x)


def _serial_stages(kernel: Gamma) -> int:
    return math.ceil(kernel.stages - _NEGLIGIBLE) - 1 if kernel.stages > 1 else 0


def _last_stages(kernel: Gamma) -> tuple[np.ndarray, np.ndarray]:
    return _fraction(min(kernel.stages - _serial_stages(kernel), 1.0))


@functools.lru_cache(maxsize=32)
def _fraction(a: float) -> tuple[np.ndarray, np.ndarray]:
    """A stage of shape a < 1 as exponential stages side by side: their mean times and their weights.

    A Gamma(a) time is a Beta(a, 1 − a) share of an exponential time. Gauss quadrature over that
    share (Golub and Welsch) gets the first 2·_FRACTION_NODES − 1 moments exactly.
    """
    if a > 1 - _NEGLIGIBLE:
        return np.ones(1), np.ones(1)
    # The Jacobi matrix: the recurrence coefficients of the polynomials that are orthogonal under Beta(a, 1 − a).
    n = np.arange(_FRACTION_NODES)
    centres = 0.5 + (1 - 2 * a) / (2 * (4 * n * n - 1))
    m = n[1:]
    squares = (m - a) * (m + a - 1) / (4 * (2 * m - 1) ** 2) * np.where(m == 1, 2, 1)
    shares, vectors = np.linalg.eigh(np.diag(centres) + np.diag(np.sqrt(squares), -1))
    return np.maximum(shares, _SHORTEST_SHARE), vectors[0] ** 2
