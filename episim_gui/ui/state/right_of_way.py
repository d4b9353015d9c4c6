"""Lets the GUI thread have the GIL ahead of the workers.

Qt gives the GIL up around every call that it makes into Python, some hundreds of times in one repaint. A worker that
is importing or doing algebra then keeps it until the GUI thread has waited for Python's switch interval.
"""

import ctypes
import functools
import sys
import time

from episim_gui.pauses import pause_others

# In seconds. Windows cannot wait for less than a millisecond, and only Linux can let workers wait for longer.
SWITCH_INTERVAL = 0.00005 if sys.platform == "linux" else 0.001
_WORKERS_WAIT_NS, _USUAL_WAIT_NS = 4_000_000, 50_000
_PR_SET_TIMERSLACK = 29  # From linux/prctl.h.
CLAIM_SECONDS = 0.02  # Long enough for the next turn to begin, or for the last one to be laid out and painted.

_claimed_until = 0.0


def claim() -> None:
    """The GUI thread is building widgets, which takes it several times as long beside a worker."""
    global _claimed_until
    _claimed_until = time.monotonic() + CLAIM_SECONDS
    pause_others(CLAIM_SECONDS)


def is_claimed() -> bool:
    """Whether work that can wait should. A claim lapses by itself, so one that is forgotten holds nothing up."""
    return time.monotonic() < _claimed_until


def shorten_waits() -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)


def give_way(wanted: bool = True) -> None:
    """This thread's timed waits may end late. So it is slow to demand the GIL, and the GUI thread is quick to."""
    if sys.platform == "linux":
        _library().prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(_WORKERS_WAIT_NS if wanted else _USUAL_WAIT_NS), 0, 0, 0)


@functools.cache
def _library() -> ctypes.PyDLL:
    return ctypes.PyDLL(None)  # Unlike CDLL, it keeps the GIL.
