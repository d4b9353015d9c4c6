"""The file's events as Jumps and Pulses."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from episim_gui.model.derive.identities import agree, trial_values
from episim_gui.model.derive.lowering import Lowering
from episim_gui.model.equations import Delay, Transfer
from episim_gui.model.errors import InputError
from episim_gui.model.events import Jump, Pulse
from episim_gui.model.formulas.evaluate import Program, evaluate
from episim_gui.model.formulas.expr import ZERO, Expr, call, fold
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Model

_TIME = "The time of a pulse"


def events_of(lower: Lowering, delays: tuple[Delay, ...]) -> tuple[tuple[Jump, ...], tuple[Pulse, ...]]:
    jumps, pulses = [], []
    for index, event in enumerate(lower.model.events):
        key = ("events", index)
        for holder in (delay.source for delay in delays if delay.source in event.changes):
            cause = f"People wait in {holder} for a delayed flow, so an event cannot change it."
            remedy = f"Change another compartment, or give the flow out of {holder} a rate."
            raise InputError(cause, remedy, key=(*key, "changes", holder))
        changes = Frozen((x, lower.instant(amount, (*key, "changes", x))) for x, amount in event.changes.items())
        if event.rate is not None:
            rate = lower.instant(event.rate, (*key, "rate"))
            jumps.append(Jump(event.name, rate, changes, event.compensated))
        else:
            every = event.every and lower.steady(event.every, (*key, "every"), _TIME)
            first = lower.steady(event.first, (*key, "first"), _TIME) if event.first else every
            at = tuple(lower.steady(time, (*key, "at"), _TIME) for time in event.at)
            pulses.append(Pulse(event.name, changes, every, first, at))
    return tuple(jumps), tuple(pulses)


def mean_effect(model: Model, jump: Jump) -> Iterator[Transfer]:
    """The flows that move as much as the jump does on average. A negative rate of jumps counts as 0."""
    frequency = jump.rate if _is_never_negative(model, jump.rate) else call("max", jump.rate, ZERO)
    for move in moves_of(model, jump):
        if (rate := frequency * move.rate) is not ZERO:
            yield replace(move, rate=rate)


def _is_never_negative(model: Model, rate: Expr) -> bool:
    """As far as its form shows. A rate in parameters alone is checked with their values."""
    unsigned = {*model.compartments, *(p.name for p in model.parameters.values() if p.limits.low >= 0)}

    def visit(node: Expr, args: list[bool]) -> bool:
        if not args:
            return node.name in unsigned if node.name else node.value >= 0
        return node.op in ("exp", "abs", "sqrt", "step") or (node.op in ("+", "*", "/", "^", "min") and all(args))

    return rate.names <= model.parameters.keys() or fold([rate], visit)[0]


def moves_of(model: Model, event: Jump | Pulse) -> tuple[Transfer, ...]:
    return tuple(
        Transfer(f"{event.name}: {source or ''}->{target or ''}", source, target, amount)
        for source, target, amount in moves(model, event.changes)
    )


def moves(model: Model, changes: Mapping[str, Expr]) -> Iterator[tuple[str | None, str | None, Expr]]:
    """Changes as (source, target, amount). What one compartment loses and another gains is one move."""
    losses = {x: -change for x, change in changes.items() if x in model.compartments and _is_loss(model, change)}
    gains = {x: change for x, change in changes.items() if x not in losses}
    for source, amount in losses.items():
        takers = (x for x, gain in gains.items() if x in model.compartments and _are_equal(model, amount, gain))
        if target := next(takers, None):
            del gains[target]
        yield source, target, amount
    yield from ((None, target, amount) for target, amount in gains.items())


def _is_loss(model: Model, change: Expr) -> bool:
    return bool(np.all(evaluate(change, trial_values(model, change)) < 0))


def _are_equal(model: Model, one: Expr, other: Expr) -> bool:
    return agree(*Program([one, other])(trial_values(model, one) | trial_values(model, other)))
