"""Sets a file of counts against a scenario, from the arguments of the public functions `fit` and `likelihood`."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from episim_gui.files.cases.observed import observations_of, within_window
from episim_gui.files.cases.reader import read_table
from episim_gui.files.cases.reading import BOUNDS, SETTINGS, Question, Reading, listed
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame
from episim_gui.model.numbers import as_number
from episim_gui.model.observations import Observations
from episim_gui.model.posterior import Prior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of, with_plan

TIME_CHANGES: dict[str, Callable[[Observations, str], Observations]] = {
    "origin": Observations.with_origin,
    "days_per_unit": lambda data, text: replace(data, days_per_unit=as_number(text)),
    "period": lambda data, text: replace(data, period=as_number(text)),
    "gaps": lambda data, rule: replace(data, gaps=rule),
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
    particles: int | None = None,
    dispersion: float | None = None,
    sd: float | None = None,
    **run: object,
) -> Scenario:
    """What the reader skipped or assumed goes to `say`."""
    known = (*SETTINGS, *BOUNDS, *TIME_CHANGES)
    answers = {names.resolve(key, known, "way of reading"): str(value) for key, value in (reading or {}).items()}
    data = within_window(data_of(scenario), answers) if file is None else _read(Path(file), scenario, answers, say)
    for setting in (setting for setting in TIME_CHANGES if setting in answers):
        with blame(setting):
            data = TIME_CHANGES[setting](data, answers[setting])
    if observe is not None:
        wanted = {data.column(name).name: quantity for name, quantity in observe.items()}
        for series in data.series:
            data = data.with_column(series.name, quantity=wanted.get(series.name, ""))
    if not data.matched:
        raise InputError("No column is matched to the model.", 'Add observe, such as observe={"cases": "I"}.')
    for name, fraction in (reported or {}).items():
        data = data.with_column(name, reported=fraction)
    numbers = {"particles": particles, "dispersion": dispersion, "sd": sd}
    given = {key: as_number(value) for key, value in numbers.items() if value is not None}
    return with_plan(scenario.with_observations(data), method=method or data.plan.method, **given).with_run(**run)


def with_fitting(
    scenario: Scenario,
    free: Sequence[str] | None,
    limits: Mapping[str, tuple[float | None, float | None]] | None,
    stochastic: bool | None,
    priors: Mapping[str, str] | None,
    hold_back: int | None,
) -> Scenario:
    plan = data_of(scenario).plan
    stochastic = plan.stochastic if stochastic is None else bool(stochastic)
    if (priors or hold_back) and not stochastic:
        raise InputError("Priors and holding back are for a fit of the model with its noise.", "Add stochastic=True.")
    free = [name.strip() for name in free.split(",")] if isinstance(free, str) else free
    ends = {
        name: (-math.inf if low is None else float(low), math.inf if high is None else float(high))
        for name, (low, high) in (limits or {}).items()
    }
    return with_plan(
        scenario,
        free=plan.free if free is None else tuple(free),
        limits=plan.limits | ends,
        stochastic=stochastic,
        priors=plan.priors | {name: Prior.parse(text) for name, text in (priors or {}).items()},
        held_back=plan.held_back if hold_back is None else hold_back,
    )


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
