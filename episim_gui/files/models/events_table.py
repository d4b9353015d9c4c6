"""Reads a model file's [[events]]."""

from collections.abc import Collection

from episim_gui.files.toml.table import TomlTable
from episim_gui.model import names
from episim_gui.model.errors import quoted
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.formulas.functions import with_lag
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Event

SCHEDULES = ("rate", "every", "at")
MAX_LISTED_TIMES = 1000
GOES_WITH = {"compensated": "rate", "first": "every"}
_ONE_SCHEDULE = "Give `rate` for jumps at random times, `every` for regular pulses, or `at` for a list of times."


def read_events(top: TomlTable, known: Collection[str]) -> tuple[Event, ...]:
    events: dict[str, Event] = {}
    for number, table in enumerate(top.tables("events"), 1):
        table.allow(*SCHEDULES, *GOES_WITH, "changes", "name", "label")
        _check_schedule(table)
        name = table.text("name", "") or f"event {number}"
        if name in events:
            raise table.error("name", f"{quoted(name)} is a duplicate event name.", "Rename one of them.")
        rate = table.formula("rate", known, with_lag()) if "rate" in table else None
        every, first = (table.formula(key, known) if key in table else None for key in ("every", "first"))
        changes, at = _changes(table, top, known), _times(table, known)
        events[name] = Event(name, changes, rate, table.flag("compensated"), every, first, at, table.text("label", ""))
    return tuple(events.values())


def _check_schedule(table: TomlTable) -> None:
    given = [key for key in SCHEDULES if key in table]
    if not given:
        raise table.error(None, "The event does not say when it happens.", _ONE_SCHEDULE)
    if len(given) > 1:
        cause = f"The event has both `{given[0]}` and `{given[1]}`, but can have only one schedule."
        raise table.error(given[1], cause, _ONE_SCHEDULE)
    for key, schedule in GOES_WITH.items():
        if key in table and schedule not in table and table.entries[key] is not False:
            raise table.error(key, f"`{key}` goes with `{schedule}`, and this event has `{given[0]}`.", "Remove it.")


def _times(table: TomlTable, known: Collection[str]) -> tuple[Expr, ...]:
    if "at" not in table:
        return ()
    times = table.get("at", (list, int, float, str), "a list of times such as [10, 20]")
    times = times if isinstance(times, list) else [times]
    if not 1 <= len(times) <= MAX_LISTED_TIMES:
        cause = f"`at` lists {len(times):,} times."
        raise table.error("at", cause, f"List 1 to {MAX_LISTED_TIMES:,}, or use `every` for regular pulses.")
    return tuple(TomlTable({"at": time}, table.key).formula("at", known) for time in times)


def _changes(event: TomlTable, top: TomlTable, known: Collection[str]) -> Frozen[Expr]:
    example = '{ S = "-p*S", V = "p*S" }'
    if not event.get("changes", dict, f"a table such as {example}"):
        raise event.error("changes", "The event changes nothing.", f"Give the amounts to add, such as {example}.")
    table, changes = event.table("changes"), {}
    for key in table:
        if names.find(key, list(top.table("parameters"))):
            remedy = "Move it to [variables], or change it with an intervention."
            raise table.error(key, f"{quoted(key)} is a parameter, which an event cannot change.", remedy)
        with table.blame(key):
            state = names.resolve(key, [*top.table("compartments"), *top.table("variables")], "compartment or variable")
        if state in changes:
            raise table.error(key, f"The event changes {state} twice.", "Add the two amounts.")
        changes[state] = table.formula(key, known, with_lag())
    return Frozen(changes)
