"""Combinations in which the state without noise, or a restated form, would give a wrong threshold."""

import math

import numpy as np
import pytest

from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from episim_gui.theory.exponents.simulation.along_population import HOPS
from episim_gui.theory.invasion import MOVING
from episim_gui.theory.report.thresholds import thresholds, verdict_on
from tests.theory.kinds import (
    COMPENSATED,
    DEATHS,
    RAW,
    STRATONOVICH,
    VACCINATION,
    build,
    event,
    framed,
    process,
    variable,
)

LEVEL = "[variables.x]\ninitial = 1\n"
FLIPS = event(RAW, x="-2*x")
ON_AND_OFF = event('rate = "nu*(1 - x)"', x="1") + event('rate = "nu*x"', x="-1")


def with_latent_lag(extra="", **rest):
    flows = f">S: mu; S>E: beta*S*I; E>I: beta*exp(-mu*tau)*lag(S*I, tau); I>R: gamma*I; E>: mu*E; {DEATHS}"
    return build("S E I R", flows, extra, **rest)


def switching(scenario, one, other):
    return scenario.with_regimes(
        [Regime("a", Frozen(one), Frozen({"b": 0.5})), Regime("b", Frozen(other), Frozen({"a": 0.5}))]
    )


def test_a_switch_counts_by_its_mean_where_growth_is_linear_in_it():
    assert thresholds(framed("sis", "beta*(1 + x)*S*I", LEVEL + FLIPS), quick=True).exponent == pytest.approx(0.2)


@pytest.mark.parametrize("jumps", [FLIPS, ON_AND_OFF])
def test_a_switch_is_otherwise_refused(jumps):
    for frame, incidence in (("sis", "beta*exp(x)*S*I"), ("seir", "beta*(1 + x)*S*I")):
        report = verdict_on(framed(frame, incidence, LEVEL + jumps))
        assert (report.exponent, report.sentence) == (None, HOPS)


def test_pulses_that_flip_a_variable_do_not_leave_it_at_their_fixed_point():
    report = thresholds(framed("sis", "beta*exp(x)*S*I", LEVEL + event('every = "T"', x="-2*x")), quick=True)
    assert (report.exponent, report.sentence) == (None, MOVING)


def test_noise_whose_strength_wanders_about_zero_still_acts():
    """Given y, x is normal. To second order in y's variance v, the mean of exp(x) is then exp(v/4θ)."""
    strength = variable("-theta*y", "sigma", name="y")
    report = verdict_on(framed("sis", "beta*exp(x)*S*I", variable("-theta*x", "y") + strength))
    expected = 0.5 * math.exp(0.6**2 / 1.6 / 3.2) - 0.3
    assert report.exponent == pytest.approx(expected, abs=4 * report.exponent_error + 2e-3)
    by_jumps = framed("sis", "beta*exp(x)*S*I", variable("-theta*x") + strength + event(COMPENSATED, x="y"))
    assert "exponent" in thresholds(by_jumps, quick=True).pending


def test_a_sawtooth_season_is_not_judged_by_the_part_that_one_pulse_spans():
    assert thresholds(framed("open sir", "2*beta*(t - floor(t))*S*I", VACCINATION, T=0.5), quick=True).exponent is None


def test_the_model_without_noise_is_no_bound_where_log_normal_noise_raises_the_mean():
    rough = '[[noise]]\nto = "I"\nsize = "0.01*sqrt(I)"'
    for kind, verdict in (("ou", "extinction"), ("log-ou", "unknown")):
        scenario = framed("sis", extra=rough, noisy={"beta": process(kind)}, beta=0.25, sigma=1.5)
        assert thresholds(scenario, quick=True).verdict == verdict


def test_a_lag_does_not_pass_on_stratonovich_s_correction():
    shaken = with_latent_lag('[[noise]]\nto = "E"\nsize = "sigma*E"', top=STRATONOVICH)
    growth = thresholds(shaken, quick=True).exponent
    assert growth + 0.35 == pytest.approx(0.5 * math.exp(-(0.05 + growth) * 2))
    noisy = {"beta": process("white")}
    ito, stratonovich = (verdict_on(with_latent_lag(noisy=noisy, top=top)) for top in ("", STRATONOVICH))
    assert stratonovich.exponent == pytest.approx(ito.exponent, abs=ito.exponent_error)


def test_a_lagged_flow_has_the_rates_of_the_present_regime():
    mu, dt, steps, paths = np.array([0.05, 0.5]), 0.02, 6000, 300
    random, behind = np.random.default_rng(3), round(2 / dt)
    regime, cases = random.integers(2, size=paths), np.ones((behind + steps + 1, paths))
    for now in range(behind, behind + steps):
        gain = 1.5 * np.exp(-2 * mu[regime]) * (cases[now - behind] + cases[now - behind + 1]) / 2
        loss = (0.3 + mu[regime]) * dt / 2
        cases[now + 1] = (cases[now] * (1 - loss) + gain * dt) / (1 + loss)
        regime ^= random.random(paths) < 0.5 * dt
    rates = np.log(cases[-1] / cases[-5001]) / (5000 * dt)
    report = verdict_on(switching(with_latent_lag(beta=1.5), {"mu": 0.05}, {"mu": 0.5}))
    error = math.hypot(report.exponent_error, rates.std() / math.sqrt(paths))
    assert error < 0.005
    assert report.exponent == pytest.approx(rates.mean(), abs=4 * error)


def test_a_variable_that_grows_in_one_regime_is_no_clock():
    scenario = switching(framed("open sir", "beta*exp(-x)*S*I", variable("omega")), {"omega": 0.0}, {"omega": 0.1})
    report = thresholds(scenario, quick=True)
    assert (report.R0, report.exponent) == (None, None)


@pytest.mark.parametrize(("change", "verdict"), [("-0.7", "outbreak"), ("-0.1", "persistence")])
def test_a_pulse_that_sets_a_variable_for_good_decides_the_end(change, verdict):
    report = verdict_on(framed("open sir", "beta*x*S*I", LEVEL + event("at = [20]", x=change)))
    assert report.verdict == verdict
    assert "never replaced" not in report.sentence


@pytest.mark.parametrize(
    ("drift", "start", "reached"),
    [("omega", 0.1, 3.1), ("-omega*x", 1, math.exp(-3)), ("omega*x", 0.1, math.exp(3) / 10)],
)
def test_the_last_phase_starts_where_the_earlier_ones_leave_a_variable(drift, start, reached):
    scenario = framed("open sir", "beta*x*S*I", variable(drift, initial=start))
    scenario = scenario.with_interventions([Intervention(30, Frozen({"omega": 0.0}))])
    assert {"exponent", "verdict"} <= set(thresholds(scenario, quick=True).pending)
    assert verdict_on(scenario).exponent == pytest.approx(0.5 * reached - 0.35, rel=1e-3)


@pytest.mark.parametrize("compensated", [False, True])
def test_a_negative_rate_of_jumps_counts_as_none_in_their_mean_effect_too(compensated):
    when = f'rate = "nu*cos(t)"\ncompensated = {str(compensated).lower()}'
    report = thresholds(framed("sis", extra=event(when, I="h*I")), quick=True)
    assert report.exponent == pytest.approx(0.2 + 0.7 / math.pi * (math.log(0.6) + 0.4 * compensated), abs=1e-4)


def test_a_pulse_whose_share_wanders_is_not_taken_at_its_median():
    cure = event('every = "T"', I="-p*I", S="p*I")
    report = verdict_on(framed("sis", extra=cure, noisy={"p": process("log-ou")}, p=0.1, sigma=0.5))
    places, weights = np.polynomial.hermite_e.hermegauss(10)
    kept = np.log1p(-0.1 * np.exp(0.5 / math.sqrt(1.6) * places)) @ weights / weights.sum()
    assert report.exponent_error < 5e-4
    assert report.exponent == pytest.approx(0.2 + kept / 4, abs=4 * report.exponent_error)
