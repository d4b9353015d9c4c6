"""The first pass: any of the three notations becomes one, without its comments."""

import re

from episim_gui.files.exchange.equations.characters import NUMBER, ROW, from_unicode, with_marks
from episim_gui.files.exchange.equations.habits import in_usual_form
from episim_gui.files.exchange.equations.latex_source import from_latex, is_latex
from episim_gui.model.errors import InputError

MAX_LENGTH = 100_000  # Characters.

INFECTED_LINE = re.compile(r"^[ %#]*infected *: *([^=\n]*)$", re.MULTILINE | re.IGNORECASE)
_HORIZON_LINE = re.compile(r"^[%#] *t_end:", re.MULTILINE)
_COMMENT = re.compile(r"(?:#(?!\d)|//|(?<![\d\\])%).*")
_SPACED_PERCENT = re.compile(rf"(= *({NUMBER}))[ \u00a0\u202f]%(?= *(?:(per\b|/)|[,;.\r\n]|$))")
_TABLE_ROW = re.compile(r"^(?:[^=\n\t{|]+(?:\t[^=\n\t{|]*)+|\|[^=\n]+\| *\r?)$", re.MULTILINE)  # Tabs, or Markdown.
_MARKUP = re.compile(r"</?(?:sub|sup)>|\\n(?![A-Za-z])")  # As programs that turn a PDF into text leave it.
_MARKUP_MEANS = {"<sub>": "_{", "<sup>": "^{", "</sub>": "}", "</sup>": "}"}
_DERIVATIVE = re.compile(
    r"(?<![a-z])[d∂]\}? ?(?:t|τ|tau)(?![a-z])|\bd[A-Z]\w*dt\b|^ *(?:deriv\(\w+\)|\w+dot) *=|"
    r"\\(?:dot|dv|prime|[dt]?frac|begin|dd)\b|(?:[˙\u0307]|\w')[\w(){}\[\]& ]{0,8}=|^ *d[A-Z]",
    re.MULTILINE,
)
_GLANCE = 20_000  # Characters.


def looks_like_equations(text: str) -> bool:
    """A glance that tells them from a table of counts or a model file. They may still be refused."""
    head = from_unicode(text[:_GLANCE])
    is_ours = re.search(r"^ *(format *= *\d|\[compartments])", head, re.MULTILINE)
    head = re.sub(r"^ *#.*", "", head, flags=re.MULTILINE)
    return "=" in head and not is_ours and bool(_DERIVATIVE.search(head))


def plain_notation(text: str) -> str:
    if len(text) > MAX_LENGTH:
        cause = f"The text has {len(text):,} characters; the limit is {MAX_LENGTH:,}."
        raise InputError(cause, "Paste the equations and their values alone.")
    text = _MARKUP.sub(lambda markup: _MARKUP_MEANS.get(markup[0], " "), INFECTED_LINE.sub("", text))
    text = _TABLE_ROW.sub(lambda row: _with_ampersands(row[0]), text)
    text = text if is_latex(text) else _SPACED_PERCENT.sub(_as_percentage, text)
    text = _COMMENT.sub("", from_unicode(_HORIZON_LINE.sub("; t_end =", text)))
    text = in_usual_form(with_marks(from_latex(text) if is_latex(text) else text), is_latex=is_latex(text))
    return re.sub(rf"Δ +(?=[^\W\d][^={ROW}\s]{{0,20}}[ &]*=)", "Δ", re.sub(r" {80,}", " ", text))


def _with_ampersands(row: str) -> str:
    """As a LaTeX table has them. A unit of % joins its number, and neither it nor a heading's begins a comment."""
    row = re.sub(r"[\t| ]{1,3}%(?= *(?:[\t|\r]|$))", "%", row).replace("(%)", "(percent)")
    return re.sub(r"[\t|]", " & ", row)


def _as_percentage(value: re.Match[str]) -> str:
    """30 % is one. In 0.5 % per day, the sign may begin a comment instead."""
    return f"{value[1]} or {value[2]}/100 " if value[3] else f"{value[1]}%"


def without_time_subscripts(text: str) -> str:
    """For a text whose states are all written as Sₜ."""
    text = re.sub(r"_\{t(-[^{}]*)\}", r"(t\1)", re.sub(r"_\{([^{}]+), ?t\}", r"_{\1}", text))
    return re.sub(r"_\{t\}|_t", "", text)
