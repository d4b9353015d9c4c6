"""The Lessons menu, and the ways that a lesson enters the window. All else is imported on first use."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction

from episim_gui.files.lessons.listing import holds_lesson, lesson_after, shipped_listing
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets import dialogs
from episim_gui.ui.widgets.controls import tooltip
from episim_gui.ui.widgets.in_turns import InTurns, unseen

if TYPE_CHECKING:
    from episim_gui.files.lessons.lesson import Lesson
    from episim_gui.ui.features.lessons.session import LessonSession

_KINDS = ("EpiSim lesson (*.toml)", "All files (*)")
_SUFFIXES = (".toml", ".txt", "")  # Notepad adds .txt unasked.


def install(context: Context) -> None:
    Lessons(context)


def _read(path: Path) -> "Lesson":
    from episim_gui.files.lessons.lesson_file import read_lesson

    return read_lesson(path)


def _copy(source: Path, target: Path) -> Path:
    from episim_gui.files.lessons.lesson_file import editable_copy
    from episim_gui.files.text import write_text

    write_text(target, editable_copy(_read(source)))
    return target


class Lessons(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context = context
        self.path: Path | None = None  # Of the open lesson.
        self._listed: dict[Path, QAction] = {}
        self._reading, self._copying = Job(self), Job(self)
        self._turns = InTurns(self)
        self._reading.finished.connect(lambda read: self._change(self._beginning(read)))
        self._reading.failed.connect(lambda error: dialogs.tell(context.parent, "The lesson cannot be opened", error))
        self._copying.finished.connect(self._copied)
        self._copying.failed.connect(lambda error: dialogs.tell(context.parent, "The copy was not saved", error))
        self._add_menu()
        for suffix in _SUFFIXES:
            context.files.openers[suffix] = functools.partial(self._open_if_lesson, context.files.openers.get(suffix))

    @functools.cached_property
    def session(self) -> "LessonSession":
        from episim_gui.ui.features.lessons.session import LessonSession

        session = LessonSession(self._context)
        session.moved.connect(self._show_commands)
        session.next_wanted.connect(self.open)
        return session

    def open(self, path: Path, index: int = 0) -> None:
        self._reading.start(lambda ticket: (path.absolute(), _read(path), index))

    def reload(self) -> None:
        if self.path and self.session.place:
            self.open(self.path, self.session.place.index)

    def save_copy(self, source: Path) -> None:
        name = f"my-{source.stem.lstrip('0123456789-')}.toml"
        if answer := dialogs.ask_save_path(self._context.parent, "Save a copy to edit", name, _KINDS[:1]):
            self._copying.start(lambda ticket: _copy(source, answer[0]))

    def _ask_file(self) -> None:
        if path := dialogs.ask_open_path(self._context.parent, "Open a lesson", _KINDS):
            self.open(path)

    def _open_if_lesson(self, otherwise: Callable[[Path], object] | None, path: Path) -> None:
        """Lessons share their suffix with models, so any other file goes the way that it would have gone."""
        (self.open if holds_lesson(path) else otherwise or self._context.files.open_document)(path)

    def _change(self, work: Iterator[None]) -> None:
        self._turns.finish()
        self._turns.start(unseen(self._context.parent, work))

    def _beginning(self, read: "tuple[Path, Lesson, int]") -> Iterator[None]:
        session = self.session
        yield
        for part in (session.panel, session.card):
            part.ensurePolished()
            yield
        path, lesson, index = read
        self._context.views.view(lesson.steps[min(index, len(lesson.steps) - 1)].view).ensurePolished()
        yield
        session.rehearse(lesson, index)
        following = lesson_after(path)
        yield
        self.path = path
        session.begin(lesson, index, following)

    def _copied(self, path: Path) -> None:
        self.open(path)
        advice = "Edit it in a text editor, then choose Lessons > Reload."
        self._context.show_status(f"Saved and opened {path}. {advice}", 30_000)

    def _add_menu(self) -> None:
        context = self._context
        self.menu = context.lesson.menu = context.menus.add_to_bar("Less&ons", before="Teach")
        self.menu.setToolTipsVisible(True)
        self.menu.addSeparator()
        self._command("&Open a lesson…", "Open a lesson file that you wrote or were given", self._ask_file)
        self.copies = self.menu.addMenu("Save a &copy to edit")
        tip = "Read the lesson's file again, and stay at this step"
        self.reloading = self._command("&Reload", tip, self.reload, "Ctrl+Shift+L")
        self.menu.addSeparator()
        tip = "Show the whole form beside the lesson"
        self.everything = self._command("Show &all controls", tip, self._toggle_all)
        self.everything.setCheckable(True)
        tip = "Go back to your own work"
        self.leaving = self._command("&End the lesson", tip, lambda: self.session.leave_soon(), "Ctrl+W")
        for action in (self.reloading, self.everything, self.leaving):
            action.setEnabled(False)
        self.menu.aboutToShow.connect(self._list)

    def _command(self, text: str, tip: str, command: Callable[[], object], key: str = "") -> QAction:
        action = self.menu.addAction(text, lambda: command())
        action.setShortcut(key)
        action.setToolTip(tip)
        self._context.menus.keep_shortcut(action)
        return action

    def _toggle_all(self) -> None:
        self.session.show_all(not self.session.shows_all)

    def _list(self) -> None:
        first = self.menu.actions()[0]
        for number, (path, title, summary) in enumerate(() if self._listed else shipped_listing(), 1):
            key = "&" if number < 10 else ""  # 10 and 11 would share the key of 1.
            action = self._listed[path] = QAction(f"{key}{number}  {title}", self.menu, toolTip=tooltip(summary))
            action.triggered.connect(lambda _=False, path=path: self.open(path))
            self.menu.insertAction(first, action)
            self.copies.addAction(action.text(), functools.partial(self.save_copy, path))

    def _show_commands(self) -> None:
        for action in (self.reloading, self.everything, self.leaving):
            action.setEnabled(self.session.place is not None)
        self.everything.setChecked(self.session.shows_all)
