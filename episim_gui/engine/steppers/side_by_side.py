"""Runs variants of one scenario side by side in one stepper, on steps that were planned once.

A variant has other values of the parameters and the start. Setting up a stepper, and stopping it, cost as much as
thousands of paths do, so a search that wants a few hundred paths at each of many values should share both.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from episim_gui.engine import time_grid
from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.extensions.events import pulse_cuts
from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.engine.native.records import Grid
from episim_gui.engine.results import IsCancelled
from episim_gui.engine.speeds import speeds
from episim_gui.engine.step_size import choose_grid
from episim_gui.engine.steppers.base import Stepper
from episim_gui.engine.steppers.blocks import block_count
from episim_gui.engine.steppers.continuous import ContinuousStepper
from episim_gui.engine.steppers.individuals import IndividualStepper
from episim_gui.engine.survey import Survey, survey

_NEAR = 1.5  # A variant whose values are all within this factor of the scenario's is taken to be no faster.
_TOLERATED = 2  # The planned steps serve rates up to this many times the scenario's.
# The swings of a wandering rate can grow exponentially with its strength, but counts weed out the paths that swing so
# far. So they shorten a variant's steps by this factor at most.
_MOST_FOR_SWINGS = 4
_CALMED = 1e-3  # Of a noise strength. At 0, the steps would no longer follow the reversion either.
_SAMPLES = 9  # States of the scenario's solution, at which a variant's rates are measured.
_TIME_DIGITS = 10  # As shares of the run, stops that agree to this many places are the same.

Pace = tuple[float, ...]  # The rates of drift, noise and jumps to plan for; 0 where the scenario's own will do.
_AS_PLANNED: Pace = (0.0, 0.0, 0.0)


class SideBySide:
    """All variants have the scenario's model, options, regimes and run."""

    def __init__(self, compiled: CompiledScenario, cancelled: IsCancelled | None = None) -> None:
        self._compiled, self._run, self._survey = compiled, compiled.scenario.run, survey(compiled, cancelled)
        self._ranges, self._population = _ranges(compiled), compiled.scenario.population
        self._own_rates: np.ndarray | None = None
        self._grids: dict[Pace, tuple[Grid, tuple[str, ...]]] = {}

    def width(self, paths: int) -> int:
        """How many a variant takes up, to have this many. The paths of a block share their constants."""
        return paths if self._run.individuals else block_count(paths) * BLOCK_PATHS

    def groups(self, variants: Sequence[CompiledScenario]) -> list[tuple[Pace, list[int]]]:
        """The numbers of those that can share a stepper."""
        found = defaultdict(list)
        for index, variant in enumerate(variants):
            found[self._pace(variant), _timing(variant)].append(index)
        return [(pace, members) for (pace, _), members in found.items()]

    def stepper(
        self, variants: Sequence[CompiledScenario], pace: Pace, paths: int, seed: int, times: np.ndarray, threads: int
    ) -> Stepper:
        """For one of the `groups`, or a part of it. Variant i has the paths from i·width(paths) on."""
        run = replace(self._run, paths=len(variants) * self.width(paths), seed=seed)
        phases = zip(*(variant.values for variant in variants), strict=True)
        compiled = CompiledScenario(
            replace(variants[0].scenario, run=run),
            variants[0].phase_starts,
            [[setting for regimes in phase for setting in regimes] for phase in phases],
            tuple(variant.scenario for variant in variants),
        )
        if run.individuals:
            return IndividualStepper(compiled, times, self._hastened(pace), threads)
        if pace not in self._grids:
            self._grids[pace] = choose_grid(run, self._hastened(pace))
        grid, warnings = self._grids[pace]
        stops = np.zeros(0) if run.dt else variants[0].stops(run.t_end)
        # A state that is interpolated inside a step lacks some of its variance, so the steps end at the `times` too.
        cuts = [grid.cuts[1:-1], pulse_cuts(variants[0], run.t_end), stops, times]
        grid = time_grid.grid(grid.dt, np.concatenate(cuts), second_order=compiled.source.method.second_order)
        return ContinuousStepper(compiled, times, self._hastened(pace), threads, (grid, warnings))

    def _hastened(self, pace: Pace) -> Survey:
        planned, (drift, noise, jumps) = self._survey, pace
        rates = planned.fastest_rates
        rates = replace(rates, drift=max(rates.drift, drift), noise=max(rates.noise, noise))
        return replace(planned, fastest_rates=rates, jump_rate=max(planned.jump_rate, jumps))

    def _pace(self, variant: CompiledScenario) -> Pace:
        """Rounded up to powers of 2, so that many variants have the same."""
        is_near = all(
            _is_near(end, own)
            for name, ends in _ranges(variant).items()
            for end, own in zip(ends, self._ranges[name], strict=True)
        )
        if is_near and _is_near(variant.scenario.population, self._population):
            return _AS_PLANNED
        if self._own_rates is None:
            self._own_rates = np.maximum(self._rates(self._compiled), 1 / self._run.t_end)
        rates, own_drift = self._rates(variant), self._own_rates[0]
        if variant.equations.variables and rates[0] > _MOST_FOR_SWINGS * own_drift:
            rates[0] = min(rates[0], _MOST_FOR_SWINGS * max(self._rates(_calmed(variant))[0], own_drift))
        pairs = zip(rates.tolist(), self._own_rates.tolist(), strict=True)
        return tuple(2.0 ** math.ceil(math.log2(rate)) if rate > _TOLERATED * own else 0.0 for rate, own in pairs)

    def _rates(self, variant: CompiledScenario) -> np.ndarray:
        """The fastest in any phase, along the scenario's solution scaled to the variant's population."""
        defined = np.flatnonzero(np.isfinite(self._survey.values).all(axis=1))
        rows = defined[np.linspace(0, len(defined) - 1, _SAMPLES).astype(int)]
        curve, fastest = self._survey.values[rows], np.zeros(len(_AS_PLANNED))
        curve[:, : len(variant.equations.compartments)] *= variant.scenario.population / (self._population or 1.0)
        curve[0] = list(variant.scenario.start.values())
        for phase in variant.values:
            held = CompiledScenario(variant.scenario, np.array([0, math.inf]), [phase])
            found = speeds(held, self._survey.times[rows], [curve])
            fastest = np.maximum(fastest, [max(found.drift.max(), found.rhythm), found.noise.max(), found.jumps.max()])
        return fastest


def _ranges(compiled: CompiledScenario) -> dict[str, tuple[float, float]]:
    """Each parameter's least and greatest value, over the phases and regimes."""
    settings = compiled.settings
    found = {name: [values[name] for values in settings] for name in compiled.equations.parameters}
    return {name: (min(values), max(values)) for name, values in found.items()}


def _calmed(variant: CompiledScenario) -> CompiledScenario:
    strengths = variant.equations.noise_parameters
    values = [
        [{**setting, **{name: _CALMED * setting[name] for name in strengths}} for setting in phase]
        for phase in variant.values
    ]
    return CompiledScenario(variant.scenario, variant.phase_starts, values)


def _is_near(value: float, own: float) -> bool:
    return value == own or (own != 0 and 1 / _NEAR <= value / own <= _NEAR)


def _timing(variant: CompiledScenario) -> Hashable:
    """What a stepper holds once for all its paths: when things happen, the delays' laws, and the past."""
    scenario, equations, t_end = variant.scenario, variant.equations, variant.scenario.run.t_end
    shared: list[Hashable] = [variant.phase_starts.tobytes()]
    if equations.uses_time:
        shared.append(np.round(variant.stops(t_end) / t_end, _TIME_DIGITS).tobytes())
    shared += [np.asarray(pulse.times(scenario.values, t_end)).tobytes() for pulse in equations.pulses]
    if equations.lags:
        shared += [variant.lag_times.tobytes(), *(scenario.start[lag.state] for lag in equations.lags)]
    if equations.delays:
        shared += [scenario.values[name] for delay in equations.delays for name in sorted(delay.parameters)]
        shared += [*scenario.past_inflows.values(), *variant.just_entered.values()]
    return tuple(shared)
