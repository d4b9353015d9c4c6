import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from episim_gui import simulate
from episim_gui.engine.deterministic import solve
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from tests.builders import written
from tests.engine.extensions.moments import all_paths, assert_mean, assert_variance

VACCINATION = """
compartments = { S = 0.9, I = { initial = 0.1, infected = true }, R = 0 }
parameters = { beta = { value = 1.5, noise = "sigma" }, sigma = 0, gamma = 0.3, mu = 0.1, p = 0.4, T = 2.3, fast = 0 }
flows = [
  { from = "S", to = "I", rate = "beta*S*I" }, { from = "I", to = "R", rate = "gamma*I" },
  { from = "R", to = "S", rate = "(mu + fast)*R" },
]
events = [{ every = "T", changes = { S = "-p*S", R = "p*S" } }]
"""
DOSES = """
compartments = { A = 1, B = 0 }
parameters = { k = { value = 1e-30, noise = "sigma" }, sigma = 0, p = 0.5, dose = 0 }
flows = [{ from = "A", rate = "k*A" }]
events = [
  { at = [0, 0.3, 0.3, 1], changes = { A = "-p*A", B = "p*A" } },
  { every = 0.1, name = "cull", changes = { B = "-dose" } },
  { at = [0.3], changes = { A = "B - A", B = "A - B" } },
]
"""
LEVY = """
compartments.I = { initial = 1, infected = true }
parameters = { a = { value = 0.1, noise = "sigma" }, sigma = 0, nu = 2, h = { value = 0.3, limits = [-2, 9] } }
flows = [{ to = "I", rate = "a*I" }]
events = [{ rate = "nu", compensated = true, name = "shock", changes = { I = "h*I" } }]
"""
BIRTHS_AND_DEATHS = """
compartments = { N = 10, D = 0 }
parameters = { b = 0, d = 0.5, season = 0 }
flows = [{ from = "D", rate = "0*D" }]
events = [
  { rate = "b*(1 + season*sin(t))", changes = { N = 1 } },
  { rate = "d*N", changes = { N = -1, D = 1 } },
]
"""


def vaccinated(times, mu=0.1, method="DOP853"):
    def slope(_, y):
        return [mu * y[2] - 1.5 * y[0] * y[1], (1.5 * y[0] - 0.3) * y[1], 0.3 * y[1] - mu * y[2]]

    y, values = np.array([0.9, 0.1, 0.0]), np.empty((len(times), 3))
    for begin in np.arange(0, times[-1] + 1e-9, 2.3):
        piece = solve_ivp(slope, (begin, begin + 2.3), y, method, rtol=1e-11, atol=1e-13, dense_output=True)
        later = times > begin - 1e-9
        values[later] = piece.sol(np.clip(times[later], begin, begin + 2.3)).T
        y = piece.y[:, -1] + 0.4 * piece.y[0, -1] * np.array([-1, 0, 1])
    return values


def test_the_curve_and_the_paths_take_each_pulse_at_its_time():
    run = simulate(written(VACCINATION, sigma=1e-9), t_end=23, points=4601, paths=2)
    exact = vaccinated(run.times)
    np.testing.assert_allclose(run.deterministic, exact, atol=1e-8)
    np.testing.assert_allclose(run.samples[:, :, 0], exact, atol=1e-4)
    stated = simulate(written(VACCINATION, sigma=1e-9), t_end=23, points=4601, paths=2, dt=0.007)
    np.testing.assert_allclose(stated.samples[:, :, 0], exact, atol=2e-3)
    assert not run.warnings and not stated.warnings


def test_a_stiff_curve_takes_its_pulses_too():
    times = np.linspace(0, 4.6, 9)
    found = solve(written(VACCINATION, fast=1e7), times).values
    np.testing.assert_allclose(found, vaccinated(times, 1e7 + 0.1, "Radau"), atol=1e-6)


@pytest.mark.parametrize(("sigma", "dt"), [(0, None), (1e-30, None), (0, 0.25), (0, 0.1)])
def test_pulses_at_the_start_together_at_an_intervention_and_at_the_end(sigma, dt):
    scenario = written(DOSES, sigma=sigma).with_interventions([Intervention(1, Frozen({"p": 1.0}))])
    run = simulate(scenario, t_end=1, points=11, paths=2, dt=dt)
    expected = [0.5] * 3 + [0.875] * 7 + [0]
    np.testing.assert_allclose(run.samples[:, 0, 0], expected, atol=1e-12)
    np.testing.assert_allclose(run.series("B", "det"), 1 - np.array(expected), atol=1e-12)
    assert not run.warnings


def test_an_event_that_takes_too_much_is_reported_and_not_hidden():
    run = simulate(written(DOSES, dose=0.3), t_end=0.25, points=6, paths=5)
    assert run.final[1] == pytest.approx(-0.1) and run.negative == 5
    assert len(run.warnings) == 1 and "cull' took B below zero at t = 0.2," in run.warnings[0]
    run = simulate(written(LEVY, h=-1.5, nu=0.1), t_end=5, paths=1000)
    assert len(run.warnings) == 1 and f"shock' took I below zero in {run.negative} of 1,000 paths" in run.warnings[0]
    assert run.negative == pytest.approx(1000 * -math.expm1(-0.5), abs=4 * 15.5)


@pytest.mark.parametrize(("nu", "h", "sigma"), [(2, 0.3, 0), (0.5, -0.6, 0.3), (300, 0.02, 0.3)])
def test_compensated_jumps_give_ln_i_its_exact_mean_and_variance(nu, h, sigma):
    run = simulate(written(LEVY, nu=nu, h=h, sigma=sigma), t_end=4, points=8, paths=4000)
    assert_mean(np.log(run.final[0]), 4 * (0.1 - sigma**2 / 2 + nu * (math.log1p(h) - h)))
    assert_variance(np.log(run.final[0]), 4 * (sigma**2 + nu * math.log1p(h) ** 2))
    assert run.series("I", "det")[-1] == pytest.approx(math.exp(0.4))
    assert not run.warnings


def test_a_jump_leaves_the_brownian_path_as_it_was():
    rare, often = (simulate(written(LEVY, nu=nu, h=0, sigma=0.3), t_end=4, points=5, dt=1 / 64) for nu in (0, 100))
    np.testing.assert_allclose(often.final, rare.final, rtol=5e-3)


@pytest.mark.parametrize("dt", [None, 3.0])
def test_a_rate_that_depends_on_the_state_is_exact_with_many_jumps_in_a_step(dt):
    run = all_paths(written(BIRTHS_AND_DEATHS, b=4), t_end=3, points=8, paths=8000, dt=dt)
    assert (run.samples == run.samples.round()).all() and run.samples.min() == 0 and not run.negative
    for row in (1, 7):
        left = math.exp(-0.5 * run.times[row])  # The first ten are binomial, and the newcomers Poisson.
        assert_mean(run.samples[row, 0], 10 * left + 8 * (1 - left))
        assert_variance(run.samples[row, 0], 10 * left * (1 - left) + 8 * (1 - left))
    assert run.series("N", "det")[-1] == pytest.approx(10 * left + 8 * (1 - left))


def test_any_step_suits_a_model_that_only_jumps():
    model = 'compartments.N = 10\nevents = [{{ rate = "{}*N", changes = {{ N = -1 }} }}]'
    assert not simulate(written(model.format("0.5")), t_end=3, dt=3, paths=2).warnings
    assert "too coarse" in simulate(written(model.format("t")), t_end=3, dt=3, paths=2).warnings[0]


def test_a_jump_happens_inside_its_step():
    model = """
    compartments = { N = 0, Area = 0 }
    flows = [{ to = "Area", rate = "N" }]
    events = [{ rate = 2, changes = { N = 1 } }]
    """
    area = simulate(written(model), t_end=3, points=2, dt=3, paths=8000).final[1]
    assert_mean(area, 9)
    assert_variance(area, 18)


def test_a_rate_may_follow_time_interventions_and_regimes():
    seasonal = written(BIRTHS_AND_DEATHS, b=4, d=0, season=1).with_interventions([Intervention(2, Frozen({"b": 0.0}))])
    born = simulate(seasonal, t_end=3, points=4, paths=8000).final[0] - 10
    assert_mean(born, 4 * (3 - math.cos(2)))
    assert_variance(born, 4 * (3 - math.cos(2)))
    regimes = [Regime("on", Frozen({"b": 4.0}), Frozen({"off": 1.0})), Regime("off", Frozen({"b": 0.0}), Frozen())]
    born = simulate(written(BIRTHS_AND_DEATHS, d=0).with_regimes(regimes), t_end=3, points=4, paths=8000).final[0] - 10
    assert_mean(born, 4 * -math.expm1(-3))


def test_too_many_jumps_are_refused():
    with pytest.raises(InputError, match="jumps between them"):
        simulate(written(LEVY, nu=1e5, h=1e-6), t_end=10, paths=2000, dt=0.01)


def test_a_stretch_between_jumps_is_kept_positive_too():
    run = simulate(written(LEVY, nu=20, h=0.01, sigma=3), t_end=1, points=2, dt=0.5, scheme="euler", paths=2000)
    assert run.final.min() > 0 and "redone" in run.notes[0]
