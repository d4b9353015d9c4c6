"""Writes a scenario in the format that a file's suffix names. Each writer is imported only when it is needed."""

from pathlib import Path

from episim_gui.files.scenarios import scenario_file
from episim_gui.files.text import write_text
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.scenario import Scenario

SUFFIXES = (".toml", scenario_file.SUFFIX, ".xml", ".sbml", ".ode", ".tex")


def export(scenario: Scenario, path: Path) -> list[str]:
    """Writes all or nothing. Gives a sentence for each thing that the format cannot carry."""
    suffix = checked_suffix(path)
    if suffix == scenario_file.SUFFIX:
        scenario_file.write_scenario(scenario, path)
        return []
    text, notes = exported_text(scenario, suffix)
    write_text(path, text)
    return notes


def checked_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        cause = f"The suffix of {quoted(path.name)} names no format."
        raise InputError(cause, "End the name in .toml, .episim, .xml (SBML), .ode (XPPAUT) or .tex.")
    return path.suffix.lower()


def exported_text(scenario: Scenario, suffix: str) -> tuple[str, list[str]]:
    """Raises InputError where the file would give another curve."""
    if suffix == ".toml":
        from episim_gui.files.exchange.model_export import model_file_text as write
    elif suffix == ".tex":
        from episim_gui.files.exchange.latex_export import latex_document as write
    elif suffix == ".ode":
        from episim_gui.files.exchange.xppaut.writer import ode_text as write
    else:
        from episim_gui.files.exchange.sbml.writer import sbml_text as write
    text, stated = write(scenario)
    notes = list(stated)
    if scenario.run.individuals and suffix != ".toml":
        notes.append("The format has no whole individuals, so it holds the equations for a large population.")
    if scenario.observations or scenario.pins:
        notes.append("Case counts and pinned runs are left out. A scenario (.episim) keeps them.")
    return text, notes
