"""The probability that the disease dies out, the estimates, and how far the sampler can be trusted."""

import functools

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QLabel

from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.mistakes import example_population, mistakes
from episim_gui.studies.fitting.advice.offers import Advice
from episim_gui.studies.inference.results import Threshold
from episim_gui.studies.inference.summary import as_text, convergence, estimate_rows, headline
from episim_gui.ui.features.data.advice_box import AdviceList, Refit
from episim_gui.ui.features.data.page import FitPage, cell
from episim_gui.ui.shell.panels.thresholds.parts import Card, scaled_font
from episim_gui.ui.widgets.controls import Button, column, describe, discard, label, row, tooltip
from episim_gui.ui.widgets.glossary import model_key

_HEADLINE = "Does the disease die out?"
_HEADLINE_TIP = (
    "Theory is applied to each draw of the values, noise included. This is the share of the draws in which the"
    " infection ends in the long run. It assumes that the model is right."
)
_HEADINGS = {
    "Median": "Half of the draws lie below it. Apply puts the medians in the form.",
    "95% interval": "Given the counts, the model and the priors, the value lies in it with a probability of 95%.",
    "R̂": "R-hat compares independent chains. It is 1 when they agree; a fit in which they do not gives no result.",
    "Draws": "The effective sample size: how many independent draws the chains are worth.",
}
_LARGE = 1.7  # Times the usual size of type.
_ONE_LINE = 18  # Characters of a name.


class PosteriorPage(FitPage):
    def __init__(self, refit: Refit) -> None:
        super().__init__("The result of the fit with noise")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # So that the arrow keys scroll it.
        self._refit = refit

    def refresh(self, posterior: Posterior, scenario: Scenario, threshold: Threshold | None, problem: str) -> None:
        """`problem` is why there is no `threshold`; without either, it is on its way."""
        if self.begin((id(posterior), posterior.basis)):
            self._build(posterior, scenario)
        if (threshold, problem) != self._shown:
            self._show_threshold(posterior, scenario, threshold, problem)
        known = {advice.text: advice for advice in mistakes(scenario)}
        self.warnings.show_advice([known.get(text, Advice(text)) for text in posterior.warnings], scenario)
        self.reminder.show_advice([] if known else example_population(scenario), scenario)

    def _build(self, posterior: Posterior, scenario: Scenario) -> None:
        """The threshold comes later, and again for each intervention, so its parts are filled in where they stand."""
        self._shown: tuple[Threshold | None, str] | None = None
        self.warnings, self.reminder = AdviceList(self._refit), AdviceList(self._refit)
        self._add_card()
        is_mistaken = bool(mistakes(scenario))  # Then the result means little, and the reason comes first.
        self.content.insertWidget(0 if is_mistaken else -1, self.warnings)
        self._add_estimates(posterior, scenario)
        self._notes = label(role="muted", wrap=True)
        for part in (label(convergence(posterior), wrap=True), self.reminder, self._notes):
            self.content.addWidget(part)
        self.copy = Button("Copy", "Copy the result as text", self._copy, role="outlined")
        self.content.addLayout(row(self.copy, None))

    def _add_card(self) -> None:
        self.chance, self._meaning, card = cell("", bold=True), label(wrap=True), Card()
        self.chance.setFont(scaled_font(self, _LARGE))
        top = row(cell(_HEADLINE, bold=True), self.chance, None, spacing=12)
        card.set_tint("accent")
        card.setLayout(column(top, self._meaning, spacing=0, margins=(10, 3, 8, 6)))
        describe(card, _HEADLINE, _HEADLINE_TIP)
        self.content.addWidget(card)

    def _add_estimates(self, posterior: Posterior, scenario: Scenario) -> None:
        self._grid = grid = self.add_grid()
        self._derived: list[QLabel] = []
        grid.setHorizontalSpacing(14)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(len(_HEADINGS), 1)
        for place, (heading, tip) in enumerate(_HEADINGS.items(), 1):
            grid.addWidget(shown := label(heading, "muted"), 0, place)
            shown.setToolTip(tooltip(tip))
        rows = zip(estimate_rows(posterior, scenario), posterior.marginals.values(), strict=True)
        for line, (texts, one) in enumerate(rows, 1):
            self._add_row(line, texts, scenario)
            for place, text in enumerate((f"{one.r_hat:.3f}", f"{one.effective_size:,.0f}"), len(texts)):
                grid.addWidget(label(text, "muted"), line, place)

    def _add_row(self, line: int, texts: tuple[str, str, str], scenario: Scenario) -> list[QLabel]:
        name, median, interval = texts
        cells = [label(name[:48], wrap=len(name) > _ONE_LINE), cell(median, bold=True), label(interval)]
        cells[0].setToolTip(model_key(scenario))
        for place, shown in enumerate(cells):
            self._grid.addWidget(shown, line, place)
        return cells

    def _show_threshold(self, posterior: Posterior, scenario: Scenario, found: Threshold | None, problem: str) -> None:
        self._shown, self._text = (found, problem), functools.partial(as_text, posterior, scenario, found)
        self.chance.setText(found.chance if found else "?" if problem else "…")
        self._meaning.setText(found.sentence if found else problem or "Working it out…")
        for old in self._derived:
            discard(old)
        rows = list(enumerate(estimate_rows(posterior, scenario, found), 1))[len(posterior.marginals) :]
        self._derived = [shown for line, texts in rows for shown in self._add_row(line, texts, scenario)]
        notes = [headline(posterior, scenario), *(found.notes if found else ()), *posterior.notes]
        self._notes.setText(" ".join(notes))

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self._text())
