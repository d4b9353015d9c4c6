"""Reads LaTeX just far enough to break a formula into lines and to say it in plain text."""

import re
from collections.abc import Iterator

from episim_gui.model.names import GREEK

LONG_BRACKET = 90  # Characters of LaTeX. A line may break inside round brackets only once they hold more.

_TOKEN = re.compile(r"\\(?:text|operatorname)\{[^{}]*\}|\\[A-Za-z]+|\\.|.", re.DOTALL)
_RELATIONS = {"=": "=", "<": "<", ">": ">", r"\le": "≤", r"\leq": "≤", r"\ge": "≥", r"\geq": "≥", r"\approx": "≈"}
_OPERATORS = {"+": "+", "-": "−", **_RELATIONS}
_SIGNS = {f"\\{word}": letter for word, letter in GREEK.items()} | _OPERATORS
_SIGNS |= {r"\varepsilon": "ε", r"\varphi": "φ", r"\cdot": "·", r"\times": "×", r"\infty": "∞", r"\int": "∫"}
_SIGNS |= {r"\sum": "Σ", r"\partial": "∂", r"\langle": "⟨", r"\rangle": "⟩", r"\to": "→", r"\prime": "′", "'": "′"}
_SIGNS |= {r"\circ": "∘", r"\ldots": "…"}
_SIGNS |= dict.fromkeys([r"\,", r"\;", r"\ ", r"\quad", r"\qquad", r"\\"], " ")
_SIGNS |= dict.fromkeys([r"\left", r"\right", r"\bigl", r"\bigr", r"\Bigl", r"\Bigr", r"\!", "&"], "")
_ACCENTS = {r"\hat": "\u0302", r"\widehat": "\u0302", r"\bar": "\u0304", r"\overline": "\u0304", r"\tilde": "\u0303"}
_FRACTIONS = (r"\frac", r"\tfrac", r"\dfrac")
_ARITY = dict.fromkeys([*_ACCENTS, "^", "_", r"\sqrt", r"\mathrm", r"\mathcal", r"\mathbf", r"\mathit"], 1)
_ARITY |= dict.fromkeys(_FRACTIONS, 2)
_SCRIPTS = {"^": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"), "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")}
_OPENERS, _CLOSERS = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")


def terms(source: str) -> list[str]:
    """Cuts before each outer plus, minus or relation. Each part is valid LaTeX, and together they are `source`."""
    parts, depth, brackets, after_value = [""], 0, 0, False
    for token in _TOKEN.findall(source):
        may_break = depth == 0 and (brackets == 0 or len(parts[-1]) > LONG_BRACKET)
        if token in _OPERATORS and after_value and may_break:
            parts.append("")
        parts[-1] += token
        depth += (token in _OPENERS) - (token in _CLOSERS)
        brackets += (token == "(") - (token == ")")
        if not token.isspace():
            after_value = token not in (*_OPERATORS, "(", "[", ",", "^", "_")
    return parts


def nesting(source: str) -> Iterator[int]:
    """How many groups enclose each symbol."""
    depth = 0
    for token in _TOKEN.findall(source):
        depth += (token in _OPENERS) - (token in _CLOSERS)
        if token not in (*_OPENERS, *_CLOSERS, " "):
            yield depth


def plain(source: str) -> str:
    r"""`\frac{\beta}{\mu + \alpha}` gives "β/(μ + α)". It accepts any text; an unknown command gives its name."""
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(source):
        if token == "{":
            groups.append([])
        elif token == "}" and len(groups) > 1:
            inner = _joined(groups.pop())
            groups[-1].append(inner)
        else:
            groups[-1].append(token)
    return " ".join("".join(_joined(group) for group in groups).split())


def _joined(tokens: list[str]) -> str:
    """Works from the right, so that a command finds its arguments already in plain text."""
    done: list[str] = []
    for token in reversed(tokens):
        args: list[str] = []
        while done and len(args) < _ARITY.get(token, 0):
            if (following := done.pop()) != " ":
                args.append(following)
        done.append(_applied(token, args) if token in _ARITY else _sign(token))
    return "".join(reversed(done))


def _sign(token: str) -> str:
    if token in _SIGNS:
        return _SIGNS[token]
    if token.startswith("\\") and token.endswith("}"):
        return token.partition("{")[2][:-1]
    return token.removeprefix("\\")


def _applied(command: str, args: list[str]) -> str:
    first, second = [*args, "", ""][:2]
    if command in _FRACTIONS:
        return f"{_grouped(first)}/{_grouped(second)}"
    if command in _SCRIPTS:
        return first.translate(_SCRIPTS[command]) if first.isdecimal() else command + _grouped(first)
    if command in _ACCENTS:
        return _grouped(first) + _ACCENTS[command]
    return f"√{_grouped(first)}" if command == r"\sqrt" else first


def _grouped(text: str) -> str:
    return text if re.fullmatch(r"[\w.∞*]*", text) else f"({text})"
