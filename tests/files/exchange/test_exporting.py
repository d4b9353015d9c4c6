import re
from pathlib import Path

import libsbml
import pytest

from episim_gui import InputError, load, simulate
from episim_gui.files.exchange.adding_noise import with_noise
from episim_gui.files.exchange.embedding import PLACE
from episim_gui.files.exchange.exporting import export, exported_text
from episim_gui.files.exchange.importing import import_bytes
from episim_gui.files.models.library import shipped_ids
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.run import Intervention
from tests.builders import shipped, written
from tests.files.exchange.curves import imported, state_at

PULSED = written(r"""
name = "A <b> & \\ \u0001 name\npar beta=9"
compartments = { S = 0.9, s = 0.2, Infectious_people = { initial = 0.1, infected = true } }
variables = { x = { initial = -1, drift = "-x" } }
parameters = { beta = 0.5, T = 1.5, time = 0.2 }
definitions = { N = "S + s + Infectious_people" }
flows = [
    { from = "S", to = "Infectious_people", rate = "beta*exp(x)*S*Infectious_people/N*(1 + step(t - 1))" },
    { from = "Infectious_people", rate = "time*Infectious_people^2^0.5" },
]
events = [{ every = "T", changes = { S = "-0.1*S", s = "0.1*S" } }, { at = [0, 2], changes = { x = "s" } }]
""").with_interventions([Intervention(1.2, until=3.3, scale={"beta": 0.4}), Intervention(2.2, {"time": 0.5})])


def as_others_see_it(scenario, suffix):
    return imported(exported_text(scenario, suffix)[0].replace(PLACE, "")).scenario


@pytest.mark.parametrize("suffix", [".xml", ".ode"])
@pytest.mark.parametrize("scenario", [PULSED, shipped("siri", "endemic")], ids=["pulsed", "siri"])
def test_an_export_has_our_curve_and_reads_back_whole(scenario, suffix, tmp_path):
    theirs = [value for key, value in state_at(as_others_see_it(scenario, suffix), 4).items() if key != "add_S"]
    assert theirs == pytest.approx([*state_at(scenario, 4).values()], rel=1e-5)
    export(scenario, file := tmp_path / f"model{suffix}")
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert load(file) == scenario


def test_libsbml_finds_no_error_in_any_export():
    for scenario in [
        PULSED,
        shipped("seiri-delay", latency="gamma"),
        *map(shipped, set(shipped_ids()) - {"seiri-delay"}),
    ]:
        if not scenario.equations.lags:
            document = libsbml.readSBMLFromString(exported_text(scenario, ".xml")[0])
            document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
            document.checkConsistency()
            assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR), scenario.model.id


@pytest.mark.parametrize(
    ("latency", "suffix"), [("gamma", ".xml"), ("truncated-exponential", ".ode"), ("uniform", ".ode")]
)
def test_a_delay_is_written_as_states_and_lags(latency, suffix):
    scenario = shipped("seiri-delay", latency=latency, sigma1=0, sigma2=0, sigma3=0).with_run(t_end=3, paths=1)
    ours, theirs = (simulate(one, t_end=3, paths=1) for one in (scenario, as_others_see_it(scenario, suffix)))
    assert theirs.series("I", "det")[-1] == pytest.approx(ours.series("I", "det")[-1], rel=1e-5)


def test_the_noise_goes_to_xppaut_in_itos_sense_and_sbml_says_that_it_has_none():
    scenario = shipped("sis", "noisy", calculus="stratonovich")

    def at_start(one):
        equations = one.equations
        formulas = (*equations.net([*equations.flows, *equations.noise_drift]), *equations.diffusion[0])
        return [evaluate(formula, {**one.values, **one.start, "t": 0}) for formula in formulas]

    assert at_start(as_others_see_it(scenario, ".ode")) == pytest.approx(at_start(scenario))
    assert "no noise" in exported_text(scenario, ".xml")[1][0]


@pytest.mark.parametrize(("suffix", "old"), [(".ode", r"(?<=par gamma=)[\d.]+"), (".xml", r'(?<=value=")[\d.]+')])
def test_an_edit_to_the_file_wins_over_the_scenario_inside(suffix, old):
    found = imported(re.sub(old, "0.777", exported_text(shipped("seir"), suffix)[0], count=1))
    assert 0.777 in found.scenario.values.values() and "was changed" in found.notes[0] and found.infected == ("E", "I")


@pytest.mark.parametrize(
    "scenario",
    [PULSED, shipped("sis-nonlinear", "gray-extinction"), shipped("sis", "noisy", **{"beta.process": "ou", "I": 0.3})],
)
def test_a_model_file_has_the_scenarios_run_as_its_own(scenario, tmp_path):
    export(scenario, file := tmp_path / "model.toml")
    assert state_at(load(file), 4) == pytest.approx(state_at(scenario, 4), rel=1e-5)


@pytest.mark.parametrize(
    ("scenario", "name", "words"),
    [
        (shipped("seiri-delay", latency="fixed"), "m.xml", "looks back a fixed time"),
        (shipped("seiri-delay", latency="gamma", k=2.5), "m.ode", "2.5 stages"),
        (shipped("sir-reinfection", "wet-and-dry"), "m.toml", "regimes"),
        (PULSED, "m.doc", "names no format"),
    ],
)
def test_a_file_with_another_curve_is_not_written(scenario, name, words, tmp_path):
    with pytest.raises(InputError, match=words):
        export(scenario, tmp_path / name)
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("rate", ["beta*S*I", "(beta*I + 2*I^2)*S"])
def test_added_noise_multiplies_the_infections_and_keeps_the_curve(rate):
    plain = imported(f"par beta=2,sigma=3\nS'=-{rate}\nI'={rate}-sigma*I\ninit S=1,I=.1").scenario
    noisy = with_noise(plain)[0]
    size = -evaluate(plain.equations.drift[0], plain.values) * noisy.values["sigma1"]
    assert [evaluate(g, noisy.values) for g in noisy.equations.diffusion[0]] == pytest.approx([-size, size])
    assert size > 0 and noisy.equations.drift == plain.equations.drift


def test_an_edited_latex_export_says_that_its_interventions_are_lost():
    text = exported_text(shipped("sis").with_interventions([Intervention(2, scale={"beta": 0.4})]), ".tex")[0]
    found = import_bytes(f"% Edited.\n{text}".encode(), "equations", Path("sis.tex"))
    assert not found.scenario.interventions and "interventions or regimes" in found.notes[-1]
