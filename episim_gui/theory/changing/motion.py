"""How the population without the disease moves, and how much of that a rare infection feels."""

import functools
import itertools
from collections.abc import Container
from dataclasses import replace

import numpy as np

from episim_gui.model.equations import Delay
from episim_gui.theory.arrays import close, diagonal, every, finite, largest, reach
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.linear.linearise import assembled, linearise
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points, generic_numbers
from episim_gui.theory.system import FlowSystem

_SAME_RATE, _ZERO_EIGENVALUE = 1e-9, 1e-12  # Both relative.
_SHIFTS = (0.0, 1.0, -1.0, 100.0)  # Multiples of a compartment's level, by which it is moved to test for linearity.
_FAR = 1e4  # Such a multiple. Noise is measured there and at its square.
_AT_MOST_LINEAR = 1.01 * _FAR
_WITHIN_REACH = np.linspace(-30, 30, 240)  # Standard deviations. No noise would carry a variable to a level beyond.


@functools.lru_cache(maxsize=32)
def felt(system: FlowSystem) -> np.ndarray:
    """By compartment: the uninfected ones that the infection's rates depend on, directly or through others."""
    uses = np.zeros((len(system.names), len(system.names)), bool)
    for term in (*system.disease_free_flows, *system.chance_terms):
        uses |= np.outer(_named(system, {term.source, term.target}), _named(system, term.rate.names))
    lagged = {lag.state for lag in system.equations.lags if lag.symbol in system.invasion.names}
    direct = _named(system, system.invasion.names) | _named(system, lagged)
    return np.asarray(reach(uses)[direct].any(axis=0))


def _named(system: FlowSystem, names: Container[str | None]) -> np.ndarray:
    return np.array([c in names for c in system.names]) & ~system.infected


def stirred(points: Points, scale: np.ndarray, shaken: np.ndarray) -> np.ndarray:
    """By point and compartment: those that the infection feels, and that move because the `shaken` ones do."""
    system, free = points.system, ~points.system.infected
    state = scale * generic_numbers(1, len(system.names)) * free
    _, jacobian, turnover = system.disease_free(points.at(state), state[:, free])
    edges = np.abs(jacobian) * state[:, None, free] > _ZERO_EIGENVALUE * turnover[:, :, None]
    moving = shaken & free
    for _ in range(free.sum() - 1):
        moving[:, free] |= (edges & moving[:, None, free]).any(axis=2)
    return moving & felt(system)


def averages_out(points: Points, state: np.ndarray, room: np.ndarray, *, noisy: np.ndarray) -> np.ndarray:
    """By point, whether the exponent is the same as if the population kept to its mean, `state`.

    `room` is the size of each compartment that moves at random, and 0 for the rest; `noisy` says where noise is
    what moves them. It is the same if the linearisation does not depend on them. It also is if no two infected
    compartments drive each other, their growth rates are linear in those that move, and so are the equations of those.
    """
    system = points.system
    shift = room * generic_numbers(1, len(system.names))
    states = [state + multiple * shift for multiple in _SHIFTS]
    here, above, *others = (linearise(points, system.invasion, s) for s in states)
    size = _SAME_RATE * finite(largest(here.drift) + largest(above.drift))
    same_rest, unmoved, affine = np.ones((3, len(points)), bool)
    for multiple, other in zip(_SHIFTS[1:], (above, *others), strict=True):
        same_rest &= _same_but_for_drift(here, other)
        unmoved &= every(close(other.drift, here.drift) | _rounding(other.drift - here.drift, size))
        affine &= largest(other.drift - here.drift - multiple * (above.drift - here.drift)) <= size * abs(multiple)
    if (same_rest & affine & ~unmoved).any() and not here.delayed and all(len(block) == 1 for block in above.blocks()):
        return same_rest & (unmoved | (affine & _mean_is_known(points, states, room != 0, noisy)))
    return same_rest & unmoved


def _rounding(change: np.ndarray, size: np.ndarray) -> np.ndarray:
    """On the diagonal, where gains and losses cancel. Other entries have units, and are judged by their own size."""
    return (np.abs(change) <= size[:, None, None]) & np.eye(change.shape[-1], dtype=bool)


def _same_but_for_drift(one: Linear, other: Linear) -> np.ndarray:
    same = every(close(one.noise, other.noise))
    for first, second in zip(one.lags, other.lags, strict=True):
        same &= every(close(first.inflow, second.inflow)) & every(close(first.noise, second.noise))
    for first_part, second_part in zip(_of_lags_and_events(one), _of_lags_and_events(other), strict=True):
        same &= every(close(first_part, second_part))
    return same


def _of_lags_and_events(linear: Linear) -> list[np.ndarray]:
    pasts = (matrix for past in linear.pasts for matrix in (past.drift, past.noise))
    return [*pasts, *linear.events, *(jumps.rate * jumps.change.any(axis=(1, 2)) for jumps in linear.jumps)]


def _mean_is_known(points: Points, states: list[np.ndarray], moving: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """Whether the mean of the moving compartments obeys their equations without noise.

    That takes linear equations. Under noise they must also pull everything back, and the noise must grow no faster
    than the compartments do: otherwise it is only a local martingale, and lowers the mean.
    """
    system, free = points.system, ~points.system.infected
    pairs = moving[:, free, None] & moving[:, None, free]
    first, *others = (system.disease_free(points.at(s), s[:, free])[1] * pairs for s in states)
    linear = every(np.column_stack([every(close(first, other)) for other in others]))
    # A determinant would not do: rounding hides that a total, such as N under births of μN, drifts freely.
    fastest = np.nan_to_num(largest(diagonal(first)))
    still = fastest[:, None, None] * np.eye(free.sum()) * ~moving[:, None, free]
    returns = np.linalg.eigvals(np.nan_to_num(first) - still).real.max(axis=1) < -_ZERO_EIGENVALUE * fastest
    far, farther = (np.abs(points.noise(states[0] + k * (states[1] - states[0]))) for k in (_FAR, _FAR**2))
    gentle = every((farther <= _AT_MOST_LINEAR * far) | ~moving[:, None])
    if system.whole.correction is not None:  # Stratonovich's noise moves the mean.
        gentle &= every((system.whole.correction(points.at(states[1]), len(points))[:, : len(free)] == 0) | ~moving)
    return linear & (~noisy | (returns & gentle))


def hops(points: Points, state: np.ndarray, moving: np.ndarray) -> bool:
    """For one setting: whether noise can take a `moving` variable to another resting level, as under x − x³."""
    system, free = points.system, ~points.system.infected
    if (moving & system.only_jumped).any():
        return True
    pulls = -diagonal(system.disease_free(points.at(state), state[:, free])[1])[0]
    variances, count = (points.noise(state)[0] ** 2).sum(axis=0), len(_WITHIN_REACH)
    for column in np.flatnonzero(moving & system.signed):
        row, levels = system.uninfected.index(system.names[column]), state.repeat(count, axis=0)
        levels[:, column] += _WITHIN_REACH * np.sqrt(variances[column] / (2 * pulls[row]))
        drift = system.without_infection.array(points.repeated(count).at(levels), (count,))[row]
        if ((drift[:-1] > 0) & (drift[1:] < 0)).sum() > 1:
            return True
    return False


def is_scale_free(points: Points, scale: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """By point: whether doubling these compartments doubles their changes and leaves the infection's rates alone.

    So it is with births of bN and an incidence βSI/N. Only their shares then matter, however their total wanders.
    """
    system, count = points.system, len(points)
    state = scale * generic_numbers(1, len(system.names)) * ~system.infected
    states = (state, state * np.where(scaled, 2, 1))
    single, double = (
        system.without_infection.array(points.at(s), (count,)).T.reshape(count, -1, len(system.uninfected))
        for s in states
    )
    here, there = (linearise(points, system.invasion, s) for s in states)
    doubles = every(close(2 * single, double)[:, :, scaled[~system.infected]])
    if system.equations.jumps:
        (rates, changes), (new_rates, new_changes) = (points.jumps(s) for s in states)
        doubles &= every(close(rates, new_rates)) & every(close(2 * changes, new_changes)[:, :, scaled])
    return doubles & every(close(here.drift, there.drift)) & _same_but_for_drift(here, there)


def delays_among(system: FlowSystem, compartments: np.ndarray) -> list[Delay]:
    return [delay for delay in system.equations.delays if compartments[system.names.index(delay.source)]]


def upset_by_delays(points: Points, state: np.ndarray) -> np.ndarray:
    """By point, whether delays or lags make the population swing away from this state, as a long wait for maturity can.

    The plain flows that stand in for them would not show it. It takes some feedback that is negative.
    """
    system, upset = points.system, np.zeros(len(points), bool)
    if system.equations.lags and (system.looked_back_on & felt(system)).any():
        linear = linearise(points, system.whole, finite(state), noise=False).part(np.flatnonzero(felt(system)))
    elif delays_among(system, felt(system) & (state > 0).any(axis=0)):
        linear = population_system(points, np.nan_to_num(state))
        linear = linear.part(np.arange(1, linear.size))
    else:
        return upset
    if len(doubtful := np.flatnonzero(~linear.keeps_sign)):
        found = growth(linear.take(doubtful))
        upset[doubtful] = found.value > found.error + _SAME_RATE * largest(diagonal(linear.drift[doubtful]))
    return upset


def population_system(points: Points, state: np.ndarray) -> Linear:
    """The felt compartments without noise, linearised about this state, with their delays.

    The first variable is the constant 1, which carries what is not in proportion to the others.
    """
    system, kept = points.system, felt(points.system)
    flows, values, delays = system.disease_free, points.at(state), delays_among(system, kept)
    slopes = flows.rates.slopes(values, len(points))[:, :, kept[~system.infected]]
    slopes = np.where(np.isfinite(slopes), slopes, 0.0)
    constants = flows.rates(values, len(points))[:, :, None] - slopes @ state[:, kept, None]
    rates = np.concatenate([constants, slopes], axis=2)
    signs = flows.signs * [flow.name not in system.stand_ins for flow in system.disease_free_flows]
    inflows = np.maximum(signs[[system.uninfected.index(delay.source) for delay in delays]], 0) @ rates
    drift = np.pad(signs[kept[~system.infected]] @ rates, [(0, 0), (1, 0), (0, 0)])
    names = ["", *itertools.compress(system.names, kept)]
    linear = assembled(points, names, delays, drift, inflows, drift[:, :0])
    if not any(pulses := [system.is_pulse(flow) for flow in system.disease_free_flows]):
        return linear
    return replace(linear, pulse=np.pad((signs * pulses)[kept[~system.infected]] @ rates, [(0, 0), (1, 0), (0, 0)]))
