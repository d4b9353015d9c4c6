"""What the axes of a map can vary, and what they vary until the user chooses."""

from episim_gui.model.scenario import Scenario


def variable(scenario: Scenario) -> list[str]:
    """The parameters that have an effect, then the starting values."""
    equations = scenario.equations
    used = set(equations.parameters).union(*(start.names for start in equations.starts.values()))
    return [*(name for name in scenario.model.parameters if name in used), *scenario.model.states]


def usual_axes(scenario: Scenario) -> list[str]:
    """Best first: transmission, then a noise, then the rest."""
    equations, offered = scenario.equations, variable(scenario)
    infecting = [
        f.rate for f in equations.flows if f.target in equations.infected and f.source not in equations.infected
    ]
    rates = [name for name in equations.parameters if any(name in rate.names for rate in infecting)]
    noisy = [name for name in rates if scenario.model.parameters[name].noise is not None]
    switched = {name for regime in scenario.regimes for name in regime.values}
    ranked = dict.fromkeys([*(noisy or rates)[:1], *equations.noise_parameters[:1], *offered])
    return sorted(ranked, key=lambda name: name in switched)
