"""What a file's rules and events set has columns too."""

import csv
import io

import numpy as np
import pytest

from episim_gui import load, simulate
from episim_gui.cli.main import main
from episim_gui.files.exchange.exporting import export
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.run import Intervention
from episim_gui.studies.runs.outputs import output_curves
from tests.builders import shipped
from tests.files.exchange.curves import imported
from tests.files.exchange.sbml_files import compartment, event, parameter, reaction, rule, sbml, species

DECAY = [species("A", 2), parameter("k", 1), reaction("r", "A", "", "k*A*c")]


def test_a_species_that_a_rule_sets_has_its_amount_in_the_table(tmp_path, capsys):
    parts = compartment("c", 3), species("B"), rule("B", "k*A"), event("e", "time >= 1", {"k": "2"})
    (file := tmp_path / "m.xml").write_text(sbml(*DECAY, *parts))
    assert main(["run", str(file), "--t-end", "2", "--points", "3"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    for column in ("B_det", "B_mean", "B_q975"):
        assert [float(row[column]) for row in rows] == pytest.approx([2, 4 * np.exp(-1), 4 * np.exp(-3)], rel=1e-6)
    assert [row["k_det"] for row in rows] == ["1", "2", "2"]


def test_what_follows_an_event_that_was_left_out_has_no_column():
    parts = parameter("q", 1), parameter("y"), rule("y", "q*A"), event("e", "A < 1", {"q": "2"})
    assert imported(sbml(*DECAY, *parts)).outputs == ()


def test_the_statistics_of_an_output_are_those_of_all_paths_or_else_empty():
    scenario = shipped("sis").with_run(paths=20, t_end=1, points=3)
    ensemble = simulate(scenario)
    assert output_curves(ensemble, ["beta"])["beta"][-1, :3].tolist() == [scenario.values["beta"]] * 2 + [0]
    assert np.isnan(output_curves(simulate(scenario, paths=1001), ["beta"])["beta"][:, 1:]).all()


def test_a_file_that_only_copies_gains_and_losses_still_has_flows():
    parts = reaction("a", "S", "", "S*I + S"), reaction("b", "", "I", "S*I"), species("S", 1), species("I", 1)
    assert ("S", "I") in [(flow.source, flow.target) for flow in imported(sbml(*parts)).scenario.model.flows]


@pytest.mark.parametrize("process", ["white", "ou", "log-ou"])
def test_a_model_file_holds_an_intervention_on_a_noisy_parameter(process, tmp_path):
    scenario = shipped("sis").with_values({"beta.process": process})
    export(scenario.with_interventions([Intervention(2, scale={"beta": 0.4})]), file := tmp_path / "m.toml")

    def motion(one):
        point = {**one.parameters, **dict.fromkeys(one.equations.states, 0.3), "t": 3}
        return [evaluate(part, point) for part in (*one.equations.drift, *one.equations.diffusion[0])]

    assert motion(load(file)) == pytest.approx(motion(scenario.with_values({"beta": 0.4 * scenario.values["beta"]})))
