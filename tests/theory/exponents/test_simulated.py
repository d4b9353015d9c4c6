"""Simulation with constant or switching rates, against other ways to the same exponent."""

import math

import numpy as np
import pytest
from scipy import stats

from episim_gui.theory.arrays import abscissa
from episim_gui.theory.exponents.quadrature import planar_exponent
from episim_gui.theory.exponents.simulated import simulated_exponent
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.report.thresholds import thresholds
from tests.builders import shipped
from tests.theory.models import model, open_seir, switching

RELAPSE = np.array([[[-0.2, 0.2], [0.4, -0.3]]])


def simulate(drift, noise):
    return simulated_exponent(Linear(drift, noise), np.zeros((1, 1)), np.ones(1))


@pytest.mark.parametrize(
    ("drift", "noise"),
    [
        (RELAPSE, [[[0.9, 0], [0, 0]]]),
        (RELAPSE, [[[0.3, 0], [0, 0]], [[0, 0], [0, 0.6]]]),
        (RELAPSE * [[1e4, 1e4], [1, 1]], [[[0, 0], [0, 0.5]]]),
        (RELAPSE, [[[0, 100], [0, 0]]]),
        ([[[-0.1, -1], [1, -0.2]]], [[[0.5, 0], [0, 0]], [[0, 0.4], [0, 0]]]),
    ],
)
def test_simulation_agrees_with_quadrature_within_its_error(drift, noise):
    drift, noise = np.array(drift, float), np.array([noise], float)
    value, error = simulate(drift, noise)
    exact = planar_exponent(drift, noise)[0]
    assert abs(value - exact) < 4 * error < abs(exact - abscissa(drift)[0])  # It can tell the noise's effect.


def test_a_noisy_delay_matches_a_direct_simulation_of_its_history():
    report = thresholds(shipped("seiri-delay", latency="fixed", tau=1))
    random, dt, paths, lag = np.random.default_rng(4), 0.01, 600, 100
    past, recovered, logs = np.ones((lag, paths)), np.ones(paths), []
    for step in range(8000):
        now, increments = past[(step - 1) % lag], random.normal(0, math.sqrt(dt), (2, paths))
        change = 0.6 * math.exp(-0.1) * past[step % lag] - now + 0.5 * recovered
        recovered = (recovered + dt * (0.5 * now - 0.6 * recovered)) * np.exp(0.5 * increments[1] - 0.125 * dt)
        past[step % lag] = (now + dt * change) * np.exp(0.7 * increments[0] - 0.245 * dt)
        if step in (999, 7999):
            logs.append(np.log(past.mean(axis=0) + recovered))
    rates = (logs[1] - logs[0]) / 70
    assert report.exponent == pytest.approx(rates.mean(), abs=4 * math.hypot(rates.std() / 24, report.exponent_error))


def test_switching_between_two_compartments_matches_exact_jumps():
    report = thresholds(switching(open_seir(), {"beta": 1.9}, {"beta": 0.1}))
    random, x, logs, times = np.random.default_rng(2), np.ones((2, 400)), np.zeros(400), np.zeros(400)
    for visit in range(200):
        beta, leaving = [(1.9, 0.3), (0.1, 0.1)][visit % 2]
        roots, modes = np.linalg.eig([[-0.6, beta], [0.5, -0.4]])
        stay = random.exponential(1 / leaving, 400)
        x = modes @ (np.exp(np.outer(roots, stay)) * np.linalg.solve(modes, x))
        logs, times, x = logs + np.log(x.sum(axis=0)), times + stay, x / x.sum(axis=0)
    error = math.hypot((logs / times).std() / 20, report.exponent_error)
    assert report.exponent == pytest.approx(logs.sum() / times.sum(), abs=4 * error)
    assert (report.R0 > 1) == (report.exponent > 0)


@pytest.mark.parametrize("infectious", [False, True])
def test_noise_that_enters_an_exponential_delay_acts_as_it_does_with_a_plain_flow(infectious):
    def scenario(wait):
        flows = f"S>I: b*S*I; I>S: {wait}" if infectious else f"S>E: b*S*I; E>I: {wait}; I>S: 0.3*I"
        start, infected = ({"S": 1, "I": 1e-9}, "I") if infectious else ({"S": 1, "E": 0, "I": 1e-9}, "E I")
        return model(start, infected, {"b": 0.4, "k": 0.5, "s": 0.5}, flows, {"b": "s"})

    plain = Invasion(scenario("k*I" if infectious else "k*E")).growth
    found = Invasion(scenario('{shape = "exponential", rate = "k"}'), effort=1).growth
    assert abs(found.value[0] - plain.value[0]) < 3 * found.error[0] < 0.005


def test_noise_that_takes_from_a_delay_is_a_negative_entry():
    flows = 'S>I: b*S*I; I>S: {shape = "exponential", rate = 0.5}'
    scenario = model({"S": 1, "I": 1e-9}, "I", {"b": 0.4}, flows, extra='[[noise]]\nfrom = "I"\nsize = "0.3*I"')
    found = Invasion(scenario, effort=1).growth
    assert abs(found.value[0] + 0.145) < 3 * found.error[0] + 1e-6 < 0.005


@pytest.mark.parametrize("infectious", [False, True])
def test_noise_that_enters_a_fixed_delay_comes_out_of_it_later(infectious):
    dice, dt, steps, lag = np.random.default_rng(0), 0.02, 12_000, 150
    i, past, logs = np.full(400, 1.0), np.full((lag, 400), dt / 3), 0.0
    for step in range(steps):
        entering = i * (0.5 * dt + dice.normal(0, 0.4 * dt**0.5, len(i)))
        i = i + (entering - past[step % lag] if infectious else past[step % lag] - 0.3 * i * dt)
        past[step % lag] = entering
        if step % 2000 == 1999:
            size = np.abs(past).sum(axis=0)
            i, past, logs = i / size, past / size, logs + np.log(size) * (step > 2000) / (10_000 * dt)
    wait = '{shape = "fixed", time = 3}'
    flows = f"S>I: b*S*I; I>S: {wait}; E>: E" if infectious else f"S>E: b*S*I; E>I: {wait}; I>S: 0.3*I"
    scenario = model({"S": 1, "E": 0, "I": 1e-9}, "E I", {"b": 0.5, "s": 0.4}, flows, {"b": "s"})
    found = Invasion(scenario, effort=1).growth
    assert abs(found.value[0] - logs.mean()) < 3 * math.hypot(found.error[0], stats.sem(logs), 5e-4) < 0.02
