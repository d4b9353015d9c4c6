"""Checks that a model which was read back from its text has the equations that were imported."""

from collections.abc import Iterable

import numpy as np

from episim_gui.files.exchange.recovery.probe import POINTS, Probe, agree, earlier
from episim_gui.files.exchange.recovery.system import ImportedSystem, State
from episim_gui.files.exchange.recovery.terms import terms_of
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import ZERO, Expr, name, substitute, total

_REMEDY = "Write that equation in another way, or enter its flows in the editor."


def check_same(system: ImportedSystem, equations: Equations, probe: Probe) -> None:
    """The drift, and the covariance of the noise, which does not depend on how Brownian motions are named or signed."""
    past = {lag.symbol: earlier(name(lag.state), lag.time) for lag in equations.lags}

    def added(transfers: Iterable[Transfer], state: str) -> list[np.ndarray]:
        ours = (transfer for transfer in transfers if state in (transfer.source, transfer.target))
        return [probe.sample(substitute(t.rate, past)) * (1 if t.target == state else -1) for t in ours]

    for state in system.states:
        parts, wanted = added(equations.flows, state.name), _drift(system, state)
        scale = _sum(np.abs(part) for part in [*parts, *(probe.sample(term.size) for term in terms_of(wanted))])
        if not agree(probe.sample(wanted), _sum(parts), scale):
            raise InputError(f"The flows that were found do not add up to the equation of {state.name}.", _REMEDY)

    motions = dict.fromkeys(motion for state in system.states for motion in state.noise)
    typed = [[probe.sample(state.noise.get(motion, ZERO)) for state in system.states] for motion in motions]
    built = [[_sum(added(noise.terms, state.name)) for state in system.states] for noise in equations.noises]
    wanted_rows, rows = (_covariance(columns, len(system.states)) for columns in (typed, built))
    for state, wanted_row, row in zip(system.states, wanted_rows, rows, strict=True):
        if not agree(wanted_row, row, np.abs(wanted_row).max(axis=0)):
            raise InputError(f"The noise that was found is not that in the equation of {state.name}.", _REMEDY)


def _drift(system: ImportedSystem, state: State) -> Expr:
    """With the mean effect of jumps that are not compensated, which a model counts among its flows."""
    reactions = (r.changes[state.name] * r.rate for r in system.reactions if state.name in r.changes)
    jumps = (e.changes.get(state.name, ZERO) * e.rate for e in system.events if e.rate and not e.compensated)
    return total([state.drift, *reactions, *jumps])


def _sum(samples: Iterable[np.ndarray]) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        return sum(samples, np.zeros(POINTS))


def _covariance(columns: list[list[np.ndarray]], states: int) -> np.ndarray:
    diffusion = np.reshape(columns, (len(columns), states, POINTS))
    return np.einsum("kip,kjp->ijp", diffusion, diffusion)
