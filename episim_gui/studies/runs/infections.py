"""Who can be infected in a model, and how to count their infections during a run."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.model.derive.lowering import without_lags as without_any_lag
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ZERO, Expr, call, name, number, substitute, total, walk
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Event, Flow, Model, NoiseRule, Variable
from episim_gui.model.names import symbol
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import reach
from episim_gui.theory.restated import between_compartments, clock_start, is_mean_effect, without_lags
from episim_gui.theory.system import FlowSystem, prepared

_MOST_NAMED = 3  # Compartments in a population's name.
_TRIED_VALUES = np.geomspace(1e-9, 1e9, 19)  # Of the states and the time, to see whether an event can infect.


@dataclass(frozen=True)
class Hosts:
    """One kind of host, such as people or mosquitoes. The numbers of two kinds are never added up."""

    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    infectious: tuple[str, ...]  # Those of the infected that pass the infection on; all of them if none does.
    infections: tuple[Transfer, ...]  # Each is a flow of the model, or one term of a flow.
    reinfected: bool  # Flows lead from infection back to it, so that one host may count several times.

    @property
    def name(self) -> str:
        return sum_text(self.infectious)


def sum_text(compartments: tuple[str, ...]) -> str:
    """Such as "E + I"."""
    symbols = [symbol(x) for x in compartments]
    return " + ".join(symbols if len(symbols) <= _MOST_NAMED else [symbols[0], "…", symbols[-1]])


@functools.lru_cache(maxsize=32)
def hosts_of(equations: Equations) -> tuple[Hosts, ...]:
    """In the order of the compartments. Free virus, or bacteria in water, are no hosts."""
    system = prepared(equations)
    kinds = dict.fromkeys(tuple(np.array(system.names)[row].tolist()) for row in _same_kind(system))
    reservoirs = {x for x, is_one in zip(system.names, system.reservoirs, strict=True) if is_one}
    spreading = {case for flow in (*system.entries, *system.infections) for case in _causes(flow, equations)}
    found = []
    for members in kinds:
        if infected := tuple(x for x in members if x in equations.infected and x not in reservoirs):
            infectious = tuple(x for x in infected if x in spreading) or infected
            infections = _infections(system, infected)
            found.append(Hosts(members, infected, infectious, infections, _lead_back(system, infections)))
    return tuple(hosts for hosts in found if hosts.infections) or tuple(found)


def _infections(system: FlowSystem, infected: tuple[str, ...]) -> tuple[Transfer, ...]:
    """The entries into infection, so that a case counts once however many stages it goes through."""
    flows = [flow for flow in system.infections if flow.target in infected]
    return tuple(flow for flow in flows if flow in system.entries) or tuple(flows)


def _lead_back(system: FlowSystem, infections: tuple[Transfer, ...]) -> bool:
    leads, place = reach(system.edges(system.flows)[:-1, :-1]), system.names.index
    return any(leads[place(flow.source), place(str(flow.target))] for flow in infections if flow.source)


def _causes(flow: Transfer, equations: Equations) -> Iterator[str]:
    """The infected compartments that can drive it by themselves, unlike one that only swells a total such as N."""
    nobody = Frozen(dict.fromkeys(equations.infected, ZERO))
    imported = substitute(flow.rate, nobody)
    for case in flow.rate.names.intersection(equations.infected) - {flow.source}:
        if substitute(flow.rate, nobody.without(case)) is not imported:
            yield case


def _same_kind(system: FlowSystem) -> np.ndarray:
    """By pair of compartments. Flows join those of one kind.

    So does mixing: groups that infect themselves and each other, as age groups do and a vector and its host do not.
    """
    place, infects = {x: i for i, x in enumerate(system.names)}, np.zeros_like(system.groups)
    for flow in system.infections:
        for case in _causes(flow, system.equations):
            infects[place[str(flow.target)], place[case]] = True
    infects = system.groups @ infects @ system.groups
    own_kind = np.diagonal(infects)
    mixing = reach(infects & own_kind & own_kind[:, None])
    return system.groups | (mixing & mixing.T)


def counting_infections(scenario: Scenario) -> tuple[Scenario, list[list[str]]]:
    """The same run with running totals of infection, and for each kind of host the names of its totals.

    Where infection is only one term of a flow, or has noise of its own, the model gains a *tally*: a flow
    from nowhere to nowhere, which moves nobody and draws no random number of its own. Infections by events are
    tallied in a variable, which those events raise.
    """
    equations, model = scenario.equations, _with_named_brownians(scenario.model)
    tallies, noises, totals = [], list(model.noises), []
    for kind, hosts in enumerate(hosts_of(equations), 1):
        flows = [flow for flow in hosts.infections if not _stands_for_event(flow, equations)]
        whole = [flow for flow in flows if is_whole_flow(flow, equations)]
        terms = _as_written([flow for flow in flows if flow not in whole], scenario)
        tally, names = f"#infections {kind}", [flow.name for flow in whole]
        own_noise = [replace(rule, flow=tally) for rule in _infection_noise(model, equations, hosts)]
        if terms or own_noise:
            tallies.append(Flow(tally, None, None, total(terms), new_infection=False))
            noises += own_noise
            names.append(tally)
        totals.append(names)
    counted = tuple(label for names in totals for label in names)
    for kind, (hosts, names) in enumerate(zip(hosts_of(equations), totals, strict=True), 1):
        amounts = [infections_by(event, scenario, hosts) for event in scenario.model.events]
        if any(amount is not ZERO for amount in amounts):
            names.append(f"#infections by events {kind}")
            model = _with_event_tally(model, names[-1], amounts)
    if tallies or model.variables != scenario.model.variables:  # Models are told apart by their ids.
        model = replace(model, id=f"{model.id}#tallied", flows=(*model.flows, *tallies), noises=tuple(noises))
        scenario = replace(scenario, model=replace(model, variant_of=None))  # Or the file's own would be derived.
    return replace(scenario, counted=counted, observations=None, pins=()), totals


def is_whole_flow(infection: Transfer, equations: Equations) -> bool:
    """Whether it is not just one term of a flow."""
    restated = prepared(equations).equations
    if _stands_for_event(infection, equations) or any(delay.name == infection.name for delay in restated.delays):
        return True
    flows = ((flow.name, flow.target, without_lags(flow.rate, restated)) for flow in restated.flows)
    return (infection.name, infection.target, infection.rate) in flows


def infections_by(event: Event, scenario: Scenario, hosts: Hosts) -> Expr:
    """How many the event infects, as a formula of the model's file.

    It is what the infected gain. A loss counts against it only where the event is noise on the infections: one that
    takes a contact, or a compensated one that is not on some other flow. Otherwise a loss is a cure or a cull.
    """
    equations, gain = scenario.equations, total(event.changes.get(x, ZERO) for x in hosts.infected)
    sources = {flow.source for flow in hosts.infections if flow.source} & event.changes.keys()
    if any(_is_contact(without_any_lag(gain), source, equations) for source in sources):
        return gain
    if event.compensated:
        is_on_infection = event.changes.keys() <= set(hosts.infected) or sources & gain.names
        return gain if is_on_infection else ZERO
    plain = without_any_lag(substitute(gain, equations.definitions))
    tried = {key: np.roll(_TRIED_VALUES, turn) for turn, key in enumerate(sorted(plain.names))}
    settings = [held.parameters for _, phase in scenario.phases() for held in phase.in_regimes()]
    can_gain = any(np.any(evaluate(plain, tried | parameters) > 0) for parameters in settings)
    return call("max", gain, ZERO) if can_gain else ZERO


def _stands_for_event(infection: Transfer, equations: Equations) -> bool:
    return is_mean_effect(infection, equations) or prepared(equations).is_pulse(infection)


def _as_written(terms: list[Transfer], scenario: Scenario) -> list[Expr]:
    """Theory's terms as formulas of the model's file: with their lags again, and none of its made-up names."""
    equations = scenario.equations
    if equations.lags and terms:
        wanted = {(term.name, term.source, term.target) for term in terms}
        terms = [f for f in between_compartments(equations) if (f.name, f.source, f.target) in wanted] or terms
    written = {one.variable: ZERO for one in equations.coloured}
    written |= {clock_start(x): number(scenario.start[x]) for x in equations.variables}
    written |= {lag.symbol: call("lag", name(lag.state), lag.time) for lag in equations.lags}
    return [substitute(term.rate, written) for term in terms]


def _with_event_tally(model: Model, tally: str, amounts: list[Expr]) -> Model:
    events = (replace(e, changes=e.changes | {tally: amount}) for e, amount in zip(model.events, amounts, strict=True))
    return replace(model, variables=model.variables | {tally: Variable(tally, ZERO)}, events=tuple(events))


def _with_named_brownians(model: Model) -> Model:
    """So that a tally can share any of them."""
    named = (replace(rule, brownian=rule.brownian or f"#{index}") for index, rule in enumerate(model.noises))
    return replace(model, noises=tuple(named))


def _infection_noise(model: Model, equations: Equations, hosts: Hosts) -> Iterator[NoiseRule]:
    """What the [[noise]] terms move from the susceptible to the infected. A noisy parameter needs no such help."""
    ends = {(flow.source, flow.target) for flow in hosts.infections if flow.source}
    for rule in model.noises:
        touched = {
            end for other in model.noises if other.brownian == rule.brownian for end in (other.source, other.target)
        }
        sources = {source for source, target in ends if target in touched} & {rule.source, rule.target}
        by_contact = any(_is_contact(rule.size, source, equations) for source in sources)
        if (rule.source, rule.target) in ends or by_contact:
            yield replace(rule, source=None, target=None, size=rule.size if rule.source in sources else -rule.size)


def _is_contact(size: Expr, susceptible: str, equations: Equations) -> bool:
    """Whether it takes both susceptible and infected people, as σSI does."""
    if any(node.op == "equilibrium" for node in walk([size])):
        return False
    size = substitute(size, equations.definitions)
    return susceptible in size.names and substitute(size, dict.fromkeys(equations.infected, ZERO)) is ZERO
