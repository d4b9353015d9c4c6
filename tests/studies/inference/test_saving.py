import pytest

from episim_gui.files.scenarios.scenario_file import parse_scenario, scenario_text
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.posterior import Prior
from episim_gui.model.run import Intervention
from episim_gui.studies.fitting import unknowns
from episim_gui.studies.fitting.unknowns import with_plan
from episim_gui.studies.inference.saving import applied, is_applied, is_current
from tests.builders import shipped
from tests.studies.inference.posteriors import counted, made_up

SCENARIO = counted(shipped("sis", sigma=0.1), [10, 20, 30, 40], ["beta"], priors={"beta": "gamma(1, 0.5)"}, held_back=1)
POSTERIOR = made_up(SCENARIO, {"beta": [0.4, 0.5, 0.6]})


def halved(time, until=None):
    return Intervention(time, until=until, scale=Frozen({"beta": 0.5}))


def test_a_posterior_is_saved_whole_and_in_format_2():
    fitted = applied(SCENARIO, POSTERIOR)
    text = scenario_text(fitted)
    assert "format = 2" in text
    assert parse_scenario(text) == fitted
    assert fitted.values["beta"] == 0.5
    assert is_current(POSTERIOR, parse_scenario(text))
    assert is_applied(POSTERIOR, parse_scenario(text))


@pytest.mark.parametrize("new", ['[0.4, "x"]', "[0.4, nan]", "[]", "3"])
def test_spoiled_draws_are_refused(new):
    with pytest.raises(InputError, match="draw"):
        parse_scenario(scenario_text(applied(SCENARIO, POSTERIOR)).replace("[0.4, 0.5, 0.6]", new))


@pytest.mark.parametrize(
    "changed",
    [
        SCENARIO.with_values({"sigma": 0.2}),
        SCENARIO.with_values({"gamma": 0.123}),
        SCENARIO.with_values({"beta.process": "ou"}),
        SCENARIO.with_run(individuals=1),
        SCENARIO.with_interventions([halved(2.5)]),
        with_plan(SCENARIO, held_back=0),
        with_plan(SCENARIO, method="negative-binomial"),
        with_plan(SCENARIO, priors=Frozen({"beta": Prior("gamma", 1, 0.4)})),
    ],
)
def test_it_goes_out_of_date_with_what_it_depends_on(changed):
    assert not is_current(POSTERIOR, changed)


def test_it_outlives_what_happens_after_the_last_fitted_count():
    assert is_current(POSTERIOR, SCENARIO.with_interventions([halved(3), halved(9)]).with_run(t_end=7, seed=5))
    earlier = SCENARIO.with_interventions([halved(1)])
    assert is_current(made_up(earlier, {"beta": [1, 2]}), SCENARIO.with_interventions([halved(1, until=8)]))


def test_the_stochastic_plan_leaves_a_deterministic_fit_current():
    plain = with_plan(SCENARIO, stochastic=False, priors=Frozen(), held_back=0)
    assert unknowns.basis(plain) == unknowns.basis(SCENARIO)
    assert "format = 1" in scenario_text(plain)
