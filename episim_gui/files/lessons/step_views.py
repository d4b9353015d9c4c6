"""A lesson step's `view` and `show`, checked as the file is read rather than in front of a class."""

from collections.abc import Callable, Collection

from episim_gui.files.toml.table import TomlTable
from episim_gui.model import names
from episim_gui.model.frozen import Frozen
from episim_gui.model.scenario import Scenario
from episim_gui.studies.sweeps.sweep import Vary

LAYERS = ("median", "inner", "outer", "samples", "deterministic", "equilibria")
SHADES = ("extinct", "mean", "exponent", "R0", "none")
PAGES = ("match", "choose", "priors", "result", "forecast")
FIGURES = ("estimates", "pairs", "hidden", "threshold")

Reader = Callable[[TomlTable, str, Scenario], object]


def _names(table: TomlTable, key: str, known: Collection[str], kind: str) -> tuple[str, ...]:
    with table.blame(key):
        return tuple(dict.fromkeys(names.resolve(name, known, kind) for name in table.texts(key)))


def _flag(table: TomlTable, key: str, scenario: Scenario) -> bool:
    return table.flag(key)


def _compartment(table: TomlTable, key: str, scenario: Scenario) -> str:
    return table.one_of(key, scenario.model.compartments, "compartment")


def _state(table: TomlTable, key: str, scenario: Scenario) -> str:
    return table.one_of(key, scenario.equations.reported, "compartment")


def _columns(table: TomlTable, key: str, scenario: Scenario) -> tuple[str, ...]:
    return _names(table, key, [*scenario.equations.reported, *scenario.counted], "compartment or counted flow")


def _axis(table: TomlTable, key: str, scenario: Scenario) -> str:
    known = [*scenario.equations.parameters, *scenario.model.states]
    return table.one_of(key, known, "parameter or compartment in use")


def _range(table: TomlTable, key: str, scenario: Scenario) -> tuple[float, float]:
    axis, ends = key.removesuffix("_range"), table.span(key)
    if axis not in table or ends is None:
        raise table.error(key, f"`{key}` is given without `{axis}`.", f'Say what varies, such as {axis} = "beta".')
    with table.blame(key):
        Vary.checked(scenario, _axis(table, axis, scenario), *ends, 2)
    return ends


VIEWS: dict[str, dict[str, Reader]] = {
    "time": {
        "columns": _columns,
        "layers": lambda table, key, _: frozenset(_names(table, key, LAYERS, "layer")),
        "log": _flag,
        "together": _flag,
    },
    "equations": {},
    "phase": {"x": _state, "y": _state, "flow": _flag},
    "distribution": {"compartment": _state, "long_run": _flag, "log": _flag},
    "extinction": {"share": _flag, "growth": _flag},
    "outbreaks": {"log": _flag},
    "map": {
        "x": _axis,
        "y": _axis,
        "x_range": _range,
        "y_range": _range,
        "shade": lambda table, key, _: table.one_of(key, SHADES, "shade"),
        "theorems": _flag,
    },
    "bifurcation": {"x": _axis, "x_range": _range, "compartment": _compartment, "band": _flag},
    "sensitivity": {"sort": _flag},
    "compare": {"log": _flag},
    "fit": {
        "page": lambda table, key, _: table.one_of(key, PAGES, "page"),
        "figure": lambda table, key, _: table.one_of(key, FIGURES, "figure"),
        "start": _flag,
    },
}


def read_view(step: TomlTable, scenario: Scenario) -> tuple[str, Frozen[object]]:
    view, table = step.one_of("view", VIEWS, "view") or "time", step.table("show")
    if len(table) and not VIEWS[view]:
        raise step.error("show", f"The view '{view}' has no settings.", "Remove `show`.")
    show = Frozen((key, VIEWS[view][key](table, key, scenario)) for key in table.allow(*VIEWS[view]))
    if "y" in show and show["y"] == show.get("x"):
        raise table.error("y", "Both axes would show the same thing.", "Choose two different names.")
    if view == "fit" and scenario.observations is None:
        raise step.error("view", "The view 'fit' needs case counts.", "Add `data`, or choose a preset that has some.")
    return view, show
