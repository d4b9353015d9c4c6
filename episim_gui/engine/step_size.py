"""Chooses a run's steps: first from how fast the model moves, and then by measuring their error without noise."""

import functools
import math
from typing import NamedTuple

import numpy as np

from episim_gui.engine import time_grid
from episim_gui.engine.extensions.events import pulse_cuts
from episim_gui.engine.native.records import Grid
from episim_gui.engine.properties import only_jumps
from episim_gui.engine.results import FastestRates
from episim_gui.engine.survey import SURVEYS_IN_A_DRAG, Survey
from episim_gui.model.formulas.switching import subdivided
from episim_gui.model.run import Run

# Bounds on dt times the fastest rate. Between them, a run aims at _STEPS steps: short runs get accuracy cheaply.
_FINEST, _COARSEST = 0.008, 0.05
_STEPS, _MIN_STEPS = 2000, 500
_NOISE_WEIGHT = 4  # Near a threshold, the exponent is a small difference, so noise needs the finer step.
_EULER_NOISE_WEIGHT = 10  # Without Milstein's correction, the noise leaves an error of order dt in the exponent.
_JUMP_WEIGHT = _COARSEST  # So a path has about one jump in a step at most.
_HELD_FINEST, _HELD_COARSEST = 0.125, 1.25  # A held step is kept while it is between these multiples of the wanted one.
# A step of the user's, times the fastest rate: what is advised, and what is warned about. And its fewest in a run.
_ADVISED, _TOO_COARSE, _MIN_USER_STEPS = 0.02, 0.1, 4

# Without noise, a path must be this close to the solution: as a share of each compartment's peak, and of the
# infection while that grows. The automatic step aims at a share of that, since only some times are compared.
PEAK_TOLERANCE, GROWTH_TOLERANCE, _AIM = 0.005, 0.01, 0.5
_NEGLIGIBLE = 1e-12  # Of the largest peak, or of the infection's.
_FIRST_PIECES, _MOST_PIECES = 4, 128  # Of each gap in the survey's mesh.
_CUT_COST = 3  # In steps.
_MOST_MEASURED = 4e6  # Steps. A longer trial could not be cancelled soon enough.


class StepError(NamedTuple):
    of_peak: float
    in_growth: float

    @property
    def excess(self) -> float:
        """Above 1 where a tolerance is broken."""
        return max(self.of_peak / PEAK_TOLERANCE, self.in_growth / GROWTH_TOLERANCE)

    def __str__(self) -> str:
        in_growth = self.in_growth / GROWTH_TOLERANCE > self.of_peak / PEAK_TOLERANCE
        share, what = (self.in_growth, "of the infection while it grows") if in_growth else (self.of_peak, "of a peak")
        return f"{'over 100%' if share > 1 else f'{share:.1%}'} {what}"


@functools.lru_cache(maxsize=SURVEYS_IN_A_DRAG)
def choose_grid(run: Run, survey: Survey) -> tuple[Grid, tuple[str, ...]]:
    """The steps, and any warning about them."""
    if run.dt is not None:
        compiled = survey.system.compiled
        grid = time_grid.grid(run.dt, pulse_cuts(compiled, run.t_end), second_order=compiled.source.method.second_order)
        return grid, _stated_warnings(run, run.dt, survey, grid)
    pieces, warnings = _measured_pieces(run, survey)
    longest = _longest_step(run, survey, pieces)
    is_held = run.held_dt is not None and longest * _HELD_FINEST < run.held_dt <= longest * _HELD_COARSEST
    return _automatic_grid(run, survey, pieces, run.held_dt if is_held else None), warnings


def step_error(survey: Survey, grid: Grid) -> StepError:
    """How far a path without noise lies from the solution. It is 0 where the run is too long to try."""
    system = survey.system
    if time_grid.piece_count(grid, system.horizon) > _MOST_MEASURED:
        return StepError(0.0, 0.0)
    compared = np.isfinite(survey.values).all(axis=1) & system.away_from_jumps(survey.times, grid.dt)
    exact, found = survey.values[compared], system.on_grid(survey.times, grid)[compared]
    stepped_exactly = len(system.compiled.equations.compartments) + np.flatnonzero(system.compiled.reversion_rates[0])
    found[:, stepped_exactly] = exact[:, stepped_exactly]  # All that could differ is interpolation, which paths avoid.
    infected = system.compiled.native.infected[: exact.shape[1]]
    with np.errstate(all="ignore"):
        peaks, infection = np.abs(exact).max(axis=0, initial=0), exact[:, infected].sum(axis=1)
        of_peak = np.abs(found - exact) / np.maximum(peaks, _NEGLIGIBLE * (peaks.max() or 1.0))
        growing = (np.diff(infection, prepend=math.inf) > 0) & (infection > _NEGLIGIBLE * infection.max(initial=0))
        in_growth = np.abs(found[growing][:, infected].sum(axis=1) / infection[growing] - 1)
    return StepError(*(float(np.nan_to_num(error, nan=math.inf).max(initial=0)) for error in (of_peak, in_growth)))


def _measured_pieces(run: Run, survey: Survey) -> tuple[int, tuple[str, ...]]:
    """Into how many pieces each gap of the mesh must be cut. The error falls as the square of that."""
    pieces, errors = _FIRST_PIECES, {}
    while True:
        errors[pieces] = error = step_error(survey, _automatic_grid(run, survey, pieces))
        if error.excess <= (_AIM if pieces < _MOST_PIECES else 1):
            return pieces, ()
        if pieces == _MOST_PIECES:
            break
        pieces *= 2 ** math.ceil(math.log(min(error.excess / _AIM, _MOST_PIECES), 4))
        pieces = min(pieces, _MOST_PIECES)
    # As in chaos, no step will do. So take the cheapest that is about as good as any.
    pieces = min(tried for tried, found in errors.items() if min(found.of_peak, 1) <= 2 * error.of_peak)
    return pieces, (
        f"Even without noise, paths would stray from the deterministic curve by {errors[pieces]}. The model is very "
        "sensitive to small errors, so do not trust the timing of late outbreaks. A shorter run is more accurate.",
    )


def _automatic_grid(run: Run, survey: Survey, pieces: int, dt: float | None = None) -> Grid:
    dt = dt or _power_of_two(_longest_step(run, survey, pieces))
    mesh, counts = survey.mesh, _pieces_by_gap(run, survey, pieces)
    times, stops = subdivided(mesh, counts, dt), survey.stops
    is_fine = np.diff(mesh) < dt * counts
    # Where the steps are short enough as they are, only the stops are cuts.
    gaps = np.minimum(np.searchsorted(mesh, times, "right") - 1, len(is_fine) - 1)
    cuts = np.concatenate([times[is_fine[gaps]], stops, pulse_cuts(survey.system.compiled, run.t_end)])
    return time_grid.grid(dt, cuts, second_order=True)


def _pieces_by_gap(run: Run, survey: Survey, pieces: int) -> np.ndarray:
    for_noise = np.diff(survey.mesh) * survey.noise_by_gap * _noise_weight(run) / (_COARSEST * _HELD_COARSEST)
    return np.maximum(np.floor(for_noise), pieces)


def _longest_step(run: Run, survey: Survey, pieces: int) -> float:
    """What the fastest rate allows, halved for as long as that is cheaper than the cuts that it saves."""
    rate, wanted = max(_fastest_rate(run, survey.fastest_rates), _JUMP_WEIGHT * survey.jump_rate), run.t_end / _STEPS
    if rate > 0:
        wanted = min(max(wanted, _FINEST / rate), _COARSEST / rate, run.t_end / _MIN_STEPS)
    if not survey.is_adaptive:
        wanted *= _FIRST_PIECES / pieces
    counts = _pieces_by_gap(run, survey, pieces)
    lengths = np.diff(survey.mesh) / counts

    def cost(longest: float) -> float:
        dt = _power_of_two(longest)
        return run.t_end / dt + _CUT_COST * counts[lengths < dt].sum()

    best = trial = wanted
    while run.t_end / (trial := trial / 2) < cost(best):
        best = min(best, trial, key=cost)
    return best


def _stated_warnings(run: Run, dt: float, survey: Survey, grid: Grid) -> tuple[str, ...]:
    if only_jumps(survey.system.compiled) and not survey.fastest_rates.drift:  # Switching regimes count as drift.
        return ()
    rate = max(survey.fastest_rates.drift, _NOISE_WEIGHT * survey.fastest_rates.noise)
    if dt * rate > _TOO_COARSE or dt > run.t_end / _MIN_USER_STEPS:
        advised = _power_of_two(min(_ADVISED / rate if rate else math.inf, run.t_end / _STEPS))
        return (
            f"The time step dt = {dt:g} is too coarse for this model, so the results may be badly wrong. "
            f"Use about {advised:.2g}, or leave dt automatic.",
        )
    if (error := step_error(survey, grid)).excess > 1:
        return (
            f"The time step dt = {dt:g} biases the paths: even without noise they would be off by {error}. "
            "Use a smaller dt, or leave it automatic.",
        )
    return ()


def _noise_weight(run: Run) -> float:
    return _EULER_NOISE_WEIGHT if run.scheme == "euler" else _NOISE_WEIGHT


def _fastest_rate(run: Run, fastest: FastestRates) -> float:
    return max(fastest.drift, _noise_weight(run) * fastest.noise)


def _power_of_two(longest: float) -> float:
    return 2.0 ** math.floor(math.log2(longest))
