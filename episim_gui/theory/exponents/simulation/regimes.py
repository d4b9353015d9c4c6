"""Coefficients that are constant within regimes, which switch as a Markov chain. Constant rates are one regime.

There are only a few matrices, so their exponentials are worked out once and a compiled kernel takes the steps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import exponential
from episim_gui.theory.exponents.simulation.linear_kernel import advance
from episim_gui.theory.exponents.simulation.simulator import (
    MIXING_BY_NOISE,
    NOISE_TERMS,
    Plan,
    Scheme,
    Start,
    normal_increments,
    stratonovich_drift,
    transitions,
)
from episim_gui.theory.linear.system import Linear

# Noises that do not commute make the scheme first order, and twice the correction then remains.
_SCHEME = Scheme(normal_increments, segment_steps=32, order=2, bias_left=2, chance_trend=3)

# The most that may happen in one step of a full run.
_VARIANCE_A_STEP = 0.03
_SWITCHES_A_STEP = 0.05
_RADIANS_A_STEP = 0.3
_RELAXATION_A_STEP = 0.05
_MOST_COARSENING = 4.0  # How many times longer the steps of a run with little effort may be.

# The length of a run. A relaxation time is what paths take to forget their start.
_USUAL_STEPS, _MOST_STEPS = 8192, 32768
_WANTED_RELAXATION_TIMES, _FEWEST_RELAXATION_TIMES = 60, 8
_MOST_MULTIPLICATIONS = 4e7  # For each path.
_FULL_BUDGET_EFFORT = 0.5  # With less effort, the most steps that a run may take fall in proportion.
_FEWEST_SEGMENTS = 4
_BURN_IN_PARTS = 8  # The first of so many equal parts is discarded.


@dataclass(frozen=True)
class Regimes:
    """A source for the simulator."""

    linear: Linear  # One entry for each regime, in balanced units and without delays.
    generator: np.ndarray  # The rate from the row's regime to the column's.
    shares: np.ndarray  # The chain's stationary law.
    variance: float  # A bound on the noise's in unit time, in the noisiest regime.

    scheme = _SCHEME
    block_count = 1

    @property
    def noise_count(self) -> int:
        return self.linear.noise.shape[1]

    def plan(self, effort: float) -> Plan | None:
        """A step that resolves the noise, the switching and any rotation, and a run that outlasts the start."""
        relaxation = self._relaxation_rate()
        steps_a_unit_time = max(
            self.variance / _VARIANCE_A_STEP,
            np.abs(self.generator).max() / _SWITCHES_A_STEP,
            abs(self._leading_root.imag) / _RADIANS_A_STEP,
        )
        if not (relaxation > 0 and 0 < steps_a_unit_time < math.inf):
            return None
        # Less effort takes longer steps, and covers fewer relaxation times.
        coarsening = min(max(effort**-0.5, 1.0), _MOST_COARSENING)
        dt = coarsening * min(1 / steps_a_unit_time, _RELAXATION_A_STEP / relaxation)
        wanted = max(_USUAL_STEPS * effort, _WANTED_RELAXATION_TIMES / (relaxation * dt * coarsening))
        steps = min(wanted, self._affordable_steps(effort))
        if not steps * dt * relaxation > _FEWEST_RELAXATION_TIMES:
            return None
        segments = max(int(steps / _SCHEME.segment_steps), _FEWEST_SEGMENTS)
        return Plan(dt, segments, burn_in=max(segments // _BURN_IN_PARTS, 1), pairs=BLOCK_PATHS // 2)

    def start(self, plan: Plan, random: np.random.Generator) -> Start:
        """Paths start on the mean drift's leading mode. That may rotate, so each pair gets a random phase."""
        roots, modes = self._spectrum
        phases = np.exp(2j * np.pi * np.tile(random.random(plan.pairs), 2))
        states = np.ascontiguousarray(np.outer(modes[:, roots.real.argmax()], phases).real)
        first = random.choice(len(self.shares), BLOCK_PATHS, p=self.shares)
        return Start(lambda dt: _Paths(self.linear, states, dt), _markov_chain(self.generator, first, plan.dt, random))

    @lazy
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of the mean drift."""
        return np.linalg.eig(np.tensordot(self.shares, self.linear.drift, 1))

    @property
    def _leading_root(self) -> np.complex128:
        roots = self._spectrum[0]
        return np.complex128(roots[roots.real.argmax()])

    def _relaxation_rate(self) -> float:
        """How fast paths forget their start: the spectral gap of the chain, if there is one, or else of the drift."""
        if len(self.generator) > 1:
            return float(np.sort(-np.linalg.eigvals(self.generator).real)[1])
        leading = self._leading_root
        leaders = 2 if leading.imag else 1  # A complex root leads together with its conjugate.
        gaps = np.sort(leading.real - self._spectrum[0].real)[leaders:]
        return max(min(gaps, default=abs(leading.imag)), self.variance * MIXING_BY_NOISE)

    def _affordable_steps(self, effort: float) -> float:
        noise_entries = np.count_nonzero(self.linear.noise.any(axis=0))
        multiplications_a_step = self.linear.size**2 + (1 + NOISE_TERMS) * noise_entries
        most = min(_MOST_MULTIPLICATIONS / multiplications_a_step, _MOST_STEPS)
        return float(most * min(1.0, effort / _FULL_BUDGET_EFFORT))


class _Paths:
    """Holds the arrays that `advance` takes."""

    def __init__(self, linear: Linear, states: np.ndarray, dt: float) -> None:
        flow, log = exponential(stratonovich_drift(linear) * dt)
        self.flow = np.ascontiguousarray((flow * np.exp(log)[:, None, None]).transpose(1, 2, 0))
        self.places = np.ascontiguousarray(np.argwhere(linear.noise.any(axis=0)))
        self.sizes = np.ascontiguousarray(linear.noise[:, *self.places.T].T)
        self.x = states.copy()
        self.scratch = np.empty((2, *states.shape)), np.empty((len(self.places), BLOCK_PATHS))

    def grow(self, increments: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        advance(self.x, self.flow, self.places, self.sizes, increments, np.ascontiguousarray(regimes), *self.scratch)
        size = np.linalg.norm(self.x, axis=0)
        self.x /= size
        return np.log(size)[None]


def _markov_chain(
    generator: np.ndarray, regime: np.ndarray, dt: float, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each path's regime at each step of one segment after another, drawn from the exact transition matrix."""
    cumulative = transitions(generator, dt)
    while True:
        regimes = np.zeros((_SCHEME.segment_steps, BLOCK_PATHS), np.uint8)
        if len(generator) > 1:
            for step, draw in enumerate(random.random((*regimes.shape, 1))):
                regime = regimes[step] = (draw > cumulative[regime]).sum(axis=1)
        yield regimes
