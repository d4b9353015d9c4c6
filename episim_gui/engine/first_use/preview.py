"""A small run of a scenario that needs no compiled code, to show until the engine is ready."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np
import numpy.ma
import numpy.random  # numpy imports these two on first use, perhaps behind a long import on another thread.

from episim_gui.engine.compiled_scenario import Anchors, CompiledScenario, compile_scenario
from episim_gui.engine.extensions.events import timetable
from episim_gui.engine.extensions.lags import still_to_come
from episim_gui.engine.first_use.paths import Paths, TooSlow
from episim_gui.engine.properties import is_deterministic
from episim_gui.engine.results import Ensemble, IsCancelled, extinction_level, halfway_row, summary_by_sorting
from episim_gui.engine.time_grid import snapped
from episim_gui.model.errors import Cancelled
from episim_gui.model.scenario import Scenario
from episim_gui.pauses import pause_others

PATHS = 128  # At most.
STEPS, ROUGH_STEPS = 250, 100  # The fewest steps in a run, and the most output times after t = 0.
_PAUSE = 0.05  # Seconds, for other work. It lasts to the next output time, and after the last until that is painted.
_SHOW_EVERY = 0.2  # Seconds. A slow preview is shown as far as it has got.


@np.errstate(all="ignore")
def preview(
    scenario: Scenario,
    anchors: Anchors,
    cancelled: IsCancelled = lambda: False,
    show: Callable[[Ensemble], None] | None = None,
    *,
    rough: bool = False,
) -> Ensemble | None:
    """As much as it can follow truly in about a second, so it may be incomplete. None if that is nothing.

    A `rough` one has fewer output times, and longer steps where its error control allows them. Nothing else
    is on the screen for these values yet, so it goes ahead of other work.
    """
    run, steps = scenario.run, ROUGH_STEPS if rough else STEPS
    scenario = scenario.with_run(paths=min(run.paths, PATHS), points=min(run.points, steps + 1))
    pause_others(_PAUSE * rough)
    compiled, times = compile_scenario(scenario, anchors), np.linspace(0, run.t_end, scenario.run.points)
    paths, shown = Paths(compiled, scenario.run.paths, steps), perf_counter()
    values = np.full((len(times), len(compiled.columns), len(paths.regimes)), np.nan)
    regimes = np.zeros((len(times), len(paths.regimes)), np.int8)
    filled = 0
    # numpy raises ValueError for the Poisson number of a path that has exploded.
    with contextlib.suppress(TooSlow, ValueError):
        for row in _outputs(compiled, paths, times, cancelled):
            values[row], regimes[row] = paths.columns(), paths.regimes
            if not np.isfinite(values[row, :, 0]).all():
                break
            filled = row + 1
            pause_others(_PAUSE * rough)
            if show and row and perf_counter() - shown > _SHOW_EVERY:
                show(_summarised(compiled, paths, times, filled, values.copy(), regimes))
                shown = perf_counter()
    values[filled:] = np.nan
    return _summarised(compiled, paths, times, filled, values, regimes) if filled > 1 else None


def _outputs(compiled: CompiledScenario, paths: Paths, times: np.ndarray, cancelled: IsCancelled) -> Iterator[int]:
    """Takes the paths to each output time in turn, and gives its row."""
    rows, pulses = {time: row for row, time in enumerate(times.tolist())}, defaultdict(list)
    schedule = timetable(compiled, times[-1])
    for time, event in zip(snapped(schedule.times, times).tolist(), schedule.events.tolist(), strict=True):
        pulses[time].append(event - len(compiled.equations.jumps))
    for stop in sorted({*rows, *pulses, *compiled.stops(times[-1]).tolist()}):
        if cancelled():
            raise Cancelled
        paths.advance_to(stop)
        for index in pulses.get(stop, ()):
            paths.pulse(index)
        if stop in rows:
            yield rows[stop]


def _summarised(
    compiled: CompiledScenario, paths: Paths, times: np.ndarray, filled: int, values: np.ndarray, regimes: np.ndarray
) -> Ensemble:
    """`values` is (time, column, path), and path 0 is the deterministic one."""
    scenario, half, complete = compiled.scenario, halfway_row(len(times)), filled == len(times)
    is_alive = np.logical_and.accumulate(np.isfinite(values[:, :, 1:]).all(axis=1, keepdims=True))
    samples, alive = np.where(is_alive, values[:, :, 1:], np.nan), is_alive.sum(axis=2).ravel()
    infection = samples[:, np.isin(compiled.columns, compiled.equations.infected)].sum(axis=1)
    level = extinction_level(scenario)
    awaited = np.zeros(infection.shape, bool)
    for path in range(scenario.run.paths) if compiled.equations.lags else ():
        awaited[:, path] = still_to_come(compiled, times, samples[:, :, path], level)
    return Ensemble(
        scenario=scenario,
        columns=(*compiled.equations.reported, *scenario.counted),
        times=times,
        filled=filled,
        dt=None if scenario.run.individuals or is_deterministic(compiled) else paths.time / paths.steps,
        deterministic=values[:, :, 0],
        summary=summary_by_sorting(samples, alive),
        samples=samples,
        sample_regimes=regimes[:, 1:] if scenario.regimes else None,
        alive=alive,
        extinct=((np.abs(infection) < level) & ~awaited).sum(axis=1),
        extinct_below=level,
        halfway=samples[half] if complete else None,
        final=samples[-1] if complete else None,
        late_mean=samples[half + 1 :].mean(axis=0) if complete else None,
        is_preview=True,
        awaited=awaited[-1] if complete else None,
    )
