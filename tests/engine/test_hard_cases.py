import itertools

import numpy as np
import pytest
from scipy.linalg import expm

from episim_gui import InputError, simulate
from tests.builders import shipped, written

STIFF = """
compartments = { A = 1, B = 0, C = 0 }
parameters = { fast = 1e3, slow = { value = 1e-4, noise = "sigma" }, sigma = 0 }
flows = [
  { from = "A", to = "B", rate = "fast*A" },
  { from = "B", to = "A", rate = "fast*B" },
  { from = "B", to = "C", rate = "slow*B" },
]
"""


@pytest.mark.parametrize(
    "values",
    [
        {"sigma": 1e-6},
        {"sigma": 20},
        {"mu": 0},
        {"I": 0},
        {"beta": 0, "mu": 0, "alpha": 0},
        {"beta": 0, "mu": 0, "alpha": 0, "sigma": 0},
        {"beta": 0.33},
        {"S": 3},
        {"S": 0, "I": 0, "R": 0},
    ],
    ids=str,
)
def test_extreme_values_give_finite_positive_results_with_the_right_total(values):
    scenario = shipped("sir-reinfection", **values)
    ensemble = simulate(scenario, t_end=0.5, paths=200)
    assert np.isfinite(ensemble.summary).all()
    assert ensemble.samples.min() >= 0
    total = 1 + (sum(scenario.start.values()) - 1) * np.exp(-scenario.values["mu"] * 0.5)
    np.testing.assert_allclose(ensemble.final.sum(axis=0), total, rtol=1e-4)


def test_noise_too_strong_to_resolve_is_refused():
    with pytest.raises(InputError, match="need dt"):
        simulate(shipped("sir-reinfection", sigma=1e4))


def test_a_population_of_a_billion_behaves_as_a_small_one_scaled_up():
    small = simulate(shipped("sir", S=990, I=10, R=0, sigma=0.1), t_end=50, paths=100)
    large = simulate(shipped("sir", S=990e6, I=10e6, R=0, sigma=0.1), t_end=50, paths=100)
    np.testing.assert_allclose(large.final, 1e6 * small.final, rtol=1e-9)
    np.testing.assert_allclose(large.deterministic, 1e6 * small.deterministic, rtol=1e-8)


def test_an_empty_population_stays_empty():
    assert not simulate(shipped("sir", S=0, I=0, R=0, sigma=0.1), t_end=5, paths=10).summary.any()


def test_fast_rates_beside_slow_ones_are_solved_or_refused():
    ensemble = simulate(written(STIFF), t_end=1e4, points=5)
    matrix = np.array([[-1e3, 1e3, 0], [1e3, -1e3 - 1e-4, 0], [0, 1e-4, 0]])
    np.testing.assert_allclose(ensemble.deterministic[-1], expm(matrix * 1e4)[:, 0], rtol=1e-6)
    with pytest.raises(InputError, match="Shorten the run"):
        simulate(written(STIFF, sigma=0.01), t_end=1e4)


def test_exponential_incidence_still_infects_when_infection_is_rare():
    rare = {"a": 0.5, "I": 1e-30, "S": 5, "sigma": 0.05}
    bent = simulate(shipped("sis-nonlinear", incidence="exponential", **rare), t_end=10, paths=10, dt=0.01)
    straight = simulate(shipped("sis-nonlinear", incidence="bilinear", **rare), t_end=10, paths=10, dt=0.01)
    np.testing.assert_allclose(bent.final, straight.final, rtol=1e-10)


def test_a_solution_that_blows_up_is_reported():
    ensemble = simulate(written('compartments.X = 1\nflows = [{ to = "X", rate = "X^2" }]'), t_end=2, points=21)
    np.testing.assert_allclose(ensemble.deterministic[:10, 0], 1 / (1 - ensemble.times[:10]), rtol=1e-7)
    assert "infinite or undefined" in ensemble.warnings[0]


def test_a_solution_that_overflows_is_right_until_then_and_reported():
    ensemble = simulate(written('compartments.X = 1e-30\nflows = [{ to = "X", rate = "X" }]'), t_end=1000, points=11)
    np.testing.assert_allclose(np.log(ensemble.deterministic[:7, 0] * 1e30), ensemble.times[:7], atol=1e-4)
    assert "infinite or undefined by t = 700" in ensemble.warnings[0]


def test_a_rate_that_divides_by_a_zero_parameter_is_refused():
    model = 'compartments.X = 1\nparameters.T = 0\nflows = [{ from = "X", rate = "X/T" }]'
    with pytest.raises(InputError, match="undefined or infinite"):
        simulate(written(model))


def test_a_model_too_large_to_compile_is_refused(monkeypatch):
    monkeypatch.setattr("episim_gui.engine.limits.MAX_OPERATIONS", 5)
    with pytest.raises(InputError, match="can be compiled"):
        simulate(written(STIFF.replace("slow*B", "slow*B*B")))


def test_fifty_compartments_with_noise_run():
    names = [f"X{i}" for i in range(50)]
    flows = "\n".join(f'[[flows]]\nfrom = "{a}"\nto = "{b}"\nrate = "k*{a}"' for a, b in itertools.pairwise(names))
    starts = "\n".join(f"{name} = {int(name == 'X0')}" for name in names)
    model = f'parameters.k = {{ value = 1, noise = "0.01" }}\n[compartments]\n{starts}\n{flows}'
    ensemble = simulate(written(model), t_end=3, paths=100)
    assert ensemble.series("X3", "mean")[-1] == pytest.approx(27 / 6 * np.exp(-3), rel=0.005)
    np.testing.assert_allclose(ensemble.final.sum(axis=0), 1, rtol=1e-12)


def test_paths_go_negative_where_a_rate_turns_only_beyond_the_starting_total():
    model = """
    compartments = { x = 0.1, y = 0.1 }
    parameters = { r = { value = 1, noise = "1e-6" } }
    flows = [{ to = "x", rate = "r*x*(1 - x/3)" }, { to = "y", rate = "x*(1 - x)" }]
    """
    run = simulate(written(model), t_end=10, paths=4)
    assert run.final[1] == pytest.approx(run.deterministic[-1, 1], rel=1e-3) and run.final[1, 0] < -20
    assert run.negative == 4 and "went negative, first in y" in run.warnings[0]
