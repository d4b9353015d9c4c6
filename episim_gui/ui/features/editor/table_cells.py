"""How a table's cells show a model file, and what typing in one does to the file. No Qt."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from episim_gui.files.models.events_table import GOES_WITH, SCHEDULES
from episim_gui.files.models.model_text import ModelText
from episim_gui.files.toml.editing import inline
from episim_gui.files.toml.strings import string
from episim_gui.model import names
from episim_gui.model.errors import InputError, Key, quoted
from episim_gui.model.latency import SHAPES
from episim_gui.model.model import CALCULI, PROCESSES
from episim_gui.model.numbers import exact, parse_number


@dataclass(frozen=True)
class Column:
    title: str
    key: Key  # Within the row's entry.
    # "name", "number", "formula", "text", "flag", "span", "end", "choice", "answer", "argument", "fixed", "changes"
    # or "times".
    kind: str
    tip: str
    width: int = 0  # In characters; 0 takes a share of what is left.
    blank: str = ""  # What an empty cell means.
    choices: tuple[str, ...] = ()
    required: bool = False


@dataclass(frozen=True)
class Cell:
    key: Key | None  # None if there is nothing to edit.
    text: str = ""
    prefix: str = ""
    choices: tuple[str, ...] = ()  # Where this cell alone has a list to choose from.
    blank: str = ""


@dataclass(frozen=True)
class TableSpec:
    title: str
    section: str
    noun: str  # What one row is; empty if rows cannot be added.
    hint: str
    columns: tuple[Column, ...]
    holds: Callable[[dict[str, Any]], bool] = lambda entry: True
    fresh: tuple[tuple[str, str], ...] = ()  # What a new unnamed entry begins with.

    @property
    def is_named(self) -> bool:
        return self.columns[0].kind == "name"

    def entries(self, text: ModelText) -> list[Key]:
        if not self.noun:
            return [(key,) for key in _ABOUT]
        if self.fresh:
            return [(self.section, i) for i, item in enumerate(text.items_in(self.section)) if self.holds(item)]
        return [(self.section, name) for name in text.names_in(self.section)]

    def row(self, text: ModelText, entry: Key) -> tuple[Cell, ...]:
        return tuple(_cell(text, entry, column) for column in self.columns)

    def typed(self, source: str, entry: Key | None, column: Column, typed: str) -> str:
        """The file after that was typed in the cell; without an `entry`, in a new row. Raises InputError."""
        text = ModelText(source)
        if column.kind == "name" and entry:
            text.rename(self.section, str(entry[1]), typed)
        elif column.kind == "name":
            text.declare(self.section, typed)
        elif entry is None:
            entry = self._add(text)
            return self.typed(str(text), entry, column, typed)
        elif key := _cell(text, entry, column).key:
            text.set(key, _source(column, typed))
            if key[2:] == ("delay", "shape") and typed in SHAPES:
                _fit_arguments(text, key[:-1], typed)
            elif key[::2] == ("parameters", "process"):
                _fit_reversion(text, entry, typed)
            elif key[0] == "events" and key[2] in SCHEDULES and typed:
                _drop_other_schedules(text, entry, str(key[2]))
        return str(text)

    def _add(self, text: ModelText) -> Key:
        if self.fresh:
            text.append(self.section, dict(self.fresh))
            return self.section, len(text.items_in(self.section))
        taken = text.declared
        name = next(n for i in range(1, len(taken) + 2) if not names.find(n := f"{self.noun[0]}{i}", taken))
        text.declare(self.section, name)
        return self.section, name


def _cell(text: ModelText, entry: Key, column: Column) -> Cell:
    if column.kind == "name":
        return Cell(entry, str(entry[1]))
    if column.kind == "fixed":
        return Cell(None, _ABOUT[str(entry[0])])
    if column.kind == "answer" and isinstance(said := text.get((*entry, *column.key)), bool):
        return Cell((*entry, *column.key), "yes" if said else "no")
    if entry == ("calculus",):
        return Cell(entry, _shown(text.get(entry)), choices=CALCULI, blank=CALCULI[0])
    if column.kind == "changes" and isinstance(changes := text.get((*entry, "changes")), dict):
        return Cell((*entry, "changes"), "; ".join(f"{state}: {_shown(amount)}" for state, amount in changes.items()))
    if column.kind == "times" and isinstance(times := text.get((*entry, "at")), list):
        return Cell((*entry, "at"), ", ".join(map(_shown, times)))
    if column.kind != "argument":
        return Cell((*entry, *column.key), _shown(text.get((*entry, *column.key))))
    given = [name for name in text.names_in(*entry, "delay") if name not in ("shape", "history")]
    for name in list(SHAPES.get(str(text.get((*entry, "delay", "shape"))), given))[int(column.key[0]) :]:
        return Cell((*entry, "delay", name), _shown(text.get((*entry, "delay", name))), f"{name} = ")
    return Cell(None)


def _shown(value: Any) -> str:
    if value is None or value is False:
        return ""
    if isinstance(value, list):
        return " to ".join(str(end) if isinstance(end, list) else _shown(end) for end in value)
    return exact(value) if isinstance(value, float) else str(value)


def _source(column: Column, typed: str) -> str | None:
    """What cannot be understood is kept as text, for the model's reader to explain."""
    if column.kind != "text":
        typed = typed.strip('"“”')
    if column.kind == "changes":
        return inline(_changes(typed))
    if not typed:
        return '""' if column.required else None
    if column.kind == "flag":
        return "true"
    if column.kind == "answer":
        return _ANSWERS.get(typed.lower(), string(typed))
    if column.kind == "span":
        ends = re.split(r"\s+to\s+|\s*(?:\.\.+|;|…)\s*|,\s+|(?<=\d)\s*[-–]\s*", typed.strip("[]() "))
        ends = ends if len(ends) > 1 else re.split(r",|\s+", ends[0])
        return f"[{', '.join(map(_number, ends))}]"
    if column.kind == "times":
        return f"[{', '.join(map(_number, _listed(typed.strip('[] '))))}]"
    return _number(typed) if column.kind == "number" else string(typed)


def _number(typed: str) -> str:
    """Arithmetic such as 1/7 stays as it was typed."""
    try:
        return string(typed) if re.search(r"[/*^(]", typed) else exact(parse_number(typed))
    except InputError:
        return string(typed)


def _listed(typed: str) -> list[str]:
    """Cuts at each semicolon, and at each comma outside brackets."""
    parts, depth = [""], 0
    for character in typed:
        depth += (character == "(") - (character == ")")
        if character == ";" or (character == "," and depth <= 0):
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _changes(typed: str) -> dict[str, str]:
    """From `S: -p*S; V: p*S`. An equals sign is refused: it would read as a new value, not as an amount to add."""
    changes = {}
    for part in _listed(typed):
        found = re.fullmatch(r"(\w+)\s*(?::|\+=)\s*(.*)", part, re.DOTALL)
        if not found:
            raise InputError(
                f"{quoted(part)} is not a change.", f"Write each name with the amount to add: {CHANGES_EXAMPLE}"
            )
        if found[1] in changes:
            raise InputError(f"The event changes {found[1]} twice.", "Add the two amounts.")
        changes[found[1]] = string(found[2].strip('"“”'))
    return changes


def _fit_reversion(text: ModelText, parameter: Key, process: str) -> None:
    """A new rate is left undeclared, so that the editor offers to declare it."""
    if not process:
        text.set((*parameter, "reversion"), None)
    elif process in PROCESSES[1:] and text.get((*parameter, "reversion")) is None:
        rate = f"theta_{parameter[1]}" if names.find("theta", text.declared) else "theta"
        text.set((*parameter, "reversion"), string(rate))


def _drop_other_schedules(text: ModelText, event: Key, schedule: str) -> None:
    for key in (*SCHEDULES, *GOES_WITH):
        if GOES_WITH.get(key, key) != schedule:
            text.set((*event, key), None)


def _fit_arguments(text: ModelText, delay: Key, shape: str) -> None:
    """The first argument of each shape that is a mean time passes to the next such shape."""
    mean = next((_shown(text.get((*delay, name))) for name in ("time", "mean") if text.get((*delay, name))), "")
    for name in text.names_in(*delay):
        if name not in ("shape", "history", *SHAPES[shape]):
            text.set((*delay, name), None)
    for name in SHAPES[shape]:
        if text.get((*delay, name)) is None:
            text.set((*delay, name), string(mean if name in ("time", "mean") else ""))


_ANSWERS = {"yes": "true", "true": "true", "no": "false", "false": "false", "automatic": None}
CHANGES_EXAMPLE = "S: -p*S; V: p*S"
_ABOUT = {
    "description": "Description",
    "citation": "Citation",
    "time_unit": "Unit of time, such as days",
    "unit": "Unit of the compartments",
    "calculus": "Calculus of the noise",
}
