"""Makes worker threads take turns at importing, so that any function may import a slow library when it needs it.

Python locks each module by itself. When two threads enter a package whose modules import each other, as those of
scipy, numba and sympy do, Python avoids the deadlock by giving one thread a module that is only half made.
"""

import importlib
import sys
import threading
from typing import Any

from episim_gui.pauses import wait_while_paused

# After this many seconds an import goes ahead out of turn: the other one may be waiting for a lock of this thread's.
PATIENCE = 30.0
_turn = threading.RLock()
# Private to Python, but the one place that `import` and `import_module` both pass before they lock a module.
_machinery: Any = importlib._bootstrap
_find_and_load = _machinery._find_and_load


def take_turns_at_importing() -> None:
    """Holds from now on for every thread but the main one, which must never keep a window waiting."""
    _machinery._find_and_load = _load_in_turn


def _load_in_turn(name: str, *arguments: Any, **options: Any) -> Any:
    has_turn = threading.get_ident() != threading.main_thread().ident and _turn.acquire(timeout=PATIENCE)
    try:
        if has_turn and name not in sys.modules:
            wait_while_paused()  # An import cannot be cancelled, and a large one takes half a second.
        return _find_and_load(name, *arguments, **options)
    finally:
        if has_turn:
            _turn.release()
