"""A model's equations, prepared once for analysis at many parameter values.

For equilibria and R₀, a delayed flow is replaced by an ordinary one that passes on the same share of
those who enter and holds as many: both are then exactly the delay equation's. Growth rates are not,
so `linear` keeps the delay. In the same way a lagged state is replaced by the present one, and a
periodic pulse by flows that move as much on average. Variables are states like the uninfected
compartments, except that they take any sign and that no flow joins them to another state.
"""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from episim_gui.model.equations import Delay, Equations, Lag, Transfer
from episim_gui.model.events import Pulse
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, call, name, substitute
from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import reach
from episim_gui.theory.linear.fields import Differentiable, NetFlow, Subsystem, stratonovich_correction
from episim_gui.theory.restated import only_jumped, parted, past_waiting_rooms, restated, without_lags
from episim_gui.theory.terms import regrouped

NOISY = "%noisy"  # The name of a value that is 1 with noise, and 0 without.


def pulse_rate(pulse: Pulse) -> str:
    """The name of the frequency of a pulse, in the flows that stand in for it. It is 0 for a list of times."""
    return f"%{pulse.name} frequency"


def lag_shift(lag: Lag) -> str:
    """The name of how much more a state was than it is. It has a value only on a periodic path."""
    return f"%{lag.symbol} less now"


def release_rate(delay: Delay) -> str:
    """The name of the rate per head at which the ordinary flow that stands in for a delay passes people on."""
    return f"%{delay.name} released"


def loss_rate(delay: Delay) -> str:
    """The name of the rate per head at which it loses those whom a truncated delay never releases."""
    return f"%{delay.name} lost"


class FlowSystem:
    """A model's flows, sorted into infections and the rest, with the formulas that theory evaluates."""

    def __init__(self, equations: Equations, stopped: frozenset[int], switched: frozenset[str]) -> None:
        """`stopped` gives the places, among `flows`, of those that are taken to have a rate of 0.

        Regimes change the `switched` parameters.
        """
        self.stated, self.stopped, self.switched = equations, stopped, switched
        self.equations = equations = restated(equations, switched)
        self.names = equations.states
        self.signed = np.array([state in equations.variables for state in self.names])
        self.infected = np.array([c in equations.infected for c in self.names])
        self.uninfected = tuple(c for c in self.names if c not in equations.infected)
        self.stand_ins = {label for delay in equations.delays for label in (delay.name, loss_rate(delay))}
        flows = _plain_flows(equations)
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
    def lagged_flows(self) -> tuple[Transfer, ...]:
        """The flows with their lags kept, less the delayed ones."""
        return tuple(flow for flow in self.equations.flows if flow.name not in self.stand_ins)

    @lazy
    def per_lagged_flow(self) -> Differentiable:
        return Differentiable((flow.rate for flow in self.lagged_flows), self.invasion.axes)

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
        return replace(flow, rate=self._uninfected(flow.rate))

    def _uninfected(self, formula: Expr) -> Expr:
        return substitute(without_lags(formula, self.equations), dict.fromkeys(self.equations.infected, ZERO))

    def is_pulse(self, flow: Transfer) -> bool:
        """Whether it stands in for one."""
        return any(pulse_rate(pulse) in flow.rate.names for pulse in self.equations.pulses)

    @lazy
    def chance_terms(self) -> tuple[Transfer, ...]:
        """The noise terms, and each change that a jump makes, times its rate."""
        noises, jumps = self.equations.noises, self.equations.jumps
        changes = (Transfer(j.name, None, state, j.rate * amount) for j in jumps for state, amount in j.changes.items())
        terms = (*(term for noise in noises for term in noise.terms), *changes)
        return tuple(replace(term, rate=without_lags(term.rate, self.equations)) for term in terms)

    @lazy
    def looked_back_on(self) -> np.ndarray:
        """By state: the uninfected ones whose past matters while the infection is rare."""
        return self._lagged_among(self.invasion.names) | self.remembered

    @lazy
    def remembered(self) -> np.ndarray:
        """By state: those whose past matters even when nobody is infected."""
        equations = self.equations
        nobody = dict.fromkeys([*equations.infected, *(lag.symbol for lag in self.invasion.lags)], ZERO)
        formulas = itertools.chain(equations.drift, *equations.diffusion) if equations.lags else ()
        return self._lagged_among(frozenset[str]().union(*(substitute(one, nobody).names for one in formulas)))

    def _lagged_among(self, names: frozenset[str]) -> np.ndarray:
        lagged = {lag.state for lag in self.equations.lags if lag.symbol in names}
        return np.array([state in lagged for state in self.names]) & ~self.infected

    @lazy
    def only_jumped(self) -> np.ndarray:
        """By state: the variables that stand still between jumps."""
        return np.isin(self.names, list(only_jumped(self.equations)))

    @lazy
    def lagged_holders(self) -> frozenset[str]:
        """The compartments whose delay was written as a lag."""
        return frozenset({d.source for d in self.equations.delays} - {d.source for d in self.stated.delays})

    @lazy
    def disease_free(self) -> NetFlow:
        return NetFlow(self.disease_free_flows, self.uninfected)

    @lazy
    def without_infection(self) -> Program:
        """The drift of the uninfected compartments, then their terms for each Brownian motion."""
        equations, rows = self.equations, np.flatnonzero(~self.infected).tolist()
        parts = zip(equations.net(self.disease_free_flows), stratonovich_correction(equations), strict=True)
        columns = ([drift + name(NOISY) * correction for drift, correction in parts], *equations.diffusion)
        return Program(self._uninfected(column[i]) for column in columns for i in rows)

    @lazy
    def jumps_without_infection(self) -> Program:
        """For each jump its rate, and then what it adds to each uninfected compartment."""
        rows = ((j.rate, *(j.changes.get(state, ZERO) for state in self.uninfected)) for j in self.equations.jumps)
        return Program(self._uninfected(formula) for row in rows for formula in row)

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


_cached_system = functools.lru_cache(maxsize=32)(FlowSystem)


def prepared(
    equations: Equations, stopped: frozenset[int] = frozenset(), switched: frozenset[str] = frozenset()
) -> FlowSystem:
    return _cached_system(equations, stopped, switched if equations.variables or equations.lags else frozenset())


def _plain_flows(equations: Equations) -> list[Transfer]:
    """With no delay, lag or pulse, and with gains and losses joined."""
    flows = (replace(flow, rate=without_lags(flow.rate, equations)) for flow in _without_delays(equations))
    ordinary, others = parted(flows, equations)
    for pulse in equations.pulses:
        amounts = ((state, without_lags(amount, equations)) for state, amount in pulse.changes.items())
        moves = (Transfer(pulse.name, None, state, name(pulse_rate(pulse)) * amount) for state, amount in amounts)
        people, variables = parted(moves, equations)
        others += [*regrouped(people, equations), *variables]
    ordinary = past_waiting_rooms(list(regrouped(ordinary, equations)), equations)
    return [*ordinary, *(part for flow in others for part in _by_sign(flow, equations))]


def _by_sign(flow: Transfer, equations: Equations) -> list[Transfer]:
    """An event that adds hX to X is a birth or a death, by the sign that h has at each point."""
    if flow.source or flow.target not in flow.rate.names or flow.target in equations.variables:
        return [flow]
    gain, loss = (call("max", rate, ZERO) for rate in (flow.rate, -flow.rate))
    return [replace(flow, rate=gain), Transfer(flow.name, flow.target, None, loss)]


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
