import math

import pytest

from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.files.exchange.equations.questions import Answers, NeedsAnswers
from episim_gui.files.exchange.equations.reader import read, read_equations
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.writing import formula_text

SIS = "dS/dt = −βSI + γI\ndI/dt = βSI − γI\n"
START = "\nS(0) = 4; I(0) = 1"
POINT = {"S": 2.0, "I": 3.0, "t": 5.0}


def scenario(text):
    return read_equations(text, "m").scenario


def slope(right, values="", choices=None):
    """dS/dt at POINT, by the likeliest reading or the chosen one; and the doubts."""
    reading = read(f"dS/dt = {right}\ndI/dt = 0\n{values}", Answers(choices or {}))
    assert reading.error is None
    found = reading.imported.scenario
    return evaluate(found.equations.drift[0], found.parameters | POINT), reading.doubts


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("beta = 0.2", 0.2),
        ("β=1/5.", 0.2),
        (r"$\beta = 2 \times 10^{-1}$,", 0.2),
        ("β = 2 × 10−5 day−1", 2e-5),
        ("β = 2·10⁻⁵ per day", 2e-5),
        ("β = 0.2/day (the rate of contact)", 0.2),
        ("β = 0,25", 0.25),
        ("β = 5 × 10 −3", 5e-3),
        ("β = 5.10^-3", 5e-3),
        ("β = 5 e-3", 5e-3),
        ("β = 20 per 1000 per year", 0.02),
        ("β = 0.5 d⁻¹; d = 3", 0.5),
        ("β = 1/(5 days)", 0.2),
        ("β = 1/5 (1/day)", 0.2),
        ("β = 0.5 [12]", 0.5),
        ("β = 0.5 (Smith et al. 2020)", 0.5),
        ("β = 0.5 (0.3–0.7)", 0.5),
        ("β = 0.5 (1 - 0.2)", 0.4),
        ("β = 1-0.2", 0.8),
        (r"\beta = 20\%", 0.2),
        (r"\beta = \SI{0.5}{\per\day}", 0.5),
        (r"\beta = 0{,}5", 0.5),
        ("β = 1,000,000", 1e6),
        ("β = 10 000", 1e4),
        ("beta: 2E-3", 0.002),
        ("β = μ = 0.2 # both", 0.2),
        ("β = 1/5 = 0.2", 0.2),
        ("β = 0.2 > 0", 0.2),
        ("and with β = 0.2 and", 0.2),
    ],
)
def test_a_value_in_any_dress(written, value):
    assert scenario(f"{SIS}gamma = 1\n{written}{START}").values["beta"] == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    "written",
    ["S(0) = 4, I(0) = 1", "(S(0), I(0)) = (4, 1)", "S₀ = 4; I₀ = 1", "S = 4; I = 1", "S(0) = 5 - I(0); I(0) = 1"],
)
def test_a_start_in_any_dress(written):
    assert scenario(f"{SIS}beta = 1; gamma = 1\n{written}").start == {"S": 4, "I": 1}


@pytest.mark.parametrize(
    ("right", "values", "meanings"),
    [
        ("a/bc", "a = 1; b = 2; c = 4", [1 / 8, 2]),
        ("1/2a", "a = 3", [1.5, 1 / 6]),
        ("a/(1 + S)(1 + I)", "a = 1", [1 / 12, 4 / 3]),
        ("SI", "SI = 7", [7, 6]),
        ("ab", "a = 2; b = 3; ab = 5", [5, 6]),
        ("aS\nb + I", "a = 1; b = 2", [2 / 5, 4, 7]),
        ("a", "a = 1/2×4", [1 / 8, 2]),
        ("aSI p", "a = 1; p = 2", [18, 12]),
        ("aS/1 + bI", "a = 1; b = 2", [2 / 7, 8]),
        ("cos at", "a = 2", [math.cos(10), 5 * math.cos(2)]),
        ("e−aS", "a = 1", [math.exp(-2), 2 / math.e, 0.1 - 2]),
        ("a", "a = 1; a = 2", [2, 1]),
        ("g(I)", "g = 2I", [6, 18]),
    ],
)
def test_each_reading_of_a_doubt_can_be_chosen_and_none_is_guessed(right, values, meanings):
    (doubt,) = slope(right, values)[1]
    assert [slope(right, values, {doubt.piece: each})[0] for each in doubt.readings] == pytest.approx(meanings)
    with pytest.raises(NeedsAnswers, match="can be read as"):
        scenario(f"dS/dt = {right}\ndI/dt = 0\n{values}{START}")


def test_a_bracket_is_a_product_once_its_factor_has_a_value():
    assert slope("β(1+I)", "β = 2") == (8, ())
    (doubt,) = slope("β(1+I)")[1]
    reading = read("dI/dt = β(1+I)", Answers({doubt.piece: doubt.readings[1]}, {"beta(x)": "x^2"}))
    assert evaluate(reading.imported.scenario.equations.drift[0], POINT) == 16


@pytest.mark.parametrize(
    ("right", "values", "value"),
    [
        ("-S^2", "", -4),
        ("2^S^I", "", 256),
        ("a/b*c", "a = 1; b = 2; c = 4", 2),
        ("a - -S", "a = 1", 3),
        ("S(1 + I)", "", 8),
        ("|S - I| + min(S, I, 1)", "", 2),
        ("dS", "d = 3", 6),
        ("dI S", "dI = 3", 6),
        ("ϕS + φI", "ϕ = 1; φ = 10", 32),
        (r"\phi S + \varphi I", r"\phi = 1; \varphi = 10", 32),
        (r"\varepsilon S", "epsilon = 3", 6),
        (r"\sqrt[3]{S^3} + 2\frac{S}{I}I", "", 6),
        ("ﬂow*S", "flow = 2", 4),
        ("π - S", "π = 7", 5),
        ("aR", "a = 2; S + I + R = 10", 10),
    ],
)
def test_what_is_beyond_doubt(right, values, value):
    assert slope(right, values) == (pytest.approx(value), ())


@pytest.mark.parametrize(
    "text",
    [
        "S ′ = −βS\nI\nN\n˙\nI = βS\nI\nN\n−\n\x10\nγ + μ\n\x11\nI",
        "dS\ndt ¼ −βSI\nN\ndI\ndt ¼ βSI\nN − ðγ þ μÞI",
        "            I\nṠ = −βS    \n            N\n dI     βSI\n    =       − (γ + μ)I\n dt      N",
    ],
)
def test_what_pdf_viewers_make_of_one_system(text):
    equations = read(text, Answers(values={"N": "1"})).imported.scenario.equations
    point = POINT | {"beta": 5, "N": 10, "gamma": 1, "mu": 2}
    assert [evaluate(rate, point) for rate in equations.drift] == pytest.approx([-3, -6])


def test_what_is_missing_is_asked_for_and_an_answer_may_ask_for_more():
    text = "dS/dt = -βS g(I)/N; dI/dt = βS g(I)/N; S(0) = 1"
    with pytest.raises(NeedsAnswers, match=r"does not give g\(I\), beta, N or I\(0\)"):
        scenario(text)
    assert [each.trial for each in read(text).missing if each.is_likely] == ["S + I"]
    values = {"g(I)": "I/(1 + aI)", "beta": "0,5", "N": "S + I", "I(0)": "1/"}
    assert [(each.left, bool(each.problem)) for each in read(text, Answers(values=values)).unanswered] == [
        ("a", False),
        ("I(0)", True),
    ]
    reading = read(text, Answers(values=values | {"a": "2", "I(0)": "3"}, infected=("S",)))
    found = reading.imported.scenario
    assert not reading.unanswered
    assert evaluate(found.equations.drift[1], found.parameters | POINT) == pytest.approx(0.5 * 2 * 3 / 7 / 5)
    assert reading.imported.infected == ("S",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "No differential equation"),
        ("S(t+1) = S(t) - bS(t)", "difference equations"),
        ("dS/dt = -bS +", "line 1, the equation of S: It breaks off"),
        ("dS/dt = 1\ndI/dt = (bS", "line 2, the equation of I: A bracket is not closed"),
        ("dS/dt = -bS\n2 dI/dt = bS", "line 2: The left side"),
        ("dS/dt = -bS\n-dI/dt = bS", "line 2: The left side"),
        ("dS/I = a dt", "The left side"),
        ("dS = a - bS dt", "'a' has neither dt nor dB"),
        ("dS = aS dt + S dL(t)", "neither dt nor dB"),
        ("dS = a dt + b dB dB", "dt or dB twice"),
        ("dS = a dt + S dB^H", "fractional Brownian"),
        ("dS = S ∘ dB1 + S dB2", "Stratonovich"),
        (r"\dot S = -\int_0^h S(t-u) du", "an integral"),
        (r"\dot S_i = -\sum_j b_{ij} S_i I_j", "a sum over an index"),
        (r"\frac{\partial S}{\partial t} = D \Delta S", "partial derivative"),
        (r"D^\alpha S = -bS", "fractional derivative"),
        (r"{}^C_0D_t^{\alpha} S(t) = -bS", "fractional derivative"),
        ("S'' = -S", "second derivative"),
        (r"\dot S = \mystery S", r"'\\mystery' is not known"),
        ("dS/dt = -S(t + 1)", "neither now nor a fixed time ago"),
        ("dS/dt = -S(t, a)", "more than time"),
        ("dS/dt = dI/dt; dI/dt = -dS/dt", "the derivative of S"),
        ("dS/dt = 1; dI/dt = 1; dI/dt = 2", "two equations"),
        ("dS/dt = -bS; b = 0.3 for t < 10", "a condition"),
        ("dS/dt = -5% S", "a percentage"),
        ("dS/dt = -bS; b = 1,000", "decimals or thousands"),
        ("dS/dt = -bS; b = 1/0", "undefined or too large"),
        ("dS/dt = -aS; a = 2b; b = 2a", "circular"),
        ("dS/dt = " + "(" * 50 + "S" + ")" * 50, "nest more than"),
        ("dS/dt = " + "S + " * 2000 + "S", "over 3,000 symbols"),
        ("dS/dt = -bS; b = 0.5–0.8", "a range of values"),
        ("dS/dt = -bS; b = 1.000.000", "two points"),
        ("x" * 100_001, "the limit is 100,000"),
        (r"\def\aa{\aa\aa} \dot S = \aa", "expands without end"),
        (r"\dot S = " + "{" * 100, "nest more than"),
        ("\n".join(f"dx{n}/dt = 1" for n in range(101)), "the limit is 100"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_is_refused_with_the_reason(text, message):
    with pytest.raises(InputError, match=message):
        raise read(text).error


@pytest.mark.parametrize(
    ("text", "pointed_out"),
    [
        ("X' = -bXY - mX; Y' = bXY - gY + rZ; Z' = gY - (m + q)Z", "q·Z leaves Z"),
        ("S' = -bSI; I' = bSI - gI; R' = hI", "g·I leaves I"),
        ("S' = -bSI; E' = bSE - aE; I' = aE", "b·S·I leaves S"),
        ("S' = -bSI/N; I' = bSI - gI; N = 100", "b·S·I/N leaves S"),
        ("S' = -bSI; I' = -bSI - gI", "Both I and S lose b·S·I"),
        ("S' = -bSI; I' = bSI + gI; R' = gI", "Both I and R gain g·I"),
        ("dS = -bSI dt - sS dB; dI = bSI dt + sS dB", "misprint for s·S·I dB"),
        ("dS = -bSI dt - sSI dB; dI = bSI dt - sSI dB", "lose s·S·I dB"),
    ],
)
def test_a_near_match_is_pointed_out(text, pointed_out):
    assert any(pointed_out in remark for remark in read(text).misprints)


def test_what_is_passed_over_is_reported():
    notes = " ".join(read_equations(f"{SIS}beta = 1/day; gamma = 1 per week; rho = 3{START}\n\nS - 2I", "m").notes)
    assert all(part in notes for part in ("days and weeks", "'rho = 3'", "'S - 2I'"))


def test_the_infected_are_a_guess_unless_someone_says():
    text = f"{SIS}beta = 1; gamma = 1{START}"
    assert read_equations(text, "m").is_guess
    for imported in (read_equations(text + "\ninfected: S", "m"), read_equations(text, "m", ["S"])):
        assert (imported.infected, imported.is_guess) == (("S",), False)


@pytest.mark.parametrize(
    "pulse",
    [
        "S(t^+) = (1 - p)S(t), I(t^+) = I(t), t = nT",
        "S(nT+) = (1 - p)S(nT)",
        r"\Delta S = -pS, \quad t = T, 2T, \ldots",
    ],
)
def test_pulses(pulse):
    (event,) = scenario(f"dS/dt = 1 - S, t ≠ nT\ndI/dt = -I\n{pulse}\np = 0.5; T = 2{START}").equations.pulses
    assert event.times({"T": 2}, 5).tolist() == [2, 4]
    assert {state: formula_text(change) for state, change in event.changes.items()} == {"S": "-p*S"}


def test_noise_about_an_equilibrium():
    text = f"dS = (1 - S)dt + s(S − S*)dB₁\ndI = -I dt\ns = 1{START}"
    assert scenario(text).equations.anchored == ("S",)
    assert scenario(text + "; S* = 1").equations.anchored == ()


@pytest.mark.parametrize(
    "text", ["date,cases\n2020-01-01,3", "dt\tdI\n1\t2", "# dt = 1\nday cases\n1 2", "format = 1\ndt = 1"]
)
def test_other_texts_are_not_taken_for_equations(text):
    assert not looks_like_equations(text)
