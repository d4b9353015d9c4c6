"""Keeps Python's housekeeping from stalling or crashing the GUI thread, and memory from piling up."""

import builtins
import ctypes
import gc
import linecache
import sys

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QGuiApplication

from episim_gui.ui.state.right_of_way import shorten_waits

ROUND_MILLISECONDS = 300
FULL_EVERY = 5  # Collections.
WORTH_A_SCAN = 700  # New objects.
QUICK_TO_SCAN = 60_000  # New objects.
LARGE_IMPORT = 100  # Modules.
PAUSE = 3  # Rounds in a row with nothing to collect.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.
_LARGE_BLOCK, _SPARE_HEAP = 2 << 20, 8 << 20  # Bytes. A drag's arrays are smaller, and so are reused.


class GarbageCollector(QObject):
    """Collects garbage on the GUI thread alone, since a Qt object that dies on another takes the process along.

    Libraries bring so many lasting objects that a scan of them would be felt, so they are frozen: left out of scans.
    That catches the results of the moment too, so all is scanned once, when next no window is in sight.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        shorten_waits()
        gc.disable()
        self._modules, self._collections, self._quiet_rounds = 0, 0, 0
        self._scan_is_due = False
        self._glibc = _glibc()
        timer = QTimer(self)
        timer.timeout.connect(self._collect)
        timer.start(ROUND_MILLISECONDS)

    def _collect(self) -> None:
        new_objects = gc.get_count()[0]
        if len(sys.modules) >= self._modules + LARGE_IMPORT:
            self._modules, self._quiet_rounds = len(sys.modules), 0
            if new_objects < QUICK_TO_SCAN:
                gc.collect()
            gc.freeze()
            self._scan_is_due = True
        elif new_objects > WORTH_A_SCAN:
            self._collections, self._quiet_rounds = self._collections + 1, 0
            gc.collect(1 if self._collections % FULL_EVERY else 2)
        else:
            self._quiet_rounds += 1
            self._use_pause()

    def _use_pause(self) -> None:
        in_sight = any(window.isExposed() for window in QGuiApplication.topLevelWindows())
        scan = self._scan_is_due and self._quiet_rounds >= PAUSE and not in_sight
        if scan:
            self._scan_is_due = False
            gc.unfreeze()
            gc.collect()
            gc.freeze()
        if self._glibc and (scan or self._quiet_rounds == PAUSE):
            self._glibc.malloc_trim(0)  # Gives freed memory back to the system.


def share_one_heap() -> None:
    """Or glibc gives each thread its own, which keeps the most that it ever held. Call it before Qt starts threads.

    Large blocks stay out of the heap, so that the system has them back as soon as they are freed.
    """
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
        glibc.mallopt(_M_TRIM_THRESHOLD, _SPARE_HEAP)


def forget_sources() -> None:
    """PySide reads and keeps the source of every module that is imported, to look for a switch that we never use."""
    builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)
    linecache.clearcache()


def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None
