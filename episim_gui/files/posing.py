"""Sets a file of counts against a scenario, for the public functions `fit` and `likelihood` and their commands."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from episim_gui.files.cases.observed import observations_of, within_window
from episim_gui.files.cases.reader import read_table
from episim_gui.files.cases.reading import BOUNDS, SETTINGS, Question, Reading, listed
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.numbers import as_number, as_whole
from episim_gui.model.observations import DISPERSION, SCATTERS, SD, Observations
from episim_gui.model.posterior import PARTICLES, Prior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.offers import with_population
from episim_gui.studies.fitting.roles import in_shares
from episim_gui.studies.fitting.unknowns import data_of, with_plan
from episim_gui.studies.inference.priors import estimated_names

TIME_CHANGES: dict[str, Callable[[Observations, str], Observations]] = {
    "origin": Observations.with_origin,
    "days_per_unit": lambda data, text: replace(data, days_per_unit=as_number(text)),
    "period": lambda data, text: replace(data, period=as_number(text)),
    "gaps": lambda data, rule: replace(data, gaps=rule),
}
SCATTER_KEYS = {DISPERSION: "dispersion", SD: "sd"}  # The arguments, flags and keys that hold those values.
FILTER_SETTINGS = ("individuals", "seed", "dt", "scheme")  # Those of a run that bear on a particle filter.
_NEED_NOISE = ("priors", "hold_back", "particles", *SCATTER_KEYS.values(), "individuals")
_EXAMPLES = {
    "observe": '{"cases": "I"}',
    "reported": '{"cases": 0.5}',
    "reading": '{"dates": "dmy"}',
    "limits": '{"beta": (0, 2)}',
    "priors": '{"gamma": "normal(0.5, 0.1)"}',
}


def with_counts(
    scenario: Scenario,
    file: str | os.PathLike[str] | None,
    say: Callable[[str], None],
    *,
    observe: Mapping[str, str] | None = None,
    reported: Mapping[str, float] | None = None,
    method: str | None = None,
    reading: Mapping[str, object] | None = None,
    population: float | None = None,
    particles: int | None = None,
    dispersion: float | None = None,
    sd: float | None = None,
    **run: object,
) -> Scenario:
    """What the reader skipped or assumed goes to `say`."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"{quoted(scenario)} is not a scenario.", "Make one with load().")
    if not isinstance(file, str | os.PathLike | None):
        raise InputError("The data must be the name of a file.", "Write the table to a CSV file first.")
    for unknown in (name for name in run if name not in FILTER_SETTINGS):
        others = (*_EXAMPLES, "method", "population", *_NEED_NOISE, *FILTER_SETTINGS)
        remedy = names.suggestion(unknown, [name for name in dict.fromkeys(others) if name != unknown])
        raise InputError(f"This function has no argument {quoted(unknown)}.", remedy)
    known = (*SETTINGS, *BOUNDS, *TIME_CHANGES)
    answers = {names.resolve(key, known, "way of reading"): str(value) for key, value in _entries("reading", reading)}
    data = within_window(data_of(scenario), answers) if file is None else _read(Path(file), scenario, answers, say)
    for setting in (setting for setting in TIME_CHANGES if setting in answers):
        with blame(setting):
            data = TIME_CHANGES[setting](data, answers[setting])
    if observe is not None:
        wanted = {data.column(name).name: str(quantity) for name, quantity in _entries("observe", observe)}
        for series in data.series:
            data = data.with_column(series.name, quantity=wanted.get(series.name, ""))
    if not data.matched:
        raise InputError("No column is matched to the model.", 'Add observe, such as observe={"cases": "I"}.')
    for name, fraction in _entries("reported", reported):
        data = data.with_column(name, reported=fraction)
    scenario = with_plan(scenario.with_observations(data), method=str(method or data.plan.method)).with_run(**run)
    if population is not None:
        with blame("population"):
            scenario = with_population(scenario, as_number(population))
    elif run.get("individuals"):
        scenario = with_simulated_population(scenario, say)
    for key, value in {"particles": particles, "dispersion": dispersion, "sd": sd}.items():
        with blame(key):
            scenario = with_filter_setting(scenario, key, value)
    return scenario


def with_simulated_population(scenario: Scenario, say: Callable[[str], None]) -> Scenario:
    """Counts of people that are set against a model in shares are taken to be of the individuals that it simulates."""
    data, individuals = data_of(scenario), scenario.run.individuals or 1
    largest = max((value or 0.0 for series in data.matched for value in series.values), default=0.0)
    if not (in_shares(scenario) and data.individuals == 1 < individuals and largest > scenario.population > 0):
        return scenario
    size = scenario.population * individuals
    say(f"Assumed: the model is in shares, so the counts are of its {size:g} individuals. Or state the population.")
    return with_population(scenario, size)


def with_filter_setting(scenario: Scenario, key: str, value: object) -> Scenario:
    """`key` is "particles", or one of SCATTER_KEYS. None changes nothing."""
    method = data_of(scenario).plan.method
    if value is None:
        return scenario
    if key == "particles":
        return with_plan(scenario, particles=as_whole(value, *PARTICLES))
    if key != SCATTER_KEYS.get(SCATTERS.get(method, "")):
        raise InputError(f"The method {method} has no such value.", "Leave it out, or change the method.")
    return with_plan(scenario, **{key: as_number(value)})


def with_priors(scenario: Scenario, laws: Iterable[tuple[str, object]]) -> Scenario:
    """Refuses one that would have no effect."""
    stated, estimated = dict[str, Prior](), estimated_names(scenario)
    for spelling, law in laws:
        name = names.find(spelling, estimated)
        if name is None:
            cause = f"{quoted(spelling)} is not being estimated, so a prior for it would have no effect."
            raise InputError(cause, f"Free it first, or choose one of: {', '.join(estimated)}.")
        if name in stated:
            raise InputError(f"{quoted(name)} has two priors.", "Give it one.")
        stated[name] = Prior.parse(str(law))
    return with_plan(scenario, priors=data_of(scenario).plan.priors | stated)


def with_fitting(
    scenario: Scenario,
    free: Sequence[str] | None,
    limits: Mapping[str, tuple[float | None, float | None]] | None,
    stochastic: bool | None,
    settings: Mapping[str, Any],
) -> Scenario:
    """`settings` are all the other arguments of `fit`."""
    plan = data_of(scenario).plan
    if stochastic not in (None, True, False):
        raise InputError(f"{quoted(stochastic)} is neither True nor False.", place="stochastic")
    stochastic = plan.stochastic if stochastic is None else bool(stochastic)
    for name in (name for name in _NEED_NOISE if settings.get(name) and not stochastic):
        raise InputError(f"{name} is for a fit of the model with its noise.", "Add stochastic=True, or leave it out.")
    if free is not None:
        listed = free if isinstance(free, Iterable) and not isinstance(free, str) else str(free).split(",")
        scenario = with_plan(scenario, free=tuple(str(name).strip() for name in listed))
    with blame("limits"):
        ends = {name: _ends(pair) for name, pair in _entries("limits", limits)}
    held_back = plan.held_back if settings.get("hold_back") is None else settings["hold_back"]
    scenario = with_plan(scenario, limits=plan.limits | ends, stochastic=stochastic, held_back=held_back)
    return with_priors(scenario, _entries("priors", settings.get("priors")))


def _entries(argument: str, mapping: object) -> list[tuple[str, Any]]:
    if not isinstance(mapping, Mapping | None):
        raise InputError(f"{argument} must be a mapping.", f"Write it like {_EXAMPLES[argument]}.")
    return [(str(name), value) for name, value in (mapping or {}).items()]


def _ends(pair: object) -> tuple[float, float]:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(ends) != 2:
        raise InputError(f"{quoted(pair)} is not a pair of ends.", "Write it like (0, 2), or (0.1, None).")
    low, high = (
        far if end in (None, far) else as_number(end) for end, far in zip(ends, (-math.inf, math.inf), strict=True)
    )
    return low, high


def _read(path: Path, scenario: Scenario, answers: Mapping[str, str], say: Callable[[str], None]) -> Observations:
    with blame(str(path)):
        try:
            table = read_table(path, Reading(answers))
        except Question as question:
            choices = listed([repr(answer) for answer in question.options if answer])
            remedy = f"{question.remedy} Give reading={{{question.setting!r}: ...}}, with one of {choices}."
            raise InputError(question.cause, remedy.strip(), question.place) from None
    for heading, notes in (("Skipped", table.skipped), ("Assumed", table.assumed)):
        for note in notes:
            say(f"{heading}: {note}")
    return observations_of(table, scenario.model.time_unit)
