"""The terms of a right-hand side, as products whose brackets can be opened one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from episim_gui.model.formulas.expr import ONE, TWO, ZERO, Expr, number, product, total


@dataclass(eq=False)
class Term:
    """sign · Π above / Π below, in the equation of `state`."""

    state: str
    sign: int
    above: tuple[Expr, ...]
    below: tuple[Expr, ...] = ()
    label: str = ""
    parts: list["Term"] = field(default_factory=list)  # What it became when a bracket was opened.
    is_paired: bool = False

    @property
    def size(self) -> Expr:
        """The term without its sign."""
        return product(self.above) / product(self.below)

    def scaled(self, factor: Expr) -> Expr:
        """Its size, times `factor`."""
        return product([factor, *self.above]) / product(self.below)

    def opened(self, factor: Expr, content: Expr) -> list["Term"]:
        """One term for each in `content`, which takes the place of `factor`."""
        at = self.above.index(factor)
        return [
            Term(
                self.state,
                self.sign * inner.sign,
                (*self.above[:at], *inner.above, *self.above[at + 1 :]),
                (*inner.below, *self.below),
                self.label,
            )
            for inner in terms_of(content, self.state)
        ]

    def leaves(self) -> Iterator["Term"]:
        waiting = [self]
        while waiting:
            term = waiting.pop()
            waiting += reversed(term.parts)
            if not term.parts:
                yield term


def terms_of(formula: Expr, state: str = "", label: str = "") -> list[Term]:
    """Those of the outermost sum."""
    terms, waiting = [], [(1, formula)]
    while waiting:
        sign, node = waiting.pop()
        if node.op in ("+", "-"):
            waiting += [(sign if node.op == "+" else -sign, node.args[1]), (sign, node.args[0])]
        elif node.op == "neg":
            waiting.append((-sign, node.args[0]))
        elif node is not ZERO:
            own_sign, above, below = _factors(node)
            terms.append(Term(state, sign * own_sign, above, below, label))
    return terms


def is_sum(formula: Expr) -> bool:
    return formula.op in ("+", "-")


def _factors(formula: Expr) -> tuple[int, tuple[Expr, ...], tuple[Expr, ...]]:
    sign, sides, waiting = 1, {True: list[Expr](), False: list[Expr]()}, [(True, formula)]
    while waiting:
        is_above, node = waiting.pop()
        if node.op in ("*", "/"):
            waiting += [(is_above == (node.op == "*"), node.args[1]), (is_above, node.args[0])]
        elif node.op == "neg" or node.value < 0:
            sign = -sign
            waiting.append((is_above, -node))
        elif node.op == "expm1" and node.args[0].op == "neg":  # e⁻ˣ − 1 is negative.
            sign = -sign
            sides[is_above].append(Expr("-", (ONE, Expr("exp", node.args))))
        elif node is not ONE:
            sides[is_above].append(node)
    return sign, tuple(sides[True]), tuple(sides[False])


def share(part: Term, whole: Term) -> Expr | None:
    """part/whole, if the factors of `whole` other than numbers are all in `part`."""
    above, below, scale = list(part.above), list(part.below), 1.0
    for mine, theirs, power in ((above, whole.above, -1), (below, whole.below, 1)):
        for factor in theirs:
            if factor.op == "number" and factor.value:
                scale *= factor.value**power
            elif factor in mine:
                mine.remove(factor)
            else:
                return None
    return number(scale) * product(above) / product(below)


def difference(whole: Expr, part: Expr) -> Expr:
    """whole − part, tidied where `whole` is part + x, 2·part or (1 − p)·part."""
    terms: list[Term] = []
    for term in terms_of(whole):
        bracket = next((factor for factor in term.above if is_sum(factor)), None)
        terms += term.opened(bracket, bracket) if bracket else [term]
    for term in (each for each in terms if each.sign > 0 and each.size in (part, TWO * part)):
        rest = (other.size if other.sign > 0 else -other.size for other in terms if other is not term)
        return total([ZERO if term.size is part else part, *rest])
    return whole - part
