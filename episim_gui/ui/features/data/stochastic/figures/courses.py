"""The epidemic through time: hidden behind the counts, and forecast beyond them."""

import math
from collections.abc import Callable

import numpy as np

from episim_gui.model.scenario import Scenario
from episim_gui.model.timeline import Timeline
from episim_gui.studies.fitting.matching import quantity_title
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.results import ColumnForecast, Fan, Forecast
from episim_gui.ui.features.data.drawing import dated_time_label
from episim_gui.ui.features.data.stochastic.figures.grid import panels
from episim_gui.ui.plots.data_overlay import point_size, short
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.legend import Key
from episim_gui.ui.plots.marks import Handle
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.plots.time_plot import column_title, usual_columns
from episim_gui.ui.widgets.theme import compartment_colour

_BANDS = (("50% band", "q25", "q75", 0.25), ("95% band", "q025", "q975", 0.15))
_MOST_PANELS = 6
_LONG_GAP = 4.5  # Times the usual step between counts. A long weekend is bridged.
_PAST = 0.45  # How strongly a forecast's figure draws what came before it.

Grip = Callable[[int], Callable[[float, bool], None]]  # What moves the start of the intervention at that index.


def draw_hidden(figure: Figure, scenario: Scenario, forecast: Forecast) -> None:
    """Counts that measure a compartment whole are drawn in its panel, and any others in panels of their own."""
    model, dark = scenario.model, figure.theme.dark
    whole = {one.counts.series.quantity: one for one in forecast.columns.values() if _counts_a_state(one, scenario)}
    apart = [one for one in forecast.columns.values() if one not in whole.values()]
    states = list(dict.fromkeys([*whole, *usual_columns(model, tuple(forecast.states))]))[: _MOST_PANELS - len(apart)]
    shown: list[tuple[str, str, Fan, ColumnForecast | None]] = [
        *(
            (_title(one, scenario, brief=figure.style.live), one.counts.series.target, one.expected, one)
            for one in apart
        ),
        *((column_title(model, name), name, forecast.states[name], whole.get(name)) for name in states),
    ]
    _add_keys(figure)
    figure.caption = "The bands hold the epidemic itself, without errors in counting."
    plots = _time_panels(figure, scenario, [title for title, *_ in shown])
    for plot, (_, name, fan, column) in zip(plots, shown, strict=True):
        plot.title_colour = colour = compartment_colour(model, name, dark)
        _draw_fan(plot, fan, fan.times <= forecast.begins, colour, of_counts=column in apart)
        _read_out(figure, plot, fan, colour, data_of(scenario))
        plot.x.include(0)
        if column:
            _draw_counts(figure, plot, column, held_back=False)


def draw_forecast(figure: Figure, scenario: Scenario, forecast: Forecast, untried: Forecast | None, grip: Grip) -> None:
    theme, columns = figure.theme, forecast.columns
    _add_keys(figure)
    figure.caption = "The bands allow for uncertain values, chance and errors in counting."
    brief = figure.style.live and len(columns) > 1
    plots = _time_panels(figure, scenario, [_title(one, scenario, brief=brief) for one in columns.values()])
    for plot, (name, column) in zip(plots, columns.items(), strict=True):
        plot.title_colour = colour = compartment_colour(scenario.model, column.counts.series.target, theme.dark)
        fan, last = column.predicted, column.predicted.times[max(column.fitted - 1, 0)]
        _draw_fan(plot, fan, fan.times <= last, colour, _PAST)
        _draw_fan(plot, fan, fan.times >= last, colour)
        _read_out(figure, plot, fan, colour, data_of(scenario))
        if untried:
            other = untried.columns[name].predicted
            times, median = other.times[other.times >= last], other.series("median")[other.times >= last]
            plot.line(times, median, theme.text, width=1.6, dash="dashed", label="If nothing changed")
        _draw_counts(figure, plot, column, held_back=True)
        plot.spans(forecast.begins, math.inf, theme.muted, opacity=0.07)
        plot.text(forecast.begins, math.inf, "Forecast", theme.muted, anchor=(0, 0))
        for index, change in enumerate(scenario.interventions):
            for time in change.times:
                plot.vertical(time, theme.accent, dash="dash-dot", label="Intervention")
            if change.time >= forecast.begins:
                plot.handles.append(Handle(change.time, grip(index)))


def _time_panels(figure: Figure, scenario: Scenario, titles: list[str]) -> list[Plot]:
    """The date of t = 0 would not fit under small panels on the screen, so it joins the caption."""
    label = dated_time_label(scenario)
    if figure.style.live and len(titles) > 1:
        label, _, origin = label.partition("; ")
        figure.caption += f" {origin}." * bool(origin)
    return panels(figure, titles, label)


def _counts_a_state(column: ColumnForecast, scenario: Scenario) -> bool:
    series, data = column.counts.series, data_of(scenario)
    is_scaled = series.reported * data.individuals != 1 or not set(data.plan.free) <= scenario.values.keys()
    return series.quantity in scenario.model.states and not is_scaled


def _title(column: ColumnForecast, scenario: Scenario, *, brief: bool) -> str:
    """A small panel on the screen would cut the whole title short, and lose the column's name."""
    series = column.counts.series
    measured = short(quantity_title(scenario.model, series))
    return short(series.name) if brief else f"{short(series.name)} ({measured})"


def _add_keys(figure: Figure) -> None:
    muted = figure.theme.muted
    figure.keys.append(Key("Median", "line", muted, 2.2))
    figure.keys += [Key(_BANDS[0][0], "fill", muted, opacity=0.4), Key(_BANDS[1][0], "fill", muted, opacity=0.17)]


def _draw_fan(
    plot: Plot, fan: Fan, shown: np.ndarray, colour: str, strength: float = 1.0, *, of_counts: bool = True
) -> None:
    """It breaks off at a long gap in the counts, where a straight band would hide a whole wave."""
    rows, steps = np.flatnonzero(shown), np.diff(fan.times[shown])
    is_gap = steps > _LONG_GAP * np.median(steps) if of_counts and len(steps) else []
    for run in np.split(rows, np.flatnonzero(is_gap) + 1):
        times = fan.times[run]
        for name, low, high, opacity in _BANDS:
            plot.band(times, fan.series(low)[run], fan.series(high)[run], colour, opacity=opacity * strength, name=name)
        plot.line(times, fan.series("median")[run], colour, width=2.2, opacity=strength, name="Median")


def _read_out(figure: Figure, plot: Plot, fan: Fan, colour: str, timeline: Timeline) -> None:
    def readout(time: float, _level: float) -> list[tuple[str, str]]:
        row = int(np.abs(fan.times - time).argmin())
        median, low, high = (number_text(fan.series(level)[row], 3) for level in ("median", "q025", "q975"))
        return [
            (f"At {timeline.with_date(fan.times[row])}", figure.theme.text),
            ("median (95% band)", figure.theme.muted),
            (f"{median} ({low} to {high})", colour),
        ]

    plot.readout = readout


def _draw_counts(figure: Figure, plot: Plot, column: ColumnForecast, *, held_back: bool) -> None:
    times, values, fitted, ink = column.counts.times, column.counts.values, column.fitted, figure.theme.text
    size = point_size(len(times)) - 1
    plot.points(times[:fitted], values[:fitted], ink, size=size, label="Counts")
    if held_back and fitted < len(times):
        plot.points(times[fitted:], values[fitted:], ink, size=size + 1, hollow=True, label="Held back")
