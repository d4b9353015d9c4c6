"""Runs the sampler in a process of its own, since it would keep the GIL from the window for minutes.

That process imports this module: no Qt here.
"""

import contextlib
import functools
import queue
import threading
import traceback
from collections.abc import Callable

from episim_gui.model.errors import Cancelled, InputError
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.processes import OtherProcess, ProcessLost
from episim_gui.studies.inference.results import SamplerProgress

News = SamplerProgress | Posterior | Exception | None

_POLL_SECONDS = 0.25  # How often progress is fetched, and so about how long the process outlives Cancel.


def sample(scenario: Scenario, progress: Callable[[SamplerProgress], None], cancelled: Callable[[], bool]) -> Posterior:
    """As `sample_posterior`. Where no other process can start, this thread does the work."""
    with contextlib.ExitStack() as stack:
        try:
            process = stack.enter_context(contextlib.closing(OtherProcess()))
            process.call(functools.partial(_begin, scenario))
        except ProcessLost:
            from episim_gui.studies.inference.posterior import sample_posterior

            return sample_posterior(scenario, progress=progress, cancelled=cancelled)
        while not cancelled():
            news = _ask(process)
            if isinstance(news, Posterior):
                return news
            if isinstance(news, Exception):
                raise news
            if news:
                progress(news)
    raise Cancelled


def _ask(process: OtherProcess) -> News:
    try:
        return process.call(_news)
    except ProcessLost:
        cause = "The process that was fitting has ended, perhaps for lack of memory."
        raise InputError(cause, "Close other programs, and fit again.") from None


# The rest runs in the other process.
_latest: list[SamplerProgress] = []
_outcome: queue.SimpleQueue[Posterior | Exception] = queue.SimpleQueue()


def _begin(scenario: Scenario) -> None:
    threading.Thread(target=_work, args=[scenario], daemon=True).start()


def _work(scenario: Scenario) -> None:
    try:
        from episim_gui.studies.inference.posterior import sample_posterior

        _outcome.put(sample_posterior(scenario, progress=_keep))
    except InputError as error:
        _outcome.put(error)
    except Exception:  # A fault of ours, whose traceback would not survive pickling.
        _outcome.put(RuntimeError(traceback.format_exc()))


def _keep(progress: SamplerProgress) -> None:
    _latest[:] = [progress]


def _news() -> News:
    try:
        return _outcome.get(timeout=_POLL_SECONDS)
    except queue.Empty:
        return _latest.pop() if _latest else None
