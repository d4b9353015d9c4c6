"""Runs a scenario: the deterministic solution, the paths and their summaries."""

from collections import Counter
from dataclasses import replace

import numpy as np

from episim_gui.engine import limits, pool
from episim_gui.engine.compiled_scenario import Anchors, CompiledScenario, compile_scenario, is_loaded
from episim_gui.engine.deterministic import Solution, reported_solution
from episim_gui.engine.extensions import events, lags
from episim_gui.engine.progress import ProgressReporter
from episim_gui.engine.properties import held_at_zero, is_deterministic, why_negative
from episim_gui.engine.recorder import Recorder, kept_paths
from episim_gui.engine.results import (
    NEGATIVE_SHARE,
    STATISTICS,
    Ensemble,
    IsCancelled,
    OnProgress,
    Progress,
    extinction_level,
    halfway_row,
    share_of_paths,
)
from episim_gui.engine.steppers.choice import create_stepper
from episim_gui.engine.survey import SURVEYS_IN_A_DRAG, survey
from episim_gui.model.scenario import Scenario

_CURVES_PER_COLUMN = len(STATISTICS) + 2  # The statistics, the deterministic curve, and room to work that out.
_COMPARTMENTS_NAMED = 4  # In the warning about negative paths.
_FEW_DIVERGED = 0.1  # Without this share of the paths, the median is still near the middle of them all.


def simulate(
    scenario: Scenario,
    anchors: Anchors,
    *,
    threads: int | None = None,
    keep: int | None = None,
    rough: bool = False,
    near: Ensemble | None = None,
    progress: OnProgress | None = None,
    cancelled: IsCancelled | None = None,
) -> Ensemble:
    """The result depends on the scenario alone; `rough` loosens the deterministic curve, and leaves the paths alone.

    The exception is for a drag: a run takes the steps of the rough run `near`, or of one before it, whose values are
    nearly the same.
    """
    run, reporter = scenario.run, ProgressReporter(progress, cancelled)
    threads, keep = pool.thread_count(threads), kept_paths(scenario, keep)
    compiled = compile_scenario(scenario, anchors)
    curves = len(compiled.columns) * (keep + _CURVES_PER_COLUMN)
    limits.check_memory({"Use fewer output times, or keep fewer paths.": run.points * curves})
    if not is_loaded(compiled.source.rates):
        reporter.report(Progress("Compiling the model"))
    times = np.linspace(0, run.t_end, run.points)
    solution = reported_solution(compiled, times, rough, cancelled)
    if is_deterministic(compiled):
        return _without_noise(compiled, times, solution, keep)
    if not run.individuals and not is_loaded(compiled.source.step):
        reporter.report(Progress("Compiling the model"))

    earlier = near.surveys if near else ()
    surveyed = next((one for one in earlier if one.roughly_serves(compiled)), None) or survey(compiled, cancelled)
    stepper = create_stepper(compiled, times, threads, cancelled, surveyed)
    warnings = (*solution.warnings, *stepper.warnings)
    recorder = Recorder(scenario, times, solution.values, keep, threads, rough)
    for piece in stepper.slices(run.t_end):
        if len(piece.values):
            recorder.add(piece.values, piece.alive, piece.extinct)
        reporter.stop_if_cancelled()
        if reporter.is_due():
            so_far = replace(recorder.ensemble(stepper.dt), warnings=warnings)
            reporter.report(Progress("Simulating", piece.fraction, so_far))

    notes = (*stepper.notes(), *stepper.parameter_paths.notes())
    if scenario.regimes:
        notes += ("The deterministic curve does not switch: it uses each parameter's average over the regimes.",)
    surveys = (surveyed, *(one for one in earlier if one is not surveyed))[:SURVEYS_IN_A_DRAG]
    ensemble = replace(
        recorder.ensemble(stepper.dt),
        late_mean=stepper.late_mean(),
        awaited=stepper.awaited(),
        negative=stepper.negative,
        fastest_rates=stepper.fastest_rates,
        notes=notes,
        surveys=surveys if rough and not (run.individuals or stepper.warnings) else (),
    )
    warnings += tuple(events.overdrafts_in_paths(compiled.equations, stepper.overdrafts(), run))
    return replace(ensemble, warnings=(*warnings, *_path_warnings(compiled, ensemble, stepper.first_negative())))


def _path_warnings(compiled: CompiledScenario, ensemble: Ensemble, first_negative: Counter[str]) -> list[str]:
    paths, warnings = ensemble.scenario.run.paths, []
    if first_negative:
        (commonest, _), *others = first_negative.most_common(_COMPARTMENTS_NAMED)
        also = f" (others in {', '.join(x for x, _ in others)})" if others else ""
        place = f"{'most of them ' * bool(others)}first in {commonest}{also}"
        share = share_of_paths(first_negative.total(), paths)
        warnings.append(f"{share} went negative, {place}: {why_negative(compiled, commonest)}")
    if ensemble.dt and ensemble.extinct[-1] and (held := held_at_zero(compiled)):
        warnings.append(
            f"Noise does not vanish when {' or '.join(held)} is empty, so it was held back near zero, and the chance "
            "of dying out early may be too low. Simulate individuals to measure that chance."
        )
    if ensemble.diverged:
        advice = "Their last values distort the mean, so use the median."
        if ensemble.diverged > _FEW_DIVERGED * paths:
            advice = "Even the median then describes only the others, so shorten the run."
        warnings.append(
            f"{share_of_paths(ensemble.diverged, paths)} diverged (grew without limit) or became undefined, "
            f"and are left out from then on. {advice}"
        )
    return warnings


def _without_noise(compiled: CompiledScenario, times: np.ndarray, solution: Solution, keep: int) -> Ensemble:
    """Every path is the deterministic solution, so none is simulated."""
    scenario, values, half = compiled.scenario, solution.values, halfway_row(len(times))
    paths, extinct_below = scenario.run.paths, extinction_level(scenario)
    summary = np.repeat(values[:, :, None], len(STATISTICS), axis=2)
    summary[:, :, STATISTICS.index("sd")] *= 0  # It stays NaN where the solution is.
    summary[summary == 0] = 0.0  # Turns −0 into 0.
    infection = np.abs(values[:, compiled.native.infected[: values.shape[1]]].sum(axis=1))
    compartments = values[:, : len(compiled.equations.compartments)]
    below_zero = np.argwhere(compartments < -NEGATIVE_SHARE * np.nanmax(np.abs(compartments), axis=0))
    warnings, goes_negative = solution.warnings, len(below_zero) > 0 or solution.is_overdrawn
    if goes_negative and not solution.is_overdrawn:
        first = compiled.columns[below_zero[0, 1]]
        warnings += (f"{first} goes negative: {why_negative(compiled, first)}",)

    def for_each_path(state: np.ndarray) -> np.ndarray:
        return np.broadcast_to(state[:, None], (len(state), paths))

    return Ensemble(
        scenario=scenario,
        columns=(*scenario.equations.reported, *scenario.counted),
        times=times,
        filled=len(times),
        dt=None,
        deterministic=values,
        summary=summary,
        samples=np.broadcast_to(values[:, :, None], (*values.shape, keep)),
        sample_regimes=None,
        alive=np.where(np.isfinite(values[:, 0]), paths, 0),
        extinct=np.where(
            (infection < extinct_below) & ~lags.still_to_come(compiled, times, values, extinct_below), paths, 0
        ),
        extinct_below=extinct_below,
        halfway=for_each_path(values[half]),
        final=for_each_path(values[-1]),
        late_mean=for_each_path(values[half + 1 :].mean(axis=0)),
        negative=paths if goes_negative else 0,
        warnings=warnings,
        notes=("There is no noise, so every path is the deterministic solution.",),
    )
