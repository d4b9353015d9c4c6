"""Arrangements that a line of text cannot show, put into lines: stacked fractions, cases, and tuples of values."""

import re
from typing import NoReturn

from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, ROW, WORD
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.model.errors import InputError, quoted

_NEAR = 2  # Columns between a fraction and the gap that was left for it.
_MOST_STACKED = 20  # Fractions in one line.
_BAR = re.compile(r"[-_─]{2,}")
_CASES = re.compile(r"=\s*&?\s*⦃?\s*⟦(?P<rows>[^⟦⟧=]*)⟧")
_TUPLES = re.compile(r"\(((?:[^()=]{1,40}\(0\)\s*,\s*)+[^()=]{1,40}\(0\))\s*\)\s*=\s*\(([^()=]*)\)")
_WITH_COLON = re.compile(rf"^( *{WORD}(?:\(0\))? *):(?= *-?{NUMBER})", re.MULTILINE)
_OTHER_KINDS = {
    r"D\s*[_^]|d\s*\^\s*\{?[^\W\d]": "a fractional derivative",
    "∂": "a partial derivative",
    rf"d\s*\^\s*\{{?2|[{DOT}{PRIME}]\W*[{DOT}{PRIME}]": "a second derivative",
}


def rearranged(text: str) -> str:
    text = _CASES.sub(_as_steps, _unstacked(text))
    text = _WITH_COLON.sub(r"\1=", _TUPLES.sub(_one_by_one, text))
    return _without_lone_braces(text)


def refuse_left_side(left: str, line: int) -> NoReturn:
    for pattern, kind in _OTHER_KINDS.items():
        if re.search(pattern, left):
            remedy = "EpiSim runs ordinary, delay and stochastic differential equations of the first order."
            raise InputError(f"{quoted(shown(left))} is {kind}.", remedy, f"line {line}", line=line)
    cause = f"The left side {quoted(shown(left))} is not the derivative of one quantity."
    raise InputError(cause, "Write dS/dt, S' or dS alone before the =.", f"line {line}", line=line)


def _unstacked(text: str) -> str:
    """Where the page's layout was kept, numerators lie in the line above an equation and denominators below it."""
    lines = text.split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()]
    for above, middle, below in zip(filled, filled[1:], filled[2:], strict=False):
        is_stack = "=" in lines[middle] and "=" not in lines[above] + lines[below]
        if is_stack and (joined := _with_fractions(lines[above], lines[middle], lines[below])):
            lines[above], lines[middle], lines[below] = "", joined, ""
    return "\n".join(lines)


def _with_fractions(above: str, middle: str, below: str) -> str:
    """Empty unless each numerator stands over a denominator, with a gap between them in the middle line."""
    middle = _BAR.sub(lambda bar: " " * len(bar[0]), middle)
    tops, bottoms = (list(re.finditer(r"\S+(?: \S+)*", line)) for line in (above, below))
    if len(tops) != len(bottoms) or len(tops) > _MOST_STACKED:
        return ""
    for top, bottom in reversed(list(zip(tops, bottoms, strict=True))):
        first, last = max(top.start(), bottom.start()), min(top.end(), bottom.end())
        if re.fullmatch(r"d ?t", bottom[0]) and top[0].startswith("d") and middle.lstrip().startswith("="):
            middle = f"{top[0]}/dt {middle.lstrip()}"
            continue
        gaps = (gap.span() for gap in re.finditer(r" {2,}", middle + " " * max(2, last - len(middle))))
        near = [(a, b) for a, b in gaps if a > middle.index("=") and a - _NEAR <= last and first <= b + _NEAR]
        if first > last or first <= middle.index("=") or not near:
            return ""
        begin, end = max(near, key=lambda gap: min(gap[1], last) - max(gap[0], first))
        middle = f"{middle[:begin]} {{{{{top[0]}}}/{{{bottom[0]}}}}} {middle[end:]}"
    return middle


def _as_steps(cases: re.Match[str]) -> str:
    """A quantity that is given by cases becomes a sum of switches. The first case that holds is the one that counts."""
    formula, rows = "0", [row for row in cases["rows"].split(ROW) if row.strip()]
    for row in reversed(rows):
        value, _, condition = row.partition("&")
        sides = re.split(r"([<>≤≥])", re.sub(r"‹?\b(if|for|when)\b›?|[,.;&]\s*$|&", " ", condition.strip()))
        switches = [_switch(*sides[at : at + 3]) for at in range(0, len(sides) - 2, 2)]
        if not switches and not re.search("otherwise|else", condition):
            return "= ⟂" + "\n" * cases[0].count("\n")
        holds, value = "*".join(switches), value.strip().rstrip(",; ")
        formula = f"{holds}*{{{value}}} + {{1 - {holds}}}*{{{formula}}}" if switches else value
    return f"= {' '.join(formula.split())};" + "\n" * cases[0].count("\n")


def _switch(left: str, relation: str, right: str) -> str:
    """step(x) is 1 at x = 0 too."""
    larger, smaller = (left, right) if relation in "≥<" else (right, left)
    at_least = f"step({larger} - {{{smaller}}})"
    return at_least if relation in "≥≤" else f"{{1 - {at_least}}}"


def _one_by_one(tuples: re.Match[str]) -> str:
    names, values = tuples[1].split(","), tuples[2].split(",")
    return "; ".join(map("=".join, zip(names, values, strict=True))) if len(names) == len(values) else tuples[0]


def _without_lone_braces(text: str) -> str:
    """The brace that gathers a system has no partner, or has an `=` inside it."""
    characters, opened = list(text), list[int]()
    for at, character in enumerate(text):
        if character in "{⦃":
            opened.append(at)
        elif character in "}⦄" and opened:
            opened.pop()
        elif character in "}⦄":
            characters[at] = " "
        elif character == "=":
            for lone in opened:
                characters[lone] = " "
            opened.clear()
    for lone in opened:
        characters[lone] = " "
    return "".join(characters)
