"""The exponent of one compartment under changing rates, as an average over regimes or over a period.

Method: the logarithm of one compartment gains a − Σₖ bₖ²/2 in each unit of time, whatever its size. So the exponent
is the time average of that rate: over the regimes' stationary law, or over a period by the midpoint rule.
Assumes: one compartment, and no delays.
Error: rounding for regimes. For seasons, the change when only every other setting is used.
With pulses, the caller finds the error from a second look with half the settings.
Source: Gray, Greenhalgh, Mao and Pan (2012) for regimes; Bacaër and Guernaoui (2006) for seasons.
"""

import numpy as np

from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.method import Block, Method, exact
from episim_gui.theory.exponents.scalar_formula import log_factor, scalar_exponent
from episim_gui.theory.linear.system import Linear


def _is_scalar(block: Block) -> bool:
    return block.linear.size == 1 and not block.delayed


def _over_regimes(block: Block) -> tuple[np.ndarray, np.ndarray]:
    return exact(block.by_point(scalar_exponent(block.linear)) @ block.shares)


def over_time(changes: Environment, rates: np.ndarray, linear: Linear) -> np.ndarray:
    """By point: the mean of one compartment's growth rates by setting, with what its pulses add."""
    if linear.pulse is None or changes.period is None:
        return changes.mean(rates)
    by_regime = log_factor(linear.pulse[:, 0, 0]).reshape(len(changes), changes.regimes, -1).sum(axis=2)
    return np.asarray(changes.mean(rates) + by_regime @ changes.regime_shares / changes.period)


def _over_seasons(block: Block) -> tuple[np.ndarray, np.ndarray]:
    assert block.changes is not None
    if block.pulsed:
        return exact(over_time(block.changes, scalar_exponent(block.linear), block.linear))
    parts = block.by_point(scalar_exponent(block.linear)) * block.changes.weights
    fine, coarse = parts.sum(axis=1), 2 * parts[:, ::2].sum(axis=1)
    return fine, np.abs(fine - coarse)


REGIME_AVERAGE = Method(
    name="Exact: the regimes' exponents, weighted by the time spent in each",
    suits=lambda block: not block.constant and not block.seasonal and _is_scalar(block),
    exponent=_over_regimes,
)
SEASON_AVERAGE = Method(
    name="The growth rate, with any noise and pulses, averaged over one period",
    suits=lambda block: block.seasonal and _is_scalar(block),
    exponent=_over_seasons,
)
