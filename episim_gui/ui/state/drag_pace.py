"""When to compute during a drag."""

import time

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal

REST_MS = 200  # A slider that is held still for this long counts as at rest.
FRAME_SECONDS = 0.12  # The longest that one position's answers hold up the request for the next.
_AFTER_PAINTING = Qt.EventPriority.LowEventPriority.value - 1  # Qt posts its own requests to paint at low priority.


class DragPace(QObject):
    """Makes computing and painting take turns: at the same time they compete for the GIL, and both are slow."""

    ready = Signal()  # The slider has come to rest, or a result has been painted.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._moving = QTimer(self, singleShot=True, interval=REST_MS)
        self._moving.timeout.connect(self.ready)
        self._painting = False
        self._frame_began = 0.0

    @property
    def moving(self) -> bool:
        return self._moving.isActive()

    @property
    def idle(self) -> bool:
        return not (self.moving or self._painting)

    def set_moving(self, moving: bool) -> None:
        if moving:
            self._moving.start()
        else:
            self._moving.stop()

    def wait_for_paint(self) -> None:
        QCoreApplication.removePostedEvents(self, QEvent.Type.User)
        QCoreApplication.postEvent(self, QEvent(QEvent.Type.User), _AFTER_PAINTING)
        self._painting = True

    def begin_frame(self, *, computing: bool) -> bool:
        """Whether to start on the slider's newest position now. `computing`: the last one is not finished."""
        now = time.perf_counter()
        if self._painting or (computing and now - self._frame_began < FRAME_SECONDS):
            return False
        self._frame_began = now
        return True

    def stop(self) -> None:
        self._moving.stop()

    def customEvent(self, event: QEvent) -> None:
        self._painting = False
        self.ready.emit()
