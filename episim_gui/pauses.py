"""Lets urgent work keep the GIL: work that can wait stops at its next break, such as between two imports."""

import time

_paused_until = 0.0


def pause_others(seconds: float) -> None:
    """Urgent work calls this again and again. A pause lapses by itself, so nothing can wait for ever."""
    global _paused_until
    _paused_until = max(_paused_until, time.monotonic() + seconds)


def wait_while_paused() -> None:
    while (left := _paused_until - time.monotonic()) > 0:
        time.sleep(left)
