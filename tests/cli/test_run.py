from pathlib import Path

import pytest

from episim_gui import simulate
from episim_gui.files.scenarios.scenario_file import scenario_text
from episim_gui.files.targets import open_file
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Preset
from episim_gui.model.run import Intervention, Regime
from episim_gui.ui.plots.marks import Boxes, Lines
from episim_gui.ui.plots.pin_overlay import pin_colour
from episim_gui.ui.shell.export import headless
from tests.builders import shipped
from tests.studies.fitting.outbreaks import posed


def test_a_picture_shows_the_data_the_interventions_and_the_regimes(episim, qapp, monkeypatch):
    scenario = posed([1.0, 2.0, 3.0], [4, 9, 15], "new:infection").with_run(paths=20, t_end=10)
    scenario = scenario.with_interventions([Intervention(5, Frozen({"beta": 0.1}))])
    scenario = scenario.with_regimes([Regime("wet", switches=Frozen({"dry": 0.1})), Regime("dry")])
    Path("a.episim").write_text(scenario_text(scenario), encoding="utf-8")
    figures, page = [], headless.Page
    monkeypatch.setattr(headless, "Page", lambda figure, size: figures.append(figure) or page(figure, size))
    assert episim("run a.episim --png a.png").status == 0
    keys = {key.label for holder in (figures[-1], *figures[-1].plots) for key in holder.keys}
    assert keys >= {"Data: cases", "β = 0.1", "Regime: wet"}
    assert figures[-1].plots[-1].title.startswith("New cases per day")
    assert open_file(Path("a.png")).observations == scenario.observations


def test_a_picture_shows_the_pins_and_shades_a_lockdown(episim, qapp, monkeypatch):
    plain = shipped("sir", sigma=0).with_run(paths=5)
    pins = [
        Preset("Nothing done", settings=plain.settings),
        Preset("Endless", settings=plain.with_run(dt=1e-12).settings),
    ]
    scenario = plain.with_interventions([Intervention(8, until=30, scale={"beta": 0.4})]).with_pins(pins)
    Path("a.episim").write_text(scenario_text(scenario), encoding="utf-8")
    figures, page = [], headless.Page
    monkeypatch.setattr(headless, "Page", lambda figure, size: figures.append(figure) or page(figure, size))
    assert episim("run a.episim --png a.png").status == 0
    assert {key.label for key in figures[-1].keys} >= {"Nothing done", "Endless (cannot be run)", "cut β by 60%"}
    marks = [mark for mark, _ in figures[-1].plots[1].marks]
    (pin,) = (mark for mark in marks if isinstance(mark, Lines) and mark.colour == pin_colour(0, False))
    assert pin.y == pytest.approx(simulate(plain).series("I", "det"))
    assert [mark.edges[:2, 0].tolist() for mark in marks if isinstance(mark, Boxes)] == [[8, 30]]


def test_a_picture_may_replace_the_one_that_it_is_run_from_but_a_table_may_not(episim, qapp):
    assert episim("run sis --paths 4 --t-end 1 --png A.PNG").status == 0
    assert episim("run A.PNG --png A.PNG").status == 0
    assert "would be lost" in episim("run A.PNG --csv A.PNG").err
