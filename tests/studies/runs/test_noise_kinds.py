"""What is made of a run, with each kind of noise."""

import numpy as np
import pytest

from episim_gui import simulate, thresholds
from episim_gui.studies.fitting.fit import fit
from episim_gui.studies.fitting.unknowns import estimated
from episim_gui.studies.runs import outbreaks
from episim_gui.studies.runs.agreement import compare
from episim_gui.studies.runs.burden import burdens
from episim_gui.studies.runs.reproduction import reproduction_through_time
from tests.builders import written
from tests.studies.fitting.outbreaks import posed

MODEL = """
compartments = {{ S = 0.98, I = {{ initial = 0.02, infected = true }}, R = 0 }}
parameters = {{ beta = {{ value = 0.6{noise} }}, gamma = 0.2, mu = 0 }}
flows = [{infection}, {{ from = "I", to = "R", rate = "gamma*I" }}{turnover}]
{more}
"""
INFECTION = '{ from = "S", to = "I", rate = "beta*S*I" }'
TURNOVER = ', { to = "S", rate = "mu" }' + "".join(f', {{ from = "{x}", rate = "mu*{x}" }}' for x in "SIR")
LOG_OU = ', noise = "0.5", process = "log-ou", reversion = "1"'
KINDS = {
    "ou": {"noise": LOG_OU.replace("log-ou", "ou").replace("0.5", "0.1")},
    "log-ou": {"noise": LOG_OU},
    "Stratonovich": {"noise": ', noise = "0.2"', "more": 'calculus = "stratonovich"'},
    "jumps": {"more": 'events = [{ rate = 0.5, compensated = true, changes = { S = "-0.5*S*I", I = "0.5*S*I" } }]'},
    "a lag": {"infection": INFECTION.replace("*I", "*lag(I, 2)")},
    "pulses": {"more": 'events = [{ every = 3, changes = { S = "-0.2*S", R = "0.2*S" } }]'},
}
FOR_TOTALS = {
    "imports": {"more": 'events = [{ at = [2], changes = { I = 0.1 } }, { rate = 1, changes = { I = "0.1*I" } }]'},
    "cures": {"more": 'events = [{ every = 2, changes = { I = "-0.5*I", R = "0.5*I" } }]'},
    "terms": {
        "noise": LOG_OU,
        "infection": '{ to = "S", rate = "-beta*S*lag(I, 2)" }, { to = "I", rate = "beta*S*lag(I, 2) - mu*I" }',
    },
}


def of_kind(kind, turnover="", **values):
    parts = {"noise": "", "infection": INFECTION, "more": ""} | (KINDS | FOR_TOTALS)[kind]
    return written(MODEL.format(turnover=turnover, **parts), **values)


@pytest.mark.parametrize("kind", ["log-ou", "Stratonovich", "jumps", "a lag", *FOR_TOTALS])
def test_the_total_infected_is_all_who_are_or_have_been(kind):
    run = simulate(of_kind(kind), t_end=20, paths=30)
    np.testing.assert_allclose(burdens(run)[0].total, run.final[1:3].sum(axis=0)[: 30 if run.dt else 1], rtol=2e-3)


@pytest.mark.parametrize("kind", ["ou", "log-ou"])
def test_r_through_time_follows_the_coloured_parameter(kind):
    run = simulate(of_kind(kind), t_end=20, paths=1, points=41)
    expected = run.samples[:, run.index("beta"), 0] * run.samples[:, 0, 0] / 0.2
    np.testing.assert_allclose(reproduction_through_time(run).median, expected, rtol=1e-6)


@pytest.mark.parametrize("gamma", [0.1, 0.7])
@pytest.mark.parametrize("kind", KINDS)
def test_a_long_run_agrees_with_theory(kind, gamma):
    scenario = of_kind(kind, TURNOVER, mu=0.1, gamma=gamma).with_run(t_end=400, paths=200)
    agreement = compare(thresholds(scenario), simulate(scenario))
    assert agreement.outcome == "agrees", agreement


def test_outbreak_sizes_leave_variables_out_and_refuse_events_that_infect():
    scenario = outbreaks.with_one_case(outbreaks.with_individuals(of_kind("log-ou"))).with_run(t_end=200, paths=50)
    run = simulate(scenario)
    np.testing.assert_allclose(outbreaks.outbreaks(run).sizes, 1000 * run.final[1:3].sum(axis=0))
    assert not outbreaks.why_no_sizes(of_kind("pulses")) and not outbreaks.why_no_sizes(of_kind("cures"))
    assert "'event 1' can infect" in outbreaks.why_no_sizes(of_kind("imports"))


@pytest.mark.parametrize("kind", ["log-ou", "a lag", "pulses"])
def test_a_fit_finds_the_rates_again(kind):
    truth = simulate(of_kind(kind), t_end=20, points=21, paths=1)
    guess = of_kind(kind, beta=0.9, gamma=0.1)
    found = fit(posed(truth.times[1:], truth.series("I", "det")[1:], on=guess))
    assert estimated(found) == pytest.approx({"beta": 0.6, "gamma": 0.2}, rel=1e-4)
