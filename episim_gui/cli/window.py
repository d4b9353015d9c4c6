"""Opens the window, or says why it cannot. Without a display, Qt itself would abort."""

import contextlib
import ctypes
import gc
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from episim_gui.model.errors import InputError

_WITHOUT_WINDOW = "To simulate without a window, use `episim run`, as in: episim run siri --png siri.png"


def open_window(file: Path | None) -> int:
    if problem := display_problem():
        raise InputError(problem, _WITHOUT_WINDOW)
    with needing_qt():
        load_x_libraries()
        from episim_gui.ui.state.garbage_collector import forget_sources

        # These two take a fifth off the imports. The window collects its own garbage.
        gc.disable()
        forget_sources()
        from episim_gui.ui.app import run
    return run(file)


def display_problem() -> str:
    """Why no window can be shown; empty if one can."""
    if not _uses_x():
        return ""
    if not os.environ.get("DISPLAY"):
        return "There is no display to open the window on."
    return "" if _x_server_answers() else f"The display {os.environ['DISPLAY']} does not answer."


def load_x_libraries() -> None:
    """Raises ImportError for one that is missing. Qt would abort, and blame the same library whichever it is."""
    if sys.platform == "linux" and _uses_x() and (qt := importlib.util.find_spec("PySide6")) and qt.origin:
        plugin = Path(qt.origin).parent / "Qt" / "plugins" / "platforms" / "libqxcb.so"
        try:
            if plugin.exists():  # A distribution's own Qt keeps it elsewhere, and depends on what it needs.
                ctypes.CDLL(str(plugin))
        except OSError as error:
            raise ImportError(str(error)) from None


@contextlib.contextmanager
def needing_qt() -> Iterator[None]:
    """For importing the window's code, which fails where one of Qt's system libraries is missing."""
    try:
        yield
    except ImportError as error:
        if ".so" not in str(error):
            raise
        remedy = "Install Qt's system libraries; docs/install.md gives the command."
        raise InputError(f"Qt cannot start: {error}.", remedy) from None


def _uses_x() -> bool:
    chosen = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    return sys.platform not in ("win32", "darwin") and chosen == "xcb"


def _x_server_answers() -> bool:
    with contextlib.suppress(OSError):
        xcb = ctypes.CDLL("libxcb.so.1")
        xcb.xcb_connect.restype = ctypes.c_void_p
        # The connection stays open: some servers reset when their last client leaves.
        return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))
    return True
