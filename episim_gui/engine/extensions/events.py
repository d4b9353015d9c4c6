"""When pulses happen, and what is said when an event takes more than is there."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from episim_gui.engine.native.records import SAME_TIME
from episim_gui.engine.results import share_of_paths
from episim_gui.model.equations import Equations
from episim_gui.model.errors import quoted
from episim_gui.model.run import Run

if TYPE_CHECKING:
    from episim_gui.engine.compiled_scenario import CompiledScenario

_OWN_PIECE = 10 * SAME_TIME  # As a share of its time: the length of the piece that a pulse has to itself.
_MOST_REPORTED = 3


class Timetable(NamedTuple):
    times: np.ndarray  # Rising. Pulses at one time are in the file's order.
    events: np.ndarray  # The number of each one's event, among the jumps and then the pulses.


class Overdraft(NamedTuple):
    """An event took a compartment below zero."""

    event: int
    compartment: int


def timetable(compiled: CompiledScenario, horizon: float) -> Timetable:
    equations = compiled.equations
    each = [pulse.times(compiled.scenario.values, horizon) for pulse in equations.pulses]
    if not each:
        return Timetable(np.zeros(0), np.zeros(0, np.int64))
    times = np.sort(np.concatenate(each))
    moments = times[np.diff(times, prepend=-1.0) > SAME_TIME * times]  # 3·0.1 and 0.3 are one moment.
    times = moments[np.searchsorted(moments, np.concatenate(each), "right") - 1]
    events = np.repeat(np.arange(len(each)) + len(equations.jumps), [len(one) for one in each])
    order = np.argsort(times, kind="stable")
    return Timetable(times[order], events[order])


def sudden_times(compiled: CompiledScenario, horizon: float) -> np.ndarray:
    """When the state or a lagged state can leap: at each pulse, and as it comes out of each lag."""
    pulses = timetable(compiled, horizon).times
    echoes = np.add.outer(pulses, np.unique(compiled.lag_times)).ravel()
    return np.concatenate([pulses, echoes[echoes <= horizon]])


def pulse_cuts(compiled: CompiledScenario, horizon: float) -> np.ndarray:
    """The cuts that every grid needs. One just before each pulse keeps any interpolation from crossing it."""
    return np.concatenate([sudden_times(compiled, horizon), timetable(compiled, horizon).times * (1 - _OWN_PIECE)])


def overdraft_on_curve(equations: Equations, overdraft: Overdraft, time: float) -> str:
    return _warning(equations, overdraft, f"at t = {time:.4g}, even without noise")


def overdrafts_in_paths(equations: Equations, counts: Counter[Overdraft], run: Run) -> list[str]:
    return [
        _warning(equations, overdraft, f"in {share_of_paths(count, run.paths)}", was_shrunk=bool(run.individuals))
        for overdraft, count in counts.most_common(_MOST_REPORTED)
    ]


def _warning(equations: Equations, overdraft: Overdraft, where: str, *, was_shrunk: bool = False) -> str:
    event = [event.name for events in (equations.jumps, equations.pulses) for event in events][overdraft.event]
    compartment = equations.compartments[overdraft.compartment]
    outcome = f"took {compartment} below zero {where}, and {compartment} was left negative"
    if was_shrunk:
        outcome = f"would have taken {compartment} below zero {where}, and was shrunk to the individuals who were there"
    return (
        f"The event {quoted(event)} {outcome}. "
        f"Take a share of {compartment} of at most 1, or cap the amount with min(amount, {compartment})."
    )
