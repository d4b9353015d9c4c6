"""Enlarges the type of everything inside a widget, and puts it back."""

from collections.abc import Iterator
from dataclasses import dataclass

from PySide6.QtCore import QChildEvent, QEvent, QObject
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid


@dataclass(frozen=True)
class TypeSizes:
    """In pixels on a screen of 1280 by 720. All grow with the screen."""

    verdict: int
    large: int
    middle: int
    panel_width: int
    plot_text: float  # A factor, as is `plot_lines`.
    plot_lines: float = 1.9

    def pixels(self, zoom: float) -> list[int]:
        """Each size of type, from the smallest."""
        return [round(size * zoom) for size in (12, self.middle - 2, self.middle, self.large, self.verdict)]


ALONE = TypeSizes(verdict=32, large=21, middle=18, panel_width=400, plot_text=1.55)
BESIDE_A_LESSON = TypeSizes(verdict=25, large=18, middle=16, panel_width=318, plot_text=1.33)


def _style_sheet(sizes: TypeSizes, zoom: float) -> str:
    """A style sheet, since that alone reaches every widget, those made later included.

    What the class reads is large. What only the lecturer works, such as a view's own controls, stays small.
    """
    small, modest, middle, large, verdict = (f"font-size: {size}px;" for size in sizes.pixels(zoom))
    return f"""
    * {{ {large} }}
    PlayBar *, Gauges WrappingText, ProjectorPanel ElidedLabel {{ {middle} }}
    ProjectorPanel _Reason, ViewStack View QTableView {{ {middle} }}
    ViewStack *, Warnings *, ProjectorPanel QPushButton {{ {modest} }}
    ProjectorPanel Picker *, RecapCard QPushButton {{ {modest} }}
    ProjectorPanel QLabel[role="error"], ProjectorPanel QLabel[role="muted"] {{ {modest} }}
    ViewStack View *, QTipLabel {{ {small} }}
    ViewStack View ResultPage QLabel, ViewStack View Tile QLabel {{ {middle} }}
    ViewStack View Tile QLabel[role="muted"] {{ {modest} }}
    ViewStack View ResultPage QLabel[role="muted"] {{ {small} }}
    ViewStack View EquationsView * {{ {large} }}
    ViewStack View EquationsView QPushButton {{ {small} }}
    VerdictHeader Status * {{ {verdict} }}
    ProjectorPanel ValueRow ElidedLabel {{ padding-left: {round(4 * zoom)}px; }}
    """


class LargeType(QObject):
    """For one spell of projecting. Restyling the whole would stall the window, so its parts are restyled in turn.

    The widgets from `root` down to `stack` only hold others. Each of those others is a part.
    """

    def __init__(self, root: QWidget, stack: QWidget) -> None:
        super().__init__(root)
        self._holders = [stack]
        while self._holders[-1] is not root and (parent := self._holders[-1].parentWidget()):
            self._holders.append(parent)
        self._older = set(root.findChildren(QWidget))
        self._used: set[int] = set()
        self._sheet = ""
        for holder in self._holders:
            holder.installEventFilter(self)

    def applying(self, sizes: TypeSizes, zoom: float) -> Iterator[None]:
        self._used.update(sizes.pixels(zoom))
        self._sheet = _style_sheet(sizes, zoom)
        yield from self._restyling()

    def removing(self) -> Iterator[None]:
        """Qt takes the sheet's size for a widget's own if the widget was made, and then moved, under the sheet."""
        self._sheet = ""
        yield from self._restyling()
        for widget in self._holders[-1].findChildren(QWidget):
            if widget not in self._older and widget.font().pixelSize() in self._used:
                font = QFont()
                if widget.font().bold():
                    font.setBold(True)
                widget.setFont(font)
        self.deleteLater()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """For parts that come later."""
        if event.type() == QEvent.Type.ChildPolished and isinstance(event, QChildEvent):
            self._restyle(event.child())
        return False

    def _restyling(self) -> Iterator[None]:
        for part in [part for holder in self._holders for part in holder.children()]:
            self._restyle(part)
            yield

    def _restyle(self, part: QObject) -> None:
        is_part = isValid(part) and part not in self._holders
        if is_part and isinstance(part, QWidget) and part.styleSheet() != self._sheet:
            part.setStyleSheet(self._sheet)
