"""The two base classes for what the centre shows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from PySide6.QtCore import QEvent, QSizeF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QShowEvent
from PySide6.QtWidgets import QWidget

from episim_gui.files import csv_export
from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.page import Page
from episim_gui.ui.plots.screen.canvas import Canvas
from episim_gui.ui.plots.style import Style
from episim_gui.ui.state.document import Document, same_run
from episim_gui.ui.state.results import Results, Topic
from episim_gui.ui.widgets.controls import Button, column, row
from episim_gui.ui.widgets.theme import theme

STALE_AFTER_MS = 600

Settings = dict[str, object]


def known_settings(settings: Mapping[str, object], *known: str) -> None:
    for key in settings:
        if key not in known:
            raise InputError(f"This view has no option {key!r}.", names.suggestion(key, known))


@dataclass(frozen=True)
class CsvTable:
    """What a view offers as CSV. `write(path, decimal_comma)` runs on a worker thread."""

    write: Callable[[Path, bool], None]

    @classmethod
    def of(cls, header: Sequence[str], rows: Iterable[Sequence[object]]) -> "CsvTable":
        return cls(lambda path, comma: csv_export.write_table(path, header, rows, decimal_comma=comma))


class View(QWidget):
    """Made when first shown. `refresh` runs only while it is visible, once for any burst of changes."""

    follows: ClassVar[tuple[Topic, ...]] = ()  # Of the results.
    follows_document: ClassVar[bool] = True
    _hurried = Signal()

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self.document, self.results = document, results
        self.text_scale = self.line_scale = 1.0
        self.stale = True
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.refresh_now)
        self._hurried.connect(self._refresh_if_due, Qt.ConnectionType.QueuedConnection)
        results.subscribe(self.invalidate, *self.follows)
        if self.follows_document:
            document.changed.connect(self.invalidate)

    def refresh(self) -> None:
        """Shows the present state. Anything slow goes to a Job, whose result calls `invalidate`."""
        raise NotImplementedError

    def paint_export(self, painter: QPainter, size: QSizeF, style: Style) -> None:
        """Paints the view for a picture file or the clipboard, on a background that is already there."""
        raise NotImplementedError

    def export_size(self, size: QSizeF, style: Style) -> QSizeF:
        """`size`, or what `paint_export` needs if that is more."""
        return size

    def figure(self, style: Style) -> Figure:
        """The view as plots and marks, from which a script is written."""
        return Figure(style)

    def table(self) -> CsvTable | None:
        """The numbers behind the picture, if there are any."""
        return None

    def settings(self) -> Settings:
        """What the user has chosen in this view, as `set_options` takes it."""
        return {}

    def default_settings(self, given: Mapping[str, object]) -> Settings:
        """Those of a new view. They go with the `given` ones: for example, no two axes show the same thing."""
        return {}

    def set_options(self, **settings: Any) -> None:
        """Changes the settings that are named. Raises InputError."""
        known_settings(settings)

    def unfinished(self) -> bool:
        """Whether work of the view's own is under way, which an export must wait for."""
        return False

    @property
    def has_table(self) -> bool:
        return type(self).table is not View.table

    def exported_scenario(self) -> Scenario:
        return self.document.scenario

    def invalidate(self) -> None:
        self.stale = True
        if self.isVisible():
            self._soon.start()
            if self.document.dragging:
                self._hurry()

    def refresh_now(self) -> None:
        self._soon.stop()
        if self.stale:
            self.stale = False
            self.refresh()

    def set_scale(self, text: float, lines: float) -> None:
        self.text_scale, self.line_scale = text, lines
        self.invalidate()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh_now()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self.invalidate()

    def _hurry(self) -> None:
        """A queued call, unlike a timer, comes ahead of any painting that is due. So the window is painted once."""
        self._hurried.emit()

    def _refresh_if_due(self) -> None:
        if self._soon.isActive():
            self.refresh_now()


class PlotView(View):
    """Describe the figure in `draw`, and put any controls in `controls`, a row above it."""

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results)
        self.canvas = Canvas(self)
        self.canvas.setAccessibleName("Plot")
        self.canvas.setAccessibleDescription("The arrow keys pan, plus and minus zoom, and Ctrl+0 resets the zoom.")
        tip = "Reset the zoom (Ctrl+0, or double-click the plot). Scroll on the plot to zoom and drag to pan."
        self.unzoom = Button("", tip, self.canvas.reset_zoom, symbol="fit")
        self.unzoom.setAccessibleName("Reset zoom")
        self.unzoom.setEnabled(False)
        self.controls = row(spacing=4)
        self.toolbar = QWidget()
        tools = row(self.controls, self.unzoom, spacing=4, margins=(8, 5, 8, 0))
        tools.setStretch(0, 1)
        tools.setAlignment(self.unzoom, Qt.AlignmentFlag.AlignRight)  # Even with no controls beside it.
        self.toolbar.setLayout(tools)
        layout = column(self.toolbar, self.canvas, spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self._subject = self._subject_now()
        self._wait = QTimer(self, singleShot=True, interval=STALE_AFTER_MS)
        self._wait.timeout.connect(self._show_staleness)
        self.canvas.zoom_changed.connect(self.unzoom.setEnabled)
        document.changed.connect(self._follow_subject)
        if "ensemble" in self.follows:
            results.subscribe(self._follow_activity, "activity", "problem", "ensemble")
            self._follow_activity()  # A view is made when it is first chosen, which may be during a preview.

    def draw(self, figure: Figure) -> None:
        """Called for the screen and again for each export, so take colours from `figure.theme`."""
        raise NotImplementedError

    @property
    def screen_style(self) -> Style:
        return Style(theme(), self.text_scale, self.line_scale, live=True)

    def refresh(self) -> None:
        self.canvas.show_figure(self.figure(self.screen_style))

    def paint_export(self, painter: QPainter, size: QSizeF, style: Style) -> None:
        Page(self.figure(style), size).paint(painter)

    def export_size(self, size: QSizeF, style: Style) -> QSizeF:
        return Page(self.figure(style), size).needed

    def figure(self, style: Style) -> Figure:
        figure = Figure(style, zooms=self.canvas.zooms)
        if "ensemble" in self.follows and self.results.ensemble is None:
            activity = self.results.activity
            figure.message = "" if self.results.problem else f"{activity.message if activity else 'Starting'}…"
        else:
            self.draw(figure)
        return figure

    def _hurry(self) -> None:
        super()._hurry()
        self.canvas.viewport().update()  # Asked for now, it is painted before the drag's next frame begins.

    def _subject_now(self) -> object:
        return self.document.scenario.model, self.document.scenario.preset

    def _follow_subject(self) -> None:
        if self._subject != self._subject_now():
            self._subject = self._subject_now()
            self.canvas.reset_zoom()

    def _follow_activity(self) -> None:
        if self.results.ensemble is None:
            self.invalidate()
        if self.results.problem or not self._is_behind():
            self._wait.stop()
            self._show_staleness()
        elif not self._wait.isActive():
            self._wait.start()

    def _is_behind(self) -> bool:
        """The curves are of other values than the form's. The number of paths does not count."""
        ensemble, wanted = self.results.ensemble, self.document.scenario
        if ensemble is None or self.results.final or (self.document.dragging and not self.results.problem):
            return False
        points = wanted.run.points if ensemble.is_preview else ensemble.scenario.run.points
        return not same_run(ensemble.scenario.with_run(paths=wanted.run.paths, points=points), wanted)

    def _show_staleness(self) -> None:
        activity = self.results.activity
        text = f"{activity.message}…" if activity else "These curves are from earlier values"
        if self._is_behind():
            self.canvas.show_badge(text)
        else:
            is_preview = self.results.ensemble and self.results.ensemble.is_preview
            self.canvas.show_badge("Preview" if is_preview else "", veil=False)
