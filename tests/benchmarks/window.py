"""How quickly the window answers: `python -m tests.benchmarks.window`. Use a real display or Xvfb."""

import contextlib
import json
import math
import os
import statistics
import tempfile
import time
from unittest import mock

from PySide6.QtCore import QEvent, QObject, Qt, QTimer

from episim_gui.ui.app import application, make_window
from episim_gui.ui.state.garbage_collector import GarbageCollector
from tests.builders import shipped
from tests.ui.driving import grab, let_go, pause, settle, slide, until

PROJECTOR = (1.5, 2.2)  # Scales of type and lines.


@contextlib.contextmanager
def running_window(scenario=None):
    """The window as the app sets it up, with settings of its own."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, EPISIM_HOME=home):
        application()
        window = make_window(scenario)
        GarbageCollector(window)
        window.resize(1280, 720)
        window.show()
        settle(window)
        pause(700)
        try:
            yield window
        finally:
            window.unsaved_work.guards.clear()
            window.close()
            window.deleteLater()


class _Watch(QObject):
    """Notes which value of a parameter the canvas and the gauge last painted, and the gaps in a heartbeat."""

    def __init__(self, window, name):
        super().__init__(window)
        self.window, self.name, self.painted = window, name, [None, None]
        self.gaps, self._beat = [], time.perf_counter()
        self.timer = QTimer(self, interval=1, timerType=Qt.TimerType.PreciseTimer, timeout=self._tick)
        self.timer.start()
        self.gauge = window.theory.panel.exponent
        for widget in (window.time_view.canvas.viewport(), self.gauge):
            widget.installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            results = self.window.results
            if watched is self.gauge:
                self.painted[1] = results.report.scenario.values[self.name]
            elif not self.window.time_view.stale:
                self.painted[0] = results.ensemble.scenario.values[self.name]
        return False

    def _tick(self):
        now = time.perf_counter()
        self.gaps.append(now - self._beat)
        self._beat = now


def _shares(moves):
    return [0.35 + 0.2 * math.sin(0.37 * move) for move in range(1, moves + 1)]


def _work(model="sir-reinfection", preset="example-5-2"):
    return shipped(model, preset).with_run(paths=10_240, t_end=100, dt=0.01)


def slider_latency(scenario=None, name="beta", moves=60, projector=False):
    """From a move of the mouse until curves and thresholds of that value have both been painted."""
    with running_window(scenario or _work()) as window:
        window.views.set_scale(*(PROJECTOR if projector else (1, 1)))
        slider, watch, times = window.form.rows[name].slider, _Watch(window, name), []
        grab(slider, 0.1)
        for share in _shares(moves):
            begun = time.perf_counter()
            slide(slider, share)
            until(lambda: watch.painted == [window.document.scenario.values[name]] * 2)
            times.append(1000 * (time.perf_counter() - begun))
        let_go(slider)
    return {"median_ms": statistics.median(times), "p95_ms": statistics.quantiles(times, n=20)[-1], "moves": moves}


def longest_stall(scenario=None, name="beta", moves=120, projector=False):
    """The longest time that the GUI thread kept events waiting, over a drag at 60 moves a second and the full run."""
    with running_window(scenario or _work()) as window:
        window.views.set_scale(*(PROJECTOR if projector else (1, 1)))
        slider, watch = window.form.rows[name].slider, _Watch(window, name)
        grab(slider, 0.1)
        for share in _shares(moves):
            slide(slider, share)
            pause(16)
        let_go(slider)
        settle(window)
        return {"longest_ms": 1000 * max(watch.gaps), "over_50_ms": sum(gap > 0.05 for gap in watch.gaps)}


def main():
    figures = {}
    for suffix, projector in (("", False), ("_projector", True)):
        figures[f"slider_latency{suffix}"] = slider_latency(projector=projector)
        figures[f"longest_stall{suffix}"] = longest_stall(projector=projector)
    return figures


if __name__ == "__main__":
    print(json.dumps(main(), indent=2))
