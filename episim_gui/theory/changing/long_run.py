"""Finds the R₀ of `changing.reproduction`, with whichever method gives the exponent."""

from dataclasses import dataclass, replace

import numpy as np

from episim_gui.theory.analysis import Analysis
from episim_gui.theory.arrays import every
from episim_gui.theory.changing.motion import stirred
from episim_gui.theory.changing.reproduction import critical_divisor, divided, of_mean_rates
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.exponents.simulation.along_population import AlongPopulation

_EFFORT = 0.25  # For each of the several simulations that it may take.


@dataclass(frozen=True)
class LongRunR0:
    analysis: Analysis  # By setting.
    changes: Environment
    on_mean_path: np.ndarray  # By point: whether, without noise, the population may be taken at its mean.
    thorough: bool  # Whether there is time for simulation, which takes one point only.

    @property
    def is_simulated(self) -> bool:
        return self.changes.regimes > 1 and not self._is_of_mean_rates

    @property
    def _is_of_mean_rates(self) -> bool:
        system = self.analysis.system
        infection = system.invasion
        plain = not (infection.delays or infection.lags or (infection.pulse and self.changes.pulsed))
        return bool(system.infected.sum() == 1 and plain and self.on_mean_path.all())

    def values(self) -> np.ndarray:
        analysis, changes = self.analysis, self.changes
        if changes.obstacle or not analysis.system.infected.any():
            return np.full(len(changes), np.nan)
        guess, pace = of_mean_rates(changes, analysis.points, analysis.naive.state)
        defined = every(changes.by_point(analysis.no_threshold == ""))
        guess = np.where(defined, guess, np.nan)
        if self._is_of_mean_rates:
            return guess
        R0, error = critical_divisor(self._exponent, guess, pace)
        return _to_its_error(R0, error) if self.is_simulated else R0

    def _exponent(self, which: np.ndarray, divisors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        analysis, changes, known = self.analysis, self.changes.take(which), self.on_mean_path[which]
        rows, effort = self.changes.rows(which), _EFFORT * self.thorough
        points = analysis.on_path(analysis.naive.state)
        state, changes = analysis.naive.state[rows], replace(changes, settings=points.take(rows))
        linear = divided(changes.settings, state, divisors.repeat(len(changes.shares)))
        found = growth(linear, changes, effort * known.all(), analysis.cancelled)
        if not self.thorough or (known[0] and not (changes.period is not None and found.simulated[0])):
            return np.where(known, found.value, np.nan), found.error
        calm = replace(changes, settings=changes.settings.without_noise())
        moving = np.asarray(stirred(calm.settings, analysis.scale, analysis.switched).any(axis=0))
        source = AlongPopulation(calm, state, moving, linear.blocks(), effort, analysis.cancelled, divisors[0])
        values, errors = source.exponents()
        return values[[values.argmax()]], errors[[values.argmax()]]


def _to_its_error(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Rounded, so that they show no more digits than they have."""
    unit = 10.0 ** np.floor(np.log10(errors))
    return np.array([float(f"{x:.12g}") for x in np.where(errors > 0, (values / unit).round() * unit, values)])
