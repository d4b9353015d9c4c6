"""Tells other programs' files from ours: by their content, and by their suffix where that leaves a doubt."""

import re
from pathlib import Path
from typing import Literal

from episim_gui.files.text import plain_lines, unicode_encoding

Format = Literal["sbml", "xppaut", "equations"]

SUFFIXES: dict[str, Format] = {".xml": "sbml", ".sbml": "sbml", ".ode": "xppaut"}
SUFFIXES |= {".txt": "equations", ".tex": "equations"}
GLANCE = 65_536  # Bytes.
_SBML = re.compile(r"\s*(?=<).*?<(\w{1,20}:)?sbml[\s>]", re.DOTALL)
_OURS = re.compile(
    r"^ *(\[ *(compartments|model|values|flows|steps)\b|\[\[ *(flows|steps)|compartments *[=.]|model *[=.])",
    re.MULTILINE,
)
_FORMAT_NUMBER = re.compile(r"^ *format *=", re.MULTILINE)
_XPPAUT_LINES = (r"^(par\w*|init) +\w+=", r"^done *$")


def head_of(data: bytes) -> str:
    return plain_lines(data[:GLANCE].decode(unicode_encoding(data), "replace"))


def format_of_file(path: Path) -> Format | None:
    """For the window, where a .txt file may also be a table of counts or a lesson."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            head = head_of(stream.read(GLANCE))
    except (OSError, ValueError):
        return None
    kind = foreign_format(head, path)
    if kind == "equations" and path.suffix.lower() == ".txt":
        from episim_gui.files.exchange.equations.plain_text import looks_like_equations

        return kind if looks_like_equations(head) else None
    return kind


def foreign_format(head: str, path: Path) -> Format | None:
    """None for a file that is, or is meant to be, one of ours."""
    by_suffix = SUFFIXES.get(path.suffix.lower())
    if _SBML.match(head):
        return "sbml"
    if _OURS.search(head) or (by_suffix != "xppaut" and _FORMAT_NUMBER.search(head)):
        return None
    return "xppaut" if all(re.search(line, head, re.MULTILINE | re.IGNORECASE) for line in _XPPAUT_LINES) else by_suffix
