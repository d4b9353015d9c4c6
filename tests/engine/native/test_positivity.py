import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episim_gui import simulate
from tests.builders import shipped, written

GROWTH = """
compartments = { X = 1 }
parameters = { a = { value = 0, noise = "sigma" }, sigma = 1 }
flows = [{ to = "X", rate = "a*X" }]
"""


@settings(max_examples=25)
@given(
    beta=st.floats(0, 5),
    sigma=st.floats(0.1, 5),
    dt=st.sampled_from([0.01, 0.1, 0.5, 2]),
    scheme=st.sampled_from(["euler", "milstein", "runge-kutta"]),
)
def test_a_positive_model_stays_positive_and_keeps_its_total_at_any_step(beta, sigma, dt, scheme):
    scenario = shipped("sir-reinfection", beta=beta, sigma=sigma)
    ensemble = simulate(scenario, dt=dt, scheme=scheme, t_end=10, points=21, paths=128)
    assert ensemble.samples.min() >= 0
    assert np.abs(ensemble.samples.sum(axis=1) - 1).max() < 1e-11
    assert ensemble.negative == ensemble.diverged == 0


def test_a_refined_step_follows_the_same_brownian_path_and_is_not_clamped():
    """W carries the Brownian motion; a start far above 0 keeps it from needing any help itself."""
    model = """
    compartments = { X = 1, W = 100 }
    noise = [{ to = "X", size = "X", brownian = "B" }, { to = "W", size = "step(W - 1)", brownian = "B" }]
    """
    refined = simulate(written(model), scheme="euler", dt=1, t_end=1, points=2, paths=4000)
    untouched = simulate(written(model, X=0), scheme="euler", dt=1, t_end=1, points=2, paths=4000)
    dB = untouched.final[1] - 100
    np.testing.assert_allclose(refined.final[1] - 100, dB, atol=1e-6)  # Normals have single precision.
    np.testing.assert_allclose(refined.final[0, dB > -1], 1 + dB[dB > -1], atol=1e-12)
    assert (refined.final[0] > 0).all()
    assert f"{(dB < -1).sum()} steps were redone" in refined.notes[0]


def test_the_logarithm_falls_at_the_ito_rate_with_the_automatic_step():
    logs = np.log(simulate(written(GROWTH), t_end=50, paths=4000).final[0])
    assert logs.mean() == pytest.approx(-25, abs=4 * (50 / 4000) ** 0.5)


def test_a_horizon_long_enough_to_underflow_ends_at_zero_and_says_so():
    ensemble = simulate(shipped("sir-reinfection", beta=0.1, alpha=3), t_end=400, paths=200)
    assert np.isfinite(ensemble.summary).all()
    assert 0 < ensemble.series("I", "median")[200] < 1e-150
    assert ensemble.series("I", "q975")[-1] == ensemble.series("I", "det")[-1] == 0
    assert any("became 0" in note for note in ensemble.notes)


@pytest.mark.parametrize("scheme", ["milstein", "runge-kutta"])
def test_susceptibles_can_run_out_under_a_fractional_power(scheme):
    model = """
    compartments = { S = 1, I = { initial = 1, infected = true } }
    parameters = { beta = { value = 1, noise = "0.1" }, p = 0.5 }
    flows = [{ from = "S", to = "I", rate = "beta*S^p*I" }]
    """
    ensemble = simulate(written(model), t_end=5, paths=200, scheme=scheme)
    # √S = √2·tanh(atanh(1/√2) − t/√2) until it reaches 0.
    root = np.maximum(2**0.5 * np.tanh(np.arctanh(0.5**0.5) - ensemble.times / 2**0.5), 0)
    np.testing.assert_allclose(ensemble.series("S", "det"), root**2, atol=1e-8)
    assert (ensemble.final[0] == 0).all()
    np.testing.assert_allclose(ensemble.samples.sum(axis=1), 2, rtol=1e-12)


def test_noise_on_a_flow_into_an_exposed_class_is_not_positive_and_is_not_clamped():
    ensemble = simulate(shipped("seir", "noisy", E=0), t_end=5, paths=500)
    assert ensemble.samples[:, 1].min() < 0
    assert ensemble.negative >= (ensemble.samples < 0).any(axis=(0, 1)).sum() > 0
    assert "went negative, first in E: the noise on beta does not vanish" in ensemble.warnings[0]
    assert "Lower that noise" in ensemble.warnings[0]


def test_the_delay_papers_figures_go_negative_and_diverge_as_often_as_independent_runs_found():
    def near(count, share):  # Both ensembles have 2,000 paths, and the share was rounded.
        return abs(count / 2000 - share) < 4 * np.sqrt(2 * share * (1 - share) / 2000) + 0.005

    first = simulate(shipped("seiri-delay", "figure-1"), t_end=100, paths=2000)
    second = simulate(shipped("seiri-delay", "figure-2"), t_end=200, paths=2000)
    assert near(first.negative, 0.20)
    assert near(second.negative, 0.96)
    assert near(second.diverged, 0.08)
    assert second.series("I", "median")[-1] == pytest.approx(0.03035, rel=0.01)
    assert np.isfinite(second.summary).all()
    assert any("diverged" in warning for warning in second.warnings)


def test_individuals_are_advised_where_noise_goes_negative():
    (warning,) = simulate(shipped("seiri-delay", "figure-1"), t_end=10, paths=128).warnings
    assert "does not vanish" in warning and "individuals" in warning
