"""Options that every noisy model has without stating them: its calculus, and each noisy parameter's process.

A scenario holds one only while it departs from the model's file, so a scenario that uses none is still format 1.
"""

import functools
from collections.abc import Mapping
from dataclasses import replace

from episim_gui.model import names
from episim_gui.model.formulas.expr import name
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Limits, Model, Option, OptionChoice, Parameter

CALCULUS = "calculus"
PROCESS, REVERSION = ".process", ".reversion"  # After a parameter's name.

# At this rate, an Ornstein–Uhlenbeck parameter adds up over a long time to as much chance as white noise of the same σ.
USUAL_REVERSION = 1.0
_REVERSION_RANGE = (0.0, 5.0)


def _choices(*choices: tuple[str, str, str]) -> Frozen[OptionChoice]:
    return Frozen((key, OptionChoice(key, label, help=explanation)) for key, label, explanation in choices)


_CALCULI = _choices(
    ("ito", "Itô", "The noise is independent of the present state, so it adds nothing on average."),
    ("stratonovich", "Stratonovich", "The limit of ever faster smooth fluctuations. The ordinary chain rule holds."),
)
_PROCESSES = _choices(
    ("white", "White", "Each moment is independent of the last."),
    ("ou", "Ornstein–Uhlenbeck", "The parameter wanders about its value. It can go negative."),
    (
        "log-ou",
        "Log-normal",
        "Its logarithm wanders, so it stays positive. Its mean lies above its value.",
    ),
)


@functools.lru_cache(maxsize=64)
def noise_options(model: Model) -> Frozen[Option]:
    """A model with a name of its own called `calculus` keeps it, and has no such switch."""
    options = [
        Option(p.name + PROCESS, _PROCESSES, f"Noise on {names.symbol(p.name)}", help="How the parameter fluctuates.")
        for p in model.parameters.values()
        if p.noise is not None
    ]
    if not names.find(CALCULUS, [*model.names, *model.options]):
        explanation = "How noise is read where its strength depends on the state."
        options.append(Option(CALCULUS, _CALCULI, "Calculus", help=explanation))
    return Frozen((option.name, option) for option in options)


def choice_in(model: Model, option: str) -> str:
    return model.parameters[option.removesuffix(PROCESS)].process if option.endswith(PROCESS) else model.calculus


def reversion_aliases(model: Model) -> dict[str, str]:
    """`beta.reversion` stands for the parameter that is β's reversion rate, whatever that is called."""
    rates = ((p.name, p.reversion.name) for p in model.parameters.values() if p.reversion is not None)
    return {parameter + REVERSION: rate for parameter, rate in rates if rate in model.parameters}


def added_reversions(model: Model) -> dict[str, str]:
    """By noisy parameter, the reversion rates that options have added to the file's parameters."""
    stated = model.as_stated.parameters
    return {p.name: p.reversion.name for p in model.parameters.values() if p.reversion and not stated[p.name].reversion}


def with_noise_options(model: Model, options: Mapping[str, str]) -> Model:
    """The model as if its file had made these choices. A process that lacks a reversion rate gets a new parameter."""
    stated = model.as_stated
    given = (key for key in noise_options(stated) if key in options)
    chosen = tuple((key, options[key]) for key in given if options[key] != choice_in(stated, key))
    return _variant(stated, chosen) if chosen else stated


@functools.lru_cache(maxsize=64)
def _variant(stated: Model, chosen: tuple[tuple[str, str], ...]) -> Model:
    calculus, parameters = stated.calculus, dict(stated.parameters)
    for option, choice in chosen:
        if option == CALCULUS:
            calculus = choice
            continue
        noisy = parameters[option.removesuffix(PROCESS)]
        if noisy.reversion is None:
            rate = _reversion_parameter(
                noisy.name, [*stated.names, *stated.options, *stated.theory.quantities, *parameters]
            )
            parameters[rate.name], noisy = rate, replace(noisy, reversion=name(rate.name))
        parameters[noisy.name] = replace(noisy, process=choice)
    return replace(stated, calculus=calculus, parameters=Frozen(parameters), variant_of=stated)


def _reversion_parameter(noisy: str, taken: list[str]) -> Parameter:
    rate, symbol = f"theta_{noisy}", names.symbol(noisy)
    while names.find(rate, taken):
        rate += "_"
    explanation = f"How fast {symbol} returns to its value. A fluctuation lasts for about 1 over this."
    limits = Limits(positive=True)
    return Parameter(rate, USUAL_REVERSION, f"Reversion of {symbol}", _REVERSION_RANGE, limits, help=explanation)
