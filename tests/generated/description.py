"""A model as plain data. Its file and the brute force's equations are both made from this.

Formulas are Python expressions, which the model language also reads.
"""

import copy
import re
from dataclasses import dataclass, field

LATE = 1e12  # A time after every switch.
WINDOWS = ("fixed", "uniform", "truncated-exponential")  # The delays that no chain of stages equals.


@dataclass
class Parameter:
    value: float
    time: float = 0  # Its dimension: 1 for a duration, −1 for a rate.
    heads: float = 0  # 1 for a number of people, −1 for "per person".
    noise: str = ""  # The name of its σ.
    process: str = ""  # "ou" or "log-ou", if that noise is coloured. It reverts at the rate `revert`.


@dataclass
class Flow:
    source: str | None
    target: str | None
    rate: str = ""
    delay: dict | None = None  # As in a model file, with the names of parameters as arguments.
    new_infection: bool = True


@dataclass
class Noise:
    source: str | None
    target: str | None
    size: str
    brownian: str = ""


@dataclass
class Event:
    changes: dict[str, str]
    rate: str = ""  # The name of a jump's rate, or else of a pulse's period.
    every: str = ""
    compensated: bool = False


@dataclass
class Model:
    start: dict[str, float] = field(default_factory=dict)
    infected: list[str] = field(default_factory=list)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)  # Each may use those before it.
    flows: list[Flow] = field(default_factory=list)
    noises: list[Noise] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    calculus: str = ""
    regimes: list[tuple[dict[str, float], float]] = field(default_factory=list)  # Two: values, and rate of leaving.
    interventions: list[tuple[float, dict[str, float]]] = field(default_factory=list)
    t_end: float = 100
    as_equations: bool = False  # Typed as one right-hand side for each compartment.

    # What the author of the model knows about it.
    features: list[str] = field(default_factory=list)
    home: dict[str, str] = field(default_factory=dict)  # For each living compartment, its kind's susceptibles.
    hosts: list[str] = field(default_factory=list)
    signed: list[str] = field(default_factory=list)  # Compartments that may be negative, such as a log of a rate.
    imports: list[str] = field(default_factory=list)  # The parameters that bring infection from outside.
    switches: list[float] = field(default_factory=list)  # The times at which a rate jumps.
    renewed: bool = True  # Whether births or loss of immunity replace the susceptibles.
    period: float = 0
    day: float = 1  # In the model's unit of time. Lags and switches fall on quarters of a day.

    def copy(self):
        return copy.deepcopy(self)

    @property
    def is_extended(self):
        """Whether it has coloured noise, Stratonovich's, events or lags."""
        coloured = any(parameter.process for parameter in self.parameters.values())
        return bool(coloured or self.calculus or self.events or "tau" in self.parameters)

    def has(self, *features):
        return any(feature in self.features for feature in features)

    def flow(self, source, target, rate="", **keys):
        self.flows.append(Flow(source, target, rate, **keys))

    def parameter(self, name, value, time=0, heads=0):
        """Declares it, to three digits, unless it is declared already."""
        self.parameters.setdefault(name, Parameter(float(f"{value:.3g}"), time, heads))
        return name

    def rate(self, name, value):
        return self.parameter(name, value, time=-1)

    @property
    def values(self):
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def size(self):
        return sum(self.start[name] for name in self.hosts)

    @property
    def delayed(self):
        return [flow for flow in self.flows if flow.delay]

    @property
    def has_windows(self):
        return any(flow.delay["shape"] in WINDOWS for flow in self.delayed)

    @property
    def noisy(self):
        return bool(self.noises) or any(parameter.noise for parameter in self.parameters.values())


def substitute(formula, names):
    return re.sub(r"\b[A-Za-z_]\w*", lambda match: names.get(match[0], match[0]), formula)
