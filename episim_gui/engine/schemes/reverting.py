"""The exact step of an Ornstein–Uhlenbeck variable, dx = (b − θx)·dt + σ·dB, under every scheme.

With u = θh, x moves by h·(b − θx)·(1 − e⁻ᵘ)/u + σ·ΔB·√((1 − e⁻²ᵘ)/2u), which has the true distribution at any h
(Gillespie, 1996). The equation itself then gives the mean of x over the step, since θ·∫x dt = bh + σ·ΔB − Δx. A rate
that is linear in x and takes this mean gathers the right mean and long-run variance, however fast x reverts. One that
is linear in eˣ takes that mean plus half the variance of x about it, which gives eˣ its right mean.
"""

import functools
from dataclasses import dataclass

from episim_gui.engine.schemes.step import H, Step
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.expr import ONE, TWO, ZERO, Expr, call, name, number, total, walk

_SMALLEST_U = number(1e-8)  # A smaller u is moved off zero. Rounding and that move both cost about this share.


@dataclass(frozen=True)
class Reverting:
    rate: Expr  # θ
    is_noisy: bool
    end: Expr  # Its value after the step.
    typical: Expr | None  # The one value that stands for the whole step, if rates are linear in x or in eˣ.
    is_linear: bool  # They are linear in x, so a step need not follow its swings.


@functools.lru_cache(maxsize=64)
def noisy_flows(equations: Equations) -> tuple[Transfer, ...]:
    """What moves a path between its jumps. A jump's mean effect and its compensator cancel, and are left out."""
    flows, extra = list(equations.flows), []
    for term in equations.noise_drift:
        opposite = Transfer(term.name, term.source, term.target, -term.rate)
        if opposite in flows:
            flows.remove(opposite)
        else:
            extra.append(term)
    return (*flows, *extra)


def reversion_rate(equations: Equations, variable: str, drift: Expr) -> Expr | None:
    """θ, if the drift is b − θx with θ in parameters alone, and b in those and t."""
    rate, parameters = -derivative(drift, variable), set(equations.parameters)
    is_linear = rate.names <= parameters and drift.names <= {*parameters, variable, "t"}
    return rate if is_linear and not _switches_on(drift, variable) else None


@functools.lru_cache(maxsize=64)
def reverting_variables(equations: Equations) -> dict[str, Reverting]:
    """Those with a linear drift, and with noise that depends on no state."""
    step, drifts = Step(equations), dict(zip(equations.states, equations.net(noisy_flows(equations)), strict=True))
    found = {}
    for x in equations.variables:
        rate, sizes = reversion_rate(equations, x, drifts[x]), [g[x] for g in step.g]
        if rate is None or not all(size.names <= {*equations.parameters, "t"} for size in sizes):
            continue
        kick = total(size * dB for size, dB in zip(sizes, step.dB, strict=True))
        if rate is ZERO:
            pull, spread, mean_pull, mean_spread = ONE, ONE, ONE / TWO, ONE / TWO
        else:
            u = rate * H
            u += TWO * _SMALLEST_U * call("step", _SMALLEST_U - call("abs", u))
            decayed = -call("expm1", -u)
            pull = decayed / u
            spread = call("sqrt", pull * (ONE - decayed / TWO))
            mean_pull, mean_spread = (ONE - pull) / u, (ONE - spread) / u
        mean = name(x) + H * mean_pull * drifts[x] + mean_spread * kick
        end = name(x) + H * pull * drifts[x] + spread * kick
        variance = total(size * size for size in sizes) * H * (mean_pull * (ONE + pull) / TWO - mean_spread**TWO)
        slopes = _slopes(equations, x)
        is_linear = slopes is not None and not any(x in slope.names for slope in slopes)
        is_exponential = slopes is not None and all(derivative(slope, x) is slope for slope in slopes)
        typical = mean if is_linear else mean + variance / TWO if is_exponential else None
        found[x] = Reverting(rate, kick is not ZERO, end, typical, is_linear)
    return found


def _slopes(equations: Equations, x: str) -> list[Expr] | None:
    """Of the rates that x drives; None if it also acts in some way that they do not show."""
    rates = [flow.rate for flow in noisy_flows(equations) if flow.target != x and x in flow.rate.names]
    rates += [call("max", jump.rate, ZERO) for jump in equations.jumps if x in jump.rate.names]
    slopes, others = [derivative(rate, x) for rate in rates], set(equations.variables) - {x}
    if x in equations.noise_names or any(lag.state == x for lag in equations.lags):
        return None
    if any(_switches_on(rate, x) for rate in rates) or any(slope.names & others for slope in slopes):
        return None
    return slopes


def _switches_on(formula: Expr, variable: str) -> bool:
    """A derivative does not show this."""
    return any(node.op in ("step", "floor") and variable in node.names for node in walk([formula]))
