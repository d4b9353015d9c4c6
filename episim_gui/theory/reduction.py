"""When a few compartments obey equations of their own, so that a model is really a line or a plane.

That is so if the others do not enter their rates, or only through a total that stays put. Both are
tested by evaluating the equations at scattered states, with the scenario's parameter values.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.scenario import Scenario
from episim_gui.theory.points import generic_numbers
from episim_gui.theory.system import prepared

_PROBES = 64
_ROUNDING = 1e-9
_OTHER_LEVEL = 2.7  # Times a total: any level but its own would do, to see whether it keeps that too.
_DECADES, _DECADES_BELOW = 5, 4  # The range that other compartments are scattered over, about the population's size.
_TRIAL_LEVELS = (0.5, 1.0, 3.0)  # Times the population. Two fix a straight line, and the third tests it.
_STRAIGHT = 1e-6  # Relative.


@dataclass(frozen=True)
class Total:
    """The sum of the compartments that flows join, and the level that it keeps."""

    members: tuple[str, ...]
    level: float
    closed: bool  # It would keep any other level too.


def invariant_totals(scenario: Scenario, *, noise: bool = False) -> tuple[Total, ...]:
    """Those that keep their starting level in every phase and regime; with `noise`, on every path."""
    settings = [held for _, phase in scenario.phases() for held in phase.in_regimes()]
    start, totals = scenario.start, []
    for members in _groups(scenario.equations):
        level = sum(start[name] for name in members)
        if all(_keeps(held, members, level, noise) for held in settings):
            closed = all(_keeps(held, members, _OTHER_LEVEL * level or 1.0, noise) for held in settings)
            totals.append(Total(members, level, closed))
    return tuple(totals)


def long_run_totals(scenario: Scenario) -> tuple[Total, ...]:
    """The invariant totals, and those that every path approaches in the last phase, as under N′ = Λ − μN."""
    totals = {total.members: total for total in invariant_totals(scenario, noise=True)}
    last, size = scenario.phases()[-1][1], population(scenario)
    for members in _groups(scenario.equations):
        if members not in totals and (level := _attracting_level(last, members, size)):
            totals[members] = Total(members, level, closed=False)
    return tuple(totals.values())


def population(scenario: Scenario) -> float:
    """A size to measure compartments against."""
    start = scenario.start
    return sum(start[name] for name in scenario.equations.compartments) or 1.0


class Reduced:
    """The drift, and with `noise` the noise terms, of the `kept` compartments as functions of themselves.

    They mean something only if `self_contained`.
    """

    def __init__(self, scenario: Scenario, kept: Sequence[str], totals: Iterable[Total], *, noise: bool) -> None:
        equations = scenario.equations
        rows = [equations.states.index(name) for name in kept]
        formulas = [
            column[row] for column in (equations.drift, *(equations.diffusion if noise else ())) for row in rows
        ]
        self.kept, self.names = tuple(kept), _names(formulas)
        self.totals = tuple(t for t in totals if set(t.members) - set(kept))
        self._program, self._parameters, self._size = Program(formulas), scenario.parameters, population(scenario)
        if not noise:
            self._parameters = {**self._parameters, **{one.variable: 0.0 for one in equations.coloured}}
        self._other_names = sorted(self.names - self._parameters.keys() - set(kept))

    def __call__(self, *coordinates: np.ndarray) -> np.ndarray:
        """By formula, then point: each compartment's drift, then its term for each Brownian motion."""
        others = dict.fromkeys([*self._other_names, *(name for t in self.totals for name in t.members)], self._size)
        return self._evaluate(coordinates, others)

    def possible(self, *coordinates: np.ndarray) -> np.ndarray:
        """Whether these values leave no compartment negative."""
        kept = dict(zip(self.kept, coordinates, strict=True))
        remainders = [_remainder(total, kept) for total in self.totals if _includes_any(total, kept)]
        return np.all([x >= 0 for x in (*coordinates, *remainders)], axis=0)

    @property
    def self_contained(self) -> bool:
        """Whether the formulas keep their values when all the other compartments are changed."""
        levels = {name: total.level for total in self.totals for name in total.members}
        shares = generic_numbers(len(self.kept), _PROBES) / len(self.kept)
        coordinates = [levels.get(name, 2 * self._size) * share for name, share in zip(self.kept, shares, strict=True)]
        others = list(dict.fromkeys([*self._other_names, *levels]))
        fresh = generic_numbers(len(others) + 2, _PROBES)[2:]  # The first two rows may be the coordinates'.
        scattered = self._size * 10 ** (_DECADES * fresh - _DECADES_BELOW)
        here, there = self(*coordinates), self._evaluate(coordinates, dict(zip(others, scattered, strict=True)))
        size = np.abs(np.nan_to_num(here, posinf=0, neginf=0)).max(axis=1, keepdims=True)
        return bool(np.isclose(here, there, rtol=0, atol=_ROUNDING * size, equal_nan=True).all())

    def _evaluate(self, coordinates: Sequence[np.ndarray], others: Mapping[str, Any]) -> np.ndarray:
        """The other members of a total share what is left of it in proportion to `others`."""
        kept = dict(zip(self.kept, coordinates, strict=True))
        values = {**self._parameters, **others, **kept}
        for total in self.totals:
            rest = [name for name in total.members if name not in kept]
            weight, left = sum(others[name] for name in rest), _remainder(total, kept)
            values |= {name: left * (others[name] / weight) for name in rest}
        return self._program.array(values, np.shape(coordinates[0]))


def _includes_any(total: Total, kept: Mapping[str, np.ndarray]) -> bool:
    return any(name in kept for name in total.members)


def _remainder(total: Total, kept: Mapping[str, np.ndarray]) -> Any:
    return total.level - sum(kept[name] for name in total.members if name in kept)


def _names(formulas: Iterable[Expr]) -> frozenset[str]:
    return frozenset[str]().union(*(formula.names for formula in formulas))


def _groups(equations: Equations) -> list[tuple[str, ...]]:
    names, system = np.array(equations.states), prepared(equations)
    return list(dict.fromkeys(tuple(names[row].tolist()) for row in system.groups[~system.signed]))


def _gains(scenario: Scenario, transfers: Iterable[Transfer], members: tuple[str, ...], level: float) -> np.ndarray:
    """By transfer and probe: what enters the group from outside, at scattered states with this total."""
    crossing = [(t.rate if t.target in members else -t.rate) for t in transfers if _crosses(t, members)]
    others = sorted(_names(crossing) - scenario.parameters.keys() - set(members))
    probes = generic_numbers(len(members) + len(others), _PROBES) ** 3  # Cubed, so that some shares are small.
    probes[: len(members)] *= level / probes[: len(members)].sum(axis=0)
    values = dict(zip([*members, *others], probes, strict=True))
    if "t" in values:
        values["t"] = np.linspace(0, scenario.run.t_end, _PROBES)
    return Program(crossing).array({**scenario.parameters, **values}, (_PROBES,))


def _crosses(transfer: Transfer, members: tuple[str, ...]) -> bool:
    return (transfer.source in members) != (transfer.target in members)


@np.errstate(all="ignore")
def _keeps(scenario: Scenario, members: tuple[str, ...], level: float, noise: bool) -> bool:
    """Whether gains and losses cancel at this level: in flows and pulses, and with `noise` in each of its sources."""
    equations = scenario.equations
    parts = [equations.flows, *(each.terms for each in equations.noises if noise)]
    for changes in (*(pulse.changes for pulse in equations.pulses), *(j.changes for j in equations.jumps if noise)):
        parts.append(tuple(Transfer("", None, state, amount) for state, amount in changes.items()))
    gains = (_gains(scenario, part, members, level) for part in parts)
    return all((np.abs(gain.sum(axis=0)) <= _ROUNDING * np.abs(gain).sum(axis=0)).all() for gain in gains)


@np.errstate(all="ignore")
def _attracting_level(scenario: Scenario, members: tuple[str, ...], size: float) -> float | None:
    """Only where the total's rate of change is a falling straight line in the total alone."""
    levels = size * np.array(_TRIAL_LEVELS)
    low, middle, high = (_gains(scenario, scenario.equations.flows, members, x).sum(axis=0) for x in levels)
    slope = float(middle[0] - low[0]) / (levels[1] - levels[0])
    if not slope < 0:
        return None
    level = float(levels[1] - middle[0] / slope)
    on_the_line = slope * (levels[:, None] - level)
    straight = np.allclose([low, middle, high], on_the_line, rtol=_STRAIGHT, atol=-_ROUNDING * slope * size)
    return level if straight and level > 0 and _keeps(scenario, members, level, noise=True) else None
