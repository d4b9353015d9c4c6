"""What a stochastic fit gives, besides the `Posterior` that a scenario holds. Nothing here loads the engine."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.observations import Estimate
from episim_gui.studies.fitting.matching import Counts

LEVELS = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
FORECASTING = "Working out the hidden epidemic and the forecast"
# A user should agree beforehand to a fit that is expected to take longer than the first, or may outlast the second.
LONG_SECONDS, _LONG_AT_WORST = 600.0, 1800.0


class NotConverged(InputError):
    """The chains gave no result. The cause says why, and the remedy what to change."""


@dataclass(frozen=True)
class Timing:
    """Rough seconds, at the present cost of a run of the filter."""

    usual: float
    longest: float  # Until the sampler would give up.

    @property
    def is_long(self) -> bool:
        return self.usual > LONG_SECONDS or self.longest > _LONG_AT_WORST


@dataclass(frozen=True, eq=False)
class SamplerProgress:
    """`draws` show the search at work. They are no result, and must never be labelled, saved or applied as one."""

    message: str
    fraction: float
    left: Timing
    draws: dict[str, np.ndarray]  # By name; empty at first.


OnSamplerProgress = Callable[[SamplerProgress], None]


@dataclass(frozen=True, eq=False)
class Derived:
    """A figure that follows from the values."""

    estimate: Estimate  # The median, with the central 95% interval.
    draws: np.ndarray


@dataclass(frozen=True, eq=False)
class Threshold:
    """What theory says of the draws. A figure is None where it is undefined for some of them."""

    R0: Derived | None  # At the start, as is `exponent`.
    exponent: Derived | None
    final_exponent: Derived | None  # After the last intervention; None without any.
    # The shares of the draws in which a rare infection dies out ("extinction"), an outbreak burns out ("outbreak"), the
    # host dies with it ("collapse"), it stays ("persistence"), the end depends on its size ("bistable"), or "unknown".
    fates: dict[str, float]
    dies_out: tuple[float, float]  # The probability's least and most; they differ by the bistable and unknown shares.
    chance: str  # The same in a few words: "12%", "over 99%", "40% to 60%" or "unknown".
    sentence: str  # That probability, and what it means here.
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fan:
    """One quantity through time, over draws of both the values and the epidemic."""

    times: np.ndarray
    quantiles: np.ndarray  # (times, LEVELS)
    paths: np.ndarray  # (times, a few)

    def series(self, level: str) -> np.ndarray:
        return self.quantiles[:, list(LEVELS).index(names.resolve(level, LEVELS, "level"))]


@dataclass(frozen=True, eq=False)
class ColumnForecast:
    """In the units of the data. The fans run over the fitted counts' times, then the held back, then the future."""

    counts: Counts  # All of them.
    fitted: int  # How many of those were fitted. The rest were held back.
    expected: Fan  # The epidemic as this column would show it without error in counting.
    predicted: Fan  # The counts themselves, with that error.


@dataclass(frozen=True)
class Score:
    """How the forecast did on the counts that were held back."""

    counts: int
    inside_50: int
    inside_95: int
    mean_error: float  # Absolute, of the median.
    naive_error: float  # The same for repeating the last fitted count.
    sentence: str


@dataclass(frozen=True, eq=False)
class Forecast:
    begins: float  # The time of the last fitted count. Up to it, the fans show the hidden epidemic given the counts.
    ends: float
    states: dict[str, Fan]  # By compartment and variable, in the model's units.
    columns: dict[str, ColumnForecast]  # By the name of each matched column.
    gone: float | None  # The chance that no infection is left when it ends; None if nothing is marked as infected.
    sentence: str  # That chance in words.
    score: Score | None
    warnings: tuple[str, ...]
