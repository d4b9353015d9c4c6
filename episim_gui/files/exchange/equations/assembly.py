"""Puts the system together: each equation's drift and noise, the jumps and pulses, and the starting values."""

import itertools
from collections import defaultdict
from dataclasses import replace

from episim_gui.files.exchange.equations.declarations import Declarations, PulseLine
from episim_gui.files.exchange.equations.formulas import Formulas
from episim_gui.files.exchange.equations.meanings import Meanings
from episim_gui.files.exchange.equations.pulse_times import PulseTimes
from episim_gui.files.exchange.equations.questions import Missing, Want
from episim_gui.files.exchange.equations.statements import Kind, Statement
from episim_gui.files.exchange.equations.tokens import DT, is_differential, is_jump
from episim_gui.files.exchange.equations.words import key
from episim_gui.files.exchange.recovery.system import Constant, Event, ImportedSystem, State
from episim_gui.files.exchange.recovery.terms import difference, terms_of
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ZERO, Expr, call, fold, name, rebuild, substitute, total
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.names import GREEK, stem_and_subscript

_TILDE = "_tilde"


class Assembly:
    def __init__(self, declared: Declarations, formulas: Formulas, meanings: Meanings) -> None:
        self._declared, self._formulas, self._meanings = declared, formulas, meanings
        self._name = formulas.vocabulary.name
        self._logarithms = {
            self._name(e.subject): f"ln_{self._name(e.subject)}" for e in declared.equations.values() if e.is_logarithm
        }
        self._jumps: dict[str, dict[str, Expr]] = defaultdict(dict)
        self.notes: list[str] = []

    def system(self) -> ImportedSystem:
        equations, tokens = list(self._declared.equations.values()), []
        for equation in equations:
            with equation.blamed():
                tokens.append(self._formulas.tokens(equation.right, equation.kind, equation.line))
        states = []
        for equation, own in zip(equations, tokens, strict=True):
            with equation.blamed():
                states.append(self._state(equation, self._formulas.formula(own, equation.line)))
        if len(self._formulas.circles) > 1:
            raise InputError("Some dB have Stratonovich's ∘ and others do not.", "Write ∘ before all, or before none.")
        events = (*itertools.starmap(self._jump, self._jumps.items()), *self._pulses())
        states = [
            replace(state, start=self._start(own, at))
            for at, (state, own) in enumerate(zip(states, self._meanings.states, strict=True))
        ]
        horizons = [self._meanings.read(stated) for stated in self._declared.values.get("tend", [])]
        return ImportedSystem(
            tuple(states),
            tuple(itertools.starmap(Constant, self._meanings.constants.items())),
            self._meanings.definitions | {own: call("exp", name(log)) for own, log in self._logarithms.items()},
            events=events,
            stratonovich=True in self._formulas.circles,
            run={"t_end": float(evaluate(horizons[-1], {}))} if horizons and not horizons[-1].names else {},
            notes=tuple(dict.fromkeys(self.notes)),
        )

    def _state(self, equation: Statement, formula: Expr) -> State:
        own = self._name(equation.subject)
        parts = _by_differential(formula)
        bare = parts.pop("", ZERO)
        if equation.kind is Kind.DIFFERENTIAL and bare is not ZERO:
            term = formula_text(terms_of(bare)[0].size).replace("call ", "")
            cause = f"The term {quoted(term)} has neither dt nor dB."
            raise InputError(cause, "Put all the terms that dt multiplies in one bracket.")
        if equation.kind is Kind.RATE and DT in parts:
            raise InputError("Both of its sides have dt.", "Write dS/dt = …, or else dS = (…) dt.")
        drift, noise, own = self._resolved(parts.pop(DT, bare)), {}, self._logarithms.get(own, own)
        for differential, size in parts.items():
            if is_jump(differential):
                self._jumps[differential[2:]][own] = self._resolved(size)
            else:
                noise[differential[2:]] = self._resolved(self._with_equilibria(size))
        is_rate = equation.is_logarithm or stem_and_subscript(own)[0] in GREEK
        return State(own, drift=drift, noise=noise, is_population=False if is_rate else None)

    def _resolved(self, formula: Expr) -> Expr:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            is_logarithm = node.op == "log" and args[0].name in self._logarithms
            return name(self._logarithms[args[0].name]) if is_logarithm else rebuild(node, args)

        return fold([self._meanings.resolved(formula)], visit)[0]

    def _with_equilibria(self, size: Expr) -> Expr:
        """In noise, S* and Ŝ are the state's value at equilibrium, unless the text gives them one."""
        marked = {mark: state for mark, state in self._formulas.equilibria.items() if mark in size.names}
        if marked:
            self.notes.append("In the noise, a star or a hat is taken to mark a value at the stable equilibrium.")
        return substitute(size, {mark: Expr("equilibrium", (name(state),)) for mark, state in marked.items()})

    def _start(self, state: str, index: int) -> Expr:
        candidates, usual = self._declared.starts.get(key(state), []), f"{state}_bar"
        if not candidates and usual in self._meanings.constants:
            self.notes.append(f"{state} starts at {usual}.")
            start = name(usual)
        else:
            start = self._meanings.given(
                candidates, Missing(f"{state}(0)", Want.START, self._trial_start(state, index)), is_start=True
            )
        return call("log", start) if state in self._logarithms else start

    def _trial_start(self, state: str, index: int) -> str:
        if stem_and_subscript(state)[0] in GREEK or state in self._logarithms:
            return "0.5"
        if state[0] in "Ss" or (index == 0 and state[0] not in "Ii"):
            return "0.99"
        has_named = any(other[0] in "Ii" for other in self._meanings.states)
        return "0.01" if state[0] in "Ii" or (not has_named and index == 1) else "0"

    def _jump(self, counter: str, changes: dict[str, Expr]) -> Event:
        plain = counter.removesuffix(_TILDE)
        stated = self._declared.jump_rates.get(key(plain))
        rate = self._meanings.given([stated] if stated else [], Missing(f"rate({plain})", Want.PARAMETER, "0.1"))
        return Event(changes, rate=rate, compensated=plain != counter)

    def _pulses(self) -> list[Event]:
        """Changes that follow one another with the same times are one event, until a state comes again."""
        events: list[tuple[PulseLine, dict[str, Expr]]] = []
        for line in self._declared.pulses:
            state, right = self._name(line.change.subject), self._meanings.read(line.change)
            if not events or events[-1][0].times != line.times or state in events[-1][1]:
                events.append((line, {}))
            events[-1][1][state] = difference(right, name(state)) if line.is_new_value else right
        acting = ((line, changes) for line, changes in events if set(changes.values()) != {ZERO})
        return [PulseTimes(line, self._declared, self._meanings).event(changes) for line, changes in acting]


def _by_differential(formula: Expr) -> dict[str, Expr]:
    """What multiplies each differential. The terms with none are under ""."""
    parts: dict[str, list[Expr]] = defaultdict(list)
    waiting = terms_of(formula)[::-1]
    while waiting:
        term = waiting.pop()
        holders = [factor for factor in (*term.above, *term.below) if any(map(is_differential, factor.names))]
        if len(holders) > 1 or (holders and (holders[0] in term.below or holders[0].op not in ("name", "+", "-"))):
            raise InputError(
                "A term has dt or dB twice, or inside a function.", "Give each term one of them, as a factor."
            )
        if holders and not holders[0].name:
            waiting += term.opened(holders[0], holders[0])[::-1]
        else:
            size = replace(term, above=tuple(factor for factor in term.above if factor not in holders)).size
            parts[holders[0].name if holders else ""].append(size if term.sign > 0 else -size)
    return {differential: total(terms) for differential, terms in parts.items()}
