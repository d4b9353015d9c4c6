"""A model's flows, noise and events as its file wrote them, with the symbols to print them by."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from episim_gui.model.equations import Coloured, Delay, Equations, Transfer
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.expr import ONE, TIME, TWO, ZERO, Expr, call, fold, name, substitute, total
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Event, Model
from episim_gui.model.names import find
from episim_gui.model.scenario import Scenario
from episim_gui.notation.ito_form import corrections
from episim_gui.notation.latex import factor_latex, latex, name_latex, with_bar

D = r"\mathrm{d}"
AGE = "#"  # No flow has an empty name, so no delay has this symbol.


@dataclass(frozen=True)
class WrittenJump:
    name: str
    counter: str  # LaTeX for its Poisson process.
    compensated: str  # LaTeX for that process less its mean; empty if the jump is not compensated.
    rate: Expr
    changes: Frozen[Expr]

    @property
    def differential(self) -> str:
        return D + (self.compensated or self.counter)


@dataclass(frozen=True)
class WrittenNoise:
    """One Brownian motion. Each term moves strength·rate·dB."""

    differential: str  # LaTeX.
    strength: Expr
    terms: tuple[Transfer, ...]


@dataclass(frozen=True)
class Silence:
    """What switches a scenario's noise off. Noise that is off is not printed."""

    zeros: frozenset[str] = frozenset()  # The parameters that are 0 throughout.
    individuals: bool = False  # They are counted, which adds chance that the equations do not show.

    @classmethod
    def of(cls, scenario: Scenario) -> "Silence":
        settings = [scenario.values, *(change.values for change in scenario.interventions)]
        settings += [regime.values for regime in scenario.regimes]
        zeros = (key for key in scenario.equations.parameters if not any(values.get(key) for values in settings))
        return cls(frozenset(zeros), bool(scenario.run.individuals))


AS_WRITTEN = Silence()


class Notation:
    """`states` are the compartments, the variables and the parameters that wander, each of which has an equation.

    In every formula here, a lagged state and a value at equilibrium are made-up names that `symbols` explains.
    """

    def __init__(self, model: Model, equations: Equations, silence: Silence = AS_WRITTEN) -> None:
        self.model, self.equations, self.silence = model, equations, silence
        self.brownian = self._unused("B", "W", "Z")
        self._kernel = self._unused("Q", "K", "G", "H")
        self.coloured = [one for one in equations.coloured if not self._is_zero(one.strength)]
        self.states = (*model.states, *(one.parameter for one in self.coloured))
        self._varying = {*self.states, "t"}
        self._moving = [
            key
            for key, formula in equations.definitions.items()
            if formula.names & self._varying or key in equations.lagged_definitions
        ]
        self.symbols = {AGE: self._unused("xi", "u", "s", "theta"), **self._functions({})}
        self.hidden: dict[str, Expr] = {}  # What each made-up name stands for.
        self.written = {key: self._named(formula) for key, formula in equations.written.items()}
        self.flows = [
            Transfer(flow.name, flow.source, flow.target, self._named(flow.rate or derived.rate))
            for flow, derived in zip(model.flows, equations.flows, strict=False)
        ]
        self.drifts = [
            *(Transfer(f"->{v.name}", None, v.name, self._named(v.drift)) for v in model.variables.values() if v.drift),
            *map(self._reversion, self.coloured),
        ]
        noises, jumps = self._noises(), self._jumps()
        self.noises = [noise for noise in map(self._acting, noises) if noise.terms]
        self.jumps = [jump for jump in jumps if not all(self._is_zero(jump.rate * x) for x in jump.changes.values())]
        self.omits_noise = (self.noises, self.jumps, len(self.coloured)) != (noises, jumps, len(equations.coloured))
        self.pulses = [(event, self._changes(event)) for event in model.events if event.rate is None]
        self.symbols |= {delay.symbol: self._released(delay) for delay in equations.delays}

    def latex(self, expression: Expr) -> str:
        return latex(expression, self.symbols)

    def noise_term(self, noise: WrittenNoise, size: Expr, *, as_ito: bool = False) -> str:
        is_ito = as_ito or self.equations.calculus == "ito"
        return self.times(noise.strength * size, noise.differential, r"\," if is_ito else r"\circ")

    def times(self, factor: Expr, differential: str, sign: str = r"\,") -> str:
        return differential if factor is ONE else f"{factor_latex(factor, self.symbols)} {sign} {differential}"

    def differential_of(self, state: str) -> str:
        return rf"{D} \ln {name_latex(state)}" if state in self._logarithms else D + name_latex(state)

    def schedule(self, pulse: Event) -> str:
        """Its times, as a list."""
        if pulse.every is None:
            return ", ".join(map(self.latex, pulse.at))
        first = pulse.first or pulse.every
        second = TWO * first if first is pulse.every else first + pulse.every
        return rf"{self.latex(first)}, {self.latex(second)}, \ldots"

    def ito_correction(self) -> Iterator[Transfer]:
        """What the drift gains when Stratonovich equations are written as Itô's."""
        opened: dict[str, Expr] = {}
        for key in (key for key in self.written if key in self._moving):
            opened[key] = substitute(self.written[key], opened)
        varying = {*self._varying, *self._moving, *self.hidden}
        for noise in self.noises if self.equations.calculus == "stratonovich" else ():
            # The equation of a log-normal parameter p is for ln p, which moves p by p times as much.
            scale = next((name(t.target) for t in noise.terms if t.target and t.target in self._logarithms), ONE)
            yield from corrections(noise.strength, noise.terms, opened, varying, scale)

    def kernel(self, delay: Delay, age: str = "") -> str:
        index = f"_{{{name_latex(delay.source)}}}" if len(self.equations.delays) > 1 else ""
        return f"{self._kernel}{index}({age or self.symbols[AGE]})"

    @property
    def _logarithms(self) -> list[str]:
        return [one.parameter for one in self.coloured if one.process == "log-ou"]

    def _named(self, formula: Expr) -> Expr:
        """With lags and values at equilibrium as names, so that they print as they should and have no slope."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "lag":
                return self._lagged(*args)
            node = Expr(node.op, tuple(args)) if args else node
            return self._made_up(node, self.latex(node)) if node.op == "equilibrium" else node

        return fold([formula], visit)[0]

    def _lagged(self, formula: Expr, time: Expr) -> Expr:
        earlier = self._earlier(TIME - time)
        past = {
            key: self._made_up(Expr("lag", (name(key), time)), earlier[key])
            for key in sorted(formula.names & earlier.keys() - {"t"})
        }
        return substitute(formula, {**past, "t": TIME - time})

    def _made_up(self, meaning: Expr, printed: str) -> Expr:
        key = f"<{meaning!r}>"
        self.hidden[key], self.symbols[key] = meaning, printed
        return name(key)

    def _earlier(self, when: Expr) -> dict[str, str]:
        """The symbols of all that varies, as it was at that time."""
        then = f"({self.latex(when)})"
        earlier = {key: name_latex(key) + then for key in (*self.states, *self._moving)} | {"t": then}
        return earlier | self._functions(earlier)

    def _reversion(self, one: Coloured) -> Transfer:
        present = name(one.parameter)
        usual = self._made_up(Expr("bar", (present,)), with_bar(name_latex(one.parameter)))
        gap = usual - present if one.process == "ou" else call("log", usual) - call("log", present)
        rate = self._named(self.model.parameters[one.parameter].reversion or one.reversion)
        return Transfer(f"->{one.parameter}", None, one.parameter, rate * gap)

    def _changes(self, event: Event) -> Frozen[Expr]:
        return Frozen((state, self._named(amount)) for state, amount in event.changes.items())

    def _jumps(self) -> list[WrittenJump]:
        events, letter = [event for event in self.model.events if event.rate], self._unused("N", "P", "J", "M")
        return [
            WrittenJump(
                event.name,
                letter + index,
                rf"\tilde{{{letter}}}{index}" * event.compensated,
                self._named(event.rate or ZERO),
                self._changes(event),
            )
            for event, index in zip(events, _indices(len(events)), strict=True)
        ]

    def _is_zero(self, formula: Expr) -> bool:
        zeros = dict.fromkeys(self.silence.zeros, ZERO)
        return bool(zeros) and substitute(substitute(formula, self.equations.definitions), zeros) is ZERO

    def _unused(self, *letters: str) -> str:
        """The first letter that the model does not use for something else."""
        free = [letter for letter in letters if not find(letter, self.model.names)]
        return name_latex(free[0]) if free else rf"\tilde{{{name_latex(letters[0])}}}"

    def _functions(self, symbols: Mapping[str, str]) -> dict[str, str]:
        """A small letter that stands for a function of one or two variables shows them, as in f(S, I)."""
        functions = {}
        for key, formula in self.equations.definitions.items():
            variables = [v for v in (*self.model.states, "t") if v in formula.names]
            if (
                key not in self.equations.lagged_definitions
                and len(key) == 1
                and "a" <= key <= "z"
                and 1 <= len(variables) <= 2
            ):
                functions[key] = f"{key}({', '.join(latex(name(v), symbols) for v in variables)})"
        return functions

    def _released(self, delay: Delay, when: Expr = TIME, primes: str = "") -> str:
        """The rate of a delayed flow: those who entered earlier and are still there.

        A delay that feeds it is written inside it, with one more prime on the age.
        """
        age_symbol = self.symbols.setdefault(AGE + primes, self.symbols[AGE] + primes)
        age = delay.arguments["time"] if delay.shape == "fixed" else name(AGE + primes)
        earlier = self._earlier(when - age)
        for key, meaning in list(self.hidden.items()):
            if meaning.op == "lag":
                earlier[key] = self._earlier(when - age - meaning.args[1])[meaning.args[0].name]
        for feeder in (other for other in self.equations.delays if other.target == delay.source):
            earlier[feeder.symbol] = self._released(feeder, when - age, primes + "'" * (delay.shape != "fixed"))
        inflow = total(flow.rate for flow in self.flows if flow.target == delay.source)
        survivors = "" if delay.death is ZERO else self.latex(call("exp", -(delay.death * age))) + " "
        integrand = survivors + factor_latex(inflow, self.symbols | earlier)
        if delay.shape == "fixed":
            return integrand
        low = self.latex(delay.arguments.get("shortest", ZERO))
        high = self.latex(delay.arguments["longest"]) if "longest" in delay.arguments else r"\infty"
        return rf"\int_{{{low}}}^{{{high}}} {self.kernel(delay, age_symbol)} {integrand} \, {D}{age_symbol}"

    def _noises(self) -> list[WrittenNoise]:
        model, wandering = self.model, [one.parameter for one in self.equations.coloured]
        found: list[tuple[Expr, list[Transfer]]] = []
        for p in (p for p in model.parameters.values() if p.noise is not None):
            own = [Transfer(f"->{p.name}", None, p.name, ONE)] * (p.name in wandering)
            found.append((self._named(p.noise or ZERO), self._slopes(p.name) if p.process == "white" else own))
        added: dict[str | int, list[Transfer]] = {}
        for index, rule in enumerate(model.noises):
            term = Transfer("", rule.source, rule.target, self._named(rule.size))
            added.setdefault(rule.brownian or index, []).append(term)
        found += [(ONE, terms) for terms in added.values()]
        for variable in (v for v in model.variables.values() if v.noise is not None and v.noise is not ZERO):
            found.append(
                (ONE, [Transfer(f"->{variable.name}", None, variable.name, self._named(variable.noise or ZERO))])
            )
        found = [(strength, terms) for strength, terms in found if strength is not ZERO and terms]
        return [
            WrittenNoise(f"{D}{self.brownian}{index}", strength, tuple(terms))
            for index, (strength, terms) in zip(_indices(len(found)), found, strict=True)
        ]

    def _acting(self, noise: WrittenNoise) -> WrittenNoise:
        """Less the terms that are switched off."""
        acting = tuple(term for term in noise.terms if not self._is_zero(noise.strength * term.rate))
        return WrittenNoise(noise.differential, noise.strength, acting)

    def _slopes(self, parameter: str) -> list[Transfer]:
        """∂rate/∂parameter for each flow. Only the definitions that hide the parameter are written out."""
        opened: dict[str, Expr] = {}
        for key, formula in self.written.items():
            if parameter in self.equations.definitions[key].names:
                opened[key] = substitute(formula, opened)
        derived = {flow.name: flow.rate for flow in reversed(self.equations.flows)}
        return [
            Transfer(flow.name, flow.source, flow.target, derivative(substitute(flow.rate, opened), parameter))
            for flow in (*self.flows, *self.drifts)
            if parameter in derived.get(flow.name, ZERO).names
        ]


def signed(amount: Expr) -> tuple[bool, Expr]:
    """Whether it is written with a minus sign in front, and the amount without that."""
    first = amount
    while first.op in ("*", "/"):
        first = first.args[0]
    if first.op != "neg" and first.value >= 0:
        return False, amount
    return True, _without_minus(amount)


def _without_minus(amount: Expr) -> Expr:
    if amount.op in ("*", "/"):
        return Expr(amount.op, (_without_minus(amount.args[0]), amount.args[1]))
    return -amount


def _indices(count: int) -> list[str]:
    return [f"_{{{n + 1}}}" for n in range(count)] if count > 1 else [""] * count
