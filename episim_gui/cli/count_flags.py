"""The flags that `fit` and `likelihood` share: those that set counts against a model, and those of the filter."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from episim_gui.cli.arguments import Parser, add_run_flags, split_pair
from episim_gui.cli.console import say
from episim_gui.cli.data_flags import add_reading_flags, add_time_flags, table_from, with_time_flags
from episim_gui.files.cases.observed import observations_of
from episim_gui.files.posing import FILTER_SETTINGS, with_filter_setting, with_simulated_population
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.numbers import as_number
from episim_gui.model.observations import METHODS, Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.offers import with_population
from episim_gui.studies.fitting.guesses import with_guesses
from episim_gui.studies.fitting.unknowns import data_of

_REPEATED = {
    "--observe": ("COLUMN=QUANTITY", "a compartment, a formula, or new:FLOW, total:FLOW or rise:FLOW; one a column"),
    "--reported": ("COLUMN=FRACTION", "the share of cases that the column counts; 1 unless given"),
}
_FILTER_FLAGS = {
    "particles": ("N", "for each run of the filter; {particles} unless given"),
    "dispersion": ("K", "hold the negative binomial's k at this value; estimated unless given"),
    "sd": ("SD", "the same for the standard deviation of normal errors (least-squares)"),
}
FILTER_FLAGS = tuple(f"--{key}" for key in (*_FILTER_FLAGS, *FILTER_SETTINGS, "threads"))


def add_count_flags(parser: Parser) -> None:
    parser.add_argument("--data", type=Path, metavar="FILE", help="the counts; not needed if TARGET holds data")
    for flag, (metavar, summary) in _REPEATED.items():
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=summary)
    parser.add_argument("--population", metavar="N", help="scale the start to this size; for shares, what they are of")
    parser.add_argument("--method", choices=METHODS, help="least-squares unless given")
    add_time_flags(parser)
    add_reading_flags(parser)


def add_filter_flags(parser: "argparse._ActionsContainer", usual_particles: str) -> None:
    for key, (metavar, summary) in _FILTER_FLAGS.items():
        parser.add_argument(f"--{key}", metavar=metavar, help=summary.format(particles=usual_particles))
    add_run_flags(parser, FILTER_SETTINGS)
    parser.add_argument("--threads", metavar="N", help="threads to use; the results do not depend on it")


def with_filter_flags(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    for key in _FILTER_FLAGS:
        with blame(f"--{key}"):
            scenario = with_filter_setting(scenario, key, getattr(arguments, key))
    return scenario


def with_counts(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    """With the data that the flags name, of which at least one column is matched."""
    scenario = scenario.with_observations(_data(scenario, arguments))
    for flag, step in (("--observe", _matched), ("--reported", _reported)):
        if texts := getattr(arguments, flag[2:]):
            with blame(flag):
                scenario = scenario.with_observations(step(data_of(scenario), texts))
    if not data_of(scenario).matched:
        guess = with_guesses(data_of(scenario), scenario).matched[0]
        example = quoted(f"{guess.name}={guess.quantity}", 200)
        raise InputError("No column is matched to the model.", f"Add --observe, such as {example}.")
    if arguments.population is not None:
        with blame("--population"):
            scenario = with_population(scenario, as_number(arguments.population))
    elif arguments.individuals:
        scenario = with_simulated_population(scenario, say)
    return scenario


def _data(scenario: Scenario, arguments: argparse.Namespace) -> Observations:
    if arguments.data:
        data = observations_of(table_from(arguments.data, arguments), scenario.model.time_unit)
    elif scenario.observations:
        data = scenario.observations
    else:
        raise InputError(f"{quoted(arguments.target)} holds no data.", "Name a table of counts with --data FILE.")
    data = with_time_flags(data, scenario, arguments)
    return replace(data, plan=replace(data.plan, method=arguments.method or data.plan.method))


def _pairs(data: Observations, texts: list[str], form: str) -> Iterator[tuple[str, str]]:
    seen = set()
    for text in texts:
        split_pair(text, form)
        column, _, value = text.rpartition("=")  # A column's name may hold = too.
        name = data.column(column.strip()).name
        if name in seen or not value.strip():
            raise InputError(f"The column {quoted(name)} needs exactly one value.", f"Give {form} once for it.")
        seen.add(name)
        yield name, value.strip()


def _matched(data: Observations, texts: list[str]) -> Observations:
    wanted = dict(_pairs(data, texts, "COLUMN=QUANTITY"))
    for series in data.series:
        data = data.with_column(series.name, quantity=wanted.get(series.name, ""))
    return data


def _reported(data: Observations, texts: list[str]) -> Observations:
    for name, fraction in list(_pairs(data, texts, "COLUMN=FRACTION")):
        data = data.with_column(name, reported=as_number(fraction))
    return data
