"""A flow diagram, measured and laid out, that paints itself on a screen, an image or a page."""

import functools
import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PySide6.QtSvg import QSvgGenerator

from episim_gui.files.text import writing
from episim_gui.model.errors import Cancelled, InputError
from episim_gui.model.model import Compartment, Model
from episim_gui.model.scenario import Scenario
from episim_gui.notation.diagram import Arrow, arrows
from episim_gui.notation.diagram_layout import DiagramLayout, Point, Rectangle, lay_out, ripple
from episim_gui.notation.latex import name_latex
from episim_gui.notation.latex_system import Silence
from episim_gui.notation.latex_text import plain
from episim_gui.ui.widgets.outlines import Outline, outline, text_outline
from episim_gui.ui.widgets.theme import LIGHT, Theme, compartment_colour, mixed
from episim_gui.ui.widgets.typeset import paint_outline

MAX_LABEL_WIDTH = 18  # Ems.
_CAPTION_WIDTH, _CAPTION_LINES = 24, 4  # The width is in characters.
MAX_PIXELS = 30_000_000

_NAME_SIZE = 1.35
CAPTION_SIZE = 0.68
_CAPTION_SPACING = 0.85  # From one line to the next.
_HEAD = 0.5
_DOT = 0.15
_DASHED, _DOTTED = [4.0, 2.5], [1.0, 1.2]  # In widths of the line.


@dataclass(frozen=True)
class _KeyEntry:
    arrow: Arrow
    points: list[Point]
    words: Outline


@dataclass(frozen=True, eq=False)
class DiagramDrawing:
    """Lengths are in ems of the labels' type."""

    model: Model
    layout: DiagramLayout
    names: dict[str, tuple[Outline, list[Outline]]]  # By compartment: its symbol and the lines of its caption.
    labels: dict[Arrow, Outline]
    key_size: float = CAPTION_SIZE

    @functools.cached_property
    def bounds(self) -> QRectF:
        key = [QRectF(*entry.points[-1], entry.words.width + 0.5, 0.5) for entry in self._key]
        return functools.reduce(QRectF.united, key, self._extent).adjusted(-0.6, -0.6, 0.6, 0.6)

    def paint(self, painter: QPainter, area: QRectF, colours: Theme = LIGHT, *, coloured: bool = True) -> None:
        """As large as fits in `area`, in its middle. The background is left as it is."""
        scale = min(area.width() / self.bounds.width(), area.height() / self.bounds.height())
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(area.center())
        painter.scale(scale, scale)
        painter.translate(-self.bounds.center())
        for name, box in self.layout.boxes.items():
            ink = compartment_colour(self.model, name, colours.dark) if coloured else colours.muted
            self._paint_box(painter, name, _rect(box), ink, colours)
        for placed in self.layout.arrows:
            label = self.labels[placed.arrow]
            _paint_arrow(painter, placed.arrow, self._lines[placed.arrow], colours)
            paint_outline(painter, label, QPointF(placed.label.left, placed.label.top + label.ascent), 1, colours.text)
        for entry in self._key:
            _paint_arrow(painter, entry.arrow, _polygon(entry.points), colours)
            paint_outline(painter, entry.words, QPointF(*entry.points[-1]) + QPointF(0.5, 0.25), 1, colours.muted)
        painter.restore()

    def save(self, path: Path) -> None:
        """As PNG or SVG, by the file's ending, in dark ink on white."""
        encode = {".png": self._png, ".svg": self._svg}.get(path.suffix.lower())
        if encode is None:
            raise InputError("A diagram is saved as PNG or SVG.", "End the name with .png or .svg.", str(path))
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        encode(buffer)
        with writing(path) as stream:
            stream.write(buffer.data().data())

    def _png(self, buffer: QBuffer) -> None:
        size = self.bounds.size()
        em = min(
            50.0, math.sqrt(MAX_PIXELS / (size.width() * size.height())), 30_000 / max(size.width(), size.height())
        )
        image = QImage((size * em).toSize(), QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(300 / 0.0254))
        image.setDotsPerMeterY(round(300 / 0.0254))
        image.fill(Qt.GlobalColor.white)
        with QPainter(image) as painter:
            self.paint(painter, QRectF(image.rect()))
        image.save(buffer, "PNG")  # type: ignore[call-overload]

    def _svg(self, buffer: QBuffer) -> None:
        generator, area = QSvgGenerator(), QRectF(QPointF(), QSizeF((self.bounds.size() * 16).toSize()))
        generator.setOutputDevice(buffer)
        generator.setSize(area.size().toSize())
        generator.setViewBox(area)
        generator.setTitle("Flow diagram")
        with QPainter(generator) as painter:
            painter.fillRect(area, Qt.GlobalColor.white)
            self.paint(painter, area)

    @functools.cached_property
    def _lines(self) -> dict[Arrow, QPolygonF]:
        return {placed.arrow: _polygon(placed.points) for placed in self.layout.arrows}

    @functools.cached_property
    def _extent(self) -> QRectF:
        placed = self.layout.arrows
        parts = [_rect(part) for part in (*self.layout.boxes.values(), *(arrow.label for arrow in placed))]
        return functools.reduce(QRectF.united, [*parts, *(line.boundingRect() for line in self._lines.values())])

    @functools.cached_property
    def _key(self) -> list[_KeyEntry]:
        """Explains the styles of arrow that are in use, in a row below the diagram."""
        kinds = [
            (Arrow(None, None, "with noise", noisy=True), any(a.noisy and not a.pure_noise for a in self.labels)),
            (Arrow(None, None, "noise", noisy=True, pure_noise=True), any(a.pure_noise for a in self.labels)),
            (Arrow(None, None, "after a delay", delayed=True), any(a.delayed for a in self.labels)),
            (Arrow(None, None, "all at once", sudden=True), any(a.sudden for a in self.labels)),
        ]
        entries, x, y = [], self._extent.left(), self._extent.bottom() + 1.3
        for arrow in (arrow for arrow, is_used in kinds if is_used):
            points = [(x, y), *(ripple((x, y), (x + 2, y)) if arrow.noisy else []), (x + 2.5, y)]
            entries.append(_KeyEntry(arrow, points, text_outline(arrow.label, self.key_size)))
            x += 4.5 + entries[-1].words.width
        return entries

    def _paint_box(self, painter: QPainter, name: str, box: QRectF, colour: str, colours: Theme) -> None:
        symbol, caption = self.names[name]
        painter.setPen(QPen(QColor(colour), 0.11))
        painter.setBrush(QColor(mixed(colour, colours.surface, 0.14)))
        painter.drawRoundedRect(box, 0.45, 0.45)
        middle = box.center() - QPointF(0, _further_lines(caption) / 2)
        origin = middle + QPointF(-_NAME_SIZE * symbol.width / 2, -0.08 if caption else 0.42)
        paint_outline(painter, symbol, origin, _NAME_SIZE, colours.text)
        for index, line in enumerate(caption):
            origin = middle + QPointF(-line.width / 2, 1.0 + index * _CAPTION_SPACING)
            paint_outline(painter, line, origin, 1, colours.text)


def draw(
    scenario: Scenario,
    width: float = 60,
    cancelled: Callable[[], bool] = bool,
    *,
    captions: bool = True,
    silence: Silence | None = None,
) -> DiagramDrawing:
    """Typesets and lays out, so call it off the GUI thread. Rows turn back at about `width` ems.

    Without `captions`, no text is smaller than an em. Noise that is off is left out, unless `silence` is given.
    """
    model, labels = scenario.model, {}
    for arrow in arrows(model, scenario.equations, silence or Silence.of(scenario)):
        if cancelled():
            raise Cancelled
        labels[arrow] = _label(arrow.label)
    names = {c.name: (_label(name_latex(c.name)), _caption(c) if captions else []) for c in model.compartments.values()}
    height = max(3.0 + _further_lines(caption) if caption else 2.4 for _, caption in names.values())
    boxes = {
        name: (max(3.2, _NAME_SIZE * symbol.width + 1, *(line.width + 0.9 for line in caption)), height)
        for name, (symbol, caption) in names.items()
    }
    sizes = {arrow: (label.width, label.height) for arrow, label in labels.items()}
    drawing = DiagramDrawing(model, lay_out(boxes, sizes, width), names, labels, CAPTION_SIZE if captions else 1)
    _ = drawing.bounds  # Worked out here, so that the GUI thread need not.
    return drawing


def _label(source: str) -> Outline:
    made = outline(source) or text_outline(plain(source)[:200])
    return made if made.width <= MAX_LABEL_WIDTH else text_outline(f"{plain(source)[:20]}…")


def _caption(compartment: Compartment) -> list[Outline]:
    text = " ".join(compartment.label.split())
    if not text or text == compartment.name:
        return []
    lines = textwrap.wrap(text, _CAPTION_WIDTH, max_lines=_CAPTION_LINES, placeholder="…")
    return [text_outline(line, CAPTION_SIZE) for line in lines]


def _further_lines(caption: list[Outline]) -> float:
    """The height that a caption needs beyond its first line."""
    return _CAPTION_SPACING * len(caption[1:])


def _rect(rectangle: Rectangle) -> QRectF:
    return QRectF(rectangle.left, rectangle.top, rectangle.width, rectangle.height)


def _polygon(points: list[Point]) -> QPolygonF:
    return QPolygonF([QPointF(*point) for point in points])


def _dashes(line: QPolygonF, pen: QPen, pattern: list[float]) -> QPainterPath:
    """As shapes, because so thin a dashed pen comes out solid in an SVG file."""
    path, stroker = QPainterPath(), QPainterPathStroker(pen)
    path.addPolygon(line)
    stroker.setDashPattern(pattern)
    return stroker.createStroke(path)


def _paint_arrow(painter: QPainter, arrow: Arrow, line: QPolygonF, colours: Theme) -> None:
    colour, tip = QColor(colours.accent if arrow.pure_noise else colours.muted), line.last()
    last = tip - line.at(line.size() - 2)  # Every arrow ends in a straight stretch.
    along = last * (_HEAD / math.hypot(last.x(), last.y()))
    across = QPointF(-along.y(), along.x()) * 0.42
    pen = QPen(colour, 0.085, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin)
    shaft = QPolygonF(line)
    shaft.removeLast()
    shaft.append(tip - along * 0.8)
    if arrow.delayed:
        painter.fillPath(_dashes(shaft, pen, _DASHED), colour)
    elif arrow.sudden:
        pen.setWidthF(_DOT)
        painter.fillPath(_dashes(shaft, pen, _DOTTED), colour)
    else:
        painter.setPen(pen)
        painter.drawPolyline(shaft)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawPolygon([tip, tip - along + across, tip - along - across])
