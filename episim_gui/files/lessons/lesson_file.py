"""Reads a lesson. docs/lessons.md is the promise that this keeps."""

import re
from collections.abc import Mapping
from pathlib import Path

from episim_gui.files.lessons.lesson import Lesson, LessonQuestion, LessonStep
from episim_gui.files.lessons.listing import shipped_paths
from episim_gui.files.lessons.step_scenarios import SCENARIO_KEYS, carried_models, default_scenario, step_scenario
from episim_gui.files.lessons.step_views import read_view
from episim_gui.files.text import decode, read_bytes
from episim_gui.files.toml.formats import with_right_format
from episim_gui.files.toml.lines import statements
from episim_gui.files.toml.table import TomlTable, reading
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.notation.prose import Prose, parse_prose

MAX_BYTES = 2_000_000
MAX_STEPS = 50
MAX_CONTROLS = 8
MAX_CHOICES = 6
MAX_TITLE = 120
MAX_CHOICE = 300

_STEP_KEYS = ("title", "text", "view", "show", "controls", "thresholds", "prediction", "pins", "claims")
_RUN_CONTROLS = ("individuals", "paths", "t_end", "dt", "points", "seed", "scheme")
_QUOTES = "Put text that has backslashes between single quotes: '''like this'''."
_COPY_HEADING = """# An EpiSim lesson. Edit it in any text editor, save it, and drop it on the EpiSim window.
# While it is open, Lessons > Reload shows your changes. The manual's page on lessons lists every key.
# The numbers in the text are plain text: if you change a value, change them too.

"""


def shipped_lessons() -> list[Lesson]:
    return [read_lesson(path) for path in shipped_paths()]


def read_lesson(path: Path) -> Lesson:
    data = read_bytes(path, MAX_BYTES)
    with blame(str(path)):
        text = decode(data)
    return parse_lesson(text, path.stem, str(path))


def parse_lesson(text: str, lesson_id: str = "lesson", origin: str = "") -> Lesson:
    """`origin` names the text in messages."""
    try:
        with reading(text, origin) as top:
            top.check_format("lesson")
            top.allow("format", "title", "summary", "recap", "defaults", "steps", "models")
            title, summary, steps = _title(top), top.text("summary", ""), _steps(top, text)
            return Lesson(lesson_id, title, summary, steps, text, _prose(top, "recap", ""))
    except InputError as error:
        if "not valid TOML" in error.cause and "backslash" in error.remedy:  # That advice is for model files.
            raise InputError(error.cause, _QUOTES, error.place, error.key, error.line) from None
        raise


def editable_copy(lesson: Lesson) -> str:
    """The file without its claims, which nothing would check against a teacher's changes."""
    kept = "".join(each.text for each in statements(lesson.source) if each.key[-1:] != ("claims",))
    return _COPY_HEADING + with_right_format(kept.removeprefix(_COPY_HEADING))


def _steps(top: TomlTable, text: str) -> tuple[LessonStep, ...]:
    tables = top.tables("steps")
    if not 1 <= len(tables) <= MAX_STEPS:
        cause = f"A lesson has 1 to {MAX_STEPS} steps, and this one has {len(tables):,}."
        raise top.error("steps", cause, "Split it up." if tables else "Begin each step with [[steps]].")
    carried = carried_models(top, text)
    default = default_scenario(top.table("defaults"), carried)
    return tuple(_step(table, default, carried) for table in tables)


def _step(table: TomlTable, default: Scenario | None, carried: Mapping[str, Model]) -> LessonStep:
    table.allow(*_STEP_KEYS, *SCENARIO_KEYS)
    scenario = step_scenario(table, default, carried)
    return LessonStep(
        _title(table),
        _prose(table, "text"),
        scenario,
        *read_view(table, scenario),
        controls=_controls(table, scenario),
        thresholds=table.flag("thresholds"),
        question=_question(table.table("prediction")) if "prediction" in table else None,
        claims=table.texts("claims"),
    )


def _title(table: TomlTable) -> str:
    title = re.sub(r"[\s\x00-\x1f]+", " ", table.text("title"))
    if not 0 < len(title) <= MAX_TITLE:
        raise table.error("title", f"A title has 1 to {MAX_TITLE} characters.", "Say what it is about in a few words.")
    return title


def _prose(table: TomlTable, key: str, default: str | None = None) -> Prose:
    table.text(key, default)
    with table.blame(key):
        return parse_prose(table.entries.get(key, ""))


def _controls(table: TomlTable, scenario: Scenario) -> tuple[str, ...]:
    model, wanted = scenario.model, table.texts("controls")
    known = [*model.parameters, *model.states, *scenario.offered_options, *(f"run.{name}" for name in _RUN_CONTROLS)]
    if len(wanted) > MAX_CONTROLS:
        raise table.error("controls", f"The step has over {MAX_CONTROLS} controls.", "Keep the few that matter.")
    with table.blame("controls"):
        return tuple(dict.fromkeys(names.resolve(name, known, "parameter, compartment or option") for name in wanted))


def _question(table: TomlTable) -> LessonQuestion:
    table.allow("question", "choices", "answer", "explanation", "claims")
    choices = _choices(table)
    answer = table.get("answer", int, "the number of the right choice") if choices or "answer" in table else None
    if answer is not None and not 1 <= answer <= len(choices):
        remedy = f"Count them from 1 to {len(choices)}." if choices else "Add `choices`, or remove `answer`."
        raise table.error("answer", "There is no choice with that number.", remedy)
    text, explanation = _prose(table, "question"), _prose(table, "explanation", "")
    return LessonQuestion(text, choices, None if answer is None else answer - 1, explanation, table.texts("claims"))


def _choices(table: TomlTable) -> tuple[Prose, ...]:
    texts = table.texts("choices")
    if len(texts) == 1 or len(texts) > MAX_CHOICES or not all(0 < len(text) <= MAX_CHOICE for text in texts):
        remedy = "For an open question, leave `choices` out."
        raise table.error("choices", f"Give 2 to {MAX_CHOICES} choices of 1 to {MAX_CHOICE} characters.", remedy)
    with table.blame("choices"):
        return tuple(map(parse_prose, texts))
