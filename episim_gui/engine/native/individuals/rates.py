"""How often each event happens on one path. `individuals.kernels` writes the same rules for the lanes."""

import math

import numpy as np

from episim_gui.engine.native.compiler import inlined
from episim_gui.engine.native.individuals.records import LARGEST_COUNT, Channels, Scratch
from episim_gui.engine.native.intrinsics import call_rates
from episim_gui.engine.native.records import NO_ROW, RUNNING_TOTAL, SOURCE, TARGET


@inlined
def evaluate(channels: Channels, constants: np.ndarray, t: float, counts: np.ndarray, scratch: Scratch) -> None:
    """Fills `scratch.amounts`."""
    unit = 1 / channels.scale
    for row in range(len(counts)):
        scratch.y[row] = counts[row] * unit
    call_rates(channels.formulas, scratch.y, constants, t, scratch.amounts)


@inlined
def find_rates(channels: Channels, grain: float, counts: np.ndarray, scratch: Scratch) -> float:
    """Fills both arrays of rates from `scratch.amounts`. Their total is not finite if the path cannot go on."""
    ends, starts, amounts, total = channels.ends, channels.starts, scratch.amounts, 0.0
    for event in range(len(scratch.rates)):
        group = event - channels.flows
        if group < 0:
            is_empty = held(ends[event, SOURCE if amounts[event] > 0 else TARGET], counts) < 1
            rate = amounts[event] * (0.0 if is_empty else channels.scale)
        elif group < channels.noises:
            largest = 0.0
            for term in range(starts[group], starts[group + 1]):
                size = abs(amounts[term]) * (channels.scale if room(ends[term], counts) > 0 else 0.0)
                largest = largest if size <= largest or largest != largest else size
            rate = (largest / max(np.rint(largest * grain), 1.0)) ** 2
        else:
            rate = 0.0 if amounts[starts[group]] < 0 else amounts[starts[group]]
        scratch.rates[event], scratch.exact_rates[event] = rate, abs(rate)
        total += abs(rate)
    for row in range(channels.compartments):
        total = total if counts[row] < LARGEST_COUNT else math.nan
    return total


@inlined
def held(row: int, counts: np.ndarray) -> float:
    """The world outside never runs out."""
    return counts[row] if row > NO_ROW else math.inf


@inlined
def room(ends: np.ndarray, counts: np.ndarray) -> float:
    """How many could move either way between these ends."""
    return min(held(ends[SOURCE], counts), held(ends[TARGET], counts))


@inlined
def move(ends: np.ndarray, counts: np.ndarray, amount: float) -> None:
    for end in range(RUNNING_TOTAL + 1):
        if ends[end] > NO_ROW:
            counts[ends[end]] += -amount if end == SOURCE else amount
