"""The preview's paths: the model's equations, evaluated by numpy for all paths at once.

A step is half of the noise (Milstein's scheme, then the jumps), the drift (Kutta's third-order method, under error
control) and the other half of the noise. Individuals leap: each flow moves a Poisson number, whose mean is what the
drift moves, and `past.Cohorts` releases those in a delay. Path 0 takes no chances, and so is the deterministic curve.
"""

import math
from typing import Any

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario, averaged, compile_scenario
from episim_gui.engine.first_use.past import Cohorts, Past, Waiting
from episim_gui.engine.first_use.terms import CHANCE, Terms, terms_of
from episim_gui.engine.schemes.step import H, normal

MAX_EFFORT = 800_000  # Calls of numpy, which take about a microsecond each.
_CALLS_AROUND_FORMULAS = 35
_CALLS_FOR_COHORTS, _COHORTS_A_CALL = 100, 1000  # In each release; and the numbers that take as long as one call.
_TOLERANCE = 5e-3  # On the second-order estimate of a step's error. The third-order result is far better.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 4.0  # On the step, from one try to the next.
_WORST_ERROR = 8.0  # Times the tolerance. One wild path counts for no more, or it would hold up all the others.
_SMALL_SHARE = 1e-2  # Of the infection: a smaller part of it has its error measured against that share.
_SHORTEST_STEP = 1e-7  # Of the run. A compartment that fills from 0 has a large relative error at any step.
_INSIDE = 1e-9  # Of a step. Its rates are read this far within its ends, at which they may switch.
_STEPS_A_WAIT = 4  # At least, in a lag or a regime.
_MOST_RELEASE_PIECES = 64  # Of the longest step. Where all leave a delay at once, no step is short enough.
_NEGLIGIBLE = 1e-9  # Of all that has entered a delay.
_WILDEST_PACE = 5  # In a positive model, no path may need more than this many times the steps, or it could hit zero.
_DIVERGED_FACTOR = 1e6  # Times the deterministic peak, in a model that can go negative.
_TINY = 1e-300


class TooSlow(Exception):
    """To follow these paths truly would take too long."""


class Paths:
    """`rows` is (row, path): the states, the running totals, and all that has entered each delay."""

    def __init__(self, compiled: CompiledScenario, count: int, fewest_steps: int) -> None:
        scenario, equations, width = compiled.scenario, compiled.equations, count + 1
        self._compiled, self._states, self._scale = compiled, equations.states, scenario.run.individuals or 0.0
        self._terms = terms = terms_of(compiled)
        self._random = np.random.default_rng(scenario.run.seed)
        self.time, self.steps, self._step, self._effort = 0.0, 0, math.inf, 0
        self.rows = np.zeros((len(terms.flows.changes), width))
        self.rows[: len(self._states)] = np.array(list(scenario.start.values()))[:, None]
        self._start, self._peaks = self.rows[:, :1].copy(), np.abs(self.rows[:, :1])
        self._saved = np.zeros((len(terms.noise.formulas), width))
        self._round()
        self._infected = np.isin(np.arange(len(self.rows)), [self._states.index(x) for x in equations.infected])
        self._values: dict[str, Any] = {CHANCE.name: np.minimum(np.arange(width), 1.0)}

        # Path 0 has a regime of its own: the last, which holds the average values and never ends.
        usual = compile_scenario(averaged(scenario)).values if scenario.regimes else [[] for _ in compiled.values]
        self._settings = [[*own, *average] for own, average in zip(compiled.values, usual, strict=True)]
        self.regimes, self._regime_ends, self._phase = np.zeros(width, int), np.full(width, math.inf), -1
        self.regimes[0] = -1
        self._stay(np.arange(1, width))

        lag_times = compiled.lag_times
        self._pasts = {lag.state: Past(self.rows[self._states.index(lag.state)]) for lag in equations.lags}
        latencies = {delay: delay.latency(scenario.values) for delay in equations.delays}
        self._waiting = {
            delay: Waiting(latency, scenario.past_inflows[delay.source], compiled.just_entered[delay.source], width)
            for delay, latency in latencies.items()
        }
        self._is_smooth = (np.arange(width) == 0) | (not self._scale)  # Which paths `Waiting` serves.
        self._values |= {delay.symbol: waiting.rate * self._is_smooth for delay, waiting in self._waiting.items()}
        self._cohorts = {
            delay: Cohorts(latency, self._count(row), not compiled.just_entered[delay.source], self._random)
            for delay, latency in latencies.items()
            if self._scale
            for row in [self._states.index(delay.source)]
        }
        waits = [*lag_times[lag_times > 0], 1 / max(compiled.switch_rates.sum(axis=1).max(), _TINY)]
        self._longest = min(min(waits) / _STEPS_A_WAIT, scenario.run.t_end / fewest_steps * (1 + _INSIDE))
        self._release_step = self._longest / (_MOST_RELEASE_PIECES if self._waiting else 1)

    def advance_to(self, end: float) -> None:
        """No intervention, pulse or switch in a rate may lie on the way."""
        while self.time < end:
            self._choose_values(self.time)
            usual = min(self._longest, self._step, self._release_step, 1 / max(self._pace(), _TINY))
            stop = min([end, *(w.sudden_exit for w in self._waiting.values() if w.sudden_exit > self.time)])
            pieces = math.ceil(min((stop - self.time) / usual, MAX_EFFORT))
            after = self.time + (stop - self.time) / pieces if pieces > 1 else stop
            h = after - self.time
            self._choose_values(self.time + h / 2)
            self._release_cohorts(self.time, self.time + h / 2)
            self._shake(self.time + h / 4, h / 2)
            self._flow(after)
            self._shake(after - h / 4, h / 2)
            self.time, self.steps = after, self.steps + 1
            self._release(h, usual)
            self._release_cohorts(after - h / 2, after)
            self._remember()

    def pulse(self, index: int) -> None:
        self._choose_values(self.time)
        pulse = self._terms.pulses[index]
        self._move(pulse, self._in_individuals(pulse, self._evaluate(pulse, self.rows, self.time)))
        self._remember()

    def columns(self) -> np.ndarray:
        """As an ensemble has them: a coloured parameter's value stands in place of its deviation."""
        columns = self.rows[: len(self._compiled.columns)].copy()
        if coloured := self._terms.coloured.formulas:
            self._choose_values(self.time)
            last = len(self._states)
            columns[last - len(coloured) : last] = self._evaluate(self._terms.coloured, self.rows, self.time)
        return columns

    def _pace(self) -> float:
        """The steps that chance needs in unit time. The slope of a root is read where its compartment began."""
        if not self._terms.paces.formulas:
            return 0.0
        rows = np.where(self._terms.under_root, np.maximum(self.rows, self._start), self.rows)
        paces = self._evaluate(self._terms.paces, rows, self.time)
        paces[~np.isfinite(paces)] = 0
        return float(max(paces.mean(axis=1).max(), paces.max() / _WILDEST_PACE * self._terms.positive))

    def _flow(self, end: float) -> None:
        flows, t, rows = self._terms.flows, self.time, self.rows
        moved: Any = 0.0
        while t < end:
            h = min(self._step, end - t)
            first = self._evaluate(flows, rows, t + _INSIDE * h)
            middle = self._evaluate(flows, rows + flows.changes @ first * (h / 2), t + h / 2)
            last = self._evaluate(flows, rows + flows.changes @ (2 * middle - first) * h, t + (1 - _INSIDE) * h)
            correction = (first + last - 2 * middle) * (h / 6)
            amounts = middle * h + correction
            after = rows + flows.changes @ amounts
            error = self._error(flows.changes @ correction, after)
            wanted = h * min(max(_SAFETY * (error + _TINY) ** (-1 / 3), _LEAST_FACTOR), _MOST_FACTOR)
            shortest = _SHORTEST_STEP * self._compiled.scenario.run.t_end
            self._step = max(wanted, shortest, self._step if h < min(wanted, self._step) else 0)
            if error <= 1 or h <= shortest:
                t, rows, moved = end if h == end - t else t + h, after, moved + amounts
        if self._scale:
            mean = moved[flows.is_whole, 1:] * self._scale
            moved[flows.is_whole, 1:] = np.copysign(self._random.poisson(np.abs(mean)), mean) / self._scale
        self._move(flows, moved)

    def _error(self, errors: np.ndarray, rows: np.ndarray) -> float:
        """As a share of the tolerance. The infected must stay right while they are rare."""
        sizes = np.abs(rows)
        infection = _SMALL_SHARE * (self._infected @ sizes)
        scales = sizes + np.where(self._infected[:, None], infection, _SMALL_SHARE * self._peaks + _TINY)
        by_path = (np.abs(errors) / (scales + _TINY))[: len(self._states)].max(axis=0) / _TOLERANCE
        if not np.isfinite(by_path[0]):
            return math.inf
        return max(float(by_path[0]), float(np.fmin(np.fmax(by_path, 0), _WORST_ERROR).mean()))

    def _shake(self, t: float, h: float) -> None:
        terms, width = self._terms, len(self.regimes)
        if terms.noise.formulas:
            normals = self._random.standard_normal((len(self._compiled.equations.noises), width))
            self._values |= {H.name: h, **{normal(k).name: z for k, z in enumerate(normals)}}
            amounts = self._evaluate(terms.noise, self.rows, t)
            if self._scale:  # Parts of an individual are saved up. To round them at random would add noise.
                self._saved, whole = np.modf(self._saved + amounts * self._scale)
                amounts = np.where(terms.noise.is_whole[:, None], whole / self._scale, amounts)
            amounts[:, 0] = 0
            self._move(terms.noise, amounts, both_ways=True)
        for rate, jump in terms.jumps:
            counts = self._random.poisson(np.fmin(np.fmax(self._evaluate(rate, self.rows, t)[0] * h, 0), MAX_EFFORT))
            counts[0] = 0
            for done in range(counts.max()):
                amounts = self._in_individuals(jump, self._evaluate(jump, self.rows, t))
                self._move(jump, np.where(counts > done, amounts, 0))

    def _in_individuals(self, event: Terms, amounts: np.ndarray) -> np.ndarray:
        """An event's changes are rounded together and without bias, so a move between compartments loses nobody."""
        if self._scale:
            exact = amounts[event.is_whole, 1:] * self._scale
            whole = np.floor(np.abs(exact) + self._random.random(exact.shape[1]))
            amounts[event.is_whole, 1:] = np.copysign(whole, exact) / self._scale
        return amounts

    def _move(self, terms: Terms, amounts: np.ndarray, *, both_ways: bool = False) -> None:
        """Nothing takes more from a guarded row than is there. Noise is held back both ways, so its mean stays 0."""
        after = self.rows + terms.changes @ amounts
        lowest = self.rows - np.abs(terms.changes) @ np.abs(amounts) if both_ways and self._terms.absorbs else after
        if (lowest < self._terms.floors).any():
            after, guarded = self.rows.copy(), self._terms.floors[:, 0] == 0
            for change, amount in zip(terms.changes.T, amounts, strict=True):
                for row in (change * guarded).nonzero()[0]:
                    amount = np.minimum(amount, after[row]) if both_ways or change[row] < 0 else amount
                    amount = np.maximum(amount, -after[row]) if both_ways or change[row] > 0 else amount
                after += change[:, None] * amount
        self.rows = after
        self._round()

    def _round(self) -> None:
        if self._scale:
            whole = self.rows[: len(self._compiled.equations.compartments), 1:]
            whole[:] = np.rint(whole * self._scale) / self._scale

    def _release(self, h: float, usual: float) -> None:
        """Pays what each delay owes. That grows as the square of the step, which is chosen to keep it small."""
        if not self._waiting:
            return
        paid = np.zeros((len(self.rows), 1))  # In path 0.
        for k, (delay, waiting) in enumerate(self._waiting.items()):
            entered, row = self.rows[k - len(self._waiting)], self._states.index(delay.source)
            owed = waiting.settle(self.time, h, usual, entered) * self._is_smooth
            most = np.where(self._is_smooth, waiting.most(self.time, entered), math.inf)
            change = self._terms.flows.changes[:, self._terms.delayed[k], None]
            self.rows = np.maximum(self.rows + change * owed, self._terms.floors)
            self.rows[row] = np.minimum(np.maximum(self.rows[row], -most), most)
            self._values[delay.symbol] = waiting.rate * self._is_smooth
            paid += change * owed[0] * (abs(owed[0]) > _NEGLIGIBLE * abs(entered[0]))
        error = self._error(paid, self.rows[:, :1])
        wanted = min(h / math.sqrt(error + _TINY), 2 * self._release_step, self._longest)
        self._release_step = max(wanted, usual / 2, self._longest / _MOST_RELEASE_PIECES)

    def _release_cohorts(self, entry: float, until: float) -> None:
        """Those who have come since the last call entered at `entry`. A delay follows those that feed it."""
        for k, (delay, cohorts) in enumerate(self._cohorts.items()):
            cohorts.admit(entry, self._count(k - len(self._cohorts)))
            leaving = cohorts.release(until, self._count(self._states.index(delay.source))) / self._scale
            self.rows[:, 1:] += self._terms.flows.changes[:, self._terms.delayed[k], None] * leaving
            self._effort += _CALLS_FOR_COHORTS + cohorts.size // _COHORTS_A_CALL
            self._round()

    def _count(self, row: int) -> np.ndarray:
        return np.rint(self.rows[row, 1:] * self._scale)

    def _remember(self) -> None:
        self._peaks = np.maximum(self._peaks, np.abs(self.rows[:, :1]))
        if not self._terms.positive:
            self.rows[:, ~(np.abs(self.rows).max(axis=0) <= _DIVERGED_FACTOR * (self._peaks.max() or 1.0))] = np.nan
        for state, past in self._pasts.items():
            past.note(self.time, self.rows[self._states.index(state)])

    def _evaluate(self, terms: Terms, rows: np.ndarray, t: float) -> np.ndarray:
        self._effort += terms.operations + _CALLS_AROUND_FORMULAS
        if self._effort > MAX_EFFORT:
            raise TooSlow
        values = self._values
        values.update(zip(self._states, np.maximum(rows, self._terms.floors), strict=False), t=t)
        for lag, time in self._lags:
            values[lag.symbol] = self._pasts[lag.state].at(np.array([t - time]))[0] if time else values[lag.state]
        return terms.program.array(values, rows.shape[1:])

    def _choose_values(self, t: float) -> None:
        """Those of the phase, and of each path's regime, at this time."""
        phase, rates = int(self._compiled.phase_starts.searchsorted(t, "right")) - 1, self._compiled.switch_rates
        changed = phase != self._phase
        while len(leaving := np.flatnonzero(self._regime_ends <= t)):
            chances = rates[self.regimes[leaving]].cumsum(axis=1)
            self.regimes[leaving] = (chances <= chances[:, -1:] * self._random.random((len(leaving), 1))).sum(axis=1)
            self._stay(leaving, self._regime_ends[leaving])
            changed = True
        if changed:
            self._phase, (first, *others) = phase, self._settings[phase]
            self._lags = list(zip(self._compiled.equations.lags, self._compiled.lag_times[phase], strict=True))
            for key, value in first.items():
                each = [value, *(other[key] for other in others)]
                self._values[key] = value if len(set(each)) == 1 else np.array(each)[self.regimes]

    def _stay(self, paths: np.ndarray, since: Any = 0.0) -> None:
        leaving = self._compiled.switch_rates.sum(axis=1)[self.regimes[paths]]
        self._regime_ends[paths] = since + self._random.exponential(size=len(paths)) / leaving
