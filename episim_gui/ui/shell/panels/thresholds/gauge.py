"""A number on a scale whose middle is its critical value."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontInfo, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from episim_gui.ui.shell.panels.thresholds.figures import figure, figure_beside, with_error
from episim_gui.ui.shell.panels.thresholds.parts import scaled_font
from episim_gui.ui.widgets.theme import mixed, theme


@dataclass(frozen=True)
class GaugeScale:
    """Scales are fixed and squeezed towards their ends: any value fits, and ticks stay put during a drag."""

    critical: float
    ticks: tuple[float, ...]
    share: Callable[[float], float]  # From 0 at the left end to 1 at the right.


def _ratio_share(value: float) -> float:
    return 1 - 1 / (1 + max(value, 0))


def _rate_share(value: float) -> float:
    return 0.5 + 0.5 * max(-1.0, min(1.0, math.asinh(value / 0.01) / math.asinh(30 / 0.01)))


RATIO = GaugeScale(1, (0, 0.5, 1, 2, 5, math.inf), _ratio_share)
RATE = GaugeScale(0, (-10, -0.1, 0, 0.1, 10), _rate_share)


@functools.lru_cache(maxsize=16)
def _tick_labels(scale: GaugeScale, font: QFont) -> list[tuple[float, str, QFont, float]]:
    """Each tick with its text, its font and its width, beside words in that font."""
    labels = []
    for tick in scale.ticks:
        small = QFont(font)
        small.setPixelSize(round(0.86 * QFontInfo(font).pixelSize()))
        small.setBold(tick == scale.critical)
        labels.append((tick, figure(tick), small, QFontMetricsF(small).horizontalAdvance(figure(tick))))
    return labels


class Gauge(QWidget):
    def __init__(self, title: str, scale: GaugeScale, tip: str) -> None:
        super().__init__()
        self._title, self._scale = title, scale
        self._value: float | None = None
        self._error = 0.0
        self.reading = "…"
        self.setAccessibleName(title)
        self.setToolTip(tip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self.setAccessibleName(title)
            self.update()

    def show_value(
        self, value: float | None, error: float | None = None, pending: bool = False, missing: str = "undefined"
    ) -> None:
        signed = self._scale.critical == 0
        self._value, self._error = None if value is None or math.isnan(value) else value, error or 0.0
        if self._value is None:
            self.reading = "working…" if pending else missing
        else:
            exact = figure_beside(value, self._scale.critical, signed)
            self.reading = with_error(value, error, signed) if error else exact
        self.setAccessibleDescription(f"{self.reading}; the critical value is {figure(self._scale.critical)}")
        self.update(self._changing_part())

    def sizeHint(self) -> QSize:
        return QSize(200, round(3.3 * self.fontMetrics().height()))

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_words(painter, 1.0 * line)
            self._paint_track(painter, 1.85 * line, 0.2 * line)
            if not self._changing_part().contains(event.rect()):
                self._paint_ticks(painter, 3.2 * line)
            if self._value is not None:
                self._paint_pointer(painter, self._value, 1.85 * line, 0.36 * line)

    def _changing_part(self) -> QRect:
        """All that lies above the numbers of the scale."""
        return QRect(0, 0, self.width(), math.ceil(2.33 * self.fontMetrics().height()) + 1)

    def _x(self, value: float) -> float:
        inset = 0.5 * self.fontMetrics().height()
        return inset + self._scale.share(value) * (self.width() - 2 * inset)

    def _paint_words(self, painter: QPainter, baseline: float) -> None:
        colours, metrics = theme(), self.fontMetrics()
        spare = self.width() - metrics.horizontalAdvance(self._title) - 8
        font = self.font()
        for size in () if self._value is None else (1.25, 1, 0.9):
            font = scaled_font(self, size)
            if QFontMetricsF(font).horizontalAdvance(self.reading) <= spare:
                break
        left = self.width() - QFontMetricsF(font).horizontalAdvance(self.reading)
        painter.setPen(QColor(colours.text))
        painter.drawText(
            QPointF(0, baseline), metrics.elidedText(self._title, Qt.TextElideMode.ElideRight, int(left - 6))
        )
        painter.setFont(font)
        painter.setPen(QColor(colours.muted if self._value is None else colours.text))
        painter.drawText(QPointF(left, baseline), self.reading)

    def _paint_track(self, painter: QPainter, y: float, half: float) -> None:
        colours, middle = theme(), self._x(self._scale.critical)
        painter.setPen(Qt.PenStyle.NoPen)
        for end, colour in ((self._x(-math.inf), colours.good), (self._x(math.inf), colours.bad)):
            painter.setBrush(QColor(mixed(colours.muted if self._value is None else colour, colours.surface, 0.28)))
            painter.drawRoundedRect(QRectF(QPointF(end, y - half), QPointF(middle, y + half)).normalized(), half, half)
        painter.setPen(QPen(QColor(colours.text), 1.5))
        painter.drawLine(QPointF(middle, y - 2.4 * half), QPointF(middle, y + 2.4 * half))

    def _paint_ticks(self, painter: QPainter, baseline: float) -> None:
        colours = theme()
        for tick, text, font, width in _tick_labels(self._scale, QFont(self.font())):
            painter.setFont(font)
            painter.setPen(QColor(colours.text if tick == self._scale.critical else colours.muted))
            painter.drawText(QPointF(self._x(tick) - width / 2, baseline), text)

    def _paint_pointer(self, painter: QPainter, value: float, y: float, radius: float) -> None:
        colours, excess, margin = theme(), value - self._scale.critical, 2 * self._error
        colour = QColor(colours.accent if abs(excess) <= margin else colours.bad if excess > 0 else colours.good)
        if margin and math.isfinite(margin):
            painter.setPen(QPen(colour, 2))
            painter.drawLine(QPointF(self._x(value - margin), y), QPointF(self._x(value + margin), y))
        painter.setPen(QPen(QColor(colours.surface), 1.5))
        painter.setBrush(colour)
        painter.drawEllipse(QPointF(self._x(value), y), radius + 0.75, radius + 0.75)
