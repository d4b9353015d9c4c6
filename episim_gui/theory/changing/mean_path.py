"""The population without the disease, where seasons or regimes keep it from standing still.

Under seasons it settles on a periodic orbit. Under regimes it has a mean in each regime, and those means obey the
population's own equations, coupled by the chain run backwards; that is exact if the equations are linear. Newton's
method finds both at once: the equations are linearised along a guess, solved exactly over each setting, and the start
is moved to the fixed point of one whole period. So a slow population costs no more than a fast one.
A pulse is a setting of no length, with an affine map in the place of a flow.
"""

import numpy as np

from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.lazy import lazy
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.arrays import Poll, close, every, exponential, exponential_and_mean, finite, largest, poll, solve
from episim_gui.theory.changing.motion import delays_among, felt, is_scale_free, population_system
from episim_gui.theory.changing.reproduction import of_mean_rates
from episim_gui.theory.environment import Environment
from episim_gui.theory.equilibria.disease_free import DiseaseFree, without_infection
from episim_gui.theory.exponents.delays import unrolled
from episim_gui.theory.points import Points, generic_numbers
from episim_gui.theory.system import lag_shift

_SAME_STATE = 1e-9  # Of the population.
_SAME_EQUATIONS = 1e-12  # Relative.
_MOST_ROUNDS = 20
_CONVERGED = 1e-8  # Of the population.
_NEUTRAL = 1e-10  # A mode that changes by less in a period is a conserved total.
_REPELS = 1 + 1e-6  # A multiplier over one period.
_VANISHED = 1e-9  # Of the population.


class OnPath(Analysis):
    """Like `standing`, except that at the `moved` points the population follows the settings."""

    def __init__(self, standing: Analysis, changes: Environment, moved: np.ndarray) -> None:
        super().__init__(standing.points, standing.cancelled)
        self._standing, self._changes, self._moved = standing, changes, moved
        self.held, self.kept, self.unmarked = standing.held, standing.kept, standing.unmarked
        if changes.generator is not None:
            self.switched = _driven(standing.points, changes) & moved.repeat(len(changes.shares))[:, None]

    @lazy
    def free(self) -> DiseaseFree:
        return self._followed(self._standing.free, immunity=True)

    @lazy
    def naive(self) -> DiseaseFree:
        free, naive = self._standing.free, self._standing.naive
        same = naive is free or (np.abs(naive.limit - free.limit) <= _SAME_STATE * self._standing.scale).all()
        return self.free if same else self._followed(naive, immunity=False)

    def on_path(self, state: np.ndarray) -> Points:
        changes, system = self._changes, self.system
        if changes.period is None or changes.regimes > 1:
            return self.points
        shifts = {}
        for lag in (lag for lag in system.equations.lags if lag.state in system.uninfected):
            path = changes.by_point(state[:, system.names.index(lag.state)])
            behind = changes.by_point(np.broadcast_to(evaluate(lag.time, self.points.values), len(state)))[:, 0]
            shifts[lag_shift(lag)] = np.concatenate([*map(_earlier, path, changes.durations, behind)]) - path.ravel()
        return self.points.with_values(shifts)

    def _followed(self, frozen: DiseaseFree, *, immunity: bool) -> DiseaseFree:
        changes, start = self._changes, without_infection(self.points, immunity=immunity)
        guess = changes.mean(frozen.limit).repeat(len(changes.shares), axis=0)
        guess = np.where(every(np.isfinite(guess[:, felt(self.system)]))[:, None] & np.isfinite(guess), guess, start)
        guess = np.where(self.kept, frozen.state, guess) if changes.pulsed else guess
        # A variable may swing about 0, so its mean says nothing of its size.
        swing = finite(changes.mean(np.abs(frozen.limit))).repeat(len(changes.shares), axis=0)
        scale = self.points.scale(np.where(self.system.signed, np.maximum(swing, np.abs(guess)), guess))
        state, moved = frozen.state.copy(), np.flatnonzero(self._moved)
        # A delay's memory has its own variables at each point.
        for group in np.split(moved, len(moved)) if delays_among(self.system, felt(self.system)) else [moved]:
            rows = changes.rows(group)
            state[rows] = mean_path(changes.take(group), guess[rows], scale[rows], self.kept[rows], self.cancelled)
        return DiseaseFree(state, frozen.unbounded & ~self._moved.repeat(len(changes.shares))[:, None])


def _earlier(path: np.ndarray, durations: np.ndarray, lag: float) -> np.ndarray:
    """The means of a periodic path over its settings, each moved back by the lag."""
    edges, integral = (np.append(0.0, np.cumsum(parts)) for parts in (durations, path * durations))
    turns, within = np.divmod(edges - lag, edges[-1])
    return np.where(durations > 0, np.diff(turns * integral[-1] + np.interp(within, edges, integral)) / durations, path)


def moved_by(changes: Environment, analysis: Analysis) -> np.ndarray:
    """By point, whether the settings move a part of the population that the infection feels."""
    if len(changes.shares) == 1 or not felt(analysis.system).any():
        return np.zeros(len(changes), bool)
    states, scales = changes.by_point(analysis.free.limit), changes.by_point(analysis.scale)
    shared = every((np.abs(states - states[:, :1]) <= _SAME_STATE * scales)[:, :, felt(analysis.system)])
    moved = ~shared & ~every(changes.by_point(~_driven(analysis.points, changes)))
    if changes.pulsed:
        moved |= ~every(changes.by_point(~pulsed_states(analysis.points) | analysis.kept))
    return moved


def pulsed_states(points: Points) -> np.ndarray:
    """By setting and compartment: the felt ones that a periodic pulse changes while nobody is infected."""
    system, field = points.system, points.system.whole.pulse
    state = points.scale(points.start) * generic_numbers(1, len(system.names)) * ~system.infected
    return (field(points.at(state), len(points)) != 0) & felt(system) if field else np.zeros(state.shape, bool)


def _driven(points: Points, changes: Environment) -> np.ndarray:
    """By setting and compartment: the felt ones whose equations are not the same in all the settings."""
    system, count = points.system, len(changes.shares)
    state = points.scale(points.start) * generic_numbers(1, len(system.names)) * ~system.infected
    drift = changes.by_point(system.disease_free.rates(points.at(state), len(points)) @ system.disease_free.signs.T)
    driven = np.zeros(state.shape, bool)
    driven[:, ~system.infected] = (~close(drift, drift[:, :1])).any(axis=1).repeat(count, axis=0)
    return driven & felt(system)


def mean_path(
    changes: Environment, guess: np.ndarray, scale: np.ndarray, held: np.ndarray, cancelled: Poll
) -> np.ndarray:
    """By setting, the mean state during it; NaN at a point that has no such path, or is not drawn to it.

    `guess` gives the conserved totals, and the compartments that the infection does not feel. Pulses leave the
    `held` compartments as they are in it.
    """
    points, state = changes.settings, guess.copy()
    system, kept = points.system, felt(points.system)
    scale_free = every(changes.by_point(is_scale_free(points, scale, kept)))
    start = guess.copy()
    for delay in delays_among(system, kept):  # Their memories start empty.
        holder = system.names.index(delay.source)
        start[:, system.names.index(delay.target or delay.source)] += start[:, holder]
        start[:, holder] = 0
    solved: list[np.ndarray] = []
    for _ in range(_MOST_ROUNDS):
        poll(cancelled)
        ordinary = unrolled(population_system(points.with_sudden_pulses(), np.nan_to_num(state)))
        if ordinary is None:
            return guess * np.nan
        # In units of the population, which is also that of a memory.
        units = np.column_stack([np.ones(len(state)), scale[:, kept]])
        units = np.pad(units, [(0, 0), (0, ordinary.size - units.shape[1])], "maximum")
        first = np.zeros_like(units)
        first[:, 0], first[:, 1 : 1 + kept.sum()] = 1, (start / scale)[:, kept]
        factors = units[:, None] / units[:, :, None]
        if changes.pulsed:
            factors[:, 1 : 1 + kept.sum()] *= ~held[:, kept, None]
        pulse = None if ordinary.pulse is None else ordinary.pulse * factors
        drift = ordinary.drift * factors
        matrices = [drift] if pulse is None else [drift, pulse]
        if solved and all(map(_are_same, matrices, solved)):  # The equations are linear, so one round was enough.
            change = np.zeros(len(changes))
            break
        (means, attracts), solved = _periodic(changes, drift, pulse, first, scale_free), matrices
        found = means[:, 1 : 1 + kept.sum()] * scale[:, kept]
        change = largest(changes.by_point((found - state[:, kept]) / scale[:, kept]))
        state[:, kept] = found
        if not (change > _CONVERGED).any():
            break
    susceptibles = changes.by_point((state / scale)[:, kept & system.susceptible])
    alive = every(susceptibles >= -_VANISHED) & ((largest(susceptibles) > _VANISHED) | (not susceptibles.size))
    state = np.where(np.abs(state) < _NEUTRAL**1.5 * scale, 0.0, state)
    return np.where(((change <= _CONVERGED) & attracts & alive).repeat(len(changes.shares))[:, None], state, np.nan)


def _are_same(one: np.ndarray, other: np.ndarray) -> bool:
    """Row by row, so that a fast compartment cannot hide a slow one."""
    return bool((np.abs(one - other) <= _SAME_EQUATIONS * np.abs(one).max(axis=2, keepdims=True)).all())


def path_error(changes: Environment, analysis: Analysis, exponent: np.ndarray) -> np.ndarray:
    """By point, what the exponent may miss because the population is taken at its mean in each setting of a season."""
    if changes.period is None:
        return np.zeros(len(changes))
    state, count = analysis.free.state, changes.durations.shape[1]
    relative = changes.by_point(state) / changes.mean(analysis.points.scale(state))[:, None]
    by_regime = relative[..., felt(analysis.system)].reshape(len(changes), changes.regimes, count, -1)
    travel = largest(np.abs(np.diff(by_regime, axis=2)).sum(axis=2))
    rate = of_mean_rates(changes, analysis.points, state)[1] + np.abs(exponent)
    return np.nan_to_num(rate * travel / count**2, posinf=0.0)


def _periodic(
    changes: Environment, drift: np.ndarray, pulse: np.ndarray | None, first: np.ndarray, scale_free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means, by setting, of the periodic solution of a linear system; and by point whether it attracts.

    It has the conserved totals of `first`. A `scale_free` solution repeats only up to a factor.
    """
    count, size, regimes = len(changes), drift.shape[-1], changes.regimes

    def side_by_side(matrices: np.ndarray) -> np.ndarray:
        """By setting of one regime, then point: the regimes' matrices along one diagonal."""
        blocks = np.einsum("prtij,rs->tprisj", matrices.reshape(count, regimes, -1, size, size), np.eye(regimes))
        return np.asarray(blocks.reshape(-1, count, regimes * size, regimes * size))

    joined = side_by_side(drift) + np.kron(_backwards(changes), np.eye(size))
    durations = changes.durations.T if changes.period is not None else 1 / largest(joined[0])[None]
    flows, averages = _flows_and_averages(joined * durations[:, :, None, None], exact=changes.pulsed)
    if pulse is not None and changes.pulsed:
        flows = flows + side_by_side(pulse) @ flows
    identity = whole = np.eye(regimes * size)
    for flow in flows:
        whole = flow @ whole
    whole = np.where(every(np.isfinite(whole))[:, None, None], whole, 2 * identity)
    varies = np.arange(regimes * size) % size > 0
    roots = np.linalg.eigvals(whole[:, varies][:, :, varies])
    multiplier = np.abs(roots).max(axis=1)
    # A pulse that flips or swaps states for ever has a fixed point too, which nothing is drawn to.
    alternates = changes.pulsed & ((np.abs(roots) > 1 - _NEUTRAL) & (roots.real < _NEUTRAL)).any(axis=1)
    whole[:, varies] /= np.where(scale_free, multiplier, 1.0)[:, None, None]
    left, singular, _ = np.linalg.svd(identity - whole)
    totals = left * (singular < _NEUTRAL)[:, None, :]
    x = np.tile(changes.by_point(first)[:, 0], regimes)[:, :, None]
    moved = solve(identity - whole + totals @ totals.mT, whole @ x - x)
    # Something that grows at a steady pace leaves the matrix singular but for rounding, and the move huge.
    steady = (largest(totals.mT @ moved) < _CONVERGED) & (largest(moved) < 1 / _NEUTRAL)
    x, means = x + moved, np.empty(joined.shape[:3])
    for i, (flow, average) in enumerate(zip(flows, averages, strict=True)):
        means[i], x = (average @ x)[:, :, 0], flow @ x
    by_setting = means.reshape(-1, count, regimes, size).transpose(1, 2, 0, 3).reshape(-1, size)
    return by_setting, steady & ~alternates & (scale_free | (multiplier < _REPELS))


def _flows_and_averages(exponents: np.ndarray, *, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that give the state at the end of each setting, and its mean during it, from that at its start.

    Seasons have short settings, for which Simpson's rule will do. The stretches between pulses may be long.
    """
    shape, size = exponents.shape, exponents.shape[-1]
    flat, identity = exponents.reshape(-1, size, size), np.eye(size)
    if exact:
        flows, averages = exponential_and_mean(flat)
        return flows.reshape(shape), averages.reshape(shape)
    halves, logs = exponential(flat / 2)
    halves = (halves * np.exp(logs)[:, None, None]).reshape(shape)
    flows = halves @ halves
    return flows, (identity + 4 * halves + flows) / 6


def _backwards(changes: Environment) -> np.ndarray:
    """The generator of the regimes' chain with time reversed."""
    if changes.generator is None:
        return np.zeros((1, 1))
    return changes.generator.T * changes.regime_shares / changes.regime_shares[:, None]
