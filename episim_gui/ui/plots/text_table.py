"""Wrapped text, and the table of text that a figure may have under its plots."""

import re
from collections.abc import Sequence

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from episim_gui.ui.plots.style import Style

_BREAK = re.compile(r"(?<![=≈±]) (?![=≈±]|\S$)")  # Not within "t = 20", nor before a last lone symbol.
_GAP, _PADDING = 12, 4  # Between columns, and above and below a row together.


def wrapped(text: str, metrics: QFontMetricsF, width: float) -> str:
    """Broken between words, so that no number is ever cut."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        first, *words = [paragraph] if metrics.horizontalAdvance(paragraph) <= width else _BREAK.split(paragraph)
        lines.append(first)
        for word in words:
            if metrics.horizontalAdvance(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            elif word:
                lines.append(word)
    return "\n".join(lines)


def text_width(text: str, metrics: QFontMetricsF) -> float:
    return max(map(metrics.horizontalAdvance, text.split("\n")))


def line_count(text: str) -> int:
    return text.count("\n") + 1 if text else 0


class TextTable:
    """The first row names the columns, and a row of one cell is a heading. It is wider than `width` only if it must."""

    def __init__(self, rows: Sequence[Sequence[str]], width: float, style: Style) -> None:
        self._style = style
        metrics = [QFontMetricsF(style.font(bold=not index or len(row) == 1)) for index, row in enumerate(rows)]
        measured = [[(cell, ruler) for cell in row] for row, ruler in zip(rows, metrics, strict=True)]
        columns = list(zip(*(row for row in measured if len(row) > 1), strict=True))
        most = [max(text_width(*cell) for cell in cells) + _GAP for cells in columns]
        least = [max(text_width(wrapped(text, ruler, 0), ruler) for text, ruler in cells) + _GAP for cells in columns]
        share = min(1.0, max(0.0, width - sum(least)) / (sum(most) - sum(least) or 1))
        self.widths = [low + share * (high - low) for low, high in zip(least, most, strict=True)]
        self.width = sum(self.widths)
        self.rows = [
            [
                wrapped(text, ruler, room - _GAP + 1)
                for (text, ruler), room in zip(row, self._widths_of(row), strict=True)
            ]
            for row in measured
        ]
        line = QFontMetricsF(style.font()).height()
        self.heights = [line * max(1, *map(line_count, row)) + _PADDING for row in self.rows]
        self.height = sum(self.heights)

    def paint(self, painter: QPainter, left: float, top: float) -> None:
        style = self._style
        for index, (row, height) in enumerate(zip(self.rows, self.heights, strict=True)):
            painter.setFont(style.font(bold=not index or len(row) == 1))
            painter.setPen(QColor(style.theme.text))
            x = left
            for text, width in zip(row, self._widths_of(row), strict=True):
                painter.drawText(QRectF(x, top + _PADDING / 2, width, height), Qt.TextFlag.TextDontClip, text)
                x += width
            top += height
            painter.setPen(style.pen(style.theme.border if index else style.theme.muted, 0.7))
            painter.drawLine(QLineF(left, top, left + self.width, top))

    def _widths_of(self, row: Sequence[object]) -> list[float]:
        return self.widths if len(row) > 1 else [self.width]
