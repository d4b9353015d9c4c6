import itertools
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
from tests.engine.extensions.moments import assert_mean

SIR = """
compartments = { S = 0.99, I = { initial = 0.01, infected = true }, R = 0 }
parameters = { beta = { value = 0.9, noise = "sigma" }, sigma = 0, gamma = 0.3, tau = 1.7, p = 0 }
flows = [{ from = "S", to = "I", rate = "beta*S*lag(I, tau)" }, { from = "I", to = "R", rate = "gamma*I" }]
events = [{ at = [0, 4.1], changes = { I = "-p*I", R = "p*I" } }]
"""
LINEAR = """
compartments.I = { initial = 1, infected = true }
parameters = { beta = 0.5, gamma = { value = 0.3, noise = "sigma" }, sigma = 0, tau = 2 }
flows = [{ to = "I", rate = "beta*lag(I, tau)" }, { from = "I", rate = "gamma*I" }]
"""


def by_steps(times, tau=lambda t: 1.7, p=0.0, breaks=()):
    """The method of steps: each stretch is an ordinary equation that reads the stretches before it."""
    lengths, kinks = {tau(0), tau(times[-1])}, {0, 4.1, *breaks}
    for _ in range(int(times[-1] / min(lengths))):
        kinks |= {round(kink + length, 9) for kink in kinks for length in lengths if kink + length < times[-1]}
    ends, pieces, y = sorted({*kinks, times[-1]}), [], np.array([0.99, 0.01, 0.0])

    def at(t):
        return pieces[min(np.searchsorted(ends, t, "right"), len(pieces)) - 1](t) if t >= 0 else [0.99, 0.01, 0]

    def slope(t, y, begin, end):
        t = min(max(t, begin + 1e-11), end - 1e-11)
        new = 0.9 * y[0] * at(t - tau(t))[1]
        return [-new, new - 0.3 * y[1], 0.3 * y[1]]

    for span in itertools.pairwise(ends):
        y = y + p * y[1] * np.array([0, -1, 1]) * (span[0] in (0, 4.1))
        piece = solve_ivp(slope, span, y, "DOP853", rtol=1e-11, atol=1e-14, dense_output=True, args=span)
        pieces.append(piece.sol)
        y = piece.y[:, -1]
    return np.array([at(t) for t in times])


@pytest.mark.parametrize("p", [0, 0.7])
def test_the_curve_and_the_paths_follow_the_method_of_steps(p):
    run = simulate(written(SIR, sigma=1e-9, p=p), t_end=40, points=161, paths=2)
    exact = by_steps(run.times, p=p)
    assert (np.abs(run.deterministic - exact) / exact.max(axis=0)).max() < 3e-7
    assert (np.abs(run.samples[:, :, 0] - exact) / exact.max(axis=0)).max() < 1e-4
    assert not run.warnings


def test_an_intervention_may_change_a_lag_and_a_regime_may_not():
    scenario = written(SIR, sigma=1e-9, tau=1).with_interventions([Intervention(6, Frozen({"tau": 3.0}))])
    run = simulate(scenario, t_end=20, points=81, paths=2)
    exact = by_steps(run.times, lambda t: 1 if t < 6 else 3, breaks=[6])
    np.testing.assert_allclose(run.deterministic, exact, atol=2e-7)
    np.testing.assert_allclose(run.samples[:, :, 0], exact, atol=1e-4)
    with pytest.raises(InputError, match="tau cannot differ between regimes"):
        written(SIR).with_regimes([Regime(name, Frozen({"tau": 1.0}), Frozen()) for name in "ab"])


@pytest.mark.parametrize("tau", [0, 1e-4, 0.003, 0.01, 0.7])
def test_a_lag_of_any_length_grows_at_the_root_of_its_characteristic_equation(tau):
    root = 0.2
    for _ in range(200):
        root = 0.5 * math.exp(-root * tau) - 0.3
    run = simulate(written(LINEAR, tau=tau, sigma=1e-9), t_end=30, points=3, paths=1)
    assert math.log(run.series("I", "det")[2] / run.series("I", "det")[1]) / 15 == pytest.approx(root, abs=3e-8)
    assert math.log(run.final[0, 0] / run.halfway[0, 0]) / 15 == pytest.approx(root, abs=1e-5)


@pytest.mark.parametrize("tau", [10, 1e12])
def test_a_lag_beyond_the_run_sees_only_the_start(tau):
    times = np.linspace(0, 10, 11)
    exact = 5 / 3 - 2 / 3 * np.exp(-0.3 * times)
    np.testing.assert_allclose(solve(written(LINEAR, tau=tau), times).values[:, 0], exact, rtol=3e-7)


@pytest.mark.parametrize("dt", [None, 0.003])
def test_the_mean_of_a_noisy_linear_model_is_its_curve(dt):
    run = simulate(written(LINEAR, sigma=0.3), t_end=8, points=5, paths=8000, dt=dt)
    assert_mean(run.final[0], run.series("I", "det")[-1])


@pytest.mark.parametrize("sigma", [0, 1e-9])
def test_infection_in_the_lag_is_not_extinct(sigma):
    pause = [Intervention(0, Frozen({"beta": 0.0}), until=3)]
    scenario = written(LINEAR, gamma=40, tau=5, sigma=sigma)
    run = simulate(scenario.with_interventions(pause), t_end=2, points=21, paths=3)
    assert run.final[0, 0] < run.extinct_below and not run.extinct.any()
    run = simulate(scenario.with_values({"beta": 1e-30}), t_end=8, points=9, paths=3)
    assert run.extinct.tolist() == [0] * 6 + [3] * 3


def test_a_compartment_that_a_lag_empties_is_negative_only_beyond_the_steps_error():
    model = """
    compartments = { S = 0.99, E = 0.0198, I = { initial = 0.01, infected = true } }
    parameters = { gamma = { value = 0.3, noise = "0.1" } }
    flows = [
      { from = "S", to = "E", rate = "S*I" }, { from = "E", to = "I", rate = "lag(S*I, 2)" },
      { from = "I", rate = "gamma*I" },
    ]
    """
    assert not simulate(written(model), t_end=150, paths=100).warnings
    assert "the lagged flow" in simulate(written(model, E=0), t_end=150, paths=100).warnings[0]


def test_a_past_that_does_not_fit_in_memory_is_refused():
    with pytest.raises(InputError, match="a shorter lag"):
        simulate(written(LINEAR, sigma=0.1, tau=50), t_end=100, dt=1e-5, paths=100_000)
