"""A file's statements, in the names that the model will have. `finishing.finish` makes a system of them."""

import graphlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.exchange.recovery.system import Reaction
from episim_gui.model.derive.definitions import MAX_EXPANDED_SIZE
from episim_gui.model.errors import InputError, in_words, quoted
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute

_MOST_LISTED = 6


@dataclass(frozen=True)
class TriggeredEvent:
    """An event as SBML defines it: whenever `trigger` turns from 0 to 1, it sets values, `delay` later."""

    label: str
    trigger: Expr
    assignments: Mapping[str, Expr]
    volumes: Mapping[str, Expr] = field(default_factory=dict)  # For those that are given as concentrations.
    delay: Expr = ZERO
    priority: Expr | None = None
    uses_values_at_trigger: bool = True  # Otherwise they are worked out as they are set.
    was_true: bool = True  # The trigger before t = 0.
    persistent: bool = True  # Otherwise it is called off if the trigger turns back during the delay.

    @property
    def timing(self) -> tuple[Expr, ...]:
        return self.trigger, self.delay, self.priority or ZERO

    def changed(self, change: Callable[[Expr], Expr]) -> "TriggeredEvent":
        return replace(
            self,
            trigger=change(self.trigger),
            assignments={key: change(value) for key, value in self.assignments.items()},
            volumes={key: change(value) for key, value in self.volumes.items()},
            delay=change(self.delay),
            priority=self.priority and change(self.priority),
        )


@dataclass
class Draft:
    starts: dict[str, Expr] = field(default_factory=dict)  # At t = 0, for each state and parameter.
    drifts: dict[str, Expr] = field(default_factory=dict)  # Its keys are the states.
    noises: dict[str, dict[str, Expr]] = field(default_factory=dict)  # By state, then by Brownian motion.
    reactions: list[Reaction] = field(default_factory=list)
    definitions: dict[str, Expr] = field(default_factory=dict)
    events: list[TriggeredEvent] = field(default_factory=list)
    pasts: dict[str, Expr] = field(default_factory=dict)  # Before t = 0, in t, for states that were not at their start.
    unnamed: set[str] = field(default_factory=set)  # Definitions and copies that are written out where they are used.
    unreported: set[str] = field(default_factory=set)  # Parameters that change in the file, and not in the model.
    is_population: dict[str, bool] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    helps: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: dict[str, InputError] = field(default_factory=dict)  # By the made-up name that stands in a formula's place.

    def attempt(self, place: str, read: Callable[[], Expr]) -> Expr:
        """A formula that cannot be read is only an error once the result turns out to depend on it."""
        try:
            return check_size(read())
        except InputError as error:
            return self.fault(error.at(place))

    def fault(self, error: InputError) -> Expr:
        key = f"?{len(self.faults)}"
        self.faults[key] = error
        return name(key)

    def new_name(self, wanted: str) -> str:
        taken = [*self.starts, *self.definitions]
        while wanted in taken:
            wanted += "_"
        return usable_names([*taken, wanted])[wanted]

    def change_formulas(self, change: Callable[[Expr], Expr]) -> None:
        def each(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
            return {key: change(formula) for key, formula in formulas.items()}

        self.starts, self.drifts, self.pasts = each(self.starts), each(self.drifts), each(self.pasts)
        self.definitions = each(self.definitions)
        self.noises = {state: each(noise) for state, noise in self.noises.items()}
        self.reactions = [replace(one, rate=change(one.rate), changes=each(one.changes)) for one in self.reactions]
        self.events = [event.changed(change) for event in self.events]

    @property
    def event_formulas(self) -> list[Expr]:
        return [formula for event in self.events for formula in (*event.timing, *event.assignments.values())]

    @property
    def dynamics(self) -> list[Expr]:
        """The formulas that move the states between events."""
        noises = (size for noise in self.noises.values() for size in noise.values())
        reactions = (formula for one in self.reactions for formula in (one.rate, *one.changes.values()))
        return [*self.drifts.values(), *noises, *reactions]


def check_size(formula: Expr) -> Expr:
    if formula.size > MAX_EXPANDED_SIZE:
        cause = f"Written out, a formula has over {MAX_EXPANDED_SIZE:,} parts (names, numbers and operations)."
        raise InputError(cause, "Simplify it.")
    return formula


def written_out(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
    """Each formula with the others put in place of their names."""
    uses = {key: sorted(formula.names & formulas.keys()) for key, formula in formulas.items()}
    done: dict[str, Expr] = {}
    try:
        for key in graphlib.TopologicalSorter(uses).static_order():
            done[key] = substitute(formulas[key], done)
    except graphlib.CycleError as error:
        cause = f"The values of {listed(error.args[1][1:])} depend on themselves."
        raise InputError(cause, "Write one of them without the others.") from None
    return done


def names_in(formulas: Iterable[Expr]) -> set[str]:
    return {key for formula in formulas for key in formula.names}


def listed(words: Iterable[str]) -> str:
    shown = [quoted(word) for word in dict.fromkeys(words)]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 1 :] = [f"{len(shown) - _MOST_LISTED + 1} more"]
    return in_words(shown)
