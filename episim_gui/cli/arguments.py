"""The arguments that commands share."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from episim_gui.model.errors import InputError, blame, quoted

if TYPE_CHECKING:
    from episim_gui.model.scenario import Scenario

_TARGET_HELP = "a model's id; or a file: a model, a scenario, SBML (.xml), XPPAUT (.ode) or equations (.txt, .tex)"
_RUN_FLAGS = {
    "paths": ("N", "random epidemics to simulate"),
    "t_end": ("T", "when the run ends"),
    "dt": ("DT", "the time step; chosen from the model unless given"),
    "points": ("N", "output times, from 0 to the end"),
    "scheme": ("S", "milstein (the default), euler or runge-kutta"),
    "seed": ("N", "the same seed gives the same paths"),
    "individuals": ("K", "simulate individuals, K to one unit of the model's scale"),
}
_REWRITTEN = {"--save": ".episim", "--png": ".png"}  # These hold their scenario again, so nothing is lost.


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:1].upper()}{message[1:300]}.", f"See {self.prog} --help.")


def add_target(parser: Parser) -> None:
    parser.add_argument("target", metavar="TARGET", help=_TARGET_HELP)
    parser.add_argument(
        "--infected", metavar="A,B", help="the infected compartments, in place of the file's or a guess"
    )
    parser.add_argument("--preset", metavar="ID", help="start from this preset; `episim models` lists them")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter, a starting value or an option"
    )


def add_run_flags(parser: "argparse._ActionsContainer", settings: Iterable[str] = _RUN_FLAGS) -> None:
    for setting in settings:
        metavar, summary = _RUN_FLAGS[setting]
        parser.add_argument(_flag(setting), metavar=metavar, help=summary)


def add_run_settings(parser: Parser) -> None:
    add_run_flags(parser)
    parser.add_argument("--threads", metavar="N", help="threads to use; the results do not depend on it")


def add_outputs(parser: Parser) -> None:
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the table here instead of to stdout")
    parser.add_argument("--png", type=Path, metavar="FILE", help="draw the plot here")
    parser.add_argument("--decimal-comma", action="store_true", help="write the table with semicolons and 0,5")


def split_pair(text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{quoted(text)} is not of the form {form}.", "Write it with = and without spaces.")
    return name.strip(), value.strip()


def scenario_from(arguments: argparse.Namespace, on_outputs: Callable[[Sequence[str]], object] = len) -> "Scenario":
    """`on_outputs` is told what else than its states an imported file reports."""
    from episim_gui.cli.console import say
    from episim_gui.files.targets import open_target
    from episim_gui.model.names import find

    infected = None if arguments.infected is None else arguments.infected.replace(",", " ").split()
    scenario = open_target(arguments.target, preset=arguments.preset, infected=infected, say=say, on_outputs=on_outputs)
    with blame("--set"):
        values = dict(split_pair(text, "NAME=VALUE") for text in arguments.set)
        scenario = scenario.with_values(values)
    for name in (find(name, scenario.model.parameters) for name in values):
        if name and name not in scenario.equations.parameters:
            say(f"Warning: {name} has no effect: the equations do not use it under the chosen options.")
    for setting in _RUN_FLAGS:
        if (value := getattr(arguments, setting, None)) is not None:
            try:
                scenario = scenario.with_run(**{setting: value})
            except InputError as error:
                raise InputError(error.cause, error.remedy, _flag(setting)) from None
    return scenario


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuses a mistyped folder before the work, not after it."""
    check_paths({"--csv": arguments.csv, "--png": arguments.png}, arguments)


def check_paths(paths: dict[str, Path | None], arguments: argparse.Namespace) -> None:
    """By flag. None may replace the model or the counts that the `arguments` name."""
    read = [os.path.realpath(name) for name in (arguments.target, getattr(arguments, "data", None)) if name]
    for flag, path in paths.items():
        is_read = path and os.path.realpath(path) in read and os.path.isfile(path)  # noqa: PTH113
        if path and is_read and path.suffix.lower() != _REWRITTEN.get(flag):
            raise InputError(
                f"{quoted(path)} is read by this command, and would be lost.", "Choose another name.", flag
            )
    for path in filter(None, paths.values()):
        if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir can raise)
            cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"  # noqa: PTH112
            raise InputError(f"The file cannot be written: {cause}.", "Choose another folder or name.", str(path))
        if len(flags := [flag for flag, other in paths.items() if other == path]) > 1:
            raise InputError(f"{' and '.join(flags)} name the same file.", "Give each its own.")


def _flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")
