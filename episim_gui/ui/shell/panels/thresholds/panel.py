"""The thresholds panel: the verdict first, then the evidence, with the detail folded away."""

from collections.abc import Iterator

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from episim_gui.studies.changes import is_steady
from episim_gui.studies.runs.checks import Agreement
from episim_gui.theory.report.contents import Quantity, Report
from episim_gui.ui.shell.panels.thresholds import cards
from episim_gui.ui.shell.panels.thresholds.figures import figure
from episim_gui.ui.shell.panels.thresholds.gauges import Gauges
from episim_gui.ui.shell.panels.thresholds.parts import Card, Status, ThresholdSection, column
from episim_gui.ui.shell.panels.thresholds.scroller import SteadyScroller
from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.shell.panels.thresholds.verdict import VerdictHeader
from episim_gui.ui.widgets import glossary
from episim_gui.ui.widgets.controls import row

SUMMARIES = {
    "agrees": "This run agrees with theory",
    "disagrees": "This run disagrees with theory",
    "too early to tell": "This run: too early to tell",
}
_MARGIN = 8
_UNSTEADY = (
    "The rates keep changing, so the run need not stay at any state. "
    "These are the states, if any, that hold in the long run without noise."
)


class ThresholdsPanel(QWidget):
    """Call `show_report` for each scenario, and then `show_agreement` once its run has been compared.

    The verdict stays in sight, and the rest scrolls beneath it.
    """

    run_longer = Signal(object)  # The Scenario that should settle what is too early to tell.

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._report: Report | None = None
        self._agreement: Agreement | None = None
        self._stopped = self._dragging = self._heights_are_stale = False
        self._order: list[int] = []  # Of the theorems.
        self.setAccessibleName("Thresholds")
        self.header, self._gauges = VerdictHeader(), Gauges()
        self.scope, self.R0, self.exponent = self._gauges.scope, self._gauges.R0, self._gauges.exponent
        page = QWidget()
        layout = column(page, self._gauges, self._evidence(), spacing=6)
        layout.setContentsMargins(_MARGIN, 0, 2, _MARGIN)
        for section in self._sections():
            layout.addWidget(section)
        layout.insertWidget(1, self.phases)  # It qualifies the gauges, so it stands right under them.
        layout.addStretch(1)
        self.scroller = SteadyScroller(page)
        self.scroller.setAccessibleName("Evidence for the verdict")
        whole = column(self, spacing=6)
        whole.addLayout(row(self.header, margins=(_MARGIN, 4, _MARGIN + 4, 0)))  # Flush with the cards below.
        whole.addWidget(self.scroller, 1)
        self._show_checks()

    def sizeHint(self) -> QSize:
        return QSize(300, 640)

    def minimumSizeHint(self) -> QSize:
        return QSize(240, 120)

    def show_report(self, report: Report) -> None:
        """Drops the agreement on show, unless this is a fuller report on the same scenario and predictions."""
        for _ in self.showing(report):
            pass

    def showing(self, report: Report) -> Iterator[None]:
        """`show_report` in pieces, for a report that may need many new cards."""
        last, self._report = self._report, report
        if last is None or (last.scenario, last.predictions) != (report.scenario, report.predictions):
            self._agreement = None
        if last and (last.scenario.model, last.scenario.preset) != (report.scenario.model, report.scenario.preset):
            self.longer.hide()
            self._heights_are_stale = True
        if last and last.scenario.model.id != report.scenario.model.id:
            self.scroller.verticalScrollBar().setValue(0)
        self._gauges.show_report(report)
        self._show_coverage(report)
        yield
        self._show_checks()
        yield
        self._show_conditions(report)
        yield
        self._show_details(report, is_steady(report.scenario.phases()[-1][1]))
        if self._heights_are_stale:
            self._heights_are_stale = False
            for text in self.findChildren(WrappingText):
                text.relax()

    def set_dragging(self, dragging: bool) -> None:
        """The theorems keep their places during a drag; after it, the proof comes to the top."""
        was, self._dragging = self._dragging, dragging
        for section in self.findChildren(ThresholdSection) if dragging != was else ():
            section.set_hurried(dragging)
        if was and not dragging and self._report:
            self._show_conditions(self._report)

    def show_agreement(self, agreement: Agreement | None) -> None:
        """None while a run is under way. It must be the agreement for the report on show."""
        self._agreement = agreement
        self._show_checks()

    def show_stopped(self, stopped: bool) -> None:
        """Whether the run was cancelled or refused, so that no agreement is coming."""
        self._stopped = stopped
        self._show_checks()

    def _evidence(self) -> Card:
        self.coverage, self.summary = Status(steady=True), Status(steady=True)
        self.coverage.setToolTip("A theorem whose conditions are not met says nothing either way.")
        self.coverage.hide()
        self.summary.setToolTip("Whether the simulated epidemics agree with the predictions. The details are below.")
        self.longer = QPushButton("Run long enough")
        self.longer.clicked.connect(self._ask_for_longer)
        self.longer.hide()
        card = Card()
        column(card, self.coverage, self.summary, self.longer, margin=10, spacing=7)
        return card

    def _sections(self) -> list[ThresholdSection]:
        tip = "Each theorem's conditions, with the present numbers. Those that are met come first."
        self.conditions = ThresholdSection(
            "Theorems", tip, lambda: cards.ConditionCard(self._theorem_key), is_open=True
        )
        self.checks = ThresholdSection(
            "Theory against this run", "Each prediction beside its measurement.", cards.CheckCard, is_open=True
        )
        self.equilibria = ThresholdSection(
            "Equilibria", "States that never change without noise, and whether they are stable.", cards.EquilibriumCard
        )
        tip = "The formula for R₀, and other numbers of note."
        self.quantities = ThresholdSection("Quantities", tip, lambda: cards.QuantityCard(self._quantity_key))
        self.phases = ThresholdSection(
            "Interventions", "The verdict if the values of each phase held for ever.", cards.PhaseCard, is_open=True
        )
        self.notes = ThresholdSection("Notes", "Cautions, and departures from the paper.", cards.NoteCard, is_open=True)
        return [self.conditions, self.checks, self.equilibria, self.quantities, self.notes]

    def _theorem_key(self, name: str) -> str:
        return glossary.theorem_key(self._report.scenario.model, name) if self._report else ""

    def _quantity_key(self, name: str) -> str:
        return glossary.quantity_key(self._report.scenario.model, name) if self._report else ""

    def _show_coverage(self, report: Report) -> None:
        if any(condition.holds and condition.verdict for condition in report.conditions):
            self.coverage.say("tick", "accent", report.coverage)
        else:
            self.coverage.say("dash", "muted", report.coverage)
        self.coverage.setVisible(bool(report.coverage))

    def _show_checks(self) -> None:
        """While waiting, the button and the cards keep their places: during a drag they would blink otherwise."""
        agreement = self._agreement
        if self._report:
            self.header.show_report(self._report, agreement.objection if agreement else "")
        self.longer.setEnabled(bool(agreement and agreement.longer))
        if agreement is None and self._stopped:
            self.summary.say("dash", "muted", "No finished run to check")
            self.checks.show_items(())
            self.longer.hide()
            return
        if agreement is None:
            predictions = self._report.predictions if self._report else ()
            self.summary.say("dots", "muted", "Waiting for the run to finish")
            self.checks.show_items(predictions, lead="Waiting for the run to finish." if self._report else "")
            return
        if agreement.outcome:
            self.summary.say(*cards.OUTCOMES[agreement.outcome], SUMMARIES[agreement.outcome])
        else:
            self.summary.say("dash", "muted", "Nothing to check in this run")
        self.checks.show_items((*agreement.checks, *agreement.findings), lead=agreement.summary)
        self.longer.setVisible(agreement.longer is not None)
        if agreement.longer:
            self.longer.setToolTip(f"Run until t = {figure(agreement.longer.run.t_end)}, which should settle it.")

    def _show_conditions(self, report: Report) -> None:
        conditions, before = report.conditions, self._order
        if not self._dragging or len(before) != len(conditions):
            self._order = cards.proof_first(conditions)
        holding = sum(bool(condition.holds) for condition in conditions)
        self.conditions.show_items([conditions[i] for i in self._order], f"{holding} of {len(conditions)} met")
        for text in self.conditions.findChildren(WrappingText) if self._order != before else ():
            text.relax()  # The height that it kept was another theorem's.

    def _show_details(self, report: Report, steady: bool) -> None:
        symbols = glossary.model_key(report.scenario)
        for section in (self.checks, self.equilibria, self.quantities, self.phases):  # For cards without their own.
            section.setToolTip(symbols)
        searching = "equilibria" in report.pending
        lead = "Stability is that of the model without noise." if steady else _UNSTEADY
        lead = "Still searching…" if searching else "These are for the last phase. " * bool(report.phases) + lead
        count = "…" if searching else str(len(report.equilibria))
        self.equilibria.show_items(report.equilibria, count, lead if report.equilibria or searching else "")
        title = f"Basic reproduction number {report.R0_basis}".rstrip()
        R0 = [Quantity("R0", title, report.R0, "R_{0}", report.R0_formula)] * (steady or report.R0 is not None)
        quantities = [*R0, *(quantity for quantity in report.quantities if quantity.name != "R0")]
        lead = "These are for the last phase." if report.phases and quantities else ""
        self.quantities.show_items(quantities, str(len(quantities)), lead)
        self.phases.show_items(cards.phases_of(report), f"{len(report.phases)} phases")
        self.notes.show_items(report.notes, str(len(report.notes)))

    def _ask_for_longer(self) -> None:
        if self._agreement and self._agreement.longer:
            self.run_longer.emit(self._agreement.longer)
