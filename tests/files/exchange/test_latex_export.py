import pytest

from episim_gui.files.exchange.embedding import embedded
from episim_gui.files.exchange.equations.reader import read, read_equations
from episim_gui.files.exchange.latex_export import latex_document
from episim_gui.files.models import library
from episim_gui.files.models.model_file import parse_model
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.scenario import Scenario
from episim_gui.notation.latex_system import document, system
from tests.builders import shipped
from tests.files.exchange.equations.meaning import of_equations, value

EVERY_KIND = """format = 2
name = "50% of β & R₀ = {x}_\\\\ №"
calculus = "stratonovich"
[compartments]
S = 0.9
I_new = { initial = 0.1, infected = true }
[variables]
x = { initial = -1, drift = "-theta*x", noise = "xi" }
[parameters]
beta = { value = 0.5, noise = "xi" }
loss_rate = 2e-7
theta = 1
xi = 0.1
tau = 2
h = 0.1
[[flows]]
from = "S"
to = "I_new"
rate = "beta*exp(x)*S*lag(I_new, tau)*(1 + cos(2*pi*t)/2)"
[[flows]]
from = "I_new"
rate = "loss_rate*I_new"
[[events]]
rate = "theta*S"
compensated = true
changes = { I_new = "h*I_new" }
[[events]]
rate = "2"
changes = { S = "-h*S" }
[[events]]
every = "tau"
first = 1
changes = { S = "-h*S", I_new = "h*S" }
[[events]]
at = [3, 4.5]
changes = { x = "1" }
"""


def variants():
    for model_id in library.shipped_ids():
        plain = Scenario.of(library.shipped_model(model_id))
        choices = [{option.name: c} for option in plain.model.options.values() for c in list(option.choices)[1:]]
        fixed = {"latency": "fixed"} if plain.equations.delays else {}
        for choice in [{}, *(each for each in choices if each.keys().isdisjoint(fixed))]:
            yield pytest.param(plain.with_values(fixed | choice), id=f"{model_id} {choice}")
    yield pytest.param(Scenario.of(parse_model(EVERY_KIND, "m")), id="every kind")


@pytest.mark.parametrize("scenario", list(variants()))
def test_our_latex_reads_back_by_its_equations_alone(scenario):
    equations, copied = scenario.equations, read(document(system(scenario.model, scenario.equations)))
    exported = read_equations(latex_document(scenario)[0], "m")
    back = exported.scenario
    assert copied.error is None
    assert back.parameters == {name: scenario.values[name] for name in equations.parameters}
    assert back.start == scenario.start
    assert (exported.infected, exported.notes[equations.anchored != () :]) == (equations.infected, ())
    assert (back.run.t_end, back.equations.calculus) == (scenario.run.t_end, equations.calculus)
    assert back.equations.noise_about == equations.noise_about or not equations.anchored
    for found in (back.equations, copied.imported.scenario.equations):
        assert of_equations(found) == pytest.approx(of_equations(equations, released(equations)), abs=1e-14)
        assert events(found) == events(equations)


def released(equations):
    """The rate of a fixed delay, with the past that `of_equations` gives to a lag."""
    for delay in equations.delays:
        now = {name: value(name) for name in (*equations.parameters, *equations.states)}
        time = evaluate(delay.arguments["time"], now)
        then = now | {state: now[state] * (1 + time) for state in equations.states}
        yield delay.symbol, evaluate(delay.inflow, then) * delay.latency(now).surviving


def events(equations):
    point = {name: value(name) for name in (*equations.parameters, *equations.states)}

    def amounts(event):
        return {state: round(evaluate(amount, point), 12) for state, amount in event.changes.items()}

    jumps = [(evaluate(jump.rate, point), jump.compensated, amounts(jump)) for jump in equations.jumps]
    return sorted(jumps), [(pulse.times(point, 5).round(12).tolist(), amounts(pulse)) for pulse in equations.pulses]


@pytest.mark.parametrize("process", ["ou", "log-ou"])
def test_a_wandering_parameter_reads_back_as_a_variable_that_starts_at_its_mean(process):
    scenario = shipped("siri").with_values({"beta.process": process})
    back = read_equations(latex_document(scenario)[0], "m").scenario
    (variable,) = back.equations.variables
    beta = evaluate(back.equations.definitions["beta"], back.start) if process == "log-ou" else back.start["beta"]
    assert beta == pytest.approx(scenario.values["beta"])
    assert evaluate(back.equations.drift[-1], back.parameters | back.start) == pytest.approx(0)
    assert evaluate(back.equations.drift[-1], back.parameters | {variable: back.start[variable] + 1}) == pytest.approx(
        -scenario.values["theta_beta"]
    )


def test_a_distributed_delay_is_refused_by_name_but_the_document_carries_it():
    scenario = shipped("seiri-delay")
    text, notes = latex_document(scenario)
    assert "distributed delay" in read(text).error.remedy
    assert "distributed delay" in notes[0]
    assert embedded(text).scenario.values == scenario.values


def test_anyones_text_is_escaped_and_each_strange_character_declared():
    text, notes = latex_document(Scenario.of(parse_model(EVERY_KIND, "m")))
    assert r"50\% of β \& R₀ \symbol{61} \{x\}\_\textbackslash{} №" in text
    assert r"\DeclareUnicodeCharacter{03B2}{\ensuremath{\beta}}" in text
    assert notes == ["pdflatex has no №, so each is printed as a question mark."]
