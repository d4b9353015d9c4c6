"""The mechanism that keeps a result up to date, with work that the test can hold up."""

import threading
from collections import defaultdict

import pytest

from episim_gui.model.errors import InputError
from episim_gui.ui.state.derived import FAULT, Derived, Same
from episim_gui.ui.state.jobs import Job
from tests.ui.driving import pause, until


class Upper(Derived):
    """Capitalises a word. One that starts with "slow" gives a partial value, then waits to be released."""

    def __init__(self):
        super().__init__(self.work)
        self.begun, self.values, self.tickets = [], [], {}
        self.release = defaultdict(threading.Event)
        self.answered.connect(lambda answer: self.values.append(answer.value))

    def work(self, word, ticket):
        release = self.release[word]
        self.tickets[word] = ticket
        self.begun.append(word)
        if word == "bad":
            raise InputError("No.", "Try another.")
        if word.startswith("slow"):
            ticket.progress(0.5)
            ticket.partial("S")
            while not (ticket.cancelled() or release.wait(0.002)):
                pass
        return word.upper()

    def hold_up(self, word, **how):
        self.request(word, **how)
        until(lambda: not self.outdated)

    def finish(self):
        until(lambda: not self.busy)


@pytest.fixture
def upper():
    upper = Upper()
    yield upper
    upper.clear()
    assert upper.findChild(Job).close()


def test_equal_inputs_are_computed_once(upper):
    assert [upper.request("a"), upper.request("a")] == [True, False]
    upper.finish()
    assert not upper.request("a")
    assert (upper.begun, upper.current, upper.busy) == (["a"], "A", False)


def test_an_old_value_stays_but_is_not_current(upper):
    upper.request("a")
    upper.finish()
    upper.request("b")
    assert (upper.value, upper.current, upper.outdated) == ("A", None, True)
    upper.finish()
    assert (upper.value, upper.current, upper.outdated) == ("B", "B", False)


def test_a_partial_value_and_progress_arrive_with_their_inputs(upper):
    updates = []
    upper.progressed.connect(lambda *update: updates.append(update))
    upper.hold_up("slow")
    assert (upper.value, upper.current, upper.busy, updates) == ("S", None, True, [("slow", 0.5)])
    upper.release["slow"].set()
    upper.finish()
    assert upper.current == "SLOW"


@pytest.mark.parametrize("first, second", [(False, False), (False, True), (True, False)])
def test_a_new_request_cancels_the_work_under_way(upper, first, second):
    upper.hold_up("slow", stream=first)
    upper.request("b", stream=second)
    upper.finish()
    assert upper.tickets["slow"].cancelled() and upper.values == ["S", "B"]


def test_a_stream_finishes_its_work_and_skips_to_the_newest(upper):
    upper.hold_up("slow", stream=True)
    upper.request("b", stream=True)
    upper.request("c", stream=True)
    assert upper.queued
    currents = []
    upper.answered.connect(lambda: currents.append(upper.current))
    upper.release["slow"].set()
    upper.finish()
    assert (upper.values, currents) == (["S", "SLOW", "C"], [None, "C"])


def test_inputs_that_come_back_reuse_their_answer(upper):
    upper.request("a")
    upper.finish()
    upper.request("b")
    assert not upper.request("a")
    pause(10)
    assert (upper.current, upper.values, upper.busy) == ("A", ["A"], False)


def test_a_delay_waits_for_the_inputs_to_stop_changing(upper):
    upper.hold_up("slow")
    upper.request("a", delay_ms=5)
    upper.request("b", delay_ms=5)
    assert upper.busy and upper.tickets["slow"].cancelled()
    upper.finish()
    assert (upper.begun, upper.current) == (["slow", "b"], "B")


def test_a_request_without_a_delay_ends_the_wait(upper):
    upper.request("a", delay_ms=600_000)
    assert not upper.request("a")
    upper.finish()
    assert (upper.begun, upper.current) == (["a"], "A")


def test_held_inputs_count_at_once_and_are_computed_later(upper):
    upper.hold_up("slow")
    upper.request("b", hold=True)
    assert (upper.busy, upper.outdated) == (False, True)
    assert upper.request("b")
    upper.finish()
    assert upper.current == "B"


def test_paused_work_keeps_its_partial_value_and_starts_again(upper):
    upper.hold_up("slow")
    upper.pause()
    assert (upper.busy, upper.value, upper.current) == (False, "S", None)
    upper.release["slow"].set()
    assert upper.request("slow")
    upper.finish()
    assert upper.current == "SLOW"


def test_clearing_forgets_the_answer(upper):
    upper.request("a")
    upper.finish()
    upper.clear()
    assert (upper.value, upper.outdated) == (None, False)
    assert upper.request("a")


def test_a_refusal_replaces_the_value_and_is_not_tried_again(upper):
    for word in ("a", "bad", "bad"):
        upper.request(word)
        upper.finish()
    assert (upper.value, upper.problem, upper.begun) == (None, "No. Try another.", ["a", "bad"])


def test_a_fault_is_raised_and_leaves_no_old_value_behind(upper, qtbot):
    upper.request("a")
    upper.finish()
    with qtbot.captureExceptions() as faults:
        upper.request(7)
        upper.finish()
    assert [kind for kind, *_ in faults] == [AttributeError]
    assert (upper.value, upper.problem) == (None, FAULT)


def test_same_compares_by_identity():
    item = [1]
    assert Same(item) == Same(item) != Same([1])
