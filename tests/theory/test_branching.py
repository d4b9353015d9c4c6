import pytest

from episim_gui.theory.branching import branching
from tests.builders import calm, shipped
from tests.theory.models import host_vector, intervening, model, open_seir


def chance(scenario, individuals=1):
    return branching(calm(scenario).with_run(individuals=individuals)).chance


def test_noise_rules_the_theory_out():
    assert "Set it to 0" in branching(shipped("sir", "noisy").with_run(individuals=1))


@pytest.mark.parametrize("name", ["sir", "sis", "sirs", "seir"])
@pytest.mark.parametrize("cases", [0, 1, 3])
def test_a_minor_outbreak_has_the_chance_one_over_R0_for_each_case(name, cases):
    assert chance(shipped(name, I=cases)) == pytest.approx(0.4**cases)


@pytest.mark.parametrize("beta", [0, 0.1, 0.2])
def test_every_outbreak_is_minor_up_to_the_threshold(beta):
    assert chance(shipped("sir", beta=beta)) == 1


def test_immunity_at_the_start_counts():
    assert chance(shipped("sir", S=499, I=1, R=500)) == pytest.approx(0.8)


def test_a_latent_case_may_die_before_it_infects():
    survives, r0 = 0.5 / 0.6, 0.9 / 0.4 * 0.5 / 0.6
    assert chance(open_seir().with_values({"S": 0.999, "I": 0.001}), 1000) == pytest.approx(1 / r0)
    latent = open_seir().with_values({"S": 0.999, "E": 0.001, "I": 0})
    assert chance(latent, 1000) == pytest.approx(1 - survives + survives / r0)


def test_hosts_and_vectors_follow_bartletts_formula():
    by_host, by_vector = 0.3 * 0.4 * 5000 / 1001 / 0.101, 0.3 * 0.5 / 0.1
    assert chance(host_vector()) == pytest.approx((by_vector + 1) / (by_vector * (by_host + 1)))


def test_a_negative_rate_runs_its_flow_backwards():
    assert chance(model({"S": 99, "I": 1}, "I", {"b": 4}, "S>I: b*S*I/(S+I); >I: -I")) == pytest.approx(0.25)


def test_a_start_away_from_the_disease_free_state_is_flagged():
    assert branching(shipped("sir", I=1).with_run(individuals=1)).settled
    assert not branching(calm(shipped("hepatitis-b", "persistence")).with_run(individuals=100)).settled


def test_theory_is_withheld_where_it_does_not_apply():
    assert "constant rates" in branching(intervening(shipped("sir"), 5, beta=0.1))
    assert "nobody is infected" in branching(model({"S": 9, "I": 1}, "I", {"b": 1}, "S>I: b*S; I>S: I"))
    assert "in proportion" in branching(model({"S": 9, "I": 1}, "I", {"b": 1}, "S>I: b*S*sqrt(I); I>S: I"))
