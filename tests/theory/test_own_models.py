"""General theory, on models that the program has never seen."""

import math

import numpy as np
import pytest

from episim_gui.theory.equilibria.stability import equilibria
from episim_gui.theory.report.thresholds import thresholds
from tests.builders import shipped
from tests.theory.models import backward, host_vector, intervening, many_groups, model, open_sir, switching, two_groups


def test_a_host_vector_model_has_the_geometric_mean_r0():
    report = thresholds(host_vector())
    assert math.isclose(report.R0, math.sqrt(0.3**2 * 0.5 * 0.4 * 5000 / 1001 / (0.101 * 0.1)))
    assert report.verdict == "persistence"
    assert report.R0_formula.startswith(r"\sqrt")


def test_hosts_that_are_never_replaced_burn_out_although_vectors_are_born():
    assert thresholds(host_vector().with_values({"mu": 0})).verdict == "outbreak"


def test_each_of_two_closed_groups_keeps_its_own_size():
    report = thresholds(two_groups())
    assert math.isclose(report.R0, max(np.linalg.eigvals([[0.31 * 2, 0.31 * 0.3], [0.69 * 0.2, 0.69 * 0.5]])) / 0.4)
    state = report.equilibria[1].state
    assert [state["S1"] + state["I1"], state["S2"] + state["I2"]] == pytest.approx([0.31, 0.69])


def test_an_infection_that_cannot_reach_the_other_group_dies_out_in_its_own():
    report = thresholds(two_groups().with_values({"b12": 0, "b21": 0, "b11": 0.5, "b22": 2}))
    assert (report.verdict, report.exponent) == ("extinction", pytest.approx(0.5 * 0.31 - 0.4))
    assert dict(report.flips) == {"b11": pytest.approx((0.4 / 0.31,)), "gamma": pytest.approx((0.155,))}


def test_a_backward_bifurcation_has_two_endemic_states_and_no_promise_of_decay():
    report = thresholds(backward())
    assert [e.state["I"] for e in report.equilibria] == pytest.approx([0, *sorted(np.roots([-4, 3.2, -0.2]))])
    assert [e.stability for e in report.equilibria] == ["stable", "unstable", "stable"]
    assert (report.verdict, report.predictions) == ("extinction", ())
    assert "a large one can stay" in report.sentence


def test_a_logistic_infection_written_as_a_birth_is_analysed():
    values = {"beta": 0.5, "K": 1e6, "gamma": 0.2, "s": 0.1}
    report = thresholds(model({"I": 1}, "I", values, ">I: beta*I*(1 - I/K); I>: gamma*I", {"beta": "s"}))
    assert (report.R0, report.exponent, report.equilibria[1].state["I"]) == pytest.approx((2.5, 0.295, 6e5))


def test_a_model_copied_term_by_term_from_its_equations_has_the_same_r0():
    flows = "S>: b*S*I; >E: b*S*I; E>: e*E; >I: e*E; I>: g*I"
    report = thresholds(model({"S": 0.9, "E": 0, "I": 0.1}, "E I", {"b": 0.9, "e": 0.5, "g": 0.3}, flows))
    assert (report.R0, report.verdict) == (pytest.approx(3), "outbreak")


def test_a_rate_gives_the_same_answer_through_definitions():
    inline = thresholds(open_sir("beta/(1 + a*I)"))
    defined = thresholds(open_sir("contact", '[definitions]\ncontact = "beta/caution"\ncaution = "1 + a*I"'))
    for part in ("R0", "exponent", "equilibria", "R0_formula", "flips"):
        assert getattr(inline, part) == getattr(defined, part)


@pytest.mark.parametrize(("start", "level", "verdict"), [(2.1, 10, "persistence"), (1.8, 0, "extinction")])
def test_of_several_disease_free_states_the_start_picks_one(start, level, verdict):
    flows = ">S: r*S*(S/2 - 1)*(1 - S/10); S>I: 0.1*S*I; I>: 0.8*I"
    report = thresholds(model({"S": start, "I": 0.01}, "I", {"r": 0.5}, flows))
    assert [e.state["S"] for e in report.equilibria if e.kind == "disease-free"] == pytest.approx([level, 10 - level])
    assert (report.verdict, report.predictions) == (verdict, ())
    assert any("several disease-free" in note for note in report.notes)


@pytest.mark.parametrize(("immunity", "stability"), [(1, "stable"), (20, "unstable")])
def test_a_fixed_period_of_immunity_destabilises_the_endemic_state_when_long(immunity, stability):
    flows = 'S>I: 2*S*I; I>R: I; R>S: {shape = "fixed", time = "T"}'
    endemic = equilibria(model({"S": 0.99, "I": 0.01, "R": 0}, "I", {"T": immunity}, flows))[1]
    assert (endemic.state["I"], endemic.stability) == (pytest.approx(0.5 / (1 + immunity)), stability)


def test_noise_on_the_susceptibles_averages_out_only_where_that_is_exact():
    noise = '[[noise]]\nto = "S"\nsize = "a*S"'
    assert thresholds(open_sir(extra=noise), quick=True).exponent == pytest.approx(0.2)
    for scenario in (open_sir("beta/(1 + S)", noise), open_sir(extra=noise).with_values({"sigma": 0.1, "a": 0.3})):
        report = thresholds(scenario, quick=True)
        assert "stationary law" in report.exponent_method


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: model({"X": 1}, "", {"r": 0.5}, ">X: r*X*(1 - X)"), "marked as infected"),
        (lambda: model({"S": 1, "E": 0, "I": 1}, "I", {"b": 2}, "S>E: b*S*I; E>I: E; I>S: I"), "mark that one"),
        (lambda: open_sir(extra='[[noise]]\nto = "I"\nsize = "a"'), "does not vanish"),
        (lambda: open_sir(extra='[[noise]]\nto = "I"\nsize = "a*sqrt(I)"'), "in proportion"),
        (lambda: open_sir("beta*t"), "neither repeat nor settle"),
        (lambda: open_sir("beta*(2 + sin(t) + sin(pi*t))"), "common period"),
        (lambda: switching(open_sir("beta*(2 + sin(a*t))"), {"a": 0.9}, {}), "timing of the seasons"),
    ],
)
def test_where_there_is_no_sound_answer_the_reason_is_given(build, reason):
    report = thresholds(build())
    assert (report.verdict, report.exponent, report.predictions) == ("unknown", None, ())
    assert reason in report.sentence


def test_rates_that_settle_have_the_exponent_of_their_limit_and_its_r0():
    report = thresholds(open_sir("beta*(1 - a*step(t - 30))"))
    assert (report.exponent, report.R0, report.R0_formula) == (pytest.approx(-0.1), pytest.approx(0.75), "")


def test_a_season_of_no_amplitude_is_a_constant_rate():
    assert len(equilibria(open_sir("beta*(1 + a*sin(t))").with_values({"a": 0}))) == 2


def test_the_headline_is_the_last_phase_and_claims_no_theorem():
    report = thresholds(intervening(shipped("hepatitis-b"), 30, nu=0.5))
    assert [(time, phase.verdict) for time, phase in report.phases] == [(0, "persistence"), (30, "extinction")]
    assert report.verdict == "extinction" and "t = 30" in report.sentence
    assert all(condition.holds is None and condition.unmet for condition in report.conditions)
    assert [prediction.source for prediction in report.predictions] == ["Invasion exponent"]
    assert "nu" not in report.flips


def test_an_intervention_hides_the_final_size_that_it_changes():
    report = thresholds(intervening(shipped("sir"), 10, beta=0.3))
    assert all(q.name not in ("peak", "final_size") for _, phase in report.phases for q in phase.quantities)


def test_regimes_withdraw_theorems_and_their_thresholds():
    report = thresholds(switching(shipped("sir-reinfection"), {"beta": 0.9}, {"beta": 0.1}), quick=True)
    assert all(condition.holds is None for condition in report.conditions)
    assert "T_e" not in [quantity.name for quantity in report.quantities]


def test_counting_individuals_keeps_the_noise_and_predicts_nothing():
    report = thresholds(shipped("sir-reinfection", beta=0.2).with_run(individuals=100))
    assert (report.exponent, report.predictions) == (pytest.approx(0.2 - 0.33 - 0.6**2 / 2), ())
    assert "counts individuals. The model's noise acts on them too" in report.notes[0]


def test_a_hundred_compartments_are_analysed():
    report = thresholds(many_groups(50))
    assert (report.R0, report.exponent, report.equilibria[1].state["I7"]) == pytest.approx((2.5, 0.3, 60))
    assert report.flips["beta"] == pytest.approx((0.2,), rel=1e-3)


def test_cases_that_end_in_a_compartment_marked_as_infected_do_not_hide_extinction():
    report = thresholds(model({"S": 99, "I": 1, "C": 0}, "I C", {}, "S>I: 0.001*S*I; I>C: 0.2*I"))
    assert (report.verdict, report.exponent) == ("extinction", pytest.approx(-0.1))
