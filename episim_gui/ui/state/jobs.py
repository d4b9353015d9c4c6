"""Work off the GUI thread. A result that must follow changing inputs is a `Derived`, which builds on this."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from episim_gui.engine.first_use.background import stop_waiting_when
from episim_gui.imports import take_turns_at_importing
from episim_gui.model.errors import Cancelled, InputError
from episim_gui.ui.state.right_of_way import give_way

THREAD_NAME = "episim-job"
LINGER_SECONDS = 0.1  # A thread waits for more work, since starting one takes half a millisecond of each move.


@dataclass(eq=False)
class Ticket:
    """What the work gets: pass `cancelled` and `progress` on to the engine."""

    post: Callable[["Ticket", str, object], None]
    stop: threading.Event = field(default_factory=threading.Event)

    def cancelled(self) -> bool:
        return self.stop.is_set()

    def progress(self, update: object) -> None:
        self.post(self, "progress", update)

    def partial(self, value: object) -> None:
        """Offers an early version of the result, which a `Derived` takes as its value meanwhile."""
        self.post(self, "partial", value)


Work = Callable[[Ticket], Any]


class Job(QObject):
    """Runs one piece of work at a time, on a thread that ends soon after the work does.

    Signals arrive on the GUI thread, and never from work that was cancelled or replaced. `failed` carries
    an InputError; any other exception is a fault of ours and is raised on the GUI thread. The work must not
    touch a widget. Give the job a parent inside the window, which stops every job when it closes.
    """

    finished = Signal(object)
    progressed = Signal(object)
    failed = Signal(object)
    busy_changed = Signal(bool)
    _posted = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._lock = threading.Condition()
        self._waiting: tuple[Ticket, Work] | None = None
        self._wanted: list[Ticket] = []
        self._undelivered: dict[tuple[Ticket, str], object] = {}
        self._thread: threading.Thread | None = None
        self._working = self._lingers = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._wanted)

    @property
    def queued(self) -> bool:
        """The newest work is waiting for earlier work, which it did not interrupt."""
        return len(self._wanted) > 1

    def start(self, work: Work, *, interrupt: bool = True) -> None:
        """Replaces any work that is waiting, and cancels the work under way.

        Without `interrupt` the work under way finishes and is delivered first, so that a stream of
        requests, as from a drag, still gives results.
        """
        was_busy, ticket = self.busy, Ticket(self._post)
        with self._lock:
            skipped = [self._waiting[0]] if self._waiting else []
            self._drop(list(self._wanted) if interrupt else skipped)
            self._wanted.append(ticket)
            self._waiting = (ticket, work)
            idle, self._working, self._lingers = not self._working, True, True
            self._lock.notify()
        if idle:
            self._thread = threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True)
            self._thread.start()
        if not was_busy:
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        was_busy = self.busy
        with self._lock:
            self._drop(list(self._wanted))
            self._waiting = None
        if was_busy:
            self.busy_changed.emit(False)

    def close(self, timeout: float = 5.0) -> bool:
        """Cancels and waits for the thread. False if it is in a call that cannot be cut short, like compiling."""
        self.cancel()
        return self.wait(timeout)

    def wait(self, timeout: float | None = None) -> bool:
        """Blocks until the thread has ended, and says whether it has."""
        with self._lock:
            self._lingers = False
            self._lock.notify()
        if self._thread:
            self._thread.join(timeout)
        return not (self._thread and self._thread.is_alive())

    def _drop(self, tickets: list[Ticket]) -> None:
        for ticket in tickets:
            ticket.stop.set()
            self._wanted.remove(ticket)

    def _serve(self) -> None:
        take_turns_at_importing()
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._waiting or not self._lingers, LINGER_SECONDS)
                request, self._waiting = self._waiting, None
                if request is None:
                    self._working = False
                    return
            ticket, work = request
            stop_waiting_when(ticket.cancelled)
            give_way()
            try:
                self._post(ticket, "result", work(ticket))
            except Exception as error:
                self._post(ticket, "error", error)

    def _post(self, ticket: Ticket, kind: str, content: object) -> None:
        with self._lock:
            if ticket.cancelled():
                return
            self._undelivered[ticket, kind] = content  # Progress that was not read yet is overwritten.
        self._posted.emit()

    def _deliver(self) -> None:
        with self._lock:
            messages, self._undelivered = self._undelivered, {}
        for (ticket, kind), content in messages.items():
            if ticket not in self._wanted:
                continue
            if kind in ("result", "error"):
                self._finish(ticket, kind, content)
            elif (ticket, "result") not in messages:
                self.progressed.emit(content)

    def _finish(self, ticket: Ticket, kind: str, content: object) -> None:
        self._wanted.remove(ticket)
        if kind == "result":
            self.finished.emit(content)
        elif isinstance(content, InputError):
            self.failed.emit(content)
        if not self.busy:
            self.busy_changed.emit(False)
        if kind == "error" and isinstance(content, Exception) and not isinstance(content, InputError | Cancelled):
            raise content
