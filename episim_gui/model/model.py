"""A model as its file states it. Formulas are kept as written; `equations` derives the rest."""

import math
from dataclasses import dataclass, field

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.frozen import Frozen
from episim_gui.model.numbers import exact
from episim_gui.model.observations import Observations
from episim_gui.model.run import Intervention, Regime, Run
from episim_gui.model.theorems import Theory

LARGEST_VALUE = 1e30
NOISE_ABOUT = ("auto", "disease-free", "endemic")
CALCULI = ("ito", "stratonovich")
PROCESSES = ("white", "ou", "log-ou")


@dataclass(frozen=True)
class Limits:
    """The values that make sense, as opposed to the span of a slider."""

    low: float = 0.0
    high: float = math.inf
    positive: bool = False  # Zero itself is excluded.

    def check(self, value: float) -> float:
        if self.positive and value <= 0:
            raise InputError(f"{exact(value)} is not allowed.", "Use a number above 0.")
        low, high = max(self.low, -LARGEST_VALUE), min(self.high, LARGEST_VALUE)
        if value < low:
            raise InputError(f"{exact(value)} is too small.", f"Use {exact(low)} or more.")
        if value > high:
            raise InputError(f"{exact(value)} is too large.", f"Use {exact(high)} or less.")
        return value


ANY_SIGN = Limits(-math.inf)


@dataclass(frozen=True)
class Compartment:
    name: str
    initial: float | Expr | None  # None: it holds a delay, and starts with what the history implies.
    label: str = ""
    infected: bool = False
    range: tuple[float, float] | None = None
    help: str = ""


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    label: str = ""
    range: tuple[float, float] | None = None
    limits: Limits = Limits()
    noise: Expr | None = None  # The parameter becomes value + noise·dB/dt, with a B of its own.
    help: str = ""
    process: str = "white"  # Or else `noise` drives the parameter, or its logarithm, which returns at `reversion`.
    reversion: Expr | None = None


@dataclass(frozen=True)
class Variable:
    """A state that is no population: dx = drift·dt + noise·dB, with a B of its own."""

    name: str
    initial: float | Expr = 0.0
    drift: Expr | None = None
    noise: Expr | None = None
    label: str = ""
    range: tuple[float, float] | None = None
    help: str = ""


@dataclass(frozen=True)
class Event:
    """Has one schedule: a `rate`, which makes it a jump; or `every` or `at`, which make it a pulse."""

    name: str  # From the file, or else like "event 1".
    changes: Frozen[Expr]
    rate: Expr | None = None
    compensated: bool = False
    every: Expr | None = None
    first: Expr | None = None
    at: tuple[Expr, ...] = ()
    label: str = ""

    @property
    def formulas(self) -> tuple[Expr, ...]:
        return (*self.changes.values(), *filter(None, (self.rate, self.every, self.first)), *self.at)


@dataclass(frozen=True)
class DelayRule:
    """How long individuals wait. Options may fill in or replace any part."""

    shape: str = ""
    history: str = ""
    arguments: Frozen[Expr] = field(default_factory=Frozen)

    def updated(self, other: "DelayRule") -> "DelayRule":
        kept = Frozen[Expr]() if other.shape else self.arguments
        return DelayRule(other.shape or self.shape, other.history or self.history, kept | other.arguments)


@dataclass(frozen=True)
class Flow:
    """Has a rate or a delay. Without a source it is a birth; without a target, a death."""

    name: str  # From the file, or else like "S->I", "->S" or "I->".
    source: str | None
    target: str | None
    rate: Expr | None
    delay: DelayRule | None = None
    label: str = ""
    new_infection: bool | None = None  # Whether R₀ counts it as a generation; None leaves that to its ends.


@dataclass(frozen=True)
class NoiseRule:
    """Moves size·dB from source to target. Rules with the same `brownian` share their B."""

    source: str | None
    target: str | None
    size: Expr
    brownian: str = ""
    flow: str = ""  # The flow whose running total it adds to. No file sets this.


@dataclass(frozen=True)
class OptionChoice:
    name: str
    label: str = ""
    definitions: Frozen[Expr] = field(default_factory=Frozen)
    delays: Frozen[DelayRule] = field(default_factory=Frozen)  # By flow name.
    noise_about: str = ""
    help: str = ""


@dataclass(frozen=True)
class Option:
    name: str
    choices: Frozen[OptionChoice]  # The first is the default.
    label: str = ""
    own: str = ""  # The definition that a user's own formula replaces; empty if none may be given.
    help: str = ""


@dataclass(frozen=True)
class Settings:
    """Departures from a model's own values: the body of a preset or of a scenario file."""

    values: Frozen[float] = field(default_factory=Frozen)
    options: Frozen[str] = field(default_factory=Frozen)
    run: Frozen[object] = field(default_factory=Frozen)
    interventions: tuple[Intervention, ...] = ()
    regimes: tuple[Regime, ...] = ()
    counted: tuple[str, ...] = ()
    observations: Observations | None = None
    pins: tuple["Preset", ...] = ()


@dataclass(frozen=True)
class Preset:
    name: str
    label: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()  # Such as a misprint in the paper that bears on these values.
    settings: Settings = field(default_factory=Settings)


@dataclass(frozen=True, eq=False)
class Model:
    """Two models are equal when their ids and their files' text are, whatever a scenario's `noise_options` changed."""

    id: str
    source: str = field(repr=False)  # The text of the file, comments and all.
    name: str
    compartments: Frozen[Compartment] = field(repr=False)
    parameters: Frozen[Parameter] = field(repr=False)
    definitions: Frozen[Expr] = field(repr=False)
    flows: tuple[Flow, ...] = field(repr=False)
    noises: tuple[NoiseRule, ...] = field(default=(), repr=False)
    noise_about: str = field(default="auto", repr=False)
    options: Frozen[Option] = field(default_factory=Frozen, repr=False)
    presets: Frozen[Preset] = field(default_factory=Frozen, repr=False)
    theory: Theory = field(default_factory=Theory, repr=False)
    run: Run = field(default_factory=Run, repr=False)
    description: str = field(default="", repr=False)
    citation: str = field(default="", repr=False)
    time_unit: str = field(default="", repr=False)  # Such as "days".
    unit: str = field(default="", repr=False)  # Of the compartments, such as "people".
    variables: Frozen[Variable] = field(default_factory=Frozen, repr=False)
    events: tuple[Event, ...] = field(default=(), repr=False)
    calculus: str = field(default="ito", repr=False)
    variant_of: "Model | None" = field(default=None, repr=False)  # Set by `with_noise_options`.

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.id, self.source) == (other.id, other.source)

    def __hash__(self) -> int:
        return hash((self.id, self.source))

    @property
    def as_stated(self) -> "Model":
        """As its file has it."""
        return self.variant_of or self

    @property
    def states(self) -> tuple[str, ...]:
        """Those with a starting value that can be set."""
        return (*self.compartments, *self.variables)

    @property
    def defined(self) -> tuple[str, ...]:
        """The names of all definitions, those that options supply included."""
        choices = [choice for option in self.options.values() for choice in option.choices.values()]
        return tuple(dict.fromkeys([*self.definitions, *(name for c in choices for name in c.definitions)]))

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that a rate may use."""
        return (*self.states, *self.parameters, *self.defined, "t")

    def state(self, name: str) -> Compartment | Variable:
        return self.variables.get(name) or self.compartments[name]

    def entry(self, name: str) -> Parameter | Compartment | Variable:
        return self.parameters.get(name) or self.state(name)

    def section_of(self, state: str) -> str:
        return "variables" if state in self.variables else "compartments"
