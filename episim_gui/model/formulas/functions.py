"""The functions that formulas may call. To add one, add an entry here and a row to docs/model-files.md.

The parser, the evaluator, the derivatives, LaTeX, the generated kernels and the theory all read this table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episim_gui.model.formulas.expr import ONE, TWO, ZERO, Expr, call, name

Derivative = Callable[..., Expr]  # From the call f(x, …) and its arguments' derivatives dx, … to the call's own.
ARGUMENT = name("#")


@dataclass(frozen=True)
class Function:
    """Everything that the program knows about one function.

    `latex` is an operator to put before the bracketed arguments, a pattern with # in their place, or a formula
    in ARGUMENT to print instead. `kernel` is a Python expression in the arguments {0}, {1}, …, which may call
    `math` and the vectorising helpers of `engine/native/functions.py`.
    """

    name: str
    evaluate: Callable[..., Any]  # On numbers and on numpy arrays.
    derivative: Derivative
    latex: str | Expr
    kernel: str
    arity: int = 1
    aliases: tuple[str, ...] = ()
    has_corner: bool = False  # Or a jump. Averages over time then need a finer grid.
    is_periodic: bool = False  # With period 2π. As a function of time it makes a rate seasonal.
    is_internal: bool = False  # Made when a formula is tidied, to keep precision; users cannot write it.


FUNCTIONS: dict[str, Function] = {}  # By `Expr.op`.
ARITIES: dict[str, int] = {}  # Each word that users may call, with its number of arguments.


def define(*functions: Function) -> None:
    for function in functions:
        FUNCTIONS[function.name] = function
        if not function.is_internal:
            ARITIES.update(dict.fromkeys([function.name, *function.aliases], function.arity))


def with_lag() -> dict[str, int]:
    """The arities for a formula that may look back. `lag` is no Function: deriving the equations removes it."""
    return {**ARITIES, "lag": 2}


def without_alias(word: str) -> str:
    return next((function.name for function in FUNCTIONS.values() if word in function.aliases), word)


def has_corner(node: Expr) -> bool:
    return node.op in FUNCTIONS and FUNCTIONS[node.op].has_corner


def is_periodic(node: Expr) -> bool:
    return node.op in FUNCTIONS and FUNCTIONS[node.op].is_periodic


def chain_rule(slope: Callable[[Expr], Expr]) -> Derivative:
    """The derivative of a function of one argument x, whose slope is `slope(x)`."""
    return lambda f, dx: slope(f.args[0]) * dx


def _either(margin: Expr, da: Expr, db: Expr) -> Expr:
    """`da` where the margin is at least 0, and `db` elsewhere."""
    is_first = call("step", margin)
    return is_first * da + (ONE - is_first) * db


define(
    Function(
        "exp",
        evaluate=np.exp,
        derivative=lambda f, dx: f * dx,
        latex="e^{#}",
        kernel="exp({0})",
    ),
    Function(
        "expm1",
        evaluate=np.expm1,
        derivative=lambda f, dx: (f + ONE) * dx,
        latex=Expr("-", (call("exp", ARGUMENT), ONE)),
        kernel="expm1({0})",
        is_internal=True,
    ),
    Function(
        "log",
        evaluate=np.log,
        derivative=chain_rule(lambda x: ONE / x),
        latex=r"\ln",
        kernel="log({0})",
        aliases=("ln",),
    ),
    Function(
        "log1p",
        evaluate=np.log1p,
        derivative=chain_rule(lambda x: ONE / (ONE + x)),
        latex=Expr("log", (ONE + ARGUMENT,)),
        kernel="log1p({0})",
        is_internal=True,
    ),
    Function(
        "sqrt",
        evaluate=np.sqrt,
        derivative=lambda f, dx: dx / (TWO * f),  # Divides last, so that 0/0 = 0 holds where dx vanishes too.
        latex=r"\sqrt{#}",
        kernel="math.sqrt({0})",
    ),
    Function(
        "sin",
        evaluate=np.sin,
        derivative=chain_rule(lambda x: call("cos", x)),
        latex=r"\sin",
        kernel="math.sin({0})",
        is_periodic=True,
    ),
    Function(
        "cos",
        evaluate=np.cos,
        derivative=chain_rule(lambda x: -call("sin", x)),
        latex=r"\cos",
        kernel="math.cos({0})",
        is_periodic=True,
    ),
    Function(
        "tanh",
        evaluate=np.tanh,
        derivative=lambda f, dx: (ONE - f * f) * dx,
        latex=r"\tanh",
        kernel="tanh({0})",
    ),
    Function(
        "atan",
        evaluate=np.arctan,
        derivative=chain_rule(lambda x: ONE / (ONE + x * x)),
        latex=r"\arctan",
        kernel="math.atan({0})",
    ),
    Function(
        "floor",
        evaluate=np.floor,
        derivative=lambda f, dx: ZERO,
        latex=r"\left\lfloor #\right\rfloor",
        kernel="(({0}) // 1.0)",
        has_corner=True,
    ),
    Function(
        "abs",
        evaluate=np.abs,
        derivative=chain_rule(lambda x: TWO * call("step", x) - ONE),
        latex=r"\left|#\right|",
        kernel="abs({0})",
        has_corner=True,
    ),
    Function(
        "step",
        evaluate=lambda x: np.heaviside(x, 1.0),
        derivative=lambda f, dx: ZERO,
        latex=r"\operatorname{step}",
        kernel="step({0})",
        has_corner=True,
    ),
    Function(
        "min",
        evaluate=np.minimum,
        derivative=lambda f, da, db: _either(f.args[1] - f.args[0], da, db),
        latex=r"\min",
        kernel="smaller({0}, {1})",
        arity=2,
        has_corner=True,
    ),
    Function(
        "max",
        evaluate=np.maximum,
        derivative=lambda f, da, db: _either(f.args[0] - f.args[1], da, db),
        latex=r"\max",
        kernel="larger({0}, {1})",
        arity=2,
        has_corner=True,
    ),
)
