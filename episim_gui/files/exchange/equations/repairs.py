"""Puts back what a line of text has lost: fraction bars, raised exponents, and the reach of `/` and of a function.

Each pass adds unseen brackets to the tokens, and asks wherever there is more than one way.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from episim_gui.files.exchange.equations.tokens import Token, is_differential, text_of
from episim_gui.files.exchange.equations.words import FUNCTIONS, Vocabulary
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.parser import MAX_NESTING

_BEGIN, _END, _OVER = Token("BEGIN", "{"), Token("END", "}"), Token("OVER", "/")
_OPENERS, _CLOSERS = ("OPEN", "BEGIN"), ("CLOSE", "END")
_MOST_DENOMINATORS = 4
_EXPONENTS = ("p", "q", "h", "m", "n")  # The letters that papers raise a compartment to.


def with_matched_brackets(tokens: list[Token]) -> list[Token]:
    """|x| becomes abs(x), and x⁺ max(x, 0)."""
    matched, opened = list[Token](), list[str]()
    for token in tokens:
        if token.kind == "BAR":
            closes = opened[-1:] == ["|"] and matched[-1].ends_operand
            matched += [Token("CLOSE", ")")] if closes else [Token("NAME", "abs", token.gap), Token("OPEN", "(")]
            opened = opened[:-1] if closes else [*opened, "|"]
            continue
        if token.kind in _CLOSERS and (not opened or opened.pop() + token.text not in ("()", "[]", "{}", "⦃⦄")):
            raise InputError("The brackets do not match.", "Give each opening bracket its own closing one.")
        opened += [token.text] * (token.kind in _OPENERS)
        if token.kind == "BEGIN" and matched and matched[-1].text in ("min", "max", "exp"):
            token = replace(token, kind="OPEN")
        if len(opened) > MAX_NESTING:
            raise InputError(f"Brackets nest more than {MAX_NESTING} deep.", "Give parts of it names of their own.")
        matched.append(token)
    if opened:
        raise InputError("A bracket is not closed.", "Give each opening bracket its own closing one.")
    return matched


def after_group(tokens: list[Token], start: int) -> int:
    """The index after the token at `start`, or after its partner if it opens a bracket."""
    depths = itertools.accumulate(
        (t.kind in _OPENERS) - (t.kind in _CLOSERS) for t in itertools.islice(tokens, start, None)
    )
    return next((start + count for count, depth in enumerate(depths, 1) if depth <= 0), len(tokens))


class Repairs:
    """`has_lost_bars` says that the text wrote dS/dt without its bar, so any other fraction has lost one too."""

    def __init__(
        self, vocabulary: Vocabulary, line: int, is_function: Callable[[str], bool], *, has_lost_bars: bool
    ) -> None:
        self.is_function = is_function
        self.vocabulary, self.line, self.has_lost_bars = vocabulary, line, has_lost_bars

    def before_calls(self, tokens: list[Token]) -> list[Token]:
        powers = self._power_of_ten, self._exponent, self._lowered_power, self._raised_call
        for repair in (*powers, self._bracket_at_a_time, self._fraction):
            at = 1
            while at < len(tokens):
                tokens = repair(tokens, at) or tokens
                at += 1
        return tokens

    def after_calls(self, tokens: list[Token]) -> list[Token]:
        for at in reversed(range(len(tokens) - 1)):
            if tokens[at].kind in ("OVER", "PREFIX"):
                tokens = self._reach(tokens, at)
        return tokens

    def _pick(self, piece: str, ways: list[tuple[str, list[Token]]], *, is_slight: bool = False) -> list[Token]:
        readings = dict(ways)
        chosen = self.vocabulary.doubts.choose(piece, list(readings), self.line, is_slight=is_slight)
        return list(readings.values())[chosen]

    def _lowered_power(self, tokens: list[Token], at: int) -> list[Token] | None:
        """βSI p. A coefficient is written before its compartment, so a letter after one may have been raised."""
        state, letter = tokens[at - 1 : at + 1]
        is_state = self.vocabulary.is_state
        is_letter = re.fullmatch(r"[a-cf-su-zα-ω]", letter.text)
        if self.vocabulary.is_latex or not is_letter or is_state(letter.text):
            return None
        is_call = [t.text for t in tokens[at + 1 : at + 2]] == ["("] and not _is_of_time(tokens, at + 1)
        if state.kind != "NAME" or not is_state(state.text) or is_call:
            return None
        raised = [*tokens[:at], Token("POWER", "^"), replace(letter, gap=""), *tokens[at + 1 :]]
        ways = [(f"{state.text}^{letter.text}", raised), (f"{state.text} * {letter.text}", tokens)]
        if letter.text in _EXPONENTS:
            return self._pick(f"{state.text} {letter.text}", ways)
        factors = itertools.takewhile(lambda token: token.kind == "NAME", reversed(tokens[:at]))
        if letter.gap == "\n" or all(is_state(token.text) for token in factors):  # A denominator, or the coefficient.
            return None
        return self._pick(f"{state.text} {letter.text}", ways[::-1], is_slight=True)

    def _raised_call(self, tokens: list[Token], at: int) -> list[Token] | None:
        """I²(t) is I(t)², and sin²(x) is sin(x)²."""
        if tokens[at].kind != "POWER" or tokens[at - 1].kind != "NAME" or tokens[at - 1].text == "e":
            return None
        base, bracket = tokens[at - 1].text, after_group(tokens, at + 1)
        if base in FUNCTIONS and (end := self._end_of_angle(tokens, bracket)):
            tokens = [*tokens[:bracket], Token("OPEN", "("), *tokens[bracket:end], Token("CLOSE", ")"), *tokens[end:]]
        if bracket >= len(tokens) or tokens[bracket].kind != "OPEN":
            return None
        end, power = after_group(tokens, bracket), tokens[at:bracket]
        is_now = _is_of_time(tokens, bracket) and (self.vocabulary.is_state(base) or tokens[bracket + 2].text == ")")
        is_function = base in FUNCTIONS or self.is_function(base)
        if is_function and any(token.text == "-" for token in power):
            raise InputError(f"{text_of(tokens[at - 1 : end])} may be an inverse function.", "Write it out.")
        return [*tokens[:at], *tokens[bracket:end], *power, *tokens[end:]] if is_now or is_function else None

    def _end_of_angle(self, tokens: list[Token], start: int) -> int | None:
        """Of what sin² takes without brackets: one fraction, or constants and then t."""
        if start < len(tokens) and tokens[start].kind == "BEGIN":
            inside = tokens[start : after_group(tokens, start)]
            if any(token.text == "t" for token in inside):
                return start + len(inside)
        for end, token in enumerate(tokens[start:], start + 1):
            if token.kind not in ("NAME", "NUMBER") or self.vocabulary.is_state(token.text):
                break
            if token.text == "t" and [t.kind for t in tokens[end : end + 1]] not in (["OVER"], ["POWER"]):
                return end
        return None

    def _bracket_at_a_time(self, tokens: list[Token], at: int) -> list[Token] | None:
        """(SI)(t) is S(t)I(t), and (SI)(t − τ) may be S(t − τ)I(t − τ)."""
        if tokens[at - 1].kind not in _CLOSERS or not _is_of_time(tokens, at):
            return None
        end = after_group(tokens, at)
        if tokens[at + 2].text == ")":
            return [*tokens[:at], *tokens[end:]]
        start = next(index for index in reversed(range(at - 1)) if after_group(tokens, index) == at)
        inside, earlier = tokens[start:at], list[Token]()
        for token in inside:
            earlier += [token, *tokens[at:end]] if self.vocabulary.is_state(token.text) else [token]
        if earlier == inside or any(token.text == "t" for token in inside):
            return None
        ways = [(text_of(earlier), [*tokens[:start], *earlier, *tokens[end:]])]
        return self._pick(
            text_of(tokens[start:end]), [*ways, (f"{text_of(inside)} * {text_of(tokens[at:end])}", tokens)]
        )

    def _power_of_ten(self, tokens: list[Token], at: int) -> list[Token] | None:
        """2 × 10−5, and 2 × 105."""
        ten, sign, power = [*tokens[at - 1 : at + 2], _END][:3]
        if ten.text == "10" and sign.text == "-" and power.kind == "NUMBER" and not (sign.gap or power.gap):
            raised = [*tokens[:at], Token("POWER", "^"), *tokens[at:]]
            ways = [(f"10^(-{power.text})", raised), (f"10 - {power.text}", tokens)]
            return raised if at > 1 and tokens[at - 2].text == "×" else self._pick(f"10-{power.text}", ways)
        if ten.text == "×" and re.fullmatch(r"10[1-9]\d?", sign.text) and not self.vocabulary.is_latex:
            raised = [*tokens[:at], replace(sign, text="1e" + sign.text[2:]), *tokens[at + 1 :]]
            return self._pick(f"× {sign.text}", [(f"* 10^{sign.text[2:]}", raised), (f"* {sign.text}", tokens)])
        return None

    def _exponent(self, tokens: list[Token], at: int) -> list[Token] | None:
        """e−μτ, and e^-μτ."""
        is_raised = tokens[at].kind == "POWER"
        is_lowered = tokens[at].text == "-" and not tokens[at].gap and not self.vocabulary.is_known("e")
        if tokens[at - 1].text != "e" or not (is_raised or (is_lowered and not self.vocabulary.is_latex)):
            return None
        start = at + is_raised
        end = first = start + (start < len(tokens) and tokens[start].kind == "SIGN")
        while end < len(tokens) and tokens[end].kind in ("NAME", "NUMBER", "OPEN") and not tokens[end].gap:
            is_called = tokens[end + 1 : end + 2] and tokens[end + 1].kind == "OPEN"
            if end > first and (is_called or tokens[end].kind == "OPEN" or is_differential(tokens[end].text)):
                break
            end = after_group(tokens, end)
        if end == first or (is_raised and after_group(tokens, first) == end):
            return None
        ways = []
        for stop in (end, *(s for s in range(end - 1, first, -1) if self.vocabulary.is_state(tokens[s].text))):
            after = [replace(token, gap=token.gap and " ") for token in tokens[stop : stop + 1]] + tokens[stop + 1 :]
            raised = [*tokens[:at], Token("POWER", "^"), _BEGIN, *tokens[start:stop], _END, *after]
            ways.append((f"exp({text_of(tokens[start:stop])}) {text_of(tokens[stop:end])}".strip(), raised))
        plain = f"exp({text_of(tokens[start : first + 1])}) {text_of(tokens[first + 1 : end])}"
        ways.append((plain if is_raised else f"e - {text_of(tokens[first:end])}", tokens))
        return self._pick(text_of(tokens[at - 1 : end]), ways)

    def _fraction(self, tokens: list[Token], at: int) -> list[Token] | None:
        """A numerator and its denominator, with nothing but a new line or a space between them."""
        if not (tokens[at - 1].ends_operand and tokens[at].begins_operand and self._may_be_below(tokens, at)):
            return None
        ways = []
        for end, start in itertools.product(self._denominators(tokens, at), _numerators(tokens, at)):
            above, below = tokens[start:at], [replace(tokens[at], gap=""), *tokens[at + 1 : end]]
            rest = [replace(token, gap=" ") for token in tokens[end : end + 1]] + tokens[end + 1 :]
            fraction = [_BEGIN, _BEGIN, *above, _END, _OVER, _BEGIN, *below, _END, _END]
            ways.append((f"({text_of(above)})/({text_of(below)})", [*tokens[:start], *fraction, *rest]))
        piece = ways[0][0][1:-1].replace(")/(", " ")
        if tokens[at].text in ("2", "3") and tokens[at].gap == " " and tokens[at - 1].kind == "NAME":
            piece, power = text_of(tokens[at - 1 : at + 1]), [*tokens[:at], Token("POWER", "^"), *tokens[at:]]
            ways = [(piece.replace(" ", "^"), power), *ways]
        product = ("a product, with no fraction", tokens)
        if _begins_a_fraction(tokens, at):
            return self._pick(piece, [product, *ways])
        is_total = tokens[at].text[0] == "N" and len(ways) == 1 and (tokens[at].gap == "\n" or self.has_lost_bars)
        is_share = is_total and any(self.vocabulary.is_state(t.text) for t in tokens[_numerators(tokens, at)[0] : at])
        return self._pick(piece, [*ways, product], is_slight=is_share)

    def _may_be_below(self, tokens: list[Token], at: int) -> bool:
        token = tokens[at]
        if not token.gap or is_differential(token.text) or self.vocabulary.is_latex or tokens[at - 1].text in FUNCTIONS:
            return False
        if token.gap == "\n" or token.kind == "NUMBER":
            opens_alone = token.kind == "OPEN" and tokens[at + 1].gap == "\n"  # A tall bracket gets a line of its own.
            return not opens_alone and (tokens[at - 1].kind, tokens[at - 1].gap) != ("CLOSE", "\n")
        begins_sum = token.kind == "NAME" and [t.text for t in tokens[at + 1 : at + 2]] == ["+"]
        is_size = token.text[0] in "NK" or (begins_sum and tokens[at - 2].kind == "NAME" and not tokens[at - 1].gap)
        return self.has_lost_bars and is_size

    def _denominators(self, tokens: list[Token], at: int) -> list[int]:
        """Where it may end, the likeliest first. Its sum goes on through bare names, or for one term after a number."""
        ends, likely, is_growing = list[int](), 0, True
        index = term = at
        while len(ends) < _MOST_DENOMINATORS:
            index = after_group(tokens, index)
            following = tokens[index] if index < len(tokens) else _END
            is_last = following.kind in (*_CLOSERS, "COMMA", "CIRCLE") or is_differential(following.text)
            is_last = is_last or following.gap == "\n" or following.text == "-"
            is_factor = following.gap and following.begins_operand and tokens[index - 1].ends_operand
            if is_last or following.kind == "SIGN" or (is_factor and following.text != "("):
                names = sum(token.kind == "NAME" and token.text != "t" for token in tokens[term:index])
                is_growing = is_growing and (term == at or names == 1 or tokens[at].kind == "NUMBER")
                likely = len(ends) if is_growing else likely
                is_growing = is_growing and not is_factor and not (term > at and tokens[at].kind == "NUMBER")
                ends.append(index)
                term = index
            if is_last:
                likely = (
                    len(ends) - 1
                    if following.gap == "\n" and tokens[at].gap == "\n" and following.kind != "NAME"
                    else likely
                )
                break
        is_one = tokens[at].text == "1"  # Nobody divides by 1.
        return [ends[likely], *(end for end in ends if end != ends[likely] and not (is_one and end == at + 1))]

    def _reach(self, tokens: list[Token], at: int) -> list[Token]:
        """How many of the factors side by side a `/` divides by, or a function without brackets takes."""
        ends = list(_ends_of_factors(tokens, at + 1))
        if not ends:
            return tokens
        if [token.text for token in tokens[at : at + 3]] == ["/", "1", "+"]:
            return self._over_a_sum(tokens, at)
        if [token.kind for token in tokens[at + 1 : at + 4]] == ["NUMBER", "TIMES", "NUMBER"]:
            return self._over_a_product(tokens, at)
        is_half = tokens[at].kind == "OVER" and tokens[at + 1].kind == "NUMBER" and tokens[at - 1].kind == "NUMBER"
        joined = next((end for end in ends[:-1] if tokens[end].gap), ends[-1])
        likely = ends[0] if is_half or tokens[at].text == "sqrt" else joined
        ways = []
        for end in dict.fromkeys([likely, ends[0], ends[-1]]):
            taken = [*tokens[: at + 1], _BEGIN, *tokens[at + 1 : end], _END, *tokens[end:]]
            left = f" * {text_of(tokens[end : ends[-1]])}" if end < ends[-1] else ""
            ways.append((f"{tokens[at].text}({text_of(tokens[at + 1 : end])}){left}", taken))
        if not ends[1:]:
            return tokens
        is_share = tokens[at + 1].text[0] == "N" and self.vocabulary.is_state(tokens[ends[0]].text)
        is_slight = bool(tokens[ends[0]].gap) and (is_half or is_share)
        return self._pick(text_of(tokens[at : ends[-1]]), ways, is_slight=is_slight)

    def _over_a_product(self, tokens: list[Token], at: int) -> list[Token]:
        """A table's 1/70×365 is mostly 1/(70×365). With a *, it is code, and means what it says."""
        if tokens[at + 2].text != "×" or tokens[at].kind != "OVER" or tokens[at + 3].text == "10":
            return tokens
        below, whole = tokens[at + 1 : at + 4], text_of(tokens[at : at + 4])
        together = [*tokens[: at + 1], _BEGIN, *below, _END, *tokens[at + 4 :]]
        return self._pick(whole, [(f"/({text_of(below)})", together), (whole.replace("×", " * "), tokens)])

    def _over_a_sum(self, tokens: list[Token], at: int) -> list[Token]:
        """βSI/1 + aI has lost the brackets of its denominator."""
        ends = self._denominators(tokens, at + 1)
        ways = [
            (
                f"/({text_of(tokens[at + 1 : end])})",
                [*tokens[: at + 1], _BEGIN, *tokens[at + 1 : end], _END, *tokens[end:]],
            )
            for end in ends
        ]
        return self._pick(text_of(tokens[at : ends[0]]), [*ways, ("/1, and then a sum", tokens)])


def _is_of_time(tokens: list[Token], at: int) -> bool:
    """Whether (t) or (t − τ) begins here."""
    return [token.text for token in tokens[at : at + 3]] in (["(", "t", ")"], ["(", "t", "-"])


def _begins_a_fraction(tokens: list[Token], at: int) -> bool:
    """In three lines βS, I and N, the second is a numerator, unless the first has a line to itself too."""
    below = next((index for index in range(at + 1, len(tokens)) if tokens[index].gap == "\n"), None)
    if below is None or tokens[at].gap != "\n" or tokens[_numerators(tokens, at)[0]].gap == "\n":
        return False
    is_whole = tokens[below - 1].ends_operand and not any(token.text == "-" for token in tokens[at:below])
    return is_whole and tokens[below].kind in ("NAME", "NUMBER") and not is_differential(tokens[below].text)


def _ends_of_factors(tokens: list[Token], at: int) -> Iterator[int]:
    while at < len(tokens) and tokens[at].begins_operand and not is_differential(tokens[at].text):
        while at < len(tokens) and tokens[at].kind in ("FUNCTION", "PREFIX"):
            at += 1
        at = after_group(tokens, at)
        while at + 1 < len(tokens) and tokens[at].kind == "POWER":
            at = after_group(tokens, at + 1 + (tokens[at + 1].kind == "SIGN"))
        yield at


def _numerators(tokens: list[Token], at: int) -> list[int]:
    """Where it may begin: with its term, or with its line if that is a sum which may stand over the bar whole."""
    depth, term, line = 0, None, 0
    for index in reversed(range(at)):
        token = tokens[index]
        depth += (token.kind in _CLOSERS) - (token.kind in _OPENERS)
        if depth < 0 or (not depth and token.kind == "COMMA"):
            line = index + 1
            break
        if not depth and token.kind == "SIGN" and term is None:
            term = index + 1
        if not depth and token.gap == "\n":
            line = index + (token.kind == "SIGN")
            break
    is_sum = term not in (None, line, 1) and tokens[at].gap == "\n"
    if not is_sum or any(token.kind == "BEGIN" or is_differential(token.text) for token in tokens[line:at]):
        return [line if term is None else term]
    is_own_line = line and tokens[line].gap == "\n" and tokens[line - 1].kind == "SIGN"
    return [line, term or 0] if is_own_line else [term or 0, line]
