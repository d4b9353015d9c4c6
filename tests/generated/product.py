"""Every call of the product, through its public API.

The calls run in a process of their own, since nothing else can stop compiled code that passes its time limit.
"""

import contextlib
import functools
import multiprocessing
import signal
import time
import warnings
from collections import Counter
from types import SimpleNamespace
from unittest import mock

import episim_gui
from episim_gui.engine.native import compiler
from episim_gui.model.frozen import Frozen
from episim_gui.theory.flips import Flips

CPU_SECONDS = 20  # Processor time, so a busy machine changes nothing.
CLOCK_SECONDS = 600  # For Windows, which has no timer of processor time.
PATHS = 8
MARKS_EVERY = 10
spent = Counter()  # Processor seconds, by call.


class NoAnswer(Exception):
    """Its arguments are the kind of failure and the whole message."""


def report(text):
    return _call(_report, text)


def run(text, points):
    return _call(_run, text, points)


def _report(text):
    """The search for slider marks takes most of the time and is not judged, so only some models have it."""
    no_marks = mock.patch("episim_gui.theory.report.thresholds.flips", return_value=Flips(Frozen(), False, ()))
    with no_marks if len(text) % MARKS_EVERY else contextlib.nullcontext():
        found = episim_gui.thresholds(episim_gui.loads(text))
    keys = ("R0", "exponent", "exponent_error", "verdict", "bistable", "notes", "at_start", "sentence")
    return SimpleNamespace(**{key: getattr(found, key) for key in keys})


def _run(text, points):
    found = episim_gui.simulate(episim_gui.loads(text), paths=PATHS, points=points, threads=1)
    tables = {key: {name: found.series(name, key) for name in found.columns} for key in ("det", "mean")}
    return SimpleNamespace(**tables, warnings=list(found.warnings))


@functools.cache
def _worker():
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _call(function, *arguments):
    process, pipe = _worker()
    pipe.send((function, arguments, CPU_SECONDS))
    try:
        if not pipe.poll(CLOCK_SECONDS):
            process.kill()
        result, seconds = pipe.recv()
    except (EOFError, ConnectionError):
        process.join()
        _worker.cache_clear()
        if -process.exitcode != getattr(signal, "SIGPROF", None):
            raise NoAnswer("crashed or hung", f"Exit code {process.exitcode}.") from None
        result, seconds = NoAnswer(f"over {CPU_SECONDS} s", ""), CPU_SECONDS
    spent[function.__name__.strip("_")] += seconds
    if isinstance(result, NoAnswer):
        raise result
    return result


def _leave_compiling_untimed():
    """The limit is for the calculation. Otherwise the first model to need a part of the engine would be charged."""
    compiling = compiler._Cache.compiling

    @contextlib.contextmanager
    def untimed(*arguments):
        left, _ = signal.setitimer(signal.ITIMER_PROF, 0)
        try:
            with compiling(*arguments):
                yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, left)

    compiler._Cache.compiling = untimed


def _serve(pipe):
    if hasattr(signal, "setitimer"):
        _leave_compiling_untimed()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:
        try:
            function, arguments, limit = pipe.recv()
        except EOFError:
            return
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, limit)  # Nothing handles its signal, so that ends the process.
        began = time.process_time()
        try:
            result = function(*arguments)
        except episim_gui.InputError as error:
            result = NoAnswer("refused", str(error))
        except Exception as error:
            result = NoAnswer(f"crashed with {type(error).__name__}", str(error))
        pipe.send((result, time.process_time() - began))
