"""The cycle that a population without the disease settles on at constant rates, as a prey and its predator may.

The population is followed until it passes through the same state twice. One turn is then cut into settings, and a rare
infection meets them as it would meet seasons.
"""

import numpy as np

from episim_gui.theory.analysis import Analysis
from episim_gui.theory.arrays import Poll, largest, poll
from episim_gui.theory.changing.motion import delays_among, felt
from episim_gui.theory.environment import Environment
from episim_gui.theory.equilibria.disease_free import DiseaseFree, without_infection
from episim_gui.theory.points import Points

_TOLERANCE = 1e-9  # Of each step, relative.
_NOBODY = 1e-60  # The absolute tolerance, as a share of the population.
_CLOSED = 1e-6  # How near two turns must end, as a share of each compartment's range over the turn.
_MOST_EVALUATIONS = 40_000
_MOST_PEAKS = 8  # In one turn.
_SETTINGS = 512
_SWINGS = 1e-6  # The least range of a cycle, relative to its level.


class OnCycle(Analysis):
    """With a setting for each part of one turn, in the state that the population is then in."""

    def __init__(self, point: Points, period: float, states: np.ndarray, cancelled: Poll) -> None:
        super().__init__(point.repeated(len(states)), cancelled)
        self.free = self.naive = DiseaseFree(states, np.zeros(states.shape, bool))
        shares = np.full(len(states), 1 / len(states))
        self.environment = Environment("seasonal", self.points, shares, period=np.array([period]))


def cycle(point: Points, cancelled: Poll) -> OnCycle | None:
    """For one point; None if the population does not come to repeat itself, or has delays or lags."""
    from scipy.integrate import LSODA, OdeSolution  # Slow to import, and seldom needed.
    from scipy.optimize import brentq

    system, kept = point.system, felt(point.system)
    start, free = without_infection(point)[0], ~point.system.infected
    if not kept.any() or delays_among(system, kept) or (system.looked_back_on & kept).any():
        return None
    values, signs = point.take(np.array(0)).at(start), system.disease_free.signs[kept[free]]
    names = np.array(system.names)[kept].tolist()

    def slope(_time: float, x: np.ndarray) -> np.ndarray:
        return signs @ system.disease_free.rates(values | dict(zip(names, x, strict=True)), 1)[0]

    scale = point.scale(start[None])[0, kept]
    smallest = np.where(system.signed[kept], _TOLERANCE, _NOBODY)  # A variable may pass through 0.
    solver = LSODA(slope, 0.0, start[kept], 1e300, rtol=_TOLERANCE, atol=smallest * scale, first_step=_TOLERANCE)
    times, pieces, states, rising = [0.0], [], [start[kept]], slope(0, start[kept]) > 0
    peaks: list[list[tuple[int, float, np.ndarray]]] = [[] for _ in names]  # By compartment: step, time and state.
    while solver.status == "running" and solver.nfev < _MOST_EVALUATIONS:
        poll(cancelled)
        if solver.step() or not np.isfinite(solver.y).all():
            return None
        piece = solver.dense_output()
        times.append(solver.t)
        pieces.append(piece)
        states.append(solver.y.copy())
        was_rising, rising = rising, slope(0, solver.y) > 0
        for i in np.flatnonzero(was_rising & ~rising):
            if slope(0, piece(piece.t_min))[i] <= 0:  # Rounding, in a compartment that is all but still.
                continue
            time = brentq(lambda t, i=i, piece=piece: slope(0, piece(t))[i], piece.t_min, piece.t_max)
            for step, earlier, state in peaks[i][: -_MOST_PEAKS - 1 : -1]:
                ranges = np.ptp(states[step:], axis=0)
                closed = np.abs(piece(time) - state) <= _CLOSED * np.maximum(ranges, _SWINGS * scale)
                if closed.all() and largest((ranges / scale)[None])[0] > _SWINGS:
                    turn = np.repeat(start[None], _SETTINGS, axis=0)
                    middles = earlier + (time - earlier) * (np.arange(_SETTINGS) + 0.5) / _SETTINGS
                    turn[:, kept] = OdeSolution(times, pieces)(middles).T
                    return OnCycle(point, time - earlier, turn, cancelled)
            peaks[i].append((len(pieces), time, piece(time)))
    return None
