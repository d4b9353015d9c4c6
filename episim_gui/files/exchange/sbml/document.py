"""Hands a file to libsbml only after checking that it can fetch nothing, expand nothing and exhaust nothing."""

import re
from xml.parsers import expat

import libsbml

from episim_gui.model.errors import InputError, quoted

MAX_ELEMENTS = 200_000
MAX_DEPTH = 200
MAX_FORMULA_ELEMENTS = 5000  # libsbml nests a long sum as deep as it is long, and works on it by recursion.
MAX_ATTRIBUTES = 200  # Of one element. libsbml compares each with all the others.
CORRECT_IT = "Correct it in the program that wrote the file."
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_GET_ANOTHER = "Get a whole copy of the file, or correct it in the program that wrote it."
# Faults in these parts do not bear on the equations.
_DESCRIPTIVE = re.compile(r"notes|annotation|xhtml|rdf|sbo|metaid|\bunit|layout|render", re.IGNORECASE)
_CORE_MATH = "l3v2extendedmath"  # libsbml lists the functions of Level 3 Version 2 as a package.


def inspect(text: str) -> tuple[str, dict[str, bool]]:
    """The text as libsbml is to get it, and whether each package that it names is required.

    It is already decoded, and loses its declaration, so that both parsers read the very same characters.
    """
    text = _DECLARATION.sub(lambda old: "\n" * old[0].count("\n"), text)
    return text, _Inspection(text).packages


def parse_document(text: str) -> tuple[libsbml.SBMLDocument, list[str]]:
    """The document, which must outlive its parts, and the names of the packages that it could do without."""
    text, packages = inspect(text)
    for package in (package for package, is_required in packages.items() if is_required):
        remedy = "Flatten the model, or export it as plain SBML, in the program that wrote it."
        raise InputError(f"The model needs the SBML package {quoted(package)}, which cannot be simulated here.", remedy)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getPackage() in ("core", "") and _bears_on_equations(error):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            cause = f"The file is not valid SBML. {error.getShortMessage()}: {quoted(detail, 300)}."
            raise InputError(cause, _GET_ANOTHER, f"line {error.getLine()}", line=error.getLine())
    if document.getModel() is None:
        raise InputError("The file holds no model.", _GET_ANOTHER)
    return document, list(packages)


def _bears_on_equations(error: libsbml.SBMLError) -> bool:
    is_vague = error.getErrorId() == libsbml.NotSchemaConformant
    return not _DESCRIPTIVE.search(error.getMessage().strip().split("\n")[-1] if is_vague else error.getShortMessage())


class _Inspection:
    """One pass with expat, which itself never opens another file."""

    def __init__(self, text: str) -> None:
        self.packages: dict[str, bool] = {}  # Whether each is required.
        self._elements = self._depth = 0
        self._formula_began = self._formula_depth = 0  # Of the outermost open formula; 0 outside any.
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._enter, self._leave
        try:
            parser.Parse(text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            cause = f"The file is not well-formed XML: {expat.ErrorString(error.code)}."
            raise InputError(cause, _GET_ANOTHER, f"line {error.lineno}", line=error.lineno) from None

    def _error(self, cause: str, remedy: str) -> InputError:
        line = self._parser.CurrentLineNumber
        return InputError(cause, remedy, f"line {line}", line=line)

    def _refuse_doctype(self, *_: object) -> None:
        cause = "The file has a DOCTYPE, which could declare entities or fetch other files."
        raise self._error(cause, "Remove it: SBML needs none.")

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        local = tag.rpartition(":")[2]
        if not self._elements:
            self._read_root(local, attributes)
        self._elements, self._depth = self._elements + 1, self._depth + 1
        if local == "math" and not self._formula_depth:
            self._formula_began, self._formula_depth = self._elements, self._depth
        if len(attributes) > MAX_ATTRIBUTES:
            raise self._error(f"An element has over {MAX_ATTRIBUTES} attributes.", _GET_ANOTHER)
        if self._elements > MAX_ELEMENTS or self._depth > MAX_DEPTH:
            cause = f"The XML has over {MAX_ELEMENTS:,} elements, or nests them over {MAX_DEPTH} deep."
            raise self._error(cause, "Use a smaller model.")
        if self._formula_depth and self._elements - self._formula_began > MAX_FORMULA_ELEMENTS:
            raise self._error(f"A formula has over {MAX_FORMULA_ELEMENTS:,} elements.", "Simplify it.")

    def _leave(self, _: str) -> None:
        if self._depth == self._formula_depth:
            self._formula_depth = 0
        self._depth -= 1

    def _read_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            raise self._error(f"The file is XML of the kind {quoted(tag)}, not SBML.", "Export the model as SBML.")
        if (level := attributes.get("level", "").strip()) not in ("2", "3"):  # Level 1 has formulas of any length.
            raise self._error(f"The file's SBML level is {quoted(level)}.", "Convert it to Level 2 or 3.")
        for key, value in attributes.items():
            prefix, _, local = key.rpartition(":")
            if local == "required" and prefix != _CORE_MATH:
                self.packages[prefix] = value.strip() in ("true", "1")
