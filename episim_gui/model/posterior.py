"""Priors, and a fit of the stochastic model as a scenario holds it."""

import math
import re
from dataclasses import dataclass, field

from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.frozen import Frozen
from episim_gui.model.numbers import as_number, exact

# What the two numbers of each family are. `spread` is the standard deviation of the logarithm.
FAMILIES = {
    "uniform": ("low", "high"),
    "log-uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "log-normal": ("median", "spread"),
    "gamma": ("mean", "sd"),
    "beta": ("a", "b"),
}
MAX_DRAWS = 10_000
PARTICLES = (16, 1_000_000)
_LARGEST = 1e100
_WRITTEN = re.compile(r"\s*([\w-]+)\s*(?:\((.*)\)|:(.*))\s*")


@dataclass(frozen=True)
class Prior:
    """What is believed of a value before the counts are seen. Limits cut it off. Raises InputError."""

    family: str
    first: float
    second: float

    def __post_init__(self) -> None:
        first, second = FAMILIES[self.family]
        if not (abs(self.first) <= _LARGEST and abs(self.second) <= _LARGEST):
            raise InputError("A prior's numbers must be finite.", f"Use numbers up to {_LARGEST:g}.")
        if self.family not in ("uniform", "normal") and self.first <= 0:
            raise InputError(f"{self} is no distribution.", f"Make the first number, {first}, above 0.")
        least = self.first if second == "high" else 0.0
        if self.second <= least:
            raise InputError(f"{self} is no distribution.", f"Make the second number, {second}, above {exact(least)}.")

    def __str__(self) -> str:
        return f"{self.family}({exact(self.first)}, {exact(self.second)})"

    @classmethod
    def parse(cls, text: str) -> "Prior":
        """From `normal(0.5, 0.1)`, or from `normal:0.5:0.1`, which a shell leaves alone."""
        written = _WRITTEN.fullmatch(text)
        inside = (written[2] or written[3] or "") if written else ""
        numbers = re.split("[:;]" if re.search("[:;]", inside) else ",", inside)
        if not written or len(numbers) != 2:
            forms = ", ".join(f"{family}({first}, {second})" for family, (first, second) in FAMILIES.items())
            raise InputError(f"{quoted(text)} is not a prior.", f"Write one of {forms}.")
        family = {family.replace("-", ""): family for family in FAMILIES}.get(written[1], written[1])
        return cls(names.resolve(family, FAMILIES, "family of priors"), *map(as_number, numbers))

    @property
    def support(self) -> tuple[float, float]:
        if FAMILIES[self.family] == ("low", "high"):
            return self.first, self.second
        return -math.inf if self.family == "normal" else 0.0, 1.0 if self.family == "beta" else math.inf


@dataclass(frozen=True)
class Marginal:
    """One value's posterior. The figures come from every draw of the chains, and `draws` are some of those."""

    median: float
    low: float  # With `high`, the central 95% credible interval.
    high: float
    r_hat: float
    effective_size: float  # The smaller of the bulk's and the tails'.
    prior: Prior
    limits: tuple[float, float]  # Where the prior is cut off; either may be infinite.
    draws: tuple[float, ...]  # The same position in every marginal is one draw of all the values.


@dataclass(frozen=True)
class Posterior:
    """Only ever made from chains that converged."""

    basis: str  # A digest of all that it depends on, which tells when it is out of date.
    marginals: Frozen[Marginal]  # The free values, and then the error's dispersion or sd if the method has one.
    statistics: Frozen[float] = field(default_factory=Frozen)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        lengths = {len(one.draws) for one in self.marginals.values()}
        if len(lengths) != 1 or not 2 <= min(lengths) <= MAX_DRAWS:
            cause = f"Every value of a posterior needs the same number of draws, from 2 to {MAX_DRAWS:,}."
            raise InputError(cause, "Remove the posterior from the file, and fit again.")

    @property
    def medians(self) -> dict[str, float]:
        return {name: one.median for name, one in self.marginals.items()}

    def draws(self, most: int = MAX_DRAWS) -> list[dict[str, float]]:
        """Evenly thinned."""
        rows = list(zip(*(one.draws for one in self.marginals.values()), strict=True))
        count = min(most, len(rows))
        return [dict(zip(self.marginals, rows[i * len(rows) // count], strict=True)) for i in range(count)]
