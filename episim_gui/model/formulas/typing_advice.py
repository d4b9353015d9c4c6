"""Advice for what people type into a formula out of habit from papers, LaTeX and other programs."""

import re
from collections.abc import Collection

from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted

DIFFERENTIAL = re.compile(r"dt|d[BW]_?[0-9t]*")
_LATEX = "Write beta or β without a backslash, a/b for a fraction, and a_1 for a subscript."
_ONE_TERM = "Give only the term itself, such as beta*S*I."
_FOR_SIGNS = {
    **dict.fromkeys("[]{}", "Use round brackets: ( ). Write a subscript as a_1."),
    **dict.fromkeys("\\$\b", _LATEX),
    **dict.fromkeys("=;~", _ONE_TERM),
    **dict.fromkeys("'′’", "A name cannot have a prime: call it beta2 or beta_p."),
    ".": "Write plain *, / and ^, and functions without a prefix: exp(x).",
    "√": "Write sqrt(x).",
    "|": "Write abs(x).",
    "%": "Write 5% as 0.05.",
    "∫": "For an integral over the past, give the flow a delay.",
}
_SWITCH = "To switch, multiply by step(x), which is 1 where x ≥ 0 and 0 elsewhere."
_FOR_FUNCTIONS = {
    **dict.fromkeys(["if", "ifelse", "where", "heaviside", "heav", "Heaviside"], _SWITCH),
    **dict.fromkeys(["pow", "power"], "Write a power as x^y."),
    "delay": "For a value at an earlier time, write lag(I, tau).",
    "lag": "A lag can stand only in a rate, a drift, a noise, an event or a definition.",
    **dict.fromkeys(["log10", "log2"], "log is the natural logarithm; divide it by log(10) or log(2)."),
}
_ESCAPED = re.compile("\n(?=u\\b)|\t(?=(?:au|heta|imes)\\b)|\r(?=ho\\b)|\f(?=rac\\b)")


def check_escapes(text: str, known: Collection[str]) -> None:
    r"""In a TOML string, \nu is a new line and a u."""
    for found in _ESCAPED.finditer(text):
        if not (found[0] == "\n" and "u" in known and "nu" not in known):
            raise InputError("A backslash has no meaning in a formula.", _LATEX)


def stray_sign(sign: str) -> InputError:
    shown = quoted(sign) if sign.isprintable() else f"The character U+{ord(sign):04X}"
    if sign in "\\\b":  # TOML reads the start of \beta as a backspace.
        shown = "A backslash"
    remedy = _FOR_SIGNS.get(sign, "Use names, numbers, + - * / ^ and ( ).")
    return InputError(f"{shown} has no meaning in a formula.", remedy)


def missing_operator(word: str, rest: list[str], functions: Collection[str]) -> InputError:
    """`rest` is what follows `word`."""
    if word[0].isalpha() and rest[:3] == ["(", "t", ")"]:
        remedy = f"Write {quoted(word)} alone for its value at time t, or {quoted(word + '*t')} to multiply."
        return InputError(f"{quoted(word)} is not a function.", remedy)
    remedy = f"To multiply, write {quoted(f'{word}*{rest[0]}')}."
    if word[0].isalpha() and rest[:3] == ["(", "t", "-"]:
        remedy += f" For a value at an earlier time, write lag({word[:40]}, tau), or give the flow a delay."
    elif word in functions:
        remedy = f"Put its argument in brackets: {word}(x)."
    elif DIFFERENTIAL.fullmatch(rest[0]) or rest[0] == "if":
        remedy = _SWITCH if rest[0] == "if" else _without_differential(rest[0])
    elif word[0].isdigit() and rest[0][0] in "0123456789.":
        remedy = "Write a number with one point and no spaces, or put * between two numbers."
    return InputError(f"There is no operator between {quoted(word)} and {quoted(rest[0])}.", remedy)


def unknown_function(word: str, functions: Collection[str]) -> InputError:
    remedy = _FOR_FUNCTIONS.get(word) or names.suggestion(word, functions)
    if word not in _FOR_FUNCTIONS and not remedy.startswith("Did"):
        remedy = f"To multiply, write {quoted(word + '*(')}. The functions are {', '.join(functions)}."
    return InputError(f"There is no function {quoted(word)}.", remedy)


def unknown_name(word: str, known: Collection[str], functions: Collection[str]) -> InputError:
    remedy = names.suggestion(word, known)
    if word == "e":
        remedy = "For the exponential, write exp(x)."
    elif word in functions:
        remedy = f"Give it an argument: {word}(x)."
    elif factors := _run_together(word, known):
        remedy = f"To multiply, write {quoted(factors)}."
    elif DIFFERENTIAL.fullmatch(word):
        remedy = _without_differential(word)
    elif word == "N":
        remedy = "If it is the whole population, add a definition such as N = S + I + R; if constant, a parameter."
    elif remedy.startswith("Use"):
        remedy = f"Declare it in the model, or u{remedy[1:]}"
    return InputError(f"The name {quoted(word)} is not known here.", remedy)


def _without_differential(word: str) -> str:
    if word == "dt":
        return "Leave dt out: for a term such as beta*S*I dt, the rate is beta*S*I."
    return f"Leave {word} out. What stands before it is a parameter's `noise`, or the `size` of a noise term."


def _run_together(word: str, known: Collection[str]) -> str:
    """`betaSI` as "beta*S*I", if it splits into known names."""
    spellings = {names.spelled(name): name for name in known if name != "t"}
    rest, factors = names.spelled(word), []
    while rest:
        start = max(filter(rest.startswith, spellings), key=len, default="")
        if not start:
            return ""
        factors.append(spellings[start])
        rest = rest[len(start) :]
    return "*".join(factors)
