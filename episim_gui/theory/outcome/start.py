"""Whether the infection grows in a given state, which may be far from any disease-free one.

Each flow is written as a rate per case times the cases, so that the reproduction number of an SIR model is
R₀·S/N, and saturation lowers it as it lowers the incidence. Slopes would not do: they answer for one more case.
"""

from collections.abc import Sequence

import numpy as np

from episim_gui.theory.arrays import Poll
from episim_gui.theory.exponents.methods import growth, rounding_error
from episim_gui.theory.linear.fields import Differentiable
from episim_gui.theory.linear.linearise import from_coefficients
from episim_gui.theory.points import Points
from episim_gui.theory.reproduction import generation_matrices, reproduction_number

_TRACE = 1e-9  # Of the infection, put in its empty compartments so that their rates per case can be measured.
_RARE = 1e-30  # Of the infection: where the slopes tell which cases a flow depends on.
_NEGLIGIBLE = 1e-15  # Of a flow. Such a part comes from cases that only swell a total, such as N.


def effective_reproduction(points: Points, state: np.ndarray, per_case: np.ndarray | None = None) -> np.ndarray:
    """By point: how many people a case infects if this state and these rates hold.

    `per_case` is `flows_per_case` in that state, if the caller has it.
    """
    system = points.system
    if not system.infected.any():
        return np.full(len(points), np.nan)
    rates, signs = (
        flows_per_case(points, state) if per_case is None else per_case,
        system.balance.signs[system.infected],
    )
    gains = (np.maximum(signs, 0) * [flow in system.infections for flow in system.flows]) @ rates
    return reproduction_number(np.maximum(gains, 0.0), gains - signs @ rates)


def effective_growth(
    points: Points,
    state: np.ndarray,
    present: np.ndarray,
    *,
    noise: bool,
    cancelled: Poll,
    per_case: np.ndarray | None = None,
) -> np.ndarray:
    """By point, for the `present` infected compartments; NaN where no exact method applies."""
    system, subsystem = points.system, points.system.invasion
    points, lagged = points.with_sudden_pulses(), [lag.state for lag in subsystem.lags]

    def for_a_case(formulas: Differentiable) -> np.ndarray:
        return _per_case(points, formulas, state, lagged)

    if lagged:  # Before t = 0 the state was the same.
        flows, rates = system.lagged_flows, for_a_case(system.per_lagged_flow)
        signs = np.array([[(f.target == c) - (f.source == c) for f in flows] for c in system.names], float)
    else:
        rates = flows_per_case(points, state) if per_case is None else per_case
        signs = system.balance.signs * [flow.name not in system.stand_ins for flow in system.flows]
    holders = [system.names.index(delay.source) for delay in subsystem.delays]
    drift = np.concatenate([signs[system.infected], np.maximum(signs[holders], 0)]) @ rates
    linear = from_coefficients(points, subsystem, state, drift, for_a_case if noise else None)
    found = growth(linear.part(np.flatnonzero(present)), cancelled=cancelled)
    # Infections and losses may all but cancel, and what is left is then rounding.
    rounding = found.rounding + rounding_error(generation_matrices(points, state)[1], 1)
    return np.where(np.abs(found.value) <= rounding, 0.0, found.value)


def flows_per_case(points: Points, state: np.ndarray) -> np.ndarray:
    """A flow that takes cases from a compartment is a rate for each of those, whoever else takes part in it."""
    system, points = points.system, points.with_sudden_pulses()  # Between pulses, then.
    rates, cases = _per_case(points, system.per_flow, state), _cases(points, state)
    leaves = (system.balance.signs[system.infected] < 0).T
    per_leaver = np.einsum("pfc,pc->pf", rates, cases)[:, :, None] / cases[:, None, :] * leaves
    return np.where(leaves.any(axis=1)[:, None], per_leaver, rates)


def _cases(points: Points, state: np.ndarray) -> np.ndarray:
    """The infected compartments, with a trace in those that are empty."""
    infected = points.system.infected
    cases = np.maximum(state[:, infected], 0.0)
    amount = np.where(cases.any(axis=1), cases.max(axis=1), _RARE * points.scale(state)[:, infected].min(axis=1))
    return np.where(cases > 0, cases, _TRACE * amount[:, None])


def _per_case(points: Points, formulas: Differentiable, state: np.ndarray, lagged: Sequence[str] = ()) -> np.ndarray:
    """By point, formula and infected compartment: the rates per case that add up to the formula in this state.

    The formulas may have further axes, for the past of the `lagged` compartments.
    """
    infected, count, cases = points.system.infected, len(points), _cases(points, state)

    def values(infection: np.ndarray) -> dict[str, np.ndarray]:
        changed = state.copy()
        changed[:, infected] = infection
        return points.at(changed)

    slopes = formulas.slopes(values(_RARE * cases), count)
    slopes = slopes if np.isfinite(slopes).all() else np.nan_to_num(slopes)
    names = points.system.equations.infected
    by_axis = cases[:, [*range(len(names)), *map(names.index, lagged)]] if lagged else cases
    parts = slopes * by_axis[:, None, :]
    slopes = np.where(np.abs(parts) > _NEGLIGIBLE * np.abs(parts).sum(axis=2, keepdims=True), slopes, 0.0)
    if_linear = np.einsum("pfc,pc->pf", slopes, by_axis)
    caused = formulas(values(cases), count) - formulas(values(0 * cases), count)
    # Where the cases are too few to show against what is imported, the slopes stand.
    return slopes * np.where((if_linear != 0) & (caused != 0), caused / if_linear, 1.0)[:, :, None]
