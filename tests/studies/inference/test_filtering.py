"""The filter against likelihoods that are known exactly."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.observations import Observations, Plan, Series
from episim_gui.model.run import Intervention
from episim_gui.studies.fitting.problem import Predictor
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.likelihood import likelihood
from tests.builders import shipped, written
from tests.engine.steppers.test_base import SCENARIOS

EXACT = json.loads((Path(__file__).parent / "exact_likelihoods.json").read_text(encoding="utf-8"))


def observed(scenario, times, columns, method="poisson", **plan):
    series = tuple(Series(f"c{n}", tuple(values), quantity) for n, (quantity, values) in enumerate(columns.items()))
    data = Observations(times=tuple(map(float, times)), series=series, plan=Plan(method=method, **plan))
    return scenario.with_observations(data)


def reference(case):
    model, individuals = ("sis", None) if case == "sis-noise" else ("sir", 1)
    scenario = shipped(model, **EXACT[case]["values"]).with_run(individuals=individuals)
    return observed(scenario, EXACT[case]["times"], {"I": EXACT[case]["counts"]})


# The total of the flow is a Brownian motion with drift, so with normal errors all the counts are jointly normal.
ARRIVALS = written("""
compartments.I = { initial = 100, infected = true }
parameters = { a = { value = 5, noise = "sigma" }, sigma = 2 }
flows = [{ name = "arrival", to = "I", rate = "a" }]
""")
TIMES = np.arange(1.0, 9) * 0.7
NEW, LEVELS = [3.0, 5, None, 2, 4, 6, 1, 3], [None, 217.0, None, 228, None, None, 251, None]
BOTH = observed(ARRIVALS, TIMES, {"new:arrival": NEW, "2*I": LEVELS}, "least-squares", sd=2.0)


def jointly_normal(a, sigma, start=100):
    """The means and the covariance of BOTH's counts, the counts, and how they load on the Brownian increments."""
    new, levels = ([row for row, value in enumerate(column) if value] for column in (NEW, LEVELS))
    loads = np.vstack([np.eye(8)[new], 2 * np.tri(8)[levels]])
    means = loads.sum(axis=1) * 0.7 * a + np.repeat([0, 2 * start], [len(new), len(levels)])
    covariance = 0.7 * sigma**2 * loads @ loads.T + 4 * np.eye(len(loads))
    return means, covariance, [value for value in NEW + LEVELS if value], loads


@pytest.mark.parametrize("case", EXACT)
def test_the_exact_likelihoods_are_met(case):
    found = likelihood(reference(case))
    assert found.standard_error < 0.15
    assert found.log_likelihood == pytest.approx(EXACT[case]["log_likelihood"], abs=3 * found.standard_error)


@pytest.mark.parametrize("case", EXACT)
def test_the_standard_error_is_the_spread_between_filters(case):
    found = ParticleFilter(reference(case), 500).estimates([{}] * 100, seed=1)
    stated = np.sqrt(np.mean([one.standard_error**2 for one in found]))
    assert np.std([one.log_likelihood for one in found]) == pytest.approx(stated, rel=4 / np.sqrt(2 * 100))


def test_with_few_particles_the_stated_error_is_still_the_spread_between_seeds():
    """The family tree alone states a fifth too little here, and least where the estimate is lowest."""
    school = reference("boarding-school")
    spread = ParticleFilter(school, 64).log_likelihoods([{}] * 600, seed=100).std()
    stated = [likelihood(school.with_run(seed=seed), particles=64).standard_error for seed in range(20)]
    stated = [error for error in stated if error]
    assert np.mean(stated) == pytest.approx(spread, abs=3 * np.hypot(stats.sem(stated), spread / np.sqrt(2 * 600)))


@pytest.mark.parametrize(("particles", "is_doubted"), [(1000, True), (4000, False)])
def test_the_family_tree_s_error_is_doubted_below_an_effective_size_of_50(particles, is_doubted):
    """The count is at the centre of a law of variance 4, so a share of about sd/√2 of the particles explain it."""
    scenario = observed(ARRIVALS, [1], {"new:arrival": [5.0]}, "least-squares", sd=0.05)
    found = likelihood(scenario, particles=particles)
    assert found.effective_sample_size == pytest.approx(particles * 0.05 / np.sqrt(2), rel=0.4)
    assert any("Few particles explain" in warning for warning in found.warnings) == is_doubted


def test_values_side_by_side_each_have_their_own_normal_likelihood():
    cases = [(5, 2, 100), (4, 1, 101), (6, 5, 99), (5, 0, 100)]
    values = [{"a": a, "sigma": sigma, "I": start, "data.sd": 2.0} for a, sigma, start in cases]
    for case, found in zip(cases, ParticleFilter(BOTH, 3000).estimates(values, seed=1), strict=True):
        means, covariance, counts, _ = jointly_normal(*case)
        exact = stats.multivariate_normal(means, covariance).logpdf(counts)
        assert found.log_likelihood == pytest.approx(exact, abs=4 * found.standard_error + 1e-6)


def test_counts_inside_a_step_have_all_their_variance():
    counts = np.random.default_rng(1).normal(14, 2.6, 40)
    scenario = ARRIVALS.with_values({"a": 20}).with_run(dt=1)
    scenario = observed(scenario, 0.7 * np.arange(1, 41), {"new:arrival": counts.tolist()}, "least-squares", sd=1.0)
    found, exact = likelihood(scenario), stats.norm(14, np.sqrt(0.7 * 2**2 + 1)).logpdf(counts).sum()
    assert found.log_likelihood == pytest.approx(exact, abs=4 * found.standard_error)


def test_a_formula_reads_a_wandering_parameter_where_it_is():
    scenario = written("""
    compartments = { I = { initial = 10, infected = true }, R = 0 }
    parameters.a = { value = 5, noise = "1", process = "ou", reversion = "0.5" }
    flows = [{ to = "R", rate = "a" }]
    """)
    times, counts = np.array([1.0, 2, 3.5]), np.array([58.0, 65, 44])
    scenario = observed(scenario, times, {"a*I": counts.tolist()}, "least-squares", sd=4.0)
    wander = 100 * (np.exp(-np.abs(times[:, None] - times) / 2) - np.exp(-(times[:, None] + times) / 2))
    found, whole = likelihood(scenario), wander + 16 * np.eye(3)
    exact = stats.multivariate_normal([50] * 3, whole).logpdf(counts)
    assert found.log_likelihood == pytest.approx(exact, abs=4 * found.standard_error)
    means = ParticleFilter(scenario, 256).histories([{"data.sd": 4.0}] * 100, 1, times).predicted[0].means[:, 0]
    assert (np.abs(means.mean(axis=0) - 50 - wander @ np.linalg.solve(whole, counts - 50)) < 4 * stats.sem(means)).all()


def test_histories_follow_the_normal_smoother():
    found = ParticleFilter(BOTH, 256).histories([{"data.sd": 2.0}] * 300, 1, TIMES)
    means, covariance, counts, loads = jointly_normal(5, 2)
    smoothed = 100 + np.cumsum(3.5 + 0.7 * 4 * loads.T @ np.linalg.solve(covariance, counts - means))
    paths = found.states[:, 0, :, 0]
    assert (np.abs(paths.mean(axis=0) - smoothed) < 4 * stats.sem(paths)).all()
    np.testing.assert_allclose(found.predicted[1].means[:, 0, :3], 2 * paths[:, [1, 3, 6]])


@pytest.mark.parametrize("method", ["poisson", "negative-binomial"])
def test_individuals_who_recover_have_the_likelihood_of_a_binomial_chain(method):
    scenario = written("""
    compartments.I = { initial = 20, infected = true }
    parameters.gamma = 0.3
    flows = [{ name = "recovery", from = "I", rate = "gamma*I" }]
    """).with_run(individuals=1)
    counts, cases = [3, 0, 2, 1], [(0.3, 20), (0.1, 25), (0.8, 12)]
    filter_ = ParticleFilter(observed(scenario, [1, 2, 3, 4], {"new:recovery": counts}, method), 3000)
    values = [{"gamma": gamma, "I": start, "reported:c0": 0.5, "data.dispersion": 3.0} for gamma, start in cases]
    for (gamma, start), found in zip(cases, filter_.estimates(values, seed=2), strict=True):
        before, after = np.ogrid[: start + 1, : start + 1]
        mean, chances = np.maximum(before - after, 0) / 2, np.eye(start + 1)[start]
        law = stats.poisson(mean) if method == "poisson" else stats.nbinom(3, 3 / (3 + mean))
        for count in counts:
            chances = chances @ (stats.binom.pmf(after, before, np.exp(-gamma)) * law.pmf(count))
        assert found.log_likelihood == pytest.approx(np.log(chances.sum()), abs=4 * found.standard_error)


@pytest.mark.parametrize(
    "kind", ["cut steps", "every kind of noise", "individuals", "individuals with every extension"]
)
def test_a_value_beside_others_has_the_likelihood_that_it_has_alone(kind):
    scenario = observed(SCENARIOS[kind], [0, 1.3, 2.6, 4], {"I": [20, 20, 25, 15]}, "negative-binomial")
    changes = {"I": 30, "data.dispersion": 4.0} | ({"beta": 1.3e-4} if "extension" in kind else {"sigma": 0.3})
    filter_ = ParticleFilter(scenario, 2000, threads=1)
    values = [{"data.dispersion": 2.0}, changes]
    [alone], (_, beside) = filter_.estimates([changes], seed=1), filter_.estimates(values, seed=2)
    error = np.hypot(alone.standard_error, beside.standard_error)
    assert beside.log_likelihood == pytest.approx(alone.log_likelihood, abs=4 * error)
    assert ParticleFilter(scenario, 2000, threads=3).log_likelihoods(values * 2, 2).tolist() == (
        filter_.log_likelihoods(values * 2, 2).tolist()
    )


def test_with_hardly_any_noise_every_kind_of_column_is_read_as_a_fit_reads_it():
    scenario = shipped("sir", sigma=1e-9).with_interventions([Intervention(2.5, scale=Frozen({"gamma": 2.0}))])
    first, second = (flow.name for flow in scenario.model.flows)
    columns = {
        f"total:{first}": [7, 9, None, 20, 25, 31],
        f"rise:{second}": [0, 2, 5, 4, None, 12],
        f"new:{first} + new:{second}": [None, 4, 6, None, 9.5, 9],
        "gamma*I": [1, 2, None, 3, 3, 4],
    }
    scenario = observed(scenario, range(6), columns)
    values = [{}, {"gamma": 0.3, "reported:c2": 0.5}, {"intervention1.time": 1.2}, {"beta": 4.0}]
    filter_ = ParticleFilter(scenario, 16)
    for one, found in zip(values, filter_.log_likelihoods(values, 1), strict=True):
        means = np.concatenate(Predictor(scenario, filter_.counts)(one))
        counts = np.concatenate([column.values for column in filter_.counts])
        assert found == pytest.approx(stats.gamma.logpdf(means, counts + 1).sum(), rel=2e-3)


def test_a_delay_s_length_may_differ_between_values():
    scenario = shipped("seiri-delay", "figure-2")
    scenario = scenario.with_values(dict.fromkeys(scenario.equations.noise_parameters, 1e-9))
    scenario = observed(scenario, [1, 2, 4], {"I": [0.1, 0.2, 0.2]}, "least-squares")
    values = [{name: 0.7 * scenario.values[name]} for name in sorted(scenario.equations.delays[0].parameters)]
    filter_ = ParticleFilter(scenario, 16)
    found = filter_.log_likelihoods([one | {"data.sd": 0.1} for one in [{}, *values]], 1)
    means = [Predictor(scenario, filter_.counts)(one)[0] for one in [{}, *values]]
    assert found == pytest.approx(stats.norm.logpdf([0.1, 0.2, 0.2], means, 0.1).sum(axis=1), rel=2e-3, abs=2e-3)


def test_a_value_that_the_model_refuses_does_not_take_the_others_with_it():
    found = ParticleFilter(reference("boarding-school"), 256).log_likelihoods([{"gamma": -1}, {}, {"I": 0}], 1)
    assert np.isfinite(found).tolist() == [False, True, False]


@pytest.mark.parametrize("individuals", [None, 1])
def test_an_intervention_changes_the_forecast_and_nothing_before_it(individuals):
    scenario = observed(shipped("sis").with_run(individuals=individuals), [1, 2, 3], {"I": [10, 14, 20]})
    filter_, times, values = ParticleFilter(scenario, 128), np.arange(81.0), [{"I": 9}, {"I": 11}]
    lockdown = [Intervention(5.3, scale=Frozen({"beta": 0.0}))]
    plain, locked = (filter_.histories(values, 1, times, 20, interventions=added) for added in ([], lockdown))
    np.testing.assert_array_equal(plain.states[:, :, :6], locked.states[:, :, :6])
    np.testing.assert_array_equal(plain.predicted[0].drawn[:, :, :5], locked.predicted[0].drawn[:, :, :5])
    assert plain.states[:, 0, 0, 1].tolist() == [9, 11]
    assert plain.died_out[:, :, -1].mean() < 0.2
    assert locked.died_out[:, :, -1].all() or not individuals
    assert locked.states[:, :, -1, 1].mean() < 0.1 * plain.states[:, :, -1, 1].mean()
    with pytest.raises(InputError, match="before the last count"):
        filter_.histories(values, 1, times, interventions=[Intervention(2.0)])


@pytest.mark.parametrize("individuals", [None, 1])
def test_what_changes_at_the_last_count_has_no_bearing_on_that_count(individuals):
    scenario = observed(shipped("sis", I=50).with_run(individuals=individuals), [1, 2, 3], {"gamma*I": [12, 17, 20]})
    halved, times = Frozen({"gamma": 0.5}), np.arange(6.0)

    def expected(until, added=()):
        filter_ = ParticleFilter(scenario.with_interventions([Intervention(2, until=until, scale=halved)]), 128)
        return filter_.histories([{}], 1, times, 20, interventions=added).predicted[0].means[0]

    plain = expected(None)
    for changed, factor in ((expected(None, [Intervention(3, scale=halved)]), 0.5), (expected(3), 2)):
        np.testing.assert_allclose(changed[:, :3], plain[:, :3])
        assert changed[:, 3].mean() == pytest.approx(factor * plain[:, 3].mean(), rel=0.3)
