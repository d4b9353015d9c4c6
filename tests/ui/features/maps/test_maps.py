"""The threshold map, the bifurcation diagram and the sensitivity chart, in the real window."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from episim_gui import InputError
from episim_gui.ui.features.maps import bifurcation_view, map_view
from episim_gui.ui.plots.map_figure import GAP
from tests.builders import shipped, written
from tests.studies.sweeps.test_bifurcation import BACKWARD
from tests.theory.kinds import VACCINATION, framed, variable
from tests.ui.driving import LEFT, choose, coloured, pause, settle, small, type_into, until

NOBODY_INFECTED = """
compartments = { X = 1 }
parameters = { k = 1 }
flows = [{ from = "X", rate = "k*X" }]
"""


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    monkeypatch.setattr(map_view, "RUN_NODES", 3)
    monkeypatch.setattr(bifurcation_view, "VALUES", 9)


def show(window, view_id, **options):
    window.views.view(view_id).set_options(**options)
    window.views.select(view_id)
    return rest(window)


def rest(window):
    view = window.views.current
    pause(1)
    until(lambda: not view.unfinished() and not view.stale)
    return view


def click(view, x, y):
    frame = view.canvas.page.placed[0].frame
    QTest.mouseClick(view.canvas.viewport(), LEFT, pos=QPoint(round(frame.x.pixel(x)), round(frame.y.pixel(y))))


def keys(view):
    return [key.label for key, _ in view.canvas.page.keys]


def exported(window, tmp_path):
    window.exporter.save_table(tmp_path / "table.csv")
    until(lambda: not window.exporter.busy)
    window.exporter.save_picture(tmp_path / "picture.svg")
    until(lambda: not window.exporter.busy)
    assert (tmp_path / "picture.svg").stat().st_size > 2000
    return list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()))


def test_a_click_on_the_map_goes_there_and_recomputes_nothing(window, tmp_path):
    view = show(window, "map")
    theory, runs = view.theory.value, view.runs.sweep
    click(view, 0.4, 0.1)
    settle(window)
    rest(window)
    assert [window.document.scenario.values[name] for name in ("beta", "eta")] == pytest.approx([0.4, 0.1], abs=0.003)
    assert view.theory.value is theory and view.runs.sweep is runs and runs.done.all()
    rows = exported(window, tmp_path)
    assert [float(row["R0"]) for row in rows] == pytest.approx([8 * float(row["beta"]) for row in rows])
    assert [float(row["mean"]) for row in rows] == runs.values["mean"].tolist()


def test_a_double_click_resets_the_zoom_without_going_anywhere_else(window):
    view, before = show(window, "map", shade="none"), window.document.scenario
    QTest.keyClick(view.canvas, "+")
    QTest.mouseDClick(view.canvas.viewport(), LEFT, pos=view.canvas.rect().center())
    QTest.mouseRelease(view.canvas.viewport(), LEFT, pos=view.canvas.rect().center())
    assert not view.canvas.zooms and window.document.scenario == before


def test_the_map_follows_a_drag_and_never_shows_cells_of_other_values(window):
    view = show(window, "map")
    caption = view.canvas.page.figure.small_print
    window.document.begin_drag()
    window.document.set_values({"nu": 0.4})
    assert rest(window).canvas.page.figure.small_print == caption
    assert view.runs.sweep is None and np.nanmax(view.theory.value.R0_line[:, 0]) == pytest.approx(0.25)
    window.document.end_drag()
    rest(window)
    assert view.theory.value.sweep.shape == (225, 225) and view.runs.sweep.scenario.values["nu"] == 0.4


def test_the_gap_is_painted_and_can_be_hidden(window):
    view = show(window, "map", shade="none")
    assert {"R₀ = 1", "Exponent = 0", GAP, "Persistence in the mean"} <= set(keys(view))
    assert coloured(view.canvas.grab().toImage(), "#ffd940").sum() > 500
    show(window, "map", hidden=[GAP])
    assert not coloured(view.canvas.grab().toImage(), "#ffd940").any()


def test_simulation_stops_on_request_and_while_the_map_is_hidden(window, monkeypatch):
    monkeypatch.setattr(map_view, "RUN_NODES", 225)
    window.views.select("map")
    view = window.views.current
    until(lambda: view.runs.sweep is not None)
    view.runs.button.click()
    done = rest(window).runs.sweep.done.sum()
    assert view.runs.status.text().startswith("Stopped")
    view.runs.button.click()
    until(lambda: view.runs.sweep.done.sum() > done)
    window.views.select("time")
    assert not view.unfinished()


def test_axes_and_ranges_can_be_changed(window):
    view = show(window, "map", shade="R0")
    type_into(view.across.high, "-1")
    assert "too small" in view.across.high.reason.text()
    type_into(view.across.high, "1/4")
    assert rest(window).theory.value.sweep.axes[0].ends == (0, 0.25)
    choose(view.up.choices, "beta")
    assert [axis.name for axis in rest(window).theory.value.sweep.axes] == ["eta", "beta"]
    for bad in ({"x": "nu", "y": "nu"}, {"x": "nu", "y_range": (2, 1)}, {"x": "nu", "colour": 1}, {"x_range": 3}):
        with pytest.raises(InputError):
            view.set_options(**bad)
    assert view.across.name == "eta"
    window.document.edit("Switch", small("siri", ""))
    assert [axis.name for axis in rest(window).theory.value.sweep.axes] == ["beta", "sigma"]


def test_the_bifurcation_diagram_shows_branches_over_the_band(open_window, tmp_path):
    window = open_window(written(BACKWARD).with_run(paths=128, t_end=20, points=41))
    view = show(window, "bifurcation", x_range=(0.2, 1.8))
    assert {"Stable equilibrium", "Unstable equilibrium", "95% of paths", "R₀ = 1"} <= set(keys(view))
    diagram = view.theory.value
    click(view, 0.9, 0.3)
    assert window.document.scenario.values["beta"] == pytest.approx(0.9, abs=0.005)
    assert rest(window).theory.value is diagram
    free, lower, upper = (row for row in exported(window, tmp_path) if row["beta"] == "0.8")
    assert [row["stability"] for row in (free, lower, upper)] == ["stable", "unstable", "stable"]
    assert float(upper["I_q025"]) < float(upper["I_equilibrium"]) < float(upper["I_q975"])


def test_the_sensitivity_chart_follows_the_sliders(window, tmp_path):
    view = show(window, "sensitivity")
    assert list(view.canvas.page.placed[0].y_ticks.values())[:3] == ["Birth, Λ", "Transmission, β", "Recovery, γ₁"]
    window.document.set_values({"nu": 0.3})
    rows = {row["parameter"]: row for row in exported(window, tmp_path)}
    assert float(rows["nu"]["R0_elasticity"]) == pytest.approx(-0.75)


def test_each_view_says_why_it_has_nothing_to_show(open_window):
    window = open_window(written(NOBODY_INFECTED).with_run(paths=8, t_end=1, points=11))
    for view_id in ("map", "bifurcation", "sensitivity"):
        figure = show(window, view_id).canvas.page.figure
        assert "marked as infected" in figure.message + figure.small_print


def test_a_model_with_a_delay_has_every_view(window, monkeypatch):
    monkeypatch.setattr(map_view, "NODES", 65)
    window.runner.close()
    window.document.edit("Switch", shipped("seiri-delay", sigma1=0, sigma2=0, sigma3=0))
    assert "R₀ = 1" in keys(show(window, "map", y="gamma", shade="none"))
    assert "Stable equilibrium" in keys(show(window, "bifurcation", band=False))
    assert len(show(window, "sensitivity").canvas.page.placed) == 2


def test_the_views_take_pulses_and_variables(open_window, tmp_path):
    scenario = framed("open sir", "beta*exp(x)*S*I", variable("-I - theta*x") + VACCINATION, beta=1.2, p=0)
    window = open_window(scenario.with_run(paths=4, t_end=20, points=41))
    show(window, "bifurcation", x="beta", x_range=(0.2, 1.8))
    endemic = [row for row in exported(window, tmp_path) if row["kind"] == "endemic"][-1]
    assert float(endemic["R_equilibrium"]) == pytest.approx(6 * float(endemic["I_equilibrium"]))
    assert None not in endemic  # No cell is beyond the header.
    window.document.set_values({"p": 0.3})
    assert "no endemic equilibrium but a cycle" in rest(window).theory.value[0].notes[0]
