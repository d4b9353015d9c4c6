"""Reads the `[theory]` table of a model file."""

from collections import ChainMap
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, cast

from episim_gui.files.toml.table import TomlTable
from episim_gui.model import names
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.expr import Expr, fold, walk
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.formulas.parser import is_name, parse
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Model
from episim_gui.model.theorems import (
    KERNELS,
    MEASURES,
    PROVABLE,
    RANGES,
    SPARE,
    STATES,
    THEORY_FUNCTIONS,
    Assumption,
    Claim,
    Term,
    Theorem,
    Theory,
)

MAX_ENTRIES = 50  # Of quantities, of assumptions, and of theorems.
MAX_COMPARISONS = 10  # In one list.
MAX_CALLS = 8  # Of sup, inf, root, slope and at in one formula.
_FUNCTIONS = ARITIES | THEORY_FUNCTIONS


def read_theory(table: TomlTable, model: Model) -> Theory:
    table.allow("quantities", "assumptions", "theorems")
    quantities, assumptions, theorems = table.table("quantities"), table.table("assumptions"), table.tables("theorems")
    for key, entries in (("quantities", quantities), ("assumptions", assumptions), ("theorems", theorems)):
        if len(entries) > MAX_ENTRIES:
            raise table.error(key, f"There are {len(entries):,} {key}; the limit is {MAX_ENTRIES}.", "Use fewer.")
    reader = _Reader(model, [name for name in model.names if name != "t"], assumptions)
    reader.known += [name for name in ("R0", SPARE) if not names.find(name, reader.known)]
    return Theory(
        Frozen((name, reader.quantity(quantities, name)) for name in quantities),
        Frozen((name, reader.assumption(assumptions.table(name))) for name in assumptions),
        reader.theorems(theorems),
    )


@dataclass
class _Reader:
    model: Model
    known: list[str]  # It grows as quantities are read.
    assumptions: TomlTable

    def quantity(self, section: TomlTable, name: str) -> Term:
        if not is_name(name) or names.find(name, [*self.known, "t"]):
            fault = "is already in use" if is_name(name) else "cannot be a name"
            raise section.error(name, f"{quoted(name)} {fault}.", "Choose another, such as T_e.")
        table = section.short_or_table(name, "formula").allow("formula", "label", "assumes", "if")
        formula = table.formula("formula", self.known, _FUNCTIONS)
        with table.blame("formula"):
            self.check(formula)
        term = Term(formula, table.text("label", ""), self.assumed(table), self.comparisons(table))
        self.known.append(name)
        return term

    def assumption(self, table: TomlTable) -> Assumption:
        table.allow("text", "if").get("if", list, "a list of comparisons")
        return Assumption(table.text("text"), self.comparisons(table))

    def theorems(self, tables: list[TomlTable]) -> tuple[Theorem, ...]:
        theorems: dict[str, Theorem] = {}
        for table in tables:
            table.allow("name", "source", "assumes", "if", "conclusion", "verdict", "predicts", "without_noise")
            if (name := table.text("name")) in theorems:
                raise table.error("name", f"{quoted(name)} is a duplicate theorem name.", "Rename one of them.")
            theorems[name] = Theorem(
                name=name,
                conclusion=table.text("conclusion"),
                source=table.text("source", ""),
                assumes=self.assumed(table),
                comparisons=self.comparisons(table),
                verdict=table.one_of("verdict", PROVABLE, "verdict"),
                claims=self.claims(table),
                without_noise=table.flag("without_noise"),
            )
        return tuple(theorems.values())

    def assumed(self, table: TomlTable) -> tuple[str, ...]:
        with table.blame("assumes"):
            return tuple(names.resolve(name, self.assumptions.entries, "assumption") for name in table.texts("assumes"))

    def comparisons(self, table: TomlTable) -> tuple[Expr, ...]:
        with table.blame("if"):
            return tuple(self.check(parse(text, self.known, _FUNCTIONS, comparison=True)) for text in _few(table, "if"))

    def claims(self, table: TomlTable) -> tuple[Claim, ...]:
        functions = _FUNCTIONS | dict.fromkeys(MEASURES, 1)
        with table.blame("predicts"):
            return tuple(self.claim(parse(t, self.known, functions, comparison=True)) for t in _few(table, "predicts"))

    def claim(self, comparison: Expr) -> Claim:
        measured, formula = comparison.args
        is_measure = measured.op in MEASURES and measured.args[0].name in self.model.compartments
        if not is_measure or comparison.op in ("<", ">") or any(node.op in MEASURES for node in walk([formula])):
            cause = "A prediction compares the growth, average or variance of one compartment with a formula."
            raise InputError(cause, "Use <=, >= or ==, as in growth(I) <= r.")
        return Claim(cast(Any, measured.op), measured.args[0].name, cast(Any, comparison.op), self.check(formula))

    def check(self, formula: Expr) -> Expr:
        calls = [node for node in walk([formula]) if node.op in THEORY_FUNCTIONS]
        if sum(call.op not in (*STATES, *KERNELS) for call in calls) > MAX_CALLS:
            cause = f"The formula uses sup, inf, root, slope and at more than {MAX_CALLS} times."
            raise InputError(cause, "Move parts of it into quantities.")
        for call in calls:
            self.check_call(call)
        for loose in sorted(fold([formula], self.loose_variables)[0]):
            remedy = f"Say which value you mean, as in start({loose}) or disease_free({loose})."
            cause = f"The formula depends on {quoted(loose)}, which has no one value: it changes during a run."
            raise InputError(cause, remedy)
        return formula

    def check_call(self, call: Expr) -> None:
        if call.op in KERNELS:
            if not any(flow.delay and flow.source == call.args[0].name for flow in self.model.flows):
                raise InputError(f"{call.op}() needs a compartment that holds a delay.", "Name one, or remove it.")
        elif call.op not in STATES:
            if call.args[1].name not in self.variables:
                cause = f"The second argument of {call.op}() is not a variable."
                raise InputError(cause, f"Use a compartment, or the spare name {SPARE}.")
            barred = [*STATES, *KERNELS, *(() if call.op in RANGES else RANGES)]
            for inner in (node.op for node in walk(call.args) if node.op in barred):
                raise InputError(f"{inner}() cannot stand inside {call.op}().", "Make it a quantity, and use its name.")
            for kind, most in ((RANGES, 2), (("slope",), 3)):
                if _nesting(call, kind) > most:
                    raise InputError(f"{call.op}() nests more than {most} deep.", "Simplify the formula.")

    @property
    def variables(self) -> set[str]:
        return {*self.model.states, *([] if SPARE in self.model.names else [SPARE])}

    def variables_behind(self, name: str) -> set[str]:
        """The variables that a name stands for, through definitions under the default options."""
        choices = (next(iter(option.choices.values())) for option in self.model.options.values())
        definitions = ChainMap(*(dict(choice.definitions) for choice in choices), dict(self.model.definitions))
        seen, fresh = set[str](), {name}
        while fresh:
            seen |= fresh
            fresh = {used for key in fresh if key in definitions for used in definitions[key].names} - seen
        return seen & self.variables

    def loose_variables(self, node: Expr, below: list[set[str]]) -> set[str]:
        if node.op == "name":
            return self.variables_behind(node.name)
        if node.op in KERNELS:
            return set()
        if node.op in STATES:
            return below[0] - set(self.model.states)
        if node.op in (*RANGES, "at"):
            return (below[0] - below[1]) | below[2]
        return set().union(*below)


def _nesting(formula: Expr, functions: Collection[str]) -> int:
    return fold([formula], lambda node, below: max(below, default=0) + (node.op in functions))[0]


def _few(table: TomlTable, key: str) -> tuple[str, ...]:
    texts = table.texts(key)
    if len(texts) > MAX_COMPARISONS:
        raise InputError(f"The list has {len(texts):,} entries; the limit is {MAX_COMPARISONS}.", "Use fewer.")
    return texts
