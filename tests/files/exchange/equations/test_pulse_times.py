import pytest

from episim_gui import InputError
from episim_gui.files.exchange.equations.reader import read_equations


def pulsed(times):
    pulse = f"S(t^+) = (1 - p)S(t), {times}" if times.startswith("t") else times
    return read_equations(f"dS/dt = 1 - S\n{pulse}\np = 0.5; T = 3; S(0) = 1", "pulsed")


@pytest.mark.parametrize(
    ("times", "wanted"),
    [
        ("t = nT", [3, 6, 9, 12]),
        ("t = nT, n ∈ N", [3, 6, 9, 12]),
        ("t = nT, n = 1, 2, ...", [3, 6, 9, 12]),
        (r"t = nT, \quad n = 0, 1, 2, \ldots", [0, 3, 6, 9, 12]),
        ("t = jT, j = 1,3,…", [3, 9]),
        ("t = nT, n = 1,2,3", [3, 6, 9]),
        ("t = nT, n = 1, 2", [3, 6]),
        ("t = nT, n = 2, ..., 3", [6, 9]),
        ("t = (n - 1)T + 1, n = 1, 2, …, ∞", [1, 4, 7, 10]),
        ("t = nT, n = 2, 3, …\nn = 0, 1, …", [6, 9, 12]),
        ("t = nT, n ≥ 3", [9, 12]),
        ("t = nT, n > 3", [12]),
        ("t = kT\nk = 2", [6]),
        ("S(nT+) = (1 - p)S(nT), n = 1, 2, ...", [3, 6, 9, 12]),
        ("t = 2, 4, ..., 8", [2, 4, 6, 8]),
        ("t = T, 2T, ..., nT", [3, 6, 9, 12]),
        ("t = 5, 7", [5, 7]),
    ],
)
def test_pulses_come_when_the_text_says(times, wanted):
    scenario = pulsed(times).scenario
    (pulse,) = scenario.equations.pulses
    assert list(pulse.times(scenario.values, 12.5)) == pytest.approx(wanted)


@pytest.mark.parametrize(
    "times",
    ["t = 1, 2, 4, ...", "t = n^2 T", "t = nT, n = 1, 2, 4, …", "t = 2, 4, ..., 9", "t = 1, 2, …, 1e9", "t = 1, …"],
)
def test_times_that_make_no_series_are_refused(times):
    with pytest.raises(InputError, match=r"line 2.*The times"):
        pulsed(times)
