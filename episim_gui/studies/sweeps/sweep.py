"""A measure over a grid of one or two parameters."""

import copy
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from episim_gui.model import names
from episim_gui.model.errors import InputError, blame
from episim_gui.model.model import LARGEST_VALUE
from episim_gui.model.numbers import as_number, as_whole
from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import scope_notes
from episim_gui.studies.sweeps.cells import CellResults, outcome_at, part, theory_at
from episim_gui.studies.sweeps.workers import Task, Workers

MEASURES = {
    "R0": "the basic reproduction number",
    "exponent": "the invasion exponent",
    "extinct": "the share of paths that are extinct at the end of the run",
    "mean": "total infection, averaged over the paths and the second half of the run",
}
SIMULATED = ("extinct", "mean")
MAX_CELLS = 1_000_000
_THEORY_AT_ONCE = 8192  # Fixed, so that no result can depend on who shares the work.
_MOST_REASONS = 4
_FINEST_SPACING = 1e-12  # Between the values of a range, relative to their size.
_DIGITS = 15  # Significant ones, to which the values of a range are rounded.
_SMALLEST_SIZE = 1e-250  # Stands for the size of a range at 0, which has no logarithm.


@dataclass(frozen=True)
class Vary:
    """Evenly spaced values of a parameter or starting value, both ends included."""

    name: str
    low: float
    high: float
    count: int

    @classmethod
    def checked(cls, scenario: Scenario, name: str, low: object, high: object, count: object) -> "Vary":
        model = scenario.model
        name = names.resolve(name, [*model.parameters, *model.states], "parameter or compartment")
        with blame(name):
            first, last = as_number(low), as_number(high)
            with blame("the count"):
                count = as_whole(count, 1, MAX_CELLS)
            if max(abs(first), abs(last)) > LARGEST_VALUE:
                raise InputError("The range is too wide.", f"Stay within ±{LARGEST_VALUE:g}.")
            if count == 1 and first != last:
                raise InputError("One value cannot reach both ends of the range.", "Use a count of 2 or more.")
            if count > 1 and abs(last - first) <= _FINEST_SPACING * count * max(abs(first), abs(last), _SMALLEST_SIZE):
                raise InputError("The ends of the range are the same, or nearly.", "Move them apart.")
        return cls(name, first, last, count)

    @functools.cached_property
    def values(self) -> np.ndarray:
        """Rounded, so that a table says 0.3 and its cell is that of 0.3."""
        even, size = np.linspace(self.low, self.high, self.count), max(abs(self.low), abs(self.high), _SMALLEST_SIZE)
        digits = _DIGITS - 1 - math.floor(math.log10(size))
        even[1:-1] = [round(value, digits) + 0.0 for value in even[1:-1].tolist()]
        return even

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.low, self.high), max(self.low, self.high)


def without_varied(scenario: Scenario, axes: Sequence[Vary]) -> Scenario:
    """Only what a sweep along these axes depends on, so that two such scenarios can be compared."""
    middles = {axis.name: (axis.low + axis.high) / 2 for axis in axes}
    run = replace(scenario.run, held_dt=None)
    return replace(
        scenario, values=scenario.values | middles, run=run, preset="", counted=(), observations=None, pins=()
    )


def cautions(scenario: Scenario, axes: Sequence[Vary], *, theory: bool = True) -> list[str]:
    """Where varying a name does less than one would think, and what theory is for."""
    said = []
    for name in (axis.name for axis in axes if axis.name in scenario.model.parameters):
        symbol, equations = names.symbol(name), scenario.equations
        if name not in equations.parameters and not any(name in start.names for start in equations.starts.values()):
            said.append(f"{symbol} has no effect: the equations do not use it under the chosen options.")
        elif any(name in regime.values for regime in scenario.regimes):
            said.append(f"{symbol} is not varied in the regimes that set it.")
        elif any(name in change.values for change in scenario.interventions):
            said.append(f"{symbol} is not varied while an intervention sets it.")
    return said + (scope_notes(without_varied(scenario, axes)) if theory else [])


@dataclass(eq=False)
class Sweep:
    """Filled in place. Arrays are flat, with the last axis running fastest; NaN is an empty cell."""

    scenario: Scenario
    axes: tuple[Vary, ...]
    values: dict[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        size = math.prod(self.shape)
        if size > MAX_CELLS:
            raise InputError(f"That makes {size:,} cells.", f"Use at most {MAX_CELLS:,}.")
        if len({axis.name for axis in self.axes}) < len(self.axes):
            raise InputError(f"{self.axes[0].name} is varied twice.", "Choose two different names.")
        self.scenario = without_varied(self.scenario, self.axes)
        grids = np.meshgrid(*(axis.values for axis in self.axes), indexing="ij")
        self.points = {axis.name: grid.ravel() for axis, grid in zip(self.axes, grids, strict=True)}
        self.done = np.zeros(size, bool)
        self.refusals, self.problems, self.warnings = (np.full(size, "", object) for _ in range(3))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    def grid(self, key: str) -> np.ndarray:
        return self.values[key].reshape(self.shape) if key in self.values else np.full(self.shape, np.nan)

    def preview(self, key: str) -> np.ndarray:
        """Like `grid`, but a cell that is still to come shows the nearest of a coarser level."""
        shown, values, done = np.full(self.shape, np.nan), self.grid(key), self.done.reshape(self.shape)
        for stride in _strides(self.shape):
            nearest = np.ix_(*(np.minimum((np.arange(n) + stride // 2) // stride * stride, n - 1) for n in self.shape))
            shown = np.where(done[nearest], values[nearest], shown)
        return shown

    def copy(self) -> "Sweep":
        twin = copy.copy(self)
        twin.values = {key: column.copy() for key, column in self.values.items()}
        for name in ("done", "refusals", "problems", "warnings"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def enter(self, cells: slice, found: CellResults) -> None:
        for key, value in found.values.items():
            if key not in self.values:
                self.values[key] = np.full(len(self.done), np.nan)
            self.values[key][cells] = value
        self.refusals[cells], self.problems[cells], self.warnings[cells] = found.refusal, found.problem, found.warning
        self.done[cells] = True

    def rows(self, *keys: str) -> Iterator[list[float]]:
        for row in np.column_stack([*self.points.values(), *(self.grid(key).ravel() for key in keys)]):
            yield row.tolist()

    def remarks(self) -> list[str]:
        """One sentence for each kind of empty or doubtful cell."""
        empty = np.where(self.refusals == "", self.problems, self.refusals)
        return [*self._grouped(empty, "empty"), *self._grouped(self.warnings, "in doubt")]

    def _grouped(self, reasons: np.ndarray, state: str) -> list[str]:
        kinds: dict[str, list[int]] = {}
        for cell in np.flatnonzero(reasons != "").tolist():
            kinds.setdefault(_without_numbers(reasons[cell]), []).append(cell)
        said = []
        for cells in sorted(kinds.values(), key=len, reverse=True)[:_MOST_REASONS]:
            place = ", ".join(f"{names.symbol(name)} = {values[cells[0]]:.6g}" for name, values in self.points.items())
            many = f"{len(cells):,} cells are {state}, as" if len(cells) > 1 else f"1 cell is {state},"
            said.append(f"{many} at {place}. {reasons[cells[0]]}")
        if len(kinds) > _MOST_REASONS:
            said.append(f"Other cells are {state} for further reasons.")
        return said


OnSweepProgress = Callable[[str, float], None]  # What is being done, and the share of it that is done.


def measure(sweep: Sweep, name: str, workers: Workers, progress: OnSweepProgress) -> None:
    """Fills in one of MEASURES. A sweep in which every cell is refused is itself refused."""
    if name in SIMULATED:
        fill_outcomes(sweep, workers, progress)
    else:
        fill_theory(sweep, workers, progress, explain=name)
    if name == "exponent":
        fill_exponents(sweep, workers, progress)
    if (sweep.refusals != "").all():
        raise InputError(f"No cell can be computed. {sweep.refusals[0]}")


def fill_theory(
    sweep: Sweep, workers: Workers, progress: OnSweepProgress, *, explain: str = "", theorems: bool = False
) -> None:
    """Whatever needs no simulation."""
    chunks = _Chunks(sweep, np.arange(0, len(sweep.done), _THEORY_AT_ONCE), _THEORY_AT_ONCE)
    task = functools.partial(theory_at, sweep.scenario, explain=explain, theorems=theorems)
    chunks.fill(task, workers, functools.partial(progress, "Computing thresholds"))


def fill_exponents(sweep: Sweep, workers: Workers, progress: OnSweepProgress, effort: float = 1.0) -> None:
    """After `fill_theory`: those exponents that have no exact method."""
    chunks = _Chunks(sweep, np.flatnonzero(sweep.values["needs_simulation"] == 1))
    task = functools.partial(theory_at, sweep.scenario, explain="exponent", effort=effort)
    chunks.fill(task, workers, functools.partial(progress, "Simulating exponents"))


def fill_outcomes(
    sweep: Sweep, workers: Workers, progress: OnSweepProgress, *, bands: bool = False, most_work: float = math.inf
) -> None:
    """Simulates the cells that are not done yet, coarse to fine, all on the same random numbers."""
    order = _coarse_to_fine(sweep.shape)
    task = functools.partial(outcome_at, sweep.scenario, bands=bands, most_work=most_work)
    _Chunks(sweep, order[~sweep.done[order]]).fill(task, workers, functools.partial(progress, "Simulating"))


@dataclass(frozen=True)
class _Chunks:
    """Runs of `width` cells. Each one's values are looked up only when its turn comes."""

    sweep: Sweep
    firsts: np.ndarray
    width: int = 1

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, index: int) -> dict[str, np.ndarray]:
        return part(self.sweep.points, self._cells(index))

    def fill(self, task: Task, workers: Workers, progress: Callable[[float], None]) -> None:
        finished = itertools.count(1)

        def deliver(index: int, found: CellResults) -> None:
            self.sweep.enter(self._cells(index), found)
            progress(next(finished) / len(self))

        if len(self):
            progress(0.0)
            workers.run(task, self, deliver)

    def _cells(self, index: int) -> slice:
        return slice(self.firsts[index], self.firsts[index] + self.width)


def _strides(shape: tuple[int, ...]) -> list[int]:
    return [2**power for power in range((max(shape) - 1).bit_length(), -1, -1)]


def _coarse_to_fine(shape: tuple[int, ...]) -> np.ndarray:
    """The order of the cells: the corners, then grids of half the spacing each, so that a map shows early."""
    level = np.zeros(shape, int)
    for stride in reversed(_strides(shape)):
        level[np.ix_(*(np.union1d(np.arange(0, n, stride), [n - 1]) for n in shape))] = -stride
    return np.argsort(level.ravel(), kind="stable")


@functools.lru_cache(maxsize=256)
def _without_numbers(reason: str) -> str:
    return re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "", reason)
