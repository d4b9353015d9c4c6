"""Shows a figure on the screen, with zoom, a read-out, and keys and handles that answer the mouse."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.legend import Key
from episim_gui.ui.plots.marks import Handle
from episim_gui.ui.plots.page import Page, Placed
from episim_gui.ui.plots.plot import Plot, Range
from episim_gui.ui.plots.screen.hints import paint_badge, paint_readout, readout_lines
from episim_gui.ui.plots.screen.painter import ScreenPainter
from episim_gui.ui.plots.style import Style
from episim_gui.ui.widgets.theme import theme

_KEY = Qt.Key
_PANS = {_KEY.Key_Left: (-1, 0), _KEY.Key_Right: (1, 0), _KEY.Key_Down: (0, -1), _KEY.Key_Up: (0, 1)}
_ZOOMS = {_KEY.Key_Plus: 0.8, _KEY.Key_Equal: 0.8, _KEY.Key_Minus: 1.25}
_CLICK_SLACK = 5  # Pixels that the pointer may move between the press and the release of a click.
_HANDLE_REACH = 6  # Pixels.


class Canvas(pg.GraphicsView):
    """The page is the scene's background; a transparent ViewBox over each plot does the zooming and panning."""

    zoom_changed = Signal(bool)  # Whether any axis is zoomed.

    def __init__(self, parent: QWidget | None = None) -> None:
        self.page = Page(Figure(Style(theme(), live=True)), QSizeF(1, 1))
        self.zooms: dict[tuple[object, ...], Range] = {}
        self._boxes: list[Any] = []
        self._badge, self._veil = "", True
        self._pointer: QPointF | None = None
        self._pressed = QPointF()
        self._painter = ScreenPainter(self)
        self._held: tuple[Handle, Placed] | None = None
        super().__init__(parent, background=None)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # Nothing behind it need be painted.
        self.setAcceptDrops(False)  # Dropped files are for the window.
        self.setMinimumSize(240, 160)

    def show_figure(self, figure: Figure) -> None:
        figure.zooms = self.zooms
        self.page = self._painter.page_of(figure)
        self.viewport().update()

    def paint_ahead(self, figure: Figure) -> None:
        """Out of sight. If `show_figure` then gets this figure, only the marks that were added since take time."""
        figure.zooms = self.zooms
        self._painter.paint_ahead(figure)

    def show_badge(self, text: str, *, veil: bool = True) -> None:
        """A few words over the figure, on the screen only, such as that it is out of date."""
        if (text, veil) != (self._badge, self._veil):
            self._badge, self._veil = text, veil
            self.viewport().update()

    def reset_zoom(self) -> None:
        if self.zooms:
            self.zooms.clear()
            self.show_figure(self.page.figure)
        self.zoom_changed.emit(False)

    def readout(self) -> list[tuple[str, str]]:
        """The lines under the pointer, as (text, colour)."""
        placed = self.page.at(self._pointer) if self._pointer else None
        return readout_lines(placed, self._pointer) if placed and self._pointer else []

    def drawBackground(self, painter: QPainter, rect: QRectF) -> None:
        self._painter.paint(painter, self.page)
        if self._pointer and (lines := self.readout()):
            paint_readout(painter, self.page, self._pointer, lines)
        if self._badge and self.page.placed:
            paint_badge(painter, self.page, self._badge, veil=self._veil)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.page.size != QSizeF(self.size()) and event is not None:
            self.show_figure(self.page.figure)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Plots that share x zoom along it alone, which keeps zero in sight; with Ctrl, any plot zooms along y."""
        self._place_boxes()
        upright = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        for box in self._boxes:
            box.setMouseEnabled(not upright, upright or not self.page.figure.share_x)
        super().wheelEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._place_boxes()
        figure = self.page.figure
        for box, plot in zip(self._boxes, figure.plots, strict=False):
            box.setMouseEnabled(True, not figure.share_x or figure.zoom_keys(plot)[1] in self.zooms)
        self._pressed = event.position()
        self._held = self._handle_at(self._pressed) if event.button() == Qt.MouseButton.LeftButton else None
        if not self._held:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if self._held:
            self._move_handle(point, released=False)
            return
        if event.buttons():
            self._place_boxes()
        super().mouseMoveEvent(event)
        self._point_at(None if event.buttons() else point)
        shapes = Qt.CursorShape
        over_key = shapes.PointingHandCursor if self._key_at(point) else shapes.ArrowCursor
        self.viewport().setCursor(shapes.SizeHorCursor if self._handle_at(point) else over_key)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if self._held:
            self._move_handle(point, released=True)
            self._held = None
            return
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and (point - self._pressed).manhattanLength() < _CLICK_SLACK:
            self._click(point)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.page.at(event.position()):
            self._pressed = QPointF(-100, -100)  # The release that follows is no click: the plot has moved under it.
            self.reset_zoom()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _KEY(event.key())
        if key not in _PANS and key not in _ZOOMS:
            event.ignore()
            return
        self._place_boxes()
        for index, box in enumerate(self._boxes[: len(self.page.placed)]):
            (across, up), ((left, right), (bottom, top)) = _PANS.get(key, (0, 0)), box.viewRange()
            moves_x = not (index and self.page.figure.share_x)
            box.translateBy(x=across * (right - left) / 10, y=up * (top - bottom) / 10)
            box.scaleBy(x=_ZOOMS.get(key, 1), y=1 if self.page.figure.share_x else _ZOOMS.get(key, 1))
            self._remember_zoom(index, moves_x, bool(up) or not self.page.figure.share_x)
        self.show_figure(self.page.figure)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def _place_boxes(self) -> None:
        """Only for the mouse or a key: a figure that follows a slider has no need of them."""
        while len(self._boxes) < len(self.page.placed):
            self._boxes.append(self._new_box(len(self._boxes)))
        for index, box in enumerate(self._boxes):
            box.setVisible(index < len(self.page.placed))
        for box, placed in zip(self._boxes, self.page.placed, strict=False):
            frame = placed.frame
            box.setGeometry(frame.rect)
            box.setRange(xRange=(frame.x.low, frame.x.high), yRange=(frame.y.low, frame.y.high), padding=0)
            box.updateMatrix()  # It would otherwise wait for the next paint.

    def _new_box(self, index: int) -> Any:
        box = pg.ViewBox(enableMenu=False, defaultPadding=0)
        box.disableAutoRange()
        box.sigRangeChangedManually.connect(lambda *_: self._zoomed(index))
        self.scene().addItem(box)
        return box

    def _zoomed(self, index: int) -> None:
        self._remember_zoom(index, *self._boxes[index].mouseEnabled())
        self.show_figure(self.page.figure)

    def _remember_zoom(self, index: int, *wanted: bool) -> None:
        plot = self.page.placed[index].plot
        keys = self.page.figure.zoom_keys(plot)
        for key, (low, high), keep in zip(keys, self._boxes[index].viewRange(), wanted, strict=True):
            if keep and 1e-9 * max(abs(low), abs(high), 1e-280) < high - low < 1e300:  # Floats can still tell apart.
                self.zooms[key] = (low, high)
        if (start := self._start_of_time(plot)) is not None and keys[0] in self.zooms:
            low, high = self.zooms[keys[0]]
            self.zooms[keys[0]] = (low, high) if low >= start else (start, start + high - low)
        self.zoom_changed.emit(bool(self.zooms))

    def _start_of_time(self, plot: Plot) -> float | None:
        """A shared x axis, or one that is set to begin at 0, has nothing before its start."""
        figure = self.page.figure
        axis = figure.plots[0].x if figure.share_x else plot.x
        begins = figure.share_x or (axis.range is not None and axis.range[0] == 0)
        return min(0.0, axis.units()[0]) if begins and not axis.log else None

    def _point_at(self, point: QPointF | None) -> None:
        inside = point if point and self.page.at(point) else None
        if inside or self._pointer:
            self._pointer = inside
            self.viewport().update()

    def _key_at(self, point: QPointF) -> Key | None:
        return next((key for key, rect in self.page.keys if key.on_click and rect.contains(point)), None)

    def _handle_at(self, point: QPointF) -> tuple[Handle, Placed] | None:
        placed = self.page.at(point)
        if placed is None:
            return None
        pixel = placed.frame.x.pixel
        near = [handle for handle in placed.plot.handles if abs(pixel(handle.x) - point.x()) <= _HANDLE_REACH]
        return (near[-1], placed) if near else None

    def _move_handle(self, point: QPointF, *, released: bool) -> None:
        if self._held:
            handle, placed = self._held
            rect = placed.frame.rect
            handle.moved(placed.frame.x.value(min(max(point.x(), rect.left()), rect.right())), released)

    def _click(self, point: QPointF) -> None:
        key, placed = self._key_at(point), self.page.at(point)
        if key and key.on_click:
            key.on_click()
        elif placed and placed.plot.on_click:
            placed.plot.on_click(placed.frame.x.value(point.x()), placed.frame.y.value(point.y()))
