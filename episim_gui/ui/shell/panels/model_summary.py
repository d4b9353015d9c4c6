"""Says what the chosen model and preset are."""

import textwrap

from PySide6.QtWidgets import QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.panels.form.section import Section
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import column, label, show_text

_SHORT_NOTES = 240  # Characters. Longer ones begin folded, so that the sliders stay in sight.
_LONGEST_DESCRIPTION = 600  # An imported model may bring a whole abstract.


def _described(scenario: Scenario) -> object:
    """All that a preset's words about its outcome depend on."""
    return scenario.values, scenario.options, scenario.interventions, scenario.regimes, scenario.run.individuals


class ModelSummary(QWidget):
    """The preset's description and notes. They speak of its own values, so they fade once those are edited."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.description, self.notes = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self.description.setContentsMargins(2, 0, 2, 2)
        self.notes.setContentsMargins(2, 0, 2, 0)
        self._folder = Section("Notes on this preset")
        self._folder.content.addWidget(self.notes)
        self.setLayout(column(self.description, self._folder, spacing=2))
        document.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        scenario, baseline = self._document.scenario, self._document.baseline
        preset = scenario.model.presets.get(scenario.preset)
        description = (preset.description if preset else "") or scenario.model.description
        if len(description) > _LONGEST_DESCRIPTION:
            description = textwrap.shorten(description, _SHORT_NOTES, placeholder="… (Help ▸ About this model)")
        show_text(self.description, description)
        notes = "\n\n".join(preset.notes) if preset else ""
        if notes != self.notes.text():
            self.notes.setText(notes)
            self._folder.heading.setChecked(len(notes) <= _SHORT_NOTES)
        self._folder.setVisible(bool(notes))
        edited = preset is not None and _described(scenario) != _described(baseline)
        self.description.setEnabled(not edited)
        self.notes.setEnabled(not edited)
        self.setToolTip("This describes the preset's own values, which you have changed." if edited else "")
