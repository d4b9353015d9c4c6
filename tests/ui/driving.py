"""Works the window as a user does. Tests and benchmarks share this."""

import time

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.in_turns import InTurns
from tests.builders import shipped

LEFT = Qt.MouseButton.LeftButton


def small(model="hepatitis-b", preset="persistence", **values):
    return shipped(model, preset, **values).with_run(paths=600, t_end=20, points=101)


def pause(milliseconds):
    """Runs the event loop. QTest.qWait would keep the GIL from the workers."""
    loop = QEventLoop()
    timer = QTimer(loop, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(loop.quit)  # PySide never frees a connection that is made by keyword.
    timer.start(milliseconds)
    loop.exec()


def until(condition, seconds=120):
    """The limit leaves time for a first compilation on a busy machine."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        pause(1)


def settle(window):
    until(lambda: window.runner.settled and not _is_busy(window, Job) and not _is_busy(window, InTurns))
    pause(1)


def rearranged(window):
    """Waits for the widgets alone, and not for any results."""
    until(lambda: not _is_busy(window, InTurns))
    pause(1)


def _is_busy(window, kind):
    return any(work.busy for work in window.findChildren(kind))


def type_into(field, text):
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    field.insert(text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def choose(choices, data):
    index = choices.findData(data)
    assert index >= 0, f"{data!r} is not offered"
    choices.setCurrentIndex(index)
    choices.activated.emit(index)


def spot(slider, share):
    return QPoint(round(slider.x_of(share)), slider.height() // 2)


def grab(slider, share):
    QTest.mousePress(slider, LEFT, pos=spot(slider, share))


def slide(slider, share):
    QTest.mouseMove(slider, spot(slider, share))


def let_go(slider):
    QTest.mouseRelease(slider, LEFT, pos=spot(slider, slider.value() / slider.maximum()))


def message(window):
    """The text of the message box that is up, which is then dismissed."""
    until(lambda: any(box.isVisible() for box in window.findChildren(QMessageBox)), 10)
    box = next(box for box in window.findChildren(QMessageBox) if box.isVisible())
    text = box.text()
    box.accept()
    return text


def pixels(image):
    """(rows, columns, RGBA)."""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)


def coloured(image, colour, tolerance=24):
    """Which pixels are close to that colour."""
    return (abs(pixels(image)[..., :3].astype(int) - QColor(colour).getRgb()[:3]) <= tolerance).all(axis=2)
