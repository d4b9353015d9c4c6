"""The status bar: the progress of the run, and a summary of it once it is done."""

from collections.abc import Callable

from PySide6.QtCore import QElapsedTimer, QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from episim_gui.engine.results import Ensemble
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.shell.panels.form.population_row import head_count
from episim_gui.ui.shell.panels.form.run_rows import SCHEME_NAMES
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Button, ElidedLabel, describe, tooltip

PATIENCE_MS = 300  # Work that ends sooner shows no progress, which would only flicker.


def run_summary(ensemble: Ensemble) -> str:
    run = ensemble.scenario.run
    parts = [f"{run.paths:,} path{'s' * (run.paths != 1)}"]
    if ensemble.is_preview:
        return f"a preview of {parts[0]}"
    if run.individuals:
        parts.append(head_count(ensemble.scenario))
    elif ensemble.dt is not None:
        parts += [SCHEME_NAMES[run.scheme], f"step {number_text(ensemble.dt)}"]
    return "  ·  ".join([*parts, f"seed {run.seed}"])


class StatusBar(QStatusBar):
    def __init__(self, results: Results, cancel: Callable[[], None]) -> None:
        super().__init__()
        self._results = results
        self._slow = False
        self._since_whole_run = QElapsedTimer()
        self.summary, self.progress = ElidedLabel(role="muted"), QProgressBar()
        self.cancel = Button("Cancel", "Stop this run (Esc)", cancel, role="bare")
        self.progress.setTextVisible(False)
        self.progress.setFixedWidth(160)
        describe(self.progress, "Progress of the run")
        self.setSizeGripEnabled(False)
        self.setContentsMargins(10, 0, 8, 0)
        self.addWidget(self.summary, 1)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.cancel)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 4)
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(self._lose_patience)
        results.subscribe(self._renew_patience, "ensemble")
        results.subscribe(self._follow, "ensemble", "activity")
        self._follow()

    def _renew_patience(self) -> None:
        """While whole runs keep coming, as in a drag, nobody is waiting."""
        if self._results.ensemble and self._results.ensemble.complete:
            self._patience.stop()
            self._slow &= not self._since_whole_run.isValid() or self._since_whole_run.hasExpired(PATIENCE_MS)
            self._since_whole_run.start()

    def _lose_patience(self) -> None:
        self._slow = True
        self._follow()

    def _follow(self) -> None:
        ensemble, activity = self._results.ensemble, self._results.activity
        if activity is None:
            self._slow = False
            self._patience.stop()
        elif not self._slow and not self._patience.isActive():
            self._patience.start()
        parts = [run_summary(ensemble), *ensemble.notes] if ensemble else []
        if activity and self._slow:
            parts = [f"{activity.message}…", *(f"showing {part}" for part in parts[:1])]
            self.progress.setRange(0, 0 if activity.fraction is None else 1000)
            self.progress.setValue(round(1000 * (activity.fraction or 0)))
        self.summary.setText("  ·  ".join(parts))
        self.summary.setToolTip(tooltip(*parts))
        self.progress.setVisible(self._slow)
        self.cancel.setVisible(self._slow)
