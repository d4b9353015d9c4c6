"""From a draft to a system, as a list of passes. Whatever the result depends on is held exactly, or refused."""

import math
from dataclasses import replace

from episim_gui.files.exchange.drafts.draft import Draft, check_size, listed, names_in, written_out
from episim_gui.files.exchange.drafts.long_formulas import in_short_parts
from episim_gui.files.exchange.drafts.operations import at_least, choice
from episim_gui.files.exchange.drafts.schedule import schedule
from episim_gui.files.exchange.recovery.system import Constant, ImportedSystem, State, check_count
from episim_gui.files.models.model_file import MAX_ENTRIES
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, fold, name, number, rebuild, substitute, walk
from episim_gui.model.formulas.parser import MAX_LENGTH


def finish(draft: Draft) -> ImportedSystem:
    _find_states(draft)
    ruled, changed = list(draft.definitions), _targets(draft)
    _separate_derived_parameters(draft)
    _write_out_unnamed(draft)
    needed = _leave_out_the_unneeded(draft)
    values = _settle_starts(draft, needed)
    pulses, interventions = schedule(draft, values)
    _look_back_at_states(draft)
    outputs = _outputs(draft, ruled, changed, needed)
    _shorten_formulas(draft)
    _ensure_a_compartment(draft, values)
    texts = {key: (draft.labels.get(key, ""), draft.helps.get(key, "")) for key in draft.starts}
    states = (
        State(
            key, _plain(draft.starts[key]), drift, draft.noises.get(key, {}), *texts[key], draft.is_population.get(key)
        )
        for key, drift in draft.drifts.items()
    )
    return ImportedSystem(
        states=tuple(states),
        parameters=tuple(Constant(k, v.value, *texts[k]) for k, v in draft.starts.items() if k not in draft.drifts),
        definitions=draft.definitions,
        reactions=tuple(draft.reactions),
        events=pulses,
        interventions=interventions,
        outputs=outputs,
        notes=tuple(dict.fromkeys(draft.notes)),
    )


def _outputs(draft: Draft, ruled: list[str], changed: list[str], needed: set[str]) -> tuple[str, ...]:
    """What rules and events set, unless it would follow an event that was left out, or the counter of a series."""
    meanings = written_out(draft.definitions) | {key: name(key) for key in draft.starts if key not in draft.drifts}
    stale = (set(changed) - needed) | draft.unreported
    return tuple(key for key in (*ruled, *changed) if key in meanings and stale.isdisjoint(meanings[key].names))


def _plain(start: Expr) -> float | Expr:
    return start.value if start.op == "number" else start


def _targets(draft: Draft) -> list[str]:
    return list(dict.fromkeys(key for event in draft.events for key in event.assignments))


def _find_states(draft: Draft) -> None:
    """Without a differential equation, what the events set is all that there is to follow."""
    draft.drifts = draft.drifts or dict.fromkeys(_targets(draft), ZERO)
    if not draft.drifts:
        if draft.faults:
            raise next(iter(draft.faults.values()))
        raise InputError("The file has no species and no differential equation.", "Choose a model that has.")
    check_count(len(draft.drifts), "states", MAX_ENTRIES["compartments"])


def _separate_derived_parameters(draft: Draft) -> None:
    """A parameter that is worked out from unchanging ones is a definition, so that it follows their sliders."""
    changing = {"t", *draft.drifts, *_targets(draft)}
    derived = {key: start for key, start in draft.starts.items() if start.names and key not in changing}
    meanings = written_out(draft.definitions | derived)
    for key in (key for key in derived if not meanings[key].names & changing):
        draft.definitions[key] = draft.starts.pop(key)


def _write_out_unnamed(draft: Draft) -> None:
    meanings = written_out({key: draft.definitions.pop(key) for key in draft.unnamed & draft.definitions.keys()})
    draft.change_formulas(lambda formula: substitute(formula, meanings))


def _leave_out_the_unneeded(draft: Draft) -> set[str]:
    """Gives the names on which the states depend. Events that set none of them go, as does what cannot be read."""
    needed = _with_sources(draft, {*draft.drifts, *names_in([*draft.dynamics, *draft.pasts.values()])})
    if errors := [error for key, error in draft.faults.items() if key in needed]:
        raise errors[0]
    if idle := [event.label for event in draft.events if not needed & event.assignments.keys()]:
        draft.notes.append(f"These events are left out, since no equation uses what they set: {listed(idle)}.")
    kept = [{key: value for key, value in one.assignments.items() if key in needed} for one in draft.events]
    draft.events = [replace(one, assignments=own) for one, own in zip(draft.events, kept, strict=True) if own]
    meanings = written_out(draft.definitions | draft.starts)
    unread = [key for key, meaning in meanings.items() if key not in needed and not _is_usable(draft, meaning)]
    if unread:
        draft.notes.append(
            f"These are left out, since they cannot be worked out and no equation uses them: {listed(unread)}."
        )
    for key in unread:
        (draft.starts if key in draft.starts else draft.definitions).pop(key)
    return needed


def _is_usable(draft: Draft, meaning: Expr) -> bool:
    return not meaning.names & draft.faults.keys()


def _with_sources(draft: Draft, wanted: set[str]) -> set[str]:
    sources = {key: set(formula.names) for key, formula in (draft.starts | draft.definitions).items()}
    for event in draft.events:
        for key, value in event.assignments.items():
            sources[key] |= names_in([value, event.volumes.get(key, ZERO), *event.timing])
    found, waiting = set(wanted), list(wanted)
    while waiting:
        new = sources.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found


def _settle_starts(draft: Draft, needed: set[str]) -> dict[str, float]:
    """Gives every value at t = 0. Parameters become numbers; states keep formulas that need neither t nor a delay."""
    meanings, values, frozen = written_out(draft.definitions), {}, []
    at_start = written_out(draft.definitions | draft.starts)
    for key, start in draft.starts.items():
        if any(node.op == "lag" for node in walk([at_start[key]])):
            raise InputError(f"The starting value of {quoted(key)} uses a delay.", "Give it a number.")
        values[key] = float(evaluate(at_start[key], {"t": 0.0}))
        if not math.isfinite(values[key]):
            if key in needed:
                raise InputError(f"The value of {quoted(key)} works out as {values[key]}.", "Give it a finite number.")
            values[key] = 0.0
        if key in draft.drifts and "t" in at_start[key].names:
            draft.pasts.setdefault(key, at_start[key])
        if key not in draft.drifts or not start.names or "t" in substitute(start, meanings).names:
            draft.starts[key] = number(values[key])
            if start.names and key in needed:
                frozen.append(draft.labels.get(key) or key)
    if frozen:
        draft.notes.append(
            f"These were worked out once, at t = 0, and do not follow a change of values: {listed(frozen)}."
        )
    return values


def _look_back_at_states(draft: Draft) -> None:
    """Writes each delayed formula in delayed states and an earlier t, and gives each state its own past."""
    meanings = written_out(draft.definitions)

    def delayed(formula: Expr, delay: Expr) -> Expr:
        earlier = {"t": TIME - delay}
        for key in formula.names & draft.drifts.keys():
            earlier[key] = Expr("lag", (name(key), delay))
            if key in draft.pasts:
                past = substitute(draft.pasts[key], {"t": TIME - delay})
                earlier[key] = choice(at_least(TIME, delay), earlier[key], past)
        return substitute(formula, earlier)

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "lag":
            return rebuild(node, args)
        formula, delay = (substitute(arg, meanings) for arg in node.args)
        if delay.names & {"t", *draft.drifts}:
            raise InputError("The length of a delay changes with time or with the state.", "Use a constant delay.")
        if any(inner.op == "lag" for inner in walk([formula])):
            raise InputError("One delay stands inside another.", "Write it as one delay, of both lengths together.")
        return delayed(formula, args[1])

    draft.change_formulas(lambda formula: fold([formula], visit)[0])


def _ensure_a_compartment(draft: Draft, values: dict[str, float]) -> None:
    if not any(draft.is_population.get(key, values.get(key, 0) >= 0) for key in draft.drifts):
        empty = draft.new_name("empty")
        draft.starts[empty] = draft.drifts[empty] = ZERO
        draft.notes.append(f"None of the states is a population, so the model gets an unused compartment, {empty}.")


def _shorten_formulas(draft: Draft) -> None:
    parts: dict[Expr, str] = {}

    def define(part: Expr) -> str:
        return parts.setdefault(part, draft.new_name(f"part_{len(parts) + 1}"))

    draft.change_formulas(lambda formula: in_short_parts(check_size(formula), MAX_LENGTH, define))
    draft.definitions |= {key: part for part, key in parts.items()}
