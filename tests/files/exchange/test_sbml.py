import math
from pathlib import Path

import pytest

from episim_gui import InputError, simulate
from episim_gui.files.exchange.importing import import_bytes
from episim_gui.model.formulas.evaluate import evaluate
from tests.files.exchange.curves import imported, state_at, value_at
from tests.files.exchange.sbml_files import (
    compartment,
    event,
    function,
    initially,
    parameter,
    rate_rule,
    reaction,
    rule,
    sbml,
    species,
    tag,
)
from tests.files.exchange.sbml_files import math as mathml

DECAY = (species("A", 2), parameter("k", 0.5), reaction("r", "A", "", "k*A"))
COUNTER = (species("A", 0), parameter("k", 1), reaction("r", "", "A", "k"))
VARYING = tag("speciesReference", id="n", species="A", constant=False)


@pytest.mark.parametrize(
    ("formula", "x", "wanted"),
    [
        ("ceil(x) + 10*floor(x)", -1.5, -21),
        ("log(3, x) + log10(x) + ln(x) + root(3, x)", 9, 2 + math.log10(9) + math.log(9) + 9 ** (1 / 3)),
        ("tan(x) + sech(x) + coth(x)", 0.4, math.tan(0.4) + 1 / math.cosh(0.4) + 1 / math.tanh(0.4)),
        ("asin(x) + 2*acos(x) + arctanh(x)", -0.4, math.asin(-0.4) + 2 * math.acos(-0.4) + math.atanh(-0.4)),
        ("quotient(x, 2) + 10*rem(x, 2) + factorial(3)", -5, -6),
        ("max(1, x, 2) + min(x, 7, 3)", 5, 8),
        ("(x > 1) + 2*(x >= 1) + 4*(x < 1) + 8*(x <= 1) + 16*(x == 1) + 32*(x != 1)", 1, 26),
        ("xor(x > 0, x > 1, x > 2) + 2*implies(x > 9, false) + 4*(!(x > 1) || x > 2) + 8*lt(1, x, 2)", 3, 7),
        ("piecewise(1/x, x > 0, ln(x), x > 5, 3)", 0, 3),
        ("piecewise(1, x > 0, 2, x > 1, 3)", 2, 1),
        ("f(x, 2)", 3, 7),
    ],
)
def test_mathml_has_its_value(formula, x, wanted):
    functions = function("f", "lambda(a, x, g(a) - x)"), function("g", "lambda(x, x^2)")
    scenario = imported(sbml(*DECAY, *functions, parameter("x", x), parameter("y"), rule("y", formula))).scenario
    assert evaluate(scenario.equations.definitions["y"], scenario.values) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("parts", "wanted"),
    [
        ((compartment("c", 4), *DECAY), 2 * math.exp(-0.25)),
        (
            (compartment("c", 4), species("A", initialConcentration=2, hasOnlySubstanceUnits=True), *DECAY[1:]),
            8 / math.e,
        ),
        ((species("A", 0, conversionFactor="f"), parameter("f", 3), reaction("r", "A", "A A A", "1")), 12),
        ((species("A", 2, boundaryCondition=True), reaction("r", "A", "", "1")), 2),
        ((species("A", 1), reaction("r", "A", "", "2", reversible=True)), -3),
        ((*COUNTER, reaction("s", "", "A", "k + r", {"k": 10})), 24),
        ((species("A", 0), reaction("r", "", VARYING, "1"), rule("n", "time")), 2),
        ((compartment("c", 1, False), rate_rule("c", "1"), species("A", 1), rate_rule("A", "2")), 5 * 3),
        ((*COUNTER[::2], parameter("k"), initially("k", "A + 3 + time")), 6),
        ((*COUNTER, species("B", 0), rate_rule("B", "5"), reaction("s", "", "A", "rateOf(B)")), 12),
        ((parameter("A", -1), rate_rule("A", "A")), -math.exp(2)),
        ((*COUNTER, species("t", 3), species("exp", 1), reaction("s", "", "A", "t*exp*time")), 8),
        ((*COUNTER, reaction("s", "", "A", " + ".join(f"k*(time > {n}.5)" for n in range(-150, 0)))), 302),
    ],
    ids=str.split("size amounts factor boundary negative local stoichiometry growing frozen rate sign names long"),
)
def test_a_species_is_an_amount(parts, wanted):
    assert value_at(sbml(*parts), "A", 2) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(
    ("events", "wanted"),
    [
        ([event("e", "time >= 1", {"k": "k + time"})], 1 + 3 * 2),
        ([event("e", "time >= 0", {"A": 10})], 4),
        ([event("e", "time >= 0", {"A": 10}, was_true=False)], 14),
        ([event("e", "time >= 4", {"A": 10})], 10),
        ([event("e", "time > 4", {"A": 10})], 4),
        ([event("e", "time >= 1", {"A": "10*A"}, delay=2)], 11),
        ([event("e", "time >= 1", {"A": "10*A"}, delay=2, at_trigger=False)], 31),
        ([event("e", "time >= 1 && time < 2", {"A": 10}, delay=2, persistent=False)], 4),
        ([event("e", "time >= 2", {"k": "A"})], 6),
        ([event("e", "time >= 1", {"k": 2}), event("f", "k > 1.5", {"A": 0})], 6),
        ([event("e", "time >= 4", {"A": 1}, priority=1), event("f", "time >= 4", {"A": 2}, priority=2)], 1),
        ([parameter("due", 1), event("e", "time >= due", {"A": "A + 10", "due": "due + 1.25"})], 34),
        ([compartment("c", 3), event("e", "time >= 4", {"A": 2})], 6),
    ],
)
def test_timed_events_follow_the_specification(events, wanted):
    assert value_at(sbml(*COUNTER, *events), "A", 4) == pytest.approx(wanted)


def test_the_engine_stops_at_a_staircase_and_looks_back():
    weekly = reaction("s", "", "A", "piecewise(1000, time - 7*floor(time/7) < 0.001, 0)")
    text = sbml(*COUNTER, weekly, species("B", 0), reaction("u", "", "B", "delay(time, 2)"))
    run = simulate(imported(text).scenario, paths=1, t_end=20)
    assert [run.series(key, "det")[-1] for key in "AB"] == pytest.approx([23, 160], rel=1e-6)


def test_what_has_no_effect_is_listed_and_events_become_interventions():
    idle = (
        parameter("peak", 0),
        event("Record", "A < 1", {"peak": "time"}),
        parameter("odd"),
        rule("odd", "factorial(A)"),
    )
    found = imported(sbml(*DECAY, *idle, event("Lockdown", "time > 90", {"k": 0.1})))
    assert [(one.time, dict(one.values), one.label) for one in found.scenario.interventions] == [
        (90, {"k": 0.1}, "Lockdown")
    ]
    assert "'Record'" in found.notes[0] and "'odd'" in found.notes[1] and found.scenario.run.t_end > 90


def test_names_notes_units_and_the_citation_are_kept_as_text():
    about = (
        '<notes><body xmlns="http://www.w3.org/1999/xhtml"><p>One &lt;b&gt; <i>two</i>.</p><p>Three.</p></body></notes>'
        '<annotation><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" '
        'xmlns:bqmodel="http://biomodels.net/model-qualifiers/"><rdf:Description rdf:about="#m"><bqmodel:isDescribedBy>'
        '<rdf:Bag><rdf:li rdf:resource="http://identifiers.org/pubmed/123"/></rdf:Bag></bqmodel:isDescribedBy>'
        "</rdf:Description></rdf:RDF></annotation>"
    )
    day = tag(
        "unitDefinition", tag("listOfUnits", tag("unit", kind="second", exponent=1, scale=0, multiplier=86400)), id="d"
    )
    long_id = "Infected_" * 6
    text = sbml(*DECAY, day, species(long_id, 1, name='Ill "é"'), about=about, metaid="m", name="Flu", timeUnits="d")
    for data in (
        text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        text.replace("UTF-8", "UTF-16").encode("utf-16"),
    ):
        model = import_bytes(data, "sbml", Path("flu.xml")).scenario.model
        assert (model.name, model.description, model.citation) == ("Flu", "One <b> two.\n\nThree.", "PubMed 123")
        assert (model.time_unit, model.compartments[long_id].label) == ("days", 'Ill "é"')
        assert model.source.startswith("format = 2")


def test_level_2_has_its_defaults_and_its_stoichiometry_math():
    product = tag("speciesReference", tag("stoichiometryMath", mathml("1 + 2")), species="A")
    law = tag("kineticLaw", mathml("k") + tag("listOfParameters", tag("parameter", id="k", value=2)))
    text = sbml(species("A", 0), tag("reaction", tag("listOfProducts", product) + law, id="r"), level=2)
    assert state_at(imported(text).scenario, 1) == pytest.approx({"A": 6})


def test_a_stoichiometry_that_level_3_leaves_out_is_1_and_noted():
    text = sbml(species("A", 0), reaction("r", "", tag("speciesReference", species="A", constant=True), "2"))
    assert value_at(text, "A", 1) == pytest.approx(2)
    assert "no stoichiometry" in " ".join(imported(text).notes)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DOCTYPE = '?>\n<!DOCTYPE sbml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sbml(*DECAY, tag("algebraicRule", mathml("k - A"))), "algebraic rule"),
        (sbml(species("A", 1), tag("reaction", id="r", fast=True), level=2), "fast reaction"),
        (sbml(*DECAY, event("e", "A < 1", {"k": 0})), "event 'e': Its trigger depends on the state"),
        (sbml(*DECAY, event("e", "sin(time) > 0", {"k": 0})), "not linear in time"),
        (sbml(*DECAY, event("e", "time > k", {"k": "k + 1"})), "fire over 1,000 times"),
        (sbml(*DECAY, *(event(f"e{n}", "time > 1", {"k": n}, priority=1) for n in (1, 2))), "same priority"),
        (sbml(*DECAY, head=COMP), "package 'comp'"),
        (sbml(*DECAY, reaction("s", "A", "", "factorial(A)")), "kinetic law of reaction 's': It uses factorial"),
        (sbml(*DECAY, reaction("s", "A", "", "delay(A, A)")), "length of a delay"),
        (sbml(*DECAY, reaction("s", "A", "", "")), "no formula"),
        (sbml(*DECAY[::2], parameter("k")), "'k' no value"),
        (sbml(*DECAY, rule("k", "k + 1")), "depend on themselves"),
        (sbml(*DECAY, function("f", "lambda(x, f(x))"), rule("k", "f(1)")), "in a circle"),
        (sbml(*DECAY).replace("?>", DOCTYPE, 1), "line 2: The file has a DOCTYPE"),
        (sbml(*DECAY, about="<a>" * 300 + "</a>" * 300), "over 200 deep"),
        (sbml(*DECAY, rule("k", "1 + A").replace("<plus/>", "<plus/>" + "<cn>1</cn>" * 6000)), "over 5,000 elements"),
        (sbml(*DECAY, rule("k", "1 + A").replace("<plus/>", "<plus/><math/>" + "<cn>1</cn>" * 6000)), "over 5,000"),
        (sbml(*DECAY, **{f"a{n}": 1 for n in range(300)}), "over 200 attributes"),
        (sbml(*DECAY).replace('level="3"', 'level="1"'), "level is '1'"),
        (sbml(*DECAY, rule("k", "sin(A)").replace("<sin/>", "<max/>").replace("<ci> A </ci>", "")), "wrong number"),
        (sbml(*DECAY, tag("algebraicRule", mathml("r - 2"))), "algebraic rule"),
        (sbml(*DECAY, parameter("A", 1)), "id 'A' occurs twice"),
        (sbml(*DECAY, species("A", 1)), "id 'A' occurs twice"),
        (sbml(*DECAY, initially("A", 1), initially("A", 2)), "assignment to 'A' occurs twice"),
        (sbml(*DECAY, species("B", 1, initialConcentration=2)), "both an initial amount"),
        (sbml(*DECAY, rule("k", 3), event("e", "time > 1", {"k": 0})), "has an assignment rule"),
        (sbml(*DECAY)[:-20], "not well-formed"),
        ("<html></html>", "not SBML"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_what_cannot_be_held_is_refused_by_name(text, words, encoding):
    with pytest.raises(InputError, match=words):
        import_bytes(text.encode(encoding), "sbml", Path("model.xml"))
