"""Thresholds over arrays of parameter values, for maps and sweeps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from episim_gui.model import names
from episim_gui.model.errors import InputError, blame
from episim_gui.model.frozen import Frozen
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import Poll, poll
from episim_gui.theory.changing.seasons import MANY_POINTS
from episim_gui.theory.environment import alike_in_time, environment
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.points import Points
from episim_gui.theory.theorems.decisions import Theorems

_ENTRIES_AT_ONCE = 400_000  # Points times the size of a Jacobian.


@dataclass(frozen=True)
class ThresholdGrid:
    """Arrays in the shape that the varied values broadcast to. NaN marks what is undefined or was not simulated."""

    R0: np.ndarray
    exponent: np.ndarray
    exponent_error: np.ndarray
    side: np.ndarray  # 1 where a rare infection invades, −1 where it dies out, 0 on the threshold.
    needs_simulation: np.ndarray  # Where the exponent has no exact method. `side` may be known even so.
    holds: Frozen[np.ndarray]  # By theorem: 1 where it holds, 0 where not, NaN where an assumption fails.


@np.errstate(all="ignore")
def threshold_grid(
    scenario: Scenario,
    varied: Mapping[str, np.ndarray],
    *,
    effort: float = 0.0,
    theorems: bool = True,
    R0: bool = True,
    cancelled: Poll = None,
) -> ThresholdGrid:
    """`varied` gives arrays for parameters or starting values; with interventions, the last phase is analysed.

    Exponents that need simulation are left out unless `effort` is above 0. At 1 they are as precise as a
    report's and take tens of milliseconds each, so use a coarse grid; less effort is faster and rougher.
    Under seasons R₀ costs several exponents, so it can be left out.
    """
    arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in varied.values()))
    flat = {_checked(scenario, key, array): array.ravel() for key, array in zip(varied, arrays, strict=True)}
    if not arrays or not arrays[0].size:
        raise InputError("There are no values to vary.", "Give at least one for a parameter.")
    last = scenario.phases()[-1][1]
    flat = dict(scenario.effect_at(np.inf).on(flat))
    claimed = scenario.model.theory.theorems if theorems else ()
    columns, groups = [], list(batches(last, flat))
    for group in groups:
        poll(cancelled)
        invasion = Invasion(last, {key: v[group] for key, v in flat.items()}, effort, cancelled)
        found, decided = invasion.growth, []
        if claimed:
            decided = [*map(Theorems(invasion, changing=bool(scenario.interventions)).holds, claimed)]
        error = np.where(np.isnan(found.value), np.nan, found.error)
        wanted = (invasion.R0 if R0 else np.nan, found.value, error, invasion.side)
        numbers = (np.where(invasion.always_imported, np.nan, x) for x in wanted)
        columns.append([*numbers, found.simulated, *decided])
    order = np.argsort(np.concatenate(groups))
    reproduction, exponent, error, side, simulated, *holds = (
        np.concatenate(parts)[order].reshape(arrays[0].shape) for parts in zip(*columns, strict=True)
    )
    return ThresholdGrid(
        reproduction, exponent, error, side, simulated, Frozen(zip((t.name for t in claimed), holds, strict=True))
    )


def batches(scenario: Scenario, varied: Mapping[str, np.ndarray]) -> Iterator[np.ndarray]:
    """Indices into flat arrays, of points that one `Invasion` can take together."""
    points = Points.of(scenario, varied)
    for group in alike_in_time(points):
        step = _room(scenario, points.take(group[:1]))
        yield from (group[first : first + step] for first in range(0, len(group), step))


def points_at_once(scenario: Scenario) -> int:
    return _room(scenario, Points.of(scenario))


def _room(scenario: Scenario, point: Points) -> int:
    settings = len(environment(scenario, point.repeated(MANY_POINTS) if scenario.equations.pulses else point).shares)
    equations = scenario.equations
    size = len(equations.states) * (len(equations.states) * (1 + len(equations.noises) + len(equations.jumps)) + 1)
    return max(1, _ENTRIES_AT_ONCE // (settings * size))


def _checked(scenario: Scenario, key: str, values: np.ndarray) -> str:
    model = scenario.model
    name = names.resolve(key, [*model.parameters, *model.states], "parameter or compartment")
    with blame(name):
        if np.isnan(values).any():
            raise InputError("A value is not a number.", "Use finite numbers.")
        for end in (values.min(), values.max()) if values.size else ():
            scenario.limits(name).check(float(end))
    return name
