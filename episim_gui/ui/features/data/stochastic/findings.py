"""What follows from the priors and the posterior. None of it is saved, so it is worked out when it is looked at."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.results import Forecast, Threshold
from episim_gui.studies.inference.saving import basis, up_to_the_last_count
from episim_gui.ui.features.data.stochastic.figures.shapes import Shape, posterior_shapes, prior_shapes
from episim_gui.ui.features.data.stochastic.sampler import Question
from episim_gui.ui.state.derived import Derived, Same
from episim_gui.ui.state.jobs import Ticket


@dataclass(frozen=True)
class Inputs:
    posterior: Same[Posterior]
    question: Question
    until: float | None = None


@dataclass(frozen=True, eq=False)
class Estimates:
    shapes: list[Shape]
    pairs: list[tuple[str, str, float]]  # With their rank correlations, the strongest first.


def _priors(question: Question, ticket: Ticket) -> list[Shape]:
    return prior_shapes(question.scenario)


def _estimates(inputs: Inputs, ticket: Ticket) -> Estimates:
    from episim_gui.studies.inference.summary import trade_offs

    posterior = inputs.posterior.item
    return Estimates(posterior_shapes(inputs.question.scenario, posterior), trade_offs(posterior))


def _threshold(inputs: Inputs, ticket: Ticket) -> Threshold:
    from episim_gui.studies.inference.threshold import threshold

    return threshold(inputs.question.scenario, inputs.posterior.item, cancelled=ticket.cancelled)


def _forecast(inputs: Inputs, ticket: Ticket) -> Forecast:
    from episim_gui.studies.inference.forecast import forecast

    return forecast(inputs.question.scenario, inputs.posterior.item, until=inputs.until, cancelled=ticket.cancelled)


class Findings(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.priors: Derived[Question, list[Shape]] = Derived(_priors, self)
        self.estimates: Derived[Inputs, Estimates] = Derived(_estimates, self)
        self.threshold: Derived[Inputs, Threshold] = Derived(_threshold, self)
        self.forecast: Derived[Inputs, Forecast] = Derived(_forecast, self)
        self.untried: Derived[Inputs, Forecast] = Derived(_forecast, self)  # If nothing changed after the last count.
        self._of_posterior = (self.estimates, self.threshold, self.forecast, self.untried)
        self._posterior: Posterior | None = None
        for one in (self.priors, *self._of_posterior):
            one.answered.connect(self.changed)

    @property
    def busy(self) -> bool:
        return any(one.busy for one in (self.priors, *self._of_posterior))

    def follow(self, posterior: Posterior | None) -> None:
        """Nothing of another posterior is ever shown, even for a moment."""
        if posterior is not self._posterior:
            self._posterior = posterior
            for one in self._of_posterior:
                one.clear()

    def want_priors(self, scenario: Scenario) -> None:
        self.priors.request(Question((basis(scenario), scenario.values, data_of(scenario).plan), scenario))

    def want_estimates(self, scenario: Scenario, posterior: Posterior, *, dragging: bool) -> None:
        self.estimates.request(Inputs(Same(posterior), Question(None, scenario)))
        self.threshold.request(_inputs(scenario, posterior, None), stream=dragging)

    def want_forecast(self, scenario: Scenario, posterior: Posterior, until: float | None, *, dragging: bool) -> None:
        self.forecast.request(_inputs(scenario, posterior, until), stream=dragging)
        untried, shown = up_to_the_last_count(scenario), self.forecast.value
        if untried.interventions == scenario.interventions:
            self.untried.clear()
        elif shown:
            self.untried.request(_inputs(untried, posterior, shown.ends))


def _inputs(scenario: Scenario, posterior: Posterior, until: float | None) -> Inputs:
    """While a posterior is current, little else can change that would bear on what follows from it."""
    matters = scenario.interventions, scenario.run.seed, scenario.run.t_end, scenario.run.extinct_below
    return Inputs(Same(posterior), Question(matters, scenario), until)
