"""The model file's text, with highlighting and line numbers. Its undo history serves the tables too."""

import re
from collections.abc import Iterator

from PySide6.QtCore import QEvent, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFontDatabase,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextBlock,
    QTextCursor,
    QTextFormat,
    QTextOption,
)
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QTextEdit, QWidget

from episim_gui.files.toml.lines import shared_length
from episim_gui.ui.widgets.theme import mixed, theme

MAX_HIGHLIGHTED = 30_000  # Characters. Qt colours a whole text at once, which for more would stall the window.
_PIECE = re.compile(
    r"""(?P<accent>^\s*\[\[?[^\]=,]*\]\]?(?=\s*(?:\#|$)))|(?P<good>"(?:[^"\\]|\\.)*"?|'[^']*'?)|(?P<muted>\#.*)"""
    r"|(?P<warning>(?<![\w.-])(?:[-+]?\d[\d_.]*(?:[eE][-+]?\d+)?|true|false|inf)\b)"
)


def _units(text: str) -> int:
    """Qt counts in UTF-16, where a letter pasted from a PDF, such as 𝛽, is two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        colours = theme()
        for piece in _PIECE.finditer(text[:2000]):  # Each group is named after its colour.
            colour = QColor(getattr(colours, str(piece.lastgroup)))
            self.setFormat(_units(text[: piece.start()]), _units(piece[0]), colour)


class _Gutter(QWidget):
    def __init__(self, pane: "TextPane") -> None:
        super().__init__(pane)
        self._pane = pane

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, height = theme(), self._pane.fontMetrics().height()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.background))
            painter.setFont(self._pane.font())
            for line, top in self._pane.lines_in_view():
                painter.setPen(QColor(colours.bad if line == self._pane.marked else colours.muted))
                painter.drawText(QRectF(0, top, self.width() - 6, height), Qt.AlignmentFlag.AlignRight, str(line))


class TextPane(QPlainTextEdit):
    def __init__(self, text: str, *, is_toml: bool = True) -> None:
        super().__init__()
        self._is_toml = is_toml
        self.marked: int | None = None
        self._gutter, self._highlighter = _Gutter(self), _Highlighter(self)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(QWidget.font(self).pointSizeF())
        self.setFont(font)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.setTabChangesFocus(True)
        self.setAccessibleName("The model file's text")
        self.setPlainText(text)
        self._fit_to_text()
        self.updateRequest.connect(lambda *_: self._gutter.update())
        self.blockCountChanged.connect(self._fit_to_text)

    @property
    def text(self) -> str:
        return self.document().toRawText().replace("\u2029", "\n")  # toPlainText would alter no-break spaces.

    def change_to(self, new: str) -> None:
        """As one undo step that touches only what differs."""
        old = self.text
        head = shared_length(old, new)
        tail = shared_length(old[head:][::-1], new[head:][::-1])
        cursor = QTextCursor(self.document())
        cursor.setPosition(_units(old[:head]))
        cursor.setPosition(_units(old[: len(old) - tail]), QTextCursor.MoveMode.KeepAnchor)
        cursor.beginEditBlock()
        cursor.insertText(new[head : len(new) - tail])
        cursor.endEditBlock()

    def mark(self, line: int | None) -> None:
        self.marked, marks = line, []
        if line and self._block(line).isValid():
            marks = [mark := QTextEdit.ExtraSelection()]
            mark.format.setBackground(QColor(mixed(theme().bad, theme().surface, 0.2)))
            mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
            mark.cursor = QTextCursor(self._block(line))
            mark.cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
        self.setExtraSelections(marks)
        self._gutter.update()

    def go_to(self, line: int) -> None:
        cursor = QTextCursor(self._block(min(line, self.blockCount())))
        cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock)
        self.setTextCursor(cursor)
        self.centerCursor()
        self.setFocus()

    def lines_in_view(self) -> Iterator[tuple[int, float]]:
        """Each one's number and top."""
        block = self.firstVisibleBlock()
        top = self.blockBoundingGeometry(block).translated(self.contentOffset()).top()
        while block.isValid() and top < self.height():
            yield block.blockNumber() + 1, top
            top += self.blockBoundingRect(block).height()
            block = block.next()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_to_text()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self._highlighter.rehighlight()
            self.mark(self.marked)

    def _block(self, line: int) -> QTextBlock:
        return self.document().findBlockByNumber(line - 1)

    def _fit_to_text(self) -> None:
        width = self.fontMetrics().horizontalAdvance("0") * max(3, len(str(self.blockCount()))) + 10
        self.setViewportMargins(width, 0, 0, 0)
        self._gutter.setGeometry(QRect(0, 0, width, self.height()))
        wanted = self.document() if self._is_toml and self.document().characterCount() <= MAX_HIGHLIGHTED else None
        if self._highlighter.document() is not wanted:
            self._highlighter.setDocument(wanted)
