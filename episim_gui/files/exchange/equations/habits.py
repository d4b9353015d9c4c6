"""Habits of lecture notes, code and tables of values, rewritten as the rest of the reader expects. Lines keep their
numbers."""

import re

from episim_gui.files.exchange.equations.characters import DOT, NUMBER, PRIME, RANGE, ROW, STOP, WORD
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.names import GREEK

_DERIVATIVE = rf"(?:d ?{WORD}(?:\(t\))?(?: ?/ ?dt)?|[^\W\d]\w*[{DOT}{PRIME}]\w*(?:\(t\))?) *="
_EQUATION_LINE = re.compile(rf"^ *(-?) *(?={_DERIVATIVE})", re.MULTILINE)
_ITEM = re.compile(rf"^ *(?:\d\d?[.)]|\(?[a-z]\)|\([ivx]+\)) +(?={WORD}[^=\n]{{0,12}}=)", re.MULTILINE)
_BULLET = re.compile(rf"^ *[-*] +(?={WORD}(?:\(\w\))? *=)", re.MULTILINE)
_LABEL = re.compile(r"^[ *-]*[A-Z][a-z]{2,}[A-Za-z ()]{0,40}:(?= *[^\W\d][^=\n]{0,20}=)", re.MULTILINE)
_REMARK = re.compile(rf"(?<=[\w),.&]) +\(([A-Za-z]{{4,}}(?:[ -][A-Za-z]+)*)\)(?=[ ,.;]*(?:[\n{ROW}{STOP}⟧]|$))")
_LEADER = re.compile(rf"(?:…|\.{{3}}|-{{3}})[-.… ]{{0,80}}(?=\(\d[\d.]*[a-z]?\) *(?:[\n{ROW}{STOP}]|$))")
_CODED_RATE = re.compile(r"^ *(?:(?:deriv|D)\((\w+)\)|(\w+?)_?dot) *=", re.MULTILINE)
_POINT_AS_TIMES = re.compile(
    r"\b(?:i\.e|e\.g|a\.s|w\.r\.t)\.|(?<=[\w)}])(\.)(?=[^\W\d]|\()(?![eE][-+]?\d|[A-Z][a-z]{2}|d?\(\d)"
)
_ELEMENTWISE = re.compile(r"\.(?=[*/^])")
_LOGARITHM = re.compile(r"log *(?:_\{(10|2)\}|_(10|2)) *(\([^()]*(?:\([^()]*\)[^()]*)*\))")
_WORD_IN_LAST_COLUMN = re.compile(rf"& +& *‹[A-Za-z]{{4,}}›(?= *[{ROW}{STOP}])")
_FOR_ALL_TIME = re.compile(r"\( *t *[>≥] *0 *\)|(?<!\w)t *∈ *[\[(]0, *T *[\])]")
_REPEATED_SIGN = re.compile(rf"(?<![-+^])([-+×])[ &]*([\n{ROW}][\s&]{{0,200}})\1(?![-+])")  # Both sides of a break.
_CONTINUATION = re.compile(r"(?<=[\w)*/+-]) *\.\.\.(?= *\n)")  # MATLAB's.
_CODED_VALUES = re.compile(r"^ *\w+ *= *(?:c|list|dict)\(([^()=]*=(?:[^()]|\([^()]*\))*)\)", re.MULTILINE)
_CODED_START = re.compile(r"^ *initial\((\w+)\)", re.MULTILINE)
_EQUALS_IN_PROSE = re.compile(rf"(?<=[\w}})]){STOP} *= *{STOP}?(?=[-\d.{{])")  # As in $β$ = 0.5.
_LIBRARY = re.compile(r"\b(?:np|numpy|math|Math)\.(?=[a-z])")

_ON_ITS_OWN = rf"(?:^|(?<=[;,:\n{ROW}{STOP}])|(?<=\band )|(?<=\bwith )|(?<=\bwhere )) *"
_UNIT = "‹?(?:day|week|month|year|hour)s?›?"
_END = rf"(?= *(?:[;\n{ROW}{STOP}\[]|[,.](?!\d)|$|/? ?{_UNIT}|‹?(?:and|per)\b))"
_INVERSE = re.compile(
    rf"{_ON_ITS_OWN}(?:(?:1 */ *|\{{\{{1\}}/\{{)({WORD})(?:\}}\}})?|({WORD})\^\{{-1\}}) *= *({NUMBER}){_END}"
)
_SQUARE = re.compile(rf"{_ON_ITS_OWN}(σ[\w{{}}]*|sigma\w*)\^(?:2|\{{2\}}) *= *({NUMBER}){_END}")
_PERCENT = re.compile(rf"(= *{NUMBER}) *(?:%{_END}|‹?per ?cent\b›?)")
_LARGE = re.compile(rf"(= *{NUMBER}) +(per +)?‹?(thousand|million|billion)\b›?")
_SIZES = {"thousand": "1e3", "million": "1e6", "billion": "1e9"}
_OTHER_TIMES = re.compile(r"(?<=\d) *[xX] *(?=10(?:\^| ?-\d))|(?<=[1-9])\.(?=10\^)")
_LOWERED_TEN = re.compile(rf"(?<=\d) *(?:× *10 *- *|\* *10 +-| [eE]-)(\d+){_END}")
_PER_MANY = re.compile(r"(?:(?<=\d) +‹?per›? +(?=10(?:[ ,]?0)*\b)|(?<=[= ]1) +in +)(\d+(?:[ ,]\d{3})*)\b")
_SHORT_UNIT = re.compile(
    r"(= *[\d({][-\d.,×*/^(){}e ]{0,40}?)"
    r"(?: +‹?(?:d|h|yr|wk)›?\^(?:-1|\{-1\})|/ *‹?(?:yr|wk)\b›?| +‹?(?:people|persons?|individuals|inhabitants)\b›?)"
    + _END
)
_UNIT_IN_FORMULA = re.compile(rf"(?<=\d) +(?:per +)?{_UNIT}(?:\^\{{?-1\}}?)?(?= *(?:[)}}]|[×*/+] *[\d(]))")
_AFTER_VALUE = re.compile(rf"(= *({NUMBER})(?:/{NUMBER})?) +(\([^()=\n]{{1,60}}\)|\[[^\[\]=\n]{{1,60}}\]){_END}")
_ORIGIN = "(?i:assumed|fitted|estimated|fixed)"
_SOURCE_OR_UNIT = re.compile(
    rf".{_ORIGIN}.|\[[-\d, ]+\]|.(?:[^\d]+ )?(?:19|20)\d\d[a-z]?.|.(?:1? ?/ ?|per )?{_UNIT}(?:\^\S+)?."
)
_STANDARD_ERROR = re.compile(r"\(\d*\.\d+\)")  # Or a factor: 0.5 (0.1) is too doubtful to take either way.
_INTERVAL = re.compile(rf".(?:95 ?% ?CI:? *)?({NUMBER}) *(?:[-,]|to) *({NUMBER}).")
_RANGE = re.compile(rf"(?<==) *({NUMBER})(?:--?| to )({NUMBER}){_END}")
_MIXED_NUMBER = re.compile(rf"(= *\d+)( ?\{{\{{\d\}}/\{{\d\}}\}}| \d/\d){_END}")
_AMOUNT = rf"-?{NUMBER}(?: *[/*×] *{NUMBER}){{0,3}}(?:\^\{{?-?\d+\}}?)?"
_OR = rf"[ {STOP}]*(?:(?:[,;] *)?‹?(?:and|or)›?|;|,(?= |{STOP}|\d\d?\.\d))[ {STOP}]*"
_GIVEN = rf"{WORD}(?:\(0\))?"
_SEVERAL = re.compile(rf"(?<!\w)(?!t\b|[i-n] *= *\d+ *,)({_GIVEN}) *= *({_AMOUNT}(?:{_OR}{_AMOUNT}){{1,20}}){_END}")
_SIDE_BY_SIDE = re.compile(rf"^ *\(?({_GIVEN}(?:, *{_GIVEN})+)\)? *= *\(?({_AMOUNT}(?:, *{_AMOUNT})+)\)?{_END}", re.M)
_NAME_CELL = re.compile(rf"(?:1/)?{_GIVEN}(?:\^\{{-1\}})?")
_NUMBER_CELL = re.compile(rf"(?!1 */ *{_UNIT})[-{{]*\.?\d")
_HEADING = re.compile(r"‹?[A-Z][a-z]{3,}")
_SCALE = re.compile(r"%|10\^|\bper +\d|thousand|million|per ?cent")
_THOUSANDS = re.compile(r"(?<!\bt )(?<!\bt)= *[1-9]\d{0,2},\d{3}(?![\d.]|,\d)")

_BY_OTHER_TIME = r"\{\{ *SIGN *([^{}]*(?:_\{[^{}]*\}[^{}]*)?)\}/\{ *SIGN *TIME *\}\}|SIGN ?(\S{1,20}?) ?/ ?SIGN ?TIME"
_CONDITION = r"(?:if|for|when) +([^=\n,;]{0,40}[<>≤≥][^=\n,;]{1,40}?)|(otherwise)"
_CASE = rf"([^=\n,;]{{1,200}}?),? +(?:{_CONDITION})(?= *(?:[,;\n]|\.?$))"
_PLAIN_CASES = re.compile(rf"^( *{WORD}(?:\(\w\))? *=)(?P<rows>{_CASE}(?:[ ,;]*\n?(?:\1)?{_CASE})+)", re.MULTILINE)


def in_usual_form(text: str, *, is_latex: bool) -> str:
    text = _REPEATED_SIGN.sub(r"\2\1", _CONTINUATION.sub("", _CODED_START.sub(r"\1(0)", text)))
    text = _with_tables_as_values(_CODED_VALUES.sub(rf"{STOP}\1", _without_concentration_brackets(text)))
    text = _EQUALS_IN_PROSE.sub(" = ", text)
    text = _with_time_as_t(_with_plain_operations(_WORD_IN_LAST_COLUMN.sub("", _LEADER.sub(" ", text))))
    text = text if "⟦" in text else _FOR_ALL_TIME.sub(" ", text)  # Among cases, it may be a condition.
    if not _EQUATION_LINE.search(text):
        text = _CODED_RATE.sub(lambda left: f"d{left[1] or left[2]}/dt =", text)
    text = _with_plain_values(_without_remarks(_without_list_marks(text)))
    return text if is_latex else _PLAIN_CASES.sub(_as_cases, text)


def _with_tables_as_values(text: str) -> str:
    """Where a heading or a column scales the numbers, as Value (%) does, none is taken, and so all are asked for."""
    rows = re.split(rf"([\n{ROW}])", text)
    cells = {
        at: list(filter(None, (" ".join(cell.replace(STOP, " ").split()) for cell in row.split("&"))))
        for at, row in enumerate(rows)
        if "&" in row and "=" not in row
    }
    is_scaled = any(_SCALE.search(cell) for row in cells.values() for cell in row if not _NUMBER_CELL.match(cell))
    for at, row in cells.items():
        is_heading = row[1:] and all(_HEADING.match(cell) and cell not in GREEK for cell in row[:2])
        if (values := _values_in(row)) or is_heading or re.fullmatch(r"[-: &]*--[-: &]*", rows[at]):
            rows[at] = STOP + ("" if is_scaled else values)
    return "".join(rows)


def _values_in(cells: list[str]) -> str:
    """Each number goes to the symbol before it. A range counts only if the row has no other number."""
    symbol, pairs, is_after_number = "", list[tuple[str, str]](), True
    for cell in cells:
        if _NAME_CELL.fullmatch(cell) and (cell in GREEK or not _HEADING.match(cell)):
            symbol, is_after_number = cell if is_after_number else symbol, False
        elif symbol and _NUMBER_CELL.match(cell) and not re.search("[<>≤≥]", cell):  # No row of `cases`.
            pairs.append((symbol, cell))
            is_after_number = True
    single = [(name, value) for name, value in pairs if not _RANGE.match(f"={value}", 1)]
    return "".join(f"{name} = {value}{STOP}" for name, value in single or pairs)


def _without_concentration_brackets(text: str) -> str:
    """d[S]/dt makes [S] a name."""
    names = set(re.findall(r"d ?\[(\w+)\](?=(?:\(t\))? ?/ ?dt)", text))
    return re.sub(r"\[(\w+)\]", lambda held: f" ‹{held[1]}›" if held[1] in names else held[0], text)


def _with_plain_operations(text: str) -> str:
    """np.exp(x), MATLAB's S.*I, β.S.I, and log₁₀(x)."""
    text = _LOGARITHM.sub(r"{log\3/log(\1\2)}", _ELEMENTWISE.sub("", _LIBRARY.sub("", text)))
    return "\n".join(
        _POINT_AS_TIMES.sub(lambda point: "*" if point[1] else point[0], line) if re.search("[-+=]", line) else line
        for line in text.split("\n")
    )


def _without_list_marks(text: str) -> str:
    """A dash before one derivative may be its sign. Before each of several it is a bullet."""
    text = _ITEM.sub(STOP, _LABEL.sub(STOP, text))
    dashes = _EQUATION_LINE.findall(text)
    text = _EQUATION_LINE.sub(STOP, text) if dashes[1:] and all(dashes) else text
    return _BULLET.sub(STOP, text) if _BULLET.findall(text)[1:] else text


def _without_remarks(text: str) -> str:
    """Words in brackets at the end of a line, as in γI (recovery), unless a formula has them too."""
    rest = set(re.findall(r"[A-Za-z]+", _REMARK.sub("", text)))
    names = {*GREEK, *ARITIES, *rest, *(word[1:] for word in rest if word[0] == "d")}

    def dropped(remark: re.Match[str]) -> str:
        is_argument = text.endswith(tuple(ARITIES), 0, remark.start())
        return remark[0] if is_argument or remark[1].split()[0] in names else ""

    return _REMARK.sub(dropped, text)


def _with_time_as_t(text: str) -> str:
    """Time that has been rescaled is often τ. With no other variable in sight, ∂S/∂t is an ordinary derivative."""

    def ordinary(sign: str, time: str) -> str:
        pattern = _BY_OTHER_TIME.replace("SIGN", sign).replace("TIME", time)
        return re.sub(pattern, lambda match: f" d{(match[1] or match[2] or '').strip()}/dt ", text)

    if "∂" in text and not re.search("[∂∇Δ]", changed := re.sub(r"∂_(?:t|\{t\})", " d/dt ", ordinary("∂", "t"))):
        return changed
    if not re.search(r"(?<![A-Za-z])d?t(?![a-z_])", text) and (changed := ordinary("d", "(?:τ|tau)")) != text:
        return re.sub(r"τ(?![_\d])|\btau\b", "t", changed)
    return text


def _with_plain_values(text: str) -> str:
    """1/γ = 5, σ² = 0.09, 2 million, 20 per 1000 and 3 x 10 −6. Where decimals have a point, 1,000 is a thousand."""
    text = _PERCENT.sub(r"\1/100", _MIXED_NUMBER.sub(r"\1 + \2", text))
    text = _UNIT_IN_FORMULA.sub("", _SHORT_UNIT.sub(r"\1", _AFTER_VALUE.sub(_without_source, text)))
    text = _RANGE.sub(_marked_range, _LOWERED_TEN.sub(r"×10^{-\1}", _OTHER_TIMES.sub("×", text)))
    text = _INVERSE.sub(lambda value: f" {value[1] or value[2]} = 1/{value[3]}", text)
    text = _SQUARE.sub(r" \1 = sqrt(\2)", text)
    text = _PER_MANY.sub(lambda per: "/" + re.sub("[ ,]", "", per[1]), text)
    text = _LARGE.sub(lambda value: f"{value[1]}{'/' if value[2] else '*'}{_SIZES[value[3]]}", text)
    has_points = re.search(r"= *\d*\.\d", text) and not re.search(r"= *0,\d", text)
    text = _THOUSANDS.sub(lambda value: value[0].replace(",", ""), text) if has_points else text
    return _SEVERAL.sub(_one_at_a_time, _SIDE_BY_SIDE.sub(_paired, text))


def _paired(lists: re.Match[str]) -> str:
    """β, γ = 0.3, 0.1"""
    names, values = lists[1].split(","), lists[2].split(",")
    return STOP + "; ".join(map("=".join, zip(names, values, strict=True))) if len(names) == len(values) else lists[0]


def _one_at_a_time(several: re.Match[str]) -> str:
    """β = 0.5, 0.7 gives β twice, which is asked about. Times, and the n = 1, 2 that counts them, stay lists."""
    return "; ".join(f"{several[1]} = {value}" for value in re.split(_OR, several[2]))


def _without_source(value: re.Match[str]) -> str:
    """Tables follow a value with its unit, a reference or an interval round it. Any other bracket is a factor."""
    interval = _INTERVAL.fullmatch(value[3])
    if _STANDARD_ERROR.fullmatch(value[3]):
        return f"{value[1]} ± {value[3]}"
    is_round_it = interval and float(interval[1]) <= float(value[2]) <= float(interval[2])
    return value[1] if is_round_it or _SOURCE_OR_UNIT.fullmatch(value[3]) else value[0]


def _marked_range(ends: re.Match[str]) -> str:
    """0.5–0.8 is no difference. 10−3 may be a power, which is asked later."""
    return f" {ends[1]}{RANGE}{ends[2]}" if float(ends[1]) < float(ends[2]) else ends[0]


def _as_cases(cases: re.Match[str]) -> str:
    """β = 0.5 if t < 30, 0.1 otherwise; or a line for each case."""
    rows = re.findall(_CASE, cases["rows"].replace(cases[1], ""))
    table = ROW.join(f"{value} & {condition or otherwise}" for value, condition, otherwise in rows)
    return f"{cases[1]} ⟦{table}⟧" + "\n" * cases[0].count("\n")
