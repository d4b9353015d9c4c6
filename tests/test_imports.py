import importlib
import math
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

from episim_gui import imports, pauses


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Writes modules, which can import `signals` for two events."""
    signals = types.SimpleNamespace(entered=threading.Event(), go_on=threading.Event())
    monkeypatch.setitem(sys.modules, "signals", signals)
    monkeypatch.syspath_prepend(tmp_path)
    imports.take_turns_at_importing()

    def write(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(f"import signals\n{source}")
        importlib.invalidate_caches()
        return signals

    yield write
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize("load", [__import__, importlib.import_module])
def test_two_threads_that_enter_a_ring_of_modules_both_find_it_whole(modules, load):
    signals = modules(
        ring_first="signals.entered.set()\nimport time\ntime.sleep(0.3)\nimport ring_second\nring_second.made",
        ring_second="import ring_first\nmade = True",
    )
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(load, "ring_first")
        signals.entered.wait()
        second = threads.submit(load, "ring_second")
        assert first.result().ring_second is second.result()


def test_a_slow_import_holds_up_neither_the_main_thread_nor_any_other_for_ever(modules, monkeypatch):
    signals = modules(slow_one="signals.entered.set()\nreleased = signals.go_on.wait(20)", for_main="", for_worker="")
    with ThreadPoolExecutor(2) as threads:
        slow = threads.submit(__import__, "slow_one")
        signals.entered.wait()
        __import__("for_main")
        assert threads.submit(__import__, "json").result()  # It is loaded already.
        monkeypatch.setattr(imports, "PATIENCE", 0.01)
        threads.submit(__import__, "for_worker").result()
        signals.go_on.set()
        assert slow.result().released


def test_a_pause_holds_up_a_workers_import_until_it_lapses_but_not_the_main_threads(modules, monkeypatch):
    modules(for_main="", for_worker="import time\nbegan = time.monotonic()")
    paused = time.monotonic()
    pauses.pause_others(0.2)
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(__import__, "for_worker").result().began >= paused + 0.2
    monkeypatch.setattr(pauses, "_paused_until", math.inf)
    __import__("for_main")
