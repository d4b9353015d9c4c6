"""Ways of writing one system, each against the plainest way."""

import math

import pytest

from episim_gui import thresholds
from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.files.exchange.equations.questions import NeedsAnswers
from episim_gui.files.exchange.equations.reader import read, read_equations
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate

SYSTEM = "S' = -βSI/N\nI' = βSI/N - γI"
VALUES = "β = 0.5; γ = 0.2; N = 1000; S(0) = 990; I(0) = 10"


def slopes(text, t=0.0):
    scenario = read_equations(text, "m").scenario
    return [evaluate(rate, scenario.parameters | scenario.start | {"t": t}) for rate in scenario.equations.drift]


@pytest.mark.parametrize(
    "system",
    [
        r"{\frac {dS}{dt}}=-{\frac {\beta IS}{N}},\\[6pt]&{\frac {dI}{dt}}={\frac {\beta IS}{N}}-\gamma I",
        r"\frac{\partial S}{\partial t} = -\beta SI/N \\ \frac{\partial I}{\partial t} = \beta SI/N - \gamma I",
        r"\dot S &= -\beta SI/N && \text{healthy} \\ \dot I &= \beta SI/N - \gamma I \quad \dots (2)",
        "dS/dτ = -βSI/N\ndI/dτ = βSI/N - γI",
        "1. dS/dt = -βSI/N  (susceptible)\n2. dI/dt = βSI/N - γI  (infected people)",
        "- dS/dt = -βSI/N\n- dI/dt = βSI/N - γI",
        "Susceptible: dS/dt = -βSI/N\nInfected: dI/dt = βSI/N - γI",
        "S'[t] == -β S[t] I[t]/N\nI'[t] == β S[t] I[t]/N - γ I[t]",
        "deriv(S) <- -beta*S*I/N\nderiv(I) <- beta*S*I/N - gamma*I",
        "Sdot = -beta.*S.*I./N\nIdot = beta.*S.*I./N - gamma*I",
        "S' = -β.S.I/N\nI' = β.S.I/N - γ.I",
        "S' = -β I/N S\nI' = β I/N S - γ I",
        "dS\ndt\n= −\nβSI\nN\ndI\ndt\n=\nβSI\nN\n− γI",
        f"{SYSTEM}\nN = S + I",
    ],
)
def test_a_system_in_any_dress(system):
    assert slopes(f"{system}\n{VALUES}") == pytest.approx([-4.95, 2.95])
    assert looks_like_equations(system)


@pytest.mark.parametrize(
    "values",
    [
        "β = 50%; 1/γ = 5 days; N = 1 thousand; S(0) = 990 people; I(0) = 10",
        "- β = 5 x 10^-1 (contact rate)\n- γ = 0.2\n- N = 1,000\n- S(0) = 990\n- I(0) = 10",
        r"$\beta = 0.5$, $\gamma^{-1} = 5$; N = S + I; N = 1000; S(0) = N - 10; I(0) = 10",
    ],
)
def test_values_in_any_dress(values):
    assert slopes(f"{SYSTEM}\n{values}") == pytest.approx([-4.95, 2.95])


@pytest.mark.parametrize(
    ("right", "value"),
    [
        ("I²(t)", 9),
        (r"\frac{I^{p}(t)S(t)}{1 + I^2\left(t\right)}", 1.8),
        ("I2(t)", 9),
        ("g^2(I); g(I) = I + 1", 16),
        ("p^2(I + 1)", 16),
        ("e^{-p}(t + 1)", 6 * math.exp(-2)),
        ("sin²(pt)", math.sin(10) ** 2),
        ("(SI)(t)", 6),
        ("½pS", 2),
        ("(S + I) h^{-1}; h = 2", 2.5),
        ("np.exp(p) + log₁₀(50S)", math.exp(2) + 2),
        ("σ; σ² = 0.09", 0.3),
        ("b(t)\nb(t) = 1 if t < 4, 7 otherwise", 7),
        ("b(t)\nb(t) = 1 for t < 4\nb(t) = pS for 4 ≤ t < 6\nb(t) = 3 for t ≥ 6", 4),
    ],
)
def test_a_formula_at_time_5(right, value):
    assert slopes(f"I' = 0\nS' = {right}\np = 2; S(0) = 2; I(0) = 3", t=5)[1] == pytest.approx(value)


@pytest.mark.parametrize("right", ["I^2(t - τ)", "(I I)(t - τ)"])
def test_a_power_of_the_past_is_a_lag(right):
    (lag,) = read(f"I' = -{right}\nτ = 1; I(0) = 1").imported.scenario.equations.lags
    assert lag.state == "I"


def test_a_command_says_which_reading_it_took_and_asks_if_another_would_run():
    assert "'I2' is read as 'I^2'." in read_equations("I' = -aI2\na = 1; I(0) = 1", "m").notes
    with pytest.raises(NeedsAnswers):
        slopes(f"{SYSTEM}\nN = S + I\n{VALUES.replace('1000', '5000')}")


def test_a_dash_before_one_derivative_is_no_bullet():
    with pytest.raises(InputError, match="left side"):
        slopes(f"- dS/dt = βSI/N\ndI/dt = βSI/N - γI\n{VALUES}")


def test_an_integral_of_jumps_is_refused_with_a_form_that_can_be_read():
    with pytest.raises(InputError, match=r"h S dÑ .* rate\(N\) = ν"):
        slopes(r"dS = -S dt + \int_Y h(u) S(t-) \tilde N(dt, du)")
    assert len(read("dS = -S dt + h1 S dÑ1 + h2 S dÑ2").imported.scenario.equations.jumps) == 2


def test_shedding_is_no_generation_unless_the_reservoir_lasts_alone():
    cholera = "S' = 1 - 3SW - S\nI' = 3SW - 2I\nW' = 5I + gW - 4W\nS(0) = 1; I(0) = 0.1; W(0) = 0; g = "
    assert pytest.approx(3 * 5 / (2 * (4 - 1))) == thresholds(read_equations(cholera + "1", "m").scenario).R0
    assert 1 < thresholds(read_equations(cholera + "6", "m").scenario).R0 < math.inf


def test_a_letter_before_one_state_in_brackets_is_a_function_and_an_exponent_is_tried_as_1():
    reading = read("I' = γh(I) - I^p")
    assert {each.left: each.trial for each in reading.missing} == {
        "h(I)": "I",
        "gamma": "0.1",
        "p": "1",
        "I(0)": "0.01",
    }
    assert not reading.doubts


def test_a_mark_that_is_spelled_as_a_subscript_is_the_same_name():
    assert slopes(r"\dot T_{\mathrm{star}} = -2T_{\mathrm{star}}; T_{\mathrm{star}}(0) = 3") == [-6]
