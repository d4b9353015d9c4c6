"""The formulas of a `[theory]` table in print."""

import functools
import math

from episim_gui.model.formulas.expr import Expr, fold, name
from episim_gui.model.names import symbol
from episim_gui.model.numbers import exact
from episim_gui.model.theorems import THEORY_FUNCTIONS
from episim_gui.notation.latex import factor_latex, latex, name_latex

_MARKS = {"start": "t = 0", "disease_free": "0", "endemic": "*", "equilibrium": r"\mathrm{eq}"}
_OF_A_NAME = {"start": "{}(0)", "disease_free": "{{{}}}^{{0}}", "endemic": "{{{}}}^{{*}}", "equilibrium": r"\hat{{{}}}"}
_BINDING = {"+": 1, "-": 1, "neg": 2, "*": 3, "/": 3, "^": 4}  # How tightly each operator holds its operands.
_COMPARISON, _ATOM = 0, 5  # The loosest and the tightest.
_FULL_DIGITS = 6  # Numbers of up to so many digits are written without an exponent.
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "<": "<", ">": ">", "+": "+", "-": "−"}


@functools.lru_cache(maxsize=2048)
def typeset(formula: Expr, barred: frozenset[str] = frozenset()) -> str:
    """As LaTeX. The names in `barred` get a bar."""
    symbols = {key: with_bar(key) for key in barred}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op not in THEORY_FUNCTIONS:
            return Expr(node.op, tuple(args), node.name, node.value)
        text = _call(node, factor_latex(args[0], symbols), [latex(arg, symbols) for arg in args])
        symbols[key := f"?{len(symbols)}"] = text
        return name(key)

    return latex(fold([formula], visit)[0], symbols)


def with_bar(key: str) -> str:
    stem, mark, subscript = name_latex(key).partition("_{")
    return rf"\bar{{{stem}}}{mark}{subscript}"


def _call(node: Expr, factor: str, args: list[str]) -> str:
    if node.op in _MARKS:
        if node.args[0].op == "name":
            return _OF_A_NAME[node.op].format(name_latex(node.args[0].name))
        return rf"\left[{args[0]}\right]_{{{_MARKS[node.op]}}}"
    match node.op:
        case "slope":
            return rf"\frac{{\partial {factor}}}{{\partial {args[1]}}}"
        case "at":
            return rf"\left[{args[0]}\right]_{{{args[1]} = {args[2]}}}"
        case "sup" | "inf":
            return rf"\{node.op}_{{0 < {args[1]} \le {args[2]}}} {factor}"
        case "root":
            return rf"\left[{args[1]} : {args[0]} = 0\right]"
        case "mass":
            return r"\int Q(\xi) \, d\xi"
    return r"\int Q(\xi) P(\text{alive at } \xi) \, d\xi"


@functools.lru_cache(maxsize=2048)
def plain(formula: Expr) -> str:
    """As one line of text, with only the brackets that it needs."""

    def visit(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        binding = _BINDING.get(node.op, _COMPARISON if node.op in _SIGNS else _ATOM)
        if not node.args:
            return symbol(node.name) if node.name else exact(node.value), binding
        if binding == _ATOM:
            return f"{node.op}({', '.join(text for text, _ in args)})", binding
        # The binding that each operand needs to go without brackets: a − (b − c) keeps them, and (a − b) − c does not.
        left = binding + 1 if node.op in ("^", "neg") else binding
        right = binding + 1 if node.op in ("-", "/", "^") else binding
        needs = left, right
        sides = [text if has >= wanted else f"({text})" for (text, has), wanted in zip(args, needs, strict=False)]
        sign = f" {_SIGNS[node.op]} " if node.op in _SIGNS else node.op.replace("*", "·")
        return f"−{sides[0]}" if node.op == "neg" else sign.join(sides), binding

    return fold([formula], visit)[0][0]


def figure(value: float, digits: int = 3) -> str:
    """A number for a sentence, with a true minus sign."""
    if 999 < abs(value) < 10**_FULL_DIGITS:
        digits = max(digits, _FULL_DIGITS)
    text = f"{value + 0.0:.{digits}g}"  # Adding 0 turns −0 into 0.
    if 1 <= abs(value) <= 999 and "e" in text:
        text = f"{float(text):g}"  # 100, and not 1e+02.
    return text.replace("-", "−").replace("inf", "∞")


def number_or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value) + 0.0
