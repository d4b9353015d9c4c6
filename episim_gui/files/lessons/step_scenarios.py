"""The scenario of a lesson's step: a preset, then the lesson's defaults, then the step's own entries."""

import re
from collections.abc import Mapping
from dataclasses import replace

from episim_gui.files.models import library
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.models.settings_table import SETTINGS_KEYS, read_settings
from episim_gui.files.toml.lines import line_of
from episim_gui.files.toml.table import TomlTable
from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.model import Model, Preset
from episim_gui.model.observations import METHODS
from episim_gui.model.scenario import MAX_PINS, Scenario

MAX_MODELS = 10
SCENARIO_KEYS = ("model", "preset", "fit", *SETTINGS_KEYS)
_PIN_KEYS = ("label", *(key for key in SETTINGS_KEYS if key != "data"))


def carried_models(top: TomlTable, text: str) -> dict[str, Model]:
    table, models = top.table("models"), {}
    if len(table) > MAX_MODELS:
        raise top.error("models", f"The lesson carries over {MAX_MODELS} models.", "Split it into several lessons.")
    for name in table:
        if not re.fullmatch(r"[\w-]{1,60}", name):  # It may come to name a file.
            raise table.error(name, f"{quoted(name)} cannot be a model's id.", "Use letters, digits and hyphens.")
        source = table.get(name, str, "a model file's text between ''' and '''")
        try:
            models[name] = parse_model(source, name)
        except InputError as error:
            raise _placed_in_file(error, text, name) from None
    return models


def default_scenario(defaults: TomlTable, carried: Mapping[str, Model]) -> Scenario | None:
    if not len(defaults):
        return None
    return _overlaid(_preset(defaults, _model(defaults, carried)), defaults.allow(*SCENARIO_KEYS))


def step_scenario(step: TomlTable, default: Scenario | None, carried: Mapping[str, Model]) -> Scenario:
    """A step that names a model or a preset starts afresh from that, without the defaults."""
    if default is None or "model" in step:
        start = _preset(step, _model(step, carried))
    else:
        start = _preset(step, default.model) if "preset" in step else default
    scenario, pins = _overlaid(start, step), step.tables("pins")
    if len(pins) > MAX_PINS:
        raise step.error("pins", f"The step has over {MAX_PINS} pins.", "Remove some.")
    return scenario.with_pins(_pin(table, number, scenario) for number, table in enumerate(pins, 1))


def _model(table: TomlTable, carried: Mapping[str, Model]) -> Model:
    """Never one of the user's own, which the class would not have."""
    name, shipped = table.text("model"), library.shipped_ids()
    if name in carried or name in shipped:
        return carried.get(name) or library.shipped_model(name)
    remedy = f"{names.suggestion(name, [*carried, *shipped])} Put the text of a model of your own under [models]."
    raise table.error("model", f"There is no model {quoted(name)} in EpiSim or in this lesson.", remedy)


def _preset(table: TomlTable, model: Model) -> Scenario:
    return Scenario.of(model, table.one_of("preset", model.presets, "preset"))


def _overlaid(scenario: Scenario, table: TomlTable) -> Scenario:
    """Values, options and run settings are merged; a list or the data takes the place of what was there."""
    settings = read_settings(table)
    scenario = _with_values(scenario, table, {**settings.options, **settings.values}).with_run(**settings.run)
    for key, change, content in (
        ("interventions", Scenario.with_interventions, settings.interventions),
        ("regimes", Scenario.with_regimes, settings.regimes),
        ("counted", Scenario.with_counted, settings.counted),
        ("data", Scenario.with_observations, settings.observations),
    ):
        if key in table:
            with table.blame(key):
                scenario = change(scenario, content)  # type: ignore[arg-type]
    return _with_plan(scenario, table.table("fit")) if "fit" in table else scenario


def _with_values(scenario: Scenario, table: TomlTable, changes: Mapping[str, object]) -> Scenario:
    """Values are only right together, so they are set at once, and tried singly just to find a fault's line."""
    try:
        return scenario.with_values(changes)
    except InputError as error:
        for name, value in changes.items():
            if _refusal(scenario, {name: value}) == error.cause:
                group = "values" if name in table.table("values") else "options"
                raise table.table(group).error(name, error.cause, error.remedy) from None
        raise table.error("values", error.cause, error.remedy) from None


def _refusal(scenario: Scenario, changes: Mapping[str, object]) -> str:
    try:
        scenario.with_values(changes)
    except InputError as error:
        return error.cause
    return ""


def _with_plan(scenario: Scenario, table: TomlTable) -> Scenario:
    data = scenario.observations
    if data is None:
        raise table.error(None, "There are no case counts to fit.", "Add `data`, or choose a preset that has some.")
    free = table.texts("free") if "free" in table.allow("free", "method", "stochastic") else data.plan.free
    method = table.one_of("method", METHODS, "method") or data.plan.method
    stochastic = table.flag("stochastic") if "stochastic" in table else data.plan.stochastic
    plan = replace(data.plan, free=free, method=method, stochastic=stochastic)
    with table.blame("free"):
        return scenario.with_observations(replace(data, plan=plan))


def _pin(table: TomlTable, number: int, scenario: Scenario) -> Preset:
    label = table.allow(*_PIN_KEYS).text("label")
    return Preset(f"pin-{number}", label, settings=_overlaid(scenario, table).settings)


def _placed_in_file(error: InputError, text: str, name: str) -> InputError:
    """The model's reader counts lines from the start of the model's text; the user counts from the file's."""
    opening = line_of(text, ("models", name)) or 1
    below = text.split("\n")[opening - 1].endswith(("'''", '"""'))
    line = opening + (error.line - (not below) if error.line else 0)
    inside = re.sub(r"^line \d+(, )?", "", error.place)
    place = ", ".join(filter(None, [f"line {line}, in the model {quoted(name)}", inside]))
    return InputError(error.cause, error.remedy, place, line=line)
