"""Small models to which each kind of noise is added."""

from episim_gui.files.models.model_file import parse_model
from episim_gui.model.scenario import Scenario

VALUES = {"beta": 0.5, "gamma": 0.3, "mu": 0.05, "epsilon": 0.4, "sigma": 0.6, "theta": 0.8, "tau": 2.0}
VALUES |= {"nu": 0.7, "h": -0.4, "p": 0.3, "T": 4.0, "omega": 0.1}
DEATHS = "S>: mu*S; I>: mu*I; R>: mu*R"
# Each has the start, the flows about a given incidence, and the rate at which cases end.
FRAMES = {
    "sis": ("S I", "S>I: {}; I>S: gamma*I", 0.3),
    "open sir": ("S I R", f">S: mu; S>I: {{}}; I>R: gamma*I; {DEATHS}", 0.35),
    "closed sir": ("S I R", "S>I: {}; I>R: gamma*I", 0.3),
    "sirs with tallies": ("S I R D", f">S: mu; S>I: {{}}; I>R: gamma*I; R>S: omega*R; {DEATHS}; >D: mu*I", 0.35),
    "seir": ("S E I R", f">S: mu; S>E: {{}}; E>I: epsilon*E; I>R: gamma*I; E>: mu*E; {DEATHS}", 0.35),
}


def build(compartments, flows, extra="", noisy=None, top="", infected="E I", **values):
    """`flows` is like "S>I: beta*S*I; I>: mu*I". `noisy` gives a parameter's further keys."""
    lines = ["format = 2", top, "[compartments]"]
    for name in compartments.split():
        start = {"S": 0.99, "I": 0.01}.get(name, 0)
        lines.append(f"{name} = {{ initial = {start}, infected = {str(name in infected.split()).lower()} }}")
    lines.append("[parameters]")
    for name, value in VALUES.items():
        keys = [f"value = {value}", *["limits = [-10, 10]"] * (name == "h"), *filter(None, [(noisy or {}).get(name)])]
        lines.append(f"{name} = {{ {', '.join(keys)} }}")
    for flow in flows.split(";"):
        ends, rate = (part.strip() for part in flow.split(":"))
        places = [f'{key} = "{end}"' for key, end in zip(("from", "to"), ends.split(">"), strict=True) if end]
        lines += ["[[flows]]", *places, f"delay = {rate}" if rate.startswith("{") else f'rate = "{rate}"']
    return Scenario.of(parse_model("\n".join([*lines, extra]), "test")).with_values(values)


def framed(frame, incidence="beta*S*I", extra="", **rest):
    compartments, flows, _ = FRAMES[frame]
    return build(compartments, flows.format(incidence), extra, **rest)


def process(kind):
    return 'noise = "sigma"' + (f', process = "{kind}", reversion = "theta"' if kind != "white" else "")


def event(when, **changes):
    amounts = ", ".join(f'{name} = "{amount}"' for name, amount in changes.items())
    return f"[[events]]\n{when}\nchanges = {{ {amounts} }}\n"


def variable(drift, noise=None, initial=0, name="x"):
    return f'[variables.{name}]\ninitial = {initial}\ndrift = "{drift}"\n' + (f'noise = "{noise}"\n' if noise else "")


STRATONOVICH = 'calculus = "stratonovich"'
COMPENSATED, RAW = 'rate = "nu"\ncompensated = true', 'rate = "nu"'
VACCINATION = event('every = "T"', S="-p*S", R="p*S")
