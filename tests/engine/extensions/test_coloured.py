import math

import numpy as np
import pytest

from episim_gui import simulate
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from tests.builders import written
from tests.engine.extensions.moments import all_paths, assert_mean, assert_variance

GROWTH = """
compartments = {{ I = {{ initial = 1, infected = true }}, R = 0 }}
flows = [{{ to = "I", rate = "beta*I" }}, {{ from = "I", to = "R", rate = "gamma*I" }}]
[parameters]
beta = {{ value = 0.5, noise = "sigma", process = "{}", reversion = "theta" }}
gamma = 0.4
sigma = 0.3
theta = 1
"""
OU, LOG_OU = GROWTH.format("ou"), GROWTH.format("log-ou")
VARIABLE = """
compartments = { A = 1e-9 }
parameters = { theta = { value = 2, limits = [-1e3, 1e3] }, m = { value = -3, limits = [-1e3, 1e3] }, xi = 0.5 }
variables.x = { initial = -1, drift = "theta*(m - x)", noise = "xi" }
flows = [{ from = "A", rate = "0.01*A" }]
"""


@pytest.mark.parametrize(("theta", "dt"), [(2, None), (2, 1.0), (2, 0.7), (500, 1.0), (0, 1.0), (-0.5, 1.0)])
def test_a_linear_variable_has_its_exact_moments_at_any_step(theta, dt):
    run = all_paths(written(VARIABLE, theta=theta), t_end=6, points=21, dt=dt, paths=8000)
    for row in (1, 7, 20):
        x, t = run.samples[row, run.index("x")], run.times[row]
        assert_mean(x, -3 + 2 * math.exp(-theta * t))
        assert_variance(x, 0.25 * (-math.expm1(-2 * theta * t) / (2 * theta) if theta else t))
    np.testing.assert_allclose(run.series("x", "det"), -3 + 2 * np.exp(-theta * run.times), rtol=1e-7, atol=1e-7)
    assert not (run.warnings or run.negative or run.diverged)


@pytest.mark.parametrize(("theta", "sigma", "dt"), [(0.2, 0.1, None), (1, 0.3, None), (1e4, 3e3, None), (50, 15, 0.1)])
def test_an_ou_rate_gives_ln_i_its_exact_mean_and_variance(theta, sigma, dt):
    run = simulate(written(OU, theta=theta, sigma=sigma), t_end=20, points=11, dt=dt, paths=8000)
    decayed = -math.expm1(-20 * theta)
    assert_mean(np.log(run.final[0]), 0.1 * 20)
    assert_variance(np.log(run.final[0]), (sigma / theta) ** 2 * (20 - (decayed + decayed**2 / 2) / theta))
    assert_variance(run.final[run.index("beta")], sigma**2 / (2 * theta) * -math.expm1(-40 * theta))
    assert run.dt > 0.003


@pytest.mark.parametrize(("theta", "sigma"), [(1, 0.8), (40, 8)])
def test_a_log_normal_rate_grows_at_its_mean(theta, sigma):
    run = simulate(written(LOG_OU, theta=theta, sigma=sigma), t_end=20, points=41, paths=4000)
    variance, orders = sigma**2 / (2 * theta), np.arange(1, 20)
    slopes = np.log(run.final[0] / run.halfway[0]) / 10
    assert_mean(slopes, 0.5 * math.exp(variance / 2) - 0.4)
    # The covariance of the rate is a series in its Hermite polynomials.
    terms = variance**orders / np.cumprod(orders) * (10 + np.expm1(-10 * orders * theta) / (orders * theta)) / orders
    assert_variance(10 * slopes, 0.25 * math.exp(variance) * 2 / theta * terms.sum(), allowance=0.01)
    assert_mean(run.late_mean[run.index("beta")], 0.5 * math.exp(variance / 2))
    assert not run.warnings and not run.notes


def test_the_parameter_is_reported_under_its_name_through_interventions_and_regimes():
    halved = written(OU, sigma=1e-9).with_interventions([Intervention(5, Frozen(), scale=Frozen({"beta": 0.5}))])
    run = simulate(halved, t_end=10, points=11, paths=4)
    assert run.columns == ("I", "R", "beta")
    for statistic in ("det", "median"):
        np.testing.assert_allclose(run.series("beta", statistic), [0.5] * 5 + [0.25] * 6, rtol=1e-6)
    regimes = [Regime(a, Frozen({"beta": beta}), Frozen({b: 1.0})) for a, b, beta in [("a", "b", 0.2), ("b", "a", 0.6)]]
    run = simulate(written(OU, sigma=1e-9).with_regimes(regimes), t_end=10, points=11, paths=20)
    np.testing.assert_allclose(run.samples[:, 2], np.where(run.sample_regimes, 0.6, 0.2), rtol=1e-6)


def test_without_its_noise_the_model_is_the_plain_one():
    run = simulate(written(LOG_OU, sigma=0), t_end=10)
    np.testing.assert_allclose(run.series("I", "mean"), np.exp(0.1 * run.times), rtol=1e-8)
    assert (run.series("beta", "mean") == 0.5).all()


def test_a_rate_below_zero_is_reported():
    run = simulate(written(OU, sigma=0.5 * 2**0.5), t_end=200, paths=200)
    assert "beta was below 0 for 16% of the time" in run.notes[-1]
    assert not run.warnings
    model = OU.replace('"gamma*I"', '"beta*I"')
    (warning,) = simulate(written(model, sigma=3), t_end=5, paths=200).warnings
    assert "first in R: beta can fall below 0" in warning


def test_a_variable_under_a_root_may_dip_below_zero():
    model = VARIABLE.replace('"xi" }', '"xi*sqrt(x)" }').replace("initial = -1", "initial = 1")
    run = simulate(written(model, m=1, xi=2), t_end=5, points=11, paths=8000)
    assert_mean(run.final[1], 1)
    assert_variance(run.final[1], 1)
    assert not run.diverged


@pytest.mark.parametrize("scheme", ["milstein", "euler", "runge-kutta"])
def test_stratonovich_noise_leaves_the_exponent_alone(scheme):
    model = 'calculus = "stratonovich"\n' + OU.replace(', process = "ou", reversion = "theta"', "")
    run = simulate(written(model, sigma=0.6), t_end=10, points=11, paths=8000, scheme=scheme)
    assert_mean(np.log(run.final[0]), 1.0)
    assert_variance(np.log(run.final[0]), 3.6)
    assert run.series("I", "det")[-1] == pytest.approx(math.e)


def test_a_rate_of_jumps_that_swings_fast_has_its_exact_mean():
    model = """
    compartments.N = 0
    parameters.nu = { value = 1, noise = "12", process = "log-ou", reversion = "100" }
    flows = [{ from = "N", rate = "0*N" }]
    events = [{ rate = "nu", changes = { N = 1 } }]
    """
    assert_mean(simulate(written(model), t_end=20, points=2, paths=1000).final[0], 20 * math.exp(12**2 / 400))
