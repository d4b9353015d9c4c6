"""Times the window of whichever EpiSim is on the path, for `window.py`, which runs it on the release too.

So it uses only what both versions have. Each line of its input names a method of `Stopwatch`, with its arguments.
"""

import contextlib
import itertools
import json
import math
import os
import sys
import tempfile
import time
from unittest import mock

import shiboken6
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from tests.builders import shipped
from tests.ui.driving import choose, grab, let_go, pause, settle, slide, until

try:
    from episim_gui.engine.first_use.background import compiling_elsewhere
    from episim_gui.ui.app import application, make_window
    from episim_gui.ui.state.garbage_collector import GarbageCollector
except ImportError:  # The release.
    from episim_gui.ui.collector import Collector as GarbageCollector
    from episim_gui.ui.window import MainWindow as make_window

    from episim_gui.ui.app import application

    compiling_elsewhere = contextlib.nullcontext

TIMED_MOVES, FREE_MOVES = 9, 12
REACH = 0.1  # Of the slider's length, to either side of the preset's value.
STRIDE = 1.25  # Radians of a sine, from move to move. No two in a row are then at one pixel.
FRAME_MS, VIEW_MS = 16, 400
LONGEST_RUN_MS = 3000  # A run is then cancelled: the release's individuals would take minutes.
PATIENCE = 20  # Seconds for one move.


@contextlib.contextmanager
def running_window(scenario=None):
    """The window as the app sets it up, with settings of its own."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, EPISIM_HOME=home), compiling_elsewhere():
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
            getattr(window, "unsaved_work", window).guards.clear()
            window.close()
            window.deleteLater()


def _clocks():
    """In milliseconds: the wall, and the processor time of the GUI thread."""
    return 1000 * time.perf_counter(), 1000 * time.thread_time()


def _shown(window, kind):
    return [part for part in window.findChildren(QWidget) if type(part).__name__ == kind and part.isVisible()]


class _Painted(QObject):
    """The scenarios whose curves and whose thresholds were last painted."""

    def __init__(self, window):
        super().__init__(window)
        self.window, self.curves, self.thresholds = window, None, None
        self.gauge = _shown(window, "Gauge")[-1]
        for widget in (window.time_view.canvas.viewport(), self.gauge):
            widget.installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            results = self.window.results
            if watched is self.gauge:
                self.thresholds = results.report.scenario
            elif not self.window.time_view.stale and results.ensemble.complete:
                self.curves = results.ensemble.scenario
        return False

    def wait(self):
        values, deadline = self.window.document.scenario.values, time.monotonic() + PATIENCE
        while not all(painted and painted.values == values for painted in (self.curves, self.thresholds)):
            assert time.monotonic() < deadline, f"the move was never painted. {self.window.results.problem}"
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


class Stopwatch:
    """Each measure is a pair of milliseconds: by the wall, and in processor time of the GUI thread."""

    def __init__(self, window):
        self.window = window

    def latency(self, model, preset):
        """For each move of the first slider, the time until curves and thresholds of that value are painted."""
        if not self._has(model):
            return []
        slider, shares = self._grab(model, preset, TIMED_MOVES)
        painted, times = _Painted(self.window), []
        for share in shares:
            begun = _clocks()
            before = self.window.document.scenario.values
            slide(slider, share)
            assert self.window.document.scenario.values != before, "the slider did not move"
            painted.wait()
            times.append([now - then for now, then in zip(_clocks(), begun, strict=True)])
        painted.deleteLater()
        self.window.runner.close()  # Or the full run would go on in the other window's turn.
        for job in self.window.runner.children():
            getattr(job, "cancel", tuple)()
        let_go(slider)
        return times

    def drag(self, model, preset):
        """The longest stall in a drag at 60 moves a second, and in all the work that follows it."""
        slider, shares = self._grab(model, preset, FREE_MOVES)

        def drag():
            for share in shares:
                slide(slider, share)
                pause(FRAME_MS)
            let_go(slider)

        return self._stall(drag)

    def model(self, model):
        return self._stall(lambda: choose(self.window.picker.models, model)) if self._has(model) else None

    def view(self, view):
        """There and back. A view may go on simulating for a long time, so only its start is watched."""
        views = self.window.views
        if view not in views.ids:
            return None
        there = self._stall(lambda: views.select(view), lambda window: pause(VIEW_MS))
        return [max(pair) for pair in zip(there, self._stall(lambda: views.select("time")), strict=True)]

    def command(self, words):
        """The first command of the menus that starts with these words."""
        actions = self.window.findChildren(QAction)
        return self._stall(next(each for each in actions if each.text().replace("&", "").startswith(words)).trigger)

    def lesson(self):
        menu = next(menu for menu in self.window.findChildren(QMenu) if menu.title() == "Less&ons")
        menu.aboutToShow.emit()  # This fills it.
        return self._stall(menu.actions()[0].trigger)

    def close_editor(self):
        (editor,) = _shown(self.window, "Editor")
        return self._stall(editor.close)

    def views(self):
        return self.window.views.ids

    def resume(self):
        """After `latency`, which leaves the window stopped."""
        self.window.runner.start()
        settle(self.window)

    def _has(self, model):
        return self.window.picker.models.findData(model) >= 0

    def _grab(self, model, preset, moves):
        window, scenario = self.window, shipped(model, preset)
        window.document.reset(scenario)
        window.runner.start()
        until(lambda: self._shows(scenario) and _shown(window, "Gauge"))
        assert window.form.rows  # Asking for them replaces those of the last model at once.
        slider = next(row.slider for row in _shown(window, "ValueRow") if row.slider.isVisible())
        share = slider.value() / slider.maximum()
        middle = min(max(share, 1.5 * REACH), 1 - 1.5 * REACH)
        grab(slider, share)
        slide(slider, middle)  # This stops the full run.
        pause(3 * FRAME_MS)
        return slider, [middle + REACH * math.sin(STRIDE * move) for move in range(1, moves + 1)]

    def _shows(self, scenario):
        results = self.window.results
        arrived = all(each and each.scenario.values == scenario.values for each in (results.ensemble, results.report))
        return arrived and not getattr(results.ensemble, "is_preview", False)

    def _stall(self, action, wait=settle):
        """The longest gap between the ticks of a 1 ms timer, from the action until the window has settled."""
        ticks = [_clocks()]
        timer = QTimer(self.window, interval=1, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(lambda: ticks.append(_clocks()))
        timer.start()
        QTimer.singleShot(LONGEST_RUN_MS, timer, self.window.runner.cancel)
        action()
        for _ in range(2):  # What was opened may ask for more work.
            pause(3 * FRAME_MS)
            wait(self.window)
        shiboken6.delete(timer)  # The cancelling goes with it.
        return [max(b - a for a, b in itertools.pairwise(clock)) for clock in zip(*ticks, strict=True)]


def serve():
    with running_window() as window:
        stopwatch = Stopwatch(window)
        for line in sys.stdin:
            method, *arguments = json.loads(line)
            window.raise_()
            pause(1)
            print(json.dumps(getattr(stopwatch, method)(*arguments)), flush=True)


if __name__ == "__main__":
    serve()
