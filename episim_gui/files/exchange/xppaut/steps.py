"""Chooses the method and the time step with which XPPAUT, which does not choose for itself, gives our curve."""

import math

import numpy as np

from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.scenario import Scenario

_FEWEST_STEPS, _MOST_STEPS = 100_000, 4_000_000  # A switch costs either method an error of about one step.
_FEWEST_WITH_DELAY = 500_000  # XPPAUT looks back from the start of a step, whatever the method.
_SHARE_OF_FASTEST = {"euler": 0.005, "rungekutta": 0.1}  # The step, times the fastest rate.


def steps_between_outputs(scenario: Scenario, method: str) -> tuple[int, bool]:
    """How many to take, and whether that is enough."""
    fewest = _FEWEST_WITH_DELAY if scenario.equations.lags or scenario.equations.delays else _FEWEST_STEPS
    wanted = max(fewest, scenario.run.t_end * _fastest_rate(scenario) / _SHARE_OF_FASTEST[method])
    return math.ceil(min(wanted, _MOST_STEPS) / (scenario.run.points - 1)), wanted <= _MOST_STEPS


def _fastest_rate(scenario: Scenario) -> float:
    """The largest rate per head, at the start and with the population spread evenly."""
    equations, start = scenario.equations, scenario.start
    even = sum(start[key] for key in equations.compartments) / (len(equations.compartments) or 1)
    states = {key: np.array([value, even if key in equations.compartments else value]) for key, value in start.items()}
    states |= {lag.symbol: states[lag.state] for lag in equations.lags}
    others = {"t": 0.0, **{delay.symbol: 0.0 for delay in equations.delays}}
    slopes = Program(derivative(drift, key) for key, drift in zip(equations.states, equations.drift, strict=True))
    settings = (held.values for _, phase in scenario.phases() for held in phase.in_regimes())
    rates = np.abs([slopes.array({**values, **others, **states}, (2,)) for values in settings])
    stages = (getattr(delay.latency(scenario.values).kernel, "rate", 0.0) for delay in equations.delays)
    return float(max([rates[np.isfinite(rates)].max(initial=0), *stages]))
