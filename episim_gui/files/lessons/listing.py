"""Finds lessons without reading them whole, which is quick enough for a menu."""

import itertools
import re
import tomllib
from pathlib import Path
from typing import NamedTuple

from episim_gui.files.text import plain_lines, unicode_encoding
from episim_gui.resources import resource

_GLANCE = 2_000_000  # Bytes.
_MARK = re.compile(r"^[ \t]*(\[+[ \t]*(steps?|defaults)[ \t]*\]|steps[ \t]*=[ \t]*\[)", re.MULTILINE)


class Listed(NamedTuple):
    path: Path
    title: str
    summary: str


def shipped_paths() -> list[Path]:
    """In the order of teaching, which the numbers in their names give."""
    return sorted(resource("lessons").glob("*.toml"), key=lambda path: int(path.stem.partition("-")[0]))


def shipped_listing() -> list[Listed]:
    heads = {path: tomllib.loads(path.read_text("utf-8").partition("\n[")[0]) for path in shipped_paths()}
    return [Listed(path, head["title"], head["summary"]) for path, head in heads.items()]


def lesson_after(path: Path) -> Listed | None:
    """The shipped lesson that follows this one. A lesson of one's own has none."""
    pairs = itertools.pairwise(shipped_listing())
    return next((after for listed, after in pairs if listed.path.resolve() == path.resolve()), None)


def holds_lesson(path: Path) -> bool:
    """Whether the file is meant as a lesson rather than as a model; it may still be a broken one."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            data = stream.read(_GLANCE)
    except (OSError, ValueError):
        return False
    return bool(_MARK.search(plain_lines(data.decode(unicode_encoding(data), "replace"))))
