"""The app as `launch` starts it: it prints the clock's time at each event, and leaves after the one that is named.

After its first curves it opens a model with a delay, then simulates individuals, then drags a slider, and then waits
for the engine's full run.
"""

import os
import sys
import time

from PySide6.QtCore import Qt, QTimer

from episim_gui.cli.main import main
from episim_gui.ui import app  # noqa: F401  It chooses pyqtgraph's Qt before the canvas is imported.
from episim_gui.ui.plots.screen.canvas import Canvas

MOVES = 10
painted = []  # The scenario of each picture with curves.


def report(event, value=None):
    print(event, time.time() if value is None else value, flush=True)
    if event == sys.argv[1]:
        os._exit(0)


def watched(canvas, *arguments, draw=Canvas.drawBackground):
    draw(canvas, *arguments)
    window = canvas.window()
    if not canvas.page.placed:
        QTimer.singleShot(0, lambda: painted or report("paint"))
    elif window.results.ensemble and not window.time_view.stale:
        if not painted:
            QTimer.singleShot(0, lambda: (report("curves"), go_on(window)))
        painted.append(window.results.ensemble.scenario)


def go_on(window):
    from tests.builders import shipped
    from tests.ui.driving import grab, let_go, pause, slide, until

    document, beats = window.document, []
    delay, individuals = shipped("seiri-delay", "figure-1"), shipped("sir", "outbreak").with_run(individuals=1)
    heart = QTimer(window, interval=1, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))

    def seconds_to_curves(action, *arguments):
        begun = time.perf_counter()
        action(*arguments)
        until(lambda: (painted[-1].model, painted[-1].values) == (document.scenario.model, document.scenario.values))
        return time.perf_counter() - begun

    for event, scenario in (("delay_s", delay), ("individuals_s", individuals)):
        pause(500)
        report(event, seconds_to_curves(document.reset, scenario))
    pause(100)
    heart.start()
    grab(slider := window.form.rows["beta"].slider, 0.3)
    moves = sorted(seconds_to_curves(slide, slider, 0.4 + 0.02 * move) for move in range(MOVES))
    let_go(slider)
    report("slider_ms", 1000 * moves[MOVES // 2])
    until(lambda: window.results.final, 600)
    report("longest_stall_ms", 1000 * max(map(float.__sub__, beats[1:], beats)))
    report("full_run")


if __name__ == "__main__":
    Canvas.drawBackground = watched
    main([])
