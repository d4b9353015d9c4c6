"""One step as formulas: each carried row after the step, from the rows before it and the step's normals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from episim_gui.engine import limits
from episim_gui.engine.algebra import Rearranger, cancelling
from episim_gui.engine.native.records import NO_ROW, SOURCE, Ends
from episim_gui.engine.roots import NO_ROOTS, Roots, roots_of_variables
from episim_gui.engine.schemes import SCHEMES
from episim_gui.engine.schemes.reverting import noisy_flows, reverting_variables
from episim_gui.engine.schemes.step import H, Step
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.formulas.expr import HALF, TIME, TWO, ZERO, Expr, call, fold, name, substitute, walk

Terms = dict[Ends, list[Expr]]  # The parts of what moves between the same rows.
State = list[Expr]  # A formula for each carried row.

EXP_OF_NOISE = "exp_of_noise"  # In `native.functions`.
# Which value of an exactly stepped variable a formula sees: its own row, or that for either stage of Heun's step.
_AS_IT_IS, _FIRST_STAGE, _SECOND_STAGE = range(3)


@dataclass(frozen=True)
class Method:
    scheme: str  # For the noise.
    second_order: bool  # For the drift, which otherwise takes Euler's step.
    roots: Roots = NO_ROOTS
    steep: frozenset[str] = frozenset()  # Compartments whose noise outgrows them.


class Update:
    """Each amount is worked out once, taken from one row and added to another, so totals are conserved."""

    def __init__(self, equations: Equations, method: Method, counted: tuple[str, ...], fixed: frozenset[str]) -> None:
        self._equations, self._method, self._counted = equations, method, counted
        self._holders = [delay.source for delay in equations.delays]
        symbols = [delay.symbol for delay in equations.delays]
        # The rows after the carried ones; see `native.records.History`.
        self.lag_rows = [name(f"{prefix}{lag.symbol}") for prefix in ("$past ", "$weight ") for lag in equations.lags]
        lags = [lag.symbol for lag in equations.lags]
        self._rearranger = Rearranger(fixed, [H.name, TIME.name], [*equations.states, *symbols, *lags])
        self._reverting = reverting_variables(equations)
        self._time = TIME + HALF * H if method.second_order else TIME
        self.before = [
            *map(name, equations.states),
            *(name(f"$row{i}") for i in range(len([*counted, *symbols, *equations.jumps]))),
        ]
        # Each flow's rate, with nothing for a delayed one.
        self.rates = [self._ready(self._undelayed(flow.rate)) for flow in equations.flows]
        self.moved = [self._ready(move.rate) for moves in equations.moves for move in moves]  # By the events.

    def ends(self, transfer: Transfer) -> Ends:
        names, counted = self._equations.states, self._counted
        return Ends(
            source=names.index(transfer.source) if transfer.source else NO_ROW,
            target=names.index(transfer.target) if transfer.target else NO_ROW,
            running_total=len(names) + counted.index(transfer.name) if transfer.name in counted else NO_ROW,
            delay_entry=self._entry(transfer.target),
        )

    def results(self) -> State:
        if self._method.roots.absorbing:
            results = self._absorbing()
        else:
            results = self._heun() if self._method.second_order else self._euler()
        for x, variable in self._reverting.items():
            results[self._equations.states.index(x)] = self._from_start(variable.end)
        return self._with_short_exponentials(results)

    def _with_short_exponentials(self, results: State) -> State:
        """That of a noisy variable needs no more digits than its normals have."""
        noisy = {x for x, variable in self._reverting.items() if variable.is_noisy}

        def visit(node: Expr, args: list[Expr]) -> Expr:
            op = EXP_OF_NOISE if node.op == "exp" and node.names & noisy else node.op
            return Expr(op, tuple(args)) if args else node

        return fold(results, visit) if noisy else results

    def _euler(self) -> State:
        """Drift and noise both start from the state before the step."""
        terms, noise = self._drift(H), self._noise()
        for ends, parts in noise.items():
            terms.setdefault(ends, []).extend(parts)
        changes = self._net(terms)
        limits.check_size(len(walk(changes)))
        results = [Expr("+", pair) for pair in zip(self.before, changes, strict=True)]
        return self._refusing_jumps(results, self.before, self._net(noise)) if self._method.steep else results

    def _heun(self) -> State:
        """Heun's step for the drift, with the noise taken halfway through it, and all rates at the middle time.

        That also gets the products of drift and noise right, so a linear model's exponent has no error of order dt.
        """
        half, noise = self._net(self._drift(HALF * H)), self._net(self._noise())
        limits.check_size(len(walk([*half, *noise])))
        kept = self._kept_totals(half, noise)
        first = self._at(half, self.before, _FIRST_STAGE)
        middle = _sum(self.before, first)
        kicks = self._at(noise, middle, kept=kept)
        kicked = _sum(middle, kicks)
        second = self._at(half, _sum(kicked, first), _SECOND_STAGE, kept)
        return self._refusing_jumps(_sum(kicked, second), middle, kicks)

    def _kept_totals(self, *changes: State) -> list[Expr]:
        """The sums of compartments that none of these changes, such as N in βSI/N. A step divides by each only once."""
        rows = {name(x): [row] for row, x in enumerate(self._equations.compartments)}
        for node in walk(formula for change in changes for formula in change):
            if node.op == "+" and all(arg in rows for arg in node.args):
                rows[node] = [row for arg in node.args for row in rows[arg]]
        sums = {node: places for node, places in rows.items() if node.args}
        cancel = zip(*(cancelling(change, sums.values()) for change in changes if sums), strict=True)
        return [node for node, each in zip(sums, cancel, strict=True) if all(each)]

    def _absorbing(self) -> State:
        """For noise such as √I, which empties a compartment in a finite time. Drift and noises take turns.

        No flow takes more than is there. No noise moves more than is there in either direction, so its mean stays
        0, and the chance of reaching zero is not biased. The second half of a second-order drift reads its rates
        where it expects to end, which cancels the first half's error.
        """
        method = self._method
        drift = self._amounts(self._drift(HALF * H if method.second_order else H))
        noises = [self._amounts(self._noise(k)) for k in range(len(self._equations.noises))]
        limits.check_size(len(walk(amount for amounts in (drift, *noises) for amount in amounts.values())))
        state = self._limited(self.before, drift, self.before, _FIRST_STAGE if method.second_order else _AS_IT_IS)
        for noise in noises:
            state = self._limited(state, noise, state, _AS_IT_IS, both_ways=True)
        if not method.second_order:
            return state
        return self._limited(state, drift, self._limited(state, drift, state, _FIRST_STAGE), _SECOND_STAGE)

    def _drift(self, length: Expr) -> Terms:
        """With a second-order drift, a delayed flow goes on at its last rate, and the stepper settles the rest."""
        terms: Terms = {}
        delayed = {delay.name for delay in self._equations.delays} if self._method.second_order else set()
        arranged = self._rearranger.arranged
        for flow in noisy_flows(self._equations):
            amount = (flow.rate if flow.name in delayed else arranged(self._undelayed(flow.rate))) * length
            terms.setdefault(self._stepped_ends(flow), []).append(arranged(amount))
        for row, jump in enumerate(self._equations.jumps, len(self.before) - len(self._equations.jumps)):
            terms[Ends(row, NO_ROW, NO_ROW, NO_ROW)] = [arranged(call("max", jump.rate, ZERO) * length)]  # Its clock.
        return terms

    def _noise(self, only: int | None = None) -> Terms:
        step, roots = Step(self._equations, only), roots_of_variables(self._equations)
        if self._method.roots.absorbing:
            roots = replace(roots, nodes=roots.nodes | self._method.roots.nodes)
        terms: Terms = {}
        for k, noise in enumerate(self._equations.noises):
            if only not in (None, k):
                continue
            # Milstein's correction holds the slope of the noise, which is infinite where a root vanishes.
            has_root = not roots.nodes.isdisjoint(walk(term.rate for term in noise.terms))
            for term in noise.terms:
                size = roots.defined_below_zero(term.rate) if has_root else term.rate
                moved = SCHEMES["euler" if has_root else self._method.scheme](step, k, size)
                parts = [self._rearranger.arranged(part) for part in (moved.args if moved.op == "+" else [moved])]
                terms.setdefault(self._stepped_ends(term), []).extend(parts)
                if term.source in self._holders:  # Those whom noise takes from a delay must not leave it again.
                    terms.setdefault(Ends(self._entry(term.source), NO_ROW, NO_ROW, NO_ROW), []).extend(parts)
        return terms

    def _stepped_ends(self, transfer: Transfer) -> Ends:
        """Without any variable that has an exact step of its own."""
        source, target = (None if end in self._reverting else end for end in (transfer.source, transfer.target))
        return self.ends(replace(transfer, source=source, target=target))

    def _entry(self, compartment: str | None) -> int:
        if compartment not in self._holders:
            return NO_ROW
        return len(self._equations.states) + len(self._counted) + self._holders.index(compartment)

    def _undelayed(self, rate: Expr) -> Expr:
        return substitute(rate, {delay.symbol: ZERO for delay in self._equations.delays})

    def _ready(self, formula: Expr) -> Expr:
        """For a kernel."""
        return self._with_lags([self._rearranger.arranged(formula)], weighted=True)[0]

    def _with_lags(self, formulas: list[Expr], *, weighted: bool = False) -> list[Expr]:
        """In Euler's step the present state has no weight."""
        lags, weighted = self._equations.lags, weighted or self._method.second_order
        rows = zip(lags, self.lag_rows, self.lag_rows[len(lags) :], strict=False)
        values = {name(lag.symbol): past + w * name(lag.state) if weighted else past for lag, past, w in rows}
        return _replaced(formulas, values) if values else formulas

    def _from_start(self, formula: Expr) -> Expr:
        return _replaced([self._rearranger.arranged(formula)], {TIME: self._time})[0]

    def _amounts(self, terms: Terms) -> dict[Ends, Expr]:
        return {ends: self._rearranger.factored(parts) for ends, parts in terms.items()}

    def _net(self, terms: Terms) -> State:
        """What the terms add to each row."""
        gains: list[list[Expr]] = [[] for _ in self.before]
        for ends, amount in self._amounts(terms).items():
            for end, row in enumerate(ends):
                if row != NO_ROW:
                    gains[row].append(-amount if end == SOURCE else amount)
        return self._with_lags([self._rearranger.collected(row) for row in gains])

    def _at(
        self, formulas: Iterable[Expr], state: State, stage: int = _AS_IT_IS, kept: Iterable[Expr] = ()
    ) -> list[Expr]:
        """The formulas at another state, where the `kept` parts have the values that they had before the step."""
        replacements = {**dict(zip(self.before, state, strict=True)), TIME: self._time, **{x: x for x in kept}}
        for x, variable in self._reverting.items() if stage != _AS_IT_IS else ():
            seen = variable.typical or (variable.end if stage == _SECOND_STAGE else name(x))
            replacements[name(x)] = self._from_start(seen)
        return _replaced(formulas, replacements)

    def _limited(
        self, state: State, amounts: Mapping[Ends, Expr], read_at: State, stage: int, *, both_ways: bool = False
    ) -> State:
        """Moves the amounts one after another, so that no absorbing compartment falls below zero."""
        state, guarded = list(state), self._rows(self._method.roots.absorbing | self._method.steep)
        for ends, amount in zip(
            amounts, self._at(self._with_lags(list(amounts.values())), read_at, stage), strict=True
        ):
            for row in (row for row in (ends.source, ends.target) if row in guarded):
                amount = call("min", amount, state[row]) if both_ways or row == ends.source else amount
                amount = call("max", amount, -state[row]) if both_ways or row == ends.target else amount
            for end, row in enumerate(ends):
                if row != NO_ROW:
                    state[row] = Expr("-" if end == SOURCE else "+", (state[row], amount))
        return state

    def _refusing_jumps(self, results: State, state: State, kicks: State) -> State:
        """Makes a steep compartment undefined if noise moved it by over half, so that the step is redone in halves.

        Otherwise each such jump would make the next one larger, until the path overflowed.
        """
        results = list(results)
        for row in self._rows(self._method.steep):
            results[row] += call("sqrt", call("min", state[row] - TWO * call("abs", kicks[row]), ZERO))
        return results

    def _rows(self, compartments: frozenset[str]) -> list[int]:
        return [row for row, x in enumerate(self._equations.compartments) if x in compartments]


def _replaced(formulas: Iterable[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """They are not tidied, which would undo their arrangement."""
    return fold(formulas, lambda node, args: replacements.get(node, Expr(node.op, tuple(args)) if args else node))


def _sum(one: State, other: State) -> State:
    return [a + b for a, b in zip(one, other, strict=True)]
