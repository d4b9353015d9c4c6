"""What the reader cannot know: which of several readings is meant, and the values that the text does not give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from episim_gui.model.errors import InputError

MAX_DOUBTS = 100


class NeedsAnswers(InputError):
    """The text can be read, but not without the user."""


@dataclass(frozen=True)
class Doubt:
    """A piece of the text, and its readings with the likeliest first. Written that way, each is beyond doubt."""

    piece: str
    readings: tuple[str, ...]
    line: int
    chosen: int = 0
    is_slight: bool = False  # The first reading is nearly always meant, so a command takes it and says so.


class Want(Enum):
    FUNCTION = "a formula"
    PARAMETER = "a value"
    START = "a starting value"


@dataclass(frozen=True)
class Missing:
    left: str  # The left side of the line that would give it, such as "beta", "S(0)" or "g(I)".
    want: Want
    trial: str  # What stands in for it meanwhile.
    is_likely: bool = False  # The trial is what papers nearly always mean, as with N = S + I + R.
    problem: str = ""  # With the answer that was given.
    is_answered: bool = False


@dataclass(frozen=True)
class Answers:
    readings: Mapping[str, str] = field(default_factory=dict)  # By `Doubt.piece`.
    values: Mapping[str, str] = field(default_factory=dict)  # By `Missing.left`, as typed.
    infected: tuple[str, ...] | None = None


class Doubts:
    """Collects them during one reading. A piece that recurs is asked about once."""

    def __init__(self, answers: Mapping[str, str]) -> None:
        self._answers = answers
        self.met: dict[str, Doubt] = {}

    def choose(self, piece: str, readings: Sequence[str], line: int, *, is_slight: bool = False) -> int:
        """The index of the reading to go on with: the user's, or else the first."""
        if len(readings) == 1:
            return 0
        answer = self._answers.get(piece, "")
        chosen = readings.index(answer) if answer in readings else 0
        earlier = self.met.get(piece, Doubt(piece, (), line, is_slight=True))
        offered = tuple(dict.fromkeys([*earlier.readings, *readings]))  # What follows it may allow others here.
        shown = offered.index(answer) if answer in offered else 0
        self.met[piece] = Doubt(piece, offered, earlier.line, shown, is_slight and earlier.is_slight)
        if len(self.met) > MAX_DOUBTS:
            cause = f"Over {MAX_DOUBTS} pieces of the text can be read in more than one way."
            raise InputError(cause, "Paste the equations alone, or their LaTeX.")
        return chosen
