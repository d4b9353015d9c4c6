"""What follows from the priors and the posterior. None of it is saved, so it is worked out when it is looked at."""

import functools
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal

from episim_gui.engine.results import IsCancelled, Progress
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.results import FORECASTING, Forecast, Threshold
from episim_gui.studies.inference.saving import basis, up_to_the_last_count
from episim_gui.ui.features.data.stochastic.figures.shapes import Shape, posterior_shapes, prior_shapes
from episim_gui.ui.features.data.stochastic.sampler import Question
from episim_gui.ui.state.derived import Derived, Same
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.right_of_way import CLAIM_SECONDS, is_claimed

_KEPT_FORECASTS = 4
_AFTER_EDIT_MS = 400  # An edit starts the run and the theory too. All at once, they would starve the GUI thread.


@dataclass(frozen=True)
class Inputs:
    posterior: Same[Posterior]
    question: Question
    until: float | None = None


@dataclass(frozen=True, eq=False)
class Estimates:
    shapes: list[Shape]
    pairs: list[tuple[str, str, float]]  # With their rank correlations, the strongest first.


def _patient(ticket: Ticket) -> IsCancelled:
    """The work waits, now and whenever it asks this, while the GUI thread is building widgets."""

    def cancelled() -> bool:
        while is_claimed() and not ticket.cancelled():
            time.sleep(CLAIM_SECONDS)
        return ticket.cancelled()

    cancelled()
    return cancelled


def _priors(question: Question, ticket: Ticket) -> list[Shape]:
    return prior_shapes(question.scenario)


def _estimates(inputs: Inputs, ticket: Ticket) -> Estimates:
    _patient(ticket)
    from episim_gui.studies.inference.summary import trade_offs

    posterior = inputs.posterior.item
    return Estimates(posterior_shapes(inputs.question.scenario, posterior), trade_offs(posterior))


def _threshold(inputs: Inputs, ticket: Ticket) -> Threshold:
    cancelled = _patient(ticket)
    from episim_gui.studies.inference.threshold import threshold

    return threshold(inputs.question.scenario, inputs.posterior.item, cancelled=cancelled)


def _forecast(recent: deque[tuple[Inputs, Forecast]], inputs: Inputs, ticket: Ticket) -> Forecast:
    """The forecast from before an intervention was tried is wanted again beside it, and when it is removed."""
    cancelled = _patient(ticket)
    from episim_gui.studies.inference.forecast import forecast

    scenario, posterior = inputs.question.scenario, inputs.posterior.item
    found = next((made for asked, made in tuple(recent) if asked == inputs), None) or forecast(
        scenario, posterior, until=inputs.until, progress=ticket.progress, cancelled=cancelled
    )
    recent.append((inputs, found))
    return found


class Findings(QObject):
    changed = Signal()
    progressed = Signal()  # Only `progress` has changed.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.priors: Derived[Question, list[Shape]] = Derived(_priors, self)
        self.estimates: Derived[Inputs, Estimates] = Derived(_estimates, self)
        self.threshold: Derived[Inputs, Threshold] = Derived(_threshold, self)
        ahead = functools.partial(_forecast, deque(maxlen=_KEPT_FORECASTS))
        self.forecast: Derived[Inputs, Forecast] = Derived(ahead, self)
        self.untried: Derived[Inputs, Forecast] = Derived(ahead, self)  # If nothing changed after the last count.
        self._of_posterior = (self.estimates, self.threshold, self.forecast, self.untried)
        self._posterior: Posterior | None = None
        for one in (self.priors, *self._of_posterior):
            one.answered.connect(self.changed)
        self._slow: dict[Derived[Inputs, Any], str] = {
            self.forecast: FORECASTING,
            self.untried: "Working out the forecast if nothing changed",
            self.threshold: "Working out the threshold",
        }
        self._fractions: dict[Derived[Inputs, Any], float | None] = {}
        self._stopped: dict[Derived[Inputs, Any], Inputs | None] = {}  # Each waits until these inputs change.
        for slow in self._slow:
            slow.progressed.connect(functools.partial(self._progressed, slow))

    @property
    def busy(self) -> bool:
        return any(one.busy for one in (self.priors, *self._of_posterior))

    @property
    def progress(self) -> Progress | None:
        """Of the work under way that may take long."""
        return next((Progress(words, self._fractions.get(one)) for one, words in self._slow.items() if one.busy), None)

    @property
    def stopped(self) -> bool:
        return bool(self._stopped)

    def stop(self) -> None:
        """Earlier answers go too, since nothing would replace them."""
        for one in [one for one in self._slow if one.busy or one.outdated]:
            self._stopped[one] = one.wanted
            one.clear()
        self.changed.emit()

    def resume(self) -> None:
        self._stopped.clear()
        self.changed.emit()

    def follow(self, posterior: Posterior | None) -> None:
        """Nothing of another posterior is ever shown, even for a moment."""
        if posterior is not self._posterior:
            self._posterior = posterior
            self._stopped.clear()
            for one in self._of_posterior:
                one.clear()

    def want_priors(self, scenario: Scenario) -> None:
        self.priors.request(Question((basis(scenario), scenario.values, data_of(scenario).plan), scenario))

    def want_estimates(self, scenario: Scenario, posterior: Posterior, *, dragging: bool, last: bool) -> None:
        """The threshold waits for the estimates, and with `last` for the forecast too."""
        self.estimates.request(Inputs(Same(posterior), Question(None, scenario)))
        waits = self.estimates.busy or (last and self.forecast.busy)
        self._request(self.threshold, _inputs(scenario, posterior, None), dragging, hold=waits)

    def want_forecast(self, scenario: Scenario, posterior: Posterior, until: float | None, *, dragging: bool) -> None:
        self._request(self.forecast, _inputs(scenario, posterior, until), dragging)
        untried = up_to_the_last_count(scenario)
        if untried.interventions == scenario.interventions:
            self.untried.clear()
            self._stopped.pop(self.untried, None)
        elif self.forecast.value:
            self._request(self.untried, _inputs(untried, posterior, until), False)

    def _request(self, finding: Derived[Inputs, Any], inputs: Inputs, dragging: bool, hold: bool = False) -> None:
        if self._stopped.get(finding) != inputs:
            self._stopped.pop(finding, None)
            delay = _AFTER_EDIT_MS if finding.answer and not dragging else 0
            if finding.request(inputs, stream=dragging, delay_ms=delay, hold=hold):
                self._fractions.pop(finding, None)

    def _progressed(self, finding: Derived[Inputs, Any], _: Inputs, progress: Progress) -> None:
        self._fractions[finding] = progress.fraction
        self.progressed.emit()


def _inputs(scenario: Scenario, posterior: Posterior, until: float | None) -> Inputs:
    """While a posterior is current, little else can change that would bear on what follows from it."""
    matters = scenario.interventions, scenario.run.seed, scenario.run.t_end, scenario.run.extinct_below
    return Inputs(Same(posterior), Question(matters, scenario), until)
