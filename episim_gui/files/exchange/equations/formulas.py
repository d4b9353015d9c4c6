"""Gives a right side its meaning: which brackets are calls, and what S(t − τ), e and π are."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from episim_gui.files.exchange.equations import grammar
from episim_gui.files.exchange.equations.characters import HAT, STAR
from episim_gui.files.exchange.equations.repairs import Repairs, after_group, with_matched_brackets
from episim_gui.files.exchange.equations.statements import Kind
from episim_gui.files.exchange.equations.tokens import Token, is_differential, text_of, tokens_of
from episim_gui.files.exchange.equations.words import FUNCTIONS, Vocabulary, key
from episim_gui.files.exchange.recovery.terms import terms_of
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.expr import TIME, TWO, ZERO, Expr, call, fold, name, number, substitute
from episim_gui.model.formulas.functions import is_periodic, with_lag, without_alias
from episim_gui.model.formulas.writing import formula_text

_FUNCTION_LETTERS = ("f", "g", "h", "F", "G", "phi", "psi", "Phi", "Psi", "varphi")
_WHITE_NOISE_LETTERS = ("xi", "eta", "zeta")
_OF_TIME = (Token("OPEN", "("), Token("NAME", "t"), Token("CLOSE", ")"))
_POSITIVE = (Token("POSITIVE", "⁺"),)
_RAISED_SIGNS = {
    "(t^{-})": _OF_TIME,
    "(t^-)": _OF_TIME,
    "(t-)": _OF_TIME,
    "^{+}": _POSITIVE,
    "^+": _POSITIVE,
    "⁺(t)": _POSITIVE,
}
_PI = name("pi")
_CALL = "call "  # The `op` of a call to one of the text's own functions begins so, until it is written out.


@dataclass(frozen=True)
class Context:
    """What the whole text says, for reading one right side."""

    vocabulary: Vocabulary
    arguments: Callable[[str], tuple[str, ...] | None]  # A declared name's, by its key: () for a number.
    has_lost_bars: bool


class Formulas:
    def __init__(self, context: Context) -> None:
        self.vocabulary, self._context = context.vocabulary, context
        self.bare: set[str] = set()  # Keys of the names that stand somewhere with no bracket after them.
        self.called: set[str] = set()  # And of those that are certainly functions.
        self.circles: set[bool] = set()  # For each dB, whether it has Stratonovich's ∘.
        self.equilibria: dict[str, str] = {}  # For S* and Ŝ, the state.

    def tokens(self, text: str, kind: Kind, line: int) -> list[Token]:
        """The first half of the reading, which every equation goes through before any has the second."""
        tokens = with_matched_brackets(tokens_of(text, kind, self.vocabulary, line))
        tokens = self._repairs(line).before_calls(list(self._without_circles(_with_raised_signs(tokens))))
        tokens = self._with_white_noise(tokens, line) if kind is Kind.RATE else tokens
        for at, token in enumerate(tokens):
            if token.kind == "NAME":
                inside = _bracket_after(tokens, at)
                if inside is None:
                    self.bare.add(key(token.text))
                elif _has_comma(inside) or [t.text for t in inside] == ["t"]:
                    self.called.add(key(token.text))
        return tokens

    def formula(self, tokens: list[Token], line: int) -> Expr:
        tokens = self._repairs(line).after_calls([self._classed(tokens, at, line) for at in range(len(tokens))])
        return self._with_pi(grammar.parse(tokens, self._named, self._applied))

    def _repairs(self, line: int) -> Repairs:
        def is_function(spelling: str) -> bool:
            declared = self._context.arguments(key(spelling))
            return spelling in _FUNCTION_LETTERS if declared is None else declared not in ((), ("t",))

        return Repairs(
            self.vocabulary,
            line,
            lambda n: is_function(n) and not self.vocabulary.is_state(n),
            has_lost_bars=self._context.has_lost_bars,
        )

    def _without_circles(self, tokens: list[Token]) -> Iterator[Token]:
        for before, token in zip([Token("", ""), *tokens], tokens, strict=False):
            if is_differential(token.text) and token.text[2] not in "tNPJ":
                self.circles.add(before.kind == "CIRCLE")
            elif before.kind == "CIRCLE":
                raise InputError("A ∘ stands before something other than dB.", "For a product, write * or nothing.")
            if token.kind != "CIRCLE":
                yield token

    def _with_white_noise(self, tokens: list[Token], line: int) -> list[Token]:
        """Physicists write ξ(t) for dB/dt."""
        for at in reversed(range(len(tokens))):
            spelling, is_of_time = tokens[at].text, [token.text for token in tokens[at + 1 : at + 4]] == list("(t)")
            is_open = is_of_time and tokens[at].kind == "NAME" and not self.vocabulary.is_known(spelling)
            if is_open and key(spelling).startswith(_WHITE_NOISE_LETTERS):
                noise = self.vocabulary.name(spelling)
                if not self.vocabulary.doubts.choose(f"{noise}(t)", ["white noise, dB/dt", "a function of time"], line):
                    tokens = [*tokens[:at], Token("NAME", f"d:{noise}", " "), *tokens[at + 4 :]]
        return tokens

    def _classed(self, tokens: list[Token], at: int, line: int) -> Token:
        token, inside = tokens[at], _bracket_after(tokens, at)
        if token.kind != "NAME" or is_differential(token.text):
            return token
        if token.text in FUNCTIONS and key(token.text) not in self.vocabulary.declared:
            return replace(token, kind="PREFIX" if inside is None else "FUNCTION")
        is_raised = at and tokens[at - 1].kind == "POWER"
        is_call = inside is not None and not is_raised and self._is_call(token.text, inside, line, tokens[at + 1].text)
        return replace(token, kind="FUNCTION") if is_call else token

    def _is_call(self, spelling: str, inside: list[Token], line: int, bracket: str) -> bool:
        own, texts = key(spelling), [token.text for token in inside]
        is_time = texts in (["t"], ["0"]) or (texts[:1] == ["t"] and texts[1] in "+-")
        declared = self._context.arguments(own)
        if _has_comma(inside) or texts == ["t"] or (declared and (declared != ("t",) or is_time)):
            return True
        varies = [text for text in texts if text == "t" or self.vocabulary.is_state(text)]
        is_of_time = texts[1:3] == ["(", "t"] and after_group(inside, 1) == len(inside)
        is_one = bool(varies) and (len(texts) == 1 or is_of_time)
        if (
            self.vocabulary.is_state(spelling)
            or spelling == "t"
            or (declared is not None and not (declared and is_one))
        ):
            return is_time and spelling != "t" and (declared != () or own in self.called)
        if own in self.called and (is_time or own not in self.bare):
            return True
        if not varies or own in self.bare or bracket != "(" or (is_one and not declared):
            return is_one and own not in self.bare
        shown, function = text_of(inside), self.vocabulary.name(spelling)
        readings = [f"{function} * ({shown})", f"a function {function} of {shown}"]
        is_likely = is_one or (function in _FUNCTION_LETTERS and "-" not in texts)
        chosen = self.vocabulary.doubts.choose(f"{function}({shown})", readings[:: -1 if is_likely else 1], line)
        return bool(chosen) != is_likely

    def _named(self, spelling: str) -> Expr:
        if is_differential(spelling) or spelling == "t":
            return name(spelling)
        if spelling == "e" and not self.vocabulary.is_known("e"):
            return grammar.EULER
        state = spelling.replace(HAT, "").replace(STAR, "")
        if state != spelling and self.vocabulary.is_state(state) and not self.vocabulary.is_known(spelling):
            self.equilibria[self.vocabulary.name(spelling)] = self.vocabulary.name(state)
        return name(self.vocabulary.name(spelling))

    def _applied(self, function: str, arguments: list[Expr]) -> Expr:
        if function in FUNCTIONS and key(function) not in self.vocabulary.declared:
            wanted = with_lag().get(function, 1)
            if len(arguments) > wanted and function in ("min", "max"):
                return call(function, arguments[0], self._applied(function, arguments[1:]))
            if len(arguments) != wanted:
                raise InputError(
                    f"{function} takes {wanted} in its brackets, not {len(arguments)}.", "Check its commas."
                )
            return Expr(without_alias(function), tuple(arguments))
        if self.vocabulary.is_state(function) and len(arguments) > 1:
            cause = f"{quoted(self.vocabulary.name(function))} depends on more than time."
            raise InputError(cause, "EpiSim has no age or space: use a compartment for each class or place.")
        return Expr(_CALL + self.vocabulary.name(function), tuple(arguments))

    def _with_pi(self, formula: Expr) -> Expr:
        """π is the number inside a sine and in 2π, and e under a power. Elsewhere both are more often rates."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if (is_periodic(node) or args == [TWO, _PI]) and not self.vocabulary.is_known("pi"):
                args = [substitute(arg, {_PI.name: number(math.pi)}) for arg in args]
            return name("e") if node is grammar.EULER else Expr(node.op, tuple(args), node.name, node.value)

        return fold([formula], visit)[0]


def with_calls_replaced(formula: Expr, meaning: Callable[[str, list[Expr]], Expr]) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op.startswith(_CALL):
            return meaning(node.op.removeprefix(_CALL), args)
        return Expr(node.op, tuple(args), node.name, node.value)

    return fold([formula], visit)[0]


def at_time(quantity: Expr, when: Expr) -> Expr:
    """x(t) is x, and x(t − τ) a lag."""
    terms = terms_of(when)
    delay = ZERO
    for term in terms[1:]:
        delay = delay - term.size if term.sign > 0 else delay + term.size
    is_earlier = terms and terms[0].sign > 0 and terms[0].size is TIME and all(term.sign < 0 for term in terms[1:])
    if not is_earlier or "t" in delay.names:
        cause = f"{formula_text(quantity)}({formula_text(when)}) is neither now nor a fixed time ago."
        raise InputError(cause, "Write it at t, or at t - tau.")
    return quantity if delay is ZERO else Expr("lag", (quantity, delay))


def _bracket_after(tokens: list[Token], at: int) -> list[Token] | None:
    """What is inside it."""
    if at + 1 < len(tokens) and tokens[at + 1].kind == "OPEN":
        return tokens[at + 2 : after_group(tokens, at + 1) - 1]
    return None


def _has_comma(tokens: list[Token]) -> bool:
    at = 0
    while at < len(tokens) and tokens[at].kind != "COMMA":
        at = after_group(tokens, at)
    return at < len(tokens)


def _with_raised_signs(tokens: list[Token]) -> list[Token]:
    """S(t⁻) and S(t−), just before a jump, are S(t). β⁺ is β where that is positive."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        for ending, replacement in _RAISED_SIGNS.items():
            if [each.text for each in result[-len(ending) :]] == list(ending):
                result[-len(ending) :] = replacement
    return result
