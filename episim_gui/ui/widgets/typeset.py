"""Typeset formulas: `Formula` is the widget, and `typeset` gives a block to paint on a page or an image.

A formula is typeset term by term. So it can wrap, and an edit costs only the terms that changed.
"""

import atexit
import functools
import math
import re
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QObject, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontInfo, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget
from shiboken6 import isValid

from episim_gui.notation.latex_text import plain, terms
from episim_gui.pauses import wait_while_paused
from episim_gui.ui.state.jobs import Job, Ticket
from episim_gui.ui.widgets.outlines import Outline, is_ready, outline, remembered, text_outline
from episim_gui.ui.widgets.theme import theme

MATHS_SCALE = 1.25  # The maths font is small for its size; this matches it to the text around it.
SMALLEST = 0.68  # A term that would have to shrink further to fit is set as plain text, which can wrap.
LEADING = 0.3
MAX_TERMS = 300
MAX_PLAIN = 1200

Lookup = Callable[[str], Outline | None]


@dataclass(frozen=True)
class WrappedFormula:
    """A formula broken into lines. Lengths are in the painter's units, from its top left corner."""

    pieces: tuple[tuple[Outline, float, float], ...]  # Each with the left end of its baseline.
    em: float
    width: float
    height: float
    baseline: float  # Of the first line, for setting it within a line of text.

    def paint(self, painter: QPainter, corner: QPointF, colour: QColor | str) -> None:
        for piece, x, y in self.pieces:
            paint_outline(painter, piece, corner + QPointF(x, y), self.em, colour)


def typeset(source: str, em: float, width: float = math.inf) -> WrappedFormula:
    """Waits for ziamath unless the formula is cached: call it off the GUI thread. `em` is the font's size."""
    return _block(source, em, width, outline)


def paint_outline(painter: QPainter, piece: Outline, origin: QPointF, em: float, colour: QColor | str) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(origin)
    painter.scale(em, em)
    painter.fillPath(piece.path, QColor(colour))
    painter.restore()


def maths_em(font: QFont) -> float:
    """The size in pixels of maths that suits text in this font."""
    return QFontInfo(font).pixelSize() * MATHS_SCALE


class Formula(QWidget):
    """Shows LaTeX in its own font size and the theme's ink, wrapped to its width; plain text stands in until then.

    Each new text is typeset afresh, so numbers that follow a slider belong in a label.
    """

    def __init__(self, source: str = "", parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._source = ""
        self._outlines: dict[str, Outline | None] = {}
        self._blocks: dict[float, WrappedFormula] = {}
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.set_latex(source)

    @property
    def latex(self) -> str:
        return self._source

    @property
    def ready(self) -> bool:
        return len(self._outlines) == len(set(_terms(self._source)))

    def set_latex(self, source: str) -> None:
        if source != self._source:
            self._source = source
            self.setAccessibleName(_spoken(source))
            self._collect()
            if not self.ready:
                _typesetter().request(_terms(source), self._collect)

    def block(self, width: float = math.inf) -> WrappedFormula:
        """What it paints at this width."""
        if width not in self._blocks:
            if len(self._blocks) > 8:
                self._blocks.clear()
            self._blocks[width] = _block(self._source, maths_em(self.font()), width - 2, self._outlines.get)
        return self._blocks[width]

    def sizeHint(self) -> QSize:
        block = self.block(640)
        return QSize(math.ceil(block.width) + 3, math.ceil(block.height) + 2)

    def minimumSizeHint(self) -> QSize:
        return QSize(1, 1)

    def heightForWidth(self, width: int) -> int:
        return math.ceil(self.block(width).height) + 2

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._refresh()
        super().changeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        block = self.block(self.width())
        baseline = round((self.height() - block.height) / 2 + block.baseline)  # On a whole pixel, it is sharper.
        with QPainter(self) as painter:
            painter.setOpacity(1 if self.ready else 0.45)
            block.paint(painter, QPointF(1, baseline - block.baseline), theme().text)

    def _collect(self) -> None:
        self._outlines = {term: remembered(term) for term in _terms(self._source) if is_ready(term)}
        self._refresh()

    def _refresh(self) -> None:
        self._blocks.clear()
        self.updateGeometry()
        self.update()


class _Typesetter(QObject):
    """One background job for all formulas. A widget's new request replaces its last."""

    _asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._waiting: dict[weakref.WeakMethod[Callable[[], None]], Sequence[str]] = {}
        self._job = Job(self)
        self._job.progressed.connect(self._deliver)
        self._job.finished.connect(self._deliver)
        self._asked.connect(self._start, Qt.ConnectionType.QueuedConnection)
        self._is_due = False
        atexit.register(self._job.close)

    def request(self, sources: Sequence[str], done: Callable[[], None]) -> None:
        """Work starts once the GUI thread is idle again: until then the two would only slow each other."""
        self._waiting[weakref.WeakMethod(done)] = sources
        if not self._is_due:
            self._is_due = True
            self._asked.emit()

    def _start(self) -> None:
        self._is_due = False
        wanted = [sources for key, sources in self._waiting.items() if self._is_alive(key)]
        self._job.start(functools.partial(self._work, wanted))

    @staticmethod
    def _work(wanted: list[Sequence[str]], ticket: Ticket) -> None:
        for sources in wanted:
            for source in sources:
                wait_while_paused()
                if ticket.cancelled():
                    return
                outline(source)
            ticket.progress(None)

    @staticmethod
    def _is_alive(key: "weakref.WeakMethod[Callable[[], None]]") -> bool:
        return (done := key()) is not None and isValid(done.__self__)  # type: ignore[attr-defined]

    def _deliver(self) -> None:
        for key, sources in list(self._waiting.items()):
            if not (self._job.busy or self._is_due) or all(map(is_ready, sources)):
                del self._waiting[key]
                if self._is_alive(key) and (done := key()):
                    done()


@functools.cache
def _typesetter() -> _Typesetter:
    return _Typesetter()


@functools.lru_cache(maxsize=512)
def _terms(source: str) -> tuple[str, ...]:
    """The empty group before each later term keeps its sign spaced as an operator."""
    first, *rest = terms(source)
    if len(rest) >= MAX_TERMS:
        return (source,)
    return tuple(term.strip() for term in (first, *(f"{{}} {term}" for term in rest)) if term.strip())


@functools.lru_cache(maxsize=512)
def _spoken(source: str) -> str:
    text = plain(source[: 20 * MAX_PLAIN])
    return text if len(text) <= MAX_PLAIN and len(source) <= 20 * MAX_PLAIN else f"{text[:MAX_PLAIN]} …"


@functools.lru_cache(maxsize=512)
def _words(term: str) -> tuple[Outline, ...]:
    """The term as plain text, in pieces short enough to wrap."""
    space = " " if term.startswith("{}") else ""
    return tuple(text_outline(word) for word in re.findall(r" ?\S{1,16}", space + _spoken(term)))


def _block(source: str, em: float, width: float, lookup: Lookup) -> WrappedFormula:
    room = max(width / em, 1.0)
    pieces: list[Outline] = []
    for term in _terms(source):
        made = lookup(term)
        pieces += [made] if made and made.width * SMALLEST <= room else _words(term)
    if not pieces:
        return WrappedFormula((), em, 0, 0, 0)
    widest = max(piece.width for piece in pieces)
    if widest > room:
        em, room = em * room / widest, widest
    placed, top = [], 0.0
    for line in _lines(pieces, room):
        baseline = top + max(0.75, *(piece.ascent for piece, _ in line))
        placed += [(piece, x * em, baseline * em) for piece, x in line]
        top = baseline + max(0.25, *(piece.descent for piece, _ in line)) + LEADING
    right = max(x + piece.width * em for piece, x, _ in placed)
    return WrappedFormula(tuple(placed), em, right, (top - LEADING) * em, placed[0][2])


def _lines(pieces: list[Outline], room: float) -> list[list[tuple[Outline, float]]]:
    """Fills each line in turn. Later lines are indented as far as their first piece allows."""
    lines: list[list[tuple[Outline, float]]] = [[]]
    x = 0.0
    for piece in pieces:
        if lines[-1] and x + piece.width > room:
            lines.append([])
            x = min(pieces[0].width + 0.8, 3.0, room / 8, room - piece.width)
        lines[-1].append((piece, x))
        x += piece.width
    return lines
