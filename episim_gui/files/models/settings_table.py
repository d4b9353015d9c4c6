"""The keys that presets, scenario files and lessons share."""

from collections.abc import Mapping
from typing import Any

from episim_gui.files.models.observations_table import observations_content, read_observations
from episim_gui.files.toml.table import TomlTable
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Settings
from episim_gui.model.noise_options import PROCESS, REVERSION
from episim_gui.model.run import Intervention, Regime, Run

SETTINGS_KEYS = ("values", "options", "run", "interventions", "regimes", "counted", "data")


def read_settings(table: TomlTable) -> Settings:
    """Checks the form alone; `Scenario.with_settings` checks names and limits against a model."""
    options, values = (_undotted(table.table(key)) for key in ("options", "values"))
    return Settings(
        values=Frozen((name, values.number(name)) for name in values),
        options=Frozen((name, options.text(name)) for name in options),
        run=read_run(table),
        interventions=tuple(map(_intervention, table.tables("interventions"))),
        regimes=tuple(map(_regime, table.tables("regimes"))),
        counted=table.texts("counted"),
        observations=read_observations(table.table("data")) if "data" in table else None,
    )


def _undotted(table: TomlTable) -> TomlTable:
    """TOML reads `beta.process = "ou"` as a table in a table, unless the key stands in quotes."""
    entries: dict[str, Any] = {}
    for name, value in table.entries.items():
        is_dotted = isinstance(value, dict) and value and {f".{key}" for key in value} <= {PROCESS, REVERSION}
        entries |= {f"{name}.{key}": inner for key, inner in value.items()} if is_dotted else {name: value}
    return TomlTable(entries, table.key)


def settings_content(settings: Settings) -> dict[str, Any]:
    """What `read_settings` reads back as the same. Pins are the scenario file's own."""
    content = without_blanks(
        counted=settings.counted,
        values=settings.values,
        options=settings.options,
        run={name: "auto" if value is None else value for name, value in settings.run.items()},
        interventions=[
            without_blanks(time=c.time, until=c.until, label=c.label, values=c.values, scale=c.scale)
            for c in settings.interventions
        ],
        regimes=[without_blanks(name=r.name, values=r.values, switches=r.switches) for r in settings.regimes],
    )
    return content if settings.observations is None else content | {"data": observations_content(settings.observations)}


def without_blanks(**entries: object) -> dict[str, Any]:
    can_be_blank = str | tuple | list | Mapping | None
    return {key: value for key, value in entries.items() if value or not isinstance(value, can_be_blank)}


def read_run(table: TomlTable) -> Frozen[object]:
    run = table.table("run")
    for name in run:
        with run.blame(name):
            Run().with_settings(**{name: run.get(name, (int, float, str), "a number or a name")})
    return Frozen(run.entries)


def verbatim(table: TomlTable, name: str, default: str | None = None) -> str:
    """Text with any spaces at its ends, by which other entries may refer to it."""
    table.text(name, default)
    return table.entries.get(name, default)


def _intervention(table: TomlTable) -> Intervention:
    table.allow("time", "until", "values", "scale", "label")
    return Intervention(
        table.number("time"),
        Frozen(table.numbers("values")),
        verbatim(table, "label", ""),
        table.number("until") if "until" in table else None,
        Frozen(table.numbers("scale")),
    )


def _regime(table: TomlTable) -> Regime:
    table.allow("name", "values", "switches")
    return Regime(verbatim(table, "name"), Frozen(table.numbers("values")), Frozen(table.numbers("switches")))
