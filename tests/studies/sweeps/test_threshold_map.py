import numpy as np
import pytest

from episim_gui.studies.sweeps.sweep import Vary
from episim_gui.studies.sweeps.threshold_map import threshold_map, with_simulated_exponents
from episim_gui.theory.grid import threshold_grid
from tests.builders import shipped, written
from tests.studies.sweeps.test_sweep import CHAIN

AXES = Vary("beta", 0.01, 1.5, 101), Vary("sigma", 0, 1.5, 91)


def drawn(line):
    return line[~np.isnan(line[:, 0])].T


def test_the_reinfection_map_has_the_papers_lines_and_its_gap():
    found = threshold_map(shipped("sir-reinfection"), AXES)
    assert drawn(found.R0_line)[0] == pytest.approx(0.33)
    beta, sigma = drawn(found.exponent_line)
    assert beta == pytest.approx(0.33 + sigma**2 / 2, abs=1e-4) and sigma.max() == 1.5
    beta, sigma = AXES[0].values[:, None], AXES[1].values
    c = (0.28 * 1.22 + 0.05) / 0.33
    cases = [
        beta**2 < 0.66 * sigma**2,
        (sigma**2 * c <= beta) & (beta * c < 0.33 + (sigma * c) ** 2 / 2),
        beta > 0.33 + sigma**2 / 2,
    ]
    assert np.array_equal([region.inside for region in found.regions], cases)
    assert np.array_equal(found.gap.inside, ~np.any(cases, axis=0))


def test_the_edge_without_births_draws_no_line_of_its_own():
    scenario = shipped("hepatitis-b")
    found, v = threshold_map(scenario, (Vary("Lambda", 0, 1, 81), Vary("beta", 0, 1.5, 81))), scenario.values
    births, beta = drawn(found.R0_line)
    assert births * beta == pytest.approx((v["mu0"] + v["nu"]) * (v["mu0"] + v["mu1"] + v["gamma1"]), rel=1e-3)
    assert drawn(found.exponent_line)[0].min() >= births.min()
    assert len(threshold_map(scenario.with_values({"beta": 1}), (Vary("Lambda", 0, 1, 81),)).R0_line) == 1


def test_a_theorem_without_noise_covers_only_the_edge_without_noise():
    found = threshold_map(shipped("siri"), AXES)
    assert found.gap.inside[:, 1:].all() and not found.gap.inside[:, 0].any()
    assert [region.depth for region in found.regions] == [0, 0]


def test_a_theorem_that_decides_nothing_closes_no_gap():
    found = threshold_map(shipped("hepatitis-b"), (Vary("beta", 0, 0.6, 41), Vary("eta", 0, 0.4, 41)))
    assert found.regions[-1].inside.all() and found.gap.inside.any()


def test_the_map_says_which_assumption_empties_it():
    found = threshold_map(shipped("sir-reinfection", S=0.5), AXES)
    assert not found.regions and found.gap.inside.all()
    assert "S + I + R = 1" in found.notes[0]


def test_a_simulated_zero_line_is_where_the_exponent_vanishes():
    exact = threshold_map(written(CHAIN), (Vary("beta", 0.1, 0.5, 50),))
    assert exact.needs_simulation and not len(exact.exponent_line)
    (beta,) = with_simulated_exponents(exact).exponent_line
    sides = threshold_grid(written(CHAIN), {"beta": beta + np.array([-0.01, 0.01])}, effort=1).side
    assert sides.tolist() == [-1, 1]
