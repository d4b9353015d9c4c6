"""Draws and forecasts as tables, to be written as CSV: the header, and then the rows."""

from collections.abc import Iterator, Sequence

from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.results import LEVELS, Fan, Forecast

Table = tuple[list[str], list[Sequence[object]]]


def draws_table(posterior: Posterior) -> Table:
    return list(posterior.marginals), [list(draw.values()) for draw in posterior.draws()]


def forecast_table(forecast: Forecast, scenario: Scenario) -> Table:
    """In long format: a row for each time of each column's counts, of their expected values, and of each state."""
    data = data_of(scenario)

    def rows(name: str, kind: str, fan: Fan, observed: Sequence[float] = ()) -> Iterator[list[object]]:
        for row, (time, quantiles) in enumerate(zip(fan.times.tolist(), fan.quantiles.tolist(), strict=True)):
            when = [float(f"{time:.14g}"), *([data.moment(time)] if data.dated else [])]
            stage = "fitted" if time <= forecast.begins else "forecast"
            yield [name, kind, *when, stage, observed[row] if row < len(observed) else None, *quantiles]

    found: list[Sequence[object]] = []
    for name, column in forecast.columns.items():
        found += rows(name, "count", column.predicted, column.counts.values.tolist())
        found += rows(name, "expected", column.expected)
    for name, fan in forecast.states.items():
        found += rows(name, "state", fan)
    return ["name", "kind", "t", *(["date"] if data.dated else []), "stage", "observed", *LEVELS], found
