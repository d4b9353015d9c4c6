"""What the trials of the downloads share."""

import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from environment import say
from installers.build_steps import VERSION, Command, need, output, run

T = TypeVar("T")
SCENARIO_NAME = "leçon un.episim"
SCENARIO = 'format = 1\n\n[model]\nid = "siri"\n\n[run]\npaths = 500\nt_end = 7\npoints = 15\n'


class Kernels(NamedTuple):
    compiled: int
    cached: int


def confirm(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED  {claim}")
    print(f"ok      {claim}", flush=True)


def built(download: Path) -> Path:
    if not download.is_file():
        sys.exit(f"There is no {download}. Run packaging/build_installer.py first.")
    return download


def wait_for(look: Callable[[], T], what: str, seconds: float = 300) -> T:
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            sys.exit(f"FAILED  waited {seconds:.0f} s for {what}")
        time.sleep(0.1)
    return found


@contextlib.contextmanager
def running(command: Command, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()


@contextlib.contextmanager
def desktop() -> Iterator[None]:
    """Points DISPLAY at a screen and a window manager of our own."""
    need({"openbox": "openbox", "xdotool": "xdotool", "Xvfb": "xvfb"}, {})
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout
        os.environ["DISPLAY"] = f":{server.stdout.readline().decode().strip()}"
        with running(["openbox"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            yield


def self_test(command: Command, platform: str) -> Kernels:
    say(report := output(command, stderr=subprocess.STDOUT))
    confirm(f"EpiSim {VERSION}," in report and f"{platform} platform" in report, "the self-test passes on a screen")
    ((compiled, cached),) = re.findall(r"(\d+) compiled, (\d+) from the cache", report)
    return Kernels(int(compiled), int(cached))


def start_twice(command: Command, platform: str) -> None:
    confirm(self_test(command, platform).compiled, "the first self-test compiles a model that is not shipped")
    confirm(not self_test(command, platform).compiled, "the second takes every kernel from the cache")


def open_and_export(command: Command, home: Path) -> None:
    """The very first start. The command opens SCENARIO, and keys export its table to the user's folder and quit."""
    title, started = SCENARIO_NAME.split()[-1], time.monotonic()
    with running(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as app:
        _window("EpiSim")
        say(f"The window came in {time.monotonic() - started:.1f} s.")
        confirm(wait_for(_other_processes, "another process"), "another process compiles the engine")
        _press(title, "key", "ctrl+shift+e")
        _press("Export table", "type", "my table\r")
        # wine's dialog keeps the suggested name after what is typed.
        (table,) = wait_for(lambda: list(home.glob("my table*.csv")), "the exported table")
        rows = table.read_text(encoding="utf-8-sig").splitlines()
        confirm(len(rows) == 16 and float(rows[-1].split(",")[0]) == 7, "the window opens a scenario and exports it")
        _press(title, "key", "ctrl+q")
        confirm(app.wait(60) == 0, "the window closes cleanly")
    confirm(wait_for(lambda: not _other_processes(), "the other process to end", 10), "no process outlives it")


def _other_processes() -> list[Path]:
    """Those that work for a window. Close any other EpiSim before a trial."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if b"--work-for-window" in (process / "cmdline").read_bytes():
                found.append(process)
    return found


def _window(title: str) -> str:
    search = ["xdotool", "search", "--onlyvisible", "--name", title]
    return wait_for(lambda: subprocess.run(search, capture_output=True).stdout.split(), title)[0].decode()


def _press(title: str, *action: str) -> None:
    run(["xdotool", "windowactivate", "--sync", _window(title), "sleep", "2", *action])
