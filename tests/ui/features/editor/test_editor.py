import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractItemView, QMessageBox, QWidget

from episim_gui.files.models import library
from episim_gui.files.models.model_copy import template
from episim_gui.files.models.model_file import parse_model
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.editor import editor as editor_module
from episim_gui.ui.features.editor import user_models
from episim_gui.ui.features.editor.model_drafts import MODEL_DRAFTS, ModelDraft, abandoned
from episim_gui.ui.features.editor.pages import TEXT
from episim_gui.ui.features.editor.table_specs import TABLE_SPECS
from episim_gui.ui.features.editor.user_models import ModelManager
from episim_gui.ui.state.runner import Runner
from tests.builders import written
from tests.ui.driving import choose, message, settle, small, until

PAGES = {spec.title: page for page, spec in enumerate(TABLE_SPECS)}
KEY = Qt.Key


@pytest.fixture
def open_manager(open_window, monkeypatch):
    """The window without simulations, which these tests would only wait for."""
    monkeypatch.setattr(editor_module, "PAUSE", 0)
    monkeypatch.setattr(Runner, "__init__", _without_following(Runner.__init__))
    monkeypatch.setattr(Runner, "start", lambda self: None)

    def open_(scenario=None):
        window = open_window(scenario, wait=False)
        manager = window.findChild(ModelManager)
        until(lambda: "New model…" in rows(window), 20)
        return window, manager

    return open_


def _without_following(init):
    return lambda self, document, *rest: init(self, type(document)(document.scenario), *rest)


def rows(window):
    return [window.picker.models.itemText(row) for row in range(window.picker.models.count())]


def ready(manager):
    until(lambda: manager.editors and manager.editors[-1].settled, 20)
    return manager.editors[-1]


def fill(editor, page, row, column, *cells):
    """Types one cell after another, with Enter between them."""
    editor.pages.select(PAGES[page])
    table = editor.pages.table
    table.go_to(row, column, edit=True)
    for text in cells:
        field = table.indexWidget(table.currentIndex())
        QTest.keyClicks(field, text) if text else None
        QTest.keyClick(field, KEY.Key_Return)
    table.finish_typing()
    until(lambda: editor.settled, 20)


def answer(window, text):
    until(lambda: any(box.isVisible() for box in window.findChildren(QMessageBox)), 10)
    box = next(box for box in window.findChildren(QMessageBox) if box.isVisible())
    offered = {button.text().replace("&", ""): button for button in box.buttons()}
    offered[text].click()
    return set(offered)


def run(editor, manager):
    editor.use_button.click()
    until(lambda: not manager.editors, 20)


def test_a_model_typed_into_the_tables_is_saved_listed_and_used_in_one_undo_step(open_manager):
    window, manager = open_manager()
    before = window.document.scenario
    window.picker.models.activated.emit(rows(window).index("New model…"))
    editor = ready(manager)
    fill(editor, "Flows", 1, 1, "R")
    assert "no compartment 'R'" in editor.report.message.text()
    editor.report.declare_one.click()
    fill(ready(manager), "Flows", 2, 0, "R", "S", "omega*R")
    assert editor.report.message.text().startswith("Flows, row 3: The name 'omega'")
    assert editor.pages.table.cells.fault[:2] == (2, 2)
    assert editor.pages.pane.text.split("\n")[editor.pages.pane.marked - 1] == 'rate = "omega*R"'
    assert "omega" not in editor.preview.equations.listing.latex() and "R" in editor.preview.equations.listing.latex()
    editor.report.declare_one.click()
    fill(editor, "Parameters", 3, 1, "0,05", "", "", "", "Waning", "0 to 0,5")
    run(editor, manager)
    model = window.document.scenario.model
    assert [(flow.source, flow.target) for flow in model.flows] == [("S", "I"), ("I", "R"), ("R", "S")]
    assert (model.parameters["omega"].value, model.parameters["omega"].range) == (0.05, (0, 0.5))
    assert library.find_model("my-model") == model
    until(lambda: "IN USE" not in rows(window), 10)
    window.document.undo()
    assert window.document.scenario == before


def test_tables_and_text_stay_in_step_and_share_one_undo_history(open_manager):
    _, manager = open_manager()
    text = "# 𝛽 from Table 1\n" + template()
    editor = manager.open(ModelDraft(text, text))
    fill(editor, "Parameters", 0, 0, "b", "1/7")
    assert editor.pages.pane.text == text.replace("beta =", "b =").replace("beta*", "b*").replace("0.5", '"1/7"')
    editor.pages.undo(), editor.pages.undo()
    assert (editor.pages.pane.text, editor.modified) == (text, False)
    editor.pages.select(TEXT)
    editor.pages.pane.go_to(13)
    QTest.keyClick(editor.pages.pane, KEY.Key_Return)
    QTest.keyClicks(editor.pages.pane, "mu = ")
    editor.pages.select(PAGES["Parameters"])
    assert not editor.pages.table.isEnabled()
    QTest.keyClicks(editor.pages.pane, "3")
    assert editor.pages.table.isEnabled() and editor.pages.table.cells.index(3, 1).data() == "3"


def test_the_equations_follow_a_cell_during_typing_and_escape_takes_it_back(open_manager):
    _, manager = open_manager()
    manager.new()
    editor = ready(manager)
    editor.pages.select(PAGES["Flows"])
    editor.pages.table.go_to(1, 2, edit=True)
    field = editor.pages.table.indexWidget(editor.pages.table.currentIndex())
    QTest.keyClicks(field, "17*I")
    until(lambda: "17" in editor.preview.equations.listing.latex(), 10)
    QTest.keyClick(field, KEY.Key_Escape)
    until(lambda: "17" not in editor.preview.equations.listing.latex(), 10)
    assert not editor.modified


def test_delays_noise_and_definitions_are_entered_in_their_tables(open_manager):
    _, manager = open_manager()
    manager.new()
    editor = ready(manager)
    fill(editor, "Compartments", 2, 0, "R")
    fill(editor, "Delays", 0, 0, "R", "S", "gamma", "30", "4")
    fill(editor, "Definitions", 0, 0, "N", "S + I + R")
    fill(editor, "Noise", 0, 1, "S", "sigma*S/N")
    fill(editor, "About", 2, 1, "days")
    scenario = editor.checked.scenario
    assert {key: value.value for key, value in scenario.equations.delays[0].arguments.items()} == {
        "mean": 30,
        "stages": 4,
    }
    assert (len(scenario.equations.noises), scenario.model.time_unit) == (2, "days")
    fill(editor, "Definitions", 0, 0, "S")
    assert "duplicate" in editor.report.message.text()
    editor.pages.select(PAGES["Compartments"])
    editor.pages.table.go_to(2, 0)
    editor.pages.remove_button.click()
    assert "delay" not in editor.pages.pane.text


def test_declare_all_defines_the_total_and_asks_about_a_slip_while_the_preview_is_marked_stale(open_manager):
    _, manager = open_manager()
    manager.new()
    editor = ready(manager)
    fill(editor, "Flows", 0, 2, "beta*S*i/N/(1 + a*I)")
    assert editor.preview.notice.isVisible() and "Out of date" in editor.preview.notice.text()
    assert not editor.preview.equations.copy_button.isEnabled()
    editor.report.declare_all.click()
    editor.pages.finish_typing()
    assert ready(manager).report.guess.text() == "Change i to I"
    editor.report.take_first_offer()
    model = ready(manager).checked.scenario.model
    assert list(model.parameters) == ["beta", "gamma", "sigma", "a"] and 'N = "S + I"' in editor.pages.pane.text
    assert not editor.preview.notice.isVisible() and editor.preview.equations.copy_button.isEnabled()


def test_compartments_are_reordered_and_a_flow_is_marked_as_no_new_infection(open_manager):
    window, manager = open_manager()
    manager.new()
    editor = ready(manager)
    editor.pages.table.go_to(1, 0)
    assert not editor.pages.down_button.isEnabled()
    editor.pages.up_button.click()
    assert editor.pages.table.currentIndex().row() == 0
    for typed, meaning in (("yes", True), ("automatic", None), ("no", False)):
        fill(editor, "Flows", 0, 4, typed)
        assert editor.checked.scenario.model.flows[0].new_infection is meaning
        assert editor.pages.table.cells.index(0, 4).data() == typed
    run(editor, manager)
    assert list(window.document.scenario.model.compartments) == ["I", "S"]
    assert "format = 2" in library.user_path("my-model").read_text("utf-8")


def test_a_copy_keeps_the_sliders_and_leaves_the_papers_claims(open_manager):
    window, manager = open_manager(small(beta=0.33))
    manager.edit()
    editor = ready(manager)
    fill(editor, "Parameters", 0, 1, "2")
    run(editor, manager)
    scenario = window.document.scenario
    assert (scenario.values["beta"], scenario.values["Lambda"], scenario.run.paths) == (0.33, 2, 600)
    assert not scenario.model.citation and not scenario.model.theory.theorems


def test_a_published_file_pasted_in_and_changed_cannot_be_saved_with_its_claims(open_manager):
    window, manager = open_manager()
    editor = manager.open(ModelDraft(library.shipped_model("hepatitis-b").source.replace('"nu*S"', '"2*nu*S"'), ""))
    editor.use_button.click()
    assert answer(window, "Remove them and save") == {"Remove them and save", "Cancel"}
    until(lambda: not manager.editors, 20)
    assert not window.document.scenario.model.theory.theorems and not window.document.scenario.model.citation


def test_ones_own_citation_is_questioned_when_the_equations_change_and_may_stay(open_manager):
    library.add_user_model('citation = "In preparation"\n' + template(), "mine")
    window, manager = open_manager()
    manager.edit_file(library.user_path("mine"))
    fill(editor := ready(manager), "Flows", 1, 2, "2*gamma*I")
    editor.use_button.click()
    answer(window, "They still hold")
    until(lambda: not manager.editors, 20)
    assert library.find_model("mine").citation == window.document.scenario.model.citation == "In preparation"


def test_closing_asks_first_and_text_with_an_error_can_be_saved_and_mended(open_manager):
    window, manager = open_manager()
    manager.new()
    editor = ready(manager)
    fill(editor, "Flows", 1, 2, "gamma I")
    editor.use_button.click()
    until(lambda: editor.settled, 10)
    editor.close()
    answer(window, "Cancel")
    assert editor.isVisible() and not library.user_ids()
    editor.close()
    answer(window, "Save")
    until(lambda: "Fix my-model.toml…" in rows(window) and not manager.editors, 10)
    window.picker.models.activated.emit(rows(window).index("Fix my-model.toml…"))
    fill(editor := ready(manager), "Flows", 1, 2, "gamma*I")
    run(editor, manager)
    assert library.user_models() == ([window.document.scenario.model], {})


def test_a_file_that_changed_meanwhile_is_not_overwritten(open_manager):
    path = library.add_user_model(template(), "mine")
    window, manager = open_manager()
    choose(window.picker.models, "mine")
    manager.edit()
    fill(editor := ready(manager), "Parameters", 0, 1, "0.6")
    path.write_text(template() + "# from another editor\n")
    editor.save_button.click()
    assert "saved as my-model" in message(window)
    assert "another editor" in path.read_text() and library.find_model("my-model").parameters["beta"].value == 0.6


def test_models_are_exported_and_removed(open_manager, monkeypatch, tmp_path):
    library.add_user_model(template(), "mine")
    window, manager = open_manager()
    choose(window.picker.models, "mine")
    monkeypatch.setattr(user_models, "ask_save_path", lambda *_: (tmp_path / "out.toml", ""))
    manager.export()
    assert (tmp_path / "out.toml").read_text() == template()
    manager.remove("mine", "My model")
    answer(window, "Remove")
    until(lambda: "IN USE" in rows(window), 10)
    assert library.user_ids() == []


def test_unsaved_text_comes_back_after_quitting_but_not_after_discarding(open_manager):
    window, manager = open_manager()
    manager.open(ModelDraft("half a [model", ""))
    ready(manager)
    assert abandoned() == []  # Another window must not take it.
    window.unsaved_work.guards.clear()
    window.close()
    window, manager = open_manager()
    assert ready(manager).pages.pane.text == "half a [model"
    manager.editors[0].close()
    answer(window, "Discard")
    assert not manager.editors and abandoned() == []


def test_quitting_asks_when_the_draft_cannot_be_written(open_manager):
    window, manager = open_manager()
    MODEL_DRAFTS.folder.parent.mkdir(exist_ok=True)
    MODEL_DRAFTS.folder.write_text("in the way")
    manager.open(ModelDraft("half a [model", ""))
    ready(manager)
    assert not window.close()
    answer(window, "Discard")


KILLED = """
import time
from episim_gui.ui.features.editor.model_drafts import MODEL_DRAFTS, ModelDraft
from episim_gui.ui.state.drafts import Drafts
draft = Drafts(MODEL_DRAFTS)
draft.items = [ModelDraft("β = [unfinished", "")]
draft.write()
print(flush=True)
time.sleep(60)
"""


def test_unsaved_text_comes_back_after_the_process_is_killed(open_manager):
    with subprocess.Popen([sys.executable, "-c", KILLED], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    _, manager = open_manager()
    assert ready(manager).pages.pane.text == "β = [unfinished"


def test_arrow_keys_in_the_closed_picker_open_no_editor(open_manager):
    library.add_user_model(template(), "mine")
    window, manager = open_manager(Scenario.of(parse_model(template(), "mine")))
    QTest.keyClick(window.picker.models, KEY.Key_Down)
    assert (manager.editors, window.picker.models.currentData()) == ([], "mine")


def test_a_model_without_infection_simulates_and_has_no_verdict(open_window):
    decay = written('compartments.A = 1\nparameters.k = 0.1\nflows = [{ from = "A", rate = "k*A" }]')
    window = open_window(decay.with_run(paths=128, t_end=10))
    settle(window)
    assert window.results.ensemble.deterministic[-1, 0] == pytest.approx(0.367879, abs=1e-5)
    assert (window.results.report.R0, window.results.report.verdict, window.results.problem) == (None, "unknown", "")


def test_a_broken_file_from_elsewhere_is_mended_as_a_copy_and_a_sound_one_opens(open_manager, tmp_path):
    window, manager = open_manager()
    path, broken = tmp_path / "theirs.toml", template().replace("gamma*I", "gama*I")
    path.write_text(broken)
    window.open_path(path)
    answer(window, "Fix it in the editor")
    fill(editor := ready(manager), "Flows", 1, 2, "gamma*I")
    run(editor, manager)
    assert library.user_models() == ([window.document.scenario.model], {}) and path.read_text() == broken
    window.unsaved_work.guards.clear()
    path.write_text(template())
    window.open_path(path)
    until(lambda: window.document.scenario.model.id == "theirs", 10)
    window.open_path(tmp_path / "missing.toml")
    assert "cannot be opened" in message(window) and not manager.editors


def test_tab_reaches_the_tables_before_the_buttons(qtbot):
    text = template()
    qtbot.addWidget(parent := QWidget())
    editor = editor_module.Editor(parent, ModelDraft(text, text))
    chain = [editor.name]
    while chain[-1] is not editor.use_button:
        chain.append(chain[-1].nextInFocusChain())
    assert set(editor.pages.findChildren(QAbstractItemView)) & set(chain)
    editor.close()
