"""Paints pages on the screen, and keeps pictures of the parts that need not be painted again."""

from typing import NamedTuple

from PySide6.QtCore import QSizeF
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtWidgets import QWidget

from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.marks import Mark
from episim_gui.ui.plots.page import Page


class _Ahead(NamedTuple):
    page: Page
    marks: dict[int, Mark]  # Those in the picture, by `id`.


class ScreenPainter:
    def __init__(self, widget: QWidget) -> None:
        self._widget = widget
        self._backdrop, self._with_y_axes, self._picture = QPixmap(), QPixmap(), QPixmap()
        self._backdrop_key: object = None
        self._y_axes_key: object = None
        self._ahead: _Ahead | None = None

    def page_of(self, figure: Figure) -> Page:
        """The one that was painted ahead, if its axes still hold."""
        size, page = QSizeF(self._widget.size()), self._ahead and self._ahead.page
        if page and page.figure is figure and page.size == size and page.is_current:
            return page
        self._ahead = None
        return Page(figure, size)

    def paint_ahead(self, figure: Figure) -> None:
        page, self._picture = Page(figure, QSizeF(self._widget.size())), self._fitting(self._picture)
        with QPainter(self._picture) as painter:
            self.paint(painter, page)
        self._ahead = _Ahead(page, {id(mark): mark for plot in figure.plots for mark, _ in plot.marks})

    def paint(self, painter: QPainter, page: Page) -> None:
        is_sharp = self._picture.devicePixelRatio() == self._widget.devicePixelRatioF()
        if self._ahead and self._ahead.page is page and is_sharp:
            painter.drawPixmap(0, 0, self._picture)
            page.paint_marks(painter, self._ahead.marks)
        else:
            painter.drawPixmap(0, 0, self._behind_marks(page))
            page.paint_marks(painter)

    def _behind_marks(self, page: Page) -> QPixmap:
        """In a drag or in Play, mostly the marks alone change, and sometimes the y axes."""
        key = page.backdrop_key, self._widget.size(), self._widget.devicePixelRatioF()
        if key != self._backdrop_key:
            self._backdrop_key, self._backdrop, self._y_axes_key = key, self._fitting(self._backdrop), None
            self._backdrop.fill(page.figure.theme.surface)
            with QPainter(self._backdrop) as painter:
                page.paint_backdrop(painter)
        if page.y_axes_key != self._y_axes_key:
            self._y_axes_key, self._with_y_axes = page.y_axes_key, self._fitting(self._with_y_axes)
            with QPainter(self._with_y_axes) as painter:
                painter.drawPixmap(0, 0, self._backdrop)
                page.paint_y_axes(painter)
        return self._with_y_axes

    def _fitting(self, picture: QPixmap) -> QPixmap:
        """That one, if it covers the widget exactly."""
        ratio = self._widget.devicePixelRatioF()
        size = (QSizeF(self._widget.size()) * ratio + QSizeF(0.49, 0.49)).toSize()
        if picture.size() != size:
            picture = QPixmap(size)
        picture.setDevicePixelRatio(ratio)
        return picture
