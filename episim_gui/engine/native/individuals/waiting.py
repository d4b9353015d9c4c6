"""Individuals in a delay. Each draws its time of release as it enters.

A path keeps those times in the order of entry, as the leaves of a tree in which every node is the sooner of its two
children. Node 1 is then the next release, and anyone can be taken out in a time that is logarithmic in their number.
Nothing here depends on how many leaves are spare, so the trees can be enlarged at any moment.
"""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.individuals.draws import gamma, uniform
from episim_gui.engine.native.individuals.records import (
    DEATH,
    HAS_PAST,
    LONGEST,
    MASS,
    RATE,
    SHORTEST,
    SLOTS_USED,
    STAGES,
    UNRELEASED,
    WAITING,
)

VACANT = math.inf
SLOTS_EACH, SPARE_SLOTS = 1.25, 8  # Gaps are closed once this many slots are in use for each who waits, and these.
_NEVER = 1e300  # The release of those whom a truncated law never lets go.
_E_FOLDINGS = 37  # No uniform number here gives an exponential wait longer than this many means.
_MAX_TRIES = 100_000  # Only a delay that nearly nobody survives needs more.


@helper
def admit(
    law: np.ndarray,
    tree: np.ndarray,
    tally: np.ndarray,
    count: float,
    t: float,
    is_start: bool,
    record: np.ndarray,
    key: int,
) -> bool:
    """Gives a time to everyone who has none, until `count` have one. False if the tree is full."""
    while tally[WAITING] < count:
        if tally[SLOTS_USED] == len(tree) // 2:
            return False
        wait = _rest_of_wait(law, record, key) if is_start and law[HAS_PAST] else _wait(law, record, key)
        _write(tree, int(tally[SLOTS_USED]), t + wait)
        tally[SLOTS_USED] += 1
        tally[WAITING] += 1
    return True


@helper
def release(tree: np.ndarray, tally: np.ndarray) -> None:
    """Takes out the one whose time comes first."""
    node, leaves = 1, len(tree) // 2
    while node < leaves:
        node = 2 * node + (tree[2 * node] > tree[node])
    _vacate(tree, tally, node - leaves)


@helper
def dismiss(tree: np.ndarray, tally: np.ndarray, count: float, newest: bool, record: np.ndarray, key: int) -> None:
    """Takes out the newest, or else anyone at random, until only `count` wait."""
    while tally[WAITING] > count:
        slot = int(tally[SLOTS_USED] - 1 if newest else tally[SLOTS_USED] * uniform(record, key))
        if tree[len(tree) // 2 + slot] < VACANT:
            _vacate(tree, tally, slot)


@helper
def _vacate(tree: np.ndarray, tally: np.ndarray, slot: int) -> None:
    leaves, used = len(tree) // 2, int(tally[SLOTS_USED])
    _write(tree, slot, VACANT)
    tally[WAITING] -= 1
    while used and tree[leaves + used - 1] == VACANT:
        used -= 1
    tally[SLOTS_USED] = used
    if used >= SLOTS_EACH * tally[WAITING] + SPARE_SLOTS:
        _close_gaps(tree, used)
        tally[SLOTS_USED] = tally[WAITING]


@inlined
def _close_gaps(tree: np.ndarray, used: int) -> None:
    first = kept = len(tree) // 2
    last = first + used - 1
    for leaf in range(first, last + 1):
        time, tree[leaf] = tree[leaf], VACANT
        tree[kept] = time
        kept += time < VACANT
    while first > 1:
        first, last = first // 2, last // 2
        for node in range(first, last + 1):
            tree[node] = min(tree[2 * node], tree[2 * node + 1])


@inlined
def _write(tree: np.ndarray, slot: int, time: float) -> None:
    node = len(tree) // 2 + slot
    while node and tree[node] != time:
        tree[node] = time
        time, node = min(time, tree[node ^ 1]), node // 2


@helper
def _wait(law: np.ndarray, record: np.ndarray, key: int) -> float:
    if law[STAGES]:
        return gamma(law[STAGES], record, key) / law[RATE]
    chance = uniform(record, key)
    return _in_window(law, chance / law[MASS]) if chance < law[MASS] else _NEVER


@inlined
def _in_window(law: np.ndarray, quantile: float) -> float:
    width, rate = law[LONGEST] - law[SHORTEST], law[RATE]
    return law[SHORTEST] + (-math.log1p(quantile * math.expm1(-rate * width)) / rate if rate else quantile * width)


@helper
def _rest_of_wait(law: np.ndarray, record: np.ndarray, key: int) -> float:
    """For someone found waiting after a steady inflow, by rejection.

    A wait is found in proportion to its length, at an even chance of any age, if death has not come by that age.
    """
    if uniform(record, key) < law[UNRELEASED]:
        return _NEVER
    wait = age = 0.0
    for _ in range(_MAX_TRIES):
        if law[STAGES]:  # Weighting a gamma law by its length adds a stage.
            wait = span = gamma(law[STAGES] + 1, record, key) / law[RATE]
        else:
            wait = _in_window(law, uniform(record, key))
            span = min(law[LONGEST], law[SHORTEST] + _E_FOLDINGS / law[RATE])
        age = span * uniform(record, key)
        if age < wait and uniform(record, key) < math.exp(-law[DEATH] * age):
            break
    return max(wait - age, 0.0)
