"""Each path's own Markov chain. Switching times are exact; a step takes the regime at its midpoint."""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.engine.native.records import Stepping
from episim_gui.engine.native.streams import SWITCH, keyed, keyed_uniform


@helper
def switch(
    stepping: Stepping, constants: np.ndarray, block: np.ndarray, keys: np.ndarray, t: float, fresh: bool
) -> float:
    """Brings every path's regime up to time t, and gives the time of the block's next switch.

    `fresh` says that the paths' constants must be written anew, even where nothing switches.
    """
    rows = stepping.rows
    regime, ends, count = block[rows.regime], block[rows.regime_end], block[rows.regime_count]
    soonest = math.inf
    for path in range(BLOCK_PATHS):
        if fresh or ends[path] <= t:
            while ends[path] <= t:
                regime[path], ends[path], count[path] = next_regime(
                    stepping.switch_rates, keys[path], regime[path], ends[path], count[path]
                )
            for k in range(len(stepping.switched)):
                block[rows.switched + k, path] = constants[int(regime[path]), stepping.switched[k]]
        soonest = min(soonest, ends[path])
    return soonest


@helper
def next_regime(
    rates: np.ndarray, path_key: int, regime: float, end: float, count: float
) -> tuple[float, float, float]:
    """The regime that follows, its end, and the new count. A count of 0 only finds when the first one ends.

    Regimes are numbered on through the scenario's variants, and a path stays among those of its own.
    """
    key, now = keyed(path_key, SWITCH), int(regime) % len(rates)
    first = regime - now
    draw = 2 * int(count)  # Each switch takes two numbers: where to, and for how long.
    if count:
        now = pick(rates[now], keyed_uniform(key, draw) * add_up(rates[now]))
    stay = -math.log(keyed_uniform(key, draw + 1)) / add_up(rates[now])
    return first + now, end + stay, count + 1


@inlined
def interval_at(starts: np.ndarray, t: float, known: int) -> int:
    """The last of the rising `starts` that is not after t, looking on from the `known` one."""
    while starts[known + 1] <= t:
        known += 1
    return known


@inlined
def add_up(rates: np.ndarray) -> float:
    total = 0.0
    for rate in rates:
        total += rate
    return total


@inlined
def pick(rates: np.ndarray, point: float) -> int:
    """The rate that `point` falls in, when they are laid end to end."""
    chosen = 0
    for index in range(len(rates)):
        if rates[index] > 0 and point > 0:
            chosen, point = index, point - rates[index]
    return chosen
