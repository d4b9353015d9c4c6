"""Writes the two kernels for a model's individuals, under the same rules as `engine.source`.

`formulas(y, c, t, out)` writes every formula's value at one state. `lanes(w, scale)` takes one step of Gillespie's
direct method in each lane of w, without a branch: the next event, or the way to the lane's STOP if that comes first.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from episim_gui.engine import limits
from episim_gui.engine.algebra import Rearranger
from episim_gui.engine.individuals.channels import ChannelList, Group
from episim_gui.engine.native.functions import ROUNDER
from episim_gui.engine.native.individuals import records
from episim_gui.engine.native.individuals.records import LANE_COUNTS, LANES
from episim_gui.engine.native.records import NO_ROW
from episim_gui.engine.source import Writer, constant_parts, function_source, rates_source
from episim_gui.model.formulas.evaluate import Program
from episim_gui.model.formulas.expr import TIME, Expr, name, walk

_PLENTY = 1e300  # Times a count, it is 0 for an empty compartment, and beyond any rate for another.
_ENDLESS = 1e100  # A greater rate is infinite, though `inverse` or a cap may have made it a number.


@dataclass(frozen=True, eq=False)
class Kernels:
    constants: Program  # From parameters and anchors to the kernels' constants.
    formulas: str
    lanes: str


@functools.lru_cache(maxsize=64)
def write_kernels(channels: ChannelList) -> Kernels:
    channels = channels.with_formulas(Rearranger(channels.fixed, [TIME.name], channels.inputs).arranged)
    formulas = [move.formula for move in channels.moves]
    limits.check_size(len(walk(formulas)))
    constants = list(dict.fromkeys(constant_parts(formulas, channels.fixed)))
    # For a model with flows alone this is the text of its `rates`, which is compiled already.
    at_one_state = rates_source([*map(name, channels.inputs)], formulas, constants, channels.fixed)
    return Kernels(Program(constants), at_one_state, _lanes_source(channels, constants))


def _cell(row: int) -> str:
    return f"w[{row * LANES} + i]"


def _lanes_source(channels: ChannelList, constants: list[Expr]) -> str:
    loop = [*_rate_lines(channels, constants), *_timing_lines(), *_move_lines(channels), *_marking_lines(channels)]
    lines = ["unit = 1 / scale", "marks = 0", f"for i in range({LANES}):", *(f"    {line}" for line in loop)]
    return function_source("w, scale", [*lines, "return marks"])


def _rate_lines(channels: ChannelList, constants: list[Expr]) -> Iterator[str]:
    """r<k> is flow k's rate, and s<k> the sum of the sizes of those before it. `native.individuals.rates` agrees."""
    first_constant = LANE_COUNTS + len(channels.inputs)
    known = {constant: f"c{index}" for index, constant in enumerate(constants)}
    known |= {name(x): f"y{row}" for row, x in enumerate(channels.inputs)}
    writer = Writer({**known, TIME: "held"}, channels.fixed)
    yield f"held = {_cell(records.HELD_TIME)}"
    yield from (f"c{index} = {_cell(first_constant + index)}" for index in range(len(constants)))
    for row in range(len(channels.inputs)):
        yield f"n{row} = {_cell(LANE_COUNTS + row)}"
        yield f"y{row}, cap{row} = n{row} * unit, n{row} * {_PLENTY}"
    terms = (term for noise in channels.noises for term in noise)
    yield from writer.lines(move.formula for move in (*channels.flows, *terms, *(jump[0] for jump in channels.jumps)))
    yield "s0 = 0.0"
    for k, flow in enumerate(channels.flows):
        rate = f"{writer.variables[flow.formula]} * scale"
        rate = rate if flow.source == NO_ROW else f"smaller({rate}, cap{flow.source})"
        yield f"r{k} = {rate if flow.target == NO_ROW else f'larger({rate}, -cap{flow.target})'}"
        yield f"s{k + 1} = s{k} + abs(r{k})"
    yield f"total = s{len(channels.flows)}"
    for noise in channels.noises:
        yield from _kick_lines(noise, writer)
    yield from (f"total += larger({writer.variables[rate.formula]}, 0.0)" for rate, *_ in channels.jumps)


def _kick_lines(noise: Group, writer: Writer) -> Iterator[str]:
    yield "largest = 0.0"
    for term in noise:
        yield f"size = abs({writer.variables[term.formula]}) * scale"
        yield from (f"size = smaller(size, cap{row})" for row in (term.source, term.target) if row != NO_ROW)
        yield "largest = larger(largest, size) + 0.0 * size"  # An undefined size must not be lost.
    yield f"size = largest / larger(largest * {_cell(records.GRAIN)} + {ROUNDER} - {ROUNDER}, 1.0)"
    yield "total += size * size"


def _timing_lines() -> Iterator[str]:
    """`point` falls among the rates laid end to end, or beyond them all if nothing happens."""
    time, hazard, draws = _cell(records.TIME), _cell(records.HAZARD), _cell(records.DRAWS)
    yield f"t, stop, hazard = {time}, {_cell(records.STOP)}, {hazard}"
    yield f"if total >= {_ENDLESS}: total = math.nan"
    yield "used = total * (stop - t)"
    yield "happens = hazard < used"
    yield "fired = 1.0 * happens"
    yield f"point, arrival = total * {_cell(records.UNIFORM)}, smaller(t + hazard / total, stop)"
    yield f"fresh, rest = {_cell(records.EXPONENTIAL)}, larger(hazard - used, 0.0)"
    yield "if not happens: point, arrival, fresh = math.inf, stop, rest"
    yield f"{time}, {hazard} = arrival, fresh"
    yield f"{draws} = draws = {draws} + fired"


def _move_lines(channels: ChannelList) -> Iterator[str]:
    yield "past0 = 0.0"
    for k, flow in enumerate(channels.plain_flows):
        yield f"past{k + 1} = 1.0 * (point <= s{k + 1})"
        yield f"moved = math.copysign(past{k + 1} - past{k}, r{k})"
        yield from (f"n{row} {sign}= moved" for row, sign in zip(flow.ends, "-++", strict=True) if row != NO_ROW)
    moving = {row for flow in channels.plain_flows for row in flow.ends} - {NO_ROW}
    yield from (f"{_cell(LANE_COUNTS + row)} = n{row}" for row in sorted(moving))


def _marking_lines(channels: ChannelList) -> Iterator[str]:
    """An event that is no plain flow is left due. A lane whose total is undefined wants attention too."""
    yield f"wants = (draws >= {_cell(records.EXACT_UNTIL)}) | (total != total)"
    if channels.delay_flows or channels.noises or channels.jumps:
        yield f"{_cell(records.DUE)} = due = fired - past{len(channels.plain_flows)}"
        yield "wants |= due > 0"
    yield f"marks |= ((not happens) | (wants << {LANES})) << i"
