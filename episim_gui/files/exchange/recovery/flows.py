"""Recovers flows from right-hand sides: what one equation loses and another gains is a flow between them.

Terms are first paired as they were written. Brackets and definitions are then opened, the largest first and only in
terms that have no partner yet, so a force of infection stays whole. What found no partner is closed again.
Multiplying everything out instead would make (1 − p)σE two flows, one of them backwards.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from episim_gui.files.exchange.recovery.probe import Probe, agree
from episim_gui.files.exchange.recovery.terms import Term, is_sum, share, terms_of
from episim_gui.model.formulas.expr import ONE, Expr

MOST_OPENED = 2000  # Terms. Beyond this, brackets stay shut: the equations are the same, but fewer terms are paired.
_MOST_BRANCHES = 4  # Into which one term may be divided,
_MOST_CANDIDATES = 10  # and the terms among which they are sought.


@dataclass(frozen=True)
class Move:
    """A flow, or a term of noise. Without a source it comes from outside, and its rate may be negative."""

    source: str | None
    target: str | None
    rate: Expr
    label: str = ""


def recover(terms: Iterable[Term], probe: Probe, *, is_noise: bool = False) -> list[Move]:
    """Moves that add up to these terms. Unless they are noise, none takes from a state that is empty."""
    return _Pairing(list(terms), probe, is_noise).moves()


class _Pairing:
    def __init__(self, terms: list[Term], probe: Probe, is_noise: bool) -> None:
        self.terms, self.probe, self.is_noise = terms, probe, is_noise
        self.found: dict[Term, list[Move]] = defaultdict(list)  # By the loss that feeds them.
        self.acting = frozenset[str]().union(*(probe.states_in(term.size) for term in terms))
        self.tried: set[tuple[Term, ...]] = set()

    def moves(self) -> list[Move]:
        loose = self._pair(self.terms)
        while len(loose) < MOST_OPENED and (factor := self._largest_bracket(loose)):
            for term in loose:
                if factor in self._brackets(term):
                    term.parts = term.opened(factor, self.probe.written.get(factor.name, factor))
            loose = self._pair([leaf for term in loose for leaf in term.leaves()])
        for group in self._groups(loose):
            self._pair_shares(group)
        return [move for term in self.terms for move in self._moves_of(term)]

    def _groups(self, terms: list[Term]) -> Iterable[list[Term]]:
        """Only terms in the same states can be equal. A state that acts on nothing, such as a tally, is served last."""
        groups = defaultdict(list)
        for term in sorted(terms, key=lambda term: term.state not in self.acting):
            groups[self.probe.states_in(term.size)].append(term)
        return [group for states, group in groups.items() if states or self.is_noise]

    def _can_leave(self, term: Term) -> bool:
        return term.sign < 0 and (self.is_noise or self.probe.can_leave(term.size, term.state))

    def _pair(self, terms: list[Term]) -> list[Term]:
        """Pairs a loss with gains that add up to it, or a gain with such losses. Gives back the other terms."""
        for group in self._groups(terms):
            if tuple(group) in self.tried:
                continue
            self.tried.add(tuple(group))
            losses, gains = [t for t in group if self._can_leave(t)], [t for t in group if t.sign > 0]
            for count in range(1, _MOST_BRANCHES + 1):
                for loss in losses:
                    for gain in self._adding_up_to(loss, gains, count):
                        self._join(loss, gain, gain.size)
                for gain in gains if count > 1 else ():
                    for loss in self._adding_up_to(gain, losses, count):
                        self._join(loss, gain, loss.size)
        return [term for term in terms if not term.is_paired]

    def _adding_up_to(self, whole: Term, others: list[Term], count: int) -> tuple[Term, ...]:
        free = [other for other in others if not other.is_paired and other.state != whole.state]
        if whole.is_paired or len(free) < count:
            return ()
        wanted = self.probe.sample(whole.size)
        is_telling = np.any(np.isfinite(wanted) & (wanted != 0))
        for parts in itertools.combinations(free if count == 1 else free[:_MOST_CANDIDATES], count):
            is_same = count == 1 and parts[0].size is whole.size
            if is_same or (is_telling and agree(wanted, np.sum([self.probe.sample(p.size) for p in parts], axis=0))):
                return parts
        return ()

    def _join(self, loss: Term, gain: Term, rate: Expr) -> None:
        loss.is_paired = gain.is_paired = True
        self.found[loss].append(Move(loss.state, gain.state, rate, gain.label or loss.label))

    def _pair_shares(self, group: list[Term]) -> None:
        """Of σE that leaves, pσE may arrive and the rest be lost. More than all of it is a yield, and no flow."""
        for loss in (term for term in group if self._can_leave(term) and not self.is_noise):
            rest = ONE
            for gain in (t for t in group if t.sign > 0 and not t.is_paired and t.state != loss.state):
                part = share(gain, loss)
                if part and not self.probe.states_in(part) and np.all(self.probe.at_own_values(rest - part) >= 0):
                    self._join(loss, gain, gain.size)
                    rest -= part
            if loss.is_paired:
                self.found[loss].append(Move(loss.state, None, loss.scaled(rest), loss.label))

    def _largest_bracket(self, terms: list[Term]) -> Expr | None:
        brackets = (factor for term in terms for factor in self._brackets(term))
        return max(brackets, key=lambda factor: self.probe.plain(factor).size, default=None)

    def _brackets(self, term: Term) -> Iterator[Expr]:
        for factor in term.above:
            content = self.probe.written.get(factor.name, factor)
            if (content is not factor or is_sum(factor)) and not self._stays_shut(term, factor, content):
                yield factor

    def _stays_shut(self, term: Term, factor: Expr, content: Expr) -> bool:
        """A share such as 1 − p; and the whole population in births μN, which are not the deaths μI come back."""
        inner, states = terms_of(content), self.probe.states_in(factor)
        if not states:
            return any(t.sign > 0 and t.size is ONE for t in inner) and any(t.sign < 0 for t in inner)
        is_total = all(t.sign > 0 and t.size.op == "name" for t in inner) and len(inner) > 1
        return is_total and term.sign > 0 and term.state in states and not self._other_states(term, factor)

    def _other_states(self, term: Term, factor: Expr) -> bool:
        return any(self.probe.states_in(other) for other in term.above if other is not factor)

    def _moves_of(self, term: Term) -> Iterator[Move]:
        if term.parts and not self._is_better_whole(term):
            for part in term.parts:
                yield from self._moves_of(part)
        elif term.is_paired:
            yield from self.found[term]
        elif self._can_leave(term):
            yield Move(term.state, None, term.size, term.label)
        else:
            yield Move(None, term.state, term.size if term.sign > 0 else -term.size, term.label)

    def _is_better_whole(self, term: Term) -> bool:
        """Gains and losses within one bracket are kept apart, since R₀ and whole individuals need them so."""
        leaves = list(term.leaves())
        if any(leaf.is_paired for leaf in leaves):
            return False
        if self.is_noise or all(leaf.sign == term.sign for leaf in leaves):
            return True
        takes_from_nothing = any(leaf.sign < 0 and not self._can_leave(leaf) for leaf in leaves)
        return term.sign > 0 and (takes_from_nothing or any(self._is_remainder(term, f) for f in term.above))

    def _is_remainder(self, term: Term, factor: Expr) -> bool:
        """As in β(N − I − R)I, where the bracket is a compartment that has no equation."""
        inner = terms_of(self.probe.written.get(factor.name, factor))
        taken = [t.size for t in inner if t.sign < 0]
        is_rest = bool(taken) and all(size.name in self.probe.states for size in taken)
        return is_rest and self._other_states(term, factor) and len(inner) == len(taken) + 1
