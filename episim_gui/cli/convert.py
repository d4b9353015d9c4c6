"""Writes a model or a scenario in the format that the suffix of --to names:

  .toml    a model file        .xml   SBML, without the noise
  .episim  a scenario file     .ode   XPPAUT, with the noise
  .tex     LaTeX

What the format cannot carry is said on stderr.
"""

import argparse
from pathlib import Path

from episim_gui.cli.arguments import Parser, add_run_flags, add_target, scenario_from
from episim_gui.cli.console import say
from episim_gui.files.exchange.exporting import checked_suffix, export
from episim_gui.model.errors import blame


def configure(parser: Parser) -> None:
    add_target(parser)
    parser.add_argument("--to", type=Path, required=True, metavar="FILE", help="the file to write")
    add_run_flags(parser)


def execute(arguments: argparse.Namespace) -> int:
    with blame("--to"):
        checked_suffix(arguments.to)
    for note in export(scenario_from(arguments), arguments.to):
        say(f"Note: {note}")
    return 0
