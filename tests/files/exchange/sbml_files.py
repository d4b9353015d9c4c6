"""Small SBML files, from formulas in libsbml's infix notation."""

import html

import libsbml

_HEADS = {
    2: 'xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"',
    3: 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"',
}
_LISTS = {
    "listOfFunctionDefinitions": ("functionDefinition",),
    "listOfUnitDefinitions": ("unitDefinition",),
    "listOfCompartments": ("compartment",),
    "listOfSpecies": ("species",),
    "listOfParameters": ("parameter",),
    "listOfInitialAssignments": ("initialAssignment",),
    "listOfRules": ("assignmentRule", "rateRule", "algebraicRule"),
    "listOfConstraints": ("constraint",),
    "listOfReactions": ("reaction",),
    "listOfEvents": ("event",),
}


def math(formula):
    tree = libsbml.parseL3Formula(str(formula))
    assert tree, formula
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def tag(kind, inner="", /, **attributes):
    stated = {key: str(value).lower() if isinstance(value, bool) else value for key, value in attributes.items()}
    listed = "".join(f' {key}="{html.escape(str(value))}"' for key, value in stated.items() if value is not None)
    return f"<{kind}{listed}>{inner}</{kind}>"


def sbml(*parts, level=3, head="", about="", **attributes):
    """A compartment `c` of size 1 is added unless there is one."""
    parts = [*parts, *[compartment("c", 1)] * (not any(part.startswith('<compartment id="c"') for part in parts))]
    lists = {
        name: "".join(p for p in parts if p[1:].split(">")[0].split()[0] in kinds) for name, kinds in _LISTS.items()
    }
    model = tag("model", about + "".join(tag(name, inner) for name, inner in lists.items() if inner), **attributes)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml {_HEADS[level]} {head}>\n{model}\n</sbml>\n'


def compartment(key, size, constant=True, **more):
    return tag("compartment", id=key, size=size, constant=constant, **more)


def species(key, amount=None, **more):
    usual = {"compartment": "c", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return tag("species", id=key, initialAmount=amount, **(usual | more))


def parameter(key, value=None, **more):
    return tag("parameter", id=key, value=value, constant=False, **more)


def function(key, formula):
    return tag("functionDefinition", math(formula), id=key)


def initially(key, formula):
    return tag("initialAssignment", math(formula), symbol=key)


def rule(key, formula):
    return tag("assignmentRule", math(formula), variable=key)


def rate_rule(key, formula):
    return tag("rateRule", math(formula), variable=key)


def reaction(key, reactants, products, law, local=None, **more):
    """A side is a text such as "S I I", or whole speciesReferences."""

    def side(name, listed):
        if not listed.startswith("<"):
            listed = "".join(
                tag("speciesReference", species=one, stoichiometry=1, constant=True) for one in listed.split()
            )
        return tag(name, listed) if listed else ""

    own = "".join(tag("localParameter", id=name, value=value) for name, value in (local or {}).items())
    kinetics = tag("kineticLaw", math(law) + tag("listOfLocalParameters", own) * bool(own)) if law else ""
    inner = side("listOfReactants", reactants) + side("listOfProducts", products) + kinetics
    return tag("reaction", inner, id=key, **({"reversible": False} | more))


def event(key, trigger, sets, delay=None, priority=None, at_trigger=True, was_true=True, persistent=True):
    inner = tag("trigger", math(trigger), initialValue=was_true, persistent=persistent)
    inner += "".join(
        tag(kind, math(one)) for kind, one in (("delay", delay), ("priority", priority)) if one is not None
    )
    assignments = "".join(tag("eventAssignment", math(value), variable=name) for name, value in sets.items())
    return tag("event", inner + tag("listOfEventAssignments", assignments), id=key, useValuesFromTriggerTime=at_trigger)
