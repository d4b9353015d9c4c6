"""One card for each kind of entry in a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QWidget

from episim_gui.model.names import symbol
from episim_gui.notation.latex import name_latex
from episim_gui.studies.changes import changes_at, is_steady
from episim_gui.studies.runs.checks import Check, Finding, Outcome
from episim_gui.theory.report.contents import Comparison, Condition, Equilibrium, Prediction, Quantity, Report
from episim_gui.ui.shell.panels.thresholds.figures import figure, figure_beside, interval, sides, with_error
from episim_gui.ui.shell.panels.thresholds.parts import Card, Rows, Status, Tone, column
from episim_gui.ui.shell.panels.thresholds.text import WrappingText
from episim_gui.ui.shell.panels.thresholds.verdict import verdict_sign
from episim_gui.ui.widgets.typeset import Formula

OUTCOMES: dict[Outcome, tuple[str, Tone]] = {
    "agrees": ("tick", "good"),
    "disagrees": ("cross", "bad"),
    "too early to tell": ("clock", "warning"),
}
# A sufficient condition that fails is no fault, so it is quiet rather than red.
_TRUTHS: dict[bool | None, tuple[str, Tone, str]] = {
    True: ("tick", "accent", "conditions met"),
    False: ("cross", "muted", "conditions not met"),
    None: ("query", "muted", "undecided"),
}
_STABILITIES: dict[str, tuple[str, Tone, str]] = {
    "stable": ("tick", "accent", "stable"),
    "unstable": ("cross", "muted", "unstable"),
    "neutral": ("equal", "muted", "neutrally stable"),
    "unknown": ("query", "muted", "stability unknown"),
}
_MEASURES = {"growth": "Growth rate of ln {}", "average": "Time average of {}", "variance": "Variance of {}"}
_BOUNDS = {"<=": "at most ", ">=": "at least ", "==": ""}
_MARGIN = 8

Explain = Callable[[str], str]  # From an entry's name to the tooltip for its symbols.


def _measure(claim: Prediction) -> str:
    return _MEASURES[claim.measure].format(symbol(claim.compartment))


def _claimed(claim: Prediction) -> str:
    return _BOUNDS[claim.relation] + with_error(claim.value, claim.error)


def condition_title(condition: Condition) -> str:
    return f"{condition.name}: {'does not apply' if condition.unmet else _TRUTHS[condition.holds][2]}"


class ComparisonRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._formula, self._numbers = Formula(), Status()
        column(self, self._formula, self._numbers, spacing=4)

    def show_item(self, comparison: Comparison) -> None:
        self._formula.set_latex(comparison.latex)
        self._numbers.say(*_TRUTHS[comparison.holds][:2], sides(comparison))
        self._numbers.setVisible(comparison.left is not None and comparison.right is not None)


def proof_first(conditions: Sequence[Condition]) -> list[int]:
    """Their places in reading order: proofs, the published before the derived, then others that are met."""

    def rank(index: int) -> tuple[bool, ...]:
        condition = conditions[index]
        proves = bool(condition.holds and condition.verdict)
        return not proves, not (proves and condition.source), not condition.holds

    return sorted(range(len(conditions)), key=rank)


class ConditionCard(Card):
    def __init__(self, explain: Explain) -> None:
        super().__init__()
        self._explain = explain
        self._title, self._comparisons = WrappingText(bold=True, steady=True), Rows(ComparisonRow)
        self._conclusion, self._unmet, self._source = WrappingText(steady=True), Status(), WrappingText(muted=True)
        self._bounds = WrappingText(steady=True)
        parts = (self._title, self._comparisons, self._conclusion, self._bounds, self._unmet, self._source)
        column(self, *parts, margin=_MARGIN, spacing=6)

    def show_item(self, condition: Condition) -> None:
        self._title.say(condition_title(condition))
        self.setToolTip(self._explain(condition.name))
        self._comparisons.show_items(condition.comparisons)
        self._conclusion.say(
            condition.conclusion and f"{'So' if condition.holds else 'If met'}: {condition.conclusion}"
        )
        self._bounds.say("\n".join(f"{_measure(claim)}: {_claimed(claim)}" for claim in condition.predictions))
        self._unmet.say("dash", "warning", "\n".join(f"Assumption not met: {unmet}" for unmet in condition.unmet))
        self._unmet.setVisible(bool(condition.unmet))
        self._source.say(
            f"Published: {condition.source}" if condition.source else "Worked out for this model; not from a paper"
        )
        self.set_tint("accent" if condition.holds else None)


class CheckCard(Card):
    """Shows a check, a finding on the verdict, or a bare prediction while its run is under way."""

    def __init__(self) -> None:
        super().__init__()
        self._title, self._outcome = WrappingText(bold=True, steady=True), Status()
        self._predicted, self._measured = WrappingText(steady=True), WrappingText(steady=True)
        self._source, self._reason = WrappingText(muted=True), WrappingText(muted=True, steady=True)
        self._measured.setToolTip("The interval is a 95% confidence interval, for the sampling error of this run.")
        parts = (self._title, self._source, self._predicted, self._measured, self._outcome, self._reason)
        column(self, *parts, margin=_MARGIN)

    def show_item(self, item: Check | Prediction | Finding) -> None:
        for part in (self._source, self._predicted, self._reason):
            part.setVisible(not isinstance(item, Finding))
        if isinstance(item, Finding):
            self._title.say(item.witness)
            self._measured.say(item.seen)
            self._outcome.say(*OUTCOMES[item.outcome], item.outcome.capitalize())
            return
        claim = item.prediction if isinstance(item, Check) else item
        self._source.say(claim.source)
        self._predicted.say(f"Predicted: {_claimed(claim)}")
        if isinstance(item, Check):
            spread = f"\n95% interval: {interval(*item.interval)}" if item.interval else ""
            self._title.say(item.label)
            self._measured.say(f"Measured: {'not yet' if item.measured is None else figure(item.measured)}{spread}")
            self._outcome.say(*OUTCOMES[item.outcome], item.outcome.capitalize())
            self._reason.say(item.reason)
        else:
            self._title.say(_measure(claim))
            self._measured.say("Measured: …\n")
            self._outcome.say("dots", "muted", "Waiting for the run")
            self._reason.say(" ")


class EquilibriumCard(Card):
    def __init__(self) -> None:
        super().__init__()
        self._title, self._state = Status(bold=True), WrappingText(steady=True)
        column(self, self._title, self._state, margin=_MARGIN)

    def show_item(self, equilibrium: Equilibrium) -> None:
        shape, tone, stability = _STABILITIES[equilibrium.stability]
        self._title.say(shape, tone, f"{equilibrium.kind.capitalize()}: {stability}")
        self._state.say(",  ".join(f"{symbol(k)}\u00a0=\u00a0{figure(v)}" for k, v in equilibrium.state.items()))


class QuantityCard(Card):
    def __init__(self, explain: Explain) -> None:
        super().__init__()
        self._explain = explain
        self._label, self._value, self._formula = WrappingText(), WrappingText(bold=True, snug=True), Formula()
        heading = QHBoxLayout()
        heading.setSpacing(12)
        heading.addWidget(self._label, 1)
        heading.addWidget(self._value, 0, Qt.AlignmentFlag.AlignTop)
        column(self, self._formula, margin=_MARGIN).insertLayout(0, heading)

    def show_item(self, quantity: Quantity) -> None:
        value, error = quantity.value, quantity.error
        self._label.say(quantity.label)
        self.setToolTip(self._explain(quantity.name))
        self._value.say(with_error(value, error) if error else figure_beside(value, 1, digits=6))
        self._formula.set_latex(
            " = ".join(filter(None, (quantity.symbol or name_latex(quantity.name), quantity.formula)))
        )


@dataclass(frozen=True)
class Phase:
    start: float
    report: Report
    remarks: tuple[str, ...]  # What begins it, and any caution that the first phase does not have.


def phases_of(whole: Report) -> list[Phase]:
    phases, scenario = [], whole.scenario
    for start, report in whole.phases:
        remarks = changes_at(scenario, start)
        remarks += ["The run ends before this."] * (start >= scenario.run.t_end)
        remarks += [note for note in report.notes if note not in whole.phases[0][1].notes]
        phases.append(Phase(start, report, tuple(filter(None, remarks))))
    return phases


class PhaseCard(Card):
    def __init__(self) -> None:
        super().__init__()
        self._title, self._numbers = Status(bold=True, steady=True), WrappingText(steady=True)
        self._remarks = WrappingText(muted=True, steady=True)
        column(self, self._title, self._numbers, self._remarks, margin=_MARGIN)

    def show_item(self, phase: Phase) -> None:
        start, report = phase.start, phase.report
        shape, tone, word = verdict_sign(report)
        is_pending = report.exponent is None and "exponent" in report.pending
        exponent = "…" if is_pending else with_error(report.exponent, report.exponent_error, signed=True)
        self._title.say(shape, tone, f"From t = {figure(start, 6)}: {word.lower()}")
        R0 = f"R₀ {figure_beside(report.R0, 1)}"
        if not is_steady(report.scenario):
            R0 = "No R₀" if report.R0 is None else f"{R0} {report.R0_basis}"
        self._numbers.say(f"{R0},  exponent {exponent}")
        self._remarks.say("\n".join(phase.remarks))


class NoteCard(Card):
    def __init__(self) -> None:
        super().__init__()
        self._text = WrappingText()
        column(self, self._text, margin=_MARGIN)

    def show_item(self, note: str) -> None:
        self._text.say(note)
