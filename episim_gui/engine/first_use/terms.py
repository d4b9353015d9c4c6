"""A model's equations in the form that the preview steps: formulas for amounts, and the rows that each changes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.properties import is_noisy
from episim_gui.engine.roots import Roots, roots_of_variables
from episim_gui.engine.schemes import SCHEMES
from episim_gui.engine.schemes.step import Step
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, call, name, number, total, walk

CHANCE = name("$chance")  # 0 in the deterministic path, and 1 in the others.

# The most that may happen in one step: the variance of a logarithm, jumps, and events for each individual.
_VARIANCE_A_STEP, _JUMPS_A_STEP, _EVENTS_A_STEP = 0.2, 0.5, 0.6
_FEW = 25  # In a compartment with more individuals, each may take more events: they then even out.


class Terms:
    def __init__(self, formulas: Iterable[Expr], changes: Sequence[np.ndarray] = (), compartments: int = 0) -> None:
        self.formulas = list(formulas)
        self.program, self.operations = Program(self.formulas), len(walk(self.formulas))
        self.changes = np.array(changes).T  # (row, formula): what one unit of each amount adds.
        self.is_whole = np.array([change[:compartments].any() for change in changes], bool)  # Among individuals.


@dataclass(frozen=True, eq=False)
class ModelTerms:
    flows: Terms  # Their rates.
    delayed: list[int]  # Which flow each delay is.
    noise: Terms  # What each term moves in a step.
    jumps: list[tuple[Terms, Terms]]  # The rate of each, and its changes.
    pulses: list[Terms]
    paces: Terms  # Each is a number of steps in unit time that suffices for one kind of chance.
    coloured: Terms  # The values of the parameters that wander.
    positive: bool  # Nothing can push a compartment below zero.
    absorbs: bool  # Noise can empty a compartment.
    floors: np.ndarray  # (row, 1): 0 for a row that must not go negative, and otherwise −infinity.
    under_root: np.ndarray  # (row, 1) of bool.


def terms_of(compiled: CompiledScenario) -> ModelTerms:
    equations, scenario, roots = compiled.equations, compiled.scenario, compiled.method.roots
    holders = [delay.source for delay in equations.delays]
    rows = [*equations.states, *(("total", x) for x in scenario.counted), *(("entered", x) for x in holders)]

    def change(one: Transfer, *, is_noise: bool = False) -> np.ndarray:
        """Those whom noise takes from a delay must not leave it again."""
        gains = (one.target, ("total", one.name), ("entered", one.target))
        losses = (one.source, ("entered", one.source) if is_noise else None)
        return np.array([float(row in gains) - (row in losses) for row in rows])

    def moving(formulas: Iterable[Expr], changes: list[np.ndarray]) -> Terms:
        return Terms(formulas, changes, len(equations.compartments))

    events = [moving((x.rate for x in moves), [change(x, is_noise=True) for x in moves]) for moves in equations.moves]
    individuals = bool(scenario.run.individuals)
    noises, noise_drift = equations.noises if is_noisy(compiled) else (), equations.noise_drift
    noise_terms = [(k, term) for k, noise in enumerate(noises) for term in noise.terms]
    flows = [(flow, False) for flow in equations.flows]
    extras = [(replace(extra, rate=CHANCE * extra.rate), True) for extra in noise_drift]
    flows = _merged([*flows, *extras]) if individuals else [*flows, *extras]
    positive = individuals or compiled.positive
    rooted = compiled.roots.compartments.union(*(root.names for root in roots_of_variables(equations).nodes))
    guarded = set(equations.compartments if positive else roots.absorbing) - set(() if individuals else holders)
    return ModelTerms(
        flows=moving((flow.rate for flow, _ in flows), [change(flow, is_noise=is_noise) for flow, is_noise in flows]),
        delayed=[[flow.name for flow in equations.flows].index(delay.name) for delay in equations.delays],
        noise=moving(
            _noise_amounts(equations, noise_terms, roots), [change(term, is_noise=True) for _, term in noise_terms]
        ),
        jumps=[(Terms([jump.rate]), event) for jump, event in zip(equations.jumps, events, strict=False)],
        pulses=events[len(equations.jumps) :],
        paces=Terms(pace for pace in _paces(equations, scenario.run.individuals) if pace is not ZERO),
        coloured=Terms(one.value for one in equations.coloured),
        positive=positive,
        absorbs=individuals or bool(roots.absorbing),
        floors=np.array([[0.0 if row in guarded else -np.inf] for row in rows]),
        under_root=np.array([[row in rooted] for row in rows]),
    )


def _merged(flows: list[tuple[Transfer, bool]]) -> list[tuple[Transfer, bool]]:
    """A flow and its corrections become one, as in the engine. Apart, each would add chance of its own."""
    merged: dict[tuple[str, str | None, str | None], tuple[Transfer, bool]] = {}
    for flow, is_noise in flows:
        key = flow.name, flow.source, flow.target
        first, is_noise = merged.get(key, (replace(flow, rate=ZERO), is_noise))
        merged[key] = replace(first, rate=first.rate + flow.rate), is_noise
    return list(merged.values())


def _noise_amounts(equations: Equations, terms: list[tuple[int, Transfer]], roots: Roots) -> list[Expr]:
    """Milstein's correction holds the slope of the noise, which is infinite where a root vanishes."""
    step, of_variables = Step(equations), roots_of_variables(equations)
    scheme = SCHEMES["euler" if roots.absorbing or of_variables.nodes else "milstein"]
    roots = replace(roots, nodes=roots.nodes | of_variables.nodes)
    return [scheme(step, k, roots.defined_below_zero(term.rate)) for k, term in terms]


def _paces(equations: Equations, individuals: float | None) -> Iterable[Expr]:
    yield total(jump.rate for jump in equations.jumps) / number(_JUMPS_A_STEP)
    for row, x in enumerate(equations.states):
        if individuals and x in equations.compartments:
            own = (flow.rate for flow in equations.flows if x in (flow.source, flow.target))
            events = total(call("abs", derivative(rate, x)) for rate in own)
            count = name(x) * number(individuals)
            weight = call("min", count, number(_FEW) / call("max", count, number(_FEW)))
            yield call("max", events * weight, -derivative(equations.drift[row], x)) / number(_EVENTS_A_STEP)
        slopes = [derivative(g[row], x) for g in equations.diffusion]
        yield total(slope * slope for slope in slopes) / number(_VARIANCE_A_STEP)
