"""Writes a scenario as a model file whose own values give the same run."""

from typing import Any

from episim_gui.files.exchange.flattening import SAVE_A_SCENARIO, in_time
from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.models.model_text import SHORT_FORMS, ModelText
from episim_gui.files.toml.strings import string
from episim_gui.files.toml.writer import toml_text
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import name
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.run import Run
from episim_gui.model.scenario import Scenario


def model_file_text(scenario: Scenario) -> tuple[str, list[str]]:
    """The file, and what it lacks."""
    model, notes = scenario.model, []
    own, text = Scenario.of(model), model.source
    if scenario.regimes:
        raise InputError("A model file cannot hold regimes, but for a preset's.", SAVE_A_SCENARIO)
    if (scenario.values, scenario.options, scenario.run) != (
        own.values,
        own.options,
        own.run,
    ) or scenario.interventions:
        text = toml_text(_with_own_values(scenario))
        notes += ["The presets are left out, since they build on the model's former values."] * bool(model.presets)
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


def _with_own_values(scenario: Scenario) -> dict[str, Any]:
    model, entries = scenario.model, dict(ModelText(scenario.model.source).entries)
    entries.pop("presets", None)
    starts = scenario.start if scenario.interventions else {}  # A start cannot follow a rate that changes.
    for key, value in ({key: starts[key] for key in starts if key in model.names} | dict(scenario.values)).items():
        section = "parameters" if key in model.parameters else model.section_of(key)
        table = entries.setdefault(section, {})
        old = table.get(key)
        table[key] = (old | {SHORT_FORMS.get(section, "initial"): value}) if isinstance(old, dict) else value
    for key, option in model.options.items():
        table, chosen = entries["options"][key], scenario.options[key]
        first = (
            {chosen: table["choices"][chosen]}
            if chosen in option.choices
            else {"own": {"definitions": {option.own: chosen}}}
        )
        table["choices"] = first | {other: one for other, one in table["choices"].items() if other not in first}
    changed = {key: value for key, value in vars(scenario.run).items() if value != getattr(Run(), key)}
    return entries | {"run": changed}


def _with_interventions_in_rates(source: str, scenario: Scenario) -> str:
    model, text = scenario.model, ModelText(source)
    text.remove_section("theory")  # It was proved for constant rates.
    changed = [key for key in model.parameters if in_time(scenario, key, name(key)) is not name(key)]
    for key in changed:
        if model.parameters[key].noise:
            raise InputError(f"A model file cannot hold an intervention on the noisy parameter {key}.", SAVE_A_SCENARIO)
        text = ModelText(str(text))
        wanted = f"{key}_now"
        while wanted in text.declared:
            wanted += "_"
        now = usable_names([*text.declared, wanted])[wanted]
        text.replace_name(key, now)
        text.set(("definitions", now), string(formula_text(in_time(scenario, key, name(key)))))
    return str(text)
