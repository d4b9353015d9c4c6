"""Leaves the last counts out of a fit, so that its forecast can be tested on them."""

from dataclasses import replace

from episim_gui.model.errors import InputError
from episim_gui.model.observations import Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of


def fitted_rows(data: Observations) -> int:
    """How many rows of the table are fitted. A row without a matched count is not one of those held back."""
    filled = [row for row in range(len(data.times)) if any(one.values[row] is not None for one in data.matched)]
    return filled[-1 - data.plan.held_back] + 1 if len(filled) > data.plan.held_back else 0


def last_fitted_time(scenario: Scenario) -> float:
    data = data_of(scenario)
    return data.model_times[rows - 1] if (rows := fitted_rows(data)) else 0.0


def without_held_back(scenario: Scenario) -> Scenario:
    """Those counts become missing. Their rows stay, since the others' periods may be worked out from them."""
    data = data_of(scenario)
    if not data.plan.held_back:
        return scenario
    if not (rows := fitted_rows(data)):
        raise InputError(f"Holding back {data.plan.held_back} counts leaves none to fit.", "Hold back fewer.")
    blanks = (None,) * (len(data.times) - rows)
    series = tuple(replace(one, values=one.values[:rows] + blanks) for one in data.series)
    return replace(scenario, observations=replace(data, series=series, plan=replace(data.plan, held_back=0)))
