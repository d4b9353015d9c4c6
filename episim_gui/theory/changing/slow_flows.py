"""Finds the flows that are far too slow to matter, which the verdict leaves out.

In the limit t → ∞ any waning or any birth rate decides the outcome, however many million years it needs.
"""

import itertools

import numpy as np

from episim_gui.theory.analysis import Analysis
from episim_gui.theory.points import Points, generic_numbers

_SLOW_FOR_THE_RUN, _SLOW_FOR_A_CASE = 1e-4, 1e-6  # The share of a population that a negligible flow moves in each.
_COMPARABLE = 100  # The ratio of two paces, below which the flows may balance each other, as births and deaths do.


def negligible_flows(points: Points, horizon: float) -> frozenset[int]:
    """For the settings of one point: places among the system's flows, of imports and flows among the uninfected."""
    system = points.system
    constant = np.array(["t" not in flow.rate.names for flow in system.flows], bool)
    slow = _slow_among_the_uninfected(points, points.scale(points.start), horizon, constant)
    if slow.any():  # Crowding is slow only until the population has grown.
        slow = _slow_among_the_uninfected(points, Analysis(points).scale, horizon, slow & ~_driven_by_others(points))
    if system.imports:
        slow |= constant & _rare_imports(points, horizon)
    return frozenset(np.flatnonzero(slow).tolist())


def _slow_among_the_uninfected(points: Points, scale: np.ndarray, horizon: float, allowed: np.ndarray) -> np.ndarray:
    """By flow, of those `allowed`, in populations of this `scale`."""
    system = points.system
    signs, state = system.balance.signs, scale * generic_numbers(1, len(system.names))
    moved = np.abs(system.balance.rates(points.at(state), len(points))[:, None, :] * signs)
    paces = (moved / scale[:, :, None]).max(axis=(0, 1))
    leaving = ((moved * (signs < 0)).sum(axis=2) / state)[:, system.infected]
    among = ~signs[system.infected].any(axis=0) & system.infected.any() & (paces > 0)
    among &= ~signs[system.signed].any(axis=0)  # A variable has no size to measure its drift against.
    slow = among & allowed & (paces * horizon < _SLOW_FOR_THE_RUN)
    slow &= paces < _SLOW_FOR_A_CASE * leaving.min(initial=np.inf)
    while (near := slow & (paces * _COMPARABLE > paces[among & ~slow].min(initial=np.inf))).any():
        slow &= ~near
    return np.asarray(slow)


def _driven_by_others(points: Points) -> np.ndarray:
    """By flow: whether it depends on another population's infection, such as virus, which may grow to any size."""
    system = points.system
    own = system.balance.signs.T.astype(bool) @ system.groups
    others = (itertools.compress(system.names, system.infected & ~row) for row in own)
    return np.array([not f.rate.names.isdisjoint(names) for f, names in zip(system.flows, others, strict=True)])


def _rare_imports(points: Points, horizon: float) -> np.ndarray:
    """By flow: whether it only imports cases, and adds next to nothing to those at the start."""
    system = points.system
    state = points.scale(points.start) * generic_numbers(1, len(system.names))
    whole, arriving = (
        np.abs(system.balance.rates(points.at(x), len(points))).max(axis=0) for x in (state, state * ~system.infected)
    )
    few = (arriving > 0) & (arriving * horizon < _SLOW_FOR_THE_RUN * points.start[0] @ system.infected)
    return np.asarray(few & (whole <= 2 * arriving) & [flow in system.entries for flow in system.flows])
