"""The solution without noise, accurate to about one part in a million or better.

Dormand–Prince 5(4) is tried first, and scipy's implicit BDF takes over if the system is stiff.
A model with delays or lags needs a fixed step, and uses Heun's method.
No step of any of them passes an intervention, a pulse, or a switch in a rate.
"""

import contextlib
import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine import time_grid
from episim_gui.engine.compiled_scenario import CompiledScenario, compile_scenario
from episim_gui.engine.extensions.coloured import report_parameters
from episim_gui.engine.extensions.events import pulse_cuts
from episim_gui.engine.native.ode import INSTANT, apply_pulses
from episim_gui.engine.native.records import SAME_TIME, UNDERFLOW
from episim_gui.engine.noiseless import Noiseless
from episim_gui.engine.results import NEGATIVE_SHARE, IsCancelled
from episim_gui.model.errors import Cancelled, InputError
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.switching import subdivided
from episim_gui.model.scenario import Scenario

_INFINITE = 1e250  # A solution beyond this size has blown up.
_TINY = 1e-300  # Keeps a divisor above 0.

# Without delays. Tolerances are relative.
_TOLERANCE, ROUGH_TOLERANCE = 1e-10, 1e-6
_MIN_TIMED_STEPS = 1000  # If a rate depends on t. A pulse that also depends on the state has no landmarks.
_MAX_STIFF_EVALUATIONS = 400_000
_STIFF_TOLERANCE = 1e-9
# BDF's absolute tolerances, as shares of the largest starting value. The infected must stay right on a log axis.
_STIFF_FLOOR, _STIFF_INFECTED_FLOOR = 1e-14, 1e-40

# With fixed steps.
_DELAY_TOLERANCE, _ROUGH_DELAY_TOLERANCE = 2e-7, 1e-4
_SLIDING_TOLERANCE = 1e-5  # Along a switch the error falls only in proportion to the step.
_FIRST_DELAY_STEPS, _MAX_DELAY_STEPS = 1000, 4_000_000
_FIRST_PIECES = 4  # Of the gap between two stops, if that makes them shorter than a step. They are refined together.
_SMALL_SHARE = 1e-2  # A value below this share of its column's peak has its error measured against that share.
_SAFETY, _MIN_REFINEMENT, _MAX_REFINEMENT = 1.2, 2.0, 16.0  # Factors on the number of steps, from one try to the next.
_ERROR_WORTH_A_WARNING = 1e-3


@dataclass(frozen=True)
class Solution:
    values: np.ndarray  # (times, columns); NaN from where the solution ceases to exist.
    warnings: tuple[str, ...] = ()
    is_overdrawn: bool = False  # A pulse took a compartment below zero, and the last warning says so.


def solve(
    scenario: Scenario | CompiledScenario,
    times: np.ndarray,
    *,
    rough: bool = False,
    cancelled: IsCancelled | None = None,
) -> Solution:
    """At any rising `times` from 0 on. With regimes, each parameter takes its long-run average.

    `rough` gives about four digits, sooner.
    """
    times = np.ascontiguousarray(times, np.float64)
    compiled = compile_scenario(scenario) if isinstance(scenario, Scenario) else scenario
    return solve_noiseless(Noiseless(compiled, float(times[-1])), times, rough, cancelled)


def reported_solution(
    compiled: CompiledScenario, times: np.ndarray, rough: bool, cancelled: IsCancelled | None
) -> Solution:
    """As `solve`, but with each coloured parameter in place of its deviation."""
    system = Noiseless(compiled, float(times[-1]))
    solution = solve_noiseless(system, times, rough, cancelled)
    report_parameters(system.compiled, times, solution.values[:, :, None])
    return solution


def solve_noiseless(system: Noiseless, times: np.ndarray, rough: bool, cancelled: IsCancelled | None) -> Solution:
    """`times` end at the system's horizon."""
    compiled, solution = system.compiled, _solved(system, times, rough, cancelled)
    if system.positive and not system.overdraft and _is_driven_below_zero(system, times, solution.values):
        system.positive = False
        solution = _solved(system, times, rough, cancelled)
    values = solution.values
    values[~(np.abs(values) < _INFINITE).all(axis=1)] = np.nan
    if (
        system.positive and not system.overdraft
    ):  # What is left below zero is the solver's tolerance, unless a negative flow entered a delay.
        held = values[:, : len(compiled.equations.compartments)]
        real = compiled.native.holds_delay[: held.shape[1]] & (held < -NEGATIVE_SHARE * np.fmax.reduce(np.abs(held)))
        held[(held < UNDERFLOW) & ~real] = 0.0
    if np.isnan(values[-1, 0]):
        time = times[np.isnan(values[:, 0])][0]
        lost = f"Without noise, the solution is infinite or undefined by t = {time:.4g}. Check the rates."
        solution = Solution(values, (lost,))
    if overdraft := system.overdraft:
        return replace(solution, warnings=(*solution.warnings, overdraft), is_overdrawn=True)
    return solution


def _is_driven_below_zero(system: Noiseless, times: np.ndarray, values: np.ndarray) -> bool:
    """Positivity was judged from a sample of states, and the solution may have gone beyond those."""
    compiled, equations = system.compiled, system.compiled.equations
    held = values[:, : len(equations.compartments)]
    below = (held < -NEGATIVE_SHARE * np.fmax.reduce(np.abs(held))) & ~compiled.native.holds_delay[: held.shape[1]]
    if not below.any():
        return False
    index = int(below.any(axis=1).argmax())
    state = dict(zip(equations.states, [*np.maximum(held[index], 0), *values[index, held.shape[1] :]], strict=False))
    past = {lag.symbol: state[lag.state] for lag in equations.lags} | {delay.symbol: 0.0 for delay in equations.delays}
    (parameters,) = compiled.values[int(np.searchsorted(compiled.phase_starts, times[index], "right")) - 1]
    drift = Program(equations.drift[: held.shape[1]]).array({**parameters, **state, **past, "t": times[index]})
    return bool((drift[below[index]] < 0).any())


def _solved(system: Noiseless, times: np.ndarray, rough: bool, cancelled: IsCancelled | None) -> Solution:
    equations, fixed_tolerance = system.compiled.equations, _ROUGH_DELAY_TOLERANCE if rough else _DELAY_TOLERANCE
    if system.has_memory:
        return _fixed_steps(system, times, fixed_tolerance, cancelled)
    longest = times[-1] / _MIN_TIMED_STEPS if "t" in equations.flow_names else times[-1]
    if found := system.adaptive(times, ROUGH_TOLERANCE if rough else _TOLERANCE, longest):
        return Solution(found[0])
    if system.switches_on_state:  # A state that slides along a switch defeats every adaptive step.
        solution = _fixed_steps(system, times, max(fixed_tolerance, _SLIDING_TOLERANCE), cancelled)
        if not solution.warnings and np.isfinite(solution.values).all():
            return solution
    return Solution(_stiff(system, times, longest, cancelled))


def _stiff(system: Noiseless, times: np.ndarray, longest: float, cancelled: IsCancelled | None) -> np.ndarray:
    """Backward differentiation formulas of order 1 to 5, started again at each stop."""
    from scipy.integrate import BDF

    compiled, instant = system.compiled, INSTANT * times[-1]
    equations, evaluations = compiled.equations, iter(range(_MAX_STIFF_EVALUATIONS))
    rates = {flow.name: flow.rate for flow in equations.flows}
    program = Program([*equations.drift, *(rates[name] for name in compiled.scenario.counted)])

    def slope(t: float, y: np.ndarray, values: dict[str, float], begin: float, end: float) -> np.ndarray:
        if cancelled and cancelled():
            raise Cancelled
        if next(evaluations, None) is None:
            cause = "The rates are so fast that the solution without noise needs too many steps for a run this long."
            raise InputError(cause, "Shorten the run or lower the rates.")
        state, t = np.maximum(y, lowest), min(max(t, begin + instant), end - instant)
        return program.array({**values, **dict(zip(equations.states, state.tolist(), strict=False)), "t": t})

    columns, scratch = len(compiled.columns), system.scratch()
    result, y = np.full((len(times), columns), np.nan), system.start[:columns].copy()
    lowest = np.where(np.arange(columns) < scratch.positive, 0.0, -np.inf)
    floor = np.where(compiled.native.infected[:columns], _STIFF_INFECTED_FLOOR, _STIFF_FLOOR) * (np.abs(y).max() or 1.0)
    pulse = apply_pulses(compiled.native, system.events, 0, 0.0, y, scratch) if equations.pulses else 0
    result[times == 0] = y
    for begin, end in itertools.pairwise(system.stops):
        (values,) = compiled.values[int(np.searchsorted(compiled.phase_starts, begin, "right")) - 1]
        inside = np.flatnonzero((times > begin) & (times <= end))
        piece = functools.partial(slope, values=values, begin=begin, end=end)
        # scipy raises ValueError where the state or the Jacobian is infinite or undefined.
        solver = None
        with np.errstate(all="ignore"), contextlib.suppress(ValueError):
            solver = BDF(piece, begin, y, end, max_step=longest, rtol=_STIFF_TOLERANCE, atol=floor)
            while solver.status == "running" and np.abs(solver.y).max() < _INFINITE:
                solver.step()
                reached, inside = np.split(inside, [times[inside].searchsorted(solver.t, "right")])
                if len(reached):
                    result[reached] = solver.dense_output()(times[reached]).T
        if solver is None or solver.status != "finished":
            break
        y = solver.y.copy()
        if equations.pulses:
            pulse = apply_pulses(compiled.native, system.events, pulse, end, y, scratch)
            result[np.abs(times - end) <= SAME_TIME * end] = y
    return result


def _fixed_steps(system: Noiseless, times: np.ndarray, tolerance: float, cancelled: IsCancelled | None) -> Solution:
    """Heun's method with ever more steps. It has order 2, so two runs give Richardson's estimate of the error.

    The error of a lag depends on where it falls between two steps, so two runs may agree by chance. It takes three.
    """
    first_dt = (system.horizon or 1.0) / _FIRST_DELAY_STEPS
    most = _MAX_DELAY_STEPS // max(len(subdivided(system.stops, _FIRST_PIECES, first_dt)), _FIRST_DELAY_STEPS)
    at_pulses = pulse_cuts(system.compiled, system.horizon)

    def run(refinement: int) -> np.ndarray:
        dt = first_dt / refinement
        cuts = np.concatenate([subdivided(system.stops, _FIRST_PIECES * refinement, dt), at_pulses])
        return system.on_grid(times, time_grid.grid(dt, cuts, second_order=True))

    coarse, last, refinement = run(1), 1, 2
    has_lags, expected = bool(system.compiled.equations.lags), 0.0
    while True:
        if cancelled and cancelled():
            raise Cancelled
        fine = run(refinement)
        with np.errstate(all="ignore"):
            scale = np.maximum(np.abs(fine), _SMALL_SHARE * np.abs(fine).max(axis=0) + _TINY)
            gaps = (np.abs(fine - coarse) / scale)[system.away_from_jumps(times, first_dt / last)]
            error = float(gaps.max(initial=0)) / ((refinement / last) ** 2 - 1)
        error = max(error, expected)
        if error <= tolerance and (last > 1 or not has_lags):
            return Solution(fine)
        if refinement >= most:
            warning = (
                f"The deterministic curve may be off by {min(error, 1):.1%}, because the rates are very fast "
                "for a run this long. Shorten the run."
            )
            return Solution(fine, (warning,) if error > _ERROR_WORTH_A_WARNING else ())
        needed = _SAFETY * math.sqrt(error / tolerance) if math.isfinite(error) else math.inf
        factor = min(max(needed, _MIN_REFINEMENT), _MAX_REFINEMENT)
        coarse, last, refinement = fine, refinement, min(int(refinement * factor), max(most, 2 * refinement))
        expected = error * (last / refinement) ** 2 if has_lags and error < _ERROR_WORTH_A_WARNING else 0.0
