"""The expected values are what xppaut 6.11 gives."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episim_gui import InputError, simulate
from episim_gui.model.formulas.evaluate import evaluate
from tests.files.exchange.curves import imported, value_at

SIS = "par beta=0.5, gamma=.2 sigma=0.1\nwiener w\nb=beta+sigma*w\nS'=-b*S*I+gamma*I\ndI/dt=B*s*i-gamma*I\ni S=1,I=.1\n"


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        *{"2^3^2": 64, "-2**2": -4, "2<1+2": 2, "2*3>4": 0, "0&1+1": 1, "1|1&0": 1, "not(0)*3": 3, "2 3": 23}.items(),
        *{"mod(-1,3)": 2, "flr(-1.5)": -2, "heav(0)+sign(0)": 1, "2*if(1)then(3)else(2)^2": 18}.items(),
        *{"sum(1,3)of(i'^2)": 14, "LOG(10)": math.log(10), "atan2(1,-2)": math.atan2(1, -2)}.items(),
    ],
)
def test_formulas_are_read_by_its_rules(formula, wanted):
    assert value_at(f"x'={formula}", "x", 1) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("x'=A\nparams a=1/7", 1),
        ("x'=1\nx(0)=3\ninit x=2", 3),
        ("x'=b\n!b=c*2+x\nnumber c=2\nx(0)=1", 6),
        ("x'=f(1,\\\n2)\nf(x,y)=g(x)-y\ng(arg1)=10*arg1\ndone\nx'=5", 8),
        ("x'=sum(0,2)of(shift(u1,i'))\nu[1..3]'=0\n%[1..3]\ninit u[j]=[j*2]\n%", 12),
        ("x'=0\ny'=0\nglobal 1 t-.5 {y=y+2;x=y}", 2),
        ("x'=a\np a=0\nglobal 1 t-.5 {a=4;x=a}", 2),
        ("x'=c\n!b=2*a\n!c=b+1\npar a=1\nglobal 1 t-.5 {a=3}", 5),
        ("x'=b\n!b=2*a+x\npar a=1\nglobal 1 t-.505 {a=3}", 4.47995),
    ],
)
def test_statements_are_read_by_its_rules(text, wanted):
    assert value_at(text, "x", 1) == pytest.approx(wanted)


def test_a_reading_that_may_surprise_is_pointed_out():
    notes = imported("par a=1/7\nx'=2^a^2+t<a+1").notes
    assert len(notes) == 3 and "'1/7' counts as 1" in notes[0]


@pytest.mark.parametrize(("method", "calculus"), [("@ meth=euler", "ito"), ("", "stratonovich")])
def test_a_wiener_becomes_noise_in_the_sense_that_the_method_gives(method, calculus):
    scenario = imported(f"# An SIS model.\n{SIS}{method}\n@ total=50,dt=.25").scenario
    model, sizes = scenario.model, [evaluate(g, scenario.values) for g in scenario.equations.diffusion[0]]
    assert sizes == pytest.approx([-0.01, 0.01]) and scenario.equations.infected == ("I",)
    assert (model.calculus, model.description) == (calculus, "An SIS model.")
    assert (scenario.run.t_end, scenario.run.points) == (50, 201)


@pytest.mark.parametrize(("start", "wanted"), [("init x=1", 1), ("x(0)=1", 2), ("x(0)=1-t", 3.5)])
def test_the_past_is_0_unless_it_is_given(start, wanted):
    scenario = imported(f"x'=delay(x,2)\n{start}\n@ delay=3,total=1").scenario
    assert simulate(scenario, paths=1).series("x", "det")[-1] == pytest.approx(wanted, rel=1e-6)


def test_a_state_that_turns_negative_only_far_from_its_start_is_not_held_at_0():
    scenario = imported("x'=1\ny'=1-x\ninit x=.1\n@ total=4").scenario
    assert simulate(scenario, paths=1).series("y", "det")[-1] == pytest.approx(0.9 * 4 - 4**2 / 2)


@pytest.mark.parametrize(
    ("clock", "pulses"),
    [
        ("c'=1\nglobal 1 c-per {x=x+1;c=0}", 4),
        ("c'=1\ninit c=.5\nglobal 1 c-per {x=x+1;c=.2}", 6),
        ("c'=1\nglobal 1 c-per {x=x+1}", 1),
        ("last'=0\nglobal 1 t-last-per {x=x+1;last=t}", 4),
    ],
)
def test_a_clock_times_its_events(clock, pulses):
    assert value_at(f"par per=.7\nx'=0\n{clock}", "x", 3) == pulses


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x(t+1)=x", "line 1: A difference equation"),
        ("x'=1\n@ meth=discrete", "discrete map"),
        ("x'=1\nmarkov z 2\n{0} {1}\n{1} {0}", "line 2: A Markov variable"),
        ("x'=int{exp(-t)#x}", "Volterra"),
        ("x'=1\n#include other.ode", "another file"),
        ("x'=x\nglobal 1 x-1 {x=0}", "depends on the state"),
        ("x'=delay(x,1)", "no longest delay"),
        ("x'=heav(w)\nwiener w", "not linear in its wiener"),
        ("x'=ran(1)", "random numbers"),
        ("x'=t\n@ t0=5", "t0"),
        ("x'=1\npar X=2", "ignores case"),
        ("x'=y", "line 1: 'y' is not defined"),
        ("x'=f(1)\nf(x)=f(x)", "in a circle"),
        ("x'=sum(0,1e9)of(x)", "too deep"),
        ("x[1..2]'=0\ninit x[1..2]=[2*j]", "line 2: The index"),
        ("x[1..99999]'=1", "members"),
    ],
)
def test_what_cannot_be_held_is_refused_by_name(text, words):
    with pytest.raises(InputError, match=words):
        imported(text)


PIECES = "x' = x a t w ( ) , + - * / ^ < & 0 1e200 \n \\ [1..2] [j] ! par init wiener aux global { } ; @ delay( f(x) if"


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES.split(" "), " "]), max_size=12))
def test_any_text_gives_a_model_or_a_message(pieces):
    try:
        assert imported("par a=1\nx'=" + "".join(pieces)).scenario.equations.states
    except InputError as error:
        assert error.cause


def test_a_comment_among_values_counts_where_xppaut_reads_it_and_is_pointed_out():
    found = imported("x'=b\npar a=1 # or b = 2\ninit x=1 # was x=5")
    assert (found.scenario.values["b"], found.scenario.start["x"]) == (2, 1) and "also sets 'b'" in found.notes[0]


def test_the_counter_of_a_series_has_no_column_since_it_no_longer_counts():
    assert imported("x'=0\nn'=0\ninit n=.3\nglobal 1 t-n {x=x+1;n=n+.3}").outputs == ()
