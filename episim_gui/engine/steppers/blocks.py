"""Arrays of (blocks, rows, BLOCK_PATHS): how the continuous stepper stores its paths for SIMD."""

import itertools
import math

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.delay_filters import Delays
from episim_gui.engine.extensions import lags
from episim_gui.engine.native import positivity, streams
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, CACHE_LINE_BYTES
from episim_gui.engine.native.jumps import STRETCH_NORMALS
from episim_gui.engine.native.records import Paths, Scratch


def block_count(paths: int) -> int:
    """The last block is filled up with spare paths, which are simulated and never reported."""
    return math.ceil(paths / BLOCK_PATHS)


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """An empty array that starts on a cache line; a vector that straddles two loads more slowly."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + CACHE_LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def read(blocks: np.ndarray, paths: int) -> np.ndarray:
    """A copy as (rows, paths)."""
    return blocks.transpose(1, 0, 2).copy().reshape(blocks.shape[1], -1)[:, :paths]


def write(blocks: np.ndarray, paths: np.ndarray, values: np.ndarray | float) -> None:
    """Gives the paths with these numbers the `values`, which are (rows, len(paths)) or one number."""
    block, place = np.divmod(paths, BLOCK_PATHS)
    blocks[block, :, place] = np.transpose(values)


def starting_paths(compiled: CompiledScenario, delays: Delays, lag_rows: int) -> Paths:
    """Every path at t = 0."""
    run, rows = compiled.scenario.run, compiled.source.rows
    count = block_count(run.paths)
    state = aligned((count, rows.total, BLOCK_PATHS))
    state[:] = 0.0
    keys = streams.path_keys(run.seed, count)
    variants = compiled.variant_of(count)
    state[:, : rows.inputs] = lags.starting_inputs(compiled, compiled.start)[:, None]
    state[:, : rows.carried] = state[:, rows.previous : rows.previous + rows.carried] = compiled.starts[
        variants, :, None
    ]
    state[:, rows.regime] = variants[:, None] * len(compiled.switch_rates)
    state[:, rows.columns : rows.clocks] = delays.entries[:, None]
    if jumps := len(compiled.equations.jumps):
        state[:, rows.clocks : rows.carried] = streams.first_clocks(keys, jumps)
    memory = aligned((count, len(delays.memory) + lag_rows, BLOCK_PATHS))
    memory[:, : len(delays.memory)] = delays.memory[:, None]  # A lag never reads a row that it has not written.
    generators = aligned((count, streams.STATE_WORDS * BLOCK_PATHS), np.uint64)
    generators[:] = streams.generator_states(keys).reshape(count, -1)
    return Paths(
        size=run.paths,
        stride=_stride(count),
        blocks=state,
        streams=generators,
        keys=keys,
        memory=memory,
    )


def _stride(count: int) -> int:
    """About 3/8 of the way round, and coprime to the count, so that its multiples visit each block once."""
    return next(stride for stride in itertools.count(max(3 * count // 8, 1)) if math.gcd(stride, count) == 1)


def scratch(compiled: CompiledScenario) -> Scratch:
    rows = compiled.source.rows
    return Scratch(
        row=aligned((1, BLOCK_PATHS)),
        block=np.full((rows.total, BLOCK_PATHS), np.nan),
        pending=np.zeros((positivity.MAX_HALVINGS + 2, rows.noises + 1)),
        alone=np.zeros((BLOCK_PATHS, rows.total + STRETCH_NORMALS + rows.noises)),
        state=np.zeros((1, rows.inputs)),
        rates=np.zeros(max(len(compiled.source.ends), len(compiled.source.moves))),
        events=np.zeros(positivity.JUMPS + 1, np.int64),
    )
