"""What a run gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from episim_gui.model import names
from episim_gui.model.scenario import Scenario

if TYPE_CHECKING:
    from episim_gui.engine.survey import Survey

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
STATISTICS = ("mean", "sd", *QUANTILES)
NEGATIVE_SHARE = 1e-3  # Where a solver's error can dip below zero, "negative" means by this share of the peak.
_EXTINCT_SHARE = 1e-6  # Of the infection at the start.


def extinction_level(scenario: Scenario) -> float:
    """The user's level; or else less than one individual, or a millionth of the infection at the start."""
    if scenario.run.individuals and not scenario.run.extinct_below:
        return 0.5 / scenario.run.individuals
    start = scenario.start
    infection = sum(start[name] for name in scenario.equations.infected)
    return scenario.run.extinct_below or _EXTINCT_SHARE * (infection or scenario.population or 1.0)


def summary_by_sorting(values: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """The STATISTICS of (times, columns, paths), of which `alive` are not NaN at each time. It suits a few paths."""
    ordered, count = np.sort(values), np.maximum(alive, 1).reshape(-1, 1, 1)  # NaN sorts last.
    places = (count - 1) * np.array(list(QUANTILES.values()))
    below, above = (np.take_along_axis(ordered, near(places).astype(int), 2) for near in (np.floor, np.ceil))
    quantiles = below + places % 1 * (above - below)
    median = quantiles[:, :, list(QUANTILES).index("median"), None]
    ordered -= median  # So no digits cancel in the variance.
    if (alive < values.shape[2]).any():
        ordered[np.isnan(ordered)] = 0.0
    shift = ordered.sum(axis=2, keepdims=True) / count
    variance = (np.einsum("tcp,tcp->tc", ordered, ordered)[:, :, None] - count * shift**2) / np.maximum(count - 1, 1)
    return np.concatenate([median + shift, np.sqrt(np.maximum(variance, 0)) + 0 * median, quantiles], axis=2)


def halfway_row(points: int) -> int:
    """The output times after this row are the long run."""
    return (points - 1) // 2


def share_of_paths(count: int, paths: int) -> str:
    """Such as "12 of 1,000 paths (1.2%)"."""
    percent = 100 * count / paths
    digits = ".3g" if percent < 10 else ".1f"
    return f"{count:,} of {paths:,} paths ({percent:{digits}}%)"


@dataclass(frozen=True)
class FastestRates:
    """How fast the model can move, per unit of time. The automatic step is chosen from these."""

    drift: float  # The largest eigenvalue of the drift's Jacobian, or the frequency of seasons or switching.
    noise: float  # The largest variance of a compartment's logarithm: σ² for dX = σX dB.
    spread: float = 0.0  # What variables and jumps add to that variance in the long run.
    memory: float = 0.0  # A time: the longest lag, period of a pulse, or reversion time of a noisy variable.


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Summaries of all paths, and some whole paths.

    The columns are the compartments, the variables, the coloured parameters, and the running totals of the flows in
    `scenario.counted`.
    A path that diverged is NaN from then on in the per-path arrays and is left out of the
    summaries, which are NaN only at times when no path is left.
    """

    scenario: Scenario  # As it was asked for.
    columns: tuple[str, ...]
    times: np.ndarray  # (points,)
    filled: int  # The output times reached so far; later rows are NaN. The deterministic curve is whole.
    dt: float | None  # The step used; None if the run took no fixed steps.
    deterministic: np.ndarray  # (points, columns)
    summary: np.ndarray  # (points, columns, STATISTICS)
    samples: np.ndarray  # (points, columns, kept): the first paths, whole.
    sample_regimes: np.ndarray | None  # (points, kept): index into scenario.regimes.
    alive: np.ndarray  # (points,): paths that have not diverged.
    extinct: np.ndarray  # (points,): paths whose total infection is below `extinct_below`.
    extinct_below: float
    # (columns, paths) each, and None until the run is complete:
    halfway: np.ndarray | None = None  # The state at times[half].
    final: np.ndarray | None = None
    late_mean: np.ndarray | None = None  # Each path's average over the output times after times[half].
    negative: int = 0  # Paths that went below zero, which only a model that is not positive allows.
    fastest_rates: FastestRates | None = None  # What the step was judged by.
    warnings: tuple[str, ...] = ()  # Reasons to distrust the numbers.
    notes: tuple[str, ...] = ()  # How the run was made, where that is not the usual way.
    is_preview: bool = False  # It stands in, in the window alone, until the engine has been compiled.
    surveys: "tuple[Survey, ...]" = ()  # Of a drag's rough runs so far, from which its next may plan its steps.
    awaited: np.ndarray | None = None  # (paths,), for individuals: infection is on its way through a lag at the end.

    @property
    def complete(self) -> bool:
        return self.filled == len(self.times)

    @property
    def half(self) -> int:
        return halfway_row(len(self.times))

    @property
    def diverged(self) -> int:
        return self.scenario.run.paths - int(self.alive[self.filled - 1]) if self.filled else 0

    def index(self, column: str) -> int:
        return self.columns.index(names.resolve(column, self.columns, "compartment"))

    def series(self, column: str, statistic: str) -> np.ndarray:
        """One curve over `times`: "det" or one of STATISTICS."""
        if names.resolve(statistic, ("det", *STATISTICS), "statistic") == "det":
            return self.deterministic[:, self.index(column)]
        return self.summary[:, self.index(column), STATISTICS.index(statistic)]


@dataclass(frozen=True)
class Progress:
    message: str  # Such as "Compiling the model" or "Simulating".
    fraction: float | None = None  # None while the length of the work is unknown.
    partial: Ensemble | None = None  # Rows below `filled` are final and safe to read from any thread.


OnProgress = Callable[[Progress], None]
IsCancelled = Callable[[], bool]
