"""The fit's figure: the counts with the curve through them, and the residuals below."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.matching import quantity_title
from episim_gui.ui.plots.data_overlay import SHAPES, point_size, short
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.legend import Key
from episim_gui.ui.plots.time_plot import time_label
from episim_gui.ui.widgets.theme import compartment_colour

if TYPE_CHECKING:
    from episim_gui.studies.fitting.curves import Curve

PRESENT_VALUES = "Present values"


def dated_time_label(scenario: Scenario) -> str:
    data = scenario.observations
    return time_label(scenario.model) + (f"; t = 0 is {data.day_zero.isoformat()}" if data and data.dated else "")


def draw_fit(
    figure: Figure, scenario: Scenario, curves: "Sequence[Curve]", name: str, others: "Sequence[Curve]" = ()
) -> None:
    """`name` says what the curves are. `others`, at the form's values, are dashed and have no residuals."""
    model, theme, x_label = scenario.model, figure.theme, dated_time_label(scenario)
    figure.share_x = True
    main, below = figure.plot(x_label, title="Data and model", height=2.0), figure.plot(x_label, title="Data − model")
    main.x.include(0)
    main.y.include(0)
    below.horizontal(0, theme.muted)
    present = PRESENT_VALUES if figure.style.live else "Model at the given values"
    figure.keys.append(Key(present if name == PRESENT_VALUES else name, "line", theme.muted, 2.2))
    for time in curves[0].changes:
        main.vertical(time, theme.accent, dash="dash-dot")
    if curves[0].changes:
        figure.keys.append(Key("Intervention", "line", theme.accent, 1.4, "dash-dot"))
    for curve in others:
        main.line(curve.times, curve.smooth, theme.muted, width=1.4, dash="dashed", fit=False)
    if others:
        figure.keys.append(Key(present, "line", theme.muted, 1.4, "dashed"))
    for curve, shape in zip(curves, itertools.cycle(SHAPES)):
        counts, series = curve.counts, curve.counts.series
        colour, size = compartment_colour(model, series.target, theme.dark), point_size(len(counts.times))
        label = f"{short(series.name)} ({short(quantity_title(model, series))})"
        main.line(curve.times, curve.smooth, colour, width=2.2)
        main.points(counts.times, counts.values, colour, size=size, shape=shape, label=label)
        if curve.deviations is not None:
            below.band(counts.times, -2 * curve.deviations, 2 * curve.deviations, colour, opacity=0.13)
        below.y.include(curve.means - counts.values)  # Zero stays in the middle.
        below.points(counts.times, counts.values - curve.means, colour, size=size - 1, shape=shape)
    if curves[0].deviations is not None:
        figure.keys.append(Key("± 2 SD", "fill", theme.muted, opacity=0.2))
