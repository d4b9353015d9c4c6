"""R₀, the invasion exponent and the side of the threshold, over arrays of parameter values.

The report, the flips and the grid all come from here.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.lazy import lazy
from episim_gui.model.scenario import Scenario
from episim_gui.theory.analysis import (
    ABOUT_ENDEMIC,
    LAG_OF_MOVING,
    NOISY_POPULATION,
    OVERDRAWN,
    ROUGH_NOISE,
    UNSETTLED,
    Analysis,
)
from episim_gui.theory.arrays import Poll, close, every
from episim_gui.theory.changing.cycle import OnCycle, cycle
from episim_gui.theory.changing.long_run import LongRunR0
from episim_gui.theory.changing.mean_path import OnPath, moved_by, path_error
from episim_gui.theory.changing.reproduction import of_mean_rates
from episim_gui.theory.changing.slow_flows import negligible_flows
from episim_gui.theory.environment import environment, halved
from episim_gui.theory.equilibria.disease_free import without_infection
from episim_gui.theory.exponents.methods import Growth, growth, rounding_error
from episim_gui.theory.exponents.moving_population import MovingPopulation
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points
from episim_gui.theory.reference import Reference, cut_short, reference
from episim_gui.theory.reproduction import generation_matrices, reproduction_number
from episim_gui.theory.system import prepared, pulse_rate

MOVING = (
    "The population without the disease changes with the rates, and does not come to repeat itself with them, "
    "so there is no one course of it to invade."
)
ALONG_CYCLE = "The growth over one turn of the cycle that the population follows without the disease"
IMPORTED = "Cases arrive even when nobody is infected, so there is no disease-free state and no threshold."
SIGNIFICANT = 3.0  # Standard errors.

_RICHARDSON = 3.0  # A method of second order has four times the error with steps that are twice as long.
_ROUNDINGS = 100  # What the population's path between pulses gathers.


class Invasion:
    """For a scenario without interventions. Arrays are by point, with NaN for whatever is undefined."""

    def __init__(
        self,
        scenario: Scenario,
        varied: Mapping[str, np.ndarray] | None = None,
        effort: float = 0.0,
        cancelled: Poll = None,
        *,
        every_flow: bool = False,
        resumed: Collection[str] = (),
    ) -> None:
        """At the scenario's own values, flows that are too slow to matter are left out unless `every_flow`."""
        self.scenario, self.effort, self.cancelled = scenario, effort, cancelled
        self.points, self.resumed = Points.of(scenario, varied, resumed), resumed
        self.environment = environment(scenario, self.points)
        if not (varied or every_flow) and (slow := negligible_flows(self.environment.settings, scenario.run.t_end)):
            self.points = replace(self.points, system=prepared(scenario.equations, slow, self.points.system.switched))
            self.environment = environment(scenario, self.points)
        if self.environment.obstacle and not scenario.regimes:
            self.environment = cut_short(self.points, scenario.run.t_end, cancelled) or self.environment
        self.limit = Analysis(self.environment.settings, cancelled)
        self.constant = self.environment.kind == "constant"

    @lazy
    def reference(self) -> Reference:
        return reference(self.environment, self.limit, self.scenario.run.t_end)

    @lazy
    def frozen(self) -> np.ndarray:
        """Where the rates are taken at one time near the start, because they change for good."""
        return np.asarray((self.reference.reason != "") & self.environment.changes_for_good)

    @lazy
    def analysis(self) -> Analysis:
        """At the state that a rare infection invades. `limit` is the long run's, and is mostly the same."""
        standing = self.reference.analysis
        return OnPath(standing, self.environment, self.moved) if self.moved.any() else standing

    @lazy
    def moved(self) -> np.ndarray:
        """Where seasons or regimes move the population without the disease, in a way that the infection feels."""
        return moved_by(self.environment, self.reference.analysis)

    @lazy
    def uses_up_susceptibles(self) -> bool:
        """For one point: whether the infection needs susceptibles to whom nobody is ever added."""
        limit, spent = self.limit, self.reference.spent
        if spent is None or not spent.one_way[0]:
            return False
        linear = linearise(limit.anchored, limit.system.invasion, spent.state).part(np.flatnonzero(self.reached))
        after = growth(linear, self.environment)
        if np.isnan(after.value[0]):  # It would need simulation, so ask instead that it falls in every setting.
            after = growth(linear.without_noise())
        return not ((after.value >= -after.rounding).any() or limit.imports_at(spent.state).any())

    def _by_setting(self, array: np.ndarray) -> np.ndarray:
        return self.environment.by_point(array)

    @lazy
    def obstacle(self) -> np.ndarray:
        """Why no one linearisation gives the invasion exponent; empty where one does."""
        if self.environment.obstacle:
            return np.full(len(self.points), self.environment.obstacle, object)
        reasons = self._by_setting(self.analysis.no_exponent)
        first = reasons[np.arange(len(reasons)), ((reasons != "") * (1 + (reasons != NOISY_POPULATION))).argmax(axis=1)]
        if self.environment.pulsed:  # A population that is overdrawn has no path to be judged on.
            first = np.where(
                (first == UNSETTLED) & self._by_setting(self.limit.overdrawn).any(axis=1), OVERDRAWN, first
            )
        first = np.where(self._lags_what_moves, LAG_OF_MOVING, first)
        return np.where(self.moved & (first == UNSETTLED), MOVING, first)

    @lazy
    def _lags_what_moves(self) -> np.ndarray:
        """Where seasons, pulses or regimes move a state whose past matters, and `OnPath` cannot look it up."""
        if not (self.moved.any() and self.points.system.equations.lags):
            return np.zeros(len(self.points), bool)
        system = self.points.system
        lagged = system.remembered if self.environment.regimes == 1 else system.looked_back_on
        states = self._by_setting(self.analysis.free.state[:, lagged])
        return np.asarray(self.moved & ~every(close(states, states[:, :1])))

    @lazy
    def _is_calm_known(self) -> np.ndarray:
        """Where the linearisation without noise gives the growth of the model without noise."""
        if self.environment.obstacle:
            return np.zeros(len(self.points), bool)
        switched = self._by_setting(self.analysis.switched).any(axis=(1, 2)) & (self.obstacle != "")
        known = every(self._by_setting(self.analysis.no_threshold == "")) & ~switched & ~self._lags_what_moves
        return known & (self.obstacle != OVERDRAWN) if self.environment.pulsed else known

    @lazy
    def R0(self) -> np.ndarray:
        if self.constant:
            R0 = self.analysis.R0.copy()
        else:
            R0 = self._settling_R0() if self.environment.kind == "settling" else self.long_run_R0.values()
        for i, turning in self._cycles.items():
            R0[i] = turning.R0[0]
        if self._second_look is not None:
            gap = R0 - self._second_look.R0
            R0 = R0 + np.where(np.isfinite(gap) & (not self.long_run_R0.is_simulated), gap / _RICHARDSON, 0.0)
        return R0

    @lazy
    def long_run_R0(self) -> LongRunR0:
        thorough = len(self.points) == 1 and self.effort >= 1
        return LongRunR0(self.analysis, self.environment, self._is_calm_known, thorough)

    def _settling_R0(self) -> np.ndarray:
        """Where the start is judged, with the rates of t = 0, unless transmission only begins later."""
        at_start = reproduction_number(*generation_matrices(self.points, self.analysis.naive.state))
        return np.where(self.analysis.held & (at_start > 0) & ~self.limit.unmarked, at_start, self.analysis.R0)

    @lazy
    def always_imported(self) -> np.ndarray:
        """Where cases never stop arriving. R₀ and the exponent here are then only those without the imports."""
        return np.asarray(self._by_setting(self.limit.imported).any(axis=(1, 2)))

    @lazy
    def imported(self) -> np.ndarray:
        """By point and infected compartment: whether cases arrive from outside, at any time."""
        system, values = self.points.system, self.environment.settings.values
        zeros = {key: ZERO for key in system.equations.parameters if not np.any(values[key])}
        passing = {"t", *map(pulse_rate, system.equations.pulses)}
        timed = {f.target for f in system.imports if passing & substitute(f.rate, zeros).names}
        steady = self._by_setting(self.limit.imported).any(axis=1)
        return steady | np.array([c in timed for c in system.equations.infected], bool)

    @lazy
    def seeds(self) -> np.ndarray:
        """By point and infected compartment: whether it has anyone in it at the start, or receives imports."""
        return (self.points.start[:, self.points.system.infected] > 0) | self.imported

    @lazy
    def present(self) -> np.ndarray:
        """By point, the infected compartments that count for the exponent.

        A dead end, which nobody leaves and which infects nobody, would only add a growth rate of 0.
        """
        gains, losses = (self._by_setting(matrix).any(axis=(1, 2)) for matrix in self.analysis.generations)
        taking_part = self.reachable & (gains | losses)
        return np.where(taking_part.any(axis=1, keepdims=True), taking_part, self.reachable)

    @lazy
    def reachable(self) -> np.ndarray:
        """By point, the infected compartments that the starting infection can reach; all, if there is none."""
        linear = self.analysis.linear
        present = linear.reached_from(self.seeds | ~self.seeds.any(axis=1, keepdims=True))
        if present.all():
            return present
        # It also reaches some on the way, through susceptibles who are gone in the long run.
        early = linearise(self.points, self.points.system.invasion, without_infection(self.points), noise=False)
        return linear.reached_from(early.reached_from(present))

    @lazy
    def reached(self) -> np.ndarray:
        """The infected compartments that are present at any of the points."""
        return np.asarray(self.present.any(axis=0))

    @lazy
    def linear(self) -> Linear:
        linear, present = self.analysis.linear, self.present[:, self.reached]
        linear = linear if self.reached.all() else linear.part(np.flatnonzero(self.reached))
        return linear if present.all() else linear.only(present.repeat(len(self.environment.shares), axis=0))

    @lazy
    def growth(self) -> Growth:
        found = self._standing
        if self.needs_population_paths.any():
            found = self.moving_population.completed(found, self.needs_population_paths)
        for i, turning in self._cycles.items():
            along = turning.growth
            found = found.amended(i, value=along.value[0], error=along.error[0], rounding=along.rounding[0])
        if self._second_look is not None:
            found = self._extrapolated(found, self._second_look.growth)
        cycling = self._cycling if self.effort else self._may_cycle
        return found.amended(cycling, method=ALONG_CYCLE, simulated=True) if cycling.any() else found

    @lazy
    def _second_look(self) -> "Invasion | None":
        """Under pulses, the same with half the settings."""
        return _Halved(self) if self.environment.pulsed else None

    def _extrapolated(self, fine: Growth, coarse: Growth) -> Growth:
        """By Richardson's method. The correction is counted as error, unless it is rounding."""
        gap, rounding = fine.value - coarse.value, _ROUNDINGS * fine.rounding
        compared = np.isfinite(gap) & ~fine.simulated
        error = np.where(compared, np.abs(gap) / _RICHARDSON, path_error(self.environment, self.analysis, fine.value))
        error = fine.error + np.where((error > rounding) & np.isfinite(fine.value), error, 0.0)
        if misfit := self.environment.misfit:  # It is a bound, and so stands for several errors.
            pace = of_mean_rates(self.environment, self.analysis.points, self.analysis.free.state)[1]
            error = error + misfit / SIGNIFICANT * np.nan_to_num(pace + np.abs(fine.value), posinf=0.0)
        return replace(
            fine, value=fine.value + np.where(compared, gap / _RICHARDSON, 0), error=error, rounding=rounding
        )

    @lazy
    def _standing(self) -> Growth:
        return self._growth(self.obstacle == "", self.effort, noise=True)

    @lazy
    def needs_population_paths(self) -> np.ndarray:
        """Where the exponent is an average over the population without the disease, or simulates seasons or jumps."""
        wanted = self.obstacle == NOISY_POPULATION
        if self.environment.period is None and not self.scenario.equations.jumps:
            return np.asarray(wanted)
        if self.scenario.equations.anchored and not self.analysis.noiseless.all():
            return np.zeros(len(self.points), bool)
        return np.asarray(wanted | (self._standing.simulated & np.isnan(self._standing.value)))

    @lazy
    def moving_population(self) -> MovingPopulation:
        blocks = [np.flatnonzero(self.reached)[block] for block in self.linear.blocks()]
        return MovingPopulation(self.analysis, self.environment, blocks, self.present, self.effort)

    @lazy
    def _may_cycle(self) -> np.ndarray:
        return np.asarray((self.obstacle == UNSETTLED) & (len(self.environment.shares) == 1))

    @lazy
    def _cycles(self) -> "dict[int, Invasion]":
        """By point whose population cycles, the invasion of that cycle. They are sought only with some effort."""
        sought = np.flatnonzero(self._may_cycle).tolist() if self.effort else []
        turns = {i: cycle(self.analysis.points.take(np.array([i])), self.cancelled) for i in sought}
        return {i: _OfCycle(self, i, turn) for i, turn in turns.items() if turn}

    @property
    def _cycling(self) -> np.ndarray:
        cycling = np.zeros(len(self.points), bool)
        cycling[list(self._cycles)] = True
        return cycling

    @property
    def on_cycle(self) -> bool:
        """For one point."""
        return bool(self._cycles)

    @lazy
    def without_noise(self) -> Growth:
        """The growth rate of the deterministic model, where no simulation is needed for it."""
        if (self.obstacle == "").all() and not self.linear.noisy.any():
            return self.growth
        found = self._growth(self._is_calm_known, 0.0, noise=False)
        if self._second_look is not None:
            found = self._extrapolated(found, self._second_look.without_noise)
        for i, turning in self._cycles.items():
            found = found.amended(i, value=turning.without_noise.value[0], error=turning.without_noise.error[0])
        return found

    def _growth(self, possible: np.ndarray, effort: float, *, noise: bool) -> Growth:
        if not possible.any():
            return Growth.unknown(len(possible))
        linear = self.linear if noise else self.linear.without_noise()
        if not possible.all():
            hidden = np.where(possible, 0.0, np.nan).repeat(len(self.environment.shares))
            linear = replace(linear, drift=linear.drift + hidden[:, None, None])
        # Frozen settings are all the same, but for those of pulses.
        if self.environment.kind == "seasonal" and self.frozen.all() and not self.environment.pulsed:
            first = np.arange(len(possible)) * len(self.environment.shares)
            found = growth(linear.take(first), None, effort, self.cancelled)
        else:
            found = growth(linear, self.environment, effort, self.cancelled)
        # Infections and losses may all but cancel in the linearisation, which then hides how large they were.
        hidden = rounding_error(self.analysis.generations[0], len(self.environment.shares))
        if self.moved.any() and not self.environment.pulsed:
            found = replace(
                found, error=found.error + self.moved * path_error(self.environment, self.analysis, found.value)
            )
        return replace(found, rounding=found.rounding + hidden)

    @lazy
    def has_exponent(self) -> np.ndarray:
        """Whether it has a meaning, worked out yet or not."""
        return np.asarray((self.obstacle == "") | self.needs_population_paths | self._cycling)

    @lazy
    def by_R0(self) -> np.ndarray:
        """Where the exponent has no meaning and R₀ decides instead."""
        centred = (self.obstacle == ABOUT_ENDEMIC) & self.constant
        return np.asarray(centred & (self.R0 > 1) if centred.any() else centred)

    @lazy
    def bounded_by_mean(self) -> np.ndarray:
        """Where an infection is known to die out, although its exponent takes simulation or has no meaning.

        Paths that stay positive cannot grow faster than their mean, which follows the model without noise. That holds
        for noise such as √I dB too, which ends a path when it reaches 0. It fails under Stratonovich's noise, and where
        the growth rate wanders: both raise the mean.
        """
        rough, simulated = self.obstacle == ROUGH_NOISE, self.growth.simulated & (self.obstacle == "")
        if not (simulated | rough).any() or "Stratonovich noise" in self.scenario.equations.extensions:
            return np.zeros_like(rough)
        rough &= ~self._by_setting(self.analysis.feels_wandering).any(axis=1)
        calm, linear = self.without_noise, self.linear
        positive = np.where(rough, *(every(self._by_setting(x.keeps_sign)) for x in (linear.without_noise(), linear)))
        return (simulated | rough) & positive & (calm.value < -calm.rounding - SIGNIFICANT * calm.error)

    @lazy
    def left_to_chance(self) -> np.ndarray:
        """Where an infection would grow without noise, but noise such as √I dB ends some paths at once."""
        rough = self.obstacle == ROUGH_NOISE
        return np.asarray(rough & (self.without_noise.value >= 0) if rough.any() else rough)

    @lazy
    def side(self) -> np.ndarray:
        """1 where a rare infection invades, −1 where it dies out, 0 on the threshold within the error."""
        found = self.growth
        clear = np.abs(found.value) > SIGNIFICANT * found.error + found.rounding
        return np.where(self.by_R0, 1.0, np.where(self.bounded_by_mean, -1.0, np.sign(found.value) * clear))


class _OfCycle(Invasion):
    """At one point of `whole`, with a turn of its population's cycle in the place of seasons."""

    def __init__(self, whole: Invasion, point: int, turn: OnCycle) -> None:
        self.scenario, self.effort, self.cancelled = whole.scenario, whole.effort, whole.cancelled
        self.points, self.environment = whole.points.take(np.array([point])), turn.environment
        self.limit = self.analysis = turn
        self.constant, self.moved = False, np.ones(1, bool)


class _Halved(Invasion):
    """Like `whole`, with each pair of its settings as one, and with no simulation."""

    def __init__(self, whole: Invasion) -> None:
        self.scenario, self.effort, self.cancelled, self.points = whole.scenario, 0.0, whole.cancelled, whole.points
        self.environment, self.constant, self._second_look = halved(whole.environment), False, None
        self.limit = Analysis(self.environment.settings, whole.cancelled)
