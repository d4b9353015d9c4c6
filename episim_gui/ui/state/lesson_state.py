"""What an open lesson asks of the rest of the window. Projector mode reads it, and need know no more of lessons."""

from typing import TYPE_CHECKING

from episim_gui.model.errors import InputError
from episim_gui.ui.state.events import Event

if TYPE_CHECKING:
    from PySide6.QtWidgets import QMenu

    from episim_gui.files.lessons.lesson import Lesson, LessonStep


class LessonState:
    """Read the attributes, and listen to `changed`."""

    def __init__(self) -> None:
        self.changed = Event()
        self.lesson: Lesson | None = None
        self.step: LessonStep | None = None  # None without a lesson.
        self.concealed = False  # A prediction is awaited: show no plot, verdict, gauge or flip mark.
        self.ended = False  # The recap is on show, after the last step.
        self.presenting = False
        self.menu: QMenu | None = None  # The list of lessons, to offer while the menu bar is hidden.

    @property
    def wants_projector_panel(self) -> bool:
        """Whether the projector's side panel has anything to add. Beside a fit, its R₀ would not be the fitted one."""
        if self.step is None:
            return True
        has_plot = not (self.concealed or self.ended)
        return has_plot and bool(self.step.controls or self.step.thresholds) and self.step.view != "fit"

    def show_step(self, step: "LessonStep | None", *, concealed: bool = False, ended: bool = False) -> bool:
        """Says whether that was a change."""
        if is_new := step is not self.step or (concealed, ended) != (self.concealed, self.ended):
            self.step, self.concealed, self.ended = step, concealed, ended
            self.changed.emit()
        return is_new

    def check_revealed(self) -> None:
        """Raises InputError while a picture or a table of the run would give the answer away."""
        if self.concealed:
            raise InputError(
                "The lesson is waiting for a prediction.", "Choose an answer or press Reveal, then try again."
            )

    def set_presenting(self, presenting: bool) -> None:
        """While this is on, a lesson leaves the side columns to the projector, and its controls to its panel.

        Switch it on before hiding the columns, and off after showing them again: a lesson then puts them right.
        """
        if presenting != self.presenting:
            self.presenting = presenting
            self.changed.emit()
