"""From a model's formulas in some state to the linear system that they come to near it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from episim_gui.model.equations import Delay
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import Expr
from episim_gui.theory.arrays import close
from episim_gui.theory.linear.fields import Differentiable, Subsystem
from episim_gui.theory.linear.system import Jumps, Lag, Linear, Past
from episim_gui.theory.points import Points

# Levels of infection, as shares of the population, at which a slope is taken when looking for its limit at 0.
_NEAR, _NEARER = 1e-60, 1e-120
_SAME_SLOPE = 1e-9  # Relative.
_NO_SLOPE = 1e-80  # What a smooth rate's slope may change by between 0 and _NEARER.


def linearise(points: Points, subsystem: Subsystem, state: np.ndarray, *, noise: bool = True) -> Linear:
    """With `noise`, the points' values must include any anchors."""

    def slopes(field: Differentiable) -> np.ndarray:
        return limiting_slopes(points, field, state)

    return from_coefficients(points, subsystem, state, slopes(subsystem.drift), slopes if noise else None)


def from_coefficients(
    points: Points,
    subsystem: Subsystem,
    state: np.ndarray,
    drift: np.ndarray,
    of_noise: Callable[[Differentiable], np.ndarray] | None,
) -> Linear:
    """`drift` has those of `subsystem.drift`, by point, formula and axis. `of_noise` gives them for the noise."""
    of_noise, size = of_noise if points.noisy else None, len(subsystem.compartments)
    kicks = of_noise(subsystem.noise) if of_noise and subsystem.noise.formulas else drift[:, :0]
    linear = _with_pasts(points, subsystem, drift, kicks)
    if subsystem.pulse is not None:
        linear = replace(linear, pulse=limiting_slopes(points, subsystem.pulse, state)[..., :size])
    if of_noise and subsystem.correction is not None:
        # A lag passes on neither the noise that came in nor its correction.
        counts = [True] * size + [delay.source not in points.system.lagged_holders for delay in subsystem.delays]
        correction = np.where(np.array(counts)[:, None], of_noise(subsystem.correction), 0.0)
        corrected = _with_pasts(points, subsystem, drift + correction, kicks)
        linear = replace(corrected, pulse=linear.pulse, calm=linear.without_noise())
    if of_noise and subsystem.equations.jumps:
        rates = points.jumps(state)[0]
        changes = of_noise(subsystem.jumps)[..., :size].reshape(*rates.shape, size, size)
        changes = np.where(rates[:, :, None, None] > 0, changes, 0.0)
        linear = replace(linear, jumps=tuple(Jumps(rates[:, j], changes[:, j]) for j in range(rates.shape[1])))
    return linear


def _with_pasts(points: Points, subsystem: Subsystem, drift: np.ndarray, kicks: np.ndarray) -> Linear:
    names, size = subsystem.compartments, len(subsystem.compartments)
    now = (drift[:, :size, :size], drift[:, size:, :size], kicks[..., :size])
    linear = assembled(points, names, subsystem.delays, *now)
    if not subsystem.lags:
        return linear
    pasts: dict[Expr, Past] = {}
    for axis, lag in enumerate(subsystem.lags, size):
        time = np.broadcast_to(evaluate(lag.time, points.values), len(points))
        past = pasts.setdefault(lag.time, Past(time, np.zeros_like(linear.drift), np.zeros_like(linear.noise)))
        past.drift[..., names.index(lag.state)] = drift[:, :size, axis]
        past.noise[..., names.index(lag.state)] = kicks[..., axis].reshape(linear.noise.shape[:3])
    undefined = np.where(drift[:, size:, size:].any(axis=(1, 2)), np.nan, 0.0)  # Where a lagged flow enters a delay.
    return replace(linear, drift=linear.drift + undefined[:, None, None], pasts=tuple(pasts.values()))


def assembled(
    points: Points,
    compartments: Sequence[str],
    delays: Sequence[Delay],
    drift: np.ndarray,
    inflows: np.ndarray,
    noise: np.ndarray,
) -> Linear:
    """From coefficients by point, formula and compartment, with the formulas in the order of a `Subsystem`."""
    size, place = len(compartments), {c: i for i, c in enumerate(compartments)}
    noise = noise.reshape(len(drift), noise.shape[1] // max(size, 1), size, size)
    lags: list[Lag] = []
    for i, delay in enumerate(delays):
        holder, target, latency = place[delay.source], place.get(delay.target or ""), delay.latency(points.values)
        feeders = [lag for lag in lags if lag.target == holder]
        waits = delay.source not in points.system.lagged_holders  # A lag does not pass on the noise that came in.
        lags.append(Lag(holder, target, inflows[:, i], latency, noise[:, :, holder] * waits))
        lags += [Lag(holder, target, g.inflow, latency, g.noise, (*g.before, g.latency)) for g in feeders]
    return Linear(drift, noise, tuple(lags))


def limiting_slopes(points: Points, field: Differentiable, state: np.ndarray) -> np.ndarray:
    """Slopes as the infected compartments that are empty approach 0 from above, where a formula may read 0/0."""
    slopes, empty = field.slopes(points.at(state), len(points)), (state == 0) & points.system.infected
    if not empty.any():
        return slopes
    scale = points.scale(state)

    def near(level: float) -> np.ndarray:
        return field.slopes(points.at(np.where(empty, level * scale, state)), len(points))

    nearer = near(_NEARER)
    continuous = np.abs(slopes - nearer) <= _SAME_SLOPE * np.abs(slopes) + _NO_SLOPE
    if continuous.all() and np.isfinite(slopes).all():
        return slopes
    farther = near(_NEAR)
    # A slope that is still changing so close to 0 goes as a power of the infection: to infinity or to 0.
    vanishing = np.where(np.isnan(nearer), np.nan, 0)
    limit = np.where(np.abs(nearer) > np.abs(farther), np.sign(nearer) * np.inf, vanishing)
    return np.where(close(farther, nearer), nearer, np.where(np.isnan(slopes), limit, slopes))
