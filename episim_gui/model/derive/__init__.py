"""From a model and its chosen options to Equations, as a list of passes that each refuse one kind of fault."""

import functools
from collections.abc import Iterable
from dataclasses import replace

from episim_gui.model import names
from episim_gui.model.derive import noises as brownian
from episim_gui.model.derive.definitions import check_total_size, in_order_of_use, written_out
from episim_gui.model.derive.events import events_of, mean_effect, moves_of
from episim_gui.model.derive.flows import delays_of, stated_flows
from episim_gui.model.derive.lowering import Lowering, without_lags
from episim_gui.model.equations import Equations, Noise, Transfer
from episim_gui.model.errors import InputError, Key, quoted
from episim_gui.model.formulas.expr import ZERO, Expr
from episim_gui.model.formulas.functions import with_lag
from episim_gui.model.formulas.parser import is_name, parse
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Model, Option, OptionChoice
from episim_gui.model.noise_options import with_noise_options

MAX_BROWNIAN_MOTIONS = 100


@functools.lru_cache(maxsize=128)
def derive(model: Model, options: Frozen[str]) -> Equations:
    """`options` has a choice's name, or the user's own formula, for each of the model's; and any noise options."""
    model = with_noise_options(model, options)
    choices = [choose(model, option, options[option.name]) for option in model.options.values()]
    written = in_order_of_use(model, choices)
    check_total_size(model, written)
    definitions = written_out(model, written)
    lower = Lowering(model, definitions)
    stated = stated_flows(lower)
    delays = delays_of(lower, stated, choices)
    brownian.check_delays_are_steady(lower, delays)
    flows: dict[Key, Transfer] = {("flows", index, "rate"): flow for index, flow in enumerate(stated)}
    flows |= _drifts(lower)
    noises = (*brownian.white_noises(lower, flows), *brownian.added_noises(lower), *brownian.variable_noises(lower))
    jumps, pulses = events_of(lower, delays)
    effects = [(jump, flow) for jump in jumps for flow in mean_effect(model, jump)]
    equations = Equations(
        compartments=tuple(model.compartments),
        infected=tuple(c.name for c in model.compartments.values() if c.infected),
        parameters=(),
        flows=(*flows.values(), *(flow for jump, flow in effects if not jump.compensated)),
        noises=noises,
        delays=delays,
        noise_about=next((c.noise_about for c in choices if c.noise_about), model.noise_about),
        written=written,
        definitions=Frozen((key, without_lags(formula)) for key, formula in definitions.items()),
        starts=_starts(lower),
        defaults=Frozen((p.name, p.value) for p in model.parameters.values()),
        variables=tuple(model.variables),
        noise_drift=tuple(replace(flow, rate=-flow.rate) for _, flow in effects),
        jumps=jumps,
        pulses=pulses,
        moves=tuple(moves_of(model, event) for events in (jumps, pulses) for event in events),
    )
    equations = _with_coloured_parameters(equations, lower)
    _check_count(equations.noises)
    if model.calculus == "stratonovich":
        correction = brownian.ito_correction(equations.noises, equations.states)
        equations = replace(equations, calculus=model.calculus, noise_drift=(*correction, *equations.noise_drift))
    used = equations.flow_names | equations.noise_names
    equations = replace(equations, lags=tuple(lag for lag in lower.lags.values() if lag.symbol in used))
    used = equations.flow_names | equations.noise_names | _names_in(equations.starts.values())
    return replace(equations, parameters=tuple(p for p in model.parameters if p in used))


def choose(model: Model, option: Option, value: str) -> OptionChoice:
    """The named choice, or one made from the user's own formula."""
    is_word = is_name(value.replace("-", "")) and not names.find(value.split("-")[0], model.names)
    if value in option.choices or not option.own or is_word:
        return option.choices[names.resolve(value, option.choices, "choice")]
    return OptionChoice(value, "Your own", Frozen({option.own: parse(value, model.names, with_lag())}))


def _names_in(expressions: Iterable[Expr]) -> frozenset[str]:
    return frozenset[str]().union(*(expression.names for expression in expressions))


def _drifts(lower: Lowering) -> dict[Key, Transfer]:
    drifts: dict[Key, Transfer] = {}
    for variable in lower.model.variables.values():
        key = ("variables", variable.name, "drift")
        if (rate := lower(variable.drift or ZERO, key)) is not ZERO:
            drifts[key] = Transfer(f"->{variable.name}", None, variable.name, rate)
    return drifts


def _with_coloured_parameters(equations: Equations, lower: Lowering) -> Equations:
    coloured = brownian.coloured_parameters(lower, equations.flow_names | equations.noise_names)
    return replace(
        equations,
        coloured=coloured,
        variables=(*equations.variables, *(c.variable for c in coloured)),
        flows=(*equations.flows, *(c.drift for c in coloured)),
        noises=(*equations.noises, *(c.noise for c in coloured)),
    )


def _check_count(noises: tuple[Noise, ...]) -> None:
    if len(noises) > MAX_BROWNIAN_MOTIONS:
        cause = f"The model has {len(noises)} Brownian motions; the limit is {MAX_BROWNIAN_MOTIONS}."
        remedy = "Give several [[noise]] terms the same `brownian` name, so that they share one."
        raise InputError(cause, remedy, key=("noise",))


def _starts(lower: Lowering) -> Frozen[Expr]:
    model, starts = lower.model, {}
    states = list(map(model.state, model.states))
    numbers = {state.name for state in states if isinstance(state.initial, float)}
    for state in states:
        if isinstance(state.initial, Expr):
            key = (model.section_of(state.name), state.name, "initial")
            starts[state.name] = without_lags(lower.expanded(state.initial, key))
            for other in sorted(starts[state.name].names - numbers - model.parameters.keys()):
                remedy = "Use parameters, and compartments whose starting values are numbers."
                raise InputError(f"A starting value cannot depend on {quoted(other)}.", remedy, key=key)
    return Frozen(starts)
