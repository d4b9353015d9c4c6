import tomllib
from pathlib import Path

import pytest

from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.files.exchange.equations.questions import Answers
from episim_gui.files.exchange.equations.reader import read
from tests.files.exchange.equations.meaning import of_equations, of_python, plain

SYSTEMS = tomllib.loads(Path(__file__).with_name("systems.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("notation", ["plain", "pdf", "latex"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_likeliest_reading_is_the_system_that_was_printed(name, notation):
    system = SYSTEMS[name]
    reading = read(system[notation])
    assert reading.error is None
    equations = reading.imported.scenario.equations
    wanted = of_python(system["plain"])
    if any(each.is_likely for each in reading.missing):  # N is a constant here, and the user says so.
        numbers = {each.left: "1" for each in reading.missing if each.is_likely}
        equations = read(system[notation], Answers(values=numbers)).imported.scenario.equations
    assert of_equations(equations) == pytest.approx(wanted, rel=1e-12, abs=1e-15)
    assert list(map(plain, equations.infected)) == plain(system["infected"]).split()
    assert (equations.calculus == "stratonovich") == (system.get("stratonovich", False) and notation != "plain")
    assert reading.misprints == ()
    assert looks_like_equations(system[notation])
    assert notation != "plain" or not reading.doubts
