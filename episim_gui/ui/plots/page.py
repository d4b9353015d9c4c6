"""Lays a figure out at one size and paints it. The screen and every export go through here.

On the screen, text that is too long is cut short, but for a title that gives a result. In a file it wraps, and the page
says what size it needs.
"""

import functools
import itertools
import re
from collections.abc import Container
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from episim_gui.ui.plots import legend
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.marks import Frame, Mark
from episim_gui.ui.plots.paper import finished
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import Scale
from episim_gui.ui.plots.text_table import TextTable, line_count, text_width, wrapped
from episim_gui.ui.widgets.theme import mixed

_ALIGN = Qt.AlignmentFlag
_WRAPPED, _UNCLIPPED = Qt.TextFlag.TextWordWrap, Qt.TextFlag.TextDontClip
_BESIDE_AXIS = _ALIGN.AlignRight | _ALIGN.AlignVCenter | _UNCLIPPED
_SMOOTH = QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing
_MARGIN = 10
_TICK = 3  # The length of a tick in a file.
_LEGEND_SHARE = 0.3  # Of the width, for a legend at the right.
_SMALL_PRINT_SHARE = 0.22  # Of the height, on the screen.
_NAMES_SHARE = 0.34  # Of the width, for the names along a y axis.
_LEAST_LINES, _LEAST_LINES_IN_ALL = 2.4, 8.0  # The height of the lowest plot and of all together, in lines of text.
_LEAST_WIDTH = 5.0  # Of a panel, likewise.
_NUMBER = re.compile(r"\s\d")  # Not the digit of a name such as I2.
_TALL_STACK = 4  # Panels.
_LEAST_STACKED_LINES = 4.0  # For each panel of a stack, with its title and its share of the x axis.


@dataclass(frozen=True)
class Placed:
    """Its texts are as they are painted: wrapped, or cut short."""

    plot: Plot
    frame: Frame
    x_ticks: dict[float, str]
    y_ticks: dict[float, str]
    labels_x: bool
    left: float  # Where its y label begins.
    title: str
    x_label: str
    y_label: str


class Page:
    def __init__(self, figure: Figure, size: QSizeF) -> None:
        self.figure = figure = figure if figure.style.live else finished(figure)
        self.size, self._style = size, figure.style
        self._metrics = QFontMetricsF(figure.style.font())
        self._bold_metrics = QFontMetricsF(figure.style.font(bold=True))
        self._line_height = self._metrics.height()
        self._ranges = {plot: figure.ranges(plot) for plot in figure.plots}
        self._room = QRectF(QPointF(), size).adjusted(_MARGIN, _MARGIN / 2, -_MARGIN, -_MARGIN / 2)
        area = QRectF(self._room)
        small = QFontMetricsF(figure.style.small_font())
        self.small_print = self._abridged(wrapped(figure.small_print, small, area.width()), small)
        if self.small_print:
            area.setBottom(area.bottom() - line_count(self.small_print) * small.height() - 3)
        self.table = TextTable(figure.table, area.width(), figure.style) if figure.table else None
        if self.table:
            area.setBottom(area.bottom() - self.table.height - 6)
        self._table_top = area.bottom() + 4
        self.keys = self._place_keys(area)
        area.adjust(0, 4, -self._line_height * 0.6, 0)
        self.y_label = self._fitted(figure.y_label, max(area.height(), _LEAST_LINES_IN_ALL * self._line_height))
        if self.y_label:
            area.setLeft(area.left() + line_count(self.y_label) * self._line_height + 2)
        self.placed: list[Placed] = []
        self._lacking_height = 0.0
        for _ in range(3 if figure.plots else 0):
            self.placed = self._place_rows(area)  # Each pass leaves room for the lines that the last one wrapped.
            if figure.style.live and not any("\n" in placed.title for placed in self.placed):
                break

    @property
    def needed(self) -> QSizeF:
        """Its size, or about as much more as it takes for nothing to be squeezed."""
        least = _LEAST_WIDTH * self._line_height
        narrow = sum(max(0, least - p.frame.rect.width()) for p in self.placed if not p.plot.colour_bar)
        wide = self.table.width - self._room.width() if self.table else 0
        low = max((rect.bottom() for _, rect in self.keys), default=0) - self._table_top
        return self.size + QSizeF(
            max(0, narrow / max(1, len(self.figure.rows)), wide), max(0, self._lacking_height, low)
        )

    def at(self, point: QPointF) -> Placed | None:
        return next((placed for placed in self.placed if placed.frame.rect.contains(point)), None)

    def words_at(self, point: QPointF) -> str:
        """The label, title, tick, key or small print that is there, in full."""
        for key, rect in self.keys:
            if rect.contains(point):
                return key.label
        for placed in self.placed:
            plot, rect, line = placed.plot, placed.frame.rect, self._line_height
            if QRectF(rect.left(), rect.top() - 1.3 * line, rect.width(), 1.3 * line).contains(point) and plot.title:
                return plot.title
            if QRectF(rect.left(), rect.bottom(), rect.width(), 2.6 * line).contains(point) and placed.labels_x:
                return plot.x.label
            if QRectF(QPointF(placed.left, rect.top()), rect.bottomLeft()).contains(point):
                ticks = _inside(placed.frame.y, plot.y.ticks or {})
                return min(ticks, key=lambda tick: abs(tick[0] - point.y()))[1] if ticks else plot.y.label
        return self.figure.small_print if point.y() > self._table_top else ""

    @property
    def is_current(self) -> bool:
        """Whether the figure's axes still have the ranges that it was laid out for."""
        return all(self.figure.ranges(plot) == ranges for plot, ranges in self._ranges.items())

    @property
    def backdrop_key(self) -> object:
        """Equal for two pages whose backdrops look the same."""
        places = [(p.frame.rect, p.left, p.frame.x, p.x_ticks, p.labels_x, p.plot.bare) for p in self.placed]
        labels = [(p.title, p.plot.title_colour, p.x_label, p.y_label) for p in self.placed]
        keys = [({**vars(key), "on_click": None}, rect) for key, rect in self.keys]
        words = self.y_label, self.small_print, self.figure.message, self.table
        return self._style, self._style.font(), self.size, places, labels, keys, words

    @property
    def y_axes_key(self) -> object:
        """The same for the y axes, on equal backdrops."""
        return [(p.frame.y, p.y_ticks, p.plot.y.ticks is None) for p in self.placed]

    def paint(self, painter: QPainter) -> None:
        """Everything but the background."""
        self.paint_backdrop(painter)
        self.paint_y_axes(painter)
        self.paint_marks(painter)

    def paint_marks(self, painter: QPainter, painted: Container[int] = ()) -> None:
        """All but those whose `id` is in `painted`."""
        painter.save()
        painter.setRenderHints(_SMOOTH)
        for placed in self.placed:
            self._paint_marks(painter, placed, [each for each in placed.plot.marks if id(each[0]) not in painted])
        painter.restore()

    def paint_y_axes(self, painter: QPainter) -> None:
        painter.save()
        painter.setRenderHints(_SMOOTH)
        for placed in self.placed:
            if not placed.plot.bare:
                self._paint_y_axis(painter, placed)
        painter.restore()

    def paint_backdrop(self, painter: QPainter) -> None:
        """The x axes, and the words around the plots."""
        figure, muted = self.figure, self.figure.theme.muted
        painter.save()
        painter.setRenderHints(_SMOOTH)
        for placed in self.placed:
            if not placed.plot.bare:
                self._paint_x_axis(painter, placed)
            self._paint_labels(painter, placed)
        for key, rect in self.keys:
            legend.paint_key(painter, key, rect, self._style)
        if not self.placed:
            self._set_text_style(painter, muted, 14)
            painter.drawText(self._room, _ALIGN.AlignCenter | _WRAPPED, figure.message)
        elif self.y_label:
            whole = self.placed[0].frame.rect | self.placed[-1].frame.rect
            self._paint_upright(painter, self._room.left(), whole, self.y_label)
        if self.table:
            self.table.paint(painter, self._room.center().x() - self.table.width / 2, self._table_top)
        self._set_text_style(painter, muted)
        painter.setFont(self._style.small_font())
        painter.drawText(self._room, _ALIGN.AlignBottom, self.small_print)
        painter.restore()

    def _abridged(self, small_print: str, metrics: QFontMetricsF) -> str:
        """On the screen it must leave room for the plots. Its tooltip has the rest."""
        lines, most = small_print.split("\n"), max(2, int(_SMALL_PRINT_SHARE * self.size.height() / metrics.height()))
        if not self._style.live or len(lines) <= most:
            return small_print
        last = metrics.elidedText(" ".join(lines[most - 1 :]) + " …", Qt.TextElideMode.ElideRight, self._room.width())
        return "\n".join([*lines[: most - 1], last])

    def _place_keys(self, area: QRectF) -> list[tuple[legend.Key, QRectF]]:
        """Takes the legend's room from `area`."""
        place = self._style.finish.legend
        width = area.width() * (_LEGEND_SHARE if place == "right" else 1)
        keys = legend.arrange(self.figure.legend, width, self._style, stacked=place == "right")
        block = functools.reduce(QRectF.united, (rect for _, rect in keys), QRectF())
        corner = area.topLeft() + QPointF(2, 0)
        if place == "right":
            area.setRight(area.right() - block.width())
            corner = area.topRight() + QPointF(0, self._line_height)
        elif place == "below":
            area.setBottom(area.bottom() - block.height())
            corner.setY(area.bottom())
        else:
            area.setTop(area.top() + block.height())
        return [(key, rect.translated(corner)) for key, rect in keys]

    def _rows(self, height: float) -> list[list[Plot]]:
        """On a low screen, a tall stack of panels stands in two columns, rather than being squeezed to lines."""
        rows, plots = self.figure.rows, self.figure.plots
        is_stack = self.figure.share_x and len(rows) == len(plots) >= _TALL_STACK
        if self._style.live and is_stack and height < _LEAST_STACKED_LINES * self._line_height * len(rows):
            return [plots[index : index + 2] for index in range(0, len(plots), 2)]
        return rows

    def _place_rows(self, area: QRectF) -> list[Placed]:
        rows, line = self._rows(area.height()), self._line_height
        # A row that shares its x axis needs no labels, if the panels of the next row stand right under its own.
        pairs = itertools.pairwise([*rows, []])
        labelled = [not self.figure.share_x or len(row) != len(below) for row, below in pairs]
        titles = [max(self._lines(plot, "title") for plot in row) for row in rows]
        title_heights = [line * (lines + 0.35 if lines else 0.5) for lines in titles]
        axis_heights = [self._x_axis_height(row) if labels else 5.0 for row, labels in zip(rows, labelled, strict=True)]
        weight = sum(row[0].height for row in rows)
        unit = (area.height() - sum(title_heights) - sum(axis_heights)) / weight
        least = max(_LEAST_LINES_IN_ALL / weight, *(self._least_lines(row[0]) / row[0].height for row in rows))
        self._lacking_height = (least * line - unit) * weight
        heights = [max(8.0, unit * row[0].height) for row in rows]
        margins = self._margins(rows, heights)
        placed, top = [], area.top()
        for row, labels, title_height, height, axis_height in zip(
            rows, labelled, title_heights, heights, axis_heights, strict=True
        ):
            strip = QRectF(area.left(), top + title_height, area.width(), height)
            placed += self._place_row(row, strip, margins[: len(row)], labels)
            top += title_height + height + axis_height
        return placed

    def _margins(self, rows: list[list[Plot]], heights: list[float]) -> list[float]:
        """One for each column, so that its panels stand right above one another, and above the x axis they share."""
        wanted = ([self._margin(plot, height) for plot in row] for row, height in zip(rows, heights, strict=True))
        return [max(column) for column in itertools.zip_longest(*wanted, fillvalue=0.0)]

    def _place_row(self, row: list[Plot], area: QRectF, margins: list[float], labels_x: bool) -> list[Placed]:
        line = self._line_height
        unit = (area.width() - sum(margins) - line * (len(row) - 1)) / sum(plot.width for plot in row)
        placed, left = [], area.left()
        for plot, margin in zip(row, margins, strict=True):
            rect = QRectF(QRectF(left + margin, area.top(), max(8.0, unit * plot.width), area.height()).toRect())
            across, up = self._ranges[plot]
            x = Scale(*across, plot.x.log, rect.left(), rect.right())
            y = Scale(*up, plot.y.log, rect.bottom(), rect.top())
            ticks = self._x_ticks(plot, x), self._y_ticks(plot, area.height())
            gives_result = len(row) == 1 and bool(_NUMBER.search(plot.title))  # A cut number reads as another.
            texts = (
                self._fitted(plot.title, rect.width() + line, bold=True, whole=gives_result),
                self._fitted(plot.x.label, rect.width() + 2 * line),
                self._fitted(plot.y.label, rect.height() + (2 if self._style.live else 1) * line),
            )
            placed.append(Placed(plot, Frame(rect, x, y, self._style), *ticks, labels_x, left, *texts))
            left = rect.right() + line
        return placed

    def _fitted(self, text: str, width: float, *, bold: bool = False, whole: bool = False) -> str:
        metrics = self._bold_metrics if bold else self._metrics
        return wrapped(text, metrics, width) if whole or not self._style.live else _cut_short(text, metrics, width)

    def _lines(self, plot: Plot, part: str) -> int:
        """How many the last pass wrapped that text of the plot into."""
        whole = {"title": plot.title, "x_label": plot.x.label, "y_label": plot.y.label}[part]
        return line_count(next((getattr(placed, part) for placed in self.placed if placed.plot is plot), whole))

    def _least_lines(self, plot: Plot) -> float:
        if not plot.y.ticks:
            return _LEAST_LINES
        low, high = plot.y.units()  # Names stand one unit apart.
        return (high - low) * (max(map(line_count, self._y_ticks(plot, 0).values())) + 0.1)

    def _x_axis_height(self, row: list[Plot]) -> float:
        lines = max(self._lines(plot, "x_label") for plot in row)
        return self._line_height * (1.6 + lines if lines else 1.5)

    def _margin(self, plot: Plot, height: float) -> float:
        steady = "0.000" if self._style.live else ""  # The least width keeps a drag from shaking it.
        widest = max(text_width(text, self._metrics) for text in (steady, *self._y_ticks(plot, height).values()))
        lines = self._lines(plot, "y_label")
        return widest + 8 + (lines * self._line_height + 4 if lines else 0)

    def _y_ticks(self, plot: Plot, height: float) -> dict[float, str]:
        if plot.y.ticks is not None:
            return {y: self._fitted(name, _NAMES_SHARE * self.size.width()) for y, name in plot.y.ticks.items()}
        return Scale(*self._ranges[plot][1], plot.y.log).ticks(min(8, height / self._line_height / 1.7))

    def _x_ticks(self, plot: Plot, scale: Scale) -> dict[float, str]:
        if plot.x.ticks is not None:
            return plot.x.ticks
        width = scale.end - scale.start
        widest = max(map(self._metrics.horizontalAdvance, ["0", *scale.ticks(8).values()]))
        return scale.ticks(min(10, width / (widest + (2 if self._style.live else 1.2) * self._line_height)))

    def _paint_x_axis(self, painter: QPainter, placed: Placed) -> None:
        rect, across = placed.frame.rect, _inside(placed.frame.x, placed.x_ticks)
        grid = [QLineF(x, rect.top(), x, rect.bottom()) for x, _ in across]
        ticks = [QLineF(x, rect.bottom(), x, rect.bottom() + _TICK) for x, _ in across if not self._style.live]
        self._paint_rules(painter, grid, ticks)
        for x, text in across if placed.labels_x else ():
            half = self._metrics.horizontalAdvance(text) / 2
            baseline = rect.bottom() + 4 + self._metrics.ascent()
            painter.drawText(QPointF(min(x - half, self.size.width() - 2 * half - 6), baseline), text)

    def _paint_y_axis(self, painter: QPainter, placed: Placed) -> None:
        """And the lines of both axes, which lie over the grid."""
        rect, up = placed.frame.rect, _inside(placed.frame.y, placed.y_ticks)
        if placed.plot.y.ticks is None and len(up) > 1 and abs(up[0][0] - up[1][0]) < self._metrics.ascent():
            up = up[1::2]  # The plot is so low that its numbers would overlap.
        left, right = rect.left(), rect.right()
        lines = [QLineF(rect.topLeft(), rect.bottomLeft()), QLineF(rect.bottomLeft(), rect.bottomRight())]
        lines += [QLineF(left - _TICK, y, left, y) for y, _ in up if not self._style.live]
        self._paint_rules(painter, [QLineF(left, y, right, y) for y, _ in up], lines)
        to_baseline = self._metrics.ascent() - self._line_height / 2
        for y, text in up:
            if "\n" in text:
                painter.drawText(QRectF(placed.left, y - 100, left - placed.left - 6, 200), _BESIDE_AXIS, text)
            else:  # At a point, it takes a third of the time.
                painter.drawText(QPointF(left - 6 - self._metrics.horizontalAdvance(text), y + to_baseline), text)

    def _paint_rules(self, painter: QPainter, grid: list[QLineF], lines: list[QLineF]) -> None:
        """It leaves the painter ready for the numbers along the axis."""
        theme, live = self.figure.theme, self._style.live
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, not live)
        if grid and self._style.finish.grid:
            painter.setPen(QColor(mixed(theme.border, theme.surface, 0.5)))
            painter.drawLines(grid)
        if lines:
            painter.setPen(QColor(mixed(theme.muted, theme.surface, 0.55) if live else theme.muted))
            painter.drawLines(lines)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._set_text_style(painter, theme.muted if live else theme.text)

    def _paint_marks(self, painter: QPainter, placed: Placed, marks: list[tuple[Mark, float | None]]) -> None:
        for until, alike in itertools.groupby(marks, lambda each: each[1]):
            clip = QRectF(placed.frame.rect)
            if until is not None:
                clip.setRight(min(clip.right(), placed.frame.x.pixel(until)))
            if clip.width() >= 1:
                painter.save()
                painter.setClipRect(clip, Qt.ClipOperation.IntersectClip)
                for mark, _ in alike:
                    painter.save()
                    mark.paint(painter, placed.frame)
                    painter.restore()
                painter.restore()

    def _paint_labels(self, painter: QPainter, placed: Placed) -> None:
        rect, theme, line = placed.frame.rect, self.figure.theme, self._line_height
        self._set_text_style(painter, placed.plot.title_colour or theme.text, bold=True)
        above = QRectF(rect.left(), 0, rect.width(), rect.top() - 0.1 * line)
        painter.drawText(above, _ALIGN.AlignBottom | _UNCLIPPED, placed.title)
        if placed.labels_x:
            self._set_text_style(painter, theme.text)
            under = QRectF(rect.left(), rect.bottom() + line * 1.45, rect.width(), line)
            painter.drawText(under, _ALIGN.AlignHCenter | _UNCLIPPED, placed.x_label)
        if placed.y_label:
            self._paint_upright(painter, placed.left, rect, placed.y_label)

    def _paint_upright(self, painter: QPainter, left: float, beside: QRectF, text: str) -> None:
        painter.save()
        self._set_text_style(painter, self.figure.theme.text)
        painter.translate(left, beside.center().y())
        painter.rotate(-90)
        painter.drawText(QRectF(-1, 0, 2, self._line_height), _ALIGN.AlignHCenter | _UNCLIPPED, text)
        painter.restore()

    def _set_text_style(self, painter: QPainter, colour: str, size: float = 12, *, bold: bool = False) -> None:
        painter.setFont(self._style.font(size, bold=bold))
        painter.setPen(QColor(colour))


def _cut_short(label: str, metrics: QFontMetricsF, width: float) -> str:
    """A label such as "Susceptible, S" keeps its first words and its symbol."""
    if not label or metrics.horizontalAdvance(label) + 1 < width:
        return label
    words, comma, symbol = label.rpartition(", ")
    room = width - metrics.horizontalAdvance(comma + symbol)
    if words and room > 0 and (start := metrics.elidedText(words, Qt.TextElideMode.ElideRight, room)).strip("…"):
        return start + comma + symbol
    return metrics.elidedText(label, Qt.TextElideMode.ElideMiddle, width)


def _inside(scale: Scale, ticks: dict[float, str]) -> list[tuple[float, str]]:
    low, high = sorted((scale.start, scale.end))
    pixels = map(scale.pixel, ticks)
    return [(pixel, text) for pixel, text in zip(pixels, ticks.values(), strict=True) if low - 1 <= pixel <= high + 1]
