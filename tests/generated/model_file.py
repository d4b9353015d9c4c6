"""Types a description as a model file, or as a scenario file if it has regimes or interventions."""

import json

from tests.generated.description import Flow


def text(model):
    """The file's text."""
    own = _model_text(model)
    if not model.regimes and not model.interventions:
        return own
    lines = [f"format = {_format(model)}", f"run.t_end = {model.t_end!r}"]
    for time, values in model.interventions:
        lines += _entry("interventions", time=time, values=values)
    for i, (values, leaving) in enumerate(model.regimes):
        lines += _entry("regimes", name=f"regime{i}", values=values or None, switches={f"regime{1 - i}": leaving})
    return "\n".join([*lines, "", "[model]", 'id = "generated"', f"text = '''\n{own}'''", ""])


def _format(model):
    return 1 if all(flow.new_infection for flow in model.flows) and not model.is_extended else 2


def _model_text(model):
    lines = [f"format = {_format(model)}", 'name = "Generated"', f"run.t_end = {model.t_end!r}"]
    lines += [*[f'calculus = "{model.calculus}"'] * bool(model.calculus), "", "[compartments]"]
    for name, value in model.start.items():
        lines.append(f"{name} = {_value({'initial': value, 'infected': True} if name in model.infected else value)}")
    lines += ["", "[parameters]"]
    for name, p in model.parameters.items():
        keys = {"value": p.value, "noise": p.noise} | (
            {"process": p.process, "reversion": "revert"} if p.process else {}
        )
        lines.append(f"{name} = {_value(keys if p.noise else p.value)}")
    if model.definitions:
        lines += ["", "[definitions]", *(f"{name} = {_value(body)}" for name, body in model.definitions.items())]
    for flow in _whole_equations(model) if model.as_equations else model.flows:
        keys = {"rate": flow.rate or None, "delay": flow.delay, "new_infection": None if flow.new_infection else False}
        lines += _entry("flows", **{"from": flow.source}, to=flow.target, **keys)
    for noise in model.noises:
        keys = {"size": noise.size, "brownian": noise.brownian or None}
        lines += _entry("noise", **{"from": noise.source}, to=noise.target, **keys)
    for event in model.events:
        lines += _entry("events", **{key: value or None for key, value in vars(event).items()})
    return "\n".join([*lines, ""])


def _whole_equations(model):
    """Every generated rate is one product, so it needs no brackets."""
    for name in model.start:
        gains = " + ".join(flow.rate for flow in model.flows if flow.target == name)
        losses = "".join(f" - {flow.rate}" for flow in model.flows if flow.source == name)
        if gains or losses:
            yield Flow(None, name, (gains + losses).strip())


def _entry(table, **keys):
    return ["", f"[[{table}]]", *(f"{key} = {_value(value)}" for key, value in keys.items() if value is not None)]


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value.replace("**", "^") if isinstance(value, str) else value)
