"""Quick ways to put long lines and bands on the screen. Coordinates are pixels.

Qt smooths a shape in a time that grows with the square of its width, so a band or a dashed curve across a plot takes
it a millisecond. Separate segments, and shapes that it need not smooth, take a tenth of that.
"""

import math
from collections.abc import Sequence

import numpy as np
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF
from PySide6.QtGui import QPainter, QPainterPath

from episim_gui.ui.widgets.theme import tinted

LONGEST_DASHED = 20_000  # A line that is longer runs mostly out of sight, where Qt saves itself the dashes.
_COAT_SHIFT = 0.25  # Of a pixel of the screen, each way.


def draw_segments(painter: QPainter, x: np.ndarray, y: np.ndarray) -> None:
    """Each row is a line. NaN leaves a gap."""
    segments = PrimitiveArray(QLineF, 4)
    segments.resize(len(y) * max(y.shape[1] - 1, 0))
    if not len(segments):
        return
    ends = segments.ndarray()
    by_line = ends.reshape(len(y), -1, 4)
    by_line[..., 0], by_line[..., 1], by_line[..., 2], by_line[..., 3] = x[:, :-1], y[:, :-1], x[:, 1:], y[:, 1:]
    if np.isnan(ends.sum()):
        known = ends[~np.isnan(ends.sum(axis=1))]
        segments.resize(len(known))
        if not len(known):
            return
        segments.ndarray()[:] = known
    painter.drawLines(*segments.drawargs())


def dashes(x: np.ndarray, y: np.ndarray, pattern: Sequence[float]) -> tuple[np.ndarray, np.ndarray] | None:
    """The ends of the dashes along one line, a row each. None if the line has a gap, or is too long."""
    distance = np.zeros(len(x))
    np.cumsum(np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]), out=distance[1:])
    if not len(x) or not distance[-1] < LONGEST_DASHED:
        return None
    within = np.cumsum([0.0, *pattern])
    ends = (np.arange(0, distance[-1], within[-1])[:, None] + within[:-1]).reshape(-1, 2)
    return np.interp(ends, distance, x), np.interp(ends, distance, y)


def wash(painter: QPainter, shape: QPainterPath, colour: str, opacity: float) -> None:
    """Fills a faint shape with two thinner coats, half a pixel apart, which smooths its edge."""
    coat, shift = tinted(colour, 1 - math.sqrt(1 - opacity)), _COAT_SHIFT / painter.device().devicePixelRatioF()
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for step in (-shift, 2 * shift):
        painter.translate(step, step)
        painter.fillPath(shape, coat)
    painter.restore()
