"""Finds the statements in a text: each `=`, what stands to its left, and how far its right side runs.

Prose, equation numbers and punctuation lie between them. Whatever is passed over and might have been mathematics is
either refused or reported, never dropped in silence.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

from episim_gui.files.exchange.equations import layouts
from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, ROW, STOP, WHOLE_NUMBERS, WORD
from episim_gui.files.exchange.equations.prose import first_prose, shown
from episim_gui.model.errors import InputError

MAX_STATEMENTS = 1500
_LONGEST_LEFT = 200  # Characters.


class Kind(Enum):
    RATE = auto()  # dS/dt = …
    DIFFERENTIAL = auto()  # dS = … dt
    VALUE = auto()  # β = …, S(0) = …, g(I) = …
    TOTAL = auto()  # S + I + R = …


@dataclass(frozen=True)
class Statement:
    kind: Kind
    subject: str
    right: str
    line: int
    arguments: tuple[str, ...] = ()  # What stands in brackets after the subject.
    is_logarithm: bool = False  # d ln β = …
    scale: str = ""  # What the left side does to the right: "*I" for dI/I = …, and "/ε" for ε dI/dt = …

    @property
    def is_equation(self) -> bool:
        return self.kind in (Kind.RATE, Kind.DIFFERENTIAL)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Makes this the place of any InputError inside that has none yet."""
        try:
            yield
        except InputError as error:
            if error.place or not self.line:
                raise
            place = f"line {self.line}, the {'equation' if self.is_equation else 'value'} of {shown(self.subject)}"
            raise InputError(error.cause, error.remedy, place, line=self.line) from None


_NAME = rf"{WORD}(?:\^(?:\{{[^{{}}]*\}}|\w)(?:_\{{[^{{}}]*\}}|_\w)?)?"
_OF_TIME = r"(?:\s*\(\s*t\s*\))?"
_SUBJECT = (
    rf"(?P<open>\(\s*)?(?:(?P<log>ln|log)\s*(?P<inner>\(\s*)?)?(?P<name>{_NAME}){_OF_TIME}(?(inner)\s*\))(?(open)\s*\))"
)
_ARGUMENTS = r"(?:\s*[(\[](?P<arguments>(?:[^()\[\]=]|\([^()=]*\))*)[)\]])?"
_D = r"d(?: +(?!d))?"  # Not a rate d at the end of the equation before.
_ONE_OVER = rf"(?:\{{\{{1\}}/\{{|\(1/)(?P<per>{_NAME}){_OF_TIME}(?:\}}\}}|\))"
_OVER_ITSELF = rf"\}}? */ *\{{?(?P<per>(?P=name)){_OF_TIME}(?:\}}\}})?"
_APART = r"(?<![\w\u0300-\u036f‹›])"
_LEFT_SIDES = [
    (kind, re.compile(rf"{_APART}{pattern}\s*$"))
    for kind, pattern in (
        (Kind.RATE, rf"d\s*/?\s*d\s*t\s*{_SUBJECT}"),
        (Kind.RATE, rf"{_D}{_SUBJECT}\s*[/_]?\s*d\s*t"),
        (Kind.RATE, rf"\({_D}{_SUBJECT}\)\s*/\s*\(?d\s*t\)?"),
        (Kind.RATE, rf"(?:{_ONE_OVER}|(?P<times>[Α-ω](?:_\{{\w+\}}|_?\w)?)) *\*? *{_D}{_SUBJECT}\s*/\s*d\s*t"),
        (Kind.DIFFERENTIAL, rf"(?:\{{\{{ *)?{_D}(?P<name>{_NAME}){_OF_TIME}{_OVER_ITSELF}"),
        (Kind.DIFFERENTIAL, rf"{_D}{_SUBJECT}"),
        (
            Kind.TOTAL,
            rf"(?P<name>{_NAME}{_OF_TIME}(?: *\+ *{_NAME}{_OF_TIME})+|{_NAME} *\(0\)(?: *\+ *{_NAME} *\(0\))+)",
        ),
        (Kind.VALUE, rf"(?P<name>{_NAME}){_ARGUMENTS}"),
    )
]
_ENDS = f",;.:{STOP}⟦⟧"
_BREAKS = f"\n{ROW}"
_NUMBERING = r"\((?:Eqn?\.? ?)?(?:[A-Z]\.?)?[1-9]\d?(?:\.\d\d?|-[1-9]\d?){0,2}[a-z]?\)"
_SET_OFF = r"(?<=  )\((?:[1-9]\d\d|[a-h]|[ivx]{1,4})\)"  # After one space, these may be factors.
_EQUATION_NUMBER = re.compile(
    rf"(?<=[\s{_ENDS}])(?:{_NUMBERING}|{_SET_OFF}|\[[1-9]\d?\])"
    rf"(?=[ ,.;]*(?:[{_BREAKS}{STOP}⟧]|$)| +d ?\w+(?:\(t\))?(?:/dt)? *=)"
)
_ARITHMETIC = re.compile(r"\w\s*[-+*/]\s*\w|^\s*[-+]\s*\w|[^\W\d]\s+[\d.]+\s*$")
_ANY_SYMBOL = re.compile(rf"{_ARITHMETIC.pattern}|^\W*\w{{1,3}} ?(\(t\))?\W*$")
_NO_FORMULA = re.compile(r"[<>≤≥≠∈→…]|\\|^\W*\d+\W*$")  # A condition, or a page number.
# What may follow a formula and change its meaning: more values, as in σ = 1:5, or a condition on a state.
_QUALIFIER = re.compile(
    rf"(?: *(?:[,;:]|,? ?‹?and›?|\.\.) *{NUMBER})+(?= *(?:[,;{_BREAKS}{STOP}]|\.(?!\d)|$))|"
    rf"[ ,&]*(?:‹?(?:if|when|whenever|while|for)›?[ &]+)?(?!t\b){WORD}(?:\(t\))?"
    rf" *[<>≤≥] *(?! |0(?!\.?\d))[^,;{_BREAKS}{STOP}]+"
)
_DIFFERENTIAL = re.compile(r"d\s*(?:t(?![a-z])|[BW])")
_CONDITION = re.compile(
    r"(?<![^\W\d])t\s*[<>≤≥∈]\s*(?!\s|0(?![.\d])|\[0, *\+?∞)|[^0\s]\s*[<≤]\s*t\b|\b(?:otherwise|else)\b"
)


def find_statements(text: str) -> tuple[list[Statement], list[str]]:
    """The statements, and the pieces between them that look like mathematics."""
    pieces = layouts.rearranged(_without_numbers(text)).split("=")
    if len(pieces) > MAX_STATEMENTS:
        raise InputError(f"The text has over {MAX_STATEMENTS:,} equations and values.", "Paste one system alone.")
    finder = _Finder()
    for piece in pieces[:-1]:
        finder.take(piece)
    finder.close(pieces[-1])
    return list(_with_kinds_settled(finder.found)), finder.passed


def _without_numbers(text: str) -> str:
    def dropped(number: re.Match[str]) -> str:
        before = text[max(0, number.start() - _LONGEST_LEFT) : number.start()].rstrip()
        is_operand = before.endswith(tuple("=+-*/^×(")) or re.search(r"(exp|ln|log|sqrt)$", before)
        return number[0] if is_operand or number[0][1:-1] in names else " "

    names = set(re.findall(r"(?<![\w(])d?([A-Za-z]\d*)(?=[/']| *=|\(0\))", text))  # As I1 in γ (I1).
    return _EQUATION_NUMBER.sub(dropped, text)


class _Finder:
    def __init__(self) -> None:
        self.found: list[Statement] = []
        self.passed: list[str] = []
        self._waiting: list[Statement] = []  # Left sides whose right side comes next: several in μ = Λ = 0.1.
        self._line = 1

    def take(self, piece: str) -> None:
        """The text up to the next `=`: the last right side, anything between, and the next left side."""
        line = self._line + piece.count("\n")
        left, start = self._left_side(piece, line)
        before = piece[:start]
        if left and self._waiting and not before.strip(f" &{_BREAKS}"):
            is_alias = left.is_equation and self._waiting[-1].kind is Kind.VALUE  # As in Ṡ = dS/dt = …
            self._waiting = [left] if is_alias else [*self._waiting, left]
            self._line = line
            return
        self.close(before if left else self._without_last_clause(before))
        self._waiting, self._line = [left] if left else [], line

    def close(self, piece: str) -> None:
        end = _end_of_formula(piece, self._waiting[-1]) if self._waiting else 0
        if self._waiting and _gives_a_list(self._waiting[-1], piece):
            end = len(re.split(rf"[{_BREAKS}{STOP}⟧;]", piece[: first_prose(piece)])[0])
        right, rest = re.sub(rf"[,;.]?[ ]*&|[,;.](?=\s*[{_BREAKS}])", " ", piece[:end]), piece[end:]
        if self._waiting and _CONDITION.search(re.split(rf"[{_BREAKS}=]|\.\s", rest)[0]):
            right += " ⟂"  # No formula can hold this, so the statement is refused if it is needed.
        for left in self._waiting:
            self.found.append(replace(left, right=f"{{{right.strip()}}}{left.scale}" if left.scale else right.strip()))
        if self._waiting and (qualifier := _QUALIFIER.match(rest)):
            self.passed.append(shown(qualifier[0]).strip(",;:. "))
        telling = _ARITHMETIC if first_prose(rest) is not None or not self._waiting else _ANY_SYMBOL
        for part in re.split(rf"[{_BREAKS}{STOP};]", rest):
            if telling.search(part) and first_prose(part) is None and not _NO_FORMULA.search(part):
                self.passed.append(shown(part).strip(",. "))

    def _without_last_clause(self, piece: str) -> str:
        """A line that ends in something that is no left side, as in 2β = 1, must not join the formula above it."""
        *before, clause = re.split(rf"(?<=[{_BREAKS}])", piece.rstrip(f" &{_BREAKS}"))
        if not "".join(before).strip() or re.match(r"[\s&]*[-+*/)\]]", clause) or first_prose(clause) is not None:
            return piece
        self.passed.append(f"{shown(clause)} = …")
        return "".join(before)

    def _left_side(self, piece: str, line: int) -> tuple[Statement | None, int]:
        offset = max(0, len(piece) - _LONGEST_LEFT)
        tail = piece[offset:].replace("&", " ").replace(ROW, "\n")
        for kind, pattern in _LEFT_SIDES:
            if (match := pattern.search(tail)) and self._stands_alone(piece[: offset + match.start()], kind):
                parts = match.groupdict()
                arguments = tuple(filter(None, re.sub(r"\s|\(t\)", "", parts.get("arguments") or "").split(",")))
                scale = "".join(sign + parts[part] for sign, part in (("*", "per"), ("/", "times")) if parts.get(part))
                left = Statement(kind, match["name"], "", line, arguments, bool(parts.get("log")), scale)
                return left, offset + match.start()
        last = re.split(rf"[{_BREAKS}{STOP},;]", tail.rstrip())[-1]
        if re.search(rf"d\s*t\b|[{DOT}{PRIME}∂]|D\s*[_^]|^\s*d\S", last) and first_prose(last) is None:
            layouts.refuse_left_side(last, line)
        return None, len(piece)

    def _stands_alone(self, before: str, kind: Kind) -> bool:
        """Whether a left side may begin after this, and is not just the end of a longer one."""
        clause = re.split(rf"[{_BREAKS}{STOP}⟦⟧,;:]|\.\s", before)[-1].strip(" &{⦃")
        clause = "" if clause == "(" and kind is Kind.RATE else clause  # All that a PDF leaves of a tall brace.
        if not clause or first_prose(f"{clause} x") is not None or re.fullmatch(rf"{_NUMBERING}|[*•]", clause):
            return True
        if kind is Kind.TOTAL or clause.endswith(tuple("+-*/^×(")):
            return False
        if kind is Kind.VALUE and re.search(r"[A-Za-z]{3}", clause):  # As in "Recovery γ = 0.1".
            return True
        # With nothing between equations, the clause is the end of the last right side.
        return bool(self._waiting) and (clause == before.strip(" &") or clause[0] in "+-)]")


def _gives_a_list(left: Statement, piece: str) -> bool:
    """The times of a pulse do, and so does the letter that counts them, as in n = 1, 2, …"""
    return left.subject == "t" or bool(re.fullmatch("[i-n]", left.subject) and WHOLE_NUMBERS.match(piece))


def _end_of_formula(piece: str, left: Statement) -> int:
    """At punctuation outside brackets, or at prose. A line that begins with a sign carries on the one before."""
    prose = first_prose(piece)
    limit, depth = len(piece) if prose is None else prose, 0
    for mark in re.finditer(rf"[(\[{{⦃]|[)\]}}⦄]|\d[.,]\d|[{_ENDS}<>≤≥≠∈]|\n", piece[:limit]):
        sign, so_far, rest = mark[0], piece[: mark.start()], piece[mark.end() : limit]
        depth += (sign in "([{⦃") - (sign in ")]}⦄")
        if len(sign) > 1 or sign in "([{⦃)]}⦄" or (depth > 0 and sign != STOP) or not so_far.strip():
            continue
        if re.match(r"[\s&]*[-+*/×]" if sign == "\n" else rf" *[{_BREAKS}][\s&]*[-+]", rest) and sign in ",;.\n":
            continue
        if sign in "<>≤≥≠∈" and (last := re.search(r"\s(t|i|j|n|k)\s*$", so_far)):
            return last.start()
        is_numerator = so_far.strip() == "1" or re.match(rf" *{NUMBER} *(\n|$)", rest)
        is_value = not left.is_equation and re.fullmatch(rf"\s*-?{NUMBER}\s*", so_far) and not is_numerator
        if sign != "\n" or ((is_value or re.match(r" *\n", rest)) and so_far.rstrip()[-1] not in "+-*/×"):
            return mark.start()
    return limit


def _with_kinds_settled(found: list[Statement]) -> Iterator[Statement]:
    """`dI = …` may give a parameter d_I, and `β' = …` one with a prime. Code writes `dS = …` with no dt."""
    found = [_marked_as_rate(statement) for statement in found]
    has_equations = any(s.kind is Kind.RATE or (s.is_equation and _DIFFERENTIAL.search(s.right)) for s in found)
    for statement in found:
        if statement.kind is not Kind.DIFFERENTIAL or _DIFFERENTIAL.search(statement.right):
            yield statement
            continue
        subject, is_number = statement.subject, not re.search(r"[^\W\de]", statement.right)
        if subject == "t" and not is_number:
            layouts.refuse_left_side("dt", statement.line)
        is_state = subject[0].isupper() or (len(subject) == 1 and subject != "t")
        if is_state and not is_number and not has_equations:
            yield replace(statement, kind=Kind.RATE)
        elif is_state and (statement.right == "0" or not is_number) and not _is_used(f"d{subject}", found):
            yield statement
        else:
            yield replace(statement, kind=Kind.VALUE, subject=f"d{subject}")


def _is_used(word: str, found: list[Statement]) -> bool:
    return any(re.search(rf"{_APART}{re.escape(word)}", statement.right) for statement in found)


def _marked_as_rate(statement: Statement) -> Statement:
    subject = statement.subject
    marks = subject.count(DOT) + subject.count(PRIME)
    if not marks or statement.kind is Kind.TOTAL:
        return statement
    if marks > 1 or (statement.is_equation and DOT in subject):
        layouts.refuse_left_side(subject, statement.line)
    is_value = re.fullmatch(rf"-?{NUMBER}", statement.right) and DOT not in subject and not subject[0].isupper()
    if is_value or statement.is_equation or statement.arguments not in ((), ("t",)):
        return statement
    return replace(statement, kind=Kind.RATE, subject=subject.replace(DOT, "").replace(PRIME, ""), arguments=())
