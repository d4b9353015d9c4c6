"""Estimates the exponent of dx = A x dt + Σₖ Bₖ x dWₖ from simulated paths, wherever A and the Bₖ come from.

A `Source` supplies the coefficients. It knows their time scales, so it plans the run, and it says how its paths take
a step. The rest is the same for every source, and is here:

- Paths come in antithetic pairs, with opposite noise, which cancels most of their scatter.
- Every path is run at two step sizes with the same noise. The difference corrects the result, by Richardson
  extrapolation (Talay and Tubaro, 1990), and is counted in its error.
- A run is a row of segments. Paths are renormalised so that they never overflow, the logarithm of their growth is
  recorded for each segment, and the first segments are discarded as burn-in.
- A source may also record quantities whose long-run mean is 0. The scatter that they explain is taken out by
  regression; this is the method of control variates.
- The seed is fixed, so that the result moves smoothly with the parameters.

A step splits drift from noise: x is multiplied by exp((A − Σₖ Bₖ²/2) dt), and then by exp(Σₖ Bₖ ΔWₖ). The first is
exact, so stiff rates cost nothing. In a single exponential, fast rates would smooth the noise away.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from episim_gui.theory.arrays import Poll, exponential, largest, poll
from episim_gui.theory.linear.system import Linear

NOISE_TERMS = 4  # Of the series for the noise's exponential, which makes its mean right to second order.
MIXING_BY_NOISE = 0.25  # Noise alone makes paths forget their start, at about this share of its variance.
_SEED = 1
_PAIRS_A_CONTROL = 4  # The fewest.
_ROUNDING, _COLLINEAR = 1e-7, 1e-5  # Both relative.
# Each draws Brownian increments of a shape, over a step dt.
Increments = Callable[[np.random.Generator, tuple[int, ...], float], np.ndarray]


def normal_increments(random: np.random.Generator, shape: tuple[int, ...], dt: float) -> np.ndarray:
    return random.normal(0, math.sqrt(dt), shape)


def three_point_increments(random: np.random.Generator, shape: tuple[int, ...], dt: float) -> np.ndarray:
    """These have a normal law's first five moments, and are bounded (Kloeden and Platen, 1992, section 14.2)."""
    return math.sqrt(dt) * random.choice(math.sqrt(3) * np.array([-1, 0, 0, 0, 0, 1]), shape)


@dataclass(frozen=True)
class Scheme:
    """How a source's paths are driven, and how far their steps can be trusted."""

    increments: Increments
    segment_steps: int  # An even number.
    order: int  # The bias falls as this power of the step.
    bias_left: float  # What may remain after extrapolation, as a multiple of the correction.
    chance_trend: float  # The standard errors by which the two halves of a settled run may differ.


@dataclass(frozen=True)
class Plan:
    dt: float  # The finer of the two steps.
    segments: int
    burn_in: int  # How many of the segments are discarded.
    pairs: int  # Of paths.


class Paths(Protocol):
    """All the paths at one step size."""

    def grow(self, increments: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        """Takes a segment's steps, renormalises, and gives the logarithm of the growth by block and path.

        `increments` is by step, Brownian motion and path; `regimes` is by step and path. Rows beyond the blocks
        are the integrals of control variates over the segment.
        """


@dataclass(frozen=True)
class Start:
    paths: Callable[[float], Paths]  # Given a step size. Every call starts from the same states.
    regimes: Iterator[np.ndarray]  # For one segment after another, by fine step and path.


class Source(Protocol):
    """The coefficients of one or more blocks, which share their Brownian motions."""

    @property
    def scheme(self) -> Scheme: ...

    @property
    def block_count(self) -> int: ...

    @property
    def noise_count(self) -> int: ...

    def plan(self, effort: float) -> Plan | None:
        """None if no run of practical length would give a sound result."""

    def start(self, plan: Plan, random: np.random.Generator) -> Start: ...


def simulate(source: Source, effort: float, cancelled: Poll = None) -> tuple[np.ndarray, np.ndarray]:
    """(exponent, error) by block, with NaN for an exponent that is out of reach. `effort` is 1 for a full run."""
    plan = source.plan(effort)
    if plan is None:
        return np.full(source.block_count, np.nan), np.zeros(source.block_count)
    scheme, random = source.scheme, np.random.default_rng(_SEED)
    start = source.start(plan, random)
    fine, coarse = start.paths(plan.dt), start.paths(2 * plan.dt)
    segments = []
    for _ in range(plan.segments):
        poll(cancelled)
        drawn = scheme.increments(random, (scheme.segment_steps, source.noise_count, plan.pairs), plan.dt)
        increments, regimes = np.concatenate([drawn, -drawn], axis=2), next(start.regimes)
        segments.append([fine.grow(increments, regimes), coarse.grow(increments[::2] + increments[1::2], regimes[::2])])
    rates = np.array(segments[plan.burn_in :]).transpose(2, 1, 0, 3) / (scheme.segment_steps * plan.dt)
    blocks, controls = np.split((rates[..., : plan.pairs] + rates[..., plan.pairs :]) / 2, [source.block_count])
    # Some controls cancel within pairs, or never differ from 0.
    varied = controls[:, 0].mean(axis=1).std(axis=1) > _ROUNDING * largest(rates[source.block_count :])
    controls = controls[varied][: plan.pairs // _PAIRS_A_CONTROL]
    values, errors = np.array([_best_estimate(block, controls, scheme) for block in blocks]).T
    return values, errors


def transitions(generator: np.ndarray | None, dt: float) -> np.ndarray:
    """By regime, the cumulative chances of each regime but the last after a step."""
    if generator is None:
        return np.zeros((1, 0))
    flow, log = exponential(generator[None] * dt)
    return np.cumsum(flow[0] * np.exp(log), axis=1)[:, :-1]


def stratonovich_drift(linear: Linear) -> np.ndarray:
    """A − Σₖ Bₖ²/2: the drift that is left once the noise acts through its exponential."""
    return linear.drift - (linear.noise @ linear.noise).sum(axis=1) / 2


def _best_estimate(rates: np.ndarray, controls: np.ndarray, scheme: Scheme) -> tuple[float, float]:
    """With the controls or without, whichever has the smaller error. All are by step size, segment and pair."""
    plain = _estimate(rates[0], rates[1], scheme)
    if not len(controls) or math.isnan(plain[0]) or not np.isfinite(controls).all():
        return plain
    controls = controls / controls[:, 0].mean(axis=1).std(axis=1)[:, None, None, None]
    by_pair, pairs = controls[:, 0].mean(axis=1).T, rates.shape[-1]
    solver = np.linalg.pinv(by_pair - by_pair.mean(axis=0), _COLLINEAR)
    rest = rates - np.tensordot(solver @ rates[0].mean(axis=0), controls, 1)
    # The standard error of a regression's intercept, as a multiple of a plain mean's.
    widening = (1 + pairs * ((by_pair.mean(axis=0) @ solver) ** 2).sum()) * pairs / (pairs - len(controls))
    controlled = _estimate(rest[0], rest[1], scheme, math.sqrt(widening))
    return controlled if controlled[1] < plain[1] and not math.isnan(controlled[0]) else plain


def _estimate(fine: np.ndarray, coarse: np.ndarray, scheme: Scheme, widening: float = 1.0) -> tuple[float, float]:
    """(exponent, error) from the growth rates at each step size, by segment and pair of paths."""
    correction = (fine - coarse).mean(axis=0) / (2**scheme.order - 1)
    pairs = fine.mean(axis=0) + correction
    standard_error = widening * pairs.std(ddof=1) / math.sqrt(len(pairs)) if len(pairs) > 1 else 0.0
    step_bias = scheme.bias_left * abs(correction.mean())
    early, late = (half.mean() for half in np.array_split(fine, 2))
    trend = max(abs(early - late) - scheme.chance_trend * standard_error, 0.0)
    value, error = float(pairs.mean()), math.hypot(standard_error, step_bias, trend)
    return (value, error) if math.isfinite(value + error) else (math.nan, 0.0)
