"""Says what the symbols mean wherever the pointer rests on some that have no tooltip of their own."""

from PySide6.QtCore import QEvent, QObject, QPoint
from PySide6.QtGui import QHelpEvent
from PySide6.QtWidgets import QLabel, QToolTip, QWidget

from episim_gui.ui.plots.screen.canvas import Canvas
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import tooltip
from episim_gui.ui.widgets.glossary import key_to_text


class SymbolTips(QObject):
    """A request for a tooltip that no widget answers rises to the window, where this answers it.

    It knows labels, plots, and any widget with `formula_at(point)`.
    """

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent) or event.type() != QEvent.Type.ToolTip:
            return False
        widget = self._window.childAt(event.pos())
        if widget is None:
            return False
        QToolTip.showText(event.globalPos(), self._tip(widget, widget.mapFrom(self._window, event.pos())), widget)
        return True

    def _tip(self, widget: QWidget, point: QPoint) -> str:
        model, parent = self._document.scenario.model, widget.parent()
        if hasattr(widget, "formula_at"):
            return key_to_text(model, widget.formula_at(point), maths=True)
        if isinstance(parent, Canvas):
            words = parent.page.words_at(point.toPointF())
            return tooltip(words) + key_to_text(model, words)  # The plot may have cut them short.
        return key_to_text(model, widget.text()) if isinstance(widget, QLabel) else ""
