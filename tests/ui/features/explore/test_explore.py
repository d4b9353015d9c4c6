import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from episim_gui.model.errors import InputError
from episim_gui.studies.runs.outbreaks import with_individuals, with_one_case
from episim_gui.ui.features.explore.arrows import Arrows
from tests.builders import shipped
from tests.theory.models import model
from tests.ui.driving import LEFT, choose, pause, settle, small, type_into

VIEWS = ("phase", "distribution", "extinction", "outbreaks")


def shown(window, view_id=None, **options):
    """The view once it has caught up, and its figure."""
    window.views.select(view_id or window.views.current_id)
    view = window.views.current
    view.set_options(**options)
    settle(window)
    view.refresh_now()
    settle(window)
    return view, view.canvas.page.figure


def labels(figure):
    return [key.label for plot in figure.plots for key in plot.keys]


def has_arrows(figure):
    return any(isinstance(mark, Arrows) for mark, _ in figure.plots[0].marks)


def spot(view, x, y):
    frame = view.canvas.page.placed[0].frame
    return QPoint(round(frame.x.pixel(x)), round(frame.y.pixel(y)))


def gray(preset):
    return shipped("sis-nonlinear", preset).with_run(paths=1200, t_end=2, points=41)


def sir():
    return shipped("sir").with_run(paths=300, points=41)


def test_the_phase_plane_follows_the_cursor_the_values_and_the_chosen_pair(window):
    view, figure = shown(window, "phase")
    assert has_arrows(figure) and {"Stable equilibrium", "Unstable equilibrium"} <= set(labels(figure))
    window.document.set_values({"beta": 0.05})
    window.player.seek(4)
    assert {"600 paths at t = 4", "Unstable equilibrium"} & set(labels(shown(window)[1])) == {"600 paths at t = 4"}
    choose(view.across, "I")
    assert (view.options.x, view.options.y) == ("I", "S")
    choose(view.up, "R")
    figure = shown(window)[1]
    assert not has_arrows(figure) and "depends on S" in figure.caption


def test_a_click_moves_the_start_within_the_total_and_can_be_undone(open_window):
    window = open_window(sir())
    view, _ = shown(window, "phase")
    QTest.mouseClick(view.canvas.viewport(), LEFT, pos=spot(view, 600, 100))
    start = window.document.scenario.start
    assert list(start.values()) == pytest.approx([600, 100, 300], abs=4) and sum(start.values()) == pytest.approx(1000)
    window.document.undo()
    assert window.document.scenario.start["S"] == 990


def test_a_double_click_resets_the_zoom_and_leaves_the_start(open_window):
    window = open_window(sir())
    view, _ = shown(window, "phase")
    QTest.keyClick(view.canvas, Qt.Key.Key_Plus)
    port, place = view.canvas.viewport(), spot(view, 600, 100)
    QTest.mouseDClick(window.windowHandle(), LEFT, pos=port.mapTo(window, place))
    pause(450)
    assert not view.canvas.zooms and not window.document.undo_label


def test_the_exact_density_is_drawn_only_where_it_exists(open_window):
    window = open_window(gray("gray-low-noise"))
    _, figure = shown(window, "distribution")
    assert labels(figure) == ["1,200 paths at t = 2", "Exact stationary density"] and "9.174" in figure.caption
    assert labels(shown(window, long_run=True)[1])[0] == "1,000 paths from t = 1 to 2"
    window.document.set_values({"sigma": 0.035})
    _, figure = shown(window, log=True)
    assert len(labels(figure)) == 1 and figure.plots[0].x.log and "No stationary density" in figure.caption


def test_the_extinction_level_is_typed_and_the_limit_follows_the_verdict(open_window):
    window = open_window(gray("gray-extinction"))
    view, figure = shown(window, "extinction")
    assert "Invasion exponent −1.125" in labels(figure)
    type_into(view.level, "-1")
    assert "positive" in view.level.reason.text()
    type_into(view.level, "1000")
    assert shown(window)[1].plots[0].title.startswith("Infection below 1,000: 100%")
    window.document.set_values({"sigma": 0.01})
    _, figure = shown(window, share=False)
    assert len(figure.plots) == 1 and "Limit in theory: 0" in labels(figure) and "persists" in figure.caption


def test_two_buttons_lead_from_the_sde_to_minor_outbreaks(open_window):
    window = open_window(sir())
    view, figure = shown(window, "outbreaks")
    assert view.count.text() in figure.message and not view.one_case.isEnabled()
    view.count.click()
    shown(window)
    view.one_case.click()
    _, figure = shown(window)
    assert figure.plots[0].title == "300 outbreaks from 1 case"
    assert "gives 40% minor" in figure.caption and "still going at t = 80" in figure.caution


def test_outbreak_sizes_are_shown_for_a_model_with_a_delay(open_window):
    scenario = with_one_case(with_individuals(shipped("seiri-delay", "figure-2")))
    _, figure = shown(open_window(scenario.with_run(paths=30, t_end=5, points=11)), "outbreaks")
    assert not figure.message and figure.plots[0].title.startswith("30 outbreaks")


def test_every_view_exports_a_table_and_a_picture(open_window, qtbot, tmp_path):
    window, tables = open_window(sir().with_run(individuals=1)), {}
    for view_id in VIEWS:
        window.views.select(view_id)
        for save, name in ((window.exporter.save_table, "t.csv"), (window.exporter.save_picture, "p.png")):
            with qtbot.waitSignal(window.exporter.exported, timeout=60_000):
                save(tmp_path / name)
        assert not QImage(str(tmp_path / "p.png")).isNull()
        tables[view_id] = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    final = window.results.ensemble.final
    assert [float(row["S"]) for row in tables["phase"] if row["series"] == "cloud"] == final[0].tolist()
    assert sum(float(row["share"]) for row in tables["distribution"]) == pytest.approx(1)
    assert float(tables["extinction"][-1]["extinct"]) == np.mean(final[1] == 0)
    assert sum(int(row["paths_over"]) + int(row["paths_not_over"]) for row in tables["outbreaks"]) == 300


def test_each_view_says_why_it_has_nothing_to_show(open_window):
    window = open_window(model({"X": 1}, "", {"k": 1}, "X>: k*X").with_run(paths=10, t_end=1))
    for view_id, reason in zip(VIEWS, ("two compartments", "No noise", "as infected", "as infected"), strict=True):
        view, figure = shown(window, view_id)
        assert reason in figure.message
        with pytest.raises(InputError, match=reason):
            view.table()


@pytest.mark.parametrize("settings", [{"colour": "red"}, {"x": "Q"}, {"flow": "no"}])
def test_a_bad_setting_is_refused_and_changes_nothing(open_window, settings):
    view = open_window(small(), wait=False).views.view("phase")
    with pytest.raises(InputError):
        view.set_options(y="R", **settings)
    assert view.options.y is None
