"""Pulses as settings of no length, and what one-off pulses do.

A period is cut at each pulse, and a pair of settings with no length is put there. The first has that pulse's flag. The
population's state in it is the one just before the pulse, and every method applies the pulse as it leaves it.
"""

import numpy as np

from episim_gui.model.events import Pulse
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.theory.linear.fields import pulse_flag
from episim_gui.theory.points import Points

_DIGITS = 12  # Pulses whose places in the period agree to so many happen at one time, in the file's order.


def periodic_pulses(points: Points) -> list[Pulse]:
    """One whose changes are 0 at all the points does not count."""
    equations = points.system.equations
    periodic = [pulse for pulse in equations.pulses if pulse.every is not None]
    zeros = {key: ZERO for key in equations.parameters if periodic and not np.any(points.values[key])}
    return [p for p in periodic if any(substitute(amount, zeros) is not ZERO for amount in p.changes.values())]


def with_pulses(points: Points, edges: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """(the edges of the stretches, each pulse's flag by setting), given edges as `seasons.stretches` gives them."""
    pulses, places, labels = periodic_pulses(points), [edges[:, ::2]], [-1] * edges[:, ::2].shape[1]
    for label, pulse in enumerate(pulses):
        every, first = (evaluate(time or ZERO, points.values) / period for time in (pulse.every, pulse.first))
        for turn in range(round(1 / every[0])):
            place = np.round((first + turn * every) % 1, _DIGITS) % 1
            places.append(np.column_stack([place, place]))
            labels += [label, -1]
    joined = np.concatenate(places, axis=1)
    order = joined.argsort(axis=1, kind="stable")
    doubled = np.take_along_axis(joined, order, 1).repeat(2, axis=1)
    by_pair = np.array(labels)[order[:, :-1]]
    by_setting = np.stack([by_pair, np.full_like(by_pair, -1)], axis=2).ravel()
    flags = {pulse_flag(pulse): (by_setting == label).astype(float) for label, pulse in enumerate(pulses)}
    return (doubled[:, 1:] + doubled[:, :-1]) / 2, flags


def one_off_pulses(points: Points) -> list[tuple[float, Pulse]]:
    """For one point: those after t = 0, with their times, in the order in which they happen."""
    values = points.take(np.array(0)).values
    found = [(float(evaluate(time, values)), pulse) for pulse in points.system.equations.pulses for time in pulse.at]
    return sorted((entry for entry in found if entry[0] > 0), key=lambda entry: entry[0])


def after_pulse(points: Points, time: float, pulse: Pulse, state: np.ndarray) -> np.ndarray:
    """For one point and one state. No compartment is left below 0."""
    after = state + points.with_values({"t": time}).pulse_change(pulse, state[None])[0]
    return np.where(points.system.signed, after, np.maximum(after, 0.0))
