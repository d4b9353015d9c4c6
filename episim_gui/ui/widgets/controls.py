"""Small widgets that the whole window shares."""

import functools
import html
from collections.abc import Callable

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QIcon, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionComboBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from episim_gui.resources import resource
from episim_gui.ui.widgets.theme import theme


@functools.cache
def icon(name: str, colour: str = "") -> QIcon:
    """A file of resources/icons, with `colour` for its `currentColor`."""
    renderer = QSvgRenderer(resource("icons", f"{name}.svg").read_bytes().replace(b"currentColor", colour.encode()))
    result = QIcon()
    for factor in (1, 2, 3):
        pixmap = QPixmap(renderer.defaultSize() * factor)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result


def tooltip(*paragraphs: str) -> str:
    """Plain text as a tooltip that wraps and that Qt cannot take for HTML."""
    return "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)


def describe(widget: QWidget, name: str, *explanation: str) -> None:
    """Gives a control its accessible name and its tooltip."""
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(" ".join(filter(None, explanation)))
    widget.setToolTip(tooltip(*explanation) or tooltip(name))


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Shows its text as it is. The roles are in `stylesheet`."""
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setProperty("role", role)
    if wrap:
        result.setWordWrap(True)
        result.setMinimumWidth(40)  # One very long word must not widen the window.
    return result


def bold_label(text: str, *, wrap: bool = False) -> QLabel:
    result = label(text, wrap=wrap)
    font = result.font()
    font.setBold(True)
    result.setFont(font)
    return result


def show_text(target: QLabel, text: str) -> None:
    """A label without text takes no room."""
    target.setText(text)
    target.setVisible(bool(text))


def row(*parts: QWidget | QLayout | None, spacing: int = 6, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    """None is a stretch."""
    return _filled(QHBoxLayout(), parts, spacing, margins)


def column(*parts: QWidget | QLayout | None, spacing: int = 6, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margins)


def _filled(
    layout: QBoxLayout, parts: tuple[QWidget | QLayout | None, ...], spacing: int, margins: tuple[int, ...]
) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def discard(widget: QWidget) -> None:
    """Safe from inside the widget's own signal."""
    widget.hide()
    widget.deleteLater()


class Button(QToolButton):
    """Flat, with an icon that follows the theme."""

    def __init__(
        self, text: str, tip: str, clicked: Callable[[], object] | None = None, *, symbol: str = "", role: str = ""
    ) -> None:
        self._symbol = symbol
        super().__init__()
        self.setText(text.replace("&", "&&"))
        self.setProperty("role", role)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        describe(self, text or tip, tip)
        if text:
            self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        if clicked:
            self.clicked.connect(lambda: clicked())
        self._paint_icon()

    def offer(self, menu: QMenu) -> None:
        self.setMenu(menu)
        self.setProperty("menu", True)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self._paint_icon()
        super().changeEvent(event)

    def _paint_icon(self) -> None:
        if self._symbol:
            self.setIcon(icon(self._symbol, theme().muted))


class Choices(QComboBox):
    """Never widens its panel, and leaves the wheel to the panel's scrolling."""

    def __init__(self) -> None:
        super().__init__()
        self.setItemDelegate(QStyledItemDelegate(self))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setMaxVisibleItems(24)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def initStyleOption(self, option: QStyleOptionComboBox) -> None:
        """A choice that is too long ends in an ellipsis, where Qt would cut it off in the middle of a letter."""
        super().initStyleOption(option)
        parts = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(*parts, self).width() - 2  # Qt leaves a pixel at either side.
        option.currentText = self.fontMetrics().elidedText(option.currentText, Qt.TextElideMode.ElideRight, room)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(520, self.view().sizeHintForColumn(0) + 12))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ElidedLabel(QLabel):
    """One line of plain text that ends in an ellipsis rather than asking for room."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.contentsRect().width())
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)


@functools.lru_cache(maxsize=512)
def _two_lines(text: str, font: QFont, room: int) -> list[str]:
    """A layout asks many times over."""
    metrics, (first, *rest) = QFontMetrics(font), text.split(" ")
    while rest and metrics.horizontalAdvance(f"{first} {rest[0]}") <= room:
        first += f" {rest.pop(0)}"
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, room) for line in (first, " ".join(rest)) if line]


class TwoLineLabel(ElidedLabel):
    """It takes a second line before it ends in an ellipsis."""

    def lines(self, width: int) -> list[str]:
        return _two_lines(self.text(), QFont(self.font()), width - self.width() + self.contentsRect().width())

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        return max(1, len(self.lines(width))) * self.fontMetrics().height()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), Qt.AlignmentFlag.AlignVCenter, "\n".join(self.lines(self.width())))
