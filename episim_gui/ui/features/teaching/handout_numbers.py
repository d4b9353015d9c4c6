"""The handout's narrow column: the thresholds, the values that they are for, and the theorems."""

import functools
from collections.abc import Callable, Iterator

from PySide6.QtGui import QFontMetricsF

from episim_gui.model.numbers import short
from episim_gui.model.scenario import Scenario
from episim_gui.notation.latex import name_latex
from episim_gui.studies.changes import assignments, intervention_text, is_overridden
from episim_gui.theory.report.contents import Condition, Quantity, Report
from episim_gui.ui.features.teaching.page_layout import (
    BODY,
    SMALL,
    Piece,
    as_many_as_fit,
    boxed,
    formula,
    heading,
    placed,
    stack,
    text,
)
from episim_gui.ui.plots.style import Style
from episim_gui.ui.shell.panels.thresholds.cards import condition_title
from episim_gui.ui.shell.panels.thresholds.figures import figure, figure_beside, with_error
from episim_gui.ui.shell.panels.thresholds.gauges import EXPONENT_TITLE, R0_wording, leading_scope
from episim_gui.ui.shell.panels.thresholds.verdict import verdict_sign
from episim_gui.ui.widgets.theme import LIGHT, mixed
from episim_gui.ui.widgets.typeset import typeset

GAP = 16
_SYMBOL = 22  # The room for a short one.
_MOST_LINES_BESIDE = 2
_LEAST_FOR_THEORY = 70

Lazy = Callable[[], Piece]


def numbers_column(report: Report, agreement: str, width: float, room: float) -> Piece:
    """The verdict always fits; values come next, and theorems and notes have what is left."""
    top = stack([heading("Thresholds", width), _thresholds(report, agreement, width)])
    values, theory = list(_values(report.scenario, width)), list(_theory(report, width))
    room -= top.height + GAP
    middle = _section("Values", values, "values", width, room - (_LEAST_FOR_THEORY if theory else 0), 2.5)
    end = _section("Theory", theory, "notes, theorems and quantities", width, room - middle.height - GAP, 4)
    return stack([top, middle, end], GAP)


def _section(title: str, rows: list[Lazy], noun: str, width: float, room: float, gap: float) -> Piece:
    head = heading(title, width)
    body = as_many_as_fit((row() for row in rows), len(rows), noun, width, room - head.height, gap)
    return stack([head, body]) if rows else Piece(0)


def _thresholds(report: Report, agreement: str, width: float) -> Piece:
    _, tone, word = verdict_sign(report)
    colour, inner, covered = getattr(LIGHT, tone), width - 16, leading_scope(report)
    verdict = stack([text(word, inner, 15, colour, bold=True), text(report.sentence, inner, lines=20)], 3)
    report = report.leading
    title, missing = R0_wording(report)
    R0 = missing if report.R0 is None else figure_beside(report.R0, 1)
    error = report.exponent_error
    exponent = with_error(report.exponent, error, True) if error else figure_beside(report.exponent, 0, True)
    parts = [
        boxed(verdict, width, 8, mixed(colour, LIGHT.surface, 0.07), mixed(colour, LIGHT.surface, 0.4)),
        text(covered and f"For {covered}:", width, bold=True),
        _entry(title, R0, width, bold=True),
        _short_formula(report.R0_formula and f"R_{{0}} = {report.R0_formula}", width),
        _entry(EXPONENT_TITLE, exponent, width, bold=True),
        *(text(words, width, SMALL, LIGHT.muted) for words in (report.exponent_method, report.coverage, agreement)),
    ]
    return stack(parts, 5)


def _short_formula(latex: str, width: float) -> Piece:
    """Nothing, if it would take the room of several values."""
    piece = formula(latex if len(latex) < 400 else "", width, 11)
    return piece if piece.height < 50 else Piece(0)


def _entry(words: str, number: str, width: float, *, symbol: str = "", bold: bool = False) -> Piece:
    """A number is never cut short: its words wrap, and go under it if they are long."""
    needed = QFontMetricsF(Style(LIGHT).font(BODY, bold=bold)).horizontalAdvance(number) + 8
    parts = [(0.0, 0.0, text(number, width, bold=bold, right=True))]
    left = max(_SYMBOL, min(typeset(symbol, 12).width + 6, width / 2)) if symbol else 0
    if symbol:
        parts.append((0, 0, formula(symbol, left - 4, 12, baseline=9.5)))
    size, colour = (BODY, LIGHT.text) if bold else (SMALL, LIGHT.muted)
    beside = text(words, max(width - left - needed, 30), size, colour)
    if beside.height > _MOST_LINES_BESIDE * size * 1.3:
        return stack([placed(parts), placed([(_SYMBOL, 0, text(words, width - _SYMBOL, size, colour))])])
    parts.append((left, BODY - size, beside))
    return placed(parts)


def _values(scenario: Scenario, width: float) -> Iterator[Lazy]:
    """What changes the meaning of the parameters comes first, so that it is the last to be left out."""
    model = scenario.model
    for words in _circumstances(scenario):
        yield functools.partial(text, words, width, SMALL)
    for name in scenario.equations.parameters:
        number = "not used" if is_overridden(scenario, name) else short(scenario.values[name])
        yield functools.partial(_entry, model.parameters[name].label, number, width, symbol=name_latex(name))
    for name, value in scenario.initial.items():
        number = short(value) if name in scenario.values else figure(value, 6)
        words = f"{model.state(name).label} at the start".strip()
        yield functools.partial(_entry, words, number, width, symbol=name_latex(name))


def _circumstances(scenario: Scenario) -> Iterator[str]:
    for name, value in scenario.options.items():
        option = scenario.offered_options[name]
        choice = option.choices.get(value)
        yield f"{option.label or name}: {choice.label or choice.name if choice else value}"
    for change in scenario.interventions:
        yield f"{change.label or 'Intervention'}: {intervention_text(change, scenario.model.time_unit)}"
    for regime in scenario.regimes:
        switches = (f"to {other} at rate {short(rate)}" for other, rate in regime.switches.items())
        yield f"Regime {regime.name}: {'; '.join(filter(None, (assignments(regime.values), *switches)))}"


def _theory(report: Report, width: float) -> Iterator[Lazy]:
    for note in report.notes:
        yield functools.partial(text, note, width, SMALL, lines=40)
    for condition in sorted(report.conditions, key=lambda condition: not condition.holds):
        yield functools.partial(_condition, condition, width)
    for quantity in report.quantities:
        if quantity.name != "R0":
            yield functools.partial(_quantity, quantity, width)


def _quantity(quantity: Quantity, width: float) -> Piece:
    value, error = quantity.value, quantity.error
    number = with_error(value, error) if error else figure_beside(value, 1, digits=6)
    return _entry(quantity.label, number, width, symbol=quantity.symbol or name_latex(quantity.name))


def _condition(condition: Condition, width: float) -> Piece:
    conclusion = condition.conclusion if condition.holds else ""
    title = text(condition_title(condition), width, SMALL, bold=bool(condition.holds))
    return stack([title, text(conclusion, width, SMALL, LIGHT.muted)], 1)
