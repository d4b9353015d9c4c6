"""The first view: the ensemble through time."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QBoxLayout, QMenu, QWidget

from episim_gui.engine.results import Ensemble
from episim_gui.files import csv_export
from episim_gui.model import names
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.time_plot import LAYERS, MAX_COLUMNS, TimeOptions, TimePlot, column_title, usual_columns
from episim_gui.ui.shell.views.view import CsvTable, PlotView, Settings, View
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Button, discard, row
from episim_gui.ui.widgets.theme import compartment_colour, theme
from episim_gui.ui.widgets.wrapping_row import WrappingRow

Overlay = Callable[[TimePlot], None]

_REPRODUCTION_TIP = "Add the effective reproduction number: how many people one case infects at each time"
_MOST_CHIPS = 16  # A larger model has chips for its usual columns, and the others in the menu.
_WIDEST_CHIP = 80  # Pixels of text.
_NO_NOISE = "Without noise, every path follows the same curve. Add noise, or count individuals, to see chance."


@functools.lru_cache(maxsize=64)
def _dot(colour: str, filled: bool) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colour), 3))
        painter.setBrush(QColor(colour) if filled else Qt.BrushStyle.NoBrush)
        painter.drawEllipse(7, 7, 18, 18)
    return QIcon(pixmap)


class TimeView(PlotView):
    follows = ("ensemble", "cursor", "problem")
    follows_document = False

    def __init__(self, document: Document, results: Results) -> None:
        self._ahead: TimePlot | None = None  # Of the upcoming ensemble.
        super().__init__(document, results)
        self.options = TimeOptions()
        self._overlays: list[Overlay] = []
        self.waits_for: list[Callable[[], bool]] = []  # An export waits while any of these is true.
        self._interventions = document.scenario.interventions
        self._columns: tuple[str, ...] = ()
        self._model = document.scenario.model
        self.chips: dict[str, Button] = {}
        self._column_actions: dict[str, QAction] = {}
        self.menu = QMenu("S&how in the time plot", self)
        self.layer_actions = {layer: self._add_layer(layer, title) for layer, title in LAYERS.items()}
        self.menu.addSeparator()
        self.reproduction = self._add_switch("reproduction", "Rₜ", _REPRODUCTION_TIP)
        self.reproduction.setProperty("role", "outlined")  # Alone beside the numbers, it would pass for a label.
        self.together = self._add_switch("together", "One plot", "Draw every compartment on one pair of axes")
        self.log = self._add_switch("log", "Log scale", "A logarithmic axis, which shows decay as a line (Ctrl+L)")
        show = Button("Show", "Choose what is drawn. A click on the legend does the same.")
        show.offer(self.menu)
        switches = QWidget()
        switches.setLayout(row(self.together, self.log, show, spacing=2))
        self._chip_row = WrappingRow(switches)
        self.controls.addWidget(self._chip_row)
        self._strips = row(None, self.reproduction, spacing=8, margins=(0, 0, 8, 0))
        self._strips.setStretch(0, 0)
        cast(QBoxLayout, self.layout()).insertLayout(1, self._strips)
        results.subscribe(self._follow_report, "report")
        results.subscribe(self._paint_ahead, "upcoming")
        document.changed.connect(self._follow_columns)
        document.changed.connect(self._follow_interventions)
        self._follow_columns()

    def add_overlay(self, overlay: Overlay) -> None:
        """It is called after the curves are drawn, for exports too. Call `invalidate` when it would draw anew."""
        self._overlays.append(overlay)
        self.invalidate()

    def add_strip(self, strip: View) -> None:
        """Puts a low view between the plot and its controls."""
        self._strips.insertWidget(0, strip, 1)

    def settings(self) -> Settings:
        return dict(vars(self.options))

    def default_settings(self, given: Mapping[str, object]) -> Settings:
        return dict(vars(TimeOptions()))

    def set_options(self, **changes: Any) -> None:
        """Takes the fields of TimeOptions."""
        self.options = replace(self.options, **changes)
        self._show_options()
        self.invalidate()

    def draw(self, figure: Figure) -> None:
        if self.results.ensemble is not None:
            self._drawn(figure, self.results.ensemble)

    def invalidate(self) -> None:
        """What was painted ahead serves only if the arrival of its ensemble is the first change since."""
        ahead, self._ahead = self._ahead, None
        if ahead and ahead.ensemble is self.results.ensemble and ahead.catch_up(self.results.report):
            self.canvas.show_figure(ahead.figure)
        else:
            super().invalidate()

    def unfinished(self) -> bool:
        return any(is_busy() for is_busy in self.waits_for)

    def table(self) -> CsvTable | None:
        ensemble = self.results.ensemble
        if ensemble is None:
            return None
        return CsvTable(lambda path, comma: csv_export.write_summary(ensemble, path, decimal_comma=comma))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange) and hasattr(self, "_strips"):
            self._show_options()

    def _drawn(self, figure: Figure, ensemble: Ensemble, *, ahead: bool = False) -> TimePlot:
        report = None if self.results.problem else self.results.report
        cursor, marks = self.results.cursor, self._interventions
        drawn = TimePlot(figure, ensemble, report, self.options, cursor, self._toggle_layer, marks, ahead=ahead)
        if drawn.noiseless and figure.style.live and self.document.aside is None:  # A lesson has its own advice.
            figure.advice = _NO_NOISE
        for overlay in self._overlays:
            overlay(drawn)
        return drawn

    def _paint_ahead(self) -> None:
        """In a drag, the curves are painted out of sight while the theory is still at work."""
        if self.results.upcoming and self.isVisible() and not self.results.problem:
            figure = Figure(self.screen_style, zooms=self.canvas.zooms)
            self._ahead = self._drawn(figure, self.results.upcoming, ahead=True)
            self.canvas.paint_ahead(figure)

    def _follow_interventions(self) -> None:
        if self._interventions != self.document.scenario.interventions:
            self._interventions = self.document.scenario.interventions
            self.invalidate()

    def _follow_report(self) -> None:
        if not (self.document.dragging and self.results.busy):  # Otherwise the next curves bring the equilibria along.
            self.invalidate()

    def _add_layer(self, layer: str, title: str) -> QAction:
        action = self.menu.addAction(title, lambda: self._toggle_layer(layer))
        action.setCheckable(True)
        return action

    def _add_switch(self, option: str, text: str, tip: str) -> Button:
        button = Button(text, tip, lambda: self.set_options(**{option: not getattr(self.options, option)}))
        button.setCheckable(True)
        return button

    def _toggle_layer(self, layer: str) -> None:
        self.set_options(layers=self.options.layers ^ {layer})

    def _shown_columns(self) -> tuple[str, ...]:
        chosen = tuple(name for name in self._columns if name in (self.options.columns or ()))
        return chosen or usual_columns(self._model, self._columns)

    def _toggle_column(self, column: str) -> None:
        shown = self._shown_columns()
        wanted = tuple(name for name in self._columns if (name in shown) != (name == column))
        self.set_options(columns=wanted if 0 < len(wanted) <= MAX_COLUMNS else shown)

    def _follow_columns(self) -> None:
        scenario = self.document.scenario
        columns = (*scenario.equations.reported, *scenario.counted)
        if (scenario.model, columns) == (self._model, self._columns):
            return
        # An option may add or remove a column, such as a wandering parameter. The user's choice of the others stays.
        chosen = self.options.columns if scenario.model == self._model else None
        if chosen is not None:
            chosen = tuple(name for name in columns if name in chosen or name not in self._columns)[:MAX_COLUMNS]
        self._model, self._columns = scenario.model, columns
        for chip in self.chips.values():
            discard(chip)
        for action in self._column_actions.values():
            self.menu.removeAction(action)
            action.deleteLater()
        self.chips, self._column_actions = {}, {}
        for column in columns:
            self._add_column(column)
        self.set_options(columns=chosen or None)  # This gives the chips their dots, and so their widths.
        self._chip_row.set_parts(list(self.chips.values()))
        for chip in self.chips.values():
            self.setTabOrder(self.together.previousInFocusChain() or self, chip)

    def _add_column(self, column: str) -> None:
        title, toggle = column_title(self._model, column), functools.partial(self._toggle_column, column)
        action = self._column_actions[column] = self.menu.addAction(title.replace("&", "&&"), lambda: toggle())
        action.setCheckable(True)
        if len(self._columns) <= _MOST_CHIPS or column in usual_columns(self._model, self._columns):
            text = self.fontMetrics().elidedText(names.symbol(column), Qt.TextElideMode.ElideMiddle, _WIDEST_CHIP)
            self.chips[column] = Button(text, f"Show or hide: {title}", toggle, role="chip")
            self.chips[column].setCheckable(True)

    def _show_options(self) -> None:
        shown = self._shown_columns()
        self.log.setChecked(self.options.log)
        self.reproduction.setChecked(self.options.reproduction)
        self.together.setChecked(self.options.together)
        for layer, action in self.layer_actions.items():
            action.setChecked(layer in self.options.layers)
        for column, action in self._column_actions.items():
            action.setChecked(column in shown)
        for column, chip in self.chips.items():
            chip.setChecked(column in shown)
            chip.setIcon(_dot(compartment_colour(self._model, column, theme().dark), column in shown))
