"""The parts that flows and parameters play in an epidemic, whatever the model calls them."""

from episim_gui.model.equations import Transfer
from episim_gui.model.observations import INDIVIDUALS
from episim_gui.model.scenario import Scenario

_FEWEST_PEOPLE = 10


def ways_in(scenario: Scenario) -> list[Transfer]:
    """The flows by which people are infected."""
    infected = scenario.equations.infected
    return [flow for flow in scenario.equations.flows if flow.target in infected and flow.source not in infected]


def ways_out(scenario: Scenario) -> list[Transfer]:
    """The flows by which they recover, or are removed to another compartment."""
    infected = scenario.equations.infected
    return [f for f in scenario.equations.flows if f.source in infected and f.target and f.target not in infected]


def transmission_rate(scenario: Scenario) -> str:
    """Empty if there is none, as for the others."""
    return _parameter_of(scenario, ways_in(scenario)[:1])


def removal_rate(scenario: Scenario) -> str:
    return _parameter_of(scenario, ways_out(scenario)[-1:])


def _parameter_of(scenario: Scenario, flows: list[Transfer]) -> str:
    used = [name for flow in flows for name in scenario.equations.parameters if name in flow.rate.names]
    return next((name for name in used if scenario.values[name]), "")


def in_shares(scenario: Scenario) -> bool:
    """Whether the compartments hold shares or densities, whose rates would not suit numbers of people."""
    return scenario.population < _FEWEST_PEOPLE


def population(scenario: Scenario) -> str:
    """The value that decides how many can be infected, among those whose cases are counted."""
    if in_shares(scenario):
        return INDIVIDUALS
    counted = scenario.observations.flows if scenario.observations else ()
    entries = sorted(ways_in(scenario), key=lambda flow: flow.name not in counted)
    start = scenario.start
    susceptible = [flow.source for flow in entries if flow.source and flow.target == entries[0].target]
    others = [name for name in start if name not in scenario.equations.infected]
    return _what_sets(scenario, max(susceptible or others, key=start.__getitem__, default=""))


def seed(scenario: Scenario) -> str:
    """The value that decides how many are infected at the start."""
    return _what_sets(scenario, max(scenario.equations.infected, key=scenario.start.__getitem__, default=""))


def _what_sets(scenario: Scenario, compartment: str) -> str:
    """The compartment, unless it starts at a formula such as N − I0: then the largest parameter in that."""
    formula = None if compartment in scenario.values else scenario.equations.starts.get(compartment)
    used = [name for name in scenario.model.parameters if formula and name in formula.names]
    return max(used, key=scenario.values.__getitem__, default=compartment)


def upstream(scenario: Scenario, compartment: str | None) -> set[str | None]:
    """All from which someone can reach the compartment, itself included. None is the world outside."""
    found = {compartment}
    while more := {flow.source for flow in scenario.equations.flows if flow.target and flow.target in found} - found:
        found |= more
    return found
