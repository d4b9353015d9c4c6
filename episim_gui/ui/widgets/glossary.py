"""What a model's symbols mean, as tooltips for the formulas that use them."""

import functools
import html
import re
from collections.abc import Iterable

from episim_gui.model.formulas.expr import Expr
from episim_gui.model.model import Model
from episim_gui.model.names import stem_and_subscript, symbol
from episim_gui.model.scenario import Scenario
from episim_gui.theory.theorems.notation import plain

MAX_SYMBOLS = 28  # More lines would run off a small screen.
_LONGEST = 90  # Characters of one meaning.
_BUILT_IN = {"R0": "Basic reproduction number", "exponent": "Invasion exponent", "t": "Time"}
_BUILT_IN |= {"r": "Invasion exponent", "dt": "A short step of time", "dB": "The random step of the noise in that time"}
_WORD = re.compile(r"[^\W\d]\w*")
_RAISED = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]")
_OTHER_MEANINGS = {"a", "A", "R", "r"}  # In a sentence these may be an article, or a reproduction number.


def model_key(scenario: Scenario) -> str:
    """The compartments, the parameters that the options in force use, and the definitions."""
    model = scenario.model
    return key(model, (*model.states, *scenario.equations.parameters, *model.defined))


@functools.lru_cache(maxsize=256)
def theorem_key(model: Model, name: str) -> str:
    theorems = (theorem for theorem in model.theory.theorems if theorem.name == name)
    return key(model, _names_in(formula for theorem in theorems for formula in theorem.comparisons))


@functools.lru_cache(maxsize=256)
def quantity_key(model: Model, name: str) -> str:
    """Empty for a quantity that the model's file does not define."""
    term = model.theory.quantities.get(name)
    return key(model, _names_in([term.formula])) if term else ""


@functools.lru_cache(maxsize=256)
def key(model: Model, names: tuple[str, ...]) -> str:
    """A line for each symbol. One without a label is given by its formula, whose own symbols then follow."""
    wanted = list(dict.fromkeys(names))
    lines: list[str] = []
    for name in wanted:
        if len(lines) == MAX_SYMBOLS:
            lines.append("…")
            break
        words, further = _meaning(model, name)
        wanted += [other for other in further if other not in wanted]
        if words:
            short = words if len(words) <= _LONGEST else f"{words[: _LONGEST - 1]}…"
            lines.append(f"<b>{symbol_html(name)}</b>: {html.escape(short)}")
    return f"<p style='white-space: pre'>{'<br>'.join(lines)}</p>" if lines else ""


def key_to_text(model: Model, text: str, *, maths: bool = False) -> str:
    """For the symbols in a label or a sentence, or with `maths` in a formula that is written as plain text."""
    known = (*_BUILT_IN, *model.theory.quantities, *model.defined, *model.parameters, *model.states)
    by_symbol = {symbol(name): name for name in known if name != "exponent"}
    alternatives = "|".join(map(re.escape, sorted(by_symbol, key=len, reverse=True)))
    one = re.compile(f"(?:{alternatives})(?![_₀-₉0-9])")
    found: list[str] = []
    for word in _WORD.findall(_RAISED.sub(" ", text)):
        parts = one.findall(word)
        is_formula = maths or not word.isascii()  # As βSI is, where SIR is a name.
        if "".join(parts) == word and (
            is_formula or (len(parts) == 1 and len(word) <= 2 and word not in _OTHER_MEANINGS)
        ):
            found += parts
    return key(model, tuple(by_symbol[each] for each in found))


def symbol_html(name: str) -> str:
    """As formulas print it: `R_eff` has a subscript, and `R0_s` a superscript too."""
    head, mark, tail = name.partition("_")
    if mark and stem_and_subscript(head)[1]:
        return f"{html.escape(symbol(head))}<sup>{html.escape(symbol(tail))}</sup>"
    stem, mark, subscript = map(html.escape, symbol(name).partition("_"))
    return f"{stem}<sub>{subscript}</sub>" if stem_and_subscript(name)[1] and mark else stem + mark + subscript


def _names_in(formulas: Iterable[Expr]) -> tuple[str, ...]:
    return tuple(name for formula in formulas for name in sorted(formula.names))


def _meaning(model: Model, name: str) -> tuple[str, tuple[str, ...]]:
    """In words, and the further symbols that those words use."""
    if compartment := model.compartments.get(name):
        return compartment.label or "A compartment", ()
    if variable := model.variables.get(name):
        return variable.label or "A variable", ()
    if parameter := model.parameters.get(name):
        return parameter.label or "A parameter", ()
    term = model.theory.quantities.get(name)
    if term and term.label:
        return term.label, ()
    if chosen := [o for o in model.options.values() if any(name in c.definitions for c in o.choices.values())]:
        return f"Set by the option “{chosen[0].label or chosen[0].name}”", ()
    formula = term.formula if term else model.definitions.get(name)
    if formula is not None:
        return f"Short for {plain(formula)}", _names_in([formula])
    return _BUILT_IN.get(name, ""), ()
