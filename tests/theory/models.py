"""Models of the kinds that users bring."""

from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention, Regime
from tests.builders import written


def model(start, infected, parameters, flows, noisy=(), extra=""):
    """`flows` is like "S>I: beta*S*I; I>: mu*I". `noisy` maps a parameter to the strength of its noise."""
    lines = ["[compartments]"]
    lines += [f"{c} = {{ initial = {x}, infected = {str(c in infected.split()).lower()} }}" for c, x in start.items()]
    lines.append("[parameters]")
    for name, value in parameters.items():
        noise = f', noise = "{noisy[name]}"' if name in noisy else ""
        lines.append(f"{name} = {{ value = {value}{noise} }}")
    for flow in flows.split(";"):
        ends, rate = (part.strip() for part in flow.split(":", 1))
        places = [f'{key} = "{end}"' for key, end in zip(("from", "to"), ends.split(">"), strict=True) if end]
        lines += ["[[flows]]", *places, f"delay = {rate}" if rate.startswith("{") else f'rate = "{rate}"']
    return written("\n".join([*lines, extra]))


def host_vector():
    return model(
        {"S": 1000, "I": 1, "R": 0, "U": 5000, "V": 0},
        "I V",
        {"a": 0.3, "b": 0.5, "c": 0.4, "gamma": 0.1, "mu": 0.001, "m": 0.1, "M": 500},
        ">S: mu*(S+I+R); S>I: a*b*S*V/(S+I+R); I>R: gamma*I; S>: mu*S; I>: mu*I; R>: mu*R;"
        ">U: M; U>V: a*c*U*I/(S+I+R); U>: m*U; V>: m*V",
    )


def two_groups():
    return model(
        {"S1": 0.3, "I1": 0.01, "S2": 0.69, "I2": 0},
        "I1 I2",
        {"b11": 2, "b12": 0.3, "b21": 0.2, "b22": 0.5, "gamma": 0.4, "sigma": 0},
        "S1>I1: S1*(b11*I1 + b12*I2); S2>I2: S2*(b21*I1 + b22*I2); I1>S1: gamma*I1; I2>S2: gamma*I2",
        {"b11": "sigma"},
    )


def backward():
    """Its endemic states solve beta·(1 + k·I)·(1 − I) = gamma."""
    return model(
        {"S": 0.99, "I": 0.01}, "I", {"beta": 0.8, "k": 5, "gamma": 1}, "S>I: beta*(1 + k*I)*S*I; I>S: gamma*I"
    )


def open_sir(transmission="beta", extra="", births="Lambda"):
    return model(
        {"S": 0.9, "I": 0.1, "R": 0},
        "I",
        {"Lambda": 0.1, "mu": 0.1, "beta": 0.6, "gamma": 0.3, "sigma": 0, "a": 0.5},
        f">S: {births}; S>I: {transmission}*S*I; I>R: gamma*I; S>: mu*S; I>: mu*I; R>: mu*R",
        {"beta": "sigma"},
        extra,
    )


def open_seir(transmission="beta"):
    return model(
        {"S": 0.9, "E": 0, "I": 0.1},
        "E I",
        {"mu": 0.1, "beta": 0.9, "epsilon": 0.5, "gamma": 0.3, "a": 0.8, "sigma": 0},
        f">S: mu; S>E: {transmission}*S*I; E>I: epsilon*E; I>: (gamma + mu)*I; S>: mu*S; E>: mu*E",
        {"beta": "sigma"},
    )


def many_groups(count):
    """Identical groups that mix freely, so R₀ is beta/gamma."""
    start = {f"{c}{i}": x for i in range(count) for c, x in (("S", 99), ("I", 1))}
    infected = [f"I{i}" for i in range(count)]
    flows = "; ".join(f"S{i}>I{i}: beta*S{i}*force; I{i}>S{i}: gamma*I{i}" for i in range(count))
    force = f'[definitions]\nforce = "({"+".join(infected)})/({"+".join(start)})"'
    return model(start, " ".join(infected), {"beta": 0.5, "gamma": 0.2}, flows, extra=force)


def switching(scenario, wet, dry, to_dry=0.3, to_wet=0.1):
    regimes = Regime("wet", Frozen(wet), Frozen({"dry": to_dry})), Regime("dry", Frozen(dry), Frozen({"wet": to_wet}))
    return scenario.with_regimes(regimes)


def intervening(scenario, time, **values):
    return scenario.with_interventions([Intervention(time, Frozen(values))])
