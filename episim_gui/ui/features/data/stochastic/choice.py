"""What choosing to fit the noise does to the plan, and where the chance in a scenario comes from."""

from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.observations import MAX_FREE
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of, with_plan
from episim_gui.studies.inference.priors import noise_values


def is_stochastic(scenario: Scenario) -> bool:
    return scenario.observations is not None and scenario.observations.plan.stochastic


def with_noise_fitted(scenario: Scenario) -> Scenario:
    """It frees the noise that the scenario's posterior estimated, or else every strength that is not 0."""
    data, strengths = data_of(scenario), scenario.equations.noise_parameters
    if data.posterior:
        wanted = [name for name in noise_values(scenario) if name in data.posterior.marginals]
    else:
        wanted = [name for name in strengths if scenario.values[name]]
    chosen = _freed(with_plan(scenario, stochastic=True), wanted)
    return chosen if sources_of_chance(chosen) else with_first_strength_freed(chosen)


def without_noise_fitted(scenario: Scenario) -> Scenario:
    noise = noise_values(scenario)
    return with_plan(scenario, stochastic=False, free=tuple(n for n in data_of(scenario).plan.free if n not in noise))


def with_first_strength_freed(scenario: Scenario) -> Scenario:
    return _freed(scenario, list(scenario.equations.noise_parameters[:1]))


def sources_of_chance(scenario: Scenario) -> list[str]:
    """In words. Noise counts unless a value that is held fixed switches it off."""
    equations, free = scenario.equations, data_of(scenario).plan.free
    changed = {name for change in scenario.interventions for name in change.values}
    zeros = {name: ZERO for name in equations.parameters if not scenario.values[name] and name not in (*free, *changed)}
    rates = [*(term.rate for noise in equations.noises for term in noise.terms), *(j.rate for j in equations.jumps)]
    sources = {
        "noise in the environment": any(substitute(rate, zeros) is not ZERO for rate in rates),
        "individuals, one by one": scenario.run.individuals is not None,
        "switches between regimes": bool(scenario.regimes),
    }
    return [words for words, acts in sources.items() if acts]


def _freed(scenario: Scenario, names: list[str]) -> Scenario:
    return with_plan(scenario, free=tuple(dict.fromkeys([*data_of(scenario).plan.free, *names]))[:MAX_FREE])
