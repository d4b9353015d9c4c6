"""The exponent as the growth rate less half the noise variance.

Method: by Itô's formula, dx = a x dt + Σₖ bₖ x dWₖ grows at the rate a − Σₖ bₖ²/2. Noise that multiplies several
compartments by one factor commutes with their drift, so the same holds with the leading eigenvalue for a.
Compensated jumps by a share h, at the rate ν, add ν(ln(1 + h) − h).
Assumes: constant rates, no delays, and noise of that kind, as it always is for one compartment.
Error: rounding.
Source: geometric Brownian motion; for the SIS model, Gray, Greenhalgh, Hu, Mao and Pan (2011).
"""

from dataclasses import replace

import numpy as np

from episim_gui.theory.arrays import abscissa
from episim_gui.theory.exponents.method import Method, exact
from episim_gui.theory.linear.system import Linear


def scalar_exponent(linear: Linear) -> np.ndarray:
    variance = (linear.noise[:, :, 0, 0] ** 2).sum(axis=1)
    return abscissa(linear.drift) - variance / 2 + jump_exponent(linear)


def jump_exponent(linear: Linear) -> np.ndarray | float:
    """What jumps that multiply all the compartments alike add to the exponent."""
    return sum((j.rate * (log_factor(j.change[:, 0, 0]) - j.change[:, 0, 0]) for j in linear.jumps), start=0.0)


def log_factor(share: np.ndarray) -> np.ndarray:
    """ln(1 + share). A share below −1 gets this far only by rounding."""
    return np.log1p(np.maximum(share, -1.0))


SCALAR_FORMULA = Method(
    name="Exact: the growth rate less half the noise variance",
    suits=lambda block: block.constant and not block.delayed and not block.linear.jumps,
    holds=lambda block: block.scalar_noise,
    exponent=lambda block: exact(scalar_exponent(block.linear)),
)
JUMP_FORMULA = replace(
    SCALAR_FORMULA,
    name="Exact: the growth rate less what jumps and noise take from the logarithm",
    suits=lambda block: block.constant and not block.delayed and bool(block.linear.jumps),
)
