"""Which controls the projector shows: the lecturer's choice for each model, or else the usual ones."""

import hashlib

from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.ui.state.settings import settings


def usual_controls(scenario: Scenario) -> tuple[str, ...]:
    """Transmission and a noise that acts on the infected. Without such noise, a rate at which infection ends."""
    equations = scenario.equations
    infected, noise = equations.infected, equations.noise_parameters
    rates = [name for name in equations.parameters if name not in noise]
    gains = [flow.rate for flow in equations.flows if flow.target in infected and flow.source not in infected]
    losses = [flow for flow in equations.flows if flow.source in infected and flow.target not in infected]
    # Transmission is a factor of the incidence, unlike a saturation constant or a share that is vaccinated.
    factors = [name for rate in gains for name in rates if substitute(rate, {name: ZERO}) is ZERO]
    transmission = (factors or [name for rate in gains for name in rates if name in rate.names] or rates)[:1]
    terms = [term for each in equations.noises for term in each.terms if {term.source, term.target} & set(infected)]
    noisy = [name for name in noise if any(name in t.rate.names for t in terms)]
    losses.sort(key=lambda flow: flow.target is None)  # Recovery comes before death.
    removal = [name for flow in losses for name in rates if name in flow.rate.names]
    second = [name for name in (*noisy, *removal, *rates) if name not in transmission][:1]
    return (*transmission, *second)


def chosen_controls(model: Model) -> tuple[str, ...] | None:
    """Names of the form's rows; None if nobody has chosen. Some may belong to options that are not in force."""
    stored = settings().value(_key(model))
    return tuple(stored.split()) if isinstance(stored, str) else None


def remember_controls(model: Model, names: tuple[str, ...] | None) -> None:
    if names is None:
        settings().remove(_key(model))
    else:
        settings().setValue(_key(model), " ".join(names))


def controls_for(scenario: Scenario) -> tuple[str, ...]:
    chosen = chosen_controls(scenario.model)
    return usual_controls(scenario) if chosen is None else chosen


def _key(model: Model) -> str:
    """An id may hold slashes, which the settings file would take for groups."""
    return f"projector/{hashlib.sha256(model.id.encode(errors='replace')).hexdigest()[:16]}"
