from dataclasses import fields

import numpy as np
import pytest

from episim_gui.engine.first_use import preview as previews
from episim_gui.engine.first_use.preview import preview
from episim_gui.engine.results import QUANTILES
from episim_gui.files.models.library import shipped_ids, shipped_model
from episim_gui.model.equations import Equations
from episim_gui.model.errors import Cancelled
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention
from episim_gui.studies.runs.simulation import anchors, simulate
from tests.builders import calm, hard_model, shipped, written

PATHS = 1000
# Two samples of that size from one distribution differ by more than this, somewhere, once in 10,000 times.
KOLMOGOROV_GAP = 2.23 * (2 / PATHS) ** 0.5
CURVE_ERROR = 0.005  # Of a column's peak.
SIS = """
run.t_end = 20
compartments = {{ S = 0.9, I = {{ initial = 0.1, infected = true }} }}
parameters = {{ beta = {{ value = 0.6{noise} }}, gamma = 0.3, sigma = 0.4 }}
flows = [{{ from = "S", to = "I", rate = "beta*S*{infectious}" }}, {{ from = "I", to = "S", rate = "gamma*I" }}]
{more}
"""


def sis(more="", noise=', noise = "sigma"', infectious="I"):
    return written(SIS.format(noise=noise, infectious=infectious, more=more))


def delayed(latency):
    """No output time falls on the leap at t = tau, which the engine spreads over a few steps."""
    return shipped("seiri-delay", "figure-2", latency=latency, tau=3.05, history="none", E=0.1).with_run(t_end=20)


def seir(delay):
    return written(f"""
        run = {{ t_end = 30, individuals = 1 }}
        compartments = {{ S = 300, E = {{ initial = 9, infected = true }}, I = {{ initial = 2, infected = true }} }}
        flows = [
            {{ from = "S", to = "E", rate = "0.004*S*I" }},
            {{ from = "E", to = "I", delay = {{ {delay} }} }},
            {{ from = "E", rate = "0.1*E" }},
            {{ from = "I", rate = "0.3*I" }},
        ]
    """)


def with_lockdown(scenario):
    lockdown = Intervention(10.1, until=30, scale=Frozen({"beta": 0.2}))
    return scenario.with_interventions([lockdown]).with_counted([scenario.model.flows[0].name])


KINDS = {
    "strong noise": lambda: shipped("siri", "noise-extinction"),
    "wild noise": lambda: hard_model("noise-beta-and-S"),
    "noise that goes negative": lambda: shipped("seiri-delay", "figure-1"),
    "a root": lambda: hard_model("demographic-sqrt-takeoff"),
    "a pulse in a rate": lambda: hard_model("dt-pulse"),
    "regimes": lambda: shipped("sir-reinfection", "wet-and-dry"),
    "an intervention and a total": lambda: with_lockdown(shipped("sir", "noisy")),
    "a fixed delay": lambda: delayed("fixed"),
    "a gamma delay": lambda: delayed("gamma"),
    "individuals": lambda: shipped("sir", "outbreak", S=0.99, I=0.01).with_run(individuals=200),
    "individuals in noise": lambda: sis().with_run(individuals=300),
    "coloured noise": lambda: sis(noise=', noise = "sigma", process = "log-ou", reversion = "gamma"'),
    "Stratonovich": lambda: sis('calculus = "stratonovich"'),
    "a variable": lambda: sis('variables.x = { initial = 0, drift = "-2*x", noise = "1" }', infectious="I*exp(x)"),
    "a variable under a root": lambda: sis(
        'variables.x = { initial = 1, drift = "1 - x", noise = "1.2*sqrt(x)" }', "", "I*x"
    ),
    "jumps": lambda: sis('events = [{ rate = "0.5", changes = { I = "-0.6*I", S = "0.6*I" } }]'),
    "pulses": lambda: sis('events = [{ every = "2", changes = { I = "-0.3*I", S = "0.3*I" } }]'),
    "a lag": lambda: sis(noise="", infectious="lag(I, 2)"),
    "individuals in a fast model": lambda: calm(shipped("sis-nonlinear", "gray-persistence")).with_run(
        individuals=10, t_end=2
    ),
    "individuals, a fixed delay": lambda: seir('shape = "fixed", time = 3.05, history = "none"'),
    "individuals, a gamma delay": lambda: seir('shape = "gamma", mean = 3, stages = 2'),
    "individuals, a delay that keeps some": lambda: seir('shape = "truncated-exponential", rate = 0.4, longest = 3'),
}
for kind in ("coloured noise", "jumps", "pulses", "a lag"):
    KINDS[f"individuals, {kind}"] = lambda scenario=KINDS[kind]: scenario().with_run(individuals=100)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_it_has_the_engines_curve_and_distribution(kind, rough, monkeypatch):
    monkeypatch.setattr(previews, "PATHS", PATHS)
    ours = preview(KINDS[kind]().with_run(paths=PATHS), anchors, rough=rough)
    real = simulate(ours.scenario, keep=PATHS, threads=1)
    assert ours.complete and ours.is_preview and not real.is_preview and ours.columns == real.columns
    assert (ours.dt is None) == (real.dt is None)  # By this, the plots know a run without noise.
    peaks = np.abs(real.deterministic).max(axis=0)
    errors = np.abs(ours.deterministic - real.deterministic)
    assert (errors <= CURVE_ERROR * peaks).all()
    for row in (len(real.times) // 8, real.half, -1):
        for column, peak in enumerate(peaks):
            one, other = np.sort(ours.samples[row, column]), np.sort(real.samples[row, column])
            slack = CURVE_ERROR * np.minimum(np.abs(other), peak) + errors[row, column]  # For paths with no spread.
            above = one.searchsorted(other - slack, "left") - np.arange(PATHS)
            below = np.arange(PATHS) - one.searchsorted(other + slack, "right")
            assert max(above.max(), below.max()) < KOLMOGOROV_GAP * PATHS, (row, real.columns[column])
    assert abs(ours.extinct[-1] - real.extinct[-1]) < KOLMOGOROV_GAP * PATHS


def test_an_infection_that_waits_in_a_delay_dies_out():
    scenario = written("""
        run.t_end = 400
        compartments = { I = { initial = 1, infected = true }, R = 0 }
        flows = [
            { to = "I", rate = "0.2*I" },
            { from = "I", rate = "0.1*I" },
            { from = "I", to = "R", delay = { shape = "gamma", mean = 2, stages = 3, history = "none" } },
        ]
    """)
    found, surviving = preview(scenario, anchors), (1 + 0.1 * 2 / 3) ** -3
    r0 = 0.2 * (1 - surviving) / 0.1
    assert found.deterministic[-1] == pytest.approx([0, surviving / (1 - r0)], rel=CURVE_ERROR, abs=1e-12)


def test_fast_growth_through_an_exponential_delay_follows_the_same_model_with_a_rate():
    model = """
        run.t_end = 365
        compartments = { S = 1e6, E = { initial = 0, infected = true }, I = { initial = 1, infected = true } }
        flows = [
            { from = "S", to = "E", rate = "3e-6*S*I" },
            { from = "E", to = "I", ONSET },
            { from = "I", rate = "0.2*I" },
        ]
    """
    ours = preview(written(model.replace("ONSET", 'delay = { shape = "exponential", rate = 0.2 }')), anchors)
    real = simulate(written(model.replace("ONSET", 'rate = "0.2*E"')).with_run(points=len(ours.times))).deterministic
    assert (np.abs(ours.deterministic - real) <= 0.01 * real.max(axis=0)).all()


def test_every_part_of_the_equations_is_known_to_it():
    """A new part must be followed in `first_use`, or declined in `preview`, before it is added here."""
    followed = "compartments infected variables flows noises noise_drift coloured jumps pulses moves lags delays"
    already_applied = "parameters noise_about written definitions starts defaults calculus"
    assert {field.name for field in fields(Equations)} == {*followed.split(), *already_applied.split()}


@pytest.mark.parametrize("model", shipped_ids())
def test_every_preset_has_one(model):
    for preset in shipped_model(model).presets:
        assert preview(shipped(model, preset), anchors).complete, preset


def test_its_summaries_are_numpys_over_the_paths_that_have_not_diverged():
    scenario = written("""
        run.t_end = 3
        compartments.I = { initial = 0.1, infected = true }
        flows = [{ to = "I", rate = "I^2" }]
        noise = [{ to = "I", size = "0.3" }]
    """)
    found = preview(scenario, anchors)
    last = found.final[0]
    assert 0 < found.diverged == np.isnan(last).sum() < len(last) / 2
    expected = [np.nanmean(last), np.nanstd(last, ddof=1), *np.nanquantile(last, list(QUANTILES.values()))]
    assert found.summary[-1, 0] == pytest.approx(expected)


def test_it_declines_what_it_cannot_follow():
    assert preview(shipped("sis", "noisy", beta=1e5, gamma=5e4), anchors) is None


def test_it_can_be_cancelled():
    with pytest.raises(Cancelled):
        preview(shipped("sir"), anchors, lambda: True)
