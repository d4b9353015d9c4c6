"""R₀ where the rates or the population keep changing.

It is the factor by which new infections must be divided for a rare infection, without noise, neither to grow nor to
shrink (Bacaër and Guernaoui, 2006; Wang and Zhao, 2008; Bacaër and Khaladi, 2013). At constant rates that is the
usual R₀. For one compartment with no delay, it is the mean rate of infecting over the mean rate of leaving.
"""

from collections.abc import Callable

import numpy as np

from episim_gui.theory.arrays import diagonal
from episim_gui.theory.environment import Environment
from episim_gui.theory.linear.linearise import from_coefficients, limiting_slopes
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points
from episim_gui.theory.reproduction import generation_matrices, reproduction_number
from episim_gui.theory.system import lag_shift

# (value, error) of the exponent at some of the points, given as indices, with these divisors.
Exponent = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_MOST_ROUNDS = 30
_LONGEST_STEP, _CONVERGED = 2.0, 1e-6  # In the logarithm of R₀.
_WITHIN_ERROR = 0.2  # A step below this share of what the exponent's error allows is the last.


def divided(points: Points, state: np.ndarray, divisor: np.ndarray) -> Linear:
    """The infection without noise, linearised in this state, with new infections divided by point."""
    system, subsystem = points.system, points.system.invasion
    slopes, size = limiting_slopes(points, subsystem.drift, state), len(subsystem.compartments)
    gains = np.zeros_like(slopes[:, :size])
    gains[..., :size] = generation_matrices(points.with_sudden_pulses(), state)[0]
    if subsystem.lags:  # Whatever a lagged case adds is new infection, if any is. The rest comes from today's.
        now = points.with_values({lag_shift(lag): 0.0 for lag in system.equations.lags})
        unshifted, infects = limiting_slopes(now, subsystem.drift, state), gains > 0
        for axis, lag in enumerate(subsystem.lags, size):
            column = subsystem.compartments.index(lag.state)
            gains[..., axis] = np.maximum(slopes[:, :size, axis], 0) * infects[..., column]
            gains[..., column] = np.maximum(gains[..., column] - np.maximum(unshifted[:, :size, axis], 0), 0)
    removed = gains * (1 - 1 / divisor)[:, None, None]
    if any(flow.name in system.stand_ins for flow in system.infections):
        removed = removed * np.nan  # New infections that are counted as they leave a delay are not among these rates.
    rows = [*range(size), *(subsystem.compartments.index(delay.source) for delay in subsystem.delays)]
    return from_coefficients(points, subsystem, state, slopes - removed[:, rows], None)


def of_mean_rates(changes: Environment, points: Points, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By point: R₀ of the average rates, and the rate at which its longest-lasting cases end."""
    gains, losses = map(changes.mean, generation_matrices(points, state))
    return reproduction_number(gains, losses), np.where(diagonal(losses) > 0, diagonal(losses), np.inf).min(axis=1)


def critical_divisor(exponent: Exponent, guess: np.ndarray, pace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(R₀, its error) by the secant method in ln R₀, of which the exponent is a convex, falling function.

    `pace` is roughly its slope. A guess of 0 or infinity is the answer too.
    """
    found, error = guess.copy(), np.zeros(len(guess))
    left = np.flatnonzero((guess > 0) & np.isfinite(guess))
    x, slope = np.log(guess[left]), pace[left]
    last_x, last_value = x * np.nan, x * np.nan
    found[left] = np.nan
    for _ in range(_MOST_ROUNDS):
        if not len(left):
            break
        value, spread = exponent(left, np.exp(x))
        secant = (last_value - value) / (x - last_x)
        measured = (secant > 0) & np.isfinite(secant)
        slope = np.where(measured, secant, slope)
        step = np.clip(value / slope, -_LONGEST_STEP, _LONGEST_STEP)
        done = np.abs(step) < _CONVERGED + measured * _WITHIN_ERROR * spread / slope
        found[left[done]], error[left[done]] = np.exp(x + step)[done], (np.exp(x) * spread / slope)[done]
        left, x, last_x, last_value, slope = (a[~done & ~np.isnan(step)] for a in (left, x + step, x, value, slope))
    return found, error
