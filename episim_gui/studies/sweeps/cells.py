"""What a sweep finds at its points. A point's result depends on the scenario and its own values alone."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from episim_gui.engine.results import QUANTILES, IsCancelled, halfway_row
from episim_gui.model.derive.requirements import requirements
from episim_gui.model.errors import Cancelled, InputError, blame
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.model import LARGEST_VALUE
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.simulation import anchors, simulate
from episim_gui.theory.grid import batches, threshold_grid
from episim_gui.theory.invasion import IMPORTED, Invasion
from episim_gui.theory.points import Points

if TYPE_CHECKING:
    from episim_gui.engine.compiled_scenario import CompiledScenario

Varied = Mapping[str, np.ndarray]  # Flat arrays of one length, for parameters or starting values.
_BAND_TIMES = 32  # Output times, in the second half of a run, whose values are pooled for its quantiles.
_NO_R0 = "R₀ has no meaning for these rates."
_NO_EXPONENT = "No method gives the exponent at these values."


@dataclass(frozen=True)
class CellResults:
    """For one point or for many: each part is then a single value or an array."""

    values: dict[str, Any] = field(default_factory=dict)  # NaN or absent where there is none.
    refusal: Any = ""  # Why the model does not take these values.
    problem: Any = ""  # Why a value is undefined.
    warning: Any = ""  # A reason to distrust the values.


def theory_at(
    scenario: Scenario,
    varied: Varied,
    *,
    effort: float = 0.0,
    theorems: bool = False,
    explain: str = "",
    threads: int = 1,
    cancelled: IsCancelled | None = None,
) -> CellResults:
    """The fields of a ThresholdGrid, and each theorem under `holds_key`. `explain` is "R0" or "exponent"."""
    refusal = refusals(scenario, varied)
    taken, problem = refusal == "", np.full(len(refusal), "", object)
    keys = ["R0", "exponent", "exponent_error", "side", "needs_simulation"]
    claimed = [theorem.name for theorem in scenario.model.theory.theorems] if theorems else []
    values = {key: np.full(len(taken), np.nan) for key in (*keys, *map(holds_key, claimed))}
    if taken.any():
        grid = threshold_grid(scenario, part(varied, taken), effort=effort, theorems=theorems, cancelled=cancelled)
        columns = [*(getattr(grid, key) for key in keys), *grid.holds.values()]
        for column, found in zip(values.values(), columns, strict=True):
            column[taken] = found
    if explain and (undefined := taken & np.isnan(values[explain])).any():
        problem[undefined] = why_undefined(scenario, part(varied, undefined), explain, cancelled)
    return CellResults(values, refusal, problem)


def holds_key(theorem: str) -> str:
    return f"holds: {theorem}"


def part(varied: Varied, index: np.ndarray | slice) -> dict[str, np.ndarray]:
    return {name: values[index] for name, values in varied.items()}


@np.errstate(all="ignore")
def refusals(scenario: Scenario, varied: Varied) -> np.ndarray:
    """By point, what `Scenario.with_values` would say against it, without a scenario being made for each."""
    reasons = np.full(len(next(iter(varied.values()))), "", object)
    for name, values in varied.items():
        distinct, places = np.unique(values, return_inverse=True)
        for check in (scenario.limits(name).check, functools.partial(scenario.check_scaled, name)):
            said = np.array([_refusal(name, check, value) for value in distinct.tolist()], object)
            reasons = np.where(reasons == "", said[places], reasons)
    for delay in scenario.equations.delays:
        if shaping := [name for name in varied if name in delay.parameters]:
            rows, places = np.unique(np.column_stack([varied[name] for name in shaping]), axis=0, return_inverse=True)
            tried = (scenario.values | dict(zip(shaping, row, strict=True)) for row in rows.tolist())
            said = np.array([_refusal(delay.name, delay.check, values) for values in tried], object)
            reasons = np.where(reasons == "", said[places.ravel()], reasons)
    for need in requirements(scenario.model, scenario.equations):
        if need.formula.names & varied.keys():
            values = np.broadcast_to(evaluate(need.formula, {**scenario.values, **varied}), len(reasons))
            if len(unmet := np.flatnonzero((reasons == "") & ~((values > 0) | (need.allows_zero & (values == 0))))):
                first = {name: float(column[unmet[0]]) for name, column in varied.items()}
                reasons[unmet] = _refusal(need.what, need.check, scenario.values | first)
    if scenario.equations.starts and len(taken := np.flatnonzero(reasons == "")):
        start = Points.of(scenario, part(varied, taken)).start
        for name in scenario.equations.starts:
            values = start[:, scenario.equations.states.index(name)]
            values = np.abs(values) if name in scenario.equations.variables else values
            impossible = taken[~((values >= 0) & (values <= LARGEST_VALUE))]
            reasons[impossible] = f"The starting value of {name} works out as negative or undefined."
    return reasons


def _refusal(place: str, check: Any, value: object) -> str:
    try:
        with blame(place):
            check(value)
    except InputError as error:
        return str(error)
    return ""


def in_last_phase(scenario: Scenario, varied: Varied) -> tuple[Scenario, dict[str, np.ndarray]]:
    """What theory analyses: an intervention overrides or scales a varied value."""
    return scenario.phases()[-1][1], dict(scenario.effect_at(math.inf).on(varied))


@np.errstate(all="ignore")
def why_undefined(scenario: Scenario, varied: Varied, measure: str, cancelled: IsCancelled | None) -> np.ndarray:
    """By point, for points at which "R0" or "exponent" has no value."""
    last, varied = in_last_phase(scenario, varied)
    reasons = np.full(len(next(iter(varied.values()))), "", object)
    for group in batches(last, varied):
        invasion = Invasion(last, part(varied, group), cancelled=cancelled)
        said = invasion.analysis.no_threshold if measure == "R0" and invasion.constant else invasion.obstacle
        said = np.where(invasion.always_imported, IMPORTED, said)
        reasons[group] = np.where(said == "", _NO_R0 if measure == "R0" else _NO_EXPONENT, said)
    return reasons


def outcome_at(
    scenario: Scenario,
    varied: Varied,
    *,
    bands: bool = False,
    most_work: float = math.inf,
    threads: int = 1,
    cancelled: IsCancelled | None = None,
) -> CellResults:
    """Simulates one point: `extinct`, `mean`, and the `path_steps` that it took, which `most_work` limits.

    With `bands` there are also quantiles such as `I_q025`, over all paths and the second half of the run.
    """
    try:
        here = scenario.with_values({name: float(values[0]) for name, values in varied.items()})
        with np.errstate(all="ignore"):
            return _outcome(here.with_run(held_dt=None), bands, most_work, threads, cancelled)
    except InputError as error:
        return CellResults(refusal=str(error))


def _outcome(
    scenario: Scenario, bands: bool, most_work: float, threads: int, cancelled: IsCancelled | None
) -> CellResults:
    from episim_gui.engine.compiled_scenario import compile_scenario
    from episim_gui.engine.properties import is_deterministic
    from episim_gui.engine.steppers.choice import create_stepper

    run = scenario.run
    compiled = compile_scenario(scenario, anchors)
    if is_deterministic(compiled):
        return _without_noise(compiled, bands, cancelled)
    stepper = create_stepper(compiled, np.linspace(0, run.t_end, run.points), threads, cancelled)
    work = run.paths * run.t_end / stepper.dt if stepper.dt else 0.0
    if work > most_work:
        raise InputError(
            "These rates need so small a time step that the plot would take too long.",
            "Shorten the run, or use the command “episim sweep”.",
        )
    wanted = _band_outputs(run.points) if bands else []
    late: list[np.ndarray] = []
    output = 0
    for piece in stepper.slices(run.t_end):
        if cancelled and cancelled():
            raise Cancelled
        end = output + len(piece.values)
        late += [piece.values[k - output, :, : run.paths].copy() for k in wanted if output <= k < end]
        output = end
    # The last slice ends on the last output time.
    found = _summarised(compiled, stepper.late_mean(), int(piece.alive[-1]), int(piece.extinct[-1]), late)
    doubts = list(stepper.warnings)
    if piece.alive[-1] < run.paths:
        doubts.append("Some paths diverged or became undefined, and are left out.")
    if stepper.negative:
        doubts.append("Some paths went negative.")
    return replace(found, values=found.values | {"path_steps": work}, warning=next(iter(doubts), ""))


def _without_noise(compiled: "CompiledScenario", bands: bool, cancelled: IsCancelled | None) -> CellResults:
    ensemble = simulate(compiled.scenario.with_run(paths=1), keep=1, cancelled=cancelled)
    late = list(ensemble.samples[ensemble.half + 1 :]) if bands else []
    found = _summarised(compiled, np.asarray(ensemble.late_mean), ensemble.alive[-1], ensemble.extinct[-1], late)
    return replace(found, warning=next(iter(ensemble.warnings), ""))


def _band_outputs(points: int) -> list[int]:
    """Unevenly spaced, so that they cannot keep step with a season."""
    late = np.arange(halfway_row(points) + 1, points)
    return np.sort(np.random.default_rng(0).permutation(late)[:_BAND_TIMES]).tolist()


def _summarised(
    compiled: "CompiledScenario", late_mean: np.ndarray, alive: int, extinct: int, late: list[np.ndarray]
) -> CellResults:
    compartments, infected = compiled.equations.compartments, compiled.equations.infected
    if not alive:
        return CellResults(problem="Every path diverged or became undefined.")
    values, problem = {}, "" if infected else "No compartment is marked as infected."
    if infected:
        infection = late_mean[[compartments.index(name) for name in infected]].sum(axis=0)
        values = {"extinct": extinct / alive, "mean": float(infection[np.isfinite(infection)].mean())}
    if late:
        pooled = np.concatenate(late, axis=1)[: len(compartments)]
        levels = np.quantile(pooled[:, np.isfinite(pooled).all(axis=0)], list(QUANTILES.values()), axis=1)
        for statistic, row in zip(QUANTILES, levels.tolist(), strict=True):
            values |= {f"{name}_{statistic}": level for name, level in zip(compartments, row, strict=True)}
    return CellResults(values, problem="" if late else problem)
