"""The public functions; `episim_gui` exports them. Each imports what it needs, so importing the package is quick."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from episim_gui.engine.results import Ensemble
    from episim_gui.model.scenario import Scenario
    from episim_gui.studies.inference.findings import Findings
    from episim_gui.studies.inference.likelihood import Likelihood
    from episim_gui.theory.report.contents import Report


def load(
    target: str | os.PathLike[str],
    *,
    preset: str | None = None,
    values: Mapping[str, object] | None = None,
    infected: Sequence[str] | None = None,
) -> "Scenario":
    """A scenario from a model's id, or from a file: a model, a scenario, an exported PNG, SBML, XPPAUT or equations.

    `values` sets parameters, starting values and options, after the preset. `infected` names the infected compartments.
    What an import guessed or left out is logged as a warning. Bad input raises InputError.
    """
    from episim_gui.files.targets import open_target

    target = target if isinstance(target, str) else Path(target)
    infected = infected.replace(",", " ").split() if isinstance(infected, str) else infected
    scenario = open_target(target, preset=preset, infected=infected, say=logging.getLogger("episim_gui").warning)
    return scenario.with_values(values or {})


def loads(text: str) -> "Scenario":
    """A scenario from the text of a scenario file or of a model file."""
    from episim_gui.files.targets import read_text
    from episim_gui.files.text import plain_lines

    return read_text(plain_lines(text))[0]


def simulate(scenario: "Scenario", *, threads: int | None = None, **run: object) -> "Ensemble":
    """Runs the scenario. `run` overrides its settings: paths, t_end, dt, points, scheme, seed, individuals."""
    from episim_gui.studies.runs import simulation

    return simulation.simulate(scenario.with_run(**run), threads=threads)


def thresholds(scenario: "Scenario") -> "Report":
    """R₀, the invasion exponent, the verdict, the equilibria and the theorems' conditions."""
    from episim_gui.theory.report import thresholds

    return thresholds.thresholds(scenario)


def fit(
    scenario: "Scenario",
    data: str | os.PathLike[str] | None = None,
    *,
    free: Sequence[str] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    stochastic: bool | None = None,
    priors: Mapping[str, str] | None = None,
    hold_back: int | None = None,
    threads: int | None = None,
    **settings: Any,
) -> "Findings":
    """Estimates the values in `free` from the counts in the file `data`, or from those that the scenario holds.

    With `stochastic`, it samples the posterior of the model with its noise; chains that do not converge raise
    InputError. `settings` are those of `likelihood`. Whatever is not given comes from the scenario.
    """
    from episim_gui.files.posing import with_counts, with_fitting
    from episim_gui.studies.inference.findings import findings
    from episim_gui.studies.inference.summary import announcer

    say = logging.getLogger("episim_gui").warning
    scenario = with_counts(scenario, data, say, **settings)
    scenario = with_fitting(scenario, free, limits, stochastic, {**settings, "priors": priors, "hold_back": hold_back})
    return findings(scenario, threads, announcer(say))


def likelihood(
    scenario: "Scenario", data: str | os.PathLike[str] | None = None, *, threads: int | None = None, **settings: Any
) -> "Likelihood":
    """The log-likelihood of the counts under the model with its noise, by a particle filter.

    `settings` are observe, reported, method, reading, population, particles, dispersion, sd, individuals, seed, dt and
    scheme. Particles that collapse raise InputError, which names the count at fault.
    """
    from episim_gui.files.posing import with_counts
    from episim_gui.model.errors import InputError
    from episim_gui.studies.inference.likelihood import USUAL_PARTICLES, likelihood

    scenario = with_counts(scenario, data, logging.getLogger("episim_gui").warning, **settings)
    found = likelihood(scenario, particles=settings.get("particles") or USUAL_PARTICLES, threads=threads)
    if found.collapse:
        raise InputError(found.collapse.cause, found.collapse.remedy)
    return found
