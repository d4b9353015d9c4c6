import functools
import queue
import subprocess
import sys
import threading
from unittest import mock

import numba
import numpy as np
import pytest

from episim_gui import processes
from episim_gui.engine import pool
from episim_gui.engine.first_use import background
from episim_gui.engine.first_use.background import NotCompiled, compiling_elsewhere, obtain, without_waiting
from episim_gui.engine.native import compiler
from tests.engine.first_use.doubling import doubled

PATIENCE = 60


def adding(number):
    return compiler.generated(f"def kernel(x):\n    return x + {number}\n", numba.float64(numba.float64))


@pytest.fixture(autouse=True)
def unwritable_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPISIM_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(background, "unsaved", {})
    monkeypatch.setattr(background, "_has_machine_code", lambda: True)


class SlowProcess:
    """Its tasks are names. It finishes a call when the test gives it an answer."""

    def __init__(self):
        self.calls, self.answers, self.starts, self.closed = queue.Queue(), queue.Queue(), 0, threading.Event()

    def start(self, *, low_priority):
        self.starts += 1
        self.closed.clear()
        return self

    def call(self, task):
        self.calls.put(task.args)
        return self.answers.get(timeout=PATIENCE)

    def close(self):
        self.closed.set()

    def finish(self, code=None, *, engine_was_cold=False, is_finished=True):
        self.answers.put(background._Done(code or {}, engine_was_cold, is_finished))

    def tasks(self):
        return self.calls.get(timeout=PATIENCE)[0]


@pytest.fixture
def slow(monkeypatch):
    monkeypatch.setattr(background, "OtherProcess", (process := SlowProcess()).start)
    yield process
    process.finish()


def ordered(name):
    with pytest.raises(NotCompiled) as missing, without_waiting("rehearsal"):
        obtain(name, name)
    return missing.value.ready


def test_another_process_compiles_and_hands_over_what_the_cache_cannot_take():
    misses = compiler.cache_use["misses"]
    with compiling_elsewhere():
        with pytest.raises(NotCompiled), without_waiting(functools.partial(compiler.generated, "no source", None)):
            adding(1)
        assert adding(1).ctypes(1.0) == 2
        assert doubled(np.ones(1)) == 2
    assert compiler.cache_use["misses"] == misses


@pytest.mark.parametrize("command", [["no such program"], [sys.executable, "-c", "print('nonsense')"]])
def test_without_a_working_process_there_is_a_preview_and_then_the_code_is_compiled_here(command, monkeypatch):
    monkeypatch.setattr(processes, "command", lambda: command)
    with compiling_elsewhere(), without_waiting(int):
        with pytest.raises(NotCompiled) as missing:
            adding(2)
        assert missing.value.ready.wait(PATIENCE)
        assert (adding(2).ctypes(1.0), adding(3).ctypes(1.0)) == (3, 4)


def test_nothing_starts_for_code_that_is_there(slow):
    adding(4)
    with compiling_elsewhere(["later"]), without_waiting(int):
        assert adding(4).ctypes(1.0) == 5
    assert not slow.starts


def test_the_newest_order_comes_first_and_the_rest_only_for_a_cold_engine(slow):
    with compiling_elsewhere(["later"]):
        ready = ordered("first")
        assert slow.tasks() == ["first", "rehearsal"]
        assert ordered("first") is ready
        ordered("older"), ordered("newer")
        for expected in ("newer", "older"):
            slow.finish()
            assert slow.tasks()[0] == expected
        slow.finish()
        assert ready.is_set()
        ordered("engine")
        assert slow.tasks()[0] == "engine"
        slow.finish(engine_was_cold=True)
        assert slow.tasks() == ["later"]


def test_between_two_functions_the_run_on_the_screen_goes_first_and_then_whatever_was_asked_for_last(slow):
    def next_after_one_function():
        slow.finish(is_finished=False)
        return slow.tasks()[0]

    with compiling_elsewhere():
        abandoned = ordered("abandoned")
        slow.tasks()
        ordered("wanted")
        background._process.order("theory", "theory", None)
        assert [next_after_one_function(), next_after_one_function()] == ["wanted", "wanted"]
        slow.finish()
        assert slow.tasks() == ["theory"] and not abandoned.is_set()
        ordered("abandoned")
        assert next_after_one_function() == "abandoned"


def test_the_other_process_compiles_one_function_at_a_time():
    def task():
        adding(7), adding(8), adding(7)

    with mock.patch.multiple(background, _turn=None, _tried=set()):
        turns = [background._compile([task], {}) for _ in range(2)]
    assert [(len(turn.unsaved), turn.is_finished) for turn in turns] == [(1, False), (1, True)]


def test_with_an_empty_cache_the_preview_does_not_wait_for_numba():
    script = """
import sys
from episim_gui import load
from episim_gui.engine.first_use.background import compiling_elsewhere
from episim_gui.studies.runs.first_use import simulate_or_preview
with compiling_elsewhere():
    for scenario in load("seiri-delay"), load("sir-reinfection", preset="wet-and-dry"):
        assert simulate_or_preview(scenario, rough=True, progress=print, cancelled=bool).is_preview
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL, timeout=PATIENCE)


def test_a_thread_that_waits_for_code_holds_up_no_other_and_is_let_go_at_the_end(slow):
    adding(5)
    with compiling_elsewhere():
        (waiting := threading.Thread(target=adding, args=[6])).start()
        slow.tasks()
        assert adding(5).ctypes(1.0) == 6
        assert waiting.is_alive()
    waiting.join(PATIENCE)
    assert slow.closed.is_set() and not waiting.is_alive()


def test_the_engines_threads_do_not_wait_either(slow):
    both = threading.Barrier(2, timeout=PATIENCE)
    with compiling_elsewhere(), pytest.raises(NotCompiled), without_waiting("rehearsal"):
        pool.share(lambda thread, counter: (both.wait(), obtain("name", "task")), 2)


def test_an_idle_process_ends_and_the_next_is_given_what_the_cache_could_not_take(slow, monkeypatch):
    monkeypatch.setattr(background, "IDLE_SECONDS", 0.01)
    with compiling_elsewhere():
        ordered("first")
        slow.tasks()
        slow.finish({"first": b"code"})
        assert slow.closed.wait(PATIENCE)
        ordered("second")
        assert slow.calls.get(timeout=PATIENCE)[1] == {"first": b"code"}
    assert slow.starts == 2
