"""The drift that turns Stratonovich noise into Itô noise, in the factored form that a paper would print."""

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from episim_gui.model.equations import Transfer
from episim_gui.model.formulas.derivatives import directional
from episim_gui.model.formulas.expr import (
    MINUS_ONE,
    ONE,
    TWO,
    ZERO,
    Expr,
    fold,
    name,
    number,
    product,
    rebuild,
    substitute,
)


def corrections(
    strength: Expr, terms: Sequence[Transfer], opened: Mapping[str, Expr], varying: Collection[str], scale: Expr
) -> Iterator[Transfer]:
    """For one Brownian motion, whose terms each move strength·rate·dB.

    A term g gains ½·g′·∂g for each term g′, where ∂ is the slope in the direction in which g′ moves the state.
    `opened` writes out the definitions that hide a state, and `varying` holds all names that are not constants.
    The state moves by `scale` times what the terms say.
    """
    outer, inner = (ONE, strength) if not strength.names.isdisjoint(varying) else (strength, ONE)
    for term in terms:
        size = substitute(inner * term.rate, opened)
        for mover in (mover for mover in terms if {mover.source, mover.target} & size.names):
            direction = {end: sign for end, sign in ((mover.source, MINUS_ONE), (mover.target, ONE)) if end}
            if (slope := directional(size, direction)) is not ZERO:
                is_negative, rate = _half_of(
                    outer * outer * inner * mover.rate * scale * _tidied(slope, opened), varying
                )
                source, target = (term.target, term.source) if is_negative else (term.source, term.target)
                yield Transfer(term.name, source, target, rate)


def _tidied(slope: Expr, opened: Mapping[str, Expr]) -> Expr:
    """With definitions by their names again, and S − I in place of −I + S."""
    short = {formula: name(key) for key, formula in opened.items() if formula.args}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "+" and args[0].op == "neg" and node not in short:
            return args[1] + args[0]
        return short.get(node) or rebuild(node, args)

    return fold([slope], visit)[0]


def _half_of(formula: Expr, varying: Collection[str]) -> tuple[bool, Expr]:
    """Its sign and its size, with constants first and repeated factors as powers."""
    factors, stack, is_negative = Counter[Expr](), [formula], False
    while stack:
        node = stack.pop()
        if node.op in ("*", "neg"):
            stack += reversed(node.args)
            is_negative ^= node.op == "neg"
        else:
            factors[node] += 1
    coefficient = product(node ** number(count) for node, count in factors.items() if node.op == "number").value
    named = sorted((node for node in factors if node.op != "number"), key=lambda n: not n.names.isdisjoint(varying))
    half = Expr("/", (ONE, TWO)) if abs(coefficient) == 1 else number(abs(coefficient) / 2)
    powers = (node ** number(factors[node]) for node in named)
    return is_negative != (coefficient < 0), functools.reduce(Expr.__mul__, powers, half)
