"""How quickly the window starts: `python -m tests.benchmarks launch`. Use a real display or Xvfb."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import episim_gui

_BARE = """
import os, time
from PySide6.QtCore import QTimer
import pyqtgraph as pg
class Bare(pg.PlotWidget):
    def paintEvent(self, event):
        super().paintEvent(event)
        QTimer.singleShot(0, lambda: (print("paint", time.time(), flush=True), os._exit(0)))
app = pg.mkQApp()
bare = Bare()
bare.plot([0, 1, 0])
bare.resize(1280, 720)
bare.show()
app.exec()
"""
CACHES = ("warm", "empty", "unwritable")


def _launch(arguments, cache="warm"):
    """Seconds from the start of the process to each event, and what it measured itself."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "file")).touch()  # Nobody can make a folder inside it, not even root.
        caches = {"empty": Path(folder, "cache"), "unwritable": file / "cache"}
        environment = os.environ | {"EPISIM_HOME": str(Path(folder, "home"))}
        environment |= {"EPISIM_CACHE": str(caches[cache])} if cache in caches else {}
        begun = time.time()
        run = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    lines = map(str.split, reversed(run.stdout.splitlines()))
    return {event: float(value) - begun * (not event.endswith(("_s", "_ms"))) for event, value in lines}


def _ours(until, cache="warm"):
    return _launch(["-m", "tests.benchmarks.launched", until], cache)


def _warm_up():
    compileall.compile_dir(Path(episim_gui.__file__).parent, quiet=1)  # As any installed copy is.
    _ours("full_run")


def launch(repeats=5):
    """Medians of fresh processes: a bare pyqtgraph window, and ours with each kind of cache, taken in turn."""
    _warm_up()
    rounds = [{"bare": _launch(["-c", _BARE])} | {c: _ours("curves", c) for c in CACHES} for _ in range(repeats)]

    def median(kind, event):
        return statistics.median(one[kind][event] for one in rounds)

    bare, paint, curves = median("bare", "paint"), median("warm", "paint"), median("warm", "curves")
    figures = {"bare_s": bare, "first_paint_s": paint, "first_curves_s": curves}
    figures |= {"first_paint_ratio": paint / bare, "first_curves_ratio": curves / bare}
    for cache in CACHES[1:]:
        cold = median(cache, "curves")
        figures[f"{cache}_cache"] = {"first_curves_s": cold, "against_warm": cold / curves}
    return figures


def first_uses():
    """One start with each kind of cache. With a cold one, all but the full run happens while the engine compiles."""
    _warm_up()
    return {f"{cache}_cache": dict(reversed(_ours("full_run", cache).items())) for cache in CACHES}


SECTIONS = [launch, first_uses]
