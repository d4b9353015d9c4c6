import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from episim_gui.files.models.library import shipped_ids, shipped_model
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.marks import Text
from episim_gui.ui.plots.plot import Axis
from episim_gui.ui.plots.scales import Scale, number_text
from episim_gui.ui.plots.screen.canvas import Canvas
from episim_gui.ui.plots.style import Style
from episim_gui.ui.widgets.theme import LIGHT, compartment_colour
from tests.ui.driving import LEFT, coloured, settle, small

RED = "#ff0000"


@pytest.fixture
def canvas(qtbot):
    canvas = Canvas()
    qtbot.addWidget(canvas)
    canvas.resize(500, 400)
    canvas.show()
    return canvas


def new_plot(**axes):
    figure = Figure(Style(LIGHT, live=True))
    return figure, figure.plot("x", "y", **axes)


def place(canvas, x, y):
    frame = canvas.page.placed[0].frame
    return QPoint(round(frame.x.pixel(x)), round(frame.y.pixel(y)))


@given(st.lists(st.floats(), max_size=4), st.booleans())
def test_any_values_give_an_axis_with_distinct_labels(values, log):
    axis = Axis(log=log)
    axis.include(values)
    low, high = axis.units()
    assert math.isfinite(high - low) and low < high
    labels = list(Scale(low, high, log).ticks(6).values())
    assert 1 <= len(labels) == len(set(labels)) <= 12


def test_numbers_read_as_people_write_them():
    values = (0.30000000000000004, 12000, -0.0, 2.5e-7, 1e9, -1.5, math.nan)
    assert [number_text(value) for value in values] == ["0.3", "12,000", "0", "2.5×10⁻⁷", "10⁹", "−1.5", "–"]


def test_bands_and_points_sit_where_they_belong_on_a_log_axis(canvas):
    figure, plot = new_plot(log_y=True)
    plot.x.range, plot.y.range = (0, 1), (1e-4, 1)
    plot.band([0, 0.4], [0, 0], [0.01, 0.01], RED, opacity=1)
    plot.points(0.75, 0.001, "#0000ff")
    canvas.show_figure(figure)
    image, rect = canvas.grab().toImage(), canvas.page.placed[0].frame.rect
    rows = np.nonzero(coloured(image, RED))[0]
    assert (rows.min(), rows.max()) == pytest.approx((rect.center().y(), rect.bottom()), abs=2)
    down, across = np.nonzero(coloured(image, "#0000ff"))
    expected = (rect.left() + 0.75 * rect.width(), rect.top() + 0.75 * rect.height())
    assert (across.mean(), down.mean()) == pytest.approx(expected, abs=1.5)


@pytest.mark.parametrize("width", [1, 3])
def test_a_line_has_a_gap_where_it_is_undefined(canvas, width):
    figure, plot = new_plot()
    plot.line(range(5), [1, 1, np.nan, 1, 1], RED, width=width)
    canvas.show_figure(figure)
    inked = coloured(canvas.grab().toImage(), RED, 140)[: int(canvas.page.placed[0].frame.rect.bottom()) - 2].any(
        axis=0
    )
    assert [inked[place(canvas, x, 1).x()] for x in (0.5, 2, 3.5)] == [True, False, True]


def test_a_dashed_line_of_many_short_segments_still_has_gaps(canvas):
    figure, plot = new_plot()
    plot.line(np.arange(500), np.ones(500), RED, dash="dashed")
    canvas.show_figure(figure)
    inked = coloured(canvas.grab().toImage(), RED).any(axis=0)
    assert 0.4 < inked[place(canvas, 0, 1).x() : place(canvas, 499, 1).x()].mean() < 0.7


def test_the_wheel_zooms_a_refresh_keeps_it_and_a_double_click_resets(canvas):
    def draw():
        figure, plot = new_plot()
        plot.line([0, 10], [0, 1], RED)
        canvas.show_figure(figure)
        return canvas.page.placed[0].frame.x.high - canvas.page.placed[0].frame.x.low

    whole, point = draw(), QPointF(250, 200)
    none = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    wheel = QWheelEvent(point, canvas.mapToGlobal(point.toPoint()), QPoint(), QPoint(0, 240), *none)
    QApplication.sendEvent(canvas.viewport(), wheel)
    assert draw() < 0.8 * whole
    QTest.mouseDClick(canvas.viewport(), LEFT, pos=point.toPoint())
    assert draw() == whole
    QTest.keyClick(canvas, Qt.Key.Key_Plus)
    assert draw() == pytest.approx(0.8 * whole)


def test_clicks_and_handles_report_data_values(canvas):
    figure, plot = new_plot(log_y=True)
    plot.x.range, plot.y.range = (0, 10), (1, 1e4)
    clicks, moves = [], []
    plot.on_click = lambda x, y: clicks.append((x, y))
    plot.vertical(2, RED, moved=lambda x, released: moves.append((round(x, 1), released)))
    canvas.show_figure(figure)
    QTest.mouseClick(canvas.viewport(), LEFT, pos=place(canvas, 7, 100))
    QTest.mousePress(canvas.viewport(), LEFT, pos=place(canvas, 2, 100))
    QTest.mouseMove(canvas.viewport(), place(canvas, 4, 100))
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=place(canvas, 5, 100))
    assert clicks == [pytest.approx((7, 100), rel=0.02)]
    assert moves == [(4, False), (5, True)]


def test_a_crowded_legend_neither_overlaps_nor_leaves_the_page(canvas):
    figure, plot = new_plot()
    for number in range(60):
        plot.line([0, 1], [0, number], RED, label=f"<b>Run</b> {number}")
    canvas.show_figure(figure)
    rects = [rect for _, rect in canvas.page.keys]
    assert not any(one.intersects(other) for one, other in itertools.combinations(rects, 2))
    assert max(rect.right() for rect in rects) <= 500 and canvas.page.placed[0].frame.rect.height() > 200


@pytest.mark.parametrize("dark", [False, True])
def test_a_compartment_has_one_colour_in_every_model_and_shares_it_with_none(dark):
    seen = {}
    for model in map(shipped_model, shipped_ids()):
        colours = {name: compartment_colour(model, name, dark) for name in model.compartments}
        assert len(set(colours.values())) == len(colours)
        assert all(seen.setdefault(name, colour) == colour for name, colour in colours.items() if name in "SEIR")


def test_a_run_without_noise_says_so_and_has_no_keys_for_a_spread(open_window):
    window = open_window(small(eta=0))

    def drawn():
        window.time_view.draw(figure := Figure(Style(LIGHT, live=True)))
        return {key.label for key in figure.keys}, figure.advice

    keys, caption = drawn()
    assert keys == {"Every path (no noise)", "Equilibria"}
    assert "Without noise" in caption
    window.document.set_values({"eta": 0.05})
    settle(window)
    keys, caption = drawn()
    assert keys >= {"Median", "95% band", "Sample paths"}
    assert not caption


def test_time_cannot_be_panned_or_zoomed_to_before_its_start(window):
    canvas = window.time_view.canvas
    for key in (Qt.Key.Key_Plus, *[Qt.Key.Key_Left] * 5):
        QTest.keyClick(canvas, key)
    assert [(each.frame.x.low, each.frame.x.high) for each in canvas.page.placed] == [pytest.approx((0, 16))] * 3
    for _ in range(3):
        QTest.keyClick(canvas, Qt.Key.Key_Minus)
    assert canvas.page.placed[0].frame.x.low == 0


def test_paths_that_go_negative_do_not_stretch_the_axes_and_the_figure_says_so(open_window):
    window = open_window(small("seiri-delay", "figure-2"))
    page, ensemble = window.time_view.canvas.page, window.results.ensemble
    scale = next(each.frame.y for each in page.placed if each.plot.title.endswith(", I"))
    assert ensemble.series("I", "q025").min() < -0.05
    assert -0.005 < scale.low < 0 and 0.03033 < scale.high < 0.1  # The paper's endemic level.
    assert "negative" in page.figure.caution and any("negative" in warning for warning in ensemble.warnings)


def test_the_titles_of_interventions_stand_above_every_curve(open_window):
    changes = [Intervention(time, until=time + 4, scale=Frozen({"beta": 0.5})) for time in (2, 10)]
    view = open_window(small().with_interventions(changes)).time_view
    view.add_overlay(lambda drawn: drawn.plot_of("I").line([0, 20], [50, 50], RED))
    view.refresh_now()
    placed = next(placed for placed in view.canvas.page.placed if placed.title.endswith(", I"))
    titles = [mark for mark, _ in placed.plot.marks if isinstance(mark, Text) and mark.text.startswith("cut")]
    assert len(titles) == 2 and all(title.box(placed.frame).bottom() < placed.frame.y.pixel(50) for title in titles)
