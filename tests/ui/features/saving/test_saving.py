import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QAction, QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from episim_gui import load
from episim_gui.cli.main import main
from episim_gui.files.models.library import shipped_model
from episim_gui.files.scenarios.scenario_file import write_scenario
from episim_gui.ui import app
from episim_gui.ui.features.saving import feature, recent
from episim_gui.ui.features.saving.scenario_drafts import SCENARIO_DRAFTS
from episim_gui.ui.shell.banner import Banner
from episim_gui.ui.shell.export import exporter
from episim_gui.ui.shell.export.pictures import PictureSetup
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.state.runner import Runner
from episim_gui.ui.widgets import dialogs
from tests.builders import shipped
from tests.ui.driving import LEFT, message, pause, settle, small, until

# The app itself, less the simulations. It is sent a file as macOS sends one, and then edited.
SESSION = """
import os, sys
from PySide6.QtGui import QFileOpenEvent
from episim_gui.files.models.library import shipped_model
from episim_gui.ui import app
from episim_gui.ui.state import runner
from episim_gui.ui.features.saving import feature

def edit(document):
    document.set_values({"beta": sys.argv[1]})
    document.switch_model(shipped_model("sis"))
    document.set_values({"gamma": sys.argv[1]})

runner.Runner.start = lambda self: None
app.features = lambda: [feature.install, lambda context: context.files.opened.connect(lambda: edit(context.document))]
app.Application.postEvent(app.application(), QFileOpenEvent(os.environ["FILE"]))
app.run()
"""


@pytest.fixture
def start(open_window, monkeypatch):
    """Opens a window that saves and recovers, but does not simulate."""
    monkeypatch.setattr(app, "features", lambda: [feature.install])
    monkeypatch.setattr(Runner, "start", lambda self: None)
    return lambda **settings: idle(open_window(shipped("siri", "endemic"), wait=False, **settings))


@pytest.fixture
def paths(monkeypatch):
    """Put here what the user will answer to each Save dialog; None cancels."""
    answers = []

    def ask(parent, title, name, kinds):
        path = answers.pop(0)
        return path and (path, kinds[-1])

    monkeypatch.setattr(dialogs, "ask_save_path", ask)
    monkeypatch.setattr(exporter, "ask_save_path", ask)
    return answers


def idle(window):
    until(lambda: not any(job.busy for job in window.findChildren(Job)), 20)
    return window


def command(window, text):
    next(action for action in window.findChildren(QAction) if action.text().replace("&", "") == text).trigger()


def answering(window, button):
    """Presses that button of the next question, and puts the question into the list that is returned."""
    asked, timer = [], QTimer(window, interval=5)

    def press():
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            timer.stop()
            asked.append(box.text())
            box.button(getattr(QMessageBox.StandardButton, button)).click()

    timer.timeout.connect(press)
    timer.start()
    return asked


def banner(window):
    return next((found for found in idle(window).findChildren(Banner) if found.isVisible()), None)


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    pause(5)
    idle(window)


def kept():
    return sorted(SCENARIO_DRAFTS.folder.glob("*.episim"))


def test_save_asks_for_a_name_once_and_clears_the_mark(start, paths, tmp_path):
    window, first, second = start(), tmp_path / "one.episim", tmp_path / "two & more.episim"
    paths += [first, second]
    for beta, text, path in ((0.6, "Save", first), (0.7, "Save", first), (0.8, "Save as…", second)):
        window.document.set_values({"beta": beta})
        assert window.isWindowModified()
        command(window, text)
        assert load(path) == window.document.scenario and not window.isWindowModified()
    assert window.windowTitle().startswith(second.name) and recent.paths() == [second, first]
    menu = next(menu for menu in window.findChildren(QMenu) if menu.title() == "Open &recent")
    menu.aboutToShow.emit()
    assert menu.actions()[0].text() == "&1  two && more.episim"
    menu.actions()[1].trigger()
    assert (idle(window).document.scenario.values["beta"], window.document.path) == (0.7, first)


def test_only_a_scenario_file_is_saved_over_whatever_its_suffix(start, tmp_path):
    model, disguised = tmp_path / "mine.toml", tmp_path / "run.csv"
    model.write_text(shipped_model("sir").source, encoding="utf-8")
    write_scenario(shipped("sis"), disguised)
    window = start(file=model)
    assert (window.document.scenario.model.id, window.document.path) == ("mine", None)
    window.files.openers[".csv"] = pytest.fail
    drop(window, disguised)
    assert (window.document.scenario, window.document.path) == (shipped("sis"), disguised)


def test_closing_asks_about_edits_left_in_other_models_too(start, paths, tmp_path):
    window = start()
    window.document.set_values({"beta": 0.77})
    window.document.switch_model(shipped_model("sir"))
    asked = answering(window, "Cancel")
    assert not window.close() and shipped_model("siri").name in asked[0]
    window.document.set_values({"beta": 0.88})
    paths += [tmp_path / "sir.episim", None, tmp_path / "siri.episim"]
    asked = answering(window, "Save")
    assert not window.close() and "2 models" in asked[0]
    answering(window, "Save")
    assert window.unsaved_work.flush() and window.close()
    assert [load(tmp_path / f"{name}.episim").values["beta"] for name in ("sir", "siri")] == [0.88, 0.77]
    assert not list(SCENARIO_DRAFTS.folder.iterdir())


def test_opening_asks_first_and_a_failed_save_keeps_the_work(start, paths, tmp_path):
    window, other = start(), tmp_path / "other.episim"
    write_scenario(shipped("sis"), other)
    window.document.set_values({"beta": 0.77})
    paths.append(tmp_path / "missing" / "mine.episim")
    answering(window, "Save")
    drop(window, other)
    assert "was not saved" in message(window) and window.document.modified
    answering(window, "Discard")
    drop(window, other)
    assert window.document.scenario == shipped("sis")


def test_it_is_the_work_set_aside_that_is_kept_and_asked_about(start, paths, tmp_path):
    window = start()
    window.document.set_values({"beta": 0.77})
    window.document.set_aside()
    window.document.set_values({"beta": 0.11})
    assert window.unsaved_work.flush() and [load(path).values["beta"] for path in kept()] == [0.77]
    paths.append(tmp_path / "mine.episim")
    answering(window, "Save")
    assert window.files.replace_document(shipped("sis")) and window.document.aside is None
    assert load(tmp_path / "mine.episim").values["beta"] == 0.77


def test_flush_says_when_the_work_is_not_safe(start):
    window = start()
    SCENARIO_DRAFTS.folder.parent.mkdir(exist_ok=True)
    SCENARIO_DRAFTS.folder.write_text("A file is in the folder's way.")
    window.document.set_values({"beta": 0.77})
    assert not window.unsaved_work.flush()


def test_work_comes_back_from_a_killed_process_and_a_living_one_keeps_its_own(start, tmp_path, pytestconfig):
    file = tmp_path / "β run.episim"
    write_scenario(shipped("sir"), file)
    settings = {"env": os.environ | {"FILE": str(file)}, "cwd": pytestconfig.rootpath}
    doomed, living = (
        subprocess.Popen([sys.executable, "-c", SESSION, value], **settings) for value in ("0.25", "0.75")
    )
    try:
        until(lambda: len(kept()) == 4, 90)
        assert banner(start()) is None
        doomed.kill()
        doomed.wait()
        window = start()
        assert "and 1 more" in banner(window).message.text() and banner(start()) is None
        banner(window).buttons[0].click()
        assert banner(window) is None and len(kept()) == 4 and living.poll() is None
    finally:
        for process in (doomed, living):
            process.kill()
            process.wait()
    document = window.document
    assert (document.scenario.values["gamma"], document.path, document.modified) == (0.25, None, True)
    document.switch_model(shipped_model("sir"))
    assert (document.scenario, document.path, document.modified) == (shipped("sir", beta=0.25), file, True)


def test_abandoned_work_stays_until_it_is_discarded_even_if_it_cannot_be_read(start):
    SCENARIO_DRAFTS.folder.mkdir(parents=True)
    (SCENARIO_DRAFTS.folder / "gone-001.episim").write_text(f"# Unsaved changes to {json.dumps('x')}\nformat = 3\n")
    window = start()
    assert "format 3" in banner(window).message.text()
    banner(window).buttons[0].click()
    assert window.close() and len(kept()) == 1
    banner(start()).buttons[1].click()
    assert not kept()


def test_a_dropped_picture_of_any_view_repeats_its_run(window, tmp_path):
    held = 0.75 * window.results.ensemble.dt  # Adequate, but not what a fresh start would choose.
    window.document.reset(small().with_run(held_dt=held))
    settle(window)
    window.exporter.setup = PictureSetup(dpi=30)
    scenario, samples = window.document.scenario, window.results.ensemble.samples
    for view in ("equations", "time"):
        window.views.select(view)
        window.exporter.save_picture(tmp_path / f"{view}.png")
        until(lambda: not window.exporter.busy)
        assert load(tmp_path / f"{view}.png") == scenario
    command(window, "Copy as Python")
    assert f"held_dt={held}" in QApplication.clipboard().text()
    QApplication.clipboard().clear()
    window.document.reset(small(beta=0.5))
    drop(window, tmp_path / "time.png")
    settle(window)
    assert np.array_equal(window.results.ensemble.samples, samples) and window.document.path is None


def test_a_picture_without_a_scenario_says_so(start, tmp_path):
    window = start()
    QImage(4, 4, QImage.Format.Format_Mono).save(str(tmp_path / "photo.png"))
    drop(window, tmp_path / "photo.png")
    assert "carries no scenario" in message(window)


def test_the_command_s_picture_is_a_target_that_gives_the_same_bytes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first = "run siri --set sigma=1/7 --paths 100 --t-end 5 --seed 9 --csv first.csv --png first.png"
    assert main(first.split()) == main(["run", "first.png", "--csv", "second.csv"]) == 0
    assert Path("first.csv").read_bytes() == Path("second.csv").read_bytes()
    assert f"dt = {load('first.png').run.held_dt}," in capsys.readouterr().err


def test_a_table_offers_its_scenario_beside_it_and_asks_before_replacing_one(window, paths, tmp_path):
    table, exported = tmp_path / "run.csv", window.document.scenario
    paths += [table, table, None]
    command(window, "Export table as CSV…")
    until(lambda: banner(window))
    assert table.read_text().startswith("t;")
    window.document.set_values({"beta": 0.3})
    banner(window).buttons[0].click()
    assert load(tmp_path / "run.episim") == exported and banner(window) is None
    command(window, "Export table as CSV…")
    until(lambda: banner(window))
    banner(window).buttons[0].click()
    assert load(tmp_path / "run.episim") == exported and not paths
