"""The threshold of each kind of noise against its closed form, in a quick report and over a stack of points."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from episim_gui.theory.flips import flips
from episim_gui.theory.grid import threshold_grid
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.report.thresholds import thresholds
from tests.theory.kinds import (
    COMPENSATED,
    FRAMES,
    RAW,
    STRATONOVICH,
    VACCINATION,
    VALUES,
    build,
    event,
    framed,
    process,
    variable,
)
from tests.theory.models import switching


def lagged_root(beta, gamma, tau):
    return lambertw(beta * tau * np.exp(gamma * tau)).real / tau - gamma


def mean_susceptibles(p, mu, period):
    grown = np.exp(mu * period)
    return 1 - p * (grown - 1) / (mu * period * (grown - 1 + p))


def log_normal(v):
    return np.exp(v["sigma"] ** 2 / (4 * v["theta"]))


# How the kind is written; the exponent, given the values and the rate at which cases end; a parameter to vary.
KINDS = {
    "ito": ({"noisy": {"beta": process("white")}}, lambda v, k: v["beta"] - k - v["sigma"] ** 2 / 2, "sigma"),
    "stratonovich": ({"noisy": {"beta": process("white")}, "top": STRATONOVICH}, lambda v, k: v["beta"] - k, "beta"),
    "ou": ({"noisy": {"beta": process("ou")}}, lambda v, k: v["beta"] - k + 0 * v["theta"], "theta"),
    "log-ou": ({"noisy": {"beta": process("log-ou")}}, lambda v, k: v["beta"] * log_normal(v) - k, "theta"),
    "ou by hand": (
        {"incidence": "x*S*I", "extra": variable("theta*(beta - x)", "sigma", initial=-1)},
        lambda v, k: v["beta"] - k,
        "beta",
    ),
    "log-ou by hand": (
        {"incidence": "exp(x)*S*I", "extra": variable("theta*(log(beta) - x)", "sigma", initial=-1)},
        lambda v, k: v["beta"] * log_normal(v) - k,
        "sigma",
    ),
    "compensated jumps": (
        {"extra": event(COMPENSATED, I="h*I")},
        lambda v, k: v["beta"] - k + v["nu"] * (np.log1p(v["h"]) - v["h"]),
        "nu",
    ),
    "jumps": ({"extra": event(RAW, I="h*I")}, lambda v, k: v["beta"] - k + v["nu"] * np.log1p(v["h"]), "h"),
    "lag": ({"incidence": "beta*S*lag(I, tau)"}, lambda v, k: lagged_root(v["beta"], k, v["tau"]), "tau"),
    "pulses of treatment": (
        {"extra": event('every = "T"', I="-p*I", S="p*I")},
        lambda v, k: v["beta"] - k + np.log1p(-v["p"]) / v["T"],
        "T",
    ),
}
ONE_INFECTED = [frame for frame in FRAMES if frame != "seir"]


@pytest.mark.parametrize("frame", ONE_INFECTED)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_its_closed_form(kind, frame):
    written, exponent, varied = KINDS[kind]
    scenario, ending = framed(frame, **written), FRAMES[frame][2]
    report, expected = thresholds(scenario, quick=True), exponent(VALUES, ending)
    assert (report.exponent, report.exponent_error) == (pytest.approx(expected, abs=1e-11), 0)
    assert "exponent" not in report.pending
    if "verdict" in report.pending:
        report = thresholds(scenario)
    assert report.verdict == ("extinction" if expected < 0 else "outbreak" if frame == "closed sir" else "persistence")
    values = VALUES[varied] * np.linspace(0.25, 2, 40)
    grid = threshold_grid(scenario, {varied: values})
    assert grid.exponent == pytest.approx(exponent(VALUES | {varied: values}, ending), abs=1e-10)
    assert not grid.needs_simulation.any()


@pytest.mark.parametrize("incidence", ["beta*S*I", "beta*S*I/(S + I + R)"])
def test_pulse_vaccination(incidence):
    scenario = framed("open sir", incidence, VACCINATION, beta=1.2)
    report, share = thresholds(scenario, quick=True), mean_susceptibles(0.3, 0.05, 4)
    assert (report.exponent, report.exponent_error) == (pytest.approx(1.2 * share - 0.35, abs=1e-11), 0)
    assert (report.R0, report.verdict) == (pytest.approx(1.2 * share / 0.35, rel=1e-10), "persistence")
    assert report.equilibria == ()
    assert any("follows a cycle" in note for note in report.notes)
    p, period = np.meshgrid(np.linspace(0, 1, 9), np.geomspace(0.1, 300, 9))
    grid = threshold_grid(scenario, {"p": p, "T": period})
    assert grid.exponent == pytest.approx(1.2 * mean_susceptibles(p, 0.05, period) - 0.35, abs=1e-10)
    assert pytest.approx(1.2 * mean_susceptibles(p, 0.05, period) / 0.35, rel=1e-9) == grid.R0


def test_marks_lie_where_the_closed_forms_are_zero():
    marks = flips(framed("open sir", extra=VACCINATION, beta=1.2)).values
    assert 1.2 * mean_susceptibles(marks["p"][0], 0.05, 4) == pytest.approx(0.35, rel=1e-6)
    assert 1.2 * mean_susceptibles(0.3, 0.05, marks["T"][0]) == pytest.approx(0.35, rel=1e-6)
    marks = flips(framed("sis", noisy={"beta": process("log-ou")}, beta=0.25)).values
    assert marks["theta"] == pytest.approx([0.36 / (4 * math.log(0.3 / 0.25))], rel=1e-6)


def test_log_normal_noise_can_keep_an_infection_whose_R0_is_below_one():
    report = thresholds(framed("sis", noisy={"beta": process("log-ou")}, beta=0.29), quick=True)
    assert (report.verdict, report.R0) == ("persistence", pytest.approx(0.29 / 0.3))
    assert "Noise does this" in report.sentence
    assert [dict(one.state) for one in report.equilibria] == [{"S": 1, "I": 0}]


@pytest.mark.parametrize("kind", ["ou", "log-ou"])
def test_coloured_noise_in_a_population_of_millions(kind):
    sigma = 1e-7 if kind == "ou" else 0.6
    scenario = framed("closed sir", noisy={"beta": process(kind)}, S=9_999_990, I=10, beta=5e-8, sigma=sigma)
    expected = 0.5 * (log_normal(VALUES) if kind == "log-ou" else 1) - 0.3
    assert thresholds(scenario, quick=True).exponent == pytest.approx(expected, rel=1e-10)


SHARE = mean_susceptibles(0.3, 0.05, 4)
JUMP_LOSS = 0.7 * (math.log(0.6) + 0.4)
LOG_OU, LIFT = {"beta": process("log-ou")}, log_normal(VALUES)
COMBINED = {
    "two coloured parameters": ({"noisy": LOG_OU | {"gamma": process("log-ou")}}, 0.2 * LIFT - 0.05),
    "colour and white noise": ({"noisy": LOG_OU | {"gamma": process("white")}}, 0.5 * LIFT - 0.35 - 0.18),
    "colour and seasons": ({"noisy": LOG_OU, "incidence": "beta*(1 + p*cos(t))*S*I"}, 0.5 * LIFT - 0.35),
    "colour and pulses": ({"noisy": LOG_OU, "extra": VACCINATION}, 0.5 * LIFT * SHARE - 0.35),
    "colour and jumps": ({"noisy": LOG_OU, "extra": event(COMPENSATED, I="h*I")}, 0.5 * LIFT - 0.35 + JUMP_LOSS),
    "jumps and pulses": ({"extra": VACCINATION + event(COMPENSATED, I="h*I")}, 0.5 * SHARE - 0.35 + JUMP_LOSS),
    "jumps on everyone": ({"extra": event(COMPENSATED, S="h*S", I="h*I", R="h*R")}, 0.15 + JUMP_LOSS),
    "jumps of vaccination": ({"extra": event(RAW, S="-p*S", R="p*S")}, 0.5 * 0.05 / (0.05 + 0.21) - 0.35),
    "jumps of a variable": (
        {"incidence": "(beta + x)*S*I", "extra": variable("-theta*x") + event(RAW, x="p")},
        0.5 + 0.7 * 0.3 / 0.8 - 0.35,
    ),
    "a seasonal rate of jumps": (
        {"extra": event('rate = "nu*(1 + cos(t))"\ncompensated = true', I="h*I")},
        0.15 + JUMP_LOSS,
    ),
    "pulses and noise on S": (
        {"extra": VACCINATION + '[[noise]]\nto = "S"\nsize = "0.1*S"'},
        0.5 * SHARE - 0.35,
    ),
    "two schedules that make one": (
        {"extra": "".join(event(f'every = "2*T"\nfirst = "{t}"', S="-p*S", R="p*S") for t in ("1", "1 + T"))},
        0.5 * SHARE - 0.35,
    ),
    "two pulses at one time": ({"extra": VACCINATION * 2}, 0.5 * mean_susceptibles(1 - 0.7**2, 0.05, 4) - 0.35),
    "a campaign": ({"extra": event("at = [5, 9]", S="-p*S", R="p*S")}, 0.15),
    "Stratonovich noise on S": (
        {"top": STRATONOVICH, "extra": '[[noise]]\nto = "S"\nsize = "0.1*S"'},
        0.5 / 0.9 - 0.35,
    ),
    "a square-root process": ({"incidence": "x*S*I", "extra": variable("theta*(beta - x)", "p*sqrt(x)", 1)}, 0.15),
    "a clock": ({"incidence": "beta*(1 + cos(x))^2*S*I", "extra": variable("omega", initial=1)}, 0.75 - 0.35),
    "a behaviour that follows the cases": ({"incidence": "beta*exp(x)*S*I", "extra": variable("-I - theta*x")}, 0.15),
}


@pytest.mark.parametrize("case", COMBINED)
def test_combinations_that_have_a_closed_form(case):
    written, expected = COMBINED[case]
    report = thresholds(framed("open sir", **written), quick=True)
    assert report.exponent == pytest.approx(expected, abs=1e-8)
    assert report.exponent_error < 1e-4


def test_coloured_noise_and_jumps_under_regimes():
    scenario = framed("sis", noisy=LOG_OU, extra=event(COMPENSATED, I="h*I"))
    report = thresholds(switching(scenario, {"beta": 0.9}, {"beta": 0.3}), quick=True)
    assert report.exponent == pytest.approx((0.25 * 0.9 + 0.75 * 0.3) * LIFT - 0.3 + JUMP_LOSS, abs=1e-11)


def test_R0_counts_the_mean_effect_of_jumps_that_are_not_compensated():
    def R0(when, h):
        return thresholds(framed("sis", extra=event(when, I="h*I"), h=h), quick=True).R0

    assert [R0(COMPENSATED, -0.4), R0(RAW, -0.4), R0(RAW, 1)] == pytest.approx([0.5 / 0.3, 0.5 / 0.58, 1.2 / 0.3])


def test_R0_under_pulses_of_treatment():
    scenario = framed("sis", extra=event('every = "T"', I="-p*I", S="p*I"))
    assert pytest.approx(0.5 / (0.3 - math.log(0.7) / 4), rel=1e-8) == thresholds(scenario, quick=True).R0


@pytest.mark.parametrize("when", [RAW, COMPENSATED, 'every = "T"'])
def test_an_event_that_takes_every_case_or_more(when):
    scenario = framed("sis", extra=event(when, I="h*I"), beta=5)
    emptied, overdrawn = (thresholds(scenario.with_values({"h": h}), quick=True) for h in (-1, -1.5))
    assert (emptied.verdict, emptied.exponent) == ("extinction", None)
    assert "removes every case" in emptied.sentence
    assert (overdrawn.verdict, overdrawn.exponent) == ("unknown", None)
    assert "takes more from a compartment than it holds" in overdrawn.sentence


def test_a_pulse_that_vaccinates_more_than_everyone_has_no_verdict():
    report = thresholds(framed("open sir", extra=VACCINATION, p=1.5), quick=True)
    assert (report.verdict, report.R0) == ("unknown", None)
    assert "takes more" in report.sentence


@pytest.mark.parametrize("when", [RAW, 'every = "T"'])
def test_events_that_bring_cases_are_imports(when):
    report = thresholds(framed("open sir", extra=event(when, I="0.001"), beta=0.2), quick=True)
    assert (report.headline, report.exponent) == ("Persists through imports", None)
    found = {quantity.name: quantity.value for quantity in report.quantities}
    assert found["exponent_without_imports"] == pytest.approx(-0.15)


def test_jumps_that_cannot_have_an_exponent():
    compensated = thresholds(framed("sis", extra=event(COMPENSATED, I="0.001")), quick=True)
    assert (compensated.verdict, compensated.exponent) == ("unknown", None)
    clusters = framed("sis", extra=event('rate = "nu*I"', I="0.1"))
    assert thresholds(clusters, quick=True).verdict == "unknown"
    assert thresholds(clusters.with_values({"beta": 0.2}), quick=True).verdict == "extinction"


def test_a_campaign_in_a_closed_population_lasts():
    def verdict(when, beta, **changes):
        return thresholds(build("S I V", "S>I: beta*S*I; I>S: gamma*I", event(when, **changes), beta=beta)).verdict

    assert verdict("at = [1]", 0.5, S="-0.6*S", V="0.6*S") == "outbreak"
    assert verdict("at = [0]", 0.5, S="-0.6*S", V="0.6*S") == "extinction"
    assert verdict("at = [1]", 0.5, S="-0.1*S", V="0.1*S") == "persistence"
    assert verdict("at = [1]", 0.2, S="1") == "unknown"
    assert verdict("at = [1]", 0.5, I="-I") == "outbreak"
    assert verdict("at = [1]", 0.5, I="-min(I, 5)") == "unknown"


@pytest.mark.parametrize("beta", [0.7, 0.5])
def test_a_pulse_at_the_start_counts_once_when_a_later_phase_is_resumed(beta):
    """Half are vaccinated at t = 0, and hardly any by the flow. So R is beta/2/gamma, and not half of that."""
    flows, pulse = "S>I: beta*S*I; I>S: 0.3*I; S>V: nu*S", event("at = [0]", S="-0.5*S", V="0.5*S")
    scenario = build("S I V", flows, pulse, beta=beta, nu=0.001)
    report = thresholds(scenario.with_interventions([Intervention(2, Frozen({"nu": 0}))]))
    assert report.exponent == pytest.approx(beta / 2 - 0.3, abs=0.005)
    assert (report.verdict == "persistence") == (beta / 2 > 0.3)


def test_pulses_that_drain_a_closed_population_are_judged_at_the_start():
    report = thresholds(framed("closed sir", extra=VACCINATION), quick=True)
    assert (report.verdict, report.exponent, report.from_start) == ("outbreak", pytest.approx(0.2), True)


@pytest.mark.parametrize(("every", "season"), [(7, "cos(2*pi*t/365)"), (30, "(2*step(sin(2*pi*t/365)) - 1)"), (5, "0")])
def test_frequent_pulses_within_yearly_seasons(every, season):
    """In the long run the pulses meet every time of the year alike, so the season averages out."""
    incidence = f"beta*(1 + 0.3*{season} + 0.2*sin(2*pi*t/365))*S*I"
    report = thresholds(framed("open sir", incidence, VACCINATION, T=every, beta=0.9), quick=True)
    expected = 0.9 * mean_susceptibles(VALUES["p"], VALUES["mu"], every) - FRAMES["open sir"][2]
    assert abs(report.exponent - expected) <= 3 * report.exponent_error + 1e-9 < 0.02
    assert report.verdict == "persistence"
    assert any("stretched" in note for note in report.notes) == (365 % every != 0)


def test_coloured_noise_about_a_seasonal_mean_of_zero():
    weather = variable("theta*(cos(t/3) - x)", "sigma")
    report = thresholds(framed("open sir", "beta*exp(x)*S*I", weather), quick=True)
    swing = VALUES["theta"] / math.hypot(VALUES["theta"], 1 / 3)
    expected = VALUES["beta"] * log_normal(VALUES) * np.i0(swing) - FRAMES["open sir"][2]
    assert abs(report.exponent - expected) < report.exponent_error < 1e-3


def test_a_variable_that_hops_between_levels_is_no_bistability():
    report = thresholds(
        framed("sis", "beta*(1 + 0.5*tanh(x))*S*I", variable("2*x/sqrt(1 + x^2) - x", "1.5", initial=-1), beta=0.25)
    )
    assert (report.exponent, report.headline) == (pytest.approx(0.25 - 0.3, abs=1e-5), "Extinction")


@pytest.mark.parametrize(
    ("amount", "is_doubted"), [("(1 - p)*S", True), ("S - p*S", True), ("-p*S", False), ("(1 - p)*mu*S", False)]
)
def test_a_change_that_reads_like_the_new_value_is_pointed_out(amount, is_doubted):
    report = thresholds(framed("open sir", extra=event('every = "T"', S=amount)), quick=True)
    assert any("reads like the new value of S" in note for note in report.notes) == is_doubted


def test_noise_that_only_seldom_lets_the_infection_grow_is_not_wild():
    scenario = framed("open sir", "max(beta, 0)*S*I", noisy={"beta": process("ou")}, beta=0.15, sigma=0.06)
    found = threshold_grid(scenario, {"beta": np.array([0.15])}, effort=0.25)
    assert found.exponent[0] == pytest.approx(0.15 - FRAMES["open sir"][2], abs=1e-3)


def test_log_normal_noise_whose_far_tail_decides_is_not_simulated():
    flows = "S>E: beta*S*I; E>I: E; I>S: gamma*I"
    scenario = build("S E I", flows, noisy={"beta": process("log-ou")}, sigma=8)
    invasion = Invasion(scenario)
    assert "too wildly" in invasion.moving_population.source(0).obstacle


def test_pulses_that_stop_leave_the_marks_of_the_model_without_them():
    campaign = event('every = "T"', S="-p*S*step(50 - t)", R="p*S*step(50 - t)")
    found, plain = (flips(framed("open sir", extra=extra)).values for extra in (campaign, ""))
    assert dict(found) == {name: pytest.approx(places, rel=1e-4) for name, places in plain.items()}


def test_a_season_that_stops_does_not_move_the_marks_of_other_parameters():
    found = flips(framed("open sir", "beta*(1 - step(50 - t)*cos(t/T)^2)*S*I")).values
    assert found["beta"] == pytest.approx((FRAMES["open sir"][2],), rel=1e-4)


def test_the_method_under_stratonovich_noise_says_which_equations_it_reads():
    scenario = framed("sis", noisy={"beta": process("white")}, top=STRATONOVICH)
    assert thresholds(scenario, quick=True).exponent_method.endswith("half the noise variance, in Itô's form")


def test_the_formula_for_R0_has_no_trace_of_noise_at_rest():
    plain, coloured = (framed("open sir", noisy={"beta": process(kind)}) for kind in ("white", "log-ou"))
    assert thresholds(coloured).R0_formula == thresholds(plain).R0_formula != ""


def test_a_variable_is_in_no_total_and_may_be_negative_at_an_equilibrium():
    report = thresholds(framed("sis", "beta*exp(x)*S*I", variable("-I - theta*(x + 0.1)", initial=3)))
    free, endemic = (one.state for one in report.equilibria)
    assert dict(free) == pytest.approx({"S": 1, "I": 0, "x": -0.1})
    assert endemic["x"] == pytest.approx(-0.1 - endemic["I"] / 0.8)
    assert (0.5 * math.exp(endemic["x"]) * endemic["S"], endemic["S"] + endemic["I"]) == pytest.approx((0.3, 1))
    assert report.verdict == "persistence"


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        ({"incidence": "beta*exp(x)*S*I", "extra": variable("0", "sigma")}, "Nothing pulls a noisy variable back"),
        ({"incidence": "beta*exp(x)*S*I", "extra": variable("x - x^3", "0.3", initial=-1)}, "several resting levels"),
        ({"incidence": "beta*x*S*I", "extra": variable("theta*x", initial=1)}, "a variable grows without end"),
        ({"extra": VACCINATION + event("every = 4.1234", S="-p*S")}, "no short common period"),
        ({"incidence": "beta*lag(S*I, tau)", "extra": '[[noise]]\nto = "S"\nsize = "0.1*S"'}, "A lag looks back"),
        ({"extra": '[[noise]]\nto = "I"\nsize = "sqrt(I)"', "top": STRATONOVICH, "beta": 0.1}, "out of nothing"),
    ],
)
def test_where_no_method_holds_the_reason_is_named(written, reason):
    report = thresholds(framed("open sir", **written))
    assert (report.verdict, report.exponent) == ("unknown", None)
    assert reason in report.sentence


@pytest.mark.parametrize(("frame", "drift"), [("open sir", "-0.01*x"), ("closed sir", "0.01*(0.1 - x)")])
def test_a_variable_that_lowers_transmission_for_good_is_judged_at_the_start_as_time_is(frame, drift):
    report = thresholds(framed(frame, "x*S*I", variable(drift, initial=0.9)), quick=True)
    assert (report.verdict, report.R0_basis) == ("outbreak", "at t = 0")
    assert (report.R0, report.exponent) == pytest.approx((0.9 / FRAMES[frame][2], 0.9 - FRAMES[frame][2]))


@pytest.mark.parametrize("switching", [False, True])
def test_a_pulse_at_the_start_counts_once_for_a_variable_that_an_intervention_strands(switching):
    """The pulse takes x to 1, and its drift to 1.002."""
    extra = variable("nu") + event("at = [0]", x="1")
    scenario = build("S I", "S>I: beta*x*S*I; I>S: gamma*I", extra, beta=0.5, nu=0.001, gamma=0.3)
    regimes = [
        Regime("a", Frozen({"gamma": 0.3}), Frozen({"b": 1})),
        Regime("b", Frozen({"gamma": 0.4}), Frozen({"a": 1})),
    ]
    scenario = scenario.with_regimes(regimes * switching).with_interventions([Intervention(2, Frozen({"nu": 0}))])
    _, last = thresholds(scenario).phases[-1]
    assert math.isclose(last.at_start.R, 0.5 * 1.002 * 0.99 / 0.3, rel_tol=1e-6)


def test_a_pulse_at_the_start_is_not_repeated_in_the_search_for_a_large_infection_that_stays():
    """With x = 1, the mean R₀ is below 1 and a seasonal SIS model is not bistable. With x = 2, it would persist."""
    flows, extra = "S>I: beta*x*S*I*(1 + 0.5*sin(t/8)); I>S: gamma*I", variable("0") + event("at = [0]", x="1")
    report = thresholds(build("S I", flows, extra, beta=0.25, gamma=0.3))
    assert (report.verdict, report.bistable) == ("extinction", False)
