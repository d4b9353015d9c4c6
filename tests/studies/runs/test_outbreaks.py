import numpy as np
import pytest
from scipy import optimize

from episim_gui.studies.runs.outbreaks import outbreaks, uncounted, with_individuals, with_one_case
from episim_gui.studies.runs.simulation import simulate
from tests.builders import calm, shipped, written


def from_one_case(name, paths=1000, t_end=200, **values):
    scenario = with_one_case(with_individuals(calm(shipped(name, **values))))
    return outbreaks(simulate(scenario.with_run(paths=paths, t_end=t_end, points=101)))


def test_sir_outbreaks_are_minor_as_often_as_theory_says():
    found = from_one_case("sir")
    assert found.over.all() and found.theory.chance == pytest.approx(0.4)
    assert found.minor.share == pytest.approx(0.4, abs=4 * (0.24 / 1000) ** 0.5)
    assert found.minor.interval[0] < found.minor.share < found.minor.interval[1]
    assert (found.sizes == 1).mean() == pytest.approx(0.2 / 0.7, abs=4 * (0.2 / 1000) ** 0.5)
    size = optimize.brentq(lambda z: 1000 - 999 * np.exp(-2.5 * z / 1000) - z, 10, 1000)
    assert found.deterministic == pytest.approx(size) and found.deterministic_over


def test_an_outbreak_that_ends_after_one_wave_is_still_major():
    found = from_one_case("sirs", paths=400, t_end=3000, S=290, omega=0.002)
    assert found.deterministic > 3 * np.median(found.sizes[found.sizes > 100])
    assert found.minor.share == pytest.approx(0.4, abs=4 * (0.24 / 400) ** 0.5)


def test_an_outbreak_is_not_over_while_infection_is_on_its_way_through_a_lag():
    scenario = with_individuals(
        written("""
        compartments = { S = 1000, I = { initial = 1, infected = true } }
        flows = [{ from = "S", to = "I", rate = "0.002*S*lag(I, 10)" }, { from = "I", rate = "I" }]
        """).with_run(paths=200)
    )
    early = outbreaks(simulate(scenario.with_values({"S": 50}).with_run(t_end=5)))
    assert not (early.over.any() or early.deterministic_over)
    late = simulate(scenario.with_values({"S": 50}).with_run(t_end=25))
    assert 0 < outbreaks(late).over.sum() == late.extinct[-1] < (late.final[1] == 0).sum()


def test_a_disease_that_stays_leaves_major_outbreaks_unfinished():
    found = from_one_case("sirs", paths=300, t_end=60, omega=0.1)
    assert found.over.mean() == found.minor.share and not found.deterministic_over


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"beta": 0.15}, "not above its threshold"),
        ({"beta": 0.23, "t_end": 600}, "overlap"),
        ({"t_end": 15}, "still going"),
        ({"S": 5}, "hardly rises"),
    ],
)
def test_no_share_is_given_when_minor_and_major_cannot_be_told_apart(settings, reason):
    assert reason in from_one_case("sir", **settings).minor


def test_infections_are_counted_only_where_the_susceptible_do_not_show_them():
    assert uncounted(shipped("sir")) == uncounted(shipped("seir")) == ()
    assert uncounted(shipped("sirs")) == ("infection",)
    assert uncounted(with_individuals(shipped("sirs"))) == ()


def test_a_model_in_shares_becomes_a_thousand_individuals_with_one_case():
    scenario = with_one_case(with_individuals(shipped("siri", S=0.5, R=0.4)))
    assert (scenario.run.individuals, scenario.start) == (1000, {"S": 0.999, "I": 0.001, "R": 0})


def test_one_case_enters_the_disease_free_state_and_keeps_lasting_immunity():
    assert with_one_case(with_individuals(shipped("hepatitis-b"))).start == {"S": 3.99, "I": 0.01, "R": 6}
    assert with_one_case(with_individuals(shipped("sir", "herd-immunity"))).start == {"S": 299, "I": 1, "R": 700}


def test_the_population_is_large_enough_to_hold_the_first_case():
    assert with_individuals(shipped("siri", I=2e-6)).run.individuals == 1e6
