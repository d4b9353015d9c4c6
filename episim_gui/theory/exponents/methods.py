"""The almost-sure growth rate of a linear system, by the best method that applies to each of its blocks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episim_gui.theory.arrays import Poll, diagonal, every, finite, largest, poll
from episim_gui.theory.environment import Environment
from episim_gui.theory.exponents.averages import REGIME_AVERAGE, SEASON_AVERAGE
from episim_gui.theory.exponents.characteristic_root import CHARACTERISTIC_ROOT, DISCRETISED_ROOT
from episim_gui.theory.exponents.eigenvalue import EIGENVALUE
from episim_gui.theory.exponents.floquet import DELAYED_FLOQUET, FLOQUET
from episim_gui.theory.exponents.method import Block
from episim_gui.theory.exponents.quadrature import QUADRATURE
from episim_gui.theory.exponents.scalar_formula import JUMP_FORMULA, SCALAR_FORMULA
from episim_gui.theory.linear.system import Linear

# Each point gets the first of these that gives it a value. What is left over is simulated.
METHODS = (
    EIGENVALUE,  # Constant rates, no noise.
    SCALAR_FORMULA,  # Constant rates, the same noise on every compartment.
    JUMP_FORMULA,  # The same, with jumps.
    QUADRATURE,  # Constant rates, two compartments, any noise.
    CHARACTERISTIC_ROOT,  # Constant rates, delays, no noise.
    DISCRETISED_ROOT,  # The same, where signs can change.
    REGIME_AVERAGE,  # Regimes, one compartment.
    SEASON_AVERAGE,  # Seasons, with or without regimes, one compartment.
    FLOQUET,  # Seasons, several compartments, no noise.
    DELAYED_FLOQUET,  # Seasons, delays, no noise.
)
SIMULATION = "Estimated by simulating a rare infection"
_ROUNDING = 1e-13  # As a share of the largest rate.


@dataclass(frozen=True)
class Growth:
    """By point."""

    value: np.ndarray  # NaN where it is unknown.
    error: np.ndarray
    method: np.ndarray
    simulated: np.ndarray  # Whether it takes simulation, done or not.
    block: np.ndarray  # Which of the system's blocks is the fastest.
    rounding: np.ndarray  # A smaller value cannot be told from 0.

    @classmethod
    def unknown(cls, count: int) -> "Growth":
        nothing = np.zeros(count)
        return cls(nothing + np.nan, nothing, np.full(count, "", object), nothing > 0, nothing.astype(int), nothing)

    def amended(self, points: np.ndarray | int, **columns: Any) -> "Growth":
        """With other entries at these points."""
        copies = {key: getattr(self, key).copy() for key in columns}
        for key, entries in columns.items():
            copies[key][points] = entries
        return replace(self, **copies)


def growth(linear: Linear, changes: Environment | None = None, effort: float = 0.0, cancelled: Poll = None) -> Growth:
    """With `changes`, `linear` has an entry for each of its settings.

    `effort` scales the length of simulations; at 0 they are left undone.
    """
    if changes is not None and len(changes.shares) == 1:
        changes = None
    results = []
    for compartments in linear.blocks():
        poll(cancelled)
        block = Block(linear.part(compartments).without_idle_lags(), changes)
        value, error, method = _without_simulation(block, patient=bool(effort) or len(block) == 1)
        bounded = block.by_point(block.finite).all(axis=1)
        if not bounded.all():
            value = np.where(bounded, value, np.where(_unbounded_gain(block), np.inf, np.nan))
            error = np.where(bounded, error, 0.0)
        simulated = bounded & np.isnan(value)
        # Seasons and jumps are simulated along the population's paths, which takes more than the linear system.
        if effort and simulated.any() and not block.seasonal and not block.linear.jumps:
            from episim_gui.theory.exponents.simulated import simulated_exponents  # It imports numba, which is slow.

            value[simulated], error[simulated] = simulated_exponents(block.take(simulated), effort, cancelled)
        rounding = rounding_error(block.linear.drift, block.settings)
        results.append((value, error, np.where(simulated, SIMULATION, method).astype(object), simulated, rounding))
    values, errors, methods, simulations, roundings = (np.array(column) for column in zip(*results, strict=True))
    fastest = values.argmax(axis=0)  # NaN wins: one unknown block leaves the whole unknown.
    best = fastest, np.arange(len(fastest))
    simulated = np.asarray(simulations.any(axis=0))
    return Growth(values[best], errors[best], methods[best], simulated, fastest, roundings[best])


def rounding_error(rates: np.ndarray, settings: int) -> np.ndarray:
    """By point. Only the diagonals count: the other entries depend on the compartments' units."""
    return _ROUNDING * largest(finite(diagonal(rates)).reshape(len(rates) // settings, -1))


def _without_simulation(block: Block, *, patient: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(value, error, the method's name) by point. The value is NaN where no method gives one."""
    suitable = [method for method in METHODS if method.suits(block) and (patient or not method.slow)]
    value, error = np.full(len(block), np.nan), np.zeros(len(block))
    name = np.full(len(block), suitable[0].name if suitable else "", object)
    for method in suitable:
        if not (unknown := np.isnan(value)).any():
            break
        if (points := unknown & method.holds(block)).any():
            value[points], error[points] = method.exponent(block.take(points))
            name[points] = method.name
    if block.changes is not None and block.changes.jumps:  # Each jump is misplaced by up to half a setting.
        error += largest(np.diff(block.by_point(block.linear.drift), axis=1)) / block.settings
    return value, np.where(np.isfinite(value), error, 0.0), name


def _unbounded_gain(block: Block) -> np.ndarray:
    """By point, whether some gain is infinite, with no infinite loss or noise to set against it."""
    linear = block.linear
    drifts = (linear.drift, *(past.drift for past in linear.pasts), *(lag.inflow for lag in linear.lags))
    entries = np.concatenate([drift.reshape(len(linear), -1) for drift in drifts], axis=1)
    unbounded = (entries == np.inf).any(axis=1) & every(entries > -np.inf) & every(np.isfinite(linear.noise))
    return np.asarray(block.by_point(unbounded).any(axis=1))
