"""A first look at a run, from which its steps are planned: the solution without noise, and how fast the model moves."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario, compile_scenario
from episim_gui.engine.deterministic import ROUGH_TOLERANCE, solve_noiseless
from episim_gui.engine.noiseless import Noiseless
from episim_gui.engine.results import FastestRates, IsCancelled
from episim_gui.model.equations import Equations
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute, walk
from episim_gui.model.formulas.functions import is_periodic

_EVEN_TIMES, _MOST_OTHER_TIMES = 241, 768  # Of the solution.
_EVEN_SAMPLES, _MOST_OTHER_SAMPLES = 25, 24  # Of those times, at which rates are measured.
_MIN_GAPS = 32  # Of the mesh.
# A rate that is over this many times what holds in this share of the run is a corner, and gets steps of its own.
_CORNER_FACTOR, _USUAL_SHARE = 4, 0.9
# A finite difference moves a compartment by this share of its peak, taken as at least this share of the largest.
_NUDGE, _SMALLEST_PEAK = 1e-5, 1e-6
# An uninfected compartment that has drained to the first share of its peak is measured at the second. A capped rate
# such as S/(S + 0.001) is steep at 0, but that no longer matters.
_EMPTIED, _EMPTIED_FLOOR = 1e-9, 1e-3
_ROOT_FLOOR = 0.1  # Of its peak: where a compartment under a root is measured, if it starts empty.
_LARGEST_SLOPE = 1e100  # Its square must not overflow.
_SQUARINGS, _TINY = 12, 1e-300  # A spectral radius is then at most 1% too high.


@dataclass(frozen=True, eq=False)
class Survey:
    """It depends on neither the output times nor the counted flows, so those cannot change the paths."""

    system: Noiseless
    stops: np.ndarray  # As `CompiledScenario.stops`.
    mesh: np.ndarray  # Rising times, every stop among them, which lie closest where the solution changes fastest.
    is_adaptive: bool  # Whether the mesh knows the solution, or only the stops.
    noise_by_gap: np.ndarray  # FastestRates.noise in each gap of the mesh.
    times: np.ndarray  # Even ones, and some of the mesh.
    values: np.ndarray  # (times, compartments): the solution.
    even_values: np.ndarray  # Its rows at the even times.
    fastest_rates: FastestRates  # Corners left out.


def survey(compiled: CompiledScenario, cancelled: IsCancelled | None) -> Survey:
    scenario, t_end = compiled.scenario, compiled.scenario.run.t_end
    uncounted = compile_scenario(replace(scenario, counted=())) if scenario.counted else compiled
    system, stops = Noiseless(uncounted, t_end), compiled.stops(t_end)
    adaptive = (
        None if compiled.equations.delays else system.adaptive(np.array([t_end]), ROUGH_TOLERANCE, t_end / _MIN_GAPS)
    )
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
    drift, noise, periodic = _rates(compiled, times[rows], values[rows], _without_infection(system, times[rows]))
    is_usual = np.isin(rows, usual)
    fastest = FastestRates(max(_without_corners(drift, is_usual), periodic), _without_corners(noise, is_usual))
    after = np.minimum(np.searchsorted(times[rows], (mesh[1:] + mesh[:-1]) / 2), len(rows) - 1)
    noise_by_gap = np.maximum(noise[after - 1], noise[after])
    return Survey(system, stops, mesh, bool(adaptive), noise_by_gap, times, values, values[even_rows], fastest)


def _some(values: np.ndarray, most: int) -> np.ndarray:
    """Evenly spread among them."""
    return values if len(values) <= most else values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def _without_corners(rates: np.ndarray, is_usual: np.ndarray) -> float:
    usual = np.sort(rates[is_usual])
    return float(min(rates.max(), _CORNER_FACTOR * usual[int(_USUAL_SHARE * len(usual))]))


def _rates(
    compiled: CompiledScenario, times: np.ndarray, solution: np.ndarray, uninfected: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The spectral radii of the Jacobians of the drift and of the noise at each time, and the fastest rhythm.

    Each is the larger of that on the solution and that on the solution without infection, towards which noise
    can carry a path. Rhythms are seasons, and switching between regimes.
    """
    equations, count = compiled.equations, len(compiled.equations.compartments)
    states = np.concatenate([solution, np.where(np.isfinite(uninfected), uninfected, solution)]).T
    peaks, times = np.abs(states).max(axis=1), np.tile(times, 2)
    emptied = (np.abs(states.T) < _EMPTIED * peaks) & ~compiled.native.infected[:count]
    states = np.where(emptied, _EMPTIED_FLOOR * peaks, states.T).T
    for row in map(equations.compartments.index, compiled.roots.compartments):
        # The slope of a root is infinite at 0, but only over no distance.
        states[row] = np.maximum(states[row], compiled.start[row] or _ROOT_FLOOR * peaks[row])
    nudges = _NUDGE * np.maximum(peaks, _SMALLEST_PEAK * (peaks.max() or 1.0))
    shifts = np.hstack([np.zeros((count, 1)), np.diag(nudges)])  # None, then each compartment's in turn.
    nudged = states[:, None, :] + shifts[:, :, None]
    sampled = {**dict(zip(equations.compartments, nudged, strict=True)), "t": times}
    sampled |= {delay.symbol: delay.latency(compiled.scenario.values).surviving for delay in equations.delays}
    zeros = frozenset(key for key in equations.parameters if not any(values[key] for values in compiled.settings))
    (drifts, noises), frequencies = _programs(equations), _frequencies(equations, zeros)
    phases, shape = np.searchsorted(compiled.phase_starts, times, "right") - 1, nudged.shape[1:]
    drift, noise, rhythm = np.zeros(len(times)), np.zeros(len(times)), float(compiled.switch_rates.sum(axis=1).max())
    for by_phase in zip(*compiled.values, strict=True):  # One regime at a time.
        setting = {key: np.array([values[key] for values in by_phase])[phases] for key in by_phase[0]} | sampled
        squares = sum((_jacobians(g.array(setting, shape), nudges) ** 2 for g in noises), np.zeros((1, count, count)))
        rhythm = max(rhythm, float(np.nan_to_num(np.abs(frequencies.array(setting, shape))).max(initial=0)))
        drift = np.maximum(drift, _spectral_radii(_jacobians(drifts.array(setting, shape), nudges)))
        noise = np.maximum(noise, _spectral_radii(squares))
    return drift.reshape(2, -1).max(axis=0), noise.reshape(2, -1).max(axis=0), rhythm


def _without_infection(system: Noiseless, times: np.ndarray) -> np.ndarray:
    """The solution when those infected at the start are susceptible instead."""
    equations, start = system.compiled.equations, dict(system.compiled.scenario.start)
    susceptible = [f.source for f in equations.flows if f.target in equations.infected and f.source]
    susceptible = [x for x in susceptible if x not in equations.infected]
    if susceptible:
        start[max(susceptible, key=start.__getitem__)] += sum(start[x] for x in equations.infected)
    start |= dict.fromkeys(equations.infected, 0.0)
    return solve_noiseless(system.started_at(start), times, True, None).values


@functools.lru_cache(maxsize=64)
def _programs(equations: Equations) -> tuple[Program, list[Program]]:
    """The drift with delays made instant, and each noise."""
    instant: dict[str, Expr] = {}
    for delay in equations.delays:
        instant[delay.symbol] = name(delay.symbol) * substitute(delay.inflow, instant)
    # Made instant, a delay would leave its own compartment unmoved, and hide how fast that can grow.
    flows = [
        replace(f, source=None, rate=instant[f.rate.name]) if f.rate.name in instant else f for f in equations.flows
    ]
    return Program(equations.net(flows)), [Program(g) for g in equations.diffusion]


@functools.lru_cache(maxsize=64)
def _frequencies(equations: Equations, zeros: frozenset[str]) -> Program:
    """Of the sines of time, less those that a parameter at 0 switches off."""
    formulas = [*equations.drift, *itertools.chain.from_iterable(equations.diffusion)]
    nodes = walk(substitute(formula, dict.fromkeys(zeros, ZERO)) for formula in formulas)
    frequencies = [derivative(node.args[0], "t") for node in nodes if is_periodic(node)]
    return Program(frequency for frequency in frequencies if frequency is not ZERO)


def _jacobians(values: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """From (component, 1 + nudged compartment, state) to one matrix a state."""
    with np.errstate(all="ignore"):
        slopes = (values[:, 1:] - values[:, :1]) / nudges[:, None]
    return np.clip(np.nan_to_num(slopes.transpose(2, 0, 1), posinf=0, neginf=0), -_LARGEST_SLOPE, _LARGEST_SLOPE)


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
