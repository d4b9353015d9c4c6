"""Words and defaults that the views of one run share."""

from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.ui.plots.time_plot import column_title, is_population


def main_compartment(scenario: Scenario, wanted: str | None = None) -> str:
    """`wanted` if runs report it; otherwise I, or the first infected compartment, or the last of all."""
    model = scenario.model
    infected = [name for name, compartment in model.compartments.items() if compartment.infected]
    usual = "I" if "I" in infected else next(iter(infected), list(model.compartments)[-1])
    return wanted if wanted and wanted in scenario.equations.reported else usual


def axis_label(model: Model, compartment: str) -> str:
    return column_title(model, compartment) + (
        f" ({model.unit})" if model.unit and is_population(model, compartment) else ""
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
