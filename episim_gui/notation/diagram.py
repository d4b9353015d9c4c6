"""What a flow diagram shows, before anything has a place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from episim_gui.model.derive.events import moves
from episim_gui.model.equations import Delay, Equations
from episim_gui.model.formulas.expr import Expr, total
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Model
from episim_gui.notation.written import AS_WRITTEN, Notation, Silence, signed

_TIMES_SHOWN = 2  # Of a pulse's list.


@dataclass(frozen=True, eq=False)
class Arrow:
    source: str | None  # None is the world outside.
    target: str | None
    label: str  # LaTeX.
    noisy: bool = False
    delayed: bool = False
    pure_noise: bool = False  # It moves nobody on average.
    sudden: bool = False  # It moves people at jumps or pulses.


def arrows(model: Model, equations: Equations, silence: Silence = AS_WRITTEN) -> list[Arrow]:
    """Flows with the same two ends share one arrow, labelled with their sum; so do noise terms.

    Variables hold nobody, so they are left out.
    """
    notation = Notation(model, equations, silence)
    found = (*_flows(notation), *_noise_terms(notation), *_events(notation))
    return [
        arrow
        for arrow in found
        if arrow.source != arrow.target and {arrow.source, arrow.target} <= {*model.compartments, None}
    ]


def _flows(notation: Notation) -> list[Arrow]:
    delays = {delay.name: delay for delay in notation.equations.delays}
    shaken = {term.name for noise in notation.noises for term in noise.terms}
    wandering = {one.variable for one in notation.coloured}
    wandering |= {lag.symbol for lag in notation.equations.lags if lag.state in wandering}
    shaken |= {flow.name for flow in notation.equations.flows if flow.rate.names & wandering}
    found = [Arrow(d.source, d.target, _wait(notation, d), delayed=True) for d in delays.values()]
    ordinary = [flow for flow in notation.flows if flow.name not in delays]
    for ends in dict.fromkeys((flow.source, flow.target) for flow in ordinary):
        parallel = [flow for flow in ordinary if (flow.source, flow.target) == ends]
        label = notation.latex(total(flow.rate for flow in parallel))
        found.append(Arrow(*ends, label, noisy=any(flow.name in shaken for flow in parallel)))
    return found


def _wait(notation: Notation, delay: Delay) -> str:
    return notation.latex(delay.arguments["time"]) if delay.shape == "fixed" else notation.kernel(delay)


def _noise_terms(notation: Notation) -> list[Arrow]:
    labels: dict[tuple[str | None, str | None], list[str]] = {}
    for noise in notation.noises:
        for term in noise.terms:
            if not term.name:
                labels.setdefault((term.source, term.target), []).append(notation.noise_term(noise, term.rate))
    return [Arrow(*ends, " + ".join(parts), noisy=True, pure_noise=True) for ends, parts in labels.items()]


def _events(notation: Notation) -> Iterator[Arrow]:
    for jump in notation.jumps:
        for source, target, amount in _moves(notation, jump.name, jump.changes):
            yield Arrow(source, target, notation.times(amount, jump.differential), sudden=True)
    for pulse, changes in notation.pulses:
        times = notation.schedule(replace(pulse, at=pulse.at[:_TIMES_SHOWN]))
        times += r", \ldots" * (len(pulse.at) > _TIMES_SHOWN)
        for source, target, amount in _moves(notation, pulse.name, changes):
            yield Arrow(source, target, rf"{notation.latex(amount)} \; \text{{at}} \; {times}", sudden=True)


def _moves(notation: Notation, event: str, written: Frozen[Expr]) -> Iterator[tuple[str | None, str | None, Expr]]:
    for source, target, _ in moves(notation.model, notation.equations.changes_of(event)):
        if target:
            yield source, target, written[target]
        elif source:
            is_negative, size = signed(written[source])
            yield source, target, size if is_negative else -size
