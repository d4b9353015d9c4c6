"""What theory says over one or two parameters: the thresholds, each theorem's region, and the gaps."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.results import IsCancelled
from episim_gui.model.scenario import Scenario
from episim_gui.model.theorems import Theorem
from episim_gui.studies.sweeps.cells import holds_key, in_last_phase, part, why_undefined
from episim_gui.studies.sweeps.contours import LARGEST_HEIGHT, innermost_cell, outlines, zero_lines
from episim_gui.studies.sweeps.sweep import Sweep, Vary, cautions, fill_exponents, fill_theory
from episim_gui.studies.sweeps.workers import Threads
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.points import Points
from episim_gui.theory.theorems.decisions import Theorems

NODES = 225  # Along each axis of a full map.
_ROUGH_NODES, _ROUGH_EFFORT = 17, 1 / 16  # For exponents that take simulation.
_ROUNDING = 1e-12  # An R₀ this close to 1 is on the threshold.
_BESIDE_ZERO = 1e-6  # Of an axis.
_REASONS_SAMPLED = 50  # Points without an exponent that are asked why.


@dataclass(frozen=True, eq=False)
class Region:
    theorem: Theorem | None  # None for the gap, where no theorem decides the outcome.
    inside: np.ndarray  # By node.
    outline: np.ndarray  # (x, y) rows; NaN parts the loops.
    centre: tuple[float, float]
    depth: float  # From the centre to the boundary, as a share of the map's side; 0 for a mere line.


@dataclass(frozen=True, eq=False)
class ThresholdMap:
    """Lines are (x, y) rows parted by NaN; over one parameter, they are the values at which it crosses."""

    sweep: Sweep
    R0_line: np.ndarray
    exponent_line: np.ndarray
    regions: tuple[Region, ...]  # Those that are not empty, in the file's order.
    gap: Region | None
    notes: tuple[str, ...]
    simulated: Sweep | None = None  # A coarse grid of exponents, which `exponent_line` then comes from.

    @property
    def refusal_note(self) -> str:
        """The one of `notes` that says why the model refuses some of the values, or ""."""
        return _refusal_note(self.sweep if self.simulated is None else self.simulated)

    @property
    def needs_simulation(self) -> bool:
        return self.simulated is None and bool((self.sweep.values["needs_simulation"] == 1).any())


def threshold_map(scenario: Scenario, axes: tuple[Vary, ...], cancelled: IsCancelled | None = None) -> ThresholdMap:
    """Everything that needs no simulation. A region narrower than a cell can be missed."""
    sweep, planar = Sweep(scenario, axes), len(axes) == 2
    fill_theory(sweep, Threads(1, cancelled), _no_progress, theorems=planar)
    theorems = scenario.model.theory.theorems if planar else ()
    covered = {theorem: _covered(sweep, theorem) for theorem in theorems}
    deciding = [inside for theorem, inside in covered.items() if theorem.verdict]
    undecided = ~np.any(deciding, axis=0) & (sweep.refusals == "").reshape(sweep.shape)
    R0_excess, exponent = _heights_from_within(sweep, cancelled)
    return ThresholdMap(
        sweep,
        _lines(sweep, R0_excess),
        _lines(sweep, exponent),
        tuple(_region(sweep, theorem, inside) for theorem, inside in covered.items() if inside.any()),
        _region(sweep, None, undecided) if deciding and undecided.any() else None,
        (
            *cautions(scenario, axes),
            *_notes_on_holes(sweep, exact=True),
            *(_notes_on_theorems(sweep) if planar else ()),
        ),
    )


def with_simulated_exponents(exact: ThresholdMap, cancelled: IsCancelled | None = None) -> ThresholdMap:
    """Adds the exponent's zero line where it takes simulation, from a coarse grid of short runs."""
    if not exact.needs_simulation:
        return exact
    nodes = _ROUGH_NODES if len(exact.sweep.axes) == 2 else 2 * _ROUGH_NODES - 1
    rough = Sweep(exact.sweep.scenario, tuple(replace(_off_zero(axis), count=nodes) for axis in exact.sweep.axes))
    fill_theory(rough, Threads(1, cancelled), _no_progress)
    fill_exponents(rough, Threads(1, cancelled), _no_progress, _ROUGH_EFFORT)
    stale = _notes_on_holes(exact.sweep, exact=True)
    notes = (*(note for note in exact.notes if note not in stale), *_notes_on_holes(rough, exact=False))
    return replace(exact, exponent_line=_lines(rough, rough.grid("exponent")), simulated=rough, notes=notes)


def _heights_from_within(sweep: Sweep, cancelled: IsCancelled | None) -> np.ndarray:
    """`_heights`, with an edge at 0 taken as its limit from inside the map.

    A rate of 0 can make another kind of model, as no births make a closed population. That jump is no threshold.
    """
    heights, inner = _heights(sweep), [_off_zero(axis) for axis in sweep.axes]
    for i, axis in enumerate(inner):
        if axis != sweep.axes[i]:
            edge = Sweep(sweep.scenario, (*inner[:i], replace(axis, high=axis.low, count=1), *inner[i + 1 :]))
            fill_theory(edge, Threads(1, cancelled), _no_progress)
            np.moveaxis(heights, i + 1, 0)[0] = _heights(edge).squeeze(i + 1)
    return heights


def _heights(sweep: Sweep) -> np.ndarray:
    """R₀ − 1 and the exponent, whose zeros are the map's two lines."""
    R0 = sweep.grid("R0")
    R0_excess = np.where(np.abs(R0 - 1) < _ROUNDING, 0, R0 - 1)
    # The line belongs where the exponent is 0, and not at the edge of its error.
    off_threshold = np.where((sweep.grid("side") == 0) & ~(sweep.grid("exponent_error") > 0), 0, 1)
    return np.array([R0_excess, off_threshold * np.clip(sweep.grid("exponent"), -LARGEST_HEIGHT, LARGEST_HEIGHT)])


def _off_zero(axis: Vary) -> Vary:
    return axis if axis.low else replace(axis, low=_BESIDE_ZERO * axis.high)


def _no_progress(message: str, share: float) -> None:
    """This work is over too soon to report on."""


@np.errstate(all="ignore")
def _covered(sweep: Sweep, theorem: Theorem) -> np.ndarray:
    inside = sweep.values[holds_key(theorem.name)] == 1
    if theorem.without_noise and inside.any():
        inside[inside] = Analysis(Points.of(*in_last_phase(sweep.scenario, part(sweep.points, inside)))).noiseless
    return inside.reshape(sweep.shape)


def _in_values(sweep: Sweep, places: np.ndarray) -> np.ndarray:
    return np.column_stack(
        [np.interp(p, np.arange(a.count), a.values) for a, p in zip(sweep.axes, places.T, strict=True)]
    )


def _joined(sweep: Sweep, lines: list[np.ndarray]) -> np.ndarray:
    parted = [piece for line in lines for piece in (_in_values(sweep, line), np.full((1, 2), np.nan))]
    return np.concatenate(parted) if parted else np.zeros((0, 2))


def _lines(sweep: Sweep, field: np.ndarray) -> np.ndarray:
    if field.ndim == 2:
        return _joined(sweep, zero_lines(field))
    return np.array([_in_values(sweep, line[:1, :1])[0, 0] for line in zero_lines(np.column_stack([field, field]))])


def _region(sweep: Sweep, theorem: Theorem | None, inside: np.ndarray) -> Region:
    *place, depth = innermost_cell(inside)
    x, y = _in_values(sweep, np.array([place]))[0].tolist()
    return Region(theorem, inside, _joined(sweep, outlines(inside)), (x, y), depth / max(sweep.shape))


def _edge_size(sweep: Sweep) -> float:
    """The nodes along the longest edge of the map."""
    return len(sweep.done) / min(sweep.shape)


def _refusal_note(sweep: Sweep) -> str:
    reasons = sweep.refusals[sweep.refusals != ""].tolist()
    return (
        f"Some values are refused. {Counter(reasons).most_common(1)[0][0]}" if len(reasons) > _edge_size(sweep) else ""
    )


def _notes_on_holes(sweep: Sweep, *, exact: bool) -> list[str]:
    """The commonest reason for a hole in the map, unless the hole is no more than an edge."""
    if refusal := _refusal_note(sweep):
        return [refusal]
    refused = sweep.refusals != ""
    still_to_come = (sweep.values["needs_simulation"] == 1) & exact
    holes = np.flatnonzero(np.isnan(sweep.values["exponent"]) & ~refused & ~still_to_come)
    if len(holes) <= _edge_size(sweep):
        return []
    sampled = holes[:: len(holes) // _REASONS_SAMPLED + 1]
    reasons = why_undefined(sweep.scenario, part(sweep.points, sampled), "exponent", None)
    where = "" if len(holes) == len(sweep.done) else " in part of this range"
    return [f"There is no exponent{where}. {Counter(reasons.tolist()).most_common(1)[0][0]}"]


@np.errstate(all="ignore")
def _notes_on_theorems(sweep: Sweep) -> list[str]:
    """Why a theorem covers none of the map: the assumptions that fail at a point in its middle."""
    scenario = sweep.scenario
    deciding = [theorem for theorem in scenario.model.theory.theorems if theorem.verdict]
    if not deciding:
        return ["The model file states no theorem that decides the outcome."]
    inapplicable = [theorem for theorem in deciding if np.isnan(sweep.values[holds_key(theorem.name)]).all()]
    taken = np.flatnonzero(sweep.refusals == "")
    if not inapplicable or not len(taken):
        return []
    middle = Invasion(*in_last_phase(scenario, part(sweep.points, taken[len(taken) // 2 :][:1])))
    premises = Theorems(middle, changing=bool(scenario.interventions)).premises
    unmet = dict.fromkeys(text for theorem in inapplicable for text, met in premises(theorem).items() if not met[0])
    who = (
        "the theorems"
        if len(inapplicable) == len(deciding)
        else ", ".join(f"“{theorem.name}”" for theorem in inapplicable)
    )
    return [f"An assumption of {who} fails here: {' '.join(unmet)}"] if unmet else []
