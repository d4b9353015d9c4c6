"""What a stochastic fit can estimate, and the prior of each value. Nothing here loads scipy or the engine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from episim_gui.model.errors import InputError, quoted
from episim_gui.model.intervention_parts import TIMES, parts_of
from episim_gui.model.model import LARGEST_VALUE
from episim_gui.model.observations import DISPERSION, INDIVIDUALS, REPORTED, SCATTERS, SD
from episim_gui.model.posterior import Prior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting import unknowns
from episim_gui.studies.fitting.roles import population
from episim_gui.studies.fitting.unknowns import data_of, fittable
from episim_gui.studies.inference.holding_back import fitted_rows, last_fitted_time

_SPREAD = 2.0  # Of the logarithm, in a default prior: 95% of it lies within a factor of 50 of its median.
_RATE_ROOM = 1000.0  # Times its median, where a default prior ends. Faster rates would take very short steps.
_SIGNED_SPREAD = 3.0  # The sd for a value of either sign, as a multiple of its size.
_STILL_USUAL = 30.0  # A present value within this factor of the model's own leaves the default prior where it is.
_USUAL_DISPERSION = 10.0
_USUAL_SD = 0.1  # Of the largest count.
_USUAL_SHARE_COUNTED = 0.03  # The largest count, as a share of the population.
_USUAL_SEED = 1e-3  # A compartment that starts empty, as a share of the population.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Belief:
    """The prior of one value, as it is used."""

    name: str
    prior: Prior
    limits: tuple[float, float]  # Where it is cut off: the user's limits, the model's and the prior's own.
    origin: str  # "stated" by the user, uniform over the "limits", or the "default".
    grain: float = 0.0  # One individual, for a starting value that must be a whole number of them.


def noise_values(scenario: Scenario) -> dict[str, float]:
    """The present value of each noise strength, reversion rate, and intervention in one of those."""
    equations = scenario.equations
    used = [*equations.noise_parameters, *equations.reversion_parameters]
    parts = {name: part.value for name, part in parts_of(scenario.interventions).items() if part.parameter in used}
    return {name: scenario.values[name] for name in used} | parts


def estimable(scenario: Scenario) -> dict[str, float]:
    """The present value of everything that can be chosen to be estimated."""
    return fittable(scenario) | noise_values(scenario)


def estimated_names(scenario: Scenario) -> tuple[str, ...]:
    """The free values, and the scatter of the counts if the method has one that is not held."""
    plan = data_of(scenario).plan
    return (*plan.free, *([SCATTERS[plan.method]] if plan.method in SCATTERS and not plan.held_scatter else []))


def model_values(values: Mapping[str, float]) -> dict[str, float]:
    """Without the scatter of the counts."""
    return {name: value for name, value in values.items() if name not in SCATTERS.values()}


def symbol(name: str, scenario: Scenario) -> str:
    return {DISPERSION: "Dispersion k", SD: "SD of the counts"}.get(name) or unknowns.symbol(name, scenario)


def beliefs(scenario: Scenario) -> list[Belief]:
    """For each of the `estimated_names`. Raises InputError."""
    free, known = data_of(scenario).plan.free, estimable(scenario)
    if not free:
        raise InputError("Nothing is chosen to be fitted.", "Choose at least one parameter or starting value.")
    for name in (name for name in free if name not in known):
        raise InputError(f"{quoted(name)} has no effect on the counts.", "Leave it out of the fit.")
    return [belief(scenario, name) for name in estimated_names(scenario)]


def belief(scenario: Scenario, name: str) -> Belief:
    """Raises InputError."""
    (low, high), stated = _limits(scenario, name), data_of(scenario).plan.priors.get(name)
    if stated:
        prior, origin = stated, "stated"
    elif max(-low, high) < LARGEST_VALUE:
        prior, origin = Prior("uniform", low, high), "limits"
    else:
        prior, origin = _default(scenario, name, low, high), "default"
        if prior.family == "log-normal" and name in scenario.model.parameters:
            high = min(high, _RATE_ROOM * prior.first)
    low, high = max(low, prior.support[0]), min(high, prior.support[1])
    if low >= high:
        raise InputError(f"The prior of {quoted(name)}, {prior}, lies outside its limits.", "Change one or the other.")
    grain = 1 / scenario.run.individuals if scenario.run.individuals and name in scenario.model.compartments else 0.0
    if grain:
        low = grain * math.ceil(low / grain - _ROUNDING)
        high = grain * math.floor(high / grain + _ROUNDING) if math.isfinite(high) else high
        if low >= high:
            cause = f"The limits of {quoted(name)} leave no choice between whole numbers of individuals."
            raise InputError(cause, "Widen them, or hold it fixed.")
    return Belief(name, prior, (low, high), origin, grain)


def described(prior: Prior, limits: tuple[float, float]) -> str:
    """Such as "uniform(0.3, 0.7)" or "normal(0, 1), above 0"."""
    ends = zip(("above", "below"), limits, prior.support, strict=True)
    cuts = " and ".join(f"{side} {end:g}" for side, end, own in ends if end != own)
    return f"{prior.family}({prior.first:g}, {prior.second:g})" + (f", {cuts}" if cuts else "")


def possible(scenario: Scenario, name: str) -> tuple[float, float]:
    """The limits that hold whatever the user asks for."""
    least, most = (0.0, math.inf) if name in (DISPERSION, SD) else unknowns.allowed(scenario, name)
    part = parts_of(scenario.interventions).get(name)
    if part and part.key in TIMES:
        most = min(most, last_fitted_time(scenario))
    elif name.startswith(REPORTED) or (name in scenario.model.parameters and scenario.limits(name).low == 0):
        least = 0.0  # A value that must be positive is, since no draw lies on a limit.
    return least, most


def _limits(scenario: Scenario, name: str) -> tuple[float, float]:
    least, most = possible(scenario, name)
    stated = data_of(scenario).plan.limits.get(name, (least, most))
    low, high = max(stated[0], least), min(stated[1], most)
    if low >= high:
        raise InputError(f"The limits of {quoted(name)} leave no room.", f"It can lie from {least:g} to {most:g}.")
    return low, high


def _default(scenario: Scenario, name: str, low: float, high: float) -> Prior:
    """Wide and proper. That of a noise strength reaches 0, so that the counts can say that there is no noise."""
    size = max(_usual_size(scenario, name), low, -high)
    if low < 0:
        return Prior("normal", 0.0, _SIGNED_SPREAD * size)
    if name in scenario.equations.noise_parameters and name not in scenario.equations.reversion_parameters:
        return Prior("normal", 0.0, max(_SIGNED_SPREAD * size, *(scenario.model.entry(name).range or (0.0,))))
    return Prior("log-normal", size, _SPREAD)


def _usual_size(scenario: Scenario, name: str) -> float:
    """The model's own value, so that applying a fit does not move the prior; or else a power of ten."""
    data, model = data_of(scenario), scenario.model
    rows = fitted_rows(data)
    largest = max((abs(count) for one in data.matched for count in one.values[:rows] if count), default=1.0)
    if name in (DISPERSION, SD):
        return _USUAL_DISPERSION if name == DISPERSION else _power_of_ten(_USUAL_SD * largest)
    if name == INDIVIDUALS:
        return _power_of_ten(largest / _USUAL_SHARE_COUNTED / (scenario.population or 1.0))
    if part := parts_of(scenario.interventions).get(name):
        return 1.0 if part.key == "scale" else _usual_size(scenario, part.parameter)
    needed = largest / data.individuals
    if name == population(scenario) and INDIVIDUALS not in data.plan.free and scenario.population < needed:
        return _power_of_ten(needed / _USUAL_SHARE_COUNTED)
    own = model.parameters[name].value if name in model.parameters else model.state(name).initial
    own = abs(own) if isinstance(own, float) else 0.0
    own = own or max(map(abs, model.entry(name).range or (0.0,))) / 10
    present = abs({**scenario.values, **scenario.start}[name])
    if own and (not present or 1 / _STILL_USUAL <= present / own <= _STILL_USUAL):
        return own
    return _power_of_ten(present or _size_of_zero(scenario, name))


def _size_of_zero(scenario: Scenario, name: str) -> float:
    """For a value of 0 that has no slider. White noise on a parameter is in that parameter's units, nearly."""
    if name in scenario.model.compartments:
        return _USUAL_SEED * scenario.population or 1.0
    noisy = [one for one in scenario.model.parameters.values() if one.noise and name in one.noise.names]
    return next((abs(scenario.values[one.name]) for one in noisy if one.process != "log-ou"), 0.0) or 0.1


def _power_of_ten(value: float) -> float:
    return float(f"1e{round(math.log10(value))}")
