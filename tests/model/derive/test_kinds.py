"""Coloured noise, variables, Stratonovich noise, events and lags, against equations worked out by hand."""

import math

import pytest

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from tests.builders import written

STATE = {"S": 3.0, "I": 2.0, "E": 1.0, "x": -0.7, "~b": 0.4, "t": 5.0}
OU = 'noise = "s", process = "ou", reversion = "k"'
WAIT = '[[flows]]\nfrom = "E"\nto = "I"\ndelay = { shape = "fixed", time = "tau" }\n'


def model(rest="", rate="b*S*I", b="", top="", **values):
    return written(
        f"""{top}
compartments = {{ S = 3, E = 1, I = {{ initial = 2, infected = true }} }}
parameters = {{ b = {{ value = 0.5{", " * bool(b)}{b} }}, s = 0.2, k = 2, tau = 3, h = 0.3 }}
[[flows]]
from = "S"
to = "I"
rate = "{rate}"
{rest}""",
        **values,
    )


def at_state(scenario, formulas, **more):
    found = Program(formulas)({**scenario.values, **STATE, **more})
    return {name: value for name, value in zip(scenario.equations.states, found, strict=True) if value}


def noise_drift(scenario, **more):
    return at_state(scenario, scenario.equations.net(scenario.equations.noise_drift), **more)


@pytest.mark.parametrize(("process", "present"), [("ou", 0.9), ("log-ou", 0.5 * math.exp(0.4))])
def test_a_coloured_parameter_may_enter_a_rate_in_any_way(process, present):
    scenario = model(rate="b^2*S*I", b=OU.replace('"ou"', f'"{process}"'))
    equations, moved = scenario.equations, present**2 * 6
    assert at_state(scenario, equations.drift) == pytest.approx({"S": -moved, "I": moved, "~b": -0.8})
    assert [at_state(scenario, column) for column in equations.diffusion] == [{"~b": 0.2}]
    assert equations.reported == ("S", "E", "I", "b") and equations.reversion_parameters == ("k",)
    assert (scenario.initial, scenario.population) == ({"S": 3, "E": 1, "I": 2}, 6)


def test_in_its_own_strength_a_coloured_parameter_has_its_present_value():
    scenario = model(b=OU.replace('"s"', '"s*sqrt(b)"'), top='calculus = "stratonovich"')
    assert at_state(scenario, scenario.equations.diffusion[0]) == pytest.approx({"~b": 0.2 * math.sqrt(0.9)})
    assert noise_drift(scenario) == pytest.approx({"~b": 0.2**2 / 4})


def test_a_coloured_parameter_that_nothing_uses_adds_no_state():
    assert model(rate="h*S*I", b=OU).equations.variables == ()


def test_stratonovichs_correction_has_cross_terms_only_within_one_brownian_motion():
    noise = '[[noise]]\nto = "S"\nsize = "s*I"\nbrownian = "one"\n[[noise]]\nto = "x"\nsize = "S*x"\nbrownian = "{}"\n'
    top = 'calculus = "stratonovich"\nvariables.x = -0.7'
    assert noise_drift(model(noise.format("two"), top=top)) == pytest.approx({"x": 9 * -0.7 / 2})
    assert noise_drift(model(noise.format("one"), top=top)) == pytest.approx({"x": (9 + 0.4) * -0.7 / 2})


def test_stratonovichs_correction_of_white_noise_leaves_lagged_states_alone():
    top = 'calculus = "stratonovich"'
    gain = 0.2**2 * 6 * (3 - 2) / 2
    assert noise_drift(model(b='noise = "s"', top=top)) == pytest.approx({"S": -gain, "I": gain})
    lagged = model(rate="b*S*lag(I, tau)", b='noise = "s"', top=top)
    gain = -(0.2**2) * 3 * 7**2 / 2
    assert noise_drift(lagged, **{lagged.equations.lags[0].symbol: 7}) == pytest.approx({"S": -gain, "I": gain})


@pytest.mark.parametrize("compensated", [True, False])
def test_only_a_jump_that_is_not_compensated_moves_the_noiseless_model(compensated):
    event = f'[[events]]\nrate = "k*t"\ncompensated = {str(compensated).lower()}\nchanges = {{ I = "-h*I", E = "I*h" }}'
    scenario = model(event, rate="0")
    assert noise_drift(scenario) == pytest.approx({"I": 6, "E": -6})
    assert at_state(scenario, scenario.equations.drift) == pytest.approx({} if compensated else {"I": -6, "E": 6})
    assert [(flow.source, flow.target) for flow in scenario.equations.noise_drift] == [("I", "E")]


def test_a_lag_of_a_formula_looks_back_at_each_state_and_at_the_time():
    scenario = model(rate="S*past", top='definitions.past = "lag(I*t/(I + E), tau) + lag(I, 2*tau)"')
    lags = scenario.equations.lags
    assert [(lag.state, Program([lag.time])(scenario.values)[0]) for lag in lags] == [("E", 3), ("I", 3), ("I", 6)]
    past = dict(zip((lag.symbol for lag in lags), (1.0, 4.0, 10.0), strict=True))
    assert at_state(scenario, scenario.equations.drift, **past)["I"] == pytest.approx(3 * (4 * 2 / 5 + 10))


@pytest.mark.parametrize(
    ("schedule", "horizon", "times"),
    [
        ("every = 0.1", 0.3, [0.1, 0.2, 0.3]),
        ('every = "tau"\nfirst = 0', 7, [0, 3, 6]),
        ('every = "tau"\nfirst = 9', 7, []),
        ('at = [8, "tau", 0, 3]', 7, [0, 3, 3]),
    ],
)
def test_the_times_of_pulses(schedule, horizon, times):
    scenario = model(f"[[events]]\n{schedule}\nchanges.S = 1")
    assert scenario.equations.pulses[0].times(scenario.values, horizon).tolist() == pytest.approx(times)


def test_a_variable_starts_at_any_sign_or_at_a_formula():
    top = 'variables = { x = -1, y = "x*k" }'
    assert model(top=top, x=-4).start["y"] == -8
    assert model(top=top, y=5).with_values({"y": "auto"}).start["y"] == -2


def event(lines):
    return {"rest": f"[[events]]\n{lines}"}


MISTAKES = [
    ({"b": 'noise = "s", process = "ou"'}, "b.process", "needs a reversion rate"),
    ({"b": 'noise = "s", reversion = "k"'}, "b.reversion", "White noise has no reversion"),
    ({"b": 'process = "ou", reversion = "k"'}, "b.process", "no noise to drive it"),
    ({"b": OU.replace('"ou"', '"log_ou"')}, "b.process", "Did you mean 'log-ou'"),
    ({"b": OU.replace('"k"', "0")}, "b.reversion", "must be above 0, but is 0"),
    ({"b": OU.replace('"k"', '"k*I"')}, "b.reversion", "cannot depend on 'I'"),
    ({"b": OU.replace('"k"', '"b"')}, "b.reversion", "the noisy parameter b"),
    ({"b": OU, "rest": WAIT + '[[flows]]\nfrom = "E"\nrate = "b*E"'}, "b.noise", "used by a delay"),
    ({"top": 'calculus = "strat"'}, "calculus", "no calculus 'strat'"),
    ({"top": "variables.S = 1"}, "variables.S", "already among the compartments"),
    ({"top": 'variables.x = { drift = "1" }'}, "variables.x", "`initial` is missing"),
    ({"top": "variables.x = { initial = 1, infected = true }"}, "x.infected", "unknown here"),
    ({"top": "variables.x = 1", "rest": '[[flows]]\nto = "x"\nrate = 1'}, "flows[2].to", "in the `drift` of x"),
    ({"top": 'variables.x = { initial = 1, drift = "b^2" }', "b": 'noise = "s"'}, "x.drift", "not linear"),
    ({"rate": "S*lag(I, -1)"}, "flows[1].rate", "but is -1"),
    ({"rate": "S*lag(I, tau - 4)"}, "flows[1].rate", "but is -1. Change tau"),
    ({"rate": "S*lag(I, I)"}, "flows[1].rate", "cannot depend on 'I'"),
    ({"rate": "S*lag(I, t/2)"}, "flows[1].rate", "cannot depend on 't'"),
    ({"rate": "S*lag(I)"}, "flows[1].rate", "takes 2 arguments"),
    ({"rate": "S*lag(lag(I, 1), 2)"}, "flows[1].rate", "Add their times"),
    ({"rate": "S*lag(b*I, 1)", "b": 'noise = "s"'}, "flows[1].rate", "Move it outside"),
    ({"rate": "S*lag(I, b)", "b": OU}, "flows[1].rate", "the noisy parameter b"),
    ({"rate": "S*I(t - tau)"}, "flows[1].rate", "lag(I, tau)"),
    (event("changes.S = 1"), "events[1]", "does not say when"),
    (event("rate = 1\nevery = 2\nchanges.S = 1"), "events[1].every", "only one schedule"),
    (event("rate = 1\nfirst = 2\nchanges.S = 1"), "events[1].first", "goes with `every`"),
    (event("every = 1\ncompensated = true\nchanges.S = 1"), "compensated", "goes with `rate`"),
    (event("every = 1"), "events[1]", "`changes` is missing"),
    (event("every = 1\nchanges = {}"), "changes", "changes nothing"),
    (event("every = 1\nchanges.b = 1"), "changes.b", "is a parameter"),
    (event("every = 1\nchanges.s1 = 1"), "changes.s1", "no compartment or variable"),
    (event("every = 0\nchanges.S = 1"), "events[1].every", "must be above 0"),
    (event('every = "S"\nchanges.S = 1'), "events[1].every", "cannot depend on 'S'"),
    (event("every = 1e-300\nchanges.S = 1"), "events[1].every", "over 100,000 pulses"),
    (event("at = []\nchanges.S = 1"), "events[1].at", "lists 0 times"),
    (event("at = [1, -2]\nchanges.S = 1"), "events[1].at", "must be 0 or more, but is -2"),
    (event("at = [[1]]\nchanges.S = 1"), "events[1].at", "is not a formula"),
    (event("rate = -1\nchanges.S = 1"), "events[1].rate", "must be 0 or more"),
    (event('rate = 1\nchanges.S = "1/(tau - 3)"'), "changes.S", "undefined or infinite"),
    ({**event('rate = "b"\nchanges.S = 1'), "b": 'noise = "s"'}, "events[1].rate", "has white noise"),
    ({"rest": WAIT + "[[events]]\nat = 1\nchanges.E = 1"}, "changes.E", "an event cannot change it"),
    ({"b": OU, "rest": "[presets.a]\nvalues.k = 0"}, "with the preset a", "must be above 0"),
]


@pytest.mark.parametrize(("parts", "place", "said"), MISTAKES, ids=[said for *_, said in MISTAKES])
def test_a_mistake_in_the_file_is_told_with_its_line(parts, place, said):
    with pytest.raises(InputError) as caught:
        model(**parts)
    error = caught.value
    assert said in error.advice and place in error.place and error.line and error.remedy


def everything():
    pulse = '[[events]]\nevery = "h"\nchanges.S = 1'
    return model(pulse, rate="b*S*lag(I, tau)", b=OU.replace('"ou"', '"log-ou"'))


@pytest.mark.parametrize(
    ("name", "said"),
    [("b", "must be above 0"), ("k", "must be above 0"), ("h", "cannot change")],
)
def test_values_are_checked_wherever_they_enter(name, said):
    scenario, zero = everything(), Frozen({name: 0})
    assert scenario.limits(name).positive
    with pytest.raises(InputError, match=f"must be above 0, but is 0. Change {name}"):
        scenario.with_values(zero)
    for change in (Intervention(5, zero), Intervention(5, scale=zero, until=6)):
        with pytest.raises(InputError, match=said):
            scenario.with_interventions([change])
    with pytest.raises(InputError, match=said):
        scenario.with_regimes([Regime("calm"), Regime("wild", zero)])


def test_a_longer_run_cannot_bring_too_many_pulses():
    with pytest.raises(InputError, match="over 100,000 pulses"):
        everything().with_run(t_end=1e6)


def test_a_regime_cannot_change_a_lag():
    with pytest.raises(InputError, match="lag depends on tau"):
        everything().with_regimes([Regime("calm"), Regime("slow", Frozen({"tau": 5}))])
