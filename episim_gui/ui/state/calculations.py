"""The slow work behind the results. It runs on worker threads, and imports numba and scipy only there."""

import threading
from dataclasses import dataclass, field
from time import perf_counter
from typing import Literal

from episim_gui.engine.pool import thread_count
from episim_gui.engine.results import Ensemble
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.checks import Agreement
from episim_gui.studies.runs.first_use import simulate_or_preview
from episim_gui.theory.report.contents import Report
from episim_gui.ui.state.derived import Same
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.theory_process import TheoryProcess

PREVIEW_PATHS = 256
# The engine's blocks have 128 paths. In a drag a second block is free only with a processor to spare beside theory's.
DRAG_PATHS = PREVIEW_PATHS if thread_count(None) > 2 else 128
FEWEST_DRAG_PATHS = 16
DRAG_SECONDS = 0.1  # The longest that a drag's run of individuals should take.
DRAG_POINTS = 126  # Every fourth of the usual output times: about one to five pixels.

# A preview has few paths. A rough one, for a drag, has few output times too.
Detail = Literal["rough", "preview", "full"]

_theory_process = TheoryProcess()


@dataclass(frozen=True)
class Request:
    """Compared by the edit's number, because the scenario changes without an edit when a run records its step."""

    edit: int
    detail: Detail
    scenario: Scenario = field(compare=False)
    in_drag: bool = field(default=False, compare=False)
    near: Ensemble | None = field(default=None, compare=False)  # In a drag, the run of an earlier position.
    handed_on: threading.Event = field(default_factory=threading.Event, compare=False)  # To the theory's process.


class Simulator:
    """Makes the window's runs, one at a time.

    A path of individuals may take a thousand times as long as another model's, so a drag gets as many as it has time
    for. Continuous paths come in whole blocks, and fewer would save nothing.
    """

    def __init__(self) -> None:
        self._affordable = DRAG_PATHS

    def ensemble_for(self, request: Request, ticket: Ticket) -> Ensemble:
        scenario, rough = request.scenario, request.detail == "rough"
        run = scenario.run
        if rough:
            paths = self._affordable if run.individuals else DRAG_PATHS
            scenario = scenario.with_run(paths=min(run.paths, paths), points=min(run.points, DRAG_POINTS))
        elif request.detail == "preview":
            scenario = scenario.with_run(paths=min(run.paths, PREVIEW_PATHS))
        begun = perf_counter()
        ensemble = simulate_or_preview(
            scenario, rough=rough, near=request.near, progress=ticket.progress, cancelled=ticket.cancelled
        )
        if run.individuals and not ensemble.is_preview:
            self._learn((perf_counter() - begun) / scenario.run.paths)
        return ensemble

    def _learn(self, seconds_per_path: float) -> None:
        """The number changes only by a factor of two or more, or the bands would shiver."""
        while self._affordable > FEWEST_DRAG_PATHS and self._affordable * seconds_per_path > DRAG_SECONDS:
            self._affordable //= 2
        while self._affordable < DRAG_PATHS and self._affordable * seconds_per_path < DRAG_SECONDS / 4:
            self._affordable *= 2


def report_for(request: Request, ticket: Ticket) -> Report:
    if request.detail == "full":
        report = report_on(request.scenario, ticket)
        _theory_process.prepare(request.scenario)  # The window now has time to spare, and a drag may follow.
        return report
    elsewhere = _theory_process.quick_report(request.scenario, request.handed_on) if request.in_drag else None
    request.handed_on.set()
    return elsewhere or report_on(request.scenario, ticket, quick=True)


def report_on(scenario: Scenario, ticket: Ticket, *, quick: bool = False) -> Report:
    from episim_gui.theory.report.thresholds import thresholds

    try:
        return thresholds(scenario, quick=quick, cancelled=ticket.cancelled)
    except InputError as error:
        return failed_report(scenario, error)


def failed_report(scenario: Scenario, error: InputError | None) -> Report:
    """A report with no figures, which gives the reason."""
    return Report(scenario, "unknown", str(error), None, None, None)


def agreement_of(inputs: tuple[Same[Report], Ensemble], ticket: Ticket) -> Agreement:
    from episim_gui.studies.runs.agreement import compare

    report, ensemble = inputs
    return compare(report.item, ensemble)
