"""A small run of a scenario that needs no compiled code, to show until the engine is ready."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from episim_gui.engine.compiled_scenario import Anchors, CompiledScenario, compile_scenario
from episim_gui.engine.first_use.paths import Paths, TooSlow
from episim_gui.engine.properties import is_deterministic
from episim_gui.engine.recorder import extinction_level
from episim_gui.engine.results import QUANTILES, Ensemble, IsCancelled, halfway_row
from episim_gui.model.errors import Cancelled
from episim_gui.model.scenario import Scenario

PATHS, POINTS = 128, 251  # At most.


@np.errstate(all="ignore")
def preview(scenario: Scenario, anchors: Anchors, cancelled: IsCancelled | None = None) -> Ensemble | None:
    """None for a scenario that it cannot follow truly within about a second."""
    run, equations = scenario.run, scenario.equations
    if run.individuals and (equations.delays or equations.extensions):
        return None
    scenario = scenario.with_run(paths=min(run.paths, PATHS), points=min(run.points, POINTS))
    compiled = compile_scenario(scenario, anchors)
    times = np.linspace(0, run.t_end, scenario.run.points)
    try:
        paths = Paths(compiled, scenario.run.paths)
        values, regimes = _followed(compiled, paths, times, cancelled)
    except (TooSlow, ValueError):  # numpy draws no Poisson number for a path that has exploded.
        return None
    if not np.isfinite(values[:, :, 0]).all():
        return None
    mean_step = None if run.individuals or is_deterministic(compiled) else run.t_end / paths.steps
    return replace(_summarised(compiled, times, values, regimes), dt=mean_step)


def _followed(
    compiled: CompiledScenario, paths: Paths, times: np.ndarray, cancelled: IsCancelled | None
) -> tuple[np.ndarray, np.ndarray]:
    """(time, column, path) and (time, path). Path 0 is the deterministic one."""
    scenario, pulses = compiled.scenario, defaultdict(list)
    for index, pulse in enumerate(compiled.equations.pulses):
        for time in pulse.times(scenario.values, times[-1]).tolist():
            pulses[time].append(index)
    outputs, values, regimes = set(times.tolist()), [], []
    for stop in sorted({*outputs, *pulses, *compiled.stops(times[-1]).tolist()}):
        if cancelled and cancelled():
            raise Cancelled
        paths.advance_to(stop)
        for index in pulses.get(stop, ()):
            paths.pulse(index)
        if stop in outputs:
            values.append(paths.columns())
            regimes.append(paths.regimes.copy())
    return np.array(values), np.array(regimes)


def _summarised(compiled: CompiledScenario, times: np.ndarray, values: np.ndarray, regimes: np.ndarray) -> Ensemble:
    scenario, half = compiled.scenario, halfway_row(len(times))
    is_alive = np.logical_and.accumulate(np.isfinite(values[:, :, 1:]).all(axis=1, keepdims=True))
    samples, alive = np.where(is_alive, values[:, :, 1:], np.nan), is_alive.sum(axis=2, keepdims=True)
    mean = np.nansum(samples, axis=2, keepdims=True) / alive
    sd = np.sqrt(np.nansum((samples - mean) ** 2, axis=2, keepdims=True) / np.maximum(alive - 1, alive > 0))
    ordered, places = np.sort(samples), (alive - 1) * np.array(list(QUANTILES.values()))  # NaN sorts last.
    below, above = (np.take_along_axis(ordered, near(places).astype(int), 2) for near in (np.floor, np.ceil))
    infection = samples[:, np.isin(compiled.columns, compiled.equations.infected)].sum(axis=1)
    return Ensemble(
        scenario=scenario,
        columns=compiled.columns,
        times=times,
        filled=len(times),
        dt=None,
        deterministic=values[:, :, 0],
        summary=np.concatenate([mean, sd, below + places % 1 * (above - below)], axis=2),
        samples=samples,
        sample_regimes=regimes[:, 1:].astype(np.int8) if scenario.regimes else None,
        alive=alive.ravel(),
        extinct=(np.abs(infection) < extinction_level(scenario)).sum(axis=1),
        extinct_below=extinction_level(scenario),
        halfway=samples[half],
        final=samples[-1],
        late_mean=samples[half + 1 :].mean(axis=0),
        is_preview=True,
    )
