"""Rearranges formulas so that the vector loop does as little as possible.

Factors that are the same in every path are multiplied together once, outside the loop, and a
factor that terms share is taken out. Nothing is multiplied out, so no new cancellation arises.
"""

import functools
import operator
import random
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction

from episim_gui.model.formulas.expr import HALF, MINUS_ONE, ONE, Expr, call, fold, product, rebuild, total

_MAX_REPEATS = 8  # Whole powers up to this become products.
_EXACT: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
}
_TRIED_BITS = 64  # Of the whole numbers at which a polynomial is tried.


class Rearranger:
    def __init__(self, constants: Collection[str], uniform: Collection[str], state: Collection[str]) -> None:
        """`constants` hold for a whole run and `uniform` names for one step; the rest differ between paths."""
        self._constants = frozenset(constants)
        self._uniform = self._constants.union(uniform)
        self._state = frozenset(state)
        self._order: dict[Expr, int] = {}

    def arranged(self, expression: Expr) -> Expr:
        return fold([expression], self._visit)[0]

    def factored(self, terms: Collection[Expr]) -> Expr:
        """The sum of arranged terms: β·h·S·I + σ·ΔB·S·I becomes (β·h + σ·ΔB)·(S·I)."""
        counts = [Counter(_factors(term)) for term in terms]
        common = functools.reduce(operator.and_, counts)
        rest = total(self._product((count - common).elements()) for count in counts)
        return self._product([*common.elements(), *_factors(rest)])

    def collected(self, terms: Iterable[Expr]) -> Expr:
        """Like `factored`, but joins only terms that depend on the state alike, so others stay shared."""
        groups: dict[Expr, list[Expr]] = {}
        for term in terms:
            weight, shared = self._split(_factors(term))
            groups.setdefault(shared, []).append(weight)
        return total(total(weights) * shared for shared, weights in groups.items())

    def _visit(self, node: Expr, args: list[Expr]) -> Expr:
        if node.names <= self._constants:
            return node
        match node.op:
            case "+" | "-":
                return self.factored([args[0], args[1] if node.op == "+" else -args[1]])
            case "*" | "/":
                second = args[1] if node.op == "*" else self._inverse(args[1])
                return self._product([*_factors(args[0]), *_factors(second)])
            case "^":
                return self._power(*args)
        return rebuild(node, args)

    def _inverse(self, divisor: Expr) -> Expr:
        return ONE / divisor if divisor.names <= self._constants else call("inverse", divisor)

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent is HALF:
            return call("sqrt", base)
        if exponent.op == "number" and exponent.value.is_integer() and abs(exponent.value) <= _MAX_REPEATS:
            repeated = product([base] * int(abs(exponent.value)))
            return repeated if exponent.value >= 0 else self._inverse(repeated)
        return call("power", base, exponent)

    def _product(self, factors: Iterable[Expr]) -> Expr:
        weight, shared = self._split(factors)
        return weight * shared

    def _split(self, factors: Iterable[Expr]) -> tuple[Expr, Expr]:
        """The product of the factors free of the state, and that of the others, each in one fixed order."""
        ordered = sorted(factors, key=self._place)
        weight = product(f for f in ordered if not f.names & self._state)
        return weight, product(f for f in ordered if f.names & self._state)

    def _place(self, factor: Expr) -> tuple[int, bool, bool, int]:
        """Constants come first, then what is the same in every path, then the rest."""
        level = 0 if factor.names <= self._constants else 1 if factor.names <= self._uniform else 2
        # An inverse stands last, so that 0·(1/0) is 0 before anything can overflow.
        last = factor.op in ("inverse", "power")
        return level, last, factor.op != "name", self._order.setdefault(factor, len(self._order))


def cancelling(formulas: Iterable[Expr], sums: Iterable[list[int]]) -> list[bool]:
    """For each list of places among the formulas, whether those add up to 0 when they are multiplied out.

    They are worked out exactly, with a large random number for each name, quotient and function. A polynomial that is
    not 0 is all but certain to show it there (the lemma of Schwartz and Zippel).
    """
    chance = random.Random(0)

    def visit(node: Expr, args: list[int | Fraction]) -> int | Fraction:
        if node.op == "number":
            return Fraction(node.value)
        return _EXACT[node.op](*args) if node.op in _EXACT else chance.getrandbits(_TRIED_BITS)

    values = fold(formulas, visit)
    return [not sum(values[place] for place in places) for places in sums]


def _factors(expression: Expr) -> list[Expr]:
    factors, waiting = [], [expression]
    while waiting:
        node = waiting.pop()
        if node.op == "neg":
            factors.append(MINUS_ONE)
        if node.op in ("neg", "*"):
            waiting.extend(reversed(node.args))
        else:
            factors.append(node)
    return factors
