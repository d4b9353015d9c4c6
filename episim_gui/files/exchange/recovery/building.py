"""Where every importer ends: an imported system becomes a model file, is read back, and is checked against itself."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.files.exchange.recovery.check import check_same
from episim_gui.files.exchange.recovery.flows import Move, recover
from episim_gui.files.exchange.recovery.infected import guess_infected, shedding
from episim_gui.files.exchange.recovery.model_writing import Structure, model_text
from episim_gui.files.exchange.recovery.noise import noisy_parameter
from episim_gui.files.exchange.recovery.probe import Probe, in_order_of_use
from episim_gui.files.exchange.recovery.system import ImportedSystem, Reaction, State, check_count
from episim_gui.files.exchange.recovery.terms import terms_of
from episim_gui.files.models.model_file import MAX_ENTRIES, parse_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import MINUS_ONE, ONE, ZERO, Expr, number, substitute, total
from episim_gui.model.scenario import Scenario


@dataclass(frozen=True)
class Imported:
    scenario: Scenario
    is_guess: bool  # Whether the infected compartments were guessed, and so need the user's word.
    notes: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()  # See `ImportedSystem.outputs`.

    @property
    def infected(self) -> tuple[str, ...]:
        return self.scenario.equations.infected


def build(system: ImportedSystem, model_id: str, infected: Sequence[str] | None = None) -> Imported:
    """`infected` replaces the system's own list, or the guess."""
    _check_counts(system)
    probe = Probe(system)
    system = replace(system, states=_with_plain_starts(system, probe))
    found = _structure(system, probe)
    stated = system.infected if infected is None else infected
    if stated is None:
        chosen = guess_infected(found.compartments, found.flows, probe)
    else:
        chosen = _resolved(stated, [state.name for state in found.compartments])
    shed = (flow for flow in shedding(found.compartments, found.flows, probe) if flow.target in chosen)
    found = replace(found, shedding=frozenset(shed))
    try:
        scenario = Scenario.of(parse_model(model_text(system, found, chosen), model_id))
    except InputError as error:  # Its place is in a text that the user has not seen.
        raise InputError(error.cause, error.remedy, _place(error, found)) from None
    check_same(system, scenario.equations, probe)
    return Imported(scenario.with_interventions(system.interventions), stated is None, system.notes, system.outputs)


def with_infected(scenario: Scenario, infected: Iterable[str]) -> Scenario:
    """The same scenario, of a model in which just these compartments are infected."""
    model, text = scenario.model, ModelText(scenario.model.source)
    chosen = _resolved(infected, list(model.compartments))
    for compartment in model.compartments.values():
        if compartment.infected != (compartment.name in chosen):
            text.set(("compartments", compartment.name, "infected"), "true" if compartment.name in chosen else None)
    marked = Scenario.of(parse_model(str(text), model.id)).with_settings(scenario.settings)
    return replace(marked, preset=scenario.preset)


def _resolved(infected: Iterable[str], compartments: list[str]) -> tuple[str, ...]:
    return tuple(names.resolve(name, compartments, "compartment") for name in infected)


def _check_counts(system: ImportedSystem) -> None:
    if not system.states:
        raise InputError("Nothing in it changes with time.", "Use a model with at least one differential equation.")
    counts = {"compartments": system.states, "parameters": system.parameters, "definitions": system.definitions}
    for kind, entries in (counts | {"flows": system.reactions}).items():
        check_count(len(entries), kind, MAX_ENTRIES[kind])


def _with_plain_starts(system: ImportedSystem, probe: Probe) -> tuple[State, ...]:
    """A model file's starting formula may use only those states that start at a number, and not the time."""
    starts = {s.name: s.start if isinstance(s.start, Expr) else number(s.start) for s in system.states}
    known = {"t": ZERO}
    for key in in_order_of_use({key: probe.plain(start) for key, start in starts.items()}):
        if not known.keys().isdisjoint(probe.plain(starts[key]).names):
            starts[key] = substitute(probe.plain(starts[key]), known)
        if starts[key].names:
            known[key] = probe.plain(starts[key])
    return tuple(
        replace(s, start=starts[s.name] if starts[s.name].names else float(evaluate(starts[s.name], {})))
        for s in system.states
    )


def _structure(system: ImportedSystem, probe: Probe) -> Structure:
    compartments = tuple(state for state in system.states if _is_population(state, system, probe))
    populations = {state.name for state in compartments}
    flows, terms = [], [term for state in compartments for term in terms_of(state.drift, state.name)]
    # Where no reaction joins two species, the file has only copied each equation's gains and losses.
    are_flows = any(len(reaction.changes) > 1 for reaction in system.reactions)
    for reaction in system.reactions:
        changes = {key: change for key, change in reaction.changes.items() if key in populations and change is not ZERO}
        is_whole = are_flows or len(compartments) == 1
        if is_whole and (flow := _as_one_flow(replace(reaction, changes=changes), probe)):
            flows.append(flow)
        else:
            terms += [
                t for key, change in changes.items() for t in terms_of(change * reaction.rate, key, reaction.label)
            ]
    flows += recover(terms, probe)

    users = Counter(motion for state in system.states for motion, size in state.noise.items() if size is not ZERO)
    variables = tuple(_variable(state, system, users) for state in system.states if state.name not in populations)
    in_variables = {key for state in variables for key in probe.plain(state.drift).names}
    candidates = [parameter.name for parameter in system.parameters if parameter.name not in in_variables]
    noisy: dict[str, Expr] = {}
    noises = {}
    for motion in (each for each in users if not any(each in state.noise for state in variables)):
        column = {s.name: s.noise[motion] for s in system.states if s.noise.get(motion, ZERO) is not ZERO}
        if match := noisy_parameter(column, flows, probe, candidates, noisy):
            noisy[match[0]] = match[1]
        else:
            parts = (term for key, size in column.items() for term in terms_of(size, key))
            noises[motion] = recover(parts, probe, is_noise=True)
    return Structure(compartments, variables, tuple(flows), noisy, noises)


def _is_population(state: State, system: ImportedSystem, probe: Probe) -> bool:
    """Not if it starts below 0, or wanders by itself under noise that does not stop at 0, as an OU process does."""
    if state.is_population is not None:
        return state.is_population
    start = state.start
    if isinstance(start, Expr):
        start = 0.0 if probe.states_in(start) else float(np.min(probe.at_own_values(start)))
    is_alone = len(system.states) > 1 and probe.states_in(state.drift) <= {state.name}
    is_alone = is_alone and not any(state.name in reaction.changes for reaction in system.reactions)
    return start >= 0 and not (is_alone and any(not probe.states_in(size) for size in state.noise.values()))


def _variable(state: State, system: ImportedSystem, users: Counter[str]) -> State:
    added = (r.changes[state.name] * r.rate for r in system.reactions if state.name in r.changes)
    own = [(motion, size) for motion, size in state.noise.items() if users[motion] == 1]
    return replace(state, drift=total([state.drift, *added]), noise=dict(own[:1]))


def _as_one_flow(reaction: Reaction, probe: Probe) -> Move | None:
    ends = {change: key for key, change in reaction.changes.items() if change in (ONE, MINUS_ONE)}
    source = ends.get(MINUS_ONE)
    if not ends or len(ends) < len(reaction.changes) or reaction.rate.op == "neg":
        return None
    if source and not probe.can_leave(reaction.rate, source):
        return None
    return Move(source, ends.get(ONE), reaction.rate, reaction.label)


def _place(error: InputError, found: Structure) -> str:
    match error.key:
        case ("flows", int(index), *_):
            return f"the equation of {found.flows[index].source or found.flows[index].target}"
        case ("compartments" | "variables" | "parameters" | "definitions", str(name), *_):
            return name
    return ""
