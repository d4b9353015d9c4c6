"""Tells the sentences round a system from the system itself."""

import re

from episim_gui.files.exchange.equations.characters import ROW, STOP
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.names import GREEK

_WORDS = """
    where with and for the is are here subject initial conditions condition in which denotes denote per given by let
    that when if otherwise else respectively such as of to all we on at so then also from this be parameters values
"""
UNIT = re.compile(r"(?:(?<=\d )1 */ *|/ *|(?<![^\W\d]))(?:per +)?‹?(day|week|month|year|hour)s?\b")
_ONE_WORD = re.compile(rf"(?<![\w\\])‹?({'|'.join(_WORDS.split())})\b›?(?![_^])", re.IGNORECASE)
_TWO_WORDS = re.compile(r"(?<![\w\\])([A-Za-z][a-z]{2,})[,:]? +(?=([a-z]{3,})\b)")
_MATHEMATICS = {*GREEK, *ARITIES, "lag"}
_NEAR = 20  # Characters.
_SHORT = 2  # Letters. In `at` and `bS - aI`, so short a word may as well be a product.


def first_prose(text: str) -> int | None:
    """Where the first word of a sentence, or a unit of time, stands."""
    singles = (match.start() for match in _ONE_WORD.finditer(text) if _is_word(match, text))
    pairs = (match.start() for match in _TWO_WORDS.finditer(text) if _MATHEMATICS.isdisjoint(match.groups()))
    unit = UNIT.search(text, 0, _NEAR * 2)
    is_unit = unit and re.fullmatch(r"[^A-Za-df-z]*\d[\s)}]*", text[: unit.start()])
    places = next(singles, None), next(pairs, None), unit.start() if unit and is_unit else None
    return min((place for place in places if place is not None), default=None)


def _is_word(match: re.Match[str], text: str) -> bool:
    """A factor has an operator or a bracket on one side. A word has neither."""
    before, after = text[max(0, match.start() - _NEAR) : match.start()].rstrip(" "), text[match.end() :][:_NEAR]
    if before.endswith(tuple("+-*/^×([{")) or re.match(r" *[*/^×)\]]", after) or not match[1][1:].islower():
        return False
    begins_sentence = not before.strip() or before[-1] in f".,\n{STOP}"
    is_followed = re.match(r"\s+(?!d\s*[tBW])[^-+\s]", after) and (match[1].islower() or begins_sentence)
    ends_clause = match[0].startswith("‹") or (after.isspace() and "\n" not in after and match[1].islower())
    return len(match[1]) > _SHORT or bool(is_followed) or ends_clause


def shown(text: str) -> str:
    """A piece of the plain notation, fit for a message."""
    text = re.sub(r"_\{(\w+)\}", r"_\1", text).translate(str.maketrans("{}⦃⦄⋆", "()()*", f"‹›⟦⟧&{STOP}"))
    return " ".join(text.replace(ROW, " ").replace("⟂", " (on a condition)").split())
