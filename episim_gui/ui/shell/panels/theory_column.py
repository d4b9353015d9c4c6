"""Joins the thresholds panel to the results, and keeps a verdict off the screen once it is out of date."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QStackedWidget

from episim_gui.theory.report.contents import Report
from episim_gui.ui.state.document import Document, same_run
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import label
from episim_gui.ui.widgets.in_turns import InTurns

if TYPE_CHECKING:
    from episim_gui.ui.shell.panels.thresholds.panel import ThresholdsPanel

PATIENCE_MS = 700


class TheoryColumn(QStackedWidget):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self._panel: ThresholdsPanel | None = None
        self._is_behind = False  # While it is hidden, as on the projector, it lets a drag's reports pass.
        self._waiting = label("Working out the thresholds…", "muted", wrap=True)
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self._waiting)
        self.setMinimumWidth(250)
        self._filling = InTurns(self)
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(self._hide_if_behind)
        results.subscribe(self._show_report, "report")
        results.subscribe(self._show_agreement, "agreement")
        results.subscribe(lambda: self.panel.show_stopped(bool(results.problem)), "problem")
        document.changed.connect(self._patience.start)
        document.state_changed.connect(self._follow_drag)

    @property
    def panel(self) -> "ThresholdsPanel":
        """Made when first needed, which is after the window's first paint."""
        if self._panel is None:
            from episim_gui.ui.shell.panels.thresholds.panel import ThresholdsPanel

            self._panel = ThresholdsPanel()
            self._panel.run_longer.connect(lambda scenario: self._document.edit("Run long enough", scenario))
            self.addWidget(self._panel)
        return self._panel

    def _show_report(self) -> None:
        report = self._results.report
        self._is_behind = bool(report and report.pending) and self._document.dragging and not self.isVisible()
        if self._is_behind:
            return
        if report and self.currentWidget() is self._panel:
            self.panel.set_dragging(self._document.dragging)
            self.panel.show_report(report)
        else:
            self.setCurrentWidget(self._waiting)
            self._filling.start(self._fill(report) if report else iter(()))

    def _fill(self, report: Report) -> Iterator[None]:
        """Out of sight, and in turns: another model needs other cards."""
        self.panel.set_dragging(self._document.dragging)
        yield
        yield from self.panel.showing(report)
        yield
        self.setCurrentWidget(self.panel)

    def _follow_drag(self) -> None:
        if self._panel:
            self._panel.set_dragging(self._document.dragging)
        if self._is_behind and not self._document.dragging:
            self._show_report()

    def _show_agreement(self) -> None:
        if self._results.agreement:
            self._filling.finish()
        self.panel.show_agreement(self._results.agreement)

    def _hide_if_behind(self) -> None:
        report = self._results.report
        if report and not same_run(report.scenario, self._document.scenario):
            self.setCurrentWidget(self._waiting)
