"""What can be seen to be wrong from the counts and the model alone, before any fit."""

import contextlib
import math
from collections.abc import Iterator

from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.expr import walk
from episim_gui.model.observations import INDIVIDUALS, REPORTED, Series
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.offers import Advice, fit_population, match_to
from episim_gui.studies.fitting.guesses import is_models_own, reads_as_current, reads_as_total
from episim_gui.studies.fitting.levels import level_formula
from episim_gui.studies.fitting.matching import Counts, matched_counts
from episim_gui.studies.fitting.roles import population, upstream, ways_in
from episim_gui.studies.fitting.running_totals import keeps_rising, levels_off
from episim_gui.studies.fitting.unknowns import data_of

_SCATTER = 3  # Standard deviations of Poisson counts, by which they may exceed the population by chance.


def mistakes(scenario: Scenario) -> list[Advice]:
    data, found = data_of(scenario), list[Advice]()
    for counts in matched_counts(data):
        with contextlib.suppress(InputError):  # A formula that cannot be worked out is refused by the fit.
            found += list(_running_total(scenario, counts.series)) or _too_many(scenario, counts)
    return found


def before_fitting(scenario: Scenario) -> list[Advice]:
    return mistakes(scenario) or example_population(scenario)


def example_population(scenario: Scenario) -> list[Advice]:
    """A reminder for the window, where data meet a model that nobody has set up for them."""
    name = population(scenario)
    is_example = is_models_own(scenario, name) and not scenario.has_preset_data
    if not (is_example and data_of(scenario).matched and (offers := fit_population(scenario))):
        return []
    size = _amount(scenario.population)
    text = f"The population is still the model's example, {size}, and the estimates depend on it."
    return [Advice(text, tuple(offers), asks_population=True)]


def _amount(number: float) -> str:
    return f"{number:,.0f}" if 100 <= number < 1e15 else f"{number:.3g}"


def _added_up(scenario: Scenario, series: Series) -> set[str]:
    """The compartments of a level that is one or a plain sum; none for any other formula."""
    formula = level_formula(scenario, series)
    return set(formula.names) if all(node.op in ("name", "+") for node in walk([formula])) else set()


def _running_total(scenario: Scenario, series: Series) -> Iterator[Advice]:
    is_called = reads_as_total(series)
    if series.kind in ("total", "rise") or not keeps_rising(series.values, called_total=is_called):
        return
    if reads_as_current(series) and not is_called and not levels_off(series.values):
        return
    flows = list(series.flows)
    if series.kind == "level":
        inside = _added_up(scenario, series)
        if not inside:
            return
        entering = [f for f in scenario.equations.flows if f.target in inside and f.source not in inside]
        flows = [flow.name for flow in entering[:1] or ways_in(scenario)[:1]]
    if flows:
        rises = " + ".join(f"rise:{flow}" for flow in flows)
        taken_for = "new cases" if series.flows else f"the number in {series.target} at each time"
        text = (
            f"{quoted(series.name)} hardly ever falls, like a running total, but it is matched to {taken_for}. "
            f"If it is a running total, match it to {rises}."
        )
        yield Advice(text, tuple(match_to(scenario, series, rises)))


def _too_many(scenario: Scenario, counts: Counts) -> list[Advice]:
    series, free = counts.series, data_of(scenario).plan.free
    if not len(counts.values) or population(scenario) in free:
        return []
    counted, sources = _needed(scenario, counts)
    individuals = data_of(scenario).individuals
    room = individuals * sum(value for name, value in scenario.start.items() if name in sources)
    share = 1.0 if REPORTED + series.name in free else series.reported
    is_open = any(name in free and name not in scenario.equations.infected for name in sources)
    if not sources or is_open or counted <= share * room + _SCATTER * math.sqrt(share * room):
        return []
    unreported = f", or {_amount(counted / share)} with those not reported" if share < 1 else ""
    if population(scenario) == INDIVIDUALS and individuals == 1:
        text = (
            f"The population is missing: the model holds shares, but {quoted(series.name)} counts individuals. "
            "Set the population that the shares are of, or fit it."
        )
        return [Advice(text, tuple(fit_population(scenario)), asks_population=True)]
    everyone, at_once = individuals * scenario.population, " in one row" * bool(counted == counts.values.max())
    text = (
        f"The population is too small: {quoted(series.name)} counts {_amount(counted)}{at_once}{unreported}, but the "
        f"model has only {_amount(room)} who could be counted, in a population of {_amount(everyone)}. "
        "Set the population, or fit it."
    )
    return [Advice(text, tuple(fit_population(scenario)), asks_population=True)]


def _needed(scenario: Scenario, counts: Counts) -> tuple[float, set[str]]:
    """How many different individuals the counts need at the least, and the compartments where those can start."""
    series, everyone = counts.series, set(scenario.model.compartments)
    if not series.flows:
        return float(counts.values.max()), everyone if _added_up(scenario, series) else set()
    flows = [flow for flow in scenario.equations.flows if flow.name in series.flows]
    sources = set[str | None]().union(*(upstream(scenario, flow.source) for flow in flows))
    if None not in sources and all(flow.target not in sources for flow in flows):  # Nobody is born or counted twice.
        total = counts.values.max() - counts.baseline if series.kind == "total" else counts.values.sum()
        return float(total), everyone & sources
    return float(counts.values.max()), set() if series.kind == "total" else everyone
