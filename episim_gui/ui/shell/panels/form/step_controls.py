"""The few rows of the form that a step brings forward."""

from collections.abc import Sequence
from typing import Any, cast

from PySide6.QtWidgets import QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.panels.form.form import Row
from episim_gui.ui.shell.panels.form.option_row import OptionRow
from episim_gui.ui.shell.panels.form.population_row import PopulationRow
from episim_gui.ui.shell.panels.form.run_rows import SETTINGS, SchemeRow, SettingRow
from episim_gui.ui.shell.panels.form.value_row import ValueRow
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import column, discard


class _AtStep:
    """The document as a row should see it: its reset goes back to the step's value, not to the preset's."""

    def __init__(self, document: Document, baseline: Scenario) -> None:
        self._document, self.baseline = document, baseline

    def __getattr__(self, name: str) -> Any:
        return getattr(self._document, name)


def at_step(document: Document, baseline: Scenario) -> Document:
    return cast(Document, _AtStep(document, baseline))


class StepControls(QWidget):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self.rows: dict[str, Row] = {}
        self._model = document.scenario.model
        self._layout = column(spacing=4)
        self.setLayout(self._layout)
        document.changed.connect(self._follow)
        results.subscribe(self._show_flips, "report")

    def show_controls(self, names: Sequence[str], baseline: Scenario) -> None:
        self.clear()
        self._model = baseline.model
        document = at_step(self._document, baseline)
        for name in names if baseline.model == self._document.scenario.model else ():
            if name in baseline.model.parameters and name not in document.scenario.values:
                continue  # The reversion rate of a process that has been changed since.
            self.rows[name] = _row(document, name)
            self._layout.addWidget(self.rows[name])
            self.rows[name].show()
        self._show_flips()

    def clear(self) -> None:
        while self.rows:
            discard(self.rows.popitem()[1])

    def _follow(self) -> None:
        if self._document.scenario.model != self._model:  # As after a visit to the model editor.
            self.clear()
        for each in self.rows.values():
            each.refresh()

    def _show_flips(self) -> None:
        """While new marks are sought, the old ones stay, faintly."""
        report = self._results.report
        waiting = (
            report is None or "flips" in report.pending or report.scenario.values != self._document.scenario.values
        )
        for name, each in self.rows.items():
            if isinstance(each, ValueRow):
                flips = each.slider.marks if waiting or report is None else report.flips.get(name, ())
                each.show_flips(flips, faint=waiting and not each.slider.held)


def _row(document: Document, name: str) -> Row:
    setting = name.removeprefix("run.")
    if setting == name:
        return (OptionRow if name in document.scenario.offered_options else ValueRow)(document, name)
    if setting in SETTINGS:
        return SettingRow(document, setting)
    return SchemeRow(document) if setting == "scheme" else PopulationRow(document)
