"""What the environment does to whole individuals: kicks of white noise, jumps and pulses, and moving variables.

White noise is a Markov chain approximation (Kushner and Dupuis). Each Brownian motion takes steps of ±δ, at the
random times of a Poisson process with rate 1/δ², and each of its terms then moves size·δ individuals. So the noise
adds nothing to the mean and size² to the variance in a unit of time, as in Itô's equation, and no rate is ever
negative. δ is the nearest to the path's GRAIN at which the largest term moves a whole number, and at least one.
"""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.individuals.draws import normal, uniform
from episim_gui.engine.native.individuals.rates import held, move, room
from episim_gui.engine.native.individuals.records import OVERDRAWN
from episim_gui.engine.native.records import NO_ROW, TARGET

_ROUNDING = 1e-9  # Taking everybody may come to this share more than is there.


@inlined
def kick(
    ends: np.ndarray, sizes: np.ndarray, step: float, counts: np.ndarray, free: np.ndarray, record: np.ndarray, key: int
) -> None:
    """Moves sizes·step individuals, forwards or backwards by the toss of a coin. `free` is working space.

    No more move than could move either way. So the mean stays 0, and an empty compartment is left empty.
    """
    for row in range(len(counts)):
        free[row] = counts[row]
    direction = 1.0 if uniform(record, key) < 0.5 else -1.0
    for term in range(len(sizes)):
        moved = min(np.floor(abs(sizes[term]) * step + uniform(record, key)), room(ends[term], free))
        for end in range(TARGET + 1):
            if ends[term, end] > NO_ROW:
                free[ends[term, end]] -= moved
        move(ends[term], counts, direction * math.copysign(moved, sizes[term]))


@helper
def change(
    ends: np.ndarray,
    amounts: np.ndarray,
    scale: float,
    compartments: int,
    event: int,
    counts: np.ndarray,
    record: np.ndarray,
    key: int,
) -> None:
    """A jump or a pulse. One that would take more than is there is shrunk as a whole, and marks the path.

    The running sum of the amounts is rounded up or down by one random number (systematic sampling). So each is
    right on average, and amounts that add up to 0 still do.
    """
    share = 1.0
    for index in range(len(amounts)):
        row, taken = ends[index, TARGET], -amounts[index] * scale
        if row < compartments and taken > counts[row]:
            share = min(share, counts[row] / taken)
            if not record[OVERDRAWN] and taken > counts[row] * (1 + _ROUNDING):
                record[OVERDRAWN] = 1 + row + compartments * event
    remainder = uniform(record, key)
    for index in range(len(amounts)):
        row, amount = ends[index, TARGET], amounts[index] * scale * share
        if row < compartments:
            remainder += amount
            amount = max(np.floor(remainder), -held(row, counts))
            remainder -= amount
        counts[row] += amount


@helper
def move_variables(
    ends: np.ndarray,
    starts: np.ndarray,
    amounts: np.ndarray,
    h: float,
    scale: float,
    counts: np.ndarray,
    record: np.ndarray,
    key: int,
) -> None:
    """A step of length h by local linearisation (Ozaki), which is exact for an Ornstein–Uhlenbeck process.

    The first group of formulas holds the variables' drifts, and the second each drift's slope in its own variable.
    Each later group holds what one Brownian motion does to each variable.
    """
    for index in range(starts[1] - starts[0]):
        drift, slope = starts[0] + index, amounts[starts[1] + index]
        counts[ends[drift, TARGET]] += scale * amounts[drift] * _grown(slope, h)
    for group in range(2, len(starts) - 1):
        z = normal(record, key)
        for index in range(starts[1] - starts[0]):
            term, slope = starts[group] + index, amounts[starts[1] + index]
            counts[ends[term, TARGET]] += scale * amounts[term] * math.sqrt(_grown(2 * slope, h)) * z


@inlined
def _grown(rate: float, h: float) -> float:
    """The integral of exp(rate·s) from 0 to h. An infinite slope, as a root has at 0, is left out."""
    return math.expm1(rate * h) / rate if 0 < abs(rate) < math.inf else h
