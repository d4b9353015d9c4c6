"""Brownian motions: those of parameters, of variables and of [[noise]]; and Stratonovich's correction."""

from collections.abc import Iterable, Iterator

from episim_gui.model.derive.identities import OUTSIDE_TEST_RANGE, agree, trial_values
from episim_gui.model.derive.lowering import Lowering
from episim_gui.model.equations import Coloured, Delay, Noise, Transfer, net
from episim_gui.model.errors import InputError, Key
from episim_gui.model.formulas.derivatives import derivative, directional
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import HALF, ZERO, Expr
from episim_gui.model.model import Model


def check_delays_are_steady(lower: Lowering, delays: tuple[Delay, ...]) -> None:
    for parameter in (*lower.white, *lower.coloured):
        if any(parameter in delay.parameters for delay in delays):
            key = ("parameters", parameter, "noise")
            raise InputError(f"{parameter} is used by a delay, so it cannot be noisy.", "Remove its `noise`.", key=key)


def white_noises(lower: Lowering, flows: dict[Key, Transfer]) -> Iterator[Noise]:
    """`flows` are by the place of their rates in the file."""
    model = lower.model
    for parameter in lower.white:
        strength = _strength(lower, parameter)
        terms = tuple(
            Transfer(flow.name, flow.source, flow.target, strength * _slope(model, flow, key, parameter, lower.white))
            for key, flow in flows.items()
            if parameter in flow.rate.names
        )
        if terms and strength is not ZERO:
            yield Noise(parameter, terms)


def _strength(lower: Lowering, parameter: str) -> Expr:
    return lower(lower.model.parameters[parameter].noise or ZERO, ("parameters", parameter, "noise"))


def _slope(model: Model, flow: Transfer, key: Key, parameter: str, noisy: Iterable[str]) -> Expr:
    """∂rate/∂parameter, which must hold no noisy parameter: white noise cannot be squared."""
    slope = derivative(flow.rate, parameter)
    values = trial_values(model, flow.rate)
    for other in (p for p in noisy if p in slope.names):
        if not agree(evaluate(slope, values), evaluate(slope, {**values, other: OUTSIDE_TEST_RANGE})):
            fault = f"is not linear in the noisy parameter {parameter}"
            if other != parameter:
                fault = f"multiplies the noisy parameters {parameter} and {other}"
            remedy = "White noise needs a rate of the form a + parameter*b. Move the noise to a parameter like that."
            raise InputError(f"The rate {fault}.", remedy, key=key)
    return slope


def added_noises(lower: Lowering) -> Iterator[Noise]:
    groups: dict[str | int, list[Transfer]] = {}
    for index, rule in enumerate(lower.model.noises):
        size = lower(rule.size, ("noise", index, "size"))
        groups.setdefault(rule.brownian or index, []).append(Transfer(rule.flow, rule.source, rule.target, size))
    for label, terms in groups.items():
        yield Noise(label if isinstance(label, str) else str(label + 1), tuple(terms))


def variable_noises(lower: Lowering) -> Iterator[Noise]:
    for variable in lower.model.variables.values():
        size = lower(variable.noise or ZERO, ("variables", variable.name, "noise"))
        if size is not ZERO:
            yield Noise(variable.name, (Transfer(f"->{variable.name}", None, variable.name, size),))


def coloured_parameters(lower: Lowering, used: frozenset[str]) -> tuple[Coloured, ...]:
    """Those whose deviations are among the names `used`, or in the strength of another that is."""
    every = []
    for parameter, value in lower.coloured.items():
        stated, key = lower.model.parameters[parameter], ("parameters", parameter, "reversion")
        reversion = lower.steady(stated.reversion or ZERO, key, "A reversion rate")
        every.append(Coloured(parameter, stated.process, value, reversion, _strength(lower, parameter)))
    lagged = {lag.symbol: lag.state for lag in lower.lags.values()}
    found: list[Coloured] = []
    while more := [c for c in every if c not in found and c.variable in {lagged.get(key, key) for key in used}]:
        found += more
        used = used.union(*(c.strength.names for c in more))
    return tuple(c for c in every if c in found)


def ito_correction(noises: Iterable[Noise], states: tuple[str, ...]) -> Iterator[Transfer]:
    """g∘dB = g·dB + ½(g·∇)g·dt, term by term, where g is all that one Brownian motion moves.

    A lagged state adds nothing: it does not move with the present dB.
    """
    for noise in noises:
        direction = dict(zip(states, net(noise.terms, states), strict=True))
        for term in noise.terms:
            if (slope := directional(term.rate, direction)) is not ZERO:
                yield Transfer(term.name, term.source, term.target, HALF * slope)
