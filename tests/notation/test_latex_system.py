import re

import pytest

from episim_gui import load
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.notation.diagram import arrows
from episim_gui.notation.latex_system import Silence, document, system
from episim_gui.notation.latex_text import plain
from tests.builders import NOISE_KINDS, shipped, written
from tests.structures import with_flows

DELAYED = """
compartments = { S = 1, Q = 0 }
parameters = { a = 1, xi = 2 }
flows = [
    { from = "S", to = "Q", rate = "a*S" },
    { from = "Q", to = "S", delay = { shape = "exponential", rate = "xi" } },
]
"""


def lines(scenario):
    printed = system(scenario.model, scenario.equations)
    return [plain(f"{line.left} = {line.right}") for line in (*printed.equations, *printed.where)]


def test_one_brownian_motion_drives_both_infections_as_in_the_paper():
    assert lines(shipped("sir-reinfection")) == [
        "dS = [μ − β S I − μ S] dt − σ S I dB",
        "dI = [β S I + δ β R I − α I − μ I] dt + σ (S I + δ R I) dB",
        "dR = [α I − δ β R I − μ R] dt − σ δ R I dB",
    ]


def test_definitions_keep_their_names_and_are_stated_below():
    printed = lines(shipped("sis-nonlinear", incidence="saturated"))
    assert printed[1].endswith("dt + σ S g(I) dB")
    assert printed[2:] == ["g(I) = I/(1 + a I)"]


@pytest.mark.parametrize(
    ("latency", "release", "last"),
    [
        ("truncated-exponential", "∫₀^h Q(ξ) e^(−μ ξ) f(S(t − ξ), I(t − ξ)) dξ", "Q(ξ) = ε e^(−ε ξ)"),
        ("gamma", "∫₀^∞ Q(ξ)", "Q(ξ) = (k/τ)^k (ξ^(k − 1))/(Γ(k)) exp(−(k ξ)/τ)"),
        ("fixed", "[e^(−μ τ) f(S(t − τ), I(t − τ)) +", "f(S, I) = β S I"),
    ],
)
def test_a_delay_is_an_integral_over_those_who_survive(latency, release, last):
    printed = lines(shipped("seiri-delay", latency=latency))
    assert release in printed[2]
    assert printed[-1] == last


def test_made_up_symbols_avoid_the_models_own_and_no_noise_gives_an_ode():
    assert lines(written(DELAYED))[1:] == ["dQ/dt = a S − ∫₀^∞ K(u) a S(t − u) du", "K(u) = ξ e^(−ξ u)"]


def test_noise_reaches_a_parameter_inside_a_definition():
    scenario = with_flows("SI", [("S", "I", "force*S")], '[definitions]\nforce = "beta*I"\nunused = "mu"\n')
    assert lines(scenario)[1:] == ["dI = force S dt + σ I S dB", "force = β I"]


def test_a_long_equation_is_copied_in_lines_that_each_balance():
    scenario = shipped("seiri-delay")
    copied = document(system(scenario.model, scenario.equations))
    assert r"&\quad" in copied
    assert copied.count(r"\begin{align*}") == copied.count(r"\end{align*}") == 2
    for row in copied.splitlines():
        assert (row.count("{"), row.count(r"\left")) == (row.count("}"), row.count(r"\right"))


def noise_in(scenario):
    printed = system(scenario.model, scenario.equations, Silence.of(scenario))
    return sorted(set(re.findall(r"dB\S*", plain(" ".join(line.right for line in printed.equations)))))


def test_noise_is_printed_only_where_it_acts():
    calm, noisy = shipped("sir", "outbreak"), shipped("sir", "noisy")
    assert (noise_in(calm), noise_in(noisy), noise_in(noisy.with_run(individuals=1))) == ([], ["dB"], ["dB"])
    assert noise_in(calm.with_interventions([Intervention(10, Frozen({"sigma": 0.2}))])) == ["dB"]
    assert not any(arrow.noisy for arrow in arrows(calm.model, calm.equations, Silence.of(calm)))


def test_a_noise_that_acts_keeps_its_number_when_another_is_off():
    scenario = written("""
        compartments = { S = 1, I = 1 }
        parameters = { a = 0, b = 1 }
        definitions = { strength = "2*a" }
        noise = [{ to = "S", size = "strength*S" }, { to = "I", size = "b*I" }]
    """)
    assert noise_in(scenario) == ["dB₂"]


def test_every_kind_of_noise_is_printed_as_papers_print_it():
    scenario = load(NOISE_KINDS)
    printed = system(scenario.model, scenario.equations)
    said = [plain(f"{line.left} = {line.right}") for line in (*printed.equations, *printed.where)]
    assert said[1] == "dI = [(β e^x S I(t − τ))/N − γ I] dt − η I ∘ dB₂ + h I dP̃"
    assert said[3:] == [
        "dx = k (m − x) dt + ξ ∘ dB₃",
        "d ln β = θ (ln(β̄) − ln(β)) dt + σ ∘ dB₁",
        "Δ S = −p S at t = 5, 5 + T, …",
        "Δ V = p S at t = 5, 5 + T, …",
        "Δ x = −0.5 at t = 30, 2 T",
        "N = S + I + V",
        "E[dP] = ν dt",
        "dP̃ = dP − ν dt",
    ]
    assert plain(printed.ito[2].right) == "[γ I − 1/2 η² I] dt + η I dB₂"
    assert all(line.isascii() or line.startswith("%") for line in document(printed).split("\n"))
    drawn = [(a.source, a.target, plain(a.label)) for a in arrows(scenario.model, scenario.equations) if a.sudden]
    assert drawn == [(None, "I", "h I dP̃"), ("S", "V", "p S at 5, 5 + T, …")]


def test_a_parameter_or_a_jump_that_is_switched_off_is_left_out():
    scenario = load(NOISE_KINDS, values={"sigma": 0, "nu": 0})
    text = document(system(scenario.model, scenario.equations, Silence.of(scenario)))
    assert r"\bar" not in text and "P" not in text and "are left out" in text
