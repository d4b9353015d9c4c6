"""The kinds of noise in models that have no closed form, against scipy and against plain simulations."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import lambertw

from episim_gui.files.models.library import shipped_model
from episim_gui.studies.sweeps.bifurcation import bifurcation
from episim_gui.studies.sweeps.cells import theory_at
from episim_gui.studies.sweeps.sensitivity import sensitivity
from episim_gui.studies.sweeps.sweep import Vary
from episim_gui.theory.branching import branching
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.report.thresholds import thresholds
from episim_gui.theory.stationary import stationary_law
from tests.builders import shipped
from tests.theory.kinds import COMPENSATED, DEATHS, STRATONOVICH, VACCINATION, build, event, framed, process, variable

SEIR = np.array([[-0.45, 0.5], [0.4, -0.35]])


@np.errstate(all="ignore")
def full(scenario):
    found = Invasion(scenario, effort=1.0).growth
    return found.value[0], found.error[0]


def simulated(advance, dt, steps=1500, paths=400):
    """(exponent, error) of two compartments. `advance` takes their states, by path, and the random numbers."""
    random, x, logs = np.random.default_rng(5), np.ones((paths, 2)), []
    for _ in range(steps):
        x = advance(x, random)
        logs.append(np.log(size := np.abs(x).sum(axis=1)))
        x /= size[:, None]
    rates = np.mean(logs[steps // 5 :], axis=0) / dt
    return rates.mean(), rates.std() / math.sqrt(paths)


def assert_agree(found, expected, largest_error=3e-3):
    assert found[1] < largest_error
    assert abs(found[0] - expected[0]) < 4 * math.hypot(found[1], expected[1])


def test_coloured_noise_with_a_latent_stage():
    deviation, dt = np.zeros(400), 0.1

    def advance(x, random):
        deviation[:] = deviation * math.exp(-0.8 * dt) + random.normal(
            0, 0.6 * math.sqrt(-math.expm1(-1.6 * dt) / 1.6), 400
        )
        slope = np.array([[-0.45, 0], [0.4, -0.35]]) + np.multiply.outer(0.5 * np.exp(deviation), [[0, 1], [0, 0]])
        return x + dt * np.matvec(slope, x + dt / 2 * np.matvec(slope, x))

    assert_agree(full(framed("seir", noisy={"beta": process("log-ou")})), simulated(advance, dt))


def test_jumps_of_one_stage_alone():
    flow = expm((SEIR + np.diag([0, 0.7 * 0.4])) * 0.2)

    def advance(x, random):
        return x @ flow.T * np.column_stack([np.ones(400), 0.6 ** random.poisson(0.7 * 0.2, 400)])

    assert_agree(full(framed("seir", extra=event(COMPENSATED, I="h*I"))), simulated(advance, 0.2))


def test_jumps_that_move_the_susceptibles_of_a_model_with_a_latent_stage():
    s, dt = np.ones(400), 0.2

    def advance(x, random):
        s[:] = s * 0.5 ** random.poisson(0.1 * dt, 400)
        middle = 1 + (s - 1) * math.exp(-0.05 * dt / 2)
        s[:] = 1 + (s - 1) * math.exp(-0.05 * dt)
        slope = np.array([[-0.45, 0], [0.4, -0.35]]) + np.multiply.outer(0.5 * middle, [[0, 1], [0, 0]])
        return x + dt * np.matvec(slope, x + dt / 2 * np.matvec(slope, x))

    scenario = framed("seir", extra=event('rate = "nu"', S="-S/2", R="S/2"), nu=0.1)
    assert_agree(full(scenario), simulated(advance, dt))


def test_stratonovich_noise_on_a_stage():
    flow = expm(SEIR * 0.05)

    def advance(x, random):
        return x @ flow.T * np.exp(np.outer(random.normal(0, 0.6 * math.sqrt(0.05), 400), [0, -1]))

    scenario = framed("seir", noisy={"gamma": process("white")}, top=STRATONOVICH)
    report = thresholds(scenario, quick=True)
    assert_agree((report.exponent, report.exponent_error), simulated(advance, 0.05, steps=4000))


def test_a_lag_with_white_noise():
    dt, behind, random = 0.02, 100, np.random.default_rng(3)
    history, logs = np.ones((behind, 400)), []
    now = np.ones(400)
    for step in range(6000):
        past = history[step % behind].copy()
        history[step % behind] = now
        now = now * math.exp(-0.3 * dt) + past * (0.5 * dt + random.normal(0, 0.3 * math.sqrt(dt), 400))
        if step % behind == behind - 1:
            logs.append(np.log(size := np.abs(history).mean(axis=0)))
            history, now = history / size, now / size
    rates = np.mean(logs[5:], axis=0) / 2
    scenario = framed("sis", "beta*S*lag(I, tau)", noisy={"beta": process("white")}, sigma=0.3)
    assert_agree(full(scenario), (rates.mean(), math.hypot(rates.std() / 20, 5e-4)))


def floquet(beta, susceptible_after, period, pulse=(1, 1), divisor=1.0):
    """SEIR with births, from just after one pulse to just after the next."""

    def slope(t, x):
        matrix = np.array([[-0.45, beta(t) * (1 + (susceptible_after - 1) * math.exp(-0.05 * t)) / divisor], SEIR[1]])
        return (matrix @ x.reshape(2, 2)).ravel()

    monodromy = solve_ivp(slope, (0, period), np.eye(2).ravel(), rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, 2)
    return math.log(np.linalg.eigvals(np.diag(pulse) @ monodromy).real.max()) / period


def test_pulses_with_seasons_and_a_latent_stage():
    after = 0.7 * math.expm1(0.2) / (math.exp(0.2) - 0.7)
    pulses = event('every = "T"\nfirst = 1', S="-p*S", R="p*S", I="-I/2")
    report = thresholds(framed("seir", "beta*(1 + 0.8*cos(2*pi*t/T))*S*I", pulses, beta=2), quick=True)

    def exponent(divisor):
        return floquet(lambda t: 2 * (1 + 0.8 * math.cos(math.pi * (t + 1) / 2)), after, 4, (1, 0.5), divisor)

    assert abs(report.exponent - exponent(1)) < min(report.exponent_error, 1e-7)
    assert pytest.approx(brentq(exponent, 0.1, 10), rel=1e-6) == report.R0


def test_a_map_of_pulses_states_its_error():
    p = np.linspace(0.05, 0.95, 40)
    found = theory_at(framed("seir", extra=VACCINATION, beta=2, T=20), {"p": p}).values
    exact = [floquet(lambda t: 2, (1 - q) * math.expm1(1) / (math.e - 1 + q), 20) for q in p[::13]]
    assert (np.abs(found["exponent"][::13] - exact) < found["exponent_error"][::13]).all()
    assert found["exponent_error"].max() < 2e-3


def test_pulses_with_white_noise_and_a_latent_stage():
    after = 0.7 * math.expm1(0.2) / (math.exp(0.2) - 0.7)
    noise = "".join(f'[[noise]]\nto = "{name}"\nsize = "0.3*{name}"\nbrownian = "B"\n' for name in "EI")
    scenario = framed("seir", extra=event('every = "T"', S="-p*S", R="p*S", I="-I/2") + noise, beta=2)
    assert_agree(full(scenario), (floquet(lambda t: 2, after, 4, (1, 0.5)) - 0.045, 1e-5))


def test_an_oscillator_makes_seasons():
    oscillator = variable("-omega*y", initial=0.9) + variable("omega*x", name="y")
    expected = thresholds(framed("seir", "beta*(1 + 0.9*cos(omega*t))*S*I"), quick=True).exponent
    assert full(framed("seir", "beta*(1 + x)*S*I", oscillator))[0] == pytest.approx(expected, abs=2e-5)


def test_several_lags():
    report = thresholds(framed("sis", "beta*S*(p*lag(I, tau) + (1 - p)*lag(I, T))"), quick=True)
    root = brentq(lambda r: 0.5 * (0.3 * math.exp(-2 * r) + 0.7 * math.exp(-4 * r)) - 0.3 - r, 0, 1, xtol=1e-14)
    assert (report.exponent, report.R0) == pytest.approx((root, 0.5 / 0.3))
    assert pytest.approx(0.99 * 0.5 / 0.3) == report.at_start.R


@pytest.mark.parametrize("mu", [0.05, 0])
@pytest.mark.parametrize("as_equations", [False, True])
def test_a_latent_period_written_with_a_lag(mu, as_equations):
    onset = "beta*exp(-mu*tau)*lag(S, tau)*lag(I, tau)"
    flows = f">S: mu; S>E: beta*S*I; E>I: {onset}; I>R: gamma*I; E>: mu*E; {DEATHS}"
    if as_equations:
        flows = f">S: mu - beta*S*I - mu*S; >E: beta*S*I - {onset} - mu*E; >I: {onset} - (gamma + mu)*I"
    report = thresholds(build("S E I R", flows, mu=mu, beta=0.2), quick=True)
    rate, ending = 0.2 * math.exp(-2 * mu), 0.3 + mu
    assert report.exponent == pytest.approx(lambertw(2 * rate * math.exp(2 * ending)).real / 2 - ending)
    assert (report.R0, report.verdict) == (pytest.approx(rate / ending), "extinction")


def test_immunity_that_wanes_after_a_lag_holds_people_and_can_unsettle_the_endemic_state():
    def endemic(tau):
        scenario = build("S I R", "S>I: beta*S*I; I>R: gamma*I; R>S: gamma*lag(I, tau)", beta=1.2, tau=tau)
        return thresholds(scenario, quick=True).equilibria[-1]

    assert endemic(2).state["I"] == pytest.approx(0.75 / (1 + 0.3 * 2))
    assert (endemic(2).stability, endemic(40).stability) == ("stable", "unstable")


def test_a_total_that_only_seems_conserved_gives_no_endemic_state():
    report = thresholds(build("S I", "S>I: beta*S*I; I>: gamma*I; >S: gamma*lag(I, tau)"), quick=True)
    assert [one.kind for one in report.equilibria] == ["disease-free"]
    assert any("a lag holds people" in note for note in report.notes)


def test_a_lag_unsettles_an_endemic_state_where_the_delayed_logistic_equation_says():
    scenario = build("I", ">I: beta*I; I>: beta*I*lag(I, tau)")
    branches = bifurcation(scenario, Vary("tau", 1, 5, 5)).branches
    stable = next(one for one in branches if (one.kind, one.stability) == ("endemic", "stable"))
    assert stable.values.max() == pytest.approx(math.pi / 2 / 0.5, abs=0.01)


def test_a_lag_in_recovery():
    scenario = build("S I", "S>I: beta*S*I; I>S: gamma*lag(I, tau)")
    assert thresholds(scenario, quick=True).exponent == pytest.approx(0.5 + lambertw(-0.6 * math.exp(-1)).real / 2)
    swinging = thresholds(scenario.with_values({"beta": 0.1, "tau": 20}), quick=True)
    assert swinging.verdict == "unknown"
    assert "swing through 0" in swinging.sentence


def test_a_population_that_a_lag_unsettles_has_no_disease_free_state():
    flows = ">S: beta*S; S>: beta*S*lag(S, tau); S>I: p*S*I; I>: omega*I"
    calm, swinging = (thresholds(build("S I", flows, tau=tau), quick=True) for tau in (3, 3.3))
    assert (calm.exponent, swinging.exponent) == (pytest.approx(0.2), None)


def test_a_lag_under_seasons_has_the_R0_at_which_the_exponent_is_zero():
    scenario = framed("sis", "beta*(1 + 0.8*cos(t))*S*lag(I, tau)")
    R0 = thresholds(scenario, quick=True).R0
    assert abs(R0 - 0.5 / 0.3) > 0.01
    assert thresholds(scenario.with_values({"beta": 0.5 / R0}), quick=True).exponent == pytest.approx(0, abs=1e-6)


def test_a_lag_on_susceptibles_whom_pulses_move():
    """With a lag of one period, the past and the present are the same."""
    scenario = framed("open sir", "beta*lag(S*I, tau)", VACCINATION, beta=1.5)
    present = framed("open sir", "beta*S*lag(I, tau)", VACCINATION, beta=1.5)
    whole_period = [thresholds(one.with_values({"tau": 4}), quick=True) for one in (scenario, present)]
    assert whole_period[0].exponent == pytest.approx(whole_period[1].exponent, abs=1e-7)
    waiting = 'S>E: beta*S*I; E>I: { shape = "fixed", time = "tau" }'.replace(": ", ":")
    flows = f">S: mu; {waiting}; I>R: gamma*I; {DEATHS}"
    delayed = thresholds(build("S E I R", flows, VACCINATION, beta=1.5), quick=True)
    lagged = thresholds(scenario, quick=True)
    assert (lagged.exponent, lagged.R0) == pytest.approx((delayed.exponent, delayed.R0), abs=1e-4)


def test_a_sweep_refuses_a_period_or_a_reversion_rate_of_zero():
    scenario = framed("open sir", extra=event('every = "T - 1"', S="-p*S"), noisy={"beta": process("ou")})
    found = theory_at(scenario, {"T": np.array([1.0, 3, 3]), "theta": np.array([1.0, 0, 1])})
    assert [bool(reason) for reason in found.refusal] == [True, True, False]
    assert np.isfinite(found.values["exponent"]).tolist() == [False, False, True]


def test_the_sensitivity_to_the_reversion_rate():
    found = sensitivity(framed("sis", noisy={"beta": process("log-ou")}))
    slopes = dict(zip(found.parameters, found.exponent.values, strict=True))
    assert slopes["theta"] == pytest.approx(-0.5 * 0.1125 * math.exp(0.1125), rel=1e-6)


@pytest.mark.parametrize("choice", [{"calculus": "stratonovich"}, {"beta.process": "ou"}, {"beta.process": "log-ou"}])
def test_what_was_proved_for_ito_white_noise_is_not_claimed_under_another_kind(choice):
    white = shipped("sis-nonlinear", "gray-persistence")
    assert any(condition.holds for condition in thresholds(white, quick=True).conditions)
    scenario = white.with_values(choice)
    report = thresholds(scenario, quick=True)
    noisy = {theorem.name for theorem in shipped_model("sis-nonlinear").theory.theorems if not theorem.without_noise}
    for condition in (condition for condition in report.conditions if condition.name in noisy):
        assert condition.holds is None
        assert "white and Itô's" in condition.unmet[0]
    assert "R0_s" not in {quantity.name for quantity in report.quantities}
    assert "Itô white noise alone" in stationary_law(scenario, "I")
    assert isinstance(branching(scenario), str)


@pytest.mark.parametrize(
    ("written", "kind"), [({"extra": VACCINATION}, "pulses"), ({"incidence": "lag(S*I, 1)"}, "lags")]
)
def test_a_theorem_without_noise_is_not_claimed_under_pulses_or_lags(written, kind):
    theorem = '[[theory.theorems]]\nname = "T"\nif = ["R0 > 0"]\nconclusion = "It stays."\nwithout_noise = true\n'
    report = thresholds(framed("open sir", **written | {"extra": written.get("extra", "") + theorem}), quick=True)
    assert (report.conditions[0].holds, report.coverage[:27]) == (None, "These theorems do not apply")
    assert kind in report.conditions[0].unmet[0]


def test_a_latent_stage_that_is_emptied_with_todays_susceptibles_is_no_fixed_delay():
    flows = f">S: mu; S>E: beta*S*I; E>I: beta*exp(-mu*tau)*S*lag(I, tau); I>R: gamma*I; E>: mu*E; {DEATHS}"
    invasion = Invasion(scenario := build("S E I R", flows))
    report, rate = thresholds(scenario, quick=True), 0.5 * math.exp(-0.1)
    assert not invasion.points.system.lagged_holders
    assert pytest.approx((rate / 0.35, 0.99 * rate / 0.35)) == (report.R0, report.at_start.R)
    assert report.exponent == pytest.approx(lambertw(2 * rate * math.exp(0.7)).real / 2 - 0.35)


def test_pulses_and_noise_that_both_move_the_susceptibles():
    random, dt, s, total = np.random.default_rng(4), 0.1, np.full(2000, 0.4), 0.0
    for step in range(1, 3001):
        s = s * np.exp(-0.045 * dt + random.normal(0, 0.3 * math.sqrt(dt), len(s)))
        middle, s = (1 + (s - 1) * math.exp(-0.05 * dt * part) for part in (0.5, 1))
        s = s * (0.7 if step % 40 == 0 else 1)
        total += (step > 1000) * 1.5 * middle / (1 + middle) / 2000
    scenario = framed("open sir", "beta*S*I/(1 + S)", VACCINATION + '[[noise]]\nto = "S"\nsize = "0.3*S"', beta=1.5)
    assert_agree(full(scenario), (total.mean() - 0.35, math.hypot(total.std() / math.sqrt(len(s)), 3e-4)), 5e-3)
