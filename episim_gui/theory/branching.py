"""The chance that an infection dies out early in a finite population.

While cases are few, each acts alone: it infects, moves on and recovers at the flows' rates per head at
the disease-free state. That is a multitype branching process (Whittle, 1955; Allen and van den
Driessche, 2013). The chance that one case's line ends is the least fixed point of its generating function.
"""

from dataclasses import dataclass

import numpy as np

from episim_gui.model.scenario import Scenario
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.linear.fields import Differentiable
from episim_gui.theory.points import Points

_NO_RATE = (
    "Branching theory does not apply: it needs each case to act alone, "
    "so that the rates are in proportion to the number of cases while these are few."
)
_NEAR_DISEASE_FREE = 0.03  # The share by which a rate at the start may differ from its disease-free value.
_NEWTON_STEPS, _CONVERGED = 100, 1e-15
_SURE = 1 - 1e-6  # Newton's method gets no nearer to the double root at the threshold.


@dataclass(frozen=True)
class Branching:
    chance: float  # That the lines of all the first cases end.
    settled: bool  # Whether the run starts near the disease-free state that the rates are taken at.


@dataclass(frozen=True)
class _Events:
    """Each turns a `parent` into a `first` and a `second` case; one past the last type means nobody."""

    parent: np.ndarray
    first: np.ndarray
    second: np.ndarray
    chance: np.ndarray  # Of being the parent's next event.


@np.errstate(all="ignore")
def branching(scenario: Scenario) -> Branching | str:
    """For the start in whole individuals, or else the reason why the theory does not apply."""
    equations = scenario.equations
    if scenario.regimes or scenario.interventions or "t" in equations.flow_names or equations.delays:
        return "Branching theory is given only for constant rates without delays."
    if equations.variables or equations.jumps or equations.pulses or equations.lags:
        return f"Branching theory is not given for a model with {' or '.join(equations.extensions)}."
    analysis = Analysis(Points.of(scenario))
    if not analysis.noiseless.all():
        return "Branching theory needs each case to act alone, and noise acts on all at once. Set it to 0 to compare."
    if analysis.no_threshold[0]:
        return str(analysis.no_threshold[0])
    if analysis.imported.any():
        return "Cases arrive even when nobody is infected, so branching theory does not apply."
    infected, start = analysis.system.infected, analysis.points.start
    slopes = _rates_per_case(analysis, analysis.free.state)
    events = _events(scenario, slopes)
    if events is None:
        return _NO_RATE
    cases = np.rint(start[0, infected] * (scenario.run.individuals or 1))
    chance = float(np.prod(_least_fixed_point(events, len(cases)) ** cases))
    at_start = _rates_per_case(analysis, start * ~infected)
    return Branching(chance, bool(np.allclose(at_start, slopes, rtol=_NEAR_DISEASE_FREE, atol=0)))


def _rates_per_case(analysis: Analysis, state: np.ndarray) -> np.ndarray:
    """By flow and infected compartment; 0 for a flow that neither makes nor moves a case."""
    equations = analysis.system.equations
    rates = Differentiable((flow.rate for flow in equations.flows), equations.infected)
    slopes = rates.slopes(analysis.points.at(state), 1)[0]
    matters = [bool({flow.source, flow.target}.intersection(equations.infected)) for flow in equations.flows]
    return np.where(np.array(matters)[:, None], slopes, 0.0)


def _events(scenario: Scenario, slopes: np.ndarray) -> _Events | None:
    """None if a rate per case is not finite, or if one case removes another, so that they do not act alone."""
    if not np.isfinite(slopes).all():
        return None
    flows, nobody = scenario.equations.flows, slopes.shape[1]
    kinds: dict[str | None, int] = {name: i for i, name in enumerate(scenario.equations.infected)}
    ends = np.array([[kinds.get(flow.source, nobody), kinds.get(flow.target, nobody)] for flow in flows], int)
    flow, parent = np.nonzero(slopes)
    rate = slopes[flow, parent]
    forwards = ends[flow].T
    source, target = np.where(rate > 0, forwards, forwards[::-1])  # A negative rate runs its flow backwards.
    if ((source != parent) & (source != nobody)).any():
        return None
    chance = np.abs(rate) / np.abs(slopes).sum(axis=0)[parent]
    return _Events(parent, np.where(source == parent, nobody, parent), target, chance)


def _least_fixed_point(events: _Events, kinds: int) -> np.ndarray:
    """By type, the chance that one case's line ends. Newton's method from 0 climbs to it and does not pass it."""
    extinct = np.append(np.zeros(kinds), 1.0)  # The last is for nobody, whose line has ended already.
    for _ in range(_NEWTON_STEPS):
        first, second = extinct[events.first], extinct[events.second]
        residual = np.bincount(events.parent, events.chance * first * second, kinds) - extinct[:-1]
        if np.abs(residual).max() < _CONVERGED:
            break
        slopes = np.zeros((kinds, kinds + 1))
        np.add.at(slopes, (events.parent, events.first), events.chance * second)
        np.add.at(slopes, (events.parent, events.second), events.chance * first)
        step = np.linalg.lstsq(np.eye(kinds) - slopes[:, :-1], residual, rcond=None)[0]
        extinct[:-1] = np.clip(extinct[:-1] + step, 0, 1)
    return np.where(extinct[:-1] > _SURE, 1.0, extinct[:-1])
