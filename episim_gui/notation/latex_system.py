"""A model's equations as a paper would print them: definitions keep their names, and are stated below."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from episim_gui.model.equations import Delay, Equations, Transfer
from episim_gui.model.errors import in_words
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, call, name, total, walk
from episim_gui.model.model import Model
from episim_gui.model.names import symbol
from episim_gui.notation.latex import name_latex, with_bar
from episim_gui.notation.latex_text import plain, terms
from episim_gui.notation.written import AGE, AS_WRITTEN, D, Notation, Silence, signed

__all__ = ["AS_WRITTEN", "IN_ITO_FORM", "LatexSystem", "Line", "Silence", "document", "system"]

LINE_LENGTH = 70  # Characters of plain text that fit across a page.
IN_ITO_FORM = "or, in Itô's form,"

_ANCHORS = {
    "auto": "the endemic equilibrium if R₀ > 1, and otherwise at the disease-free one",
    "disease-free": "the disease-free equilibrium",
    "endemic": "the endemic equilibrium",
}


@dataclass(frozen=True)
class Line:
    left: str
    right: str


@dataclass(frozen=True)
class LatexSystem:
    equations: tuple[Line, ...]  # One for each state, then one for each change that a pulse makes.
    where: tuple[Line, ...]  # The definitions, delay kernels and Poisson processes that they use.
    remarks: tuple[str, ...]  # In plain text.
    ito: tuple[Line, ...] = ()  # Where Stratonovich equations differ from their Itô form, that form.


def system(model: Model, equations: Equations, silence: Silence = AS_WRITTEN) -> LatexSystem:
    notation = Notation(model, equations, silence)
    flows, correction = [*notation.flows, *notation.drifts], list(notation.ito_correction())
    lines = [_equation(notation, state, flows) for state in notation.states]
    ito = [_equation(notation, state, flows, correction) for state in notation.states] if correction else []
    kernels = [Line(notation.kernel(d), notation.latex(_density(d))) for d in equations.delays if d.shape != "fixed"]
    return LatexSystem(
        (*lines, *_pulses(notation)),
        (*_definitions(notation), *kernels, *_poisson_processes(notation)),
        (*_on_noise(notation, is_corrected=bool(correction)), *_on_events(notation), *_on_the_past(equations)),
        tuple(ito),
    )


def document(printed: LatexSystem) -> str:
    """To paste into a paper that loads amsmath."""
    blocks = [_aligned(printed.equations)]
    if printed.where:
        blocks += ["where", _aligned(printed.where)]
    if printed.ito:
        blocks += [IN_ITO_FORM.replace("ô", r"\^o"), _aligned(printed.ito)]
    return "\n".join([*blocks, *(f"% {remark}" for remark in printed.remarks)]) + "\n"


def _equation(notation: Notation, state: str, flows: Sequence[Transfer], correction: Sequence[Transfer] = ()) -> Line:
    """With a `correction`, in Itô's form."""
    change, net = notation.differential_of(state), _net(correction, state, _net(flows, state))
    drift = notation.latex(net)
    if not (notation.noises or notation.jumps):
        return Line(rf"\frac{{{change}}}{{{D}t}}", drift)
    if net.op in ("+", "-") or r"\int" in drift or len(terms(drift)) > 1:
        # Brackets of a fixed size, unlike \left and \right, let the line break between them.
        drift = rf"\Bigl[{drift}\Bigr]" if r"\frac" in drift or r"\int" in drift else f"[{drift}]"
    parts = [] if net is ZERO else [rf"{drift} \, {D}t"]
    for noise in notation.noises:
        size = _net(noise.terms, state)
        if size is not ZERO:
            gains = any(term.target == state for term in noise.terms)
            size = size if gains else total(term.rate for term in noise.terms if term.source == state)
            parts.append(f"{'+' if gains else '-'} {notation.noise_term(noise, size, as_ito=bool(correction))}")
    for jump in (jump for jump in notation.jumps if state in jump.changes):
        is_loss, size = signed(jump.changes[state])
        parts.append(f"{'-' if is_loss else '+'} {notation.times(size, jump.differential)}")
    return Line(change, " ".join(parts).removeprefix("+ ") or "0")


def _net(transfers: Iterable[Transfer], state: str, net: Expr = ZERO) -> Expr:
    """Gains first, then losses."""
    moves = list(transfers)
    net = total([net, *(move.rate for move in moves if move.target == state)])
    for move in moves:
        if move.source == state:
            net -= move.rate
    return net


def _pulses(notation: Notation) -> Iterator[Line]:
    for event, changes in notation.pulses:
        for state, amount in changes.items():
            when = rf"\quad \text{{at}} \; t = {notation.schedule(event)}"
            yield Line(rf"\Delta {name_latex(state)}", f"{notation.latex(amount)} {when}")


def _poisson_processes(notation: Notation) -> Iterator[Line]:
    for jump in notation.jumps:
        mean = notation.times(jump.rate, f"{D}t")
        yield Line(rf"\mathrm{{E}}[{D}{jump.counter}]", mean)
        if jump.compensated:
            yield Line(jump.differential, f"{D}{jump.counter} - {mean}")


def _formulas(notation: Notation) -> list[Expr]:
    noise = [formula for n in notation.noises for formula in (n.strength, *(term.rate for term in n.terms))]
    jumps = [formula for jump in notation.jumps for formula in (jump.rate, *jump.changes.values())]
    pulses = [formula for event, _ in notation.pulses for formula in event.formulas]
    return [*(flow.rate for flow in (*notation.flows, *notation.drifts)), *noise, *jumps, *pulses]


def _definitions(notation: Notation) -> list[Line]:
    meanings = notation.written | notation.hidden
    used = [node.name for node in walk(_formulas(notation)) if node.name in meanings]
    for key in used:  # The list grows as it is read.
        used += [node.name for node in walk([meanings[key]]) if node.name in meanings and node.name not in used]
    return [Line(notation.latex(name(key)), notation.latex(meanings[key])) for key in used if key in notation.written]


def _density(delay: Delay) -> Expr:
    given, age = delay.arguments, name(AGE)
    if delay.shape == "uniform":
        return ONE / (given["longest"] - given["shortest"])
    if delay.shape == "gamma":
        stages, mean = given["stages"], given["mean"]
        decay = call("exp", -(stages * age / mean))
        return (stages / mean) ** stages * (age ** (stages - ONE) / call("Gamma", stages)) * decay
    return given["rate"] * call("exp", -(given["rate"] * age))


def _on_noise(notation: Notation, *, is_corrected: bool) -> Iterator[str]:
    equations, motions = notation.equations, [plain(n.differential)[1:] for n in notation.noises]
    calculus = "the equations are Itô equations"
    if equations.calculus == "stratonovich":
        calculus = "∘ marks Stratonovich's integral" + ", which here is the same as Itô's" * (not is_corrected)
    if len(motions) == 1:
        yield f"{motions[0]} is a standard Brownian motion, and {calculus}."
    elif motions:
        is_series = len(motions) > 2 and not notation.omits_noise
        listed = f"{motions[0]} to {motions[-1]}" if is_series else in_words(motions)
        yield f"{listed} are independent standard Brownian motions, and {calculus}."
    for one in notation.coloured:
        yield f"{symbol(one.parameter)} starts at {plain(with_bar(name_latex(one.parameter)))}, the value set for it."
    if notation.silence.individuals:
        yield "Individuals are counted: each flow is a random event at its rate, which adds chance of its own."
    if notation.omits_noise:
        yield "Noise terms that are 0 at these values are left out."
    if equations.anchored and motions:
        yield f"A hat marks the value at {_ANCHORS[equations.noise_about]}."


def _on_events(notation: Notation) -> Iterator[str]:
    counters = [plain(jump.counter) for jump in notation.jumps]
    if counters:
        kind = "is a Poisson process" if len(counters) == 1 else "are independent Poisson processes"
        yield f"{in_words(counters)} {kind}."
    if notation.jumps or notation.pulses:
        yield "Each sudden change is worked out from the state just before it."


def _on_the_past(equations: Equations) -> Iterator[str]:
    for delay in equations.delays:
        if delay.history == "none":
            yield f"Nothing enters {delay.source} before t = 0."
        else:
            yield f"Before t = 0, the flow into {delay.source} is held at its starting value."
    if equations.lags:
        yield "Before t = 0, each state has its starting value."


def _aligned(lines: Iterable[Line]) -> str:
    rows = []
    for line in lines:
        broken = [""]
        for term in terms(line.right):
            if broken[-1] and len(plain(broken[-1] + term)) > LINE_LENGTH:
                broken.append("")
            broken[-1] += term
        rows += [f"{line.left} &= {broken[0].strip()}", *(rf"&\quad {rest.strip()}" for rest in broken[1:])]
    return "\\begin{align*}\n  " + " \\\\\n  ".join(rows) + "\n\\end{align*}"
