"""A scenario as the plain equations that other programs know: states, rates, discrete lags and sudden changes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from episim_gui.files.exchange.drafts.operations import at_least, choice, negation
from episim_gui.model.equations import Delay, Noise, Transfer, net
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.events import Jump, Pulse
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, TIME, ZERO, Expr, call, fold, name, number, rebuild, substitute, walk
from episim_gui.model.frozen import Frozen
from episim_gui.model.latency import Gamma
from episim_gui.model.scenario import Scenario

SAVE_A_SCENARIO = "Save it as a scenario (.episim)."


@dataclass
class FlatSystem:
    """Itô's equations, as in `Equations`. Any name may be a made-up one, and a lag is the call `lag(state, time)`."""

    starts: dict[str, float]
    flows: list[Transfer]
    noises: list[Noise]
    noise_drift: list[Transfer]
    jumps: list[Jump]
    pulses: list[Pulse]
    notes: list[str] = field(default_factory=list)

    def net(self, transfers: Iterable[Transfer]) -> dict[str, Expr]:
        return dict(zip(self.starts, net(transfers, tuple(self.starts)), strict=True))

    def change_formulas(self, change: Callable[[Expr], Expr]) -> None:
        """All but the times of pulses, which are in parameters alone."""

        def moved(transfers: Iterable[Transfer]) -> list[Transfer]:
            return [replace(transfer, rate=change(transfer.rate)) for transfer in transfers]

        def amounts(changes: Mapping[str, Expr]) -> Frozen[Expr]:
            return Frozen((key, change(amount)) for key, amount in changes.items())

        self.flows, self.noise_drift = moved(self.flows), moved(self.noise_drift)
        self.noises = [Noise(noise.name, tuple(moved(noise.terms))) for noise in self.noises]
        self.jumps = [replace(jump, rate=change(jump.rate), changes=amounts(jump.changes)) for jump in self.jumps]
        self.pulses = [replace(pulse, changes=amounts(pulse.changes)) for pulse in self.pulses]

    @property
    def random_formulas(self) -> list[Expr]:
        """If these are all 0, so is the noise."""
        terms = (term.rate for noise in self.noises for term in noise.terms)
        return [*terms, *(jump.rate * amount for jump in self.jumps for amount in jump.changes.values())]

    @property
    def formulas(self) -> list[Expr]:
        times = (time for pulse in self.pulses for time in (pulse.every, pulse.first, *pulse.at) if time)
        amounts = (amount for pulse in self.pulses for amount in pulse.changes.values())
        return [*(flow.rate for flow in (*self.flows, *self.noise_drift)), *self.random_formulas, *amounts, *times]


def flatten(scenario: Scenario, *, noise: bool, changing: Mapping[str, Expr] = Frozen()) -> FlatSystem:
    """`changing` gives formulas to put in the place of parameters."""
    equations = scenario.equations
    flat = FlatSystem(
        scenario.start,
        list(equations.flows),
        list(equations.noises) * noise,
        list(equations.noise_drift) * noise,
        list(equations.jumps) * noise,
        list(equations.pulses),
    )
    flat.starts, meanings = dict(flat.starts), dict(changing)
    for lag in equations.lags:
        is_none = not any(evaluate(lag.time, phase.values) for _, phase in scenario.phases())
        meanings[lag.symbol] = (
            name(lag.state) if is_none else Expr("lag", (name(lag.state), substitute(lag.time, changing)))
        )
    if not noise:  # A coloured parameter then stays at its value.
        meanings |= {one.variable: ZERO for one in equations.coloured}
        flat.starts = {key: start for key, start in flat.starts.items() if key not in meanings}
        flat.flows = [flow for flow in flat.flows if flow.target not in meanings]
    flat.change_formulas(lambda formula: substitute(formula, meanings))
    for delay in equations.delays:
        _replace_delay(flat, delay, scenario)
    if equations.delays:
        flat.notes.append("Those who wait in a delay at t = 0 are written as numbers, for the present values.")
    return flat


def in_time(scenario: Scenario, parameter: str, own: Expr) -> Expr:
    """The parameter under the interventions, as a formula in t. `own` is its value without them."""
    values = []
    for start, _ in scenario.phases():
        effect = scenario.effect_at(start)
        held = number(effect.values[parameter]) if parameter in effect.values else own
        values.append((start, held * number(effect.factors.get(parameter, 1))))
    return by_phase(values)


def by_phase(values: list[tuple[float, Expr]]) -> Expr:
    """Each value holds from its time on."""
    changes = [pair for index, pair in enumerate(values) if not index or pair[1] is not values[index - 1][1]]
    reached = [ONE, *(at_least(TIME, number(start)) for start, _ in changes[1:]), ZERO]
    return sum((value * (reached[i] - reached[i + 1]) for i, (_, value) in enumerate(changes)), ZERO)


def with_definitions(flat: FlatSystem, scenario: Scenario, more: Mapping[str, Expr] = Frozen()) -> dict[str, Expr]:
    """Puts the names of the model's definitions back into the formulas. Gives those used, each after its own."""
    named = {formula: key for key, formula in (scenario.equations.definitions | more).items() if formula.args}
    used: dict[str, Expr] = {}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        plain = Expr(node.op, tuple(args)) if args else node
        if node not in named:
            return plain
        used.setdefault(named[node], plain)
        return name(named[node])

    flat.change_formulas(lambda formula: fold([formula], visit)[0])
    return used


def _replace_delay(flat: FlatSystem, delay: Delay, scenario: Scenario) -> None:
    """Gives the delayed flow a rate, in terms of new states and of the past."""
    kernel, holder = delay.latency(scenario.values).kernel, delay.source
    if any(holder in jump.changes for jump in flat.jumps) or any(holder in pulse.changes for pulse in flat.pulses):
        raise InputError(
            f"An event changes {holder}, which holds a delay; the format cannot say that.", SAVE_A_SCENARIO
        )
    past = scenario.past_inflows[holder]
    entered = 0.0 if past else flat.starts[holder]  # Those whose whole wait lies ahead.
    inflow = sum((flow.rate for flow in flat.flows if flow.target == holder), ZERO)
    if isinstance(kernel, Gamma):
        rate = _chain(flat, delay, scenario, inflow, past, entered)
    else:
        if any(holder in (term.source, term.target) for noise in flat.noises for term in noise.terms):
            cause = f"Noise enters the {delay.shape} delay in {holder}, and the format cannot delay noise."
            raise InputError(cause, f"Use a gamma delay. {SAVE_A_SCENARIO}")
        rate = _window(flat, delay, scenario, inflow, past, entered)
    flat.change_formulas(lambda formula: substitute(formula, {delay.symbol: rate}))


def _chain(flat: FlatSystem, delay: Delay, scenario: Scenario, inflow: Expr, past: float, entered: float) -> Expr:
    """The linear chain trick: a gamma wait is a row of exponential ones."""
    stages = float(evaluate(delay.arguments.get("stages", ONE), scenario.values))
    if stages % 1:
        cause = f"The gamma delay of {quoted(delay.name)} has {stages:g} stages, and the format needs a whole number."
        raise InputError(cause, "Round it.")
    speed = delay.arguments.get("rate") or number(stages) / delay.arguments["mean"]
    onward, leaving = (float(evaluate(rate, scenario.values)) for rate in (speed, speed + delay.death))
    first = f"#{delay.source}_1"
    for stage in range(int(stages)):
        key = f"#{delay.source}_{stage + 1}"
        flat.starts[key] = past / leaving * (onward / leaving) ** stage + entered * (key == first)
        flat.flows.append(Transfer(key, None, key, inflow - (speed + delay.death) * name(key)))
        inflow = speed * name(key)

    def entering(transfers: Iterable[Transfer]) -> Transfer:
        return Transfer(first, None, first, flat.net(transfers)[delay.source])

    flat.noises = [Noise(noise.name, (*noise.terms, entering(noise.terms))) for noise in flat.noises]
    flat.noise_drift.append(entering(flat.noise_drift))
    return inflow


def _window(flat: FlatSystem, delay: Delay, scenario: Scenario, inflow: Expr, past: float, entered: float) -> Expr:
    """The outflow is an integral over a window of the past, so its slope needs only the window's two ends."""
    given, values, death = delay.arguments, scenario.values, delay.death
    low, high = given.get("time") or given.get("shortest", ZERO), given.get("time") or given["longest"]
    decay = given.get("rate", ZERO)

    def arriving(age: Expr) -> Expr:
        """Those who entered that long ago, and would still be waiting."""
        if not evaluate(age, values):
            return inflow
        then = choice(at_least(TIME, age), _earlier(inflow, age, flat), number(past))
        return _surviving(death + decay, age) * then

    if evaluate(high - low, values) == 0:
        if entered:
            amount = number(entered) * _surviving(death, high)
            changes = {delay.source: -amount} | ({delay.target: amount} if delay.target else {})
            flat.pulses.append(Pulse(f"{delay.source} leaves", Frozen(changes), at=(high,)))
        return arriving(high) if "rate" not in given else ZERO
    height, key = given.get("rate") or ONE / (high - low), f"#{delay.source}_out"
    flat.starts[key] = past * float(delay.latency(values).surviving)
    flat.flows.append(Transfer(key, None, key, height * (arriving(low) - arriving(high)) - (decay + death) * name(key)))
    is_open = at_least(TIME, low) * negation(at_least(TIME, high))
    return name(key) + number(entered) * height * _surviving(death + decay, TIME) * is_open


def _surviving(rate: Expr, time: Expr) -> Expr:
    return ONE if rate is ZERO else call("exp", -(rate * time))


def _earlier(formula: Expr, age: Expr, flat: FlatSystem) -> Expr:
    if any(node.name.startswith("#") and node.name not in flat.starts for node in walk([formula])):
        raise InputError(
            "Regimes change what enters a delay, and the format cannot look back at them.", SAVE_A_SCENARIO
        )

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "lag":
            return Expr("lag", (node.args[0], args[1] + age))
        if node.name in flat.starts:
            return Expr("lag", (node, age))
        return TIME - age if node is TIME else rebuild(node, args)

    return fold([formula], visit)[0]
