"""Imports the rest of the window after the first run, so that no view stalls when it is first opened."""

import functools
import importlib
import pkgutil

from episim_gui import ui
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.jobs import Job, Ticket
from episim_gui.ui.state.results import Results

_LOOK_AGAIN_SECONDS = 0.1


def install(context: Context) -> None:
    job, waiting = Job(context.parent), [functools.partial(_import_all, context.results)]

    def start_once() -> None:
        if waiting and context.results.agreement:
            job.start(waiting.pop())

    context.results.subscribe(start_once, "agreement")


def _import_all(results: Results, ticket: Ticket) -> None:
    """On a worker thread, so no module of `ui` may make a QObject as it is imported."""
    for module in pkgutil.walk_packages(ui.__path__, f"{ui.__name__}."):
        while results.busy and not ticket.stop.wait(_LOOK_AGAIN_SECONDS):
            pass  # The user is waiting for that run, and nobody for this.
        if ticket.cancelled():
            return
        importlib.import_module(module.name)
