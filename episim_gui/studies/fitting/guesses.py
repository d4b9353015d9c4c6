"""First guesses at what new data mean. They are for showing to the user, who may change each."""

import re
from collections.abc import Collection
from dataclasses import replace

from episim_gui.model.observations import MAX_MATCHED, Observations, Plan, Series
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.roles import removal_rate, seed, transmission_rate, ways_in, ways_out
from episim_gui.studies.fitting.running_totals import CALLED_TOTAL

# Words in the names of columns, in the languages that the reader knows.
_PREVALENCE = re.compile(r"active|current|preval|bed|\bill\b|sick|infectious|infective|aktiv|attual|activos")
_NEW = re.compile(r"\b(new|daily|weekly|neu|nuo|nuev|nouveau|novos|nieuw)|incid|inzid|onset")
_CASES = re.compile(
    r"case|confirm|report|notif|positiv|infect|infekt|count|total|cum|erkrank|f(ä|ae|a)lle|\bcas(i|os)?\b"
)
_DEATHS = re.compile(r"death|dead|died|tode|verstorben|d[eé]c[eè][sd]|muert|fallecid|mort|[oó]bito|overled")
_OTHER = re.compile(r"recover|test|hosp|icu|vacc|popul")


def with_guesses(data: Observations, scenario: Scenario, cumulative: Collection[str] = ()) -> Observations:
    """Matches the columns whose names say what they are, or else the likeliest one, and frees the main values."""
    found: dict[str, str] = {}  # The column, by quantity.
    for series in data.series:
        if len(found) < MAX_MATCHED and (quantity := _named(series, scenario)):
            found.setdefault(quantity, series.name)
    likely = max(data.series, key=lambda series: _rank(series, data, cumulative))
    of_infection = {*scenario.equations.infected, *(f"new:{flow.name}" for flow in ways_in(scenario))}
    if not found or (of_infection.isdisjoint(found) and _reads_as_cases(likely) and likely.name not in found.values()):
        found = {_default_quantity(likely, scenario, likely.name in cumulative or _is_by_period(data)): likely.name}
    for quantity, name in found.items():
        is_total = name in cumulative and quantity.startswith("new:")
        data = data.with_column(name, quantity=quantity.replace("new:", "rise:", 1) if is_total else quantity)
    return replace(data, plan=Plan(_main_values(scenario), _method(data)))


def main_rates(scenario: Scenario) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, (transmission_rate(scenario), removal_rate(scenario)))))


def is_models_own(scenario: Scenario, name: str) -> bool:
    """Whether a parameter or starting value is still the one in the model's file."""
    model = scenario.model
    if name not in scenario.values:
        return False
    own = model.parameters[name].value if name in model.parameters else model.state(name).initial
    return scenario.values[name] == own


def reads_as_total(series: Series) -> bool:
    return bool(CALLED_TOTAL.search(_words(series.name)))


def reads_as_current(series: Series) -> bool:
    """As new cases or as the number who are ill, which early in an outbreak only rise too."""
    return bool(_PREVALENCE.search(_words(series.name)) or _NEW.search(_words(series.name)))


def _words(name: str) -> str:
    return name.lower().replace("_", " ").strip()


def _reads_as_cases(series: Series) -> bool:
    words = _words(series.name)
    is_other = _DEATHS.search(words) or _OTHER.search(words)
    return bool(reads_as_current(series) or _CASES.search(words)) and not is_other


def _rank(series: Series, data: Observations, cumulative: Collection[str]) -> tuple[bool, ...]:
    """Cases come first, and new ones before totals. Of groups, such as "deaths (80+)", the largest is taken."""
    words, measure = _words(series.name), series.name.partition(" (")[0]
    groups = (other for other in data.series if other.name.partition(" (")[0] == measure)
    is_largest = series is max(groups, key=lambda other: sum(filter(None, other.values)))
    return (
        _reads_as_cases(series),
        not _OTHER.search(words),
        bool(_NEW.search(words)),
        series.name not in cumulative,
        is_largest,
    )


def _method(data: Observations) -> str:
    values = [value for series in data.matched for value in series.values if value is not None]
    return "negative-binomial" if all(value == round(value) for value in values) else "least-squares"


def _named(series: Series, scenario: Scenario) -> str:
    model, words = scenario.model, _words(series.name)
    for name, compartment in model.compartments.items():
        if series.name == name or words == _words(compartment.label):
            return name
    for flow in model.flows:
        if words.removesuffix("s") in (_words(flow.name).removesuffix("s"), _words(flow.label).removesuffix("s")):
            return f"new:{flow.name}"
    return ""


def _is_by_period(data: Observations) -> bool:
    """Whether the rows are weeks, months or other stated periods, for which tables mostly give new cases."""
    return bool(data.period or data.starts or data.unit in ("week", "month", "year"))


def _default_quantity(series: Series, scenario: Scenario, is_flow: bool) -> str:
    """For a column that names nothing in the model: removals for deaths, infections for cases, or else prevalence."""
    infected, words = scenario.equations.infected, _words(series.name)
    if _DEATHS.search(words) and (exits := ways_out(scenario)):
        labels = {name: f"{name} {one.label}".lower() for name, one in scenario.model.compartments.items()}
        fatal = [
            flow
            for flow in exits
            if _DEATHS.search(f"{flow.name.lower()} {labels[flow.target or '']}") or flow.target == "D"
        ]
        return f"new:{(fatal or exits)[-1].name}"
    entries = ways_in(scenario)
    if entries and not _PREVALENCE.search(words) and (is_flow or _CASES.search(words) or _NEW.search(words)):
        return f"new:{entries[0].name}"
    return "I" if "I" in infected else next(reversed(infected), scenario.equations.compartments[0])


def _main_values(scenario: Scenario) -> tuple[str, ...]:
    """The main rates, and the first cases too while they are only the model's example."""
    name = seed(scenario)
    return tuple(dict.fromkeys([*main_rates(scenario), *([name] if is_models_own(scenario, name) else [])]))
