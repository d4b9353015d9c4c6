"""The probability that the disease dies out, the estimates, and how far the sampler can be trusted."""

import functools

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.mistakes import example_population, mistakes
from episim_gui.studies.fitting.advice.offers import Advice
from episim_gui.studies.inference.results import Threshold
from episim_gui.studies.inference.summary import as_text, convergence, estimate_rows, headline
from episim_gui.ui.features.data.advice_box import AdviceList, Refit
from episim_gui.ui.features.data.page import FitPage, cell
from episim_gui.ui.shell.panels.thresholds.parts import Card, scaled_font
from episim_gui.ui.widgets.controls import Button, column, describe, label, row, show_text, tooltip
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
        if self.begin((id(posterior), posterior.basis, threshold, problem)):
            self._build(posterior, scenario, threshold, problem)
        known = {advice.text: advice for advice in mistakes(scenario)}
        self.warnings.show_advice([known.get(text, Advice(text)) for text in posterior.warnings], scenario)
        self.reminder.show_advice([] if known else example_population(scenario), scenario)

    def _build(self, posterior: Posterior, scenario: Scenario, threshold: Threshold | None, problem: str) -> None:
        self.warnings, self.reminder = AdviceList(self._refit), AdviceList(self._refit)
        self._add_card(threshold, problem)
        is_mistaken = bool(mistakes(scenario))  # Then the result means little, and the reason comes first.
        self.content.insertWidget(0 if is_mistaken else -1, self.warnings)
        self._add_estimates(posterior, scenario, threshold)
        self.content.addWidget(label(convergence(posterior), wrap=True))
        self.content.addWidget(self.reminder)
        notes = label(role="muted", wrap=True)
        self.content.addWidget(notes)
        show_text(
            notes, " ".join([headline(posterior, scenario), *(threshold.notes if threshold else ()), *posterior.notes])
        )
        text = as_text(posterior, scenario, threshold)
        copy = functools.partial(QGuiApplication.clipboard().setText, text)
        self.copy = Button("Copy", "Copy the result as text", copy, role="outlined")
        self.content.addLayout(row(self.copy, None))

    def _add_card(self, threshold: Threshold | None, problem: str) -> None:
        self.chance = cell(threshold.chance if threshold else "?" if problem else "…", bold=True)
        self.chance.setFont(scaled_font(self, _LARGE))
        title = cell(_HEADLINE, bold=True)
        meaning = label(threshold.sentence if threshold else problem or "Working it out…", wrap=True)
        card = Card()
        parts = column(row(title, self.chance, None, spacing=12), meaning, spacing=0, margins=(10, 3, 8, 6))
        card.set_tint("accent")
        card.setLayout(parts)
        describe(card, _HEADLINE, _HEADLINE_TIP)
        self.content.addWidget(card)

    def _add_estimates(self, posterior: Posterior, scenario: Scenario, threshold: Threshold | None) -> None:
        grid = self.add_grid()
        grid.setHorizontalSpacing(14)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(len(_HEADINGS), 1)
        for place, (heading, tip) in enumerate(_HEADINGS.items(), 1):
            grid.addWidget(shown := label(heading, "muted"), 0, place)
            shown.setToolTip(tooltip(tip))
        checks = [(f"{one.r_hat:.3f}", f"{one.effective_size:,.0f}") for one in posterior.marginals.values()]
        for line, (name, *figures) in enumerate(estimate_rows(posterior, scenario, threshold)):
            grid.addWidget(shown := label(name[:48], wrap=len(name) > _ONE_LINE), line + 1, 0)
            shown.setToolTip(model_key(scenario))
            for place, text in enumerate(figures, 1):
                grid.addWidget(cell(text, bold=place == 1), line + 1, place)
            for place, text in enumerate(checks[line] if line < len(checks) else (), 3):
                grid.addWidget(label(text, "muted"), line + 1, place)
