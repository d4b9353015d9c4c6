"""A first look at a run, from which its steps are planned: the solution without noise, and how fast the model moves."""

from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario, compile_scenario
from episim_gui.engine.deterministic import ROUGH_TOLERANCE, solve_noiseless
from episim_gui.engine.noiseless import Noiseless
from episim_gui.engine.results import FastestRates, IsCancelled
from episim_gui.engine.speeds import speeds
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.scenario import Scenario

_EVEN_TIMES, _MOST_OTHER_TIMES = 241, 768  # Of the solution.
_EVEN_SAMPLES, _MOST_OTHER_SAMPLES = 25, 24  # Of those times, at which rates are measured.
_MIN_GAPS = 32  # Of the mesh.
# A rate that is over this many times what holds in this share of the run is a corner, and gets steps of its own.
_CORNER_FACTOR, _USUAL_SHARE = 4, 0.9
_NEAR = 1.5  # In a drag, a survey serves until some value has changed by this factor.
SURVEYS_IN_A_DRAG = 6  # So many are kept, since a slider goes back and forth.


@dataclass(frozen=True, eq=False)
class Survey:
    """It depends on neither the output times nor the counted flows, so those cannot change the paths."""

    scenario: Scenario
    system: Noiseless
    stops: np.ndarray  # As `CompiledScenario.stops`.
    mesh: np.ndarray  # Rising times, every stop among them, which lie closest where the solution changes fastest.
    is_adaptive: bool  # Whether the mesh knows the solution, or only the stops.
    noise_by_gap: np.ndarray  # FastestRates.noise in each gap of the mesh.
    times: np.ndarray  # Even ones, and some of the mesh.
    values: np.ndarray  # (times, states): the solution.
    even_values: np.ndarray  # Its rows at the even times.
    fastest_rates: FastestRates  # Corners left out.
    jump_rate: float  # The same.

    def roughly_serves(self, compiled: CompiledScenario) -> bool:
        """Whether steps that are planned from it are good enough for a picture of that other scenario."""
        ours, theirs = self.scenario, compiled.scenario
        run = replace(theirs.run, held_dt=ours.run.held_dt)
        if replace(theirs, values=ours.values, run=run) != ours or theirs.values.keys() != ours.values.keys():
            return False
        changed = ((old, theirs.values[name]) for name, old in ours.values.items() if theirs.values[name] != old)
        is_near = all(old and 1 / _NEAR <= new / old <= _NEAR for old, new in changed)
        return is_near and np.array_equal(compiled.stops(run.t_end), self.stops)


def survey(compiled: CompiledScenario, cancelled: IsCancelled | None) -> Survey:
    scenario, t_end = compiled.scenario, compiled.scenario.run.t_end
    uncounted = compile_scenario(replace(scenario, counted=())) if scenario.counted else compiled
    system, stops = Noiseless(uncounted, t_end), compiled.stops(t_end)
    adaptive = None if system.has_memory else system.adaptive(np.array([t_end]), ROUGH_TOLERANCE, t_end / _MIN_GAPS)
    mesh = np.union1d(stops, adaptive[1] if adaptive else np.linspace(0, t_end, _MIN_GAPS + 1))
    even, middles = np.linspace(0, t_end, _EVEN_TIMES), _some((stops[1:] + stops[:-1]) / 2, _MOST_OTHER_SAMPLES)
    kinks = _some(system.kinks(), _MOST_OTHER_SAMPLES)  # Interpolating between steps is at its worst there.
    times = np.unique(np.concatenate([even, middles, kinks, _some(mesh, _MOST_OTHER_TIMES)]))
    values = solve_noiseless(system, times, True, cancelled).values

    defined = int(np.isfinite(values).all(axis=1).sum())
    even_rows = np.searchsorted(times, even)
    usual = _some(even_rows[even_rows < defined], _EVEN_SAMPLES)
    others = [*np.searchsorted(times, middles), *values[:defined].argmax(axis=0)[:_MOST_OTHER_SAMPLES]]
    rows = np.union1d(usual, np.minimum(others, defined - 1))
    uninfected = _without_infection(system, times[rows])  # Noise can carry a path there.
    found = speeds(compiled, times[rows], [values[rows], np.where(np.isfinite(uninfected), uninfected, values[rows])])
    is_usual = np.isin(rows, usual)
    drift, noise, spread, jumps = (_without_corners(rates, is_usual) for rates in found[:4])
    periods = [float(evaluate(pulse.every, scenario.values)) for pulse in compiled.equations.pulses if pulse.every]
    memory = max(found.memory, float(compiled.lag_times.max(initial=0)), *periods)
    fastest = FastestRates(max(drift, found.rhythm), noise, spread, memory)
    after = np.minimum(np.searchsorted(times[rows], (mesh[1:] + mesh[:-1]) / 2), len(rows) - 1)
    noise_by_gap = np.maximum(found.noise[after - 1], found.noise[after])
    solution = times, values, values[even_rows]
    return Survey(scenario, system, stops, mesh, bool(adaptive), noise_by_gap, *solution, fastest, jumps)


def _some(values: np.ndarray, most: int) -> np.ndarray:
    """Evenly spread among them."""
    return values if len(values) <= most else values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def _without_corners(rates: np.ndarray, is_usual: np.ndarray) -> float:
    usual = np.sort(rates[is_usual])
    return float(min(rates.max(), _CORNER_FACTOR * usual[int(_USUAL_SHARE * len(usual))]))


def _without_infection(system: Noiseless, times: np.ndarray) -> np.ndarray:
    """The solution when those infected at the start are susceptible instead."""
    equations, start = system.compiled.equations, dict(system.compiled.scenario.start)
    susceptible = [f.source for f in equations.flows if f.target in equations.infected and f.source]
    susceptible = [x for x in susceptible if x not in equations.infected]
    if susceptible:
        start[max(susceptible, key=start.__getitem__)] += sum(start[x] for x in equations.infected)
    start |= dict.fromkeys(equations.infected, 0.0)
    return solve_noiseless(system.started_at(start), times, True, None).values
