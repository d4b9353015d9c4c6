"""Sorts a model's equations into the things that can happen to whole individuals."""

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.native.records import NO_ROW
from episim_gui.engine.roots import roots_of_variables
from episim_gui.engine.source import fixed_names
from episim_gui.model.equations import Equations, Noise, Transfer
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, substitute
from episim_gui.model.frozen import Frozen


class Move(NamedTuple):
    """A formula, and the columns that its amount is taken from and added to."""

    formula: Expr
    source: int = NO_ROW
    target: int = NO_ROW
    running_total: int = NO_ROW

    @property
    def ends(self) -> tuple[int, int, int]:
        return self.source, self.target, self.running_total


Group = tuple[Move, ...]


@dataclass(frozen=True, eq=False)
class ChannelList:
    """The native `Channels` refers to these formulas by their place in `moves`."""

    inputs: tuple[str, ...]  # What the formulas call each count: the states, the running totals, the lagged states.
    fixed: frozenset[str]  # The names that hold for a whole phase and regime.
    plain_flows: Group
    delay_flows: Group  # Those into a delay, and deaths in one.
    releases: Group  # The delayed flows, which have no rate.
    noises: tuple[Group, ...]  # The terms of each Brownian motion that moves individuals.
    jumps: tuple[Group, ...]  # The rate of each, and then its changes.
    pulses: tuple[Group, ...]
    variables: tuple[Group, ...]  # As `shocks.move_variables` takes them; none if no variable moves between events.

    @property
    def flows(self) -> Group:
        return (*self.plain_flows, *self.delay_flows)

    @property
    def groups(self) -> tuple[Group, ...]:
        return (*self.noises, *self.jumps, *self.pulses, *self.variables)

    @property
    def moves(self) -> Group:
        return (*self.flows, *itertools.chain.from_iterable(self.groups))

    @property
    def uses_time(self) -> bool:
        """A pulse reads the time at which it comes, and so does not count."""
        groups = (self.flows, *self.noises, *self.jumps, *self.variables)
        return any(TIME.name in move.formula.names for group in groups for move in group)

    def with_formulas(self, rewrite: Callable[[Expr], Expr]) -> "ChannelList":
        def group(moves: Group) -> Group:
            return tuple(move._replace(formula=rewrite(move.formula)) for move in moves)

        return replace(
            self,
            plain_flows=group(self.plain_flows),
            delay_flows=group(self.delay_flows),
            noises=tuple(map(group, self.noises)),
            jumps=tuple(map(group, self.jumps)),
            pulses=tuple(map(group, self.pulses)),
            variables=tuple(map(group, self.variables)),
        )


def list_channels(compiled: CompiledScenario) -> ChannelList:
    """Noise that the values switch off is left out, and costs nothing."""
    equations, settings = compiled.equations, compiled.settings
    zeros = {key: ZERO for key in equations.parameters if not any(values[key] for values in settings)}
    acts = tuple(any(substitute(term.rate, zeros) is not ZERO for term in noise.terms) for noise in equations.noises)
    return _list_channels(equations, compiled.scenario.counted, acts)


@functools.lru_cache(maxsize=64)
def _list_channels(equations: Equations, counted: tuple[str, ...], acts: tuple[bool, ...]) -> ChannelList:
    sorter, defined = _Sorter(equations, counted), roots_of_variables(equations).defined_below_zero
    noises = [
        replace(noise, terms=tuple(replace(term, rate=defined(term.rate)) for term in noise.terms))
        for noise in itertools.compress(equations.noises, acts)
    ]
    delayed = {delay.name for delay in equations.delays}
    drift = [flow for flow in (*equations.flows, *equations.noise_drift) if flow.name not in delayed]
    flows = sorter.merged(flow for flow in drift if not sorter.moves_variable(flow))
    holders = {sorter.row(delay.source) for delay in equations.delays}
    on_variables = [noise for noise in noises if sorter.drives_variables(noise)]
    return ChannelList(
        inputs=sorter.inputs,
        fixed=fixed_names(equations),
        plain_flows=tuple(flow for flow in flows if holders.isdisjoint(flow.ends)),
        delay_flows=tuple(flow for flow in flows if not holders.isdisjoint(flow.ends)),
        releases=tuple(sorter.move(Transfer(d.name, d.source, d.target, ZERO)) for d in equations.delays),
        noises=tuple(filter(None, (sorter.merged(noise.terms) for noise in noises if noise not in on_variables))),
        jumps=tuple((Move(jump.rate), *sorter.changes(jump.changes)) for jump in equations.jumps),
        pulses=tuple(sorter.changes(pulse.changes) for pulse in equations.pulses),
        variables=sorter.variable_groups(drift, on_variables),
    )


class _Sorter:
    def __init__(self, equations: Equations, counted: tuple[str, ...]) -> None:
        self._equations, self._counted = equations, counted
        totals = (f"$total{index}" for index in range(len(counted)))
        self.inputs = (*equations.states, *totals, *(lag.symbol for lag in equations.lags))

    def row(self, state: str | None) -> int:
        return self.inputs.index(state) if state else NO_ROW

    def move(self, transfer: Transfer) -> Move:
        is_counted = transfer.name in self._counted
        total = len(self._equations.states) + self._counted.index(transfer.name) if is_counted else NO_ROW
        return Move(transfer.rate, self.row(transfer.source), self.row(transfer.target), total)

    def merged(self, transfers: Iterable[Transfer]) -> Group:
        """A flow and its corrections become one. Apart, each would add chance of its own, even where they cancel."""
        moves: dict[tuple[str, str | None, str | None], Move] = {}
        for transfer in transfers:
            key = transfer.name, transfer.source, transfer.target
            moves[key] = self.move(transfer)._replace(formula=moves.get(key, Move(ZERO)).formula + transfer.rate)
        return tuple(move for move in moves.values() if move.formula is not ZERO)

    def changes(self, changes: Frozen[Expr]) -> Group:
        return tuple(Move(amount, target=self.row(state)) for state, amount in changes.items())

    def moves_variable(self, transfer: Transfer) -> bool:
        return not {transfer.source, transfer.target}.isdisjoint(self._equations.variables)

    def drives_variables(self, noise: Noise) -> bool:
        on_variables = [self.moves_variable(term) for term in noise.terms]
        if any(on_variables) and not all(on_variables):
            cause = (
                f"The noise {noise.name} drives both a variable and a compartment, "
                "which cannot be simulated with individuals."
            )
            raise InputError(cause, "Give the variable a noise of its own, or switch individuals off.")
        return any(on_variables)

    def variable_groups(self, drift: list[Transfer], noises: list[Noise]) -> tuple[Group, ...]:
        equations = self._equations
        drifts, *sizes = (
            equations.net(transfers)[len(equations.compartments) :] for transfers in (drift, *(n.terms for n in noises))
        )
        if not sizes and all(formula is ZERO for formula in drifts):
            return ()
        slopes = tuple(map(derivative, drifts, equations.variables))
        groups = (Frozen(zip(equations.variables, group, strict=True)) for group in (drifts, slopes, *sizes))
        return tuple(map(self.changes, groups))
