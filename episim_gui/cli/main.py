"""Chooses the command, and turns every expected failure into one message and an exit code."""

import errno
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from episim_gui import processes
from episim_gui.cli.arguments import Parser
from episim_gui.cli.console import prepare_streams, say
from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.version import __version__

# Each has a module of its name here, with `configure(parser)` and `execute(arguments) -> int`.
COMMANDS = {
    "models": "list the models and their presets",
    "run": "simulate an ensemble; needs no display",
    "thresholds": "print R₀, the invasion exponent, the verdict and the theorems' conditions",
    "sweep": "measure an outcome over one or two parameters",
    "data": "print a table of case counts as it was understood",
    "fit": "fit parameters and starting values to case counts",
    "likelihood": "estimate the likelihood of case counts under the model with its noise",
    "convert": "write a model as a model file, a scenario, SBML, XPPAUT or LaTeX",
    "self-test": "check that this installation works",
}
BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except InputError as error:
        say(f"episim: {error}")
        return BAD_INPUT
    except MemoryError:
        say("episim: The machine ran out of memory. Use fewer paths or output times.")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("episim: Interrupted.")
        return INTERRUPTED
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again on its way out.
        return PIPE_CLOSED


def _is_closed_pipe(error: OSError) -> bool:
    """As under `| head`. Windows calls it an invalid argument."""
    return isinstance(error, BrokenPipeError) or (
        os.name == "nt" and error.errno == errno.EINVAL and not error.filename
    )


def _dispatch(words: list[str]) -> int:
    if words == [processes.SERVE]:
        processes.serve()
    if words and words[0] in COMMANDS:
        command = importlib.import_module(f"episim_gui.cli.{words[0].replace('-', '_')}")
        parser = Parser(prog=f"episim {words[0]}", description=command.__doc__)
        command.configure(parser)
        return command.execute(parser.parse_args(words[1:]))
    if words and not words[0].startswith("-") and not os.access(words[0], os.F_OK):
        remedy = "Check its name." if Path(words[0]).suffix else names.suggestion(words[0], COMMANDS)
        raise InputError(f"There is no command or file {quoted(words[0], 200)}.", remedy)
    listing = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    parser = Parser(
        prog="episim",
        usage="episim [FILE]\n       episim COMMAND [--help] ...",
        description="Stochastic epidemic models. Without a command, opens the window.",
        epilog=f"commands:\n{listing}",
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a model or scenario to open")
    parser.add_argument("--version", action="version", version=f"EpiSim {__version__}")
    file = parser.parse_args(words).file

    from episim_gui.cli.window import open_window

    return open_window(file)
