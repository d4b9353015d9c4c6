import math

import pytest

from episim_gui.theory.invasion import Invasion
from episim_gui.theory.outcome.fate import fate
from episim_gui.theory.report.thresholds import thresholds
from tests.builders import hard_model
from tests.theory.models import model, open_sir, switching

LOGISTIC = ">S: 0.3*(S + I); S>: (0.2 + 0.001*(S + I))*S; I>: (0.2 + alpha + 0.001*(S + I))*I; I>S: 0.2*I"


def followed(scenario):
    return fate(Invasion(scenario), has_endemic_state=False, thorough=True)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_infection_holds_its_share_of_a_growing_or_shrinking_population():
    growing, shrinking = followed(hard_model("growing-pop")), followed(hard_model("sirs-with-deaths"))
    assert (growing.kind, growing.share) == ("stays", pytest.approx(0.21, abs=0.005))
    assert growing.host_growth == pytest.approx(0.03 - 0.02 * growing.share, rel=1e-3)
    assert (shrinking.kind, shrinking.share) == ("stays", pytest.approx(0.028, abs=0.0005))
    assert shrinking.host_growth == pytest.approx(-0.002 * shrinking.share, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "words"), [("growing-pop", "21% of a growing"), ("sirs-with-deaths", "2.8% of a shrinking")]
)
def test_the_verdict_gives_that_share(name, words):
    report = thresholds(hard_model(name))
    assert report.verdict == "persistence" and words in report.sentence


@pytest.mark.parametrize(("noise", "verdict"), [(0.6, "collapse"), (0.46, "collapse"), (0.43, "persistence")])
def test_noise_kills_a_logistic_host_once_half_its_variance_exceeds_the_growth_rate(noise, verdict):
    assert thresholds(hard_model("logistic-sis-host-dies", s=noise)).verdict == verdict


@pytest.mark.parametrize(("alpha", "verdict"), [(0.1, "persistence"), (0.4, "collapse")])
def test_deaths_from_a_frequency_dependent_infection_can_outrun_births(alpha, verdict):
    """At low density the infected share is 1 − (0.3 + 0.2)/(2 − α), and the host grows at 0.1 − α times that."""
    assert (
        thresholds(model({"S": 80, "I": 5}, "I", {"alpha": alpha}, f"{LOGISTIC}; S>I: 2*S*I/(S + I)")).verdict
        == verdict
    )


@pytest.mark.parametrize(("recovered", "verdict"), [("R", "outbreak"), ("S", "unknown")])
def test_under_square_root_noise_an_infection_that_must_burn_out_is_an_outbreak(recovered, verdict):
    flows, noise = (
        f"S>I: beta*S*I/1000; I>{recovered}: 0.2*I",
        '[[noise]]\nfrom = "S"\nto = "I"\nsize = "sqrt(S*I/2500)"',
    )
    report = thresholds(model({"S": 999, "I": 1, "R": 0}, "I", {"beta": 0.4}, flows, extra=noise), quick=True)
    assert (report.verdict, report.R0, report.exponent) == (verdict, pytest.approx(2), None)


def test_a_density_dependent_infection_cannot_kill_off_its_host():
    assert (
        thresholds(model({"S": 80, "I": 5}, "I", {"alpha": 0.4}, f"{LOGISTIC}; S>I: 0.05*S*I")).verdict == "persistence"
    )


@pytest.mark.parametrize(
    ("flows", "verdict"),
    [
        ("S>I: 0.5*S*I/(S + I); I>: 0.2*I", "collapse"),
        ("S>I: 0.0005*S*I; I>: 0.2*I", "outbreak"),
        ("S>I: 0.0005*S*I; I>S: 0.2*I; I>: 0.01*I", "outbreak"),
        ("S>I: 0.0005*S*I; I>S: 0.2*I; I>: 1e-9*I", "persistence"),
        (">S: 0.01*(S + I); S>I: 0.5*S*I/(S + I); S>: 0.01*S; I>: 0.02*I; I>S: 0.1*I", "collapse"),
        (">S: 2e-5*(S + I); S>I: 0.5*S*I/(S + I); S>: 3e-5*S; I>: 3e-5*I; I>S: 0.1*I", "persistence"),
        (">S: 0.01*(S + I); S>I: 0.2*S*I/(S + I); S>: 0.02*S; I>: 0.02*I; I>S: 0.07*I", "persistence"),
        (">S: 0.05*S; S>I: 0.0005*S*I; I>: 0.2*I", "persistence"),
    ],
)
def test_where_an_invasion_ends(flows, verdict):
    assert thresholds(model({"S": 990, "I": 10}, "I", {}, flows)).verdict == verdict


def test_an_sir_model_written_without_its_susceptibles_burns_out():
    flows = ">I: 0.5*(1 - I - R)*I; I>R: 0.2*I"
    assert thresholds(model({"I": 0.01, "R": 0}, "I", {}, flows)).verdict == "outbreak"


def test_a_quick_report_waits_rather_than_guess():
    report = thresholds(hard_model("logistic-sis-host-dies"), quick=True)
    assert report.verdict == "unknown" and "verdict" in report.pending


def test_imports_keep_an_infection_that_cannot_sustain_itself():
    report = thresholds(open_sir(extra='[[flows]]\nfrom = "S"\nto = "I"\nrate = "0.01*S"').with_values({"beta": 0.2}))
    assert (report.verdict, report.headline) == ("persistence", "Persists through imports")
    assert (report.R0, report.exponent, report.predictions) == (None, None, ())
    assert [quantity.value for quantity in report.quantities] == pytest.approx([0.5, -0.2])
    assert [state.kind for state in report.equilibria] == ["endemic"]


def test_relapse_keeps_an_infection_in_a_closed_population_under_regimes():
    closed = model({"S": 9, "I": 1, "R": 0}, "I R", {"beta": 0.1}, "S>I: beta*S*I; I>R: 0.2*I; R>I: 0.01*R")
    assert thresholds(switching(closed, {"beta": 0.1}, {"beta": 0.05})).verdict == "persistence"


@pytest.mark.parametrize(("push", "verdict"), [(1, "persistence"), (2000, "outbreak")])
def test_one_short_campaign_can_end_an_endemic_infection(push, verdict):
    flows = f"S>I: 0.5*S*I; I>R: 0.2*I; R>S: 0.01*R; S>V: {push}*step(t - 2)*step(2.01 - t)*S"
    assert thresholds(model({"S": 0.99, "I": 0.01, "R": 0, "V": 0}, "I", {}, flows)).verdict == verdict


@pytest.mark.parametrize(
    ("incidence", "waits"), [("0.5*S*I/(S + I)", True), ("0.0005*S*I", False), ("0.01*S*I", False)]
)
def test_a_quick_report_on_a_fatal_infection_is_never_reversed(incidence, waits):
    scenario = model({"S": 990, "I": 10}, "I", {}, f"S>I: {incidence}; I>: 0.2*I")
    quick, full = thresholds(scenario, quick=True), thresholds(scenario)
    assert ("verdict" in quick.pending) == waits
    assert (quick.verdict, full.verdict) == (("unknown", "collapse") if waits else ("outbreak", "outbreak"))


def test_a_relapsing_infection_that_slowly_kills_a_closed_population_stays():
    """In the end all are infected, and they decline by the leading eigenvalue of I and R, which is −0.00051."""
    flows = "S>I: 0.5*S*I/(S + I + R); I>R: 0.25*I; R>I: 0.014*R; I>: 0.01*I"
    report = thresholds(model({"S": 990, "I": 10, "R": 0}, "I R", {}, flows))
    assert report.verdict == "persistence" and "at 100% of a shrinking" in report.sentence
    assert report.host_growth == pytest.approx((math.sqrt(0.274**2 - 4 * 0.00014) - 0.274) / 2, rel=0.01)


def test_a_reservoir_that_sustains_itself_outlasts_the_susceptibles():
    flows = "S>I: 0.001*S*B; I>R: 0.2*I; >B: I + 0.5*B*(1 - B/1e4); B>: 0.4*B"
    report = thresholds(model({"S": 990, "I": 10, "R": 0, "B": 0}, "I B", {}, flows))
    assert (report.verdict, report.host_growth) == ("persistence", 0)


def test_an_infection_that_spills_over_is_described_where_it_lasts():
    flows = "S>I: 1e-6*S*V; I>R: 0.2*I; U>V: 3e-4*U*V; V>U: 0.1*V"
    report = thresholds(model({"S": 1000, "I": 0, "R": 0, "U": 990, "V": 10}, "I V", {}, flows))
    assert report.verdict == "persistence" and "shrinking" not in report.sentence


def test_cases_that_no_flow_takes_from_the_susceptibles_are_not_the_hosts():
    flows = ">S: -0.0005*S*I; >I: beta*S*I/1000 - 0.2*I"
    assert thresholds(model({"S": 990, "I": 10}, "I", {"beta": 0.5}, flows)).verdict == "outbreak"


def test_one_low_season_ends_an_infection_that_the_average_rates_would_keep():
    force = "1.14*(1 + a*cos(2*pi*t/365))*I/(S + I + V)"
    flows = f"S>I: {force}*S; V>I: 0.1*{force}*V; I>S: 0.2*I; S>V: 0.156*S; V>S: 0.008*V; " + "; ".join(
        f"{c}>: 0.007*{c}" for c in "SIV"
    )
    verdicts = [thresholds(model({"S": 99, "I": 1, "V": 0}, "I", {"a": a}, flows)).verdict for a in (0.01, 0.6)]
    assert verdicts == ["persistence", "outbreak"]


def test_an_infection_that_thins_its_hosts_is_not_said_to_lack_waning():
    flows = "S>I: 0.0005*S*I; I>R: 0.2*I; I>: 0.002*I; R>S: 0.01*R"
    report = thresholds(model({"S": 990, "I": 10, "R": 0}, "I", {}, flows))
    assert report.verdict == "outbreak" and "lost for good" in report.sentence


def test_a_trough_at_the_end_of_the_course_is_not_taken_for_the_end_of_the_infection():
    groups = [
        f">S{g}: mu*(S{g} + I{g} + R{g}); S{g}>I{g}: S{g}*({own}*I{g} + 0.5*I{3 - g})/N; I{g}>R{g}: 0.4*I{g};"
        f"I{g}>: (mu + 0.03)*I{g}; S{g}>: mu*S{g}; R{g}>: mu*R{g}"
        for g, own in ((1, 1.5), (2, 1.2))
    ]
    start = {"S1": 2e6, "I1": 1, "R1": 0, "S2": 8e6, "I2": 1e5, "R2": 0}
    total = f'[definitions]\nN = "{"+".join(start)}"'
    assert thresholds(model(start, "I1 I2", {"mu": 4e-5}, "; ".join(groups), extra=total)).verdict == "persistence"
