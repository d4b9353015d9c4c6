"""Formulas that hypothesis makes up read as what they are, and no text at all raises anything but a refusal."""

import math

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from episim_gui.files.exchange.equations.reader import read
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import Expr, name, number
from episim_gui.model.formulas.writing import formula_text
from episim_gui.notation.latex import latex
from tests.files.exchange.equations.test_systems import SYSTEMS

VALUES = {"beta": 0.7, "mu0": 0.3, "d": 1.3, "gamma_h": 0.4, "birth": 1.9}
POINT = VALUES | {"S": 0.6, "I_v": 1.7, "t": 0.9}
QUICK = settings(max_examples=120, derandomize=True, deadline=None, database=None)
PIECES = [
    *"SIdtBe=+-*/^_(){}[]|,;.'\n &$%\\0129βσΔ˙²∘√−",
    "dt",
    "dB",
    "/dt",
    r"\frac",
    r"\dot",
    r"\\",
    "ln",
    "(t)",
    "(0)",
]

formulas = st.recursive(
    st.sampled_from([*map(name, POINT), number(2), number(0.25), number(3e-7)]),
    lambda inner: st.one_of(
        st.builds(lambda op, a, b: Expr(op, (a, b)), st.sampled_from("++--***//^"), inner, inner),
        st.builds(lambda op, a: Expr(op, (a,)), st.sampled_from(["neg", "exp", "sqrt", "cos", "abs"]), inner),
    ),
    max_leaves=10,
)


@QUICK
@given(formulas, st.sampled_from([formula_text, latex]))
def test_a_printed_formula_reads_back_beyond_doubt(formula, printed):
    wanted = evaluate(formula, POINT)
    assume(abs(wanted) < 1e6 and all(math.isfinite(evaluate(part, POINT)) for part in formula.args))
    left = r"\dot{S}" if printed is latex else "dS/dt"
    values = "; ".join(f"{key} = {value}" for key, value in VALUES.items())
    reading = read(f"{left} = {printed(formula)}\ndI_v/dt = 0\n{values}")
    assume(not (reading.error and "undefined" in reading.error.cause))
    assert (reading.error, reading.doubts) == (None, ())
    found = evaluate(reading.imported.scenario.equations.drift[0], POINT)
    assert math.isclose(found, wanted, rel_tol=1e-9, abs_tol=1e-9)


@QUICK
@given(
    st.sampled_from([system[notation] for system in SYSTEMS.values() for notation in ("pdf", "latex")]),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 4), st.sampled_from(["", *PIECES])), min_size=1, max_size=4),
)
def test_a_damaged_text_is_read_or_refused(text, edits):
    for at, length, piece in edits:
        text = text[: at % len(text)] + piece + text[at % len(text) + length :]
    reading = read(text)
    assert (reading.imported is None) == (reading.error is not None)
