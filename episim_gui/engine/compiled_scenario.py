"""A scenario as the engine runs it: the kernels of its model, and the numbers that they take."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.engine import delay_filters
from episim_gui.engine.native import compiler, intrinsics
from episim_gui.engine.native.records import Grid, NativeModel
from episim_gui.engine.properties import can_run_out, keeps_positive, sampled_settings
from episim_gui.engine.roots import NO_ROOTS, Roots, find_roots, steep_compartments
from episim_gui.engine.source import Source, generate
from episim_gui.engine.update import Method
from episim_gui.model.equations import Equations, anchor
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.switching import landmarks
from episim_gui.model.lazy import lazy
from episim_gui.model.scenario import Scenario

# Gives the equilibrium that noise is centred on. Finding one is theory, which lies above the engine.
Anchors = Callable[[Scenario], Mapping[str, float]]

_MAX_EULER_DEATH = 0.5  # The share dying in one step, beyond which matching Euler's error would only add to it.

_kernels: dict[str, Any] = {}  # By source. Running code holds bare addresses, so none is ever dropped.


def address(source: str, signature: Any) -> int:
    """Where the machine code for this source lies. The first call compiles it, or loads it from the cache."""
    if source not in _kernels:
        _kernels.setdefault(source, compiler.generated(source, signature))
    return _kernels[source].address


def is_loaded(source: str) -> bool:
    return source in _kernels


@dataclass(frozen=True, eq=False)
class CompiledScenario:
    """A scenario with its numbers worked out, for each phase between interventions and each regime."""

    scenario: Scenario
    phase_starts: np.ndarray
    values: list[list[dict[str, float]]]  # By phase, then regime: parameters and anchors.

    @lazy
    def equations(self) -> Equations:
        return self.scenario.equations

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.equations.compartments, *self.scenario.counted)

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
        return self.positive_without_noise and keeps_positive(self, noise=True)

    @lazy
    def positive_without_noise(self) -> bool:
        return keeps_positive(self, noise=False)

    @lazy
    def roots(self) -> Roots:
        return find_roots(self.equations, self.settings)

    @lazy
    def source(self) -> Source:
        scenario, equations = self.scenario, self.equations
        switched = {name for regime in scenario.regimes for name in regime.values}
        if switched:
            switched.update(map(anchor, equations.anchored))
        return generate(equations, self._method(), scenario.counted, frozenset(switched))

    def _method(self) -> Method:
        """An automatic step has a second-order drift. A stated step is the plain scheme's, where that works."""
        run, roots, steep = self.scenario.run, self.roots, steep_compartments(self.equations, self.settings)
        if steep and not self.positive:  # Only a positive model's steps are ever redone.
            steep = frozenset()
        if not run.dt and self.equations.noises and not self.positive:  # So nothing else would stop at zero.
            roots = replace(roots, absorbing=roots.absorbing | can_run_out(self))
        if not roots.absorbing or (run.dt and not roots.ends_infection and self.positive):
            roots = NO_ROOTS
        return Method(run.scheme, run.dt is None, roots, steep)

    @lazy
    def start(self) -> np.ndarray:
        """The carried rows at t = 0."""
        start = np.zeros(self.source.rows.carried)
        start[: self.source.rows.compartments] = list(self.scenario.start.values())
        return start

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
        return NativeModel(
            rates=address(self.source.rates, intrinsics.RATES_SIGNATURE),
            constants=constants,
            phase_starts=self.phase_starts,
            ends=self.source.ends,
            infected=np.array([row in infected for row in carried]),
            holds_delay=np.array([row in holders for row in carried]),
        )

    @lazy
    def just_entered(self) -> dict[str, float]:
        """For each compartment with a delay, those in it at t = 0 whose whole wait lies ahead."""
        return {x: 0.0 if inflow else self.scenario.start[x] for x, inflow in self.scenario.past_inflows.items()}

    def stops(self, horizon: float, *, noise: bool = True) -> np.ndarray:
        """The rising times that no step should pass: 0, each intervention, the formulas' landmarks and the horizon."""
        equations, bounds = self.equations, np.append(self.phase_starts[self.phase_starts < horizon], horizon)
        if not equations.uses_time:
            return bounds
        terms = [*equations.flows, *(term for one in equations.noises if noise for term in one.terms)]
        found = [
            landmarks((term.rate for term in terms), values, begin, end)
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
    for kind in scenario.equations.extensions:
        raise InputError(f"A model with {kind} cannot be simulated.", "Take that out of the model.")
    phases = scenario.phases() if scenario.interventions else [(0.0, scenario)]
    values = [[_values(held, anchors) for held in phase.in_regimes()] for _, phase in phases]
    return CompiledScenario(scenario, np.array([*(time for time, _ in phases), math.inf]), values)


def _values(scenario: Scenario, anchors: Anchors | None) -> dict[str, float]:
    anchored = scenario.equations.anchored
    state = anchors(scenario) if anchors and anchored else dict.fromkeys(anchored, 0.0)
    return scenario.parameters | {anchor(name): float(state[name]) for name in anchored}
