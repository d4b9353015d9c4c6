"""The latest results, which always belong to the document's model."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from episim_gui.engine.results import Ensemble
from episim_gui.studies.runs.checks import Agreement
from episim_gui.theory.report.contents import Report
from episim_gui.ui.state.events import Event

Topic = Literal["ensemble", "upcoming", "final", "report", "agreement", "cursor", "activity", "problem"]


@dataclass(frozen=True)
class Activity:
    message: str
    fraction: float | None = None


class Results:
    """Read the attributes; change them through `update`.

    While a run is under way, `ensemble` may be small, partly filled, or from before the last
    edit: take its values from `ensemble.scenario`, not from the document.
    """

    def __init__(self) -> None:
        self.ensemble: Ensemble | None = None
        self.upcoming: Ensemble | None = None  # In a drag, the next ensemble, while it waits for its report.
        self.final = False  # The ensemble is complete, full-size, and of the document's scenario.
        self.report: Report | None = None
        self.agreement: Agreement | None = None  # Only of a final ensemble.
        self.cursor: float | None = None  # The time that Play has reached; None shows the whole run.
        self.activity: Activity | None = None  # None when no simulation is under way.
        self.problem = ""  # Why the run failed or stopped; `ensemble` is then the last good one.
        self._events: defaultdict[str, Event] = defaultdict(Event)

    @property
    def busy(self) -> bool:
        return self.activity is not None

    @property
    def row(self) -> int:
        """The ensemble's output time at the cursor; without a cursor, the last one that is filled."""
        if self.ensemble is None:
            return 0
        last = max(self.ensemble.filled - 1, 0)
        return last if self.cursor is None else min(last, int(abs(self.ensemble.times - self.cursor).argmin()))

    def subscribe(self, listener: Callable[[], object], *topics: Topic) -> None:
        for topic in topics:
            self._events[topic].connect(listener)

    def update(self, **changes: object) -> None:
        """Sets them all before telling anyone, and tells only of those that differ."""
        changed = [topic for topic, value in changes.items() if _differs(getattr(self, topic), value)]
        vars(self).update(changes)
        for topic in changed:
            self._events[topic].emit()


def _differs(old: object, new: object) -> bool:
    return old != new if isinstance(new, str | float | Activity) else old is not new
