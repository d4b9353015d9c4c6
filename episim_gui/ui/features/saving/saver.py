"""Save, Save As, Open, and the question before work is discarded."""

from pathlib import Path

from PySide6.QtCore import QEventLoop, QObject

from episim_gui.files.scenarios.scenario_file import SUFFIX, write_scenario
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.saving import recent
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.document import History, Work
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets import dialogs

_SCENARIOS = f"EpiSim scenario (*{SUFFIX})"
_OPENABLE = (
    f"Scenarios, models and exported pictures (*{SUFFIX} *.toml *.png *.xml *.sbml *.ode *.txt *.tex)",
    "SBML (*.xml *.sbml)",
    "XPPAUT (*.ode)",
    "Equations (*.txt *.tex)",
    "All files (*)",
)
_LISTED = 8


class Saver(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document = context, context.document
        self._asking = False

    def open(self) -> None:
        if path := dialogs.ask_open_path(self._context.parent, "Open", _OPENABLE):
            self._context.files.open_path(path)

    def save(self) -> bool:
        return self._save(Work(self._document.scenario, self._document.path), self._document.history)

    def save_as(self) -> bool:
        return self._save(Work(self._document.scenario, self._document.path), self._document.history, ask=True)

    def may_discard(self) -> bool:
        history = self._document.own_history
        unsaved = history.unsaved()
        if not unsaved or self._asking:
            return not unsaved
        self._asking = True
        try:
            answer = dialogs.ask_to_save(self._context.parent, _question(unsaved), several=len(unsaved) > 1)
            return answer == "discard" or (answer == "save" and all(self._save(work, history) for work in unsaved))
        finally:
            self._asking = False

    def ask_path(self, scenario: Scenario, suggested: Path | None) -> Path | None:
        name = str(suggested) if suggested else dialogs.file_name(scenario.model.id, scenario.preset) + SUFFIX
        answer = dialogs.ask_save_path(
            self._context.parent, f"Save scenario – {scenario.model.name}", name, [_SCENARIOS]
        )
        return answer[0] if answer else None

    def write(self, scenario: Scenario, path: Path) -> bool:
        """Returns when the file is whole, or has failed. Meanwhile the window paints, and input waits its turn."""
        loop, job, done = QEventLoop(), Job(self), list[object]()
        job.finished.connect(lambda result: done.append(result))
        job.failed.connect(lambda error: dialogs.tell(self._context.parent, "The scenario was not saved", error))
        job.start(lambda ticket: write_scenario(scenario, path))
        job.busy_changed.connect(loop.quit)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        job.wait()
        job.deleteLater()
        if done:
            recent.add(path)
            self._context.show_status(f"Saved {path}", 6000)
        return bool(done)

    def _save(self, work: Work, history: History, *, ask: bool = False) -> bool:
        path = self.ask_path(work.scenario, work.path) if ask or work.path is None else work.path
        if path is None or not self.write(work.scenario, path):
            return False
        history.mark_saved(work.scenario, path)
        self._document.state_changed.emit()
        return True


def _question(unsaved: list[Work]) -> str:
    if len(unsaved) == 1:
        return f"Save your changes to “{unsaved[0].name}”?\n\nThey will be lost if you don't."
    names = [f"•  {work.name}" for work in unsaved[:_LISTED]] + ["•  and more"] * (len(unsaved) > _LISTED)
    return "\n".join([f"Save your changes in {len(unsaved)} models?\n", *names, "\nThey will be lost if you don't."])
