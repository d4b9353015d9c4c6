"""Reads a text of equations, followed by its values, into a scenario."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from episim_gui.files.exchange.embedding import embedded
from episim_gui.files.exchange.equations.assembly import Assembly
from episim_gui.files.exchange.equations.declarations import Declarations, declarations
from episim_gui.files.exchange.equations.formulas import Context, Formulas
from episim_gui.files.exchange.equations.latex_source import is_latex
from episim_gui.files.exchange.equations.meanings import Meanings
from episim_gui.files.exchange.equations.misprints import misprints
from episim_gui.files.exchange.equations.plain_text import INFECTED_LINE, plain_notation, without_time_subscripts
from episim_gui.files.exchange.equations.prose import UNIT, shown
from episim_gui.files.exchange.equations.questions import Answers, Doubt, Doubts, Missing, NeedsAnswers, Want
from episim_gui.files.exchange.equations.statements import Statement, find_statements
from episim_gui.files.exchange.equations.tokens import is_code, words_in
from episim_gui.files.exchange.equations.words import Vocabulary
from episim_gui.files.exchange.recovery.building import Imported, build, with_infected
from episim_gui.files.exchange.recovery.probe import Probe
from episim_gui.files.exchange.recovery.system import ImportedSystem, check_count
from episim_gui.files.models.model_file import MAX_ENTRIES
from episim_gui.model.errors import InputError, in_words, quoted

_MOST_LISTED = 12  # Items in one message.
_MOST_UNREAD = 3
_MOST_TRIED = 8  # Doubts whose other readings a command tries out.
_NOISE_ABOUT = re.compile(r"A hat marks the value at the (disease-free|endemic) equilibrium\.")  # As we print it.
_OTHER_NOISE = {
    r"\bcorrelat": "The text speaks of correlation, but each dB is read as independent. Give shared noise one name.",
    r"\bl[eé]vy\b|fractional brownian": "The text speaks of Lévy or fractional noise, but it is read as Brownian.",
}
_ITO_FORM = re.compile(r"in It(ô|\\\^o)'s form")


@dataclass(frozen=True)
class Reading:
    """It has `imported` or an `error`. Where answers are lacking, the likeliest readings and trial values stand in."""

    imported: Imported | None = None
    error: InputError | None = None
    doubts: tuple[Doubt, ...] = ()
    missing: tuple[Missing, ...] = ()  # All that the text does not give, answered or not.
    misprints: tuple[str, ...] = ()  # Likely ones, and any mathematics that belongs to no equation.

    @property
    def unanswered(self) -> tuple[Missing, ...]:
        return tuple(each for each in self.missing if not each.is_answered)


def read(text: str, answers: Answers | None = None, model_id: str = "equations", name: str = "") -> Reading:
    answers = answers or Answers()
    doubts, meanings, imported, error, suspect = Doubts(answers.readings), None, None, None, tuple[str, ...]()
    try:
        declared, formulas, passed = _survey(text, doubts)
        meanings = Meanings(declared, formulas, answers.values)
        system = Assembly(declared, formulas, meanings).system()
        about = _NOISE_ABOUT.search(text)
        notes = (*system.notes, *_on_units(text), *_unused(declared, meanings), *_left_in_the_remark(text))
        system = replace(system, name=name, notes=notes, noise_about=about[1] if about else "")
        system = replace(system, infected=_stated_infected(text, formulas.vocabulary))
        system = _with_stated_calculus(system, text, doubts)
        marked = answers.infected
        imported = build(system, model_id, marked and [each for each in marked if each in meanings.states])
        unread = (f"{quoted(piece, 60)} was not read as part of any equation." for piece in passed[:_MOST_UNREAD])
        suspect = (*misprints(imported.scenario.model, Probe(system)), *_on_the_noise(text, system), *unread)
    except InputError as refusal:
        error = refusal
    missing = sorted(meanings.missing.values(), key=lambda each: list(Want).index(each.want)) if meanings else []
    return Reading(imported, error, tuple(doubts.met.values()), tuple(missing), suspect)


def read_equations(text: str, model_id: str, infected: Sequence[str] | None = None) -> Imported:
    """For when nobody can be asked. Raises NeedsAnswers for a reading that is in doubt, or a value that is missing."""
    reading = read(text, model_id=model_id)
    if open_doubts := [doubt for doubt in reading.doubts if not _is_settled(doubt, reading, text)]:
        doubt, more = open_doubts[0], len(open_doubts) - 1
        cause = f"{quoted(doubt.piece)} can be read as {' or as '.join(quoted(r, 60) for r in doubt.readings)}."
        remedy = (
            "Write only what is meant, with * and brackets where they help, or paste it into the window and choose."
        )
        raise NeedsAnswers(cause + f" {more} more like it." * bool(more), remedy, f"line {doubt.line}", line=doubt.line)
    if reading.missing and not (reading.error and reading.error.line):
        lines = "; ".join(f"{each.left} = {each.trial if each.is_likely else '…'}" for each in reading.missing[:3])
        cause = f"The text does not give {_listed([each.left for each in reading.missing])}."
        raise NeedsAnswers(" ".join([*reading.misprints, cause]), f"Add each after the equations, as in: {lines}")
    if reading.imported is None:
        raise reading.error or InputError("The text cannot be read.")
    taken = (f"{quoted(doubt.piece)} is read as {quoted(doubt.readings[0], 60)}." for doubt in reading.doubts)
    imported = replace(reading.imported, notes=(*reading.misprints, *taken, *reading.imported.notes))
    if infected is None:
        return imported
    return replace(imported, scenario=with_infected(imported.scenario, infected), is_guess=False)


def _is_settled(doubt: Doubt, reading: Reading, text: str) -> bool:
    """Whether it is slight, or the text gives all that the likeliest reading needs and too little for any other."""
    if doubt.is_slight or reading.missing or reading.error or len(reading.doubts) > _MOST_TRIED:
        return doubt.is_slight
    return all(read(text, Answers({doubt.piece: other})).missing for other in doubt.readings[1:])


def _survey(text: str, doubts: Doubts) -> tuple[Declarations, Formulas, list[str]]:
    """All that must be known of the whole text before any one formula can be read."""
    plain = plain_notation(text)
    statements, passed = find_statements(plain)
    subjects = [statement.subject for statement in statements if statement.is_equation]
    if subjects and all(re.search(r"_t|[{,]t\}", subject) for subject in subjects):
        statements, passed = find_statements(without_time_subscripts(plain))
    declared = declarations(statements, doubts, repeats_itself=bool(_ITO_FORM.search(text)))
    check_count(len(declared.equations), "equations", MAX_ENTRIES["compartments"])
    values = [statement for same in declared.values.values() for statement in same]
    names = [name for statement in values for name in (statement.subject, *statement.arguments)]
    vocabulary = Vocabulary((e.subject for e in declared.equations.values()), names, doubts, is_latex=is_latex(text))
    rights = [equation.right for equation in declared.equations.values()]
    vocabulary.is_code = not vocabulary.is_latex and is_code(rights)
    for equation in declared.equations.values():
        vocabulary.find_subscripts(equation.right, equation.line)
    for equation in declared.equations.values():
        with equation.blamed():
            vocabulary.survey(words_in(equation.right))

    def arguments(own: str) -> tuple[str, ...] | None:
        same = declared.values.get(own, [])
        return next((s.arguments or ("t",) for s in same if s.arguments or words_in(s.right)), () if same else None)

    has_lost_bars = bool(re.search(r"d ?\S+(?: \(t\))? +d ?t *=", plain))
    return declared, Formulas(Context(vocabulary, arguments, has_lost_bars)), passed


def _with_stated_calculus(system: ImportedSystem, text: str, doubts: Doubts) -> ImportedSystem:
    """Some papers write no ∘, and say in words that their noise is Stratonovich's."""
    named = re.search("Stratonovich", text, re.IGNORECASE)
    if not named or system.stratonovich or _ITO_FORM.search(text) or not any(state.noise for state in system.states):
        return system
    line = text.count("\n", 0, named.start()) + 1
    return replace(system, stratonovich=not doubts.choose("dB", ["∘ dB (Stratonovich)", "dB (Itô)"], line))


def _stated_infected(text: str, vocabulary: Vocabulary) -> tuple[str, ...] | None:
    line = INFECTED_LINE.search(text)
    return None if line is None else tuple(map(vocabulary.name, words_in(plain_notation(line[1]))))


def _on_units(text: str) -> list[str]:
    units = list(dict.fromkeys(f"{unit}s" for unit in UNIT.findall(text)))
    if len(units) < 2:
        return []
    return [f"The text speaks of {' and '.join(units)}. Values are not converted: give all in one unit."]


def _on_the_noise(text: str, system: ImportedSystem) -> list[str]:
    """Prose is not read, though it can say that dB is not what it seems."""
    if not any(state.noise for state in system.states):
        return []
    return [warning for words, warning in _OTHER_NOISE.items() if re.search(words, text, re.IGNORECASE)]


def _left_in_the_remark(text: str) -> list[str]:
    """For an export of ours that was edited or pasted, so that its equations count and its scenario does not."""
    carried = embedded(text)
    if carried and (carried.scenario.interventions or carried.scenario.regimes):
        return ["The scenario that this was exported from has interventions or regimes, which these equations lack."]
    return []


def _unused(declared: Declarations, meanings: Meanings) -> list[str]:
    statements = [*(each for same in declared.values.values() for each in same), *declared.others]
    statements += declared.jump_rates.values()
    unused = [_as_written(statement) for statement in statements if statement not in meanings.used]
    return [f"The equations do not use {_listed(unused)}."] if unused else []


def _as_written(statement: Statement) -> str:
    left = statement.subject + (f"({', '.join(statement.arguments)})" if statement.arguments else "")
    return quoted(shown(f"{left} = {statement.right}"))


def _listed(items: Sequence[str]) -> str:
    kept = [*items[:_MOST_LISTED], *[f"{len(items) - _MOST_LISTED} more"] * (len(items) > _MOST_LISTED)]
    return in_words(kept, "or")
