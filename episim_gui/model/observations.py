"""Case counts as a scenario holds them, with what each column measures and the fit made to them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from episim_gui.model import names
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.formulas.parser import is_name, parse
from episim_gui.model.frozen import Frozen
from episim_gui.model.intervention_parts import PART_NAME
from episim_gui.model.numbers import as_number, as_whole
from episim_gui.model.posterior import PARTICLES, Posterior, Prior
from episim_gui.model.timeline import Timeline

if TYPE_CHECKING:
    from episim_gui.model.model import Model

MAX_ROWS = 20_000
MAX_CELLS = 200_000
MAX_MATCHED = 6
MAX_FREE = 12
MAX_COUNT = 1e30
_LEAST_REPORTED = 1e-12
METHODS = {"least-squares": "Least squares", "poisson": "Poisson", "negative-binomial": "Negative binomial"}
FLOW_KINDS = ("new", "total", "rise")
REPORTED = "reported:"  # Before a column's name, this names its reporting fraction.
INDIVIDUALS = "data.individuals"  # The name under which `Observations.individuals` is fitted.
DISPERSION, SD = "data.dispersion", "data.sd"  # Of the counts about the epidemic, which a stochastic fit estimates.
SCATTERS = {"negative-binomial": DISPERSION, "least-squares": SD}


@dataclass(frozen=True)
class Series:
    """One column. Its `quantity` is empty if it is not matched.

    Otherwise that is a level (a compartment, a definition or a formula), or `new:`, `total:` or `rise:` and a flow.
    Flows of one kind can be added, as in `new:a + new:b`.
    """

    name: str
    values: tuple[float | None, ...]  # None where missing.
    quantity: str = ""
    reported: float = 1.0  # The share of the quantity that gets counted.

    @property
    def kind(self) -> str:
        """One of FLOW_KINDS, or "level"."""
        kind, colon, _ = self.quantity.partition(":")
        return kind if colon and kind in FLOW_KINDS else "level"

    @property
    def target(self) -> str:
        """The level, the flow, or the flows with + between them."""
        return self.quantity if self.kind == "level" else " + ".join(self.flows)

    @property
    def flows(self) -> tuple[str, ...]:
        return () if self.kind == "level" else tuple(self.quantity.partition(":")[2].split(f" + {self.kind}:"))


@dataclass(frozen=True)
class Plan:
    """What to fit, and how."""

    free: tuple[str, ...] = ()  # Parameters, starting values, reporting fractions and parts of interventions.
    method: str = "least-squares"
    limits: Frozen[tuple[float, float]] = field(default_factory=Frozen)  # An end may be infinite.
    stochastic: bool = False  # Whether the model is fitted with its noise. The rest matters only then.
    priors: Frozen[Prior] = field(default_factory=Frozen)  # Those that the user stated.
    held_back: int = 0  # How many of the last rows are left out, to test the forecast on.
    particles: int | None = None  # None leaves the number to the sampler.
    dispersion: float | None = None  # Holds the negative binomial's k at this value, instead of estimating it.
    sd: float | None = None  # The same for the standard deviation of normal errors.

    @property
    def held_scatter(self) -> dict[str, float]:
        """The method's own, by name, if it is held."""
        held = {DISPERSION: self.dispersion, SD: self.sd}
        return {name: value for name, value in held.items() if value and name == SCATTERS.get(self.method)}

    @property
    def names(self) -> tuple[str, ...]:
        """Every value that it says anything about."""
        return (*self.free, *self.limits, *self.priors)

    def renamed(self, successors: Mapping[str, str]) -> "Plan":
        """Without the names that have no successor."""
        successors = {DISPERSION: DISPERSION, SD: SD, **successors}
        free = tuple(successors[name] for name in self.free if name in successors)
        limits = Frozen((successors[name], ends) for name, ends in self.limits.items() if name in successors)
        priors = Frozen((successors[name], prior) for name, prior in self.priors.items() if name in successors)
        return replace(self, free=free, limits=limits, priors=priors)


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. An end is None where the data set no bound."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Fit:
    basis: str  # A digest of all that it depends on, which tells when it is out of date.
    estimates: Frozen[Estimate]
    R0: Estimate | None = None
    statistics: Frozen[float] = field(default_factory=Frozen)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Observations(Timeline):
    series: tuple[Series, ...]
    source: str = ""  # A file's name, or the credit for published data.
    plan: Plan = Plan()
    fit: Fit | None = None
    individuals: float = 1.0  # To one unit of the model's scale: the population, for a model in shares.
    posterior: Posterior | None = None

    @property
    def matched(self) -> tuple[Series, ...]:
        return tuple(series for series in self.series if series.quantity)

    @property
    def flows(self) -> tuple[str, ...]:
        """Those that a run must count, to be set against the matched columns."""
        return tuple(dict.fromkeys(flow for series in self.matched for flow in series.flows))

    def has_counts_of(self, other: "Observations | None") -> bool:
        """Whether they are the same table, however each is matched and fitted."""
        if other is None or self.times != other.times:
            return False
        return [series.values for series in self.series] == [series.values for series in other.series]

    def column(self, name: str) -> Series:
        name = names.resolve(name, [series.name for series in self.series], "column")
        return next(series for series in self.series if series.name == name)

    def with_column(self, name: str, **changes: Any) -> "Observations":
        """Changes a column's `quantity` or `reported`. Unmatching it takes its fraction out of the plan."""
        old = self.column(name)
        new = replace(old, **changes)
        free = tuple(key for key in self.plan.free if new.quantity or key != REPORTED + old.name)
        series = tuple(new if one is old else one for one in self.series)
        return replace(self, series=series, plan=replace(self.plan, free=free))

    def only(self, rows: slice) -> "Observations":
        series = tuple(replace(one, values=one.values[rows]) for one in self.series)
        return replace(super().only(rows), series=series)

    def with_parts_renamed(self, successors: Mapping[str, str]) -> "Observations":
        """Follows a change to the interventions, whose parts are named by their order."""
        others = {name: name for name in self.plan.names if not PART_NAME.fullmatch(name)}
        plan = self.plan.renamed({**others, **successors})
        return self if plan == self.plan else replace(self, plan=plan)

    def checked(self, model: "Model", parts: Collection[str]) -> "Observations":
        """With names spelled as the model spells them. `parts` are those of interventions. Raises InputError."""
        self._check_shape()
        self._check_times()
        if not 1 <= self.individuals <= MAX_COUNT:
            raise InputError(f"One unit cannot stand for {self.individuals:g} individuals.", "Use 1 or more.")
        series = tuple(_checked_series(one, model) for one in self.series)
        known = [*model.parameters, *model.states, *(REPORTED + one.name for one in series), *parts, INDIVIDUALS]
        return replace(self, series=series, plan=_checked_plan(self.plan, known))

    def _check_shape(self) -> None:
        rows, columns = len(self.times), [series.name for series in self.series]
        if not rows or not columns:
            raise InputError("The data are empty.", "Give at least one time and one column of counts.")
        if rows > MAX_ROWS or rows * len(columns) > MAX_CELLS:
            cause = f"A scenario holds at most {MAX_ROWS:,} rows and {MAX_CELLS:,} counts."
            raise InputError(cause, "Keep only the rows and columns that you need.")
        if len(set(columns)) < len(columns) or "" in columns:
            raise InputError("Two columns have the same name, or one has none.", "Give each a name of its own.")
        if len(self.matched) > MAX_MATCHED:
            raise InputError(f"At most {MAX_MATCHED} columns can be matched at once.", "Leave one out.")
        for series in self.series:
            if len(series.values) != rows:
                cause = f"The column {quoted(series.name)} has {len(series.values)} values for {rows} times."
                raise InputError(cause, 'Give one for each time, with "NA" where it is missing.')


def _checked_series(series: Series, model: "Model") -> Series:
    with blame(f"column {quoted(series.name)}"):
        if not all(value is None or abs(value) <= MAX_COUNT for value in series.values):
            raise InputError("A count is too large, or is not a number.", f"Use numbers up to {MAX_COUNT:g}.")
        reported = as_number(series.reported)
        if not _LEAST_REPORTED <= reported <= 1:
            raise InputError(f"The reporting fraction cannot be {reported:g}.", "Use a number above 0, up to 1.")
        return replace(series, quantity=checked_quantity(series.quantity, model), reported=reported)


def checked_quantity(text: str, model: "Model") -> str:
    """As `Series` holds it. Raises InputError."""
    flows = [flow.name for flow in model.flows]
    kind, _, rest = text.partition(":")
    if not text or (text := text.strip()) in model.states:
        return text
    if kind in FLOW_KINDS and rest:
        terms = [rest] if names.find(rest, flows) else [t.strip().removeprefix(f"{kind}:") for t in rest.split("+")]
        return " + ".join(dict.fromkeys(f"{kind}:{names.resolve(term, flows, 'flow')}" for term in terms))
    if not names.find(text, model.states) and names.find(text, flows):
        return checked_quantity(f"new:{text}", model)
    levels = [*model.states, *model.defined]
    if not names.find(text, levels) and all(names.find(term.strip(), flows) for term in text.split("+")):
        return checked_quantity(f"new:{text}", model)
    if is_name(text) or ":" in text or "->" in text:
        return names.resolve(text, [*levels, *(f"{kind}:{flow}" for kind in FLOW_KINDS for flow in flows)], "quantity")
    if parse(text, model.names).names.isdisjoint(levels):
        raise InputError(f"{quoted(text)} uses no compartment or definition.", "Write a formula such as I + R.")
    return text


def _checked_plan(plan: Plan, known: Collection[str]) -> Plan:
    kind = "parameter, compartment, reporting fraction or part of an intervention"
    free = tuple(dict.fromkeys(names.resolve(name, known, kind) for name in plan.free))
    if len(free) > MAX_FREE:
        raise InputError(f"At most {MAX_FREE} values can be fitted at once.", "Hold some of them fixed.")
    for name, (low, high) in plan.limits.items():
        if not low < high:
            cause = f"The limits of {quoted(name)} leave no room for a value between them."
            raise InputError(cause, "Put the lower one below the upper one.")
    known = [*known, DISPERSION, SD]  # These are never chosen, since the method decides.
    limits = Frozen((names.resolve(name, known, kind), ends) for name, ends in plan.limits.items())
    priors = Frozen((names.resolve(name, known, kind), prior) for name, prior in plan.priors.items())
    with blame("counts held back"):
        held_back = as_whole(plan.held_back, 0, MAX_ROWS)
    with blame("particles"):
        particles = None if plan.particles is None else as_whole(plan.particles, *PARTICLES)
    for name, value in (("dispersion", plan.dispersion), ("sd", plan.sd)):
        if value is not None and not 0 < value <= MAX_COUNT:
            raise InputError(
                f"The {name} of the counts cannot be {value:g}.", f"Use a number above 0, up to {MAX_COUNT:g}."
            )
    method = names.resolve(plan.method, METHODS, "method")
    return replace(
        plan, free=free, method=method, limits=limits, priors=priors, held_back=held_back, particles=particles
    )
