"""Writes a recovered system as a model file that a person can read and edit."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from episim_gui.files.exchange.recovery.flows import Move
from episim_gui.files.exchange.recovery.system import Event, ImportedSystem, State
from episim_gui.files.toml.editing import inline
from episim_gui.files.toml.strings import key_text, string
from episim_gui.files.toml.table import MAX_TEXT
from episim_gui.model.errors import shortened
from episim_gui.model.formulas.expr import ZERO, Expr, number
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.numbers import exact

_LARGEST_INTEGER = 1e15  # TOML's whole numbers have a limit too.
_ANY_SIGN = (number(-math.inf), number(math.inf))

Value = str | float | bool | Expr | None | tuple[Expr, ...] | Mapping[str, Expr]


@dataclass(frozen=True)
class Structure:
    """What was recovered from the right-hand sides."""

    compartments: tuple[State, ...]
    variables: tuple[State, ...]  # Each with its whole drift, and any noise that is its alone.
    flows: tuple[Move, ...]
    noisy_parameters: Mapping[str, Expr]  # Each with its strength.
    noises: Mapping[str, list[Move]]  # The other noise, by Brownian motion.
    shedding: frozenset[Move] = frozenset()  # Flows that R₀ does not count as a generation.


def model_text(system: ImportedSystem, found: Structure, infected: Collection[str]) -> str:
    return "\n".join(_lines(system, found, infected)) + "\n"


def _lines(system: ImportedSystem, found: Structure, infected: Collection[str]) -> Iterator[str]:
    yield "format = 1"  # Reading the text raises the number if it must.
    yield from _entries(name=system.name, description=system.description, citation=system.citation)
    yield from _entries(time_unit=system.time_unit, unit=system.unit, noise_about=system.noise_about)
    yield from _entries(calculus="stratonovich" if system.stratonovich else None)
    yield from (f"run.{key} = {_source(value)}" for key, value in system.run.items())
    yield "\n[compartments]"
    for state in found.compartments:
        yield _named(
            state.name, initial=state.start, label=state.label, infected=state.name in infected, help=state.help
        )
    yield from ["\n[variables]"] if found.variables else []
    for state in found.variables:
        noise = next(iter(state.noise.values()), None)
        yield _named(
            state.name, initial=state.start, drift=state.drift, noise=noise, label=state.label, help=state.help
        )
    yield from ["\n[parameters]"] if system.parameters else []
    turning_negative = {key for change in system.interventions for key, value in change.values.items() if value < 0}
    for each in system.parameters:
        limits = _ANY_SIGN if each.name in turning_negative else None
        noise = found.noisy_parameters.get(each.name)
        yield _named(each.name, value=each.value, label=each.label, noise=noise, limits=limits, help=each.help)
    yield from ["\n[definitions]"] if system.definitions else []
    yield from (f"{key_text(key)} = {string(formula_text(formula))}" for key, formula in system.definitions.items())
    for flow in found.flows:
        yield "\n[[flows]]"
        yield from _entries(**_ends(flow), rate=formula_text(flow.rate), label=flow.label)
        yield from ["new_infection = false"] * (flow in found.shedding)
    for motion, moves in found.noises.items():
        for move in moves:
            yield "\n[[noise]]"
            yield from _entries(**_ends(move), size=formula_text(move.rate), brownian=motion if moves[1:] else None)
    for event in system.events:
        yield "\n[[events]]"
        yield from _event(event)


def _event(event: Event) -> Iterator[str]:
    yield from _entries(label=event.label, rate=event.rate, compensated=event.compensated)
    yield from _entries(at=event.at, every=event.every, first=event.first)
    yield from _entries(changes={state: change for state, change in event.changes.items() if change is not ZERO})


def _ends(move: Move) -> dict[str, str | None]:
    return {"from": move.source, "to": move.target}


def _given(entries: Mapping[str, Value]) -> dict[str, str]:
    blank = (None, "", ())
    return {key: _source(value) for key, value in entries.items() if value is not False and value not in blank}


def _entries(**entries: Value) -> Iterator[str]:
    return (f"{key} = {source}" for key, source in _given(entries).items())


def _named(name: str, /, **entries: Value) -> str:
    """In the short form, `S = 4`, if there is nothing more to say."""
    given = _given(entries)
    return f"{key_text(name)} = {inline(given) if len(given) > 1 else ''.join(given.values())}"


def _source(value: Value) -> str:
    match value:
        case bool():
            return str(value).lower()
        case str():
            return string(shortened(value, MAX_TEXT))
        case Expr():
            return _source(value.value if value.op == "number" else formula_text(value))
        case tuple():
            return f"[{', '.join(map(_source, value))}]"
        case Mapping():
            return inline({key: string(formula_text(formula)) for key, formula in value.items()})
    return exact(value or 0) if abs(value or 0) < _LARGEST_INTEGER else repr(value)
