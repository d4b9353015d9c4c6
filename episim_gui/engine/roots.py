"""Finds terms too steep for an ordinary step: roots near zero, and noise that outgrows its compartment."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from episim_gui.model.equations import Equations
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import HALF, ZERO, Expr, call, fold, rebuild, walk

_GENERIC = 0.37  # Stands for any name whose value does not matter.
_LARGE, _FACTOR = 1e4, 100.0  # Noise is steep if it grows by twice this factor when a large compartment grows by it.

Powers = tuple[tuple[str, float], ...]  # The values of the parameters that stand in exponents.


@dataclass(frozen=True)
class Roots:
    """The powers of the state between 0 and 1. Their slope is infinite at zero."""

    nodes: frozenset[Expr]
    compartments: frozenset[str]  # Those at whose zero some root vanishes.
    absorbing: frozenset[str]  # The same for the roots in noise, less the compartments that hold a delay.
    ends_infection: bool  # Noise holds a square root of the infected, or a higher root, so infection often dies out.

    def defined_below_zero(self, formula: Expr) -> Expr:
        """The formula with the root of a negative number taken as 0."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            return rebuild(node, [call("max", args[0], ZERO), *args[1:]] if node in self.nodes else args)

        return fold([formula], visit)[0]


NO_ROOTS = Roots(frozenset(), frozenset(), frozenset(), False)


def find_roots(equations: Equations, settings: Iterable[Mapping[str, float]]) -> Roots:
    """Those that are roots under any of these values of the parameters."""
    return _roots(equations, _powers(equations, settings))


def roots_of_variables(equations: Equations) -> Roots:
    """Those in noise, such as the √x of Cox, Ingersoll and Ross. A step may take x below 0, where they count as 0."""
    powers = [n for n in walk(_noise_sizes(equations)) if n.op in ("sqrt", "^")]
    broken = [n for n in powers if _exponent(n).op == "number" and not _exponent(n).value.is_integer()]
    return replace(NO_ROOTS, nodes=frozenset(n for n in broken if n.args[0].names.intersection(equations.variables)))


def steep_compartments(equations: Equations, settings: Iterable[Mapping[str, float]]) -> frozenset[str]:
    """Those whose noise grows faster than they do, as σS² does."""
    return _steep(equations, _powers(equations, settings))


def _powers(equations: Equations, settings: Iterable[Mapping[str, float]]) -> frozenset[Powers]:
    names = _in_exponents(equations)
    return frozenset(tuple((key, values[key]) for key in names) for values in settings)


@functools.lru_cache(maxsize=64)
def _in_exponents(equations: Equations) -> list[str]:
    used = {key for node in _powers_of_state(equations) for key in _exponent(node).names}
    return [parameter for parameter in equations.parameters if parameter in used]


def _noise_sizes(equations: Equations) -> list[Expr]:
    return [term.rate for noise in equations.noises for term in noise.terms]


def _powers_of_state(equations: Equations) -> list[Expr]:
    nodes = walk([*(flow.rate for flow in equations.flows), *_noise_sizes(equations)])
    return [n for n in nodes if n.op in ("sqrt", "^") and not n.args[0].names.isdisjoint(equations.compartments)]


def _exponent(node: Expr) -> Expr:
    return HALF if node.op == "sqrt" else node.args[1]


def _value(formula: Expr, values: Mapping[str, float]) -> float:
    return float(evaluate(formula, {**dict.fromkeys(formula.names, _GENERIC), **values}))


@functools.lru_cache(maxsize=64)
def _roots(equations: Equations, powers: frozenset[Powers]) -> Roots:
    def lowest_power(node: Expr) -> float:
        return min((found for p in powers if (found := _value(_exponent(node), dict(p))) > 0), default=1.0)

    nodes = [node for node in _powers_of_state(equations) if lowest_power(node) < 1]
    in_noise, holders = set(walk(_noise_sizes(equations))), {delay.source for delay in equations.delays}
    emptying = {node: _emptying(equations, node.args[0]) for node in nodes}
    square_roots = [node for node in nodes if node in in_noise and lowest_power(node) <= HALF.value]
    return Roots(
        nodes=frozenset(nodes),
        compartments=frozenset(x for node in nodes for x in emptying[node]),
        absorbing=frozenset(x for node in nodes if node in in_noise for x in emptying[node]) - holders,
        ends_infection=any(emptying[node].intersection(equations.infected) for node in square_roots),
    )


def _emptying(equations: Equations, base: Expr) -> set[str]:
    """The compartments that make `base` vanish when they are empty: each alone, or all the infected together."""
    groups = [*([x] for x in equations.compartments if x in base.names), equations.infected]
    return {x for group in groups if _value(base, dict.fromkeys(group, 0.0)) == 0 for x in group if x in base.names}


@functools.lru_cache(maxsize=64)
def _steep(equations: Equations, powers: frozenset[Powers]) -> frozenset[str]:
    def outgrows(size: Expr, x: str, values: dict[str, float]) -> bool:
        large, larger = (abs(_value(size, values | {x: value})) for value in (_LARGE, _LARGE * _FACTOR))
        return larger > 2 * _FACTOR * large

    holders = {delay.source for delay in equations.delays}
    sizes = [pair for g in equations.diffusion for pair in zip(g, equations.compartments, strict=False)]
    return frozenset(
        x for size, x in sizes if x in size.names - holders and any(outgrows(size, x, dict(p)) for p in powers)
    )
