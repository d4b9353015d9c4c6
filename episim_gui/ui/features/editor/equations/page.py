"""The text of the equations, what the reader makes of it, and all that it still needs to be told."""

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QSplitter, QWidget

from episim_gui.files.exchange.equations.questions import Answers
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.editor.equations.forms import DoubtForm, ValueForm, written
from episim_gui.ui.features.editor.text_pane import TextPane
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.controls import Button, bold_label, column, describe, label, row, show_text
from episim_gui.ui.widgets.in_turns import InTurns
from episim_gui.ui.widgets.infected_picker import InfectedPicker

if TYPE_CHECKING:
    from episim_gui.files.exchange.equations.reader import Reading

PAUSE = 250  # Milliseconds from a keystroke until the text is read.
_MOST_NAMED = 6  # In one sentence.
_HINT = """Paste equations from a paper, as text or as LaTeX, or type them:

dS = (μ − βSI − μS) dt − σSI dB
dI = (beta S I - (mu + gamma) I) dt + sigma S I dB

dS/dt = … and S' = … work too. Values may follow, as beta = 0.5 and S(0) = 0.99, or you will be asked for them."""


def _read(text: str, answers: Answers, name: str) -> "Reading":
    from episim_gui.files.exchange.equations.reader import read  # Only the worker waits for lark.

    return read(text, answers, "draft", name)


class EquationsPage(QSplitter):
    changed = Signal()  # The text or an answer, by the user.
    was_read = Signal()  # `scenario` is new.

    def __init__(self, name: Callable[[], str]) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.pane, self.doubts, self.values = TextPane("", is_toml=False), DoubtForm(), ValueForm()
        self.confirmed = QCheckBox("These are right")
        self.picker = InfectedPicker(self.confirmed)
        self.problem, self.misprints = label(role="problem", wrap=True), label(role="warning", wrap=True)
        self.notes = label(role="muted", wrap=True)
        tip = "Fills the empty fields with round numbers that mean nothing, to be changed later with the sliders."
        self.trial_button = Button("Fill in trial values", tip, self.values.use_trial_values, role="link")
        self.reading: Reading | None = None
        self._name = name
        self._infected: tuple[str, ...] | None = None  # As the user ticked them.
        self._job, self._turns = Job(self), InTurns(self)
        self._pause = QTimer(self, singleShot=True, interval=PAUSE)
        self._then: Callable[[], object] | None = None
        self._lay_out()
        self._connect()
        self._turns.start(self._showing(None))
        self._turns.finish()

    @property
    def scenario(self) -> Scenario | None:
        """With trial values for any that are still missing."""
        return self.reading.imported.scenario if self.reading and self.reading.imported else None

    @property
    def settled(self) -> bool:
        return not (self._pause.isActive() or self._job.busy or self._turns.busy)

    @property
    def draft(self) -> str:
        """The text, and after it the values that were typed into the form."""
        typed = (f"\n{left} = {value}" for left, value in self.values.typed.items() if value.strip())
        return self.pane.text + "".join(typed) if self.pane.text.strip() else ""

    @property
    def lacking(self) -> str:
        """The names that have no value yet, for a sentence."""
        names = [written(each.left) for each in (self.reading.unanswered if self.reading else ())]
        return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)

    @property
    def next_step(self) -> tuple[str, QWidget] | None:
        """What must be done before the model can run, and where."""
        if self.reading is None:
            return "Paste or type the equations.", self.pane
        if self.reading.error:
            return "The equations cannot be read yet.", self.pane
        if unanswered := self.reading.unanswered:
            return f"Give {self.lacking}.", self.values.controls.get(unanswered[0].left, self.pane)
        if not self.confirmed.isChecked():
            return "Check the infected compartments, and tick “These are right”.", self.confirmed
        return None

    def go_to_next_step(self) -> None:
        if self.reading and self.reading.error and self.reading.error.line:
            self.pane.go_to(self.reading.error.line)
        elif step := self.next_step:
            step[1].setFocus()
            self._scroller.ensureWidgetVisible(step[1])

    def read_now(self, then: Callable[[], object] | None = None) -> None:
        """`then` is called once the forms are up to date."""
        self._pause.stop()
        self._then = then or self._then
        text, name = self.pane.text, self._name()
        answers = Answers(dict(self.doubts.chosen), dict(self.values.typed), self._infected)
        self._job.start(lambda ticket: _read(text, answers, name) if text.strip() else None)

    def stop(self) -> None:
        self._pause.stop()
        self._turns.start(iter(()))
        self._turns.finish()

    def _lay_out(self) -> None:
        self.pane.setPlaceholderText(_HINT)
        self.pane.setAccessibleName("The equations")
        describe(self.confirmed, "These are the infected compartments", "The ticks are a guess until you confirm them.")
        for message in (self.problem, self.misprints, self.notes):
            message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._sections = {
            self.doubts: _section("These can be read in more than one way", self.doubts),
            self.values: _section("Values that the text does not give", self.values, self.trial_button),
            self.picker: _section("Infected compartments", self.picker),
        }
        questions, self._scroller = QWidget(), QScrollArea(widgetResizable=True)
        parts = (self.problem, self.misprints, *self._sections.values(), self.notes, None)
        questions.setLayout(column(*parts, spacing=10, margins=(0, 4, 6, 0)))
        self._scroller.setWidget(questions)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        card = QFrame()
        card.setProperty("role", "card")
        card.setLayout(column(self.pane, margins=(6, 6, 6, 6)))
        self.addWidget(card)
        self.addWidget(self._scroller)
        self.setSizes([190, 370])

    def _connect(self) -> None:
        for edited in (self.pane.textChanged, self.doubts.changed, self.values.changed):
            edited.connect(self._follow_edit)
        self.picker.changed.connect(self._pick)
        self.confirmed.clicked.connect(self.was_read)
        self._pause.timeout.connect(self.read_now)
        self._job.finished.connect(self._take)

    def _follow_edit(self) -> None:
        self._pause.start()
        self.changed.emit()

    def _pick(self) -> None:
        self._infected = self.picker.infected
        self.changed.emit()
        self.read_now()

    def _take(self, reading: "Reading | None") -> None:
        self._turns.start(self._showing(reading))

    def _showing(self, reading: "Reading | None") -> Iterator[None]:
        """While the text has an error, the forms stay as they were, unless a choice in them might mend it."""
        self.reading = reading
        error, imported = (reading.error, reading.imported) if reading else (None, None)
        self.pane.mark(error.line if error else None)
        problems = [
            f"{written(each.left)}: {each.problem}" for each in (reading.missing if reading else ()) if each.problem
        ]
        show_text(self.problem, _capitalised(str(error)) if error else "".join(problems[:1]))
        show_text(self.misprints, "\n".join(reading.misprints if reading else ()))
        show_text(self.notes, " ".join(imported.notes if imported else ()))
        yield from self.doubts.showing(reading.doubts if reading else ())
        if not error or (reading and reading.missing):
            yield from self.values.showing(reading.missing if reading else ())
        if imported and not self._show_infected(imported.scenario, is_guess=imported.is_guess):
            return
        for form, is_wanted in ((self.doubts, self.doubts.controls), (self.values, self.values.controls)):
            self._sections[form].setVisible(bool(is_wanted))
        self._sections[self.picker].setVisible(bool(reading and self.picker.boxes))
        self.trial_button.setEnabled(bool(reading and reading.unanswered))
        self._order_tabs()
        yield
        self.was_read.emit()
        if self._then and not (self._pause.isActive() or self._job.busy):
            then, self._then = self._then, None
            then()

    def _show_infected(self, scenario: Scenario, *, is_guess: bool) -> bool:
        """Other compartments need a new guess, which makes this reading stale: False then."""
        compartments, infected = scenario.equations.compartments, scenario.equations.infected
        is_same = compartments == tuple(self.picker.boxes)
        if not is_same or infected != self.picker.infected:
            self.confirmed.setChecked(not is_guess and self._infected is None)
        self.picker.set_compartments(dict.fromkeys(compartments, ""), infected)
        if self._infected is not None and not is_same:
            self._infected = None
            self.read_now()
            return False
        return True

    def _order_tabs(self) -> None:
        controls: list[QWidget] = [
            self.pane,
            *self.doubts.controls.values(),
            self.trial_button,
            *self.values.controls.values(),
        ]
        controls += [*self.picker.boxes.values(), self.confirmed]
        for one, following in itertools.pairwise(controls):
            QWidget.setTabOrder(one, following)


def _section(title: str, body: QWidget, tool: QWidget | None = None) -> QWidget:
    section = QWidget()
    section.setLayout(column(row(bold_label(title), None, *filter(None, [tool])), body, spacing=4))
    return section


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text.startswith(("line", "the ")) else text
