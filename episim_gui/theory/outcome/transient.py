"""What the start and the long run both miss: an outbreak on the way, and what an earlier phase leaves behind.

A cheap look rules each out where it can. Otherwise the curve without noise decides.
"""

import math
from collections.abc import Collection

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import Poll
from episim_gui.theory.changing.pulses import after_pulse, one_off_pulses
from episim_gui.theory.changing.reproduction import of_mean_rates
from episim_gui.theory.environment import run_times
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.outcome.start import effective_growth
from episim_gui.theory.population import returns

_OUTBREAK = 3.0  # An outbreak has so many times the starting infection.
_TIMES = 129


def breaks_out_later(invasion: Invasion, *, thorough: bool) -> bool | None:
    """Whether a high season or an event makes an outbreak within the run; None if that needs a `thorough` look."""
    points, infected = invasion.points, invasion.points.system.infected
    if invasion.environment.kind not in ("seasonal", "settling") or not points.start[0, infected].any():
        return False
    times = run_times(points, invasion.scenario.run.t_end, _TIMES)
    frozen = points.repeated(len(times) - 1).with_values({"t": (times[1:] + times[:-1]) / 2})
    noise = bool(invasion.has_exponent[0]) and not invasion.scenario.equations.anchored
    rates = effective_growth(frozen, frozen.start, invasion.reached, noise=noise, cancelled=invasion.cancelled)
    if not np.cumsum(rates * np.diff(times)).max() > math.log(_OUTBREAK):
        return False
    if not thorough:
        return None
    infection = _curve(invasion.scenario, times, invasion.cancelled)[:, infected & ~points.system.reservoirs]
    return bool(infection.sum(axis=1).max() > _OUTBREAK * infection[0].sum())


def favoured_by_a_pulse(invasion: Invasion) -> bool:
    """Whether a one-off pulse lets a rare infection grow, in a population that does not come back from it."""
    points, pulses = invasion.points, one_off_pulses(invasion.points)
    if not pulses or not invasion.has_exponent[0]:
        return False
    changes, analysis = invasion.environment, invasion.analysis
    if returns(invasion.limit) and not len(invasion.limit.structure.laws):
        return False
    states = [changes.mean(analysis.free.state)[0]]
    for time, pulse in pulses:
        states.append(after_pulse(points, time, pulse, states[-1]) * ~points.system.infected)
    before, *after = (of_mean_rates(changes, analysis.points, np.tile(x, (len(changes.shares), 1)))[0] for x in states)
    return bool(np.max(after) > max(before[0], 1.0))


def keeps_earlier_changes(phases: list[Invasion]) -> bool:
    """Whether the last phase conserves a total that an earlier one changes, as when vaccination is stopped."""
    *earlier, last = (len(phase.limit.structure.laws) for phase in phases)
    return last > min(earlier)


def stranded_variables(scenario: Scenario) -> list[str]:
    """Those that rates use, whose drift interventions change, and that nothing pulls back in the last phase."""
    equations, phases = scenario.equations, [phase.values for _, phase in scenario.phases()]
    changed = {key for key in equations.parameters if len({values[key] for values in phases}) > 1}
    zeros = {key: ZERO for key in equations.parameters if phases[-1][key] == 0}
    drifts = {x: drift for x, drift in zip(equations.states, equations.drift, strict=True) if drift.names & changed}
    used = (x for x in scenario.model.variables if x in drifts and x in equations.flow_names)
    return [x for x in used if x not in substitute(drifts[x], zeros).names]


def last_phase_as_reached(scenario: Scenario, states: Collection[str], cancelled: Poll) -> Scenario | None:
    """The last phase, starting with these states as the earlier ones leave them; None if that cannot be followed."""
    (time, last), equations = scenario.phases()[-1], scenario.equations
    reached = _curve(scenario, np.array([0.0, time]), cancelled)[-1]
    if not np.isfinite(reached).all():
        return None
    levels = dict(zip(equations.states, reached.tolist(), strict=True))
    return last.with_values({x: levels[x] if x in equations.variables else max(levels[x], 0.0) for x in states})


def _curve(scenario: Scenario, times: np.ndarray, cancelled: Poll) -> np.ndarray:
    """By time and state; NaN where it cannot be followed."""
    from episim_gui.engine.deterministic import solve  # It imports numba, which is slow to load.

    count = len(scenario.equations.states)
    try:
        return solve(scenario, times, rough=True, cancelled=cancelled).values[:, :count]
    except InputError:
        return np.full((len(times), count), np.nan)
