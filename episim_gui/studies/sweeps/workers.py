"""Who works on a sweep's cells: threads here, or a Dask cluster in `cluster`."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from episim_gui.engine.first_use.background import stop_waiting_when
from episim_gui.engine.results import IsCancelled
from episim_gui.imports import take_turns_at_importing
from episim_gui.model.errors import Cancelled, InputError

Task = Callable[..., Any]  # Takes an item, and `threads` and `cancelled` by name. It must be picklable.
Deliver = Callable[[int, Any], None]  # Gets an item's index and its result.
_CANCEL_SECONDS = 2.0  # Seconds to wait for cancelled work, which a compilation cannot heed.
_POLL_SECONDS = 0.03


class WorkersFailed(InputError):
    """The work cannot go on, but what was delivered is sound."""


class Items(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> Any: ...


class Workers(Protocol):
    def run(self, task: Task, items: Items, deliver: Deliver) -> None:
        """Starts the items in order, and calls `deliver` on this thread as each ends."""


@dataclass(frozen=True)
class Threads:
    count: int = 1
    cancelled: IsCancelled | None = None

    def run(self, task: Task, items: Items, deliver: Deliver) -> None:
        take_turns_at_importing()
        stop, waiting = threading.Event(), iter(range(len(items)))
        results: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        running = max(min(self.count, len(items)), 1)

        def work() -> None:
            stop_waiting_when(stop.is_set)
            while not stop.is_set() and (index := next(waiting, None)) is not None:
                try:
                    results.put((index, task(items[index], threads=self.count // running, cancelled=stop.is_set)))
                except BaseException as error:
                    results.put((index, error))

        threads = [threading.Thread(target=work, name="episim-sweep", daemon=True) for _ in range(running)]
        try:
            for thread in threads:
                thread.start()
            for _ in range(len(items)):
                deliver(*self._next(results))
        finally:
            stop.set()
            deadline = time.monotonic() + _CANCEL_SECONDS
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))

    def _next(self, results: "queue.SimpleQueue[tuple[int, Any]]") -> tuple[int, Any]:
        """Waits in short turns, so that a cancel and, on Windows, Ctrl-C get through."""
        while not (self.cancelled and self.cancelled()):
            try:
                index, result = results.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(result, BaseException):
                raise result
            return index, result
        raise Cancelled
