"""Puts a model's definitions in order and writes them out, within the limits on size."""

import functools
import graphlib
from collections.abc import Mapping

from episim_gui.model.errors import InputError, Key, quoted
from episim_gui.model.formulas.expr import Expr, fold, substitute
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Model, OptionChoice

MAX_EXPANDED_SIZE = 5000
MAX_TOTAL_SIZE = 40_000  # Of the definitions; and again of the rates, the noise and the starting values.
NAMES_SHOWN = 12  # Of a circle.
_PARTS = "(names, numbers and operations)"


def in_order_of_use(model: Model, choices: list[OptionChoice]) -> Frozen[Expr]:
    written = functools.reduce(lambda so_far, choice: so_far | choice.definitions, choices, model.definitions)
    uses = {key: sorted(formula.names & written.keys()) for key, formula in written.items()}
    try:
        return Frozen((key, written[key]) for key in graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"The definitions are circular: {' uses '.join(cycle[:NAMES_SHOWN])}."
        raise InputError(cause, "Write one of them without the others.", key=("definitions", cycle[0])) from None


def check_total_size(model: Model, written: Frozen[Expr]) -> None:
    """Counts what writing out would give, without doing it. A rate counts again for each noisy parameter in it."""
    sizes: dict[str, int] = {}
    noises: dict[str, frozenset[str]] = {p.name: frozenset([p.name]) for p in model.parameters.values() if p.noise}

    def size(formula: Expr) -> int:
        return min(fold([formula], lambda n, parts: sizes.get(n.name, 1 + sum(parts)))[0], MAX_EXPANDED_SIZE + 1)

    def noisy(formula: Expr) -> frozenset[str]:
        return frozenset[str]().union(*(noises[key] for key in formula.names if key in noises))

    strengths = {p.name: p.noise for p in model.parameters.values() if p.noise}
    for key, formula in written.items():
        sizes[key], noises[key] = size(formula), noisy(formula)
        if sizes[key] > MAX_EXPANDED_SIZE:
            raise _too_large(("definitions", key))
    strength_sizes = {key: size(formula) for key, formula in strengths.items()}
    others = [
        *(rule.size for rule in model.noises),
        *(c.initial for c in model.compartments.values()),
        *(p.reversion for p in model.parameters.values()),
        *(formula for v in model.variables.values() for formula in (v.initial, v.noise)),
        *(formula for event in model.events for formula in event.formulas),
    ]
    count = sum(size(formula) for formula in others if isinstance(formula, Expr)) + sum(strength_sizes.values())
    for rate in filter(None, [*(flow.rate for flow in model.flows), *(v.drift for v in model.variables.values())]):
        count += size(rate) * (1 + len(noisy(rate))) + sum(strength_sizes[key] for key in noisy(rate))
    if max(count, sum(sizes.values())) > MAX_TOTAL_SIZE:
        cause = f"With its definitions written out, the model has over {MAX_TOTAL_SIZE:,} parts {_PARTS}."
        raise InputError(cause, "Use shorter formulas, fewer flows or fewer noisy parameters.", key=("flows",))


def _too_large(key: Key) -> InputError:
    cause = f"With its definitions written out, the formula has over {MAX_EXPANDED_SIZE:,} parts {_PARTS}."
    return InputError(cause, "Simplify it.", key=key)


def written_out(model: Model, written: Frozen[Expr]) -> Frozen[Expr]:
    done: dict[str, Expr] = {}
    for key, formula in written.items():
        done[key] = expand(model, formula, done, ("definitions", key))
    return Frozen(done)


def expand(model: Model, formula: Expr, definitions: Mapping[str, Expr], key: Key) -> Expr:
    for missing in sorted(formula.names.intersection(model.defined) - definitions.keys()):
        cause = f"{quoted(missing)} is not defined under the chosen options."
        raise InputError(cause, "Define it in every choice of its option.", key=key)
    expanded = substitute(formula, definitions)
    if expanded.size > MAX_EXPANDED_SIZE:
        raise _too_large(key)
    return expanded
