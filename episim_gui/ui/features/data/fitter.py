"""Keeps the fit view's curves up to date, and runs the fit, both off the GUI thread."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from episim_gui.model.errors import InputError
from episim_gui.model.observations import Fit
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.comparison import Fitted
from episim_gui.studies.fitting.unknowns import basis, estimated, is_applied, is_current
from episim_gui.ui.features.data.result_page import STOPPED
from episim_gui.ui.features.data.stochastic.choice import is_stochastic
from episim_gui.ui.state.derived import Answer, Derived
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Job, Ticket

if TYPE_CHECKING:
    from episim_gui.studies.fitting.curves import Curve
    from episim_gui.studies.fitting.fit import FitProgress

_MOST_KEPT = 20


@dataclass(frozen=True, eq=False)
class Drawing:
    scenario: Scenario
    fit: Fit | None
    present: "list[Curve]"  # At the form's values.
    fitted: "list[Curve]"  # Empty without a fit.


def _subject(scenario: Scenario) -> object:
    """Once this changes, an earlier fit or curve is of something else, not merely out of date."""
    return scenario.model, scenario.observations and [series.name for series in scenario.observations.series]


def _curves(scenario: Scenario, values: Mapping[str, float], fit: Fit | None, ticket: Ticket) -> "list[Curve]":
    from episim_gui.studies.fitting.curves import curves

    return curves(scenario, values, fit, ticket.cancelled)


def _drawing(inputs: tuple[Scenario, Fit | None], ticket: Ticket) -> Drawing:
    scenario, fit = inputs
    fitted = _curves(scenario, estimated(fit), fit, ticket) if fit else []
    return Drawing(scenario, fit, _curves(scenario, {}, None, ticket), fitted)


def _fit(scenario: Scenario, ticket: Ticket) -> Fit:
    from episim_gui.studies.fitting.fit import fit

    def tell(status: "FitProgress") -> None:
        try:
            ticket.progress((status, _curves(scenario, status.values, None, ticket)))
        except InputError:  # The model refuses the starting values; later ones may do.
            ticket.progress((status, []))

    return fit(scenario, progress=tell, cancelled=ticket.cancelled)


class Fitter(QObject):
    """A finished fit waits here until it is applied; only then is it part of the document."""

    changed = Signal()
    finished = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.fit: Fit | None = None  # Never one that is out of date.
        self.outdated = False  # There was a fit, and something that it depended on has changed.
        self.status: FitProgress | None = None
        self.moving: list[Curve] = []  # The best so far, while a fit runs.
        self.problem = ""
        self.made: list[Fitted] = []  # The latest fits, of any model, the newest first.
        self._asked = document.scenario  # What the last fit was started on.
        self._basis = ""
        self._drawing = Derived(_drawing, self)
        self._fitting = Job(self)  # A fit starts when the user asks for it, not when its inputs change.
        self._fitting.progressed.connect(self._progressed)
        self._fitting.finished.connect(self._fitted)
        self._fitting.failed.connect(self._refused)
        self._fitting.busy_changed.connect(self.changed)
        self._drawing.answered.connect(self._drawn)
        document.changed.connect(self._notice_edit)

    @property
    def drawing(self) -> Drawing | None:
        """During a drag it may be a moment behind the form."""
        return self._drawing.value

    @property
    def running(self) -> bool:
        return self._fitting.busy

    @property
    def busy(self) -> bool:
        return self.running or self._drawing.busy

    @property
    def is_applied(self) -> bool:
        return self.fit is not None and is_applied(self.fit, self._document.scenario)

    def start(self) -> None:
        scenario = self._asked = self._document.scenario
        self._basis = basis(scenario) if scenario.observations else ""
        self.problem, self.status, self.moving = "", None, []
        self._fitting.start(lambda ticket: _fit(scenario, ticket))

    def cancel(self) -> None:
        self._fitting.cancel()

    def catch_up(self) -> None:
        """Call it before reading `fit`, `outdated` or `drawing`. A hidden view does not, and so costs nothing."""
        scenario = self._document.scenario
        data = scenario.observations
        requested = self._drawing.wanted
        if requested and _subject(requested[0]) != _subject(scenario):
            self._drawing.clear()
        known = [one.fit for one in self.made if _subject(one.scenario) == _subject(scenario)]
        known += [data.fit] if data and data.fit else []
        known = [] if is_stochastic(scenario) else known
        present = basis(scenario) if known else ""
        self.fit = next((fit for fit in known if fit.basis == present and is_current(fit, scenario)), None)
        if self.fit and not any(one.fit is self.fit for one in self.made):  # It came with the scenario.
            self._keep(Fitted(scenario, self.fit))
        self.outdated = bool(known) and self.fit is None
        if data is not None:
            self._drawing.request((scenario, self.fit), stream=self._document.dragging)

    def _notice_edit(self) -> None:
        scenario, self.problem = self._document.scenario, ""
        if self.running and (
            scenario.observations is None or is_stochastic(scenario) or basis(scenario) != self._basis
        ):
            self.problem = STOPPED
            self.cancel()

    def _progressed(self, news: "tuple[FitProgress, list[Curve]]") -> None:
        self.status, self.moving = news
        self.changed.emit()

    def _fitted(self, fit: Fit) -> None:
        self._keep(Fitted(self._asked, fit))
        self.finished.emit()

    def _keep(self, new: Fitted) -> None:
        self.made = [new, *(one for one in self.made if one.fit.basis != new.fit.basis)][:_MOST_KEPT]

    def _drawn(self, answer: Answer[tuple[Scenario, Fit | None], Drawing]) -> None:
        if answer.error:
            self.problem = str(answer.error)
        self.changed.emit()

    def _refused(self, error: InputError) -> None:
        self.problem = str(error)
        self.changed.emit()
