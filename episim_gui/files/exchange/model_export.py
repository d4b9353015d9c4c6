"""Writes a scenario as a model file whose own values give the same run."""

from collections.abc import Iterator

from episim_gui.files.exchange.flattening import SAVE_A_SCENARIO, in_time
from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.files.toml.editing import inline
from episim_gui.files.toml.strings import string
from episim_gui.model.errors import InputError, Key
from episim_gui.model.formulas.expr import Expr, name, number
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.scenario import Scenario


def model_file_text(scenario: Scenario) -> tuple[str, list[str]]:
    """The file, and what it lacks."""
    model, notes = scenario.model, []
    own, text = Scenario.of(model.as_stated), model.source
    if scenario.regimes:
        raise InputError("A model file cannot hold regimes, but for a preset's.", SAVE_A_SCENARIO)
    if (scenario.values, scenario.options, scenario.run) != (
        own.values,
        own.options,
        own.run,
    ) or scenario.interventions:
        text = _with_own_values(scenario)
        notes += ["The presets are left out, and after a change of option the theorems too."] * bool(model.presets)
    written = Scenario.of(parse_model(text, model.id))
    if _equations(written) != _equations(scenario):
        raise InputError("A model file cannot hold this choice of options.", SAVE_A_SCENARIO)
    if scenario.interventions:
        text = _with_interventions_in_rates(text, scenario)
        notes.append(
            "A model file has no interventions, so they are written into the rates. A scenario keeps them apart."
        )
    try:
        return parse_model(text, model.id).source, notes
    except InputError as error:
        raise InputError(
            f"The interventions cannot be written into the rates. {error.cause}", SAVE_A_SCENARIO
        ) from None


def _equations(scenario: Scenario) -> object:
    equations = scenario.equations
    delays = [(delay.shape, delay.history, delay.arguments) for delay in equations.delays]
    return equations.flows, equations.noises, equations.noise_drift, equations.noise_about, delays


def _with_own_values(scenario: Scenario) -> str:
    """Each edit is made on the text as the last left it, since several may fall on one line."""
    model, source = scenario.model, scenario.model.source
    for key, value in _edits(scenario):
        text = ModelText(source)
        text.set(key, value)
        source = str(text)
    text = ModelText(source)
    text.remove_section("presets")
    if any(scenario.options[key] != next(iter(option.choices)) for key, option in model.options.items()):
        text.remove_section("theory")  # It names choices that are gone.
    return str(text)


def _edits(scenario: Scenario) -> Iterator[tuple[Key, str | None]]:
    model, stated = scenario.model, scenario.model.as_stated
    own = Scenario.of(stated)
    starts = {key: scenario.start[key] for key in scenario.equations.starts if scenario.interventions}
    for key, value in (starts | dict(scenario.values)).items():  # A start cannot follow a rate that changes.
        if value != own.values.get(key):
            entry = ("parameters", key, "value") if key in model.parameters else (model.section_of(key), key, "initial")
            yield entry if key in stated.names else entry[:2], repr(value)
    for key, parameter in model.parameters.items():
        if key in stated.parameters and parameter.process != stated.parameters[key].process:
            yield ("parameters", key, "process"), string(parameter.process)
            rate = None if parameter.process == "white" else parameter.reversion
            yield ("parameters", key, "reversion"), string(formula_text(rate)) if rate else None
    if model.calculus != stated.calculus:
        yield ("calculus",), string(model.calculus)
    for key, value in vars(scenario.run).items():
        if value != getattr(own.run, key) and key != "held_dt":
            yield ("run", key), string(value or "auto") if value is None or isinstance(value, str) else repr(value)
    for key, option in model.options.items():  # The first choice is the default.
        chosen, choices = scenario.options[key], list(option.choices)
        if chosen not in choices:
            yield ("options", key, "choices", "own"), inline({"definitions": inline({option.own: string(chosen)})})
        for earlier in choices[: choices.index(chosen)] if chosen in choices else choices:
            yield ("options", key, "choices", earlier), None


def _with_interventions_in_rates(source: str, scenario: Scenario) -> str:
    model, text = scenario.model, ModelText(source)
    text.remove_section("theory")  # It was proved for constant rates.
    changed = [key for key in model.parameters if in_time(scenario, key, name(key)) is not name(key)]
    for key in changed:
        text = ModelText(str(text))
        wanted = f"{key}_now"
        while wanted in text.declared:
            wanted += "_"
        now = usable_names([*text.declared, wanted])[wanted]
        text.replace_name(key, now)
        text.set(("definitions", now), string(formula_text(_now(scenario, key))))
    return str(text)


def _now(scenario: Scenario, key: str) -> Expr:
    """A parameter under the interventions. They move a noisy one's stated value, and leave its fluctuation as it is."""
    parameter, stated = scenario.model.parameters[key], number(scenario.values[key])
    if not parameter.noise:
        return in_time(scenario, key, name(key))
    if key in parameter.noise.names:
        raise InputError(
            f"A model file cannot hold an intervention on {key}, whose noise depends on it.", SAVE_A_SCENARIO
        )
    moved = in_time(scenario, key, stated)
    return name(key) * moved / stated if parameter.process == "log-ou" else name(key) + (moved - stated)
