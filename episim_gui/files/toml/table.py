"""Typed access to a TOML document, where every refusal knows its place."""

import contextlib
import math
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from episim_gui.files.toml.lines import MAX_KEY_PARTS, line_of, line_of_overlong_key, quote_greek_keys
from episim_gui.model import names
from episim_gui.model.errors import InputError, Key, blame, quoted
from episim_gui.model.formulas.expr import Expr, number
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.formulas.parser import parse
from episim_gui.model.numbers import as_number

NEWEST_FORMAT = 2  # `formats` lists what it adds.
MAX_TEXT = 4000  # Characters in a label, a description or a note.
_ADVICE_FOR_MISTAKES = (
    ("=\\s*[“”‘’]", 'Replace the curly quotes with straight ones: ".'),
    (r"\\[A-Za-z]", "Leave out the backslash: write gamma or γ. In a text, write \\\\ for one backslash."),
    (r"=\s*(True|TRUE|False|FALSE|yes|no)\b", "Write true or false, in small letters."),
    (r"=\s*-?(\.\d|\d+\.(?!\d)|\d+,\d)", "Write a number with a point and a digit on each side of it: 0.5."),
    (r"=\s*-?[\d.]+\s*[/*^]\s*[\d(]", 'Put arithmetic in quotes: "1/7".'),
    (r"^\s*(%|//)|[\d\"]\s+(%|//)", "Begin a comment with #."),
    (r"^\s*d\w+/dt|^\s*\w+['′]\s*=", "Write each term of an equation as one of the [[flows]]. A name has no prime."),
    (r"\{[^}]*$", "Keep everything from { to } on one line."),
)


class TomlTable:
    """One table of a document. A getter without a default refuses a missing entry."""

    def __init__(self, entries: Mapping[str, Any], key: Key = ()) -> None:
        self.entries, self.key = entries, key

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def __len__(self) -> int:
        return len(self.entries)

    def error(self, name: str | None, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, key=self.key if name is None else (*self.key, name))

    def blame(self, name: str) -> contextlib.AbstractContextManager[None]:
        return blame(key=(*self.key, name))

    def allow(self, *known: str) -> "TomlTable":
        for name in self.entries:
            if name not in known:
                raise self.error(name, f"The key {quoted(name)} is unknown here.", names.suggestion(name, known))
        return self

    def get(self, name: str, kind: type | tuple[type, ...], wanted: str, default: Any = None) -> Any:
        if name not in self.entries and default is None:
            raise self.error(None, f"`{name}` is missing.", f"Add it, as {wanted}.")
        value = self.entries.get(name, default)
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise self.error(name, f"{quoted(value)} is not {wanted}.", f"Make `{name}` {wanted}.")
        return value

    def text(self, name: str, default: str | None = None) -> str:
        text = self.get(name, str, "text in quotes", default)
        if len(text) > MAX_TEXT:
            raise self.error(name, f"The text has over {MAX_TEXT:,} characters.", "Shorten it.")
        return text.strip()

    def texts(self, name: str) -> tuple[str, ...]:
        items = self.get(name, list, "a list of texts", [])
        return tuple(TomlTable({name: item}, self.key).text(name) for item in items)

    def flag(self, name: str) -> bool:
        return self.get(name, bool, "true or false", False)

    def number(self, name: str) -> float:
        with self.blame(name):
            return as_number(self.get(name, (int, float, str), "a number"))

    def numbers(self, name: str) -> dict[str, float]:
        table = self.table(name)
        return {entry: table.number(entry) for entry in table}

    def span(self, name: str, *, finite: bool = True) -> tuple[float, float] | None:
        if name not in self:
            return None
        ends = self.get(name, list, "a pair such as [0, 1]")
        with self.blame(name):
            ends = [e if not finite and e in (math.inf, -math.inf) else as_number(e) for e in ends]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self.error(name, f"`{name}` needs a low end and a higher one.", "Write it like [0, 1].")
        return ends[0], ends[1]

    def one_of(self, name: str, known: Collection[str], kind: str) -> str:
        """The known name that the entry spells, or "" without the entry."""
        with self.blame(name):
            return names.resolve(self.text(name), known, kind) if name in self else ""

    def formula(self, name: str, known: Collection[str], functions: Mapping[str, int] = ARITIES) -> Expr:
        value = self.get(name, (int, float, str), "a formula in quotes")
        with self.blame(name):
            return parse(value, known, functions) if isinstance(value, str) else number(as_number(value))

    def table(self, name: str) -> "TomlTable":
        return TomlTable(self.get(name, dict, "a table", {}), (*self.key, name))

    def short_or_table(self, name: str, short: str) -> "TomlTable":
        """Reads `name = 4` as `name = { short = 4 }`."""
        value = self.entries[name]
        return TomlTable(value if isinstance(value, dict) else {short: value}, (*self.key, name))

    def tables(self, name: str) -> list["TomlTable"]:
        items = self.entries.get(name, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.error(name, f"`{name}` is not a list of tables.", f"Start each one with [[{name}]].")
        return [TomlTable(item, (*self.key, name, i)) for i, item in enumerate(items)]

    def check_format(self, kind: str) -> int:
        """The file's format number; one that this release does not know is refused before anything is read."""
        if "format" not in self:
            raise self.error(None, f"This is not a {kind} file: it has no format number.", "Begin it with format = 1.")
        found = self.get("format", int, "a whole number")
        if found > NEWEST_FORMAT:
            cause = f"This {kind} file has format {found}; this EpiSim reads up to format {NEWEST_FORMAT}."
            raise self.error("format", cause, "Install a newer EpiSim to open it.")
        if found < 1:
            raise self.error("format", f"There is no format {found}.", "Write format = 1.")
        return found


@contextlib.contextmanager
def reading(text: str, origin: str = "") -> Iterator[TomlTable]:
    """The document's top table. An InputError raised inside gains the file's name, the line and the entry."""
    try:
        yield TomlTable(_loads(text))
    except InputError as error:
        line = error.line or line_of(text, error.key)
        parts = [origin, f"line {line}" if line and not error.line else "", _describe(error.key), error.place]
        place = ", ".join(part for part in parts if part)
        raise InputError(error.cause, error.remedy, place, error.key, line) from None


def _describe(key: Key) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else "." + quoted(part)[1:-1] for part in key)
    return "".join(parts).removeprefix(".")


def _loads(text: str) -> dict[str, Any]:
    if line := line_of_overlong_key(text):
        raise InputError(f"A key has over {MAX_KEY_PARTS} dotted parts.", "Shorten it.", f"line {line}", line=line)
    try:
        return tomllib.loads(quote_greek_keys(text))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text.split("\n")) from None
    except (RecursionError, ValueError):
        raise InputError("A value nests too deeply or has too many digits.", "Simplify it.") from None


def _syntax_error(message: str, lines: list[str]) -> InputError:
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    line = int(found[1]) if found and found[1] else len(lines)
    reason, source = message[: found.start()] if found else message, lines[min(line, len(lines)) - 1]
    cause = f"{quoted(source.strip())} is not valid TOML ({reason[:1].lower()}{reason[1:80]})."
    remedy = 'Write name = 0.5 for a number, and put formulas and text in quotes: rate = "beta*S*I".'
    if re.match(r"\s*\[(flows|noise|events)\]", source):
        remedy = "Begin each entry of a list with double brackets: [[flows]], [[noise]], [[events]]."
    elif re.search("overwrite|twice|Duplicate", reason):
        cause = f"{quoted(source.split('=')[0].strip())} is a duplicate: it is given twice."
        remedy = "Rename or remove one of the two."
    else:
        remedy = next((advice for mistake, advice in _ADVICE_FOR_MISTAKES if re.search(mistake, source[:1000])), remedy)
    return InputError(cause, remedy, f"line {line}", line=line)
