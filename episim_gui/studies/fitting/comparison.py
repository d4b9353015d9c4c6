"""Takes counts to another model, and ranks the fits to them by Akaike's information criterion (AIC)."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.observations import INDIVIDUALS, METHODS, REPORTED, Fit, Series, checked_quantity
from episim_gui.model.scenario import Scenario
from episim_gui.model.timeline import unit_named
from episim_gui.studies.fitting import roles
from episim_gui.studies.fitting.guesses import is_models_own, main_rates
from episim_gui.studies.fitting.matching import matched_counts, with_data
from episim_gui.studies.fitting.summary import estimate_rows
from episim_gui.studies.fitting.unknowns import data_of, fittable, symbol

_AS_GOOD, _CLEARLY_WORSE = 2, 10  # Differences in AIC: the rules of thumb of Burnham and Anderson (2002).


@dataclass(frozen=True, eq=False)
class Fitted:
    scenario: Scenario
    fit: Fit

    @property
    def AIC(self) -> float:
        return self.fit.statistics["AIC"]


def with_data_of(old: Scenario, new: Scenario) -> Scenario:
    """`new` with the counts of `old`, matched and to be fitted as nearly alike as its model allows.

    What the user said about the outbreak comes too: starting values, the main rates and interventions.
    """
    units = {unit_named(one.model.time_unit) or one.model.time_unit for one in (old, new)}
    same_unit, heirs = len(units) == 1, _heirs(old, new)
    same_scale = roles.in_shares(old) == roles.in_shares(new)
    wanted = {*(main_rates(old) if same_unit else ()), *old.model.compartments} if same_scale else set()
    for name in (name for name in heirs if name in old.values and name in wanted):
        with contextlib.suppress(InputError):
            new = new if is_models_own(old, name) else new.with_values({heirs[name]: old.values[name]})
    if old.interventions and same_unit:
        with contextlib.suppress(InputError):
            new = new.with_interventions(old.interventions)
            heirs |= {name: name for name in parts_of(new.interventions)}
    data = data_of(old).converted(old.model.time_unit, new.model.time_unit)
    data = data if same_scale else replace(data, individuals=1.0)
    for series in data.matched:
        data = data.with_column(series.name, quantity=_quantity(series, old, new))
    heirs |= {REPORTED + series.name: REPORTED + series.name for series in data.matched}
    plan = data.plan.renamed(heirs)
    if not (same_unit and same_scale):  # A limit on a rate or a size would then mean something else.
        plan = replace(plan, limits=Frozen(one for one in plan.limits.items() if one[0].startswith(REPORTED)))
        plan = replace(plan, priors=Frozen(one for one in plan.priors.items() if one[0].startswith(REPORTED)))
    return with_data(new, replace(data, plan=plan, fit=None, posterior=None))


def _heirs(old: Scenario, new: Scenario) -> dict[str, str]:
    """For each value, the one that plays its part, or else the one with its name."""
    parts = (roles.transmission_rate, roles.removal_rate, roles.population, roles.seed)
    alike = {part(old): part(new) for part in parts if part(old) and part(new)}
    names = fittable(new).keys() & {*new.model.parameters, *new.model.compartments} & fittable(old).keys()
    named = {name: name for name in old.model.names if name in names}
    if INDIVIDUALS in (roles.population(old), roles.population(new)):
        named[roles.population(old)] = roles.population(new)
    return named | {name: heir for name, heir in alike.items() if name not in named and heir not in named}


def _quantity(series: Series, old: Scenario, new: Scenario) -> str:
    """Empty if the new model has nothing like it."""
    with contextlib.suppress(InputError):
        return checked_quantity(series.quantity, new.model)
    for flows in (roles.ways_in, roles.ways_out):
        if series.flows and set(series.flows) == {flow.name for flow in flows(old)}:
            return " + ".join(f"{series.kind}:{flow.name}" for flow in flows(new))
    return ""


def are_comparable(one: Scenario, other: Scenario) -> bool:
    """Whether their likelihoods are of the same counts, and are both probabilities or both densities."""
    return _likelihood_of(one) == _likelihood_of(other)


def _likelihood_of(scenario: Scenario) -> object:
    data = data_of(scenario)
    counts = [([data.times[row] for row in one.rows], one.values.tolist()) for one in matched_counts(data)]
    return data.plan.method == "least-squares", counts


def ranked(fits: Iterable[Fitted], like: Scenario) -> list[Fitted]:
    """Those that can be set beside a fit of `like`, the best first."""
    alike = (one for one in fits if "AIC" in one.fit.statistics and are_comparable(one.scenario, like))
    return sorted(alike, key=lambda one: one.AIC)


def ranking_rows(standing: Sequence[Fitted]) -> list[tuple[str, ...]]:
    """A header, and a row for each of the ranked fits."""
    rows: list[tuple[str, ...]] = [("Model", "AIC", "ΔAIC", "R₀", "Method", "Fitted")]
    for one in standing:
        scenario, fit = one.scenario, one.fit
        R0 = estimate_rows(fit, scenario, 3)[-1][1] if fit.R0 else "none"
        fitted = ", ".join(symbol(name, scenario) for name in fit.estimates)
        method = METHODS[data_of(scenario).plan.method]
        rows.append((scenario.model.name, f"{one.AIC:.1f}", f"{one.AIC - standing[0].AIC:.1f}", R0, method, fitted))
    return rows


def verdict(standing: Sequence[Fitted]) -> str:
    """On two or more ranked fits."""
    best, gap = standing[0], standing[1].AIC - standing[0].AIC
    if gap < _AS_GOOD:
        return f"The first two are within {_AS_GOOD} in AIC, so these counts do not choose between them."
    said = (
        f"The counts {'clearly favour' if gap > _CLEARLY_WORSE else 'lean to'} the first, {best.scenario.model.name}."
    )
    return said + (" It has warnings of its own: the best of these may still be poor." if best.fit.warnings else "")
