"""How fast a model moves at some states: the slopes of its drift, its noise and its jumps, by finite differences."""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.schemes.reverting import noisy_flows, reverting_variables
from episim_gui.model.equations import Equations
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute, walk
from episim_gui.model.formulas.functions import is_periodic

# A finite difference moves a state by this share of its peak, taken as at least this share of the largest.
_NUDGE, _SMALLEST_PEAK = 1e-5, 1e-6
# An uninfected compartment that has drained to the first share of its peak is measured at the second. A capped rate
# such as S/(S + 0.001) is steep at 0, but that no longer matters.
_EMPTIED, _EMPTIED_FLOOR = 1e-9, 1e-3
_ROOT_FLOOR = 0.1  # Of its peak: where a compartment under a root is measured, if it starts empty.
_LARGEST_SLOPE = 1e100  # Its square must not overflow.
_SQUARINGS, _TINY = 12, 1e-300  # A spectral radius is then at most 1% too high.
_SWING = 2  # In standard deviations: how far from the solution a noisy variable is tried.
# Of its reversion rate, for a variable whose swings the steps must follow. With θ·dt at 0.25, the variance that the
# variable passes on is 0.5% too high.
_REVERSION_WEIGHT = 0.2
_SMALLEST_FACTOR = 0.01  # A jump that leaves less of a compartment counts as leaving this share.


class Speeds(NamedTuple):
    """Per unit of time, with one value for each time."""

    drift: np.ndarray  # The spectral radius of its Jacobian, also where variables and jumps can take a path.
    noise: np.ndarray  # The same for the sum of the squares of the noises' Jacobians.
    spread: np.ndarray  # What variables and jumps add to the variance of a compartment's logarithm, in the long run.
    jumps: np.ndarray  # Their total rate.
    rhythm: float  # The fastest of the seasons, and of the switching between regimes.
    memory: float  # Not a rate: the longest time that a noisy variable takes to forget its start.


class _Programs(NamedTuple):
    drift: Program  # With delays and lags made instant.
    noises: list[Program]
    jumps: list[Program]  # Each one's changes.
    jump_rates: Program


def speeds(compiled: CompiledScenario, times: np.ndarray, curves: list[np.ndarray]) -> Speeds:
    """The largest over the regimes and over the `curves`, each of which is (times, states)."""
    equations, probe = compiled.equations, _Probe(compiled, times, curves)
    programs, count = _programs(equations), len(equations.states)
    slopes = probe.jacobians(programs.drift)
    squares = sum((probe.jacobians(g) ** 2 for g in programs.noises), np.zeros((1, count, count)))
    drift, noise = probe.fastest(slopes), _spectral_radii(squares) + np.zeros(len(slopes))
    jump_rates, spread = np.maximum(probe.values(programs.jump_rates), 0), np.zeros(len(slopes))
    variances = sum((probe.values(g) ** 2 for g in programs.noises if equations.variables), np.zeros_like(probe.states))
    for program, rate in zip(programs.jumps, jump_rates, strict=True):
        changes = probe.values(program) * (rate > 0)
        drift = np.maximum(drift, probe.fastest(probe.jacobians(programs.drift, changes)))
        factors = 1 + np.einsum("kii->ik", probe.jacobians(program))[: len(equations.compartments)]
        spread += rate * (np.log(np.maximum(factors, _SMALLEST_FACTOR)) ** 2).max(axis=0, initial=0)
        variances += rate * changes**2
    memory = 0.0
    for row in range(len(equations.compartments), count):
        if variances[row].any() and _drives(equations, equations.states[row]):
            needed, added, reversion = _swings(probe, slopes, row, variances[row])
            drift, spread, memory = np.maximum(drift, needed), spread + added, max(memory, 1 / float(reversion.min()))
    zeros = frozenset(key for key in equations.parameters if not any(values[key] for values in compiled.settings))
    seasons = float(np.abs(probe.values(_frequencies(equations, zeros))).max(initial=0))
    by_time = (rates.reshape(-1, len(times)).max(axis=0) for rates in (drift, noise, spread, jump_rates.sum(axis=0)))
    drift, noise, spread, jumps = by_time
    return Speeds(drift, noise, spread, jumps, max(seasons, float(compiled.switch_rates.sum(axis=1).max())), memory)


def _swings(probe: "_Probe", slopes: np.ndarray, row: int, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    """For a variable that gains this `variance` in a unit of time: the rate that steps must follow, the variance that
    it passes on to a logarithm, and its reversion rate.

    If it reverts so fast that a step averages many swings, it acts as white noise of that variance would.
    """
    equations = probe.compiled.equations
    reversion = np.maximum(-slopes[:, row, row], 1 / (2 * probe.compiled.scenario.run.t_end))
    shift = np.zeros_like(probe.states)
    shift[row] = _SWING * np.sqrt(variance / (2 * reversion))
    swung = (probe.jacobians(_programs(equations).drift, sign * shift) for sign in (1, -1))
    swing = np.maximum(*(probe.fastest(one - slopes) for one in swung))
    spread = 2 * (swing / _SWING) ** 2 / reversion
    exact = reverting_variables(equations).get(equations.states[row])
    if exact and exact.is_linear:
        return np.minimum(swing, 2 * swing**2 / reversion), spread, reversion
    return np.maximum(swing, _REVERSION_WEIGHT * reversion * (variance > 0)), spread, reversion


class _Probe:
    """Evaluates formulas at every state of the curves in every regime, with the parameters of that state's time."""

    def __init__(self, compiled: CompiledScenario, times: np.ndarray, curves: list[np.ndarray]) -> None:
        equations, regimes = compiled.equations, len(compiled.switch_rates)
        states, times = np.concatenate(curves * regimes).T, np.tile(times, len(curves) * regimes)
        peaks, populations = np.abs(states).max(axis=1), len(equations.compartments)
        can_empty = ~compiled.native.infected[: len(peaks)] & (np.arange(len(peaks)) < populations)
        states = np.where((np.abs(states.T) < _EMPTIED * peaks) & can_empty, _EMPTIED_FLOOR * peaks, states.T).T
        for row in map(equations.compartments.index, compiled.roots.compartments):
            # The slope of a root is infinite at 0, but only over no distance.
            states[row] = np.maximum(states[row], compiled.start[row] or _ROOT_FLOOR * peaks[row])
        self.compiled, self.states = compiled, states
        self._nudges = _NUDGE * np.maximum(peaks, _SMALLEST_PEAK * (peaks.max() or 1.0))
        self._shifts = np.hstack([np.zeros((len(peaks), 1)), np.diag(self._nudges)])  # None, then each state's in turn.
        self._stepped = np.array([x not in reverting_variables(equations) for x in equations.states])
        settings = compiled.settings
        self._setting: dict[str, object] = dict(settings[0])
        if len(settings) > 1:
            phases = np.searchsorted(compiled.phase_starts, times, "right") - 1
            chosen = phases * regimes + np.repeat(np.arange(regimes), len(times) // regimes)
            self._setting = {key: np.array([values[key] for values in settings])[chosen] for key in settings[0]}
        self._setting["t"] = times
        self._setting |= {delay.symbol: delay.latency(compiled.scenario.values).surviving for delay in equations.delays}

    def values(self, program: Program) -> np.ndarray:
        """(formulas, samples), with 0 for what is undefined."""
        return _bounded(self._at(program, self.states))

    def jacobians(self, program: Program, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """One matrix a sample, with the states moved by `shift`."""
        values = self._at(program, (self.states + shift)[:, None, :] + self._shifts[:, :, None])
        with np.errstate(all="ignore"):
            return _bounded(((values[:, 1:] - values[:, :1]) / self._nudges[:, None]).transpose(2, 0, 1))

    def fastest(self, slopes: np.ndarray) -> np.ndarray:
        """Of a drift's Jacobians. A variable that is stepped exactly sets no limit to the step."""
        return _spectral_radii(slopes * self._stepped[:, None])

    def _at(self, program: Program, states: np.ndarray) -> np.ndarray:
        named = dict(zip(self.compiled.equations.states, states, strict=True))
        return program.array(self._setting | named, states.shape[1:])


@functools.lru_cache(maxsize=64)
def _programs(equations: Equations) -> _Programs:
    present: dict[str, Expr] = {lag.symbol: name(lag.state) for lag in equations.lags}
    instant: dict[str, Expr] = {}
    for delay in equations.delays:
        instant[delay.symbol] = name(delay.symbol) * substitute(delay.inflow, instant)
    # Made instant, a delay would leave its own compartment unmoved, and hide how fast that can grow.
    flows = [
        replace(f, source=None, rate=instant[f.rate.name]) if f.rate.name in instant else f
        for f in noisy_flows(equations)
    ]

    def program(formulas: tuple[Expr, ...]) -> Program:
        return Program(substitute(formula, present) for formula in formulas)

    jumps = [program(equations.net(moves)) for moves in equations.moves[: len(equations.jumps)]]
    rates = program(tuple(jump.rate for jump in equations.jumps))
    return _Programs(program(equations.net(flows)), [program(g) for g in equations.diffusion], jumps, rates)


def _drives(equations: Equations, variable: str) -> bool:
    """Whether anything else depends on it."""
    used = [flow.rate.names for flow in equations.flows if flow.target != variable]
    used += [jump.rate.names for jump in equations.jumps]
    used += [equations.noise_names, frozenset(lag.state for lag in equations.lags)]
    return any(variable in names for names in used)


@functools.lru_cache(maxsize=64)
def _frequencies(equations: Equations, zeros: frozenset[str]) -> Program:
    """Of the sines of time, less those that a parameter at 0 switches off."""
    formulas = [*equations.drift, *itertools.chain(*equations.diffusion), *(jump.rate for jump in equations.jumps)]
    known = {lag.symbol: name(lag.state) for lag in equations.lags} | dict.fromkeys(zeros, ZERO)
    nodes = walk(substitute(formula, known) for formula in formulas)
    frequencies = [derivative(node.args[0], "t") for node in nodes if is_periodic(node)]
    return Program(frequency for frequency in frequencies if frequency is not ZERO)


def _bounded(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0).clip(-_LARGEST_SLOPE, _LARGEST_SLOPE)


def _spectral_radii(matrices: np.ndarray) -> np.ndarray:
    """By Gelfand's formula, ρ = lim ‖Aᵏ‖^(1/k). Squaring all the matrices at once is quicker than eigenvalues."""
    radii = np.ones(len(matrices))
    for power in range(0, _SQUARINGS + 1, 2):
        norms = np.einsum("kij->k", np.abs(matrices))
        radii *= norms ** (0.5**power)
        matrices = matrices / np.maximum(norms, _TINY)[:, None, None]
        matrices = matrices @ matrices
        matrices = matrices @ matrices
    return radii
