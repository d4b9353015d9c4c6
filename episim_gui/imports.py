"""Makes worker threads take turns at importing, so that any function may import a slow library when it needs it.

Python locks each module by itself. When two threads enter a package whose modules import each other, as those of
scipy, numba and sympy do, Python avoids the deadlock by giving one thread a module that is only half made.
"""

import importlib
import sys
import threading
import time
from typing import Any

# After this many seconds an import goes ahead out of turn: the other one may be waiting for a lock of this thread's.
PATIENCE = 30.0
PAUSE_SECONDS = 0.02

_paused_until = 0.0
_turn = threading.RLock()
# Private to Python, but the one place that `import` and `import_module` both pass before they lock a module.
_machinery: Any = importlib._bootstrap
_find_and_load = _machinery._find_and_load


def take_turns_at_importing() -> None:
    """Holds from now on for every thread but the main one, which must never keep a window waiting."""
    _machinery._find_and_load = _load_in_turn


def pause_imports() -> None:
    """Urgent work calls this again and again. Until it stops, workers import no further module, and leave it the GIL.

    An import cannot be cancelled, and a large one takes half a second. A pause lapses, so nothing waits for ever.
    """
    global _paused_until
    _paused_until = time.monotonic() + PAUSE_SECONDS


def _load_in_turn(name: str, *arguments: Any, **options: Any) -> Any:
    has_turn = threading.get_ident() != threading.main_thread().ident and _turn.acquire(timeout=PATIENCE)
    try:
        while has_turn and name not in sys.modules and (left := _paused_until - time.monotonic()) > 0:
            time.sleep(left)
        return _find_and_load(name, *arguments, **options)
    finally:
        if has_turn:
            _turn.release()
