"""Reads a model file into a checked Model."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from episim_gui.files.models.events_table import read_events
from episim_gui.files.models.settings_table import SETTINGS_KEYS, read_run, read_settings
from episim_gui.files.models.theory_table import read_theory
from episim_gui.files.text import decode, read_bytes
from episim_gui.files.toml.formats import NEW_FUNCTIONS, PROSE_KEYS, with_right_format
from episim_gui.files.toml.table import TomlTable, reading
from episim_gui.model import names
from episim_gui.model.equations import Equations
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.formulas.functions import ARITIES, with_lag
from episim_gui.model.formulas.parser import is_name, names_used
from episim_gui.model.frozen import Frozen
from episim_gui.model.latency import HISTORIES, SHAPES
from episim_gui.model.model import (
    ANY_SIGN,
    CALCULI,
    NOISE_ABOUT,
    PROCESSES,
    Compartment,
    DelayRule,
    Flow,
    Limits,
    Model,
    NoiseRule,
    Option,
    OptionChoice,
    Parameter,
    Preset,
    Variable,
)
from episim_gui.model.run import Run
from episim_gui.model.scenario import Scenario

MAX_BYTES = 500_000
MAX_LINES = 20_000
MAX_FORMULA_TEXT = 50_000  # Characters in all formulas together.
MAX_TRIED_SIZE = 150_000
MAX_NAME = 120
MAX_ENTRIES = {
    "compartments": 100,
    "variables": 100,
    "parameters": 500,
    "definitions": 500,
    "flows": 500,
    "noise": 200,
    "events": 100,
    "options": 20,
    "presets": 100,
}
MAX_CHOICES = 20
_TEXTS = ("description", "citation", "time_unit", "unit")
_DELAY_ARGUMENTS = tuple(dict.fromkeys(argument for arguments in SHAPES.values() for argument in arguments))
DEEPEST_TABLE = 10  # No valid entry nests further.


def read_model(path: Path) -> Model:
    data = read_bytes(path, MAX_BYTES)
    with blame(str(path)):
        text = decode(data)
    return parse_model(text, path.stem, str(path))


def parse_model(text: str, model_id: str, origin: str = "") -> Model:
    """`origin` names the text in messages. A Model that comes back runs under each choice and preset."""
    with blame(origin):
        check_length(text)
    with reading(text, origin) as top:
        top.check_format("model")
        top.allow("format", "name", "calculus", "noise_about", "run", "theory", *_TEXTS, *MAX_ENTRIES)
        _check_sizes(top)
        known = _declared_names(top)
        flows = _flows(top, known)
        description, citation, time_unit, unit = (top.text(key, "") for key in _TEXTS)
        model = Model(
            id=model_id,
            source=with_right_format(text),
            name=top.text("name", "") or model_id,
            compartments=_compartments(top.table("compartments"), known, flows),
            parameters=_parameters(top.table("parameters"), known),
            definitions=_definitions(top.table("definitions"), known),
            flows=flows,
            noises=tuple(_noise(table, top, known) for table in top.tables("noise")),
            noise_about=top.one_of("noise_about", NOISE_ABOUT, "equilibrium") or "auto",
            options=_options(top.table("options"), known, flows),
            presets=_presets(top.table("presets")),
            run=Run().with_settings(**read_run(top)),
            description=description,
            citation=citation,
            time_unit=time_unit,
            unit=unit,
            variables=_variables(top.table("variables"), known),
            events=read_events(top, known),
            calculus=top.one_of("calculus", CALCULI, "calculus") or "ito",
        )
        model = replace(model, theory=read_theory(top.table("theory"), model))
        _try_choices_and_presets(model)
    return model


def check_length(text: str) -> None:
    if len(text) > MAX_BYTES or len(text.encode(errors="replace")) > MAX_BYTES:
        raise InputError(f"The model is over the limit of {MAX_BYTES // 1000} kB.", "Shorten it.")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The model is over the limit of {MAX_LINES:,} lines.", "Shorten it.")


def _formula_text(value: object, depth: int = 0) -> int:
    """The length of every text that is not prose. Near the top, a key such as `label` is a name of the user's."""
    if isinstance(value, dict | list) and depth < DEEPEST_TABLE:
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return sum(_formula_text(inner, depth + 1) for key, inner in pairs if key not in PROSE_KEYS or depth == 1)
    return len(value) if isinstance(value, str) else 0


def _check_sizes(top: TomlTable) -> None:
    for section, limit in MAX_ENTRIES.items():
        count = len(top.tables(section) if section in ("flows", "noise", "events") else top.table(section))
        if count > limit:
            raise top.error(section, f"There are {count:,} {section}; the limit is {limit}.", "Use fewer.")
    if _formula_text(top.entries) > MAX_FORMULA_TEXT:
        cause = f"The formulas have over {MAX_FORMULA_TEXT:,} characters in all."
        raise InputError(cause, "Give repeated parts a name among the definitions.")
    if not len(top.table("compartments")):
        raise top.error("compartments", "The model has no compartments.", "Add [compartments] with S = 1.")


def _declared_names(top: TomlTable) -> list[str]:
    """What formulas may use. One name has one meaning, however it is spelled."""
    options = top.table("options")
    choices = [options.table(name).table("choices") for name in options]
    by_choice = [table.table(choice).table("definitions") for table in choices for choice in table]
    sections = [top.table(section) for section in ("compartments", "variables", "parameters", "options", "definitions")]
    seen: dict[str, tuple[str, str]] = {}
    for table in [*sections, *by_choice]:
        section = str(table.key[-1])
        for name in table:
            with table.blame(name):
                check_name(name)
            first = seen.setdefault(names.spelled(name), (name, section))
            if first != (name, section):
                cause = f"{quoted(name)} is a duplicate: {quoted(first[0])} is already among the {first[1]}."
                raise table.error(name, cause, "Rename one of them.")
    return [*(name for name, section in seen.values() if section != "options"), "t"]


def check_name(name: str) -> None:
    if not is_name(name) or len(name) > MAX_NAME:
        remedy = f"Use up to {MAX_NAME} letters, digits and underscores, starting with a letter."
        raise InputError(f"{quoted(name)} cannot be a name.", remedy)
    if names.spelled(name) in {"t", "equilibrium", *ARITIES}.difference(NEW_FUNCTIONS):
        meaning = "time" if name == "t" else "a function"
        raise InputError(f"{quoted(name)} already means {meaning}.", "Choose another name.")


def _compartments(section: TomlTable, known: Collection[str], flows: tuple[Flow, ...]) -> Frozen[Compartment]:
    compartments = {}
    for name in section:
        table = section.short_or_table(name, "initial").allow("initial", "label", "infected", "range", "help")
        initial: float | Expr | None = None
        if "initial" in table or not any(flow.delay and flow.source == name for flow in flows):
            initial = table.formula("initial", known)
            if not initial.names:
                with table.blame("initial"):
                    initial = Limits().check(table.number("initial"))
        compartments[name] = Compartment(
            name, initial, table.text("label", ""), table.flag("infected"), table.span("range"), table.text("help", "")
        )
    return Frozen(compartments)


def _parameters(section: TomlTable, known: Collection[str]) -> Frozen[Parameter]:
    parameters = {}
    for name in section:
        table = section.short_or_table(name, "value")
        table.allow("value", "label", "range", "limits", "positive", "noise", "process", "reversion", "help")
        _check_not_derived(table, known)
        value, span = table.number("value"), table.span("range")
        signed = value < 0 or (span is not None and span[0] < 0)
        low, high = table.span("limits", finite=False) or (-math.inf if signed else 0.0, math.inf)
        limits = Limits(low, high, table.flag("positive"))
        with table.blame("value"):
            limits.check(value)
        noise, reversion = (_optional_formula(table, key, known) for key in ("noise", "reversion"))
        label, help_text = table.text("label", ""), table.text("help", "")
        parameters[name] = Parameter(name, value, label, span, limits, noise, help_text, _process(table), reversion)
    return Frozen(parameters)


def _optional_formula(table: TomlTable, key: str, known: Collection[str]) -> Expr | None:
    return table.formula(key, known, with_lag()) if key in table else None


def _process(table: TomlTable) -> str:
    process = table.one_of("process", PROCESSES, "process")
    if "reversion" in table and not process:
        raise table.error("reversion", "White noise has no reversion rate.", 'Add process = "ou" or "log-ou".')
    if process in ("", "white"):
        return "white"
    if "noise" not in table:
        raise table.error("process", "The process has no noise to drive it.", 'Add its strength: noise = "sigma".')
    if "reversion" not in table:
        remedy = 'Add the rate at which the parameter returns to its value: reversion = "theta".'
        raise table.error("process", f"The process {quoted(process)} needs a reversion rate.", remedy)
    return process


def _variables(section: TomlTable, known: Collection[str]) -> Frozen[Variable]:
    variables = {}
    for name in section:
        table = section.short_or_table(name, "initial").allow("initial", "drift", "noise", "label", "range", "help")
        initial: float | Expr = table.formula("initial", known)
        if isinstance(initial, Expr) and not initial.names:
            with table.blame("initial"):
                initial = ANY_SIGN.check(table.number("initial"))
        drift, noise = (_optional_formula(table, key, known) for key in ("drift", "noise"))
        label, help_text = table.text("label", ""), table.text("help", "")
        variables[name] = Variable(name, initial, drift, noise, label, table.span("range"), help_text)
    return Frozen(variables)


def _check_not_derived(table: TomlTable, known: Collection[str]) -> None:
    value = table.entries.get("value")
    for other in names_used(value) if isinstance(value, str) else ():
        if names.find(other, known):
            cause = f"A parameter's value is a number, so it cannot depend on {quoted(other)}."
            raise table.error("value", cause, "Make it one of the definitions instead.")


def _definitions(section: TomlTable, known: Collection[str]) -> Frozen[Expr]:
    return Frozen((name, section.formula(name, known, with_lag())) for name in section)


def _ends(table: TomlTable, top: TomlTable, *, of_noise: bool = False) -> tuple[str | None, str | None]:
    """Noise may also go into a variable, from outside."""
    compartments = list(top.table("compartments"))
    for end, other in (("from", "to"), ("to", "from")):
        if variable := names.find(table.text(end, ""), list(top.table("variables"))):
            if not of_noise or table.text(other, ""):
                remedy = f"Write the term in the `{'noise' if of_noise else 'drift'}` of {variable} instead."
                raise table.error(end, f"{variable} is a variable, so nobody can move {end} it.", remedy)
            compartments.append(variable)
    source, target = (
        table.one_of(e, compartments, "compartment") if table.text(e, "") else None for e in ("from", "to")
    )
    if source == target:
        cause = f"`from` and `to` are both {source}." if source else "There is neither `from` nor `to`."
        raise table.error(None, cause, "Give `to` for a birth, `from` for a death, or two different compartments.")
    return source, target


def _flows(top: TomlTable, known: Collection[str]) -> tuple[Flow, ...]:
    flows: dict[str, Flow] = {}
    for table in top.tables("flows"):
        if "noise" in table:
            remedy = "Put `noise` on a parameter of its rate, or add a [[noise]] with the same `from` and `to`."
            raise table.error("noise", "A flow has no noise of its own.", remedy)
        table.allow("from", "to", "rate", "delay", "name", "label", "new_infection")
        source, target = _ends(table, top)
        if "rate" in table and "delay" in table:
            raise table.error("rate", "A delayed flow's rate follows from its delay.", "Remove `rate` or `delay`.")
        name = table.text("name", "")
        if name in flows:
            raise table.error("name", f"{quoted(name)} is a duplicate flow name.", "Rename one of them.")
        name = name or _unused(f"{source or ''}->{target or ''}", flows)
        table.get("delay", dict, 'a table such as { shape = "fixed", time = 3 }', {})
        delay = _delay(table.table("delay"), known) if "delay" in table else None
        rate = None if delay else table.formula("rate", known, with_lag())
        flows[name] = Flow(
            name, source, target, rate, delay, table.text("label", ""), _new_infection(table, top, target)
        )
    return tuple(flows.values())


def _new_infection(flow: TomlTable, top: TomlTable, target: str | None) -> bool | None:
    if "new_infection" not in flow:
        return None
    is_infected = target and top.table("compartments").short_or_table(target, "initial").flag("infected")
    if flow.flag("new_infection") and not is_infected:
        remedy = "Give its `to` compartment infected = true, or remove `new_infection`."
        raise flow.error("new_infection", "This flow does not lead into an infected compartment.", remedy)
    return flow.flag("new_infection")


def _unused(name: str, taken: Collection[str]) -> str:
    return next(n for n in (name, *(f"{name}:{i}" for i in range(2, len(taken) + 2))) if n not in taken)


def _delay(table: TomlTable, known: Collection[str]) -> DelayRule:
    table.allow("shape", "history", *_DELAY_ARGUMENTS)
    arguments = Frozen((key, table.formula(key, known)) for key in _DELAY_ARGUMENTS if key in table)
    return DelayRule(table.one_of("shape", SHAPES, "shape"), table.one_of("history", HISTORIES, "history"), arguments)


def _noise(table: TomlTable, top: TomlTable, known: Collection[str]) -> NoiseRule:
    table.allow("from", "to", "size", "brownian")
    size = table.formula("size", known, {**with_lag(), "equilibrium": 1})
    return NoiseRule(*_ends(table, top, of_noise=True), size, table.text("brownian", ""))


def _options(section: TomlTable, known: Collection[str], flows: tuple[Flow, ...]) -> Frozen[Option]:
    options = {}
    for name in section:
        table = section.table(name).allow("label", "own", "help", "choices")
        listed = table.table("choices")
        if not 1 <= len(listed) <= MAX_CHOICES:
            cause = f"An option needs 1 to {MAX_CHOICES} choices."
            raise table.error(None, cause, f"Write each as [options.{name}.choices.NAME].")
        choices = Frozen((key, _choice(key, listed.table(key), known, flows)) for key in listed)
        own = table.one_of("own", {key for c in choices.values() for key in c.definitions}, "definition")
        options[name] = Option(name, choices, table.text("label", ""), own, table.text("help", ""))
    return Frozen(options)


def _choice(name: str, table: TomlTable, known: Collection[str], flows: tuple[Flow, ...]) -> OptionChoice:
    table.allow("label", "help", "definitions", "delays", "noise_about")
    delays = table.table("delays").allow(*(flow.name for flow in flows if flow.delay))
    return OptionChoice(
        name,
        table.text("label", ""),
        _definitions(table.table("definitions"), known),
        Frozen((flow, _delay(delays.table(flow), known)) for flow in delays),
        table.one_of("noise_about", NOISE_ABOUT, "equilibrium"),
        table.text("help", ""),
    )


def _presets(section: TomlTable) -> Frozen[Preset]:
    presets = {}
    for name in section:
        table = section.table(name).allow("label", "description", "notes", *SETTINGS_KEYS)
        texts = table.text("label", ""), table.text("description", "")
        presets[name] = Preset(name, *texts, table.texts("notes"), read_settings(table))
    return Frozen(presets)


def _try_choices_and_presets(model: Model) -> None:
    derived: set[Equations] = set()
    work = 0
    for scenario in _variants(model):
        if scenario.equations not in derived:
            derived.add(scenario.equations)
            work += _size(scenario.equations)
        if work > MAX_TRIED_SIZE and len(derived) > 1:
            cause = f"Under all its choices and presets together, the model has over {MAX_TRIED_SIZE:,} parts."
            raise InputError(cause, "Offer fewer choices, or split it into several files.", key=("options",))


def _variants(model: Model) -> Iterator[Scenario]:
    yield (plain := Scenario.of(model))
    for option in model.options.values():
        for choice in list(option.choices)[1:]:
            with blame(f"with {option.name} = {choice}", ("options", option.name, "choices", choice)):
                yield plain.with_values({option.name: choice})
    for preset in model.presets.values():
        try:
            yield Scenario.of(model, preset.name)
            yield from (plain.with_settings(pin.settings) for pin in preset.settings.pins)
        except InputError as error:  # One with a key points to the entry that the preset's values do not suit.
            raise error.at(f"with the preset {preset.name}" * bool(error.key), ("presets", preset.name)) from None


def _size(equations: Equations) -> int:
    transfers = [*equations.flows, *(term for noise in equations.noises for term in noise.terms)]
    formulas = [*(transfer.rate for transfer in transfers), *equations.definitions.values(), *equations.starts.values()]
    return sum(10 + formula.size for formula in formulas)
