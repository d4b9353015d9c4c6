"""Where an infection that invades ends: it stays, it burns out, or the host dies out with it.

The structure of the flows settles the usual cases at once. The rest are followed in time; see `course`.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from episim_gui.theory.arrays import diagonal
from episim_gui.theory.changing.pulses import after_pulse, one_off_pulses
from episim_gui.theory.changing.reproduction import of_mean_rates
from episim_gui.theory.equilibria.disease_free import settled
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.outcome.course import Course, course
from episim_gui.theory.points import generic_numbers
from episim_gui.theory.population import births, returns
from episim_gui.theory.reproduction import generation_matrices, reproduction_number

_PERIODS, _RUNS = 1e5, 100  # The long run, in infectious periods and in lengths of the run: whichever is more.
_ABOVE_THRESHOLD = 1.001  # A population that the disease wears down ends just at the threshold.
_ROUNDING = 1e-12
_FEW = 1e-9  # Of the hosts.
_PRESENT = math.log(1e-22)  # A share that is far above the course's floor.
_BURNT_OUT, _FAR_BELOW_THE_START = 1e-12, 1e-3  # Shares of the hosts, and of the share at the start.
_FALLING = 0.5  # Factors of e, between the third quarter of the course and the last.
_SLOW_DECLINE = 1 / 20  # The share of the hosts that is lost in one infectious period.
_NOISE_BOUNDS = (0.7, 1.6)  # How far the variance of a total may be from its value at the mean state.


@dataclass(frozen=True)
class Fate:
    kind: Literal["stays", "burns out", "collapse", "unknown", "pending"]
    share: float = math.nan  # Of the hosts who are infected in the end, where the model was followed.
    host_growth: float = 0.0  # The rate at which they then grow; 0 if they settle.


def fate(invasion: Invasion, *, has_endemic_state: bool, thorough: bool) -> Fate:
    """For one point. Unless `thorough` the model is not followed, and the answer may be `pending`."""
    reason = invasion.reference.reason[0]
    if reason == "fading" and not invasion.always_imported[0]:
        return Fate("burns out")
    if is_wiped_out(invasion):
        return Fate("burns out")
    if _may_be_wiped_out(invasion):
        return Fate("unknown")
    if _lives_in_a_reservoir(invasion):
        return Fate("stays")
    if invasion.uses_up_susceptibles:
        if reason == "drained" or not _may_kill_all(invasion):
            return Fate("burns out")
        followed = _followed(invasion) if thorough else Fate("pending")
        return followed if followed.kind in ("collapse", "pending") or followed.host_growth < 0 else Fate("burns out")
    if _always_returns(invasion) and _hosts_are_secure(invasion):
        return Fate("stays")
    if thorough:
        return _followed(invasion)
    doubtful = _noise_moves_hosts(invasion) or _has_campaign(invasion)
    return Fate("stays" if has_endemic_state and not doubtful else "pending")


def is_wiped_out(invasion: Invasion) -> bool:
    """Whether a one-off pulse removes every case, however many there are, and no import or lag can bring one back."""
    points, system = invasion.points, invasion.points.system
    if not one_off_pulses(points) or invasion.imported.any() or system.stated.lags or invasion.scenario.regimes:
        return False
    states = [size * _generic_state(invasion) for size in (_FEW, 1.0, 1 / _FEW)]
    return any(
        not any(after_pulse(points, time, pulse, state)[system.infected].any() for state in states)
        for time, pulse in one_off_pulses(points)
    )


def _may_be_wiped_out(invasion: Invasion) -> bool:
    """Whether a one-off pulse can remove every case, so that what follows depends on the details."""
    points = invasion.points
    states = (after_pulse(points, time, pulse, _generic_state(invasion)) for time, pulse in one_off_pulses(points))
    return any(not state[points.system.infected].any() for state in states) and not invasion.always_imported[0]


def _lives_in_a_reservoir(invasion: Invasion) -> bool:
    """Whether it multiplies outside its hosts, so that what becomes of them cannot end it."""
    system = invasion.points.system
    rows = np.flatnonzero(system.reservoirs[system.infected] & invasion.reached)
    if not len(rows):
        return False
    points = invasion.limit.anchored
    alone = growth(linearise(points, system.invasion, np.zeros_like(points.start)).part(rows), invasion.environment)
    return bool(alone.value[0] > alone.rounding[0])


def _may_kill_all(invasion: Invasion) -> bool:
    """Whether nobody recovers, and the infection still spreads when few hosts are left."""
    system, analysis = invasion.points.system, invasion.analysis
    if any(flow.source in system.equations.infected and flow.target in system.uninfected for flow in system.flows):
        return False
    return not (reproduction_number(*generation_matrices(analysis.points, _FEW * analysis.free.state)) < 1).all()


def _always_returns(invasion: Invasion) -> bool:
    """Whether the population would come back to the state that is invaded, if the infection died away."""
    return not invasion.reference.reason[0] and returns(invasion.limit) and not _has_campaign(invasion)


def _has_campaign(invasion: Invasion) -> bool:
    """Whether a flow that comes and goes can change a population without births, or a variable, for good."""
    system = invasion.points.system
    timed = [system.names.index(f.source) for f in system.disease_free_flows if f.source and "t" in f.rate.names]
    timed = timed if invasion.environment.kind == "settling" else []
    timed += [system.names.index(state) for _, pulse in one_off_pulses(invasion.points) for state in pulse.changes]
    timed = [row for row in timed if invasion.limit.structure.dynamic[row]]
    return bool(timed) and not births(invasion.limit)[0, timed].all()


def _hosts(invasion: Invasion) -> np.ndarray:
    """A row of compartments for each population that the infection reaches. Tallies and reservoirs are in none."""
    system = invasion.points.system
    rows = np.flatnonzero(system.infected)[invasion.reached]
    rows = rows if system.reservoirs[rows].all() else rows[~system.reservoirs[rows]]
    groups = set(map(tuple, (system.groups[rows] & invasion.limit.structure.dynamic).tolist()))
    return np.array(sorted(groups, reverse=True), bool).reshape(-1, len(system.names))


def _change(invasion: Invasion, group: np.ndarray, state: np.ndarray) -> int:
    """Whether this population grows (1), shrinks (−1) or keeps its size in this state, at the average rates."""
    limit, shares = invasion.limit, invasion.environment.shares
    rates = limit.system.balance.rates(limit.points.at(state), len(shares))
    parts = shares @ rates * (group @ limit.system.balance.signs)
    return int(np.sign(parts.sum())) if abs(parts.sum()) > _ROUNDING * np.abs(parts).sum() else 0


def _generic_state(invasion: Invasion) -> np.ndarray:
    return invasion.limit.scale[0] * generic_numbers(1, len(invasion.points.system.names))[0]


def _noise_moves_hosts(invasion: Invasion) -> bool:
    kicks = invasion.limit.noise_at(_generic_state(invasion))
    return bool((np.abs(kicks @ _hosts(invasion).T) > _ROUNDING * np.abs(kicks).sum(axis=2, keepdims=True)).any())


def _hosts_are_secure(invasion: Invasion) -> bool:
    """Whether each population is recruited from outside or keeps its total, so that it cannot vanish."""
    state, shaken = _generic_state(invasion), _noise_moves_hosts(invasion)
    return all(
        _change(invasion, group, state * ~group) > 0 or (_change(invasion, group, state) == 0 and not shaken)
        for group in _hosts(invasion)
    )


def _followed(invasion: Invasion) -> Fate:
    """Noise that shakes the compartments apart is allowed for roughly, so it must not be what decides."""
    hosts, period = _hosts(invasion), _infectious_period(invasion)
    horizon = max(_PERIODS * period, _RUNS * invasion.scenario.run.t_end)
    gone_below = 0.0
    if invasion.reference.reason[0] == "drained":
        # Only a fraction of a case would live through such a trough, and the population will not recover.
        first = (invasion.points.start / invasion.limit.scale)[0, invasion.points.system.infected].max()
        gone_below = min(_BURNT_OUT, _FAR_BELOW_THE_START * first) or _BURNT_OUT

    def under(noise: float) -> Fate:
        found = course(invasion, hosts, period, horizon, noise, gone_below)
        return Fate("unknown") if found is None else _judged(invasion, hosts, period, found)

    found = under(1.0)
    if found.kind == "burns out" and invasion.side[0] > 0 and invasion.without_noise.value[0] < 0:
        return found if invasion.reached.sum() == 1 else Fate("unknown")  # Mean rates may miss how the noise helps.
    if _noise_is_uneven(invasion, hosts) and any(_is_regulated(invasion, group) for group in hosts):
        return found if all(under(noise).kind == found.kind for noise in _NOISE_BOUNDS) else Fate("unknown")
    return found


def _noise_is_uneven(invasion: Invasion, hosts: np.ndarray) -> bool:
    """Whether the noise on a population's total, per head, depends on who is in which compartment."""
    states = invasion.limit.scale[0] * generic_numbers(2, hosts.shape[1])
    first, second = (invasion.limit.noise_at(state) @ hosts.T / (hosts @ state) for state in states)
    return _noise_moves_hosts(invasion) and not np.allclose(first, second)


def _infectious_period(invasion: Invasion) -> float:
    """The longest stay in an infected compartment; the length of the run if none has an end."""
    leaving = invasion.environment.shares @ diagonal(invasion.analysis.generations[1])[:, invasion.reached]
    leaving = leaving[np.isfinite(leaving) & (leaving * _RUNS * invasion.scenario.run.t_end > 1)]
    return float(1 / leaving.min()) if len(leaving) else invasion.scenario.run.t_end


def _is_regulated(invasion: Invasion, group: np.ndarray) -> bool:
    """Whether, without the disease, this population would make up for a loss."""
    free = invasion.limit.free
    state = invasion.environment.shares @ free.state
    if not np.isfinite(state).all() or (free.unbounded & group).any():
        return True
    return _change(invasion, group, np.where(group, 0.999 * state, state)) > 0


def _judged(invasion: Invasion, hosts: np.ndarray, period: float, found: Course) -> Fate:
    """The fate in the population where the infection does best."""
    if found.gone:
        return Fate("burns out")
    fates = [_in_population(invasion, group, period, found, i) for i, group in enumerate(hosts)]
    best = min(fates, key=lambda one: (("stays", "collapse", "burns out").index(one.kind), -one.host_growth))
    # If a rare infection invades where the population goes next, the course ended in a trough, or averages misled.
    if best.kind == "burns out" and (_always_returns(invasion) or _invades_again(invasion, found.last)):
        return Fate("stays")
    return best


def _invades_again(invasion: Invasion, state: np.ndarray) -> bool:
    changes, points = invasion.environment, invasion.limit.points
    uninfected = np.tile(
        np.where(points.system.signed, state, np.maximum(state, 0)) * ~points.system.infected, (len(points), 1)
    )
    next_state = settled(points, uninfected, invasion.cancelled).state
    return bool(invasion.reached.all() and of_mean_rates(changes, points, next_state)[0][0] > _ABOVE_THRESHOLD)


def _in_population(invasion: Invasion, group: np.ndarray, period: float, found: Course, column: int) -> Fate:
    _, _, third, last = np.array_split(np.arange(len(found.times)), 4)
    hosts, share = found.log_hosts[:, column], found.log_share[:, column]
    change = hosts[last].mean() - hosts[third].mean()
    rate = float(change / (found.times[-1] / 4)) if abs(change) > _FALLING else 0.0
    if not (group & invasion.points.system.susceptible).any():  # It counts no hosts, so only the amount has a meaning.
        holds = (share + hosts)[last].max() > (share + hosts)[third].max() - _FALLING
        return Fate("stays" if holds and share[last].max() > _PRESENT else "burns out")
    holds = any(x[last].max() > x[third].max() - _FALLING for x in (share, share + hosts))
    lasts = holds and share[last].max() > _PRESENT
    level, quick = float(np.exp(share[last]).mean()), rate * period < -_SLOW_DECLINE
    doomed = invasion.reference.reason[0] == "drained"  # The hosts would dwindle without the disease too.
    if rate < 0 and not doomed and (_is_regulated(invasion, group) or (lasts and quick)):
        return Fate("collapse", level, rate)
    thinning = share[last].max() < share[third].max() - _FALLING
    return Fate("stays", 0.0 if thinning else level, rate) if lasts else Fate("burns out")
