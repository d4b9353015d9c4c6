"""Arrangements that a line of text cannot show, put into lines: stacked fractions, cases, and tuples of values."""

import re
from typing import NoReturn

from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, ROW, WORD
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.model.errors import InputError, quoted

_TOP = re.compile(rf"^(?P<debris>[ {{]*)(?P<top>d ?{WORD}(?: ?\(t\))?)(?P<above>[^=]*)$")
_BOTTOM = re.compile(r"^(?P<bottom> *d ?t)(?P<below>(?: [^=]*)?)$")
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
    """Three lines that hold dS, then = …, then dt. Whatever else lies above and below the middle one is a fraction."""
    lines = text.split("\n")
    for at in range(len(lines) - 2):
        top, bottom = _TOP.match(lines[at]), _BOTTOM.match(lines[at + 2])
        if top and bottom and re.match(r"[-_─ {]*=", lines[at + 1]):
            above, below = " " * top.end("top") + top["above"], " " * bottom.end("bottom") + bottom["below"]
            if right := _with_fractions(above, lines[at + 1], below):
                lines[at : at + 3] = "", f"{top['top']}/dt {right[right.index('=') :]}", ""
    return "\n".join(lines)


def _with_fractions(above: str, middle: str, below: str) -> str:
    """Empty unless each numerator stands over a denominator, with a gap between them in the middle line."""
    middle = _BAR.sub(lambda bar: " " * len(bar[0]), middle)
    tops, bottoms = (list(re.finditer(r"\S+(?: \S+)*", line)) for line in (above, below))
    if len(tops) != len(bottoms):
        return ""
    for top, bottom in reversed(list(zip(tops, bottoms, strict=True))):
        centre = (max(top.start(), bottom.start()) + min(top.end(), bottom.end())) // 2
        gaps = [gap.span() for gap in re.finditer(r" {2,}", middle.ljust(centre) + "  ")]
        begin, end = min(gaps, key=lambda gap: max(gap[0] - centre, centre - gap[1], 0))
        if top.start() > bottom.end() or bottom.start() > top.end() or begin <= middle.index("="):
            return ""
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
