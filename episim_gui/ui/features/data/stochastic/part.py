"""The fit view's pages, figures and tables while the noise is fitted too."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from episim_gui.model.errors import InputError
from episim_gui.model.intervention_parts import parts_of, with_parts
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.priors import symbol
from episim_gui.studies.inference.summary import convergence, duration, estimate_rows, time_taken
from episim_gui.studies.inference.tables import draws_table, forecast_table
from episim_gui.ui.features.data.advice_box import Refit
from episim_gui.ui.features.data.page import FitPage
from episim_gui.ui.features.data.result_page import NO_FIT
from episim_gui.ui.features.data.stochastic.choice import sources_of_chance, with_first_strength_freed
from episim_gui.ui.features.data.stochastic.figures import courses, values
from episim_gui.ui.features.data.stochastic.findings import Findings
from episim_gui.ui.features.data.stochastic.pages.forecast_page import ForecastPage
from episim_gui.ui.features.data.stochastic.pages.notice import Notice
from episim_gui.ui.features.data.stochastic.pages.posterior_page import PosteriorPage
from episim_gui.ui.features.data.stochastic.pages.priors_page import PriorsPage
from episim_gui.ui.features.data.stochastic.sampler import Sampler
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.shell.panels.form.population_row import count_individuals
from episim_gui.ui.shell.views.view import CsvTable
from episim_gui.ui.state.derived import Derived
from episim_gui.ui.state.document import Document, same_inputs
from episim_gui.ui.state.jobs import Job, Ticket
from episim_gui.ui.widgets.controls import Button, column, row
from episim_gui.ui.widgets.dialogs import tell

T = TypeVar("T")

FIGURES = {
    "estimates": ("Estimates", "What the counts say of each value, beside its prior"),
    "pairs": ("Trade-offs", "Pairs of values that make up for one another"),
    "hidden": ("Hidden epidemic", "The epidemic behind the counts, with bands"),
    "threshold": ("Threshold", "R₀ and the invasion exponent, over the draws"),
}
_OUTDATED = (
    "The last fit with noise is out of date: the data, the model, a prior or a value that it held fixed has changed."
    " Undo that, or fit again."
)
_RUNNING = (
    "There is no result until independent chains agree. You can work on meanwhile, but a change to the data, a prior or"
    " a value that is held fixed stops the fit."
)
_NO_CHANCE = "Nothing is left to chance in this model, so there is no noise to fit."
_SHORTER = "Fewer counts, fewer values to fit, narrower priors or a longer time step would shorten it."
_WORKING = "Working it out…"
_STOPPED = "This was cancelled. Press Resume to work it out."


def _with_noise(scenario: Scenario, ticket: Ticket) -> tuple[Scenario, Scenario]:
    from episim_gui.files.exchange.adding_noise import with_noise

    noisy = scenario if scenario.equations.noise_parameters else with_noise(scenario)[0]
    return scenario, with_first_strength_freed(noisy)


def _with_fitted_times(scenario: Scenario, posterior: Posterior) -> Scenario:
    """Until the fit is applied, the scenario has only the first guess at when an intervention came."""
    parts = parts_of(scenario.interventions)
    medians = {name: median for name, median in posterior.medians.items() if name in parts}
    return replace(scenario, interventions=tuple(with_parts(scenario.interventions, medians)))


class StochasticPart(QObject):
    changed = Signal()

    def __init__(self, document: Document, view: QWidget, refit: Refit) -> None:
        super().__init__(view)
        self._document, self._view = document, view
        self.figure_name = "estimates"
        self.until: float | None = None  # The end of the forecast, if the user chose one.
        self.sampler, self.findings, self._adding = Sampler(document, self), Findings(self), Job(self)
        self.priors, self.result = PriorsPage(document), PosteriorPage(refit)
        self.forecast = ForecastPage(document, self._hold_back, self._reach)
        self.sampler.changed.connect(self.changed)
        self.findings.changed.connect(self.changed)
        self._adding.finished.connect(lambda added: self._take_noise(*added))
        self._adding.failed.connect(lambda error: tell(view, "Noise cannot be added", error))
        self._add_chooser()
        self._add_notices()

    @property
    def busy(self) -> bool:
        return self.sampler.running or self.findings.busy

    @property
    def posterior(self) -> Posterior | None:
        """The one to show: none while another is being made."""
        return None if self.sampler.running else self.sampler.fit

    def catch_up(self, page: str) -> None:
        """Orders what that page shows."""
        self.sampler.catch_up()
        self.findings.follow(self.sampler.fit)
        scenario, dragging = self._document.scenario, self._document.dragging
        if page == "priors":
            self.findings.want_priors(scenario)
        if (posterior := self.posterior) and page in ("result", "forecast"):
            if self._shows_courses(page):
                self.findings.want_forecast(scenario, posterior, self.until, dragging=dragging)
            self.findings.want_estimates(scenario, posterior, dragging=dragging, last=page == "forecast")

    def show_controls(self, page: str) -> None:
        """`page` is empty while the noise is not fitted."""
        sampler = self.sampler
        self.chooser.setVisible(page == "result" and self.posterior is not None)
        for name, tab in self.tabs.items():
            tab.setChecked(name == self.figure_name)
        self.no_chance.setVisible(bool(page) and not sources_of_chance(self._document.scenario))
        if sampler.timing:
            self.question.text.setText(f"This fit would take {time_taken(sampler.timing)}. {_SHORTER}")
        newly_asked = sampler.asking and self.question.isHidden()
        self.question.setVisible(sampler.asking)
        if newly_asked:
            self.question.buttons["Not now"].setFocus()

    def shown_page(self, page: str) -> FitPage:
        """One of its own, brought up to date."""
        findings, scenario = self.findings, self._document.scenario
        if page == "priors":
            self.priors.refresh(findings.priors.current or ())
            return self.priors
        if page == "forecast":
            self.forecast.refresh(findings.forecast.current if self.posterior else None, self.until)
            return self.forecast
        if self.posterior:
            threshold = findings.threshold
            self.result.refresh(self.posterior, scenario, threshold.current, self._problem(threshold))
        elif self.sampler.running:
            self.result.say(_RUNNING, "muted")
        else:
            self.result.say(*((_OUTDATED, "warning") if self.sampler.outdated else (NO_FIT, "")))
        return self.result

    def status(self) -> str:
        """Of a fit that is running, or is still to be made. The time comes first, since the end may be cut off."""
        sampler, scenario = self.sampler, self._document.scenario
        if sampler.running:
            return self._progress()
        free = ", ".join(symbol(name, scenario) for name in data_of(scenario).plan.free)
        takes = f"Takes {time_taken(sampler.timing)}. " if sampler.timing else "Timing… " * sampler.is_timing
        return takes + "The last fit is out of date. " * sampler.outdated + f"To be fitted: {free or 'nothing yet'}."

    def draw(self, figure: Figure, page: str) -> bool:
        """Whether it had anything for that page. Otherwise the counts and the curve without noise are shown."""
        if self.sampler.running and self.sampler.moving:
            values.draw_estimates(figure, self.sampler.moving, finished=False)
        elif page == "priors":
            self._draw_when(self.findings.priors, figure, functools.partial(values.draw_priors, figure))
        elif self.posterior and page in ("result", "forecast"):
            self._draw_result(figure, self.posterior, "forecast" if page == "forecast" else self.figure_name)
        else:
            return False
        return True

    def badge(self, page: str) -> str:
        """What the figure needs written over it, while it is of earlier interventions."""
        shown = self.findings.forecast if self._shows_courses(page) else self.findings.threshold
        matters = page == "forecast" or (page == "result" and self.figure_name == "threshold")
        return "Updating…" if self.posterior and matters and shown.value and shown.outdated else ""

    def table(self, posterior: Posterior, page: str) -> CsvTable | None:
        if not self._shows_courses(page):
            return CsvTable.of(*draws_table(posterior))
        forecast = self.findings.forecast.current
        return CsvTable.of(*forecast_table(forecast, self._document.scenario)) if forecast else None

    def _shows_courses(self, page: str) -> bool:
        return page == "forecast" or (page == "result" and self.figure_name == "hidden")

    def _progress(self) -> str:
        status = self.sampler.status
        if status is None:
            return "Timing the fit…" if self.sampler.is_timing else "Starting…"
        return f"{duration(status.left.usual).capitalize()} left. {status.message}…"

    def _problem(self, finding: "Derived[Any, T]") -> str:
        """Why it has no value, unless one is on its way."""
        if finding.wanted is None and self.findings.stopped:
            return _STOPPED
        return "" if finding.outdated else finding.problem

    def _draw_when(self, finding: "Derived[Any, T]", figure: Figure, draw: Callable[[T], None]) -> None:
        if finding.value is None:
            figure.message = self._problem(finding) or _WORKING
        else:
            draw(finding.value)

    def _draw_result(self, figure: Figure, posterior: Posterior, name: str) -> None:
        findings, scenario = self.findings, self._document.scenario
        if name == "estimates":
            self._draw_when(findings.estimates, figure, lambda one: values.draw_estimates(figure, one.shapes))
        elif name == "pairs":
            self._draw_when(
                findings.estimates, figure, lambda x: values.draw_pairs(figure, posterior, x.shapes, x.pairs)
            )
        elif name == "threshold":
            self._draw_when(findings.threshold, figure, functools.partial(values.draw_threshold, figure))
        elif name == "hidden":
            self._draw_when(findings.forecast, figure, functools.partial(courses.draw_hidden, figure, scenario))
        else:
            draw = functools.partial(courses.draw_forecast, figure, _with_fitted_times(scenario, posterior))
            self._draw_when(
                findings.forecast, figure, lambda one: draw(one, findings.untried.value, self.forecast.grip)
            )
        if not figure.style.live:
            self._add_small_print(figure, posterior, name)

    def _add_small_print(self, figure: Figure, posterior: Posterior, name: str) -> None:
        """A picture travels without the panel, so it can carry the estimates."""
        scenario, threshold = self._document.scenario, self.findings.threshold.current
        rows, source = estimate_rows(posterior, scenario, threshold), data_of(scenario).source.removesuffix(".")
        estimates = "; ".join(f"{symbol} = {value} ({span})" for symbol, value, span in rows)
        notes = [figure.caption, f"Medians (95% credible intervals): {estimates}.", convergence(posterior)]
        notes += [threshold.sentence] if threshold else []
        warnings = list(posterior.warnings)
        if name == "forecast" and (forecast := self.findings.forecast.current):
            notes += [forecast.sentence, forecast.score.sentence if forecast.score else ""]
            warnings += forecast.warnings
        figure.caption = " ".join(filter(None, notes + [f"Data: {source}."] * bool(source)))
        figure.caution = " ".join(warnings)

    def _add_chooser(self) -> None:
        self.tabs, self.chooser = dict[str, Button](), QWidget()
        for name, (title, tip) in FIGURES.items():
            self.tabs[name] = Button(title, tip, functools.partial(self._choose, name), role="tab")
            self.tabs[name].setCheckable(True)
        self.chooser.setLayout(row(*self.tabs.values(), None, spacing=2, margins=(7, 3, 7, 0)))
        self.chooser.hide()

    def _add_notices(self) -> None:
        remedies = {
            "Add noise": ("Let a rate fluctuate, and fit the strength of that. It can be undone.", self._add_noise),
            "Count individuals": ("Let individuals be infected and recover one by one, by chance.", self._count),
        }
        answers = {
            "Fit anyway": ("It can be cancelled at any time.", lambda: self.sampler.start(agreed=True)),
            "Not now": ("Do not start the fit.", self.sampler.cancel),
        }
        self.no_chance, self.question = Notice(_NO_CHANCE, remedies), Notice("", answers)
        self.notices = column(self.no_chance, self.question)

    def _choose(self, name: str) -> None:
        self.figure_name = name
        self.changed.emit()

    def _reach(self, until: float | None) -> None:
        self.until = until
        self.changed.emit()

    def _hold_back(self, scenario: Scenario) -> None:
        was_fitted = self.sampler.fit is not None or self.sampler.running
        self._document.edit("Hold back counts", scenario)
        self.sampler.catch_up()
        if was_fitted and not (self.sampler.fit or self.sampler.running):
            self.sampler.start()

    def _count(self) -> None:
        try:
            count_individuals(self._document, True)
        except InputError as error:
            tell(self._view, "Individuals cannot be counted", error)

    def _add_noise(self) -> None:
        self._adding.start(functools.partial(_with_noise, self._document.scenario))

    def _take_noise(self, before: Scenario, noisy: Scenario) -> None:
        if same_inputs(before, self._document.scenario):
            self._document.edit("Add noise", noisy)
