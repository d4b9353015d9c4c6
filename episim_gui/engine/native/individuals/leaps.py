"""Midpoint tau-leaping (Gillespie, 2001), for flows between compartments that are all large.

A flow that touches a small compartment always happens one event at a time (after Cao, Gillespie
and Petzold), so an outbreak's first cases and its last are exact in a population of any size.
"""

import math

import numpy as np

from episim_gui.engine.native.compiler import inlined
from episim_gui.engine.native.individuals.draws import poisson
from episim_gui.engine.native.individuals.rates import evaluate, held, move, room
from episim_gui.engine.native.individuals.records import LEAPS, Channels, Scratch
from episim_gui.engine.native.records import NO_ROW, SOURCE, TARGET

SMALL = 200  # A compartment with fewer individuals is never leapt over.
LEAP_SHARE = 0.03  # In a leap, no compartment's inflow and outflow together exceed this share of it.
_COST_PER_FLOW, _FIXED_COST = 2, 60  # What a leap costs, in exact events of a lane.


@inlined
def plan_leap(channels: Channels, counts: np.ndarray, total: float, scratch: Scratch) -> float:
    """The longest safe leap, with its flows cleared from `scratch.exact_rates`; 0 if single events are cheaper."""
    ends, turnover, longest, leaping = channels.ends, scratch.work, math.inf, 0.0
    for row in range(channels.compartments):
        turnover[row] = 0.0
    for flow in range(channels.flows):
        for end in range(TARGET + 1):
            if ends[flow, end] > NO_ROW:
                turnover[ends[flow, end]] += scratch.exact_rates[flow]
        if flow < channels.plain_flows and room(ends[flow], counts) >= SMALL:
            leaping += scratch.exact_rates[flow]
            scratch.exact_rates[flow] = 0.0
    for row in range(channels.compartments):
        if counts[row] >= SMALL and turnover[row] > 0:
            longest = min(longest, LEAP_SHARE * counts[row] / turnover[row])
    events_saved = leaping * min(longest, 1 / abs(total - leaping))  # The next exact event ends the leap.
    return longest if events_saved > _COST_PER_FLOW * channels.flows + _FIXED_COST else 0.0


@inlined
def leap(
    channels: Channels,
    constants: np.ndarray,
    t: float,
    tau: float,
    counts: np.ndarray,
    record: np.ndarray,
    key: int,
    scratch: Scratch,
) -> None:
    """Each leaping flow moves a Poisson number of individuals.

    Rates are taken where the leap is expected to be halfway, which makes the mean second order.
    """
    ends, midpoint, before = channels.ends, scratch.work, scratch.work
    for row in range(len(counts)):
        midpoint[row] = counts[row]
    for flow in range(channels.plain_flows):
        if room(ends[flow], counts) >= SMALL:
            move(ends[flow], midpoint, scratch.rates[flow] * tau / 2)
    evaluate(channels, constants, t, midpoint, scratch)
    for row in range(len(counts)):  # Which flows leap must not change while the counts do.
        before[row] = counts[row]
    for flow in range(channels.plain_flows):
        if room(ends[flow], before) >= SMALL:
            rate = scratch.amounts[flow] * channels.scale
            there = held(ends[flow, SOURCE if rate > 0 else TARGET], counts)
            move(ends[flow], counts, math.copysign(min(poisson(abs(rate) * tau, record, key), there), rate))
    record[LEAPS] += 1
