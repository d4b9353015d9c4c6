"""Another process of this same program, for work that would hold the GIL and so stall the window.

multiprocessing would run the main script again, open a console on Windows, and outlive a window that was killed.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, NoReturn, TypeVar

T = TypeVar("T")

SERVE = "--work-for-window"  # `cli.main` answers this argument with `serve`.
_NICENESS = 5  # A third of a usual share: the window comes first, but a busy machine still finishes the work.


class ProcessLost(Exception):
    """The process could not start, or has ended."""


class OtherProcess:
    """It ends when it is closed, or when this process ends in any way. Use it from one thread at a time."""

    def __init__(self, *, low_priority: bool = False) -> None:
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS * low_priority
        # It imports from where we do. A frozen program would otherwise expect to inherit its libraries' path.
        added = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYINSTALLER_RESET_ENVIRONMENT": "1"}
        try:
            self._process = subprocess.Popen(
                command(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | added,
                creationflags=flags,
            )
        except OSError as error:
            raise ProcessLost(str(error)) from error
        if low_priority and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, os.nice(0) + _NICENESS)

    def call(self, task: Callable[[], T]) -> T:
        """Waits for the result. It and the task are pickled. A task that raises ends the process."""
        assert self._process.stdin and self._process.stdout
        message = pickle.dumps(task)
        try:
            _send(message, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
            raise ProcessLost(str(error)) from error

    def close(self) -> None:
        """Any thread may call this, and a call under way then raises ProcessLost."""
        with contextlib.suppress(OSError), self._process:
            self._process.kill()
            assert self._process.stdin
            self._process.stdin.close()  # On Windows, what was killed may be only a virtual environment's launcher.


def command() -> list[str]:
    return [sys.executable, SERVE] if getattr(sys, "frozen", False) else [sys.executable, "-Pm", "episim_gui", SERVE]


def serve() -> NoReturn:
    """The other process: it does each task that arrives on stdin, and answers on stdout."""
    # The pipes move aside. A stray print would spoil one, and on Windows a read of stdin blocks libraries that load.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(requests))
        finally:
            os._exit(0)  # The window has gone.

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(pickle.loads(messages.get())(), answers)
    finally:
        os._exit(1)


def _send(content: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(content))
    pipe.flush()
