"""How a figure looks in one place: on the screen, on a projector or in a file."""

import functools
import math
from dataclasses import dataclass, field
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QGuiApplication, QPen

from episim_gui.ui.plots.finish import Finish
from episim_gui.ui.widgets.theme import Theme, tinted

Dash = Literal["solid", "dashed", "dotted", "dash-dot"]
TYPE_SIZE = 12  # Of labels, ticks and keys. In a file, no text of a figure is smaller.
DASHES = {"dashed": (7.0, 4.5), "dotted": (2.0, 3.5), "dash-dot": (8.0, 3.5, 2.0, 3.5)}


@dataclass(frozen=True)
class Style:
    """Sizes are in logical pixels. No pen is cosmetic, so a scaled painter scales text and lines alike."""

    theme: Theme
    text: float = 1.0
    lines: float = 1.0
    live: bool = False  # On the screen, where speed counts and hints such as switched-off keys show.
    family: str = ""  # Of the font; the window's own if empty.
    finish: Finish = field(default_factory=Finish)  # Applies unless `live`.

    def font(self, size: float = TYPE_SIZE, *, bold: bool = False) -> QFont:
        font = QFont(QGuiApplication.font())
        if self.family:
            font.setFamily(self.family)
        font.setPixelSize(math.ceil(size * self.text))
        font.setBold(bold)
        if not self.live:
            font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        return font

    def small_font(self) -> QFont:
        return self.font(TYPE_SIZE - 1 if self.live else TYPE_SIZE)

    def pen(self, colour: str, width: float = 1.0, dash: Dash = "solid", opacity: float = 1.0) -> QPen:
        return QPen(_pen(colour, width, dash, opacity, self.lines, self.live))


@functools.lru_cache(maxsize=256)
def _pen(colour: str, width: float, dash: Dash, opacity: float, scale: float, live: bool) -> QPen:
    pen = QPen(tinted(colour, opacity), width * scale)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    pen.setJoinStyle(Qt.PenJoinStyle.BevelJoin if live else Qt.PenJoinStyle.RoundJoin)
    if dash != "solid":
        pen.setDashPattern([length / width for length in DASHES[dash]])
    return pen
