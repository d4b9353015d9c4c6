"""Decides a model file's assumptions and theorems, for a stack of points. Truth is 1, 0, or NaN for undecided."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from episim_gui.model.formulas.expr import Expr
from episim_gui.model.theorems import KERNELS, Theorem
from episim_gui.theory.arrays import close
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.theorems.formulas import formula

CONSTANT_RATES = "The rates are constant."
CONTINUOUS = "The population is continuous, not counted in individuals."
SEEDED = "There is some infection at the start."
# Relative differences within which two sides are equal. An equation gets more room, as its values are typed in.
_SAME_IN_EQUATION, _SAME_IN_INEQUALITY = 1e-9, 1e-12


class Theorems:
    """`changing` is for a scenario with interventions. Without `from_start`, start(…) is undefined."""

    def __init__(self, invasion: Invasion, *, changing: bool = False, from_start: bool = True) -> None:
        self.invasion, self.theory, self.from_start = invasion, invasion.scenario.model.theory, from_start
        equations = invasion.scenario.equations
        # Theorems are stated for populations under Itô white noise. Some kinds change the model without noise too.
        self._other_noise = equations.extensions
        kept = ("coloured noise", "Stratonovich noise", "jumps" if all(j.compensated for j in equations.jumps) else "")
        self._other_model = tuple(kind for kind in equations.extensions if kind not in kept)
        self.applies = invasion.constant and not changing and not self._other_model
        self._values: dict[str, Any] = {"R0": invasion.limit.R0, **invasion.points.values}
        if self._other_noise:  # Whatever is worked out from a strength of noise takes it to be white, and Itô's.
            self._values |= dict.fromkeys(equations.noise_parameters, np.nan)
        self._assumed: dict[str, np.ndarray] = {}
        self._known: dict[Expr, np.ndarray] = {}
        self._truths: dict[Expr, np.ndarray] = {}

    def value(self, written: Expr) -> np.ndarray:
        size = len(self.invasion.points)
        if not self.applies:
            return np.full(size, np.nan)
        if written not in self._known:
            for key in written.names & self.theory.quantities.keys():
                self.quantity(key)
            prepared = formula(written, self.invasion.scenario.equations)
            self._known[written] = np.full(size, prepared(self._values, self._lookup, self.invasion.cancelled), float)
        return self._known[written]

    def quantity(self, key: str) -> np.ndarray:
        if key not in self._values:
            term = self.theory.quantities[key]
            self._values[key] = np.nan  # What an assumption sees if it relies on the very quantity that assumes it.
            defined = self._all(term.comparisons, term.assumes) == 1
            found = np.where(defined, self.value(term.formula), np.nan)
            self._values[key] = found[0] if (found == found[0]).all() else found
        return np.full(len(self.invasion.points), self._values[key])

    def truth(self, comparison: Expr) -> np.ndarray:
        """Sides that differ only by rounding are equal."""
        if comparison not in self._truths:
            self._truths[comparison] = self._decide(comparison)
        return self._truths[comparison]

    def _decide(self, comparison: Expr) -> np.ndarray:
        left, right = map(self.value, comparison.args)
        equal = close(left, right, _SAME_IN_EQUATION if comparison.op == "==" else _SAME_IN_INEQUALITY)
        less, greater = (left < right) & ~equal, (left > right) & ~equal
        true = {"<": less, "<=": less | equal, "==": equal, ">=": greater | equal, ">": greater}[comparison.op]
        return np.where(np.isnan(left) | np.isnan(right), np.nan, true)

    def assumed(self, key: str) -> np.ndarray:
        if key not in self._assumed:
            self._assumed[key] = self._all(self.theory.assumptions[key].comparisons) == 1
        return self._assumed[key]

    def premises(self, theorem: Theorem) -> dict[str, np.ndarray]:
        """By its text, whether each assumption is met; those that every theorem makes are among them."""
        size = len(self.invasion.points)
        if kinds := self._other_model if theorem.without_noise else self._other_noise:
            subject = "The model is the one without noise" if theorem.without_noise else "The noise is white and Itô's"
            return {f"{subject}, with no {' and no '.join(kinds)}.": np.zeros(size, bool)}
        if not self.applies:
            return {CONSTANT_RATES: np.zeros(size, bool)}
        met: dict[str, Any] = {CONTINUOUS: np.full(size, not self.invasion.scenario.run.individuals)}
        if theorem.verdict in ("persistence", "outbreak"):
            met[SEEDED] = self.invasion.seeds.any(axis=1)
        return met | {self.theory.assumptions[key].text: self.assumed(key) for key in theorem.assumes}

    def holds(self, theorem: Theorem) -> np.ndarray:
        met = np.all(list(self.premises(theorem).values()), axis=0)
        return np.where(met, self._all(theorem.comparisons), np.nan)

    def _all(self, comparisons: Iterable[Expr], assumes: Iterable[str] = ()) -> np.ndarray:
        """False if any is false; otherwise undecided if any is undecided."""
        truths = np.array(
            [np.ones(len(self.invasion.points)), *map(self.truth, comparisons), *map(self.assumed, assumes)]
        )
        return np.where((truths == 0).any(axis=0), 0.0, truths.min(axis=0))

    def _lookup(self, node: Expr) -> Any:
        """The number that a kernel's call stands for, or the compartments' values in the state that is called."""
        analysis, points = self.invasion.limit, self.invasion.points
        if node.op in KERNELS:
            delay = next(d for d in analysis.system.equations.delays if d.source == node.args[0].name)
            latency = delay.latency(points.values)
            return latency.kernel.mass if node.op == "mass" else latency.surviving
        if node.op == "start":
            state = points.start if self.from_start else np.full_like(points.start, np.nan)
        elif node.op == "disease_free":
            defined = (analysis.no_threshold == "")[:, None] & ~analysis.free.unbounded
            state = np.where(defined, analysis.free.state, np.nan)
        else:
            state = analysis.endemic if node.op == "endemic" else analysis.centre
        columns = state[0] if (state == state[0]).all() else state.T  # Plain numbers let a search be done once.
        return dict(zip(analysis.system.names, columns, strict=True))
