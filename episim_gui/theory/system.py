"""A model's equations, prepared once for analysis at many parameter values.

For equilibria and R₀, a delayed flow is replaced by an ordinary one that passes on the same share of
those who enter and holds as many: both are then exactly the delay equation's. Growth rates are not,
so `linear` keeps the delay.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from episim_gui.model.equations import Delay, Equations, Transfer
from episim_gui.model.formulas.derivatives import directional
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute
from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import finite, reach
from episim_gui.theory.terms import regrouped

Values = Mapping[str, Any]  # Each a number, or an array with one entry a point.
_FEW_POINTS = 16  # Below this, the overhead of tensordot is its whole cost.


def release_rate(delay: Delay) -> str:
    """The name of the rate per head at which the ordinary flow that stands in for a delay passes people on."""
    return f"%{delay.name} released"


def loss_rate(delay: Delay) -> str:
    """The name of the rate per head at which it loses those whom a truncated delay never releases."""
    return f"%{delay.name} lost"


class Differentiable:
    """Formulas and their slopes with respect to `variables`.

    One directional derivative is evaluated along every axis at once, so that preparing it costs no
    more for a hundred compartments than for one.
    """

    def __init__(self, formulas: Iterable[Expr], variables: Sequence[str]) -> None:
        self.formulas = tuple(formulas)
        self.names = frozenset[str]().union(*(formula.names for formula in self.formulas))
        self._axes = dict(zip((f"'{v}" for v in variables), np.eye(len(variables))[:, :, None], strict=True))
        direction = {variable: name(f"'{variable}") for variable in variables}
        self._values = Program(self.formulas)
        self._slopes = Program(directional(formula, direction) for formula in self.formulas)

    def __call__(self, values: Values, size: int) -> np.ndarray:
        """By point, then formula."""
        return self._values.array(values, (size,)).T

    def slopes(self, values: Values, size: int) -> np.ndarray:
        """By point, formula and variable."""
        return self._slopes.array({**values, **self._axes}, (len(self._axes), size)).transpose(2, 0, 1)


class NetFlow:
    """The net effect of some flows on some compartments."""

    def __init__(self, flows: Sequence[Transfer], compartments: Sequence[str]) -> None:
        self.rates = Differentiable((flow.rate for flow in flows), compartments)
        signs = [[(flow.target == c) - (flow.source == c) for flow in flows] for c in compartments]
        self.signs = np.array(signs, float).reshape(len(compartments), len(flows))

    def __call__(self, values: Values, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(drift, Jacobian, turnover). The turnover is the size of the terms that cancel at an equilibrium."""
        rates, slopes = self.rates(values, len(state)), self.rates.slopes(values, len(state))
        # An empty compartment under a fractional power has no slope, but the flow through it is plainly 0.
        slopes = finite(slopes)
        sizes = np.abs(rates) + np.einsum("pfc,pc->pf", np.abs(slopes), np.abs(state))
        if len(state) < _FEW_POINTS:
            jacobian = self.signs @ slopes
        else:
            jacobian = np.tensordot(self.signs, slopes, (1, 1)).transpose(1, 0, 2)
        return rates @ self.signs.T, jacobian, sizes @ np.abs(self.signs).T


class Subsystem:
    """What is needed to linearise some compartments, delays and noise included."""

    def __init__(self, equations: Equations, compartments: Sequence[str]) -> None:
        rows = [equations.compartments.index(c) for c in compartments]
        self.compartments = tuple(compartments)
        self.delays = [delay for delay in equations.delays if delay.source in compartments]
        self.drift = Differentiable(
            [*(equations.drift[i] for i in rows), *(d.inflow for d in self.delays)], compartments
        )
        self.noise = Differentiable((column[i] for column in equations.diffusion for i in rows), compartments)


class FlowSystem:
    """A model's flows, sorted into infections and the rest, with the formulas that theory evaluates."""

    def __init__(self, equations: Equations, stopped: frozenset[int] = frozenset()) -> None:
        """`stopped` gives the places, among `flows`, of those that are taken to have a rate of 0."""
        self.equations, self.stopped = equations, stopped
        self.names = equations.compartments
        self.infected = np.array([c in equations.infected for c in self.names])
        self.uninfected = tuple(c for c in self.names if c not in equations.infected)
        self.stand_ins = {label for delay in equations.delays for label in (delay.name, loss_rate(delay))}
        flows = regrouped(_without_delays(equations), equations)
        self.flows = tuple(replace(flow, rate=ZERO) if i in stopped else flow for i, flow in enumerate(flows))
        self.entries = tuple(
            f for f in self.flows if f.target in equations.infected and f.source not in equations.infected
        )
        self.infections = tuple(
            f
            for f in self.flows
            if f.target in equations.infected and (f in self.entries if f.new_infection is None else f.new_infection)
        )
        self.susceptible = np.array([any(flow.source == c for flow in self.entries) for c in self.names])

    @lazy
    def balance(self) -> NetFlow:
        return NetFlow(self.flows, self.names)

    @lazy
    def per_flow(self) -> Differentiable:
        """Each flow's rate, as a function of the infected compartments."""
        return Differentiable((flow.rate for flow in self.flows), self.equations.infected)

    @lazy
    def imports(self) -> tuple[Transfer, ...]:
        """The flows that may bring infection while nobody is infected, with their rates then."""
        return tuple(flow for flow in map(self._with_nobody_infected, self.entries) if flow.rate is not ZERO)

    @lazy
    def exposed_to_imports(self) -> np.ndarray:
        """By compartment: the first susceptibles, but not a latent stage that the file forgot to mark as infected."""
        steps = (f for f in self.flows if f.source in self.uninfected and f.rate.names & set(self.equations.infected))
        latent = {flow.target for flow in steps if self._with_nobody_infected(flow).rate is ZERO}
        return np.diagonal(self.origins) & [c not in latent for c in self.names]

    @lazy
    def disease_free_flows(self) -> tuple[Transfer, ...]:
        """Those of the uninfected compartments while nobody is infected and no case is imported."""
        exposed = set(itertools.compress(self.names, self.exposed_to_imports))
        kept = (f for f in self.flows if not (f in self.entries and f.source in exposed))
        flows = map(self._with_nobody_infected, kept)
        return tuple(f for f in flows if f.rate is not ZERO and {f.source, f.target} & set(self.uninfected))

    def _with_nobody_infected(self, flow: Transfer) -> Transfer:
        return replace(flow, rate=substitute(flow.rate, dict.fromkeys(self.equations.infected, ZERO)))

    @lazy
    def disease_free(self) -> NetFlow:
        return NetFlow(self.disease_free_flows, self.uninfected)

    @lazy
    def without_infection(self) -> Program:
        """The drift of the uninfected compartments, then their terms for each Brownian motion."""
        nobody, rows = dict.fromkeys(self.equations.infected, ZERO), np.flatnonzero(~self.infected)
        columns = (self.equations.net(self.disease_free_flows), *self.equations.diffusion)
        return Program(substitute(column[i], nobody) for column in columns for i in rows)

    @lazy
    def generations(self) -> Differentiable:
        """For each infected compartment its new infections; then, for each, its net loss by every other flow."""
        gains = self.equations.net(replace(flow, source=None) for flow in self.infections)
        others = self.equations.net(replace(f, target=None) if f in self.infections else f for f in self.flows)
        rows = np.flatnonzero(self.infected)
        return Differentiable([*(gains[i] for i in rows), *(-others[i] for i in rows)], self.equations.infected)

    @lazy
    def invasion(self) -> Subsystem:
        return Subsystem(self.equations, self.equations.infected)

    @lazy
    def whole(self) -> Subsystem:
        return Subsystem(self.equations, self.names)

    def edges(self, flows: Iterable[Transfer]) -> np.ndarray:
        """edges[i, j] if one of these flows goes from compartment j to i. The last index is the world outside."""
        index = {c: i for i, c in enumerate([*self.names, None])}
        edges = np.zeros((len(index), len(index)), bool)
        for flow in flows:
            edges[index[flow.target], index[flow.source]] = True
        return edges

    @lazy
    def origins(self) -> np.ndarray:
        """origins[i, j] if those in compartment j were once in i, a susceptible compartment with none before it."""
        leads = reach(self.edges(self.flows)[:-1, :-1])
        first = self.susceptible & ~(leads & ~leads.T & self.susceptible).any(axis=1)
        return np.where(first, np.eye(len(first), dtype=bool), leads.T & first[:, None])

    @lazy
    def groups(self) -> np.ndarray:
        """groups[i, j] if flows join compartments i and j, so that they count the same kind of thing."""
        edges = self.edges(self.flows)[:-1, :-1]
        return reach(edges | edges.T)

    @lazy
    def reservoirs(self) -> np.ndarray:
        """By compartment: whether it is infected and counts no hosts, as free virus or bacteria in water do."""
        hosts = (self.groups & self.susceptible).any(axis=1)
        return self.infected & ~hosts & hosts.any()


@functools.lru_cache(maxsize=32)
def prepared(equations: Equations, stopped: frozenset[int] = frozenset()) -> FlowSystem:
    return FlowSystem(equations, stopped)


def _without_delays(equations: Equations) -> list[Transfer]:
    delayed = {delay.name for delay in equations.delays}
    said = {flow.name: flow.new_infection for flow in equations.flows}
    flows = [flow for flow in equations.flows if flow.name not in delayed]
    for delay in equations.delays:
        waiting = name(delay.source)
        flows.append(
            Transfer(delay.name, delay.source, delay.target, name(release_rate(delay)) * waiting, said[delay.name])
        )
        flows.append(Transfer(loss_rate(delay), delay.source, None, name(loss_rate(delay)) * waiting))
    return flows
