"""The values that a fit may move, and how a fit enters the scenario and goes out of date."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.intervention_parts import PART_NAME, TIMES, Part, part_symbol, parts_of, with_parts
from episim_gui.model.model import LARGEST_VALUE
from episim_gui.model.observations import INDIVIDUALS, REPORTED, Fit, Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.levels import names_in_levels
from episim_gui.studies.fitting.roles import in_shares

NOISE_NOTE = "The noise strength is not fitted: the fit uses the model without noise."
_RATE_ROOM = 100.0  # Times its usual size. Much faster rates make the equations stiff and the search slow.
_START_ROOM = 1e4  # The same for a starting value, since a population may be far larger than any count.
_LIKELY_FRACTIONS = (1e-3, 1.0)  # Of cases that are reported.
_LIKELY_INDIVIDUALS = 1e3  # The most, as a multiple of the largest count.
_LIKELY_FACTORS = (0.05, 3.0)  # By which an intervention scales a parameter.
_LINEAR_TIMES = 5.0  # A time's usual size, in lengths of the data. The search then steps through them nearly evenly.
_NEARLY_ZERO = 1e-12  # The lower limit, as a share, of a value that must stay positive.


@dataclass(frozen=True)
class Unknown:
    name: str
    value: float  # At present.
    usual: float  # Its order of size; always positive.
    limits: tuple[float, float]  # The user's, within the model's. Either may be infinite.
    search: tuple[float, float]  # The same, made finite.
    likely: tuple[float, float]  # Where starts are drawn.
    linear: bool  # Whether equal steps matter alike, as for a time, and not equal factors, as for a rate.


def data_of(scenario: Scenario) -> Observations:
    if scenario.observations is None:
        raise InputError("There are no data to fit to.", "Load a table of case counts first.")
    return scenario.observations


def with_plan(scenario: Scenario, **changes: Any) -> Scenario:
    data = data_of(scenario)
    return scenario.with_observations(replace(data, plan=replace(data.plan, **changes)))


def symbol(name: str, scenario: Scenario) -> str:
    if name == INDIVIDUALS:
        return "Population"
    if name.startswith(REPORTED):
        return f"Reported share of {name.removeprefix(REPORTED)}"
    if part := parts_of(scenario.interventions).get(name):
        return part_symbol(part)
    return names.symbol(name) + ("(0)" if name in scenario.model.states else "")


def fittable(scenario: Scenario) -> dict[str, float]:
    """The present value of everything that bears on the deterministic curve or on how it is reported."""
    equations, data = scenario.equations, scenario.observations
    used = equations.flow_names.union(
        *(formula.names for formula in equations.starts.values()), names_in_levels(scenario)
    ).difference(equations.reversion_parameters)
    fractions = {REPORTED + series.name: series.reported for series in data.matched} if data else {}
    parameters = {name: value for name, value in scenario.parameters.items() if name in used}
    parts = parts_of(scenario.interventions).items()
    changes = {name: part.value for name, part in parts if part.key in TIMES or part.parameter in used}
    if data and (in_shares(scenario) or data.individuals != 1 or INDIVIDUALS in data.plan.free):
        fractions[INDIVIDUALS] = data.individuals
    return parameters | scenario.initial | changes | fractions


def allowed(scenario: Scenario, name: str) -> tuple[float, float]:
    """The limits that hold whatever the user asks for."""
    if name.startswith(REPORTED):
        return _NEARLY_ZERO, 1.0
    if name == INDIVIDUALS:
        return 1.0, math.inf
    if part := parts_of(scenario.interventions).get(name):
        return _allowed_part(scenario, part)
    limits = scenario.limits(name)
    if limits.positive:
        return max(limits.low, _NEARLY_ZERO * abs(scenario.values[name])), limits.high
    return limits.low, limits.high


def _allowed_part(scenario: Scenario, part: Part) -> tuple[float, float]:
    """A time lies within the data, and on its own side of each neighbouring time that is held fixed."""
    if part.key not in TIMES:
        return allowed(scenario, part.parameter) if part.key == "values" else (0.0, math.inf)
    data = data_of(scenario)
    fixed = [one for name, one in parts_of(scenario.interventions).items() if name not in data.plan.free]
    starts = [one for one in fixed if one.key == "time"]
    before = [one.value for one in starts if one.place < part.place + (part.key == "until")]
    after = [one.value for one in starts if one.place > part.place]
    after += [one.value for one in fixed if one.key == "until" and one.place == part.place]
    return max([0.0, *before]), min([data.model_times[-1], *(after if part.key == "time" else ())])


def unknowns(scenario: Scenario) -> list[Unknown]:
    """Of the scenario's plan. Raises InputError for one that cannot be fitted."""
    data, values = data_of(scenario), fittable(scenario)
    if not data.plan.free:
        raise InputError("Nothing is chosen to be fitted.", "Choose at least one parameter or starting value.")
    for name in data.plan.free:
        if name in scenario.equations.noise_parameters:
            cause = f"{name} is a noise strength, which is not fitted: the fit uses the model without noise."
            raise InputError(cause, "Leave it out, or fit the model with its noise (--stochastic).")
        if name not in values:
            raise InputError(f"{quoted(name)} has no effect on the fitted curve.", "Leave it out of the fit.")
    return [_unknown(scenario, name, values[name]) for name in data.plan.free]


def limits_of(scenario: Scenario, name: str) -> tuple[float, float]:
    least, most = allowed(scenario, name)
    low, high = data_of(scenario).plan.limits.get(name, (least, most))
    if max(low, least, -LARGEST_VALUE) >= min(high, most, LARGEST_VALUE):
        raise InputError(f"The limits of {quoted(name)} leave no room.", f"It can lie from {least:g} to {most:g}.")
    return max(low, least), min(high, most)


def _unknown(scenario: Scenario, name: str, value: float) -> Unknown:
    low, high = limits_of(scenario, name)
    usual, smallest, largest, room = _sizes(scenario, name, value)
    reach = max(room * largest, *(10 * abs(end) for end in (low, high) if math.isfinite(end)), 0.0)
    search = (low if math.isfinite(low) else -reach), (high if math.isfinite(high) else reach)
    search = max(search[0], -LARGEST_VALUE), min(search[1], LARGEST_VALUE)
    likely = max(search[0], smallest if low >= 0 else -largest), min(search[1], largest)
    if not likely[0] < likely[1]:
        likely = search
    usual = usual if _is_time(scenario, name) else min(usual, max(map(abs, search)))
    return Unknown(
        name,
        value,
        usual,
        limits=(low, high),
        search=search,
        likely=likely,
        linear=search[0] < 0 or _is_time(scenario, name),
    )


def _is_time(scenario: Scenario, name: str) -> bool:
    part = parts_of(scenario.interventions).get(name)
    return part is not None and part.key in TIMES


def _sizes(scenario: Scenario, name: str, value: float) -> tuple[float, float, float, float]:
    """The usual size, the smallest and largest likely ones, and how many times further to search.

    The factors are rules of thumb: a rate lies near its slider's span, the first cases are no more than a fraction of
    the largest count, and an uninfected compartment may be many times that count.
    """
    if name.startswith(REPORTED):
        return value, *_LIKELY_FRACTIONS, 1.0
    data = data_of(scenario)
    counts = [abs(count) for series in data.matched for count in series.values if count]
    fewest = max([1.0, *counts]) / (scenario.population or 1.0)  # Individuals to one unit.
    if name == INDIVIDUALS:
        return fewest, fewest, _LIKELY_INDIVIDUALS * fewest, _START_ROOM
    if part := parts_of(scenario.interventions).get(name):
        if part.key == "values":
            return _sizes(scenario, part.parameter, value or scenario.values[part.parameter])
        if part.key == "scale":
            return value or 1.0, *_LIKELY_FACTORS, _RATE_ROOM
        last = data.model_times[-1]
        return _LINEAR_TIMES * last, 0.0, last, 1.0
    model = scenario.model
    span = model.entry(name).range
    top = max(abs(value), *map(abs, span or (0.0,))) or 1.0
    usual = abs(value) or top / 10
    if name not in model.compartments:
        return usual, usual / 30, 10 * top, _RATE_ROOM
    per_unit = _LIKELY_INDIVIDUALS**0.5 * fewest if INDIVIDUALS in data.plan.free else data.individuals
    counts = [count / per_unit for count in counts] or [top]
    if model.compartments[name].infected:
        return usual, min(usual, min(counts)) / 100, max(top, max(counts) / 10), _START_ROOM
    return usual, min(usual, max(counts)) / 3, max(3 * top, 100 * max(counts)), _START_ROOM


def with_estimates(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    data = data_of(scenario)
    for name in (name for name in values if name.startswith(REPORTED)):
        data = data.with_column(name.removeprefix(REPORTED), reported=values[name])
    data = replace(data, individuals=values.get(INDIVIDUALS, data.individuals))
    return replace(moved(scenario, values), observations=data)


def moved(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """At these values of the unknowns, but for those that only turn the model's amounts into counts."""
    values = {name: value for name, value in values.items() if not name.startswith(REPORTED) and name != INDIVIDUALS}
    parts = {name: value for name, value in values.items() if PART_NAME.fullmatch(name)}
    if not parts:
        return scenario.with_values(values)
    plain = replace(scenario, interventions=(), observations=None)
    plain = plain.with_values({name: value for name, value in values.items() if name not in parts})
    changed = plain.with_interventions(with_parts(scenario.interventions, parts))
    return replace(changed, observations=scenario.observations)


def estimated(fit: Fit) -> dict[str, float]:
    return {name: estimate.value for name, estimate in fit.estimates.items()}


def _rounded(fit: Fit, scenario: Scenario) -> dict[str, float]:
    """To six digits, which a field can show, unless that would cross a limit or leave the interval."""
    values = {}
    for name, estimate in fit.estimates.items():
        short, (low, high) = float(f"{estimate.value:.6g}"), limits_of(scenario, name)
        ends = [end for end in (estimate.low, estimate.high) if end is not None and end != estimate.value]
        harmless = all(abs(short - estimate.value) < 0.1 * abs(end - estimate.value) for end in ends)
        values[name] = short if harmless and low <= short <= high else estimate.value
    return values


def applied(scenario: Scenario, fit: Fit) -> Scenario:
    """At the fit's values, with the fit stored."""
    scenario = with_estimates(scenario, _rounded(fit, scenario))
    return replace(scenario, observations=replace(data_of(scenario), fit=fit))


def basis(scenario: Scenario) -> str:
    """A digest of what a fit depends on. The free values, the noise and the run's settings are no part of it."""
    data = data_of(scenario)
    plan, present = data.plan, fittable(scenario)
    automatic = set(scenario.model.states) - set(scenario.values)  # These follow from the rest.
    apart = {*plan.free, *automatic, *parts_of(scenario.interventions)}
    apart |= {INDIVIDUALS} if data.individuals == 1 else set()  # As in fits that were saved in format 1.
    changes = [_held_fixed(scenario, place) for place in range(len(scenario.interventions))]
    parts = [
        scenario.model.source.split(),
        sorted(scenario.options.items()),
        sorted((name, float(value)) for name, value in present.items() if name not in apart),
        changes,
        [(sorted(regime.values.items()), sorted(regime.switches.items())) for regime in scenario.regimes],
        data.digest,
        [(s.name, s.quantity, [None if v is None else float(v) for v in s.values]) for s in data.matched],
        (plan.method, [(name, [float(end) for end in plan.limits.get(name, ())]) for name in sorted(plan.free)]),
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _held_fixed(scenario: Scenario, place: int) -> tuple[object, ...]:
    """An intervention's numbers, with None for those that are fitted. Saved fits hold a hash of this form."""
    free = data_of(scenario).plan.free
    held: dict[str, list[tuple[str, float | None]]] = {key: [] for key in (*TIMES, "values", "scale")}
    for name, part in sorted(parts_of(scenario.interventions).items(), key=lambda named: named[1].parameter):
        if part.place == place:
            held[part.key].append((part.parameter, None if name in free else part.value))
    return (*(time for key in TIMES for _, time in held[key]), held["values"], *held["scale"])


def is_current(fit: Fit, scenario: Scenario) -> bool:
    """Whether fitting again would pose the same problem."""
    data = scenario.observations
    return data is not None and set(fit.estimates) == set(data.plan.free) and fit.basis == basis(scenario)


def is_applied(fit: Fit, scenario: Scenario) -> bool:
    """Of a fit that is current."""
    present = fittable(scenario)
    return data_of(scenario).fit == fit and _rounded(fit, scenario).items() <= present.items()
