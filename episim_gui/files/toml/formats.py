"""The format number of a model, scenario or lesson: the lowest that has everything the file uses.

An older release then opens all that it can understand, and refuses the rest by number. Readers go by the keys
and not by the number, so a file of one's own may use a new key under an old number.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from episim_gui.files.toml.editing import TomlText
from episim_gui.files.toml.table import NEWEST_FORMAT, reading
from episim_gui.model.errors import InputError
from episim_gui.model.intervention_parts import PART_NAME
from episim_gui.model.noise_options import CALCULUS, PROCESS
from episim_gui.model.observations import DISPERSION, INDIVIDUALS, SD

# What format 2 adds. In a path, * stands for every entry of a table or a list.
NEW_MODEL_KEYS = (
    "calculus",
    "events",
    "flows.*.new_infection",
    "parameters.*.process",
    "parameters.*.reversion",
    "variables",
)
NEW_SETTINGS_KEYS = (  # Wherever settings stand: in a scenario, a preset, a pin or a lesson's step.
    "data.origin_time",
    "data.starts",
    "data.unit",
    "data.individuals",
    *(f"data.fit.{key}" for key in ("stochastic", "priors", "held_back", "particles", "dispersion", "sd", "posterior")),
    "fit.stochastic",  # Of a lesson.
    "interventions.*.scale",
    "interventions.*.until",
    "options.*.process",
)
NEW_LESSON_KEYS = ("recap",)
NEW_FUNCTIONS = ("lag", "floor", "atan")  # In any formula. Files of format 1 may use these words as names.
OLD_LONGEST_NAME = 40
OLD_CHOICES = {"run.scheme": ("milstein", "euler", "runge-kutta")}  # Any other value of these settings is new.
# Format 1 fits neither `individuals` nor part of an intervention, and matches a column to one compartment or one flow.
_FITTED, _LIMITED, _MATCHED = "data.fit.free.*", "data.fit.limits", "data.columns.*.quantity"
_ONE_QUANTITY = re.compile(r"\w*|\w*->[\w:]*|(?!.* \+ (new|total|rise):)(new|total|rise):.*")

PROSE_KEYS = (
    *("name", "label", "help", "description", "notes", "text", "conclusion"),
    *("citation", "source", "time_unit", "unit", "data"),
)
_SETTINGS = ("", "presets.*", "pins.*", "defaults", "steps.*", "steps.*.pins.*")
_CARRIED_MODELS = ("model.text", "models.*")
_MODEL_FORMULAS = ("compartments", "parameters", "definitions", "flows", "noise", "theory")
_DECLARING = ("compartments", "parameters")
_NAMED = ("compartments", "parameters", "definitions", "options", "options.*.choices.*.definitions")
_NEW_CALL = re.compile(rf"\b({'|'.join(NEW_FUNCTIONS)})\s*\(")
_DEEPEST_FORMULA = 8  # Levels of tables; no valid entry nests further.


def format_of(content: Mapping[str, Any]) -> int:
    """For a file's entries, those of the models and pins inside it included."""
    carried = [_entries(text) for text in _found(content, *_CARRIED_MODELS) if isinstance(text, str)]
    files = [content, *carried]
    return 2 if any(map(_uses_new, files)) or _has_new_fit(files) or _has_noise_option(files) else 1


def with_right_format(text: str) -> str:
    """Changes the number alone. Text that is no TOML, or has no number that this release knows, stays as it is."""
    entries = _entries(text)
    if entries.get("format") not in range(1, NEWEST_FORMAT + 1) or entries["format"] == format_of(entries):
        return text
    edited = TomlText(text)
    edited.set(("format",), str(format_of(entries)))
    return str(edited)


def _entries(text: str) -> Mapping[str, Any]:
    try:
        with reading(text) as top:
            return top.entries
    except InputError:
        return {}


def _uses_new(content: Mapping[str, Any]) -> bool:
    settings = _found(content, *_SETTINGS)
    sections = [*_found(content, *_MODEL_FORMULAS), *(found for each in settings for found in _found(each, "options"))]
    return (
        bool(_found(content, *NEW_MODEL_KEYS, *NEW_LESSON_KEYS))
        or any(map(_has_new_setting, settings))
        or any(len(str(name)) > OLD_LONGEST_NAME for table in _found(content, *_NAMED) for name, _ in _items(table))
        or any(_NEW_CALL.search(formula) for section in sections for formula in _formulas(section))
    )


def _has_new_fit(files: list[Mapping[str, Any]]) -> bool:
    settings = _found(files, *(f"*.{path}" for path in _SETTINGS))
    definitions = _found(files, "*.definitions", "*.options.*.choices.*.definitions")
    defined = {name for table in definitions for name, _ in _items(table)}
    limited = (name for table in _found(settings, f"*.{_LIMITED}") for name, _ in _items(table))
    return any(
        name in (INDIVIDUALS, DISPERSION, SD) or PART_NAME.fullmatch(str(name))
        for name in (*_found(settings, f"*.{_FITTED}"), *limited)
    ) or any(
        text in defined or not _ONE_QUANTITY.fullmatch(text) for text in map(str, _found(settings, f"*.{_MATCHED}"))
    )


def _has_noise_option(files: list[Mapping[str, Any]]) -> bool:
    """Among the options that settings choose, or a lesson's controls. A model may have a `calculus` of its own."""
    chosen = [
        name for table in _found(files, *(f"*.{path}.options" for path in _SETTINGS)) for name, _ in _items(table)
    ]
    own = {name for table in _found(files, *(f"*.{section}" for section in _DECLARING)) for name, _ in _items(table)}
    own |= {CALCULUS} if _found(files, f"*.options.{CALCULUS}.choices") else set()
    wanted = map(str, [*chosen, *_found(files, "*.steps.*.controls.*")])
    return any(name.endswith(PROCESS) or (name == CALCULUS and name not in own) for name in wanted)


def _has_new_setting(settings: object) -> bool:
    chosen = ((str(value).strip(), old) for path, old in OLD_CHOICES.items() for value in _found(settings, path))
    return bool(_found(settings, *NEW_SETTINGS_KEYS)) or any(value not in old for value, old in chosen)


def _found(content: object, *paths: str) -> list[Any]:
    """The values at these paths."""
    values: list[Any] = []
    for path in paths:
        level = [content]
        for part in filter(None, path.split(".")):
            level = [inner for outer in level for key, inner in _items(outer) if part in ("*", key)]
        values += level
    return values


def _formulas(value: object, depth: int = 0) -> Iterator[str]:
    """Every text in a section that is not prose. At its top, a key such as `label` is a name of the user's."""
    if isinstance(value, str):
        yield value
    for key, inner in _items(value) if depth < _DEEPEST_FORMULA else ():
        if depth == 0 or key not in PROSE_KEYS:
            yield from _formulas(inner, depth + 1)


def _items(value: object) -> Iterator[tuple[object, Any]]:
    if isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, list | tuple):
        yield from enumerate(value)
