from PySide6.QtGui import QAction

from episim_gui import load
from episim_gui.ui.features.exchange.import_dialog import ImportDialog
from episim_gui.ui.shell.banner import Banner
from episim_gui.ui.widgets import dialogs
from tests.ui.driving import message, settle, until

SIS = "par beta=1/2,gamma=.2\nS'=-beta*S*I+gamma*I\nI'=beta*S*I-gamma*I\ninit S=1,I=.1\n"


def showing(window, kind):
    until(lambda: any(one.isVisible() for one in window.findChildren(kind)))
    return next(one for one in window.findChildren(kind) if one.isVisible())


def test_an_import_is_confirmed_and_gains_noise_with_one_click(window, tmp_path):
    (file := tmp_path / "mine.ode").write_text(SIS)
    before, document = window.document.scenario.model, window.document
    window.open_path(file)
    dialog = showing(window, ImportDialog)
    assert dialog.picker.infected == ("I",) and "counts as 1" in dialog.notes.text()
    assert document.scenario.model == before
    dialog.open_button.click()
    showing(window, Banner).buttons[0].click()
    until(lambda: document.scenario.equations.has_noise)
    settle(window)
    assert document.scenario.model.id == "mine" and document.path is None and document.undo_label == "Add noise"
    file.write_text("x(t+1)=x")
    window.open_path(file)
    assert "difference equation" in message(window)


def test_an_export_says_what_it_lacks(window, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: (tmp_path / "out.xml", ""))
    next(action for action in window.findChildren(QAction) if "&SBML" in action.text()).trigger()
    assert "SBML has no noise" in message(window)
    assert load(tmp_path / "out.xml").model == window.document.scenario.model
