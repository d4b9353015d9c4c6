"""When pulses come: t = 10, 20; t = T, 2T, …; or t = nT, which n = 0, 1, … or n ≥ 2 may follow."""

import itertools
import math
import re
from dataclasses import replace

from episim_gui.files.exchange.equations.characters import ELLIPSIS, WHOLE_NUMBERS
from episim_gui.files.exchange.equations.declarations import Declarations, PulseLine
from episim_gui.files.exchange.equations.meanings import Meanings
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.files.exchange.recovery.system import Event
from episim_gui.files.exchange.recovery.terms import difference
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ZERO, Expr, number, substitute

_USUAL_COUNTERS = ("n", "k")  # Any other letter counts only if the text lists its values.
_CONDITION = re.compile(r"\s*([nk])\s*(?:([≥>])\s*(\d{1,9})[ .&]*$|∈|$)")
_LONGEST_LIST = 1000  # Times that an ellipsis may stand for.


class PulseTimes:
    def __init__(self, line: PulseLine, declared: Declarations, meanings: Meanings) -> None:
        self._line, self._meanings = line, meanings
        self._lists = {  # A counter that is listed again for each pulse takes the next list.
            key: next((stated for stated in lists if stated.line >= line.change.line), lists[-1])
            for key, same in declared.values.items()
            if (lists := [stated for stated in same if WHOLE_NUMBERS.match(stated.right)])
        }
        free = (key for key in _USUAL_COUNTERS if key not in meanings.constants and key not in declared.values)
        self._counters = (*free, *self._lists)

    def event(self, changes: dict[str, Expr]) -> Event:
        with self._line.change.blamed():
            head, *tail = map(self._read, ELLIPSIS.split(self._line.times, maxsplit=1))
            counted = [key for key in self._counters if any(key in time.names for time in head)]
            if not head or (counted and (head[1:] or counted[1:])):
                raise self._error("cannot be read")
            if counted:
                return self._counted(changes, head[0], counted[0])
            return self._continued(changes, head, tail[0]) if tail else Event(changes, at=tuple(head))

    def _read(self, text: str) -> list[Expr]:
        parts = (part.strip(" .&∞") for part in text.split(",") if not _CONDITION.match(part))
        return [self._meanings.read(replace(self._line.change, right=p), own=self._counters) for p in parts if p]

    def _counted(self, changes: dict[str, Expr], time: Expr, counter: str) -> Event:
        def at(count: int) -> Expr:
            return substitute(time, {counter: number(count)})

        counts, last = self._counts(counter, first=int(at(0) is ZERO))
        if last is None:
            return Event(changes, at=tuple(map(at, counts)))
        every = derivative(time, counter)
        if counter in every.names or len({b - a for a, b in itertools.pairwise(counts)}) > 1:
            raise self._error("are not evenly spaced")
        every = number(counts[1] - counts[0]) * every if counts[1:] else every
        ends = [substitute(time, {counter: end}) for end in self._read(last)]
        return self._series(changes, at(counts[0]), every, ends)

    def _counts(self, counter: str, first: int) -> tuple[list[int], str | None]:
        """The counter's first values, and the text after their ellipsis: None if they are all that it takes."""
        if stated := self._lists.get(counter):
            self._meanings.used.add(stated)
            head, *tail = ELLIPSIS.split(stated.right, maxsplit=1)
            return [int(count) for count in re.findall(r"\d{1,9}", head)], tail[0] if tail else None
        for match in map(_CONDITION.match, self._line.times.split(",")):
            if match and match[1] == counter and match[2]:
                first = int(match[3]) + (1 if match[2] == ">" else 0)
        return [first], ""

    def _continued(self, changes: dict[str, Expr], head: list[Expr], tail: list[Expr]) -> Event:
        gaps = [difference(later, earlier) for earlier, later in itertools.pairwise(head)]
        if not gaps or not all(math.isclose(self._value(gap), self._value(gaps[0])) for gap in gaps[1:]):
            raise self._error("are not evenly spaced")
        return self._series(changes, head[0], gaps[0], tail)

    def _series(self, changes: dict[str, Expr], first: Expr, every: Expr, ends: list[Expr]) -> Event:
        """It has no end if nothing follows the ellipsis, or only a general term, as in T, 2T, …, nT."""
        if not ends or ends[-1].names.intersection(self._counters):
            return Event(changes, every=every, first=None if first is every else first)
        gaps = self._value((ends[-1] - first) / every)
        if not (0 <= gaps < _LONGEST_LIST and math.isclose(gaps, round(gaps))):
            raise self._error(f"do not reach their last in up to {_LONGEST_LIST:,} even steps")
        return Event(changes, at=tuple(first + number(count) * every for count in range(round(gaps) + 1)))

    def _value(self, formula: Expr) -> float:
        """NaN unless it is in parameters alone."""
        for key, definition in reversed(self._meanings.definitions.items()):
            formula = substitute(formula, {key: definition})
        return float(evaluate(formula, dict.fromkeys(formula.names, math.nan) | self._meanings.constants))

    def _error(self, fault: str) -> InputError:
        return InputError(f"The times {quoted(shown(self._line.times))} {fault}.", "List them, or write t = nT.")
