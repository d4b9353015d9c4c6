"""Small panels in rows, for a figure that is wider than it is high."""

import math

from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.plot import Plot

_IN_ONE_ROW, _IN_TWO_ROWS = 3, 8  # Panels, at the most.


def panels(figure: Figure, titles: list[str], x_label: str = "") -> list[Plot]:
    """The last row is filled up with blanks, so that all panels have one width."""
    count = len(titles)
    rows = 1 if count <= _IN_ONE_ROW else 2 if count <= _IN_TWO_ROWS else 3
    across = math.ceil(count / rows)
    plots = []
    for place in range(rows * across):
        title, is_last_row = titles[place] if place < count else "", place >= (rows - 1) * across
        plots.append(figure.plot(x_label if title and is_last_row else "", title=title, beside=place % across > 0))
        plots[-1].bare = place >= count
    return plots[:count]
