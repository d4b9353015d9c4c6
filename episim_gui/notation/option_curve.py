"""The shape that an option chooses: an incidence or growth function, or a delay's kernel."""

import math
from dataclasses import dataclass

import numpy as np

from episim_gui.model.derive import choose
from episim_gui.model.equations import Delay
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.latency import Gamma
from episim_gui.model.names import symbol
from episim_gui.model.scenario import Scenario

POINTS = 161
_GAMMA_DEVIATIONS = 3.5  # A gamma density is drawn to this many standard deviations above its mean.
_PAST_LONGEST = 1.15  # A bounded one is drawn to this multiple of its longest delay.
_NAMES_DESCRIBED = 5


@dataclass(frozen=True, eq=False)
class OptionCurve:
    x: np.ndarray  # Rises from 0.
    y: np.ndarray  # NaN where undefined.
    x_label: str
    y_label: str
    description: str
    spike: float | None = None  # Where a fixed delay has all its weight; `y` is then zero.


def option_curve(scenario: Scenario, option_name: str) -> OptionCurve | None:
    """None if the option sets no delay's shape and no definition that varies."""
    option = scenario.model.options.get(option_name)
    if option is None:
        return None
    choice = choose(scenario.model, option, scenario.options[option_name])
    for delay in scenario.equations.delays:
        if delay.name in choice.delays and choice.delays[delay.name].shape:
            return _kernel(scenario, delay)
    defined = sorted(choice.definitions, key=lambda name: name != option.own)
    return next(filter(None, (_function(scenario, name) for name in defined)), None)


def _function(scenario: Scenario, definition: str) -> OptionCurve | None:
    equations, start = scenario.equations, scenario.start
    formula = equations.definitions[definition]
    used = [name for name in dict.fromkeys((*equations.infected, *start, "t")) if name in formula.names]
    if not used:
        return None
    # In βSI/(S + E + I + R) both E and I are infected, but it is I that the function is about.
    values = {**scenario.values, **start, "t": 0.0}
    ones = values | dict.fromkeys(start, 1.0)
    drivers = [name for name in used if name in equations.infected and evaluate(formula, ones | {name: 0.0}) == 0]
    variable = (drivers or used)[0]
    x = np.linspace(0, _axis_end(scenario, variable), POINTS)
    y = np.broadcast_to(evaluate(formula, values | {variable: x}), x.shape)
    if not np.isfinite(y).any():
        return None
    held = ", ".join(f"{symbol(name)} = {values[name]:.4g}" for name in used[:_NAMES_DESCRIBED] if name != variable)
    description = f"{symbol(definition)} against {symbol(variable)}"
    if held:
        description += f", with {held} as at the start"
    return OptionCurve(x, np.where(np.isfinite(y), y, np.nan), symbol(variable), symbol(definition), f"{description}.")


def _axis_end(scenario: Scenario, variable: str) -> float:
    if variable == "t":
        return scenario.run.t_end
    span = scenario.model.state(variable).range
    usual = scenario.population if variable in scenario.model.compartments else 2 * abs(scenario.start[variable]) or 1.0
    return _round_up(max(usual, span[1] if span else 0.0))


def _kernel(scenario: Scenario, delay: Delay) -> OptionCurve:
    kernel = delay.latency(scenario.values).kernel
    description = f"How long individuals wait in {symbol(delay.source)}"
    if isinstance(kernel, Gamma):
        x = np.linspace(0, _round_up(kernel.mean * (1 + _GAMMA_DEVIATIONS / math.sqrt(kernel.stages))), POINTS)
        y = kernel.density(x)
        if kernel.stages < 1:  # The density is infinite at 0.
            y[0] = np.nan
    else:
        x = np.linspace(0, _round_up(_PAST_LONGEST * kernel.longest), POINTS)
        if kernel.shortest == kernel.longest and kernel.mass > 0:
            description += f": exactly {kernel.longest:.4g}."
            return OptionCurve(x, np.zeros_like(x), "delay", "density", description, float(kernel.longest))
        edges = np.array([kernel.shortest, kernel.longest], dtype=float)
        x = np.unique(np.concatenate([x, edges, np.nextafter(edges, [0, math.inf])]))
        y = kernel.density(x)
    y = np.where(np.isfinite(y), y, np.nan)
    return OptionCurve(x, y, "delay", "density", f"{description}: {kernel.mean:.4g} on average.")


def _round_up(value: float) -> float:
    """An axis that ends on a round number stays still while a slider moves the curve."""
    if not 1e-300 < value < 1e300:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return power * next(step for step in (1, 2, 3, 5, 10) if step * power >= value * (1 - 1e-9))
