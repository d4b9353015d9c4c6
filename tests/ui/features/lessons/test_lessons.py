import functools

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from episim_gui.files.lessons import step_views
from episim_gui.files.lessons.lesson_file import parse_lesson, shipped_lessons
from episim_gui.files.targets import open_target
from episim_gui.model.errors import InputError
from episim_gui.notation.prose import formulas, parse_prose
from episim_gui.ui.features.lessons.feature import Lessons
from episim_gui.ui.features.lessons.prose_view import ProseView
from episim_gui.ui.features.lessons.view_settings import show_view
from episim_gui.ui.features.saving.recovery import Recovery
from episim_gui.ui.features.saving.scenario_drafts import SCENARIO_DRAFTS
from episim_gui.ui.features.teaching.handout import Handout
from episim_gui.ui.plots.time_plot import LAYERS
from episim_gui.ui.state.drafts import claim_abandoned
from episim_gui.ui.widgets import dialogs
from episim_gui.ui.widgets.outlines import outline
from episim_gui.ui.widgets.slider import Slider
from tests.ui.driving import LEFT, grab, let_go, message, pause, pixels, rearranged, settle, slide, until

KEY = Qt.Key
LESSON = r"""format = 1
title = "<b>A lesson</b>"
defaults = { model = "sis", preset = "noisy", run = { paths = 200, t_end = 10, points = 21 } }

[[steps]]
title = "One"
text = 'Drag $\beta$.'
values = { beta = 0.7 }
controls = ["beta", "run.t_end"]
show = { log = true, columns = ["I"] }

[[steps]]
title = "Two"
text = "Think."
values = { beta = 0.1 }
controls = ["sigma"]
thresholds = true
prediction = { question = "Well?", choices = ["It stays", "It goes"], answer = 2, explanation = "Because." }

[[steps]]
title = "Three"
text = "Look."
view = "distribution"
show = { log = true }
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "lesson.toml").write_text(LESSON)
    return path


def begin(window, file):
    window.open_path(file)
    session = window.findChild(Lessons).session
    until(lambda: session.place)
    return session


def press(window, key):
    QTest.keyClick(QApplication.focusWidget() or window, key)
    place = window.findChild(Lessons).session.place
    return place.index, place.concealed


def test_a_step_sets_its_scenario_and_view_and_shows_only_its_controls(window, file):
    panel = begin(window, file).panel
    settle(window)
    assert (window.document.scenario.values["beta"], window.time_view.options.log) == (0.7, True)
    assert (list(panel.controls.rows), window.lesson.step.controls) == (
        ["beta", "run.t_end"],
        ("beta", "run.t_end"),
    )
    assert (panel.name.text(), panel.text.text) == ("<b>A lesson</b>", "Drag β.")
    assert not window.form.isVisible() and not window.theory.isVisible()
    assert window.views.width() > 0.65 * window.width()
    assert panel.controls.rows["beta"].slider.marks == pytest.approx((0.2 + 0.3**2 / 2,))
    window.document.set_values({"beta": 1})
    panel.controls.rows["beta"].reset.click()
    assert window.document.scenario.values["beta"] == 0.7


def test_nothing_gives_the_answer_away_until_a_prediction_is_made(window, file):
    session = begin(window, file)
    session.show_all(True)
    session.turn(1)
    settle(window)
    assert window.lesson.concealed and session.card.isVisible()
    telling = [window.views, window.theory, window.warnings, *window.findChildren(Slider)]
    assert not any(part.isVisible() for part in telling)
    assert "Because" not in "".join(view.text for view in window.findChildren(ProseView))
    assert press(window, KEY.Key_C) == (1, True)
    assert press(window, KEY.Key_A) == (1, False)
    assert session.panel.outcome.text == "You chose: It stays\nAnswer: It goes"
    assert window.views.isVisible() and window.form.isVisible() and not window.lesson.concealed
    settle(window)
    assert window.minimumSizeHint().width() <= window.width() == 1280
    assert press(window, KEY.Key_PageUp) == (1, True)
    QTest.mouseClick(session.card.buttons[1], LEFT)
    assert (session.panel.outcome.text, session.panel.text.text) == ("You were right. It goes", "Because.")


def test_a_clicker_turns_the_pages_even_just_after_a_drag_and_stops_at_the_ends(window, file):
    session = begin(window, file)
    for on, back in ((KEY.Key_PageDown, KEY.Key_PageUp), (KEY.Key_Right, KEY.Key_Left), (KEY.Key_Down, KEY.Key_Up)):
        slider = session.panel.controls.rows["beta"].slider
        slider.setFocus()
        grab(slider, 0.6)
        slide(slider, 0.8)
        let_go(slider)
        assert [press(window, on) for _ in range(5)] == [(1, True), (1, False), *[(2, False)] * 3]
        assert session.place.ended and press(window, back) == (2, False) and not session.place.ended
        assert [press(window, back) for _ in range(4)] == [(1, False), (1, True), (0, False), (0, False)]
        assert window.document.scenario.values["beta"] == 0.7


def test_a_slider_reached_with_tab_keeps_its_arrows(window, file):
    slider = begin(window, file).panel.controls.rows["beta"].slider
    for _ in range(60):
        if not slider.hasFocus():
            press(window, KEY.Key_Tab)
    assert press(window, KEY.Key_Right) == (0, False)
    assert window.document.scenario.values["beta"] == 0.72
    assert press(window, KEY.Key_PageDown) == (1, True)


def test_leaving_restores_the_work_its_history_the_views_and_the_layout(window, file):
    document, workspace = window.document, window.workspace
    document.set_values({"nu": 0.2})
    window.time_view.set_options(columns=("S", "R"), together=True)
    show_view(window.views, "bifurcation", {"x": "nu", "x_range": (0.1, 0.3), "band": False})
    show_view(window.views, "map", {"theorems": False, "shade": "none"})
    window.views.select("phase")
    window.views.current.set_options(x="R")
    window.views.current.canvas.zooms["any"] = (0, 1)
    workspace.setSizes([330, 660, 282])
    window.player.seek(5)
    settle(window)
    before = document.scenario, window.time_view.options, workspace.sizes()
    session = begin(window, file)
    for _ in range(4):
        session.turn(1)
    session.panel.next.click()
    pause(20)
    rearranged(window)
    assert (document.scenario, window.time_view.options, workspace.sizes()) == before
    assert (window.views.current_id, window.views.current.options.x, window.results.cursor) == ("phase", "R", 5)
    assert window.views.current.canvas.zooms == {"any": (0, 1)}
    assert (window.views.view("bifurcation").across.range, window.views.view("bifurcation").band) == ((0.1, 0.3), False)
    assert not window.views.view("distribution").options.log
    window.views.view("map").menu.aboutToShow.emit()
    assert {action.isChecked() for action in window.views.view("map").menu.actions()} == {False}
    assert (document.modified, document.undo_label, window.lesson.step) == (True, "Change ν", None)
    assert window.form.isVisible() and not session.panel.isVisible()


def test_during_a_lesson_the_users_work_is_what_a_crash_or_a_close_keeps(window, file, monkeypatch):
    window.document.set_values({"nu": 0.2})
    begin(window, file)
    window.document.set_values({"beta": 1})
    asked = []
    monkeypatch.setattr(dialogs, "ask_to_save", lambda _, question, **__: asked.append(question) or "cancel")
    assert not window.close() and "Hepatitis B" in asked[0]
    assert window.unsaved_work.flush()
    window.findChild(Recovery)._drafts.release()
    drafts = next(claim_abandoned(SCENARIO_DRAFTS))
    assert [work.scenario.values["nu"] for work in drafts.read()] == [0.2]
    drafts.release()


def test_opening_a_model_ends_the_lesson(window, file, tmp_path):
    session = begin(window, file)
    session.turn(1)
    (model := tmp_path / "mine.toml").write_text(window.document.scenario.model.source)
    window.open_path(model)
    until(lambda: session.place is None)
    assert window.document.scenario.model.id == "mine"
    assert window.views.isVisible() and window.form.isVisible() and not session.card.isVisible()


def test_a_teacher_saves_a_copy_edits_it_and_reloads_at_the_same_step(window, tmp_path, monkeypatch):
    lessons, copy = window.findChild(Lessons), tmp_path / "mine.toml"
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: (copy, ""))
    lessons.menu.aboutToShow.emit()
    assert [action.text()[:2] for action in lessons.menu.actions()[:9]] == [f"&{n}" for n in range(1, 10)]
    lessons.copies.actions()[2].trigger()
    until(lambda: lessons.path == copy)
    lessons.session.turn(1)
    text = copy.read_text("utf-8")
    copy.write_text(text.replace("sigma = 0.15 }", "sigm = 0.2 }"), "utf-8")
    lessons.reloading.trigger()
    assert "line " in message(window) and window.document.scenario.values["sigma"] == 0.15
    copy.write_text(text.replace("sigma = 0.15 }", "sigma = 0.2 }"), "utf-8")
    lessons.reloading.trigger()
    until(lambda: window.document.scenario.values["sigma"] == 0.2, 10)
    assert lessons.session.place.index == 1


def test_while_presenting_the_columns_and_controls_are_left_to_the_projector(window, file):
    session = begin(window, file)
    window.lesson.set_presenting(True)
    session.turn(1)
    session.turn(1)
    assert not window.theory.isVisible() and not session.panel.controls.isVisible()
    window.lesson.set_presenting(False)
    assert window.theory.isVisible() and session.panel.controls.isVisible()


def test_the_window_takes_every_view_and_setting_that_a_lesson_may_name(window):
    assert set(step_views.VIEWS) <= set(window.views.ids) and set(step_views.LAYERS) == set(LAYERS)
    extra = """format = 1
    title = "The views that no shipped lesson uses"
    defaults.model = "sis"
    steps = [{ title = "a", text = "", view = "compare", show.log = true },
             { title = "b", text = "", view = "sensitivity", show.sort = false }]"""
    window.runner.close()
    window.views.hide()
    for lesson in (*shipped_lessons(), parse_lesson(extra)):
        for step in lesson.steps:
            window.document.reset(step.scenario)
            show_view(window.views, step.view, {key: value for key, value in step.show.items() if key != "start"})
    assert window.views.view("compare").log.isChecked() and not window.views.view("sensitivity").sort.isChecked()


@pytest.mark.parametrize(
    ("view_id", "changes"),
    [
        ("time", {"log": True}),
        ("phase", {"flow": False}),
        ("map", {"x": "nu", "shade": "none"}),
        ("bifurcation", {"x": "nu", "compartment": "S", "band": False}),
        ("sensitivity", {"sort": False}),
        ("compare", {"log": True}),
        ("fit", {"page": "result"}),
    ],
)
def test_a_step_looks_the_same_however_it_is_reached(window, view_id, changes):
    window.runner.close()
    window.views.hide()
    view = window.views.view(view_id)
    new = view.settings()
    show_view(window.views, view_id, changes)
    assert view.settings() != new and view.settings() | changes == view.settings()
    show_view(window.views, view_id, {})
    assert view.settings() == new


def test_every_shipped_formula_can_be_typeset(qapp):
    steps = [step for lesson in shipped_lessons() for step in lesson.steps]
    questions = [step.question for step in steps if step.question]
    texts = [step.text for step in steps] + [text for q in questions for text in (q.text, q.explanation, *q.choices)]
    assert [source for text in texts for source in formulas(text) if outline(source) is None] == []


def test_text_follows_its_font_and_makes_room_for_a_tall_formula(qtbot):
    qtbot.addWidget(view := ProseView())
    outline(r"\frac{a}{b}")
    view.show_prose(parse_prose("Take this."))
    low = view.heightForWidth(300)
    view.show_prose(parse_prose(r"Take $\frac{a}{b}$."))
    tall = view.heightForWidth(300)
    view.setStyleSheet(f"font-size: {2 * view.fontInfo().pixelSize()}px")
    assert tall > 1.3 * low and view.heightForWidth(300) == pytest.approx(2 * tall, rel=0.12)
    view.resize(300, view.heightForWidth(300))
    ink = (pixels(view.grab().toImage())[..., 0] < 128).any(axis=1)
    assert ink.mean() > 0.7


def test_nothing_is_exported_while_a_prediction_is_awaited(window, file, tmp_path):
    session, exporter, handout = begin(window, file), window.exporter, Handout(window.context)
    session.turn(1)
    settle(window)
    savers = (exporter.save_picture, exporter.save_table, exporter.save_paths, handout.save)
    commands = [exporter.ask_picture, exporter.ask_table, exporter.ask_paths, exporter.copy_picture, handout.ask_page]
    for command in [*commands, *(functools.partial(save, tmp_path / "answer.png") for save in savers)]:
        command()
        assert "waiting for a prediction" in message(window)
    assert not list(tmp_path.glob("answer*"))
    session.turn(1)
    exporter.save_table(tmp_path / "answer.csv")
    until((tmp_path / "answer.csv").exists, 20)


def test_a_lesson_taken_for_a_scenario_says_what_it_is_and_how_to_open_it(file):
    with pytest.raises(InputError, match=r"is a lesson.*Lessons > Open a lesson"):
        open_target(str(file))
