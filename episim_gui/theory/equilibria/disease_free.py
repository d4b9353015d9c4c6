"""The state that a population settles in when nobody is infected."""

import functools
from dataclasses import dataclass

import numpy as np

from episim_gui.theory.arrays import Poll, abscissa, diagonal, every, finite, largest, poll, solve
from episim_gui.theory.points import Points
from episim_gui.theory.system import FlowSystem

_MOST_STEPS = 400
_SWOLLEN, _UNBOUNDED = 10, 1e20  # Times the starting population.
_BALANCED = 4e-15  # A drift below this share of the turnover is rounding.
_VANISHED = 1e-15  # A compartment below this share of its own peak is empty.
_REPELS = 1e-7  # An eigenvalue above this share of the Jacobian's size makes a state unstable.
_FIRST_STEP = 10  # In units of the fastest time scale.
_GROWTH_A_STEP = 0.7  # At 1 or more, an implicit step would run against the flow of a growing compartment.
_DRIFT_MISFIT, _TURNOVER_MISFIT = 0.3, 0.01  # How far a step's new drift may be from its linear forecast.
_LONGER, _SHORTER = 30, 1 / 8  # What an accepted and a rejected step do to the next.
_FAST_CONVERGENCE = 200  # The factor by which moves shrink once the steps are as good as Newton's.
_MOST_REMEMBERED = 1000  # Points at once. A map's would take too much memory, and are not asked for again.


@dataclass(frozen=True)
class DiseaseFree:
    state: np.ndarray  # By point, then compartment; NaN at a point whose population never settles.
    unbounded: np.ndarray  # The entries that grow without end; `state` has a huge number for them.

    @property
    def limit(self) -> np.ndarray:
        return np.where(self.unbounded, np.copysign(np.inf, self.state), self.state)


def disease_free(points: Points, *, immunity: bool = True, cancelled: Poll = None) -> DiseaseFree:
    """The state reached from the start, once the infected are made susceptible again.

    Without `immunity` everyone else is too. That matters only in a closed population.
    """
    return settled(points, without_infection(points, immunity=immunity), cancelled)


def settled(points: Points, state: np.ndarray, cancelled: Poll = None) -> DiseaseFree:
    """Where this state, with no infection in it, leads."""
    used = [points.values.get(key, 0) for key in points.system.disease_free.rates.names]
    asked = np.empty((len(state), state.shape[1] + len(used)))
    asked[:, : state.shape[1]] = state
    for column, value in enumerate(used, state.shape[1]):
        asked[:, column] = value
    if len(state) > 1:  # Neighbours often ask the same, as a point's settings do.
        is_new = np.append(True, (asked[1:] != asked[:-1]).any(axis=1))
        if not is_new.all():
            distinct, rows = settled(points.take(np.flatnonzero(is_new)), state[is_new], cancelled), is_new.cumsum() - 1
            return DiseaseFree(distinct.state[rows], distinct.unbounded[rows])
    result, unbounded = np.zeros_like(state), np.zeros(state.shape, bool)
    if points.system.uninfected:
        free = ~points.system.infected
        known = _known_answer(points.system, asked.tobytes()) if len(state) <= _MOST_REMEMBERED else []
        if not known:
            known.append(_relax(points, state[:, free], points.scale(state)[:, free], cancelled))
        result[:, free], unbounded[:, free] = known[0]
    return DiseaseFree(result, unbounded)


@functools.lru_cache(maxsize=8)  # Most sliders change nothing for a population without infection.
def _known_answer(system: FlowSystem, asked: bytes) -> list[tuple[np.ndarray, np.ndarray]]:
    """Empty until a caller fills it. `asked` holds the state, and the values that the rates without infection use."""
    return []


def without_infection(points: Points, *, immunity: bool = True) -> np.ndarray:
    """The start, with the infected back where they came from, in proportion to the sizes of those compartments."""
    system = points.system
    moved = system.infected if immunity else system.infected | system.origins.any(axis=0)
    origins, start = system.origins.astype(float), points.start
    weights = start + 1e-100  # Origins that are all empty share equally.
    totals = weights @ origins
    shares = np.divide(start, totals, out=np.zeros_like(totals), where=moved & (totals > 0))
    return start * ~moved + weights * (shares @ origins.T)


def _relax(points: Points, state: np.ndarray, scale: np.ndarray, cancelled: Poll) -> tuple[np.ndarray, np.ndarray]:
    """Pseudo-transient continuation: linearly implicit Euler steps that lengthen until they are Newton's.

    Unlike Newton's method alone, this keeps conserved totals and ends in the state that the start leads to.
    Gives (the uninfected compartments, which of them grow without bound). Points drop out as they finish.
    """
    system = points.system

    def balance(some: Points, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return system.disease_free({**some.values, **dict(zip(system.uninfected, x.T, strict=True))}, x)

    result, unbounded, left = np.full_like(state, np.nan), np.zeros(state.shape, bool), np.arange(len(state))
    drift, jacobian, turnover = balance(points, state)
    step = _FIRST_STEP / np.where(largest(jacobian) > 0, largest(jacobian), 1.0)
    peak, last_move, signed, first = np.abs(state), np.zeros(len(state)), system.signed[~system.infected], state
    for _ in range(_MOST_STEPS):
        huge = np.abs(state) > _UNBOUNDED * np.maximum(scale, 1)
        done = every((np.abs(drift) <= _BALANCED * turnover) | huge)
        if done.any():
            repels = abscissa(jacobian[done]) > _REPELS * largest(jacobian[done])
            if signed.any():
                repels |= _keeps_swinging(jacobian[done], (state[done] - first[left[done]]) * signed)
            empty = every(state[done] == 0)  # An empty population stays empty, however unstable that is.
            reached = huge[done].any(axis=1) | empty | ~repels
            result[left[done]], unbounded[left[done]] = np.where(reached[:, None], state[done], np.nan), huge[done]
            if done.all():
                break
            kept = (a[~done] for a in (left, state, scale, drift, jacobian, turnover, step, peak, last_move))
            left, state, scale, drift, jacobian, turnover, step, peak, last_move = kept
            points = points.take(~done)
        poll(cancelled)

        growth = diagonal(jacobian).max(axis=1)
        swelling = (np.abs(state) > _SWOLLEN * scale).any(axis=1)
        if swelling.any():  # Growth that several share is off the diagonal.
            growth[swelling] = np.fmax(growth[swelling], abscissa(jacobian[swelling]))
        step = np.where(growth * step > _GROWTH_A_STEP, _GROWTH_A_STEP / growth, step)
        move = solve(np.eye(state.shape[1]) / step[:, None, None] - jacobian, drift[:, :, None])[:, :, 0]
        trial = np.where(np.abs(state + move) < _VANISHED * peak, 0.0, state + move)
        new_drift, new_jacobian, new_turnover = balance(points, trial)
        allowed = _DRIFT_MISFIT * np.abs(drift) + _TURNOVER_MISFIT * (turnover + new_turnover)
        foreseen = np.abs(new_drift - move / step[:, None]) <= allowed
        accepted = every((foreseen | (trial == 0)) & ((trial >= 0) | signed))

        state = np.where(accepted[:, None], trial, state)
        drift = np.where(accepted[:, None], new_drift, drift)
        turnover = np.where(accepted[:, None], new_turnover, turnover)
        jacobian = np.where(accepted[:, None, None], new_jacobian, jacobian)
        peak, moved = np.maximum(peak, np.abs(state)), largest(move / scale)
        # Once it converges fast, a longer step would only add rounding to the conserved totals.
        converging = moved < last_move / _FAST_CONVERGENCE
        step = step * np.where(accepted, np.where(converging, 1, _LONGER), _SHORTER)
        last_move = np.where(accepted, moved, last_move)
    return result, unbounded


def _keeps_swinging(jacobian: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """Whether variables circle this state, as those of an oscillator do. Implicit steps spiral in even so."""
    roots = np.linalg.eigvals(finite(jacobian))
    return np.asarray((np.abs(roots.real) < _REPELS * np.abs(roots.imag)).any(axis=1) & moved.any(axis=1))
