import csv
import json
import math
from datetime import date
from pathlib import Path
from unittest import mock

import pytest

import episim_gui
from episim_gui.studies.inference import forecast, summary
from episim_gui.studies.inference.sampler import chains
from episim_gui.studies.inference.saving import is_current

FIT = "fit sis --set S=950 --set I=50 --set gamma=0.3 --data cases.csv --observe cases=I --method poisson"
NOISY = f"{FIT} --set sigma=0.1 --free beta --limit beta=0.1:1 --stochastic"


@pytest.fixture(autouse=True)
def few_counts_and_short_chains(episim, monkeypatch):
    Path("cases.csv").write_text("t,cases\n1,47\n2,67\n3,80\n4,70\n5,98\n")
    for name, value in {"LEAST_SIZE": 50, "_FINE_SIZE": 50, "MOST_R_HAT": 1.2, "_FINE_R_HAT": 1.2}.items():
        monkeypatch.setattr(chains, name, value)


def test_the_json_has_the_keys_of_a_plain_fit_and_the_files_hold_the_same_result(episim):
    found = json.loads(episim(f"{NOISY} --json --hold-back 1 --save s.episim --draws d.csv --forecast f.csv").out)
    assert found.keys() > json.loads(episim(f"{FIT} --free beta --json").out).keys()
    assert found["intervals"]["beta"][0] < found["estimates"]["beta"] < found["intervals"]["beta"][1]
    assert found["R0"] == pytest.approx(found["estimates"]["beta"] / 0.3, rel=0.01)
    assert (found["statistics"]["counts"], found["forecast"]["score"]["counts"]) == (4, 1)
    saved = episim_gui.load("s.episim")
    posterior = saved.observations.posterior
    assert is_current(posterior, saved)
    assert saved.values["beta"] == found["estimates"]["beta"]
    assert list(map(float, Path("d.csv").read_text().split()[1:])) == list(posterior.marginals["beta"].draws)
    rows = csv.DictReader(Path("f.csv").read_text().splitlines())
    ahead = [float(row["median"]) for row in rows if (row["kind"], row["stage"]) == ("count", "forecast")]
    assert ahead == found["forecast"]["columns"]["cases"]["median"]


def test_python_gives_what_the_command_does_on_other_threads(episim):
    printed = json.loads(episim(f"{NOISY} --json --threads 1").out)
    scenario = episim_gui.load("sis", values={"S": 950, "I": 50, "gamma": 0.3, "sigma": 0.1})
    counts = {"observe": {"cases": "I"}, "method": "poisson", "free": ["beta"], "limits": {"beta": (0.1, 1)}}
    found = episim_gui.fit(scenario, "cases.csv", stochastic=True, threads=3, **counts)
    assert (found.estimates, list(found.intervals["beta"])) == (printed["estimates"], printed["intervals"]["beta"])
    stopped = found.forecast(until=80, interventions=[{"time": 5, "scale": {"beta": 0}}])
    assert stopped.gone == 1
    with pytest.raises(episim_gui.InputError, match="before the last fitted count"):
        found.forecast(interventions=[{"time": 2, "scale": {"beta": 0}}])
    plain = json.loads(episim(f"{FIT} --free beta --limit beta=0.1:1 --json").out)
    assert episim_gui.fit(scenario, "cases.csv", **counts).estimates == plain["estimates"]


def test_python_gives_the_likelihood_that_the_command_does(episim):
    printed = json.loads(episim(f"{FIT.replace('fit', 'likelihood')} --set sigma=0.2 --particles 500 --json").out)
    scenario = episim_gui.load("sis", values={"S": 950, "I": 50, "gamma": 0.3, "sigma": 0.2})
    counts = {"observe": {"cases": "I"}, "method": "poisson", "particles": 500}
    assert episim_gui.likelihood(scenario, "cases.csv", **counts).log_likelihood == printed["log_likelihood"]
    with pytest.raises(episim_gui.InputError, match="cases"):
        episim_gui.likelihood(scenario.with_values({"I": 0}), "cases.csv", **counts)


def test_chains_that_have_not_converged_give_no_estimates_and_no_files(episim, monkeypatch):
    monkeypatch.setattr(chains, "_BUDGET", 1)
    monkeypatch.setattr(chains, "LEAST_SIZE", 10_000)
    done = episim(f"{NOISY} --json --save s.episim --draws d.csv")
    assert (done.status, json.loads(done.out).keys()) == (3, {"converged", "cause", "remedy"})
    assert "had not converged" in done.err
    assert [path.name for path in Path().iterdir()] == ["cases.csv"]


def test_the_noise_alone_can_be_estimated_from_zero_and_a_long_fit_is_announced_first(episim, monkeypatch):
    monkeypatch.setattr(summary, "_WORTH_TELLING", 0)
    monkeypatch.setattr("episim_gui.cli.stochastic_fit._SILENT_SECONDS", 0)
    done = episim(f"{FIT} --set beta=0.45 --free sigma --stochastic")
    assert done.err.startswith("Finding out how long the fit will take…\nThis fit will take")
    assert "normal(0, 1.2), above 0" in done.out
    assert "σ may well be 0" in done.out


def test_a_limit_that_shapes_the_result_and_a_value_that_the_counts_miss_are_warned_of(episim):
    out = episim(f"{NOISY} --limit beta=0.1:0.35 --free sigma --limit sigma=0.0001:0.0002").out
    assert "β presses on the end of its prior at 0.35" in out
    assert "next to nothing about σ" in out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--free sigma", "--stochastic"),
        ("--free beta --prior beta=normal:1:1", "Add --stochastic"),
        ("--free beta --stochastic --prior beta=wide", "not a prior"),
        ("--free beta --stochastic --prior bta=normal:1:1", "beta"),
        ("--free beta --stochastic --prior gamma=normal:1:1", "not being estimated"),
        ("--free beta --stochastic --prior beta=normal:1:1 --prior β=normal:2:1", "two priors"),
        ("--free beta --stochastic --forecast-to 2024-05-01", "no dates"),
        ("--free beta --stochastic --draws ./cases.csv", "would be lost"),
        ("--free beta --stochastic --hold-back 5", "leaves none"),
        ("--free beta --stochastic --sd 2", "no such value"),
        ("--free beta --stochastic --compare sir", "without noise"),
        ("--free beta --stochastic --forecast-to 2", "cannot end"),
        ("--free beta --stochastic --draws missing/d.csv", "folder does not exist"),
    ],
)
def test_bad_flags_are_refused_before_the_work(episim, flags, words):
    done = episim(f"{FIT} {flags}")
    assert (done.status, done.out) == (2, "")
    assert words in done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": "sis"}, "not a scenario"),
        ({"data": [47, 67]}, "name of a file"),
        ({"observe": "cases=I"}, "must be a mapping"),
        ({"observe": {1: 2}}, "no column"),
        ({"method": 3}, "no method"),
        ({"partcles": 100}, "Did you mean 'particles'"),
        ({"particles": 0}, "from 16"),
        ({"sd": 3}, "no such value"),
        ({"free": [3]}, "no parameter"),
        ({"limits": {"beta": 3}}, "not a pair"),
        ({"limits": {"beta": ("low", 3)}}, "not a finite number"),
        ({"priors": {"beta": ("normal", 1, 1)}}, "not a prior"),
        ({"stochastic": "no"}, "neither True nor False"),
        ({"stochastic": False, "individuals": 1}, "Add stochastic=True"),
    ],
)
def test_bad_arguments_in_python_are_input_errors(arguments, words):
    usual = {"data": "cases.csv", "observe": {"cases": "I"}, "method": "poisson", "free": ["beta"], "stochastic": True}
    with pytest.raises(episim_gui.InputError, match=words):
        episim_gui.fit(**{"scenario": episim_gui.load("sis"), **usual, **arguments})


def test_python_sets_a_model_in_shares_against_counts_of_people():
    counts = {"observe": {"cases": "I"}, "method": "poisson", "particles": 64}
    people, shares = (episim_gui.load("sis", values={"S": 0.95 * n, "I": 0.05 * n, "sigma": 0}) for n in (1000, 1))
    exact = episim_gui.likelihood(people, "cases.csv", **counts).log_likelihood
    assert episim_gui.likelihood(shares, "cases.csv", population=1000, **counts).log_likelihood == pytest.approx(exact)
    found = [episim_gui.likelihood(s, "cases.csv", individuals=k, **counts) for s, k in ((people, 1), (shares, 1000))]
    errors = math.hypot(*(one.standard_error for one in found))
    assert found[1].log_likelihood == pytest.approx(found[0].log_likelihood, abs=4 * errors)


def test_a_forecast_of_dated_counts_takes_dates():
    Path("cases.csv").write_text("date,cases\n2024-03-01,47\n2024-03-02,67\n2024-03-03,80\n")
    scenario = episim_gui.load("sis", values={"S": 950, "I": 50, "sigma": 0.1})
    found = episim_gui.fit(
        scenario, "cases.csv", observe={"cases": "I"}, method="poisson", free="beta", stochastic=True
    )
    dated = found.forecast("2024-03-10", {"time": date(2024, 3, 5), "scale": {"beta": 0.2}})
    numbered = found.forecast(10, [{"time": 5, "scale": {"beta": 0.2}}])
    assert dated.ends == 10 and (dated.states["I"].quantiles == numbered.states["I"].quantiles).all()
    with pytest.raises(episim_gui.InputError, match="not a date"):
        found.forecast("2024/5/1")
    with pytest.raises(episim_gui.InputError, match="either scale or values"):
        found.forecast(10, [{"time": 5, "scale": 0.2}])


def test_the_estimates_are_shown_when_the_forecast_is_interrupted(episim, monkeypatch):
    monkeypatch.setattr(forecast, "forecast", mock.Mock(side_effect=KeyboardInterrupt))
    done = episim(NOISY)
    assert done.status == 130 and "The chains converged" in done.out


def test_a_forecast_that_fails_does_not_take_the_estimates_with_it(episim, monkeypatch):
    def refuse(*_, **__):
        raise episim_gui.InputError("No path could be followed.")

    monkeypatch.setattr(forecast, "forecast", refuse)
    done = episim(f"{NOISY} --json --forecast f.csv")
    found = json.loads(done.out)
    assert (done.status, found["forecast"]) == (3, None) and 0.1 < found["estimates"]["beta"] < 1
    assert "There is no forecast." in done.err and not Path("f.csv").exists()
