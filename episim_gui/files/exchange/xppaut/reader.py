"""Reads an `.ode` file to the equations that XPPAUT would solve, and says where those may surprise its author."""

import collections
import math
import re
from dataclasses import replace

from episim_gui.files.exchange.drafts.draft import Draft, TriggeredEvent, check_size, listed, names_in, written_out
from episim_gui.files.exchange.drafts.finishing import finish
from episim_gui.files.exchange.drafts.operations import ARITHMETIC, at_least
from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.exchange.recovery.system import ImportedSystem, check_count
from episim_gui.files.exchange.xppaut.formulas import NUMBER, Scope
from episim_gui.files.exchange.xppaut.statements import NAME, Statement, opening_comment, statements
from episim_gui.files.models.model_file import MAX_ENTRIES
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.expr import ZERO, Expr, name, number, substitute, walk

_DEFAULTS = {"total": 20.0, "dt": 0.05, "nout": 1.0, "t0": 0.0, "delay": 0.0}  # XPPAUT's own.
_FEWEST_POINTS, _MOST_POINTS = 100, 5001  # Outside these, the usual number of output times serves better.
_LEFT_OUT = {"bndry": "boundary conditions", "set": "named sets of values"}
_SETTING = re.compile(rf"\b{NAME}\s*=\s*[^\s,]+")
_GLOBAL = re.compile(r"([-+]?[01])\s+(.+?)\s*\{([^{}]*)}\s*")


def read_ode(text: str) -> ImportedSystem:
    reader = _Reader(statements(text))
    system = finish(reader.draft)
    return replace(system, description=opening_comment(text), run=reader.run, stratonovich=reader.is_stratonovich)


def _pairs(text: str) -> list[tuple[str, str]]:
    """`a=1, b=2 c` gives (a, 1), (b, 2) and (c, 0)."""
    words = "=".join(part.strip() for part in text.split("=")).replace(",", " ").split()
    return [(key, value or "0") for key, _, value in (word.partition("=") for word in words)]


class _Reader:
    def __init__(self, found: list[Statement]) -> None:
        self.draft, self._scope = Draft(), Scope()
        self._by_kind: dict[str, list[Statement]] = collections.defaultdict(list)
        for statement in found:
            self._by_kind[statement.kind].append(statement)
        check_count(len(self._by_kind["ode"]), "differential equations", MAX_ENTRIES["compartments"])
        self._read_options()
        self._declare(found)
        self._read_formulas()
        self._read_starts(found)
        self._read_globals()
        self.is_stratonovich = self._separate_noise()
        self._check_time_and_delays()
        if left_out := [words for kind, words in _LEFT_OUT.items() if self._by_kind[kind]]:
            self.draft.notes.append(f"The file's {' and '.join(left_out)} are left out. They do not change this run.")

    def _listed_values(self, statement: Statement) -> list[tuple[str, str]]:
        """XPPAUT reads on through a # in such a list. After starting values it stops with an error instead."""
        text, _, comment = statement.text.partition("#")
        hidden = [] if statement.kind == "init" else _pairs(" ".join(_SETTING.findall(comment)))
        if hidden:
            keys = listed(key for key, _ in hidden)
            self.draft.notes.append(f"Line {statement.line}: # begins no comment here, so XPPAUT also sets {keys}.")
        return [*_pairs(text), *hidden]

    def _number(self, text: str, statement: Statement) -> float:
        """As C's atof does: whatever follows the first number is passed over."""
        start = re.match(rf"\s*[-+]?{NUMBER}", text)
        value, rest = (float(start[0]), text[start.end() :]) if start else (0.0, text)
        if not math.isfinite(value):
            raise InputError(f"{quoted(text)} is too large.", "Use a smaller number.", statement.place)
        if rest.partition("#")[0].strip(" \t;"):
            self.draft.notes.append(
                f"Line {statement.line}: XPPAUT does no arithmetic here, so {quoted(text.strip())} counts as {value:g}."
            )
        return value

    def _read_options(self) -> None:
        self._options, self._method = dict(_DEFAULTS), "runge-kutta"
        for statement in self._by_kind["@"]:
            for word, text in self._listed_values(statement._replace(text=statement.text.lower())):
                word = word.replace("njmp", "nout")
                if key := next((key for key in _DEFAULTS if word.startswith(key) and not word.startswith("dtm")), ""):
                    self._options[key] = self._number(text, statement)
                self._method = text if word.startswith("meth") else self._method
                if word.startswith("fold") or self._method.startswith(("d", "0")):
                    what = "Folding a variable onto a circle (fold)" if word.startswith("fold") else "A discrete map"
                    raise InputError(
                        f"{what} cannot be simulated here.", "Use differential equations alone.", statement.place
                    )
        total, interval = self._options["total"], self._options["dt"] * self._options["nout"]
        if min(total, interval) <= 0:
            raise InputError("The options total, dt and nout must be above 0.", "Correct the line that begins with @.")
        self.run = {"t_end": total}
        if _FEWEST_POINTS <= total / interval < _MOST_POINTS:
            self.run["points"] = round(total / interval) + 1

    def _declare(self, found: list[Statement]) -> None:
        spellings: dict[str, str] = {}
        groups: dict[str, list[str]] = collections.defaultdict(list)
        values = {}
        for statement in found:
            is_list = statement.kind in ("par", "number", "wiener")
            is_one = statement.kind in ("ode", "fixed", "derived", "function")
            for word, text in self._listed_values(statement) if is_list else [(statement.subject, "")] * is_one:
                word, _, arguments = "".join(word.split()).partition("(") if is_one else (word, "", "")
                key = word.lower()
                if key in (*spellings, *self._scope.functions, "t") or not re.fullmatch(NAME, word):
                    cause = f"{quoted(word)} is no name, or is already in use; XPPAUT ignores case."
                    raise InputError(cause, "Choose another name.", statement.place)
                if statement.kind == "function":
                    self._scope.functions[key] = arguments[:-1].lower().split(","), statement.text
                    continue
                spellings[key] = word
                groups[statement.kind].append(key)
                if statement.kind in ("par", "number"):
                    values[key] = self._number(text, statement)
        names = usable_names(spellings.values())
        self._names = {key: names[word] for key, word in spellings.items()}
        scope = self._scope
        scope.symbols = {key: name(own) for key, own in self._names.items()}
        scope.values = {self._names[key]: value for key, value in values.items()}
        scope.states = [scope.symbols[key] for key in groups["ode"]]
        scope.rows = [[scope.symbols[key] for key in row] for row in (groups["ode"] + groups["fixed"], groups["par"])]
        self._wieners = [self._names[key] for key in groups["wiener"]]
        self.draft.starts = {state.name: ZERO for state in scope.states} | {
            k: number(v) for k, v in scope.values.items()
        }

    def _formula(self, text: str, statement: Statement) -> Expr:
        formula = self.draft.attempt(statement.place, lambda: self._scope.read(text))
        while self._scope.surprises:
            self.draft.notes.append(
                f"Line {statement.line}: XPPAUT reads {self._scope.surprises.pop()}, and so does EpiSim."
            )
        return formula

    def _read_formulas(self) -> None:
        draft = self.draft
        for kind, formulas in (("ode", draft.drifts), ("derived", draft.starts), ("fixed", draft.definitions)):
            for statement in self._by_kind[kind]:
                formulas[self._names[statement.subject.lower()]] = self._formula(statement.text, statement)
        order = {key: index for index, key in enumerate(draft.definitions)}
        early = [
            used
            for key, one in draft.definitions.items()
            for used in sorted(one.names)
            if order.get(used, 0) > order[key]
        ]
        if early:
            draft.notes.append(
                f"The file uses {listed(early)} above the line that defines it. XPPAUT then takes the value from its "
                "last step, and EpiSim the present one, so they differ a little."
            )
        for statement in self._by_kind["aux"]:
            word, _, text = statement.text.partition("=")
            if word.strip().lower() not in self._names:
                draft.definitions[draft.new_name(word.strip())] = self._formula(text, statement)

    def _state(self, word: str, statement: Statement) -> str:
        if self._scope.symbols.get(word.lower()) not in self._scope.states:
            cause = f"{quoted(word)} is given a starting value, but has no differential equation."
            raise InputError(cause, "Correct its name, or give it a value with par.", statement.place)
        return self._names[word.lower()]

    def _read_starts(self, found: list[Statement]) -> None:
        """The last start counts. `x(0)=…` also gives the past of x, which is otherwise 0."""
        self._pasts = {state.name: ZERO for state in self._scope.states}
        for statement in found:
            for word, text in self._listed_values(statement) if statement.kind == "init" else ():
                self.draft.starts[self._state(word, statement)] = number(self._number(text, statement))
            if statement.kind == "start":
                state = self._state(statement.subject, statement)
                self.draft.starts[state] = number(self._number(statement.text, statement))
                self._pasts[state] = self._formula(statement.text, statement)

    def _read_globals(self) -> None:
        draft = self.draft
        for statement in self._by_kind["global"]:
            with blame(statement.place):
                draft.events.append(self._event(statement))
        counters = names_in(event.trigger for event in draft.events) - names_in(draft.dynamics)
        for key in (key for key in counters if draft.drifts.get(key) is ZERO):
            del draft.drifts[key]  # It only holds the time of the next event, so it is no state.

    def _event(self, statement: Statement) -> TriggeredEvent:
        match = _GLOBAL.fullmatch(statement.text)
        if not match or not int(match[1]):
            raise InputError(
                "Only a global with the sign 1 or -1 can be simulated.", "Write it like global 1 t-10 {x=x+1}."
            )
        margin = self._formula(match[2].strip("{}"), statement) * number(int(match[1]))
        assignments: dict[str, Expr] = {}
        for word, _, text in (part.partition("=") for part in match[3].split(";") if part.strip()):
            own = self._names.get(word.strip().lower(), "")
            if own not in self.draft.starts:
                raise InputError(f"The global sets {quoted(word)}, which is no variable or parameter.", "Remove that.")
            before = {key: value for key, value in assignments.items() if key in self.draft.drifts}
            assignments[own] = substitute(self._formula(text, statement), before)  # Parameters are set last.
        if assignments.keys() - self.draft.drifts.keys():
            self._derive_again(assignments)
        return TriggeredEvent(f"global on line {statement.line}", at_least(margin, ZERO), assignments)

    def _derive_again(self, assignments: dict[str, Expr]) -> None:
        """Once a global has set a parameter, XPPAUT works out the derived ones anew, in their order."""
        meanings = written_out(self.draft.definitions)
        for own in (self._names[statement.subject.lower()] for statement in self._by_kind["derived"]):
            formula = substitute(self.draft.starts[own], meanings)
            if formula.names & {"t", *assignments, *self.draft.drifts}:
                assignments[own] = check_size(substitute(formula, assignments))

    def _separate_noise(self) -> bool:
        """A wiener stands for dB/dt, and keeps its value through a step. Only Euler's method then gives Itô's sense."""
        draft, wieners = self.draft, set(self._wieners)
        random = {key: value for key, value in written_out(draft.definitions).items() if value.names & wieners}
        if names_in([*draft.event_formulas, *draft.starts.values(), *self._pasts.values()]) & {*wieners, *random}:
            raise InputError("A global, a start or a derived parameter uses a wiener.", "Use it in equations alone.")
        for state, drift in draft.drifts.items():
            whole = substitute(drift, random)
            is_curved = any(node.op not in ARITHMETIC for node in walk([whole]) if node.names & wieners)
            noise = {} if is_curved else {key: derivative(whole, key) for key in self._wieners if key in whole.names}
            if is_curved or names_in(noise.values()) & wieners:
                cause = f"The equation of {state} is not linear in its wiener, so it has no meaning as dt shrinks."
                raise InputError(cause, "Write it as a + b*wiener.")
            draft.noises[state] = noise
        draft.change_formulas(lambda formula: substitute(formula, dict.fromkeys(wieners, ZERO)))
        sizes = (size for noise in draft.noises.values() for size in noise.values())
        meanings = written_out(draft.definitions)
        if self._method.startswith("e") or not names_in(substitute(s, meanings) for s in sizes) & draft.drifts.keys():
            return False
        if self._method.startswith("b"):
            raise InputError(
                "With the backward Euler method, the noise is neither Itô's nor Stratonovich's.", "Write @ meth=euler."
            )
        draft.notes.append(
            "The file does not say meth=euler, so its noise is taken in Stratonovich's sense, as in XPPAUT."
        )
        return True

    def _check_time_and_delays(self) -> None:
        draft, meanings = self.draft, written_out(self.draft.definitions)
        nodes = walk(
            substitute(formula, meanings)
            for formula in (*draft.dynamics, *draft.event_formulas, *draft.starts.values())
        )
        delayed = [node.args[0].name for node in nodes if node.op == "lag"]
        if delayed and self._options["delay"] <= 0:
            cause = "The file uses delay but sets no longest delay, so XPPAUT would ignore it."
            raise InputError(cause, "Add a line such as @ delay=20.")
        draft.pasts = {key: self._pasts[key] for key in delayed if self._pasts[key] is not draft.starts[key]}
        if empty := [key for key, past in draft.pasts.items() if past is ZERO]:
            draft.notes.append(
                f"As in XPPAUT, the past of {listed(empty)} is 0. A line such as {empty[0]}(0)=1 sets it."
            )
        if self._options["t0"] and "t" in names_in([*nodes, *draft.pasts.values()]):
            raise InputError(
                "The equations use t, and the run starts at a t0 other than 0.", "Write t+t0 for t, and remove t0."
            )
        if self._options["t0"]:
            draft.notes.append(f"Time is counted from 0, not from t0 = {self._options['t0']:g}.")
