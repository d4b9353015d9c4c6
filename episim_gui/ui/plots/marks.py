"""The things that a plot can hold. Each maps its data to pixels itself, so that log axes suit them all."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, get_args

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter

from episim_gui.ui.plots.scales import Scale
from episim_gui.ui.plots.strokes import dashes, draw_segments, wash
from episim_gui.ui.plots.style import DASHES, Dash, Style
from episim_gui.ui.widgets.theme import tinted

Shape = Literal["circle", "square", "diamond", "triangle", "wedge", "bow"]
MAX_VERTICES = 3000
_SMALL_PANEL = 250  # Pixels. The screen may hold a dozen such, so each gets no more than two vertices a pixel.
MAX_SYMBOLS = 300  # More solid points than this are drawn as specks.
SYMBOL_RADIUS, _SYMBOL_SPACING = 3.4, 46.0  # Along a line, in pixels.
CORNERS = {  # Of the shapes that are polygons, in radii, with y pointing down.
    "square": ((-1, -1), (1, -1), (1, 1), (-1, 1)),
    "diamond": ((-1.3, 0), (0, -1.3), (1.3, 0), (0, 1.3)),
    "triangle": ((-1.2, 0.9), (0, -1.3), (1.2, 0.9)),
    "wedge": ((-1.2, -0.9), (0, 1.3), (1.2, -0.9)),
    "bow": ((-1.2, -1.2), (1.2, -1.2), (-1.2, 1.2), (1.2, 1.2)),
}
_EXPORTED_PIXELS = 800  # The least width and height of an image of cells in a file.


@dataclass(frozen=True)
class Frame:
    """A plot's place on the page."""

    rect: QRectF
    x: Scale
    y: Scale
    style: Style


class Mark(Protocol):
    """A frozen dataclass. Its `colour` is changed for greyscale, and its `name` heads its numbers in an export.

    One that is none of those below can offer `as_lines(frame)`, so that an exported script draws it too.
    """

    def paint(self, painter: QPainter, frame: Frame) -> None: ...


def _worth_drawing(x: np.ndarray, frame: Frame) -> slice:
    """Of a long series in order of x, the visible part, thinned to about what the pixels can show."""
    scale, width = frame.x, abs(frame.x.end - frame.x.start)
    most = 2 * width if frame.style.live and width < _SMALL_PANEL else MAX_VERTICES
    if x.ndim > 1 or len(x) <= most or not np.all(x[1:] >= x[:-1]):
        return slice(None)
    first, last = np.searchsorted(x, [scale.value(scale.start), scale.value(scale.end)])
    return slice(max(first - 1, 0), last + 1, max(1, math.ceil((last - first) / most)))


@dataclass(frozen=True)
class Symbol:
    """Repeated along a line, to tell it from others without colour."""

    shape: Shape
    hollow: bool

    def paint(self, painter: QPainter, style: Style, colour: str, x: float, y: float) -> None:
        painter.setPen(style.pen(colour, 1.2))
        painter.setBrush(tinted(style.theme.surface if self.hollow else colour, 1))
        draw_symbol(painter, self.shape, x, y, SYMBOL_RADIUS * style.lines)

    @property
    def offset(self) -> float:
        """Of the first, as a share of the spacing, so that those of lines that coincide are all seen."""
        return (0.2 + 0.382 * (2 * get_args(Shape).index(self.shape) + self.hollow)) % 1


@dataclass(frozen=True)
class Lines:
    x: np.ndarray
    y: np.ndarray
    colour: str
    width: float
    dash: Dash
    opacity: float
    name: str = ""
    symbol: Symbol | None = None

    def paint(self, painter: QPainter, frame: Frame) -> None:
        if (
            frame.style.live
            and self.x.shape == self.y.shape == (2,)
            and not self.symbol
            and self._draw_rule(painter, frame)
        ):
            return
        part = _worth_drawing(self.x, frame)
        x, y = np.atleast_2d(frame.x.pixels(self.x[part]).T, frame.y.pixels(self.y[part]).T)
        if x.shape != y.shape:
            x, y = np.broadcast_arrays(x, y)
        if x.shape[1] == 2:  # A rule: Qt draws one with too many dashes as solid.
            x = _within(x, y, frame.rect.left(), frame.rect.right())
            y = _within(y, x, frame.rect.top(), frame.rect.bottom())
        if not (frame.style.live and self._draw_in_pieces(painter, frame.style, x, y)):
            painter.setPen(frame.style.pen(self.colour, self.width, self.dash, self.opacity))
            self._draw_whole(painter, x, y)
        if self.symbol:
            for across, down in zip(x, y, strict=True):
                for point in _spaced_along(across + 1j * down, frame, self.symbol.offset):
                    self.symbol.paint(painter, frame.style, self.colour, point.real, point.imag)

    def _draw_rule(self, painter: QPainter, frame: Frame) -> bool:
        """A level line, without numpy, which is slow for two points. False for any other line."""
        (start, end), (level, other) = self.x.tolist(), self.y.tolist()
        if level != other or math.isnan(start - end):
            return False
        y, room = frame.y.pixel(level), frame.rect
        left, right = (min(max(frame.x.pixel(x), room.left() - 20), room.right() + 20) for x in (start, end))
        painter.setPen(frame.style.pen(self.colour, self.width, self.dash, self.opacity))
        painter.drawLine(QPointF(left, y), QPointF(right, y))
        return True

    def _draw_in_pieces(self, painter: QPainter, style: Style, x: np.ndarray, y: np.ndarray) -> bool:
        """False if they cannot be. Qt starts its dashes afresh in each piece, so those of a curve are cut here."""
        dash = self.dash
        if dash != "solid" and x.shape[1] != 2:
            cut = dashes(x[0], y[0], [length * style.lines for length in DASHES[dash]]) if len(x) == 1 else None
            if cut is None:
                return False
            (x, y), dash = cut, "solid"
        pen = style.pen(self.colour, self.width, dash, self.opacity)
        if self.opacity == 1 and self.dash == "solid":
            pen.setCapStyle(Qt.PenCapStyle.SquareCap)  # Closes the notches between segments.
        painter.setPen(pen)
        draw_segments(painter, x, y)
        return True

    @staticmethod
    def _draw_whole(painter: QPainter, x: np.ndarray, y: np.ndarray) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        gap = np.full((len(x), 1), np.nan)
        painter.drawPath(pg.arrayToQPath(np.hstack([x, gap]).ravel(), np.hstack([y, gap]).ravel(), connect="finite"))


def _within(along: np.ndarray, across: np.ndarray, low: float, high: float) -> np.ndarray:
    """Cuts short the rules that run straight along this axis."""
    return np.where(across[:, :1] == across[:, 1:], np.minimum(np.maximum(along, low - 20), high + 20), along)


def _spaced_along(points: np.ndarray, frame: Frame, offset: float) -> list[complex]:
    """Vertices in sight that are about evenly far apart along the line."""
    rect, x, y = frame.rect, points.real, points.imag
    seen = points[(rect.left() <= x) & (x <= rect.right()) & (rect.top() <= y) & (y <= rect.bottom())]
    distance = np.cumsum(np.abs(np.diff(seen))) / (_SYMBOL_SPACING * frame.style.lines)
    return seen[1:][np.diff(np.floor(distance - offset), prepend=-1) > 0].tolist()


@dataclass(frozen=True)
class Band:
    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    colour: str
    opacity: float
    name: str = ""

    def paint(self, painter: QPainter, frame: Frame) -> None:
        part = _worth_drawing(self.x, frame)
        x = frame.x.pixels(self.x[part])
        edges = frame.y.pixels(np.array([self.low[part], self.high[part]]))
        low, high = np.minimum(np.maximum(edges, frame.rect.top() - 2000), frame.rect.bottom() + 2000)
        for run in _known_stretches(x + low + high):
            outline = np.concatenate([x[run], x[run][::-1]]), np.concatenate([low[run], high[run][::-1]])
            shape = pg.arrayToQPath(*outline, finiteCheck=False)
            if frame.style.live:
                wash(painter, shape, self.colour, self.opacity)
            else:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(tinted(self.colour, self.opacity))
                painter.drawPath(shape)


def _known_stretches(values: np.ndarray) -> list[slice]:
    if len(values) and not math.isnan(values.sum()):
        return [slice(None)]
    known = np.concatenate([[False], ~np.isnan(values), [False]])
    edges = (known[1:] != known[:-1]).nonzero()[0].tolist()
    return [slice(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]


def draw_symbol(painter: QPainter, shape: Shape, x: float, y: float, radius: float) -> None:
    if shape == "circle":
        painter.drawEllipse(QPointF(x, y), radius, radius)
    else:
        painter.drawPolygon([QPointF(x + radius * across, y + radius * down) for across, down in CORNERS[shape]])


@dataclass(frozen=True)
class Dots:
    x: np.ndarray
    y: np.ndarray
    colour: str
    size: float
    shape: Shape
    hollow: bool
    opacity: float
    name: str = ""

    def paint(self, painter: QPainter, frame: Frame) -> None:
        x, y = frame.x.pixels(self.x), frame.y.pixels(self.y)
        known = ~np.isnan(x + y)
        x, y = x[known], y[known]
        if len(x) > MAX_SYMBOLS and not self.hollow:  # A cloud: specks, in one call.
            size = self.size * frame.style.lines
            painter.setPen(frame.style.pen(self.colour, self.size, opacity=self.opacity))
            draw_segments(painter, np.stack([x - size / 2, x + size / 2], axis=1), np.stack([y, y], axis=1))
            return
        self._set_pen_and_brush(painter, frame.style)
        for across, down in zip(x.tolist(), y.tolist(), strict=True):
            draw_symbol(painter, self.shape, across, down, self.size * frame.style.lines / 2)

    def _set_pen_and_brush(self, painter: QPainter, style: Style) -> None:
        painter.setPen(style.pen(self.colour, 1.5, opacity=self.opacity) if self.hollow else Qt.PenStyle.NoPen)
        painter.setBrush(tinted(style.theme.surface if self.hollow else self.colour, self.opacity))


@dataclass(frozen=True)
class Boxes:
    edges: np.ndarray  # (4, boxes): left, right, bottom, top.
    colour: str
    opacity: float
    name: str = ""
    hatch: float | None = None  # Degrees.

    @property
    def is_span(self) -> bool:
        """Whether they reach from the bottom of the plot to its top."""
        return bool(np.isinf(self.edges[2:]).all())

    def paint(self, painter: QPainter, frame: Frame) -> None:
        """As one shape, so that no seam shows between neighbours and no overlap is darker."""
        room = frame.rect.adjusted(-1, -1, 1, 1)
        x = np.sort(np.clip(frame.x.pixels(self.edges[:2]), room.left(), room.right()), axis=0)
        y = np.sort(np.clip(frame.y.pixels(self.edges[2:]), room.top(), room.bottom()), axis=0)
        seen = (x[0] < x[1]) & (y[0] < y[1])
        if self.hatch is not None:
            painter.setPen(frame.style.pen(self.colour, 0.7, opacity=self.opacity))
            for sides, levels in zip(x.T[seen], y.T[seen], strict=True):
                loop = sides[[0, 1, 1, 0, 0]], levels[[0, 0, 1, 1, 0]]
                draw_hatching(painter, *loop, self.hatch, 6 * frame.style.lines)
        elif seen.any():
            across, down = x[:, seen][[0, 1, 1, 0, 0]].T.ravel(), y[:, seen][[0, 0, 1, 1, 0]].T.ravel()
            path = pg.arrayToQPath(across, down, connect=np.arange(len(across)) % 5 < 4, finiteCheck=False)
            path.setFillRule(Qt.FillRule.WindingFill)
            painter.fillPath(path, tinted(self.colour, self.opacity))


def draw_hatching(painter: QPainter, x: np.ndarray, y: np.ndarray, angle: float, spacing: float) -> None:
    """Lines across closed loops of pixels. A pattern brush would be blocky in a PDF, and a clipping path slow."""
    turn = np.exp(1j * math.radians(angle))
    points = (x + 1j * y) * turn / spacing  # The lines are now where the imaginary part is whole.
    sides = np.stack([points[:-1], points[1:]])
    start, end = sides[:, ~np.isnan(sides).any(axis=0)]
    first, last = np.sort(np.ceil([start.imag, end.imag]), axis=0).astype(int)
    side = np.repeat(np.arange(len(first)), last - first)
    line = first[side] + np.arange(len(side)) - np.searchsorted(side, side)
    along = start.real[side] + (line - start.imag[side]) * (end - start).real[side] / (end - start).imag[side]
    ends = ((along + 1j * line)[np.lexsort((along, line))] * spacing / turn).reshape(-1, 2)
    draw_segments(painter, ends.real, ends.imag)


@dataclass(frozen=True)
class Area:
    """What closed loops enclose, by the odd-even rule: washed with the colour, or hatched at an angle."""

    x: np.ndarray  # Each loop ends where it began, and NaN parts one from the next.
    y: np.ndarray
    colour: str
    opacity: float
    hatch: float | None = None  # Degrees.
    name: str = ""

    def paint(self, painter: QPainter, frame: Frame) -> None:
        room = frame.rect.adjusted(-500, -500, 500, 500)
        x = np.clip(frame.x.pixels(self.x), room.left(), room.right())
        y = np.clip(frame.y.pixels(self.y), room.top(), room.bottom())
        if self.hatch is None:
            painter.fillPath(pg.arrayToQPath(x, y, connect="finite"), tinted(self.colour, self.opacity))
        else:
            painter.setPen(frame.style.pen(self.colour, 1, opacity=self.opacity))
            draw_hatching(painter, x, y, self.hatch, 9 * frame.style.lines)


@dataclass(frozen=True)
class Field:
    """Values at the nodes of an even grid, shaded from one colour at the low limit to another at the high."""

    values: np.ndarray  # (rows, columns), with row 0 at the bottom.
    limits: tuple[float, float]
    colours: tuple[str, ...]

    def rgba(self) -> np.ndarray:
        """Clear where there is no value."""
        (low, high), (first, last) = self.limits, (np.array(QColor(each).getRgb(), float) for each in self.colours)
        level = np.clip(np.nan_to_num((self.values - low) / (high - low)), 0, 1)
        rgba = (first + level[..., None] * (last - first)).round().astype(np.uint8)
        rgba[np.isnan(self.values)] = 0
        return rgba


@dataclass(frozen=True)
class Picture:
    image: QImage
    x: tuple[float, float]
    y: tuple[float, float]
    smooth: bool
    field: Field | None = None  # The numbers that it shows.
    name: str = ""

    def paint(self, painter: QPainter, frame: Frame) -> None:
        """Only the cells in sight are drawn: in a deep zoom the others lie beyond the reach of Qt's coordinates."""
        first, columns, left, right = _cells_in_sight(self.x, self.image.width(), frame.x)
        top_row, rows, top, bottom = _cells_in_sight(self.y[::-1], self.image.height(), frame.y)
        if columns <= 0 or rows <= 0:
            return
        part = self.image.copy(first, top_row, columns, rows)
        if not self.smooth and not frame.style.live:  # Viewers of PDF and SVG blur a small picture as they enlarge it.
            part = part.scaled(
                columns * math.ceil(_EXPORTED_PIXELS / columns), rows * math.ceil(_EXPORTED_PIXELS / rows)
            )
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.smooth)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.translate(left, top)
        painter.scale(math.copysign(1, right - left), math.copysign(1, bottom - top))
        painter.drawImage(QRectF(0, 0, abs(right - left), abs(bottom - top)), part)


def _cells_in_sight(ends: tuple[float, ...], count: int, scale: Scale) -> tuple[int, int, float, float]:
    """Of `count` even cells between two values: the first in sight, how many, and the pixels that they span."""
    with np.errstate(all="ignore"):
        spaced = np.geomspace if scale.log and min(ends) > 0 else np.linspace
        edges = scale.pixels(spaced(ends[0], ends[1], count + 1))
    near, far = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    seen = np.flatnonzero((far > min(scale.start, scale.end)) & (near < max(scale.start, scale.end)) & (near < far))
    if not len(seen):
        return 0, 0, 0.0, 0.0
    first, end = int(seen[0]), int(seen[-1]) + 1
    return first, end - first, float(edges[first]), float(edges[end])


@dataclass(frozen=True)
class Text:
    """Plain text beside a point, moved as far as it takes to stay inside the plot."""

    x: float
    y: float
    text: str
    colour: str
    anchor: tuple[float, float]  # The part of the text at the point: (0, 0) is its top left, (1, 1) its bottom right.

    def box(self, frame: Frame) -> QRectF | None:
        """None if the point is out of sight."""
        x, y, room = frame.x.pixel(self.x), frame.y.pixel(self.y), frame.rect
        off_x = math.isfinite(self.x) and not room.left() - 1 <= x <= room.right() + 1
        if off_x or (math.isfinite(self.y) and not room.top() - 1 <= y <= room.bottom() + 1) or math.isnan(x + y):
            return None
        size = QFontMetricsF(frame.style.small_font()).size(0, self.text)
        width, height = size.width() + 8, size.height() + 2
        left = max(room.left(), min(x - self.anchor[0] * width, room.right() - width))
        top = y - self.anchor[1] * height
        if top < room.top() and self.anchor[1] == 1 and math.isfinite(self.y):
            top = y + 2  # Under its line, if there is no room above it.
        top = max(room.top(), min(top, room.bottom() - height))
        return QRectF(left, top, width, height)

    def paint(self, painter: QPainter, frame: Frame) -> None:
        if box := self.box(frame):
            painter.fillRect(box.adjusted(2, 1, -2, -2), tinted(frame.style.theme.surface, 0.65))
            painter.setFont(frame.style.small_font())
            painter.setPen(tinted(self.colour, 1))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.text)


@dataclass(frozen=True)
class Handle:
    """A place on the x axis that the mouse can move. `moved` gets the new x, and whether it was let go."""

    x: float
    moved: Callable[[float, bool], None]
