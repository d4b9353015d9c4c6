"""Runs a scenario for the window, with a preview for as long as another process is compiling what it needs."""

import functools
from collections.abc import Iterable, Iterator

from episim_gui.engine.first_use.background import NotCompiled, Task, wait_for, without_waiting
from episim_gui.engine.results import Ensemble, IsCancelled, OnProgress, Progress
from episim_gui.model.errors import Cancelled
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.simulation import anchors, simulate

COMPILING = "Compiling the engine for this model"
_INDIVIDUALS = 100  # In a rehearsal, for each unit of the model's scale.


def simulate_or_preview(
    scenario: Scenario, *, rough: bool, progress: OnProgress, cancelled: IsCancelled, near: Ensemble | None = None
) -> Ensemble:
    """The preview is the `partial` of the progress. It is the result only of a rough run, which must not wait."""
    previewed, stand_in = False, None
    while True:
        try:
            with without_waiting(functools.partial(rehearse, scenario)):
                return simulate(scenario, rough=rough, near=near, progress=progress, cancelled=cancelled)
        except NotCompiled as missing:
            ready = missing.ready
        if not previewed:
            previewed, stand_in = True, _best_preview(scenario, rough, progress, cancelled)
        if rough and stand_in:
            return stand_in
        progress(Progress(COMPILING, partial=stand_in))
        wait_for(ready, cancelled)


def _best_preview(scenario: Scenario, rough: bool, progress: OnProgress, cancelled: IsCancelled) -> Ensemble | None:
    """A rough one comes first, and is shown as it grows. Outside a drag, a finer one follows if that was whole."""
    from episim_gui.engine.first_use.preview import preview

    def show(partial: Ensemble | None) -> None:
        progress(Progress(COMPILING, partial=partial))

    show(None)
    first = preview(scenario, anchors, cancelled, show, rough=True)
    if rough or not (first and first.complete):
        return first
    show(first)
    finer = preview(scenario, anchors, cancelled)
    return finer if finer and finer.complete else first


def rehearse(scenario: Scenario) -> None:
    """Runs just enough of it to compile all that it needs."""

    def stop_once_recorded(progress: Progress) -> None:
        if progress.partial and progress.partial.filled:
            raise Cancelled

    simulate(scenario.with_run(paths=1), threads=1, rough=True, progress=stop_once_recorded)


def rehearsals(models: Iterable[Model]) -> Iterator[Task]:
    """Short tasks that between them compile the whole engine, and then these models' kernels."""
    presets = [Scenario.of(model, preset) for model in models for preset in model.presets]
    for scenario in presets[:1]:
        yield functools.partial(rehearse, scenario.with_run(individuals=_INDIVIDUALS))
    for scenario in [scenario for scenario in presets if scenario.equations.delays][-1:]:
        yield functools.partial(rehearse, scenario)
        yield functools.partial(_rehearse_theory, scenario)  # With a delay, the exponent is found by simulation.
    for scenario in presets:
        yield functools.partial(rehearse, scenario)


def _rehearse_theory(scenario: Scenario) -> None:
    from episim_gui.theory.report.thresholds import thresholds

    thresholds(scenario)
