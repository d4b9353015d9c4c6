"""Other languages' comparisons, choices and functions, written with the few that model files have.

A truth value is a formula that is 1 or 0.
"""

import math
from collections.abc import Callable, Iterable

from episim_gui.model.formulas.expr import HALF, ONE, TWO, ZERO, Expr, call, fold, number, product, rebuild

PI = number(math.pi)
ARITHMETIC = ("name", "number", "neg", "+", "-", "*", "/")  # The kinds of node in a formula with no function or power.


def at_least(left: Expr, right: Expr) -> Expr:
    margin = left - right
    return number(margin.value >= 0) if margin.op == "number" else call("step", margin)


def negation(truth: Expr) -> Expr:
    return truth.args[1] if truth.op == "-" and truth.args[0] is ONE else ONE - truth


def equal(left: Expr, right: Expr) -> Expr:
    return at_least(left, right) * at_least(right, left)


COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    ">=": at_least,
    "<=": lambda left, right: at_least(right, left),
    ">": lambda left, right: negation(at_least(right, left)),
    "<": lambda left, right: negation(at_least(left, right)),
    "==": equal,
    "!=": lambda left, right: negation(equal(left, right)),
}


def truth_of(value: Expr) -> Expr:
    """Any number but 0 is true."""

    def is_truth(node: Expr, parts: list[bool]) -> bool:
        is_logic = node.op == "*" or (node.op == "-" and node.args[0] is ONE)
        return node.op == "step" or node in (ZERO, ONE) or (is_logic and all(parts))

    return value if fold([value], is_truth)[0] else negation(equal(value, ZERO))


def all_of(values: Iterable[Expr]) -> Expr:
    return product(map(truth_of, values))


def any_of(values: Iterable[Expr]) -> Expr:
    return negation(product(negation(truth_of(value)) for value in values))


def choice(condition: Expr, if_true: Expr, if_false: Expr) -> Expr:
    if if_true is if_false:
        return if_true
    truth = truth_of(condition)
    return _only_if(truth, if_true) + _only_if(negation(truth), if_false)


def _only_if(truth: Expr, value: Expr) -> Expr:
    """truth·value. A condition often guards against 1/0 or log(0), and 0·∞ is not 0, so that is kept from arising."""

    def guarded(node: Expr, args: list[Expr]) -> Expr:
        is_whole_power = node.op == "^" and args[1].op == "number" and args[1].value >= 0 and args[1].value % 1 == 0
        if node.op == "/" and args[1].names & truth.names:
            return Expr("/", (truth * args[0], args[1]))  # 0/0 is 0.
        if node.op in ("log", "log1p", "sqrt", "^") and not is_whole_power and args[0].names & truth.names:
            args[0] = truth * args[0] + negation(truth)
        if node.op in ("exp", "expm1") and args[0].names & truth.names:
            args[0] = truth * args[0]
        return node if node.op == "lag" else rebuild(node, args)

    return truth * fold([value], guarded)[0]


def sign(x: Expr) -> Expr:
    return at_least(x, ZERO) - at_least(ZERO, x)


def quotient(left: Expr, right: Expr) -> Expr:
    """Rounded towards 0."""
    return sign(left / right) * call("floor", call("abs", left / right))


def angle(y: Expr, x: Expr) -> Expr:
    """atan2."""
    half_turn = negation(at_least(x, ZERO)) * (TWO * at_least(y, ZERO) - ONE)
    return call("atan", y / x) + PI * half_turn


def _own(function: str) -> Callable[[Expr], Expr]:
    return lambda x: call(function, x)


def _asin(x: Expr) -> Expr:
    return TWO * call("atan", x / (ONE + call("sqrt", ONE - x**TWO)))


# Those of one argument.
FUNCTIONS: dict[str, Callable[[Expr], Expr]] = {
    **{function: _own(function) for function in ("abs", "atan", "cos", "exp", "floor", "sin", "sqrt", "tanh")},
    "ln": _own("log"),
    "log10": lambda x: call("log", x) / call("log", number(10)),
    "ceil": lambda x: -call("floor", -x),
    "tan": lambda x: call("sin", x) / call("cos", x),
    "sinh": lambda x: (call("exp", x) - call("exp", -x)) / TWO,
    "cosh": lambda x: (call("exp", x) + call("exp", -x)) / TWO,
    "asin": _asin,
    "acos": lambda x: PI / TWO - _asin(x),
    "asinh": lambda x: call("log", x + call("sqrt", x**TWO + ONE)),
    "acosh": lambda x: call("log", x + call("sqrt", x**TWO - ONE)),
    "atanh": lambda x: HALF * call("log", (ONE + x) / (ONE - x)),
}
