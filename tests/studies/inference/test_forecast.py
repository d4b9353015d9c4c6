import numpy as np
import pytest
from scipy import stats

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.forecast import forecast
from episim_gui.studies.inference.tables import forecast_table
from tests.builders import shipped
from tests.studies.inference.posteriors import counted, made_up

PATHS = 1000


def recovering(counts, **plan):
    """Nobody is infected, and a normal error of almost nothing fixes the hidden number at each count."""
    scenario = shipped("sis", S=0, I=10, beta=0, sigma=0).with_run(individuals=1)
    scenario = counted(scenario, counts, ["gamma"], method="least-squares", sd=0.05, **plan)
    return scenario, made_up(scenario, {"gamma": np.tile([0.2, 0.6], 125)})


def test_the_chance_that_it_is_gone_allows_for_both_the_values_and_the_epidemic():
    found = forecast(*recovering([7, 5]), until=6)
    exact = np.mean((1 - np.exp(-4 * np.array([0.2, 0.6]))) ** 5)
    assert found.gone == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / PATHS))
    hidden = found.states["I"]
    assert hidden.quantiles[hidden.times == 2].tolist() == [[5] * 5]
    left = stats.binom.cdf(np.arange(6)[:, None], 5, np.exp(-np.array([0.2, 0.6]))).mean(axis=1)
    assert found.columns["cases"].expected.series("q75")[2] == np.searchsorted(left, 0.75)


def test_the_hidden_epidemic_is_followed_through_a_long_gap_in_many_counts():
    scenario = counted(shipped("sis", sigma=0.01), [1] * 140, ["beta"], method="least-squares", sd=1e4)
    data = scenario.observations.with_column("cases", values=(1.0,) * 40 + (None,) * 60 + (1.0,) * 40)
    scenario = scenario.with_observations(data)
    assert np.diff(forecast(scenario, made_up(scenario, {"beta": [0.4, 0.5]}), until=141).states["I"].times).max() < 3


def test_a_strong_wandering_rate_takes_short_steps_within_reason_and_they_suffice():
    scenario = shipped("sis", S=9990, I=10, beta=0.3, gamma=0.3).with_values({"beta.process": "log-ou", "sigma": 0.1})
    [reversion] = scenario.equations.reversion_parameters
    scenario = counted(scenario.with_values({reversion: 0.02}), [12, 15, 11, 18, 25, 31, 28, 40], ["sigma"])
    planned, strong = (ParticleFilter(scenario, 4000, 1).single({"sigma": sigma}, 1) for sigma in (0.1, 1.0))
    assert 1 < planned.stepper.dt / strong.stepper.dt <= 16
    fine = ParticleFilter(scenario.with_run(dt=strong.stepper.dt / 8), 4000, 1).single({"sigma": 1.0}, 2)
    [one], [other] = strong.results(), fine.results()
    error = np.hypot(one.standard_error, other.standard_error)
    assert one.log_likelihood == pytest.approx(other.log_likelihood, abs=4 * error)


def test_held_back_counts_are_scored_and_not_used():
    near, far = (forecast(*recovering(counts, held_back=2)) for counts in ([7, 5, 3, 2], [7, 5, 30, 40]))
    assert near.begins == far.begins == 2
    assert np.array_equal(near.states["I"].quantiles, far.states["I"].quantiles)
    assert (near.score.counts, near.score.inside_95, near.score.naive_error) == (2, 2, 2.5)
    assert far.score.inside_95 == 0
    assert "ran too low" in far.score.sentence


def test_an_intervention_after_the_counts_changes_only_the_future():
    scenario, posterior = recovering([7, 5])
    treated = scenario.with_interventions([Intervention(2, scale=Frozen({"gamma": 10.0}))])
    plain, changed = (forecast(one, posterior, until=6) for one in (scenario, treated))
    assert changed.gone > 0.98
    assert changed.columns["cases"].expected.series("median")[:2].tolist() == [7, 5]
    header, rows = forecast_table(plain, scenario)
    assert header[:5] == ["name", "kind", "t", "stage", "observed"]
    assert [row[:5] for row in rows[1:3]] == [
        ["cases", "count", 2, "fitted", 5],
        ["cases", "count", 3, "forecast", None],
    ]


@pytest.mark.parametrize("until", [1, 1e9])
def test_a_forecast_must_end_after_the_counts_and_within_reach(until):
    with pytest.raises(InputError, match="cannot end"):
        forecast(*recovering([7, 5]), until=until)


def test_the_hidden_epidemic_passes_through_every_count_of_a_long_series(monkeypatch):
    monkeypatch.setattr("episim_gui.studies.inference.forecast._DRAWS", 2)
    scenario = counted(shipped("sis", S=600, I=400, beta=0.5, gamma=0.3, sigma=0.02), [400] * 150, ["beta"])
    found = forecast(scenario, made_up(scenario, {"beta": [0.5, 0.5]}), until=450)
    hidden, column = found.states["I"], found.columns["cases"].expected
    assert hidden.times.tolist() == list(range(451))
    assert np.array_equal(hidden.quantiles[1:], column.quantiles)


def test_trying_an_intervention_leaves_the_hidden_past_exactly_as_it_was():
    scenario = counted(shipped("sis", I=10, sigma=0.2), [10, 14, 20], ["beta"])
    posterior = made_up(scenario, {"beta": [0.45, 0.5]})
    cut = scenario.with_interventions([Intervention(4.3, scale=Frozen({"beta": 0.1}))])
    plain, changed = (forecast(one, posterior, until=40).states["I"] for one in (scenario, cut))
    assert np.array_equal(plain.quantiles[plain.times <= 4], changed.quantiles[plain.times <= 4])
    assert changed.series("median")[-1] < 0.1 * plain.series("median")[-1]


def test_the_sentence_names_the_users_own_level_of_extinction():
    scenario, posterior = recovering([7, 5])
    found = forecast(scenario.with_run(extinct_below=6), posterior, until=3)
    assert "is below 6 by" in found.sentence and found.gone == 1
