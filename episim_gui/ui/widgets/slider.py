"""A slider over real numbers, with marks on its track."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QSlider

from episim_gui.ui.widgets.rounding import round_up
from episim_gui.ui.widgets.theme import mixed, theme, tinted

STEPS = 1000
_KEY = Qt.Key
_MOVING_KEYS = {_KEY.Key_Left, _KEY.Key_Right, _KEY.Key_Up, _KEY.Key_Down, _KEY.Key_PageUp, _KEY.Key_PageDown}


@dataclass(frozen=True)
class Span:
    """Logarithmic when it covers three decades or more."""

    low: float
    high: float

    @property
    def log(self) -> bool:
        return self.low > 0 and self.high >= 1000 * self.low

    def share(self, value: float) -> float:
        if self.log:
            return math.log(max(value, 1e-300) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low) if self.high > self.low else 0.0

    def at(self, share: float) -> float:
        """Rounded to the digits that a slider can tell apart."""
        if not 0 < share < 1 or self.high <= self.low:
            return self.low if share <= 0 else self.high
        if self.log:
            value = float(f"{self.low * (self.high / self.low) ** share:.3g}")
        else:
            step = round_up((self.high - self.low) / STEPS)
            value = float(f"{round((self.low + share * (self.high - self.low)) / step) * step:.12g}")
        return min(max(value, self.low), self.high)


class Slider(QSlider):
    """`moved` comes only from the user. A drag, or a key held down, lies between `grabbed` and `released`."""

    moved = Signal(float)
    grabbed = Signal()
    released = Signal()

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.span = Span(0, 1)
        self.marks: tuple[float, ...] = ()
        self.held = False
        self._faint_marks = False
        self._ring = False
        self.setRange(0, STEPS)
        self.setSingleStep(STEPS // 100)
        self.setPageStep(STEPS // 10)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(lambda step: self.moved.emit(self.span.at(step / STEPS)))

    def show_value(self, value: float, span: Span) -> None:
        if span != self.span:
            self.span = span
            self.update()
        if not self.held:
            self.blockSignals(True)
            self.setValue(round(min(max(span.share(value), 0), 1) * STEPS))
            self.blockSignals(False)

    def show_marks(self, marks: Iterable[float], *, faint: bool = False) -> None:
        marks = tuple(marks)
        if (marks, faint) != (self.marks, self._faint_marks):
            self.marks, self._faint_marks = marks, faint
            self.update()

    def x_of(self, share: float) -> float:
        inset = self._radius + 2
        return inset + share * (self.width() - 2 * inset)

    def sizeHint(self) -> QSize:
        return QSize(120, round(2 * self._radius + 5))

    def minimumSizeHint(self) -> QSize:
        return QSize(40, self.sizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, middle, x = theme(), self.height() / 2, self.x_of(self.value() / STEPS)
        accent = QColor(colours.accent if self.isEnabled() else colours.border)
        half, start = 2 * self._weight, self.x_of(0)  # Half the track's thickness.
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for end, colour in ((self.x_of(1), QColor(mixed(colours.muted, colours.background, 0.28))), (x, accent)):
                painter.setBrush(colour)
                track = QRectF(start - half, middle - half, end - start + 2 * half, 2 * half)
                painter.drawRoundedRect(track, half, half)
            painter.setPen(QPen(accent, min(half, 4)))
            painter.setBrush(accent if self.held or self._ring else QColor(colours.surface))
            painter.drawEllipse(QPointF(x, middle), self._radius, self._radius)
            self._paint_marks(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._hold(True)
            if abs(event.position().x() - self.x_of(self.value() / STEPS)) > self._radius:
                self.mouseMoveEvent(event)  # A press on the handle itself keeps a typed value.

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.held:
            self.setValue(round((event.position().x() - self.x_of(0)) / (self.x_of(1) - self.x_of(0)) * STEPS))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._hold(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _MOVING_KEYS:
            self._hold(True)
        super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() in _MOVING_KEYS and not event.isAutoRepeat():
            self._hold(False)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._ring = event.reason() != Qt.FocusReason.MouseFocusReason
        super().focusInEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._ring = False
        self._hold(False)
        super().focusOutEvent(event)

    def hideEvent(self, event: QEvent) -> None:
        self._hold(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling the form must not change its values.

    @property
    def _radius(self) -> float:
        return self.fontMetrics().height() * 0.42

    @property
    def _weight(self) -> float:
        """Lines thicken with large type, as on a projector."""
        return max(1.0, self._radius / 7)

    def _hold(self, held: bool) -> None:
        if held != self.held:
            self.held = held
            (self.grabbed if held else self.released).emit()
            self.update()

    def _paint_marks(self, painter: QPainter) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(tinted(theme().warning, 0.35 if self._faint_marks else 1))
        for mark in self.marks:
            if self.span.low <= mark <= self.span.high:
                x, bottom, unit = self.x_of(self.span.share(mark)), self.height(), self._weight
                painter.drawRect(QRectF(x - unit, 2, 2 * unit, bottom - 4))
                painter.drawPolygon([QPointF(x - 4 * unit, 0), QPointF(x + 4 * unit, 0), QPointF(x, 5 * unit)])
