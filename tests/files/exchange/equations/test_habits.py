"""Ways of writing one system, each against the plainest way."""

import math

import pytest

from episim_gui import thresholds
from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.files.exchange.equations.questions import Answers, NeedsAnswers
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
        r"S' &= -\beta SI/N \\ I' &= \beta SI/N - \\ & - \gamma I",
        "S' = -βSI/N  (2-1)\nI' = βSI/N - γI  (2-2)",
        "S' = -βSI/N  [2]\nI' = βSI/N - γI  (101)",
        "S' = -βSI/N  (ii)\nI' = βSI/N - γI (Eq. 3)",
        "dS/dt = -βSI/N (2) dI/dt = βSI/N - γI (3)",
        "S' = -βSI/N\nI' = -S' - γI",
        "d[S]/dt = -β[S][I]/N\nd[I]/dt = β[S][I]/N - γ[I]",
        r"\begin{gather} \partial_t S = -\beta SI/N \\ \overset{\cdot}{I} = \beta SI/N - \gamma I \end{gather}",
        r"\frac{1}{S}\frac{dS}{dt} = -\beta I/N \\ \gamma\frac{dI}{dt} = \gamma(-\frac{dS}{dt} - \gamma I)",
        r"\frac{dS}{S} = -\beta I/N dt \\ dI/I = (\beta S/N - \gamma) dt",
        r"\frac{{dS\left( t \right)}}{{dt}} = -\beta SI/N \\ \dot I = \beta SI/N - \underset{out}{\gamma} \qty(I)",
        r"\let\g\gamma \newcommand{\f}[2][I]{\beta #1 #2/N} \dot S = -\f{S} \\ \dot I = \f[S]{I} - \g I",
        "█(ⅆS/ⅆt=-〖βS〗 I/N#(1)@ⅆI/ⅆt=βSI/N-γI#(2))",
        "dSdt = -beta*S*I/N;\ndIdt = beta*S*I/N ...\n - gamma*I;",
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
        "β = 0·5; γ = 20 %\nN = 1000; S(0) = 990; I(0) = 10",
        "β = 50 per cent; γ = 1 in 5; N = 1,000.0; S(0) = 990; I(0) = 10",
        "β = 500 per thousand; γ = 0.1 per day × 2; N = 999½ + ½; S(0) = 990; I(0) = 10",
        "β, γ = 0.5, 1/5\nsizes <- c(N = 1000, S = 990)\ninitial(I) <- 10",
        "Symbol\tValue\tUnit\nβ\t0.5\t1/day\nγ\t20\t%\nN = 1000; S(0) = 990; I(0) = 10",
        "| Name | Symbol | Value |\n|---|---|---|\n| Contact | β | 0.5 |\n| Recovery | 1/γ | 5 |\nN=1000; S=990; I=10",
        r"\begin{tabular}{lcc} Symbol & Range & Value \\ \hline $\beta$ & 0.1--0.9 & $5\times10^{-1}$ & [3] \\"
        r"$\gamma$ & recovery rate & 0.2 day$^{-1}$ \end{tabular}"
        "\nN = 1000; S(0) = 990; I(0) = 10",
        "β\t0.5\tγ\t0.2\nN = 1000; S(0) = 990; I(0) = 10",
        r"We take $\beta$ = 0.5 (assumed), $\gamma$=$0.2$ and N = 1000; S(0) = 990; I(0) = 10",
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
        (r"S\sin^2 pt", 2 * math.sin(10) ** 2),
        (r"\cos^2\frac{t}{p}", math.cos(2.5) ** 2),
        (r"{\alpha _1}{I^2}\left( t \right); \alpha_1 = 2", 18),
        ("p (I1)\nI1 = 4", 8),
        (r"b; b = \begin{cases} 1 & t < 4 \\ 7 & \text{otherwise} \end{cases}", 7),
        (r"b; b = 2\frac12", 2.5),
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


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        *((f"0.5{sign}0.7", {0.5, 0.7}) for sign in (", ", ",", "; ", " and ", " or ")),
        ("2·5", {2.5, 10}),
        ("5 % per year", {5, 0.05}),
        ("1\nb\t2", {1, 2}),
    ],
)
def test_of_several_values_none_is_taken_unasked(given, meant):
    text = f"I' = -bI; I(0) = 1; b = {given}"
    (doubt,) = read(text).doubts
    chosen = (read(text, Answers({doubt.piece: reading})) for reading in doubt.readings)
    assert {each.imported.scenario.parameters["b"] for each in chosen} == meant
    with pytest.raises(NeedsAnswers):
        slopes(text)


@pytest.mark.parametrize("table", ["Symbol\tValue (%)\nb\t5", "b\t5\tper 1000", r"Name & Value ($10^{-3}$) \\ b & 5"])
def test_a_table_that_scales_its_numbers_gives_none(table):
    assert [each.left for each in read(f"I' = -bI; I(0) = 1\n{table}").missing] == ["b"]


def test_any_small_letter_after_a_whole_term_may_have_been_raised():
    assert "'I α' is read as 'I * α'." in read_equations("I' = -βIα; β = 1; α = 2; I(0) = 1", "m").notes
    assert not read("I' = -Iα").doubts


def test_stratonovich_in_words_is_asked_about():
    text = "dI = -I dt + I dB\nin the sense of Stratonovich.\nI(0) = 1"
    assert read(text).imported.scenario.equations.calculus == "stratonovich"
    assert read(text, Answers({"dB": "dB (Itô)"})).imported.scenario.equations.calculus == "ito"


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
