import gc
import subprocess
import sys
import types
import weakref

import psutil
import pytest
from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QWindow

from episim_gui.ui.state.garbage_collector import FULL_EVERY, LARGE_IMPORT, PAUSE, GarbageCollector


class Knot:
    def __init__(self):
        self.itself = self


@pytest.fixture
def rounds(qapp):
    interval, parent = sys.getswitchinterval(), QObject()
    timer = GarbageCollector(parent).findChild(QTimer)
    timer.stop()
    gc.collect()
    timer.timeout.emit()
    yield lambda count: [timer.timeout.emit() for _ in range(count)]
    gc.unfreeze()
    sys.setswitchinterval(interval)


def load(monkeypatch, count):
    for number in range(count):
        monkeypatch.setitem(sys.modules, f"new_{number}", types.ModuleType(f"new_{number}"))


def test_garbage_is_not_frozen_with_a_large_import(rounds, monkeypatch):
    garbage = weakref.ref(Knot())
    load(monkeypatch, LARGE_IMPORT)
    rounds(1)
    assert garbage() is None


@pytest.mark.parametrize(("modules", "frozen"), [(2, False), (LARGE_IMPORT, True)])
def test_what_was_in_use_during_an_import_is_freed_in_the_end(rounds, monkeypatch, qtbot, modules, frozen):
    in_use = Knot()
    garbage = weakref.ref(in_use)
    load(monkeypatch, modules)
    rounds(1)
    del in_use
    for _ in range(FULL_EVERY):
        for _ in range(1000):
            Knot()
        rounds(1)
    assert (garbage() is not None) == frozen
    with qtbot.waitExposed(window := QWindow()):
        window.show()
    rounds(PAUSE)
    assert (garbage() is not None) == frozen  # A scan of everything would be felt.
    window.destroy()
    rounds(PAUSE)
    assert garbage() is None


@pytest.mark.skipif(sys.platform != "linux", reason="only glibc is asked to")
def test_freed_memory_goes_back_to_the_system_in_a_pause(rounds):
    blocks = [b"x" * size for size in [100_000] * 1000]
    del blocks[:-1]  # The last one keeps the heap from shrinking by itself.
    before = psutil.Process().memory_info().rss
    rounds(PAUSE)
    assert before - psutil.Process().memory_info().rss > 50e6


@pytest.mark.skipif(sys.platform != "linux", reason="only glibc has a heap for each thread")
def test_the_apps_threads_share_one_heap():
    program = (
        "import ctypes, threading; from episim_gui.ui.app import application; app = application();"
        "thread = threading.Thread(target=bytearray, args=[10_000]); thread.start(); thread.join();"
        "ctypes.CDLL(None).malloc_stats()"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr.count("Arena") == 1


def test_the_app_does_not_keep_the_source_of_what_it_imports():
    program = (
        "from episim_gui.ui.app import application; app = application();"
        "import linecache, wave; print(wave.__file__ in linecache.cache)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"
