"""Whatever could change the model and is not read must be pointed out."""

import pytest

from episim_gui import InputError
from episim_gui.files.exchange.equations.reader import read_equations


def decay(lines):
    return read_equations(f"dS = -a S dt + 0.1 S dB1\nS(0) = 1\n{lines}", "decay")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("a = 1:5", "'5' was not read"),
        ("a = 1 when S > 0.5", "'when S > 0.5' was not read"),
        ("a = 1\nS(t^+) = 2 S(t) if S < K, t = 3", "'if S < K' was not read"),
        ("a = 1\nE[dB1 dB2] = 0.5 dt", "do not use"),
        ("a = 1\nHere the noise is a Lévy process.", "read as Brownian"),
    ],
)
def test_what_is_passed_over_is_pointed_out(lines, words):
    assert words in " ".join(decay(lines).notes)


@pytest.mark.parametrize(("lines", "value"), [("a = 5 %", 0.05), ("a = 5 % a rate", 5), ("a = 5, S > 0, t ≥ 0", 5)])
def test_a_value_beyond_doubt_needs_no_remark(lines, value):
    found = decay(lines)
    assert (found.scenario.values["a"], found.notes) == (value, ())


def test_a_standard_error_is_not_taken_for_a_factor():
    with pytest.raises(InputError, match="Give one value"):
        decay("a = 0.5 (0.1)")
