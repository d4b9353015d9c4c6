"""Recovers noise: a Brownian motion that acts just as a fluctuating parameter would is that parameter's."""

from collections.abc import Iterator, Mapping

from episim_gui.files.exchange.recovery.flows import Move
from episim_gui.files.exchange.recovery.probe import Probe, agree
from episim_gui.files.exchange.recovery.terms import is_sum, terms_of
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.expr import ZERO, Expr, product, total, walk
from episim_gui.model.formulas.functions import has_corner

Column = Mapping[str, Expr]  # What one Brownian motion's dB is multiplied by, in each state's equation.


def noisy_parameter(
    column: Column, flows: list[Move], probe: Probe, candidates: list[str], noisy: Mapping[str, Expr]
) -> tuple[str, Expr] | None:
    """A parameter p and a strength σ for which the column is σ·∂drift/∂p. `noisy` are those found before."""
    rates = [probe.plain(flow.rate) for flow in flows]
    in_drift = frozenset[str]().union(*(rate.names for rate in rates))
    for parameter in (p for p in candidates if p in in_drift and p not in noisy):
        using = [(flow, rate) for flow, rate in zip(flows, rates, strict=True) if parameter in rate.names]
        if not column.keys() <= {end for flow, _ in using for end in (flow.source, flow.target)}:
            continue
        slopes = [(flow, derivative(rate, parameter)) for flow, rate in using]
        is_linear = all(slope.names.isdisjoint([parameter, *noisy]) for _, slope in slopes)
        if not is_linear or any(_is_switched(rate, parameter) for _, rate in using):
            continue
        for strength in _strengths(column, probe, in_drift):
            if all(
                agree(probe.sample(column.get(state, ZERO)), probe.sample(strength * _net(slopes, state)))
                for state in probe.states
            ):
                return parameter, strength
    return None


def _is_switched(rate: Expr, parameter: str) -> bool:
    return any(has_corner(node) and parameter in node.names for node in walk([rate]))


def _net(slopes: list[tuple[Move, Expr]], state: str) -> Expr:
    return total(
        slope if flow.target == state else -slope for flow, slope in slopes if state in (flow.source, flow.target)
    )


def _strengths(column: Column, probe: Probe, in_drift: frozenset[str]) -> Iterator[Expr]:
    """The factors of a term that the drift does not have, with and without its numbers."""
    term = next(term for formula in column.values() for term in terms_of(formula))
    while bracket := next((f for f in term.above if is_sum(f) and probe.plain(f).names - in_drift), None):
        term = term.opened(bracket, bracket)[0]
    own = [f for f in term.above if probe.plain(f).names.isdisjoint(in_drift) and not probe.states_in(f)]
    yield product(own)
    yield product(factor for factor in own if factor.names)
