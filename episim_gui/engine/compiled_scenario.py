"""A scenario as the engine runs it: the kernels of its model, and the numbers that they take.

The preview uses the numbers alone and must not wait for numba, so whatever imports that is imported on first use.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from episim_gui.engine import delay_filters
from episim_gui.engine.extensions import events, lags
from episim_gui.engine.native.records import Events, Grid, NativeModel
from episim_gui.engine.properties import can_run_out, keeps_positive, sampled_settings
from episim_gui.engine.roots import NO_ROOTS, Roots, find_roots, steep_compartments
from episim_gui.engine.schemes.reverting import reversion_rate, reverting_variables
from episim_gui.engine.update import Method
from episim_gui.model.equations import Equations, anchor
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr
from episim_gui.model.formulas.switching import landmarks
from episim_gui.model.frozen import Frozen
from episim_gui.model.lazy import lazy
from episim_gui.model.scenario import Scenario

if TYPE_CHECKING:
    from episim_gui.engine.source import Source

# Gives the equilibrium that noise is centred on. Finding one is theory, which lies above the engine.
Anchors = Callable[[Scenario], Mapping[str, float]]

_CHAIN_SQUARINGS = 100  # 2¹⁰⁰ transitions: the long run, however slow some switches are.
_MAX_EULER_DEATH = 0.5  # The share dying in one step, beyond which matching Euler's error would only add to it.

_kernels: dict[str, Any] = {}  # By source. Running code holds bare addresses, so none is ever dropped.


def address(source: str, signature: Any) -> int:
    """Where the machine code for this source lies. The first call compiles it, or loads it from the cache."""
    if source not in _kernels:
        from episim_gui.engine.native import compiler

        _kernels.setdefault(source, compiler.generated(source, signature))
    return _kernels[source].address


def _rates_address(source: str) -> int:
    from episim_gui.engine.native.intrinsics import RATES_SIGNATURE

    return address(source, RATES_SIGNATURE)


def is_loaded(source: str) -> bool:
    return source in _kernels


@dataclass(frozen=True, eq=False)
class CompiledScenario:
    """A scenario with its numbers worked out, for each phase between interventions and each regime."""

    scenario: Scenario
    phase_starts: np.ndarray
    values: list[list[dict[str, float]]]  # By phase, then variant and regime: parameters and anchors.
    variants: tuple[Scenario, ...] = ()  # Those that share the paths equally; see `steppers.side_by_side`.

    @lazy
    def equations(self) -> Equations:
        return self.scenario.equations

    @property
    def columns(self) -> tuple[str, ...]:
        """A coloured parameter is here as its deviation."""
        return (*self.equations.states, *self.scenario.counted)

    @property
    def settings(self) -> list[dict[str, float]]:
        """The values of every phase and regime, in one list."""
        return list(itertools.chain.from_iterable(self.values))

    @lazy
    def samples(self) -> list[dict[str, Any]]:
        """Each of the `settings` with many states and times, at which `properties` tries the equations."""
        return sampled_settings(self)

    @lazy
    def positive(self) -> bool:
        """Whether nothing can push an empty compartment below zero."""
        return keeps_positive(self, noise=True)

    @lazy
    def positive_without_noise(self) -> bool:
        return keeps_positive(self, noise=False)

    @lazy
    def roots(self) -> Roots:
        return find_roots(self.equations, self.settings)

    @lazy
    def source(self) -> "Source":
        from episim_gui.engine.source import generate

        scenario, equations = self.scenario, self.equations
        switched = {name for regime in scenario.regimes for name in regime.values}
        if switched:
            switched.update(map(anchor, equations.anchored))
        return generate(equations, self.method, scenario.counted, frozenset(switched))

    @lazy
    def method(self) -> Method:
        """An automatic step has a second-order drift. A stated step is the plain scheme's, where that works.

        It does not beside an Ornstein–Uhlenbeck variable: Euler's step would read fast swings as Itô noise.
        """
        run, roots, steep = self.scenario.run, self.roots, steep_compartments(self.equations, self.settings)
        if steep and not self.positive:  # Only a positive model's steps are ever redone.
            steep = frozenset()
        if not run.dt and self.equations.noises and not self.positive:  # So nothing else would stop at zero.
            roots = replace(roots, absorbing=roots.absorbing | can_run_out(self))
        if not roots.absorbing or (run.dt and not roots.ends_infection and self.positive):
            roots = NO_ROOTS
        is_coloured = any(variable.is_noisy for variable in reverting_variables(self.equations).values())
        return Method(run.scheme, run.dt is None or is_coloured, roots, steep)

    @lazy
    def start(self) -> np.ndarray:
        """The carried rows at t = 0."""
        start = np.zeros(self.source.rows.carried)
        start[: self.source.rows.states] = list(self.scenario.start.values())
        return start

    @lazy
    def starts(self) -> np.ndarray:
        """(variants, carried rows): `start` for each. A scenario without variants is its own."""
        starts = np.zeros((len(self.variants) or 1, self.source.rows.carried))
        starts[:, : self.source.rows.states] = [list(one.start.values()) for one in self.variants or [self.scenario]]
        return starts

    def variant_of(self, count: int) -> np.ndarray:
        """For each of this many paths, or blocks of them."""
        return np.arange(count) * (len(self.variants) or 1) // count

    @lazy
    def switch_rates(self) -> np.ndarray:
        """(from, to), for the regimes. A scenario without regimes has one, which never ends."""
        regimes = self.scenario.regimes
        return np.array([[a.switches.get(b.name, 0.0) for b in regimes] for a in regimes] or [[0.0]], np.float64)

    @lazy
    def native(self) -> NativeModel:
        equations, carried = self.equations, range(self.source.rows.carried)
        constants = np.array([[self.source.constants.array(values) for values in phase] for phase in self.values])
        if not np.isfinite(constants).all():
            remedy = "Look for a division by a parameter that is 0, or a root or logarithm of one that is 0 or less."
            raise InputError("A rate is undefined or infinite at these values.", remedy)
        infected = [equations.compartments.index(x) for x in equations.infected]
        holders = [equations.compartments.index(delay.source) for delay in equations.delays]
        differences = [*holders, *map(equations.compartments.index, lags.drained(equations))]
        return NativeModel(
            rates=_rates_address(self.source.rates),
            constants=constants,
            phase_starts=self.phase_starts,
            ends=self.source.ends,
            infected=np.array([row in infected for row in carried]),
            holds_delay=np.array([row in holders for row in carried]),
            is_difference=np.array([row in differences for row in carried]),
        )

    def native_events(self, horizon: float) -> Events:
        equations, source, pulses = self.equations, self.source, events.timetable(self, horizon)
        return Events(
            amounts=_rates_address(source.amounts) if equations.moves else 0,
            compartments=len(equations.compartments),
            ends=source.moves,
            first_move=np.array([0, *itertools.accumulate(map(len, equations.moves))], np.int64),
            pulse_times=np.append(pulses.times, math.inf),
            pulse_events=pulses.events,
        )

    @lazy
    def lag_times(self) -> np.ndarray:
        """(phases, lags)"""
        return self._by_phase([lag.time for lag in self.equations.lags])

    @lazy
    def reversion_rates(self) -> np.ndarray:
        """(phases, variables): that of each variable whose drift without noise is linear, and otherwise 0."""
        equations = self.equations
        drifts = zip(equations.variables, equations.drift[len(equations.compartments) :], strict=True)
        return self._by_phase([reversion_rate(equations, x, drift) or ZERO for x, drift in drifts])

    def _by_phase(self, formulas: list[Expr]) -> np.ndarray:
        """In the first regime."""
        if not formulas:
            return np.zeros((len(self.values), 0))
        program = Program(formulas)
        return np.array([program.array(phase[0]) for phase in self.values])

    @lazy
    def just_entered(self) -> dict[str, float]:
        """For each compartment with a delay, those in it at t = 0 whose whole wait lies ahead."""
        return {x: 0.0 if inflow else self.scenario.start[x] for x, inflow in self.scenario.past_inflows.items()}

    def stops(self, horizon: float, *, noise: bool = True) -> np.ndarray:
        """The rising times that no step passes: 0, interventions, pulses, landmarks of formulas and the horizon."""
        equations, bounds = self.equations, np.append(self.phase_starts[self.phase_starts < horizon], horizon)
        if not (equations.uses_time or equations.pulses or equations.lags):
            return bounds
        rates = [flow.rate for flow in equations.flows]
        if noise:
            rates += [term.rate for one in equations.noises for term in one.terms]
            rates += [term.rate for term in equations.noise_drift] + [jump.rate for jump in equations.jumps]
        found = [events.sudden_times(self, horizon), self.lag_times[self.lag_times < horizon]]
        found += [
            landmarks(rates, values, begin, end)
            for (begin, end), phase in zip(itertools.pairwise(bounds.tolist()), self.values, strict=False)
            for values in phase
        ]
        return np.unique(np.concatenate([bounds, *found]))

    def design_delays(self, grid: Grid, steps: int) -> list[delay_filters.DelayFilter]:
        """A filter for each delay.

        Euler's step kills a share μ·dt of those who wait, a little more than the exact 1 − exp(−μ·dt).
        The filter then assumes the same, or more would leave the delay than are left in it.
        """
        designs, dt = [], grid.dt
        for delay in self.equations.delays:
            latency = delay.latency(self.scenario.values)
            if not grid.second_order and latency.death * dt < _MAX_EULER_DEATH:
                latency = type(latency)(latency.kernel, -math.log1p(-latency.death * dt) / dt)
            drives = any(delay.source in f.rate.names for f in self.equations.flows if f.source != delay.source)
            designs.append(delay_filters.design(latency, dt, steps, recount=grid.second_order or drives))
        return designs

    def pack_delays(self, designs: list[delay_filters.DelayFilter], dt: float) -> delay_filters.Delays:
        delays, flows = self.equations.delays, [flow.name for flow in self.equations.flows]
        inflows = self.scenario.past_inflows
        pasts = [delay_filters.Past(inflows[d.source] * dt, self.just_entered[d.source]) for d in delays]
        return delay_filters.pack(designs, [flows.index(d.name) for d in delays], pasts, dt)


def compile_scenario(scenario: Scenario, anchors: Anchors | None = None) -> CompiledScenario:
    """Without `anchors` they are 0, which serves any work that leaves the noise out."""
    phases = scenario.phases() if scenario.interventions else [(0.0, scenario)]
    values = [[_values(held, anchors) for held in phase.in_regimes()] for _, phase in phases]
    return CompiledScenario(scenario, np.array([*(time for time, _ in phases), math.inf]), values)


def averaged(scenario: Scenario) -> Scenario:
    """The scenario without regimes, at their average values over the long run."""
    if not scenario.regimes:
        return scenario
    shares = _long_run_shares(tuple(map(tuple, compile_scenario(scenario).switch_rates.tolist())))
    held = scenario.in_regimes()
    switched = dict.fromkeys(name for regime in scenario.regimes for name in regime.values)
    means = Frozen((name, float(shares @ [one.values[name] for one in held])) for name in switched)
    return replace(scenario, values=scenario.values | scenario.start | means, regimes=())


@functools.lru_cache(maxsize=1)
def _long_run_shares(switch_rates: tuple[tuple[float, ...], ...]) -> np.ndarray:
    """Of the time that is spent in each regime, after a start in the first."""
    rates = np.array(switch_rates)
    # Uniformisation: a chain in discrete time with the same long run, slow enough that it cannot be periodic.
    chances = np.eye(len(rates)) + (rates - np.diag(rates.sum(axis=1))) / (2 * rates.sum() or 1.0)
    for _ in range(_CHAIN_SQUARINGS):  # Squaring also serves a chain that can be trapped in a regime.
        chances = chances @ chances
        chances /= chances.sum(axis=1, keepdims=True)
    return chances[0]


def _values(scenario: Scenario, anchors: Anchors | None) -> dict[str, float]:
    anchored = scenario.equations.anchored
    state = anchors(scenario) if anchors and anchored else dict.fromkeys(anchored, 0.0)
    return scenario.parameters | {anchor(name): float(state[name]) for name in anchored}
