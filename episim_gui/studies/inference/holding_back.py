"""Where a forecast begins and ends. The last counts can be left out of the fit, to test the forecast on them."""

import math
from dataclasses import replace

from episim_gui.model.errors import InputError
from episim_gui.model.observations import Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of

_MOST_INTERVALS = 5000  # Of reporting, in a forecast.
_USUAL_REACH, _MOST_USUAL_REACH = 0.25, 2.0  # Of a forecast, in lengths of the fitted counts.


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


def usual_end(scenario: Scenario) -> float:
    """The end of the run, within reason, and never before the last count that was held back."""
    data, last = data_of(scenario), last_fitted_time(scenario)
    reach = min(max(scenario.run.t_end - last, _USUAL_REACH * last), _MOST_USUAL_REACH * last)
    return max(last + data.interval * min(math.ceil(reach / data.interval), _MOST_INTERVALS), data.model_times[-1])


def checked_end(scenario: Scenario, until: object) -> float:
    """From a model time or a date. Raises InputError."""
    data = data_of(scenario)
    least, most = data.model_times[-1], data.model_times[-1] + _MOST_INTERVALS * data.interval
    if not least <= (end := data.model_time(until)) <= most:
        remedy = f"End it from the table's last row, {data.with_date(least)}, up to {data.with_date(most)}."
        raise InputError(f"A forecast cannot end at {data.with_date(end)}.", remedy)
    return end
