"""The flags that say how to read a table of counts, and what its times mean."""

import argparse
import shlex
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from episim_gui.cli.console import say
from episim_gui.files.cases.columns.line_list import COUNTS, ONE_CASE
from episim_gui.files.cases.observed import within_window
from episim_gui.files.cases.reader import read_table
from episim_gui.files.cases.reading import BOUNDS, SETTINGS, Question, Reading
from episim_gui.files.cases.table import CaseTable
from episim_gui.files.cases.times.date_column import DATE_FORMATS
from episim_gui.files.cases.times.periods import MODEL_UNIT
from episim_gui.files.posing import TIME_CHANGES
from episim_gui.model.errors import InputError, blame, in_words
from episim_gui.model.observations import Observations
from episim_gui.model.scenario import Scenario
from episim_gui.model.timeline import DAYS_IN, GAPS
from episim_gui.studies.fitting.unknowns import data_of

_MOST_OPTIONS = 14


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table", "Needed only where the file leaves it open.").add_argument
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1251")
    rows: dict[str, Any] = {"action": "store_const", "dest": "count_rows"}
    add("--count-rows", const=ONE_CASE, help="each row is one case, as in a line list", **rows)
    add("--no-count-rows", const=COUNTS, help="the rows hold counts, though they look like single cases", **rows)
    add("--time-column", metavar="NAME", help="the column of times; 'row number' counts the rows from 1")
    add("--dates", choices=list(DATE_FORMATS), help="how the times are spelled; dmy reads 03/04/2020 as 3 April")
    add("--year", metavar="YEAR", help="the year of the first row, where the dates have none")
    add("--time-unit", choices=[*DAYS_IN, MODEL_UNIT], help="what numbered times count, unless the header says")
    add("--dated-by", choices=["start", "end"], help="whether a date or a number starts or ends its period")
    add("--decimal-mark", choices=["point", "comma"], help="with a comma, 1.336 is 1336")
    add("--group", metavar="NAME", help="keep only this group of a table in long format")
    add("--repeats", choices=["sum", "first", "last"], help="what to do with rows of the same time")
    add("--unreadable", choices=["skip"], help="leave out cells that cannot be read, instead of stopping")
    add = parser.add_argument_group("keeping part of the table").add_argument
    add("--season", metavar="YEARS", help="a year such as 2019, or July to June such as 2019/20")
    add("--from", metavar="TIME", help="the first date or number to keep")
    add("--to", metavar="TIME", help="the last date or number to keep")


def table_from(path: Path, arguments: argparse.Namespace) -> CaseTable:
    """Reads with the flags of `add_reading_flags`, and says on stderr what was skipped or assumed."""
    with blame(str(path)):
        try:
            table = read_table(Path(path), Reading(_answers(arguments)))
        except Question as question:
            raise InputError(question.cause, _remedy(question), question.place) from None
    for heading, notes in (("Skipped", table.skipped), ("Assumed", table.assumed)):
        for note in notes:
            say(f"{heading}: {note}")
    return table


def add_time_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--origin", metavar="TIME", help="t = 0 is the end of this day, or this number if the times are numbers")
    add("--days-per-unit", metavar="DAYS", help="the length of one unit of model time")
    add("--period", metavar="LENGTH", help="the reporting interval; in days with dates")
    add("--gaps", choices=GAPS, help="new cases in a gap are unknown, or carried into the next count")


def with_time_flags(data: Observations, scenario: Scenario, arguments: argparse.Namespace) -> Observations:
    """With the flags of `add_time_flags`, and those of `add_reading_flags` that also suit saved data."""
    if not arguments.data:
        data = within_window(data, _answers(arguments))
    changes: dict[str, Callable[[Observations, str], Observations]] = {
        "time_unit": lambda data, unit: data.counting("" if unit == MODEL_UNIT else unit, scenario.model.time_unit),
        **TIME_CHANGES,
    }
    for setting, change in changes.items():
        if (text := getattr(arguments, setting)) is not None:
            with blame(_flag(setting)):
                data = data_of(scenario.with_observations(change(data, text)))
    return data


def _answers(arguments: argparse.Namespace) -> dict[str, str]:
    return {name: answer for name in (*SETTINGS, *BOUNDS) if (answer := getattr(arguments, name)) is not None}


def _flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _for_shell(word: str) -> str:
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def _typed(setting: str, answer: str) -> str:
    if setting == "count_rows":
        return "--count-rows" if answer == ONE_CASE else "--no-count-rows"
    return f"{_flag(setting)} {_for_shell(answer)}"


def _remedy(question: Question) -> str:
    options = [
        _typed(question.setting, answer) + (f" ({meaning})" if meaning else "")
        for answer, meaning in question.options.items()
        if answer
    ]
    shown = options if len(options) <= _MOST_OPTIONS else [*options[:3], "the like"]
    either = in_words(shown, "or")
    if question.setting == "repeats":
        either += ". If each row is one case, add --count-rows instead"
    return f"{question.remedy.removesuffix('.')}, or add {either}." if question.remedy else f"Add {either}."
