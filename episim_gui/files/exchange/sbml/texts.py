"""The words in an SBML file: names, notes, units and the citation, all as plain text."""

import math
import re
from urllib.parse import unquote

import libsbml

from episim_gui.files.exchange.sbml.writer import SECONDS
from episim_gui.files.toml.table import MAX_TEXT
from episim_gui.model.errors import quoted, shortened

_LONGEST_LABEL = 200
_BLOCKS = {"p", "div", "br", "li", "tr", "h1", "h2", "h3", "h4", "pre", "table"}
_HIDDEN = {"head", "script", "style"}
_CALENDAR_TOLERANCE = 0.02  # A month may have 30 days, and a year 365.
_PUBLICATION = re.compile(r"(?:identifiers\.org/|urn:miriam:|//(?:dx\.)?)(pubmed|doi|arxiv)(?:\.org)?[/:](\S+)", re.I)
_SOURCES = {"pubmed": "PubMed ", "doi": "doi:", "arxiv": "arXiv:"}


def label_of(element: libsbml.SBase) -> str:
    """Empty if it would only repeat the id."""
    label = " ".join(element.getName().split())
    return "" if label == element.getId() else shortened(label, _LONGEST_LABEL)


def notes_of(element: libsbml.SBase) -> str:
    paragraphs = _text(element.getNotes()).split("\n") if element.isSetNotes() else []
    return shortened("\n\n".join(" ".join(words) for words in map(str.split, paragraphs) if words), MAX_TEXT)


def help_of(element: libsbml.SBase, unit: str) -> str:
    """Its notes, and its unit, which is given by id."""
    definition = element.getModel().getUnitDefinition(unit)
    unit = (definition and definition.getName()) or unit
    stated = f" Unit: {quoted(unit)[1:-1]}." if unit not in ("", "dimensionless", "1", "substance") else ""
    return (shortened(notes_of(element), MAX_TEXT - len(stated)) + stated).strip()


def citation_of(model: libsbml.Model) -> str:
    """The publications that describe the model, or else any that it names."""
    found: dict[bool, list[str]] = {True: [], False: []}
    for term in map(model.getCVTerm, range(model.getNumCVTerms())):
        describes = term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
        describes |= term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        for address in map(term.getResourceURI, range(term.getNumResources())):
            if match := _PUBLICATION.search(unquote(address)):
                found[describes].append(_SOURCES[match[1].lower()] + match[2])
    return shortened("; ".join(dict.fromkeys(found[True] or found[False])), MAX_TEXT)


def time_unit_of(model: libsbml.Model) -> str:
    """Only a unit that the file states: the default of Level 2, the second, is seldom what an author meant."""
    unit, label = _single_unit(model, model.getTimeUnits() or "time")
    if unit is not None and unit.isSecond():
        seconds = unit.getMultiplier() * 10.0 ** max(-99, min(unit.getScale(), 99))
        for word, length in SECONDS.items():
            if math.isclose(seconds, length, rel_tol=_CALENDAR_TOLERANCE):
                return word
    return "seconds" if label == "second" else label


def unit_of(model: libsbml.Model) -> str:
    unit, label = _single_unit(model, model.getSubstanceUnits() or "substance")
    if unit is not None and not label and unit.isMole():
        prefixes = {0: "mol", -3: "mmol", -6: "µmol", -9: "nmol"}
        return prefixes.get(unit.getScale(), "") if unit.getMultiplier() == 1 else ""
    return label


def _single_unit(model: libsbml.Model, unit_id: str) -> tuple[libsbml.Unit | None, str]:
    """The one unit behind an id, if there is one, and any name that says more than the default."""
    definition = model.getUnitDefinition(unit_id)
    label = shortened((definition and definition.getName()) or unit_id, _LONGEST_LABEL)
    unit = definition.getUnit(0) if definition and definition.getNumUnits() == 1 else None
    return unit, "" if label in ("time", "substance", "dimensionless", "item") else label


def _text(node: libsbml.XMLNode) -> str:
    if node.isText():
        return node.getCharacters().replace("\n", " ")
    inner = "" if node.getName() in _HIDDEN else "".join(_text(node.getChild(i)) for i in range(node.getNumChildren()))
    return f"\n{inner}\n" if node.getName() in _BLOCKS else inner + " " * (node.getName() in ("td", "th"))
