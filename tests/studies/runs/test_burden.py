"""The total infected and the peak, against closed forms, scipy and the paths' own bookkeeping."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from episim_gui import simulate
from episim_gui.model.noise_options import PROCESS
from episim_gui.model.run import Intervention
from episim_gui.studies.runs.burden import burdens, reduction
from episim_gui.studies.runs.infections import counting_infections, hosts_of
from tests.builders import hard_model, shipped, written
from tests.theory.kinds import build, event

SIR = """
compartments = { S = 990, I = { initial = 10, infected = true }, R = 0 }
parameters = { beta = { value = 0.0005, noise = "s" }, gamma = 0.2, s = 0, z = 0 }
run = { t_end = 200, paths = 40 }
"""
FLOWS = 'flows = [{ from = "S", to = "I", rate = "beta*S*I" }, { from = "I", to = "R", rate = "gamma*I" }]\n'
TYPED = """flows = [
    { to = "S", rate = "-beta*S*I" }, { to = "I", rate = "beta*S*I - gamma*I" }, { to = "R", rate = "gamma*I" }
]
"""
NOISE = 'noise = [{ from = "S", to = "I", size = "z*S*I" }, { from = "I", to = "R", size = "100*z*I" }]'
TYPED_NOISE = 'noise = [{ to = "S", size = "-z*S*I", brownian = "B" }, { to = "I", size = "z*S*I", brownian = "B" }]'


def burden(scenario):
    return burdens(simulate(scenario))[0]


@pytest.mark.parametrize("flows", [FLOWS, TYPED])
def test_an_sir_epidemic_has_its_final_size_and_its_peak(flows):
    found, rho = burden(written(SIR + flows)), 0.2 / 0.0005
    left = optimize.brentq(lambda s: s - 990 * math.exp((s - 1000) / rho), 1, rho)
    wait = integrate.quad(lambda s: 1 / (0.0005 * s * (1000 - s + rho * math.log(s / 990))), rho, 990)[0]
    assert found.total == pytest.approx([1000 - left], rel=1e-6)
    assert found.peak == pytest.approx([1000 - rho + rho * math.log(rho / 990)], rel=1e-6)
    assert found.peak_time == pytest.approx([wait], abs=0.02)


@pytest.mark.parametrize(
    ("text", "values", "run"),
    [
        (FLOWS, {"s": 1e-4}, {}),
        (FLOWS, {}, {"individuals": 1}),
        (TYPED, {"s": 1e-4}, {}),
        (FLOWS + NOISE, {"z": 1e-4}, {}),
        (TYPED + TYPED_NOISE, {"z": 1e-4}, {}),
    ],
    ids=["noisy parameter", "individuals", "equations", "added noise", "equations with added noise"],
)
def test_each_total_is_what_that_very_path_lost_of_its_susceptibles(text, values, run):
    ensemble = simulate(written(SIR + text, **values).with_run(**run))
    (found,) = burdens(ensemble)
    assert found.total.std() > 1 and found.total == pytest.approx(1000 - ensemble.final[0], rel=1e-9)
    assert found.peak == pytest.approx(ensemble.samples[:, 1].max(axis=0), rel=1e-9)


def test_births_and_a_latent_stage_in_typed_equations_count_each_case_once():
    def slopes(t, y):
        s, e, i, _ = y
        new = 0.0005 * s * i
        return 20 - new - 0.02 * s, new - 0.27 * e, 0.25 * e - 0.22 * i, new

    wanted = integrate.solve_ivp(slopes, (0, 100), [990, 0, 10, 10], rtol=1e-10, atol=1e-10).y[3, -1]
    found = burden(hard_model("equations-seir-cum"))
    assert (found.hosts.name, *found.other_peaks) == ("I", "E", "E + I") and found.total == pytest.approx(
        [wanted], rel=1e-6
    )


def test_reinfections_count_again():
    text = SIR + FLOWS.replace('to = "R"', 'to = "S"')
    found = burden(written(text, S=400, I=600))  # At its equilibrium.
    assert found.total == pytest.approx([600 + 0.2 * 600 * 200]) and found.peak_time == [0]


def test_vectors_are_counted_apart_and_pathogens_not_at_all():
    def kinds(scenario):
        return [hosts.infected for hosts in hosts_of(scenario.equations)]

    assert kinds(shipped("host-vector")) == [("I_h",), ("I_v",)]
    assert kinds(hard_model("codeco-cholera")) == kinds(hard_model("hiv-within-host")) == [("I",)]
    assert kinds(shipped("two-group")) == [shipped("two-group").equations.infected]
    assert burdens(simulate(written("compartments.X = 1"))) == ()


def test_cases_averted_have_the_interval_of_a_paired_t_test():
    plain = written(SIR + FLOWS, s=1e-4)
    before, after = burden(plain), burden(plain.with_interventions([Intervention(10, scale={"beta": 0.9})]))
    found, wanted = reduction(before, after, "total"), stats.ttest_rel(before.total, after.total).confidence_interval()
    assert found.low > 0 and (found.low, found.high) == pytest.approx(tuple(wanted), rel=1e-3)
    assert found.high - found.low < np.ptp(stats.ttest_ind(before.total, after.total).confidence_interval()) / 2
    assert math.isnan(reduction(before, burden(plain.with_run(paths=3)), "total").low)


def test_an_intervention_that_changes_nothing_averts_nothing():
    plain = written(SIR + FLOWS)
    idle = plain.with_interventions([Intervention(10, until=33, scale={"beta": 1})])
    assert reduction(burden(plain), burden(idle), "total") == (0, 0, 0)


@pytest.mark.parametrize(("noise", "days"), [(0, 0.1), (1e-7, 0.5)])
def test_a_brief_peak_is_found_in_a_long_run(noise, days):
    wanted = burden(written(SIR + FLOWS))
    found = burden(written(SIR + FLOWS, s=noise).with_run(t_end=15_000, paths=2))
    assert found.peak == pytest.approx(wanted.peak[0], rel=0.005)
    assert found.peak_time == pytest.approx(wanted.peak_time[0], abs=days)


@pytest.mark.parametrize(
    ("model", "again"), [("sir", False), ("seir", False), ("sis", True), ("sirs", True), ("sir-reinfection", True)]
)
def test_it_is_known_whether_a_host_can_count_twice(model, again):
    assert hosts_of(shipped(model).equations)[0].reinfected == again


@pytest.mark.parametrize(("option", "choice"), [("calculus", "stratonovich"), (f"beta{PROCESS}", "ou")])
def test_infections_by_events_are_counted_under_a_noise_option_too(option, choice):
    pulse, noisy = event("at = [1]", S="-0.1*S", I="0.1*S"), {"beta": 'noise = "sigma"'}
    scenario = build("S I", "S>I: beta*S*I; I>: gamma*I", pulse, noisy, beta=0, sigma=0)
    scenario = scenario.with_values({option: choice}).with_run(paths=2)
    counting, totals = counting_infections(scenario)
    run = simulate(counting)
    assert counting.equations.calculus == scenario.equations.calculus
    assert set(counting.equations.states) > set(scenario.equations.states)
    assert sum(run.series(name, "mean")[-1] for name in totals[0]) == pytest.approx(0.099)
