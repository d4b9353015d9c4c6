"""Writes the model without its noise as SBML Level 3 Version 2: compartments are species, and flows reactions.

The XML is built here and not by libsbml, which rounds numbers to 15 digits.
"""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from episim_gui.files.exchange.embedding import PLACE, embed
from episim_gui.files.exchange.flattening import flatten, with_definitions
from episim_gui.model import names
from episim_gui.model.equations import Transfer
from episim_gui.model.errors import InputError
from episim_gui.model.events import Pulse
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, TIME, ZERO, Expr, name, number, substitute, walk
from episim_gui.model.scenario import Scenario

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
SECONDS |= {"months": 2_629_800, "years": 31_557_600}
_SBML = {"xmlns": "http://www.sbml.org/sbml/level3/version2/core", "level": "3", "version": "2"}
_TIME_SYMBOL = {"encoding": "text", "definitionURL": "http://www.sbml.org/sbml/symbols/time"}
_TAGS = {"+": "plus", "-": "minus", "*": "times", "/": "divide", "^": "power", "neg": "minus"}
_TAGS |= {"log": "ln", "sqrt": "root", "atan": "arctan"}
_NOT_XML = re.compile("[^\t\n -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_LISTS = (
    "UnitDefinitions",
    "Compartments",
    "Species",
    "Parameters",
    "InitialAssignments",
    "Rules",
    "Reactions",
    "Events",
)


def sbml_text(scenario: Scenario) -> tuple[str, list[str]]:
    """The file, and what other programs will not find in it."""
    held, notes = scenario, []
    if scenario.equations.has_noise:
        notes.append("SBML has no noise, so other programs will run the deterministic curve.")
    if scenario.regimes:
        from episim_gui.engine.compiled_scenario import averaged

        held = averaged(scenario)
        notes.append("SBML has no random regimes, so each parameter takes its long-run average.")
    writer = _Writer(held)
    indent(writer.root)
    text = _NOT_XML.sub(" ", tostring(writer.root, encoding="unicode"))
    return embed(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', scenario), notes + writer.notes


class _Writer:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._ids = scenario, dict[str, str]()
        self._flat = flat = flatten(scenario, noise=False)
        if any(node.op == "lag" for node in walk(flat.formulas)):
            cause = "The model looks back a fixed time, and simulators of SBML such as libroadrunner cannot run that."
            raise InputError(cause, "Export it for XPPAUT (.ode), or use an exponential or gamma delay.")
        self._values, self.notes = dict(scenario.phases()[0][1].values), flat.notes
        self._definitions = with_definitions(flat, scenario)
        used = {key for formula in (*flat.formulas, *self._definitions.values()) for key in formula.names}
        self._parameters = [key for key in scenario.model.parameters if key in used]
        for key in sorted(
            [*flat.starts, *self._parameters, *self._definitions], key=lambda key: not key.isidentifier()
        ):
            self._id(key)
        self._at_start = self._values | flat.starts | {"t": 0.0}
        self.root = Element("sbml", _SBML)
        self._model = SubElement(self.root, "model", id=self._id(f"#{scenario.model.id}"), name=scenario.model.name)
        self._describe()
        self._lists = {kind: Element(f"listOf{kind}") for kind in _LISTS}
        self._write_quantities()
        for flow in flat.flows:
            self._write_flow(flow)
        self._write_events()
        self._model.extend(listing for listing in self._lists.values() if len(listing))

    def _id(self, key: str) -> str:
        if key not in self._ids:
            wanted = re.sub(r"^(?=\d|$)", "_", re.sub(r"\W+", "_", names.spelled(key.lstrip("#")), flags=re.ASCII))
            while wanted in self._ids.values():
                wanted += "_"
            self._ids[key] = wanted
        return self._ids[key]

    def _add(self, kind: str, tag: str, **attributes: str) -> Element:
        return SubElement(self._lists[kind], tag, {key: value for key, value in attributes.items() if value})

    def _describe(self) -> None:
        model = self._scenario.model
        if paragraphs := [text for text in (*model.description.split("\n\n"), model.citation) if text]:
            body = SubElement(SubElement(self._model, "notes"), "body", xmlns="http://www.w3.org/1999/xhtml")
            for text in paragraphs:
                SubElement(body, "p").text = text
        SubElement(SubElement(self._model, "annotation"), "scenario", xmlns="urn:episim").text = PLACE

    def _write_quantities(self) -> None:
        model, place = self._scenario.model, self._id("#population")
        if model.time_unit in SECONDS:
            self._model.set("timeUnits", model.time_unit)
            units = SubElement(self._add("UnitDefinitions", "unitDefinition", id=model.time_unit), "listOfUnits")
            SubElement(units, "unit", kind="second", exponent="1", scale="0", multiplier=str(SECONDS[model.time_unit]))
        self._add("Compartments", "compartment", id=place, spatialDimensions="3", size="1", constant="true")
        species = {"hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false"}
        for key, compartment in model.compartments.items():
            own = {"id": self._id(key), "name": compartment.label, "initialAmount": repr(self._flat.starts[key])}
            self._add("Species", "species", **own, compartment=place, **species)
        changed = {key for change in self._scenario.interventions for key in (*change.values, *change.scale)}
        for key in self._parameters:
            self._parameter(key, self._values[key], model.parameters[key].label, is_constant=key not in changed)
        for key, formula in self._definitions.items():
            self._parameter(key, None)
            self._math(self._add("Rules", "assignmentRule", variable=self._id(key)), formula)
        for key, drift in self._flat.net(self._flat.flows).items():
            if key not in model.compartments:
                self._parameter(
                    key, self._flat.starts[key], model.variables[key].label if key in model.variables else ""
                )
                self._math(self._add("Rules", "rateRule", variable=self._id(key)), drift)

    def _parameter(self, key: str, value: float | None, label: str = "", *, is_constant: bool = False) -> None:
        stated = "" if value is None else repr(float(value))
        self._add(
            "Parameters", "parameter", id=self._id(key), name=label, value=stated, constant=str(is_constant).lower()
        )

    def _write_flow(self, flow: Transfer) -> None:
        model = self._scenario.model
        ends = {"Reactants": flow.source, "Products": flow.target}
        ends = {side: key for side, key in ends.items() if key in model.compartments}
        if not ends:
            return
        label = next((own.label for own in model.flows if own.name == flow.name), "")
        own_id = self._id("#flow " + flow.name.replace("->", " to ").strip())
        reaction = self._add("Reactions", "reaction", id=own_id, name=label or flow.name, reversible="false")
        for side, key in ends.items():
            listing = SubElement(reaction, f"listOf{side}")
            SubElement(listing, "speciesReference", species=self._id(str(key)), stoichiometry="1", constant="true")
        if others := [key for key in model.compartments if key in flow.rate.names and key not in ends.values()]:
            listing = SubElement(reaction, "listOfModifiers")
            listing.extend(Element("modifierSpeciesReference", species=self._id(key)) for key in others)
        self._math(SubElement(reaction, "kineticLaw"), flow.rate)

    def _write_events(self) -> None:
        """At any one time, interventions come first, and then the pulses in their order."""
        scenario, pulses, before = self._scenario, self._flat.pulses, self._values
        for start, phase in scenario.phases()[1:]:
            changes = {key: number(phase.values[key]) for key in self._parameters if phase.values[key] != before[key]}
            label = ", ".join(
                change.label for change in scenario.interventions if change.label and change.time == start
            )
            before = dict(phase.values)
            if changes:
                self._event(label, number(start), changes.items(), len(pulses))
        for index, pulse in enumerate(pulses):
            self._write_pulse(pulse, index, len(pulses) - 1 - index)

    def _write_pulse(self, pulse: Pulse, index: int, priority: int) -> None:
        values = [(key, name(key) + amount) for key, amount in pulse.changes.items()]
        for time in pulse.at:
            self._event(pulse.name, time, values, priority)
        if pulse.every:
            due = f"#next_pulse_{index + 1}"
            self._parameter(due, None)
            self._math(
                self._add("InitialAssignments", "initialAssignment", symbol=self._id(due)), pulse.first or pulse.every
            )
            self._event(pulse.name, name(due), [*values, (due, name(due) + pulse.every)], priority)

    def _event(self, label: str, time: Expr, values: Iterable[tuple[str, Expr]], priority: int) -> None:
        own_id = self._id(f"#event_{len(self._lists['Events']) + 1}")
        event = self._add("Events", "event", id=own_id, name=label, useValuesFromTriggerTime="false")
        self._math(SubElement(event, "trigger", initialValue="false", persistent="true"), Expr("geq", (TIME, time)))
        self._math(SubElement(event, "priority"), number(priority))
        listing = SubElement(event, "listOfEventAssignments")
        for key, value in values:
            self._math(SubElement(listing, "eventAssignment", variable=self._id(key)), value)

    def _math(self, parent: Element, formula: Expr) -> None:
        SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML").append(self._node(formula))

    def _node(self, node: Expr) -> Element:
        match node.op:
            case "name":
                leaf = Element("csymbol", _TIME_SYMBOL) if node is TIME else Element("ci")
                leaf.text = "time" if node is TIME else self._id(node.name)
                return leaf
            case "number":
                digits, _, power = repr(node.value).partition("e")
                leaf = Element("cn", type="e-notation") if power else Element("cn")
                leaf.text = digits
                if power:
                    SubElement(leaf, "sep").tail = str(int(power))
                return leaf
            case "step":
                return self._piecewise(self._node(ONE), Expr("geq", (node.args[0], ZERO)))
            case "expm1":
                return self._node(Expr("-", (Expr("exp", node.args), ONE)))
            case "log1p":
                return self._node(Expr("log", (Expr("+", (ONE, *node.args)),)))
        parts = list(node.args)
        while node.op in ("+", "*") and parts[0].op == node.op:
            parts[:1] = parts[0].args
        applied = Element("apply")
        applied.extend([Element(_TAGS.get(node.op, node.op)), *map(self._node, parts)])
        is_empty = node.op == "/" and not evaluate(
            substitute(parts[1], self._scenario.equations.definitions), self._at_start
        )
        return self._piecewise(applied, Expr("neq", (parts[1], ZERO))) if is_empty else applied  # Here 0/0 is 0.

    def _piecewise(self, value: Element, condition: Expr) -> Element:
        """0 unless the condition holds."""
        whole = Element("piecewise")
        SubElement(whole, "piece").extend([value, self._node(condition)])
        SubElement(whole, "otherwise").append(self._node(ZERO))
        return whole
