"""A drag's runs, which plan their steps from the survey of an earlier position."""

import numpy as np
import pytest

from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.runs.simulation import simulate
from tests.builders import shipped


@pytest.mark.parametrize("factor", [0.7, 1.45])
@pytest.mark.parametrize(("model", "preset"), [("sir", "noisy"), ("seir", "noisy"), ("sirs", "noisy")])
def test_paths_on_the_steps_of_nearby_values_stay_on_the_solution(model, preset, factor):
    scenario = shipped(model, preset).with_run(paths=2)
    scenario = scenario.with_values(dict.fromkeys(scenario.equations.noise_parameters, 1e-9))
    last = simulate(scenario, rough=True)
    run = simulate(scenario.with_values({"beta": factor * scenario.values["beta"]}), rough=True, near=last)
    assert run.survey is last.survey
    assert (np.abs(run.samples[:, :, 0] - run.deterministic) < 0.005 * run.deterministic.max(axis=0)).all()


def test_any_larger_change_is_surveyed_afresh():
    scenario = shipped("sir", "noisy").with_run(paths=2)
    last = simulate(scenario, rough=True)
    for other in (
        scenario.with_values({"beta": 1.6 * scenario.values["beta"]}),
        scenario.with_values({"beta": 0}),
        scenario.with_run(t_end=1.01 * scenario.run.t_end),
        scenario.with_interventions([Intervention(5.0, scale=Frozen({"beta": 0.9}))]),
    ):
        run = simulate(other, rough=True, near=last)
        assert run.survey is not last.survey and np.array_equal(run.samples, simulate(other).samples)


def test_only_a_rough_run_without_doubts_about_its_step_hands_on_its_survey():
    scenario = shipped("sir", "noisy").with_run(paths=2)
    assert simulate(scenario).survey is None and simulate(scenario.with_run(dt=5), rough=True).survey is None
