"""Edits to the text of a model file. It must be valid TOML, but need not be a valid model."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from episim_gui.files.models.model_file import DEEPEST_TABLE, check_name
from episim_gui.files.toml.editing import TomlText, inline
from episim_gui.files.toml.strings import string
from episim_gui.files.toml.table import reading
from episim_gui.model import names
from episim_gui.model.errors import InputError, Key, quoted
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.formulas.parser import names_used, with_name_replaced
from episim_gui.model.formulas.typing_advice import DIFFERENTIAL
from episim_gui.model.noise_options import PROCESS, REVERSION

NAMED = ("compartments", "variables", "parameters", "definitions")
SHORT_FORMS = {"compartments": "initial", "variables": "initial", "parameters": "value"}
FIRST_VALUES = {"compartments": "0", "variables": "0", "parameters": "0.1", "definitions": '""'}
_ORDER = (*NAMED, "flows", "noise", "events", "options", "presets", "theory")
_ENDS_BEFORE: dict[object, tuple[str, ...]] = {"from": ("to", "rate", "delay", "size"), "to": ("rate", "delay", "size")}
_WORDS = ("label", "help", "name", "text", "source", "conclusion", "verdict", "assumes", "brownian", "shape", "history")


class ModelText:
    """`entries` is what the text said before any of the edits."""

    def __init__(self, text: str) -> None:
        with reading(text) as top:
            self.entries = top.entries
        self._text = TomlText(text, _ORDER)

    def __str__(self) -> str:
        return str(self._text)

    def get(self, key: Key) -> Any:
        """None for a missing entry. A short form such as `S = 4` answers for its `initial`."""
        value: Any = self.entries
        for depth, part in enumerate(key):
            if isinstance(value, list) and isinstance(part, int):
                value = value[part] if part < len(value) else None
            elif isinstance(value, dict):
                value = value.get(part)
            elif depth != 2 or SHORT_FORMS.get(str(key[0])) != part:
                return None
        return value

    def names_in(self, *key: str | int) -> list[str]:
        table = self.get(key)
        return list(table) if isinstance(table, dict) else []

    def items_in(self, section: str) -> list[dict[str, Any]]:
        items = self.entries.get(section)
        return items if isinstance(items, list) and all(isinstance(item, dict) for item in items) else []

    @property
    def declared(self) -> list[str]:
        by_choice = (str(key[-1]) for key, _ in _leaves(self.get(("options",))) if key[-2:-1] == ("definitions",))
        return [*(name for section in (*NAMED, "options") for name in self.names_in(section)), *by_choice]

    def undeclared(self, section: str) -> list[str]:
        """Names that would have to be added to "compartments", or to "parameters", to have a meaning."""
        formulas = [(key, text) for key, text in self._formulas() if key[0] not in ("theory", "presets")]
        ends = [text.strip() for key, text in formulas if len(key) == 3 and key[2] in ("from", "to")]
        changed = [str(key[-1]) for key, _ in _leaves(self.entries) if _is_change(key)]
        ends += changed
        texts = (*(text for _, text in formulas), *changed)
        used = dict.fromkeys(name for text in texts for name in names_used(text) if not DIFFERENTIAL.fullmatch(name))
        wanted = [name for name in used if (name in ends) == (section == "compartments")]
        taken = {names.spelled(name) for name in (*self.declared, *ARITIES, "t", "pi", "equilibrium")}
        return list({names.spelled(name): name for name in wanted if names.spelled(name) not in taken}.values())

    def set(self, key: Key, source: str | None) -> None:
        """None removes the entry. A short form grows into a table when it has to."""
        short = SHORT_FORMS.get(str(key[0])) if len(key) == 3 else None
        if short and not isinstance(old := self.get(key[:2]), dict):
            kept = string(old) if isinstance(old, str) else repr(old) if type(old) in (int, float) else '""'
            if key[2] == short:
                self._text.set(key[:2], source or "{}")
            elif source is not None:
                self._text.set(key[:2], inline({short: kept, str(key[2]): source}))
        elif source is not None:
            self._text.set(key, source, _ENDS_BEFORE.get(key[-1], ()) if len(key) == 3 else ())
        elif self.get(key) is not None:
            self._text.remove(key)

    def append(self, section: str, entries: Mapping[str, str]) -> None:
        self._text.append(section, entries)

    def declare(self, section: str, name: str) -> None:
        self._check_free(name, self.declared)
        self._text.set((section, name), FIRST_VALUES[section])

    def rename(self, section: str, old: str, new: str) -> None:
        """In every formula, flow, event, option, preset and theorem too."""
        self._check_free(new, [name for name in self.declared if name != old])
        self.replace_name(old, new)
        for key in [(section, old), *self._mentions(old)]:
            _, dot, part = str(key[-1]).partition(".")  # As in "beta.process".
            self._text.rename(key, new + dot + part)

    def replace_name(self, old: str, new: str) -> None:
        """Wherever a formula or a flow uses it."""
        for key, text in self._formulas():
            if (renamed := with_name_replaced(text, old, new)) != text:
                self._text.set(key, string(renamed))

    def swap(self, section: str, one: str, other: str) -> None:
        """Two named entries change places. Raises InputError if the file's layout does not allow just that."""
        wanted = [{one: other, other: one}.get(name, name) for name in self.names_in(section)]
        self._text.swap((section, one), (section, other))
        with contextlib.suppress(InputError):
            after = ModelText(str(self))
            if after.entries == self.entries and after.names_in(section) == wanted:
                return
        raise InputError(
            "These two are written in different styles, so they cannot change places.", "Move them in the text."
        )

    def remove(self, keys: list[Key]) -> None:
        """A state takes its flows, noise and changes with it, and any name the values, matches and fits of presets."""
        gone = [str(key[1]) for key in keys if key[0] in SHORT_FORMS]
        keys = [*keys, *(key for name in gone for key in self._mentions(name))]
        for section in ("flows", "noise"):
            for index, item in enumerate(self.items_in(section)):
                if any(names.find(str(item.get(end, "")), gone) for end in ("from", "to")):
                    keys.append((section, index))
        for index in range(len(self.items_in("events"))):
            changed = self.names_in("events", index, "changes")
            if changed and all(names.find(state, gone) for state in changed):
                keys.append(("events", index))
        for key in sorted({*keys, *self._uses_in_data(gone)}, reverse=True):
            self._text.remove(key)

    def remove_section(self, section: str) -> None:
        self._text.remove_comments(section)
        self._text.remove((section,))

    def _formulas(self) -> Iterator[tuple[Key, str]]:
        return (
            (key, value) for key, value in _leaves(self.entries) if isinstance(value, str) and self._is_formula(key)
        )

    def _is_formula(self, key: Key) -> bool:
        last = next(part for part in reversed(key) if isinstance(part, str))
        if key[0] in SHORT_FORMS:
            return len(key) == 2 or last in ("initial", "drift", "noise", "reversion")
        if key[0] == "presets" and last in ("quantity", "free", "counted"):
            text = self.get(key)
            return ":" not in text or "->" in text  # A flow's own name, as in new:infection, is not in a formula.
        if key[0] == "presets":  # An option's value is a choice's name, or else a formula.
            choices = self.names_in("options", last, "choices")
            return key[2:3] == ("options",) and bool(choices) and self.get(key) not in choices
        if key[-2:-1] in (("definitions",), ("quantities",)) or _is_change(key):
            return True
        return key[0] in _ORDER and last not in (*_WORDS, "noise_about")

    def _mentions(self, name: str) -> list[Key]:
        """The keys in presets, options and events that are this name, or its process or reversion."""
        keys = (key for key, _ in _leaves(self.entries) if key[0] in ("presets", "options", "events"))
        ends = dict.fromkeys(key[:-1] if isinstance(key[-1], int) or _is_undotted(key) else key for key in keys)
        holders = (("values",), ("scale",), ("definitions",), ("limits",), ("changes",), ("options",))
        return [key for key in ends if key[-2:-1] in holders and names.find(str(key[-1]).partition(".")[0], [name])]

    def _uses_in_data(self, gone: list[str]) -> Iterator[Key]:
        """The entries of presets that match, count or fit something that goes with these names."""
        for key, text in self._formulas():
            is_use = key[0] == "presets" and (key[-1] == "quantity" or key[-2] in ("free", "counted"))
            if is_use and any(with_name_replaced(text, name, "") != text for name in gone):
                yield key

    @staticmethod
    def _check_free(name: str, taken: list[str]) -> None:
        check_name(name)
        if other := names.find(name, taken):
            raise InputError(
                f"{quoted(name)} is a duplicate: the model already has {quoted(other)}.", "Choose another."
            )


def _is_change(key: Key) -> bool:
    return len(key) == 4 and key[::2] == ("events", "changes")


def _is_undotted(key: Key) -> bool:
    """As from a preset's `options = { beta.process = "ou" }`, without quotes."""
    return key[0] == "presets" and key[-3:-2] in (("options",), ("values",)) and f".{key[-1]}" in (PROCESS, REVERSION)


def _leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict | list) and len(key) < DEEPEST_TABLE:
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(inner, (*key, part))
    elif key:
        yield key, value
