"""LaTeX as authors write it, into the plain notation of `characters`. A command that is not known is left as it is."""

import re
from collections.abc import Iterator

from episim_gui.files.exchange.equations.characters import BAR, DOT, HAT, PRIME, ROW, STAR, STOP, TILDE, TWO_SHAPES
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.names import GREEK

MAX_NESTING = 40
_MOST_MACRO_USES = 5000
_MOST_TOKENS = 200_000  # Once macros are expanded.

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|#\d|.", re.DOTALL)
_COMMENT = re.compile(r"(?<![\\\d])%.*")
_VARIANTS = {word: letter for letter, (_, word) in TWO_SHAPES.items()}


def _each(commands: str, meaning: str) -> dict[str, str]:
    return dict.fromkeys(commands.split(), meaning)


_SYMBOLS = {
    **GREEK,
    **{f"var{word}": letter for word, letter in GREEK.items()},
    **{f"up{word}": letter for word, letter in GREEK.items()},
    **{function: f" {function} " for function in ARITIES},
    **_each(", ; : ! > quad qquad enspace thinspace hfill medspace thickspace allowbreak", " "),
    **_each("displaystyle textstyle scriptstyle nonumber notag limits nolimits rm it bf cal small normalsize", " "),
    **_each("noindent centering footnotesize large Large hline relax toprule midrule bottomrule", " "),
    **_each("IEEEyesnumber IEEEyessubnumber IEEEnonumber medskip smallskip bigskip displaybreak", " "),
    **_each("big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr left right middle mleft mright qty", ""),
    **_each("d dd rd ud dif diff mathd", " d"),
    **_each("equiv coloneqq triangleq doteq approx simeq", "="),
    **_each("ge geq geqslant", "≥"),
    **_each("le leq leqslant", "≤"),
    **_each("ne neq", "≠"),
    **_each("to rightarrow", "→"),
    **_each("ldots dots cdots", "…"),
    **_each("lvert rvert vert", "|"),
    **_each("( ) [ ] item par", STOP),
    **_each("cr newline", ROW),
    **_each("{ lbrace", "⦃"),
    **_each("} rbrace", "⦄"),
    **{" ": " ", "\n": "\n", "_": "_", "%": "%", "n": " ", "e": "e", "lbrack": "[", "rbrack": "]", "ell": "l"},
    **{
        "cdot": "*",
        "ast": "∗",
        "times": "×",
        "div": "/",
        "circ": "∘",
        "star": STAR,
        "prime": PRIME,
        "wedge": "Λ",
        "in": "∈",
    },
    **{"int": "∫", "sum": "∑", "prod": "∏", "partial": "∂", "nabla": "∇", "infty": "∞", "gt": ">", "lt": "<"},
}
_ACCENTS = {"dot": DOT, "ddot": DOT + DOT, **_each("bar overline", BAR), **_each("hat widehat", HAT)}
_ACCENTS |= _each("tilde widetilde", TILDE)
_SET_OVER = {**_each(r". \cdot \bullet", DOT), r"\sim": TILDE, "-": BAR, r"\wedge": HAT, "*": STAR}
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_DERIVATIVES = ("dv", "odv", "od", "deriv")
_UPRIGHT = ("mathrm", "text", "textrm", "operatorname", "mbox", "hbox", "textnormal", "textit", "mathit", "textup")
_FONTS = {"mathbf", "mathcal", "mathsf", "mathbb", "mathscr", "mathfrak", "boldsymbol", "bm", "ensuremath", "mathop"}
_FONTS |= {"boxed", "underbrace", "overbrace", "smash", "textbf", "emph", "mathnormal", "lefteqn", "mathord"}
_UNSEEN = {"label", "tag", "hspace", "vspace", "phantom", "hphantom", "vphantom", "color", "textcolor", "ref", "eqref"}
_UNSEEN |= {"cite", "documentclass", "usepackage", "section", "subsection", "title", "author", "date", "caption"}
_UNSEEN |= {"citep", "citet", "footnote", "noalign", "cline", "cancel", "underset"}
_DEFINING = ("newcommand", "renewcommand", "providecommand", "def", "let", "DeclareMathOperator")
_WITH_COLUMNS: tuple[str, ...] = (
    "array",
    "alignat",
    "alignat*",
    "alignedat",
    "tabular",
    "numcases",
    "subnumcases",
    "empheq",
)
_WITH_COLUMNS += ("IEEEeqnarray", "IEEEeqnarray*", "longtable")


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z]{2}|\$[^$]+\$", text))


def from_latex(text: str) -> str:
    text = re.sub(r"(= *[\d.]+) ?\\%", r"\1/100", _COMMENT.sub("", text)).replace("{,}", ",")
    text = re.sub(r"(?<=[\w}]) +(?=[_^])", "", text)
    return _Converter(re.sub(r"\\(?:(?:SI|qty)\{([^{}]*)\}\{[^{}]*\}|num\{([^{}]*)\})", r"\1\2", text)).rest()


class _Converter:
    def __init__(self, text: str) -> None:
        self._waiting = _TOKEN.findall(text)[::-1]
        self._macros: dict[str, tuple[int, list[str]]] = {}
        self._defaults: dict[str, list[str]] = {}  # Of the macros whose first argument is optional.
        self._uses = self._depth = 0
        commands = {token[1:] for token in self._waiting}
        self._distinct = {word for word in _VARIANTS if {word, word.removeprefix("var")} <= commands}

    def rest(self) -> str:
        return "".join(self._until(None))

    def _until(self, closer: str | None) -> Iterator[str]:
        while self._waiting and (token := self._waiting.pop()) != closer:
            yield self._converted(token)

    def _converted(self, token: str) -> str:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"Braces nest more than {MAX_NESTING} deep.", "Give each { its own }.")
        if token == "{":
            result = _group("".join(self._until("}")))
        elif token in "_^":
            result = self._script(token)
        elif token.startswith("\\") and len(token) > 1:
            result = self._command(token[1:])
        else:
            result = {"$": STOP, "&": " & ", "~": " ", "}": ""}.get(token, token)
        self._depth -= 1
        return result

    def _script(self, sign: str) -> str:
        """Values may follow in plain text, as `beta_hv = 1`, so a script without braces is left for later."""
        self._skip_spaces()
        if not self._waiting or not self._waiting[-1].startswith(("{", "\\")):
            return sign
        script = self._argument().strip()
        return f"{sign}{{{re.sub(r'[{}‹› ]', '', script) if sign == '_' else script}}}"

    def _command(self, command: str) -> str:
        if command in self._macros:
            return self._expand(command)
        if command in _FRACTIONS:
            return _fraction(self._argument(), self._argument())
        if command in _DERIVATIVES:
            return _fraction(f"d{self._argument()}", f"d{self._argument()}")
        if command in _ACCENTS:
            return _accented(self._argument(), _ACCENTS[command])
        if command in ("overset", "stackrel"):  # An accent made by hand, or a remark.
            above = "".join(self._raw()).strip()
            if above in _SET_OVER:
                return _accented(self._argument(), _SET_OVER[above])
            return "" if re.search("[A-Za-z]{3}", re.sub(r"\\[A-Za-z]+", "", above)) else f"\\{command} "
        if command in _UPRIGHT:
            return _upright(self._argument(), is_text=not command.startswith("math"))
        if command in _FONTS:
            return self._unbraced(command)
        if command == "sqrt":
            root = self._optional()
            return f"{{{{{self._argument()}}}^{{1/{root}}}}}" if root else f" {{sqrt({self._argument()})}}"
        if command in self._distinct:
            return f"‹{command}›"
        return self._layout(command)

    def _layout(self, command: str) -> str:
        """The commands that arrange a formula, and say nothing."""
        if command in _DEFINING:
            return self._define(command)
        if command in ("begin", "end"):
            return self._environment(command)
        if command in _UNSEEN or command == "\\":
            self._take("*")
            if command != "\\" or re.match(r"\[-?[\d.]+ ?[a-z]{2}]", "".join(self._waiting[:-12:-1])):
                self._optional()
            return ROW if command == "\\" else " " + "\n" * self._raw().count("\n")
        if command in ("left", "right"):
            self._take(".")
        return _SYMBOLS.get(command, f"\\{command} ")

    def _environment(self, command: str) -> str:
        name = "".join(self._raw())
        if command == "begin" and name in _WITH_COLUMNS:
            self._optional()
            self._raw()
        if name.rstrip("*").endswith("cases") or name == "array":
            return "⟦" if command == "begin" else "⟧"
        return ROW if name in ("split", "aligned", "gathered", "multlined") else STOP

    def _unbraced(self, command: str) -> str:
        inside = self._argument()
        if command.endswith("brace") and (self._take("_") or self._take("^")):
            self._raw()
        return _group(inside)

    def _define(self, command: str) -> str:
        self._take("*")
        name, count = "".join(self._raw()).strip(), self._optional()
        self._take("=")
        while self._waiting and re.fullmatch(r"#\d", self._waiting[-1]):
            count = self._waiting.pop()[1]
        if (default := self._raw_optional()) is not None:
            self._defaults[name[1:]] = default
        body = self._raw()
        body = [r"\mathrm", "{", *body, "}"] if command == "DeclareMathOperator" else body
        self._macros[name[1:]] = int(count) if re.fullmatch(r"\d", count) else 0, [t for t in body if t != "\n"]
        return "\n" * body.count("\n")

    def _expand(self, command: str) -> str:
        count, body = self._macros[command]
        given = [self._raw_optional() or self._defaults[command]] if command in self._defaults else []
        given += [self._raw() for _ in range(count - len(given))]
        arguments = {f"#{n}": argument for n, argument in enumerate(given, 1)}
        self._uses += 1
        for token in reversed(body):
            self._waiting += reversed(arguments.get(token, [token]))
            if self._uses > _MOST_MACRO_USES or len(self._waiting) > _MOST_TOKENS:
                raise InputError(f"The command \\{command} expands without end.", "Write out what it stands for.")
        return ""

    def _argument(self) -> str:
        self._skip_spaces()
        if self._waiting and self._waiting[-1][1:] in self._macros and self._waiting[-1][0] == "\\":
            self._waiting += ["}", self._waiting.pop(), "{"]
        converted = self._converted(self._waiting.pop()) if self._waiting else ""
        return converted[1:-1] if converted.startswith("{") and converted.endswith("}") else converted

    def _raw(self) -> list[str]:
        """The tokens of the next argument, not converted."""
        self._skip_spaces()
        if not self._take("{"):
            return [self._waiting.pop()] if self._waiting else []
        tokens, depth = [], 1
        while self._waiting and (depth := depth + (self._waiting[-1] == "{") - (self._waiting[-1] == "}")):
            tokens.append(self._waiting.pop())
        self._take("}")
        return tokens

    def _raw_optional(self) -> list[str] | None:
        if not self._take("["):
            return None
        return list(iter(lambda: self._waiting.pop() if self._waiting else "]", "]"))

    def _optional(self) -> str:
        return "".join(self._until("]")) if self._take("[") else ""

    def _take(self, token: str) -> bool:
        return bool(self._waiting and self._waiting[-1] == token and self._waiting.pop())

    def _skip_spaces(self) -> None:
        while self._take(" "):
            pass


def _group(inside: str) -> str:
    """Braces round one symbol, or round rows of equations, group nothing."""
    inside = re.sub(r"›_‹", "_", inside)
    if re.search(r"\\over\b", inside):
        return _fraction(*re.split(r"\\over\b", inside, maxsplit=1))
    is_one = (
        re.fullmatch(r"\s*(?:[\w‹›\u0300-\u036f'⋆]|_\{[^{}]*\})*(\( *t *\))?\s*", inside)
        and not inside.strip().isdigit()
    )
    is_one = is_one or bool(re.fullmatch(r" d\S*/dt ", inside))
    is_balanced = inside.count("(") + inside.count("[") == inside.count(")") + inside.count("]")
    if is_one or not is_balanced or "=" in inside:
        return inside if "\n" in inside else inside.strip()
    return f"{{{inside}}}"


def _accented(name: str, accent: str) -> str:
    """On its first letter. With none, as in a recurring decimal, the accent is kept to be refused."""
    return re.sub(r"[^\W\d_]|$", rf"\g<0>{accent}", name.strip(), count=1)


def _fraction(above: str, below: str) -> str:
    if re.fullmatch(r"[\s{]*d\s*t[\s}]*", below) and re.match(r"[\s{]*d", above):
        above = re.sub(r"^\s*\{(.*)\}\s*$", r"\1", above)  # MathType doubles every brace.
        return f" d{above.strip()[1:].strip()}/dt "
    return f"{{{{{above}}}/{{{below}}}}}"


def _upright(inside: str, *, is_text: bool) -> str:
    """A word is one name. A letter, a function, a differential and prose are what they would be anyway."""
    word = inside.strip()
    if re.fullmatch(r"[^\W\d]\w+", word) and not re.fullmatch(r"d(t|[A-Z]\w?)", word) and word not in ARITIES:
        return f"‹{word}›" if word == inside else f" ‹{word}› "
    return f" {inside} " if (is_text and len(word) > 1) or word in ARITIES else inside
