"""Reads what a column measures off a solution: a compartment, a formula, or the running totals of flows."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from episim_gui.model.equations import Equations
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import Expr, substitute
from episim_gui.model.formulas.parser import parse
from episim_gui.model.model import Model
from episim_gui.model.observations import Series
from episim_gui.model.scenario import Scenario

# From the scenario that was solved, the times, and values of shape (times, columns) or (times, columns, paths).
Reader = Callable[[Scenario, np.ndarray, np.ndarray], np.ndarray]


def level_formula(scenario: Scenario, series: Series) -> Expr:
    """With its definitions written out. Raises InputError."""
    formula = _written_out(series.quantity, scenario.model, scenario.equations)
    for name in sorted(formula.names & {name for regime in scenario.regimes for name in regime.values}):
        raise InputError(f"{quoted(series.quantity)} uses {name}, which a regime sets.", "Use another parameter.")
    return formula


@functools.lru_cache(maxsize=64)
def _written_out(text: str, model: Model, equations: Equations) -> Expr:
    stated = parse(text, model.names)
    if stated.names & equations.lagged_definitions:
        cause = f"{quoted(text)} looks back with lag(), so it cannot be worked out from the state at one time."
        raise InputError(cause, "Match the column to a flow that has this rate, or to something else.")
    formula = substitute(stated, equations.definitions)
    if not formula.names <= {*model.states, *model.parameters, "t"} or formula.names.isdisjoint(model.states):
        cause = f"With the present options, {quoted(text)} cannot be worked out from the compartments."
        raise InputError(cause, "Match the column to something else.")
    return formula


def names_in_levels(scenario: Scenario) -> set[str]:
    """The compartments and parameters that the matched levels use."""
    found: set[str] = set()
    for series in scenario.observations.matched if scenario.observations else ():
        with contextlib.suppress(InputError):
            found |= set() if series.flows else level_formula(scenario, series).names
    return found


def reader(scenario: Scenario, series: Series, *, wandering: bool = False) -> Reader:
    """For solutions that count the flows that this scenario counts. Raises InputError.

    With `wandering`, they hold each coloured parameter's value, as a run's paths do, and a formula takes it from there.
    """
    names = scenario.equations.reported if wandering else scenario.model.states
    if series.flows:
        columns = [len(scenario.equations.states) + scenario.counted.index(flow) for flow in series.flows]
        return lambda _scenario, _times, values: values[:, columns].sum(axis=1)
    if series.quantity in names:
        return lambda _scenario, _times, values: values[:, names.index(series.quantity)]
    program = Program([level_formula(scenario, series)])

    def read(solved: Scenario, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = np.empty_like(values[:, 0])
        states = {name: values[:, column] for column, name in enumerate(names)}
        for start, phase in solved.phases():
            amounts = program({**phase.values, **states, "t": times if values.ndim == 2 else times[:, None]})[0]
            found[times >= start] = amounts[times >= start]
        return found

    return read
