import ast
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from episim_gui.engine.algebra import Rearranger
from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.native.functions import NAMESPACE
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, fold, rebuild
from episim_gui.model.formulas.parser import parse
from tests.builders import shipped, written

FORMULAS = st.recursive(
    st.sampled_from(["S", "I", "a", "b", "t", "2", "0.5"]),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-**/"), inner) | inner.map("(-{})^2".format),
    max_leaves=12,
)


@given(FORMULAS)
def test_rearranging_a_formula_keeps_its_value(text):
    values = {"S": 0.73, "I": 0.19, "a": 1.37, "b": 0.41, "t": 2.9}
    try:
        formula = parse(text, values)
    except ValueError:
        return  # Such as 2/(2 - 2).
    arranged = Rearranger(["a", "b"], ["t"], ["S", "I"]).arranged(formula)
    plain = fold([arranged], lambda node, args: ONE / args[0] if node.op == "inverse" else rebuild(node, args))[0]
    if np.isfinite(expected := evaluate(formula, values)) and np.isfinite(found := evaluate(plain, values)):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_generated_source_holds_no_name_of_the_users():
    model = """
    compartments = { __import__ = 1, exec = 2 }
    parameters = { os = { value = 1, noise = "lambda" }, lambda = 1 }
    flows = [{ from = "__import__", to = "exec", rate = "os*__import__*exp(-exec)", name = "system('x')" }]
    """
    source = compile_scenario(written(model).with_counted(["system('x')"])).source
    for text in (source.rates, source.step):
        nodes = list(ast.walk(ast.parse(text)))
        names = {node.id for node in nodes if isinstance(node, ast.Name)} - {
            *NAMESPACE,
            "range",
            "signs",
            "clocks",
            "out",
        }
        assert all(re.fullmatch(r"[a-z]\d*", name) for name in names)
        assert not any(isinstance(node, ast.Constant) and isinstance(node.value, str) for node in nodes)


def test_changing_a_value_never_changes_the_kernel():
    assert (
        compile_scenario(shipped("siri", beta=0.1, sigma=0)).source is compile_scenario(shipped("siri", beta=1)).source
    )


@pytest.mark.parametrize(
    ("births", "divisions"),
    [("mu*N", 1), ("mu", 3), ("mu*N + 1e-30*I", 3), ("mu*N + step(t - 1e9)*I", 3), ("mu*N + exp(-1e4*I)", 3)],
)
def test_a_step_divides_once_by_a_total_that_nothing_can_change(births, divisions):
    model = f"""
    compartments = {{ S = 9, I = 1 }}
    parameters = {{ beta = {{ value = 1, noise = "0.1" }}, mu = 0.1 }}
    definitions.N = "S + I"
    flows = [
        {{ from = "S", to = "I", rate = "beta*S*I/N" }}, {{ to = "S", rate = "{births}" }},
        {{ from = "S", rate = "mu*S" }}, {{ from = "I", rate = "mu*I" }},
    ]
    """
    assert compile_scenario(written(model)).source.step.count("inverse(") == divisions
