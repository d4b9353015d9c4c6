"""Formulas as a model file writes them, with no more brackets than their meaning needs."""

from episim_gui.model.formulas.expr import Expr, fold

_SUM, _NEGATIVE, _PRODUCT, _POWER, _ATOM = range(5)  # How tightly a piece holds together.
_Piece = tuple[str, int]


def formula_text(expression: Expr) -> str:
    """Shared parts are written each time, so check `expression.size` first if it may be huge."""
    return fold([expression], _piece)[0][0]


def _at_least(piece: _Piece, binding: int) -> str:
    return piece[0] if piece[1] >= binding else f"({piece[0]})"


def _piece(node: Expr, args: list[_Piece]) -> _Piece:
    match node.op:
        case "name":
            return node.name, _ATOM
        case "number":
            return repr(node.value).removesuffix(".0"), _NEGATIVE if node.value < 0 else _ATOM
        case "neg":
            return f"-{_at_least(args[0], _PRODUCT)}", _NEGATIVE
        case "+" | "-":
            return f"{args[0][0]} {node.op} {_at_least(args[1], _PRODUCT)}", _SUM
        case "*" | "/":
            left, right = _at_least(args[0], _NEGATIVE), _at_least(args[1], _POWER)
            return f"{left}{node.op}{right}", _NEGATIVE if args[0][1] == _NEGATIVE else _PRODUCT
        case "^":
            return f"{_at_least(args[0], _ATOM)}^{_at_least(args[1], _ATOM)}", _POWER
        case "expm1":  # Users cannot write these two, but reading the text makes them again.
            return f"exp({args[0][0]}) - 1", _SUM
        case "log1p":
            return f"log(1 + {_at_least(args[0], _PRODUCT)})", _ATOM
    return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
