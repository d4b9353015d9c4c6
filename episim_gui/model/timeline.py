"""The times of a table of counts, the period that each count covers, and how they become the model's."""

import bisect
import itertools
import math
import re
import statistics
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.numbers import as_number

Times = tuple[float, ...] | tuple[date, ...]
MAX_TIME = 1e15
GAPS = ("unknown", "carried")
DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 1e-9, 1e9
_UNEVEN = 0.2  # Months differ in length by less than this share, so a gap within it is one reporting interval.
_DATE_LIKE = re.compile(r"\s*\d+([-/.])\d+\1\d+\s*")  # `as_number` would take it for arithmetic.
_NUMBERS_NOT_DATES = "These times are numbers, so t = 0 cannot be a date."


@dataclass(frozen=True)
class Timeline:
    """A row's period ends at its time, and a date means the end of that day.

    "The table's own measure" is days where it has dates, and otherwise whatever its numbers count.
    """

    times: Times  # Rising.
    _: KW_ONLY
    starts: Times | None = None  # Each period's first day, or the number at which it begins. None if all are alike.
    unit: str = ""  # With numbers: what they count, of DAYS_IN. Empty for the model's own unit.
    origin: date | None = None  # With dates: the one at t = 0.
    origin_time: float = 0.0  # With numbers: the one at t = 0.
    days_per_unit: float = 1.0  # With dates or a `unit`: the length of one unit of model time.
    period: float | None = None  # The reporting interval in the table's own measure. It overrides `starts`.
    gaps: str = "unknown"  # "carried" if new cases that were not reported are in the next count.

    @property
    def dated(self) -> bool:
        return isinstance(self.times[0], date)

    @property
    def has_own_periods(self) -> bool:
        """Whether each row says what it covers, so that there is no one reporting interval."""
        return self.starts is not None and self.period is None

    @cached_property
    def usual_gap(self) -> float:
        """The commonest period, or else step between rows; the shorter of equals, in the table's own measure."""
        pairs = zip(self._beginnings, self._numbers, strict=True) if self.starts else itertools.pairwise(self._numbers)
        steps = [float(f"{b - a:.9g}") for a, b in pairs]  # Without rounding error.
        return min(statistics.multimode(steps), default=1.0)

    @property
    def interval(self) -> float:
        """The reporting interval in model time."""
        return (self.period or self.usual_gap) / self._per_unit

    @property
    def first_beginning(self) -> float:
        """When the first period begins: a number, or the ordinal of the day before its first."""
        return self._beginnings[0] if self.has_own_periods else self._numbers[0] - (self.period or self.usual_gap)

    @property
    def day_zero(self) -> date:
        """The origin; without one, the day before the first period, so that the first count is whole."""
        return self.origin or _day(math.floor(self.first_beginning))

    @cached_property
    def model_times(self) -> tuple[float, ...]:
        return self._in_model_time(self._numbers)

    @cached_property
    def model_starts(self) -> tuple[float, ...]:
        """When each row's period begins. A row that is missing leaves a gap: it does not lengthen the next period."""
        if self.has_own_periods:
            return self._in_model_time(self._beginnings)
        interval, shortest = self.interval, 1 - _UNEVEN if self.period else 0
        later = (
            before if shortest <= (time - before) / interval <= 1 + _UNEVEN else time - interval
            for before, time in itertools.pairwise(self.model_times)
        )
        return self.model_times[0] - interval, *later

    @property
    def digest(self) -> tuple[object, ...]:
        """All about the times that a fit depends on. Saved fits hold a hash of it, so its form must stay."""
        own = [self.model_starts] if self.has_own_periods else []
        return float(self.interval), self.period is None, self.gaps, self.model_times, *own

    def covers(self, row: int) -> str:
        """A row's period in words: "15 to 21 January 2023", "week 3" or "t = 2 to 4"."""
        return self.stretch(self.model_starts[row], self.model_times[row])

    def stretch(self, since: float, until: float) -> str:
        """From one model time to another, in the same words."""
        begins, ends = self._in_own_measure(since), self._in_own_measure(until)
        if self.dated:
            return _days_in_words(_day(min(math.floor(begins) + 1, ends)), _day(ends))
        if self.unit and begins % 1 == ends % 1 == 0:  # Each number names the whole day or week that it ends.
            return (
                f"{self.unit} {ends:.10g}" if ends - begins == 1 else f"{self.unit}s {begins + 1:.10g} to {ends:.10g}"
            )
        return f"{self._number_in_words(begins)} to {ends:.10g}"

    def moment(self, time: float) -> str:
        """A model time as the table gives it, for a message: "2020-03-14", "week 3" or "t = 13"."""
        number = self._in_own_measure(time)
        return _day(math.ceil(number)).isoformat() if self.dated else self._number_in_words(number)

    def when(self, time: float) -> str:
        """As `moment`, but the end of a row's period comes with its first day, by which the table may name it."""
        number = self._in_own_measure(time)
        first = last = self.moment(time)
        row = bisect.bisect_left(self._numbers, number)
        if self.dated and (self.starts or self.period) and self._numbers[row : row + 1] == (number,):
            first = _day(min(math.floor(self._in_own_measure(self.model_starts[row])) + 1, number)).isoformat()
        return last if first == last else f"{first} to {last}"

    def model_time(self, moment: object) -> float:
        """Of a date, whose end is meant, or of a number that is a model time already. Either may be text."""
        if isinstance(moment, str) and _DATE_LIKE.fullmatch(moment):
            moment = as_date(moment.strip())
        if not isinstance(moment, date):
            return as_number(moment)
        if not self.dated:
            raise InputError("The counts have no dates.", "Give a model time, as a number.")
        return self._in_model_time((number_of(moment),))[0]

    def with_date(self, time: float) -> str:
        """A model time, and its date if the counts have dates: "t = 13 (2020-03-14)"."""
        return f"t = {time:g}" + (f" ({self.moment(time)})" if self.dated else "")

    def counting(self, unit: str, model_unit: str) -> Self:
        """With numbers that count `unit`. Where the model names no unit of time, they stay as they are."""
        if self.dated:
            raise InputError("These times are dates, which need no unit.", "Give a unit only for numbered times.")
        if not unit or unit == (unit_named(model_unit) or "day"):
            return replace(self, unit="", days_per_unit=1.0)
        return replace(self, unit=unit, days_per_unit=days_in(model_unit) or DAYS_IN[unit])

    def converted(self, old_unit: str, new_unit: str) -> Self:
        """The same moments, for a model with another unit of time."""
        if days_in(old_unit) == days_in(new_unit):
            return self
        if self.dated:
            return replace(self, days_per_unit=days_in(new_unit) or 1.0)
        return self.counting(self.unit or unit_named(old_unit), new_unit)

    def only(self, rows: slice) -> Self:
        """The times of these rows."""
        return replace(self, times=self.times[rows], starts=self.starts and self.starts[rows])

    def with_origin(self, text: str) -> Self:
        """From a date or a number, as the times are. Empty text gives the usual origin."""
        if self.dated:
            return replace(self, origin=as_date(text) if text else None)
        if text.count("-") > 1:  # A date, which `as_number` might take for a subtraction.
            raise InputError(_NUMBERS_NOT_DATES, "Give the number that stands for t = 0.")
        return replace(self, origin_time=as_number(text or 0))

    @cached_property
    def _numbers(self) -> tuple[float, ...]:
        return tuple(map(number_of, self.times))

    @cached_property
    def _beginnings(self) -> tuple[float, ...]:
        return tuple(number_of(start) - (1 if self.dated else 0) for start in self.starts or ())

    @property
    def _zero(self) -> float:
        return self.day_zero.toordinal() if self.dated else self.origin_time

    @property
    def _per_unit(self) -> float:
        """One unit of model time, in the table's own measure."""
        return self.days_per_unit / DAYS_IN.get(self.unit, 1.0)

    def _in_model_time(self, numbers: tuple[float, ...]) -> tuple[float, ...]:
        zero, per_unit = self._zero, self._per_unit
        return tuple((number - zero) / per_unit for number in numbers)

    def _in_own_measure(self, time: float) -> float:
        return float(f"{self._zero + time * self._per_unit:.12g}")

    def _number_in_words(self, number: float) -> str:
        return f"{self.unit or ('time' if self.origin_time else 't =')} {number:.10g}"

    def _check_times(self) -> None:
        if any(isinstance(time, date) != self.dated for time in (*self.times, *(self.starts or ()))):
            raise InputError("The times mix dates and numbers.", "Use one or the other.")
        if not all(abs(time) <= MAX_TIME for time in (*self._numbers, *self._beginnings, self.origin_time)):
            raise InputError("A time is too large, or is not a number.", f"Use times up to {MAX_TIME:g}.")
        if any(b <= a for a, b in itertools.pairwise(self._numbers)):
            raise InputError("The times do not rise from row to row.", "Sort them, and give each time once.")
        for what, length in (("unit of time", self.days_per_unit), ("reporting interval", self.period)):
            if length is not None and not _SHORTEST_INTERVAL <= length <= _LONGEST_INTERVAL:
                remedy = f"Use a positive number from {_SHORTEST_INTERVAL:g} to {_LONGEST_INTERVAL:g}."
                raise InputError(f"The {what} cannot be {length:g}.", remedy)
        self._check_starts()
        self._check_measure()
        names.resolve(self.gaps, GAPS, "rule for gaps")

    def _check_starts(self) -> None:
        if self.starts is None:
            return
        if len(self.starts) != len(self.times):
            cause = f"There are {len(self.starts)} starts for {len(self.times)} times."
            raise InputError(cause, "Give one for each time.")
        for start, begins, ends in zip(self.starts, self._beginnings, self._numbers, strict=True):
            if ends - begins < _SHORTEST_INTERVAL:
                cause = f"The period that starts at {start} has ended by then."
                raise InputError(cause, "Put each start before its time.")

    def _check_measure(self) -> None:
        if self.dated and (self.unit or self.origin_time):
            raise InputError("These times are dates.", "Give a unit and an origin_time only for numbered times.")
        if not self.dated and self.origin:
            raise InputError(_NUMBERS_NOT_DATES, "Give the number that stands for t = 0 as origin_time.")
        if not self.dated and not self.unit and self.days_per_unit != 1:
            cause = "These times are numbers in the model's own unit."
            raise InputError(cause, "Say what they count, such as weeks, before you set the days in a unit.")
        if self.unit and self.unit not in DAYS_IN:
            raise InputError(f"{quoted(self.unit)} is not a unit of time.", f"Use one of {', '.join(DAYS_IN)}.")


def unit_named(time_unit: str) -> str:
    """The key of DAYS_IN for a model's unit of time; empty if it is none of them."""
    unit = time_unit.strip().lower().removesuffix("s")
    return unit if unit in DAYS_IN else ""


def days_in(time_unit: str) -> float | None:
    return DAYS_IN.get(unit_named(time_unit))


def number_of(time: float | date) -> float:
    return float(time.toordinal() if isinstance(time, date) else time)


def as_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a date.", "Write it like 2020-03-01.") from None


def _day(ordinal: float) -> date:
    return date.fromordinal(min(max(1, int(ordinal)), date.max.toordinal()))


def _days_in_words(first: date, last: date) -> str:
    """Without what the first day has in common with the last."""
    end = f"{last.day} {last:%B} {last.year}"
    if first.year != last.year:
        return f"{first.day} {first:%B} {first.year} to {end}"
    if first.month != last.month:
        return f"{first.day} {first:%B} to {end}"
    return end if first == last else f"{first.day} to {end}"
