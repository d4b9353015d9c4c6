"""What every stepper promises: set the state, advance to a time, read the state, copy some paths over others."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from episim_gui import simulate
from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.steppers.choice import create_stepper
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from episim_gui.studies.runs.simulation import anchors
from tests.builders import shipped, written

PATHS = 300  # Two whole blocks and a part of one.
DT = 1 / 64
DECAY = written("""
compartments.I = { initial = 100, infected = true }
parameters = { gamma = { value = 0.5, noise = "sigma" }, sigma = 0.4 }
flows = [{ from = "I", rate = "gamma*I" }]
""").with_run(t_end=4, points=11, paths=PATHS, dt=DT)
SWITCHING = DECAY.with_regimes(
    [
        Regime("slow", Frozen({"gamma": 0.1}), Frozen({"fast": 1.0})),
        Regime("fast", Frozen({"gamma": 1.0}), Frozen({"slow": 0.5})),
    ]
)
EVENTFUL = SWITCHING.with_counted(["I->"]).with_interventions([Intervention(2.5, Frozen({"sigma": 0.2}))])
EVERY_NOISE = written("""
calculus = "stratonovich"
compartments = { S = 90, I = { initial = 10, infected = true } }
flows = [{ from = "S", to = "I", rate = "beta*S*lag(I, 0.7)" }, { from = "I", to = "S", rate = "gamma*I" }]
events = [
  { rate = "0.1*I", compensated = true, changes = { S = "0.1*S" } },
  { first = 0, every = 0.8, changes = { I = "-0.2*I", S = "0.2*I" } },
]
[parameters]
beta = { value = 0.01, noise = "0.5", process = "log-ou", reversion = "2" }
gamma = { value = 0.5, noise = "sigma" }
sigma = 0.2
""").with_regimes(SWITCHING.regimes)
EVERYTHING = written("""
compartments = { S = { initial = 5000 }, I = { initial = 20, infected = true } }
parameters = { beta = { value = 1e-4, noise = "0.3", process = "log-ou", reversion = "1" } }
flows = [{ from = "S", to = "I", rate = "beta*S*lag(I, 0.5)" }, { from = "I", rate = "0.3*I" }]
events = [{ rate = "1", changes = { I = "0.2*I" } }, { every = "0.8", changes = { S = "-0.1*S" } }]
""")
SHORT = {"t_end": 4, "points": 11, "paths": PATHS}
SCENARIOS = {
    "regimes and a running total": EVENTFUL,
    "redone steps": DECAY.with_values({"sigma": 2}).with_run(scheme="euler", dt=0.25),
    "a delay and negative paths": shipped("seiri-delay", "figure-2").with_run(dt=DT, **SHORT | {"t_end": 24}),
    "cut steps": EVENTFUL.with_interventions(  # Two output times lie between the cuts of a step.
        Intervention(time + shift, Frozen({"sigma": 0.2})) for time in (0.8, 1.6) for shift in (-1e-5, 1e-5)
    ).with_run(dt=None),
    "every kind of noise": EVERY_NOISE.with_run(**SHORT).with_interventions(EVENTFUL.interventions),
    "individuals": EVENTFUL.with_run(individuals=1),
    "leaping individuals": EVENTFUL.with_run(individuals=1000),
    "individuals in a delay": shipped("seiri-delay", "figure-2", latency="gamma").with_run(individuals=2000, **SHORT),
    "individuals with every extension": EVERYTHING.with_run(individuals=1, **SHORT),
}
every_kind = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
both_steppers = pytest.mark.parametrize("individuals", [None, 1], ids=["continuous", "individuals"])


def stepper_at(scenario, time=0, threads=1):
    times = np.linspace(0, scenario.run.t_end, scenario.run.points)
    stepper = create_stepper(compile_scenario(scenario, anchors), times, threads)
    stepper.advance_to(time)
    return stepper


def copy_everywhere(stepper, parent):
    stepper.branch(np.full(stepper.paths - 1, parent), np.delete(np.arange(stepper.paths), parent))


def finished(stepper):
    stepper.advance_to(stepper.times[-1])
    return np.concatenate([stepper.state(), stepper.late_mean()])


@every_kind
def test_advancing_in_several_calls_equals_advancing_in_one(scenario):
    stepper, ensemble = stepper_at(scenario), simulate(scenario)
    for time, recorded in zip(ensemble.times, ensemble.samples, strict=True):
        stepper.advance_to(time)
        assert stepper.time == time
        plain = [column in ensemble.columns for column in stepper.compiled.columns]  # No deviation of a parameter.
        np.testing.assert_allclose(stepper.state()[plain], recorded[plain], rtol=1e-12, atol=1e-15)
    np.testing.assert_array_equal(finished(stepper), finished(stepper_at(scenario)))


@every_kind
@pytest.mark.parametrize("output", [0, 2, 3, 7])  # After even and odd numbers of steps, and among the late sums.
def test_parents_go_on_as_they_would_have_and_copies_keep_nothing_of_their_own(scenario, output):
    parents, first, second = np.random.default_rng(0).permutation(PATHS).reshape(3, -1)
    plain, branched = (stepper_at(scenario, scenario.run.t_end * output / 10) for _ in range(2))
    for copies in (first, second):
        branched.branch(parents, copies, keys=np.arange(len(parents)))
    ends = finished(branched)
    np.testing.assert_array_equal(ends[:, parents], finished(plain)[:, parents])
    np.testing.assert_array_equal(ends[:, first], ends[:, second])


def test_the_mark_of_having_been_negative_goes_with_the_path():
    additive = written("""
    compartments.I = { initial = 0.5, infected = true }
    parameters = { a = { value = 0, noise = "sigma" }, sigma = 1 }
    flows = [{ to = "I", rate = "a" }]
    """).with_run(dt=DT, **SHORT)
    stepper = stepper_at(additive, 4)
    assert 0 < stepper.negative < PATHS
    copy_everywhere(stepper, stepper.state().argmin())
    assert stepper.negative == PATHS


@every_kind
def test_resampling_gives_the_same_bytes_on_any_number_of_threads(scenario):
    def resampled(threads):
        stepper, random = stepper_at(scenario, threads=threads), np.random.default_rng(0)
        for time in stepper.times:
            stepper.advance_to(time)
            (survivors, copies), expected = random.permutation(PATHS).reshape(2, -1), stepper.state()
            parents = random.choice(survivors, len(copies))
            stepper.branch(parents, copies)
            expected[:, copies] = expected[:, parents]
            np.testing.assert_array_equal(stepper.state(), expected)
        return finished(stepper)

    np.testing.assert_array_equal(resampled(1), resampled(3))


@pytest.mark.parametrize("steps", [2, 3])
def test_copies_take_independent_normal_steps_from_the_first_one_on(steps):
    stepper = stepper_at(DECAY.with_run(scheme="euler", paths=5000, t_end=8 * DT, points=9), steps * DT)
    normals = []
    for step in range(steps + 1, steps + 4):
        copy_everywhere(stepper, 7)
        before = stepper.state()[0]
        stepper.advance_to(step * DT)
        normals.append((stepper.state()[0] / before - 1 + 0.5 * DT) / (0.4 * DT**0.5))
        assert stats.kstest(normals[-1], "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(normals)[np.triu_indices(3, 1)]).max() < 4 / 5000**0.5


def test_copies_of_the_last_case_recover_at_independent_times():
    stepper = stepper_at(DECAY.with_values({"I": 1, "sigma": 0}).with_run(individuals=1, paths=5000), 0.8)
    copy_everywhere(stepper, stepper.state().argmax())
    stepper.advance_to(2)
    assert stats.binomtest(int(stepper.state().sum()), 5000, np.exp(-0.5 * 1.2)).pvalue > 0.001


@both_steppers
def test_copies_keep_the_regime_and_then_switch_independently(individuals):
    stepper = stepper_at(SWITCHING.with_run(individuals=individuals, paths=5000, points=5))

    def regimes_at(time):
        return [piece.values[-1, -1, :5000].copy() for piece in stepper.slices(time) if len(piece.values)][-1]

    copy_everywhere(stepper, regimes_at(2).argmax())
    still_fast = expm(np.array([[-1, 1], [0.5, -0.5]]))[1, 1]
    assert stats.binomtest(int(regimes_at(3).sum()), 5000, still_fast).pvalue > 0.001


@every_kind
def test_setting_the_state_that_was_read_changes_nothing(scenario):
    stepper = stepper_at(scenario, scenario.run.t_end * 0.3)
    stepper.set_state(stepper.state())
    np.testing.assert_array_equal(finished(stepper), finished(stepper_at(scenario)))


@both_steppers
def test_setting_the_start_equals_starting_there(individuals):
    scenario = DECAY.with_run(individuals=individuals)
    stepper = stepper_at(scenario)
    stepper.set_state([[40]])
    np.testing.assert_array_equal(finished(stepper), finished(stepper_at(scenario.with_values({"I": 40}))))


@both_steppers
@pytest.mark.parametrize("time", [1.2, 2], ids=["inside a step", "on a step"])
def test_each_path_goes_on_from_the_state_that_it_was_given(individuals, time):
    stepper = stepper_at(DECAY.with_run(individuals=individuals, paths=4000), time)
    given = np.resize([0.0, 150.0], (1, 4000))
    stepper.set_state(given)
    np.testing.assert_array_equal(stepper.state(), given)
    emptied, filled = finished(stepper)[0].reshape(-1, 2).T
    assert not emptied.any()
    assert filled.mean() == pytest.approx(150 * np.exp(-0.5 * (4 - time)), abs=4 * stats.sem(filled))


@both_steppers
def test_a_running_total_that_is_reset_counts_what_happens_next(individuals):
    stepper = stepper_at(EVENTFUL.with_run(individuals=individuals), 1.2)
    infected = stepper.state()[0]
    stepper.set_state([infected, np.zeros(PATHS)])
    stepper.advance_to(4)
    np.testing.assert_allclose(stepper.state().sum(axis=0), infected, rtol=1e-12)


@both_steppers
def test_output_times_may_be_uneven_and_need_not_span_the_run(individuals):
    compiled = compile_scenario(DECAY.with_run(individuals=individuals, paths=4000))
    stepper = create_stepper(compiled, [0.3, 0.301, 1.7], threads=1)
    assert (stepper.state() == 100).all()
    for time in stepper.times:
        stepper.advance_to(time)
        (infected,) = stepper.state()
        assert infected.mean() == pytest.approx(100 * np.exp(-0.5 * time), abs=4 * stats.sem(infected))


@pytest.mark.parametrize(
    ("kind", "misuse", "message"),
    [
        ("redone steps", lambda stepper: stepper.advance_to(0.5), "not one of"),
        ("redone steps", lambda stepper: [stepper.advance_to(time) for time in (2, 0.4)], "cannot go back"),
        ("redone steps", lambda stepper: stepper.branch([-1], [0]), "from 0 to 299"),
        ("redone steps", lambda stepper: stepper.branch([0, 1], [1, 2]), "replace no parent"),
        ("redone steps", lambda stepper: stepper.set_state([1.0]), "must have shape"),
        ("redone steps", lambda stepper: create_stepper(stepper.compiled, [2, 1], 1), "must rise"),
        ("individuals", lambda stepper: stepper.set_state([[-1], [0]]), "negative number"),
        ("a delay and negative paths", lambda stepper: stepper.set_state(stepper.state() + 1), "with a delay"),
        ("individuals in a delay", lambda stepper: stepper.set_state(stepper.state() + 1), "with a delay"),
    ],
)
def test_what_a_stepper_cannot_do_is_refused(kind, misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(stepper_at(SCENARIOS[kind]))
