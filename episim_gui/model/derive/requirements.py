"""What the parameters' values must satisfy for coloured noise, events and lags to make sense."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from episim_gui.model.equations import Equations
from episim_gui.model.errors import InputError, Key, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import Expr, name
from episim_gui.model.model import Model


@dataclass(frozen=True)
class Requirement:
    """A formula in parameters that must be finite and above 0."""

    formula: Expr
    what: str
    key: Key
    allows_zero: bool = False
    is_fixed: bool = False  # No intervention or regime may change it.
    is_common: bool = False  # No regime may change it, though an intervention may.
    otherwise: str = ""  # A second remedy.

    def check(self, values: Mapping[str, float]) -> None:
        value = float(evaluate(self.formula, values))
        if not (math.isfinite(value) and (value > 0 or (self.allows_zero and value == 0))):
            found = "undefined" if math.isnan(value) else f"{value:g}"
            cause = f"{self.what} must be {'0 or more' if self.allows_zero else 'above 0'}, but is {found}."
            remedy = f"Change {' or '.join(sorted(self.formula.names)) or 'it'}{self.otherwise}."
            raise InputError(cause, remedy, key=self.key)


@functools.lru_cache(maxsize=128)
def requirements(model: Model, equations: Equations) -> tuple[Requirement, ...]:
    return (*_of_coloured_noise(equations), *_of_events(model, equations), *_of_lags(equations))


def _of_coloured_noise(equations: Equations) -> Iterator[Requirement]:
    for one in equations.coloured:
        key = ("parameters", one.parameter)
        yield Requirement(one.reversion, f"The reversion rate of {one.parameter}", (*key, "reversion"))
        if one.process == "log-ou":
            what = f"With log-normal noise, {one.parameter}"
            yield Requirement(name(one.parameter), what, key, otherwise=', or use the process "ou"')


def _of_events(model: Model, equations: Equations) -> Iterator[Requirement]:
    keys = {event.name: ("events", index) for index, event in enumerate(model.events)}
    for jump in equations.jumps:
        if jump.rate.names <= model.parameters.keys():
            yield Requirement(jump.rate, f"The rate of {quoted(jump.name)}", (*keys[jump.name], "rate"), True)
    for pulse in equations.pulses:
        key, label = keys[pulse.name], quoted(pulse.name)
        if pulse.every and pulse.first:
            yield Requirement(pulse.every, f"The period of {label}", (*key, "every"), is_fixed=True)
            yield Requirement(pulse.first, f"The first time of {label}", (*key, "first"), True, is_fixed=True)
        for time in pulse.at:
            yield Requirement(time, f"A time of {label}", (*key, "at"), True, is_fixed=True)


def _of_lags(equations: Equations) -> Iterator[Requirement]:
    for lag in equations.lags:
        yield Requirement(lag.time, "The length of a lag", lag.key, allows_zero=True, is_common=True)
