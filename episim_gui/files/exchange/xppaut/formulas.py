"""Reads a formula by XPPAUT's rules, which are not the usual ones.

Case and spaces mean nothing. Every operator works from left to right, so 2^3^2 is 64. A comparison binds as tightly as
a power, so t<a+b is (t<a)+b; & binds like a product, and | like a sum.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from episim_gui.files.exchange.drafts import operations
from episim_gui.files.exchange.drafts.draft import check_size
from episim_gui.files.exchange.drafts.operations import COMPARISONS, FUNCTIONS
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, call, number, total

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{NUMBER}|i'|[^\W\d]\w*|\*\*|[<>=!]=|.")
_DEEPEST = 60  # Brackets and calls, one inside another.
_MOST_TOKENS = 500_000  # Read in all, with those of a function or a sum counted each time.
_LARGEST = 1e300

_Binary = Callable[[Expr, Expr], Expr]
_LEVELS: tuple[Mapping[str, _Binary], ...] = (
    {"+": Expr.__add__, "-": Expr.__sub__, "|": lambda a, b: operations.any_of([a, b])},
    {"*": Expr.__mul__, "/": Expr.__truediv__, "&": lambda a, b: operations.all_of([a, b])},
    {"^": Expr.__pow__, "**": Expr.__pow__, **COMPARISONS},
)
_SHARED = "abs acos asin atan ceil cos cosh exp ln log10 sin sinh sqrt tan tanh"
_UNARY = {key: FUNCTIONS[key] for key in _SHARED.split()} | {
    "log": FUNCTIONS["ln"],
    "flr": FUNCTIONS["floor"],
    "heav": lambda x: operations.at_least(x, ZERO),
    "sign": operations.sign,
}
_BINARY: dict[str, _Binary] = {
    "max": lambda a, b: call("max", a, b),
    "min": lambda a, b: call("min", a, b),
    "atan2": operations.angle,
}
_RANDOM = ("ran", "normal", "poisson")
_LACKING = ("besseli", "besselj", "bessely", "del_shft", "erf", "erfc", "hom_bcs", "lgamma")
_KEYWORDS = "t pi if then else not mod delay shift ishift sum of int set start end nxxqq mouse_x mouse_y"
RESERVED = {*_UNARY, *_BINARY, *_RANDOM, *_LACKING, *_KEYWORDS.split(), *(f"arg{index}" for index in range(1, 21))}


@dataclass
class Scope:
    """What a file's formulas may use, by names in lower case."""

    symbols: dict[str, Expr] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)  # The arguments and the body.
    values: dict[str, float] = field(default_factory=dict)  # Of parameters, by the model's names.
    states: list[Expr] = field(default_factory=list)
    rows: list[list[Expr]] = field(default_factory=list)  # Symbols in the order that `shift` steps through.
    surprises: set[str] = field(default_factory=set)  # Where the last formulas were not read as most people would.
    tokens_left: int = _MOST_TOKENS

    def read(self, text: str, local: Mapping[str, Expr] | None = None, depth: int = 0) -> Expr:
        return _Parser(self, text, dict(local or {}), depth).whole()


class _Parser:
    def __init__(self, scope: Scope, text: str, local: dict[str, Expr], depth: int) -> None:
        self._scope, self._local, self._depth = scope, local, depth
        self._tokens = [*_TOKEN.findall("".join(text.partition("#")[0].lower().split())), ""]
        self._at = 0

    def whole(self) -> Expr:
        result = self._level(0)
        self._expect("")
        return result

    def _take(self) -> str:
        self._scope.tokens_left -= 1
        if self._scope.tokens_left < 0 or self._depth > _DEEPEST:
            raise InputError("Its brackets, sums or functions go too deep, or in a circle.", "Simplify them.")
        token, self._at = self._tokens[self._at], min(self._at + 1, len(self._tokens) - 1)
        return token

    def _expect(self, wanted: str) -> None:
        if (token := self._take()) != wanted:
            raise _unexpected(token)

    def _level(self, level: int) -> Expr:
        if level == len(_LEVELS):
            return self._operand()
        result, last = self._level(level + 1), ""
        while (sign := self._tokens[self._at]) in _LEVELS[level]:
            before = self._tokens[self._at - 2] if self._at > 1 else ""
            self._take()
            result = check_size(_LEVELS[level][sign](result, self._level(level + 1)))
            if sign in ("^", "**") and last in ("^", "**"):
                self._scope.surprises.add("a^b^c as (a^b)^c")
            if sign in COMPARISONS and {before, self._tokens[self._at]} & set("+-*/"):
                self._scope.surprises.add("a comparison before the arithmetic beside it, so t<a+b as (t<a)+b")
            last = sign
        return result

    def _operand(self) -> Expr:
        before = self._tokens[self._at - 1] if self._at else ""
        token, self._depth = self._take(), self._depth + 1
        if token == "not" and before in (*_LEVELS[1], *_LEVELS[2]):
            raise InputError(f"XPPAUT miscalculates `not` straight after {before}.", "Put (not(…)) in brackets.")
        if token in ("-", "+", "not"):
            inner = self._level(len(_LEVELS) - 1)
            result = {"-": -inner, "+": inner}.get(token) or operations.negation(operations.truth_of(inner))
        elif token == "(":
            result = self._level(0)
            self._expect(")")
        elif re.fullmatch(NUMBER, token):
            if float(token) > _LARGEST:
                raise InputError(f"{quoted(token)} is too large.", "Keep numbers below 1e300.")
            result = number(float(token))
        elif not re.match(r"\w", token):
            raise _unexpected(token)
        else:
            result = self._call(token) if self._tokens[self._at] == "(" else self._symbol(token)
        self._depth -= 1
        return result

    def _symbol(self, word: str) -> Expr:
        found = self._local.get(word) or self._scope.symbols.get(word) or {"t": TIME, "pi": operations.PI}.get(word)
        if found is None:
            raise InputError(f"{quoted(word)} is not defined.", "Give it a value with par, or a formula.")
        return found

    def _arguments(self, word: str, count: int) -> list[Expr]:
        self._expect("(")
        found = [self._level(0)]
        while (token := self._take()) == ",":
            found.append(self._level(0))
        if token != ")":
            raise _unexpected(token)
        if len(found) != count:
            raise InputError(
                f"{word} takes {count} argument{'s' * (count > 1)}, not {len(found)}.", "Correct the call."
            )
        return found

    def _call(self, word: str) -> Expr:
        if word in self._scope.functions:
            names, body = self._scope.functions[word]
            values = self._arguments(word, len(names))
            numbered = {f"arg{index}": value for index, value in enumerate(values, 1)}
            return self._scope.read(body, numbered | dict(zip(names, values, strict=True)), self._depth)
        if word in _UNARY:
            return _UNARY[word](*self._arguments(word, 1))
        if word in _BINARY:
            return _BINARY[word](*self._arguments(word, 2))
        special = {"if": self._if, "sum": self._sum, "shift": self._shift, "delay": self._delay, "mod": self._mod}
        if word in special:
            return special[word]()
        if word in _RANDOM:
            raise InputError(f"It draws random numbers with {word}.", "Write noise with wiener.")
        if word in _LACKING:
            raise InputError(f"It uses {word}, which model files do not have.", "Write it without.")
        raise InputError(f"There is no function {quoted(word)}.", "Define it, or put * before the bracket.")

    def _if(self) -> Expr:
        parts = self._arguments("if", 1)
        for word in ("then", "else"):
            self._expect(word)
            parts += self._arguments(word, 1)
        return operations.choice(*parts)

    def _sum(self) -> Expr:
        low, high = (_whole(bound, "The ends of a sum") for bound in self._arguments("sum", 2))
        self._expect("of")
        body, terms = self._at, []
        for index in range(low, max(high, low) + 1):
            self._at, self._local["i'"] = body, number(index)
            terms += self._arguments("of", 1)
        return check_size(total(terms)) if low <= high else ZERO

    def _shift(self) -> Expr:
        first, offset = self._arguments("shift", 2)
        for row in (row for row in self._scope.rows if first in row):
            if 0 <= (index := row.index(first) + _whole(offset, "The steps of shift")) < len(row):
                return row[index]
        raise InputError("shift leads to no variable.", "Correct its arguments.")

    def _delay(self) -> Expr:
        state, length = self._arguments("delay", 2)
        if state not in self._scope.states:
            raise InputError("XPPAUT can only delay a variable that has an equation.", "Delay each such variable.")
        return Expr("lag", (state, length))

    def _mod(self) -> Expr:
        value, period = self._arguments("mod", 2)
        if not period.names <= self._scope.values.keys() or not evaluate(period, self._scope.values) > 0:
            raise InputError("mod needs a constant above 0 to divide by.", "Use a number or a parameter.")
        return value - period * call("floor", value / period)


def _whole(value: Expr, subject: str) -> int:
    if value.op != "number":
        raise InputError(f"{subject} must be numbers.", "Write the terms out.")
    return int(value.value)


def _unexpected(token: str) -> InputError:
    cause = f"{quoted(token)} is out of place in the formula." if token else "The formula is not complete."
    return InputError(cause, "Check its brackets, and that each operator has a value on both sides.")
