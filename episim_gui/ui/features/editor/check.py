"""What the editor says about its text. It takes time, so it runs in a job."""

from dataclasses import dataclass

from episim_gui.files.models.model_file import check_length, parse_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import Expr
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.editor.remedies import Unknown, unknown

MAX_OFFERED = 30


@dataclass(frozen=True)
class Checked:
    text: str
    scenario: Scenario | None = None  # Either this or `error`.
    error: InputError | None = None
    name: str | None = None  # As the text gives it; None if that cannot be read.
    undeclared: tuple[Unknown, ...] = ()  # The one that the error is about comes first.


def check(text: str) -> Checked:
    try:
        scenario = Scenario.of(parse_model(text, "draft"))
    except InputError as error:
        return _faulty(text, error)
    return Checked(text, scenario, name=_name(ModelText(text)))


def remark(scenario: Scenario) -> str:
    """What is allowed but is more often a mistake."""
    model, equations = scenario.model, scenario.equations
    if not equations.infected:
        return "No compartment is marked as infected, so the model will run but has no R₀."
    for flow in equations.flows[: len(model.flows)]:
        if flow.source is None and flow.target in equations.infected and _subtracts(flow.rate):
            return f"A flow into {flow.target} subtracts a term. Make that a flow out of it, or R₀ will be wrong."
    transfers = [*equations.flows, *(term for noise in equations.noises for term in noise.terms)]
    touched = {end for transfer in transfers for end in (transfer.source, transfer.target)}
    touched.update(state for event in model.events for state in event.changes)
    for name in (name for name in model.states if name not in touched):
        return f"Nothing {'changes' if name in model.variables else 'flows into or out of'} {name} yet."
    unused = [name for name in model.parameters if name not in equations.parameters]
    if unused and not model.options:
        return f"No rate uses {', '.join(unused[:5])}{' and others' * (len(unused) > 5)} yet."
    return ""


def _subtracts(rate: Expr) -> bool:
    while rate.op == "+":
        rate = rate.args[0]
    return rate.op in ("-", "neg")


def _faulty(text: str, error: InputError) -> Checked:
    try:
        check_length(text)
        model_text = ModelText(text)
    except InputError:
        return Checked(text, error=error)
    for section in ("compartments", "parameters"):
        undeclared = model_text.undeclared(section)
        at_fault = [name for name in undeclared if f"'{name}'" in error.cause]
        if at_fault and error.cause.startswith(("The name", "There is no compartment")):
            offered = tuple(dict.fromkeys([*at_fault, *undeclared]))[:MAX_OFFERED]
            return Checked(
                text, None, error, _name(model_text), tuple(unknown(model_text, section, n) for n in offered)
            )
    return Checked(text, error=error, name=_name(model_text))


def _name(text: ModelText) -> str:
    return str(text.get(("name",)) or "")
