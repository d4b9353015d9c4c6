"""What an axis that varies a parameter or a starting value is called, and where the scenario lies on it."""

from episim_gui.model import names
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario


def axis_title(model: Model, name: str) -> str:
    entry, symbol = model.entry(name), names.symbol(name)
    title = f"{entry.label}, {symbol}" if entry.label and entry.label != name else symbol
    return title if name in model.parameters else f"{title}, at the start"


def present_value(scenario: Scenario, name: str) -> float:
    return scenario.values[name] if name in scenario.values else scenario.start[name]
