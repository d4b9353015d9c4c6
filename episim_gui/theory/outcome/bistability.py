"""Whether a large infection stays where a rare one dies out, when there is no endemic equilibrium to look for.

Under seasons or regimes, the model is run from the heaviest endemic state that any of its settings has, for long
enough that a rare infection would have vanished. A population that grows or shrinks is followed from a large infection.
"""

from dataclasses import replace

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.noise_options import with_noise_options
from episim_gui.model.scenario import Scenario
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.equilibria.anchors import noise_anchors
from episim_gui.theory.equilibria.endemic import ORDERLY_GUESSES
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.outcome.fate import fate
from episim_gui.theory.population import returns
from episim_gui.theory.system import prepared

_SETTINGS_SEARCHED = 24
_DECAY = 30.0  # Factors of e by which a rare infection falls during the run.
_CYCLES = 8  # The fewest periods in the run, or stays in the longest-lasting regime.
_LONGEST = 50  # Times the scenario's own run.
_PATHS = 33
_LARGE = 0.5  # The share of the susceptibles who are infected.
_STAYS = 1e-4  # Of the infection at the start.


def sustains_itself_below_threshold(analysis: Analysis) -> bool:
    """Whether some setting has an endemic state although its R₀ is below 1."""
    return len(_endemic_states(analysis, np.flatnonzero(analysis.R0 < 1))) > 0


def large_infection_stays(invasion: Invasion, *, thorough: bool) -> bool | None:
    """None if that takes a run, and the look is not `thorough`."""
    analysis, calm = invasion.limit, invasion.without_noise
    if invasion.reference.reason[0] or calm.value[0] > calm.rounding[0]:
        return False
    likely = sustains_itself_below_threshold(analysis)
    if not thorough:
        return None if likely else False
    states = _endemic_states(analysis, np.arange(len(analysis.points)))
    if not len(states):
        return False
    rate = np.nan_to_num(-invasion.growth.value[0] if np.isnan(calm.value[0]) else -calm.value[0])
    horizon = max(_DECAY / rate if rate > 0 else np.inf, _CYCLES * _cycle(invasion))
    if horizon > _LONGEST * max(invasion.scenario.run.t_end, _cycle(invasion)):
        return likely
    infected = analysis.system.infected.copy()
    infected[infected] = invasion.reached
    start = states[(states / analysis.scale[0] @ infected).argmax()]
    try:
        return _stays(invasion, start * (infected | ~analysis.system.infected), infected, horizon)
    except InputError:  # The run would be too long.
        return likely


def large_infection_keeps_its_share(invasion: Invasion) -> bool:
    """In a population with no size of its own, which the disease or its births keep changing."""
    limit, calm, system = invasion.limit, invasion.without_noise, invasion.points.system
    if invasion.reference.reason[0] or not calm.value[0] <= calm.rounding[0] or returns(limit):
        return False
    state = np.nan_to_num(invasion.environment.mean(limit.free.state)[0]) * limit.structure.dynamic
    state *= invasion.points.scale(invasion.points.start)[0] / invasion.points.scale(state[None])[0]
    for flow in (flow for flow in system.entries if flow.source and flow.target):
        source, target = system.names.index(str(flow.source)), system.names.index(str(flow.target))
        state[target] += _LARGE * state[source]
        state[source] *= 1 - _LARGE
    heavy = _starting_in(invasion.scenario, state)
    end = fate(Invasion(heavy, cancelled=invasion.cancelled), has_endemic_state=False, thorough=True)
    return end.kind == "stays" and end.share > _STAYS and invasion.reached.all().item()


def _endemic_states(analysis: Analysis, settings: np.ndarray) -> np.ndarray:
    if not len(settings):
        return np.zeros((0, len(analysis.system.names)))
    sample = settings[:: len(settings) // _SETTINGS_SEARCHED + 1]
    states = np.concatenate(analysis.endemic_states(ORDERLY_GUESSES, sample))
    return states[np.isfinite(states).all(axis=1)]


def _cycle(invasion: Invasion) -> float:
    changes = invasion.environment
    if changes.period is not None:
        return float(changes.period[0])
    leaving = np.zeros(1) if changes.generator is None else -np.diagonal(changes.generator)
    return float(1 / leaving.min()) if leaving.all() else 0.0


def _stays(invasion: Invasion, start: np.ndarray, infected: np.ndarray, horizon: float) -> bool:
    from episim_gui.engine.ensemble import simulate  # It imports numba, which is slow to load.

    names, scenario = invasion.scenario.equations.compartments, invasion.scenario
    heavy = _starting_in(scenario, start)
    heavy = heavy.with_run(paths=_PATHS, t_end=horizon, points=501, seed=1, dt=None, held_dt=None, individuals=None)
    run = simulate(heavy, noise_anchors, threads=1, keep=0, cancelled=invasion.cancelled)
    late = np.array([run.series(name, "median")[-len(run.times) // _CYCLES :] for name in names])
    start, infected = start[: len(names)], infected[: len(names)]
    # A delay may keep some cases until they die, which says nothing about new ones.
    flowing = infected & ~np.isin(names, [delay.source for delay in scenario.equations.delays])
    return bool((late.max(axis=1) > _STAYS * start)[(flowing if flowing.any() else infected) & (start > 0)].any())


def _starting_in(scenario: Scenario, state: np.ndarray) -> Scenario:
    """Coloured noise always starts at its mean, and a clock or another tally where the file says."""
    equations, model = scenario.equations, scenario.model
    used = prepared(equations).equations.flow_names
    levels = zip(equations.states, state.tolist(), strict=True)
    given = {x: v for x, v in levels if x in model.compartments or x in used & model.variables.keys()}
    return _past_first_pulses(scenario.with_values(given), set(given))


def _past_first_pulses(scenario: Scenario, states: set[str]) -> Scenario:
    """Without the one-off pulses of t = 0 that change only these states, whose values already hold their effect."""
    pulses, events = {pulse.name: pulse for pulse in scenario.equations.pulses}, []
    for event in scenario.model.events:
        if not event.at or not states.issuperset(event.changes):
            events.append(event)
            continue
        times = (evaluate(time, scenario.values) for time in pulses[event.name].at)
        if later := tuple(stated for stated, time in zip(event.at, times, strict=True) if time):
            events.append(replace(event, at=later))
    if tuple(events) == scenario.model.events:
        return scenario
    stated, schedule = scenario.model.as_stated, [(event.name, event.at) for event in events]
    model = replace(stated, id=f"{stated.id}#{schedule}", events=tuple(events))  # Models are told apart by their ids.
    return replace(scenario, model=with_noise_options(model, scenario.options))
