"""The projector's one side panel: the verdict, its two numbers, and a few controls."""

import itertools
from collections.abc import Collection

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontMetrics, QPaintEvent
from PySide6.QtWidgets import QFrame, QPushButton, QScrollArea, QSizePolicy, QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.theory.report.contents import Report
from episim_gui.ui.shell.panels.form.form import Row, make_row, row_names, tab_stops
from episim_gui.ui.shell.panels.form.step_controls import at_step
from episim_gui.ui.shell.panels.form.value_row import ValueRow
from episim_gui.ui.shell.panels.picker import Picker
from episim_gui.ui.shell.panels.theory_column import PATIENCE_MS
from episim_gui.ui.shell.panels.thresholds.gauges import Gauges
from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.shell.panels.thresholds.verdict import VerdictHeader
from episim_gui.ui.state.document import Document, same_run
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import ElidedLabel, column, describe, discard, row, tooltip

_AROUND_THE_HEADLINE, _SMALLEST_HEADLINE = 40, 9  # Pixels.


class _Reason(WrappingText):
    """Takes the room that the controls leave, and shows only if all of it fits: half a reason would mislead."""

    def __init__(self) -> None:
        super().__init__(muted=True)
        keeps_its_room = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        keeps_its_room.setRetainSizeWhenHidden(True)
        self.setSizePolicy(keeps_its_room)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.heightForWidth(self.width()) <= self.height():
            super().paintEvent(event)


class ProjectorPanel(QWidget):
    """Hidden and idle until `present` is called, and again after `rest`."""

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self._wanted: Collection[str] | None = None
        self._made_for: object = None
        self.rows: dict[str, Row] = {}
        self.name, self.header, self.gauges = ElidedLabel(role="muted"), VerdictHeader(brief=True), Gauges(brief=True)
        self.picker, self.reason = Picker(document), _Reason()
        for choices in (self.picker.models, self.picker.presets):
            choices.activated.connect(lambda: self.window().setFocus())  # Space then plays.
        self.choose, self.leave = QPushButton("Sliders…"), QPushButton("Leave (Esc)")
        describe(self.choose, "Sliders", "Choose which sliders the class sees (Ctrl+K)")
        self.lessons = QPushButton("Lessons…")
        describe(self.lessons, "Lessons", "Begin a lesson without leaving the projector")
        describe(self.leave, "Leave", "Leave projector mode (Esc or F11)")
        self._lay_out()
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(self._show_report)
        results.subscribe(self._show_report, "report", "agreement")

    def present(self, controls: Collection[str], baseline: Scenario | None = None) -> None:
        """Call it after each edit. `controls` are names of the form's rows, or titles of its sections.

        Their reset arrows go back to `baseline`, or without one to the preset.
        """
        scenario, was = self._document.scenario, self._wanted
        self._wanted = controls
        sections = row_names(scenario).items()
        shown = [(title, name) for title, names in sections for name in names if {title, name} & set(controls)]
        renew = (scenario.model, shown, baseline) != self._made_for
        if renew:
            self._made_for = (scenario.model, shown, baseline)
            self._make_rows(shown, at_step(self._document, baseline) if baseline else self._document)
        for each in self.rows.values():
            each.refresh()
        self.name.setText(scenario.model.name)
        self._patience.start()
        if renew or was != controls:
            self._show_report()
        self.show()

    def fit_headline(self) -> None:
        """A long verdict gets smaller type, since a second line would move the sliders in mid-drag."""
        title = self.header.title
        title.ensurePolished()
        font, room = title.mark.font(), self.width() - title.mark.sizeHint().width() - _AROUND_THE_HEADLINE
        while font.pixelSize() > _SMALLEST_HEADLINE and QFontMetrics(font).horizontalAdvance(title.text.text()) > room:
            font.setPixelSize(font.pixelSize() - 1)
        look = f"font-size: {font.pixelSize()}px; font-weight: bold;" if font.pixelSize() > 0 else ""
        if look != title.text.styleSheet():
            title.text.setStyleSheet(look)
        title.text.setFixedHeight(QFontMetrics(font).height() + 1)

    def rest(self) -> None:
        self._wanted = None
        self._patience.stop()
        self.gauges.clear()
        self.hide()

    def _lay_out(self) -> None:
        self._rows, self._page, self._scroller = column(spacing=10), QWidget(), QScrollArea()
        page = column(self._rows, self.reason, spacing=12, margins=(2, 4, 2, 0))
        page.setStretch(1, 1)
        self._page.setLayout(page)
        self._scroller.setWidget(self._page)
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for button in (self.choose, self.lessons, self.leave):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        buttons = row(self.choose, self.lessons, None, self.leave)
        parts = (self.picker, self.name, self.header, self.gauges, self._scroller, buttons)
        layout = column(*parts, spacing=8, margins=(4, 6, 2, 0))
        layout.setStretch(parts.index(self._scroller), 1)
        self.setLayout(layout)

    def _make_rows(self, shown: list[tuple[str, str]], document: Document) -> None:
        for each in self.rows.values():
            discard(each)
        self.rows = {name: make_row(document, section, name) for section, name in shown}
        for each in self.rows.values():
            self._rows.addWidget(each)
            each.show()
            if isinstance(each, ValueRow):
                each.field.set_characters(4)  # The room goes to the name.
        picking = self.picker.models, self.picker.presets, self.picker.reset
        stops = [*picking, *tab_stops(self._rows), self.choose, self.lessons, self.leave]
        for one, following in itertools.pairwise(stops):
            QWidget.setTabOrder(one, following)
        for text in self.findChildren(WrappingText):
            text.relax()

    def _current_report(self) -> Report | None:
        """A report may lag a moment behind an edit, but no longer."""
        report = self._results.report
        if report is None or report.scenario.model != self._document.scenario.model:
            return None
        lagging = self._patience.isActive() and self.gauges.has_report
        return report if lagging or same_run(report.scenario, self._document.scenario) else None

    def _hold_gauges(self) -> None:
        """What their numbers are for can change in a drag too, and take another line."""
        held = self.gauges.height() if self._document.dragging else 0
        self.gauges.setMinimumHeight(held)
        self.gauges.setMaximumHeight(held or self.maximumHeight())

    def _show_report(self) -> None:
        if self._wanted is None:
            return
        self._hold_gauges()
        report = self._current_report()
        proof = f"\n\n{report.coverage}" if report and report.coverage and not self.rows else ""  # There is room.
        self.reason.say(report.sentence + proof if report else "")
        self.header.setToolTip(tooltip(self.reason.text()))
        if report:
            self.header.show_report(report, self._results.agreement.objection if self._results.agreement else "")
            self.gauges.show_report(report)
        else:
            self.header.clear()
            self.gauges.clear()
        self.fit_headline()
        self._show_flips(report)

    def _show_flips(self, report: Report | None) -> None:
        for name, each in self.rows.items():
            if not isinstance(each, ValueRow):
                continue
            if report and "flips" in report.pending:
                each.show_flips(each.slider.marks, faint=not each.slider.held)
            else:
                each.show_flips(report.flips.get(name, ()) if report else (), faint=False)
