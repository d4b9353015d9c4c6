"""Formulas and names as LaTeX, with no more brackets than their meaning needs.

The output needs amsmath and nothing else. Terms and factors keep the order in which they were written.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from episim_gui.model.formulas.expr import Expr, fold
from episim_gui.model.formulas.functions import ARGUMENT, FUNCTIONS
from episim_gui.model.names import GREEK, stem_and_subscript
from episim_gui.model.numbers import exact

MAX_SIZE = 20_000  # Shared parts are printed each time, so a small tree can stand for gigabytes of text.
RELATIONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "="}

# LaTeX has no command for a Greek letter that looks like a Latin one.
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_LETTERS = {word: rf"\mathrm{{{_LATIN_TWINS[c]}}}" if c in _LATIN_TWINS else f"\\{word}" for word, c in GREEK.items()}
_LETTERS |= {"omicron": "o", "epsilon": r"\varepsilon"}
_UPRIGHT = re.compile(r"\{?\\(mathrm|text|operatorname)\b")
_COMMAND = re.compile(r"\\[A-Za-z]+")


class _Binding(IntEnum):
    """How tightly a piece holds together."""

    SUM = 0
    NEGATIVE = 1
    PRODUCT = 2
    POWER = 3  # Also a fraction or a function's value: safe as a factor, but not as a base.
    ATOM = 4


@dataclass(frozen=True)
class _Piece:
    text: str
    binding: _Binding

    def at_least(self, binding: _Binding) -> str:
        return self.text if self.binding >= binding else bracketed(self.text)


def latex(expression: Expr, symbols: Mapping[str, str] | None = None) -> str:
    """`symbols` gives the LaTeX of any names that `name_latex` should not print; each is taken as one factor."""
    return _piece(expression, symbols or {}).text


def factor_latex(expression: Expr, symbols: Mapping[str, str] | None = None) -> str:
    """Like `latex`, but in brackets if it could not otherwise stand in a product."""
    return _piece(expression, symbols or {}).at_least(_Binding.PRODUCT)


def name_latex(name: str) -> str:
    r"""`mu0` gives `\mu_{0}`, `R0_s` gives `R_{0}^{s}`, and a word is set upright. `@S` is S with a hat."""
    if name.startswith("@"):
        return _with_hat(name_latex(name[1:]))
    stem, subscript = stem_and_subscript(name)
    if subscript:
        return f"{_word(stem)}_{{{_word(subscript)}}}"
    head, _, tail = stem.partition("_")
    stem, subscript = stem_and_subscript(head)
    if subscript and tail.isalnum():
        return f"{_word(stem)}_{{{_word(subscript)}}}^{{{_word(tail)}}}"
    return _word(f"{head}_{tail}" if name.count("_") else head)


def text_latex(text: str) -> str:
    """Anyone's text, upright and harmless. The few characters with no portable escape become spaces."""
    printable = "".join(c if c.isprintable() and c not in "\\{}^~<>&" else " " for c in text)
    parts = [part for part in re.split("([_#$%])", printable) if part]  # ziamath reads no escapes inside \text.
    return "".join(f"\\{part}" if part in "_#$%" else rf"\text{{{part}}}" for part in parts)


def bracketed(text: str) -> str:
    """The brackets grow only around something tall: growing ones add space on each side."""
    if any(tall in text for tall in (r"\frac", r"\int", r"\left", r"\sqrt")):
        return rf"\left({text}\right)"
    return f"({text})"


def _word(word: str) -> str:
    if word in _LETTERS:
        return _LETTERS[word]
    if not (word.isascii() and word.isalnum()):
        return f"{{{text_latex(word)}}}" if "_" in word else text_latex(word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def with_bar(text: str) -> str:
    return _accented(text, r"\bar", r"\overline")


def _with_hat(text: str) -> str:
    return _accented(text, r"\hat", r"\widehat")


def _accented(text: str, narrow: str, wide: str) -> str:
    letter = re.fullmatch(r"(\\?[A-Za-z]+)(_\{.*\})?", text)
    return f"{narrow}{{{letter[1]}}}{letter[2] or ''}" if letter else f"{wide}{{{text}}}"


def _piece(expression: Expr, symbols: Mapping[str, str]) -> _Piece:
    if expression.size > MAX_SIZE:
        return _Piece(text_latex("(too long to print)"), _Binding.ATOM)

    def visit(node: Expr, args: list[_Piece]) -> _Piece:
        if node.op == "number":
            return _number(node.value)
        if node.op == "name":
            text = symbols.get(node.name) or name_latex(node.name)
            return _Piece(text, _Binding.POWER if "^" in text else _Binding.ATOM)
        if node.op in RELATIONS:
            return _Piece(f"{args[0].text} {RELATIONS[node.op]} {args[1].text}", _Binding.SUM)
        if node.op in ("+", "-", "*", "/", "^"):
            return _arithmetic(node.op, *args)
        if node.op == "neg" and node.args[0].op == "expm1":
            return _Piece(f"1 - {args[0].text.removesuffix(' - 1')}", _Binding.SUM)
        if node.op == "neg":
            return _Piece(f"-{args[0].at_least(_Binding.PRODUCT)}", _Binding.NEGATIVE)
        if node.op == "equilibrium":
            return _Piece(_with_hat(args[0].text), _Binding.ATOM)
        pattern = FUNCTIONS[node.op].latex if node.op in FUNCTIONS else _other_pattern(node.op)
        if isinstance(pattern, Expr):
            return fold([pattern], lambda part, pieces: args[0] if part is ARGUMENT else visit(part, pieces))[0]
        return _function(node.op, pattern, args)

    return fold([expression], visit)[0]


def _number(value: float) -> _Piece:
    if value < 0:
        return _Piece(f"-{_number(-value).text}", _Binding.NEGATIVE)
    if not math.isfinite(value):
        return _Piece(r"\infty" if value > 0 else text_latex("undefined"), _Binding.ATOM)
    if value == math.pi:
        return _Piece(r"\pi", _Binding.ATOM)
    if value == math.tau:
        return _Piece(r"2 \pi", _Binding.PRODUCT)
    digits, _, power = exact(value).partition("e")
    if not power:
        return _Piece(digits, _Binding.ATOM)
    return _Piece(f"10^{{{power}}}" if digits == "1" else rf"{digits} \times 10^{{{power}}}", _Binding.PRODUCT)


def _arithmetic(op: str, left: _Piece, right: _Piece) -> _Piece:
    match op:
        case "+":  # A leading minus belongs to the first term alone, so it can take the place of the plus.
            joined = f"- {right.text[1:]}" if right.text.startswith("-") else f"+ {right.text}"
            return _Piece(f"{left.text} {joined}", _Binding.SUM)
        case "-":
            return _Piece(f"{left.text} - {right.at_least(_Binding.PRODUCT)}", _Binding.SUM)
        case "*":
            first, second = left.at_least(_Binding.NEGATIVE), right.at_least(_Binding.PRODUCT)
            binding = _Binding.NEGATIVE if left.binding == _Binding.NEGATIVE else _Binding.PRODUCT
            return _Piece(f"{first}{_times(first, second)}{second}", binding)
        case "/":
            return _Piece(rf"\frac{{{left.text}}}{{{right.text}}}", _Binding.POWER)
    return _Piece(f"{left.at_least(_Binding.ATOM)}^{{{right.text}}}", _Binding.POWER)


def _times(first: str, second: str) -> str:
    """Digits side by side, or before a fraction, would read as one number; words would run together."""
    if second[0].isdigit() or (first[-1].isdigit() and second.startswith(r"\frac")):
        return r" \cdot "
    ends_in_word = re.search(r"\\(mathrm|text)\{[^{}]*\}+(_\{\w*\})?$", first)
    return r" \, " if ends_in_word or _begins_with_word(second) else " "


def _begins_with_word(text: str) -> bool:
    if _UPRIGHT.match(text):
        return True
    command = _COMMAND.match(text)
    return command is not None and any(function.latex == command[0] for function in FUNCTIONS.values())


def _other_pattern(function: str) -> str:
    """For a function that only theorems or printed results use."""
    escaped = function.replace("_", r"\_")
    return r"\Gamma" if function == "Gamma" else rf"\operatorname{{{escaped}}}"


def _function(function: str, pattern: str, args: list[_Piece]) -> _Piece:
    """`pattern` is as `Function.latex`."""
    inside = ", ".join(arg.text for arg in args)
    if "^{#}" in pattern and r"\frac" in inside:  # A fraction would be too small to read in a superscript.
        pattern = f"\\{function}"
    if "#" not in pattern:
        return _Piece(pattern + bracketed(inside), _Binding.POWER)
    return _Piece(pattern.replace("#", inside), _Binding.ATOM if pattern.startswith(r"\left") else _Binding.POWER)
