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

_WATCH = """
import os, sys, time
from PySide6.QtCore import QTimer
def report(event):
    print(event, time.time(), flush=True)
"""
_BARE = """
import pyqtgraph as pg
class Bare(pg.PlotWidget):
    def paintEvent(self, event):
        super().paintEvent(event)
        QTimer.singleShot(0, lambda: (report("paint"), os._exit(0)))
app = pg.mkQApp()
bare = Bare()
bare.plot([0, 1, 0])
bare.resize(1280, 720)
bare.show()
app.exec()
"""
_OURS = """
from episim_gui.ui import app
from episim_gui.ui.plots.canvas import Canvas
draw = Canvas.drawBackground
def watched(canvas, *arguments):
    draw(canvas, *arguments)
    event = "curves" if canvas.page.placed else "paint"
    QTimer.singleShot(0, lambda: (report(event), event == "curves" and os._exit(0)))
Canvas.drawBackground = watched
from episim_gui.cli.main import main
main([])
"""


def _launch(script, **environment):
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"EPISIM_HOME": home} | environment
        begun = time.time()
        run = subprocess.run(
            [sys.executable, "-c", _WATCH + script], env=environment, capture_output=True, text=True, timeout=300
        )
    assert run.returncode == 0, run.stderr
    return {event: float(at) - begun for event, at in map(str.split, reversed(run.stdout.splitlines()))}


def launch(repeats=5, cold=True):
    """Medians of fresh processes, taken in turn with a bare pyqtgraph window, after one to warm the cache."""
    compileall.compile_dir(Path(episim_gui.__file__).parent, quiet=1)  # As any installed copy is.
    _launch(_OURS)
    rounds = [(_launch(_BARE), _launch(_OURS)) for _ in range(repeats)]
    bare = statistics.median(theirs["paint"] for theirs, _ in rounds)
    paint, curves = (statistics.median(ours[event] for _, ours in rounds) for event in ("paint", "curves"))
    figures = {"bare_s": bare, "first_paint_s": paint, "first_curves_s": curves}
    figures |= {"first_paint_ratio": paint / bare, "first_curves_ratio": curves / bare}
    if cold:
        with tempfile.TemporaryDirectory() as cache:
            figures |= {f"cold_first_{event}_s": at for event, at in _launch(_OURS, EPISIM_CACHE=cache).items()}
    return figures


SECTIONS = [launch]
