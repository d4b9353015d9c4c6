"""What becomes of the susceptibles: whether they are renewed, and what an epidemic leaves behind."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from episim_gui.theory.analysis import Analysis
from episim_gui.theory.arrays import largest, reach
from episim_gui.theory.environment import Environment
from episim_gui.theory.equilibria.disease_free import settled
from episim_gui.theory.points import generic_numbers
from episim_gui.theory.system import FlowSystem

_ZERO_EIGENVALUE = 1e-13  # Of the fastest rate.


@functools.lru_cache(maxsize=1)  # A report asks several times.
def returns(analysis: Analysis) -> bool:
    """Whether the disease-free state after a small outbreak is the one before it.

    It is when every direction in which that state can move freely is held by a conserved total.
    """
    system, state, shape = analysis.system, analysis.free.state, analysis.structure
    free, dynamic = ~system.infected, shape.dynamic[~system.infected]
    if not np.isfinite(state).all() or (analysis.free.unbounded & shape.dynamic).any() or analysis.held.any():
        return False
    _, jacobian, turnover = system.disease_free(analysis.points.at(state), state[:, free])
    jacobian = jacobian.mean(axis=0)[np.ix_(dynamic, dynamic)]
    speed = max(largest(turnover / analysis.scale[:, free]).max(), np.abs(jacobian).max(initial=0))
    still = np.abs(np.linalg.eigvals(jacobian)) <= _ZERO_EIGENVALUE * speed
    return bool(still.sum() <= len(shape.laws))


@dataclass(frozen=True)
class Exhaustion:
    state: np.ndarray  # By setting: the disease-free state once the susceptibles who are never replaced are gone.
    compartments: np.ndarray  # By setting: those susceptibles, with any other hosts who drain.
    happens: np.ndarray  # By point: whether there are such susceptibles.
    one_way: np.ndarray  # By point: and no case ever returns to them, as in SIR but not in SIRS with deaths.


def exhaustion(analysis: Analysis, changes: Environment) -> Exhaustion | None:
    """None if all susceptibles are replaced, at every point. Those who drain are emptied to where they end."""
    system, state = analysis.system, analysis.free.state.copy()
    compartments, (happens, one_way) = np.zeros(state.shape, bool), np.zeros((2, len(changes)), bool)
    running = _active(analysis, changes)
    alike = (running == running[0]).all()  # Far quicker to see than by sorting the rows.
    patterns, kinds = (
        (running[:1], np.zeros(len(running))) if alike else np.unique(running, axis=0, return_inverse=True)
    )
    for kind, active in enumerate(patterns):
        draining, leads = _draining(system, tuple(active.tolist()))
        if not (draining & system.susceptible).any():
            continue
        points = np.flatnonzero(kinds == kind)
        rows, ends = changes.rows(points), leads & (~draining & ~system.infected)[:, None] & draining
        state[rows] = state[rows] * ~draining + state[rows] @ (ends / np.maximum(ends.sum(axis=0), 1)).T
        compartments[rows] = draining & ~system.infected & system.groups[system.infected].any(axis=0)
        on_a_cycle = (leads & leads.T)[system.infected].any(axis=0)
        happens[points], one_way[points] = True, not (draining & system.susceptible & on_a_cycle).any()
    if not happens.any():
        return None
    rows = changes.rows(np.flatnonzero(happens))
    state[rows] = settled(analysis.points.take(rows), state[rows], analysis.cancelled).state
    return Exhaustion(state, compartments, happens, one_way)


def _active(analysis: Analysis, changes: Environment) -> np.ndarray:
    """By point and flow: whether it runs in any setting, however brief. A rate of 0 stops it at that point alone."""
    points, state = analysis.points, analysis.scale * generic_numbers(1, len(analysis.system.names))
    runs = changes.by_point(points.system.balance.rates(points.at(state), len(points)) != 0).any(axis=1)
    return np.asarray(runs | (analysis.structure.active & ~runs.any(axis=0)))


@functools.lru_cache(maxsize=16)
def _draining(system: FlowSystem, active: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(the compartments that flows lead out of for good while no births lead in, leads[i, j] if j leads to i)."""
    edges = system.edges(itertools.compress(system.flows, active))
    born = edges[:, -1].copy()
    edges[:, -1] = False
    leads = reach(edges)
    return ((leads & ~leads.T).any(axis=0) & ~leads[:, born].any(axis=1))[:-1], leads[:-1, :-1]


def births(analysis: Analysis) -> np.ndarray:
    """By point and compartment: whether anyone is born into its population at the disease-free state."""
    system = analysis.system
    rates = system.disease_free.rates(analysis.points.at(analysis.free.state), len(analysis.points))
    return (rates > 0) @ _born_into(system)


def hosts(system: FlowSystem) -> np.ndarray:
    """By compartment: whether it is part of a population that can be infected."""
    joined, born = system.groups[system.infected].any(axis=0), _born_into(system)
    return np.asarray(joined | born[(born & joined).any(axis=1)].any(axis=0))


def _born_into(system: FlowSystem) -> np.ndarray:
    """By disease-free flow and compartment: whether the flow is a birth into that compartment's population.

    Births that share a parameter are taken for one population's, as when a share p is born vaccinated.
    """
    flows, parameters = system.disease_free_flows, set(system.equations.parameters)
    compartments = system.equations.compartments
    entering = np.zeros((len(flows), len(system.names)), bool)
    born = [(i, flow) for i, flow in enumerate(flows) if flow.source is None and flow.target in compartments]
    for (i, flow), (_, other) in itertools.product(born, born):
        if other is flow or flow.rate.names & other.rate.names & parameters:
            entering[i, system.names.index(str(other.target))] = True
    return entering @ system.groups
