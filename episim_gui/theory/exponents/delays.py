"""Ordinary linear systems that behave like those with delays. Extra variables hold each delay's memory."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from episim_gui.model.latency import Gamma, Latency, Window
from episim_gui.theory.arrays import abscissa, balancing, solve
from episim_gui.theory.linear.system import Jumps, Linear, Past

FINER = 1.5  # The `fineness` of a second look, which shows the error of the first.
_LONGEST_CHAIN = 16  # Stages. A gamma kernel with more is narrow, and a stored history needs fewer variables.
_DEVIATIONS_BEFORE, _DEVIATIONS_AFTER = 6, 9  # The part of such a kernel that is kept, about its mean.
_LONGEST_TAIL = 30  # In means of an exponential kernel, which by then has fallen below 1e-13.
_INSTANT = 1e-9  # A delay counts as none if it is this share of the system's shortest time scale.
_FEWEST_NODES, _MOST_NODES = 8, 64  # Of a stored history.
_NODES_A_RADIAN = 0.6  # Of the fastest oscillation that the history may have to hold.
_KERNEL_NODES = 48  # Of the Gauss–Legendre rule that integrates the history against the kernel.
_SMOOTHED = 0.02  # Of the effect of noise. Direct simulation of fixed delays differs by up to twice that.
_MIXTURE_NODES = 8  # Exponential waits that stand in for part of a stage.
_WHOLE = 1e-9  # A number of stages that is this near to a whole one is taken for it.


class _Filter(NamedTuple):
    """A delay in state-space form. With inflow u, its memory obeys y′ = inner·y + entry·u."""

    inner: np.ndarray
    entry: np.ndarray
    outlet: np.ndarray  # The outflow is outlet·y + direct·u.
    direct: float

    def after(self, first: "_Filter") -> "_Filter":
        """Fed by the outflow of `first`, whose memory comes before its own."""
        above = np.zeros((len(first.inner), len(self.inner)))
        inner = np.block([[first.inner, above], [np.outer(self.entry, first.outlet), self.inner]])
        entry = np.concatenate([first.entry, first.direct * self.entry])
        outlet = np.concatenate([self.direct * first.outlet, self.outlet])
        return _Filter(inner, entry, outlet, self.direct * first.direct)


def unrolled(linear: Linear, like: Linear | None = None, fineness: float = 1.0) -> Linear | None:
    """An ordinary system with extra variables for each delay's memory; None if it would need too many.

    All the points must have the same delays, as the regimes of one scenario do. Systems that are `like`
    the same one get the same variables. `fineness` multiplies the nodes of a stored history.
    """
    if not linear.delayed:
        return linear if np.isfinite(linear.drift).all() else None
    speed = _fastest(linear if like is None else like)
    lags = linear.take(np.array(0)).lags
    rows = [_filters((*lag.before, lag.latency), speed, fineness) for lag in lags]
    histories = _histories(linear, linear if like is None else like, speed, fineness)
    if not all(rows) or histories is None:
        return None
    extra = sum(len(one.inner) for row in rows for one in row) + sum(len(one.inner) for *_, one in histories)
    own = slice(linear.size)
    # The drift and the noise side by side, since the noise on an inflow waits as the inflow does.
    terms = np.concatenate([linear.drift[:, None], linear.noise], axis=1)
    terms = np.pad(terms, [(0, 0), (0, 0), (0, extra), (0, extra)])
    drift, surplus, first = terms[:, 0], np.eye(linear.size, linear.size + extra), linear.size
    for lag, single, row in zip(linear.lags, lags, rows, strict=True):
        inner, entry, outlet, direct = functools.reduce(lambda so_far, one: one.after(so_far), row)
        memory = slice(first, first + len(inner))
        inflow = np.concatenate([lag.inflow[:, None], lag.noise], axis=1)
        drift[:, memory, memory] = inner
        terms[:, :, memory, own] = entry[:, None] * inflow[:, :, None, :]
        for end, sign in ((lag.target, 1), (lag.holder, -1)):
            if end is not None:
                drift[:, end, memory] += sign * outlet
                terms[:, :, end, own] += sign * direct * inflow
        if lag.holder is not None:
            last = row[-1]
            shifted = last.inner + single.latency.death * np.eye(len(last.inner))
            less_held = solve(shifted.T[None], last.outlet[None, :, None])[0, :, 0]
            surplus[lag.holder, memory.stop - len(last.inner) : memory.stop] = less_held
        first = memory.stop
    for past, column, (inner, entry, outlet, direct) in histories:
        memory = slice(first, first := first + len(inner))
        weights = np.concatenate([past.drift[:, None], past.noise], axis=1)[..., column]
        drift[:, memory, memory], drift[:, memory, column] = inner, entry
        terms[:, :, own, memory] = weights[..., None] * outlet
        terms[:, :, own, column] += weights * direct
    # If a delay releases everyone, its holder's count less what its memory holds is always 0. As a variable, only
    # deaths would wear that down, so it could seem to lead. Making it decay quickly changes no true solution.
    for holder in {lag.holder for lag in lags if lag.holder is not None and lag.latency.kernel.mass == 1}:
        drift[:, holder] -= (speed + np.abs(np.diagonal(drift[0])[linear.size :]).max(initial=0)) * surplus[holder]
    room = [(0, 0), (0, extra), (0, extra)]
    jumps = tuple(Jumps(one.rate, np.pad(one.change, room)) for one in linear.jumps)
    pulse = None if linear.pulse is None else np.pad(linear.pulse, room)
    return Linear(drift, terms[:, 1:], jumps=jumps, pulse=pulse) if np.isfinite(drift).all() else None


def _histories(linear: Linear, like: Linear, speed: float, fineness: float) -> list[tuple[Past, int, _Filter]] | None:
    """The memory of each compartment that a lag looks back on; None if one is out of reach."""
    found = []
    for past, pattern in zip(linear.pasts, like.pasts, strict=True):
        for column in pattern.used.tolist():
            time = float(pattern.time[0])
            filters = _filters((Latency(Window(time, time, rate=0.0, mass=1.0), 0.0),), speed, fineness)
            if not filters or (pattern.time != time).any():
                return None
            found.append((past, column, filters[0]))
    return found


def delayed_variance(linear: Linear) -> float:
    """A bound on the noise's variance in unit time. The large entries that feed a memory do not show it.

    It is taken as if the delays were instant, in balanced units.
    """
    drift, noise = np.abs(linear.drift), np.abs(linear.noise)
    for lag in linear.lags:
        for row in {lag.holder, lag.target} - {None}:
            drift[:, row] = np.maximum(drift[:, row], np.abs(lag.inflow))
            noise[:, :, row] = np.maximum(noise[:, :, row], np.abs(lag.noise))
    for past in linear.pasts:
        drift, noise = np.maximum(drift, np.abs(past.drift)), np.maximum(noise, np.abs(past.noise))
    units = balancing(drift.max(axis=0)[None], (noise**2).sum(axis=1).max(axis=0)[None])
    return float(((noise * units) ** 2).sum(axis=(1, 2, 3)).max())


def history_error(linear: Linear, noise_effect: float) -> float:
    """A stored history smooths the noise that enters it, and so misses a little of its effect on the exponent."""
    smoothed = any(lag.noise.any() and isinstance(lag.latency.kernel, Window) for lag in linear.lags)
    smoothed |= bool(linear.pasts)
    return _SMOOTHED * abs(float(np.nan_to_num(noise_effect))) if smoothed else 0.0


def _fastest(linear: Linear) -> float:
    """A bound on the size of any characteristic root that is not damped."""
    sizes = np.abs(linear.drift) + sum(np.abs(past.drift) for past in linear.pasts)
    for lag in linear.lags:
        for row in {lag.holder, lag.target} - {None}:
            sizes[:, row] += np.abs(lag.inflow)
    return float(abscissa(sizes).max())


def _filters(latencies: tuple[Latency, ...], speed: float, fineness: float) -> list[_Filter]:
    """Empty if any is out of reach."""
    found = [_filter(latency, speed, fineness) if math.isfinite(speed) else None for latency in latencies]
    return [one for one in found if one is not None] if all(found) else []


def _filter(latency: Latency, speed: float, fineness: float) -> _Filter | None:
    kernel = latency.kernel
    if isinstance(kernel, Window):
        shortest = kernel.shortest
        longest = min(kernel.longest, shortest + np.divide(_LONGEST_TAIL, kernel.rate))
        if longest * speed < _INSTANT:
            return _Filter(np.zeros((0, 0)), np.zeros(0), np.zeros(0), float(latency.surviving))
    elif kernel.stages <= _LONGEST_CHAIN:
        return _chain(kernel, latency.death)
    else:
        deviation = kernel.mean / math.sqrt(kernel.stages)
        shortest = max(kernel.mean - _DEVIATIONS_BEFORE * deviation, 0)
        longest = kernel.mean + _DEVIATIONS_AFTER * deviation
    count = _FEWEST_NODES + math.ceil(min(_NODES_A_RADIAN * speed * longest, _MOST_NODES))
    return _history(latency, shortest, longest, math.ceil(fineness * count)) if count <= _MOST_NODES else None


def _history(latency: Latency, shortest: float, longest: float, count: int) -> _Filter:
    """The past inflow as a polynomial through Chebyshev points (Breda, Maset and Vermiglio, 2005)."""
    basis, slopes, places, weights = _polynomials(count)
    ageing = -2 / longest * slopes
    ages = shortest + (longest - shortest) * (places + 1) / 2
    weights = weights * np.exp(-latency.death * (ages - shortest))
    if longest > shortest:
        weights = weights * latency.kernel.density(ages)
    released = latency.surviving * weights / weights.sum()  # The share of the inflow that leaves at each age.
    outlet = released @ chebyshev.chebvander(2 * ages / longest - 1, count) @ basis
    return _Filter(ageing[1:, 1:], ageing[1:, 0], outlet[1:], float(outlet[0]))


@functools.lru_cache(maxsize=16)
def _polynomials(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From values at the points to coefficients, and to slopes there; then Gauss's places and weights for a kernel."""
    nodes = -np.cos(np.arange(count + 1) * np.pi / count)  # −1 is now; 1 is the longest delay ago.
    basis = np.linalg.inv(chebyshev.chebvander(nodes, count))
    return basis, chebyshev.chebvander(nodes, count - 1) @ chebyshev.chebder(basis), *legendre.leggauss(_KERNEL_NODES)


def _chain(kernel: Gamma, death: float) -> _Filter:
    """The linear chain trick: whole stages in a row.

    A part f of a stage is an exponential wait whose mean has a beta(f, 1 − f) law.
    """
    whole, part = int(kernel.stages + _WHOLE), kernel.stages % 1
    means, shares = _beta_quadrature(part) if _WHOLE < part < 1 - _WHOLE else (np.zeros(0), np.zeros(0))
    rates = kernel.rate / np.concatenate([np.ones(whole), means])
    feeds = np.zeros((len(rates), len(rates) + 1))  # Column 0 is the inflow itself.
    feeds[np.arange(len(rates)), np.minimum(np.arange(len(rates)), whole)] = rates
    outlet = np.concatenate([np.zeros(whole), shares]) if len(shares) else np.eye(whole)[-1]
    return _Filter(feeds[:, 1:] - np.diag(rates + death), feeds[:, 0], outlet, 0.0)


def _beta_quadrature(part: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Jacobi nodes and weights for the beta(part, 1 − part) law, by the method of Golub and Welsch (1969)."""
    n = np.arange(_MIXTURE_NODES)
    diagonal = (1 - 2 * part) / (4 * n * n - 1)
    n = n[1:]
    off_diagonal = np.sqrt((n - part) * (n + part - 1) * np.where(n == 1, 2, 1)) / (2 * n - 1)
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, -1))
    return (nodes + 1) / 2, vectors[0] ** 2
