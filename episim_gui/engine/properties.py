"""What kind of model this is at these values, found by evaluating its equations at many states."""

from __future__ import annotations

import functools
import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from episim_gui.engine.schemes.reverting import noisy_flows
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.errors import quoted
from episim_gui.model.formulas.derivatives import directional
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute, total

if TYPE_CHECKING:
    from episim_gui.engine.compiled_scenario import CompiledScenario

_STATES = 24
_MAX_PAIRED_NOISES = 8
_LOPSIDEDNESS, _SMALLEST_WEIGHT = 4, 1e-4  # Weights are uniform numbers to this power, and no smaller than this.
# A compartment can run out if, at this share of the population, its outflow per head is this many times the usual.
_NEARLY_EMPTY, _RUNS_OUT_FACTOR = 1e-12, 100
_VARIABLE_SIZES = np.geomspace(1e-2, 1e5, _STATES) * (-1.0) ** np.arange(_STATES)  # Where a variable is tried.
_ROUNDING = 1e-12  # Of the population. An event that leaves less than this below zero has only emptied a compartment.
_LAST_TIME = 0.997  # Of the horizon. A round number could put every sampled time at the same point of a season.


@functools.lru_cache(maxsize=64)
def _shares(compartments: int) -> np.ndarray:
    """(compartments, _STATES): ways to divide a population, lopsided ones included."""
    weights = np.random.default_rng(0).random((compartments, _STATES)) ** _LOPSIDEDNESS + _SMALLEST_WEIGHT
    return weights / weights.sum(axis=0) * np.linspace(0.5, 1.0, _STATES)


def sampled_settings(compiled: CompiledScenario) -> list[dict[str, Any]]:
    """The sampled states and times, with the parameters of each phase and regime in turn."""
    equations, names = compiled.equations, compiled.equations.compartments
    states = _shares(len(names)) * _population(compiled)
    times = np.linspace(0, _LAST_TIME * compiled.scenario.run.t_end, _STATES)
    sampled = {**dict(zip(names, states, strict=True)), "t": times}
    sampled |= {x: np.roll(_VARIABLE_SIZES, turn) for turn, x in enumerate(equations.variables)}
    sampled |= {lag.symbol: np.roll(sampled[lag.state], turn) for turn, lag in enumerate(equations.lags, 1)}
    return [values | sampled for values in compiled.settings]


def _population(compiled: CompiledScenario) -> float:
    return compiled.scenario.population or 1.0


@functools.lru_cache(maxsize=64)
def _at_zero(equations: Equations, noise: bool) -> tuple[Program, Program, Program]:
    """Each compartment's drift and noise terms when it is empty; and what events leave in it, empty or not."""
    holders = {delay.source for delay in equations.delays}
    deviations = [] if noise else [one.variable for one in equations.coloured]
    absent = dict.fromkeys([*(delay.symbol for delay in equations.delays), *deviations], ZERO)
    rows = [(row, x) for row, x in enumerate(equations.compartments) if x not in holders]
    drift = equations.net(noisy_flows(equations)) if noise else equations.drift
    drifts = [substitute(drift[row], {**absent, x: ZERO}) for row, x in rows]
    changes = [change for event in (equations.jumps if noise else ()) for change in event.changes.items()]
    changes += [change for event in equations.pulses for change in event.changes.items()]
    left = [
        substitute(name(x) + change, absent | emptied)
        for x, change in changes
        if x in equations.compartments
        for emptied in ({}, {x: ZERO})
    ]
    if not noise:
        return Program(drifts), Program([]), Program(left)
    noises = [substitute(g[row], {x: ZERO}) for g in equations.diffusion for row, x in rows]
    # Noise on the way into a delay comes out later, whatever the next compartment then holds.
    noises += [term.rate for one in equations.noises for term in one.terms if holders & {term.source, term.target}]
    return Program(drifts), Program(size for size in noises if size is not ZERO), Program(left)


def keeps_positive(compiled: CompiledScenario, *, noise: bool) -> bool:
    """Whether nothing can push a compartment below zero, with the noise or without it."""
    drifts, noises, left = _at_zero(compiled.equations, noise)
    return not any(
        (drifts.array(values, (_STATES,)) < 0).any()
        or (noise and (np.abs(noises.array(values, (_STATES,))) > 0).any())
        or (compiled.equations.moves and (left.array(values, (_STATES,)) < -_ROUNDING * _population(compiled)).any())
        for values in compiled.samples
    )


def _when_empty(compiled: CompiledScenario, compartment: str, formula: Expr) -> np.ndarray:
    empty = dict.fromkeys([compartment, *(delay.symbol for delay in compiled.equations.delays)], ZERO)
    program = Program([substitute(formula, empty)])
    return np.array([program.array(values, (_STATES,)) for values in compiled.samples])


def can_run_out(compiled: CompiledScenario) -> frozenset[str]:
    """The compartments that a capped rate or a root drains faster and faster, and that no noise takes below zero."""
    equations, start, names = compiled.equations, compiled.scenario.start, compiled.equations.compartments
    size, holders = _population(compiled), {delay.source for delay in equations.delays}
    per_head, found = _outflows_per_head(equations), set[str]()
    # In column 0 every compartment is full, and in each later column one of them is nearly empty.
    states = size * np.where(np.eye(len(names), len(names) + 1, 1), _NEARLY_EMPTY, 1.0)
    times = np.linspace(0, _LAST_TIME * compiled.scenario.run.t_end, _STATES)[:, None]
    sampled = {
        **start,
        **dict(zip(names, states, strict=True)),
        "t": times,
        **{d.symbol: 0.0 for d in equations.delays},
    }
    sampled |= {lag.symbol: sampled[lag.state] for lag in equations.lags}
    for values in compiled.settings:
        rates = per_head.array(values | sampled, (_STATES, len(names) + 1)).max(axis=1)
        found.update(x for row, x in enumerate(names) if rates[row, row + 1] > _RUNS_OUT_FACTOR * abs(rates[row, 0]))
    return frozenset(
        x for x in found - holders if _outflows_stop(compiled, x) and not _noise_acts_when_empty(compiled, x)
    )


@functools.lru_cache(maxsize=64)
def _outflows_per_head(equations: Equations) -> Program:
    return Program(total(f.rate for f in equations.flows if f.source == x) / name(x) for x in equations.compartments)


def _outflows_stop(compiled: CompiledScenario, compartment: str) -> bool:
    """A lagged flow, a compensator or an event may take from it regardless, which must show as a negative value."""
    equations = compiled.equations
    others = [*equations.noise_drift, *(move for moves in equations.moves for move in moves)]
    others += [flow for flow in equations.flows if any(lag.symbol in flow.rate.names for lag in equations.lags)]
    changes = (equations.net([one])[equations.states.index(compartment)] for one in others)
    return not any((_when_empty(compiled, compartment, change) < 0).any() for change in changes)


def _noise_acts_when_empty(compiled: CompiledScenario, compartment: str) -> bool:
    row = compiled.equations.compartments.index(compartment)
    return any((np.abs(_when_empty(compiled, compartment, g[row])) > 0).any() for g in compiled.equations.diffusion)


def held_at_zero(compiled: CompiledScenario) -> list[str]:
    """The infected compartments that noise would take below zero, were the step not limited to what they hold."""
    limited = compiled.source.method.roots.absorbing
    return [x for x in compiled.equations.infected if x in limited and _noise_acts_when_empty(compiled, x)]


def why_negative(compiled: CompiledScenario, compartment: str) -> str:
    """What can take this compartment below zero, and what to do about it."""
    equations, row = compiled.equations, compiled.equations.compartments.index(compartment)
    holders = {delay.source for delay in equations.delays}

    for noise, g in zip(equations.noises, equations.diffusion, strict=True):
        named = f"the noise on {noise.name}" if noise.name in equations.parameters else "its added noise"
        if compartment in holders and g[row] is not ZERO:
            return (
                f"{named} can take more from {compartment} than has lately entered its delay. "
                "Lower that noise, or write the delay as a chain of compartments."
            )
        if (np.abs(_when_empty(compiled, compartment, g[row])) > 0).any():
            remedy = f"Lower that noise, make it proportional to {compartment}, or simulate individuals."
            joined = any(
                flow.source and flow.target and compartment in (flow.source, flow.target) for flow in equations.flows
            )
            if not joined and compartment not in equations.infected:
                remedy += f" If {compartment} may be negative, as the logarithm of a rate may, make it a variable."
            return f"{named} does not vanish when {compartment} is empty. {remedy}"
    for flow in noisy_flows(equations):
        if (_when_empty(compiled, compartment, equations.net([flow])[row]) < 0).any():
            return _why_it_takes(equations, flow, compartment)
    return (
        f"a flow into {compartment} ran backwards. Lower the noise on the flows that lead to it, or use a smaller dt."
    )


def _why_it_takes(equations: Equations, flow: Transfer, compartment: str) -> str:
    takes = f"can take from {compartment} when it is empty"
    for one in equations.coloured:
        if one.process == "ou" and one.variable in flow.rate.names and flow.target == compartment:
            return (
                f"{one.parameter} can fall below 0, and the flow {quoted(flow.name)} then {takes}. "
                'Lower its noise, or give it the process "log-ou".'
            )
    if flow not in equations.flows:
        return f"the drift that comes with the noise in {quoted(flow.name)} {takes}. Make that noise vanish there."
    if flow.source == compartment and any(lag.symbol in flow.rate.names for lag in equations.lags):
        remedy = f"Start {compartment} with all who entered it before t = 0, or write the wait as a delay."
        return f"the lagged flow {quoted(flow.name)} {takes}. {remedy}"
    return f"the flow {quoted(flow.name)} {takes}. Make its rate fall to 0 with {compartment}."


def is_noisy(compiled: CompiledScenario) -> bool:
    """False only where the parameters switch every noise term off, whatever the state and time."""
    zeros = {frozenset(key for key, value in values.items() if value == 0) for values in compiled.settings}
    return any(_has_noise(compiled.equations, names) for names in zeros)


@functools.lru_cache(maxsize=64)
def _has_noise(equations: Equations, zeros: frozenset[str]) -> bool:
    terms = [term.rate for noise in equations.noises for term in noise.terms]
    terms += [jump.rate * change for jump in equations.jumps for change in jump.changes.values()]
    return any(substitute(term, dict.fromkeys(zeros, ZERO)) is not ZERO for term in terms)


@functools.lru_cache(maxsize=64)
def _brackets(equations: Equations) -> tuple[Program, Program]:
    """(gⱼ·∇)gₖ and (gₖ·∇)gⱼ, for pairs among the first few noises."""
    fields = [dict(zip(equations.states, g, strict=True)) for g in equations.diffusion[:_MAX_PAIRED_NOISES]]
    pairs = [(a, b, x) for a, b in itertools.combinations(fields, 2) for x in equations.states]
    return Program(directional(a[x], b) for a, b, x in pairs), Program(directional(b[x], a) for a, b, x in pairs)


def noises_commute(compiled: CompiledScenario) -> bool:
    """Whether the noises' Lie brackets vanish, which Milstein's scheme needs for strong order 1."""
    one_way, other_way = _brackets(compiled.equations)
    return len(compiled.equations.noises) < 2 or all(
        np.allclose(one_way.array(values, (_STATES,)), other_way.array(values, (_STATES,)), atol=0, equal_nan=True)
        for values in compiled.samples
    )


def only_jumps(compiled: CompiledScenario) -> bool:
    """Whether a path and its rates stand still between its jumps, so that a step of any length is exact."""
    equations = compiled.equations
    drifts = any(flow.rate is not ZERO for flow in noisy_flows(equations))
    moves_otherwise = drifts or equations.noises or equations.lags or equations.uses_time
    return bool(equations.jumps) and not (moves_otherwise or compiled.scenario.interventions)


def is_deterministic(compiled: CompiledScenario) -> bool:
    """Whether every path is the deterministic solution. A dt of the user's asks for the scheme all the same."""
    scenario = compiled.scenario
    return not (scenario.run.dt or scenario.run.individuals or scenario.regimes or is_noisy(compiled))
