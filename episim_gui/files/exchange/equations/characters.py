"""The plain notation that the later passes read, and how Unicode from a PDF becomes it.

In that notation Greek letters are themselves, an accent is a combining character after its letter, scripts are `_{…}`
and `^{…}`, braces group without being seen, and ‹word› is a name that was set upright. Lines keep their numbers.
"""

import itertools
import re
import unicodedata

DOT, BAR, HAT, TILDE, STAR, PRIME = "\u0307", "\u0304", "\u0302", "\u0303", "⋆", "'"
MARKS = {BAR: "bar", HAT: "hat", TILDE: "tilde", STAR: "star", PRIME: "prime", DOT: "dot"}
ROW = "\v"  # LaTeX's \\, which begins a row but no line of the text.
STOP = "¶"  # Where a formula certainly ends.
RANGE = "⟷"  # Between the ends of a range of values.
LETTER = r"(?:‹\w+›|[^\W\d_])"
WORD = rf"{LETTER}(?:_\{{[^{{}}]*\}}|‹\w+›|[\w{''.join(MARKS)}])*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]+|\.(?=[eE][-+]?[0-9]))?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
ELLIPSIS = re.compile(r"…|\.{3}")
WHOLE_NUMBERS = re.compile(rf"\s*\d+ *, *(?:\d\d? *,|{ELLIPSIS.pattern}|(?<= )\d+[ .]*(?:\n|$))")  # How a list begins.

# A paper that uses both shapes of a letter means two things by them.
TWO_SHAPES = {"φ": ("ϕ", "varphi"), "ε": ("ϵ", "varepsilon"), "ϑ": ("θ", "vartheta"), "ϱ": ("ρ", "varrho")}

_SPACING_ACCENTS = {"˙": DOT, "¯": BAR, "ˉ": BAR, "ˆ": HAT, "˜": TILDE}
_SIGNS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’ʹ´", PRIME),
    **dict.fromkeys("≡≔≐≜≈≃", "="),
    **dict.fromkeys("◦○", "∘"),
    **dict.fromkeys("∧Ʌ⋀", "Λ"),
    **dict.fromkeys("\u200b\u200c\u200d\ufeff\u00ad\u2061\u2062\u2063\r", ""),
    **dict.fromkeys("⎧⎨⎩⎪⎫⎬⎭\t\v\f", " "),
    **{"½": "(1/2)", "⅓": "(1/3)", "⅔": "(2/3)", "¼": "(1/4)", "¾": "(3/4)"},
    **{"∆": "Δ", "ɛ": "ε", "ɑ": "α", "ß": "β", "⩾": "≥", "⩽": "≤", "″": "''", "\u0305": BAR, "∣": "|", "★": STAR},
    # TeX's tall brackets come out of a PDF as the control characters at their places in its font.
    **dict(zip("\x00\x01\x02\x03\x10\x11\x12\x13\x14\x15", "()[]()()[]", strict=True)),
}
_TALL_SQUARE_BRACKETS = re.compile(r"^h$([^=]{1,2000}?)^i$", re.MULTILINE)  # And these as two letters.
_OLD_JOURNAL_FONT = str.maketrans("¼þðÞ½", "=+()[")
_OTHER_SPELLINGS = {
    "**": "^",
    "==": "=",
    ":=": "=",
    "<-": "=",
    ">=": "≥",
    "<=": "≤",
    "!=": "≠",
    "=\u0338": "≠",
    "\u0338=": "≠",
}
_RAISED_POINT = re.compile(r"(?<=\d)(?:·|\{?\\cdot\}? ?)(?=\d)(?!10(?:[\^⁻²³⁴-⁹]| ?[-−]\d))")
_POINT_OR_PRODUCT = re.compile(r"(?<==) *(\d+)·(?!10)(\d+)(?= *(?:[,;\r\n]|$|per|days?))")
_MIXED_NUMBER = re.compile(r"(?<![\w.])(\d+)([½⅓⅔¼¾])")
# Word's linear format: @ parts the rows, and # leads a row's number.
_WORD_ARRAY = re.compile(r"^[^=\n█■]*[█■]\((?=.*=)(.*)\)┤?", re.MULTILINE)
# A star is a product only if a factor can follow it.
_TRAILING_STAR = re.compile(r"\^\s*(?:\{\s*[*∗⋆]\s*\}|[*∗⋆])|(?<=\w)(?:∗(?= *[-+\n])|[*∗](?= *[)\],;=/}]| [-+] ))")


def from_unicode(text: str) -> str:
    text = text.translate(_OLD_JOURNAL_FONT) if "¼" in text and "=" not in text.partition("¼")[0] else text
    text = _with_decimal_points(_MIXED_NUMBER.sub(r"(\1+\2)", _without_word_marks(text)))
    for variant, (usual, word) in TWO_SHAPES.items():
        text = re.sub(_shapes(variant), f"‹{word}›", text) if _has(text, variant) and _has(text, usual) else text
    for accent, mark in _SPACING_ACCENTS.items():  # A PDF puts one just after its letter, or else before it.
        text = re.sub(rf"(?<=[^\W\d_]){accent}", mark, text)
        text = re.sub(rf"{accent}(\s{{0,200}})([^\W\d_])", rf"\1\2{mark}", text)
    text = _TALL_SQUARE_BRACKETS.sub(r"[\1]", text).translate(str.maketrans(_SIGNS))
    text = "".join(_scripted(kind, "".join(run)) for kind, run in itertools.groupby(text, _script))
    for spelling, sign in _OTHER_SPELLINGS.items():
        text = text.replace(spelling, sign)
    return text.translate(str.maketrans(_SIGNS))


def with_marks(text: str) -> str:
    """A raised star or prime becomes part of the name before it."""
    text = re.sub(r"\^\s*(?:\{\s*'\s*\}|')", PRIME, text)
    text = re.sub(r"(?<=\w) (?='|∗ *[-+)\],=\n])", "", text)
    text = re.sub(r"'\n(\w{1,3} *=)", r"'\1\n", text)  # A PDF puts the subscript under a prime on the next line.
    return _TRAILING_STAR.sub(STAR, text).replace("∗", "*")


def _without_word_marks(text: str) -> str:
    """〖…〗 groups without being seen, and round plain factors it groups nothing."""
    text = re.sub(r"(?<![\^_/])〖(\w+)〗(?!\^)", r"\1", text).replace("〖", "{").replace("〗", "}")
    return _WORD_ARRAY.sub(lambda rows: re.sub(r"(?:#\([\w.]+\) *)?(?:@|$)", "; ", rows[1]), text)


def _with_decimal_points(text: str) -> str:
    """Medical journals print 0·25. Where no 0· gives that away, 2·5 may be either, and is asked about."""
    if any(re.search(r"(?<![\w.])0$", text[max(0, p.start() - 2) : p.start()]) for p in _RAISED_POINT.finditer(text)):
        return _RAISED_POINT.sub(".", text)
    return _POINT_OR_PRODUCT.sub(r" \1*\2 or \1.\2", text)


def _shapes(letter: str) -> str:
    """A pattern for it, upright or in mathematical italics."""
    italic = {"φ": "𝜑", "ϕ": "𝜙", "ε": "𝜀", "ϵ": "𝜖", "ϑ": "𝜗", "θ": "𝜃", "ϱ": "𝜚", "ρ": "𝜌"}
    return f"[{letter}{italic[letter]}]"


def _has(text: str, letter: str) -> bool:
    return bool(re.search(_shapes(letter), text))


def _script(character: str) -> str:
    kind = "" if character.isascii() else unicodedata.decomposition(character)
    return "^" if kind.startswith("<super>") else "_" if kind.startswith("<sub>") else ""


def _scripted(kind: str, run: str) -> str:
    """Ligatures and italics become plain letters, and Ṡ a letter and a dot. Pieces of tall braces have no meaning."""
    plain = unicodedata.normalize("NFKD", run).replace("=\u0338", "≠")
    plain = "".join(" " if unicodedata.category(c) in ("Co", "Cc") and c != "\n" else c for c in plain)
    return f"{kind}{{{plain}}}" if kind else plain
