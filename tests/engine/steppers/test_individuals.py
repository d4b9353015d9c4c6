import numpy as np
import pytest
from scipy import stats

from episim_gui import InputError, simulate
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from tests.builders import shipped, written

N = 10_000
BIRTH_AND_DEATH = """
compartments.X = { initial = 100, infected = true }
parameters = { a = 0, b = 0.1, d = 0.11 }
flows = [{ to = "X", rate = "a + b*X" }, { from = "X", rate = "d*X" }]
"""


def run(scenario, **settings):
    return simulate(scenario, **{"individuals": 1, "paths": N, "t_end": 50, "points": 51, **settings})


def assert_moments(ensemble, mean, variance):
    """The criteria of the Discrete Stochastic Models Test Suite (Evans, Gillespie and Wilkinson, 2008)."""
    z = N**0.5 * (ensemble.series("X", "mean") - mean)[1:] / variance[1:] ** 0.5
    y = (N / 2) ** 0.5 * (ensemble.series("X", "sd")[1:] ** 2 / variance[1:] - 1)
    assert (np.abs(z) > 3).sum() <= 2
    assert (np.abs(y) > 5).sum() <= 2


@pytest.mark.parametrize("start", [10, 100, 100_000])
def test_birth_and_death_has_its_exact_moments_with_or_without_leaps(start):
    ensemble = run(written(BIRTH_AND_DEATH, X=start))
    decay = np.exp(-0.01 * ensemble.times)
    assert_moments(ensemble, start * decay, start * 21 * decay * (1 - decay))
    assert ("tau-leaping" in ensemble.notes[0]) == (start > 1000)


@pytest.mark.parametrize("arrivals", [1, 300, 1e6])
def test_immigration_and_death_is_poisson(arrivals):
    ensemble = run(written(BIRTH_AND_DEATH, X=0, a=arrivals, b=0, d=0.1), paths=N)
    mean = 10 * arrivals * -np.expm1(-0.1 * ensemble.times)
    error = np.abs(ensemble.series("X", "mean") - mean)
    assert (error <= 4 * np.sqrt(mean / N) + 1e-4 * mean).all()
    assert ensemble.series("X", "sd")[-1] ** 2 == pytest.approx(mean[-1], rel=4 * (2 / N) ** 0.5)


@pytest.mark.parametrize("population", [2000, 1e9])
def test_a_minor_outbreak_has_the_branching_process_chance_in_any_population(population):
    ensemble = run(shipped("sir", S=population, I=2, R=0, beta=2, gamma=1, sigma=0), t_end=6, paths=4000)
    assert stats.binomtest(int(ensemble.extinct[-1]), 4000, (1 / 2) ** 2).pvalue > 1e-3


def test_the_final_size_of_a_tiny_epidemic_has_its_exact_law():
    left = run(shipped("sir", S=2, I=1, R=0, beta=3, gamma=1, sigma=0), t_end=1e6).final[0]
    expected = N * np.array([1 / 2, 1 / 6, 1 / 3])  # 2 escape: 1/3. One is infected and then nobody: 2/3 · 1/2 · 1/2.
    assert stats.chisquare(np.bincount(left.astype(int)), expected).pvalue > 1e-3


def test_results_are_in_the_models_units_and_approach_its_equations():
    ensemble = run(shipped("siri", "endemic", sigma=0), individuals=1e8, paths=50, t_end=20)
    np.testing.assert_allclose(ensemble.final.mean(axis=1), ensemble.deterministic[-1], rtol=5e-4)


def test_the_same_seed_gives_the_same_paths_on_any_threads_in_any_ensemble():
    scenario = shipped("sir", S=1e5, I=3)
    assert (run(scenario, threads=1, paths=100).final == run(scenario, threads=8, paths=300).final[:, :100]).all()


def test_interventions_seasons_and_regimes_apply():
    arrivals = BIRTH_AND_DEATH.replace("a + b*X", "a*(1 + sin(t))")
    scenario = written(arrivals, X=0, a=5, d=0).with_run(t_end=4)
    stopped = run(scenario.with_interventions([Intervention(2.5, Frozen({"a": 0}))]), t_end=4)
    mean = 5 * (2.5 + 1 - np.cos(2.5))
    assert stopped.final.mean() == pytest.approx(mean, abs=4 * (mean / N) ** 0.5)
    regimes = [Regime("on", Frozen(), Frozen({"off": 1.0})), Regime("off", Frozen({"a": 0.0}))]
    switched = run(written(BIRTH_AND_DEATH, X=0, a=5, b=0, d=0).with_regimes(regimes))
    assert switched.final.mean() == pytest.approx(5, abs=4 * (30 / N) ** 0.5)  # Geometric, with variance 30.


def test_a_start_that_is_not_whole_is_rounded_with_a_warning():
    assert "I from 0.4 to 0" in run(shipped("sir", I=0.4), paths=10).warnings[0]


@pytest.mark.parametrize(
    ("scenario", "settings", "advice"),
    [
        (shipped("seiri-delay"), {"individuals": 1e10, "t_end": 1e-4}, "Each individual in a delay is remembered"),
        (shipped("siri"), {"individuals": 0.1}, "population's size"),
        (shipped("siri"), {"individuals": 1e6, "t_end": 1e7}, "too many to finish"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_the_reason(scenario, settings, advice):
    with pytest.raises(InputError, match=advice):
        run(scenario, **settings)


def test_a_path_that_blows_up_diverges():
    ensemble = run(written('compartments.X = 5\nflows = [{ to = "X", rate = "X^2" }]'), paths=20, t_end=5)
    assert ensemble.diverged == 20 and "shorten the run" in ensemble.warnings[-1]


def test_an_infinite_rate_makes_the_path_diverge():
    flows = 'flows = [{ from = "X", rate = "X" }, { from = "S", rate = "0.01*S/X" }]'
    ensemble = run(written("compartments = { X = 1, S = 50 }\n" + flows), t_end=1)
    assert stats.binomtest(ensemble.diverged, N, -np.expm1(-1)).pvalue > 1e-3


def test_events_that_come_late_in_the_run_count_towards_the_limit():
    late = written(BIRTH_AND_DEATH + 'events = [{ rate = "X", changes = { X = "1" } }]', b=0, d=0.5)
    with pytest.raises(InputError, match="too many to finish"):
        run(late, paths=1)
