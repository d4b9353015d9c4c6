"""What the views over parameter values share: work of their own, which follows the sliders."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from episim_gui.model.errors import InputError
from episim_gui.model.run import Run
from episim_gui.model.scenario import Scenario
from episim_gui.studies.sweeps.sweep import Vary, without_varied
from episim_gui.ui.shell.views.view import STALE_AFTER_MS, PlotView
from episim_gui.ui.state.derived import Derived, Inputs, Value
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.dialogs import tell


def for_theory(scenario: Scenario, axes: Sequence[Vary] = ()) -> Scenario:
    """Only what theory along these axes depends on."""
    return replace(without_varied(scenario, axes), run=Run(individuals=scenario.run.individuals))


class StudyView(PlotView):
    """`request` requests what the view needs now. Nothing runs while the view is hidden."""

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results)
        self._studies: list[Derived[Any, Any]] = []
        self._dragging = document.dragging
        self._last_drawn: object = None
        self._badge_delay = QTimer(self, singleShot=True, interval=STALE_AFTER_MS)
        self._badge_delay.timeout.connect(lambda: self.canvas.show_badge("Working out the new values…"))
        document.state_changed.connect(self._notice_release)

    def study(self, work: Callable[[Inputs, Ticket], Value]) -> Derived[Inputs, Value]:
        """A result that the view draws. The first one made is the one that the figure cannot do without."""
        study = Derived(work, self)
        study.answered.connect(self.invalidate)
        self._studies.append(study)
        return study

    def order_tabs(self, *controls: QWidget) -> None:
        parts = [part for control in controls for part in getattr(control, "parts", (control,))]
        for first, second in itertools.pairwise([*parts, self.unzoom, self.canvas]):
            self.setTabOrder(first, second)

    def request(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        """A figure of other values than the form's gets a badge, unless new ones keep arriving, as in a drag."""
        self.request()
        first = self._studies[0]
        behind = first.busy and first.outdated
        if not behind or first.value is not self._last_drawn:
            self._badge_delay.stop()
            self.canvas.show_badge("")
        if behind and not self._badge_delay.isActive():
            self._badge_delay.start()
        self._last_drawn = first.value
        super().refresh()

    def unfinished(self) -> bool:
        return any(study.busy for study in self._studies)

    def hideEvent(self, event: QHideEvent) -> None:
        for study in self._studies:
            study.pause()
        self._badge_delay.stop()
        self._soon.stop()
        self.stale = True

    def go_to(self, place: Mapping[Vary, float]) -> None:
        """Sets the values that were clicked on, rounded to about a pixel."""
        values: dict[str, float] = {}
        for axis, value in place.items():
            (low, high), limits = axis.ends, self.document.scenario.limits(axis.name)
            frame = self.canvas.page.placed[0].frame
            shown = frame.y if values else frame.x
            width = min(high - low, shown.high - shown.low)
            rounded = round(value, 2 - math.floor(math.log10(width / 2)))
            allowed = min(max(rounded, low, limits.low), high, limits.high)
            values[axis.name] = allowed + 0.0  # Turns -0.0 into 0.0.
        try:
            self.document.set_values(values)
        except InputError as error:
            tell(self, "The model does not take these values", error)

    def _notice_release(self) -> None:
        if self._dragging != self.document.dragging:
            self._dragging = self.document.dragging
            self.invalidate()
