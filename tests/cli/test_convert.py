import json
from pathlib import Path

import pytest

from episim_gui import load

SEIR = "par b=2,k=1,g=.5\nS'=-b*S*I\nE'=b*S*I-k*E\nI'=k*E-g*I\ninit S=1,I=1e-6\ndone\n"


def test_a_command_imports_a_file_and_reports_its_guess(episim, caplog):
    Path("seir.ode").write_text(SEIR)
    done = episim("thresholds seir.ode --json")
    assert json.loads(done.out)["R0"] == pytest.approx(4, rel=1e-4) and "taken to be E, I" in done.err
    assert episim("convert seir.ode --infected I --to seir.toml") == (0, "", "")
    assert load("seir.toml").equations.infected == ("I",) and not caplog.text
    assert load("seir.ode").equations.infected == ("E", "I") and "guess" in caplog.text
    assert "no compartment 'X'" in episim("run seir.ode --infected X").err


@pytest.mark.parametrize("suffix", ["episim", "xml", "ode", "tex"])
def test_what_convert_writes_opens_as_it_was(episim, suffix):
    assert episim(f"convert sis --preset noisy --set gamma=0.3 --t-end 7 --to out.{suffix}").status == 0
    assert load(f"out.{suffix}") == load("sis", preset="noisy", values={"gamma": 0.3}).with_run(t_end=7)


def test_a_file_is_known_by_its_content_before_its_name(episim):
    Path("ours.txt").write_text(load("sis").model.source)
    Path("xppaut.txt").write_text(SEIR)
    Path("typed.txt").write_text("dS/dt = -b*S*I\ndI/dt = b*S*I\nb = 2; S(0) = 1; I(0) = 0.1")
    assert [len(load(f"{name}.txt").model.flows) for name in ("xppaut", "typed")] == [3, 1]
    assert load("ours.txt").model.source == load("sis").model.source
