"""Cuts a formula that is too long for a file into named parts."""

from collections.abc import Callable
from typing import NamedTuple

from episim_gui.model.formulas.expr import Expr, fold, name
from episim_gui.model.formulas.parser import MAX_DEPTH, MAX_NESTING

_ROOM = 0.8  # Of each limit. The rest is for the brackets and factors that later steps may add.
_SIGN_LENGTH = 4  # An operator with its spaces, or with its share of brackets.
_SUMS = ("+", "-")


class _Piece(NamedTuple):
    formula: Expr
    length: int  # These three are upper bounds.
    depth: int = 0
    brackets: int = 0


def in_short_parts(formula: Expr, longest: int, define: Callable[[Expr], str]) -> Expr:
    """`define` gives a part a name. A part is defined after those that it uses."""

    def joined(node: Expr, parts: list[_Piece]) -> _Piece:
        is_chain = node.op in _SUMS or (node.op in ("*", "/") and parts[0].formula.op not in _SUMS)
        return _Piece(
            Expr(node.op, tuple(part.formula for part in parts)),
            sum(part.length for part in parts) + len(node.op) + _SIGN_LENGTH,
            1 + max(part.depth for part in parts),
            max(part.brackets + (index > 0 or not is_chain) for index, part in enumerate(parts)),
        )

    def leaf(node: Expr) -> _Piece:
        return _Piece(node, len(node.name or repr(node.value)))

    def visit(node: Expr, parts: list[_Piece]) -> _Piece:
        if not parts:
            return leaf(node)
        whole = joined(node, parts)
        if max(whole.length / longest, whole.depth / MAX_DEPTH, whole.brackets / MAX_NESTING) <= _ROOM:
            return whole
        return joined(node, [leaf(name(define(part.formula))) if part.depth else part for part in parts])

    return fold([formula], visit)[0].formula
