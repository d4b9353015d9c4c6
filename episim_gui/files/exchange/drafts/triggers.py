"""When a trigger in t alone is true. Its comparisons must be linear in t, piece by piece, so every time is exact."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, fold, number, rebuild


class Moment(NamedTuple):
    """`t >= 5` turns true at (5, False), and `t > 5` only at (5, True)."""

    time: float
    is_just_after: bool = False


NEVER = Moment(math.inf)


def look_at(trigger: Expr, values: Mapping[str, float], now: Moment) -> tuple[bool, Moment]:
    """Whether it is true, and the next moment at which that could change while the values stay as they are."""
    turns = [NEVER]

    def is_reached(margin: Expr) -> bool:
        slope = derivative(margin, "t")
        if slope.names or ("t" in margin.names and _is_curved(margin)):
            raise InputError(
                "Its trigger is not linear in time.", "Write the trigger as a comparison of time with a value."
            )
        rise, height = float(evaluate(slope, {})), float(evaluate(margin, {"t": 0.0}))
        if rise == 0:
            return height >= 0
        turn = Moment(-height / rise, is_just_after=rise < 0)
        turns.extend([turn] * (turn > now))
        return (now >= turn) == (rise > 0)

    def visit(node: Expr, args: list[Expr]) -> Expr:
        match node.op:
            case "name" if node.name != "t":
                return number(values[node.name])
            case "step":
                return ONE if is_reached(args[0]) else ZERO
            case "abs":
                return args[0] if is_reached(args[0]) else -args[0]
            case "max" | "min":
                return args[0] if is_reached(args[0] - args[1]) == (node.op == "max") else args[1]
        return rebuild(node, args)

    return bool(evaluate(fold([trigger], visit)[0], {})), min(turns)


def _is_curved(margin: Expr) -> bool:
    """A staircase has no slope, and yet is not constant."""
    return fold([margin], lambda node, parts: any(parts) or (node.op == "floor" and "t" in node.names))[0]
