"""On likelihoods with a closed form, to which noise is added as a particle filter would add it."""

import numpy as np
import pytest
from scipy import integrate

from episim_gui.studies.inference.sampler import chains
from episim_gui.studies.inference.sampler.mixture import Mixture, fitted
from episim_gui.studies.inference.sampler.target import Target, TooNoisy
from episim_gui.studies.inference.sampler.warm_up import NoLikelihood, warm_up


def sample(exact, dimension, variance=lambda points, particles: 100 / particles, at_first=128):
    def estimate(points, particles, seed):
        spread = np.sqrt(variance(points, particles))
        return exact(points) + spread * np.random.default_rng(seed).standard_normal(len(points)) - spread**2 / 2

    target, prior = Target(estimate, 1), Mixture.of(np.ones(1), np.zeros((1, dimension)), np.eye(dimension)[None])
    target.particles = at_first
    return chains.run_chains(target, warm_up(target, prior, lambda _: None), lambda *_: None), target


def assert_mean(draws, expected, found):
    assert draws.mean() == pytest.approx(expected, abs=4 * draws.std() / np.sqrt(found.sizes.min()))


def test_a_normal_posterior_is_matched_although_the_noise_varies_across_it():
    found, _ = sample(lambda x: -2 * ((x - 1) ** 2).sum(axis=1), 2, lambda x, n: 120 / n * (1 + np.tanh(x[:, 0] - 0.8)))
    assert found.converged
    assert_mean(found.points[..., 0], 4 / 5, found)
    assert_mean((found.points[..., 0] - 4 / 5) ** 2, 1 / 5, found)


def test_a_thin_curved_ridge_is_followed_to_its_ends():
    found, _ = sample(lambda x: -(((x[:, 1] - x[:, 0] ** 2 / 2) / 0.02) ** 2 + (x[:, 2] / 0.1) ** 2) / 2, 3)
    mass, moment = (integrate.quad(lambda x, p: x**p * np.exp(-(x**2) / 2 - x**4 / 8), -6, 6, (p,))[0] for p in (0, 2))
    assert found.converged
    assert_mean(found.points[..., 0] ** 2, moment / mass, found)


def test_separate_peaks_keep_their_shares():
    def peaks(x):
        return np.logaddexp(np.log(3) - 200 * ((x - 1) ** 2).sum(axis=1), -200 * ((x + 1) ** 2).sum(axis=1))

    found, _ = sample(peaks, 2)
    assert_mean(found.points[..., 0] > 0, 0.75, found)


def test_particles_are_added_until_the_noise_is_near_one():
    _, target = sample(lambda x: -50 * x[:, 0] ** 2, 1, lambda _, particles: 1500 / particles)
    assert 0.5 < np.sqrt(1500 / target.particles) < 1.2


def test_particles_that_only_the_wide_start_needed_are_given_up():
    """With 4,096 the noise is 0.2, and with 128 it is 1.3."""
    _, target = sample(lambda x: -50 * x[:, 0] ** 2, 1, lambda _, particles: 200 / particles, at_first=4096)
    assert target.particles in (256, 512)


def test_noise_that_particles_cannot_cure_ends_the_work_early():
    with pytest.raises(TooNoisy):
        sample(lambda x: -50 * x[:, 0] ** 2, 1, lambda *_: 400.0)


def test_counts_that_are_impossible_everywhere_are_reported():
    with pytest.raises(NoLikelihood):
        sample(lambda x: np.full(len(x), -np.inf), 2)


def test_the_budget_ends_chains_that_do_not_converge(monkeypatch):
    monkeypatch.setattr(chains, "_BUDGET", 300)
    assert not sample(lambda x: -50 * (x**2).sum(axis=1), 2)[0].converged


def test_the_walk_leaves_its_mixture_as_it_is():
    random = np.random.default_rng(1)
    x = random.standard_normal(400) + random.choice([-3, 3], 400)
    mixture = fitted(np.column_stack([x, x**2 / 9 + 0.1 * random.standard_normal(400)]), np.ones(400))
    assert mixture.bend.coefficients
    before = after = mixture.draw(8000, random)
    for _ in range(5):
        after = mixture.near(after, random)
    change = mixture.log_density(after) - mixture.log_density(before)
    assert abs(change.mean()) < 4 * change.std() / np.sqrt(len(change))
