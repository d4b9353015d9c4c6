from dataclasses import replace

import pytest

from episim_gui.files.exchange.recovery import building
from episim_gui.files.exchange.recovery.building import build, with_infected
from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.exchange.recovery.system import Constant, ImportedSystem, Reaction, State
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import MINUS_ONE, ONE, number
from episim_gui.model.formulas.parser import names_used, parse
from episim_gui.model.formulas.writing import formula_text


def formula(text):
    return parse(text, names_used(text))


def system(where=None, noise=None, values=None, **drifts):
    where, noise = where or {}, noise or {}
    texts = [*drifts.values(), *where.values(), *(size for sizes in noise.values() for size in sizes.values())]
    used = dict.fromkeys(name for text in texts for name in names_used(text) if name not in (*drifts, *where, "t"))
    return ImportedSystem(
        tuple(
            State(key, 1.0, formula(drift), {b: formula(size) for b, size in noise.get(key, {}).items()})
            for key, drift in drifts.items()
        ),
        tuple(Constant(name, (values or {}).get(name, 0.3)) for name in used),
        {key: formula(text) for key, text in where.items()},
    )


def flows(imported):
    model = build(imported, "m").scenario.model
    return {f"{flow.source or ''}>{flow.target or ''} {formula_text(flow.rate)}" for flow in model.flows}


@pytest.mark.parametrize(
    ("imported", "expected"),
    [
        (
            system(S="m*(1 - S) - b*S*I", I="I*(b*S - g - m)", R="g*I - m*R"),
            {">S m", "S> m*S", "S>I I*b*S", "I>R g*I", "I> I*m", "R> m*R"},
        ),
        (
            system(E="-(s + m)*E", I="p*s*E", A="(1 - p)*s*E"),
            {"E>I p*s*E", "E>A (1 - p)*s*E", "E> m*E"},
        ),
        (system(I="-g*I", R="p*g*I"), {"I>R p*g*I", "I> (1 - p)*g*I"}),
        (system(I="-d*I", V="n*d*I", values={"n": 100}), {"I> d*I", ">V n*d*I"}),
        (
            system(S="-(f + m)*S", I="f*S - k*I", R="g*I", where={"f": "b*(I + e*R)", "k": "g + m"}),
            {"S>I f*S", "S> m*S", "I>R g*I", "I> m*I"},
        ),
        (
            system(S="m*N - m*S - b*S*I/N", I="b*I/N*S - (m + a)*I", where={"N": "S + I"}),
            {">S m*N", "S> m*S", "S>I b*I*S/N", "I> (m + a)*I"},
        ),
        (system(I="b*(n - I)*I - g*I"), {">I b*(n - I)*I", "I> g*I"}),
        (system(S="r*S*(1 - S/K)"), {">S r*S", "S> r*S*S/K"}),
        (system(S="-h", V="h"), {">S -h", ">V h"}),
        (system(S="-step(t - 50)*S", V="step(t - 60)*S"), {"S> step(t - 50)*S", ">V step(t - 60)*S"}),
        (system(S="-b*S*I", C="b*S*I", I="b*S*I"), {"S>I b*S*I", ">C b*S*I"}),
    ],
)
def test_flows_are_those_that_an_author_would_draw(imported, expected):
    assert flows(imported) == expected


def test_a_reaction_stays_one_flow_unless_it_changes_more():
    reactions = (
        Reaction(formula("(a + b)*S"), {"S": MINUS_ONE, "I": ONE}),
        Reaction(formula("a*I"), {"I": number(-2), "S": ONE}),
    )
    imported = ImportedSystem((State("S"), State("I")), (Constant("a", 1), Constant("b", 1)), reactions=reactions)
    assert flows(imported) == {"S>I (a + b)*S", "I>S a*I", "I> a*I"}


def test_noise_that_a_parameter_explains_is_that_parameters():
    noise = {"S": {"B": "-s*S*I"}, "I": {"B": "s*S*I + d*s*R*I"}, "R": {"B": "-d*s*R*I", "W": "q*R^2"}}
    imported = system(S="-b*S*I", I="b*S*I + d*b*R*I - g*I", R="g*I - d*b*R*I", noise=noise)
    model = build(imported, "m").scenario.model
    assert {p.name: formula_text(p.noise) for p in model.parameters.values() if p.noise} == {"b": "s"}
    assert [(rule.source, rule.target) for rule in model.noises] == [(None, "R")]


def test_a_shared_brownian_motion_stays_shared():
    imported = system(S="-b*S*I", I="b*S*I", noise={"S": {"B": "p*S"}, "I": {"B": "q*I"}})
    assert len(build(imported, "m").scenario.equations.noises) == 1


def test_flows_that_do_not_add_up_are_refused(monkeypatch):
    recover = building.recover
    monkeypatch.setattr(building, "recover", lambda *args, **keys: recover(*args, **keys)[:-1])
    with pytest.raises(InputError, match="do not add up to the equation of I"):
        build(system(S="-b*S*I", I="b*S*I - step(t - 500)*I"), "m")
    monkeypatch.setattr(building, "recover", recover)
    monkeypatch.setattr(building, "noisy_parameter", lambda *_: ("b", formula("s")))
    with pytest.raises(InputError, match="noise that was found is not"):
        build(system(S="-b*S*I", I="b*S*I", noise={"S": {"B": "s*S*I"}, "I": {"B": "s*S*I"}}), "m")


@pytest.mark.parametrize(
    ("imported", "expected"),
    [
        (system(x="l - b*x*z - d*x", y="b*x*z - a*y", z="k*y - u*z"), "y z"),
        (system(S="-b*S*I", I="b*S*I - g*I + r*R", R="g*I - r*R"), "I R"),
        (system(S="-b*S*I", I="b*S*I + d*R*I - g*I", R="g*I - d*R*I", D="m*I"), "I"),
        (system(a="-p*a*d", b="p*a*d - g*b", c="l - q*c*b", d="q*c*b - m*d"), "b d"),
        (system(S="-b*S*I - v*S", V="v*S - e*V*I", L="b*S*I + e*V*I - k*L", I="k*L - g*I"), "L I"),
        (system(I="b*(n - I)*I - g*I"), "I"),
    ],
)
def test_the_infected_are_guessed_from_the_flows(imported, expected):
    built = build(imported, "m")
    assert (built.infected, built.is_guess) == (tuple(expected.split()), True)


def test_the_users_word_replaces_the_guess():
    imported = system(S="-b*S*I", I="b*S*I - g*I", R="g*I")
    assert not build(imported, "m", ["R"]).is_guess
    changed = with_infected(build(imported, "m").scenario.with_values({"b": 2}), ["R", "I"])
    assert (changed.equations.infected, changed.values["b"]) == (("I", "R"), 2)
    with pytest.raises(InputError, match="no compartment 'X'"):
        build(imported, "m", ["X"])


def test_starting_formulas_may_use_one_another():
    imported = system(S="-b*S*I", I="b*S*I", R="0")
    starts = formula("10 - I - R"), formula("2*b + t"), 1.0
    states = tuple(replace(state, start=start) for state, start in zip(imported.states, starts, strict=True))
    assert build(replace(imported, states=states), "m").scenario.start == pytest.approx({"S": 8.4, "I": 0.6, "R": 1})


def test_names_are_changed_only_where_they_must_be():
    wanted = ["t", "exp", "beta", "β", "x" * 150, "x" * 151, "t_2", "2a"]
    assert list(usable_names(wanted).values()) == [
        "t_3",
        "exp_2",
        "beta",
        "beta_2",
        "x" * 120,
        "x" * 116 + "_2",
        "t_2",
        "x2a",
    ]
