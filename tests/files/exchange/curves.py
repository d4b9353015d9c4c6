"""Imports a text, and solves it with scipy, so that these tests wait for no compiler."""

import itertools
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from episim_gui.files.exchange.importing import import_bytes
from episim_gui.model.formulas.evaluate import Program


def imported(text, infected=None):
    kind = "sbml" if text.lstrip().startswith("<") else "xppaut"
    return import_bytes(text.encode(), kind, Path("model"), infected)


def state_at(scenario, end):
    """Without noise or lags, and after any pulse at that time."""
    equations, phases, state = scenario.equations, scenario.phases(), dict(scenario.start)
    pulses = [(time, pulse) for pulse in equations.pulses for time in pulse.times(scenario.values, end)]
    stops, drift = sorted({end, *(t for t, _ in pulses), *(t for t, _ in phases if t < end)}), Program(equations.drift)
    for begin, until in itertools.pairwise([*stops, end]):
        values = dict([phase.values for start, phase in phases if start <= begin][-1])
        for changes in (pulse.changes for time, pulse in pulses if time == begin):
            amounts = Program(changes.values())(values | state | {"t": begin})
            state |= {key: state[key] + amount for key, amount in zip(changes, amounts, strict=True)}

        def slope(t, y, values=values):
            return drift.array(values | dict(zip(equations.states, y, strict=True)) | {"t": t})

        if until > begin:
            solved = solve_ivp(slope, (begin, until), np.array([*state.values()]), rtol=1e-9, atol=1e-12)
            state = dict(zip(equations.states, solved.y[:, -1], strict=True))
    return state


def value_at(text, key, end):
    return state_at(imported(text).scenario, end)[key]
