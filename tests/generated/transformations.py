"""Ways of writing a model differently that must change no answer. Each gives a copy, or None if it does not apply."""

import random
from dataclasses import replace

from tests.generated.description import Parameter, substitute


def in_time_unit(model, length=7):
    """With a unit of time that is `length` times as long."""
    m = _rescaled(model, lambda p: length**-p.time)
    m.regimes = [(values, leaving * length) for values, leaving in m.regimes]
    m.interventions = [(time / length, values) for time, values in m.interventions]
    m.switches = [time / length for time in m.switches]
    m.t_end, m.period, m.day = m.t_end / length, m.period / length, m.day / length
    return m


def in_population_unit(model):
    factor = 1e7 if model.size < 1000 else 1 / model.size
    m = _rescaled(model, lambda p: factor**p.heads)
    m.start = {name: value * factor for name, value in m.start.items()}
    return m


def _rescaled(model, factor):
    m = model.copy()
    for values in [values for values, _ in m.regimes] + [values for _, values in m.interventions]:
        values.update({name: value * factor(m.parameters[name]) for name, value in values.items()})
    for parameter in m.parameters.values():
        parameter.value *= factor(parameter)
    return m


def renamed(model):
    """Only what the file shows is renamed. The names sort in the opposite order, and say nothing."""
    m = model.copy()
    old = sorted([*m.start, *m.parameters, *m.definitions], reverse=True)
    names = {name: f"z{i:02}" for i, name in enumerate(old)}

    def keys(table):
        return {names[name]: value for name, value in table.items()}

    m.start, m.parameters, m.infected = keys(m.start), keys(m.parameters), [names[name] for name in m.infected]
    m.definitions = {names[name]: substitute(body, names) for name, body in m.definitions.items()}
    m.regimes = [(keys(values), leaving) for values, leaving in m.regimes]
    m.interventions = [(time, keys(values)) for time, values in m.interventions]
    for parameter in m.parameters.values():
        parameter.noise = names.get(parameter.noise, "")
    for move in [*m.flows, *m.noises]:
        move.source, move.target = names.get(move.source), names.get(move.target)
    for noise in m.noises:
        noise.size = substitute(noise.size, names)
    for flow in m.flows:
        flow.rate = substitute(flow.rate, names)
        flow.delay = flow.delay and {
            key: value if key == "shape" else names.get(value, value) for key, value in flow.delay.items()
        }
    return m


def reordered(model):
    m, rng = model.copy(), random.Random(len(model.flows))
    m.start, m.parameters = dict(reversed(m.start.items())), dict(reversed(m.parameters.items()))
    rng.shuffle(m.flows)
    rng.shuffle(m.noises)
    return m


def with_split_flow(model):
    m = model.copy()
    flow = random.Random(len(m.flows)).choice([f for f in m.flows if f.rate and f.target in m.infected])
    m.parameters["part"] = Parameter(0.3)
    m.flows.append(replace(flow, rate=f"(1 - part)*{flow.rate}"))
    flow.rate = f"part*{flow.rate}"
    return m


def add_counter(model):
    """Counts the first plain flow between infected compartments, or else the first infection."""
    entering = [flow for flow in model.flows if flow.rate and flow.source and flow.target in model.infected]
    name = "C2" if "C" in model.start else "C"
    model.start[name] = 0.0
    model.flow(None, name, max(entering, key=lambda flow: flow.source in model.infected).rate)


def with_counter(model):
    m = model.copy()
    add_counter(m)
    return m


def with_exponential_delay(model):
    if model.as_equations or model.has("logistic", "saturated-treatment", "square-root"):
        return None
    if model.has("relapse") and model.has("infectious-delay"):
        return None  # The delays would form a ring, which is refused.
    m = model.copy()
    taken = {flow.source for flow in m.delayed} | {noise.target for noise in m.noises}
    for flow in m.flows:
        name = flow.rate.removesuffix(f"*{flow.source}")
        if flow.source in m.infected and flow.source not in taken and name in m.parameters and flow.target:
            if any(p.noise for key, p in m.parameters.items() if key != "beta"):
                return None
            flow.rate, flow.delay = "", {"shape": "exponential", "rate": name, "history": "none"}
            return m
    return None


def with_tiny_rate(model):
    """A leak of 1e-9 a day from the susceptibles.

    Where nothing regulates the population, any leak at all ends an endemic infection at last, so it does not apply.
    """
    if model.renewed and not model.has("recruitment", "logistic"):
        return None
    m = model.copy()
    m.start["Z"] = 0.0
    m.flow(m.hosts[0], "Z", f"{m.rate('leak', 1e-9 / m.day)}*{m.hosts[0]}")
    return m


def retyped(model):
    """As whole equations if it was in flows, and the other way round."""
    if model.delayed or not all(flow.new_infection for flow in model.flows):
        return None
    return replace(model.copy(), as_equations=not model.as_equations)


TRANSFORMATIONS = {
    "unit of time": in_time_unit,
    "unit of population": in_population_unit,
    "names": renamed,
    "order": reordered,
    "split flow": with_split_flow,
    "counter": with_counter,
    "exponential delay": with_exponential_delay,
    "rate of 1e-9": with_tiny_rate,
    "flows or equations": retyped,
}
FOR_EVERY_KIND = ["unit of time", "unit of population", "flows or equations"]  # The others know no events or lags.


def in_rotation(number, model):
    """The name and the result of the transformation whose turn it is, or of the next that applies."""
    names = FOR_EVERY_KIND if model.is_extended else list(TRANSFORMATIONS)
    turns = (names[(number + i) % len(names)] for i in range(len(names)))
    return next((name, other) for name in turns if (other := TRANSFORMATIONS[name](model)))
