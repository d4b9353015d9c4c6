"""Long work on widgets, which only the GUI thread can do, in pieces between which the window responds."""

import time
from collections.abc import Iterator

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from episim_gui.ui.state.right_of_way import claim

TURN_SECONDS = 0.005


def unseen(widget: QWidget, work: Iterator[object]) -> Iterator[object]:
    """The widget keeps its picture until the work is done, and is painted in a turn of its own."""
    widget.setUpdatesEnabled(False)
    try:
        yield from work
        yield None
    finally:
        if isValid(widget):
            widget.setUpdatesEnabled(True)


class InTurns(QObject):
    """The work is a generator, which yields wherever it may be interrupted."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._work: Iterator[object] | None = None
        self._next = QTimer(self, singleShot=True, interval=1)  # At 0, it would go ahead of other timers that are due.
        self._next.timeout.connect(self._take_turn)

    @property
    def busy(self) -> bool:
        return self._work is not None

    def start(self, work: Iterator[object]) -> None:
        """Drops any work that is unfinished. The first turn comes from the event loop."""
        self._work = work
        self._next.start()
        claim()

    def finish(self) -> None:
        """Does the rest at once."""
        work, self._work = self._work, None
        self._next.stop()
        for _ in work or ():
            pass

    def _take_turn(self) -> None:
        work, self._work, end = self._work, None, time.perf_counter() + TURN_SECONDS
        claim()
        for _ in work or ():
            if self._work:  # It has started other work.
                return
            if work and time.perf_counter() > end:
                self.start(work)
                return
        claim()
