"""Cuts one period of seasonal rates into stretches, none of which holds a jump or a corner.

So a vaccination pulse of half a day in a year has stretches of its own, and counts in full.
"""

import numpy as np

from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import Expr, walk
from episim_gui.model.formulas.functions import has_corner
from episim_gui.theory.arrays import boundary
from episim_gui.theory.points import Points

_FEWEST_PAIRS, _MOST_PAIRS = 64, 1024  # Of stretches, in a cycle of the fastest season; in the period.
_REFERENCE_PAIRS = 4096
# Between pulses, for so many points or more. One infected compartment, or several. The usual models of one need no more
# than one stretch, as their growth rate is linear in a population whose mean in each stretch is exact.
MANY_POINTS, _PAIRS_ON_A_MAP = 32, (2, 4)
_RESOLVED = 5e-4  # How far the mean of a function of time may be from that on the reference grid.


def stretches(points: Points, timed: list[Expr], start: np.ndarray, period: np.ndarray, cycles: int) -> np.ndarray:
    """By point, their edges as shares of the period, from 0 to 1.

    They come in pairs of equal length, so that taking each pair as one shows the error. Where a point has fewer
    corners than another, some have no length.
    """
    if not timed:  # Only pulses mark the period.
        pairs = _FEWEST_PAIRS if len(points) < MANY_POINTS else _PAIRS_ON_A_MAP[int(points.system.infected.sum() > 1)]
        return _edges(np.zeros((len(points), 0)), pairs * cycles)
    known = {"t", *points.system.equations.parameters}
    clocks = [node for node in walk(timed) if "t" in node.names and node.names <= known]
    corners = [_corners(points, node, start, period, cycles) for node in clocks if has_corner(node)]
    breaks = np.concatenate([np.zeros((len(points), 0)), *corners], axis=1)
    pairs = _MOST_PAIRS if has_hidden_corners(points, timed) else _FEWEST_PAIRS * cycles
    probes, program = np.unique([0, len(points) - 1]), Program(clocks)

    def means(count: int) -> np.ndarray:
        edges = _edges(breaks[probes], count).T
        times = start[probes] + period[probes] * (edges[1:] + edges[:-1]) / 2
        sizes = np.abs(program.array({**points.take(probes).values, "t": times}, times.shape))
        return np.asarray((sizes * np.diff(edges, axis=0)).sum(axis=1))

    reference = means(_REFERENCE_PAIRS)
    while pairs < _MOST_PAIRS and (np.abs(means(pairs) - reference) > _RESOLVED * reference).any():
        pairs *= 2
    return _edges(breaks, pairs)


def has_hidden_corners(points: Points, timed: list[Expr]) -> bool:
    """Whether the time of some jump or corner depends on the compartments, so that it cannot be found beforehand."""
    compartments = set(points.system.names)
    return any(has_corner(node) and "t" in node.names and node.names & compartments for node in walk(timed))


def _edges(breaks: np.ndarray, pairs: int) -> np.ndarray:
    even = np.broadcast_to(np.linspace(0, 1, pairs + 1), (len(breaks), pairs + 1))
    doubled = np.sort(np.concatenate([even, breaks], axis=1)).repeat(2, axis=1)
    return (doubled[:, 1:] + doubled[:, :-1]) / 2


def _corners(points: Points, node: Expr, start: np.ndarray, period: np.ndarray, cycles: int) -> np.ndarray:
    """Where the function changes its branch. A short pulse lies about a turning point, so those are found first."""
    margin = node.args[0] - node.args[1] if len(node.args) > 1 else node.args[0]
    samples = _edges(np.zeros((len(points), 0)), _FEWEST_PAIRS * cycles)
    turns = _sign_changes(points, derivative(margin, "t"), start, period, samples)
    return _sign_changes(points, margin, start, period, np.sort(np.concatenate([samples, turns], axis=1)))


def _sign_changes(points: Points, formula: Expr, start: np.ndarray, period: np.ndarray, at: np.ndarray) -> np.ndarray:
    """By point, as shares of the period, filled up with zeros. `at` holds the shares that bracket them."""
    program = Program([formula])

    def positive(rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        values = {**points.take(rows).values, "t": start[rows] + period[rows] * shares}
        return np.asarray(program.array(values, shares.shape)[0] >= 0)

    signs = positive(np.arange(len(points)), at.T).T
    changes = signs[:, 1:] != signs[:, :-1]
    rows, columns = np.nonzero(changes)
    found = np.zeros((len(points), changes.sum(axis=1).max()))
    if len(rows):
        found[rows, changes.cumsum(axis=1)[changes] - 1] = boundary(
            lambda shares: positive(rows, shares) != signs[rows, columns], at[rows, columns], at[rows, columns + 1]
        )
    return found
