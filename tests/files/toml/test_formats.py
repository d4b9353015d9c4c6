"""A file is written as format 2 exactly when it needs to be."""

import tomllib
from pathlib import Path

import pytest

from episim_gui import load, thresholds
from episim_gui.files.models import library
from episim_gui.files.models.model_copy import copy_of
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.scenarios.scenario_file import parse_scenario, scenario_text
from episim_gui.files.toml.formats import format_of, with_right_format
from episim_gui.model.errors import InputError
from episim_gui.model.model import Preset
from episim_gui.model.run import Intervention
from episim_gui.resources import resource
from tests.builders import hard_model, shipped

FROZEN = Path(__file__).parents[1] / "format-2"
MODEL = (FROZEN / "model.toml").read_text(encoding="utf-8")
OLD_MODEL = (FROZEN.with_name("format-1") / "model.toml").read_text(encoding="utf-8")


def number(text):
    return tomllib.loads(text)["format"]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("interventions = [{ time = 1, values = { scale = 2, until = 3 } }]", 1),
        ("interventions = [{ time = 1, until = 2 }]", 2),
        ("presets.a.interventions = [{ scale = { b = 1 } }]", 2),
        ("steps = [{ pins = [{ interventions = [{ until = 2 }] }] }]", 2),
        ("defaults.run.scheme = 'euler'", 1),
        ("defaults.run.scheme = 'another'", 2),
        ("parameters = { process = 1, events = { value = 2, help = 'a lag (days)' } }", 1),
        ("parameters.b.process = 'ou'", 2),
        ("presets.a.options = { 'b.process' = 'ou' }", 2),
        ("defaults.options.b.process = 'ou'", 2),
        ("pins = [{ options.calculus = 'stratonovich' }]", 2),
        ("steps = [{ controls = ['calculus'] }]", 2),
        ("options.calculus.choices.a = {}\npresets.a.options.calculus = 'a'", 1),
        ("flows = [{ rate = 'flag(I) + lag*I' }]", 1),
        ("definitions.label = 'lag (I, 2)'", 2),
        ("options.incidence = 'lag(I, 2)'", 2),
        ("models.mine = 'flows = [{ new_infection = true }]'", 2),
    ],
)
def test_only_new_keys_in_their_places_need_format_2(text, wanted):
    assert format_of(tomllib.loads(text)) == wanted


def test_the_frozen_scenario_opens_whole_and_is_written_the_same():
    scenario = load(FROZEN / "scenario.episim")
    rates = [(start, phase.values["beta"] / 0.0005, phase.values["gamma"]) for start, phase in scenario.phases()]
    wanted = [(0, 1, 0.25), (20, 0.4, 0.25), (30, 0.2, 0.5), (50, 0.5, 0.5), (60, 1, 0.25)]
    assert rates == [pytest.approx(row) for row in wanted]
    assert scenario.pins[0].settings.interventions[0].until == 25 and scenario.model.source == MODEL
    assert pytest.approx(0.0005 * 999 / 0.25, rel=2e-3) == thresholds(scenario).R0
    assert parse_scenario(scenario_text(scenario)) == scenario and number(scenario_text(scenario)) == 2


@pytest.mark.parametrize("name", ["noise-kinds.episim", "noise-kinds.png"])
def test_the_frozen_kinds_of_noise_still_mean_the_same(name):
    scenario = load(FROZEN / name)
    equations, values = scenario.equations, scenario.values
    assert scenario.model.source == (FROZEN / "noise-kinds.toml").read_text(encoding="utf-8")
    assert [(one.parameter, one.process) for one in equations.coloured] == [("beta", "log-ou"), ("gamma", "ou")]
    assert (values["theta"], values["theta_gamma"], scenario.start["x"]) == (0.5, 2.5, -2)
    assert (scenario.model.as_stated.calculus, equations.calculus) == ("stratonovich", "ito")
    assert [pulse.times(values, 60).tolist() for pulse in equations.pulses] == [[5, 25, 45], [30, 40]]
    assert [jump.compensated for jump in equations.jumps] == [True] and [lag.state for lag in equations.lags] == ["I"]
    assert parse_scenario(scenario_text(scenario)) == scenario and number(scenario_text(scenario)) == 2


def test_a_scenario_needs_format_2_for_itself_its_pin_or_its_model():
    plain = shipped("sis").with_interventions([Intervention(5, {"beta": 0.1})])
    lifted = plain.with_interventions([Intervention(5, {"beta": 0.1}, until=9)])
    pinned = plain.with_pins([Preset("a", settings=lifted.settings)])
    scenarios = plain, lifted, pinned, load(FROZEN / "model.toml").with_interventions([])
    assert [number(scenario_text(scenario)) for scenario in scenarios] == [1, 2, 2, 2]


@pytest.mark.parametrize(("text", "wrong"), [(MODEL, 1), (OLD_MODEL, 2)])
def test_a_model_with_the_wrong_number_opens_and_is_written_with_the_right_one(text, wrong):
    mistaken = text.replace(f"format = {number(text)}", f"format = {wrong}")
    model = parse_model(mistaken, "mine")
    assert model.source == text == library.add_user_model(mistaken, "mine").read_text(encoding="utf-8")
    assert number(copy_of(model)) == number(text)


@pytest.mark.parametrize("text", ["format = 3\nevents = []", "events = []", "format = 1\nevents = [", "format = []"])
def test_text_without_a_known_number_is_left_alone(text):
    assert with_right_format(text) == text


def test_shipped_files_have_the_right_number():
    texts = [path.read_text("utf-8") for folder in ("models", "lessons") for path in resource(folder).glob("*.toml")]
    assert texts and [with_right_format(text) for text in texts] == texts


def test_shedding_and_growth_in_water_can_be_left_out_of_the_generations():
    text = hard_model("codeco-cholera").model.source
    for rate in ('"nb*B"', '"e*I"'):
        text = text.replace(rate, f"{rate}\nnew_infection = false")
    scenario = parse_scenario(f"format = 1\nmodel.id = 'a'\nmodel.text = '''{text}'''")
    found = thresholds(scenario).R0
    assert found == pytest.approx(100 * 10_000 / (0.2 * 1e6 * 0.33))  # 15.1515, by the formula of Codeço (2001).
    with pytest.raises(InputError, match="does not lead into an infected"):
        parse_model(text.replace('"n*H"', '"n*H"\nnew_infection = true'), "mine")


def test_a_scenario_written_as_format_1_has_only_that_format_s_run_settings():
    frozen = tomllib.loads((FROZEN.with_name("format-1") / "scenario.episim").read_text(encoding="utf-8"))
    written = tomllib.loads(scenario_text(shipped("sir")))
    assert written["format"] == 1 and written["run"].keys() <= frozen["run"].keys()
