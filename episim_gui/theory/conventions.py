"""R₀ under the field's two conventions, where a reservoir or a vector carries the infection between hosts.

One counts each passage as a generation. The other counts from host to host, and is the type-reproduction
number of Roberts and Heesterbeek (2003). Both are 1 at the same threshold.
"""

from dataclasses import dataclass

import numpy as np

from episim_gui.theory.linear.linearise import limiting_slopes
from episim_gui.theory.points import Points
from episim_gui.theory.reproduction import reproduction_number
from episim_gui.theory.system import FlowSystem


@dataclass(frozen=True)
class Conventions:
    intermediates: tuple[str, ...]  # The infected compartments of the reservoirs and vectors.
    every_passage: float
    host_to_host: float  # NaN if the intermediates sustain the infection by themselves.


def conventions(points: Points, state: np.ndarray) -> Conventions | None:
    """At one point's disease-free state; None if nothing stands between hosts."""
    system = points.system
    if system.groups[np.ix_(system.infected, system.infected)].all():
        return None
    slopes = limiting_slopes(points, system.per_flow, state)[0]
    signs = system.balance.signs[system.infected]
    infected = system.equations.infected
    passages = np.array([f in system.infections or (f.target in infected and f.source is None) for f in system.flows])
    gains, net = (np.maximum(signs, 0) * passages) @ slopes, signs @ slopes
    between = _intermediates(system, gains > 0)
    if not between.any():
        return None
    numbers = (reproduction_number(new[None], (new - net)[None])[0] for new in (gains, gains * ~between[:, None]))
    return Conventions(tuple(np.array(infected)[between].tolist()), *map(float, numbers))


def _intermediates(system: FlowSystem, infects: np.ndarray) -> np.ndarray:
    """By infected compartment. A reservoir has no susceptibles; a vector is infected by hosts alone.

    Where hosts and vectors play the same part, the hosts are those that the file lists first.
    """
    groups = system.groups[np.ix_(system.infected, system.infected)]
    between = system.reservoirs[system.infected].copy()
    hosts = ~between & np.array([infects[np.ix_(group, group)].any() for group in groups])
    for group in groups:
        if not (hosts | between)[group].any():
            is_vector = infects[np.ix_(group, hosts)].any() or infects[np.ix_(hosts, group)].any()
            (between if is_vector else hosts)[group] = True
    return between
