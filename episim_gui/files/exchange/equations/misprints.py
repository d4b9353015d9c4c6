"""Points out what looks like a misprint: a term that leaves one equation, and all but arrives in another."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

from episim_gui.files.exchange.recovery.flows import Move
from episim_gui.files.exchange.recovery.probe import Probe
from episim_gui.files.exchange.recovery.terms import Term, is_sum, terms_of
from episim_gui.model.formulas.expr import Expr, walk
from episim_gui.model.formulas.parser import names_used, with_name_replaced
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.model import Model
from episim_gui.model.names import stem_and_subscript, symbol

MOST_SHOWN = 5
_AT_BOTH_ENDS = 2  # Uses of a parameter that belongs to one flow alone.
_MOST_TERMS = 300  # That are compared with one another.


def misprints(model: Model, probe: Probe) -> tuple[str, ...]:
    flows = [Move(flow.source, flow.target, flow.rate) for flow in model.flows if flow.rate]
    noises = [Move(rule.source, rule.target, rule.size, rule.brownian) for rule in model.noises]
    review = _Review(flows, probe)
    found = [*review.near_matches(flows, ""), *review.lacking_factors(noises)]
    for shared in dict.fromkeys(noise.label for noise in noises if noise.label):
        found += review.near_matches([noise for noise in noises if noise.label == shared], " dB")
    return tuple(dict.fromkeys(found))[:MOST_SHOWN]


class _Review:
    def __init__(self, flows: list[Move], probe: Probe) -> None:
        self.flows, self.probe = flows, probe
        self.uses = Counter(name for flow in flows for name in flow.rate.names)
        self.linked = {end for flow in flows if flow.source and flow.target for end in (flow.source, flow.target)}
        self.acting = {s for flow in flows for s in probe.states_in(flow.rate) - {flow.source, flow.target}}

    def near_matches(self, moves: list[Move], ending: str) -> Iterator[str]:
        loose = [term for term in _loose_terms(moves) if self.probe.states_in(term.size)][:_MOST_TERMS]
        for one, other in itertools.permutations(loose, 2):
            if one.state == other.state or any(node.op == "lag" for node in walk([one.size, other.size])):
                continue
            first, second = _shown(one.size) + ending, _shown(other.size) + ending
            if one.sign < 0 < other.sign and self._is_near(one, other):
                yield (
                    f"{first} leaves {symbol(one.state)} and reaches no other equation, while {symbol(other.state)} "
                    f"gains {second}, which leaves none. Is one of them a misprint?"
                )
            elif one.sign == other.sign and one.state < other.state and self._is_same(one, other):
                verb = "lose" if one.sign < 0 else "gain"
                yield f"Both {symbol(one.state)} and {symbol(other.state)} {verb} {first}. Is one sign a misprint?"

    def _is_same(self, one: Term, other: Term) -> bool:
        """Two gains may be births, unless they grow with one of the two that gain."""
        is_between = one.sign < 0 or not self.probe.states_in(one.size).isdisjoint([one.state, other.state])
        is_total = any(term.state[0] == "N" for term in (one, other))  # N loses what any compartment does.
        return is_between and not is_total and _factors(one) == _factors(other)

    def _is_near(self, loss: Term, gain: Term) -> bool:
        """They differ in one factor. A pathogen that is shed, a yield and a birth differ so by design."""
        lost, gained = _factors(loss) - _factors(gain), _factors(gain) - _factors(loss)
        differing = [factor for factor, _ in (*lost, *gained)]
        if max(lost.total(), gained.total()) != 1:
            return False
        is_contact = max(len(self.probe.states_in(term.size)) for term in (loss, gain)) > 1
        shared = [factor for factor, _ in _factors(loss) & _factors(gain) if factor.names]
        if any(self.probe.states_in(factor) for factor in differing):
            rates = [name for factor in shared for name in factor.names if not self.probe.states_in(factor)]
            is_birth = not is_contact and any(factor.name not in self.probe.states for factor in differing)
            return any(self.uses[rate] == _AT_BOTH_ENDS for rate in rates) and not is_birth
        if is_contact and not (lost and gained):
            return not any(is_above for _, is_above in (*lost, *gained))  # One of them lacks a division.
        is_host = gain.state in self.linked or gain.state not in self.acting
        is_alone = all(self.uses[name] == 1 for factor, _ in lost for name in factor.names)
        is_swap = bool(lost and gained and shared)
        is_akin = len({stem_and_subscript(factor.name)[0] for factor in differing}) == 1
        return is_swap and ((is_contact and is_akin) or (is_host and (is_contact or is_alone)))

    def lacking_factors(self, noises: list[Move]) -> Iterator[str]:
        """Noise along a flow nearly always has that flow's states as factors."""
        for noise, flow in itertools.product(noises, self.flows):
            has, needs = self.probe.states_in(noise.rate), self.probe.states_in(flow.rate)
            lacking = [f for term in terms_of(flow.rate) for f in term.above if f.name in (needs - has) & self.linked]
            is_along = noise.source and noise.target and (noise.source, noise.target) == (flow.source, flow.target)
            if is_along and has and has < needs and lacking:
                yield (
                    f"The noise {_shown(noise.rate)} dB moves people from {symbol(str(flow.source))} to "
                    f"{symbol(str(flow.target))} even when {symbol(lacking[0].name)} is 0, though the flow "
                    f"{_shown(flow.rate)} does not. Is it a misprint for {_shown(noise.rate * lacking[0])} dB?"
                )


def _loose_terms(moves: Iterable[Move]) -> Iterator[Term]:
    """The deaths and the births, with sums of parameters opened."""
    for move in (each for each in moves if not (each.source and each.target)):
        for term in terms_of(-move.rate if move.source else move.rate, str(move.source or move.target)):
            bracket = next((f for f in term.above if is_sum(f) and all(t.sign > 0 for t in terms_of(f))), None)
            yield from term.opened(bracket, bracket) if bracket else [term]


def _factors(term: Term) -> Counter[tuple[Expr, bool]]:
    return Counter([*((factor, True) for factor in term.above), *((factor, False) for factor in term.below)])


def _shown(formula: Expr) -> str:
    text = formula_text(formula)
    for name in names_used(text):
        text = with_name_replaced(text, name, symbol(name))
    return text.replace("*", "·").replace("-", "−")
