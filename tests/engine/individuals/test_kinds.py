"""Variables, coloured and Stratonovich noise, events and lags among whole individuals, against exact moments."""

import numpy as np
import pytest
from scipy import stats

from episim_gui import InputError, simulate
from episim_gui.engine.steppers import individuals
from tests.builders import written

GROWTH = """
compartments.I = { initial = 1, infected = true }
parameters = { beta = { value = 0.5, noise = "sigma" }, gamma = 0.3, sigma = 0.6 }
flows = [{ to = "I", rate = "beta*I" }, { from = "I", rate = "gamma*I" }]
"""
STILL = """
compartments = { S = { initial = 7 }, V = { initial = 0 }, I = { initial = 10, infected = true } }
flows = [{ from = "I", rate = "0.5*I" }]
"""


def run(scenario, **settings):
    return simulate(scenario, **{"individuals": 1, "paths": 4000, "t_end": 2, "points": 5, **settings})


def assert_mean(sample, expected):
    assert sample.mean() == pytest.approx(expected, abs=4 * stats.sem(sample))


def test_stratonovich_noise_leaves_the_exponent_alone():
    logs = np.log(run(written(GROWTH, calculus="stratonovich"), individuals=1e9, paths=1000).final[0])
    assert stats.kstest(logs, "norm", (0.2 * 2, 0.6 * 2**0.5)).pvalue > 1e-3


def test_a_parameter_that_wanders_has_its_exact_law_and_so_has_its_integral():
    scenario = written(GROWTH).with_values({"beta.process": "ou"}).with_values({"theta_beta": 1})
    ensemble = run(scenario, individuals=1e7, paths=1000)
    assert stats.kstest(ensemble.final[1], "norm", (0.5, 0.6 * (-np.expm1(-4) / 2) ** 0.5)).pvalue > 1e-3
    spread = 0.6 * (2 + 2 * np.expm1(-2) - np.expm1(-4) / 2) ** 0.5
    assert stats.kstest(np.log(ensemble.final[0]), "norm", (0.2 * 2, spread)).pvalue > 1e-3


def test_a_parameter_that_swings_fast_passes_on_its_exact_variance_or_is_refused():
    scenario = written(GROWTH, sigma=40).with_values({"beta.process": "ou"}).with_values({"theta_beta": 1000})
    logs = np.log(run(scenario, individuals=1e12, paths=200).final[0])
    assert stats.kstest(logs, "norm", (0.2 * 2, 0.04 * 2**0.5)).pvalue > 1e-3
    assert logs.std() == pytest.approx(0.04 * 2**0.5, rel=4 / 400**0.5)
    with pytest.raises(InputError, match="beta reverts at the rate 1e"):
        run(scenario.with_values({"theta_beta": 1e6}), paths=1)


def test_a_variable_under_a_root_survives_a_step_below_zero():
    ensemble = run(written(STILL + 'variables.x = { initial = 0.1, drift = "0.2 - x", noise = "sqrt(x)" }'), paths=1000)
    assert not ensemble.diverged
    assert_mean(ensemble.final[3], 0.2 - 0.1 * np.exp(-2))


def test_summaries_do_not_depend_on_which_times_share_a_slice(monkeypatch):
    """Counts that lie close together are summarised by another method than those that have spread."""
    scenario = written(GROWTH, beta=1.3).with_run(individuals=7, paths=200, t_end=5, points=41)
    together = simulate(scenario)
    monkeypatch.setattr(individuals, "outputs_in_a_slice", lambda *_: 1)
    assert (simulate(scenario).summary == together.summary).all()


def test_a_variable_follows_the_counts_and_takes_any_sign():
    ensemble = run(written(STILL + 'variables.x = { initial = -20.25, drift = "I - x" }'))
    assert (ensemble.samples[0, 3] == -20.25).all()
    assert_mean(ensemble.final[3], -20.25 * np.exp(-2) + 20 * (np.exp(-1) - np.exp(-2)))


@pytest.mark.parametrize("scale", [1, 1e6])
@pytest.mark.parametrize(("compensated", "growth"), [("true", -0.5), ("false", -0.5 + 2 * 0.35)])
def test_jumps_have_their_exact_mean(scale, compensated, growth):
    events = f'events = [{{ rate = "2", compensated = {compensated}, changes = {{ I = "0.35*I" }} }}]'
    infected = run(written(STILL + events), individuals=scale, paths=2000).final[2]
    assert_mean(infected, 10 * np.exp(2 * growth))
    if scale > 1:
        assert_mean(np.log(infected), np.log(10) + 2 * (growth + 2 * (np.log(1.35) - 0.35)))


def test_the_mean_effect_of_a_jump_adds_no_events_of_its_own():
    arrived = run(written(STILL + 'events = [{ rate = "2", changes = { V = "5" } }]')).final[1]
    assert not (arrived % 5).any()
    assert_mean(arrived, 20)


def test_pulses_move_whole_individuals_without_bias_or_loss_at_their_exact_times():
    scenario = written(STILL + 'events = [{ every = "0.1", first = "0", changes = { S = "-0.3*S", V = "0.3*S" } }]')
    susceptible, vaccinated, _ = run(scenario, t_end=0.3, points=4).samples.transpose(1, 0, 2)
    assert (susceptible + vaccinated == 7).all() and set(susceptible[0]) == {4, 5}
    for pulses, left in enumerate(susceptible, 1):
        assert_mean(left, 7 * 0.7**pulses)


def test_an_event_that_takes_too_many_is_shrunk_and_reported():
    ensemble = run(written(STILL + 'events = [{ at = [1], changes = { S = "-9", V = "9" } }]'), paths=10)
    assert (ensemble.final[:2].T == [0, 7]).all()
    assert "would have taken S below zero in 10 of 10 paths" in ensemble.warnings[-1]


def test_a_lag_follows_its_equation_and_nothing_is_extinct_while_infection_is_on_its_way():
    ensemble = run(
        written(GROWTH.replace("beta*I", "beta*lag(I, 0.7)"), sigma=0, gamma=1), t_end=4, points=41, paths=1000
    )
    assert_mean(ensemble.final[0], ensemble.deterministic[-1, 0])
    assert not ensemble.extinct[:7].any() and (np.diff(ensemble.extinct) >= 0).all()
    assert 0 < ensemble.extinct[-1] < (ensemble.final[0] == 0).sum()


def test_a_lag_sees_a_pulse_at_its_exact_time():
    model = STILL.replace('from = "I", rate = "0.5*I"', 'to = "V", rate = "lag(S, 0.3333)"')
    ensemble = run(written(model + 'events = [{ at = [1], changes = { S = "-S" } }]'), individuals=1e10, paths=4)
    assert ensemble.final[1] == pytest.approx(7 * 1.3333, rel=2e-5)


def test_a_lag_that_stands_for_a_wait_gets_a_warning():
    model = STILL.replace('from = "I", rate = "0.5*I"', 'from = "I", rate = "lag(S, 1)/7"')
    assert "Give that flow a `delay`" in run(written(model), paths=4).warnings[-1]


def test_noise_that_drives_a_variable_and_a_compartment_is_refused_by_name():
    shared = 'noise = [{ to = "x", size = "1", brownian = "weather" }, { to = "S", size = "S", brownian = "weather" }]'
    with pytest.raises(InputError, match="noise weather drives both a variable and a compartment"):
        run(written(f'{STILL}variables.x = {{ initial = 0, drift = "-x" }}\n{shared}'))
