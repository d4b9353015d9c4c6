from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from episim_gui.engine.steppers.side_by_side import SideBySide
from episim_gui.model.errors import Cancelled
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.inference.posterior import sample_posterior, timing
from episim_gui.studies.inference.remarks import NO_NOISE
from episim_gui.studies.inference.results import SamplerProgress, Timing
from episim_gui.studies.inference.sampler import chains
from episim_gui.studies.inference.summary import announcer
from tests.builders import shipped
from tests.studies.inference.posteriors import counted

# The posterior's 2.5%, 50% and 97.5% points for these counts come from the Fokker–Planck equation on a grid.
COUNTS = """
47 67 80 70 68 84 108 103 136 116 107 113 161 144 130 153 158 162 179 192 225 215 220 248 235 311 314 327 294 317
354 277 233 236 195 215 241 247 272 315 306 326 371 415 342 314 342 350 306 294 340 314 310 302 411 354 285 268 274
301
""".split()  # noqa: SIM905
EXACT = {"beta": (0.4016, 0.4378, 0.4758), "sigma": (0.1084, 0.1414, 0.1869)}
LEVELS = np.array([0.025, 0.5, 0.975])
SIS = counted(shipped("sis", S=950, I=50, gamma=0.3), COUNTS, EXACT, limits={"beta": (0.3, 0.7), "sigma": (0.1, 0.38)})


@pytest.fixture(autouse=True)
def no_longer_than_convergence_takes(monkeypatch):
    monkeypatch.setattr(chains, "_FINE_WORK", 0)


def assert_quantiles(marginal, exact):
    """Within four Monte Carlo errors, which are those of a normal law of the same width."""
    scores, spread = stats.norm.ppf(LEVELS), (exact[2] - exact[0]) / 3.92
    errors = spread * np.sqrt(LEVELS * (1 - LEVELS) / marginal.effective_size) / stats.norm.pdf(scores)
    assert (np.abs(np.array([marginal.low, marginal.median, marginal.high]) - exact) < 4 * errors).all(), marginal


def test_the_exact_posterior_of_a_rate_and_its_noise_is_matched():
    seen = []
    found = sample_posterior(SIS, progress=seen.append)
    for name, exact in EXACT.items():
        assert_quantiles(found.marginals[name], exact)
    assert not found.warnings
    assert all(0 < one.left.usual <= one.left.longest for one in seen)
    assert 0.5 < found.statistics["filters"] / chains.usual_filters(2) < 2
    assert [one.fraction for one in seen] == sorted(one.fraction for one in seen)
    first = next(one.draws for one in seen if one.draws)
    assert seen[-1].draws["beta"].std() < first["beta"].std()


def test_a_fit_is_timed_with_a_stepper_for_each_time_of_an_intervention(monkeypatch):
    shared, stepper = [], SideBySide.stepper
    monkeypatch.setattr(SideBySide, "stepper", lambda *given: shared.append(len(given[1])) or stepper(*given))
    scenario = shipped("sis", S=950, I=50, sigma=0.1).with_interventions([Intervention(2, Frozen({"beta": 0.3}))])
    found = timing(counted(scenario, COUNTS[:5], ["intervention1.time"]))
    assert set(shared[-chains.CHAINS :]) == {1}
    assert found.longest / found.usual == pytest.approx(chains.budget(1) / chains.usual_filters(1))


def test_the_longest_time_is_told_where_it_is_long_and_again_when_the_fit_proves_much_slower():
    said = []
    listen = announcer(said.append)
    for fraction, usual, longest in ((0, 20, 200), (0.1, 70, 500), (0.2, 150, 900), (0.3, 600, 2400)):
        listen(SamplerProgress("", fraction, Timing(usual, longest), {}))
    assert said == [
        "The rest of this fit will take about 70 seconds.",
        "The rest of this fit will take about 10 minutes, or up to about 40 minutes if it converges slowly.",
    ]


def test_without_noise_it_says_so_and_gives_the_conjugate_posterior():
    still = shipped("sis", S=0, I=100, beta=0, gamma=0, sigma=0)
    found = sample_posterior(
        counted(still, [31, 27, 35], ["reported:cases"], priors={"reported:cases": "gamma(0.2, 0.1)"})
    )
    assert_quantiles(found.marginals["reported:cases"], stats.gamma.ppf(LEVELS, 4 + 93, scale=1 / (20 + 300)))
    assert found.warnings == (NO_NOISE,)


def test_it_can_be_cancelled_while_it_runs():
    seen = []
    with pytest.raises(Cancelled):
        sample_posterior(SIS, progress=seen.append, cancelled=lambda: len(seen) > 1)


def test_what_makes_the_likelihood_doubtful_is_said_of_the_posterior_too():
    scenario = shipped("sis", S=0.9, I=0.1, beta=0, sigma=0).with_run(individuals=1000)
    scenario = counted(scenario, [52, 85.5, 120], ["gamma"], "total:recovery", limits={"gamma": (0.1, 0.6)})
    said = " ".join(
        sample_posterior(replace(scenario, observations=replace(scenario.observations, individuals=2000))).warnings
    )
    for words in ("not whole numbers", "rise:recovery", "1,000 individuals to a unit", "population of 2,000"):
        assert words in said
