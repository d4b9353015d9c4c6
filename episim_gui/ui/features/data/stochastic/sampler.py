"""Times and runs the fit with noise, and keeps its result in the document."""

from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Signal

from episim_gui.model.errors import InputError
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.results import SamplerProgress, Timing
from episim_gui.studies.inference.saving import basis, is_applied, is_current, stored
from episim_gui.ui.features.data.result_page import STOPPED
from episim_gui.ui.features.data.stochastic import sampling_process
from episim_gui.ui.features.data.stochastic.choice import is_stochastic, sources_of_chance
from episim_gui.ui.features.data.stochastic.figures.shapes import Shape, unfinished_shapes
from episim_gui.ui.state.derived import Derived
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Job, Ticket

_QUIET_MS = 400  # Timing a fit takes a second or two, so it waits until the edits pause.


@dataclass(frozen=True)
class Question:
    """A scenario as the input of a `Derived`, compared only by the parts of it that matter."""

    matters: object
    scenario: Scenario = field(compare=False)


def _posed(scenario: Scenario) -> Question | None:
    return Question((basis(scenario), data_of(scenario).plan.particles), scenario) if is_stochastic(scenario) else None


def _timing(question: Question, ticket: Ticket) -> Timing:
    from episim_gui.studies.inference.posterior import timing

    return timing(question.scenario, cancelled=ticket.cancelled)


def _sample(scenario: Scenario, ticket: Ticket) -> Posterior:
    def tell(status: SamplerProgress) -> None:
        ticket.progress((status, unfinished_shapes(scenario, status.draws)))

    return sampling_process.sample(scenario, tell, ticket.cancelled)


class Sampler(QObject):
    """A posterior may have taken hours, so it enters the document at once, where it is saved and recovered."""

    changed = Signal()
    finished = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.fit: Posterior | None = None  # Never one that is out of date.
        self.outdated = False
        self.status: SamplerProgress | None = None
        self.moving: list[Shape] = []  # The draws so far, while a fit runs.
        self.asking = False  # The fit would take long, and waits for `start(agreed=True)`.
        self.problem = ""
        self._asked: Question | None = None
        self._waiting = False  # For the expected time.
        self._timing: Derived[Question, Timing] = Derived(_timing, self)
        self._sampling = Job(self)
        self._timing.answered.connect(self._timed)
        self._sampling.progressed.connect(self._progressed)
        self._sampling.finished.connect(self._sampled)
        self._sampling.failed.connect(self._refused)
        self._sampling.busy_changed.connect(self.changed)
        document.changed.connect(self._notice_edit)

    @property
    def running(self) -> bool:
        return self._waiting or self._sampling.busy

    @property
    def timing(self) -> Timing | None:
        """How long a fit is expected to take, once that is known."""
        return self._timing.current

    @property
    def is_timing(self) -> bool:
        return self._timing.busy

    @property
    def is_applied(self) -> bool:
        return self.fit is not None and is_applied(self.fit, self._document.scenario)

    def start(self, *, agreed: bool = False) -> None:
        self.cancel()
        self._asked, self.problem, self.status, self.moving = _posed(self._document.scenario), "", None, []
        if self._asked and agreed:
            self._begin(self._asked.scenario)
        elif self._asked:
            self._waiting = True
            self._timing.request(self._asked)
            self._timed()

    def cancel(self) -> None:
        self._waiting = self.asking = False
        self._sampling.cancel()
        self.changed.emit()

    def catch_up(self) -> None:
        """Call it before reading `fit`, `outdated` or `timing`."""
        scenario = self._document.scenario
        kept = data_of(scenario).posterior if is_stochastic(scenario) else None
        self.fit = kept if kept and is_current(kept, scenario) else None
        self.outdated = kept is not None and self.fit is None
        if self.running or self.asking:
            return
        question = None if self.fit else _posed(scenario)
        if question and sources_of_chance(scenario):
            self._timing.request(question, delay_ms=_QUIET_MS)
        else:
            self._timing.clear()

    def _timed(self, *_: object) -> None:
        if self._waiting and self._asked and not (self._timing.busy or self._timing.outdated):
            self._waiting, self.problem = False, self._timing.problem
            self.asking = self.timing is not None and self.timing.is_long
            if not (self.problem or self.asking):
                self._begin(self._asked.scenario)
        self.changed.emit()

    def _begin(self, scenario: Scenario) -> None:
        self._sampling.start(lambda ticket: _sample(scenario, ticket))

    def _notice_edit(self) -> None:
        self.problem = ""
        if (self.running or self.asking) and _posed(self._document.scenario) != self._asked:
            self.problem = STOPPED if self.running else ""
            self.cancel()

    def _progressed(self, news: tuple[SamplerProgress, list[Shape]]) -> None:
        self.status, self.moving = news
        self.changed.emit()

    def _sampled(self, posterior: Posterior) -> None:
        self._document.edit("Fit with noise", stored(self._document.scenario, posterior))
        self.finished.emit()

    def _refused(self, error: InputError) -> None:
        self.problem = str(error)
        self.changed.emit()
