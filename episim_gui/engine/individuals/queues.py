"""Makes room for the individuals who wait in delays, as `native.individuals.waiting` stores them."""

import math

import numpy as np

from episim_gui.engine import limits
from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.individuals.channels import ChannelList
from episim_gui.engine.native.individuals import records
from episim_gui.engine.native.individuals.records import Queues
from episim_gui.engine.native.individuals.waiting import SLOTS_EACH, SPARE_SLOTS, VACANT
from episim_gui.model.latency import Gamma, Latency

_REMEDY = (
    "Each individual in a delay is remembered. "
    "Use fewer paths or individuals, or write the delay as a chain of compartments."
)


def empty_queues(compiled: CompiledScenario, channels: ChannelList, peaks: np.ndarray) -> Queues:
    """With room for the `peaks` that are expected in each column, in individuals."""
    scenario = compiled.scenario
    delays, past_inflows = scenario.equations.delays, scenario.past_inflows
    laws = [_law(delay.latency(scenario.values), past_inflows[delay.source] > 0) for delay in delays]
    slots = (SLOTS_EACH * peaks[release.source] + SPARE_SLOTS for release in channels.releases)
    starts, trees = _vacant([2 * 2 ** math.ceil(math.log2(count)) for count in slots], scenario.run.paths)
    return Queues(
        ends=np.array([release.ends for release in channels.releases], np.int64).reshape(-1, 3),
        laws=np.array(laws, np.float64).reshape(-1, records.HAS_PAST + 1),
        starts=starts,
        trees=trees,
        full=np.zeros(len(delays), bool),
    )


def enlarged(queues: Queues) -> Queues:
    """Each full tree becomes the left half of one twice its size."""
    sizes = np.diff(queues.starts)
    starts, trees = _vacant((sizes * (1 + queues.full)).tolist(), len(queues.trees))
    for old, new, size, factor in zip(queues.starts, starts, sizes, 1 + queues.full, strict=False):
        trees[:, new + 1] = queues.trees[:, old + 1]
        for level in 2 ** np.arange(int(size).bit_length() - 1):
            first = new + factor * level
            trees[:, first : first + level] = queues.trees[:, old + level : old + 2 * level]
    return queues._replace(starts=starts, trees=trees, full=np.zeros_like(queues.full))


def _vacant(sizes: list[int], paths: int) -> tuple[np.ndarray, np.ndarray]:
    limits.check_memory({_REMEDY: paths * sum(sizes)})
    return np.cumsum([0, *sizes], dtype=np.int64), np.full((paths, sum(sizes)), VACANT)


def _law(latency: Latency, has_past: bool) -> np.ndarray:
    kernel, law = latency.kernel, np.zeros(records.HAS_PAST + 1)
    law[[records.RATE, records.MASS, records.DEATH, records.HAS_PAST]] = (
        kernel.rate,
        kernel.mass,
        latency.death,
        has_past,
    )
    if isinstance(kernel, Gamma):
        law[records.STAGES] = kernel.stages
    else:
        law[[records.SHORTEST, records.LONGEST]] = kernel.shortest, kernel.longest
    if has_past and latency.death > 0:  # The share of those waiting who will never be released.
        law[records.UNRELEASED] = (1 - kernel.mass) / latency.death / latency.occupancy
    return law
