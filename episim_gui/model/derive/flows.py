"""The file's flows as Transfers and Delays."""

import graphlib

import numpy as np

from episim_gui.model.derive.definitions import NAMES_SHOWN
from episim_gui.model.derive.identities import ABSOLUTE_ERROR, agree, trial_values
from episim_gui.model.derive.lowering import Lowering
from episim_gui.model.equations import Delay, Transfer, deviation
from episim_gui.model.errors import InputError, blame
from episim_gui.model.formulas.evaluate import Program, evaluate
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, name, substitute, total, walk
from episim_gui.model.frozen import Frozen
from episim_gui.model.latency import SHAPES
from episim_gui.model.model import DelayRule, Flow, Model, OptionChoice


def stated_flows(lower: Lowering) -> tuple[Transfer, ...]:
    flows = tuple(_transfer(lower, index, flow) for index, flow in enumerate(lower.model.flows))
    _check_signs(lower.model, flows)
    _check_outflows_stop(lower, flows)
    return flows


def delays_of(lower: Lowering, flows: tuple[Transfer, ...], choices: list[OptionChoice]) -> tuple[Delay, ...]:
    delays = [_delay(lower, index, flows, choices) for index, flow in enumerate(lower.model.flows) if flow.delay]
    return _upstream_first(lower.model, delays)


def _transfer(lower: Lowering, index: int, flow: Flow) -> Transfer:
    rate = name(f"#{flow.name}") if flow.rate is None else lower(flow.rate, ("flows", index, "rate"))
    return Transfer(flow.name, flow.source, flow.target, rate, flow.new_infection)


def _check_signs(model: Model, flows: tuple[Transfer, ...]) -> None:
    """A term copied from an equation together with its minus sign would run the flow backwards."""
    signed = {p.name for p in model.parameters.values() if p.limits.low < 0} | model.variables.keys()
    for index, flow in enumerate(flows):
        if flow.source is None or flow.rate.op != "neg" or flow.rate.names & signed:
            continue
        if all(part.op in ("name", "number", "+", "*", "/", "^") and part.value >= 0 for part in walk(flow.rate.args)):
            remedy = f"Leave out the minus sign: a flow from {flow.source} is already taken from {flow.source}."
            raise InputError(
                "The rate is negative, so the flow would run backwards.", remedy, key=("flows", index, "rate")
            )


def _check_outflows_stop(lower: Lowering, flows: tuple[Transfer, ...]) -> None:
    """A rate with a lag is let through: it may take out what entered earlier, as in E to I at lag(beta*S*I, tau)."""
    model, lagged = lower.model, {lag.symbol for lag in lower.lags.values()}
    for index, flow in enumerate(flows):
        if flow.source is None or model.flows[index].delay or flow.rate.names & lagged:
            continue
        when_empty = evaluate(flow.rate, {**trial_values(model, flow.rate), flow.source: 0.0})
        if np.any(np.asarray(when_empty) > ABSOLUTE_ERROR):
            source = flow.source
            cause = f"The flow out of {source} does not vanish when {source} is empty, so {source} could go negative."
            remedy = f"Multiply the rate by {source}, or for a capped rate by {source}/({source} + 0.001)."
            raise InputError(cause, remedy, key=("flows", index, "rate"))


def _delay(lower: Lowering, index: int, flows: tuple[Transfer, ...], choices: list[OptionChoice]) -> Delay:
    model = lower.model
    flow, key = model.flows[index], ("flows", index, "delay")
    rule = flow.delay or DelayRule()
    for choice in choices:
        rule = rule.updated(choice.delays.get(flow.name, DelayRule()))
    with blame(key=key):
        source = _check_delay(model, flow, rule)
        death = _death_rate(lower, source, [f for f in flows if f.source == source and f.name != flow.name])
    arguments = Frozen((k, lower.constant(rule.arguments[k], key)) for k in SHAPES[rule.shape])
    inflow = total(f.rate for f in flows if f.target == source)
    return Delay(flow.name, source, flow.target, rule.shape, rule.history or "constant", arguments, inflow, death)


def _check_delay(model: Model, flow: Flow, rule: DelayRule) -> str:
    if flow.source is None:
        raise InputError("This delayed flow has no compartment for people to wait in.", "Give it a `from` compartment.")
    if not rule.shape:
        raise InputError("The delay has no shape.", f"Set `shape` to one of: {', '.join(SHAPES)}.")
    if set(rule.arguments) != set(SHAPES[rule.shape]):
        wanted = " and ".join(f"`{argument}`" for argument in SHAPES[rule.shape])
        raise InputError(f"A {rule.shape} delay takes {wanted}.", "Give exactly those.")
    if any(o.delay and o is not flow and flow.source == o.source for o in model.flows):
        cause = f"Another delayed flow also leaves {flow.source}."
        raise InputError(cause, "Give each delay a compartment of its own, and divide the inflow between them.")
    return flow.source


def _upstream_first(model: Model, delays: list[Delay]) -> tuple[Delay, ...]:
    feeders = {delay: [other for other in delays if other.target == delay.source] for delay in delays}
    try:
        return tuple(graphlib.TopologicalSorter(feeders).static_order())
    except graphlib.CycleError as error:
        ring = error.args[1]
        cause = f"The delayed flows form a ring: {' to '.join(delay.source for delay in ring[:NAMES_SHOWN])}."
        index = [flow.name for flow in model.flows].index(ring[0].name)
        raise InputError(
            cause, "Give one of them a rate in place of its delay.", key=("flows", index, "delay")
        ) from None


def _death_rate(lower: Lowering, holder: str, exits: list[Transfer]) -> Expr:
    """A noisy parameter in it is refused later, with those in the delay's arguments."""
    model = lower.model
    outflow = substitute(total(flow.rate for flow in exits), dict.fromkeys(map(deviation, lower.coloured), ZERO))
    per_head = substitute(outflow, {holder: ONE})
    values = trial_values(model, outflow + name(holder))
    linear = agree(*Program([outflow, per_head * name(holder)])(values))
    if not linear or per_head.names - model.parameters.keys():
        cause = f"People wait in {holder} for a delayed flow, so its other outflows must have a constant rate per head."
        raise InputError(cause, f"Write them as a parameter times {holder}.")
    return per_head
