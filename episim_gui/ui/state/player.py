"""Moves the play cursor through the run."""

from PySide6.QtCore import QElapsedTimer, QObject, QTimer, Signal

from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results

SECONDS = 10.0  # For a whole run at speed 1.


class Player(QObject):
    playing_changed = Signal(bool)

    def __init__(self, document: Document, results: Results, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._document, self._results = document, results
        self.speed = 1.0
        self._subject = self._subject_now()
        self._clock = QElapsedTimer()
        self._frames = QTimer(self, interval=30)
        self._frames.timeout.connect(self._advance)
        document.changed.connect(self._follow)

    @property
    def playing(self) -> bool:
        return self._frames.isActive()

    def play(self) -> None:
        if self._results.cursor is None:
            self._results.update(cursor=0.0)
        self._clock.start()
        self._frames.start()
        self.playing_changed.emit(True)

    def pause(self) -> None:
        if self.playing:
            self._frames.stop()
            self.playing_changed.emit(False)

    def toggle(self) -> None:
        if self.playing:
            self.pause()
        else:
            self.play()

    def seek(self, time: float | None) -> None:
        """None, or a time at the end or beyond, shows the whole run and stops playing."""
        if time is None or time >= self._document.scenario.run.t_end:
            self.pause()
            self._results.update(cursor=None)
        else:
            self._results.update(cursor=max(0.0, float(time)))

    def _advance(self) -> None:
        share = self._clock.restart() / 1000 * self.speed / SECONDS
        if self._results.ensemble is not None:
            self.seek((self._results.cursor or 0.0) + share * self._document.scenario.run.t_end)

    def _subject_now(self) -> object:
        return self._document.scenario.model, self._document.scenario.preset

    def _follow(self) -> None:
        same, self._subject = self._subject == self._subject_now(), self._subject_now()
        self.seek(self._results.cursor if same else None)
