"""How quickly the window starts: `python -m tests.benchmarks launch`. Use a real display or Xvfb."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from episim_gui.storage import cache_folder
from tests.benchmarks.releases import ROOT, released_tree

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
_LAUNCHED = str(Path(__file__).with_name("launched.py"))


def _launch(arguments, cache="warm", tree=ROOT):
    """Seconds from the start of the process to each event, and what it measured itself."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "file")).touch()  # Nobody can make a folder inside it, not even root.
        caches = {"warm": cache_folder(), "empty": Path(folder, "cache"), "unwritable": file / "cache"}
        places = {"EPISIM_HOME": Path(folder, "home"), "EPISIM_CACHE": caches.get(cache, cache), "PYTHONPATH": tree}
        environment = os.environ | {name: str(place) for name, place in places.items()}
        command, begun = [sys.executable, "-P", *arguments], time.time()
        run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    lines = map(str.split, reversed(run.stdout.splitlines()))
    return {event: float(value) - begun * (not event.endswith(("_s", "_ms"))) for event, value in lines}


def _ours(until, cache="warm", tree=ROOT):
    return _launch([_LAUNCHED, until], cache, tree)


def _warm_up(until, cache="warm", tree=ROOT):
    compileall.compile_dir(Path(tree, "episim_gui"), quiet=1)  # As any installed copy is.
    _ours(until, cache, tree)


def launch(repeats=7):
    """Medians of fresh processes, taken in turn: a bare pyqtgraph window, the release, and ours with each cache."""
    with released_tree() as earlier:
        release = cache_folder() / "release", earlier  # It would evict our code from a cache that it shared.
        _warm_up("settled", *release)
        _warm_up("settled")
        kinds = {"release": release} | {cache: (cache,) for cache in CACHES}
        rounds = [
            {"bare": _launch(["-c", _BARE])} | {kind: _ours("curves", *how) for kind, how in kinds.items()}
            for _ in range(repeats)
        ]

    def median(kind, event):
        return statistics.median(one[kind][event] for one in rounds)

    figures = {"bare_s": (bare := median("bare", "paint"))}
    for kind in kinds:
        paint, curves = median(kind, "paint"), median(kind, "curves")
        figures[kind] = {"first_paint_s": paint, "first_curves_s": curves}
        if kind in CACHES[1:]:
            figures[kind]["curves_against_warm"] = curves / median("warm", "curves")
        else:
            figures[kind] |= {"paint_against_bare": paint / bare, "curves_against_bare": curves / bare}
    return figures


def first_uses():
    """One start with each kind of cache. With a cold one, all but the full run happens while the engine compiles.

    The last start finds the engine's fixed part compiled, but no model's own kernels.
    """
    _warm_up("full_run")
    figures = {cache: _ours("full_run", cache) for cache in CACHES}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(cache_folder(), folder, ignore=shutil.ignore_patterns("kernel-*"), dirs_exist_ok=True)
        figures["without_models"] = _ours("full_run", folder)
    return {f"{cache}_cache": dict(reversed(events.items())) for cache, events in figures.items()}


SECTIONS = [launch, first_uses]
