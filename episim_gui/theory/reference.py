"""Chooses the state at which a rare infection is judged: the long run's disease-free state, or the start.

Where susceptibles are renewed it is the first, as in the papers. Where they are not, or transmission only
fades, the limit t → ∞ says nothing about the epidemic: with any vaccination that never wanes, R₀ would be 0.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from episim_gui.model.lazy import lazy
from episim_gui.theory.analysis import UNBOUNDED, Analysis
from episim_gui.theory.arrays import Poll, close, diagonal, poll, solve
from episim_gui.theory.changing.motion import felt
from episim_gui.theory.changing.pulses import periodic_pulses
from episim_gui.theory.environment import Environment, run_times
from episim_gui.theory.equilibria.disease_free import DiseaseFree, without_infection
from episim_gui.theory.points import Points
from episim_gui.theory.population import Exhaustion, births, exhaustion, hosts
from episim_gui.theory.reproduction import generation_matrices, reproduction_number

# Why the start is used: susceptibles drain away without the disease; the epidemic uses them up; transmission
# fades to nothing; or the population grows without end, and transmission changes with it.
Reason = Literal["", "drained", "closed", "fading", "growing"]
_FADED = 1e-9  # A reproduction number.
_TIMES_IN_RUN, _DOUBLINGS_AFTER = 48, 16  # When a later start is sought.
_AS_GOOD = 1 - 1e-7  # Of the highest reproduction number.
_LEVELLED = 0.999  # The next to last of them, as a share of the last.
_GROWTH_A_STEP = 0.5
_STATES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Reference:
    analysis: Analysis  # By setting.
    reason: np.ndarray  # By point, a `Reason`.
    time: np.ndarray  # By point: above 0 where the infection cannot take off until then.
    spent: Exhaustion | None = None  # The susceptibles who are never replaced, if there are any.


class _Held(Analysis):
    """Like `limit`, except that the `kept` compartments, by point, are in this state and not in their limit."""

    def __init__(self, limit: Analysis, points: Points, kept: np.ndarray, state: np.ndarray) -> None:
        super().__init__(points, limit.cancelled)
        self.held, self._limit, self.kept, self._state = np.asarray(kept.any(axis=1)), limit, kept, state
        self.scale, self.unmarked = limit.scale, limit.unmarked
        if limit.system.equations.anchored:
            self.about_endemic, self.centre = limit.about_endemic, limit.centre

    @lazy
    def free(self) -> DiseaseFree:
        return self._where_held(self._state, self._limit.free)

    @lazy
    def naive(self) -> DiseaseFree:
        return self._where_held(without_infection(self.points, immunity=False), self._limit.naive)

    def _where_held(self, state: np.ndarray, other: DiseaseFree) -> DiseaseFree:
        return DiseaseFree(np.where(self.kept, state, other.state), other.unbounded & ~self.kept)


def reference(changes: Environment, limit: Analysis, horizon: float) -> Reference:
    """`limit` is the analysis of the long run, at each of the environment's settings."""
    count = len(changes.shares)
    reason, time = np.full(len(limit.points) // count, "", object), np.zeros(len(limit.points) // count)
    if changes.kind == "irregular" or not limit.system.infected.any():
        return Reference(limit, reason, time)
    state, spent = without_infection(limit.points), exhaustion(limit, changes)
    for why, where in _reasons(changes, limit, state, spent).items():
        reason[where] = why
    if not (held := reason != "").any():
        return Reference(limit, reason, time, spent)
    # Another population that is renewed, such as the vectors, is still taken at its own disease-free state.
    renewed = births(limit) & np.isin(reason, ("drained", "closed")).repeat(count)[:, None]
    # So is whatever is noisy and counts no hosts, such as a transmission rate that wanders.
    renewed |= limit.shaken & ~hosts(limit.system)
    if limit.system.equations.variables:
        renewed |= limit.wandering & limit.system.signed
    # Seasons are stopped below, so they can give it no such state.
    if changes.changes_for_good and changes.period is not None:
        states = changes.by_point(limit.free.state)
        renewed &= close(states, states[:, :1]).all(axis=1).repeat(count, axis=0)
    kept = held.repeat(count)[:, None] & ~(renewed & np.isfinite(limit.free.limit))
    state = np.where(kept, state, limit.free.state)
    late = np.flatnonzero(held & ~(_reproduction(_at(changes, limit.points, 0.0), state, changes) > 1))
    if len(late):
        rows = (late[:, None] * count + np.arange(count)).ravel()
        time[late], state[rows] = _later_start(changes, limit, rows, state[rows], horizon)
    points = limit.points
    if changes.changes_for_good:
        points = points.with_values({"t": np.where(held.repeat(count), time.repeat(count), points.values["t"])})
    return Reference(_Held(limit, points, kept, state), reason, time, spent)


def cut_short(points: Points, horizon: float, cancelled: Poll) -> Environment | None:
    """For rates with no long run: those of the end of the run, where no later rates could make the infection stay.

    That is so if all susceptibles are used up for good. The start is then judged, as for rates that settle.
    """
    changes = Environment("settling", points.with_values({"t": horizon}), cut_short=True)
    limit, system = Analysis(changes.settings, cancelled), points.system
    if not system.infected.any() or periodic_pulses(points) or (spent := exhaustion(limit, changes)) is None:
        return None
    timed = np.array(["t" in flow.rate.names for flow in system.flows])
    # A flow that has merely paused could yet renew them.
    for_good = (
        spent.one_way.all() and spent.compartments[:, system.susceptible].all() and limit.structure.active[timed].all()
    )
    return changes if for_good and (reference(changes, limit, horizon).reason != "").all() else None


def _reasons(
    changes: Environment, limit: Analysis, start: np.ndarray, spent: Exhaustion | None
) -> dict[Reason, np.ndarray]:
    """By point. Where several hold, the last counts."""
    system, points, count = limit.system, limit.points, len(changes.shares)

    def in_some_setting(mask: np.ndarray | np.bool) -> np.ndarray:
        return np.asarray(mask.reshape(-1, count, *mask.shape[1:]).any(axis=1))

    emptied = in_some_setting((limit.free.state == 0) & (start > 0) & np.diagonal(system.origins))
    found: dict[Reason, np.ndarray] = {}
    drifts = in_some_setting(_drifting(limit, start))
    if spent is not None or emptied.any():
        in_the_end, at_first = (_reproduction(points, state, changes) for state in (limit.free.state, start))
        poorer = ~(in_the_end > at_first)
        burns_out = np.zeros(len(emptied), bool)
        if spent is not None:
            burns_out = spent.happens & ~(_reproduction(points, spent.state, changes) > 1)
        if spent is not None and spent.one_way.any():
            # The start is already the limit, unless the rates, the flows or the noise move a closed population on.
            moves = in_some_setting((~close(limit.free.state, start) & spent.compartments).any(axis=1))
            shaken = in_some_setting((limit.shaken & spent.compartments).any(axis=1))
            moves_on = changes.changes_for_good | shaken | drifts | (moves & (poorer | (at_first > 1)))
            found["closed"] = burns_out & spent.one_way & moves_on
        lasts = (in_the_end > 1) & ~burns_out
        found["drained"] = (emptied & ~in_some_setting(births(limit))).any(axis=1) & poorer & ~lasts
    if not system.equations.anchored:
        found["growing"] = ~in_some_setting(limit.no_threshold != UNBOUNDED)
    if changes.changes_for_good:
        found["fading"] = _reproduction(points, limit.scale * ~system.infected, changes) < _FADED
    if drifts.any():
        anyone = np.where(system.signed, limit.free.state, limit.scale * ~system.infected)
        found["fading"] = found.get("fading", False) | (drifts & (_reproduction(points, anyone, changes) < _FADED))
    return found


def _drifting(limit: Analysis, start: np.ndarray) -> np.ndarray:
    """By setting: whether variables without noise change the rates for good, as `t` may."""
    system = limit.system
    if not system.equations.variables:
        return np.zeros(len(start), bool)
    shaken = np.isin(system.names, [str(term.target) for term in system.chance_terms])
    variables = system.signed & felt(system)
    moves = ~close(limit.free.state, start) & np.isfinite(limit.free.limit)
    return np.asarray(moves[:, variables].any(axis=1) & ~(variables & shaken).any())


def _at(changes: Environment, points: Points, time: float | np.ndarray) -> Points:
    """Seasons that never change keep their own times, since a whole period is judged at once."""
    return points.with_values({"t": time}) if changes.changes_for_good else points


def _reproduction(points: Points, state: np.ndarray, changes: Environment) -> np.ndarray:
    """By point: the reproduction number of the average rates in this state."""
    matrices = generation_matrices(points, state)
    by_point = (m.reshape(-1, len(changes.shares), *m.shape[1:]) for m in matrices)
    return reproduction_number(*(np.einsum("ps...,s->p...", m, changes.shares) for m in by_point))


def _later_start(
    changes: Environment, limit: Analysis, rows: np.ndarray, state: np.ndarray, horizon: float
) -> tuple[np.ndarray, np.ndarray]:
    """(time by point, state by setting) for infections that cannot take off at t = 0, but may later.

    Transmission may be switched on, or susceptibles build up. The time is the most favourable one. If the chances
    keep rising, that is within the run, or else the first after it. Where the infection never can, the start stays.
    """
    points, count = limit.points.take(rows), len(changes.shares)
    settling = changes.changes_for_good
    in_run = run_times(points, horizon, _TIMES_IN_RUN) if settling else np.linspace(0, horizon, _TIMES_IN_RUN)
    times = np.append(in_run, horizon * 2.0 ** np.arange(1, _DOUBLINGS_AFTER + 1))
    states = _disease_free_path(changes, limit, points, state, times)
    parts = np.array_split(np.arange(len(times)), min(len(times), 1 + len(times) * len(rows) // _STATES_AT_ONCE))
    numbers = np.empty((len(times), len(rows) // count))
    for part in parts:
        some = _at(changes, points.take(np.tile(np.arange(len(rows)), len(part))), times[part].repeat(len(rows)))
        numbers[part] = _reproduction(some, np.concatenate(states[part]), changes).reshape(len(part), -1)
    grows = numbers > 1
    best = np.where(grows, numbers, 0.0)[: len(in_run)].argmax(axis=0)
    bounded = ~(_LEVELLED * numbers[-1] > numbers[-2])  # Under growth, or rates that keep rising, no time is best.
    as_good_as_any = grows & (numbers >= _AS_GOOD * np.where(grows, numbers, 0.0).max(axis=0))
    best = np.where(bounded, as_good_as_any.argmax(axis=0), best)
    chosen = np.where(bounded | grows[: len(in_run)].any(axis=0), best, grows.argmax(axis=0))
    return times[chosen], states[chosen.repeat(count), np.arange(len(rows))]


def _disease_free_path(
    changes: Environment, limit: Analysis, points: Points, state: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """By time, setting and compartment: linearly implicit Euler steps under the average rates.

    It is rough, but only has to show when the infection does best.
    """
    system, count, free = limit.system, len(changes.shares), ~limit.system.infected
    states = np.repeat(state[None], len(times), axis=0)
    for i, step in enumerate(np.diff(times) if system.disease_free_flows else (), 1):
        poll(limit.cancelled)
        values = _at(changes, points, times[i] - step / 2).at(states[i - 1])
        drift, jacobian = (
            np.tensordot(a.reshape(-1, count, *a.shape[1:]), changes.shares, (1, 0))
            for a in system.disease_free(values, states[i - 1][:, free])[:2]
        )
        pace = np.maximum(1 / step, diagonal(jacobian).max(axis=1) / _GROWTH_A_STEP)
        move = solve(pace[:, None, None] * np.eye(free.sum()) - jacobian, drift[:, :, None])[:, :, 0]
        floor = np.where(system.signed[free], -np.inf, 0.0)
        states[i][:, free] = np.maximum(states[i - 1][:, free] + move.repeat(count, axis=0), floor)
    return states
