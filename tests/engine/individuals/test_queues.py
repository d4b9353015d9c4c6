"""Individuals in a delay. They wait independently, so the numbers that have left are binomial or Poisson."""

import numpy as np
import pytest
from scipy import integrate, stats

from episim_gui import simulate
from episim_gui.engine.individuals import queues
from tests.builders import shipped, written

PATHS = 2000
LAWS = {  # Each with the chance that a wait is over by a given age.
    'shape = "fixed", time = 1.3': lambda age: float(age >= 1.3),
    'shape = "uniform", shortest = 0.5, longest = 2': stats.uniform(0.5, 1.5).cdf,
    'shape = "exponential", rate = 0.8': stats.expon(scale=1.25).cdf,
    'shape = "truncated-exponential", rate = 0.8, longest = 1.5': lambda age: -np.expm1(-0.8 * min(age, 1.5)),
    'shape = "gamma", mean = 1.2, stages = 2.5': stats.gamma(2.5, scale=1.2 / 2.5).cdf,
    'shape = "gamma", mean = 1.2, stages = 0.4': stats.gamma(0.4, scale=3).cdf,
}
DEATH = 0.3
every_law = pytest.mark.parametrize("law", LAWS)


def waiting(law, history, **values):
    text = f"""
    compartments = {{ E = {{ initial = 20, infected = true }}, I = {{ initial = 0, infected = true }} }}
    parameters = {{ a = {{ value = 0, noise = "sigma" }}, sigma = 0, mu = {DEATH} }}
    flows = [
        {{ to = "E", rate = "a" }},
        {{ from = "E", rate = "mu*E" }},
        {{ from = "E", to = "I", delay = {{ {law}, history = "{history}" }} }},
    ]
    """
    return written(text, **values).with_run(individuals=1, paths=PATHS, t_end=3, points=7)


def stay(law, begin, end):
    """The time that someone is expected to spend waiting between these ages."""
    kinks = [age for age in (0.5, 1.3, 1.5, 2) if begin < age < end]
    return integrate.quad(lambda age: (1 - LAWS[law](age)) * np.exp(-DEATH * age), begin, end, points=kinks)[0]


def assert_binomial(counts, trials, chance):
    assert stats.binomtest(int(counts.sum()), trials * len(counts), min(max(chance, 0), 1)).pvalue > 1e-4


@every_law
def test_those_who_have_just_entered_wait_by_the_law_and_may_die(law):
    ensemble = simulate(waiting(law, "none"))
    for time, (still, released) in zip(ensemble.times[1:], ensemble.samples[1:], strict=True):
        remaining = (1 - LAWS[law](time)) * np.exp(-DEATH * time)
        assert_binomial(still, 20, remaining)
        assert_binomial(released, 20, round(1 - remaining - DEATH * stay(law, 0, time), 7))


@every_law
def test_those_from_a_steady_past_are_at_every_point_of_their_wait(law):
    ensemble = simulate(waiting(law, "constant"))
    for time, (still, _) in zip(ensemble.times[1:], ensemble.samples[1:], strict=True):
        assert_binomial(still, 20, stay(law, time, 100) / stay(law, 0, 100))


@every_law
def test_arrivals_fill_a_delay_with_a_poisson_number(law):
    still, mean = simulate(waiting(law, "none", E=0, a=40)).final[0], 40 * stay(law, 0, 3)
    assert still.mean() == pytest.approx(mean, abs=4 * (mean / 1000) ** 0.5)
    assert still.var() == pytest.approx(mean, rel=4 * (2 / PATHS) ** 0.5)


def test_noise_on_the_way_in_comes_out_after_the_delay():
    scenario = waiting(next(iter(LAWS)), "none", E=0, a=1, sigma=0.05, mu=0)
    released = simulate(scenario, individuals=1000, paths=400).final[1]
    assert released.mean() == pytest.approx(1.7, abs=4 * stats.sem(released))
    assert released.var() == pytest.approx(1.7 * (0.05**2 + 1e-3), rel=4 * (2 / 400) ** 0.5)


def test_a_large_population_follows_the_delay_equations():
    scenario = shipped("seiri-delay", "figure-2", latency="uniform", sigma1=0, sigma2=0, sigma3=0)
    ensemble = simulate(scenario, individuals=1e5, paths=64, t_end=20, points=3)
    error = np.abs(ensemble.final.mean(axis=1) - ensemble.deterministic[-1])
    assert (error < 4 * stats.sem(ensemble.final, axis=1)).all()


def test_paths_do_not_depend_on_the_room_that_was_made_at_first(monkeypatch):
    scenario = waiting(list(LAWS)[4], "constant", a=90, sigma=10).with_run(paths=100)
    roomy, empty_queues = simulate(scenario), queues.empty_queues
    monkeypatch.setattr(
        queues, "empty_queues", lambda compiled, listed, peaks: empty_queues(compiled, listed, 0 * peaks)
    )
    np.testing.assert_array_equal(simulate(scenario).samples, roomy.samples)
