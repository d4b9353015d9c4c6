"""The grammar of a right side. Its tokens come ready made, with every doubt settled, so it has one reading."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput
from lark.lexer import Lexer
from lark.visitors import Transformer_NonRecursive, VisitError, v_args

from episim_gui.files.exchange.equations import tokens as written
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, call, number

_GRAMMAR = """
    ?sum: product | sum SIGN signed -> add | SIGN signed -> sign
    ?signed: product | SIGN signed -> sign
    ?product: factor
        | product factor -> multiply
        | product _TIMES operand -> multiply
        | product _OVER operand -> divide
    ?operand: factor | SIGN operand -> sign
    ?factor: atom
        | atom _POWER operand -> power
        | atom _POSITIVE -> positive_part
        | PREFIX factor -> apply
    ?atom: NUMBER -> number
        | NAME -> name
        | FUNCTION _OPEN sum (_COMMA sum)* _CLOSE -> apply
        | _OPEN sum _CLOSE
    %declare SIGN NUMBER NAME FUNCTION PREFIX _TIMES _OVER _POWER _POSITIVE _OPEN _CLOSE _COMMA
"""
_TERMINALS = {"BEGIN": "_OPEN", "END": "_CLOSE"}
_TERMINALS |= {kind: f"_{kind}" for kind in ("TIMES", "OVER", "POWER", "POSITIVE", "OPEN", "CLOSE", "COMMA")}
EULER = call("exp", ONE)

Naming = Callable[[str], Expr]
Calling = Callable[[str, list[Expr]], Expr]


class _ReadyMade(Lexer):
    def __init__(self, _: object) -> None:
        pass

    def lex(self, tokens: list[written.Token]) -> Iterator[Token]:  # type: ignore[override]
        return (Token(_TERMINALS.get(t.kind, t.kind), t.text, start_pos=at) for at, t in enumerate(tokens))


@functools.cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="sum", parser="lalr", lexer=_ReadyMade)


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Expr]):
    def __init__(self, naming: Naming, calling: Calling) -> None:
        super().__init__()
        self._naming, self._calling = naming, calling

    def number(self, digits: str) -> Expr:
        if math.isinf(float(digits)):
            raise InputError(f"The number {quoted(digits)} is too large.", "Keep numbers below 1e308.")
        return number(float(digits))

    def name(self, spelling: str) -> Expr:
        return self._naming(str(spelling))

    def apply(self, function: str, *arguments: Expr) -> Expr:
        return self._calling(str(function), list(arguments))

    def add(self, left: Expr, sign: str, right: Expr) -> Expr:
        return Expr(str(sign), (left, right))

    def sign(self, sign: str, value: Expr) -> Expr:
        return -value if sign == "-" else value

    def multiply(self, left: Expr, right: Expr) -> Expr:
        return Expr("*", (left, right))

    def divide(self, left: Expr, right: Expr) -> Expr:
        return Expr("/", (left, right))

    def power(self, base: Expr, exponent: Expr) -> Expr:
        return call("exp", exponent) if base is EULER else Expr("^", (base, exponent))

    def positive_part(self, value: Expr) -> Expr:
        return call("max", value, ZERO)


def parse(tokens: list[written.Token], naming: Naming, calling: Calling) -> Expr:
    """`naming` gives the meaning of a name, and `calling` that of a function and its arguments."""
    remedy = "Check that each sign has a value on both sides."
    try:
        tree: Tree[Any] = _parser().parse(tokens)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if not tokens:
            raise InputError("Nothing follows the =.", "Write its right side.") from None
        if token is None or token.type == "$END":
            raise InputError(f"It breaks off after {quoted(written.text_of(tokens[-6:]))}.", remedy) from None
        near = written.text_of(tokens[max(0, token.start_pos - 4) : token.start_pos + 3])
        raise InputError(f"It cannot be read at {quoted(near)}.", remedy) from None
    try:
        return _Builder(naming, calling).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None
