import numpy as np
import pytest
from scipy import signal

from episim_gui.studies.inference.sampler.diagnostics import effective_size, r_hat


def autoregressive(correlation, steps=4000):
    return signal.lfilter([1], [1, -correlation], np.random.default_rng(1).standard_normal((8, steps)))


def test_independent_draws_agree_and_are_worth_their_number():
    assert r_hat(autoregressive(0)) == pytest.approx(1, abs=0.001)
    assert effective_size(autoregressive(0)) == pytest.approx(32_000, rel=0.1)


def test_correlated_draws_are_worth_what_theory_says():
    assert effective_size(autoregressive(0.8)) == pytest.approx(32_000 * 0.2 / 1.8, rel=0.15)


@pytest.mark.parametrize("spoil", [lambda x: x + 2, lambda x: 6 * x, lambda x: x + np.linspace(-3, 3, len(x))])
def test_one_chain_that_differs_in_place_or_spread_or_drifts_is_seen(spoil):
    draws = autoregressive(0, 500)
    draws[0] = spoil(draws[0])
    assert r_hat(draws) > 1.05


def test_chains_that_never_move_are_worth_nothing():
    stuck = np.arange(8.0)[:, None].repeat(64, axis=1)
    assert r_hat(stuck) > 10
    assert effective_size(stuck) < 20
