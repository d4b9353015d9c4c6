import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from episim_gui.ui.widgets import in_turns
from episim_gui.ui.widgets.in_turns import InTurns, unseen
from tests.ui.driving import until


@pytest.fixture
def turns(qtbot, monkeypatch):
    monkeypatch.setattr(in_turns, "TURN_SECONDS", -1)
    widget = QWidget()
    qtbot.addWidget(widget)
    yield InTurns(widget)


def test_events_get_through_between_the_pieces(turns):
    done = []

    def work():
        for piece in "ab":
            done.append(piece)
            QTimer.singleShot(0, lambda: done.append("event"))
            yield

    turns.start(work())
    until(lambda: not turns.busy)
    assert done == ["a", "event", "b", "event"]


def test_new_work_replaces_the_old_and_can_be_finished_at_once(turns):
    done = []
    turns.start(map(done.append, "abc"))
    turns.start(map(done.append, "xyz"))
    turns.finish()
    assert done == list("xyz") and not turns.busy


def test_a_widget_is_painted_again_even_if_the_work_fails(turns):
    widget = turns.parent()
    turns.start(unseen(widget, (1 / widget.updatesEnabled() for _ in "a")))
    with pytest.raises(ZeroDivisionError):
        turns.finish()
    assert widget.updatesEnabled() and not turns.busy
