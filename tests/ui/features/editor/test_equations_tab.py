import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from episim_gui.files.exchange.equations import reader
from episim_gui.files.models import library
from episim_gui.files.models.model_copy import template
from episim_gui.ui.features.editor.editor import EQUATIONS, TABLES
from episim_gui.ui.features.editor.equations import page as page_module
from episim_gui.ui.features.editor.model_drafts import abandoned
from tests.ui.driving import until
from tests.ui.features.editor.test_editor import open_manager, ready  # noqa: F401

SIS = "dS/dt = −βSI\nN + γI\ndI/dt = βSI\nN − γI"
COMPLETE = "S' = -b S I; I' = b S I - g I; b = 2; g = 1; S(0) = 1; I(0) = 0.1"


@pytest.fixture
def opened(open_manager, monkeypatch):  # noqa: F811
    monkeypatch.setattr(page_module, "PAUSE", 0)
    return open_manager()


def pasted(opened, text):
    window, manager = opened
    QGuiApplication.clipboard().setText(text)
    window.setFocus()
    QTest.keyClick(window, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    return ready(manager)


def give(editor, **values):
    for left, text in values.items():
        field = editor.equations.values.controls[left.replace("_0", "(0)")]
        field.selectAll()
        QTest.keyClicks(field, text)
    until(lambda: editor.settled, 20)


def test_from_a_paste_to_a_model_that_runs(opened, monkeypatch):
    threads, read = set(), reader.read
    monkeypatch.setattr(reader, "read", lambda *args: threads.add(threading.current_thread()) or read(*args))
    window, manager = opened
    editor = pasted(opened, SIS)
    page = editor.equations
    assert list(page.doubts.controls) == ["βSI N"]
    assert page.values.controls["N"].text() == "S + I"
    assert page.picker.infected == ("I",)

    for unfinished in (page.values.controls["beta"], page.confirmed):
        editor.use_button.click()
        until(lambda: editor.settled, 20)
        assert (editor.focusWidget(), library.user_ids()) == (unfinished, [])
        give(editor, beta="0,5", gamma="1/4", S_0="99", I_0="1")
    page.confirmed.click()
    editor.use_button.click()
    until(lambda: not manager.editors, 20)
    scenario = window.document.scenario
    assert (scenario.model.name, scenario.parameters) == ("Pasted model", {"beta": 0.5, "gamma": 0.25})
    assert (scenario.start, scenario.equations.infected) == ({"S": 99, "I": 1}, ("I",))
    assert threading.main_thread() not in threads


def test_a_choice_a_tick_and_a_bad_value_take_effect(opened):
    editor = pasted(opened, SIS)
    page, choices = editor.equations, editor.equations.doubts.controls["βSI N"]
    choices.textActivated.emit(choices.itemText(choices.count() - 1))
    page.picker.boxes["S"].click()
    give(editor, beta="1/")
    assert repr(page.scenario.model.flows[0].rate) == "(((beta * S) * I) * N)"
    assert page.scenario.equations.infected == ("S", "I")
    assert page.problem.text().startswith("β: It breaks off")
    page.confirmed.click()
    page.pane.change_to(SIS + "\ndR/dt = 0")
    until(lambda: editor.settled, 20)
    assert (page.picker.infected, page.confirmed.isChecked()) == (("I",), False)
    editor.leave()


def test_errors_and_misprints_are_shown_at_their_place(opened):
    editor = pasted(opened, "S' = -bSI\nI' = bSI - gI +")
    page = editor.equations
    assert (page.problem.text()[:6], page.pane.marked) == ("Line 2", 2)
    page.pane.change_to("S' = -bSI\nI' = bSI - gI\nR' = hI")
    until(lambda: editor.settled, 20)
    assert page.problem.isHidden()
    assert "misprint" in page.misprints.text()
    editor.leave()


def test_the_tables_take_the_equations_and_say_which_values_are_trials(opened):
    editor = pasted(opened, COMPLETE.replace("g = 1;", ""))
    editor.modes.button(TABLES).click()
    until(lambda: editor.settled, 20)
    assert not editor.in_equations
    assert list(editor.checked.scenario.parameters) == ["b", "g"]
    assert editor.note.text().endswith("stand in for g.")
    editor.leave()


def test_equations_never_replace_the_file_of_the_model_that_was_open(opened):
    _, manager = opened
    path = library.add_user_model(template(), "Mine")
    manager.edit_file(path)
    editor = ready(manager)
    editor.modes.button(EQUATIONS).click()
    editor.equations.pane.change_to(COMPLETE + "\ninfected: I")
    editor.use_button.click()
    until(lambda: not manager.editors, 20)
    assert path.read_text(encoding="utf-8") == template()
    assert len(library.user_ids()) == 2


def test_unfinished_equations_come_back_with_their_values(opened):
    _, manager = opened
    editor = pasted(opened, COMPLETE.replace("g = 1;", ""))
    give(editor, g="7")
    editor.leave()
    (draft,) = abandoned()
    manager.open(draft.items[0], draft=draft)
    again = ready(manager)
    assert (again.in_equations, again.equations.scenario.parameters) == (True, {"b": 2, "g": 7})
    again.leave()
