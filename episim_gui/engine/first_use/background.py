"""Has another process compile whatever machine code this one lacks. `native.compiler` asks through `obtain`.

The code comes back through the cache or, where that cannot be written, through the pipe. Whatever goes wrong,
the thread that needs the code is in the end told to go on, and then compiles it itself.
"""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from episim_gui.imports import take_turns_at_importing
from episim_gui.model.errors import Cancelled
from episim_gui.processes import OtherProcess
from episim_gui.storage import cache_folder

Task = Callable[[], object]  # It is pickled, and run for the sake of what it compiles.

IDLE_SECONDS = 60.0  # Then the process ends, to free its memory. The next order starts another.
_POLL_SECONDS = 0.02

unsaved: dict[str, bytes] = {}  # What the cache could not take, by the name of its file.
engine_was_cold = threading.Event()  # More than a model's kernel had to be compiled.
_process: "CompilingProcess | None" = None
_turn: "_Turn | None" = None  # Only in the other process.
_tried: set[str] = set()  # There: the files that it has set out to compile.
_rehearsal: contextvars.ContextVar[Task | None] = contextvars.ContextVar("rehearsal", default=None)
_cancelled: contextvars.ContextVar[Callable[[], bool]] = contextvars.ContextVar("cancelled", default=lambda: False)


class NotCompiled(Exception):
    """Machine code is missing, and has been ordered. Try again when `ready` is set."""

    def __init__(self, ready: threading.Event) -> None:
        super().__init__()
        self.ready = ready


@contextlib.contextmanager
def compiling_elsewhere(later: Iterable[Task] = ()) -> Iterator[None]:
    """Nothing starts until some code is missing. If it is the engine's, `later` fills the time between orders."""
    global _process
    _process = process = CompilingProcess(later)
    try:
        yield
    finally:
        _process = None
        process.close()


@contextlib.contextmanager
def without_waiting(rehearsal: Task) -> Iterator[None]:
    """Missing code raises NotCompiled. `rehearsal` is a small version of the work, which compiles all that it needs."""
    token = _rehearsal.set(rehearsal)
    try:
        if _process and _process.began_with_nothing:
            obtain("anything", int)  # The work would import numba, which is slow, only to find out the same.
        yield
    finally:
        _rehearsal.reset(token)


def stop_waiting_when(cancelled: Callable[[], bool]) -> None:
    """From now on this thread, and the pool's work for it, raise Cancelled rather than go on waiting for code."""
    _cancelled.set(cancelled)


def wait_for(ready: threading.Event, cancelled: Callable[[], bool]) -> None:
    while not ready.wait(_POLL_SECONDS):
        if cancelled():
            raise Cancelled


def obtain(name: str, task: Task) -> None:
    """Waits until the other process, if there is one, has tried the task that makes this file of the cache."""
    if _turn:
        _turn.take(name)
    elif process := _process:
        rehearsal = _rehearsal.get()
        ready, is_new = process.order(name, task, rehearsal)
        if rehearsal and (is_new or not ready.is_set()):
            raise NotCompiled(ready)
        wait_for(ready, _cancelled.get())


@dataclass(eq=False)
class _Order:
    tasks: list[Task]
    ready: threading.Event = field(default_factory=threading.Event)


class CompilingProcess:
    """Compiles one function at a time, each for the order that is then most wanted.

    That is the last to come with a rehearsal, since its run is on the screen, and then whichever was last asked for.
    """

    def __init__(self, later: Iterable[Task]) -> None:
        self._later = (_Order([task]) for task in later)
        self._orders: dict[str, _Order] = {}  # None is placed twice.
        self._waiting: list[_Order] = []  # Those not finished, from the least wanted to the most.
        self._on_screen: _Order | None = None
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._other: OtherProcess | None = None
        self._closed = self._is_cold = False
        self.began_with_nothing = not _has_machine_code()

    def order(self, name: str, task: Task, rehearsal: Task | None) -> tuple[threading.Event, bool]:
        """What is set when the order has been tried, and whether it was taken just now."""
        with self._changed:
            is_new = name not in self._orders and not self._closed
            order = self._orders.setdefault(name, _Order([task]))
            if self._closed:
                order.ready.set()
            elif not order.ready.is_set():
                if rehearsal:
                    order.tasks, self._on_screen = [task, rehearsal], order
                self._waiting = [*(other for other in self._waiting if other is not order), order]
                self._changed.notify()
                if self._thread is None:
                    self._thread = threading.Thread(target=self._serve, name="episim-compiling", daemon=True)
                    self._thread.start()
            return order.ready, is_new

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
            self._end_process()
            for order in self._orders.values():
                order.ready.set()

    def _serve(self) -> None:
        take_turns_at_importing()
        # Where one process cannot start, or has crashed, another would do no better.
        with contextlib.closing(self), contextlib.suppress(Exception):
            while order := self._next_order():
                known = {} if self._other else dict(unsaved)
                done = self._started_process().call(functools.partial(_compile, order.tasks, known))
                unsaved.update(done.unsaved)
                self._is_cold |= done.engine_was_cold
                if done.is_finished:
                    with self._changed:
                        self._waiting.remove(order)
                        order.ready.set()

    def _next_order(self) -> _Order | None:
        if self._is_cold and not (self._waiting or self._closed) and (order := next(self._later, None)):
            with self._changed:
                self._waiting.insert(0, order)
        with self._changed:
            while not self._changed.wait_for(lambda: self._waiting or self._closed, IDLE_SECONDS):
                self._end_process()
            if self._closed:
                return None
            return self._on_screen if self._on_screen in self._waiting else self._waiting[-1]

    def _started_process(self) -> OtherProcess:
        self._other = other = self._other or OtherProcess(low_priority=True)
        if self._closed:
            self._end_process()
        return other

    def _end_process(self) -> None:
        other, self._other = self._other, None
        if other:
            other.close()


def _has_machine_code() -> bool:
    """Whether the cache holds any, however old."""
    with contextlib.suppress(OSError):
        return any((cache_folder() / "kernels").glob("*.bin"))
    return False


class _Done(NamedTuple):
    unsaved: dict[str, bytes]
    engine_was_cold: bool
    is_finished: bool


class _Turn:
    """In the other process. A task may compile one function that was never tried, and is stopped at the next."""

    def __init__(self) -> None:
        self.wanted: set[str] = set()

    def take(self, name: str) -> None:
        if name not in _tried:
            self.wanted.add(name)
            if len(self.wanted) > 1:
                raise Cancelled
            _tried.add(name)


def _compile(tasks: list[Task], known: dict[str, bytes]) -> _Done:
    """In the other process. A task's error is left for the window to meet, where it can be shown."""
    global _turn
    unsaved.update(known)
    _turn, before = _Turn(), set(unsaved)
    for task in tasks:
        with contextlib.suppress(Exception):
            task()
    made = {name: code for name, code in unsaved.items() if name not in before}
    return _Done(made, engine_was_cold.is_set(), is_finished=len(_turn.wanted) <= 1)
