"""Paths of the population without the disease, where noise or regimes move it at random.

A step is half a step of drift, the noise, and the other half. The drift is exact for linear equations, however fast
their rates, and the noise is exact where it is proportional. So the step is bound by the noise and not by the fastest
rate. A human population takes centuries to forget its start: it is first run with long steps, and then with shorter
and shorter ones, each of which settles faster parts of it. Jumps come after the noise, less their compensation.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import Poll, exponential, poll
from episim_gui.theory.changing.mean_path import pulsed_states
from episim_gui.theory.changing.motion import delays_among, is_scale_free
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.simulation.simulator import three_point_increments, transitions
from episim_gui.theory.linear.fields import pulse_flag
from episim_gui.theory.points import Points

_ROUNDING = 1e-9  # Relative.
_ZERO_ROOT = 1e-12  # As a share of the largest eigenvalue.
_RARE = 1e-12  # Of a population's usual size.
_LEAST_AFTER_A_JUMP = 1e-12  # Of a positive compartment, which must keep a logarithm.
_LEAST_LEFT = 0.01  # Of a positive compartment, after a move that would take it below 0.

# Settling.
_RELAXATION_TIMES = 7.0  # What paths are given to forget their start.
_TO_DIE_OUT = 4  # How many times longer they are given if the population may be on its way to 0.
_MIXING_BY_NOISE = 1 / 8  # Strong noise alone makes them forget it, at about this share of its variance.
_VARIANCE_A_STEP, _RELAXATION_A_STEP = 0.15, 0.2
_SHORTER, _STEPS_A_LEVEL = 2.0, 16
_FORGOTTEN = 1e-3  # A compartment that keeps less of its past over a step is left without noise at that step.
_AVERAGED = 0.5  # With more switches in a step, the regimes are averaged.


@dataclass(frozen=True)
class Population:
    """Of one point. Its states are by wandering compartment and path."""

    changes: Environment  # Anchors are among its values.
    states: np.ndarray  # By setting: where the population would be without chance.
    wandering: np.ndarray  # By compartment.

    @lazy
    def points(self) -> Points:
        """In a setting that stands for a pulse, the drift includes what that pulse adds."""
        return self.changes.settings.with_sudden_pulses()

    @lazy
    def is_pulsed(self) -> bool:
        return self.changes.pulsed and bool((pulsed_states(self.points) & self.wandering).any())

    @lazy
    def centre(self) -> np.ndarray:
        return self.changes.mean(self.states)[0, self.wandering]

    @lazy
    def _rows(self) -> np.ndarray:
        return np.flatnonzero(self.wandering[~self.points.system.infected])

    @lazy
    def _names(self) -> list[str]:
        return list(itertools.compress(self.points.system.names, self.wandering))

    @lazy
    def _still(self) -> dict[str, np.ndarray]:
        """What the rates need, by setting. Numbers that never change are kept as such."""
        return {
            key: v if np.ndim(v) and np.ptp(v) else np.ravel(v)[0] for key, v in self.points.at(self.states).items()
        }

    def terms(self, x: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """By term, compartment and path: the drift, the noise for each Brownian motion, and then each jump as
        noise of the same variance.
        """
        system = self.points.system
        terms = system.without_infection.array(self._values(x, setting), x.shape[1:])
        terms = terms.reshape(-1, len(system.uninfected), x.shape[1])[: 1 + self.motion_count, self._rows]
        if not self.has_jumps:
            return terms
        rates, changes = self.jumps(x, setting)
        return np.concatenate([terms, np.sqrt(rates)[:, None] * changes])

    def jumps(self, x: np.ndarray, setting: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rates by jump and path; changes by jump, compartment and path)."""
        system = self.points.system
        found = system.jumps_without_infection.array(self._values(x, setting), x.shape[1:])
        found = found.reshape(-1, 1 + len(system.uninfected), x.shape[1])
        return np.maximum(found[:, 0], 0.0), found[:, 1 + self._rows]

    def _values(self, x: np.ndarray, setting: np.ndarray) -> dict[str, np.ndarray]:
        values = {key: v[setting] if np.ndim(v) else v for key, v in self._still.items()}
        return values | dict(zip(self._names, x, strict=True))

    @property
    def motion_count(self) -> int:
        return len(self.points.system.equations.noises) * self.points.noisy

    @lazy
    def has_jumps(self) -> bool:
        jumps = self.points.system.equations.jumps
        return self.points.noisy and any(not jump.changes.keys().isdisjoint(self._names) for jump in jumps)

    @lazy
    def _at_rest(self) -> np.ndarray:
        return self.terms(self.states[:, self.wandering].T, np.arange(len(self.states)))

    @lazy
    def jacobians(self) -> np.ndarray:
        """By setting."""
        return self._jacobians_of(self.points)

    def _jacobians_of(self, points: Points) -> np.ndarray:
        system = points.system
        whole = system.disease_free(points.at(self.states), self.states[:, ~system.infected])[1]
        return whole[:, self._rows[:, None], self._rows]

    @lazy
    def positive(self) -> np.ndarray:
        """By compartment: whether its noise vanishes with it."""
        count = len(self.centre)
        emptied = self.terms(self.centre[:, None] * (1 - np.eye(count)), np.zeros(count, int))
        own = np.diagonal(emptied, axis1=1, axis2=2)
        return np.asarray((self.centre > 0) & (own[0] >= 0) & (own[1:] == 0).all(axis=0))

    @lazy
    def variances(self) -> np.ndarray:
        """By compartment, of its logarithm in unit time; 0 for one that may change sign."""
        relative = self._at_rest[1:] / self.states[:, self.wandering].T
        return np.where(self.positive, np.nan_to_num((relative**2).sum(axis=0)).max(axis=1), 0.0)

    @lazy
    def in_shares(self) -> bool:
        """Whether only the compartments' shares matter. Their total is then kept where it is."""
        scale = np.ones_like(self.states) * np.abs(self.centre).sum()
        return bool(self.positive.all() and is_scale_free(self.points, scale, self.wandering).all())

    @lazy
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean Jacobian's eigenvalues, its left eigenvectors, and which of those are conserved totals."""
        jacobians = self._jacobians_of(self.changes.settings) if self.is_pulsed else self.jacobians
        roots, vectors = np.linalg.eig(self.changes.mean(jacobians)[0].T)
        return roots, vectors, np.abs(roots) <= _ZERO_ROOT * np.abs(roots).max()

    @lazy
    def relaxation(self) -> float:
        """The rate at which paths forget their start; 0 if noise moves a total that nothing pulls back."""
        roots, vectors, neutral = self._spectrum
        if self.in_shares:
            *others, first = np.sort(roots.real)
            return float(first - max(others, default=-math.inf))
        noise = self._at_rest[1:].transpose(0, 2, 1)
        if neutral.all() or (np.abs(noise @ vectors[:, neutral]) > _ROUNDING * np.abs(noise).max(initial=0)).any():
            return 0.0
        return float(-roots[~neutral].real.max())

    @lazy
    def has_memory(self) -> bool:
        """Whether some wait in a delay for which the plain flow that stands in here is not the same thing."""
        return any(delay.shape != "exponential" for delay in delays_among(self.points.system, self.wandering))

    def levels(self, dt: float, relaxation_times: float) -> list[tuple[float, int, np.ndarray]]:
        """The way to the stationary law, ending with steps of `dt`: (step, how many, which compartments get noise)."""
        jacobian, loudest = self.changes.mean(self.jacobians), self.variances.max()
        if self.in_shares:
            jacobian = jacobian - self._spectrum[0].real.max() * np.eye(len(self.centre))
        found, step = [(dt, _STEPS_A_LEVEL, np.ones(len(self.centre), bool))], dt * _SHORTER
        while step * self.relaxation <= _RELAXATION_A_STEP:
            flow, log = exponential(jacobian * step)
            remembers = np.abs(np.diagonal(flow[0])) * np.exp(log) > _FORGOTTEN
            if (self.variances[remembers] * step <= _VARIANCE_A_STEP).all():
                found.append((step, _STEPS_A_LEVEL, remembers))
            step *= _SHORTER
        step, _, noisy = found[-1]
        # Noise hastens this only if it is strong on all that is slow. It first has to carry the paths far down.
        by_noise = self.variances[noisy].min(initial=loudest) * _MIXING_BY_NOISE / len(self.centre)
        time = relaxation_times * _RELAXATION_TIMES / max(self.relaxation, by_noise / 2)
        time *= _TO_DIE_OUT if not self.in_shares and self._may_die_out else 1
        return [(step, max(math.ceil(time / step), _STEPS_A_LEVEL), noisy), *found[-2::-1]]

    def settled(
        self, levels: list[tuple[float, int, np.ndarray]], pairs: int, random: np.random.Generator, cancelled: Poll
    ) -> tuple[np.ndarray, np.ndarray]:
        """(states, regimes) of paths in antithetic pairs, at the start of a period."""
        changes, phases = self.changes, len(self.states) // self.changes.regimes
        x = np.repeat(self.centre[:, None], 2 * pairs, axis=1)
        regime = np.tile(random.choice(changes.regimes, pairs, p=changes.regime_shares), 2)
        switching = 0.0 if changes.generator is None else np.abs(changes.generator).max()
        for step, count, noisy in levels:
            averaged = phases > 1 or switching * step > _AVERAGED
            stepper, chain = (
                Stepper(self, np.full(len(self.states), step), averaged),
                transitions(changes.generator, step),
            )
            for _ in range(count):
                poll(cancelled)
                drawn = three_point_increments(random, (self.motion_count, pairs), step)
                increments = np.concatenate([drawn, -drawn], axis=1)
                x, _ = stepper.advance(x, regime * phases, increments, random.poisson, noisy)
                regime = (np.tile(random.random(pairs), 2)[:, None] > chain[regime]).sum(axis=1)
        if phases > 1:
            first = self.states[regime * phases][:, self.wandering].T
            x = np.where(self.positive[:, None], x * first / self.centre[:, None], x + first - self.centre[:, None])
        return x, regime

    @lazy
    def _groups(self) -> np.ndarray:
        """A row of the positive compartments for each population."""
        return np.unique(self.points.system.groups[np.ix_(self.wandering, self.wandering)] & self.positive, axis=0)

    @lazy
    def _may_die_out(self) -> bool:
        """Whether some population, or all of them together, when rare may fail to outgrow the loudest of its noises."""
        settings = np.arange(len(self.states))
        for group in (group for group in (*self._groups, self.positive) if group.any()):
            rare = np.repeat((self.centre * np.where(group, _RARE, 1.0))[:, None], len(settings), axis=1)
            terms = self.terms(rare, settings)
            loudest = ((terms[1:, group] / rare[group]) ** 2).sum(axis=0).max(axis=0)
            if not (group @ terms[0] / (group @ rare) - loudest / 2) @ self.changes.shares > 0:
                return True
        return False

    def controls(self, x: np.ndarray, setting: np.ndarray, terms: np.ndarray) -> Iterator[np.ndarray]:
        """By path, the drifts of some functions of the state. In the long run each averages to 0.

        They follow the slow swings of the population, which would otherwise take centuries to average out.
        """
        if self.is_pulsed:  # The drifts then make up for the pulses, and do not average to 0.
            yield np.zeros(x.shape[1])
            return
        groups = self._groups
        sums = np.concatenate([np.eye(len(x))[self.positive], groups[groups.sum(axis=1) > 1]])

        def log_drift(rows: np.ndarray, offset: float) -> np.ndarray:
            sizes = rows @ (x + offset * self.centre[:, None])
            relative = rows @ terms[: 1 + self.motion_count] / sizes
            drift = relative[0] - (relative[1:] ** 2).sum(axis=0) / 2
            if self.has_jumps:
                rates, changes = self.jumps(x, setting)
                shares = rows @ changes / sizes
                drift = drift + (rates[:, None] * (np.log1p(shares) - shares)).sum(axis=0)
            return np.asarray(drift)

        if self.in_shares:
            yield from log_drift(np.eye(len(x)), 0.0) - log_drift(np.ones((1, len(x))), 0.0)
            return
        if not self._may_die_out:  # Then its logarithm would fall for ever, and its drift not average to 0.
            yield from log_drift(sums, 0.0)
        yield from log_drift(sums, 1.0)
        for i in np.flatnonzero(~self.positive):
            yield from (terms[0, i], 2 * (x[i] - self.centre[i]) * terms[0, i] + (terms[1:, i] ** 2).sum(axis=0))


class Stepper:
    """Takes steps of one length in each setting. If `averaged`, the drift is that of the average rates."""

    def __init__(self, population: Population, steps: np.ndarray, averaged: bool = False) -> None:
        self.population, self.steps, points = population, steps, population.points
        self._is_pulse = sum((points.values[pulse_flag(pulse)] for pulse in points.system.equations.pulses), 0 * steps)
        self._mean = population.changes.mean(population.jacobians) if averaged else None
        jacobians = population.jacobians if self._mean is None else self._mean
        size = jacobians.shape[-1]
        joined = np.zeros((len(jacobians), 2 * size, 2 * size))
        joined[:, :size, :size], joined[:, :size, size:] = (
            jacobians * steps[: len(joined), None, None] / 2,
            np.eye(size),
        )
        flow, log = exponential(joined)
        # Times the drift, this is the move over half a step of the linearised equations.
        self._halves = flow[:, :size, size:] * (np.exp(log) * steps[: len(joined)] / 2)[:, None, None]
        if self._mean is not None:
            at_centre = population.terms(
                np.repeat(population.centre[:, None], len(steps), axis=1), np.arange(len(steps))
            )
            self._offsets = (population.changes.mean(at_centre[0].T) - at_centre[0].T).T
        # Steps in the logarithm keep a compartment positive, but would wear away a conserved total.
        conserves = population._spectrum[2].any() and not population.in_shares
        self._logarithmic = (population.positive & (not conserves))[:, None]

    def advance(
        self,
        x: np.ndarray,
        setting: np.ndarray,
        increments: np.ndarray,
        counts: Callable[[np.ndarray], np.ndarray],
        noisy: np.ndarray | bool = True,
    ) -> tuple[np.ndarray, np.ndarray]:
        """(the next states, the terms at these). `setting` is by path, and `increments` by Brownian motion and path.

        `counts` gives the numbers of jumps in the step from their means, both by jump and path.
        """
        population = self.population
        first = population.terms(x, setting)
        x = self._drifted(x, first[0], setting)
        if population.motion_count:
            noise = population.terms(x, setting)[1 : 1 + population.motion_count] * np.reshape(noisy, (-1, 1))
            kick, variance = (noise * increments[:, None]).sum(axis=0), (noise**2).sum(axis=0) * self.steps[setting]
            x = np.where(self._logarithmic, x * np.exp((kick - variance / x / 2) / x), self._floored(x, x + kick))
        if population.has_jumps:
            rates, changes = population.jumps(x, setting)
            means = np.nan_to_num(rates * self.steps[setting], posinf=0.0)
            x = self._jumped(x, changes * np.reshape(noisy, (-1, 1)), counts(means)[:, None], means[:, None])
        x = self._drifted(x, population.terms(x, setting)[0], setting)
        if population.is_pulsed and (pulse := self._is_pulse[setting]).any():
            # The next setting is the same without the pulse.
            x = self._floored(x, x + first[0] - population.terms(x, setting + (pulse > 0))[0])
        return (x * population.centre.sum() / x.sum(axis=0) if population.in_shares else x), first

    def _jumped(self, x: np.ndarray, changes: np.ndarray, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        logs = counts * np.log(np.maximum(1 + changes / x, _LEAST_AFTER_A_JUMP)) - means * changes / x
        added = self._floored(x, x + ((counts - means) * changes).sum(axis=0))
        return np.where(self._logarithmic, x * np.exp(logs.sum(axis=0)), added)

    def _drifted(self, x: np.ndarray, drift: np.ndarray, setting: np.ndarray) -> np.ndarray:
        if self._mean is not None:
            slopes, away = self._mean - self.population.jacobians[setting], x - self.population.centre[:, None]
            drift = drift + self._offsets[:, setting] + np.einsum("pij,jp->ip", slopes, away)
        if len(self._halves) == 1:
            return self._floored(x, x + self._halves[0] @ drift)
        return self._floored(x, x + np.einsum("pij,jp->ip", self._halves[setting], drift))

    def _floored(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return np.where(self.population.positive[:, None] & (after <= 0), _LEAST_LEFT * before, after)
