from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from episim_gui.resources import resource
from episim_gui.ui.features.lessons.feature import Lessons
from episim_gui.ui.features.teaching.controls_dialog import ControlsDialog
from episim_gui.ui.features.teaching.projector import Projector
from episim_gui.ui.features.teaching.projector_controls import controls_for, remember_controls, usual_controls
from episim_gui.ui.shell.views.view import View
from tests.builders import shipped, written
from tests.ui.driving import choose, pause, rearranged, settle, type_into, until

WITHOUT_NOISE = """
name = "Plain"
compartments = { S = 9, I = { initial = 1, infected = true } }
parameters = { a = 0.5, mu = 0.1, gamma = 0.3, k = 0.2 }
flows = [
    { from = "I", rate = "mu*I" },
    { from = "S", to = "I", rate = "k*S*I/(1 + a*I)" },
    { from = "I", to = "S", rate = "gamma*I" },
]
"""


def project(window):
    until(window.isActiveWindow, 10)
    QTest.keyClick(window, Qt.Key.Key_F11)
    rearranged(window)
    return window.findChild(Projector)


def escape(window):
    QTest.keyClick(QApplication.focusWidget() or window, Qt.Key.Key_Escape)
    rearranged(window)


def looks(window):
    parts = [part for part in window.findChildren(QWidget) if part.isVisible()]
    return {part: (part.geometry(), part.fontInfo().pixelSize(), part.font().bold()) for part in parts}


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (shipped("hepatitis-b"), ("beta", "eta")),
        (shipped("seiri-delay"), ("beta", "sigma2")),
        (shipped("sir").with_run(individuals=1), ("beta", "sigma")),
        (written(WITHOUT_NOISE), ("k", "gamma")),
    ],
)
def test_the_usual_sliders_are_transmission_and_the_noise_on_infection_or_else_recovery(scenario, expected):
    assert usual_controls(scenario) == expected


def test_a_choice_is_kept_for_its_own_model_even_if_it_is_empty():
    sir, sis = shipped("sir"), shipped("sis")
    remember_controls(sir.model, ())
    assert (controls_for(sir), controls_for(sis)) == ((), ("beta", "sigma"))


def test_one_key_projects_and_escape_puts_every_widget_back(window):
    until(lambda: not window.statusBar().progress.isVisible())
    pause(200)  # The comparison with theory has only just arrived, and its nested layouts take several rounds.
    before = looks(window)
    side_panel = project(window).side_panel
    assert window.isFullScreen()
    assert not any(part.isVisible() for part in (window.form, window.theory, window.menuBar()))
    assert all(part.isVisible() for part in (side_panel.header, window.play_bar.play, window.play_bar.reseed))
    assert window.time_view.line_scale > 1
    assert side_panel.header.title.text.fontInfo().pixelSize() > window.form.fontInfo().pixelSize()
    escape(window)
    assert not window.isFullScreen()
    assert (window.time_view.text_scale, window.time_view.line_scale) == (1, 1)
    until(lambda: looks(window) == before, 10)  # Rows that wrap take a few rounds to find their height.


def test_the_verdict_follows_the_sliders_and_warnings_still_show(window):
    side_panel = project(window).side_panel
    assert (side_panel.header.title.text.text(), side_panel.gauges.R0.reading) == ("Persistence", "1.6")
    assert side_panel.rows["beta"].slider.marks == window.results.report.flips["beta"]
    type_into(side_panel.rows["beta"].field, "0.1")
    settle(window)
    assert (side_panel.header.title.text.text(), side_panel.gauges.R0.reading) == ("Extinction", "0.8")
    window.results.update(problem="It stopped.")
    assert window.warnings.problem.isVisible()


def test_a_verdict_for_other_values_is_taken_down(window):
    side_panel = project(window).side_panel
    window.runner.close()
    window.document.set_values({"beta": 0.1})
    until(lambda: side_panel.header.title.text.text() != "Persistence", 10)
    assert side_panel.gauges.R0.reading == "working…"


def test_ticking_a_slider_shows_it_at_once_and_the_usual_ones_come_back(window):
    side_panel = project(window).side_panel
    side_panel.choose.click()
    dialog = window.findChild(ControlsDialog)
    dialog.items["eta"].setCheckState(Qt.CheckState.Unchecked)
    dialog.items["run.paths"].setCheckState(Qt.CheckState.Checked)
    assert tuple(side_panel.rows) == controls_for(window.document.scenario) == ("beta", "run.paths")
    dialog.usual.click()
    assert tuple(side_panel.rows) == ("beta", "eta")
    dialog.accept()


def test_a_lesson_brings_its_controls_hides_its_answer_and_gets_its_usual_type_back(window):
    side_panel, lessons = project(window).side_panel, window.findChild(Lessons)
    side_panel.lessons.menu().aboutToShow.emit()
    side_panel.lessons.menu().actions()[2].trigger()
    session = lessons.session
    until(lambda: session.place)
    assert tuple(side_panel.rows) == session.place.step.controls
    while not session.place.concealed:
        session.turn(1)
    settle(window)
    assert not any(part.isVisible() for part in (side_panel, window.theory, window.views))
    session.turn(1)
    assert side_panel.header.isVisible()
    assert side_panel.header.title.text.text() == "Extinction"
    escape(window)
    assert session.panel.isVisible()
    assert not window.form.isVisible()
    assert session.panel.back.fontInfo().pixelSize() == window.form.fontInfo().pixelSize()


def teach(window, name, index):
    lessons = window.findChild(Lessons)
    lessons.open(resource("lessons", name), index)
    until(lambda: lessons.session.place)
    return lessons.session


def test_a_reset_arrow_goes_back_to_the_value_of_the_step(window):
    side_panel, session = project(window).side_panel, teach(window, "4-relapse.toml", 1)
    step = session.place.step
    session.begin(replace(session.place.lesson, steps=(replace(step, controls=("gamma",)),)))
    assert window.document.baseline.values["gamma"] != step.scenario.values["gamma"]
    assert not side_panel.rows["gamma"].reset.isVisible()
    type_into(side_panel.rows["gamma"].field, "0.01")
    side_panel.rows["gamma"].reset.click()
    assert window.document.scenario.values == step.scenario.values


def test_the_side_panel_gives_way_to_a_fit_and_to_a_step_that_asks_for_nothing_in_it(window):
    side_panel, session = project(window).side_panel, teach(window, "9-boarding-school.toml", 0)
    lesson, step = session.place.lesson, session.place.step
    for changes, shown in (({"controls": ()}, False), ({"controls": (), "thresholds": True}, True), ({}, True)):
        session.begin(replace(lesson, steps=(replace(step, **changes),)))
        assert side_panel.isVisible() == shown
    session.begin(replace(lesson, steps=(replace(step, view="fit", show={}),)))
    assert not side_panel.isVisible()
    assert session.panel.controls.isVisible()


def test_the_model_and_the_preset_can_be_picked_without_leaving(window):
    panel = project(window).side_panel
    assert panel.picker.known == window.picker.known
    choose(panel.picker.models, "sis")
    choose(panel.picker.presets, "noisy")
    assert (window.document.scenario.model.id, window.document.scenario.preset) == ("sis", "noisy")
    assert list(panel.rows) == ["beta", "sigma"] and window.isFullScreen()


def test_no_view_asks_for_more_than_the_screen(window):
    project(window)
    least = window.minimumSizeHint()
    window.views.add("huge", "Huge", Huge)
    for view in ("map", "compare", "huge"):
        window.views.select(view)
        pause(1)
        assert window.minimumSizeHint() == least and least.width() < 1024 and least.height() < 600, view


class Huge(View):
    def refresh(self):
        self.setMinimumSize(1500, 900)


def test_no_headline_moves_the_sliders_or_is_cut_off(window):
    panel = project(window).side_panel
    settle(window)
    slider, title = panel.rows["beta"].slider, panel.header.title.text
    place = slider.mapTo(window, QPoint())
    for headline in ("Falls at first, then an outbreak", "Depends on the start", "Extinction"):
        window.results.report = replace(window.results.report, headline=headline)
        panel._show_report()
        pause(5)
        assert slider.mapTo(window, QPoint()) == place and title.text() == headline
        assert title.fontMetrics().horizontalAdvance(headline) <= title.width()
