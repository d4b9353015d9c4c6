"""What the pages under the fit's figure share."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QPushButton, QScrollArea, QWidget

from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.widgets.controls import Choices, column, describe, discard, label


class FitPage(QScrollArea):
    """Scrolls where the room is short. `begin` starts it afresh, for other data or another model."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.viewport().setAutoFillBackground(False)
        self._shape: object = None

    def begin(self, shape: object) -> bool:
        """Whether the page was emptied, which it is when its shape is not the one that it was built for."""
        if shape == self._shape:
            return False
        self._shape = shape
        if old := self.takeWidget():
            old.setParent(self)
            discard(old)
        self.content, body = column(spacing=6), QWidget()
        body.setLayout(column(self.content, None, margins=(12, 4, 12, 8)))
        self.setWidget(body)
        body.setAutoFillBackground(False)
        body.show()
        return True

    def say(self, text: str, role: str = "") -> None:
        """Shows these words and nothing else."""
        if self.begin(("words", role)):
            self._words = label(role=role, wrap=True)
            self.content.addWidget(self._words)
        self._words.setText(text)

    def add_grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(10)
        grid.setVerticalSpacing(4)
        self.content.addLayout(grid)
        return grid

    def field(self, accept: Callable[[str], object], name: str, tip: str, characters: int = 7) -> Field:
        """Why a value is refused shows at the top of the page."""
        field = Field(accept, characters)
        describe(field, name, tip)
        self.content.insertWidget(0, field.reason)
        return field


def push_button(text: str, tip: str, clicked: Callable[[], object]) -> QPushButton:
    button = QPushButton(text)
    describe(button, text, tip)
    button.clicked.connect(lambda: clicked())
    return button


def choices(options: dict[str, str], chosen: Callable[[str], object], name: str, tip: str) -> Choices:
    box = Choices()
    for key, text in options.items():
        box.addItem(text, key)
    describe(box, name, tip)
    box.activated.connect(lambda index: chosen(box.itemData(index)))
    return box


def cell(text: str, *, bold: bool) -> QLabel:
    shown = label(text)
    font = shown.font()
    font.setBold(bold)
    shown.setFont(font)
    return shown


def select(box: Choices, key: str) -> None:
    box.setCurrentIndex(box.findData(key))
