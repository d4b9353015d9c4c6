"""The equilibria of the model without noise, and their stability."""

from typing import Literal

import numpy as np

from episim_gui.model.frozen import Frozen
from episim_gui.model.scenario import Scenario
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.arrays import Poll, every
from episim_gui.theory.equilibria.disease_free import settled
from episim_gui.theory.exponents.delays import unrolled
from episim_gui.theory.exponents.methods import Growth, growth
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.points import generic_numbers
from episim_gui.theory.population import returns
from episim_gui.theory.report.contents import Equilibrium
from episim_gui.theory.system import loss_rate

Stability = Literal["stable", "unstable", "neutral", "unknown"]
_MOST_LISTED = 12
_LARGE_MODEL = 24  # Compartments.
_DISEASE_FREE_STARTS = 24
_FEWEST_TRIES, _MOST_TRIES, _COMPARTMENT_TRIES = 12, 200, 1000  # The last bounds tries times compartments.
_SAME_STATE, _NEGLIGIBLE = 1e-5, 1e-12  # Of the compartment; of the population.
_UNBALANCED = 1e-9  # Relative.
_ROUNDING = 1e-13  # Of the largest eigenvalue.


@np.errstate(all="ignore")
def equilibria(scenario: Scenario, *, thorough: bool = True, cancelled: Poll = None) -> tuple[Equilibrium, ...]:
    """Disease-free states first, the one that the start leads to at their head; then endemic ones, lightest first.

    They are those of the last phase, and share the start's conserved totals. Rates that keep changing have
    no endemic state. A search can miss a state, and does so more often when it is not `thorough`.
    """
    return equilibria_of(Invasion(scenario.phases()[-1][1], cancelled=cancelled, every_flow=True), thorough=thorough)


def equilibria_of(invasion: Invasion, *, thorough: bool, quick: bool = False) -> tuple[Equilibrium, ...]:
    """`quick` leaves out the endemic states of a large model, and does not look for any after an outbreak that ends."""
    analysis = invasion.limit
    if invasion.environment.kind not in ("constant", "settling") or invasion.environment.cut_short:
        moves = not np.allclose(analysis.free.limit, analysis.free.limit[:1], atol=0) or invasion.moved[0]
        if moves or invasion.obstacle[0] or invasion.reference.reason[0] or analysis.never_free.any():
            return ()
        stability = _against_infection(invasion.without_noise, returns(analysis))
        return (_named(analysis, "disease-free", analysis.free.limit[0], stability),)
    invades = quick and invasion.side[0] > 0
    postponed = (quick and len(analysis.system.names) > _LARGE_MODEL) or (invades and invasion.uses_up_susceptibles)
    analysis.one_state_will_do = bool(invades and analysis.R0[0] > 1 and not analysis.system.equations.anchored)
    return (*_disease_free(invasion, thorough), *([] if postponed else _endemic(analysis, thorough)))


def _named(
    analysis: Analysis, kind: Literal["disease-free", "endemic"], state: np.ndarray, stability: Stability
) -> Equilibrium:
    deviations = {one.variable for one in analysis.system.equations.coloured}  # They are 0 without noise.
    levels = zip(analysis.system.names, (state + 0.0).tolist(), strict=True)
    return Equilibrium(kind, Frozen(level for level in levels if level[0] not in deviations), stability)


def _disease_free(invasion: Invasion, thorough: bool) -> list[Equilibrium]:
    analysis = invasion.limit
    system, state = analysis.system, analysis.free.state
    if analysis.never_free[0] or np.isnan(state).any():
        return []
    isolated = returns(analysis)

    def stability(state: np.ndarray) -> Stability:
        if not system.infected.any():
            return "stable" if isolated else "neutral"
        if analysis.no_threshold[0]:
            return "unknown"
        if state is invasion.analysis.free.state and invasion.reached.all():
            return _against_infection(invasion.without_noise, isolated)
        return _against_infection(growth(linearise(analysis.points, system.invasion, state, noise=False)), isolated)

    found = [_named(analysis, "disease-free", analysis.free.limit[0], stability(state))]
    if thorough and isolated and not len(analysis.structure.laws):
        decades = 5 * generic_numbers(_DISEASE_FREE_STARTS, len(system.names)) - 3
        starts = analysis.scale * 10**decades * ~system.infected
        others = settled(analysis.points.repeated(len(starts)), starts, analysis.cancelled).limit
        for other in _distinct(analysis, np.concatenate([state, others]))[1:]:
            found.append(_named(analysis, "disease-free", other, stability(other[None])))
    return found


def _against_infection(found: Growth, isolated: bool) -> Stability:
    """A state on a line of equilibria is not `isolated`, and at best neutral."""
    value, margin = found.value[0], found.rounding[0] + found.error[0]
    if np.isnan(value):
        return "unknown"
    return "unstable" if value > margin else "stable" if value < -margin and isolated else "neutral"


def _endemic(analysis: Analysis, thorough: bool) -> list[Equilibrium]:
    system = analysis.system
    if not system.infected.any() or lags_hold_people(analysis):
        return []
    states = analysis.first_search[0]
    if thorough:
        tries = max(_FEWEST_TRIES, min(_MOST_TRIES, _COMPARTMENT_TRIES // len(system.names)))
        states = np.concatenate([states, analysis.endemic_states(tries)[0]])
    distinct = sorted(_distinct(analysis, states), key=lambda state: state @ system.infected)
    return [_named(analysis, "endemic", _with_tallies(analysis, s), _stability(analysis, s)) for s in distinct]


def lags_hold_people(analysis: Analysis) -> bool:
    """Whether a total seems to be conserved only because its lags were set to 0, so that its level is not known."""
    system, shape = analysis.system, analysis.structure
    if not system.equations.lags or not len(shape.laws):
        return False
    state = analysis.scale * generic_numbers(1, len(system.names))
    pasts = linearise(analysis.points, system.whole, state, noise=False).pasts
    slopes = (past.drift[0, shape.dynamic] for past in pasts)
    return any((np.abs(shape.laws @ one) > _UNBALANCED * np.abs(one).sum(axis=0)).any() for one in slopes)


def _distinct(analysis: Analysis, states: np.ndarray) -> list[np.ndarray]:
    dynamic = analysis.structure.dynamic
    kept: list[np.ndarray] = []
    states = states[every(np.isfinite(states[:, dynamic]))]
    while len(states) and len(kept) < _MOST_LISTED:
        kept.append(states[0])
        room = _SAME_STATE * np.abs(states[0]) + _NEGLIGIBLE * analysis.scale[0] * ~analysis.system.infected
        room = (
            room
            + _NEGLIGIBLE * analysis.scale[0] * np.abs(states[0] / analysis.scale[0])[analysis.system.infected].sum()
        )
        states = states[(np.abs(states - states[0]) > room)[:, dynamic].any(axis=1)]
    return kept


def _with_tallies(analysis: Analysis, state: np.ndarray) -> np.ndarray:
    """A compartment that is filled and never emptied grows without end."""
    system, points = analysis.system, analysis.points
    drift = system.balance(points.at(state[None]), state[None])[0][0]
    falls = system.signed & (drift < 0)
    unbounded = ~analysis.structure.dynamic & ((drift > 0) | falls)
    for delay in system.equations.delays:
        holder = system.names.index(delay.source)
        unbounded[holder] = points.values[loss_rate(delay)] > 0 and state[holder] > 0
    return np.where(unbounded, np.where(falls, -np.inf, np.inf), state)


def _stability(analysis: Analysis, state: np.ndarray) -> Stability:
    """Against changes that keep the conserved totals, each of which has an eigenvalue of 0."""
    linear = linearise(analysis.points, analysis.system.whole, state[None], noise=False)
    linear = linear.part([i for block in linear.blocks() for i in block if analysis.structure.dynamic[i]])
    ordinary = unrolled(linear)
    if ordinary is None:
        return "unknown"
    # Those whom a delay never releases, and who never die, are one more such total.
    stranded = {g.holder for g in linear.lags if g.latency.death == 0 and g.latency.kernel.mass < 1} - {None}
    conserved = len(analysis.structure.laws) + len(stranded)
    roots = np.linalg.eigvals(ordinary.drift[0])
    lead = roots[np.argsort(np.abs(roots))[conserved:]].real.max(initial=-np.inf)
    margin = _ROUNDING * np.abs(roots).max(initial=0.0)
    return "unstable" if lead > margin else "stable" if lead < -margin else "neutral"
