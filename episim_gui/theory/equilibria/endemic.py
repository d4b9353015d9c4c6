"""Finds equilibria with infection in them, stable or not, by Newton's method from many starts."""

from dataclasses import dataclass

import numpy as np

from episim_gui.theory.arrays import Poll, every, finite, largest, poll, solve
from episim_gui.theory.points import Points, generic_numbers

_MOST_STEPS = 60
_QUICK_STEPS, _QUICK_STEPS_IN_VAIN = 14, 20
_LEVELS = (0.1, 0.45, 0.01, 0.9, 1e-4, 0.25)  # The shares of the population that the first guesses infect.
ORDERLY_GUESSES = len(_LEVELS)
_TRACE, _FED_BY_OTHERS = (
    1e-30,
    1e6,
)  # A compartment that is all but empty gains far more than it loses if others feed it.
_FEEDING_ROUNDS = 3
_SLOPE_SAMPLES = 6
_CONSERVED = 1e-13  # A weighted total whose drift is this small at every sampled state is conserved.
_NEGLIGIBLE = 1e-14  # Of the total infection for an infected compartment, and of the population for another.
_MOST_FALL, _MOST_RISE = 100, 30  # The factors by which a step may change a compartment, which keeps it positive.
_REFILL = 1e10  # A compartment that is all but empty may rise at once to this many negligible amounts.
_BALANCED, _CONVERGED = 1e-9, 1e-8  # The drift against the turnover; the last step against the state.
_DIVERGED = 1e30  # Times the population.


@dataclass(frozen=True)
class Structure:
    """What holds in every state, at all the points. It depends on their values: a rate of 0 cuts a flow."""

    active: np.ndarray  # By flow of the system.
    dynamic: np.ndarray  # By compartment: false for a tally, such as of deaths, on which no rate depends.
    laws: np.ndarray  # Orthonormal rows, each the weights of a conserved total of the dynamic compartments.


def natural_scale(points: Points, sizes: np.ndarray) -> np.ndarray:
    """By point and compartment: the size of its population, from these sizes of the compartments.

    A reservoir, or a population that is empty, has no size of its own. It gets the level at which its losses
    would balance what the others feed it.
    """
    system, scale = points.system, points.scale(sizes)
    unsized = system.reservoirs | (np.abs(finite(sizes)) @ system.groups == 0)
    for _ in range(min(unsized.any(axis=0).sum(), _FEEDING_ROUNDS)):
        state = np.where(unsized, _TRACE, 1.0) * scale * generic_numbers(1, len(system.names))
        moved = system.balance.rates(points.at(state), len(points))[:, None, :] * system.balance.signs
        fed, lost = np.maximum(moved, 0).sum(axis=2), np.maximum(-moved, 0).sum(axis=2)
        level = np.nan_to_num(state * fed / lost, posinf=0.0) * (fed > _FED_BY_OTHERS * lost)
        scale = np.where(unsized & (level @ system.groups > 0), level @ system.groups, scale)
    return scale


def structure(points: Points, scale: np.ndarray) -> Structure:
    """Samples the flows at generic states. Conserved totals are the null space of the drifts that they give."""
    system, size = points.system, len(points.system.names)
    count = 2 * size + 6
    chosen = (generic_numbers(1, count)[0] * len(points)).astype(int)
    state = scale[chosen] * generic_numbers(count, size) ** 3
    values = points.take(chosen).at(state)
    rates = finite(system.balance.rates(values, count))
    slopes = system.balance.rates.slopes(
        points.take(chosen[:_SLOPE_SAMPLES]).at(state[:_SLOPE_SAMPLES]), _SLOPE_SAMPLES
    )
    sloping = np.asarray((np.abs(slopes) > 0).any(axis=0))
    dynamic = system.infected | sloping.any(axis=0)
    signs = system.balance.signs[dynamic]
    turnover = (np.abs(rates) @ np.abs(signs).T).max(axis=0)
    units = np.where(turnover > 0, turnover, 1.0)
    _, strengths, directions = np.linalg.svd(rates @ signs.T / units, full_matrices=False)
    laws = np.linalg.qr((directions[strengths < _CONSERVED] / units).T).Q.T
    return Structure((rates != 0).any(axis=0) | sloping.any(axis=1), dynamic, laws)


def guesses(points: Points, free: np.ndarray, scale: np.ndarray, count: int) -> np.ndarray:
    """By point, guess and compartment. The first few lead from light infection to heavy; the rest are scattered."""
    system = points.system
    levels = np.resize(_LEVELS, count)[:, None]
    scatter = 3 * generic_numbers(count, len(system.names)) ** 4  # From 2e-5 to 2.4.
    spread = np.where(np.arange(count)[:, None] < ORDERLY_GUESSES, 1.0, scatter)
    empty = system.infected | (free == 0)
    sharing = np.maximum(empty.astype(float) @ system.groups, 1)
    return spread * np.where(empty[:, None], (scale / sharing)[:, None] * levels, free[:, None] * (1 - levels))


def newton(
    points: Points,
    shape: Structure,
    state: np.ndarray,
    scale: np.ndarray,
    floor: np.ndarray,
    cancelled: Poll = None,
    *,
    quick: bool = False,
    enough: int | None = None,
) -> np.ndarray:
    """The equilibrium near each state, with the start's conserved totals; NaN where none was reached.

    Each compartment is measured in its own `scale`, so that units play no part.
    The equations of the infected are divided by the total infection (deflation), which removes the disease-free
    roots. A search is given up once infection falls below `floor` times the population. A `quick` one
    does not wait long for slow starts, least of all once some start has led to a root. It ends as soon as `enough`
    starts have.
    """
    dynamic = slice(None) if shape.dynamic.all() else shape.dynamic  # A slice copies nothing.
    infected, has_laws = points.system.infected[dynamic], len(shape.laws) > 0
    signed = points.system.signed[dynamic]
    result, left = np.full_like(state, np.nan), np.arange(len(state))
    state, scale = np.where(shape.dynamic, state, points.start), scale[:, dynamic]
    laws = np.linalg.qr(scale[:, :, None] * shape.laws.T).Q
    onto_laws = laws @ laws.transpose(0, 2, 1) * ~infected[:, None]
    for step in range(_MOST_STEPS):
        poll(cancelled)
        drift, jacobian, turnover = points.system.balance(points.at(state), state)
        x, residual = state[:, dynamic] / scale, drift[:, dynamic] / scale
        matrix = jacobian[:, dynamic][:, :, dynamic] * scale[:, None, :] / scale[:, :, None]
        total, rate = x @ infected, largest(matrix)
        imbalance = np.abs(residual) - _BALANCED * turnover[:, dynamic] / scale
        # The quotient rule, for the equations that are divided by the total infection.
        matrix = matrix - (residual * infected / total[:, None])[:, :, None] * infected
        if has_laws:  # A conserved total makes the Jacobian singular. A pull back to its starting value fills that gap.
            excess = np.einsum("pij,pj->pi", onto_laws, x - points.start[:, dynamic] / scale)
            matrix, residual = matrix - rate[:, None, None] * onto_laws, residual - rate[:, None] * excess
        move = -solve(matrix, residual[:, :, None])[:, :, 0]

        negligible = _NEGLIGIBLE * np.where(infected, total[:, None], 1.0)
        moved = np.minimum(np.maximum(x + move, x / _MOST_FALL), np.maximum(_MOST_RISE * x, _REFILL * negligible))
        if points.system.equations.variables:
            moved = np.where(signed, x + move, moved)
        balanced = imbalance <= rate[:, None] * negligible
        done = every((np.abs(move) <= _CONVERGED * np.abs(x) + negligible) & balanced)
        lost = ~((moved * infected).max(axis=1) > floor) | ~(largest(moved) < _DIVERGED)
        state[:, dynamic] = moved * scale
        if not (going := ~(done | lost)).all():
            state[:, dynamic] *= ~(done[:, None] & (np.where(signed, np.abs(x + move), x + move) < negligible))
            result[left[done & ~lost]] = state[done & ~lost]
            left, state, scale, floor, onto_laws = (a[going] for a in (left, state, scale, floor, onto_laws))
            points = points.take(going)
            if enough and every(~np.isnan(result)).sum() >= enough:
                break
        if not len(left) or (
            quick and step >= _QUICK_STEPS and (step >= _QUICK_STEPS_IN_VAIN or not np.isnan(result).all())
        ):
            break
    return result
