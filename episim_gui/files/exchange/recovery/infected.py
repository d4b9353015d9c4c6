"""Guesses which compartments carry the infection. A wrong guess changes R₀, so the user is always shown it.

An infection is a flow that needs two kinds of individual. Compartments are declared clean one at a time, the
susceptible first, for as long as no infection can then ever happen; the rest are infected. Names settle what the flows
leave open.
"""

import re
from collections.abc import Collection, Sequence

from episim_gui.files.exchange.recovery.flows import Move
from episim_gui.files.exchange.recovery.probe import Probe
from episim_gui.files.exchange.recovery.system import State
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import total

_TRACE = 1e-9  # An amount too small for anything to saturate.
_INFECTED_WORD = re.compile(r"infect|expos|laten|symptom|carrier|acute|chronic|hospital|vir(us|ion)|pathogen", re.I)
_CLEAN_WORD = re.compile(
    r"uninfect|non.?infect|suscept|recover|remov|dea[dt]|deceas|cumul|total|vaccin|immune|healed", re.I
)
_INFECTED_LETTER = re.compile(r"[EIei](_\w+|\d+|[a-z]|[A-Z])?")
_CLEAN_LETTER = re.compile(r"[RVMPrv](_\w+|\d+|[a-zA-Z])?")
_SUSCEPTIBLE = re.compile(r"[Ss](_\w+|\d+|[a-zA-Z])?$|(?i:.*suscept)")


def guess_infected(compartments: Sequence[State], flows: Sequence[Move], probe: Probe) -> tuple[str, ...]:
    names = [state.name for state in compartments]
    spread = _Spread(names, flows, probe)
    named = [state.name for state in compartments if _sounds_infected(state)]
    contacts = [flow for flow in spread.flows if spread.needs_two(flow)]
    infections = [flow for flow in contacts if spread.downstream(flow.target).intersection(named)] or contacts
    entered = {flow.target for flow in infections}
    exposed = {flow.source for flow in infections} - entered

    def likely_clean_first(state: State) -> tuple[bool, bool, bool, float]:
        is_susceptible = _SUSCEPTIBLE.match(state.name) or _SUSCEPTIBLE.match(state.label)
        start = state.start if isinstance(state.start, float) else 0.0
        return not is_susceptible, state.name in entered or state.name in named, state.name not in exposed, -start

    clean: set[str] = set()
    for state in sorted(compartments, key=likely_clean_first):
        filled = spread.filled_from({*clean, state.name})
        if not any(spread.runs(flow, filled) for flow in infections):
            clean = filled
    if not infections or (exposed and exposed.isdisjoint(clean)):  # The flows do not tell.
        # Where nothing comes in and nobody changes compartment, each state is an infected share, as in Ross's model.
        are_shares = all(
            probe.is_zero_without(flow.rate, names) and not (flow.source and flow.target) for flow in flows
        )
        entered -= {state.name for state in compartments if _sounds_clean(state)}
        return tuple(named or (name for name in names if name in entered or (are_shares and not infections)))
    without_infection = spread.filled_from(clean.difference(named))
    infected = {name for name in names if name not in clean or name not in without_infection}
    infected |= _later_stages(compartments, flows, infected, exposed)
    return tuple(name for name in names if name in infected)


def _later_stages(
    compartments: Sequence[State], flows: Sequence[Move], infected: set[str], exposed: set[str | None]
) -> set[str]:
    """Those that infect nobody, such as a hospital: only cases enter, and they go on to recover or to die."""
    stages = {state.name for state in compartments if not _sounds_clean(state)} - infected - exposed
    while True:
        cases = infected | stages
        onward = {f.source for f in flows if f.target and f.target not in exposed}
        kept = (stages & onward & {f.target for f in flows}) - {f.target for f in flows if f.source not in cases}
        if kept == stages:
            return stages
        stages = kept


def shedding(compartments: Sequence[State], flows: Sequence[Move], probe: Probe) -> list[Move]:
    """What hosts release into a reservoir, such as water or free virus, and what grows there."""
    spread = _Spread([state.name for state in compartments], flows, probe)
    hosts = {flow.target for flow in spread.flows if flow.source and spread.needs_two(flow)}
    links = [{flow.source, flow.target} for flow in flows if flow.source and flow.target]
    while more := {end for link in links if link & hosts for end in link} - hosts:
        hosts |= more
    gains = (flow for flow in spread.flows if hosts and not flow.source and flow.target not in hosts)

    def dies_out(reservoir: str) -> bool:
        """Otherwise R₀ from host to host has no value, and its growth must count."""
        own = [flow for flow in flows if spread.needs[flow] == {reservoir}]
        change = total(f.rate if f.target == reservoir else -f.rate for f in own if reservoir in (f.source, f.target))
        plain = probe.plain(change)
        return bool(evaluate(plain, dict.fromkeys(plain.names, _TRACE) | probe.values) < 0)

    shed = (flow for flow in gains if spread.needs[flow] <= hosts or spread.needs[flow] == {flow.target})
    return [flow for flow in shed if dies_out(str(flow.target))]


def _sounds_clean(state: State) -> bool:
    is_clean = _CLEAN_WORD.search(f"{state.name} {state.label}") or _CLEAN_LETTER.fullmatch(state.name)
    return bool(is_clean or _SUSCEPTIBLE.match(state.name))


def _sounds_infected(state: State) -> bool:
    words = f"{state.name} {state.label}"
    return not _CLEAN_WORD.search(words) and bool(
        _INFECTED_WORD.search(words) or _INFECTED_LETTER.fullmatch(state.name)
    )


class _Spread:
    """Which flows run while only some compartments hold anyone. Arrivals that need nobody, such as imports, aside."""

    def __init__(self, compartments: Collection[str], flows: Sequence[Move], probe: Probe) -> None:
        self.probe = probe
        self.needs = {flow: probe.states_in(flow.rate).intersection(compartments) for flow in flows}
        self.flows = [flow for flow in flows if flow.target and self.needs[flow] and flow.rate.op != "neg"]
        self._runs: dict[tuple[Move, frozenset[str]], bool] = {}

    def runs(self, flow: Move, filled: Collection[str]) -> bool:
        empty = self.needs[flow].difference(filled)
        if (flow, empty) not in self._runs:
            self._runs[flow, empty] = not self.probe.is_zero_without(flow.rate, empty)
        return self._runs[flow, empty]

    def needs_two(self, flow: Move) -> bool:
        alone = [flow.source] if flow.source else self.needs[flow]
        return self.runs(flow, self.needs[flow]) and not any(self.runs(flow, [one]) for one in alone)

    def filled_from(self, filled: set[str]) -> set[str]:
        while more := {str(f.target) for f in self.flows if f.target not in filled and self.runs(f, filled)}:
            filled = filled | more
        return filled

    def downstream(self, compartment: str | None) -> set[str]:
        return self.filled_from({str(compartment)})
