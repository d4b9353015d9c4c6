"""Cancels and factors a formula with sympy. Every step is on polynomials known to be small, so it cannot hang."""

import functools
import math
import operator
from typing import Any

from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import TWO, Expr, call, fold, number, product, rebuild, total, walk

_MOST_NODES = 400
_MOST_SYMBOLS = 16
_MOST_TERMS = 40
_MOST_DENSE_TERMS = 40_000  # If every power up to each degree were present. A common divisor's cost grows with this.
_LARGEST_COEFFICIENT = 1e6
_LARGEST_WHOLE = 1000  # A larger number is treated as a symbol.
_RATIONAL: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda base, _: base * base,  # Only squares count as rational.
    "neg": operator.neg,
}


class _TooLarge(Exception):
    pass


@functools.lru_cache(maxsize=64)
def tidy(formula: Expr) -> Expr:
    """The shorter of the formula and its factored form. Functions and decimals are treated as symbols."""
    return _shortest(fold([formula], _with_tidy_arguments)[0])


def _with_tidy_arguments(node: Expr, args: list[Expr]) -> Expr:
    """A function with a whole value is worked out, as exp(0) is, which coloured noise at rest leaves behind."""
    if not args or node.op in _RATIONAL:
        return rebuild(node, args)
    function = call(node.op, *map(_shortest, args))
    if not function.names and (value := float(evaluate(function, {}))).is_integer():
        return number(value)
    return function


def _shortest(formula: Expr) -> Expr:
    nodes = walk([formula])
    atoms = [node for node in nodes if not _is_rational(node) and not _is_whole(node)]
    if len(nodes) > _MOST_NODES or not 0 < len(atoms) <= _MOST_SYMBOLS:
        return formula
    try:
        return min(_factored(formula, atoms), formula, key=lambda expression: expression.size)
    except (_TooLarge, ZeroDivisionError):
        return formula


def _factored(formula: Expr, atoms: list[Expr]) -> Expr:
    import sympy  # Slow to load, and needed for nothing else.

    field, *symbols = sympy.field([f"x{i}" for i in range(len(atoms))], sympy.ZZ)

    def visit(node: Expr, args: list[Any]) -> Any:
        if node in atoms:
            return symbols[atoms.index(node)]
        if _is_whole(node):
            return field(int(node.value))
        _check_size([args[0], args[0]] if node.op == "^" else args)
        return _RATIONAL[node.op](*args)

    fraction = fold([formula], visit)[0]
    _check_size([fraction])
    return _in_factors(fraction.numer, atoms) / _in_factors(fraction.denom, atoms)


def _in_factors(polynomial: Any, atoms: list[Expr]) -> Expr:
    constant, factors = polynomial.factor_list()
    parts = sorted((_written(factor, atoms) ** number(power) for factor, power in factors), key=lambda part: part.size)
    return product([number(constant), *parts])


def _written(polynomial: Any, atoms: list[Expr]) -> Expr:
    """As one of our expressions, with the positive terms first."""
    terms = []
    for powers, coefficient in sorted(polynomial.terms(), key=lambda term: term[1] < 0):
        term = product([number(abs(coefficient)), *(a ** number(n) for a, n in zip(atoms, powers, strict=True))])
        terms.append(term if coefficient > 0 else -term)
    return total(terms)


def _check_size(fractions: list[Any]) -> None:
    """Refuses fractions whose sum or product could be slow to cancel."""
    sides = [(fraction.numer, fraction.denom) for fraction in fractions]
    degrees = [[max(pair) for pair in zip(top.degrees(), bottom.degrees(), strict=True)] for top, bottom in sides]
    dense = math.prod(1 + sum(each) for each in zip(*degrees, strict=True))
    too_long = any(len(p) > _MOST_TERMS or p.max_norm() > _LARGEST_COEFFICIENT for pair in sides for p in pair)
    if dense > _MOST_DENSE_TERMS or too_long:
        raise _TooLarge


def _is_rational(node: Expr) -> bool:
    return node.op in _RATIONAL and (node.op != "^" or node.args[1] is TWO)


def _is_whole(node: Expr) -> bool:
    return node.op == "number" and node.value.is_integer() and abs(node.value) < _LARGEST_WHOLE
