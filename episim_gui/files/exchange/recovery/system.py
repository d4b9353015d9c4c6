"""What an importer found in a file or a text. `building.build` makes a scenario of it.

Formulas are `Expr` trees in the system's own names and `t`. They may call the functions of model files, `lag(x, delay)`
and, in noise, `equilibrium(x)`. Every name must be one that a model file allows: see `naming.usable_names`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import ZERO, Expr
from episim_gui.model.run import Intervention


@dataclass(frozen=True)
class State:
    """dx = (drift + what reactions add)·dt + Σ noise[B]·dB. States that name the same B share it."""

    name: str
    start: float | Expr = 0.0  # A formula may use parameters, definitions and the other states' starting values.
    drift: Expr = ZERO
    noise: Mapping[str, Expr] = field(default_factory=dict)
    label: str = ""
    help: str = ""
    is_population: bool | None = None  # False makes it a variable, of any sign and in no total. None: judged.


@dataclass(frozen=True)
class Constant:
    name: str
    value: float
    label: str = ""
    help: str = ""


@dataclass(frozen=True)
class Reaction:
    """Adds changes[x]·rate to each dx/dt. One that takes 1 from a state and gives 1 to another stays one flow."""

    rate: Expr
    changes: Mapping[str, Expr]
    label: str = ""


@dataclass(frozen=True)
class Event:
    """Adds `changes`, all worked out from the state before it: at random with a `rate`, or else on a schedule."""

    changes: Mapping[str, Expr]
    at: tuple[Expr, ...] = ()
    every: Expr | None = None
    first: Expr | None = None
    rate: Expr | None = None
    compensated: bool = False
    label: str = ""


@dataclass(frozen=True)
class ImportedSystem:
    states: tuple[State, ...]
    parameters: tuple[Constant, ...] = ()
    definitions: Mapping[str, Expr] = field(default_factory=dict)  # In any order.
    reactions: tuple[Reaction, ...] = ()
    events: tuple[Event, ...] = ()
    interventions: tuple[Intervention, ...] = ()
    stratonovich: bool = False
    infected: tuple[str, ...] | None = None  # As the source itself states. None asks for a guess.
    run: Mapping[str, float] = field(default_factory=dict)  # Run settings, such as t_end.
    name: str = ""
    description: str = ""
    citation: str = ""
    time_unit: str = ""
    unit: str = ""
    noise_about: str = ""
    outputs: tuple[str, ...] = ()  # Definitions and parameters whose course the source reports beside its states'.
    notes: tuple[str, ...] = ()  # For the user, a sentence each: what was left out, renamed or assumed.


def check_count(count: int, things: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"There are {count:,} {things}; the limit is {limit:,}.", "Use a smaller model.")
