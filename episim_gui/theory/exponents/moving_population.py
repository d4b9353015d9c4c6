"""The exponent where no one linearisation gives it: by an average over a law if that will do, or else by simulation."""

from dataclasses import dataclass, replace

import numpy as np

from episim_gui.theory.analysis import NOISY_POPULATION, Analysis
from episim_gui.theory.arrays import diagonal, largest, poll
from episim_gui.theory.changing.mean_path import path_error
from episim_gui.theory.changing.motion import delays_among
from episim_gui.theory.changing.reproduction import of_mean_rates
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.methods import Growth, rounding_error
from episim_gui.theory.exponents.normal_law import ALONG_SEASONS, OVER_NORMAL_LAW, normal_law, over_normal_law
from episim_gui.theory.exponents.simulation.along_population import ALONG_POPULATION, AlongPopulation
from episim_gui.theory.exponents.stationary_law import OVER_LAW, over_law
from episim_gui.theory.points import generic_numbers

_EFFORT_TO_REFINE = 0.5  # With less, a rough average over a law is left as it is.
_PRECISE, _ROUGHEST = 1e-3, 0.1  # The errors of such an average, as shares of the rate at which cases end.
_LAWS_AT_ONCE = 200
_ROUNDINGS = 1e3  # What a long sum gathers.


@dataclass(frozen=True)
class MovingPopulation:
    analysis: Analysis  # By setting.
    changes: Environment
    blocks: list[np.ndarray]  # Of the infected compartments.
    present: np.ndarray  # By point, those that count.
    effort: float

    def completed(self, found: Growth, wanted: np.ndarray) -> Growth:
        """With the exponents of the `wanted` points."""
        rounding = _ROUNDINGS * rounding_error(self.analysis.generations[0], len(self.changes.shares))
        found = found.amended(wanted, method=ALONG_POPULATION, simulated=True, rounding=rounding[wanted])
        found = self._over_normal_law(found, wanted)
        found = self._over_laws(found, wanted & found.simulated)
        left = wanted & found.simulated & (np.isnan(found.value) | (self.effort >= _EFFORT_TO_REFINE))
        for i in np.flatnonzero(left).tolist() if self.effort else ():
            values, errors = self.source(i).exponents()
            best = values.argmax()  # NaN wins.
            if np.isnan(found.value[i]) or (not np.isnan(values[best]) and errors[best] < found.error[i]):
                block = self._live(i)[best]
                found = found.amended(i, value=values[best], error=errors[best], block=block, method=ALONG_POPULATION)
        return found

    def source(self, i: int) -> AlongPopulation:
        """For the simulation at one point."""
        analysis, rows = self.analysis, self.changes.rows(np.array([i]))
        changes = replace(self.changes.take(np.array([i])), settings=analysis.anchored.take(rows))
        wandering = analysis.wandering[rows].any(axis=0) & (analysis.no_exponent[rows] == NOISY_POPULATION).any()
        blocks = [self.blocks[k][self.present[i, self.blocks[k]]] for k in self._live(i)]
        return AlongPopulation(changes, analysis.free.state[rows], wandering, blocks, self.effort, analysis.cancelled)

    def _live(self, i: int) -> list[int]:
        return [k for k, block in enumerate(self.blocks) if self.present[i, block].any()]

    def _over_normal_law(self, found: Growth, wanted: np.ndarray) -> Growth:
        """Where the infection feels nothing that moves at random but coloured noise."""
        analysis, infection, which = self.analysis, self.analysis.system.invasion, np.flatnonzero(wanted)
        if infection.delays or infection.lags or any(len(block) > 1 for block in self.blocks):
            return found
        rows, changes = self.changes.rows(which), self.changes.take(which)
        points, moving = analysis.anchored.take(rows), np.asarray(analysis.wandering[rows].any(axis=0))
        if (law := normal_law(points, analysis.free.state[rows], moving, changes)) is None:
            return found
        pace = largest(changes.by_point(diagonal(analysis.generations[0][rows])))
        values = over_normal_law(points, law, changes, self.blocks, pace)
        values = np.where(self.present[which][:, np.concatenate(self.blocks)].T, values, -np.inf)
        value, block = values.max(axis=0), values.argmax(axis=0)  # NaN wins.
        good = ~np.isnan(value)
        if not good.all():  # A simulation would do no better.
            found = found.amended(which[~good & changes.by_point(law.swings(points)).any(axis=1)], simulated=False)
        columns = {"value": value[good], "error": 0.0, "block": block[good]}
        found = found.amended(which[good], method=OVER_NORMAL_LAW, simulated=False, **columns)
        if changes.period is None or changes.pulsed:  # Under pulses the caller takes a second look.
            return found
        errors = path_error(self.changes, analysis, found.value)
        moved = which[good & (errors[which] > found.rounding[which])]
        return found.amended(moved, error=errors[moved], method=ALONG_SEASONS)

    def _over_laws(self, found: Growth, wanted: np.ndarray) -> Growth:
        """Where the infection feels a single noisy compartment. A rough value still counts as needing simulation."""
        analysis, system = self.analysis, self.analysis.system
        if len(self.changes.shares) > 1:
            return found
        alone = analysis.wandering & (wanted & (analysis.wandering.sum(axis=1) == 1))[:, None]
        if delays_among(system, system.infected | alone.any(axis=0)) or system.invasion.lags:
            return found
        if system.equations.jumps:  # The law is that of a diffusion.
            generic = analysis.scale * generic_numbers(1, len(system.names)) * ~system.infected
            alone &= ~analysis.anchored.jumps(generic)[1].any(axis=1)
        pace = of_mean_rates(self.changes, analysis.points, analysis.free.state)[1]
        for column in np.flatnonzero(alone.any(axis=0)).tolist():
            chosen = np.flatnonzero(alone[:, column])
            for which in np.array_split(chosen, 1 + len(chosen) // _LAWS_AT_ONCE):
                poll(analysis.cancelled)
                points, state = analysis.anchored.take(which), analysis.free.state[which]
                value, error, block = over_law(points, state, column, self.blocks, self.present[which])
                good = ~np.isnan(value) & (error < _ROUGHEST * pace[which])
                rough = (error > _PRECISE * pace[which])[good]
                columns = {"value": value[good], "error": error[good], "block": block[good]}
                found = found.amended(which[good], method=OVER_LAW, simulated=rough, **columns)
        return found
