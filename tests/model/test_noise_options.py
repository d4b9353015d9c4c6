import pickle

import pytest

from episim_gui import api
from episim_gui.files.models.library import shipped_ids
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.scenarios.python_script import python_script
from episim_gui.files.scenarios.scenario_file import parse_scenario, scenario_text
from episim_gui.model.carry_over import carry_over
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Preset
from episim_gui.model.noise_options import noise_options
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.comparison import differences
from episim_gui.studies.runs.pins import pinned


def sis(**values):
    return api.load("sis", values={name.replace("__", "."): value for name, value in values.items()})


@pytest.mark.parametrize("model", shipped_ids())
def test_every_choice_on_every_shipped_model_can_be_saved_and_taken_back(model):
    plain = api.load(model)
    for option in noise_options(plain.model).values():
        for choice in option.choices:
            chosen = plain.with_values({option.name: choice})
            text = scenario_text(chosen)
            assert parse_scenario(text) == chosen
            assert ("\nformat = 2" in text[:200]) == (chosen != plain or "format = 2" in plain.model.source)
            assert chosen.choice(option.name) == choice
            assert chosen.with_values({option.name: plain.choice(option.name)}) == plain


def test_a_choice_gives_the_equations_of_a_file_that_states_it():
    chosen = sis(beta__process="log-ou", calculus="stratonovich")
    stated = 'noise = "sigma", process = "log-ou", reversion = "theta_beta"'
    text = chosen.model.source.replace('noise = "sigma"', stated).replace(
        "[parameters]", "[parameters]\ntheta_beta = 1"
    )
    written = Scenario.of(parse_model('calculus = "stratonovich"\n' + text, "written")).equations
    assert (chosen.equations.drift, chosen.equations.diffusion) == (written.drift, written.diffusion)
    assert chosen.equations.calculus == "stratonovich"


def test_the_reversion_rate_is_an_ordinary_parameter_in_any_order_and_spelling():
    wanted = sis(beta__process="ou").with_values({"theta_beta": 2})
    assert wanted.parameters["theta_beta"] == 2
    assert sis(theta_beta=2, beta__process="ou") == sis(β__process="ou", beta__reversion=2) == wanted
    assert wanted.with_values({"beta.process": "log-ou"}).values["theta_beta"] == 2
    assert pickle.loads(pickle.dumps(wanted)).model.parameters["beta"].process == "ou"


def test_dotted_keys_need_no_quotes():
    text = 'format = 2\nmodel.id = "sis"\noptions = { beta.process = "ou" }\nvalues = { beta.reversion = 2 }'
    assert parse_scenario(text) == sis(beta__process="ou", theta_beta=2)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"beta.process": "pink"}, "There is no choice 'pink'. Use one of: white, ou, log-ou"),
        ({"gamma.process": "ou"}, "gamma has no noise"),
        ({"beta.reversion": 2}, "Set beta.process to ou or log-ou as well"),
        ({"theta_beta": 2}, "Set beta.process to ou or log-ou as well"),
        ({"beta.process": "ou", "theta_beta": 0}, "Use a number above 0"),
        ({"beta.process": "log-ou", "beta": 0}, "With log-normal noise, beta must be above 0"),
        ({"calculus": "strat"}, "Did you mean 'stratonovich'|Use one of: ito, stratonovich"),
    ],
)
def test_mistakes(values, said):
    with pytest.raises(InputError, match=said):
        api.load("sis", values=values)


def test_a_rate_that_an_intervention_changes_cannot_be_taken_away():
    scenario = sis(beta__process="ou").with_interventions([Intervention(5, Frozen({"theta_beta": 3}))])
    with pytest.raises(InputError, match="an intervention or a regime changes theta_beta"):
        scenario.with_values({"beta.process": "white"})


def test_pins_keep_their_own_kind_of_noise():
    white, coloured = sis(), sis(beta__process="ou", theta_beta=2)
    pins = [Preset("white", settings=white.settings), Preset("coloured", settings=coloured.settings)]
    for now in (white, coloured):
        opened = parse_scenario(scenario_text(now.with_pins(pins)))
        assert [pinned(opened, pin).equations for pin in opened.pins] == [white.equations, coloured.equations]
    assert "\nformat = 2" in scenario_text(white.with_pins(pins))[:200]
    rows = {row.name: row.values for row in differences([white, coloured])}
    assert rows == {"beta.process": ("White", "Ornstein–Uhlenbeck"), "theta_beta": (None, 2)}


def test_choices_follow_a_renamed_parameter_into_an_edited_model():
    old = sis(beta__process="ou", theta_beta=2, calculus="stratonovich")
    old = old.with_pins([Preset("kept", settings=old.settings)])
    new, dropped = carry_over(old, parse_model(old.model.source.replace("beta", "b"), "sis"))
    for scenario in (new, pinned(new, new.pins[0])):
        assert dict(scenario.options) == {"b.process": "ou", "calculus": "stratonovich"}
        assert scenario.values["theta_b"] == 2
    assert dropped == []


def test_an_exported_script_makes_the_same_scenario():
    scenario, found = sis(beta__process="ou", theta_beta=2, calculus="stratonovich"), {}
    exec(python_script(scenario).split("ensemble =")[0], found)
    assert found["scenario"] == scenario


def test_a_model_keeps_its_own_names():
    text = sis().model.source.replace("[parameters]", "[parameters]\ncalculus = 1\ntheta_beta = 7\nlag = 2")
    own = Scenario.of(parse_model(text, "own")).with_values({"calculus": 3})
    assert "\nformat = 1" in scenario_text(own)[:200]
    chosen = own.with_values({"beta.process": "ou", "beta.reversion": 2})
    assert [chosen.values[name] for name in ("calculus", "theta_beta", "theta_beta_")] == [3, 7, 2]
