"""The exponent of several compartments under seasons, by Floquet theory.

Method: the rates are held constant within each setting of a period, and the product of the settings' matrix
exponentials is the monodromy matrix. The exponent is the logarithm of its leading eigenvalue, over the period.
Assumes: periodic rates, and no noise. Delays are first unrolled into extra variables.
Error: of second order in the length of a setting; reported as the change when only every other setting is used.
With pulses, the caller finds the error from a second look with half the settings.
Source: Floquet (1883); for epidemics, Wang and Zhao (2008).
"""

import numpy as np

from episim_gui.theory.arrays import abscissa, every, exponential
from episim_gui.theory.exponents.delays import unrolled
from episim_gui.theory.exponents.method import Block, Method, exact
from episim_gui.theory.linear.system import Linear

_FOR_STEPS = 3.0  # Times the usual nodes of a stored history.


def floquet_exponent(drifts: np.ndarray, durations: np.ndarray, pulses: np.ndarray | None = None) -> np.ndarray:
    """`drifts` and `pulses` are by point, setting, row and column; `durations` is by point and setting."""
    points, settings, size, _ = drifts.shape
    duration, period = durations[:, :, None, None], durations.sum(axis=1)
    flat, logs = exponential((drifts * duration).reshape(-1, size, size))
    factors: np.ndarray = flat.reshape(drifts.shape)
    if pulses is not None:
        factors = factors + pulses @ factors
    log_scale = logs.reshape(points, settings).sum(axis=1)
    while factors.shape[1] > 1:  # Neighbours are multiplied in pairs, and rescaled so that nothing overflows.
        paired = factors.shape[1] // 2 * 2
        earlier, later, left_over = factors[:, :paired:2], factors[:, 1:paired:2], factors[:, paired:]
        factors = np.concatenate([later @ earlier, left_over], axis=1)
        sizes = np.abs(factors).max(axis=(2, 3))
        factors = factors / np.where(sizes == 0, 1.0, sizes)[:, :, None, None]  # A pulse may leave nobody.
        log_scale = log_scale + np.log(sizes).sum(axis=1)
    return (log_scale + np.log(abscissa(factors[:, 0]))) / period


def _with_error(linear: Linear, durations: np.ndarray, *, pulsed: bool) -> tuple[np.ndarray, np.ndarray]:
    drifts = linear.drift.reshape(*durations.shape, linear.size, linear.size)
    if pulsed:
        pulses = None if linear.pulse is None else linear.pulse.reshape(drifts.shape)
        return exact(floquet_exponent(drifts, durations, pulses))
    fine, coarse = floquet_exponent(drifts, durations), floquet_exponent(drifts[:, ::2], 2 * durations[:, ::2])
    return fine, np.abs(fine - coarse)


def _without_delays(block: Block) -> tuple[np.ndarray, np.ndarray]:
    assert block.changes is not None
    return _with_error(block.linear, block.changes.durations, pulsed=block.pulsed)


def _with_delays(block: Block) -> tuple[np.ndarray, np.ndarray]:
    assert block.changes is not None
    found = np.full((2, len(block), 1), np.nan)
    for i, rows in enumerate(block.by_point(np.arange(len(block.linear)))):
        linear, durations = block.linear.take(rows), block.changes.durations[i, None]
        if ordinary := unrolled(linear):
            found[:, i] = _with_error(ordinary, durations, pulsed=block.pulsed)
        # A pulse leaves a step in the history, which a polynomial follows less well.
        if linear.pulse is not None and linear.pulse.any() and (finer := unrolled(linear, fineness=_FOR_STEPS)):
            value = _with_error(finer, durations, pulsed=block.pulsed)[0]
            found[:, i] = value, np.abs(value - found[0, i])
    return found[0, :, 0], found[1, :, 0]


def _is_calm(block: Block) -> np.ndarray:
    return every(block.by_point(block.finite & ~block.linear.noisy))


FLOQUET = Method(
    name="The growth over one period (the Floquet exponent)",
    suits=lambda block: block.seasonal and not block.switching and block.linear.size > 1 and not block.delayed,
    holds=_is_calm,
    exponent=_without_delays,
)
DELAYED_FLOQUET = Method(
    name="The growth over one period, with the delays approximated",
    suits=lambda block: block.seasonal and not block.switching and block.delayed,
    holds=_is_calm,
    exponent=_with_delays,
    slow=True,
)
