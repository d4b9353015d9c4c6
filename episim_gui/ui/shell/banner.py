"""A line above the plots that offers something without interrupting."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QFrame, QPushButton

from episim_gui.ui.shell.context import Layout
from episim_gui.ui.widgets.controls import describe, discard, label, row


class BannerAnswer(NamedTuple):
    text: str
    tip: str
    act: Callable[[], object]


class Banner(QFrame):
    """The first answer is the recommended one."""

    def __init__(self, layout: Layout, text: str, answers: Sequence[BannerAnswer]) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setAccessibleName(text)
        self.message, self.buttons = label(text, wrap=True), [self._button(answer) for answer in answers]
        self.buttons[0].setProperty("role", "primary")
        line = row(self.message, *self.buttons, margins=(12, 6, 8, 6))
        line.setStretch(0, 1)
        self.setLayout(line)
        layout.add_around("top", self)
        self.show()

    def dismiss(self) -> None:
        discard(self)

    @staticmethod
    def _button(answer: BannerAnswer) -> QPushButton:
        button = QPushButton(answer.text)
        describe(button, answer.text.replace("&", ""), answer.tip)
        button.clicked.connect(lambda: answer.act())
        return button
