"""Estimates the log-likelihood of case counts under the model with its noise, by a particle filter."""

import argparse
import math
from dataclasses import asdict

from episim_gui.cli.arguments import Parser, add_target, scenario_from
from episim_gui.cli.console import progress_bar, say, show, show_json
from episim_gui.cli.count_flags import add_count_flags, add_filter_flags, with_counts, with_filter_flags
from episim_gui.files.posing import SCATTER_KEYS
from episim_gui.studies.inference.likelihood import USUAL_PARTICLES, Likelihood, likelihood

NO_ESTIMATE = 3  # The exit status after a collapse.
_LAWS = {"least-squares": "normal", "poisson": "Poisson", "negative-binomial": "negative binomial"}


def configure(parser: Parser) -> None:
    add_target(parser)
    add_count_flags(parser)
    add_filter_flags(parser, f"{USUAL_PARTICLES:,}")
    parser.add_argument("--json", action="store_true", help="print strict JSON")


def execute(arguments: argparse.Namespace) -> int:
    scenario = with_filter_flags(with_counts(scenario_from(arguments), arguments), arguments)
    particles = arguments.particles or USUAL_PARTICLES
    with progress_bar() as update:
        found = likelihood(scenario, particles=particles, threads=arguments.threads, progress=update)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    if found.collapse:
        say(f"episim: {found.collapse.cause} {found.collapse.remedy}")
    if arguments.json:
        content = {key: value for key, value in asdict(found).items() if key != "scatter"}
        show_json(content | {key: found.scatter.get(name) for name, key in SCATTER_KEYS.items()})
    elif found.log_likelihood is not None and found.standard_error is not None:
        show(_text(found, found.log_likelihood, found.standard_error))
    return NO_ESTIMATE if found.collapse else 0


def _text(found: Likelihood, value: float, error: float) -> str:
    digits = min(max(1 - math.floor(math.log10(error)), 1), 4) if error else 4
    scatter = "".join(f", {SCATTER_KEYS[name]} {number:.4g}" for name, number in found.scatter.items())
    rows = {
        "Log-likelihood": f"{value:.{digits}f}",
        "Standard error": f"{error:.2g}",
        "Counts": f"{found.counts}, with {_LAWS[found.method]} errors{scatter}",
    }
    if found.effective_sample_size is not None:
        rows["Effective sample size"] = f"{found.effective_sample_size:,.0f} of {found.particles:,}, at its lowest"
    return "\n".join([*(f"{label:<23}{text}" for label, text in rows.items()), "", *found.notes])
