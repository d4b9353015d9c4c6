"""Keeps unsaved work on disk as it changes, and offers what a crash left behind.

The work is offered, never opened unasked: it may be what brought the program down.
"""

from typing import NamedTuple

from PySide6.QtCore import QDateTime, QLocale, QObject, QTimer

from episim_gui.model.errors import InputError
from episim_gui.ui.features.saving.scenario_drafts import SCENARIO_DRAFTS
from episim_gui.ui.shell.banner import Banner, BannerAnswer
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.document import Work
from episim_gui.ui.state.drafts import Drafts, claim_abandoned
from episim_gui.ui.state.jobs import Job

DELAY_MS = 1000


class _Found(NamedTuple):
    drafts: Drafts[Work]
    unsaved: list[Work]
    time: float
    problem: str = ""


class Recovery(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document = context, context.document
        self.banner: Banner | None = None
        self._drafts = Drafts(SCENARIO_DRAFTS)
        self._kept: list[Work] | None = []  # What is on disk; None after a failure.
        self._found: _Found | None = None
        self._closed = False
        self._soon = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._writing, self._looking = Job(self), Job(self)
        self._soon.timeout.connect(self._keep)
        self._writing.failed.connect(self._warn)
        self._looking.finished.connect(self._offer)
        self._document.state_changed.connect(self._notice)
        context.unsaved_work.flushers.append(self.flush)
        context.closing.connect(self._close)
        self._look()

    def flush(self) -> bool:
        """Writes now, on this thread. True if all unsaved work is then safe on disk."""
        self._drafts.items = self._document.own_history.unsaved()
        try:
            self._drafts.write()
        except InputError:
            return False
        finally:
            self._kept = None
        return True

    def _notice(self) -> None:
        if not self._soon.isActive() and not self._closed:  # Not restarted, or a long drag would put it off.
            self._soon.start()

    def _keep(self) -> None:
        unsaved = self._document.own_history.unsaved()
        if unsaved != self._kept:
            self._kept = self._drafts.items = unsaved
            self._writing.start(lambda ticket: self._drafts.write())

    def _warn(self, error: InputError) -> None:
        self._kept = None
        self._context.show_status(f"No recovery copy of your unsaved work could be written. {error.cause}", 6000)

    def _close(self) -> None:
        """The user has saved or given up their work. What was offered and not answered waits for the next start."""
        self._closed = True
        self._drafts.delete()
        if self._found:
            self._found.drafts.release()

    def _look(self) -> None:
        self._looking.start(lambda ticket: _find())

    def _offer(self, found: _Found | None) -> None:
        self._found = found
        if found is None:
            return
        recover = BannerAnswer("Re&cover", "Open this work again, as it was", lambda: self._recover(found))
        discard = BannerAnswer("Discard", "Delete this work for good", lambda: self._finish(found))
        later = BannerAnswer("&Later", "Keep it, and ask again at the next start", self._dismiss)
        self.banner = Banner(
            self._context.layout, _describe(found), [later, discard] if found.problem else [recover, discard, later]
        )

    def _recover(self, found: _Found) -> None:
        if self._context.unsaved_work.may_discard():
            self._document.recover(found.unsaved)
            if self.flush():
                self._finish(found)
            else:
                self._dismiss()

    def _finish(self, found: _Found) -> None:
        found.drafts.delete()
        self._dismiss()
        self._look()

    def _dismiss(self) -> None:
        if self.banner:
            self.banner.dismiss()
        self.banner = None


def _find() -> _Found | None:
    drafts = next(claim_abandoned(SCENARIO_DRAFTS), None)
    if drafts is None:
        return None
    try:
        return _Found(drafts, drafts.read(), drafts.written_at())
    except InputError as error:
        return _Found(drafts, [], drafts.written_at(), str(error))


def _describe(found: _Found) -> str:
    when = QLocale().toString(QDateTime.fromSecsSinceEpoch(int(found.time)), "d MMMM, HH:mm")
    if found.problem:
        return f"Unsaved work from {when} cannot be read. {found.problem}"
    others = len(found.unsaved) - 1
    more = f" and {others} more" if others else ""
    return f"EpiSim stopped with unsaved changes to “{found.unsaved[0].name}”{more} ({when})."
