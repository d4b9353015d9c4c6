"""Gives the whole screen to the window's centre column, and puts everything back afterwards."""

from dataclasses import dataclass

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMainWindow, QWidget
from shiboken6 import isValid

from episim_gui.ui.shell.workspace import DESIGN_SIZE, Workspace
from episim_gui.ui.state.lesson_state import LessonState


@dataclass(frozen=True)
class _Before:
    state: Qt.WindowState
    size: QSize
    columns: QByteArray
    shown: list[QWidget]
    focus: QWidget | None


class FullScreen(QObject):
    escaped = Signal()  # Esc was pressed in full screen.
    resized = Signal()  # In full screen. The window may have been sent to another screen.

    def __init__(self, window: QMainWindow, workspace: Workspace, lesson: LessonState) -> None:
        super().__init__(window)
        self._window, self._workspace, self._lesson = window, workspace, lesson
        self._before: _Before | None = None
        self._returning: _Before | None = None  # Until the system has given the window its size back.

    @property
    def zoom(self) -> float:
        """How many times larger the screen is than the one that the window is designed for."""
        room = self._window.screen().size()
        return min(room.width() / DESIGN_SIZE.width(), room.height() / DESIGN_SIZE.height())

    def make_room(self) -> None:
        """Hides the menu bar and the side columns. Add what belongs on the full screen, and then `enter`."""
        window, workspace = self._window, self._workspace
        state, columns, focus = window.windowState(), workspace.saveState(), window.focusWidget()
        self._lesson.set_presenting(True)
        shown = [part for part in (window.menuBar(), workspace.left, workspace.right) if not part.isHidden()]
        self._before = _Before(state, window.size(), columns, shown, focus)
        window.installEventFilter(self)
        for part in shown:
            part.hide()

    def enter(self) -> None:
        self._window.setWindowState(self._window.windowState() | Qt.WindowState.WindowFullScreen)
        self._window.setFocus()  # Space then plays, whatever had the focus.

    def leave(self) -> None:
        window, before, self._before = self._window, self._before, None
        if before is None:
            return
        for part in before.shown:
            part.show()
        self._workspace.restore(before.columns)
        self._lesson.set_presenting(False)
        self._returning = before if window.size() != before.size else None
        window.setWindowState(before.state)
        if window.width() < before.size.width():  # The columns, coming back to so small a screen, set another size.
            window.resize(before.size)
        if before.focus and isValid(before.focus) and before.focus.isVisible():
            before.focus.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Only the keys that no control wanted reach the window, so Esc still restores a field's text first."""
        kind = event.type()
        pressed = event.key() if kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) else None
        if pressed == Qt.Key.Key_Escape and self._before:
            self.escaped.emit()
            return True
        if kind == QEvent.Type.Resize:
            self._follow_size()
        return False

    def _follow_size(self) -> None:
        if self._before:
            self.resized.emit()
        elif self._returning and self._window.size() == self._returning.size:  # A small screen squeezes the columns.
            self._workspace.restore(self._returning.columns)
            self._returning = None
