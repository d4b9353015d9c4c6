import numpy as np
import pytest

from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.inference.threshold import threshold
from tests.builders import shipped
from tests.studies.inference.posteriors import counted, made_up

BETAS = np.linspace(0.2025, 0.6975, 100)


def over(scenario, **draws):
    scenario = counted(scenario, [10, 20, 30], draws)
    return threshold(scenario, made_up(scenario, draws))


def test_the_probability_is_the_share_of_draws_whose_exponent_is_negative():
    sigmas = np.tile([0.1, 0.6], 50)
    found, exponents = over(shipped("sis", gamma=0.3), beta=BETAS, sigma=sigmas), BETAS - 0.3 - sigmas**2 / 2
    assert found.exponent.draws == pytest.approx(exponents)
    assert found.R0.estimate.value == pytest.approx(1.5)
    assert found.dies_out == pytest.approx([(exponents < 0).mean()] * 2)
    assert found.chance == "39%"


def test_in_a_closed_population_it_dies_out_either_way():
    found = over(shipped("sir", gamma=0.3, sigma=0), beta=BETAS)
    assert found.dies_out == pytest.approx((1, 1))
    assert (found.fates["extinction"], found.fates["outbreak"]) == pytest.approx((0.2, 0.8))
    assert "burns out" in found.sentence


def test_the_last_intervention_decides_with_each_draws_own_factor():
    scenario = shipped("sis", gamma=0.3, sigma=0).with_interventions([Intervention(2, scale=Frozen({"beta": 0.9}))])
    factors = np.tile([0.5, 1.0], 50)
    found = over(scenario, beta=BETAS, **{"intervention1.beta": factors})
    assert found.exponent.draws == pytest.approx(BETAS - 0.3)
    assert found.final_exponent.draws == pytest.approx(factors * BETAS - 0.3)
    assert found.dies_out[0] == pytest.approx((factors * BETAS < 0.3).mean())


def test_a_bistable_model_is_not_said_to_die_out():
    scenario = shipped("backward-bifurcation", sigma=0)
    found = over(scenario, beta=scenario.values["beta"] * np.linspace(0.999, 1.001, 6))
    assert found.exponent.estimate.high < 0
    assert (found.dies_out, found.fates["bistable"]) == ((0, 1), 1)
    assert found.chance == "unknown"


def test_among_individuals_the_sentence_itself_says_that_chance_can_end_an_infection_that_stays():
    found = over(shipped("sis", gamma=0.1, sigma=0).with_run(individuals=1), beta=BETAS)
    assert found.chance == "under 1%" and "can still die out by chance" in found.sentence
