import functools
import os
import subprocess
import sys
import time

import psutil
import pytest

from episim_gui import processes
from episim_gui.processes import OtherProcess, ProcessLost

# A window that is killed while its other process is busy.
KILLED = """
import functools, os, threading, time
from episim_gui.processes import OtherProcess
other = OtherProcess()
print(other.call(os.getpid), flush=True)
threading.Timer(0.2, os._exit, [0]).start()
other.call(functools.partial(time.sleep, 600))
"""


def test_it_answers_from_any_folder_whatever_it_prints_and_is_lost_with_a_failed_task(tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder])
    monkeypatch.chdir(tmp_path)
    other = OtherProcess(low_priority=True)
    try:
        assert other.call(functools.partial(print, "stray", flush=True)) is None
        assert other.call(os.getpid) != os.getpid()
        if os.name == "posix":
            assert other.call(functools.partial(os.nice, 0)) == min(os.nice(0) + 5, 19)
        with pytest.raises(ProcessLost):
            other.call(functools.partial(int, "no number"))
    finally:
        other.close()


def test_it_ends_with_a_window_that_is_killed():
    pid = int(subprocess.run([sys.executable, "-c", KILLED], capture_output=True, check=True).stdout)
    deadline = time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(pid)
            time.sleep(0.02)


def test_a_frozen_program_starts_itself(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert processes.command() == [sys.executable, processes.SERVE]
