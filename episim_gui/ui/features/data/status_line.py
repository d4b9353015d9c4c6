"""What the fit view is doing, and how far it has got."""

from collections.abc import Callable

from PySide6.QtWidgets import QProgressBar, QWidget

from episim_gui.ui.widgets.controls import Button, ElidedLabel, row, tooltip

_BAR_STEPS = 1000
_PAUSE_TIP = "Stop working out what follows from the fit, or take that up again. The fit itself is kept."


class StatusLine(QWidget):
    def __init__(self, pause: Callable[[], object]) -> None:
        super().__init__()
        self.words, self.bar = ElidedLabel(role="muted"), QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress of the fit")
        self.bar.setFixedWidth(110)
        self.pause = Button("Cancel", _PAUSE_TIP, pause, role="link")
        line = row(self.bar, self.pause, self.words, spacing=8)
        line.setStretch(2, 1)
        self.setLayout(line)

    def text(self) -> str:
        return self.words.text()

    def show_status(self, text: str, *, busy: bool, fraction: float | None, button: str) -> None:
        """`fraction` is None while the length of the work is unknown. An empty `button` is hidden."""
        self.words.setText(text)
        self.words.setToolTip(tooltip(text))
        self.bar.setVisible(busy)
        self.bar.setUpdatesEnabled(False)  # Or it would paint at once, and with it all else that is due.
        self.bar.setMaximum(0 if fraction is None else _BAR_STEPS)
        self.bar.setValue(round(_BAR_STEPS * (fraction or 0.0)))
        self.bar.setUpdatesEnabled(True)
        self.pause.setVisible(bool(button))
        self.pause.setText(button)
        self.pause.setAccessibleName(button or "Cancel")
