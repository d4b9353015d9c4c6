"""Coefficients along paths of the disease-free population, or through the seasons.

Method: many paths of that population are brought to their stationary law (see `population`), and the infection is then
linearised afresh at each of their steps. Both are driven by the same Brownian motions, jumps and regimes. A
population that is far slower than the infection is thus averaged over the paths, and not over time.
Assumes: the population forgets its start, those of it who move at random wait in no delay but an exponential one, and
the growth rate has a variance.
Error: as `simulator` estimates it, for a scheme of first order.
Source: the invasion rate as an average over the disease-free process (Hening and Nguyen, 2018; Benaïm, 2018).
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import Poll, abscissa, exponential, poll
from episim_gui.theory.changing.motion import hops
from episim_gui.theory.changing.reproduction import divided
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.delays import delayed_variance, history_error, unrolled
from episim_gui.theory.exponents.normal_law import normal_law
from episim_gui.theory.exponents.scalar_formula import jump_exponent, log_factor
from episim_gui.theory.exponents.simulation.jumps import jump_counts, jump_draws, steps_for
from episim_gui.theory.exponents.simulation.population import Population, Stepper
from episim_gui.theory.exponents.simulation.simulator import (
    MIXING_BY_NOISE,
    NOISE_TERMS,
    Plan,
    Scheme,
    Start,
    simulate,
    stratonovich_drift,
    three_point_increments,
    transitions,
)
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points

ALONG_POPULATION = "Estimated by simulating a rare infection, with all that moves around it"
DRIFTS = (
    "Noise moves the population without the disease, and nothing pulls it back: it drifts freely, and transmission "
    "with it. Births at a fixed rate, or an incidence that is divided by the total, would give it a threshold."
)
SWINGS = (
    "The uninfected states swing too wildly: rare, very large values decide the growth of the infection, "
    "and a simulation would miss them. Weaker noise on them would give a threshold."
)
HOPS = (
    "A variable has several resting levels, and noise takes it from one to another. There is no sound method "
    "here for how long it stays at each. Regimes in its place would give a threshold."
)
VARIABLE_DRIFTS = (
    "Nothing pulls a noisy variable back, so it drifts freely, and transmission with it. "
    "A drift such as -theta*x would give a threshold."
)
REMEMBERS = (
    "Noise or regimes move uninfected people who wait in a delay, and there is no sound method for that here. "
    "A row of ordinary compartments in place of that delay would give a threshold."
)
TOO_STIFF = "The exponent needs simulation, and the rates are too far apart in size to simulate."

# The most that may happen in one step of a full run.
_POPULATION_CHANGE_A_STEP = 0.15
_POPULATION_VARIANCE_A_STEP = 0.04
_INFECTION_VARIANCE_A_STEP = 0.05
_SWITCHES_A_STEP = 0.05
_MOST_COARSENING = 2.0  # How many times longer the steps of a run with little effort may be.

# The size of a run. A relaxation time is what the infection's proportions take to forget their start.
_SEGMENT_STEPS = 32  # Under seasons, a segment is one period.
_BURN_IN_RELAXATIONS, _MEASURED_PARTS = 4, 4  # So many times the burn-in is measured; under seasons, half as many.
_USUAL_STEPS, _MOST_STEPS = 320, 24_000
_MOST_SETTLING_STEPS, _ROUGH_SETTLING_STEPS = 30_000, 6000  # For a report; for maps and marks, times their effort.
_FEWEST_PAIRS, _MOST_PAIRS = 16, 256
_USUAL_WORK, _MOST_WORK = 3e6, 6e7  # Entries of matrices in a run. Beyond the first it has fewer paths.
_WORK_A_STATE = 10  # What linearising costs, in such entries.
_STEPS_AT_ONCE = 32

_FAR, _FARTHER = 1e4, 1e6  # Multiples of a compartment's level, between which its tail is measured.
_MOMENT_NEEDED = 1.9  # Just under the 2 of a variance, since the power of the growth rate is only measured.


@dataclass(frozen=True)
class AlongPopulation:
    """A source for the simulator, at one point."""

    changes: Environment  # Anchors are among its values.
    states: np.ndarray  # By setting: where the population would be without chance.
    wandering: np.ndarray  # By compartment: those that move at random.
    blocks: list[np.ndarray]  # Of the infected compartments.
    effort: float
    cancelled: Poll = None
    divisor: float = 1.0  # Of new infections. Unless it is 1, there must be no noise.

    def exponents(self) -> tuple[np.ndarray, np.ndarray]:
        """(value, error) by block."""
        values, errors = simulate(self, self.effort, self.cancelled)
        if np.isnan(values).any() or not (plan := self.plan(self.effort)):
            return values, errors
        for i, (block, part) in enumerate(zip(self.blocks, self._parts, strict=True)):
            effect = values[i] - self.changes.shares @ abscissa(part.drift)
            # A state as good as the one at rest may be too rare for any path to have met it.
            missed = effect / (2 * plan.pairs) * self.wandering.any()
            errors[i] = math.hypot(errors[i], missed, history_error(self._at_rest.part(block), effect))
        return values, errors

    @lazy
    def obstacle(self) -> str:
        """Why no run, however long, would do."""
        if not self.wandering.any():
            return ""
        population = self.population
        if population.has_memory:
            return REMEMBERS
        if not population.relaxation > 0:
            return DRIFTS if (self.wandering & ~population.points.system.signed).any() else VARIABLE_DRIFTS
        if hops(self.changes.settings.take(np.array([0])), self.states[:1], self.wandering):
            return HOPS
        law = normal_law(
            self.changes.settings, self.states, self.wandering & population.points.system.signed, self.changes
        )
        if law is not None and law.swings(self.changes.settings).any():
            return SWINGS
        return SWINGS if not population.in_shares and self._heavy_tailed() else ""

    @lazy
    def population(self) -> Population:
        return Population(self.changes, self.states, self.wandering)

    @property
    def scheme(self) -> Scheme:
        """Unlike normal increments, bounded ones never throw a positive compartment far below 0."""
        return Scheme(three_point_increments, len(self._phases), order=1, bias_left=1, chance_trend=4)

    @property
    def block_count(self) -> int:
        return len(self.blocks)

    @property
    def noise_count(self) -> int:
        return len(self.changes.settings.system.equations.noises) * self.changes.settings.noisy

    def plan(self, effort: float) -> Plan | None:
        """A run that outlasts the start, with as many paths as there is time for."""
        if not self._parts or self.obstacle or not 0 < self._steps.sum() < math.inf or not self._relaxation > 0:
            return None
        segment, seasonal = self._steps[self._phases].sum(), self.changes.period is not None
        fewest = 1 if seasonal else _USUAL_STEPS * min(effort, 1) ** 0.5 / _SEGMENT_STEPS / (1 + _MEASURED_PARTS)
        burn_in = math.ceil(min(max(_BURN_IN_RELAXATIONS / self._relaxation / segment, fewest), _MOST_STEPS))
        segments = burn_in * (1 + _MEASURED_PARTS // (1 + seasonal))
        steps, budget = segments * len(self._phases), min(effort, 1) ** 0.5
        most_settling = _MOST_SETTLING_STEPS if effort >= 1 else _ROUGH_SETTLING_STEPS * effort
        if steps > _MOST_STEPS * budget or sum(count for _, count, _ in self._levels) > most_settling:
            return None
        shared = not self.wandering.any() and self.changes.regimes == 1  # All paths then have the same coefficients.
        entries = sum(part.size**2 for part in self._parts)
        work_a_pair = steps * (entries / 4 if shared else entries + _WORK_A_STATE)
        pairs = int(np.clip(min(_MOST_PAIRS * budget, _USUAL_WORK * effort / work_a_pair), _FEWEST_PAIRS, _MOST_PAIRS))
        return Plan(segment / len(self._phases), segments, burn_in, pairs) if work_a_pair * pairs < _MOST_WORK else None

    def start(self, plan: Plan, random: np.random.Generator) -> Start:
        if self.wandering.any():
            x, regime = self.population.settled(self._levels, plan.pairs, random, self.cancelled)
        else:
            regime = np.tile(random.choice(self.changes.regimes, plan.pairs, p=self.changes.regime_shares), 2)
            x = np.zeros((0, len(regime)))
        steps, phases = self._steps, self._phases

        def paths(dt: float) -> _Paths:
            stride = round(dt / plan.dt)
            draws = jump_draws(len(phases) // stride, stride, len(self._at_rest.jumps), plan.pairs)
            return _Paths(self, x, stride * steps, phases[::stride], dt, draws)

        return Start(paths, self._chain(regime, random))

    def _chain(self, regime: np.ndarray, random: np.random.Generator) -> Iterator[np.ndarray]:
        chains = {step: transitions(self.changes.generator, step) for step in set(self._steps)}
        while True:
            regimes = np.zeros((len(self._phases), len(regime)), int)
            for i, step in enumerate(self._steps[self._phases]) if self.changes.regimes > 1 else ():
                regimes[i] = regime
                regime = (np.tile(random.random(len(regime) // 2), 2)[:, None] > chains[step][regime]).sum(axis=1)
            yield regimes

    def linear_at(self, points: Points, states: np.ndarray) -> Linear:
        if self.divisor == 1:
            return linearise(points, points.system.invasion, states)
        return divided(points, states, np.full(len(points), self.divisor))

    def parts(self, linear: Linear) -> list[Linear]:
        """Each block as an ordinary system; none at all if a delay's memory would need too many variables."""
        found = [unrolled(linear.part(block), self._at_rest.part(block)) for block in self.blocks]
        return [] if any(part is None for part in found) else [part for part in found if part is not None]

    @lazy
    def _at_rest(self) -> Linear:
        return self.linear_at(self.changes.settings, self.states)

    @lazy
    def _parts(self) -> list[Linear]:
        return self.parts(self._at_rest)

    @lazy
    def _variances(self) -> list[float]:
        """Of the noise on each block. One compartment alone has no proportions for it to move."""
        return [
            delayed_variance(self._at_rest.part(block)) / len(block) if part.size > 1 else 0.0
            for block, part in zip(self.blocks, self._parts, strict=True)
        ]

    @lazy
    def _relaxation(self) -> float:
        # A population that pulses move is not settled beforehand, but during the burn-in.
        rates = [self.population.relaxation if self.population.is_pulsed else math.inf]
        for part, variance in zip(self._parts, self._variances, strict=True):
            if part.size > 1:
                *_, second, first = np.sort(np.linalg.eigvals(self.changes.mean(part.drift)[0]).real)
                rates.append(max(first - second, variance * MIXING_BY_NOISE))
        return float(min(rates))

    @lazy
    def _steps(self) -> np.ndarray:
        """By setting of one regime: a step that resolves the noise, the switching and the population."""
        changes = self.changes
        switching = 0.0 if changes.generator is None else np.abs(changes.generator).max()
        demands = [max(self._variances, default=0) / _INFECTION_VARIANCE_A_STEP, switching / _SWITCHES_A_STEP]
        demands += [steps_for(jumps) for part in self._parts if part.size > 1 for jumps in part.jumps]
        paces = np.zeros(len(self.states))
        if self.wandering.any():
            demands.append(self.population.variances.max() / _POPULATION_VARIANCE_A_STEP)
            paces = np.abs(np.linalg.eigvals(self.population.jacobians)).max(axis=1) / _POPULATION_CHANGE_A_STEP
        # Parts of the population that are far faster than the infection need not be resolved.
        paces = np.minimum(paces, self._relaxation * _USUAL_STEPS / _BURN_IN_RELAXATIONS)
        paces = np.maximum(paces.reshape(changes.regimes, -1).max(axis=0), max(demands))
        paces = paces / np.clip(self.effort**-0.5, 1, _MOST_COARSENING)
        if changes.period is None:
            return np.asarray(1 / paces)
        # The settings come in pairs of equal length, and so must the steps.
        durations, paces = changes.durations[0], paces.reshape(-1, 2).max(axis=1).repeat(2)
        return np.asarray(durations / np.clip(np.ceil(durations[::2].repeat(2) * paces), 1, _MOST_STEPS))

    @lazy
    def _phases(self) -> np.ndarray:
        """For each step of a segment, its setting within a regime."""
        if self.changes.period is None:
            return np.zeros(_SEGMENT_STEPS, int)
        counts = np.nan_to_num(self.changes.durations[0] / self._steps)[::2].round().astype(int).repeat(2)
        return np.arange(len(counts)).repeat(np.maximum(counts, self.changes.pulsed))  # A pulse takes no time.

    @lazy
    def _levels(self) -> list[tuple[float, int, np.ndarray]]:
        length = 1.0 if self.effort >= 1 else 0.6
        return (
            self.population.levels(self._steps.max(), length)
            if self.wandering.any() and not self.population.is_pulsed
            else []
        )

    def _heavy_tailed(self) -> bool:
        """Whether the growth rate has no variance, so that a simulation would miss its mean and understate its error.

        Far out, dX = −aX dt + bX dB exceeds x with a chance that falls as x to the power 1 + 2a/b², its tail index.
        The growth rate has a variance only if it rises with less than half that power of X.
        """
        population, settings = self.population, np.arange(len(self.states))
        point, state = self.changes.settings.take(np.full(2, settings[0])), self.changes.mean(self.states)[0]
        for row, compartment in enumerate(np.flatnonzero(self.wandering)):
            far = np.array([state, state])
            far[:, compartment] *= (_FAR, _FARTHER)
            terms = population.terms(far[1, self.wandering, None].repeat(len(settings), axis=1), settings)
            per_head = terms[:, row] / far[1, compartment]
            drift, variance = per_head[0] @ self.changes.shares, (per_head[1:] ** 2).sum(axis=0) @ self.changes.shares
            if not variance > 0:
                continue
            for part in self.parts(self.linear_at(point, far)):
                nearer, farther = np.abs(abscissa(stratonovich_drift(part)))
                if _MOMENT_NEEDED * np.log(farther / nearer) / np.log(_FARTHER / _FAR) > 1 - 2 * drift / variance:
                    return True
        return False


class _Paths:
    """The population and each block's infection. Many steps are linearised at once, which suits numpy."""

    def __init__(
        self,
        source: AlongPopulation,
        x: np.ndarray,
        steps: np.ndarray,
        phases: np.ndarray,
        dt: float,
        draws: Iterator[np.ndarray],
    ) -> None:
        """`steps` is by setting of one regime. The increments that arrive are for steps of `dt`."""
        self.source, self.x, self.steps, self.phases, self.dt = source, x, steps, phases, dt
        self.stepper = Stepper(source.population, np.tile(steps, source.changes.regimes)) if len(x) else None
        self.infection: dict[int, np.ndarray] = {}
        self.draws = draws

    def grow(self, increments: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        lengths = self.steps[self.phases]
        increments = increments * np.sqrt(lengths / self.dt)[:, None, None]
        settings = regimes * len(self.steps) + self.phases[:, None]
        parts = (slice(first, first + _STEPS_AT_ONCE) for first in range(0, len(lengths), _STEPS_AT_ONCE))
        by_step = (lengths, increments, settings, next(self.draws))
        return np.sum([self._grow(*(array[part] for array in by_step)) for part in parts], axis=0)

    def _grow(self, lengths: np.ndarray, increments: np.ndarray, settings: np.ndarray, draws: np.ndarray) -> np.ndarray:
        source, changes = self.source, self.source.changes
        poll(source.cancelled)
        if self.stepper is None:  # The coefficients depend on the setting alone.
            rows, which = np.unique(settings, return_inverse=True)
            states, controls = source.states[rows], np.zeros((0, settings.shape[1]))
        else:
            rows, which = settings.ravel(), np.arange(settings.size)
            states, controls = self._advance_population(self.stepper, lengths, increments, settings, draws)
        which = which.reshape(settings.shape)
        linear = source.linear_at(replace(changes.settings.take(rows), start=states), states)
        durations = np.tile(self.steps, changes.regimes)[rows, None, None]
        logs = np.full((source.block_count, settings.shape[1]), np.nan)
        counts, surplus = np.zeros(draws[:, 0].shape), np.zeros((0, settings.shape[1]))
        if linear.jumps:
            means = np.array([jumps.rate[which] for jumps in linear.jumps]).transpose(1, 0, 2) * lengths[:, None, None]
            counts = jump_counts(draws.transpose(1, 0, 2, 3), means)
            surplus = (counts - means).sum(axis=0)  # It averages to 0, and explains most of the jumps' scatter.
        for block, part in enumerate(source.parts(linear)):
            drift = stratonovich_drift(part) * durations
            if part.size == 1:  # The noise itself averages to 0, and would only add scatter.
                pulses = 0.0 if part.pulse is None else log_factor(part.pulse.ravel())
                logs[block] = (drift.ravel() + jump_exponent(part) * durations.ravel() + pulses)[which].sum(axis=0)
            else:
                drift = drift - durations * sum(jumps.rate[:, None, None] * jumps.change for jumps in part.jumps)
                logs[block] = self._advance_infection(block, drift, part, which, increments, counts)
        regimes = settings // len(self.steps)
        stays = [lengths @ ((regimes == i) - share) for i, share in enumerate(changes.regime_shares) if i]
        return np.array([*logs, *controls, *stays, *surplus])

    def _advance_population(
        self, stepper: Stepper, lengths: np.ndarray, increments: np.ndarray, settings: np.ndarray, draws: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whole state at the start of each step of each path; and by path, the integrals of the controls."""
        visited, terms = [], []
        for increment, setting, drawn in zip(increments, settings, draws, strict=True):
            visited.append(self.x)
            self.x, there = stepper.advance(self.x, setting, increment, functools.partial(jump_counts, drawn))
            terms.append(there)
        x, states = np.concatenate(visited, axis=1), self.source.states[settings.ravel()]
        states[:, self.source.wandering] = x.T
        controls = np.array(list(stepper.population.controls(x, settings.ravel(), np.concatenate(terms, axis=2))))
        return states, lengths @ controls.reshape(-1, *settings.shape)

    def _advance_infection(
        self, block: int, drift: np.ndarray, part: Linear, which: np.ndarray, increments: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """Multiplies by exp(noise)·exp(drift) and by any events at each step. Gives each path's growth in logarithms.

        `which` gives, by step and path, the entry of `drift` and `part`. The units are not balanced here, so the
        paths are renormalised at every step.
        """
        flows, logs = exponential(drift)
        flows = flows if part.pulse is None else flows + part.pulse @ flows
        motions = np.flatnonzero(part.noise.any(axis=(0, 2, 3)))
        noise, increments = part.noise[:, motions], increments[:, motions]
        total, x = logs[which].sum(axis=0), self.infection.get(block, np.ones((which.shape[1], drift.shape[-1])))
        for entries, increment, counted in zip(which, increments, counts, strict=True):
            x = term = np.einsum("pij,pj->pi", flows[entries], x)
            kick = np.einsum("kp,pkij->pij", increment, noise[entries])
            for order in range(1, NOISE_TERMS + 1) if len(motions) else ():
                term = np.einsum("pij,pj->pi", kick, term) / order
                x = x + term
            for jumps, count in zip(part.jumps, counted, strict=True):
                for done in range(int(count.max())):
                    x = x + (count > done)[:, None] * np.einsum("pij,pj->pi", jumps.change[entries], x)
            size = np.abs(x).sum(axis=1)
            x, total = x / size[:, None], total + np.log(size)
        self.infection[block] = x
        return np.asarray(total)
