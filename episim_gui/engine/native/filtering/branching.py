"""Makes some paths copies of others, in place, and gives each copy random numbers of its own.

Indices are unsigned, which spares numba's test for a negative one.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from episim_gui.engine.native.compiler import compiled, helper, inlined
from episim_gui.engine.native.individuals.records import DRAWS, EXACT_UNTIL, REGIME_COUNT, REGIME_END, Population
from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.engine.native.records import Paths, Rows
from episim_gui.engine.native.streams import EVENTS, STATE_WORDS, keyed, keyed_uniform, quick_normal

_CHUNK = 256  # Copies that are made together, so that their blocks stay in the processor's cache.


class Branches(NamedTuple):
    """Each is of (copies,)."""

    parents: np.ndarray
    copies: np.ndarray
    keys: np.ndarray


@compiled
def are_apart(branches: Branches, is_copy: np.ndarray) -> bool:
    """Whether all are paths, and no copy is a parent or is named twice. `is_copy` is a False for each path."""
    for copy in branches.copies:
        if uint64(copy) >= uint64(len(is_copy)) or is_copy[uint64(copy)]:
            return False
        is_copy[uint64(copy)] = True
    for parent in branches.parents:  # noqa: SIM110 (numba has no `all` of a generator)
        if uint64(parent) >= uint64(len(is_copy)) or is_copy[uint64(parent)]:
            return False
    return True


@compiled
def branch_blocks(paths: Paths, rows: Rows, branches: Branches, regime_known_until: float, is_odd: bool) -> None:
    """After an odd number of steps, the next one's normals have been drawn already, so a copy needs new ones."""
    blocks = paths.blocks
    for first in range(0, len(branches.copies), _CHUNK):
        parents, copies = branches.parents[first : first + _CHUNK], branches.copies[first : first + _CHUNK]
        _copy_rows(blocks, 0, rows.normals, parents, copies)
        _copy_rows(blocks, rows.normals + rows.noises, rows.total, parents, copies)
        _copy_rows(paths.memory, 0, paths.memory.shape[1], parents, copies)
        for index in range(len(copies)):
            (block, place), key = _place(copies[index]), branches.keys[first + index]
            paths.keys[block, place] = key
            for word in range(STATE_WORDS):
                paths.streams[block, uint64(word * BLOCK_PATHS) + place] = keyed(key, word)
            for noise in range(rows.noises if is_odd else 0):
                normals = blocks[block, rows.normals + noise].view(np.float32)
                normals[uint64(BLOCK_PATHS) + place] = quick_normal(keyed(key, 0), noise)
            for jump in range(rows.carried - rows.clocks):
                blocks[block, rows.clocks + jump, place] = -math.log(keyed_uniform(keyed(key, EVENTS), jump))
            # With a count of 0, only the end of the regime is drawn.
            blocks[block, uint64(rows.regime_end), place] = regime_known_until
            blocks[block, uint64(rows.regime_count), place] = 0.0


@helper
def _copy_rows(blocks: np.ndarray, first: int, end: int, parents: np.ndarray, copies: np.ndarray) -> None:
    """Row by row: the cells of one path lie a power of two apart, and would drive each other out of the cache."""
    cells, skipped = blocks.flat, uint64((blocks.shape[1] - 1) * BLOCK_PATHS)
    for row in range(first, end):
        start = uint64(row * BLOCK_PATHS)
        for index in range(len(copies)):
            copy, parent = uint64(copies[index]), uint64(parents[index])
            cells[start + copy + _place(copy)[0] * skipped] = cells[start + parent + _place(parent)[0] * skipped]


@inlined
def _place(path: int) -> tuple[int, int]:
    return uint64(path) // uint64(BLOCK_PATHS), uint64(path) % uint64(BLOCK_PATHS)


@compiled
def branch_individuals(
    population: Population, trees: np.ndarray, late: np.ndarray, branches: Branches, time: float
) -> None:
    """`trees` are those of `Queues`, and `late` is of (columns, paths)."""
    records = population.records
    for index in range(len(branches.copies)):
        parent, copy = uint64(branches.parents[index]), uint64(branches.copies[index])
        for place in range(records.shape[1]):
            records[copy, place] = records[parent, place]
        for place in range(trees.shape[1]):
            trees[copy, place] = trees[parent, place]
        for column in range(len(late)):
            late[column, copy] = late[column, parent]
        population.keys[copy] = branches.keys[index]
        # With these counts at 0, a path draws its next event and the end of its regime as it does at the start.
        records[copy, EXACT_UNTIL] -= records[copy, DRAWS]
        records[copy, DRAWS] = records[copy, REGIME_COUNT] = 0
        records[copy, REGIME_END] = time
