"""Sorts a text's statements by what they declare: equations, starting values, values, rates of jumps and pulses."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, TILDE, WORD
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.files.exchange.equations.questions import Doubts
from episim_gui.files.exchange.equations.statements import Kind, Statement
from episim_gui.files.exchange.equations.tokens import words_in
from episim_gui.files.exchange.equations.words import key
from episim_gui.model.errors import InputError, quoted

_JUST_AFTER = re.compile(r"\^?\{?\+\}?$")
_STEP = re.compile(r"[tnk] *\+ *1")
_DERIVATIVE = re.compile(rf"(?<!\w)(?:d ?({WORD})(?:\(t\))? ?/ ?dt\b|({WORD})(?:\(t\))?)")
_MOST_WRITTEN_OUT = 100_000  # Characters that derivatives may add to one right side.
_WAY_TO_WRITE = "Write each as dS/dt = …, as S' = … or as dS = (…) dt + … dB."


@dataclass(frozen=True)
class PulseLine:
    """`right` is the amount that is added, or else the new value."""

    change: Statement
    is_new_value: bool
    times: str


@dataclass
class Declarations:
    """All by the key of the name that they declare."""

    equations: dict[str, Statement]
    starts: dict[str, list[Statement]] = field(default_factory=lambda: defaultdict(list))
    values: dict[str, list[Statement]] = field(default_factory=lambda: defaultdict(list))
    jump_rates: dict[str, Statement] = field(default_factory=dict)
    pulses: list[PulseLine] = field(default_factory=list)
    others: list[Statement] = field(default_factory=list)


def declarations(statements: list[Statement], doubts: Doubts, *, repeats_itself: bool) -> Declarations:
    """`repeats_itself` says that a second system is the first in another form."""
    systems = _systems([s for s in statements if s.is_equation and not re.match(f"[NPJ]{TILDE}", s.subject)])
    if not systems:
        is_discrete = any(_STEP.search(" ".join([s.subject, *s.arguments])) for s in statements)
        cause = "These are difference equations." if is_discrete else "No differential equation was found."
        raise InputError(cause, _WAY_TO_WRITE)
    systems = systems[:1] if repeats_itself else systems[::-1]
    readings = [f"system {len(systems) - n}, from line {next(iter(s.values())).line}" for n, s in enumerate(systems)]
    found = Declarations(systems[doubts.choose("more than one system", readings, statements[0].line)])
    found.equations = {own: _with_derivatives_written_out(e, found.equations) for own, e in found.equations.items()}
    rest = [statement for statement in statements if not statement.is_equation]
    for at, statement in enumerate(rest):
        _sort(statement, rest[at + 1 :], found)
    _numbered_starts(found, doubts)
    _starting_totals(found)
    return found


def _systems(equations: list[Statement]) -> list[dict[str, Statement]]:
    """A new one begins where the first quantity of the last gets another equation."""
    systems: list[dict[str, Statement]] = []
    for equation in equations:
        own = key(equation.subject)
        if not systems or (
            own == next(iter(systems[-1])) and (len(systems[-1]) > 1 or equation.kind is not systems[-1][own].kind)
        ):
            systems.append({})
        if own in systems[-1] or own == "t":
            cause = f"{quoted(shown(equation.subject))} {'is time' if own == 't' else 'has two equations'}."
            raise InputError(
                cause, "Give each quantity one name and one equation.", f"line {equation.line}", line=equation.line
            )
        systems[-1][own] = equation
    return systems


def _with_derivatives_written_out(equation: Statement, system: dict[str, Statement]) -> Statement:
    """As in dI/dt = −dS/dt − γI. One that stands for further derivatives is left to be refused."""
    added = 0

    def written_out(match: re.Match[str]) -> str:
        nonlocal added
        name = match[1] or re.sub(f"[{DOT}{PRIME}]", "", match[2], count=1)
        other = system.get(key(name))
        if name == match[2] or not other or other.kind is not Kind.RATE or other.is_logarithm:
            return match[0]
        added += len(other.right)
        return f"{{{other.right}}}" if added <= _MOST_WRITTEN_OUT else match[0]

    return replace(equation, right=_DERIVATIVE.sub(written_out, equation.right))


def _sort(statement: Statement, later: list[Statement], found: Declarations) -> None:
    own, arguments = key(statement.subject), statement.arguments
    is_state, when = own in found.equations, "".join(arguments)
    if statement.kind is Kind.TOTAL:
        _total(statement, found)
    elif (own, when[:1]) == ("E", "d") or (own == "rate" and when):
        rate = re.sub(r"\s*d\s*t$", "", statement.right) if own == "E" else statement.right
        found.jump_rates[key(when.removeprefix("d"))] = replace(statement, right=rate or "1")
    elif (is_state and _JUST_AFTER.search(when)) or (
        statement.subject[0] == "Δ" and key(statement.subject[1:]) in found.equations
    ):
        found.pulses.append(_pulse(statement, later, is_new_value=is_state))
    elif is_state and arguments in ((), ("0",)):
        found.starts[own].append(replace(statement, arguments=()))
    elif is_state or own == "t" or not all(re.match(r"‹|[^\W\d]", a) for a in arguments) or _uses_itself(statement):
        found.others += [statement] * (own != "t")
    else:
        found.values[own].append(statement)


def _uses_itself(statement: Statement) -> bool:
    """As β = β + σ dB/dt does, which says how a model was made."""
    return key(statement.subject) in map(key, words_in(statement.right))


def _total(statement: Statement, found: Declarations) -> None:
    """S + I + R = N defines N. With no equation for R, it defines R."""
    parts = [re.sub(r"\s*\(.*", "", part.strip()) for part in statement.subject.split("+")]
    unknown, words = [part for part in parts if key(part) not in found.equations], words_in(statement.right)
    if "(0)" not in statement.subject and len(unknown) == 1:
        rest = " - ".join([f"{{{statement.right}}}", *(part for part in parts if part not in unknown)])
        found.values[key(unknown[0])].append(Statement(Kind.VALUE, unknown[0], rest, statement.line))
    elif "(0)" not in statement.subject and not unknown and re.fullmatch(r"[^\W\d][\w{}]*(\(t\))?", statement.right):
        found.values[key(words[0])].append(Statement(Kind.VALUE, words[0], statement.subject, statement.line))
    else:
        found.others.append(statement)


def _pulse(statement: Statement, later: list[Statement], *, is_new_value: bool) -> PulseLine:
    moment = _JUST_AFTER.sub("", "".join(statement.arguments)).strip()
    times = moment if moment not in ("", "t") else next((s.right for s in later if s.subject == "t"), "")
    if not times:
        cause = f"The text does not say when {shown(statement.subject)} jumps."
        raise InputError(cause, "Follow it with t = nT, or t = 10, 20.", f"line {statement.line}", line=statement.line)
    right = (
        re.sub(rf"\(\s*{re.escape(moment)}\s*(\^?\{{?-\}}?)?\)", "(t)", statement.right) if moment else statement.right
    )
    return PulseLine(replace(statement, subject=statement.subject.removeprefix("Δ"), right=right), is_new_value, times)


def _numbered_starts(found: Declarations, doubts: Doubts) -> None:
    """S₀ = 990 is a starting value. R₀ may be the reproduction number instead."""
    numbered = [state for state in found.equations if state not in found.starts and f"{state}0" in found.values]
    for state in numbered:
        first = found.values[f"{state}0"][0]
        if state == "R" and first.right.strip("0."):
            readings = ["R(0), a starting value", "the reproduction number"]
            if len(numbered) == 1 or doubts.choose(shown(first.subject), readings, first.line):
                continue
        found.starts[state] = found.values[f"{state}0"]


def _starting_totals(found: Declarations) -> None:
    """Beside N = S + I + R, N = 1000 is the total at the start, if the starting values agree or are made from it."""
    for own, same in found.values.items():
        sums = [s for s in same if words_in(s.right)]
        if len(same) != 2 or len(sums) != 1:
            continue
        (size,) = (s.right for s in same if s not in sums)
        members = [key(part.strip().removesuffix("(t)")) for part in sums[0].right.split("+")]
        if not all(member in found.starts for member in members):
            continue
        starts = [found.starts[member][-1] for member in members]
        texts = [size, *(start.right for start in starts)]
        numbers = [float(text) for text in texts if re.fullmatch(NUMBER, text)]
        agree = len(numbers) == len(texts) and math.isclose(numbers[0], sum(numbers[1:]))
        if agree or any(own in map(key, words_in(start.right)) for start in starts):
            found.values[own], total = sums, re.compile(rf"(?<!\w){re.escape(sums[0].subject)}(?!\w)")
            for member, start in zip(members, starts, strict=True):
                found.starts[member][-1] = replace(start, right=f"{{{size}}}".join(total.split(start.right)))
