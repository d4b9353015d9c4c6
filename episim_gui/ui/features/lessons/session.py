"""Takes the window through a lesson's steps, and afterwards puts the user's own work back."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication

from episim_gui.files.lessons.lesson import Lesson
from episim_gui.files.lessons.listing import Listed
from episim_gui.model.errors import InputError
from episim_gui.notation.prose import formulas
from episim_gui.ui.features.lessons.page_keys import PageKeys
from episim_gui.ui.features.lessons.panel import LessonPanel
from episim_gui.ui.features.lessons.position import LessonPosition
from episim_gui.ui.features.lessons.question_card import LETTERS, QuestionCard
from episim_gui.ui.features.lessons.recap_card import RecapCard
from episim_gui.ui.features.lessons.view_settings import KeptViews, show_view
from episim_gui.ui.shell.context import Context
from episim_gui.ui.shell.panels.form.step_controls import StepControls
from episim_gui.ui.state.jobs import Job, Ticket
from episim_gui.ui.widgets.in_turns import InTurns, unseen
from episim_gui.ui.widgets.outlines import is_ready, outline

_FOUR_COLUMNS = 1600  # Pixels. A narrower window has no room for the form, the lesson, the plot and the thresholds.


@dataclass(frozen=True)
class _Kept:
    """What the document does not keep of the user's own work."""

    views: KeptViews
    columns: list[int]
    cursor: float | None


def _typeset(lesson: Lesson, first: int, ticket: Ticket) -> None:
    """The step on show first, then those to come."""
    for step in (*lesson.steps[first:], *lesson.steps[:first]):
        question = step.question
        for text in (step.text, *((question.text, *question.choices, question.explanation) if question else ())):
            if wanted := [source for source in formulas(text) if not is_ready(source)]:
                for source in wanted:
                    if ticket.cancelled():
                        return
                    outline(source)
                ticket.progress(None)
    for source in formulas(lesson.recap):
        if not ticket.cancelled():
            outline(source)


class LessonSession(QObject):
    moved = Signal()  # `place` has changed.
    next_wanted = Signal(Path)

    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document, self._lesson = context, context.document, context.lesson
        self.place: LessonPosition | None = None
        self.shows_all = False  # The whole form, whatever the step asks for.
        self._kept: _Kept | None = None
        self.panel, self.card = (
            LessonPanel(context.parent, StepControls(context.document, context.results)),
            QuestionCard(),
        )
        self.recap, self._turns = RecapCard(), InTurns(self)
        self._following: Listed | None = None
        self._guesses: dict[int, int] = {}  # The first choice at each step.
        self._keys, self._typesetting = PageKeys(context.parent, self.turn, LETTERS, self.choose), Job(self)
        for side, part in (("left", self.panel), ("right", self.card), ("right", self.recap)):
            context.layout.add_around(side, part)  # type: ignore[arg-type]
            part.hide()
        self._connect()

    def rehearse(self, lesson: Lesson, index: int) -> None:
        """Sets the step's text in the hidden panel, which loads its fonts and leaves less for `begin` to do."""
        if self.place is None:
            self.panel.show_place(LessonPosition.at(lesson, index), brief=self._lesson.presenting)
            self.panel.text_area.refresh()

    def begin(self, lesson: Lesson, index: int = 0, following: Listed | None = None) -> None:
        context = self._context
        self._turns.finish()
        self._following, self._guesses, self._lesson.lesson = following, {}, lesson
        if self._kept is None:
            self._kept = _Kept(KeptViews(context.views), context.layout.sizes(), context.results.cursor)
            self._document.set_aside()
        self._go(LessonPosition.at(lesson, index))

    def turn(self, by: int) -> None:
        """Nothing happens at either end: one click too many must not end the lesson in front of a class."""
        if self.place and (place := self.place.following() if by > 0 else self.place.previous()):
            self._go(place, staged=(self.place.concealed or place.ended) and by > 0)

    def choose(self, index: int) -> None:
        if self.place and self.place.concealed:
            self._guesses.setdefault(self.place.index, index)
            self._go(replace(self.place, concealed=False, guess=index), staged=True)

    def restart_step(self) -> None:
        if self.place:
            self._go(self.place)

    def show_all(self, shown: bool) -> None:
        self.shows_all = shown
        self._arrange()

    def leave(self) -> None:
        for _ in self._leaving():
            pass

    def leave_soon(self) -> None:
        self._turns.finish()
        self._turns.start(unseen(self._context.parent, self._leaving()))

    def _leaving(self) -> Iterator[None]:
        kept, same_work = self._kept, self._document.aside is not None
        if kept is None:
            return
        self._withdraw()
        yield
        self._document.bring_back()
        kept.views.restore(same_work=same_work)
        self._context.player.pause()
        self._context.player.seek(kept.cursor if same_work else None)
        self._context.views.current.setFocus()
        self.moved.emit()

    def _connect(self) -> None:
        panel = self.panel
        panel.back.clicked.connect(lambda: self.turn(-1))
        panel.next.clicked.connect(lambda: self.turn(1) if self.place and self.place.following() else self.leave_soon())
        panel.leave.clicked.connect(self.leave_soon)
        panel.again.clicked.connect(self.restart_step)
        self.card.chosen.connect(self.choose)
        self.recap.next.clicked.connect(self._ask_for_next)
        if self._lesson.menu:
            self.recap.others.setMenu(self._lesson.menu)
        self._typesetting.progressed.connect(self._show_formulas)
        self._typesetting.finished.connect(self._show_formulas)
        self._lesson.changed.connect(self._arrange)
        self._document.state_changed.connect(self._notice_other_work)
        self._context.closing.connect(self._withdraw)

    def _ask_for_next(self) -> None:
        if self._following:
            self.next_wanted.emit(self._following.path)

    def _go(self, place: LessonPosition, *, staged: bool = False) -> None:
        """The run is `staged` if it was made behind the question, and has only to be shown."""
        step, panel, focus = place.step, self.panel, QApplication.focusWidget()
        self.place = place
        panel.controls.clear()
        if place.concealed:  # Before the new scenario is set, so that no frame shows the answer.
            self._lesson.show_step(step, concealed=True)
        if not staged or self._document.scenario.values != step.scenario.values:
            self._stage(place)
        self._context.views.select(step.view)
        if place.ended:
            self.recap.show_recap(place.lesson, self._guesses, self._following)
        elif step.question and place.concealed:
            self.card.show_question(step.question)
        else:
            panel.controls.show_controls(step.controls, step.scenario)
        panel.order_tabs(*self.card.buttons, self.recap.next, self.recap.others)
        if not self._lesson.show_step(step, concealed=place.concealed, ended=place.ended):  # A change arranges all.
            self._arrange()
        self._keys.set_enabled(True, len(step.question.choices) if step.question and place.concealed else 0)
        if focus not in (panel.back, panel.again, panel.next) or not focus.isEnabled():
            self._keys.tabbed = False
            panel.setFocus()
        self._typesetting.start(functools.partial(_typeset, place.lesson, place.index))
        self.moved.emit()

    def _stage(self, place: LessonPosition) -> None:
        context, step = self._context, place.step
        context.player.seek(None)
        self._document.reset(step.scenario)
        try:
            show_view(context.views, step.view, step.show)
        except InputError as error:
            context.show_status(f"The view cannot be set as this step asks. {error}", 15_000)

    def _arrange(self) -> None:
        place, layout, presenting = self.place, self._context.layout, self._lesson.presenting
        concealed, everything = self._lesson.concealed, place is None or self.shows_all
        covered = concealed or self._lesson.ended  # A card has the place of the plots.
        wanted = {
            self.card: concealed,
            self.recap: self._lesson.ended,
            layout.plots: not covered,
            self.panel: place is not None,
            self.panel.controls: not (self._lesson.wants_projector_panel if presenting else everything),
        }
        if not presenting:
            wanted[layout.left] = everything and not covered
            wanted[layout.right] = self._shows_thresholds() and not covered
        for part in sorted(wanted, key=wanted.__getitem__):  # Hiding first keeps the window from growing.
            part.setVisible(wanted[part])
        if place:
            self.panel.show_place(place, brief=presenting)
        self._show_formulas()

    def _shows_thresholds(self) -> bool:
        if self.place is None:
            return True
        return self._context.parent.width() >= _FOUR_COLUMNS if self.shows_all else self.place.step.thresholds

    def _show_formulas(self, *_: object) -> None:
        for part in (self.panel, self.card, self.recap):
            if not part.isHidden():
                part.text_area.refresh()

    def _notice_other_work(self) -> None:
        """A file was opened or work was recovered, with the user's leave."""
        if self._kept and self._document.aside is None and self.place:
            self.leave()

    def _withdraw(self) -> None:
        kept, self._kept, self.place, self.shows_all = self._kept, None, None, False
        if kept:
            self._typesetting.cancel()
            self._keys.set_enabled(False)
            self.panel.controls.clear()
            self._lesson.lesson = None
            self._lesson.show_step(None)
            if all(kept.columns):  # Otherwise the lesson began in projector mode.
                self._context.layout.setSizes(kept.columns)
