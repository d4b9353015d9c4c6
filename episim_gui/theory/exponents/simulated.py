"""The exponent by simulation, where no other method applies.

Method: `simulation.simulator` follows many paths of the linear system, and averages the growth of their logarithms.
Assumes: constant rates, or regimes that switch as a Markov chain. Delays are first unrolled into extra variables.
It steps aside if the rates are so far apart that no run of practical length would settle.
Error: a standard error, widened for the bias of the step and for any trend that is left in the run.
Source: Talay (1991), Approximation of upper Lyapunov exponents of bilinear stochastic differential systems.
"""

import math

import numpy as np

from episim_gui.theory.arrays import Poll, abscissa, balancing
from episim_gui.theory.exponents.delays import delayed_variance, history_error, unrolled
from episim_gui.theory.exponents.method import Block
from episim_gui.theory.exponents.simulation.regimes import Regimes
from episim_gui.theory.exponents.simulation.simulator import simulate
from episim_gui.theory.linear.system import Linear


def simulated_exponents(block: Block, effort: float, cancelled: Poll) -> tuple[np.ndarray, np.ndarray]:
    """(value, error) by point."""
    generator = None if block.changes is None else block.changes.generator
    if generator is None:
        generator = np.zeros((1, 1))  # Constant rates are one regime that is never left.
    value, error = np.full(len(block), np.nan), np.zeros(len(block))
    for i, rows in enumerate(block.by_point(np.arange(len(block.linear)))):
        linear = block.linear.take(rows)
        if ordinary := unrolled(linear):
            variance = delayed_variance(linear) if linear.delays_noise.any() or linear.pasts else None
            value[i], error[i] = simulated_exponent(ordinary, generator, block.shares, effort, cancelled, variance)
            error[i] += history_error(linear, value[i] - block.shares @ abscissa(ordinary.drift))
    return value, error


def simulated_exponent(
    linear: Linear,
    generator: np.ndarray,
    shares: np.ndarray,
    effort: float = 1.0,
    cancelled: Poll = None,
    variance: float | None = None,
) -> tuple[float, float]:
    """(exponent, error) of a system without delays that has one entry for each regime.

    The average of the regimes' leading eigenvalues is known exactly, so they are taken out and only the rest is
    simulated. The units are balanced, so that the sizes of the entries show the true time scales. `variance`
    is the noise's in unit time, where those entries would overstate it.
    """
    leading = abscissa(linear.drift)
    units = balancing(np.abs(linear.drift).max(axis=0)[None], (linear.noise**2).sum(axis=1).max(axis=0)[None])
    rest = Linear(linear.drift * units - leading[:, None, None] * np.eye(linear.size), linear.noise * units)
    if not np.isfinite(rest.drift).all() or not np.isfinite(rest.noise).all():
        return math.nan, 0.0
    if variance is None:
        variance = float((np.linalg.norm(rest.noise, 2, axis=(2, 3)) ** 2).sum(axis=1).max())
    (value,), (error,) = simulate(Regimes(rest, generator, shares, variance), effort, cancelled)
    return float(shares @ leading + value), float(error)
