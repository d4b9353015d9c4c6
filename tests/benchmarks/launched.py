"""The app as `launch` starts it: it prints the clock's time at each event, and leaves after the one that is named.

After its first curves it opens a model with a delay, then a model that nobody has run before, then simulates
individuals, then drags a slider, and then waits for the engine's full run. Up to "settled", it can run the release too.
"""

import os
import sys
import time

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from episim_gui.cli.main import main

MOVES = 10
painted = []  # The scenario of each picture with curves.
waiting = []  # Event loops that end after such a picture. To poll instead would take the GIL from the preview.


def report(event, value=None):
    print(event, time.time() if value is None else value, flush=True)
    if event == sys.argv[1]:
        os._exit(0)


def watch(app, run=QApplication.exec):
    """Takes the place of the event loop's start, so that the app has imported itself in its own way."""
    (window,) = [window for window in app.topLevelWidgets() if hasattr(window, "time_view")]
    kind = type(window.time_view.canvas)
    draw = kind.drawBackground
    kind.drawBackground = lambda canvas, *arguments: (draw(canvas, *arguments), note_paint(canvas))[0]
    return run()


def note_paint(canvas):
    window = canvas.window()
    if not canvas.page.placed:
        QTimer.singleShot(0, lambda: painted or report("paint"))
    elif window.results.ensemble and not window.time_view.stale:
        if not painted:
            QTimer.singleShot(0, lambda: (report("curves"), go_on(window)))
        painted.append(window.results.ensemble.scenario)
        QTimer.singleShot(0, lambda: [loop.quit() for loop in waiting])


def new_model():
    """A number in a rate is part of the kernel, so no cache has this one."""
    from episim_gui import loads
    from tests.builders import shipped

    text, rate = shipped("sirs").model.source, 'rate = "gamma*I"'
    assert rate in text
    return loads(text.replace(rate, f'rate = "gamma*I*{1 + time.time() % 1000 / 1e6}"'))


def go_on(window):
    from tests.builders import shipped
    from tests.ui.driving import grab, let_go, pause, slide, until

    if sys.argv[1] == "settled":
        until(lambda: window.runner.settled, 600)
        report("settled")
    waiting.append(QEventLoop())
    document, beats = window.document, []
    delay, individuals = shipped("seiri-delay", "figure-1"), shipped("sir", "outbreak").with_run(individuals=1)
    heart = QTimer(window, interval=1, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))

    def seconds_to_curves(action, *arguments):
        begun = time.perf_counter()
        action(*arguments)
        while (painted[-1].model, painted[-1].values) != (document.scenario.model, document.scenario.values):
            waiting[0].exec()
        return time.perf_counter() - begun

    for event, scenario in (("delay_s", delay), ("new_model_s", new_model()), ("individuals_s", individuals)):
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
    QApplication.exec = watch
    main([])
