"""Restates a model's equations in the forms that theory knows best. The solutions stay the same.

- A variable that only counts time becomes `t`, so that seasons which are written with a clock are seen as seasons.
- A lagged flow that passes on whoever entered its compartment a fixed time ago, and still lives, is a fixed delay.
  Papers write a latent period or a spell of immunity so. With the lag set to 0 it would hold nobody.

Neither holds if regimes switch its parameters: the clock then has no one speed, and a lagged flow has today's rates
where a delay has those of the time of entry.
"""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from episim_gui.model.equations import Delay, Equations, Noise, Transfer
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ONE, Expr, call, fold, name, substitute, total
from episim_gui.model.frozen import Frozen
from episim_gui.theory.terms import regrouped

_TRIALS = 4
_ROUNDING = 1e-9  # Relative.


def restated(equations: Equations, switched: frozenset[str]) -> Equations:
    """The very same object, if there is nothing to restate. Regimes change the `switched` parameters."""
    for clock in equations.variables:
        equations = _with_time_for(equations, clock, switched)
    for compartment in equations.compartments if equations.lags else ():
        equations = _with_delay_in(equations, compartment, switched)
    return equations


def clock_start(variable: str) -> str:
    """The name of the parameter that holds a clock's starting value."""
    return f"%{variable} at the start"


def without_lags(formula: Expr, equations: Equations) -> Expr:
    """With each lagged state as it is now, which is exact in any state that stands still."""
    return substitute(formula, {lag.symbol: name(lag.state) for lag in equations.lags}) if equations.lags else formula


def _with_time_for(equations: Equations, variable: str, switched: frozenset[str]) -> Equations:
    row = equations.states.index(variable)
    speed = equations.drift[row]
    if speed.names - set(equations.parameters) or variable not in equations.flow_names | equations.noise_names:
        return equations
    if variable in _moved_suddenly(equations) or variable in _shaken(equations) or speed.names & switched:
        return equations
    if any(lag.state == variable for lag in equations.lags):
        return equations
    reading = {variable: name(clock_start(variable)) + speed * name("t")}
    timed = _rewritten(equations, lambda formula: substitute(formula, reading))
    return replace(timed, parameters=(*equations.parameters, clock_start(variable)))


def _rewritten(equations: Equations, change: Callable[[Expr], Expr]) -> Equations:
    def transfers(some: Iterable[Transfer]) -> tuple[Transfer, ...]:
        return tuple(replace(one, rate=change(one.rate)) for one in some)

    def amounts(changes: Frozen[Expr]) -> Frozen[Expr]:
        return Frozen((state, change(amount)) for state, amount in changes.items())

    return replace(
        equations,
        flows=transfers(equations.flows),
        noises=tuple(Noise(noise.name, transfers(noise.terms)) for noise in equations.noises),
        noise_drift=transfers(equations.noise_drift),
        delays=tuple(replace(delay, inflow=change(delay.inflow)) for delay in equations.delays),
        jumps=tuple(replace(jump, rate=change(jump.rate), changes=amounts(jump.changes)) for jump in equations.jumps),
        pulses=tuple(replace(pulse, changes=amounts(pulse.changes)) for pulse in equations.pulses),
    )


def only_jumped(equations: Equations) -> set[str]:
    """The variables that stand still between jumps. Each keeps to a few levels, as a switch does."""
    drifting = {flow.target for flow in equations.flows if not is_mean_effect(flow, equations)}
    jumped = {state for jump in equations.jumps if not jump.compensated for state in jump.changes}
    return jumped.intersection(equations.variables) - drifting - _shaken(equations)


def _moved_suddenly(equations: Equations) -> set[str]:
    return {state for events in (equations.jumps, equations.pulses) for event in events for state in event.changes}


def _shaken(equations: Equations) -> set[str | None]:
    return {end for noise in equations.noises for term in noise.terms for end in (term.source, term.target)}


def _with_delay_in(equations: Equations, holder: str, switched: frozenset[str]) -> Equations:
    """Those who are in the holder at the start are taken to be waiting too."""
    times, holders = {lag.symbol: lag.time for lag in equations.lags}, {delay.source for delay in equations.delays}
    if holder in holders | _moved_suddenly(equations):
        return equations
    if not equations.drift[equations.states.index(holder)].names & times.keys():
        return equations
    flows = between_compartments(equations)
    exits = [flow for flow in flows if flow.source == holder]
    lagged = [flow for flow in exits if flow.rate.names & times.keys()]
    inflow = total(flow.rate for flow in flows if flow.target == holder)
    if len(lagged) != 1 or lagged[0].target in holders or inflow.names & times.keys():
        return equations
    release, deaths = lagged[0], total(flow.rate for flow in exits if flow is not lagged[0])
    time, death = times[min(release.rate.names & times.keys())], substitute(deaths, {holder: ONE})
    past = {lag.state: name(lag.symbol) for lag in equations.lags if lag.time is time} | {"t": name("t") - time}
    survivors = call("exp", -death * time) * substitute(inflow, past)
    if not survivors.names.isdisjoint({*equations.states, *switched}):
        return equations
    if death.names - set(equations.parameters) or not _same(deaths, death * name(holder)):
        return equations
    # Noise does not wait for a lag as it does for a delay, which matters if those who wait infect others.
    if not _same(release.rate, survivors) or (_acts_on_others(holder, flows) and holder in _shaken(equations)):
        return equations
    label = release.name if sum(flow.name == release.name for flow in flows) == 1 else f"{release.name} from {holder}"
    delay = Delay(label, holder, release.target, "fixed", "none", Frozen({"time": time}), inflow, death)
    flows = [replace(flow, name=label, rate=name(delay.symbol)) if flow is release else flow for flow in flows]
    delayed = replace(equations, flows=tuple(flows), delays=(*equations.delays, delay))
    used = delayed.flow_names | delayed.noise_names
    return replace(delayed, lags=tuple(lag for lag in equations.lags if lag.symbol in used))


def between_compartments(equations: Equations) -> list[Transfer]:
    """The flows with their gains and losses joined, where each lagged state counts as a compartment of its own."""
    posing = replace(
        equations,
        compartments=(*equations.compartments, *(lag.symbol for lag in equations.lags)),
        infected=(*equations.infected, *(lag.symbol for lag in equations.lags if lag.state in equations.infected)),
    )
    ordinary, others = parted(equations.flows, equations)
    return [*regrouped(ordinary, posing), *others]


def past_waiting_rooms(flows: list[Transfer], equations: Equations) -> list[Transfer]:
    """For flows whose lags are set to 0. One that empties a stage at a rate of those who entered it bypasses it.

    Such a stage only counts those who wait, and has no rate per head at which a case would leave it.
    """
    for room in equations.infected if equations.lags else ():
        entries = [flow for flow in flows if flow.target == room]
        exits = [flow for flow in flows if flow.source == room and room not in _above_the_line(flow.rate)]
        if len(entries) == len(exits) == 1 and exits[0].target and not _acts_on_others(room, flows):
            entry, way_out = entries[0], exits[0]
            bypass = [replace(entry, rate=entry.rate - way_out.rate), replace(way_out, source=entry.source)]
            flows = [*(flow for flow in flows if flow is not entry and flow is not way_out), *bypass]
    return flows


def _acts_on_others(compartment: str, flows: Iterable[Transfer]) -> bool:
    return any(compartment in _above_the_line(flow.rate) for flow in flows if flow.source != compartment)


def parted(flows: Iterable[Transfer], equations: Equations) -> tuple[list[Transfer], list[Transfer]]:
    """(the file's flows, those that are a variable's drift or a jump's mean effect)."""
    parts: tuple[list[Transfer], list[Transfer]] = ([], [])
    for flow in flows:
        parts[flow.target in equations.variables or is_mean_effect(flow, equations)].append(flow)
    return parts


def is_mean_effect(transfer: Transfer, equations: Equations) -> bool:
    return any(transfer.name.startswith(f"{jump.name}: ") for jump in equations.jumps)


def _above_the_line(rate: Expr) -> frozenset[str]:
    """The names in a rate, but for those that are only in a divisor, such as the members of N in βSI/N."""

    def visit(node: Expr, parts: list[frozenset[str]]) -> frozenset[str]:
        return parts[0] if node.op == "/" else frozenset([node.name]).union(*parts)

    return fold([rate], visit)[0]


def _same(one: Expr, other: Expr) -> bool:
    """Whether they agree at scattered values."""
    keys = one.names | other.names
    values = {key: np.random.default_rng(zlib.crc32(key.encode())).uniform(0.2, 0.9, _TRIALS) for key in keys}
    first, second = Program([one, other]).array(values, (_TRIALS,))
    return bool(np.allclose(first, second, rtol=_ROUNDING, atol=0))
