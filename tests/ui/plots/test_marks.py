"""Images, boxes and spans, by the pixels that they paint."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QSizeF
from PySide6.QtGui import QImage, QPainter

from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.marks import Area
from episim_gui.ui.plots.page import Page
from episim_gui.ui.plots.scales import Scale
from episim_gui.ui.plots.style import Style
from episim_gui.ui.widgets.theme import LIGHT
from tests.ui.driving import pixels

RED, GREEN, BLUE, BLACK, WHITE = "#ff0000", "#00ff00", "#0000ff", "#000000", "#ffffff"
QUARTERS = np.array([[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [0, 0, 0, 255]]])


def new_plot(x, y, *, live=True, log=False):
    figure = Figure(Style(LIGHT, live=live))
    plot = figure.plot(log_x=log, log_y=log)
    plot.x.range, plot.y.range, plot.x.ticks, plot.y.ticks = x, y, {}, {}
    return figure, plot


def colours(figure, *places):
    image, page = QImage(400, 300, QImage.Format.Format_RGB32), Page(figure, QSizeF(400, 300))
    image.fill(WHITE)
    with QPainter(image) as painter:
        page.paint(painter)
    frame = page.placed[0].frame
    return [image.pixelColor(int(frame.x.pixel(x)), int(frame.y.pixel(y))).name() for x, y in places]


@pytest.mark.parametrize("live", [True, False])
def test_an_image_has_its_first_row_at_the_bottom(live):
    figure, plot = new_plot((0, 3), (0, 2), live=live)
    plot.image(QUARTERS, (0, 2), (0, 2))
    places = (0.98, 0.98), (1.02, 0.98), (0.98, 1.02), (1.02, 1.02), (2.02, 1)
    assert colours(figure, *places) == [RED, GREEN, BLUE, BLACK, WHITE]


def test_an_image_with_falling_ranges_is_mirrored():
    figure, plot = new_plot((0, 2), (0, 2))
    plot.image(QUARTERS, (2, 0), (2, 0))
    assert colours(figure, (0.5, 0.5), (1.5, 0.5), (1.5, 1.5)) == [BLACK, BLUE, RED]


def test_an_image_has_even_cells_on_log_axes():
    figure, plot = new_plot((1, 100), (1, 100), log=True)
    plot.image(QUARTERS, (1, 100), (1, 100))
    assert colours(figure, (9, 9), (11, 9), (11, 11)) == [RED, GREEN, BLACK]


def test_an_image_stays_in_place_in_a_deep_zoom():
    figure, plot = new_plot((0.999, 1.001), (0.4, 0.6))
    plot.image(np.repeat(QUARTERS, [100, 300], axis=1), (0, 4), (0, 2))
    assert colours(figure, (0.9999, 0.5), (1.0001, 0.5)) == [RED, GREEN]


def test_neighbouring_boxes_have_no_seam():
    figure, plot = new_plot((0, 1), (0, 1))
    edges = np.linspace(0, 1, 38)
    plot.boxes(edges[:-1], edges[1:], 0, 0.5, RED)
    assert set(colours(figure, *((x, 0.25) for x in edges[1:-1]))) == {RED}


def test_boxes_may_point_either_way_or_be_missing():
    figure, plot = new_plot((-1, 1), (0, 3))
    plot.boxes(0, [-0.5, np.nan, 0.5], [0, 1, 3], [1, 2, 2], RED)
    plot.boxes([], [], [], [], BLUE)
    places = (-0.25, 0.5), (0.25, 0.5), (0.25, 1.5), (-0.25, 1.5), (0.25, 2.5)
    assert colours(figure, *places) == [RED, WHITE, WHITE, WHITE, RED]


@pytest.mark.parametrize("log", [False, True])
def test_spans_reach_from_bottom_to_top_behind_other_marks(log):
    figure, plot = new_plot((1, 10), (1, 10), log=log)
    plot.boxes(2, 3, 0, 5, RED)
    plot.spans([2, 8], [4, np.inf], BLUE, opacity=1)
    assert colours(figure, (2.5, 1.2), (2.5, 9.8), (3.5, 1.2), (6, 5), (9.8, 5)) == [RED, BLUE, BLUE, WHITE, BLUE]


@pytest.mark.parametrize("live", [True, False])
def test_a_dotted_rule_has_gaps(live):
    figure, plot = new_plot((0, 1), (0, 1), live=live)
    plot.vertical(0.5, RED, dash="dotted")
    plot.horizontal(0.9, RED, dash="dotted")
    along = np.linspace(0.1, 0.4, 80)
    for places in ([(0.5, y) for y in along], [(x, 0.9) for x in along]):
        assert 20 < colours(figure, *places).count(WHITE) < 60


@pytest.mark.parametrize("hatch", [None, 0, 45, 90])
def test_an_area_leaves_its_holes_open(hatch):
    figure, plot = new_plot((0, 4), (0, 4))
    x, y = np.array([[0, 3, 3, 0, 0, np.nan, 1, 2, 2, 1, 1], [0, 0, 3, 3, 0, np.nan, 1, 1, 2, 2, 1]])
    plot.add(Area(x, y, RED, 1, hatch))
    patch = np.mgrid[0.1:0.9:17j, 0.1:0.9:29j].reshape(2, -1).T
    ring, hole, outside = (set(colours(figure, *(patch + shift))) for shift in (2, 1, 3))
    assert hole == outside == {WHITE}
    assert ring == {RED} if hatch is None else ring > {WHITE}


def painted(draw, *, live):
    figure, plot = new_plot((0, 1), (0, 1), live=live)
    plot.bare = True
    draw(plot)
    image, page = QImage(400, 300, QImage.Format.Format_RGB32), Page(figure, QSizeF(400, 300))
    image.fill(WHITE)
    frame = replace(page.placed[0].frame, x=Scale(0, 1, False, 20, 380), y=Scale(0, 1, False, 280, 20))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        plot.marks[0][0].paint(painter, frame)
    return 255 - pixels(image)[..., 0].astype(float)


X = np.linspace(0, 1, 251)
WAVE = 0.5 + 0.3 * np.sin(9 * X)


@pytest.mark.parametrize("gap", [False, True])
def test_the_quick_band_of_the_screen_is_the_smooth_one_of_a_file(gap):
    low = np.where(gap & (abs(X - 0.5) < 0.1), np.nan, WAVE - 0.1)
    screen, file = (painted(lambda p: p.band(X, low, WAVE, BLACK, opacity=0.25), live=live) for live in (True, False))
    assert file.max() == 64 and abs(screen - file).max() < 64 / 2
    assert screen.sum() == pytest.approx(file.sum(), rel=0.03)


@pytest.mark.parametrize("dash", ["dashed", "dotted", "dash-dot"])
@pytest.mark.parametrize("gap", [False, True])
def test_the_dashes_of_the_screen_lie_where_qt_puts_those_of_a_file(dash, gap):
    y = np.where(gap & (abs(X - 0.5) < 0.1), np.nan, WAVE)
    screen, file = (painted(lambda p: p.line(X, y, BLACK, dash=dash), live=live) for live in (True, False))
    assert abs(screen - file).sum() < 0.2 * file.sum()
