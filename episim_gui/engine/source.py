"""Writes a model's kernels as Python source for numba.

The source holds only names made up here. Even numbers arrive as arguments, so changing a value
never compiles.

`rates(y, c, t, out)` writes each flow's rate at the state y into `out`. `step(w, c, t, h)` advances
the block w by a step of length h, and gives the bits FAILED and JUMPED. A model with events
also has `amounts`, which is like `rates` and writes what they move. All read their constants from c.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.native.intrinsics import BLOCK_PATHS
from episim_gui.engine.native.records import JUMPED, Ends, Rows
from episim_gui.engine.schemes.step import H, normal
from episim_gui.engine.update import EXP_OF_NOISE, Method, Update
from episim_gui.model.equations import Equations, Transfer, anchor
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import TIME, Expr, name, walk
from episim_gui.model.formulas.functions import FUNCTIONS

_INFIX = ("+", "-", "*")
_EXPONENT_ONE = 1 << 52  # The lowest bit of a double's exponent.


@dataclass(frozen=True, eq=False)
class Source:
    constants: Program  # From parameters and anchors to the kernels' array of constants.
    rates: str
    step: str
    step_one: str  # For a block that is one path wide, between its jumps; empty without jumps.
    amounts: str
    rows: Rows
    switched: np.ndarray  # The constants that `step` reads from rows of their own.
    ends: np.ndarray  # As NativeModel.ends.
    moves: np.ndarray  # As Events.ends.
    method: Method


@functools.lru_cache(maxsize=64)
def generate(equations: Equations, method: Method, counted: tuple[str, ...], switched: frozenset[str]) -> Source:
    """`switched` names the parameters and anchors that differ between regimes."""
    fixed = fixed_names(equations)
    update = Update(equations, method, counted, fixed)
    rates, results = update.rates, update.results()
    # The rates' constants come first, so that their kernel is the same under every scheme.
    constants = list(dict.fromkeys(c for part in (rates, update.moved, results) for c in constant_parts(part, fixed)))
    varying = [i for i, constant in enumerate(constants) if constant.names & switched]
    rows = _rows(equations, len(counted), len(varying))
    inputs = [*update.before, *update.lag_rows]
    step = functools.partial(_step_source, equations, inputs, results, constants, varying, rows)

    def ends(transfers: Iterable[Transfer]) -> np.ndarray:
        return np.array([update.ends(transfer) for transfer in transfers], np.int64).reshape(-1, len(Ends._fields))

    return Source(
        constants=Program(constants),
        rates=rates_source(inputs, rates, constants, fixed),
        step=step(BLOCK_PATHS),
        step_one=step(1) if equations.jumps else "",
        amounts=rates_source(inputs, update.moved, constants, fixed),
        rows=rows,
        switched=np.array(varying, np.int64),
        ends=ends(equations.flows),
        moves=ends(move for moves in equations.moves for move in moves),
        method=method,
    )


def fixed_names(equations: Equations) -> frozenset[str]:
    """Those that hold for a whole phase and regime."""
    return frozenset([*equations.parameters, *map(anchor, equations.states)])


def _rows(equations: Equations, counters: int, switched: int) -> Rows:
    states, noises = len(equations.states), len(equations.noises)
    columns = states + counters
    clocks = columns + len(equations.delays)
    carried = clocks + len(equations.jumps)
    inputs = carried + 2 * len(equations.lags)
    heights = {
        "previous": carried,
        "normals": noises,
        "increments": noises,
        "releasing": len(equations.delays),
        "switched": switched,
        "regime": 1,
        "regime_end": 1,
        "regime_count": 1,
        "negative": 1,
        "overdrawn": 1,
        "jump_count": 1,
        "infected_until": 1,
        "late": columns,
    }
    first_rows, total = {}, inputs
    for part, height in heights.items():
        first_rows[part] = total
        total += height
    return Rows(len(equations.compartments), states, columns, carried, inputs, noises, total, clocks, **first_rows)


def constant_parts(roots: list[Expr], fixed: frozenset[str]) -> Iterator[Expr]:
    """The largest parts that hold for a whole run."""
    yield from (root for root in roots if root.names <= fixed)
    for node in walk(roots):
        if not node.names <= fixed:
            yield from (arg for arg in node.args if arg.names <= fixed)


class Writer:
    """Gives each node a variable, once."""

    def __init__(self, known: Mapping[Expr, str], fixed: frozenset[str]) -> None:
        self.variables, self._fixed = dict(known), fixed

    def lines(self, roots: Iterable[Expr]) -> Iterator[str]:
        """Assignments for every node below the roots that can be worked out from the variables so far."""
        for node in walk(roots):
            ready = node.args and not node.names <= self._fixed and all(arg in self.variables for arg in node.args)
            if ready and node not in self.variables:
                args = [self.variables[arg] for arg in node.args]
                self.variables[node] = f"v{len(self.variables)}"
                yield f"{self.variables[node]} = {_operation(node.op, args)}"


def _operation(op: str, args: list[str]) -> str:
    if op in _INFIX:
        return f"{args[0]} {op} {args[1]}"
    if op in FUNCTIONS:
        return FUNCTIONS[op].kernel.format(*args)
    return f"{'-' if op == 'neg' else op}({', '.join(args)})"  # The Rearranger's `inverse` and `power` too.


def function_source(arguments: str, lines: Iterable[str]) -> str:
    return "\n    ".join([f"def kernel({arguments}):", *lines]) + "\n"


def rates_source(inputs: list[Expr], rates: list[Expr], constants: list[Expr], fixed: frozenset[str]) -> str:
    """A kernel that works out these formulas at one state."""
    needed = set(constant_parts(rates, fixed))
    known = {constant: f"c[{i}]" for i, constant in enumerate(constants) if constant in needed}
    known |= {x: f"y[{row}]" for row, x in enumerate(inputs)}
    writer = Writer({**known, TIME: "t"}, fixed)
    lines = list(writer.lines(rates))
    lines += [f"out[{flow}] = {writer.variables[rate]}" for flow, rate in enumerate(rates)]
    return function_source("y, c, t, out", [*lines, "return"])


def _step_source(
    equations: Equations,
    state: list[Expr],
    results: list[Expr],
    constants: list[Expr],
    varying: list[int],
    rows: Rows,
    paths: int,
) -> str:
    """What is the same in every path comes first. Then one loop over the paths loads, computes and stores."""

    def cell(row: int) -> str:
        return f"w[{row * paths} + i]"

    def over_paths(loop: list[str]) -> list[str]:
        return [f"for i in range({paths}):", *(f"    {line}" for line in loop)]

    uniform = {constant: f"c{i}" for i, constant in enumerate(constants) if i not in varying}
    writer = Writer({**uniform, TIME: "t", H: "h"}, fixed_names(equations))
    before = [*(f"{variable} = c[{variable[1:]}]" for variable in uniform.values()), *writer.lines(results)]
    writer.variables |= {x: f"x{row}" for row, x in enumerate(state)}
    writer.variables |= {name(delay.symbol): f"r{d}" for d, delay in enumerate(equations.delays)}
    writer.variables |= {normal(k): f"z{k}" for k in range(rows.noises)}
    writer.variables |= {constants[index]: f"c{index}" for index in varying}
    loads = [f"x{row} = {cell(row)}" for row in range(rows.inputs)]
    # A row of doubles holds twice as many singles.
    loads += [f"z{k} = single(w, {2 * paths * (rows.normals + k)} + i)" for k in range(rows.noises)]
    loads += [f"c{index} = {cell(rows.switched + k)}" for k, index in enumerate(varying)]
    loads += [f"r{d} = {cell(rows.releasing + d)}" for d in range(len(equations.delays))]
    early = _early_parts(equations, results) if paths > 1 else []
    if parked := dict(zip(early, map(cell, range(rows.previous, rows.normals)), strict=False)):
        first = Writer(writer.variables, fixed_names(equations))
        loop = [*loads, *first.lines(parked), *(f"{place} = {first.variables[x]}" for x, place in parked.items())]
        before += over_paths(loop)
        writer.variables |= {x: f"e{k}" for k, x in enumerate(parked)}
    loop = [*loads, *(f"{writer.variables[x]} = {place}" for x, place in parked.items()), *writer.lines(results)]
    for row, result in enumerate(results):
        loop += [f"y{row} = {writer.variables[result]}", f"{cell(rows.previous + row)} = x{row}"]
        loop += [f"{cell(row)} = y{row}"]
    loop += _sign_checks(equations, results)
    loop += [f"clocks |= bits(y{row})" for row in range(rows.clocks, rows.carried)]
    lines = [*before, "signs = clocks = 0", *over_paths(loop)]
    return function_source("w, c, t, h", [*lines, f"return (signs < 0) + {JUMPED} * (clocks < 0)"])


def _early_parts(equations: Equations, results: list[Expr]) -> list[Expr]:
    """The exponentials of noisy variables alone. They get a loop of their own, and wait in the rows `previous`.

    The processor overlaps the work on successive paths only while a loop is short.
    """
    return [x for x in walk(results) if x.op == EXP_OF_NOISE and x.names.isdisjoint(equations.compartments)]


def _sign_checks(equations: Equations, results: list[Expr]) -> list[str]:
    """Lines that set the sign bit of `signs` if a compartment is negative, infinite or NaN.

    Adding one to the exponent of infinity or NaN carries into the sign bit. Comparisons would do the
    same job, but on the processor's floating-point units, which the multiplications need.
    Sums and products alone can only overflow, so that check is then left to the next output.
    """
    holders = {delay.source for delay in equations.delays}
    checked = [f"y{row}" for row, x in enumerate(equations.compartments) if x not in holders]
    negative, uniform = [f"signs |= bits({y})" for y in checked], fixed_names(equations) | {H.name, TIME.name}
    operations = {node.op for node in walk(results) if node.args and not node.names <= uniform}
    if not checked or operations <= {*_INFIX, "neg"}:
        return negative
    return [*negative, f"signs |= bits({' + '.join(checked)}) + {_EXPONENT_ONE}"]
