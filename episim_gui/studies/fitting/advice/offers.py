"""Changes to a scenario that answer a warning. The window makes each a button, and the command names its flags."""

import math
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.numbers import exact
from episim_gui.model.observations import INDIVIDUALS, METHODS, Series
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import Counts, with_data
from episim_gui.studies.fitting.roles import population, removal_rate, transmission_rate
from episim_gui.studies.fitting.unknowns import data_of, with_plan

_ROUNDED = 1e-5  # An applied estimate keeps six digits.
_FIRST_FACTOR = 0.5  # On transmission, as the start for a fit.


@dataclass(frozen=True, eq=False)
class Offer:
    label: str
    flags: str  # The same for the command; empty if no flag does it.
    taken: Callable[[], Scenario]  # Raises InputError.


@dataclass(frozen=True, eq=False)
class Advice:
    text: str
    offers: tuple[Offer, ...] = ()
    asks_population: bool = False  # Whether `with_population` answers it too.


def _freeing(scenario: Scenario, label: str, free: list[str]) -> Offer:
    return Offer(label, f"--free {shlex.quote(','.join(free))}", lambda: with_plan(scenario, free=tuple(free)))


def fit_population(scenario: Scenario) -> list[Offer]:
    name, free = population(scenario), data_of(scenario).plan.free
    return [_freeing(scenario, "Fit the population", [*free, name])] if name and name not in free else []


def with_population(scenario: Scenario, size: float) -> Scenario:
    """The infected stay as they are, and the other compartments keep their proportions. Raises InputError."""
    start, name = {x: scenario.start[x] for x in scenario.model.compartments}, population(scenario)
    if name == INDIVIDUALS:
        data = replace(data_of(scenario), individuals=size / (sum(start.values()) or 1.0))
        return scenario.with_observations(data)
    if name in scenario.model.parameters:
        return scenario.with_values({name: size * scenario.values[name] / sum(start.values())})
    infected = sum(start[name] for name in scenario.equations.infected)
    others = {name: value for name, value in start.items() if name not in scenario.equations.infected}
    if not size > infected or not sum(others.values()):
        raise InputError(f"A population of {size:g} leaves no one to infect.", f"Use more than {infected:g}.")
    return scenario.with_values(
        {name: (size - infected) * (value / sum(others.values())) for name, value in others.items()}
    )


def hold_removal(scenario: Scenario) -> list[Offer]:
    """The time for which people are infectious is the value that is most often known from elsewhere."""
    name, free = removal_rate(scenario), data_of(scenario).plan.free
    last = data_of(scenario).fit
    is_estimate = (
        last is not None
        and name in last.estimates
        and math.isclose(last.estimates[name].value, scenario.values[name], rel_tol=_ROUNDED)
    )
    if name not in free or len(free) < 2 or is_estimate:  # To hold it at its own estimate would only hide the doubt.
        return []
    label = f"Hold {names.symbol(name)} at {scenario.values[name]:.4g}"
    return [_freeing(scenario, label, [other for other in free if other != name])]


def use_method(scenario: Scenario, method: str) -> list[Offer]:
    return [Offer(f"Use {METHODS[method].lower()}", f"--method {method}", lambda: with_plan(scenario, method=method))]


def carry_gaps(scenario: Scenario) -> list[Offer]:
    data = replace(data_of(scenario), gaps="carried")
    return [Offer("Put them in the next count", "--gaps carried", lambda: with_data(scenario, data))]


def match_to(scenario: Scenario, series: Series, quantity: str) -> list[Offer]:
    def taken() -> Scenario:
        return with_data(scenario, data_of(scenario).with_column(series.name, quantity=quantity))

    return [Offer("Match it to the rises", f"--observe {shlex.quote(f'{series.name}={quantity}')}", taken)]


def first_wave(scenario: Scenario, counts: Counts, trough: int) -> list[Offer]:
    data, row = data_of(scenario), int(counts.rows[trough])
    last = data.times[row]
    end = last.isoformat() if isinstance(last, date) else exact(last)
    return [
        Offer(
            f"Keep the first wave, up to {end}", f"--to {end}", lambda: with_data(scenario, data.only(slice(row + 1)))
        )
    ]


def fit_change(scenario: Scenario, counts: Counts) -> list[Offer]:
    """Adds an intervention that scales transmission, at first at the peak, and frees its size and its time.

    One series cannot settle those, the population and the rate of removal all at once, so the last is then held.
    """
    name, removal, free = transmission_rate(scenario), removal_rate(scenario), data_of(scenario).plan.free
    if not name or scenario.interventions:
        return []
    label = f"Fit a change in {names.symbol(name)}"
    if removal in free and population(scenario) in free:
        label += f", with {names.symbol(removal)} held at {scenario.values[removal]:.4g}"
        free = tuple(other for other in free if other != removal)

    def taken() -> Scenario:
        time = float(counts.times[np.argmax(counts.rates)])
        change = Intervention(time, label="Fitted change", scale=Frozen({name: _FIRST_FACTOR}))
        parts = parts_of([change])
        return with_plan(scenario.with_interventions([change]), free=(*free, *parts))

    return [Offer(label, "", taken)]
