"""One pair of axes and what is drawn in it. All coordinates are plain data values, on log axes too."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtGui import QImage

from episim_gui.ui.plots.legend import Key
from episim_gui.ui.plots.marks import Band, Boxes, Dots, Field, Handle, Lines, Mark, Picture, Shape, Text
from episim_gui.ui.plots.scales import fitted
from episim_gui.ui.plots.style import Dash

Range = tuple[float, float]
Readout = Callable[[float, float], Sequence[tuple[str, str]]]  # (x, y) to lines of (text, colour).


def _array(values: ArrayLike) -> np.ndarray:
    return np.array(values, float, copy=None, ndmin=1)


def _ends(values: np.ndarray) -> Range:
    if values.size == 1:
        return values.item(), values.item()
    return float(np.minimum.reduce(values, None, initial=math.inf)), float(
        np.maximum.reduce(values, None, initial=-math.inf)
    )


def _image(rgba: np.ndarray) -> QImage:
    data = np.ascontiguousarray(rgba[::-1], np.uint8)
    return QImage(data.tobytes(), data.shape[1], data.shape[0], QImage.Format.Format_RGBA8888).copy()


@dataclass
class Axis:
    label: str = ""
    log: bool = False
    range: Range | None = None  # None fits the marks.
    ticks: dict[float, str] | None = None  # In place of round numbers, as for the names of bars.
    headroom: float = 0.0  # Room for texts above the marks, as a share of their range.
    _low: float = math.inf
    _high: float = -math.inf

    def include(self, values: ArrayLike) -> None:
        """Makes room for these. NaN, infinities, and on a log axis all but positive values, are passed over."""
        array = _array(values)
        array = array[:: 1 + len(array) // 20_000]  # A very long series is thinned for painting too.
        least, (low, high) = 0 if self.log else -1e300, _ends(array)
        if not (low > least and high < 1e300):
            low, high = _ends(array[(array > least) & (array < 1e300)])
        self._low, self._high = min(self._low, low), max(self._high, high)

    def units(self) -> Range:
        """The range to show, in decades if the axis is logarithmic."""
        if self.range and (self.range[0] > 0 or not self.log):
            return fitted(*self.range, log=self.log, rounded=False)
        if self._low > self._high or self._low == self._high == 0:
            return fitted(0.001 if self.log else 0, 1, log=self.log, rounded=True)
        low, high = fitted(self._low, self._high, log=self.log, rounded=True)
        return low, high + self.headroom * (high - low)


@dataclass(eq=False)
class Plot:
    """Marks are painted in the order given, but spans and images first, and texts last.

    A `label` makes a key in the legend. With `fit`, the axes make room for the mark. NaN leaves a gap. A `name` heads
    the numbers of a mark that has no label, when the figure is exported as a script.
    """

    x: Axis
    y: Axis
    title: str = ""
    title_colour: str = ""
    height: float = 1.0  # Relative to the other rows.
    width: float = 1.0  # Relative to the others in its row.
    beside: bool = False  # In the same row as the plot before it.
    colour_bar: bool = False  # It explains the plot before it, and is no panel of its own.
    bare: bool = False  # A drawing, without axes.
    on_click: Callable[[float, float], None] | None = None
    readout: Readout | None = None  # Without one, the read-out gives the coordinates.
    marks: list[tuple[Mark, float | None]] = field(default_factory=list)  # Each with the x that it stops at.
    keys: list[Key] = field(default_factory=list)
    handles: list[Handle] = field(default_factory=list)
    _until: float | None = None
    _behind: int = 0  # How many of the first marks stay behind, and of the last in front.
    _texts: int = 0

    @contextlib.contextmanager
    def until(self, x: float | None) -> Iterator[None]:
        """Marks added inside show only up to `x`, while the axes still fit the whole of them."""
        self._until = x
        try:
            yield
        finally:
            self._until = None

    def add(self, mark: Mark, *, behind: bool = False) -> None:
        """Takes any object with `paint(painter, frame)`."""
        last = len(self.marks) if isinstance(mark, Text) else len(self.marks) - self._texts
        self.marks.insert(self._behind if behind else last, (mark, self._until))
        self._behind += behind
        self._texts += isinstance(mark, Text) and not behind

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        *,
        width: float = 2.0,
        dash: Dash = "solid",
        opacity: float = 1.0,
        label: str = "",
        name: str = "",
        fit: bool = True,
    ) -> None:
        """`y`, or both, may have a column for each of several lines."""
        self.add(Lines(_array(x), _array(y), colour, width, dash, opacity, name or label))
        self._note(fit, x, y, Key(label, "line", colour, width, dash, opacity))

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        colour: str,
        *,
        opacity: float = 0.2,
        label: str = "",
        name: str = "",
        fit: bool = True,
    ) -> None:
        x, low, high = _array(x), _array(low), _array(high)
        if not x.shape == low.shape == high.shape:
            x, low, high = np.broadcast_arrays(x, low, high)
        self.add(Band(x, low, high, colour, opacity, name or label))
        self._note(fit, x, low, Key(label, "fill", colour, opacity=opacity))
        if fit:
            self.y.include(high)

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        *,
        size: float = 7.0,
        shape: Shape = "circle",
        hollow: bool = False,
        opacity: float = 1.0,
        label: str = "",
        fit: bool = True,
    ) -> None:
        """More than a few hundred solid points are drawn as square specks, which is quick."""
        self.add(Dots(_array(x), _array(y), colour, size, shape, hollow, opacity, label))
        self._note(fit, x, y, Key(label, shape, colour, hollow=hollow))

    def boxes(
        self,
        left: ArrayLike,
        right: ArrayLike,
        bottom: ArrayLike,
        top: ArrayLike,
        colour: str,
        *,
        opacity: float = 1.0,
        label: str = "",
    ) -> None:
        """Bars, or the bins of a histogram."""
        edges = np.stack(np.broadcast_arrays(*map(_array, (left, right, bottom, top))))
        self.add(Boxes(edges, colour, opacity, label))
        self._note(True, edges[:2], edges[2:], Key(label, "fill", colour, opacity=opacity))

    def spans(self, left: ArrayLike, right: ArrayLike, colour: str, *, opacity: float = 0.12, label: str = "") -> None:
        """Shades these stretches of the x axis, behind the other marks."""
        edges = np.stack(np.broadcast_arrays(*map(_array, (left, right, -math.inf, math.inf))))
        self.add(Boxes(edges, colour, opacity, label), behind=True)
        self._note(False, (), (), Key(label, "fill", colour, opacity=opacity))

    def image(self, rgba: np.ndarray, x: Range, y: Range, *, smooth: bool = False) -> None:
        """`rgba` is (rows, columns, 4) bytes with row 0 at the bottom; its cells are even on the axes as shown."""
        self._add_picture(Picture(_image(rgba), x, y, smooth))

    def shade(self, field: Field, x: Range, y: Range, *, name: str = "") -> None:
        """`x` and `y` are the outermost nodes. Cells reach halfway to the next node, so theirs are halved."""
        halves = field.rgba().repeat(2, axis=0).repeat(2, axis=1)[1:-1, 1:-1]
        self._add_picture(Picture(_image(halves), x, y, False, field, name))

    def text(self, x: float, y: float, text: str, colour: str, *, anchor: tuple[float, float] = (0.0, 1.0)) -> None:
        """An infinite coordinate means that edge of the plot."""
        self.add(Text(x, y, text, colour, anchor))

    def horizontal(self, y: float, colour: str, *, dash: Dash = "dotted", text: str = "", label: str = "") -> None:
        self.line([-math.inf, math.inf], [y, y], colour, width=1.3, dash=dash, label=label, fit=False)
        if text:
            self.text(math.inf, y, text, colour, anchor=(1, 1))

    def vertical(
        self,
        x: float,
        colour: str,
        *,
        dash: Dash = "dashed",
        text: str = "",
        label: str = "",
        moved: Callable[[float, bool], None] | None = None,
    ) -> None:
        """With `moved`, the mouse can drag it: the callback gets each new x, and whether it was let go."""
        self.line([x, x], [-math.inf, math.inf], colour, width=1.3, dash=dash, label=label, fit=False)
        if text:
            self.text(x, math.inf, text, colour, anchor=(0, 0))
        if moved:
            self.handles.append(Handle(x, moved))

    def _add_picture(self, picture: Picture) -> None:
        self.add(picture, behind=True)
        self.x.include(picture.x)
        self.y.include(picture.y)

    def _note(self, fit: bool, x: ArrayLike, y: ArrayLike, key: Key) -> None:
        for axis, values in ((self.x, x), (self.y, y)):
            if fit and axis.range is None:
                axis.include(values)
        if key.label:
            self.keys.append(key)
