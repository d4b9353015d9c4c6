import pytest

from episim_gui.theory.report.thresholds import thresholds
from tests.builders import hard_model
from tests.theory.models import backward, model, open_sir, switching


@pytest.mark.parametrize(("beta", "bistable"), [(40, True), (20, False)])
def test_a_large_infection_can_stay_under_seasons(beta, bistable):
    report = thresholds(hard_model("backward-vacc-seasonal", beta=beta))
    assert (report.verdict, report.bistable) == ("extinction", bistable)
    assert (report.headline == "Depends on the start") == bistable


def test_cases_that_a_delay_never_releases_are_no_bistability():
    delay = '{ shape = "truncated-exponential", rate = 0.116, longest = 27 }'
    flows = f">S: mu; S>E: beta*S*I; E>I: {delay}; I>: (0.2 + mu)*I; S>: mu*S; E>: mu*E"
    seir = model({"S": 0.99, "E": 0, "I": 0.01}, "E I", {"beta": 0.379, "mu": 0.00372}, flows)
    report = thresholds(switching(seir, {}, {"beta": 0.095}, to_dry=0.225, to_wet=0.103))
    assert (report.verdict, report.bistable) == ("extinction", False)


def test_a_season_above_the_threshold_is_no_bistability():
    assert not thresholds(open_sir("0.6*beta*(1 + a*sin(t))")).bistable


@pytest.mark.parametrize(("dry", "bistable"), [(0.7, True), (0.05, False)])
def test_a_large_infection_stays_under_regimes_only_if_it_outlasts_the_worst(dry, bistable):
    report = thresholds(switching(backward(), {"beta": 0.9}, {"beta": dry}))
    assert (report.verdict, report.bistable) == ("extinction", bistable)


@pytest.mark.parametrize(("k", "bistable"), [(5, True), (0.5, False)])
@pytest.mark.parametrize("demography", [">S: 0.01*(S + I)", "I>: 0.001*I"])
def test_a_large_infection_can_keep_its_share_of_a_population_that_grows_or_shrinks(k, bistable, demography):
    """The share x stays where 0.8·(1 + k·x)·(1 − x) is about 1, which has a root only for the larger k."""
    flows = f"S>I: 0.8*(1 + k*I/(S + I))*S*I/(S + I); I>S: I; {demography}"
    report = thresholds(model({"S": 990, "I": 10}, "I", {"k": k}, flows))
    assert (report.verdict, report.bistable) == ("extinction", bistable)
