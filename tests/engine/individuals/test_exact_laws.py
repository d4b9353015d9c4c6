"""Whole individuals against laws that are worked out without simulation."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from episim_gui import simulate
from episim_gui.engine.results import QUANTILES
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from tests.builders import shipped, written

N = 10_000
SIS = """
compartments = { S = { initial = 17 }, I = { initial = 3, infected = true } }
parameters = { beta = { value = 1.5, noise = "sigma" }, gamma = 1, sigma = 0 }
flows = [{ from = "S", to = "I", rate = "beta*S*I/20" }, { from = "I", to = "S", rate = "gamma*I" }]
"""
GROWTH = """
compartments.I = { initial = 1, infected = true }
parameters = { beta = { value = 0.5, noise = "sigma" }, gamma = 0.3, sigma = 0.6 }
flows = [{ to = "I", rate = "beta*I" }, { from = "I", rate = "gamma*I" }]
"""


def assert_law(counts, chances):
    """By the chi-square test, with the rare values pooled."""
    seen, expected = np.bincount(np.rint(counts).astype(int), minlength=len(chances)), len(counts) * chances
    rare = expected < 10
    pooled = [np.append(x[~rare], x[rare].sum() + 1e-9) for x in (seen, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3


@pytest.mark.parametrize("sigma", [0, 0.7])
def test_a_small_population_follows_its_master_equation(sigma):
    """Noise this small moves one individual at a time, each way at half its variance."""
    infected = np.arange(21)
    contacts = (20 - infected) * infected / 20
    kicks = (sigma * contacts) ** 2 / 2
    rates = np.diag((1.5 * contacts + kicks)[:-1], 1) + np.diag((infected + kicks)[1:], -1)
    ensemble = simulate(written(SIS, sigma=sigma), individuals=1, paths=N, t_end=2, points=3)
    assert_law(ensemble.final[1], expm(2 * (rates - np.diag(rates.sum(axis=1))))[3])


def test_the_final_size_has_its_exact_law():
    reach = np.zeros((31, 34))  # The chance of ever having these numbers of susceptible and infected.
    reach[30, 2] = 1
    for s in range(30, -1, -1):
        infects = 2 * s / 32 / (2 * s / 32 + 1)
        for i in range(32, 0, -1):
            reach[s, i - 1] += reach[s, i] * (1 - infects)
            reach[s - 1, i + 1] += reach[s, i] * infects
    ensemble = simulate(shipped("sir", S=30, I=2, R=0, beta=2, gamma=1), individuals=1, paths=N, t_end=100, points=11)
    assert_law(ensemble.final[0], reach[:, 0])


@pytest.mark.parametrize(("individuals", "paths"), [(1, 999), (7, 1000), (1000, 50), (1, 1)])
def test_summaries_are_numpys(individuals, paths):
    ensemble = simulate(shipped("sir", S=90), individuals=individuals, paths=paths, points=21)
    quantiles = np.quantile(ensemble.samples, list(QUANTILES.values()), axis=2)
    spread = ensemble.samples.std(axis=2, ddof=min(paths - 1, 1))
    np.testing.assert_allclose(ensemble.summary, np.dstack([ensemble.samples.mean(axis=2), spread, *quantiles]), 1e-9)
    np.testing.assert_array_equal(ensemble.extinct, (ensemble.samples[:, 1] == 0).sum(axis=1))
    np.testing.assert_allclose(ensemble.late_mean, ensemble.samples[11:].mean(axis=0))


def test_paths_do_not_depend_on_the_output_times():
    sparse, dense = (simulate(shipped("sir"), individuals=1, paths=100, points=points) for points in (2, 501))
    np.testing.assert_array_equal(sparse.final, dense.final)


def test_a_path_whose_rate_is_undefined_is_left_out():
    scenario = written(SIS.replace("gamma*I", "gamma*I*sqrt(8.5 - I)/2"))
    ensemble = simulate(scenario, individuals=1, paths=500, t_end=4, points=9)
    assert 0 < ensemble.diverged == np.isnan(ensemble.final[1]).sum() < 500
    assert np.nanmax(ensemble.samples[:, 1]) == 8


def test_in_a_large_population_noise_gives_the_equations_lognormal_law():
    logs = np.log(simulate(written(GROWTH), individuals=1e9, paths=4000, t_end=4, points=3).final[0])
    assert stats.kstest(logs, "norm", ((0.2 - 0.6**2 / 2) * 4, 0.6 * 2)).pvalue > 1e-3


@pytest.mark.parametrize("start", [1, 60])
def test_noise_adds_its_own_variance_to_that_of_chance(start):
    final = simulate(written(GROWTH, I=start, sigma=0.3), individuals=1, paths=N, t_end=2, points=3).final[0]
    mean, square = expm(2 * np.array([[0.2, 0], [0.8, 0.4 + 0.3**2]])) @ [start, start**2]
    assert final.mean() == pytest.approx(mean, abs=4 * stats.sem(final))
    assert final.var() == pytest.approx(square - mean**2, abs=4 * stats.sem((final - mean) ** 2))


@pytest.mark.parametrize(("motion", "correlation"), [("one", -1), ("other", 0)])
def test_terms_that_share_a_brownian_motion_move_together(motion, correlation):
    scenario = written(f"""
    compartments = {{ A = {{ initial = 1 }}, B = {{ initial = 1e-3, infected = true }} }}
    flows = [{{ from = "A", rate = "0.1*A" }}]
    noise = [{{ to = "A", size = "0.3*A", brownian = "one" }}, {{ from = "B", size = "0.2*B", brownian = "{motion}" }}]
    """)
    logs = np.log(simulate(scenario, individuals=1e9, paths=2000, t_end=1, points=2).final)
    assert np.corrcoef(logs)[0, 1] == pytest.approx(correlation, abs=1e-3 if correlation else 4 / 2000**0.5)
    assert logs.std(axis=1) == pytest.approx([0.3, 0.2], rel=4 / 4000**0.5)


def test_noise_that_is_0_leaves_the_exact_process():
    quiet, run = written(SIS), {"individuals": 1, "paths": 200, "t_end": 3, "points": 4}
    later = quiet.with_interventions([Intervention(3, Frozen({"sigma": 1.0}))])
    np.testing.assert_array_equal(simulate(later, **run).final, simulate(quiet, **run).final)
    assert "noise" not in " ".join(simulate(quiet, **run).notes)


@pytest.mark.parametrize("scenario", [shipped("seiri-delay", "figure-2"), shipped("seir", sigma=1.5)])
def test_noise_that_does_not_vanish_keeps_counts_whole_and_revives_no_infection(scenario):
    scale = 300 / sum(scenario.start.values())
    ensemble = simulate(scenario, individuals=scale, paths=200, t_end=40, points=81)
    counts = ensemble.samples * scale
    np.testing.assert_allclose(counts, np.abs(np.rint(counts)), atol=1e-9)
    infection = sum(counts[:, ensemble.index(name)] for name in scenario.equations.infected)
    assert (infection[-1] == 0).any() and not infection[1:][infection[:-1] == 0].any()
    assert "held back" in ensemble.warnings[-1] and "set the noise to 0" in ensemble.notes[1]
