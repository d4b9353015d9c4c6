"""Works out a drag's quick reports in another process, so that they, the run and the painting need not share the GIL.

The quick report loads neither numba nor scipy, so that process takes about 50 MB. It imports this module: no Qt here.
"""

import atexit
import copyreg
import functools
import io
import pickle
import threading
import time
from dataclasses import replace
from typing import Any

from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.processes import OtherProcess, ProcessLost
from episim_gui.theory.report.contents import Report
from episim_gui.ui.state.right_of_way import give_way

# Seconds of processor time. A report there cannot be cancelled, so a slower one is given up.
PATIENCE, FIRST_PATIENCE = 0.3, 2.0
MOST_LOSSES = 3  # In a row, with no answer between. After that, the window works out every report itself.


class TheoryProcess:
    """It starts with the first `prepare`, and lasts as long as the program. If it dies, the next starts another."""

    def __init__(self) -> None:
        self._lock = threading.Lock()  # Held while the process is starting or working.
        self._process: OtherProcess | None = None
        self._losses_left = MOST_LOSSES
        self._model: Model | None = None  # The one that the process holds.
        self._unsuited: Model | None = None  # The last one that it gave up on.
        atexit.register(self.close)

    def prepare(self, scenario: Scenario) -> None:
        """Returns at once. The first report on a model takes imports and derivations, so no drag should wait for it."""
        is_due = self._losses_left > 0 and scenario.model not in (self._model, self._unsuited)
        if is_due and self._lock.acquire(blocking=False):
            threading.Thread(target=self._prepare, args=[scenario], daemon=True).start()

    def quick_report(self, scenario: Scenario, asked: threading.Event | None = None) -> Report | None:
        """None if the caller must work it out: the process is not ready, is busy or lost, or it gave up.

        `asked` is set as the question leaves.
        """
        self.prepare(scenario)
        if scenario.model == self._unsuited or not self._lock.acquire(blocking=False):
            return None
        try:
            give_way(False)  # This thread only passes messages, and a frame waits for each.
            return self._ask(scenario, PATIENCE, asked)
        finally:
            self._lock.release()

    def close(self) -> None:
        self._losses_left = 0
        if process := self._process:
            process.close()

    def _prepare(self, scenario: Scenario) -> None:
        try:
            self._process = self._process or OtherProcess()
            self._ask(scenario, FIRST_PATIENCE)
        except ProcessLost:
            self._note_loss()
        finally:
            self._lock.release()

    def _note_loss(self) -> None:
        if self._process:
            self._process.close()
        self._process = self._model = None
        self._losses_left -= 1

    def _ask(self, scenario: Scenario, patience: float, asked: threading.Event | None = None) -> Report | None:
        if self._process is None:
            return None
        model = scenario.model
        news = None if model == self._model else model
        question = _packed(replace(scenario, observations=None, pins=()))
        if asked:
            asked.set()
        try:
            answer = self._process.call(functools.partial(_answer, news, question, patience))
        except ProcessLost:
            self._note_loss()
            return None
        self._model, self._losses_left = model, MOST_LOSSES
        if answer is None:
            self._unsuited = model
            return None
        report: Report = _Unpacker(answer, model).load()
        return replace(report, scenario=scenario)


_held: list[Model] = []  # In the other process: the model that was sent last.


def _answer(model: Model | None, question: bytes, patience: float) -> bytes | None:
    """In the other process. What goes wrong here will go wrong again in the window's, which can say why."""
    from episim_gui.theory.report.thresholds import thresholds

    if model:
        _held[:] = [model]
    scenario, deadline = pickle.loads(question), time.process_time() + patience
    try:
        return _packed(thresholds(scenario, quick=True, cancelled=lambda: time.process_time() > deadline))
    except Exception:
        return None


def _packed(content: object) -> bytes:
    """Without the model, which both sides hold and which would take a millisecond to pass."""
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.dispatch_table = {**copyreg.dispatch_table, Model: lambda _: (_held_model, ())}
    pickler.dump(content)
    return buffer.getvalue()


def _held_model() -> Model:
    return _held[0]


class _Unpacker(pickle.Unpickler):
    """For the window's process, where the model is the caller's."""

    def __init__(self, packed: bytes, model: Model) -> None:
        super().__init__(io.BytesIO(packed))
        self._model = model

    def find_class(self, module: str, name: str) -> Any:
        model = self._model
        return (lambda: model) if name == _held_model.__name__ else super().find_class(module, name)
