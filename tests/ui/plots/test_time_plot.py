import pytest

from episim_gui import load, simulate
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.style import Style
from episim_gui.ui.plots.time_plot import TimeOptions, TimePlot
from episim_gui.ui.widgets.theme import LIGHT
from tests.builders import NOISE_KINDS


@pytest.mark.parametrize("together", [False, True])
def test_variables_and_parameters_are_kept_off_the_people_axis(together):
    ensemble, figure = simulate(load(NOISE_KINDS), paths=50, t_end=5, points=11), Figure(Style(LIGHT))
    drawn = TimePlot(figure, ensemble, options=TimeOptions(together=together, log=True))
    people = ["People"] if together else ["Susceptible, S (people)", "Infectious, I (people)", "Immune, V (people)"]
    assert [plot.title for plot in figure.plots] == [*people, "Weather, x", "Transmission, β"]
    assert figure.y_label == "" and [drawn.plot_of(name).y.log for name in ("S", "x", "beta")] == [True, False, False]
