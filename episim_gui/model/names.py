"""Names as people spell them: `beta` and `β`, `mu0` and `μ₀`."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Collection, Iterable

from episim_gui.model.errors import InputError, quoted

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
GREEK = dict(zip(_LOWER.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
_SPELLED = str.maketrans({letter: name for name, letter in GREEK.items()})
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_LISTED = 24  # Names, in a suggestion.


@functools.lru_cache(maxsize=4096)
def spelled(name: str) -> str:
    """The keyboard spelling, under which `μ₀` and `mu0` are one name."""
    return unicodedata.normalize("NFKC", name).translate(_SPELLED)


def stem_and_subscript(name: str) -> tuple[str, str]:
    """`mu0` gives ("mu", "0") and `T_e` gives ("T", "e"). A name of several words has no subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", spelled(name))
    if match and (match[3] or len(match[1]) == 1 or match[1] in GREEK):
        return match[1], match[2] or match[3]
    return spelled(name), ""


def symbol(name: str) -> str:
    """The name in plain Unicode, for labels: `mu0` gives μ₀."""
    stem, subscript = stem_and_subscript(name)
    if subscript and not subscript.isdigit():
        return f"{GREEK.get(stem, stem)}_{symbol(subscript)}"
    return GREEK.get(stem, stem) + subscript.translate(_SUBSCRIPTS)


def find(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` spells, if there is one."""
    if name in known:
        return name
    plain = spelled(name)
    return next((candidate for candidate in known if spelled(candidate) == plain), None)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the near ones, or else the whole list."""
    names, wanted = list(known), spelled(name[:80]).lower()
    close = difflib.get_close_matches(wanted, [spelled(n).lower() for n in names], n=3, cutoff=0.6)
    close = [wanted] if wanted in close else close
    near = [n for plain in dict.fromkeys(close) for n in names if spelled(n).lower() == plain]
    if near:
        return f"Did you mean {' or '.join(quoted(n) for n in near[:3])}?"
    if not names:
        return "There are none to choose from."
    return f"Use one of: {', '.join(names[:_MOST_LISTED])}{', …' if len(names) > _MOST_LISTED else '.'}"


def resolve(name: str, known: Collection[str], kind: str) -> str:
    """Like `find`, but an unknown name is an error that says "There is no <kind> …"."""
    found = find(name, known)
    if found is None:
        raise InputError(f"There is no {kind} {quoted(name)}.", suggestion(name, known))
    return found
