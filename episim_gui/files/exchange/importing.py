"""Reads other programs' files. Each reader is imported only when a file needs it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from episim_gui.files.exchange.embedding import embedded
from episim_gui.files.exchange.formats import Format
from episim_gui.files.exchange.recovery.building import Imported, build, with_infected
from episim_gui.files.text import decode, plain_lines, read_bytes, unicode_encoding
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame, quoted

MAX_BYTES = {"sbml": 10_000_000, "xppaut": 1_000_000, "equations": 1_000_000}
_DECLARED = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
_CODE_PAGES = re.compile(
    r"(iso[-_]?8859|windows|cp|latin)[-_]?\d+|(us-)?ascii|macintosh|shift[-_]jis|gbk|gb2312|euc-..", re.I
)
_EDITED = (
    "The file was changed after EpiSim wrote it, so its own equations are used, and not the scenario that it carries."
)


def import_file(path: Path, kind: Format) -> Imported:
    data = read_bytes(path, MAX_BYTES[kind])
    with blame(str(path)):
        return import_bytes(data, kind, path)


def import_bytes(data: bytes, kind: Format, path: Path, infected: Sequence[str] | None = None) -> Imported:
    if len(data) > MAX_BYTES[kind]:
        raise InputError(f"The file is over the limit of {MAX_BYTES[kind] // 10**6} MB.", "Use a smaller one.")
    text = _decoded(data, kind)
    if kind == "sbml":
        from episim_gui.files.exchange.sbml.document import inspect

        inspect(text)  # Even a file that carries its scenario must be sound.
    carried = embedded(text)
    if carried and carried.is_current:
        return Imported(carried.scenario if infected is None else with_infected(carried.scenario, infected), False)
    if kind == "equations":
        from episim_gui.files.exchange.equations.reader import read_equations

        return read_equations(text, path.stem, infected)
    if kind == "sbml":
        from episim_gui.files.exchange.sbml.reader import read_sbml as read
    else:
        from episim_gui.files.exchange.xppaut.reader import read_ode as read
    system = read(text)
    if carried:
        marked = [
            names.find(key, [state.name for state in system.states]) for key in carried.scenario.equations.infected
        ]
        known = tuple(filter(None, marked))
        system = replace(system, notes=(_EDITED, *system.notes), infected=known if all(marked) else None)
    imported = build(system, path.stem, infected)
    return replace(imported, is_guess=infected is None)


def remarks(imported: Imported) -> list[str]:
    """For a command or a script, where no dialog can ask."""
    found = [f"Note: {note}" for note in imported.notes]
    if imported.is_guess:
        guess = f"The infected compartments are taken to be {', '.join(imported.infected)}. R₀ depends on this guess"
        guess = guess if imported.infected else "No compartment looks infected, so there is no R₀"
        found.append(f"{guess}; name them with --infected A,B.")
    return found


def _decoded(data: bytes, kind: Format) -> str:
    """XML may name a code page. In an `.ode` file only comments go beyond ASCII, so a wrong guess does no harm."""
    declared = _DECLARED.match(data) if kind == "sbml" else None
    if declared and _CODE_PAGES.fullmatch(encoding := declared[1].decode()):
        try:
            return plain_lines(data.decode(encoding))
        except (LookupError, UnicodeDecodeError):
            raise InputError(
                f"The file is not in its stated encoding, {quoted(encoding)}.", "Save it as UTF-8."
            ) from None
    try:
        return decode(data)
    except InputError:
        if kind != "xppaut" or unicode_encoding(data) != "utf-8":
            raise
        return plain_lines(data.decode("cp1252", "replace"))
