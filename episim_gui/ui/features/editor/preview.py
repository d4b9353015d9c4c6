"""The diagram and the equations beside the editor, marked while they are behind its text."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.panels.equations.view import EquationsView
from episim_gui.ui.widgets.controls import column, label

_STALE = "Out of date: this is the last version that had no error."
_BLANK = "The diagram and the equations will appear here, as they are understood."
_NOTHING = "The diagram and the equations will appear once the error is fixed."


class Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.equations, self.notice = EquationsView(), label(role="warning", wrap=True)
        self._veil = QFrame()  # It lies over the equations, so that nothing moves when it comes.
        self._veil.setProperty("role", "veil")
        self._veil.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._veil.setLayout(column(self.notice, None, margins=(10, 4, 20, 0)))
        self._blank = label(_BLANK, "muted", wrap=True)
        self._blank.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layers = QGridLayout(self)
        layers.setContentsMargins(0, 0, 0, 0)
        for layer in (self.equations, self._veil, self._blank):
            layers.addWidget(layer, 0, 0)
        self._veil.hide()
        self._blank.hide()
        self._has_shown = False

    def show_scenario(self, scenario: Scenario | None, *, is_blank: bool = False) -> None:
        """None while the text has an error, or is blank."""
        if scenario:
            self._has_shown = True
            self.equations.show_scenario(scenario)
        self.notice.setText(_STALE if self._has_shown else _NOTHING)
        self._veil.setVisible(scenario is None and not is_blank)
        self._blank.setVisible(is_blank)
        self.equations.setVisible(self._has_shown and not is_blank)
        self._has_shown = self._has_shown and not is_blank
        for card in self.equations.cards:
            card.setEnabled(scenario is not None)
