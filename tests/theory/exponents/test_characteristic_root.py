"""Delays, against their characteristic equations and the ordinary equations that they equal."""

import numpy as np
import pytest
from scipy import optimize, special

from episim_gui.model.latency import latency
from episim_gui.theory.arrays import abscissa
from episim_gui.theory.exponents.characteristic_root import characteristic_root
from episim_gui.theory.exponents.delays import unrolled
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.linear.system import Lag, Linear
from episim_gui.theory.report.thresholds import thresholds
from tests.builders import hard_model, shipped
from tests.theory.exponents.reported import exponent
from tests.theory.models import model

KERNELS = [
    ("fixed", {"time": 1.3}),
    ("uniform", {"shortest": 0.5, "longest": 2.0}),
    ("truncated-exponential", {"rate": 2.0, "longest": 0.75}),
    ("truncated-exponential", {"rate": 50.0, "longest": 1000.0}),
    ("exponential", {"rate": 0.7}),
    *(("gamma", {"mean": 1.5, "stages": k}) for k in (0.5, 2.3, 4.0, 40.5)),
]


def delayed(shape, arguments, gain):
    lag = Lag(None, 0, np.array([[gain]]), latency(shape, arguments, 0.1), np.zeros((1, 0, 1)))
    return Linear(np.array([[[-0.5]]]), np.zeros((1, 0, 1, 1)), (lag,))


@pytest.mark.parametrize(("shape", "arguments"), KERNELS)
@pytest.mark.parametrize("gain", [0.4, 2.0])
def test_both_treatments_of_a_delay_solve_its_characteristic_equation(shape, arguments, gain):
    linear = delayed(shape, arguments, gain)
    root = optimize.brentq(lambda s: s + 0.5 - gain * linear.lags[0].latency.transform(s), -0.4, 3, xtol=1e-14)
    assert characteristic_root(linear)[0] == pytest.approx(root, abs=1e-12)
    assert abscissa(unrolled(linear).drift)[0] == pytest.approx(root, abs=1e-6)


def test_an_exponential_delay_has_the_exponent_of_its_ordinary_equation():
    matrix = [[-2.1, 0.6, 0], [2, -1, 0.5], [0, 0.5, -0.6]]
    calm = shipped("seiri-delay", latency="exponential", sigma1=0, sigma2=0, sigma3=0)
    assert exponent(calm) == pytest.approx(max(np.linalg.eigvals(matrix).real), abs=1e-12)


def test_those_waiting_in_a_delay_can_be_infectious():
    flows = 'S>E: S*(0.3*E + 0.6*I); I>: 0.5*I; E>: 0.1*E; E>I: {shape = "exponential", rate = "k"}'
    scenario = model({"S": 1, "E": 0, "I": 1e-30}, "E I", {"k": 0.4}, flows)
    assert exponent(scenario) == pytest.approx(max(np.linalg.eigvals([[-0.2, 0.6], [0.4, -0.5]])), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "R0", "rate", "verdict"),
    [
        ("delay-infectious-min", 0.4, -0.261171, "extinction"),
        ("delay-infectious-sir", 2, 0.334734, "outbreak"),
    ],
)
def test_a_delay_on_the_infectious_counts(name, R0, rate, verdict):
    report = thresholds(hard_model(name), quick=True)
    assert (report.R0, report.verdict) == (pytest.approx(R0, rel=1e-12), verdict)
    assert report.exponent == pytest.approx(rate, abs=1e-6)


def test_delays_in_a_row_solve_the_euler_lotka_equation():
    def root(beta):
        return optimize.brentq(lambda s: beta * (1 + 2.5 * s) ** -2 * (1 - (1 + s / 0.75) ** -3) / s - 1, 1e-3, 1)

    report = thresholds(hard_model("gamma-seir-both"), quick=True)
    assert (report.R0, report.exponent) == pytest.approx((2, root(0.5)), rel=1e-10)
    assert report.at_start.growth == pytest.approx(root(0.5 * 0.999999), rel=1e-9)


@pytest.mark.parametrize("beta", [0.02, 0.2, 0.9])
@pytest.mark.parametrize(("shape", "arguments"), [KERNELS[i] for i in (0, 1, 4, 6, 7)])
def test_both_treatments_agree_on_an_infectious_delay_behind_another(shape, arguments, beta):
    delay = ", ".join([f'shape = "{shape}"', *(f"{key} = {value}" for key, value in arguments.items())])
    flows = f'S>E: b*S*I; E>I: {{shape = "fixed", time = 2}}; I>S: {{{delay}}}'
    linear = Invasion(model({"S": 1, "E": 0, "I": 1e-30}, "E I", {"b": beta}, flows)).linear
    kernel = latency(shape, arguments, 0.0)
    lowest = max(kernel.kernel.abscissa + 1e-9, -5)
    root = optimize.brentq(lambda s: beta * np.exp(-2 * s) * (1 - kernel.transform(s)) / s - 1, lowest, 3, xtol=1e-14)
    assert characteristic_root(linear)[0] == pytest.approx(root, abs=1e-10)
    assert abscissa(unrolled(linear).drift)[0] == pytest.approx(root, abs=1e-4)


def test_a_fixed_illness_that_infects_nobody_ends_in_a_finite_time():
    flows = 'S>I: b*S*I; I>S: {shape = "fixed", time = 4}'
    report = thresholds(model({"S": 0.9, "I": 0.1}, "I", {"b": 0}, flows), quick=True)
    assert (report.verdict, report.exponent) == ("extinction", None)
    assert "falls faster" in report.sentence and "grows" not in " ".join(report.notes)


@pytest.mark.parametrize(("immune", "stability"), [(3, "stable"), (60, "unstable")])
def test_a_long_fixed_immunity_behind_a_fixed_illness_makes_waves(immune, stability):
    flows = f'S>I: S*I; I>R: {{shape = "fixed", time = 2}}; R>S: {{shape = "fixed", time = {immune}}}'
    endemic = thresholds(model({"S": 0.99, "I": 0.01, "R": 0}, "I", {"b": 1}, flows), quick=True).equilibria[-1]
    cases, lag = 0.5 / (2 + immune) * np.ones(40_000), 20 * immune
    cases[lag + 39] *= 1.01
    for i in range(lag + 40, len(cases)):  # Steps of 1/20.
        cases[i] = (1 - cases[i - lag - 40 : i].sum() / 20) * cases[i - 40 : i].sum() / 20
    assert (np.ptp(cases[-4000:]) < 1e-9) == (stability == "stable")
    assert (endemic.kind, endemic.stability) == ("endemic", stability)
    assert endemic.state["I"] == pytest.approx(1 / (2 + immune))


def test_a_root_that_is_found_by_discretising_is_not_called_exact():
    linear = delayed("fixed", {"time": 1.3}, -2.0)
    found = growth(linear)
    root = special.lambertw(-2.6 * np.exp(-0.13 + 0.65)).real / 1.3 - 0.5
    assert abs(found.value[0] - root) <= found.error[0] < 1e-5 and "Exact" not in found.method[0]
