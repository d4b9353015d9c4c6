"""A model's equations, typeset one below another."""

import itertools
from collections.abc import Collection, Sequence

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.notation.latex_system import AS_WRITTEN, IN_ITO_FORM, LatexSystem, Line, Silence, document, system
from episim_gui.ui.shell.panels.thresholds.parts import Rows, column
from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.typeset import Formula

# In characters of LaTeX. Laying text out takes the GUI thread, so it comes in portions, and only so much of it.
MAX_LINE = 1500
MAX_SHOWN = 15_000
PORTION = 1500
_ROW = 40  # What a row costs however short it is.
_ABRIDGED = "Some equations are too long to show here; Copy as LaTeX gives them all."


class EquationListing(QWidget):
    """Does nothing while hidden, or when only values change. After an edit, only new terms are typeset."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._scenario: Scenario | None = None
        self._silence = AS_WRITTEN
        self._asked: object = None
        self._printed: LatexSystem | None = None  # Of what was last asked for, once it is ready.
        self._lines: list[Line] = []
        self._shown: list[Line] = []
        self._equations, self._definitions = Rows(_Row, spacing=9), Rows(_Row, spacing=7)
        self._ito = Rows(_Row, spacing=9)
        self._where, self._or, self._remarks = (WrappingText(muted=True) for _ in range(3))
        self._job, self._more = Job(self), QTimer(self, singleShot=True, interval=15)
        self._job.finished.connect(self._take)
        self._more.timeout.connect(self._show_more)
        self.destroyed.connect(self._job.cancel)
        self.setAccessibleName("Equations")
        column(self, self._equations, self._where, self._definitions, self._or, self._ito, self._remarks, spacing=10)

    @property
    def ready(self) -> bool:
        return self._printed is not None and self._shown == self._lines

    def show_scenario(self, scenario: Scenario, silence: Silence = AS_WRITTEN) -> None:
        self._scenario, self._silence = scenario, silence
        if self.isVisible():
            self._fill()

    def latex(self) -> str:
        if self._printed and self._asked == self._wanted():
            return document(self._printed)
        return document(system(self._scenario.model, self._scenario.equations, self._silence)) if self._scenario else ""

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _wanted(self) -> object:
        return self._scenario and (self._scenario.model, self._scenario.options, self._silence)

    def _fill(self) -> None:
        if (scenario := self._scenario) and self._wanted() != self._asked:
            self._asked, self._printed, silence = self._wanted(), None, self._silence
            self._job.start(lambda ticket: system(scenario.model, scenario.equations, silence))

    def _take(self, printed: LatexSystem) -> None:
        whole = [*printed.equations, *printed.where, *printed.ito]
        lines = [line if len(line.right) <= MAX_LINE else Line(line.left, r"\ldots") for line in whole]
        self._printed, self._lines = printed, lines[: _fitting(lines, MAX_SHOWN)]
        self._remarks.say(" ".join([*[_ABRIDGED] * (self._lines != whole), *printed.remarks])[:2000])
        self._show_more()

    def _show_more(self) -> None:
        if self._printed is None:
            return
        known, count = set(self._shown), len(self._printed.equations)
        self._shown = self._lines[: _fitting(self._lines, PORTION, free=known)]
        self._equations.show_items(self._shown[:count])
        end = count + len(self._printed.where)
        self._where.say("where" if self._shown[count:end] else "")
        self._definitions.show_items(self._shown[count:end])
        self._or.say(IN_ITO_FORM if self._shown[end:] else "")
        self._ito.show_items(self._shown[end:])
        if self._shown != self._lines:
            self._more.start()


def _fitting(lines: Sequence[Line], room: int, free: Collection[Line] = ()) -> int:
    """How many lines it takes to fill the room."""
    costs = (0 if line in free else _ROW + len(line.right) for line in lines)
    return sum(spent < room for spent in itertools.accumulate(costs, initial=0))


class _Row(Formula):
    def show_item(self, line: Line) -> None:
        self.set_latex(f"{line.left} = {line.right}")
