"""R₀ as a formula, for models small enough to have a readable one.

It is built by elimination on our own expressions, tidied, and shown only if it
gives the same number as the numerical method.
"""

import functools
import math

import numpy as np

from episim_gui.model.equations import Equations
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, TWO, ZERO, Expr, call, name, number, substitute, total
from episim_gui.notation.latex import latex, name_latex
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.report.tidy import tidy
from episim_gui.theory.system import FlowSystem, loss_rate, prepared, pulse_rate, release_rate

_MOST_COMPARTMENTS, _MOST_INFECTED = 12, 5
_LARGEST_TRIED, _LARGEST_PRINTED = 100_000, 90  # Sizes of a formula: before tidying, and after.
_SAME_NUMBER = 1e-7  # Relative.
Matrix = list[list[Expr]]


def r0_formula(analysis: Analysis) -> str:
    """LaTeX, or "". S⁰ stands for the disease-free value of S where that has no simple formula."""
    system, points, R0 = analysis.system, analysis.points, analysis.R0[0]
    if not 0 < R0 < math.inf or len(system.names) > _MOST_COMPARTMENTS or system.infected.sum() > _MOST_INFECTED:
        return ""
    state, delays = analysis.naive.state, system.equations.delays
    values = points.at(state) | {f"%{d.name}": d.latency(points.values).surviving for d in delays}
    symbols = {c: f"{{{name_latex(c)}}}^{{0}}" for c in system.names}
    symbols |= {f"%{d.name}": rf"\bar{{Q}}_{{{latex(d.death)}}}" for d in delays}
    empty = frozenset(c for c, value in zip(system.names, state[0], strict=True) if value == 0)

    def gives_R0(formula: Expr) -> bool:
        return np.allclose(evaluate(formula, values), R0, rtol=_SAME_NUMBER, atol=0)

    for solved in (True, False):  # First with formulas for the disease-free state, then with symbols for it.
        for candidate in _candidates(system.equations, empty, solved):
            if candidate.size < _LARGEST_TRIED and gives_R0(candidate):
                short = tidy(candidate)
                if short.size <= _LARGEST_PRINTED and gives_R0(short):
                    return latex(short, symbols)
    return ""


@functools.lru_cache(maxsize=64)
def _candidates(equations: Equations, empty: frozenset[str], solved: bool) -> list[Expr]:
    """Formulas that may be the spectral radius of the next-generation matrix K = F V⁻¹.

    It is the trace if K has rank one, and the larger root of a quadratic if K has two rows. Only the compartments
    that new infections enter need a row (Diekmann, Heesterbeek and Roberts, 2010).
    """
    system = prepared(equations)
    known = dict.fromkeys(empty, ZERO) | {loss_rate(delay): ZERO for delay in equations.delays}
    known |= dict.fromkeys(map(pulse_rate, equations.pulses), ZERO)  # At constant rates, none of them repeats.
    for delay in equations.delays:
        share = name(f"%{delay.name}")
        known[release_rate(delay)] = ONE if delay.death is ZERO else delay.death * share / (ONE - share)
    if solved:
        known |= _solved_state(system, [c for c in system.uninfected if c not in empty], known)
    slopes = [[substitute(derivative(f, c), known) for c in equations.infected] for f in system.generations.formulas]
    gains, losses = slopes[: len(slopes) // 2], slopes[len(slopes) // 2 :]
    rows = [i for i, row in enumerate(gains) if any(entry is not ZERO for entry in row)]
    # The mean time that a case who starts in j spends in each compartment: a column of V⁻¹.
    stays = {j: _solve(losses, [ONE if i == j else ZERO for i in range(len(losses))]) for j in rows}
    K = [[total(map(_times, gains[i], stays[j])) for j in rows] for i in rows]
    trace = total(K[i][i] for i in range(len(K)))
    if len(K) != 2:
        return [trace]
    discriminant = (K[0][0] - K[1][1]) ** TWO + number(4) * K[0][1] * K[1][0]
    if trace is ZERO:
        return [call("sqrt", K[0][1] * K[1][0])]
    return [trace, (trace + call("sqrt", discriminant)) / TWO]


def _times(gain: Expr, stay: Expr) -> Expr:
    """The product, written as one fraction."""
    return gain * stay.args[0] / stay.args[1] if stay.op == "/" else gain * stay


def _solved_state(system: FlowSystem, filled: list[str], known: dict[str, Expr]) -> dict[str, Expr]:
    """Right only if the disease-free equations are linear and have one solution; the caller checks the result."""
    change = dict(zip(system.names, system.equations.net(system.disease_free_flows), strict=True))
    drift, origin = [substitute(change[c], known) for c in filled], dict.fromkeys(filled, ZERO)
    matrix = [[-substitute(derivative(f, c), origin) for c in filled] for f in drift]
    inflows = [substitute(f, origin) for f in drift]
    linear = all(not derivative(f, c).names & set(filled) for f in drift for c in filled)
    return dict(zip(filled, _solve(matrix, inflows), strict=True)) if linear else {}


def _solve(matrix: Matrix, right: list[Expr]) -> list[Expr]:
    """Gauss–Jordan elimination. An M-matrix needs no pivoting."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        pivot = rows[k] = [ONE if j == k else entry / rows[k][k] for j, entry in enumerate(rows[k])]
        for i, row in enumerate(rows):
            if i != k:
                rows[i] = [a - row[k] * b for a, b in zip(row, pivot, strict=True)]
    return [row[-1] for row in rows]
