"""Splits an `.ode` file into statements, as XPPAUT does: by what precedes the =, or by the first letters."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from episim_gui.model.errors import InputError, quoted

MAX_STATEMENTS = 5000
MAX_LINE = 10_000
NAME = r"[^\W\d]\w*"
_RANGE = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*]")
_INDEX = re.compile(r"\[\s*(?:j\s*(?:([-+*])\s*(\d{1,9}))?|(\d{1,9}))\s*]", re.IGNORECASE)
_OTHER_INDEX = re.compile(r"\[[^\[\]]*]")  # One that is left once the arrays are written out.
_EQUATIONS = {
    "ode": rf"({NAME})\s*'|d({NAME})\s*/\s*dt",
    "start": rf"({NAME})\s*\(\s*0\s*\)",
    "difference equation": rf"({NAME})\s*\(\s*t\s*\+\s*1\s*\)",
    "function": rf"({NAME}\s*\([\w\s,]*\))",
    "derived": rf"!\s*({NAME})",
    "fixed": rf"({NAME})",
    "algebraic equation": r"(0)",
}
_COMMANDS = {  # By the letters that XPPAUT goes by.
    **{"au": "aux", "b": "bndry", "d": "done", "ex": "export", "gl": "global", "g": "global", "i": "init"},
    **{"ma": "markov", "n": "number", "on": "only", "op": "options", "p": "par", "se": "set", "so": "solve"},
    **{"sp": "special", "ta": "table", "v": "volterra", "w": "wiener"},
}
_REFUSED = {
    "difference equation": "A difference equation",
    "algebraic equation": "An algebraic equation",
    "solve": "An algebraic equation (solve)",
    "volterra": "A Volterra integral",
    "markov": "A Markov variable",
    "table": "A table",
    "special": "A special array",
    "export": "A call to a compiled library (export)",
    "options": "A file of options",
}


class Statement(NamedTuple):
    line: int
    kind: str
    subject: str  # What an equation is for. A command has none.
    text: str

    @property
    def place(self) -> str:
        return f"line {self.line}"


def statements(text: str) -> list[Statement]:
    found = []
    for number, line in _expanded(_joined(text)):
        statement = _statement(number, line)
        if statement.kind == "done":
            break
        if statement.kind in _REFUSED:
            cause = f"{_REFUSED[statement.kind]} cannot be simulated here."
            raise _error(number, cause, "Write the model as differential equations alone.")
        if index := _OTHER_INDEX.search(line.partition("#")[0]):
            raise _error(number, f"The index {quoted(index[0])} cannot be read.", "Write it like [j], [j-1] or [j*2].")
        found.append(statement)
        if len(found) > MAX_STATEMENTS:
            raise _error(number, f"The file has over {MAX_STATEMENTS:,} statements.", "Use a smaller model.")
    return found


def opening_comment(text: str) -> str:
    """The comments above the first statement, less any that only name the file."""
    lines = re.match(r'(\s*[#"].*)*', text)
    words = (line.strip().strip('#"').strip() for line in (lines[0] if lines else "").split("\n"))
    return " ".join(line for line in words if line and not re.fullmatch(r"\S+\.ode|\W+", line))


def _error(number: int, cause: str, remedy: str) -> InputError:
    return InputError(cause, remedy, f"line {number}", line=number)


def _joined(text: str) -> Iterator[tuple[int, str]]:
    """Without comments. A backslash joins the next line on, even to a comment."""
    first, whole = 0, ""
    for number, line in enumerate([*text.split("\n"), ""], 1):
        kept, backslash, _ = line.partition("\\")
        first, whole = first or number, (whole + kept)[: MAX_LINE + 1]
        if len(whole) > MAX_LINE and not whole.lstrip().startswith("#"):
            raise _error(first, f"The line has over {MAX_LINE:,} characters.", "Move parts into fixed quantities.")
        if backslash:
            continue
        if whole.startswith("#include"):
            raise _error(first, "#include would read another file.", "Put that file's lines in its place.")
        if whole.strip()[:1] not in ("", "#", '"'):
            yield first, whole.strip()
        first, whole = 0, ""


def _expanded(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """`x[1..3]'=x[j-1]` stands for three lines, as does each line between `%[1..3]` and `%`."""
    for number, line in lines:
        span = _RANGE.search(line)
        block = [(number, _RANGE.sub("[j]", line, count=1))]
        if span and line.startswith("%"):
            block = list(iter(lambda: _unless_end(next(lines, None)), None))
        low, high = (int(span[1]), int(span[2])) if span else (0, 0)
        if abs(high - low) > MAX_STATEMENTS:
            raise _error(number, f"The array has over {MAX_STATEMENTS:,} members.", "Use a smaller model.")
        for j in range(low, high + 1) if low <= high else range(low, high - 1, -1):
            yield from ((at, _indexed(inner, j)) for at, inner in block)


def _unless_end(line: tuple[int, str] | None) -> tuple[int, str] | None:
    return None if line is None or line[1].startswith("%") else line


def _indexed(line: str, j: int) -> str:
    def value(index: re.Match[str]) -> str:
        other = int(index[2] or 0)
        return index[3] or str({"+": j + other, "-": j - other, "*": j * other, None: j}[index[1]])

    return _INDEX.sub(value, line)


def _statement(number: int, line: str) -> Statement:
    if line.startswith("@"):
        return Statement(number, "@", "", line[1:])
    left, equals, right = line.partition("=")
    for kind, pattern in _EQUATIONS.items() if equals else ():
        if match := re.fullmatch(pattern, left.strip(), re.IGNORECASE):
            is_integral = re.search(r"\bint\s*[\[{]", right, re.IGNORECASE)
            return Statement(number, "volterra" if is_integral else kind, match[match.lastindex or 0], right)
    command = re.match(r"([a-z]+)(?:\s+|$|#)(.*)", line, re.IGNORECASE)
    for letters, kind in _COMMANDS.items():
        if command and command[1].lower().startswith(letters) and (kind != "done" or "=" not in line):
            return Statement(number, kind, "", command[2])
    raise _error(number, f"{quoted(line)} is no statement of XPPAUT.", "Write an equation like x'=-a*x, or remove it.")
