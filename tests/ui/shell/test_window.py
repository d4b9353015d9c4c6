"""Journeys through the whole window, on the real engine."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, QSizeF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QScrollArea, QSlider

from episim_gui.files.models.library import shipped_model
from episim_gui.notation.latex_system import IN_ITO_FORM
from episim_gui.studies.runs.simulation import simulate
from episim_gui.theory.report.thresholds import thresholds
from episim_gui.ui import app
from episim_gui.ui.shell.export.pictures import PictureSetup
from episim_gui.ui.shell.views.view import PlotView
from episim_gui.ui.widgets.theme import DARK, LIGHT
from tests.benchmarks.soak import soak
from tests.builders import written
from tests.ui.driving import (
    LEFT,
    choose,
    coloured,
    grab,
    let_go,
    message,
    pause,
    pixels,
    settle,
    slide,
    small,
    type_into,
    until,
)

CONTROL = Qt.KeyboardModifier.ControlModifier


def test_a_drag_redraws_on_the_way_flips_the_verdict_and_undoes_in_one(window):
    results, slider = window.results, window.form.rows["eta"].slider
    before = results.ensemble
    assert results.report.verdict == "persistence"
    assert slider.marks == pytest.approx([(2 * 0.3) ** 0.5 / 4], rel=1e-3)  # Where r = βS₀ − k − η²S₀²/2 is 0.
    grab(slider, 0.5)
    slide(slider, slider.span.share(0.25))
    until(lambda: results.ensemble.scenario.values["eta"] > 0.24 and results.report.verdict == "extinction")
    let_go(slider)
    settle(window)
    assert np.array_equal(results.ensemble.summary, simulate(window.document.scenario).summary)
    assert window.isWindowModified()
    QTest.keyClick(window, Qt.Key.Key_Z, CONTROL)
    settle(window)
    assert np.array_equal(results.ensemble.summary, before.summary) and not window.isWindowModified()


def test_undo_works_from_the_field_that_was_just_typed_in(window):
    field = window.form.rows["beta"].field
    field.setFocus()
    type_into(field, "0.3")
    QTest.keyClick(field, Qt.Key.Key_Z, CONTROL)
    assert (window.document.scenario.values["beta"], field.text()) == (0.2, "0.2")
    settle(window)


def test_the_picker_lists_published_systems_first_and_runs_the_choice(window):
    listed = [model.id for model in window.picker.known]
    assert set(listed[:5]) == {"sir-reinfection", "siri", "hepatitis-b", "sis-nonlinear", "seiri-delay"}
    choose(window.picker.presets, "noise-extinction")
    settle(window)
    assert window.results.report.exponent == pytest.approx(-0.0872)
    assert "extinction" in window.summary.description.text()


def test_a_new_seed_gives_other_paths_and_play_moves_through_time(window):
    before = window.results.ensemble
    window.play_bar.reseed.click()
    settle(window)
    assert not np.array_equal(window.results.ensemble.samples, before.samples)
    assert np.array_equal(window.results.ensemble.deterministic, before.deterministic)
    QTest.keyClick(window.time_view.canvas, Qt.Key.Key_Space)
    until(lambda: window.results.cursor > 0)
    window.play_bar.play.click()
    paused_at = window.results.cursor
    pause(70)
    assert (window.results.cursor, window.play_bar.play.text()) == (paused_at, "Play")
    window.player.seek(19.9)
    window.player.play()
    until(lambda: window.results.cursor is None)
    assert not window.player.playing


def test_the_time_plot_keeps_a_small_i_readable_and_answers_the_pointer(open_window):
    window = open_window(small(beta=0.126, eta=0.005, S=4, I=0.04))
    view, ensemble = window.time_view, window.results.ensemble
    frame = view.canvas.page.placed[1].frame
    assert frame.y.pixel(0) - frame.y.pixel(0.04) > 80
    QTest.mouseMove(view.canvas.viewport(), QPointF(frame.x.pixel(10), frame.rect.center().y()).toPoint())
    lines = [text for text, _ in view.canvas.readout()]
    assert lines[0] == "t = 10" and any(
        line.startswith(f"I  {ensemble.series('I', 'median')[50]:.3g} ") for line in lines
    )
    outer = next(rect for key, rect in view.canvas.page.keys if key.label == "95% band")
    QTest.mouseClick(view.canvas.viewport(), LEFT, pos=outer.center().toPoint())
    view.chips["R"].click()
    view.log.click()
    view.refresh_now()
    assert not view.layer_actions["outer"].isChecked()
    assert [(placed.plot.title[-1], placed.frame.y.log) for placed in view.canvas.page.placed] == [("S", 1), ("I", 1)]


def test_each_of_seven_compartments_has_a_chip_and_a_panel_with_a_time_axis_under_it(open_window):
    names = ["S", "E", "A", "I", "Hospital", "R", "D"]
    flows = "".join(f'[[flows]]\nfrom = "{a}"\nto = "{b}"\nrate = "{a}"\n' for a, b in itertools.pairwise(names))
    window = open_window(written("[compartments]\n" + "".join(f"{name} = 1\n" for name in names) + flows))
    window.resize(1024, 600)
    pause(20)
    view = window.time_view
    view.refresh_now()
    assert [placed.plot.title for placed in view.canvas.page.placed] == list(view.chips) == names
    assert [placed.labels_x for placed in view.canvas.page.placed] == [False] * 4 + [True] * 3
    assert window.width() == 1024
    until(lambda: all(chip.visibleRegion().boundingRect() == chip.rect() for chip in view.chips.values()), 10)


@pytest.mark.parametrize("view", ["time", "equations"])
def test_another_models_chips_get_their_full_width(window, view):
    window.views.select(view)
    window.document.reset(small("host-vector", ""))
    settle(window)
    window.views.select("time")
    until(lambda: all(chip.size() == chip.sizeHint() for chip in window.time_view.chips.values()), 10)


def test_the_chosen_columns_outlast_a_change_of_process(window):
    window.time_view.set_options(columns=("I",))
    for process, columns in (("log-ou", ("I", "beta")), ("white", ("I",))):
        window.document.set_values({"beta.process": process})
        assert window.time_view.options.columns == columns


def test_exported_stratonovich_equations_have_their_ito_form(window):
    page, size, style = window.views.view("equations"), QSizeF(400, 10), PictureSetup().style
    plain = page.export_size(size, style).height()
    window.document.set_values({"calculus": "stratonovich"})
    assert (IN_ITO_FORM, "") in page.figure(style).table
    assert page.export_size(size, style).height() > plain + 50


def test_it_fits_a_small_screen_and_every_control_has_a_name_and_a_tip(window):
    assert window.minimumSizeHint().width() <= 1100 and window.minimumSizeHint().height() <= 640
    controls = [c for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider) for c in window.findChildren(kind)]
    ours = [c for c in controls if c.isVisible() and not window.theory.isAncestorOf(c)]
    assert len(ours) > 30
    assert [c for c in ours if not (c.accessibleName() and c.toolTip() and c.focusPolicy() & Qt.TabFocus)] == []


def test_tab_goes_down_the_form_also_after_a_change_of_model(window):
    choose(window.picker.models, "siri")
    settle(window)
    window.picker.models.setFocus()
    stops = []
    while not (stops and window.workspace.centre.isAncestorOf(stops[-1])):
        QTest.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
        stops.append(window.focusWidget())
    sliders = [stop.parent().name for stop in stops if isinstance(stop, QSlider)]
    assert sliders == ["beta", "mu", "lambda", "gamma", "sigma", "S", "I", "R"]


def test_another_models_form_starts_at_the_top(window):
    bar = window.workspace.left.findChild(QScrollArea).verticalScrollBar()
    bar.setValue(bar.maximum())
    assert bar.value() > 0
    choose(window.picker.models, "siri")
    settle(window)
    assert bar.value() == 0 < bar.maximum()


def test_the_most_used_views_have_tabs_and_every_other_is_in_the_menu(window):
    tabs = window.views.tabs
    for width, first in ((1280, ["time", "equations", "map", "compare"]), (1024, ["time"])):
        window.resize(width, 600)
        pause(5)
        tabs.more.menu().aboutToShow.emit()
        shown = [view for view, tab in tabs.tabs.items() if tab.isVisible()]
        assert shown[: len(first)] == first and tabs.more.geometry().right() <= tabs.width()
        assert len(shown) + len(tabs.more.menu().actions()) == len(window.views.ids)


def test_no_view_squeezes_the_side_columns_of_a_small_screen(window):
    window.resize(1024, 600)
    pause(5)
    widths = window.workspace.sizes()
    for view in window.views.ids:
        window.views.select(view)
        assert window.views.view(view).minimumSizeHint().width() <= widths[1], view  # Before its first refresh too.
        pause(5)
        assert window.workspace.sizes() == widths, view


def test_the_theme_and_the_layout_are_remembered(open_window):
    first = open_window()
    assert coloured(first.time_view.canvas.grab().toImage(), LIGHT.surface, 2).mean() > 0.5
    first.set_theme("dark")
    pause(5)
    assert coloured(first.time_view.canvas.grab().toImage(), DARK.surface, 2).mean() > 0.5
    first.workspace.setSizes([350, 600, 322])
    sizes = first.workspace.sizes()
    first.close()
    second = open_window()
    assert second.workspace.sizes() == sizes and second.palette().window().color().name() == DARK.background


def test_a_change_of_theme_looks_as_if_qt_had_restyled_the_whole_window(window):
    window.set_theme("dark")
    pause(20)
    assert coloured(window.menuBar().grab().toImage(), DARK.background, 2).mean() > 0.5
    in_turns = pixels(window.grab().toImage())
    window.setStyleSheet(window.styleSheet() + " ")
    pause(20)
    assert np.array_equal(in_turns, pixels(window.grab().toImage()))
    assert coloured(window.form.rows["beta"].field.grab().toImage(), DARK.surface, 2).mean() > 0.5
    window.set_theme("system")


def test_curves_painted_ahead_of_their_report_get_its_equilibria(window):
    scenario, view = window.document.scenario.with_values({"beta": 0.201}), window.time_view
    before, ensemble = pixels(view.canvas.grab().toImage()), simulate(scenario)
    window.results.update(upcoming=ensemble)
    assert np.array_equal(before, pixels(view.canvas.grab().toImage()))
    window.results.report = thresholds(scenario, quick=True)
    window.results.update(ensemble=ensemble, upcoming=None)
    assert not view.stale and view.canvas.page is view.canvas._painter._ahead.page
    ahead = pixels(view.canvas.grab().toImage())
    view.refresh()
    assert np.array_equal(ahead, pixels(view.canvas.grab().toImage())) and not np.array_equal(ahead, before)


def test_a_dropped_file_goes_to_its_opener_or_is_read_as_a_model(window, tmp_path):
    opened, model, broken = [], tmp_path / "mine.toml", tmp_path / "broken.toml"
    window.files.openers[".csv"] = opened.append
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path / "cases.CSV"))])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    until(lambda: opened == [tmp_path / "cases.CSV"], 5)
    broken.write_text("format = 1\nname = ")
    window.open_path(broken)
    assert "broken.toml" in message(window) and window.document.scenario.model.id == "hepatitis-b"
    model.write_text(shipped_model("hepatitis-b").source, encoding="utf-8")
    window.open_path(model)
    until(lambda: window.document.scenario.model.id == "mine")
    assert window.picker.models.currentData() == "mine"
    settle(window)


def test_a_feature_can_add_a_lazy_view_a_banner_a_command_and_a_guard(open_window, monkeypatch):
    drawn, banner = [], QLabel("Step 1")

    class Extra(PlotView):
        follows = ("report",)

        def draw(self, figure):
            drawn.append(self.document.scenario.values["beta"])
            figure.plot().points(0, 0, figure.theme.accent)

    def install(context):
        context.views.add("extra", "Extra", Extra)
        context.layout.add_around("top", banner)
        context.menus.add("Teach/lessons", "Show it", lambda: context.views.select("extra"), "Ctrl+J")
        context.unsaved_work.guards.append(lambda: False)

    monkeypatch.setattr(app, "features", lambda: [install])
    window = open_window()
    assert (drawn, window.findChildren(Extra), banner.isVisible()) == ([], [], True)
    QTest.keyClick(window, Qt.Key.Key_J, CONTROL)
    assert (drawn, window.views.tabs.tabs["extra"].isChecked()) == ([0.2], True)
    window.views.select("time")
    window.document.set_values({"beta": 0.3})
    settle(window)
    assert drawn == [0.2]
    window.views.select("extra")
    assert drawn == [0.2, 0.3]
    assert not window.files.replace_document(small()) and not window.close() and window.isVisible()


def test_closing_in_mid_run_stops_the_work(window):
    window.document.edit("Longer", window.document.scenario.with_run(paths=100_000, t_end=1e4))
    until(lambda: window.statusBar().cancel.isVisible())
    window.unsaved_work.guards.clear()
    assert window.close()  # The leak check then finds no thread and no timer.


def test_a_short_soak_leaves_no_stale_plot(window, tmp_path):
    outcome = soak(window, tmp_path, moves=80, seed=1, models=("hepatitis-b", "siri"))
    assert outcome["stale"] == 0 and outcome["checks"] >= 3 and outcome["exports"] >= 1
    assert outcome["threads_growth"] <= 0 and outcome["widgets_growth"] <= 0


def test_hidden_columns_catch_up_when_a_drag_ends(window):
    window.workspace.left.hide()
    window.workspace.right.hide()
    window.runner._pace._moving.setInterval(60_000)
    window.document.begin_drag()
    window.document.set_values({"beta": 0.35})
    until(lambda: window.results.report.scenario.values["beta"] == 0.35)
    window.document.end_drag()
    assert window.form.rows["beta"].field.text() == "0.35"
    assert float(window.theory.panel.R0.reading) == pytest.approx(window.results.report.R0, rel=0.01)
