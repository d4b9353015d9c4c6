"""The small widgets that the panel is built from. All can be set again at every move of a slider."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QFontInfo, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.widgets.theme import mixed, theme

Tone = Literal["good", "bad", "warning", "accent", "muted"]

# Strokes in a square from −1 to 1. They are drawn, since no sign of this kind is in every system's font.
_SHAPES: dict[str, list[list[tuple[float, float]]]] = {
    "tick": [[(-0.45, 0.03), (-0.13, 0.35), (0.45, -0.3)]],
    "cross": [[(-0.33, -0.33), (0.33, 0.33)], [(-0.33, 0.33), (0.33, -0.33)]],
    "dash": [[(-0.4, 0), (0.4, 0)]],
    "clock": [[(0, -0.48), (0, 0.05), (0.35, 0.25)]],
    "dots": [[(x, 0), (x + 0.01, 0)] for x in (-0.45, 0, 0.45)],
    "falls": [[(-0.34, -0.34), (0.34, 0.34)], [(-0.2, 0.36), (0.36, 0.36), (0.36, -0.2)]],
    "rises": [[(-0.34, 0.34), (0.34, -0.34)], [(-0.2, -0.36), (0.36, -0.36), (0.36, 0.2)]],
    "peaks": [[(-0.58, 0.33), (-0.35, 0.22), (-0.16, -0.35), (-0.02, -0.42), (0.25, 0.2), (0.58, 0.33)]],
    "ends": [[(0, -0.5), (0, 0.2)], [(-0.28, -0.08), (0, 0.2), (0.28, -0.08)], [(-0.4, 0.45), (0.4, 0.45)]],
    "forks": [[(-0.52, 0), (-0.08, 0), (0.4, -0.38)], [(-0.08, 0), (0.4, 0.38)]],
    "equal": [[(-0.38, -0.18), (0.38, -0.18)], [(-0.38, 0.18), (0.38, 0.18)]],
    "query": [
        [(-0.26, -0.3), (-0.1, -0.48), (0.15, -0.48), (0.28, -0.25), (0, 0.02), (0, 0.14)],
        [(0, 0.5), (0, 0.51)],
    ],
}


def tone_colour(tone: Tone) -> str:
    return getattr(theme(), tone)


def scaled_font(widget: QWidget, scale: float) -> QFont:
    """Bold, and this many times the size of the widget's own."""
    font = QFont(widget.font())
    font.setPixelSize(round(QFontInfo(font).pixelSize() * scale))
    font.setBold(True)
    return font


def column(parent: QWidget, *widgets: QWidget, margin: int = 0, spacing: int = 4) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class StatusMark(QWidget):
    """A round sign as tall as a line of text. Its shape says as much as its colour."""

    def __init__(self) -> None:
        super().__init__()
        self.shape = "dots"
        self._tone: Tone = "muted"
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def show_sign(self, shape: str, tone: Tone) -> None:
        if (shape, tone) != (self.shape, self._tone):
            self.shape, self._tone = shape, tone
            self.update()

    def sizeHint(self) -> QSize:
        side = self.fontMetrics().height() + 1
        return QSize(side, side)

    def paintEvent(self, event: QPaintEvent) -> None:
        colour, surface, is_quiet = tone_colour(self._tone), theme().surface, self._tone == "muted"
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(QRectF(self.rect()).center())
            painter.scale(self.width() / 2, self.width() / 2)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(mixed(colour, surface, 0.2) if is_quiet else colour))
            painter.drawEllipse(QPointF(0, 0), 1, 1)
            painter.setPen(_round_pen(colour if is_quiet else surface, 0.21))
            for stroke in _SHAPES[self.shape]:
                painter.drawPolyline([QPointF(*point) for point in stroke])


class Status(QWidget):
    """A sign with its meaning in words."""

    def __init__(self, *, bold: bool = False, steady: bool = False) -> None:
        super().__init__()
        self.mark, self.text = StatusMark(), WrappingText(bold=bold, steady=steady)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(6)
        layout.addWidget(self.mark, 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.text, 1)

    def say(self, shape: str, tone: Tone, text: str) -> None:
        self.mark.show_sign(shape, tone)
        self.text.say(text)


class Card(QWidget):
    """A rounded surface, plain or tinted."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._tint: Tone | None = None

    def set_tint(self, tone: Tone | None) -> None:
        if tone != self._tint:
            self._tint = tone
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, tint = theme(), self._tint and tone_colour(self._tint)
        inside = QColor(mixed(tint, colours.surface, 0.09) if tint else colours.surface)
        with QPainter(self) as painter:
            if self.rect().adjusted(3, 3, -3, -3).contains(event.rect()):  # Only what stands on it has changed.
                painter.fillRect(event.rect(), inside)
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(mixed(tint, colours.surface, 0.35) if tint else colours.border))
            painter.setBrush(inside)
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 7, 7)


class Rows(QWidget):
    """One row an item. Rows are made once and then reused; each has a method `show_item`."""

    def __init__(self, make_row: Callable[[], Any], spacing: int = 6) -> None:
        super().__init__()
        self._make_row = make_row
        self._rows: list[Any] = []
        self._items: list[Any] = []  # As the rows show them.
        self.skipped: list[QWidget] = []
        self._layout = column(self, spacing=spacing)
        self.hide()

    def show_items(self, items: Sequence[Any], *, hurried: bool = False) -> None:
        """In a hurry, rows that are scrolled out of sight are `skipped`."""
        before, self._items, self.skipped = self._items, list(items), []
        while len(self._rows) < len(items):
            self._rows.append(self._make_row())
            self._layout.addWidget(self._rows[-1])
        for index, item in enumerate(items):
            if hurried and index < len(before) and _is_out_of_sight(self._rows[index]):
                self._items[index] = before[index]
                self.skipped.append(self._rows[index])
            elif index >= len(before) or item != before[index]:
                self._rows[index].show_item(item)
        for index in range(min(len(before), len(items)), max(len(before), len(items))):
            self._rows[index].setVisible(index < len(items))
        if bool(items) != bool(before):
            self.setVisible(bool(items))


class ThresholdSection(QWidget):
    """Rows under a heading that folds them away. While folded they are not kept up to date, which saves time.

    Nor, in a hurry, is what lies out of sight: that catches up as soon as it is scrolled to.
    """

    def __init__(self, title: str, tip: str, make_row: Callable[[], Any], *, is_open: bool = False) -> None:
        super().__init__()
        self.heading, self._lead, self._rows = _Heading(title), WrappingText(muted=True, steady=True), Rows(make_row)
        self._content: tuple[Sequence[Any], str] = ((), "")
        self._hurried = False
        self._skipped: list[QWidget] = []
        self.heading.setToolTip(tip)
        self.heading.setChecked(is_open)
        self.heading.toggled.connect(self._fill)
        column(self, self.heading, self._lead, self._rows)
        self.hide()

    def show_items(self, items: Sequence[Any], aside: str = "", lead: str = "") -> None:
        """`aside` stands in the heading and `lead` above the rows. With nothing to show, the section hides."""
        self._content = items, lead
        self.heading.set_aside(aside)
        self._fill()
        if self.isHidden() == bool(items or lead):
            self.setVisible(bool(items or lead))

    def set_hurried(self, hurried: bool) -> None:
        self._hurried = hurried
        if self._skipped and not hurried:
            self._fill()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not all(map(_is_out_of_sight, self._skipped)):
            QTimer.singleShot(0, self, self._fill)

    def _fill(self) -> None:
        if self._hurried and _is_out_of_sight(self):
            self._skipped = [self]
            return
        items, lead = self._content if self.heading.isChecked() else ((), "")
        self._lead.say(lead)
        self._rows.show_items(items, hurried=self._hurried)
        self._skipped = self._rows.skipped


def _is_out_of_sight(widget: QWidget) -> bool:
    return widget.isVisible() and widget.visibleRegion().isEmpty()


class _Heading(QAbstractButton):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._aside = ""
        self.setText(title)
        self.setAccessibleName(title)
        self.setCheckable(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_aside(self, text: str) -> None:
        if text != self._aside:
            self._aside = text
            self.setAccessibleDescription(text)
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(100, self.fontMetrics().height() + 10)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, area, unit = theme(), QRectF(self.rect()), self.fontMetrics().height() / 4
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.underMouse() or self.hasFocus():
                painter.setPen(QColor(colours.accent) if self.hasFocus() else Qt.GlobalColor.transparent)
                painter.setBrush(QColor(mixed(colours.text, colours.background, 0.06)))
                painter.drawRoundedRect(area.adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            chevron = [(-1, -0.5), (0, 0.5), (1, -0.5)] if self.isChecked() else [(-0.5, -1), (0.5, 0), (-0.5, 1)]
            painter.setPen(_round_pen(colours.muted, 1.5))
            painter.drawPolyline([QPointF(unit * (2.2 + x), area.center().y() + unit * y) for x, y in chevron])
            self._paint_words(painter, area.adjusted(5 * unit, 0, -unit, 0))

    def _paint_words(self, painter: QPainter, area: QRectF) -> None:
        painter.setFont(scaled_font(self, 1))
        painter.setPen(QColor(theme().text))
        title = painter.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, int(area.width()))
        painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, title)
        spare = area.width() - painter.fontMetrics().horizontalAdvance(title) - 6
        if self.fontMetrics().horizontalAdvance(self._aside) <= spare:
            painter.setFont(self.font())
            painter.setPen(QColor(theme().muted))
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, self._aside)


def _round_pen(colour: str, width: float) -> QPen:
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
