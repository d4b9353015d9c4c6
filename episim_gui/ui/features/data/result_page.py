"""The estimates, with every reason to doubt them."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from episim_gui.model.observations import Fit
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.mistakes import example_population, mistakes
from episim_gui.studies.fitting.advice.remedies import advice_on
from episim_gui.studies.fitting.summary import as_text, estimate_rows, headline
from episim_gui.ui.features.data.advice_box import AdviceList, Refit
from episim_gui.ui.features.data.page import FitPage, cell
from episim_gui.ui.widgets.controls import Button, label
from episim_gui.ui.widgets.glossary import model_key

NO_FIT = "There is no fit yet. Press Fit."
STOPPED = "The fit was stopped, because something that it depends on has changed."
OUTDATED = "The last fit is out of date: the data, the model or a value that it held fixed has changed. Fit again."


class ResultPage(FitPage):
    def __init__(self, refit: Refit) -> None:
        super().__init__("The result of the fit")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # So that the arrow keys scroll it.
        self._refit = refit

    def refresh(self, fit: Fit | None, scenario: Scenario, *, outdated: bool, running: bool) -> None:
        if self.begin(running or (fit, outdated)):
            self._build(fit, scenario, outdated=outdated, running=running)
        if fit and not running:
            advice = advice_on(fit, scenario)
            if not any(one.asks_population for one in advice):
                advice += example_population(scenario)
            self.advice.show_advice(advice, scenario)

    def _build(self, fit: Fit | None, scenario: Scenario, *, outdated: bool, running: bool) -> None:
        self.setToolTip(model_key(scenario) if fit else "")
        if running:
            self.content.addWidget(label("The estimates will appear here.", "muted"))
            return
        if fit is None:
            self.content.addWidget(label(OUTDATED if outdated else NO_FIT, "warning" if outdated else "", wrap=True))
            return
        self.advice = AdviceList(self._refit)
        is_mistaken = bool(mistakes(scenario))  # Then the estimates mean little, and the reason comes first.
        self._add_estimates(fit, scenario)
        self.content.insertWidget(0 if is_mistaken else -1, self.advice)
        self.content.addWidget(label(" ".join([headline(fit, scenario), *fit.notes]), "muted", wrap=True))

    def _add_estimates(self, fit: Fit, scenario: Scenario) -> None:
        grid = self.add_grid()
        grid.setHorizontalSpacing(24)
        grid.setColumnStretch(2, 1)
        for place, heading in enumerate(("Estimate", "95% interval"), 1):
            grid.addWidget(label(heading, "muted"), 0, place)
        for line, texts in enumerate(estimate_rows(fit, scenario), 1):
            for place, text in enumerate(texts):
                grid.addWidget(cell(text[:48], bold=place == 1), line, place)
        tip = "Copy the estimates, warnings and notes as text"
        self.copy = Button("Copy", tip, lambda: QGuiApplication.clipboard().setText(as_text(fit, scenario)))
        grid.addWidget(self.copy, 0, 3, 2, 1, Qt.AlignmentFlag.AlignTop)
