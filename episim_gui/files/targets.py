"""Finds the scenario that a user names. A file is known by its content; its suffix only breaks a tie."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from episim_gui.files.exchange.formats import foreign_format, head_of
from episim_gui.files.lessons.listing import holds_lesson
from episim_gui.files.models import library
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.scenarios import png_text, scenario_file
from episim_gui.files.text import decode, read_bytes, unicode_encoding
from episim_gui.files.toml.lines import line_of
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.scenario import Scenario

Kind = Literal["model", "scenario", "picture"]
OnOutputs = Callable[[Sequence[str]], object]  # Is told what else than its states an imported file reports.

_OPEN_A_LESSON = "Open it in the window, with Lessons > Open a lesson, or with `episim` and the file's name alone."
_OTHER_PICTURES = re.compile(rb"\xff\xd8\xff|GIF8|%PDF-|RIFF....WEBP|(<\?xml.{0,400})?<svg", re.DOTALL)


def open_target(
    target: str | Path,
    *,
    preset: str | None = None,
    infected: Sequence[str] | None = None,
    say: Callable[[str], object] = str,
    on_outputs: OnOutputs = len,
) -> Scenario:
    """A model's id, or the path of a file. `say` gets a sentence for each thing that an import guessed or left out."""
    scenario = _found(target, infected, say, on_outputs)
    if infected is not None:
        from episim_gui.files.exchange.recovery.building import with_infected

        with blame("infected"):
            scenario = with_infected(scenario, infected)
    return scenario if preset is None else Scenario.of(scenario.model, preset)


def _found(
    target: str | Path, infected: Sequence[str] | None, say: Callable[[str], object], on_outputs: OnOutputs
) -> Scenario:
    if isinstance(target, str) and (model := library.find_model(target)):
        return Scenario.of(model)
    path = Path(target)
    if isinstance(target, str) and len(path.parts) < 2 and not path.suffix and not os.access(target, os.F_OK):
        remedy = names.suggestion(target, library.shipped_ids())
        raise InputError(f"There is no model or file {quoted(target)}.", remedy)
    return read_file(path, infected, say, on_outputs)[0]


def open_file(path: Path) -> Scenario:
    return read_file(path)[0]


def read_file(
    path: Path, infected: Sequence[str] | None = None, say: Callable[[str], object] = str, on_outputs: OnOutputs = len
) -> tuple[Scenario, Kind]:
    """`infected`, `say` and `on_outputs` are for another program's file, which gives a model."""
    data = read_bytes(path, png_text.MAX_PICTURE_BYTES)
    is_png = data.startswith(png_text.SIGNATURE)
    with blame(str(path)):
        if _OTHER_PICTURES.match(data):
            raise InputError("This kind of picture carries no scenario.", "Use a PNG that EpiSim exported.")
        if not is_png and not holds_lesson(path) and (kind := foreign_format(head_of(data), path)):
            from episim_gui.files.exchange.importing import import_bytes, remarks

            imported = import_bytes(data, kind, path, infected)
            for remark in remarks(imported):
                say(remark)
            on_outputs(imported.outputs)
            return imported.scenario, "model"
        text = png_text.carried_text(data) if is_png else decode(data)
        if not is_png and holds_lesson(path):
            raise InputError("This file is a lesson, not a model or a scenario.", _OPEN_A_LESSON)
    if is_png:
        return scenario_file.parse_scenario(text, str(path)), "picture"
    return read_text(text, path)


def read_text(text: str, path: Path | None = None) -> tuple[Scenario, Kind]:
    """The text of a model file or of a scenario file."""
    origin = str(path or "")
    scenario_file.check_size(text, origin)
    if is_scenario_text(text, path):
        return scenario_file.parse_scenario(text, origin), "scenario"
    return Scenario.of(parse_model(text, path.stem if path else "model", origin)), "model"


def is_scenario_text(text: str, path: Path | None = None) -> bool:
    """Otherwise it is taken for a model file's. It need not be valid."""
    is_named_so = path is not None and path.suffix.lower() == scenario_file.SUFFIX
    return bool(is_named_so or line_of(text, ("model",))) and not line_of(text, ("compartments",))


def holds_scenario(path: Path) -> bool:
    """A glance at the first bytes, for a file whose name suggests something else."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            head = stream.read(4096)
    except (OSError, ValueError):
        return False
    text = head.decode(unicode_encoding(head), "replace")
    is_ours = re.search(r"^format *= *\d", text, re.MULTILINE) and re.search(r"^\[(values|model)]", text, re.MULTILINE)
    return head.startswith(png_text.SIGNATURE) or bool(is_ours)
