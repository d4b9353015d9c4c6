"""What floats over a figure on the screen and never reaches an export."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from episim_gui.ui.plots.page import Page, Placed
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.widgets.theme import tinted


def readout_lines(placed: Placed, pointer: QPointF) -> list[tuple[str, str]]:
    plot, frame = placed.plot, placed.frame
    x, y = frame.x.value(pointer.x()), frame.y.value(pointer.y())
    if plot.readout:
        return list(plot.readout(x, y))
    named = ((plot.x.label or "x", x), (plot.y.label or "y", y))
    return [(f"{label}: {number_text(value)}", frame.style.theme.text) for label, value in named]


def paint_readout(painter: QPainter, page: Page, pointer: QPointF, lines: list[tuple[str, str]]) -> None:
    style, pointed = page.figure.style, page.at(pointer)
    painter.setPen(QPen(tinted(style.theme.muted, 0.7), 1))
    for placed in page.placed:
        rect = placed.frame.rect
        if pointed and (page.figure.share_x or placed is pointed):  # At the same x, wherever the panel stands.
            x = rect.left() + rect.width() * (pointer.x() - pointed.frame.rect.left()) / pointed.frame.rect.width()
            painter.drawLine(QLineF(x, rect.top(), x, rect.bottom()))
    metrics = QFontMetricsF(style.font())
    step = metrics.height() + 2
    width, height = max(metrics.horizontalAdvance(text) for text, _ in lines) + 18, step * len(lines) + 10
    left = pointer.x() + 14 if pointer.x() + 14 + width < page.size.width() else pointer.x() - 14 - width
    card = QRectF(max(2, left), max(2, min(pointer.y() + 14, page.size.height() - height - 2)), width, height)
    _paint_card(painter, page, card, 6)
    for row, (text, colour) in enumerate(lines):
        painter.setPen(QColor(colour))
        painter.drawText(QPointF(card.left() + 9, card.top() + 6 + metrics.ascent() + row * step), text)


def paint_badge(painter: QPainter, page: Page, text: str, *, veil: bool) -> None:
    """A veil keeps anybody from taking the figure for the answer. Without one, the badge stands above the plots."""
    style = page.figure.style
    whole = QRectF(QPointF(), page.size)
    metrics = QFontMetricsF(style.font())
    card = QRectF(0, 0, metrics.horizontalAdvance(text) + 32, metrics.height() + 16)
    card.moveCenter(whole.center())
    if veil:
        painter.fillRect(whole, tinted(style.theme.surface, 0.55))
    else:
        plots = [placed.frame.rect for placed in page.placed]
        card.setHeight(metrics.height() + 2)
        card.moveTopRight(QPointF(max(plot.right() for plot in plots), max(plots[0].top() - card.height() - 2, 1)))
    _paint_card(painter, page, card, card.height() / 2)
    painter.setPen(QColor(style.theme.text))
    painter.drawText(card, Qt.AlignmentFlag.AlignCenter, text)


def _paint_card(painter: QPainter, page: Page, rect: QRectF, radius: float) -> None:
    style = page.figure.style
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(style.theme.border), 1))
    painter.setBrush(tinted(style.theme.surface, 0.96))
    painter.drawRoundedRect(rect, radius, radius)
    painter.setFont(style.font())
