"""Cuts a right side into tokens: numbers, signs, single names, and the differentials dt, dB and dN."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, RANGE, ROW, TILDE, WORD
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.files.exchange.equations.statements import Kind
from episim_gui.files.exchange.equations.words import Vocabulary, key, keyboard_name
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.numbers import parse_number

MAX_TOKENS = 3000  # In one right side.
DT = "d:t"  # A differential's name begins like this, which no other name can.
_WHITE = "⌁"  # Before a Brownian motion whose derivative was written.
_BROWNIAN, _POISSON = "BWZwξω", "NPJ"

_SIGNS = {"+": "SIGN", "-": "SIGN", "*": "TIMES", "×": "TIMES", "/": "OVER", "^": "POWER", ",": "COMMA", "|": "BAR"}
_SIGNS |= dict.fromkeys("([⦃", "OPEN") | dict.fromkeys(")]⦄", "CLOSE") | {"{": "BEGIN", "}": "END", "∘": "CIRCLE"}
_SPACED_THOUSANDS = r"[1-9]\d{0,2}(?: \d{3})+(?![\d.])"
_TOKEN = re.compile(rf"(?P<gap>\s*)(?:(?P<number>{_SPACED_THOUSANDS}|{NUMBER})|(?P<word>{WORD})|(?P<sign>\\\w+|\S))")
_SCRIPT = r"\^(?:\{[^{}]*\}|\w)(?:_\{[^{}]*\}|_\w)?"
_ARGUMENT = re.compile(rf" ?\( ?({WORD}) ?(?:\(t\))? ?[,)]")
_ENDS_IN_DIFFERENTIAL = re.compile(rf"d(t|[{_BROWNIAN}{_POISSON}]{TILDE}?(?:_\{{[^{{}}]*\}}|_?\w{{1,3}})?)$")
_ONE_SIZE_EACH = (
    "For jumps of one size h, write h S dÑ in place of ∫h(u) S(t−) Ñ(dt, du), and add rate(N) = ν, their total rate. "
    "For several sizes, write a term for each: h1 S dÑ1 + h2 S dÑ2."
)
_CANNOT = {
    "∫": ("an integral", "For a distributed delay, give a flow a `delay` in the editor. For jumps, write h I dN."),
    "∑": ("a sum over an index", "Write out each group's equation, and each term of the sum."),
    "∏": ("a product over an index", "Write out its factors."),
    "∂": ("a partial derivative", "EpiSim runs ordinary, delay and stochastic differential equations."),
    "∇": ("a derivative in space", "EpiSim runs ordinary, delay and stochastic differential equations."),
    "⟂": ("a condition", "Write a switch with step(x), which is 1 where x ≥ 0: a + (b - a) step(t - 30)."),
    **dict.fromkeys((RANGE, "±"), ("a range of values", "Give one value. A sweep can then cover the range.")),
    "%": ("a percentage", "Write it as a fraction, such as 0.05."),
}


@dataclass(frozen=True)
class Token:
    kind: str  # A terminal of the grammar, or one that `repairs` replaces.
    text: str
    gap: str = ""  # Before it: "", " " or "\n".

    @property
    def ends_operand(self) -> bool:
        return self.kind in ("NUMBER", "NAME", "CLOSE", "END")

    @property
    def begins_operand(self) -> bool:
        return self.kind in ("NUMBER", "NAME", "OPEN", "BEGIN", "FUNCTION", "PREFIX")


def text_of(tokens: list[Token]) -> str:
    """As it was written, for a question."""
    return shown("".join(token.gap + token.text.replace("d:", "d") for token in tokens))


def words_in(text: str) -> list[str]:
    return [re.sub(r"dt$", "", match["word"]) or "t" for match in _TOKEN.finditer(text) if match["word"]]


def is_code(texts: list[str]) -> bool:
    """Whether products are written with `*` throughout."""
    side_by_side = r"[\w)] +(?!d[tBW])[A-Za-z(]|\)\w|\b\d+[A-Za-df-z(]|[^\0-\x7f]{2}|[Α-ω][A-Z]"
    return any("*" in text for text in texts) and not any(re.search(side_by_side, text) for text in texts)


def tokens_of(text: str, kind: Kind, vocabulary: Vocabulary, line: int) -> list[Token]:
    if "∫" in text and re.search(r"\(\s*d\s*[tsuyz]\s*,\s*d", text):
        raise InputError("It has an integral over the sizes of jumps, which cannot be read.", _ONE_SIZE_EACH)
    for sign in sorted(_CANNOT.keys() & set(text)):
        raise InputError(f"It has {_CANNOT[sign][0]}, which cannot be read.", _CANNOT[sign][1])
    if re.fullmatch(r"-?\d+(,\d+)+(\.\d+)?", text):
        is_thousands = re.fullmatch(r"\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d+)", text)
        text = repr(parse_number(text.replace(",", "") if is_thousands else text))
    text = _with_noise_as_differentials(text, kind, vocabulary) if kind is not Kind.VALUE else text
    tokens = list(_Cutter(text, kind, vocabulary, line).tokens())
    if len(tokens) > MAX_TOKENS:
        raise InputError(f"It has over {MAX_TOKENS:,} symbols.", "Give parts of it names of their own.")
    return tokens


def _with_noise_as_differentials(text: str, kind: Kind, vocabulary: Vocabulary) -> str:
    """dB/dt and Ḃ are both white noise."""

    def white(match: re.Match[str]) -> str:
        name = re.sub(f"[{DOT}{PRIME}]", "", match["name"])
        if name[0] in _BROWNIAN and not vocabulary.is_state(name):
            return f" {_WHITE}{name}"
        if vocabulary.is_state(name):
            raise InputError(f"Its right side has the derivative of {shown(name)}.", "Write out what that equals.")
        return match[0]

    bar = r"\s*/\s*|\s+" if kind is Kind.RATE else r"\s*/\s*"  # A PDF loses it.
    text = re.sub(rf"d ?(?P<name>[A-Zwξω](?:_\{{\w*\}}|_?\w)?)(?: ?\(t\))?(?:{bar})d ?t\b", white, text)
    text = re.sub(rf"(?P<name>[A-Z](?:{DOT}(?:_\{{\w*\}}|_?\d|_\w)?|(?:_\{{\w*\}}|_?\d)?{PRIME}))", white, text)
    return text


class _Cutter:
    def __init__(self, text: str, kind: Kind, vocabulary: Vocabulary, line: int) -> None:
        self.text, self.kind, self.vocabulary, self.line = text, kind, vocabulary, line
        if kind is Kind.DIFFERENTIAL:
            self.text = re.sub(rf"d[ {ROW}]+(?=t(?![a-z])|[{_BROWNIAN}{_POISSON}])", "d", text)
        self.at = self.depth = 0

    def tokens(self) -> Iterator[Token]:
        is_white = False
        while match := _TOKEN.match(self.text, self.at):
            self.at = match.end()
            gap = "\n" if "\n" in match["gap"] and not self.vocabulary.is_latex else " " * bool(match["gap"])
            if match["sign"] == _WHITE:
                is_white = True
            elif is_white:
                is_white = False
                yield Token("NAME", self._differential(match["word"]), " ")
            else:
                first, *rest = self._of(match)
                yield from (replace(first, gap=gap), *rest)

    def _of(self, match: re.Match[str]) -> list[Token]:
        if match["word"]:
            return self._names(match["word"])
        if match["number"]:
            return [self._number(match)]
        sign = match["sign"]
        if sign == "√":
            return [Token("NAME", "sqrt")]
        if sign not in _SIGNS:
            what = "command" if sign.startswith("\\") else "sign"
            raise InputError(f"The {what} {quoted(sign)} is not known.", "Remove it, or write out what it stands for.")
        self.depth += (_SIGNS[sign] == "OPEN") - (_SIGNS[sign] == "CLOSE")
        return [Token(_SIGNS[sign], sign)]

    def _number(self, match: re.Match[str]) -> Token:
        """In 2E-3I, E may be a compartment."""
        text = match["number"].replace(" ", "")
        if re.match(r"\.\d", self.text[self.at : self.at + 2]):
            raise InputError(f"The number that begins {quoted(text)} has two points.", "Write thousands without any.")
        parts = re.fullmatch(r"(.*)([eE])([-+])(\d+)", text)
        if parts and self.kind is not Kind.VALUE and self.vocabulary.is_state(parts[2]):
            readings = [f"{parts[1]} * {parts[2]} {parts[3]} {parts[4]}", f"{parts[1]} * 10^({parts[3]}{parts[4]})"]
            if self.text[self.at : self.at + 1] == "." or not self.vocabulary.doubts.choose(text, readings, self.line):
                text, self.at = parts[1], match.start("number") + len(parts[1])
        return Token("NUMBER", text)

    def _names(self, word: str) -> list[Token]:
        ending = _ENDS_IN_DIFFERENTIAL.search(word)
        if ending and self._is_differential(word, ending[1]):
            before = self._factors(word[: ending.start()])
            return [*before, Token("NAME", DT if ending[1] == "t" else self._differential(ending[1]))]
        if script := re.compile(_SCRIPT).match(self.text, self.at):
            if self._is_label(script[0]):
                *before, last = self._factors(word)
                self.at = script.end()
                return [*before, Token("NAME", last.text + script[0])]
            for start in range(len(word) if re.match(r"\^\{?[^\W\d]", script[0]) else 0):
                if key(word[start:] + script[0]) in self.vocabulary.declared:
                    self.at = script.end()
                    return [*self._factors(word[:start]), Token("NAME", word[start:] + script[0])]
        argument = _ARGUMENT.match(self.text, self.at)
        is_call = word[-1] in "fgh" and argument and self.vocabulary.is_state(argument[1])
        if is_call and not word[-2:].isascii() and not self.vocabulary.is_known(word):  # As in βh(I).
            return [*self._factors(word[:-1]), Token("NAME", word[-1])]
        is_euler = word[-1] == "e" and re.match(r"\^|-[^\s\d]", self.text[self.at : self.at + 2])
        if is_euler and not word[:-1].isascii() and not self.vocabulary.is_known(word):
            return [*self._factors(word[:-1]), Token("NAME", "e")]
        return self._factors(word)

    def _is_label(self, script: str) -> bool:
        """A superscript that is no power: one such as (1), or one that a state's own name has."""
        own = (state[state.index("^") :] for state in self.vocabulary.states.values() if "^" in state)
        return bool(re.match(r"\^\{\(\d\)\}", script)) or (key(script) in map(key, own) and not key(script).isdigit())

    def _factors(self, word: str) -> list[Token]:
        tokens = []
        for name in self.vocabulary.split(word, self.line) if word else ():
            tokens += [Token("POWER", "^"), Token("NUMBER", name[1:])] if name[0] == "^" else [Token("NAME", name)]
        return tokens

    def _is_differential(self, word: str, of: str) -> bool:
        """d may be a death rate, B bacteria and W water: dB is noise only where it cannot be their product."""
        known, rest = self.vocabulary.is_known, self.text[self.at :]
        if self.kind is Kind.VALUE or (known(word) and word != "dt") or (of != "t" and known(f"d{of}")):
            return False
        if of == "t":
            return self.kind is Kind.DIFFERENTIAL or word == "dt"
        if self.kind is Kind.RATE:
            return of[0] in "BW" and not known(of) and not known("d") and not known(of[0])
        is_last = not self.depth and not re.match(r"(?: ?\(t\))?\s*dt", rest)
        return is_last or (of[0] in "BW" and not known(of) and not known(of[0]))

    def _differential(self, of: str) -> str:
        """Takes its superscript and its (t) too."""
        after = re.compile(rf"({_SCRIPT})?(?:\s*\(\s*t\s*\)|\nt\b)?").match(self.text, self.at)
        script = after[1] or "" if after else ""
        if re.fullmatch(r"\^\{?H\}?", script) and not self.vocabulary.is_state("H"):
            raise InputError("It has a fractional Brownian motion.", "EpiSim runs standard Brownian motions only.")
        self.at = after.end() if after else self.at
        return "d:" + re.sub(r"_(?=\d)", "", keyboard_name(of + script))


def is_differential(name: str) -> bool:
    return name.startswith("d:")


def is_jump(name: str) -> bool:
    return is_differential(name) and name[2] in _POISSON
