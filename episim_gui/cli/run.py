"""Simulates an ensemble. The summary goes to stdout as CSV, unless --csv or --png is given."""

import argparse
import sys

from episim_gui.cli.arguments import Parser, add_outputs, add_run_settings, add_target, check_outputs, scenario_from
from episim_gui.cli.console import progress_bar, say
from episim_gui.cli.window import needing_qt
from episim_gui.engine.results import Ensemble
from episim_gui.files.csv_export import print_table, summary_table, write_table
from episim_gui.model.errors import InputError, quoted
from episim_gui.studies.runs import pins
from episim_gui.studies.runs.simulation import simulate

_DRAWN_PATHS = 50


def configure(parser: Parser) -> None:
    add_target(parser)
    add_run_settings(parser)
    add_outputs(parser)


def execute(arguments: argparse.Namespace) -> int:
    outputs: list[str] = []
    scenario = scenario_from(arguments, outputs.extend)
    check_outputs(arguments)
    # The bands of new cases are made from whole paths, so they need as many as the window keeps.
    has_bands = arguments.png and scenario.observations and scenario.observations.flows
    keep = None if has_bands or outputs else _DRAWN_PATHS  # So are the statistics of outputs.
    with progress_bar() as progress:
        ensemble = simulate(scenario, threads=arguments.threads, keep=keep, progress=progress)
    _describe(ensemble)
    if arguments.csv:
        write_table(arguments.csv, *summary_table(ensemble, outputs), decimal_comma=arguments.decimal_comma)
    if arguments.png:
        from episim_gui.theory.report.thresholds import thresholds

        with needing_qt():
            from episim_gui.ui.shell.export.headless import save_time_plot
        save_time_plot(
            ensemble, thresholds(scenario, quick=True), arguments.png, pins=_pinned(ensemble, arguments.threads)
        )
    if not arguments.csv and not arguments.png:
        print_table(sys.stdout, *summary_table(ensemble, outputs), decimal_comma=arguments.decimal_comma)
    return 0


def _pinned(ensemble: Ensemble, threads: int | None) -> list[tuple[str, Ensemble | None]]:
    """Each pin's title and run, with the cautions that the window's legend gives."""
    found: list[tuple[str, Ensemble | None]] = []
    for pin in ensemble.scenario.pins:
        title, kept = pins.pin_title(pin), pins.pinned(ensemble.scenario, pin)
        try:
            with progress_bar() as progress:
                run = pins.simulate_pinned(kept, ensemble, threads=threads, progress=progress)
        except InputError as error:
            say(f"Warning: the pinned run {quoted(title)} cannot be run. {error.advice}")
            found.append((f"{title} (cannot be run)", None))
        else:
            for warning in run.warnings:
                say(f"Warning, for the pinned run {quoted(title)}: {warning}")
            found.append((title + " (other noise)" * bool(pins.why_unshared(run, ensemble)), run))
    return found


def _describe(ensemble: Ensemble) -> None:
    run = ensemble.scenario.run
    method = f", {run.scheme}, dt = {ensemble.dt}" if ensemble.dt and not run.individuals else ""
    say(f"{run.paths:,} paths to t = {run.t_end:g}{method}, seed {run.seed}.")
    for note in ensemble.notes:
        say(note)
    for warning in ensemble.warnings:
        say(f"Warning: {warning}")
