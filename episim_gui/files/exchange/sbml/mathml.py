"""Reads libsbml's trees of MathML into formulas."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping

import libsbml

from episim_gui.files.exchange.drafts import operations
from episim_gui.files.exchange.drafts.draft import check_size
from episim_gui.files.exchange.drafts.operations import COMPARISONS, FUNCTIONS, negation, truth_of
from episim_gui.files.exchange.sbml.document import CORRECT_IT
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.derivatives import directional
from episim_gui.model.formulas.expr import ONE, TIME, TWO, ZERO, Expr, call, name, number, product, total, walk

RATE_MARK = "'"  # Put before a name, it stands for that name's rate of change.
_DEEPEST_CALL = 30
_MOST_NODES = 1_000_000  # Read in all, with a function's counted again at each call.
_LARGEST_FACTORIAL = 170

Operation = Callable[..., Expr]


def rate_of(formula: Expr) -> Expr:
    if any(node.op == "lag" for node in walk([formula])):
        raise InputError("It takes the rateOf a delay.", "Write it without.")
    return directional(formula, {key: ONE if key == "t" else name(RATE_MARK + key) for key in formula.names})


def _piecewise(*parts: Expr) -> Expr:
    """With no `otherwise`, the result is undefined where no condition holds. Simulators take 0 then, or stop."""
    result = parts[-1] if len(parts) % 2 else ZERO
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        result = operations.choice(condition, value, result)
    return result


def _factorial(x: Expr) -> Expr:
    if x.op != "number" or x.value not in range(_LARGEST_FACTORIAL + 1):
        raise InputError("It uses factorial, which model files do not have.", "Write it without.")
    return number(math.factorial(int(x.value)))


def _chained(sign: str) -> Operation:
    return lambda *parts: product(itertools.starmap(COMPARISONS[sign], itertools.pairwise(parts)))


def _of_reciprocal(function: str) -> Operation:
    return lambda x: FUNCTIONS[function](ONE / x)


def _reciprocal_of(function: str) -> Operation:
    return lambda x: ONE / FUNCTIONS[function](x)


def _extreme(function: str) -> Operation:
    return lambda first, *rest: functools.reduce(lambda a, b: call(function, a, b), rest, first)


_SAME = ("abs", "cos", "cosh", "exp", "floor", "ln", "sin", "sinh", "tan", "tanh")
_TRIGONOMETRIC = {"csc": "sin", "sec": "cos", "cot": "tan", "csch": "sinh", "sech": "cosh", "coth": "tanh"}
_BY_NAME: dict[str, Operation] = {
    "PLUS": lambda *parts: total(parts),
    "MINUS": lambda first, second=None: -first if second is None else first - second,
    "TIMES": lambda *parts: product(parts),
    "DIVIDE": Expr.__truediv__,
    "POWER": Expr.__pow__,
    "FUNCTION_POWER": Expr.__pow__,
    "FUNCTION_ROOT": lambda degree, x: call("sqrt", x) if degree is TWO else x ** (ONE / degree),
    "FUNCTION_LOG": lambda base, x: call("log", x) / call("log", base),
    "FUNCTION_CEILING": FUNCTIONS["ceil"],
    "FUNCTION_FACTORIAL": _factorial,
    "FUNCTION_QUOTIENT": operations.quotient,
    "FUNCTION_REM": lambda a, b: a - b * operations.quotient(a, b),
    "FUNCTION_MAX": _extreme("max"),
    "FUNCTION_MIN": _extreme("min"),
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_DELAY": lambda x, delay: Expr("lag", (x, delay)),
    "FUNCTION_RATE_OF": rate_of,
    **{f"FUNCTION_{function.upper()}": FUNCTIONS[function] for function in _SAME},
    **{f"FUNCTION_{key.upper()}": _reciprocal_of(function) for key, function in _TRIGONOMETRIC.items()},
    **{f"FUNCTION_ARC{key.upper()}": _of_reciprocal(f"a{function}") for key, function in _TRIGONOMETRIC.items()},
    **{f"FUNCTION_ARC{function.upper()}": FUNCTIONS[f"a{function}"] for function in _TRIGONOMETRIC.values()},
    "RELATIONAL_EQ": _chained("=="),
    "RELATIONAL_NEQ": COMPARISONS["!="],
    "RELATIONAL_GEQ": _chained(">="),
    "RELATIONAL_GT": _chained(">"),
    "RELATIONAL_LEQ": _chained("<="),
    "RELATIONAL_LT": _chained("<"),
    "LOGICAL_AND": lambda *parts: operations.all_of(parts),
    "LOGICAL_OR": lambda *parts: operations.any_of(parts),
    "LOGICAL_XOR": lambda *parts: functools.reduce(COMPARISONS["!="], map(truth_of, parts), ZERO),
    "LOGICAL_NOT": lambda x: negation(truth_of(x)),
    "LOGICAL_IMPLIES": lambda a, b: operations.any_of([negation(truth_of(a)), b]),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "CONSTANT_E": lambda: number(math.e),
    "CONSTANT_PI": lambda: operations.PI,
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: number(6.02214179e23),  # The value that SBML fixes.
}
_OPERATIONS = {getattr(libsbml, f"AST_{key}"): operation for key, operation in _BY_NAME.items()}
# Where libsbml is content with fewer.
_FEWEST_ARGUMENTS = {libsbml.AST_FUNCTION_LOG: 2, libsbml.AST_FUNCTION_MAX: 1, libsbml.AST_FUNCTION_MIN: 1}
# COPASI writes what a level lacks as a function without a true body, and names the real one in an annotation.
_DERIVATIVE, _DISTRIBUTION = "en.wikipedia.org/wiki/Derivative", "sbml.org/annotations/distribution"


class MathReader:
    def __init__(self, model: libsbml.Model) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._nodes_left = _MOST_NODES

    def read(self, tree: libsbml.ASTNode | None, symbols: Mapping[str, Expr], depth: int = 0) -> Expr:
        """`symbols` gives each id its meaning. The tree can be deep, so it is walked with a stack."""
        if tree is None:
            raise InputError("It has no formula.", CORRECT_IT)
        stack: list[tuple[libsbml.ASTNode, list[Expr]]] = [(tree, [])]
        while True:
            node, parts = stack[-1]
            if len(parts) < node.getNumChildren():
                stack.append((node.getChild(len(parts)), []))
                continue
            stack.pop()
            result = check_size(self._node(node, parts, symbols, depth))
            if not stack:
                return result
            stack[-1][1].append(result)

    def _node(self, node: libsbml.ASTNode, parts: list[Expr], symbols: Mapping[str, Expr], depth: int) -> Expr:
        self._nodes_left -= 1
        kind, word = node.getType(), node.getName() or node.getOperatorName() or ""
        if self._nodes_left < 0 or depth > _DEEPEST_CALL:
            raise InputError("Its functions call one another too often, or in a circle.", "Simplify them.")
        if node.isNumber():
            return finite(_value(node))
        if kind == libsbml.AST_NAME:
            if word not in symbols:
                raise InputError(f"It uses {quoted(word)}, which the file does not define.", CORRECT_IT)
            return symbols[word]
        if kind == libsbml.AST_FUNCTION:
            return self._call(word, parts, depth)
        if kind not in _OPERATIONS:
            raise InputError(f"It uses {quoted(word)}, which model files do not have.", "Write it without.")
        if not node.hasCorrectNumberArguments() or len(parts) < _FEWEST_ARGUMENTS.get(kind, 0):
            raise InputError(f"It gives {quoted(word)} the wrong number of arguments.", CORRECT_IT)
        return _OPERATIONS[kind](*parts)

    def _call(self, word: str, parts: list[Expr], depth: int) -> Expr:
        function = self._functions.get(word)
        if function is None or function.getNumArguments() != len(parts):
            cause = f"It calls {quoted(word)}, which the file does not define with {len(parts)} arguments."
            raise InputError(cause, CORRECT_IT)
        annotation = function.getAnnotationString()
        if _DISTRIBUTION in annotation:
            raise InputError(f"It draws random numbers with {quoted(word)}.", "Use a number, and add noise afterwards.")
        if _DERIVATIVE in annotation and len(parts) == 1:
            return rate_of(parts[0])
        arguments = {function.getArgument(index).getName(): part for index, part in enumerate(parts)}
        return self.read(function.getBody(), arguments, depth + 1)


def _value(node: libsbml.ASTNode) -> float:
    """libsbml multiplies by the power of ten, which would make 0.3 into 0.30000000000000004."""
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getValue()):
        digits, _, power = repr(node.getMantissa()).partition("e")
        return float(f"{digits}e{int(power or 0) + node.getExponent()}")
    return node.getValue()


def finite(value: float) -> Expr:
    if not math.isfinite(value):
        raise InputError(f"It uses the value {value}.", "Use a finite number.")
    return number(value)
