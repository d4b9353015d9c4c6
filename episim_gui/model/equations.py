"""The equations of a model once its options are chosen. They are always Itô's, over `states`:

    dx = (drift + net(noise_drift))·dt + Σₖ diffusion[k]·dBₖ + Σⱼ jumps[j].changes·dNⱼ,   and the pulses.

The noiseless model is dx = drift·dt, and the pulses.

- `compartments` are populations. `variables` take any sign and join no total. A variable's drift is a flow into it
  from outside, and its noise a term into it; one that only events change has neither.
- A coloured parameter p is p + x or p·exp(x) in every formula, where x is the variable `deviation(p)`: see Coloured.
- `noise_drift` exists only with the noise. It holds Stratonovich's correction, and minus the mean effect of every
  jump. The mean effect of a jump that is not compensated is among the `flows` too. These rates may be negative.
- Events at one time happen one after another, in the file's order. The state at that time is the one after them.
- Before t = 0, a lagged state has its starting value.

Definitions are written out, so every formula here uses only states, parameters, `t`, and three kinds of made-up name:
`anchor(X)` for X at the equilibrium that noise is centred on, `Delay.symbol` for the present rate of a delayed flow,
and `Lag.symbol` for a state as it was.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from episim_gui.model import latency
from episim_gui.model.errors import Key
from episim_gui.model.events import Jump, Pulse
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import ZERO, Expr, name, walk
from episim_gui.model.frozen import Frozen
from episim_gui.model.lazy import lazy


def anchor(compartment: str) -> str:
    return f"@{compartment}"


def deviation(parameter: str) -> str:
    return f"~{parameter}"


@dataclass(frozen=True)
class Transfer:
    """Takes from `source` and gives to `target`; either may be None, the world outside."""

    name: str
    source: str | None
    target: str | None
    rate: Expr
    new_infection: bool | None = None  # As the file says; None leaves it to the flow's ends.


def net(transfers: Iterable[Transfer], states: tuple[str, ...]) -> tuple[Expr, ...]:
    change: dict[str | None, Expr] = dict.fromkeys([*states, None], ZERO)
    for transfer in transfers:
        change[transfer.target] += transfer.rate
        change[transfer.source] -= transfer.rate
    return tuple(change[state] for state in states)


@dataclass(frozen=True)
class Noise:
    """One Brownian motion B. Each term moves rate·dB; a term on a flow has that flow's name."""

    name: str
    terms: tuple[Transfer, ...]


@dataclass(frozen=True)
class Coloured:
    """A parameter that wanders. Its deviation x starts at 0 and follows dx = −reversion·x·dt + strength·dB.

    That drift and that noise are already among the equations' flows and noises. A run reports `value` under the
    parameter's name, in place of x.
    """

    parameter: str
    process: str  # "ou" or "log-ou".
    value: Expr  # p + x or p·exp(x).
    reversion: Expr  # In parameters alone, and above 0.
    strength: Expr  # It may depend on the state, x included, and on t.

    @property
    def variable(self) -> str:
        return deviation(self.parameter)

    @property
    def drift(self) -> Transfer:
        return Transfer(f"->{self.variable}", None, self.variable, -(self.reversion * name(self.variable)))

    @property
    def noise(self) -> Noise:
        return Noise(self.parameter, (Transfer(f"->{self.variable}", None, self.variable, self.strength),))


@dataclass(frozen=True)
class Lag:
    """`symbol` stands for `state` as it was `time` ago."""

    symbol: str
    state: str
    time: Expr  # In parameters alone, 0 or more, and the same in every regime.
    key: Key = field(default=(), compare=False)  # Where the file first uses it.


@dataclass(frozen=True)
class Delay:
    """A flow that releases from `source` what entered it earlier."""

    name: str
    source: str
    target: str | None
    shape: str
    history: str
    arguments: Frozen[Expr]
    inflow: Expr  # The sum of the flows into `source`. A delayed one among them is its Delay's symbol.
    death: Expr  # The other flows out of `source`, per head; it holds parameters alone.

    @property
    def symbol(self) -> str:
        return f"#{self.name}"

    @lazy
    def parameters(self) -> frozenset[str]:
        return self.death.names.union(*(argument.names for argument in self.arguments.values()))

    def latency(self, values: Mapping[str, Any]) -> latency.Latency:
        return latency.latency(self.shape, *self._numbers(values))

    def check(self, values: Mapping[str, float]) -> None:
        latency.check(self.shape, *self._numbers(values))

    def _numbers(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
        *arguments, death = self._program(values)
        return dict(zip(self.arguments, arguments, strict=True)), death

    @lazy
    def _program(self) -> Program:
        return Program([*self.arguments.values(), self.death])


@dataclass(frozen=True, eq=False)
class Equations:
    """Compared by identity: `derive` gives the same object for the same model and options."""

    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    parameters: tuple[str, ...]  # Only those that these options use, in the file's order.
    # The file's, in order; a delayed flow's rate is its Delay's symbol. Then variables' drifts, and jumps' means.
    flows: tuple[Transfer, ...]
    noises: tuple[Noise, ...]
    delays: tuple[Delay, ...]  # Each after those that feed it.
    noise_about: str
    written: Frozen[Expr]  # The definitions in force, as written; each after those that it uses.
    definitions: Frozen[Expr]  # The same, written out; with parameters at their stated values, and lag(x, τ) as x.
    starts: Frozen[Expr]  # Starting values that are formulas.
    defaults: Frozen[float]  # The parameters' values in the model file.
    variables: tuple[str, ...] = ()  # The file's, then the deviations of coloured parameters.
    coloured: tuple[Coloured, ...] = ()
    calculus: str = "ito"  # How the model was stated. `noise_drift` already allows for it.
    noise_drift: tuple[Transfer, ...] = ()  # One that corrects a flow, or its noise, has that flow's name.
    jumps: tuple[Jump, ...] = ()
    pulses: tuple[Pulse, ...] = ()
    lags: tuple[Lag, ...] = ()
    # For each jump and then each pulse, its changes as amounts that move. A jump's are named as its mean effect is.
    moves: tuple[tuple[Transfer, ...], ...] = ()

    @lazy
    def states(self) -> tuple[str, ...]:
        return (*self.compartments, *self.variables)

    @lazy
    def reported(self) -> tuple[str, ...]:
        """What a run calls each state: a deviation is reported as its parameter."""
        parameters = {one.variable: one.parameter for one in self.coloured}
        return tuple(parameters.get(state, state) for state in self.states)

    @property
    def has_noise(self) -> bool:
        return bool(self.noises or self.jumps)

    @property
    def extensions(self) -> tuple[str, ...]:
        """What it has beyond populations with Itô white noise, in words for a message."""
        kinds = {
            "coloured noise": self.coloured,
            "variables": self.variables[: len(self.variables) - len(self.coloured)],
            "Stratonovich noise": self.noises if self.calculus == "stratonovich" else (),
            "jumps": self.jumps,
            "pulses": self.pulses,
            "lags": self.lags,
        }
        return tuple(kind for kind, present in kinds.items() if present)

    def changes_of(self, event: str) -> Frozen[Expr]:
        """Of the jump or the pulse with that name."""
        events: tuple[Jump | Pulse, ...] = (*self.jumps, *self.pulses)
        return next(one.changes for one in events if one.name == event)

    def net(self, transfers: Iterable[Transfer]) -> tuple[Expr, ...]:
        """What these transfers add to each state."""
        return net(transfers, self.states)

    @lazy
    def drift(self) -> tuple[Expr, ...]:
        return self.net(self.flows)

    @lazy
    def diffusion(self) -> tuple[tuple[Expr, ...], ...]:
        """By Brownian motion, then by state."""
        return tuple(self.net(noise.terms) for noise in self.noises)

    @lazy
    def flow_names(self) -> frozenset[str]:
        """Every name that the flows, the delays, the pulses and the lengths of lags use."""
        return frozenset[str]().union(
            *(flow.rate.names for flow in self.flows),
            *(delay.parameters for delay in self.delays),
            *(pulse.names for pulse in self.pulses),
            *(lag.time.names for lag in self.lags),
        )

    @lazy
    def noise_names(self) -> frozenset[str]:
        """Every name that the Brownian terms and the jumps use."""
        terms = (term.rate.names for noise in self.noises for term in noise.terms)
        return frozenset[str]().union(*terms, *(jump.names for jump in self.jumps))

    @property
    def noise_parameters(self) -> tuple[str, ...]:
        """The parameters that only noise uses."""
        return tuple(p for p in self.parameters if p in self.noise_names and p not in self.flow_names)

    @lazy
    def lagged_definitions(self) -> frozenset[str]:
        """Those that look back, which `definitions` therefore gives only for a steady state."""
        found: set[str] = set()
        for key, formula in self.written.items():
            if formula.names & found or any(node.op == "lag" for node in walk([formula])):
                found.add(key)
        return frozenset(found)

    @lazy
    def reversion_parameters(self) -> tuple[str, ...]:
        """Those that only say how fast coloured parameters return. Without noise they have no effect."""
        if not self.coloured:
            return ()
        rates, drifts = {key for one in self.coloured for key in one.reversion.names}, [c.drift for c in self.coloured]
        others = replace(self, flows=tuple(flow for flow in self.flows if flow not in drifts)).flow_names
        return tuple(p for p in self.parameters if p in rates - others)

    @property
    def anchored(self) -> tuple[str, ...]:
        """The states whose equilibrium value some noise term uses."""
        return tuple(c for c in self.states if anchor(c) in self.noise_names)

    @property
    def uses_time(self) -> bool:
        return "t" in self.flow_names or "t" in self.noise_names
