"""A warning with buttons that answer it."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QPushButton, QWidget

from episim_gui.ui.features.data.page import push_button
from episim_gui.ui.widgets.controls import column, label, row

Answers = Mapping[str, tuple[str, Callable[[], object]]]  # By the button's text: its tooltip, and what it does.


class Notice(QWidget):
    def __init__(self, text: str, answers: Answers) -> None:
        super().__init__()
        self.text = label(text, "warning", wrap=True)
        self.buttons: dict[str, QPushButton] = {name: push_button(name, *answer) for name, answer in answers.items()}
        self.setLayout(column(self.text, row(*self.buttons.values(), None, spacing=8), spacing=4))
        self.hide()
