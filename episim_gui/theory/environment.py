"""Rates that change during a run, as a list of constant settings with the share of time spent in each."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, fold, number, substitute, walk
from episim_gui.model.formulas.functions import is_periodic
from episim_gui.model.formulas.switching import landmarks, subdivided
from episim_gui.model.lazy import lazy
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import largest, reach
from episim_gui.theory.changing.pulses import periodic_pulses, with_pulses
from episim_gui.theory.changing.seasons import has_hidden_corners, stretches
from episim_gui.theory.points import Points, generic_numbers
from episim_gui.theory.reproduction import generation_matrices
from episim_gui.theory.system import pulse_rate

Kind = Literal["constant", "settling", "seasonal", "switching", "irregular"]
_FAR = 1e40  # A time at which any rate that settles has done so.
_SETTLED = 1e-9  # Relative.
_MOST_CYCLES = 12  # Of the fastest season, in one common period.
_PARTS = math.lcm(*range(1, _MOST_CYCLES + 1))
_SAME_RATIO = 1e-9
_FEWEST_PULSES, _MOST_PULSES = 6, 120  # In the shortest season and in the longest, if these are stretched to fit them.
_LATE_PERIODS, _LATER = 2**18, 16  # When seasons have taken their last form; and how much later that is checked.
_REPEATS = 1e-4  # Relative. At such times a wave's phase has lost half its digits.
_SHORTEST_TESTED = 1e-6  # Of a period, for the same reason.
_AIMLESS = "The rates depend on t, and neither repeat nor settle."


@dataclass(frozen=True)
class Environment:
    """With both regimes and seasons the kind is `switching`, and each regime's period follows the last one's."""

    kind: Kind
    settings: Points  # Each point's settings, one after another.
    shares: np.ndarray = field(default_factory=lambda: np.ones(1))  # Of the time, by setting; see `weights`.
    generator: np.ndarray | None = None  # When switching: the rate from the row's regime to the column's.
    period: np.ndarray | None = None  # With seasons: by point.
    lengths: np.ndarray | None = None  # The shares by point and setting, if they differ; `shares` is then their mean.
    jumps: bool = False  # Whether seasonal rates may jump inside a setting.
    late: bool = False  # Whether seasons or regimes are taken after some lasting change in the rates.
    obstacle: str = ""  # When irregular: why there is no long run to speak of.
    cut_short: bool = False  # Whether rates that never settle are taken as they are at the end of the run.
    pulsed: bool = False  # Whether some settings stand for pulses; see `changing.pulses`.
    misfit: float = 0.0  # Where seasons are stretched to fit the pulses: the share of the rates that this may misjudge.

    def __len__(self) -> int:
        return len(self.settings) // len(self.shares)

    @property
    def weights(self) -> np.ndarray:
        """By point and setting, the share of the time that is spent in it."""
        return np.broadcast_to(self.shares, (len(self), len(self.shares))) if self.lengths is None else self.lengths

    @lazy
    def changes_for_good(self) -> bool:
        """Whether the long run's rates are not the start's. With seasons or regimes, only those of a case count."""
        if not (self.late and self.settings.system.infected.any()):
            return self.kind == "settling"
        last = self.settings
        times = 0.0 if self.period is None else last.values["t"] % self.period.repeat(len(self.shares))
        state = last.scale(last.start) * ~last.system.infected
        before, after = (
            np.array([*map(self.mean, generation_matrices(points, state))])
            for points in (last.with_values({"t": times}), last)
        )
        return not (after[0].any() and np.allclose(before, after, rtol=_REPEATS, atol=0))

    @property
    def regimes(self) -> int:
        return 1 if self.generator is None else len(self.generator)

    @property
    def regime_shares(self) -> np.ndarray:
        return np.asarray(self.shares.reshape(self.regimes, -1).sum(axis=1))

    @property
    def durations(self) -> np.ndarray:
        """By point, how long each of the settings of one period lasts."""
        assert self.period is not None
        return np.asarray(self.weights.reshape(len(self), self.regimes, -1).sum(axis=1) * self.period[:, None])

    def by_point(self, array: np.ndarray) -> np.ndarray:
        """Splits the first axis into point and setting."""
        return array.reshape(len(self), len(self.shares), *array.shape[1:])

    def mean(self, array: np.ndarray) -> np.ndarray:
        """Over time, by point, of an array by setting."""
        weights = self.weights.reshape(len(self), -1, *[1] * (array.ndim - 1))
        return np.asarray(np.where(weights > 0, weights * self.by_point(array), 0.0).sum(axis=1))

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The settings of the points with these indices."""
        return (points[:, None] * len(self.shares) + np.arange(len(self.shares))).ravel()

    def take(self, points: np.ndarray) -> "Environment":
        period, lengths = (None if array is None else array[points] for array in (self.period, self.lengths))
        shares = self.shares if lengths is None else lengths.mean(axis=0)
        settings = self.settings.take(self.rows(points))
        return replace(self, settings=settings, shares=shares, period=period, lengths=lengths)


def halved(changes: Environment) -> Environment:
    """For seasons or pulses: with each pair of settings as one. A second look at this shows the error of the first."""
    times, lengths = changes.settings.values["t"], 2 * changes.weights[:, ::2]
    settings = changes.settings.take(np.arange(0, len(times), 2)).with_values({"t": (times[::2] + times[1::2]) / 2})
    return replace(changes, settings=settings, shares=lengths.mean(axis=0), lengths=lengths)


def environment(scenario: Scenario, points: Points) -> Environment:
    if not scenario.regimes:
        return _in_time(points)
    regimes = _switching(scenario, points)
    if regimes.obstacle or (timed := _in_time(regimes.settings)).kind == "constant":
        return regimes
    if timed.obstacle:
        return _irregular(points, timed.obstacle)
    if timed.period is None:
        return replace(regimes, settings=timed.settings, late=True)
    periods, lengths = regimes.by_point(timed.period), regimes.by_point(timed.weights)
    if not (np.allclose(periods, periods[:, :1]) and np.allclose(lengths, lengths[:, :1])):
        return _irregular(points, "The regimes change the timing of the seasons, so the rates have no one period.")
    lengths = (lengths * regimes.shares[:, None]).reshape(len(points), -1)
    shared = {"shares": lengths.mean(axis=0), "period": periods[:, 0], "lengths": lengths}
    return replace(timed, kind="switching", generator=regimes.generator, **shared)


def _in_time(points: Points) -> Environment:
    timed = _timed_rates(points)
    if any(node.op == "floor" and "t" in node.names for node in walk(timed)):  # Two late times could hide a sawtooth.
        return _irregular(points, _AIMLESS)
    if periodic_pulses(points):
        return _seasonal(points, timed, _waves(timed))
    if not timed:
        return Environment("constant", points)
    if not (waves := _waves(timed)):
        return _settling(points)
    seasonal = _seasonal(points, timed, waves)
    if (seasonal.obstacle or seasonal.late) and not (fading := _settling(points)).obstacle:
        return fading  # The seasons die away.
    return seasonal


def run_times(points: Points, horizon: float, count: int) -> np.ndarray:
    """So many even times in the run, and more between the first point's switches, so that no pulse is missed."""
    equations, first = points.system.equations, points.take(np.array(0))
    values = {key: float(first.values[key]) for key in equations.parameters}
    marks = landmarks((flow.rate for flow in equations.flows), values, 0.0, horizon)[:count]
    return np.union1d(np.linspace(0, horizon, count), subdivided(marks, 2))


def alike_in_time(points: Points) -> list[np.ndarray]:
    """Indices of the points that may share an environment.

    A value of 0 can end a season, and two seasons have a common period only at some speeds.
    """
    timed = _timed_rates(points)
    used = [*(rate.names for rate in timed), *(pulse.names for pulse in periodic_pulses(points))]
    if not used:
        return [np.arange(len(points))]
    keys = sorted(frozenset[str]().union(*used) & set(points.system.equations.parameters))
    zeros = [np.broadcast_to(points.values[key] == 0, len(points)) for key in keys]
    groups = _equal_rows(np.column_stack([np.zeros(len(points)), *zeros]))
    return [group[part] for group in groups for part in _equal_rows(_harmonics(points.take(group)))]


def _equal_rows(marks: np.ndarray) -> list[np.ndarray]:
    labels = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


def _harmonics(points: Points) -> np.ndarray:
    """By point and wave, its frequency, with the fastest as `_PARTS`.

    If one is not a whole number, all have a negative mark instead, which differs with the pulses in a season.
    """
    speeds = _speeds(points, waves := _waves(_timed_rates(points)))
    if not speeds or any(speed.names - set(points.system.equations.parameters) for speed in speeds):
        return np.zeros((len(points), 1))
    frequencies = np.abs(Program(speeds).array(points.values, (len(points),)))
    parts = _PARTS * frequencies / frequencies.max(axis=0)
    unfitting = -1 - _pulses_in_a_season(frequencies, len(waves))
    return np.where((np.abs(parts - parts.round()) < _PARTS * _SAME_RATIO).all(axis=0), parts.round(), unfitting).T


def _common_cycles(frequencies: np.ndarray) -> int:
    """How many cycles of the fastest make a period that is common to all, at every point; 0 if too many."""
    ratios = frequencies / frequencies.max(axis=0)
    fractions = [Fraction(float(np.nan_to_num(ratio[0]))).limit_denominator(_MOST_CYCLES) for ratio in ratios]
    cycles = math.lcm(*(fraction.denominator for fraction in fractions))
    fits = cycles <= _MOST_CYCLES and largest(ratios - np.array(fractions, float)[:, None]).max() < _SAME_RATIO
    return cycles if fits else 0


def _pulses_in_a_season(frequencies: np.ndarray, waves: int) -> np.ndarray:
    """By point, the nearest whole number, such as 52 weeks in a year; 0 if there are too few or too many.

    The first frequencies are the waves', and the rest the pulses'. Each must be a multiple of the slowest of its kind.
    """
    seasons, pulses = frequencies[:waves], frequencies[waves:]
    if not (len(seasons) and len(pulses)):
        return np.zeros(frequencies.shape[1])
    multiples = np.concatenate([kind / kind.min(axis=0) for kind in (seasons, pulses)])
    count = np.round(pulses.min(axis=0) / seasons.min(axis=0))
    fits = (np.abs(multiples - multiples.round()) < _SAME_RATIO).all(axis=0)
    fits &= (count >= _FEWEST_PULSES * multiples[:waves].max(axis=0)) & (
        count * multiples[waves:].max(axis=0) <= _MOST_PULSES
    )
    return np.where(fits, count, 0.0)


def _speeds(points: Points, waves: list[Expr]) -> list[Expr]:
    """The angular frequencies of these waves, and of the pulses."""
    pulses = (number(2 * math.pi) / pulse.every for pulse in periodic_pulses(points) if pulse.every)
    return [*(derivative(wave.args[0], "t") for wave in waves), *pulses]


def _waves(timed: list[Expr]) -> list[Expr]:
    return [node for node in walk(timed) if is_periodic(node) and "t" in node.names]


def _irregular(points: Points, obstacle: str) -> Environment:
    return Environment("irregular", points, obstacle=obstacle)


def _timed_rates(points: Points) -> list[Expr]:
    """A season whose amplitude is 0 does not count."""
    equations = points.system.equations
    if not equations.uses_time:
        return []
    pulses = (flow for flow in points.system.flows if points.system.is_pulse(flow))
    terms = [*equations.flows, *pulses, *(points.system.chance_terms if points.noisy else ())]
    keys = (*equations.parameters, *map(pulse_rate, equations.pulses))
    zeros = {key: ZERO for key in keys if not np.any(points.values[key])}
    rates = (substitute(term.rate, zeros) for term in terms if "t" in term.rate.names)
    return [rate for rate in rates if "t" in rate.names]


def _settling(points: Points) -> Environment:
    """Rates that depend on t, taken at their limit if they have one."""
    if not _end_alike(points, 1.0, math.sqrt(_FAR), _FAR, _SETTLED):
        return _irregular(points, _AIMLESS)
    return Environment("settling", points.with_values({"t": _FAR}))


def _end_alike(points: Points, first: Any, late: Any, later: Any, tolerance: float) -> bool:
    """Whether the rates and the noise are the same at two late times, by the standard of those and the first."""
    system = points.system
    state = points.scale(points.start) * generic_numbers(1, len(system.names))
    anchors = {f"@{c}": 0.0 for c in system.names}
    moments = [points.with_values({**anchors, "t": t}) for t in (first, late, later)]
    rates = [system.balance.rates(then.at(state), len(points)) for then in moments]
    for early, one, other in (rates, [then.noise(state) for then in moments]):
        if not (np.abs(one - other) <= tolerance * (np.abs(early) + np.abs(one))).all():
            return False
    return True


def _seasonal(points: Points, timed: list[Expr], waves: list[Expr]) -> Environment:
    """One period, with a setting at the middle of each of its stretches. If t also acts for good, a very late one."""
    speeds, pulsed = _speeds(points, waves), bool(periodic_pulses(points))
    if any(speed.names - set(points.system.equations.parameters) for speed in speeds):
        return _irregular(points, _AIMLESS)
    frequencies = np.abs(Program(speeds).array(points.values, (len(points),)))
    late = any(fold(timed, lambda node, args: node.name == "t" or (any(args) and node not in waves)))
    counts, misfit = _pulses_in_a_season(frequencies, len(waves)), 0.0
    if cycles := _common_cycles(frequencies):
        period = year = 2 * np.pi * cycles / frequencies.max(axis=0)
    elif counts[0] and (counts == counts[0]).all() and not late:
        # The pulses keep their period, and the seasons pass a little faster or slower. That also ties each pulse to
        # one time of the year, which matters as the square of the time between them.
        seasons, pulses = np.split(frequencies, [len(waves)])
        period, year = 2 * np.pi * counts / pulses.min(axis=0), 2 * np.pi / seasons.min(axis=0)
        cycles, stretch = round((seasons / seasons.min(axis=0)).max()), np.abs(period / year - 1).max()
        misfit = 0.0 if stretch < _SAME_RATIO else float(max(stretch, (cycles / counts[0]) ** 2))
    else:
        repeating = "The pulses and the seasons" if waves else "The pulses"
        return _irregular(points, f"{repeating if pulsed else 'The seasons in the rates'} have no short common period.")
    # Without a wave there is no phase to lose, so even very frequent pulses can be taken at a late time.
    start = late * _LATE_PERIODS * period * (1 if waves else np.ceil(1 / period))
    edges = stretches(points, timed, start, year, cycles)
    edges, flags = with_pulses(points, edges, period) if pulsed else (edges, {})
    lengths, middles = np.diff(edges), year[:, None] * (edges[:, 1:] + edges[:, :-1]) / 2
    settings = points.repeated(lengths.shape[1]).with_values({"t": (start[:, None] + middles).ravel(), **flags})
    if late:
        rows = np.flatnonzero(lengths > _SHORTEST_TESTED)
        times, lead = middles.ravel()[rows], start.repeat(lengths.shape[1])[rows]
        if not _end_alike(settings.take(rows), times, times + lead, times + _LATER * lead, _REPEATS):
            return _irregular(points, _AIMLESS)
    jumps = has_hidden_corners(points, timed)
    return Environment(
        "seasonal", settings, lengths.mean(axis=0), None, period, lengths, jumps, late, pulsed=pulsed, misfit=misfit
    )


def _switching(scenario: Scenario, points: Points) -> Environment:
    """Regimes that are left for good play no part in the long run."""
    rates = np.array([[one.switches.get(other.name, 0.0) for other in scenario.regimes] for one in scenario.regimes])
    leads = reach(rates.T > 0)
    lasting = np.flatnonzero(leads[:, 0] & ~(leads & ~leads.T).any(axis=0))
    if not leads[np.ix_(lasting, lasting)].all():
        return _irregular(points, "Paths end up in different regimes that they never leave, so they share no long run.")
    rates, regimes = rates[np.ix_(lasting, lasting)], [scenario.regimes[i] for i in lasting]
    switched = {key for regime in regimes for key in regime.values}
    switched -= set() if points.noisy else set(points.system.equations.noise_parameters)
    changes = {
        key: np.column_stack([np.broadcast_to(r.values.get(key, points.values[key]), len(points)) for r in regimes])
        for key in switched
    }
    settings = points.repeated(len(regimes)).with_values({key: v.ravel() for key, v in changes.items()})
    return Environment("switching", settings, _stationary(rates), rates - np.diag(rates.sum(axis=1)))


def _stationary(rates: np.ndarray) -> np.ndarray:
    """By the elimination of Grassmann, Taksar and Heyman (1985), which never subtracts."""
    rates, law = rates.copy(), np.ones(len(rates))
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    for i in range(1, len(rates)):
        law[i] = law[:i] @ rates[:i, i]
    return law / law.sum()
