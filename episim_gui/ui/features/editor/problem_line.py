"""The line under the editor that says what is wrong, and offers to put it right."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from episim_gui.model.errors import shortened
from episim_gui.ui.features.editor.remedies import Remedy, Unknown, declare, follow_guess
from episim_gui.ui.widgets.controls import column, describe, label, row

_LONGEST = 32  # Characters on a button.


class ProblemLine(QWidget):
    """It keeps its height, so that the table above does not jump during typing."""

    def __init__(self, go_to: Callable[[], None], resolve: Callable[[Sequence[Unknown], Remedy], None]) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        self.message.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 16)
        self.show_button = button("Show me", "Go to the cell or the line that has the error (F8).", go_to)
        self.guess = button("", "", lambda: resolve(self._names[:1], follow_guess))
        self.declare_one = button("", "", lambda: resolve(self._names[:1], declare))
        self.declare_all = button("", "", lambda: resolve(self._certain, follow_guess))
        self._names: Sequence[Unknown] = ()
        self._certain: Sequence[Unknown] = ()  # Those that do not look like slips.
        policy = self.show_button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.show_button.setSizePolicy(policy)
        self.setLayout(
            column(self.message, row(self.guess, self.declare_one, self.declare_all, None, self.show_button))
        )
        self.say("")

    def say(self, text: str, role: str = "muted", *, has_place: bool = False) -> None:
        self.message.setText(text)
        if role != self.message.property("role"):
            self.message.setProperty("role", role)
            self.message.setStyleSheet(f"/* {role} */")  # A new sheet makes Qt apply the role's padding too.
        self.show_button.setVisible(has_place)
        self.offer(())

    def offer(self, names: Sequence[Unknown]) -> None:
        self._names, self._certain = names, [one for one in names if not one.meant]
        first = names[0] if names else Unknown("", "")
        is_guessed, kind = bool(first.total or first.meant), first.section.removesuffix("s")
        self.guess.setVisible(is_guessed)
        self.declare_one.setVisible(bool(names))
        self.declare_all.setVisible(any(one is not first for one in self._certain))
        guess = f"Change {first.name} to {first.meant}" if first.meant else f"Define {_brief(first)}"
        _entitle(self.guess, guess, f"{guess} (Ctrl+D).")
        plain = f"No, a new {kind}" if is_guessed else f"Declare {first.name[:16]} as a {kind}"
        _entitle(
            self.declare_one, plain, f"Adds {first.name} to the {first.section}{'' if is_guessed else ' (Ctrl+D)'}."
        )
        slips = ", ".join(one.name for one in names if one.meant)
        _entitle(
            self.declare_all,
            f"Declare {'the rest' if first.meant else 'all'}: {', '.join(one.name for one in self._certain)}",
            f"Adds {', '.join(map(_brief, self._certain))} (Ctrl+Shift+D).",
            slips and f"You will be asked about what may be a slip: {slips}.",
        )

    def take_first_offer(self) -> None:
        if self._names:
            (self.declare_one if self.guess.isHidden() else self.guess).click()


def _brief(one: Unknown) -> str:
    return f"{one.name} = {one.total}" if one.total else one.name


def _entitle(target: QPushButton, text: str, *tip: str) -> None:
    target.setText(shortened(text, _LONGEST))
    describe(target, text, *tip)


def button(text: str, tip: str, clicked: Callable[[], object]) -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)  # Enter belongs to the tables.
    describe(result, text, tip)
    result.clicked.connect(lambda: clicked())
    return result
