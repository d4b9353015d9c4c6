"""Writes a scenario, noise and all, as an `.ode` file that XPPAUT runs as it stands."""

import itertools
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from episim_gui.files.exchange.drafts.draft import listed
from episim_gui.files.exchange.drafts.long_formulas import in_short_parts
from episim_gui.files.exchange.drafts.operations import choice, equal
from episim_gui.files.exchange.embedding import PLACE, embed
from episim_gui.files.exchange.flattening import SAVE_A_SCENARIO, by_phase, flatten, in_time, with_definitions
from episim_gui.files.exchange.xppaut.formulas import RESERVED
from episim_gui.files.exchange.xppaut.steps import steps_between_outputs
from episim_gui.model import names
from episim_gui.model.equations import anchor
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import TIME, ZERO, Expr, call, fold, name, number, substitute, walk
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.numbers import exact
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.simulation import anchors

# XPPAUT's limits.
_LONGEST_NAME, _LONGEST_LINE, _MOST_PARAMETERS = 9, 1000, 290
_LONGEST_FORMULA = 700
_FUNCTIONS = {"step": "heav", "floor": "flr", "lag": "delay"}
_REGIME = "#regime"
_EARLY = 1e-3  # Of a step. XPPAUT misses an event that falls exactly on one.
_DELAY_MARGIN = 1.1  # The past that XPPAUT keeps, over the longest delay.
_COMMENT_WIDTH = 100


def ode_text(scenario: Scenario) -> tuple[str, list[str]]:
    """The file, and what to know when running it."""
    writer = _Writer(scenario)
    lines = list(writer.lines())
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"An event needs a longer line than XPPAUT's {_LONGEST_LINE:,} characters.", SAVE_A_SCENARIO)
    return embed("\n".join(lines) + "\n", scenario), writer.notes


def _comment(text: str) -> list[str]:
    """In ASCII, and without the backslash that would join the next line to it."""
    plain = re.sub(r"[^ -\[\]-~]", " ", names.spelled(" ".join(text.split())))
    return [f"# {line}" for line in textwrap.wrap(plain, _COMMENT_WIDTH)]


class _Writer:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._values, self.notes = scenario, dict(scenario.parameters), list[str]()
        changing = self._changing_parameters()
        self._flat = flat = flatten(scenario, noise=True, changing=changing)
        self.notes += flat.notes
        self._pasts = dict(flat.starts)
        self._lags = [node for node in walk(flat.formulas) if node.op == "lag"]
        used = {key for formula in flat.formulas for key in formula.names}
        self._values = {key: value for key, value in self._values.items() if key in used}
        if len(self._values) > _MOST_PARAMETERS:
            raise InputError(f"XPPAUT takes at most {_MOST_PARAMETERS} parameters.", "Export it as SBML.")
        zeros = {key: ZERO for key, value in self._values.items() if value == 0}
        self._is_noisy = any(substitute(formula, zeros) is not ZERO for formula in flat.random_formulas)
        self._choose_steps()
        self._apply_first_pulses()
        self._events = flat.jumps, flat.pulses  # Written out: XPPAUT does not update fixed quantities for an event.
        flat.jumps, flat.pulses = [], []
        now = {f"#{key}_t": formula for key, formula in changing.items()}
        meanings = {key: substitute(formula, changing) for key, formula in scenario.equations.definitions.items()}
        self._fixed = with_definitions(flat, scenario, meanings | now)
        self._names: dict[str, str] = {}
        wanted = [*flat.starts, *self._values, *self._fixed]
        for key in sorted(wanted, key=lambda key: (not key.isidentifier(), len(key) > _LONGEST_NAME)):
            self._name(key)
        if renamed := [key for key in wanted if key.isidentifier() and self._names[key] != names.spelled(key)]:
            new = listed(self._names[key] for key in renamed)
            self.notes.append(
                f"XPPAUT ignores case, and reserves or shortens names, so {listed(renamed)} became {new}."
            )

    def _changing_parameters(self) -> dict[str, Expr]:
        """A formula in t and the regime for each parameter that changes, and for each centre of the noise."""
        scenario, changing = self._scenario, {}

        def by_regime(values: Iterable[Expr]) -> Expr:
            result, *others = values
            for index, value in enumerate(others, 1):
                result = choice(equal(name(_REGIME), number(index)), value, result)
            return result

        for key in scenario.model.parameters:
            stated = [number(one.values[key]) if key in one.values else name(key) for one in scenario.regimes]
            changing[key] = in_time(scenario, key, by_regime(stated or [name(key)]))
        if anchored := scenario.equations.anchored:
            centres = [(start, [anchors(held) for held in phase.in_regimes()]) for start, phase in scenario.phases()]
            for key in anchored:
                centre = by_phase([(start, by_regime(number(one[key]) for one in each)) for start, each in centres])
                if not centre.names:
                    self._values[f"#{key}_eq"], centre = centre.value, name(f"#{key}_eq")
                changing[anchor(key)] = centre
            self.notes.append(
                "The equilibrium on which the noise is centred is written as numbers, for the present values."
            )
        return {key: formula for key, formula in changing.items() if formula is not name(key)}

    def _choose_steps(self) -> None:
        run = self._scenario.run
        self._method = "euler" if self._is_noisy else "rungekutta"
        self._between_outputs, is_enough = steps_between_outputs(self._scenario, self._method)
        self._dt = run.t_end / (run.points - 1) / self._between_outputs
        if not is_enough:
            self.notes.append(
                "The rates are fast for a run this long. Check that XPPAUT's curve holds with a smaller dt."
            )
        if self._flat.noises and not self._is_noisy:
            self.notes.append("The noise is 0 at these values. If you raise it in XPPAUT, choose Euler's method.")

    def _apply_first_pulses(self) -> None:
        """XPPAUT sees no crossing at t = 0, so those pulses go into the starting values."""
        flat = self._flat
        for pulse in flat.pulses:
            for _ in pulse.times(self._scenario.values, 0.0):
                amounts = {key: fold([amount], self._at_start)[0] for key, amount in pulse.changes.items()}
                flat.starts |= {key: flat.starts[key] + amount for key, amount in amounts.items()}

    def _at_start(self, node: Expr, args: list[float]) -> float:
        if node.op == "lag":
            return self._pasts[node.args[0].name]
        values = {**self._values, **self._flat.starts, "t": 0.0, _REGIME: 0.0}
        return float(evaluate(Expr(node.op, tuple(map(number, args))) if args else node, values))

    def _name(self, key: str) -> str:
        if key not in self._names:
            stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", names.spelled(key.lstrip("#~@")), flags=re.ASCII))
            stem += "_dev" * key.startswith("~")
            taken = RESERVED | {own.lower() for own in self._names.values()}
            numbered = (f"{stem[: _LONGEST_NAME - len(str(n)) - 1]}_{n}" for n in itertools.count(2))
            tried = itertools.chain([stem[:_LONGEST_NAME]], numbered)
            self._names[key] = next(own for own in tried if own.lower() not in taken)
        return self._names[key]

    def _text(self, formula: Expr) -> str:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "name":
                return node if node is TIME else name(self._name(node.name))
            return Expr(_FUNCTIONS.get(node.op, node.op), tuple(args)) if args else node

        return formula_text(fold([formula], visit)[0]).replace(" ", "")

    def _assignment(self, left: str, formula: Expr) -> Iterator[str]:
        lines = []

        def define(part: Expr) -> str:
            key = f"#part{len(self._names)}"
            lines.append(f"{self._name(key)}={self._text(part)}")
            return key

        whole = self._text(in_short_parts(self._real(formula), _LONGEST_FORMULA, define))
        yield from (*lines, f"{left}={whole}")

    def _real(self, formula: Expr) -> Expr:
        """Euler's method can step below 0, where a root would end the run."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            is_root = node.op == "sqrt" or (node.op == "^" and not (args[1].op == "number" and args[1].value % 1 == 0))
            if is_root and self._is_noisy and args[0].names & self._scenario.model.compartments.keys():
                args[0] = call("max", args[0], ZERO)
            return Expr(node.op, tuple(args)) if args else node

        return fold([formula], visit)[0]

    def lines(self) -> Iterator[str]:
        model, flat = self._scenario.model, self._flat
        for text in (model.name, model.description, model.citation):
            yield from _comment(text)
        yield ""
        for key, value in self._values.items():
            yield from self._label(key, model.parameters[key].label if key in model.parameters else "")
            yield f"par {self._name(key)}={exact(value)}"
        yield from (f"wiener {self._name(f'#w{index}')}" for index in range(1, len(flat.noises) + 1))
        yield ""
        for key, formula in self._fixed.items():
            yield from self._assignment(self._name(key), formula)
        yield from self._equations()
        yield from self._sudden_changes()
        yield from self._regimes()
        yield from self._options()
        yield from (
            "done",
            "",
            "# EpiSim reads its own scenario from here, unless the lines above have changed.",
            f"# {PLACE}",
        )

    def _label(self, key: str, label: str) -> list[str]:
        own = f" ({key})" * (key.isidentifier() and self._name(key) != names.spelled(key))
        return _comment(label + own)

    def _equations(self) -> Iterator[str]:
        model, flat = self._scenario.model, self._flat
        sides = flat.net([*flat.flows, *flat.noise_drift])
        for index, noise in enumerate(flat.noises, 1):
            sides = {key: sides[key] + size * name(f"#w{index}") for key, size in flat.net(noise.terms).items()}
        for key, side in sides.items():
            yield from self._label(key, model.state(key).label if key in model.names else "")
            yield from self._assignment(f"{self._name(key)}'", side)
        delayed = {lag.args[0].name for lag in self._lags}
        yield from (f"{self._name(key)}(0)={exact(past)}" for key, past in self._pasts.items() if key in delayed)
        yield from (f"init {self._name(key)}={exact(start)}" for key, start in flat.starts.items())

    def _sudden_changes(self) -> Iterator[str]:
        (jumps, pulses), values, early = self._events, self._scenario.values, number(float(f"{_EARLY * self._dt:.1g}"))
        for index, jump in enumerate(jumps, 1):
            wait = self._name(f"#wait{index}")
            yield from _comment(f"{jump.name}: an exponential wait runs down at the rate of the jumps.")
            yield from self._assignment(f"{wait}'", -jump.rate)
            yield f"global 0 t {{{wait}=-ln(ran(1))}}"
            yield from self._global(f"-1 {wait}", jump.changes, f"{wait}=-ln(ran(1))")
        for index, pulse in enumerate(pulses, 1):
            yield from _comment(pulse.name)
            changes = {key: substitute(amount, {"t": TIME + early + early}) for key, amount in pulse.changes.items()}
            for time in (time for time in pulse.at if evaluate(time, values) > 0):
                yield from self._global(f"1 {self._text(TIME - time + early)}", changes)
            if pulse.every:
                key, first = f"#next{index}", evaluate(pulse.first or pulse.every, values)
                due = self._name(key)
                yield from (f"{due}'=0", f"init {due}={exact(float(first or evaluate(pulse.every, values)))}")
                booking = f"{due}={self._text(name(key) + pulse.every)}"
                yield from self._global(f"1 {self._text(TIME - name(key) + early)}", changes, booking)

    def _global(self, condition: str, changes: Mapping[str, Expr], *last: str) -> Iterator[str]:
        """XPPAUT makes the changes one by one, so each amount but the last is first put aside in a variable."""
        aside = {key: f"#add_{key}" for key in list(changes)[:-1]}
        yield from (f"{self._name(store)}'=0" for store in aside.values() if store not in self._names)
        parts = [f"{self._name(store)}={self._text(changes[key])}" for key, store in aside.items()]
        for key in reversed(list(changes)):
            parts.append(
                f"{self._name(key)}={self._text(name(key) + (name(aside[key]) if key in aside else changes[key]))}"
            )
        yield f"global {condition} {{{';'.join([*parts, *last])}}}"

    def _regimes(self) -> Iterator[str]:
        if regimes := self._scenario.regimes:
            yield from _comment("The regimes, from 0: " + ", ".join(regime.name for regime in regimes))
            yield f"markov {self._name(_REGIME)} {len(regimes)}"
            for regime in regimes:
                yield " ".join(f"{{{exact(regime.switches.get(other.name, 0.0))}}}" for other in regimes)

    def _options(self) -> Iterator[str]:
        run, first = self._scenario.run, self._name(next(iter(self._scenario.equations.infected or self._flat.starts)))
        if self._flat.noises:
            yield "# The noise is Ito's, which XPPAUT solves with meth=euler alone."
        yield f"@ total={exact(run.t_end)},dt={self._dt!r},nout={self._between_outputs},meth={self._method}"
        yield f"@ bound=1e30,maxstor={2 * run.points + 10},xhi={exact(run.t_end)},yp={first}"
        times = [0.0, *(start for start, _ in self._scenario.phases())]
        if lengths := [evaluate(lag.args[1], {**self._values, "t": time}) for lag in self._lags for time in times]:
            yield f"@ delay={_DELAY_MARGIN * max(lengths):.6g}"
