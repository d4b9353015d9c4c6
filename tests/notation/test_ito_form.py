"""The Itô form that is printed must be the one that is simulated."""

import pytest

from episim_gui.files.models.library import shipped_ids
from episim_gui.model.equations import anchor, net
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import substitute
from episim_gui.notation.written import Notation
from tests.builders import shipped, written

AWKWARD = """
compartments = { S = 3, I = 2 }
variables.x = { initial = 1, drift = "b*x", noise = "-3*x*g" }
parameters.s = 0.2
parameters.b = { value = 0.5, noise = "s*sqrt(I)" }
parameters.c = { value = 2, noise = "s*c", process = "ou", reversion = 1 }
definitions = { g = "I/N", N = "S + I" }
flows = [{ from = "S", to = "I", rate = "b*c*S*g" }, { from = "I", rate = "b*I" }]
noise = [{ from = "S", size = "-s*S*x", brownian = "a" }, { to = "x", size = "2*I*S", brownian = "a" }]
"""


@pytest.mark.parametrize("model", [*shipped_ids(), "awkward"])
def test_the_printed_correction_is_the_derived_one(model):
    scenario = (written(AWKWARD) if model == "awkward" else shipped(model)).with_values({"calculus": "stratonovich"})
    equations, notation = scenario.equations, Notation(scenario.model, scenario.equations)
    values = {name: 0.3 + 0.17 * place for place, name in enumerate((*scenario.parameters, *scenario.model.states))}
    values |= dict.fromkeys((*notation.hidden, *map(anchor, equations.states)), 0.2)
    values |= {one.variable: 0.0 for one in equations.coloured}
    printed = (substitute(term, equations.definitions) for term in net(notation.ito_correction(), notation.states))
    assert Program(printed)(values) == pytest.approx(Program(equations.net(equations.noise_drift))(values))
