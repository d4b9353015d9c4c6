"""Follows each name that the equations use to its value or its definition, and notes those that have none."""

import re
from collections.abc import Mapping
from dataclasses import replace

from episim_gui.files.exchange.equations.declarations import Declarations
from episim_gui.files.exchange.equations.formulas import Formulas, at_time, with_calls_replaced
from episim_gui.files.exchange.equations.plain_text import plain_notation
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.files.exchange.equations.questions import Missing, Want
from episim_gui.files.exchange.equations.statements import Kind, Statement
from episim_gui.files.exchange.equations.tokens import is_differential, words_in
from episim_gui.files.exchange.equations.words import key
from episim_gui.model.derive.definitions import MAX_EXPANDED_SIZE
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, name, substitute, walk
from episim_gui.model.model import LARGEST_VALUE

_DEEPEST = 40  # Definitions that use one another.
_TRIAL_VALUES = {"beta": "0.5", "tau": "1", "T": "10", "K": "1", "N": "1"}  # By a name's stem.
_TRIAL_VALUE = "0.1"


class Meanings:
    """`answers` are the user's, by `Missing.left`."""

    def __init__(self, declared: Declarations, formulas: Formulas, answers: Mapping[str, str]) -> None:
        self._declared, self._formulas, self._answers = declared, formulas, answers
        self._vocabulary = formulas.vocabulary
        self.states = [self._vocabulary.name(equation.subject) for equation in declared.equations.values()]
        self.constants: dict[str, float] = {}
        self.definitions: dict[str, Expr] = {}
        self.missing: dict[str, Missing] = {}
        self.used: set[Statement] = set()
        self._functions: dict[str, tuple[tuple[str, ...], Expr]] = {}  # Each with the names of its arguments.
        self._open: list[str] = []
        self._exponents: set[str] = set()  # Their trial value is 1, since I^0.1 makes R₀ infinite.

    def read(self, statement: Statement, *, is_start: bool = False, own: tuple[str, ...] = ()) -> Expr:
        """Its right side, with every name in it followed up. `own` names mean nothing outside it."""
        self.used.add(statement)
        with statement.blamed():
            tokens = self._formulas.tokens(statement.right, Kind.VALUE, statement.line)
            return self.resolved(self._formulas.formula(tokens, statement.line), is_start=is_start, own=own)

    def resolved(self, formula: Expr, *, is_start: bool = False, own: tuple[str, ...] = ()) -> Expr:
        formula = with_calls_replaced(formula, lambda function, args: self._called(function, args, is_start))
        if formula.size > MAX_EXPANDED_SIZE:
            raise InputError(
                f"With its functions written out, it has over {MAX_EXPANDED_SIZE:,} parts.", "Simplify it."
            )
        self._exponents.update(node.args[1].name for node in walk([formula]) if node.op == "^")
        for used in (node.name for node in walk([formula]) if node.name):
            if used not in (*self.states, "t", *own) and not is_differential(used):
                self._define(used)
        return formula

    def given(
        self, candidates: list[Statement], missing: Missing, *, is_start: bool = False, own: tuple[str, ...] = ()
    ) -> Expr:
        """What the text gives; else the user's answer; else the trial."""
        if candidates:
            return self.read(self._one_of(candidates), is_start=is_start, own=own)
        self.missing[missing.left] = missing
        if answer := self._answers.get(missing.left, "").strip():
            try:
                typed = Statement(Kind.VALUE, missing.left, plain_notation(answer).strip(), 0)
                formula = self.read(typed, is_start=is_start, own=own)
                _check_number(formula)
            except InputError as error:
                self.missing[missing.left] = replace(missing, problem=error.advice)
            else:
                self.missing[missing.left] = replace(missing, is_answered=True)
                return formula
        return self.read(Statement(Kind.VALUE, missing.left, missing.trial, 0), own=own)

    def _one_of(self, candidates: list[Statement]) -> Statement:
        """A formula is likelier to be meant than a number, and a later number than an earlier one."""
        self.used.update(candidates)
        ordered = sorted(candidates, key=lambda statement: bool(words_in(statement.right)))[::-1]
        distinct = {shown(statement.right).replace(" ", ""): statement for statement in ordered}
        piece = f"{shown(candidates[0].subject)} = …"
        return list(distinct.values())[self._vocabulary.doubts.choose(piece, list(distinct), candidates[-1].line)]

    def _define(self, used: str) -> None:
        if used in self.constants or used in self.definitions:
            return
        arguments, formula = self._function(used, None)
        for argument in (each for each in arguments if each not in (*self.states, "t", *self.definitions)):
            raise InputError(
                f"{quoted(used)} is a function of {argument}, but stands alone.", f"Write it as {used}(…)."
            )
        if formula.names:
            self.definitions[used] = formula
        else:
            self.constants[used] = float(evaluate(formula, {}))

    def _function(self, function: str, asked_with: tuple[str, ...] | None) -> tuple[tuple[str, ...], Expr]:
        """The names of its arguments, and its formula in them. A plain value has none."""
        if function not in self._functions:
            if function in self._open or len(self._open) > _DEEPEST:
                circle = " uses ".join([*self._open, function][-_DEEPEST // 4 :])
                cause = "are circular" if function in self._open else f"lie over {_DEEPEST} deep"
                raise InputError(f"The definitions {cause}: {circle}.", "Write one of them without the others.")
            candidates = self._declared.values.get(key(function), [])
            stated = next((c.arguments for c in candidates if c.arguments), ())
            arguments = tuple(map(self._vocabulary.name, stated)) if candidates else asked_with or ()
            self._open.append(function)
            try:
                formula = self.given(candidates, self._asking_for(function, arguments), own=arguments)
            finally:
                self._open.pop()
            with (candidates[0] if candidates else Statement(Kind.VALUE, function, "", 0)).blamed():
                _check_number(formula)
            self._functions[function] = arguments, formula
        return self._functions[function]

    def _asking_for(self, function: str, arguments: tuple[str, ...]) -> Missing:
        stem = re.split(r"[\d_]", function)[0]
        left = f"{function}({', '.join(arguments)})" if arguments else function
        want = Want.FUNCTION if arguments else Want.PARAMETER
        if function[0] == "N" and arguments in ((), ("t",)) and (members := self._members(key(function)[1:])):
            return Missing(left, want, " + ".join(members), is_likely=True)
        varying = [argument for argument in arguments if argument != "t"]
        trial = "1" if function in self._exponents else _TRIAL_VALUES.get(stem, _TRIAL_VALUE)
        return Missing(left, want, "*".join(varying) or trial)

    def _members(self, ending: str) -> list[str]:
        """Of the population N, or N_h: the compartments with capital letters, or with that subscript."""
        members = [s for s in self.states if s[0].isupper() and key(s).endswith(ending) and s[0] not in "DN"]
        return members if len(members) > 1 else []

    def _called(self, function: str, args: list[Expr], is_start: bool) -> Expr:
        if function in self.states:
            return name(function) if is_start and args[0] is ZERO else at_time(name(function), args[0])
        present = [arg.args[0] if arg.op == "lag" else TIME if arg is ZERO or "t" in arg.names else arg for arg in args]
        is_plain = all(arg.name for arg in present) and len(set(present)) == len(present)
        arguments, formula = self._function(
            function, tuple(a.name for a in present) if is_plain else tuple("xyzuvw"[: len(args)])
        )
        if arguments in ((), ("t",)) and len(args) == 1 and present[0] is TIME:
            is_fixed = not formula.names or (is_start and args[0] is ZERO)
            return name(function) if is_fixed else at_time(name(function), args[0])
        if not arguments and is_plain and present == args:
            return name(function)
        if len(arguments) != len(args):
            cause = f"{quoted(function)} is defined with {len(arguments)} in its brackets, but used with {len(args)}."
            raise InputError(cause, "Make the two agree.")
        if [arg.name for arg in args] == list(arguments) and set(arguments) <= {*self.states, "t"}:
            return name(function)
        return substitute(formula, dict(zip(arguments, args, strict=True)))


def _check_number(formula: Expr) -> None:
    if not formula.names and not abs(evaluate(formula, {})) <= LARGEST_VALUE:
        raise InputError("Its value is undefined or too large.", "Keep it within ±1e30, and do not divide by zero.")
