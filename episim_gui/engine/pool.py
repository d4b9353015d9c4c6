"""The one thread pool. Compiled work shares itself out through a counter, so no result depends on the threads."""

import contextlib
import contextvars
import functools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from episim_gui.model.errors import blame
from episim_gui.model.numbers import as_whole

MAX_THREADS = 256
_MIN_POOL_THREADS = 7  # With the caller, eight: a user may ask for more threads than there are processors.
_NICENESS = 10


def thread_count(threads: int | None) -> int:
    """The given number, checked, or else one for each processor that this process may use."""
    if threads is not None:
        with blame("threads"):
            return as_whole(threads, 1, MAX_THREADS)
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_THREADS)


def _lower_priority() -> None:
    """With every core busy, the window must still get one at once. Only Linux has a priority for each thread."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count(None) - 1, _MIN_POOL_THREADS), "episim-engine", _lower_priority)


def share(work: Callable[[int, np.ndarray], None], threads: int) -> None:
    """Calls work(thread, counter) on this thread and on others, and returns when all are done.

    The caller never waits for a busy pool: it takes every task that nobody else has.
    """
    counter = np.zeros(1, np.int64)
    others = [_pool().submit(contextvars.copy_context().run, work, thread, counter) for thread in range(1, threads)]
    try:
        work(0, counter)
    finally:
        for future in others:
            if not future.cancel():
                future.result()
