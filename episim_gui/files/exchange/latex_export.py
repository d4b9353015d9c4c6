"""Writes a scenario as a LaTeX document: its equations, their values and the start."""

import textwrap
import unicodedata
from collections.abc import Iterator

from episim_gui.files.exchange.embedding import PLACE, embed
from episim_gui.model.formulas.expr import Expr, number
from episim_gui.model.names import GREEK
from episim_gui.model.numbers import exact
from episim_gui.model.scenario import Scenario
from episim_gui.notation.latex import latex, name_latex, with_bar
from episim_gui.notation.latex_system import document, system

_PREAMBLE = (
    r"\documentclass{article}",
    r"\usepackage[margin=25mm]{geometry}",
    r"\usepackage{amsmath}",
    r"\allowdisplaybreaks",
)
_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "=": r"\symbol{61}"}
_SYMBOLS = {letter: name_latex(word) for word, letter in GREEK.items()}
_SYMBOLS |= {chr(ord("₀") + digit): f"_{digit}" for digit in range(10)}
_SYMBOLS |= {"∘": r"\circ", "−": "-", "≤": r"\le", "≥": r"\ge", "\u0304": r"\bar{}", "\u0303": r"\tilde{}"}
_KNOWN_TO_LATEX = "–—‘’“”…ßøØåÅæÆœŒłŁ"
_USUAL_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u0327\u030c"
_VALUES_IN_A_ROW = 3
_WIDTH = 100


def latex_document(scenario: Scenario) -> tuple[str, list[str]]:
    """The document, and a sentence for each thing that it does not print."""
    body = "\n".join(_body(scenario))
    strange = sorted(c for c in set(body) if not _is_known_to_latex(c))
    declared = [rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{\ensuremath{{{_SYMBOLS.get(c, '?')}}}}}" for c in strange]
    text = "\n".join([*_PREAMBLE, *declared, body, f"% {PLACE}", ""])
    return embed(text, scenario), list(_notes(scenario, [c for c in strange if c not in _SYMBOLS]))


def _body(scenario: Scenario) -> Iterator[str]:
    model, equations = scenario.model, scenario.equations
    printed = system(model, equations)
    yield r"\begin{document}"
    yield rf"\section*{{{_escaped(model.name)}}}"
    yield "\n".join(line for line in document(printed).splitlines() if not line.startswith("%"))
    yield from (textwrap.fill(_escaped(remark), _WIDTH) for remark in printed.remarks)
    wandering = {one.parameter for one in equations.coloured}
    symbols = {key: with_bar(name_latex(key)) if key in wandering else name_latex(key) for key in equations.parameters}
    if symbols:
        yield "\nThe parameters are"
        yield _table({symbol: number(scenario.values[key]) for key, symbol in symbols.items()})
    yield "\nThe starting values are"
    yield _table({f"{name_latex(state)}(0)": number(scenario.start[state]) for state in model.states})
    if model.time_unit:
        yield f"Time is counted in {_escaped(model.time_unit)}."
    yield f"% infected: {', '.join(equations.infected)}"
    yield f"% t_end: {exact(scenario.run.t_end)}"
    yield r"\end{document}"


def _table(values: dict[str, Expr]) -> str:
    cells = [f"{symbol} &= {latex(value)}" for symbol, value in values.items()]
    rows = (", & ".join(cells[at : at + _VALUES_IN_A_ROW]) for at in range(0, len(cells), _VALUES_IN_A_ROW))
    return "\\begin{align*}\n  " + ", \\\\\n  ".join(rows) + ".\n\\end{align*}"


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(c, c if c.isprintable() else " ") for c in text)


def _is_known_to_latex(character: str) -> bool:
    letter, *accents = list(unicodedata.normalize("NFD", character))
    is_accented = letter.isascii() and len(accents) == 1 and accents[0] in _USUAL_ACCENTS and ord(character) < 0x17F
    return character.isascii() or is_accented or character in _KNOWN_TO_LATEX


def _notes(scenario: Scenario, unprintable: list[str]) -> Iterator[str]:
    for kind, present in {"interventions": scenario.interventions, "regimes": scenario.regimes}.items():
        if present:
            yield f"The {kind} are not printed. EpiSim reads them back from a remark, unless the file is edited."
    if any(delay.shape != "fixed" for delay in scenario.equations.delays):
        yield "A distributed delay is printed as an integral, which EpiSim cannot read back once the file is edited."
    if unprintable:
        yield f"pdflatex has no {' '.join(unprintable[:10])}, so each is printed as a question mark."
