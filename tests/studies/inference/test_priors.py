import numpy as np
import pytest
from scipy import integrate, stats

from episim_gui.model.errors import InputError
from episim_gui.model.posterior import Prior
from episim_gui.studies.inference.laws import Scales, density
from episim_gui.studies.inference.priors import belief, beliefs, described
from tests.builders import shipped
from tests.studies.inference.posteriors import counted

SCORES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]


def posed(free, on=None, **plan):
    return counted(on or shipped("sis"), [10, 20, 30], free, **plan)


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("uniform(0, 2)", lambda x: 1.0),
        ("log-uniform(0.01, 5)", lambda x: 1 / x),
        ("normal:0.3:0.2", lambda x: np.exp(-(((x - 0.3) / 0.2) ** 2) / 2)),
        ("lognormal(0,3; 0,5)", lambda x: np.exp(-((np.log(x / 0.3) / 0.5) ** 2) / 2) / x),
        ("gamma(0.4, 1/5)", lambda x: x**3 * np.exp(-10 * x)),
        ("beta(2, 5)", lambda x: x * (1 - x) ** 4),
    ],
)
def test_standard_normal_scores_give_the_prior_within_its_limits(text, shape):
    [one] = beliefs(posed(["beta"], limits={"beta": (0.1, 0.9)}, priors={"beta": text}))
    mass, moment = integrate.quad(shape, 0.1, 0.9)[0], integrate.quad(lambda x: x * shape(x), 0.1, 0.9)[0]
    assert Scales([one]).values(SCORES)["beta"].mean() == pytest.approx(moment / mass, rel=1e-4)
    assert density(one.prior, one.limits, np.array([0.5, 0.95])) == pytest.approx([shape(0.5) / mass, 0])
    assert Prior.parse(str(one.prior)) == one.prior


def test_a_prior_is_uniform_between_limits_and_otherwise_wide_and_proper():
    scenario = posed(["beta", "gamma", "sigma", "reported:cases"], method="negative-binomial", limits={"beta": (0, 2)})
    gamma = scenario.values["gamma"]
    assert [described(one.prior, one.limits) for one in beliefs(scenario)] == [
        "uniform(0, 2)",
        f"log-normal({gamma:g}, 2), below {1000 * gamma:g}",
        "normal(0, 1.2), above 0",
        "uniform(0, 1)",
        "log-normal(10, 2)",
    ]


def test_a_default_prior_stays_put_when_the_value_moves_unless_it_is_of_another_order():
    scenario = posed(["beta"])
    assert belief(scenario.with_values({"beta": 1.9}), "beta") == belief(scenario, "beta")
    assert belief(scenario.with_values({"beta": 2e-5}), "beta").prior.first == 1e-5


def test_each_whole_number_of_first_cases_is_equally_likely():
    scenario = posed(["I"], shipped("sis").with_run(individuals=1), limits={"I": (0.7, 4.2)})
    values, times = np.unique(Scales(beliefs(scenario)).values(SCORES)["I"], return_counts=True)
    assert (values.tolist(), times.tolist()) == ([1, 2, 3, 4], [5000] * 4)


@pytest.mark.parametrize(
    "text", ["normal", "normal(1)", "normal(1, 0)", "cauchy(0, 1)", "uniform(2, 1)", "gamma(0, 1)"]
)
def test_what_is_no_prior_is_refused(text):
    with pytest.raises(InputError):
        Prior.parse(text)


@pytest.mark.parametrize(("text", "words"), [("uniform(3, 4)", "outside its limits"), ("normal(9, 0.1)", "no weight")])
def test_a_prior_that_misses_its_limits_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        Scales(beliefs(posed(["beta"], limits={"beta": (0, 1)}, priors={"beta": text})))


def test_a_count_that_is_held_back_does_not_shape_a_prior():
    usual, wild = (
        counted(shipped("sis"), [10, 20, last], ["beta"], method="least-squares", held_back=1) for last in (30, 9000)
    )
    assert beliefs(usual) == beliefs(wild)
