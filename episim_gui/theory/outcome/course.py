"""Follows the model far beyond the run, to see where an infection that invades ends.

LSODA integrates it with a purely relative tolerance, so that a deep trough of infection or a shrinking population
is followed as closely as a large one. Seasons and regimes are averaged, and delays replaced as in `theory.system`.
Periodic pulses and coloured noise are averaged too. A one-off pulse acts at its time.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from episim_gui.model.formulas.switching import landmarks
from episim_gui.theory.arrays import poll
from episim_gui.theory.changing.pulses import after_pulse, one_off_pulses
from episim_gui.theory.exponents.normal_law import normal_law
from episim_gui.theory.exponents.scalar_formula import log_factor
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.points import Points
from episim_gui.theory.system import pulse_rate

_TOLERANCE = 1e-5
_MOST_EVALUATIONS = 12_000  # Reached only by a model that keeps oscillating, which has then shown enough.
_LARGEST_CHANGE = 30.0  # The course ends once the hosts have grown or shrunk by so many factors of e.
_FLOOR = 1e-30  # The share of the hosts that is infected from outside in a period, so that no trough is bottomless.
_NO_CASES, _NOBODY = 1e-50, 1e-22  # Absolute tolerances, as shares of the starting population.
_NEAR_ZERO = 1e-9  # The same for a variable, which may pass through 0.
_MOST_LOST = 1 - 1e-9  # Of a population, in one event.
_SEED = 1e-6  # The share that is infected, if nobody is at the start.
_SAMPLES = 2001
_RUNS_OF_CHANGE, _FIRST_SEASONS, _MOST_STOPS = 10, 3, 100
Drift = Callable[[float, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Course:
    """At evenly spaced times, with a column for each population of hosts."""

    times: np.ndarray
    log_hosts: np.ndarray
    log_share: np.ndarray  # Of the hosts who are infected.
    last: np.ndarray  # The state at the end.
    gone: bool  # Whether it ended early, with the infection gone.


def course(
    invasion: Invasion, hosts: np.ndarray, period: float, horizon: float, noise: float, gone_below: float
) -> Course | None:
    """None if it cannot be followed. `hosts` has a row of compartments for each population.

    `period` is the length of an infection. Noise lowers a population's growth rate by half its variance,
    and `noise` scales that. The infection is gone once its share is below `gone_below` in every population.
    """
    infected, scale = invasion.points.system.infected, invasion.limit.scale[0]
    reached = infected.copy()
    reached[infected] = invasion.reached
    start = invasion.points.start[0]
    start = start if start[infected].any() else start + _SEED * scale * reached
    stops = _switching_times(invasion)
    drift = _average_drift(invasion, hosts, _FLOOR / period * reached, noise, max(stops, default=0.0))
    tolerances = scale * np.where(infected, _NO_CASES, np.where(invasion.points.system.signed, _NEAR_ZERO, _NOBODY))
    stops = sorted({*stops, *(time for time, _ in one_off_pulses(invasion.points) if time < horizon)})
    times, states, gone = [0.0], [start], False
    with warnings.catch_warnings(action="ignore"):
        for time, state in _steps(invasion.points, drift, start, [0.0, *stops, horizon], tolerances):
            poll(invasion.cancelled)
            times.append(time)
            states.append(state)
            gone = time > period and bool(((hosts & infected) @ state < gone_below * (hosts @ state)).all())
            if gone or not np.abs(np.log(hosts @ state / (hosts @ scale / hosts.sum(axis=1)))).max() < _LARGEST_CHANGE:
                break
    sizes, infection = np.array(states) @ hosts.T, np.array(states) @ (hosts & infected).T
    log_hosts, log_share = (
        np.log(np.maximum(sizes, _NOBODY * sizes.max(axis=0))),
        np.log(np.fmax(infection / sizes, _FLOOR)),
    )
    if times[-1] < period or not np.isfinite(log_hosts).all():
        return None
    even = np.linspace(0, times[-1], _SAMPLES)
    resampled = (np.column_stack([np.interp(even, times, y) for y in logs.T]) for logs in (log_hosts, log_share))
    return Course(even, next(resampled), next(resampled), states[-1], gone)


def _switching_times(invasion: Invasion) -> list[float]:
    """Rates that depend on t are followed as they are until the last of these, and then at their limit or mean.

    One campaign, or one low season, can end an infection that the later rates would have kept.
    """
    scenario, changes = invasion.scenario, invasion.environment
    if changes.kind == "settling":
        end = _RUNS_OF_CHANGE * scenario.run.t_end
    elif changes.kind == "seasonal" and changes.period is not None:
        end = _FIRST_SEASONS * float(changes.period[0])
    else:
        return []
    equations, values = invasion.points.system.equations, invasion.points.take(np.array(0)).values
    parameters = {key: float(values[key]) for key in equations.parameters}
    found = landmarks((flow.rate for flow in equations.flows), parameters, 0.0, end)
    return [*found.tolist(), end][:_MOST_STOPS]


def _steps(
    points: Points, drift: Drift, state: np.ndarray, stops: list[float], atol: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """The time and the state after each step. The state is NaN if the solver fails."""
    from scipy.integrate import LSODA  # Slow to import, and seldom needed.

    for begin, end in itertools.pairwise(stops):
        # Each stretch has a clock of its own, since the first steps after a switch can be far below rounding in t.
        solver = LSODA(
            lambda t, x, begin=begin: drift(begin + t, x), 0.0, state, end - begin, rtol=_TOLERANCE, atol=atol
        )
        while solver.status == "running":
            solver.step()
            state = solver.y * (np.nan if solver.status == "failed" else 1.0)
            yield begin + solver.t, state
            if solver.nfev > _MOST_EVALUATIONS:
                return
        for time, pulse in one_off_pulses(points):
            state = after_pulse(points, time, pulse, state) if time == end else state


def _average_drift(
    invasion: Invasion, hosts: np.ndarray, trickle: np.ndarray, noise: float, settled_from: float
) -> Drift:
    limit, shares, balance = invasion.limit, invasion.environment.shares, invasion.points.system.balance
    noise, motions = 0.0 if limit.noiseless.all() else noise, len(limit.system.equations.noises)
    points, offsets, weights = _coloured_nodes(invasion)
    correction = limit.system.whole.correction if noise else None

    def drift(time: float, state: np.ndarray) -> np.ndarray:
        sizes = hosts @ state
        values = points.at(state if offsets is None else state + offsets) | ({"t": time} if time < settled_from else {})
        rates = np.nan_to_num(weights @ balance.rates(values, len(weights)))
        change = balance.signs @ rates + trickle * (sizes @ hosts)
        if noise:
            variances = shares @ np.nan_to_num((limit.noise_at(state)[:, :motions] @ hosts.T / sizes) ** 2).sum(axis=1)
            change -= noise / 2 * (variances @ hosts) * state
        if correction is not None:
            change += shares @ np.nan_to_num(correction(limit.anchored.at(state), len(shares))[:, : len(state)])
        for frequency, amounts in _events(limit.anchored, state):  # They take more from the logarithm than their mean.
            moved = np.maximum(np.nan_to_num(amounts @ hosts.T / sizes), -_MOST_LOST)
            change += (shares * frequency @ (log_factor(moved) - moved) @ hosts) * state
        return change

    return drift


def _events(points: Points, state: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each jump and pulse, by setting: (how often it happens, what it adds to each state)."""
    if points.system.equations.jumps:
        rates, changes = points.jumps(state)
        yield from zip(rates.T, changes.transpose(1, 0, 2), strict=True)
    for pulse in points.system.equations.pulses:
        yield points.values[pulse_rate(pulse)], points.pulse_change(pulse, state)


def _coloured_nodes(invasion: Invasion) -> tuple[Points, np.ndarray | None, np.ndarray]:
    """Each setting at the nodes of the coloured noise's law: (the points, the offsets of the state, the weights)."""
    limit, changes = invasion.limit, invasion.environment
    moving = np.asarray(limit.shaken.any(axis=0)) & limit.system.signed
    law = normal_law(limit.anchored, limit.free.state, moving, changes) if moving.any() else None
    if law is None or np.isnan(law.root).any():
        return limit.points, None, changes.shares
    offsets, weights = law.nodes()
    return limit.points.repeated(len(weights)), np.concatenate(offsets), np.outer(changes.shares, weights).ravel()
