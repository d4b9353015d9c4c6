"""The one way to keep a result up to date with inputs that change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from episim_gui.model.errors import Cancelled, InputError
from episim_gui.ui.state.jobs import Job, Ticket

Inputs = TypeVar("Inputs")
Value = TypeVar("Value")

FAULT = "The calculation failed through a fault in EpiSim, not in your values."


@dataclass(frozen=True, eq=False)
class Answer(Generic[Inputs, Value]):
    """A value, or the reason that there is none, with the inputs that it belongs to."""

    inputs: Inputs
    value: Value | None = None
    error: InputError | None = None
    complete: bool = True  # False for what the work passed to `ticket.partial`.


@dataclass(frozen=True, eq=False)
class Same(Generic[Value]):
    """Wraps an input that is too large to compare: it equals only a wrapper of the very same object."""

    item: Value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.item is self.item


class Derived(QObject, Generic[Inputs, Value]):
    """The result of `work(inputs, ticket)`, computed off the GUI thread for the newest inputs requested.

    Inputs are an immutable value, compared with `==`, that holds all that the work reads. Call `request`
    whenever they may have changed: equal inputs cost nothing. The work passes `ticket.cancelled` on to
    whatever is slow, and may report `ticket.partial(value)` and `ticket.progress(update)`. If it raises an
    InputError, that is its answer. Any other exception is answered with FAULT, and raised on the GUI thread.

    Signals come from the event loop, never from inside a method here, so a listener may call any of them.
    """

    answered = Signal(object)  # With the new `answer`.
    progressed = Signal(object, object)  # With the inputs being worked on, and the update.

    def __init__(self, work: Callable[[Inputs, Ticket], Value], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.wanted: Inputs | None = None  # The inputs last requested.
        self.answer: Answer[Inputs, Value] | None = None  # The last to arrive, perhaps for earlier inputs.
        self._work = work
        self._started = False  # Work on `wanted` is delayed, under way or finished.
        self._streaming = False
        self._job = Job(self)
        self._job.progressed.connect(self._take_news)
        self._job.finished.connect(self._take_result)
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._start)

    @property
    def current(self) -> Value | None:
        """The complete value for the inputs last requested, or None. It is never out of date."""
        answer = self.answer
        return answer.value if answer and answer.complete and answer.inputs == self.wanted else None

    @property
    def value(self) -> Value | None:
        """The last value to arrive. It may be partial or for earlier inputs: see `outdated`."""
        return self.answer.value if self.answer else None

    @property
    def problem(self) -> str:
        """Why the last answer has no value."""
        return str(self.answer.error) if self.answer and self.answer.error else ""

    @property
    def outdated(self) -> bool:
        """Nothing has arrived yet for the inputs last requested, not even a partial value."""
        return self.wanted is not None and (self.answer is None or self.answer.inputs != self.wanted)

    @property
    def busy(self) -> bool:
        """Another answer is on its way."""
        return self._job.busy or self._delay.isActive()

    @property
    def queued(self) -> bool:
        """The last request is waiting for an earlier one of its stream to finish."""
        return self._job.queued

    def request(self, inputs: Inputs, *, stream: bool = False, delay_ms: int = 0, hold: bool = False) -> bool:
        """Makes these the inputs that count, cancels work on others, and says whether new work was needed.

        With `stream`, as in a drag, work that was also requested with `stream` finishes first, so that
        answers keep coming. With `delay_ms`, the work starts once the inputs have stayed the same for that
        long, or at a request without. With `hold`, it waits for a request without: pass whether more urgent work is
        under way.
        """
        if inputs != self.wanted:
            self._started = False
        self.wanted = inputs
        if hold:
            self.pause()
        elif self._started and self._delay.isActive() and not delay_ms:
            self._start()
        if hold or self._started:
            return False
        if self.current is not None:  # The inputs came back before any other answer arrived.
            self.pause()
            self._started = True
            return False
        if delay_ms or not (stream and self._streaming):
            self.pause()
        self._started, self._streaming = True, stream
        if delay_ms:
            self._delay.start(delay_ms)
        else:
            self._start()
        return True

    def pause(self) -> None:
        """Cancels the work and keeps the answer. The next request starts it again, even with equal inputs."""
        if self.busy:
            self._started = False
            self._delay.stop()
            self._job.cancel()

    def clear(self) -> None:
        """Cancels the work, and forgets the inputs and the answer."""
        self.pause()
        self.wanted = self.answer = None

    def _start(self) -> None:
        self._delay.stop()
        work, inputs = self._work, self.wanted
        if inputs is not None:
            self._job.start(lambda ticket: _answer(work, inputs, ticket), interrupt=False)

    def _take_news(self, news: Answer[Inputs, Value] | tuple[Inputs, object]) -> None:
        if isinstance(news, Answer):
            self._take_result((news, None))
        else:
            self.progressed.emit(*news)

    def _take_result(self, result: tuple[Answer[Inputs, Value], Exception | None]) -> None:
        self.answer, fault = result
        self.answered.emit(self.answer)
        if fault:
            raise fault


def _answer(
    work: Callable[[Inputs, Ticket], Value], inputs: Inputs, ticket: Ticket
) -> tuple[Answer[Inputs, Value], Exception | None]:
    """Runs on the job's thread, and labels all that the work sends with its inputs. A fault comes second."""

    def post(_: Ticket, kind: str, content: Any) -> None:
        ticket.post(ticket, kind, Answer(inputs, content, complete=False) if kind == "partial" else (inputs, content))

    try:
        return Answer(inputs, work(inputs, Ticket(post, ticket.stop))), None
    except InputError as error:
        return Answer(inputs, error=error), None
    except Cancelled:
        raise
    except Exception as fault:
        return Answer(inputs, error=InputError(FAULT)), fault
