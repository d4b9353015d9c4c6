"""When to compute during a drag."""

import time

from PySide6.QtCore import QObject, QTimer, Signal

REST_MS = 200  # A slider that is held still for this long counts as at rest.
PASSES_TO_PAINT = 3  # Of the event loop: a result is drawn in one, and painted in the next.
FRAME_SECONDS = 0.12  # The longest that one position's answers hold up the request for the next.


class DragPace(QObject):
    """Makes computing and painting take turns: at the same time they compete for the GIL, and both are slow."""

    ready = Signal()  # The slider has come to rest, or a result has been painted.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._moving = QTimer(self, singleShot=True, interval=REST_MS)
        self._painting = QTimer(self, interval=0)
        self._moving.timeout.connect(self.ready)
        self._painting.timeout.connect(self._count_pass)
        self._passes_left = 0
        self._frame_began = 0.0

    @property
    def moving(self) -> bool:
        return self._moving.isActive()

    @property
    def idle(self) -> bool:
        return not (self.moving or self._painting.isActive())

    def set_moving(self, moving: bool) -> None:
        if moving:
            self._moving.start()
        else:
            self._moving.stop()

    def wait_for_paint(self) -> None:
        self._passes_left = PASSES_TO_PAINT
        self._painting.start()

    def begin_frame(self, *, computing: bool) -> bool:
        """Whether to start on the slider's newest position now. `computing`: the last one is not finished."""
        now = time.perf_counter()
        if self._painting.isActive() or (computing and now - self._frame_began < FRAME_SECONDS):
            return False
        self._frame_began = now
        return True

    def stop(self) -> None:
        self._moving.stop()
        self._painting.stop()

    def _count_pass(self) -> None:
        self._passes_left -= 1
        if self._passes_left <= 0:
            self._painting.stop()
            self.ready.emit()
