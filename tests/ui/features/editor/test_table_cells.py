import pytest

from episim_gui.files.models.model_copy import template
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.model.errors import InputError
from episim_gui.ui.features.editor.check import check, remark
from episim_gui.ui.features.editor.table_specs import TABLE_SPECS
from tests.builders import NOISE_KINDS

SPECS = {spec.title: spec for spec in TABLE_SPECS}
KINDS = NOISE_KINDS.read_text(encoding="utf-8")


def typed(source, table, entry, title, text):
    spec = SPECS[table]
    return spec.typed(source, entry, next(column for column in spec.columns if column.title == title), text)


def rows(source, table):
    text, spec = ModelText(source), SPECS[table]
    return [[cell.text for cell in spec.row(text, entry)] for entry in spec.entries(text)]


def test_the_tables_show_events_variables_processes_and_the_calculus():
    assert rows(KINDS, "Events") == [
        ["I: h*I", "nu", "True", "", "", ""],
        ["S: -p*S; V: p*S", "", "", "T", "5", ""],
        ["x: -0.5", "", "", "", "", "30, 2*T"],
    ]
    assert rows(KINDS, "Variables") == [["x", "-1", "k*(m - x)", "xi", "Weather", ""]]
    assert rows(KINDS, "Parameters")[0][:5] == ["beta", "0.5", "sigma", "log-ou", "theta"]
    assert rows(KINDS, "About")[-1][1] == "stratonovich"


def test_an_event_is_typed_in_and_keeps_one_schedule():
    source = typed(template(), "Events", None, "Amounts to add", "S: -min(S, 0.1), I += min(S, 0.1)")
    assert "does not say when" in check(source).error.cause
    source = typed(typed(source, "Events", ("events", 0), "Rate", "2"), "Events", ("events", 0), "Compensated", "true")
    (jump,) = check(source).scenario.equations.jumps
    assert jump.compensated and list(jump.changes) == ["S", "I"]
    scenario = check(typed(source, "Events", ("events", 0), "At times", "10, 2.5; 1/gamma")).scenario
    assert not scenario.equations.jumps and "format = 2" in scenario.model.source
    assert scenario.equations.pulses[0].times(scenario.values, 100).tolist() == [2.5, 5, 10]


@pytest.mark.parametrize("text", ["S = 0", "-p*S", "S: 1; S: 2"])
def test_changes_that_could_be_misread_are_refused(text):
    with pytest.raises(InputError, match="amount"):
        typed(KINDS, "Events", ("events", 1), "Amounts to add", text)


def test_choosing_a_process_offers_to_declare_its_rate_and_emptying_it_removes_both():
    source = typed(template(), "Parameters", ("parameters", "beta"), "Process", "ou")
    assert [one.name for one in check(source).undeclared] == ["theta"]
    assert typed(source, "Parameters", ("parameters", "beta"), "Process", "") == template()


def test_a_variable_and_the_calculus_are_typed_in():
    source = typed(typed(template(), "Variables", None, "Name", "x"), "About", ("calculus",), "Text", "stratonovich")
    assert remark(check(source).scenario) == "Nothing changes x yet."
    source = typed(
        typed(source, "Variables", ("variables", "x"), "Drift", "-x"),
        "Variables",
        ("variables", "x"),
        "Starts at",
        "-2",
    )
    scenario = check(source).scenario
    assert (scenario.start["x"], scenario.equations.calculus, remark(scenario)) == (-2, "stratonovich", "")


@pytest.mark.parametrize("preset", ['{ "beta.process" = "ou" }', '{ beta.process = "ou" }'])
def test_renaming_and_removing_reach_events_variables_and_noise_options(preset):
    text = f"{KINDS}\n[presets.a]\noptions = {preset}\n"
    for section, old in [
        ("compartments", "S"),
        ("variables", "x"),
        *(("parameters", p) for p in ("beta", "theta", "T", "k")),
    ]:
        edited = ModelText(text)
        edited.rename(section, old, f"{old}9")
        text = str(edited)
    model = parse_model(text, "renamed")
    assert [list(event.changes) for event in model.events] == [["I"], ["S9", "V"], ["x9"]]
    assert dict(model.presets["a"].settings.options) == {"beta9.process": "ou"}
    edited = ModelText(text)
    edited.remove([("variables", "x9"), ("compartments", "V")])
    assert [list(event["changes"]) for event in ModelText(str(edited)).items_in("events")] == [["I"], ["S9"]]
