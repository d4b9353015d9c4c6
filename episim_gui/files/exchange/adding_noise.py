"""Gives a deterministic model white noise on its transmission rate, as a start for the user's own choice."""

import math
import re
from dataclasses import replace

from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.models.model_file import parse_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.files.toml.editing import inline
from episim_gui.files.toml.strings import string
from episim_gui.model.equations import Transfer
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ZERO, Expr, fold, name
from episim_gui.model.formulas.writing import formula_text
from episim_gui.model.numbers import exact
from episim_gui.model.scenario import Scenario

_SPREAD = 0.25  # The standard deviation of the logarithm of the infected, over the time in which they grow e-fold.
_SLIDER_SPAN = 5  # Times the first strength.
_LIKELY_TRANSMISSION = re.compile(r"beta|β|transmi|contact|infect", re.IGNORECASE)
_SMALL_SHARE = 1e-6  # Of the population: an infection that is still rare.


def with_noise(scenario: Scenario) -> tuple[Scenario, str]:
    """The noisy scenario, and a sentence on what was added.

    Each infection flow is multiplied by 1 + σ dB/dt, with one B for all. If a single parameter multiplies them all
    and nothing else, it is that parameter that becomes noisy, and otherwise the flows get [[noise]] entries.
    """
    model, flows = scenario.model, _infections(scenario)
    if not flows:
        raise InputError(
            "No flow leads into an infected compartment.", "Mark the infected ones, or add noise in the editor."
        )
    text, sigma = ModelText(model.source), _free_name(scenario)
    strength = _strength(scenario, flows)
    entries = {"value": exact(strength), "range": f"[0, {_SLIDER_SPAN * strength:.1g}]"}
    text.set(("parameters", sigma), inline(entries | {"label": string("Noise on transmission")}))
    if parameter := _common_factor(scenario, flows):
        text.set(("parameters", parameter, "noise"), string(f"{sigma}*{parameter}"))
    for flow in (flow for flow in model.flows if not parameter and flow.rate and flow.name in [f.name for f in flows]):
        ends = {key: string(end) for key, end in (("from", flow.source), ("to", flow.target)) if end}
        size = formula_text(name(sigma) * (flow.rate or ZERO))
        text.append("noise", ends | {"size": string(size), "brownian": string("transmission")})
    noisy = Scenario.of(parse_model(str(text), model.id)).with_settings(scenario.settings)
    subject = parameter or "The rate of infection"
    return replace(
        noisy, preset=scenario.preset
    ), f"{subject} is now multiplied by 1 + {sigma} dB/dt. Set {sigma} in the form."


def _infections(scenario: Scenario) -> list[Transfer]:
    """The flows into the infected from elsewhere that need someone infected."""
    equations = scenario.equations
    infected = {*equations.infected, *(lag.symbol for lag in equations.lags if lag.state in equations.infected)}
    own = (flow for flow in equations.flows[: len(scenario.model.flows)] if flow.rate.op != "neg")
    entering = [f for f in own if f.target in infected and f.source not in infected and f.rate.names & infected]
    return [flow for flow in entering if flow.source] or entering


def _free_name(scenario: Scenario) -> str:
    taken = [*scenario.model.names, *scenario.model.options]
    wanted = next(key for key in ("sigma", *(f"sigma{n}" for n in range(1, len(taken) + 3))) if key not in taken)
    return usable_names([*taken, wanted])[wanted]


def _rare(scenario: Scenario) -> dict[str, float]:
    equations, start = scenario.equations, scenario.start
    small = _SMALL_SHARE * (sum(start[key] for key in equations.compartments) or 1.0)
    values = {**scenario.values, **start, **dict.fromkeys(equations.infected, small), "t": 0.0}
    return values | {lag.symbol: values[lag.state] for lag in equations.lags}


def _strength(scenario: Scenario, flows: list[Transfer]) -> float:
    """With infections at the rate r per head, σ²r² per unit time adds up to _SPREAD² in the time 1/r."""
    values = _rare(scenario)
    rate = sum(abs(float(evaluate(flow.rate, values))) for flow in flows) / values[scenario.equations.infected[0]]
    rate = rate if 0 < rate < math.inf else 1 / scenario.run.t_end
    return float(f"{_SPREAD / math.sqrt(rate):.1g}")


def _common_factor(scenario: Scenario, flows: list[Transfer]) -> str:
    equations = scenario.equations
    elsewhere = {key for flow in equations.flows if flow not in flows for key in flow.rate.names}
    elsewhere |= {key for delay in equations.delays for key in delay.parameters}
    found = [
        key
        for key, parameter in scenario.model.parameters.items()
        if key not in elsewhere and not parameter.noise and all(_degree(flow.rate, key) == 1 for flow in flows)
    ]
    labelled = {key: f"{key} {scenario.model.parameters[key].label}" for key in found}
    return min(found, key=lambda key: not _LIKELY_TRANSMISSION.search(labelled[key]), default="")


def _degree(formula: Expr, key: str) -> float:
    """n if the formula is key^n times something without it, and otherwise NaN."""

    def visit(node: Expr, parts: list[float]) -> float:
        if key not in node.names or not parts:
            return float(node.name == key)
        if node.op in ("*", "/"):
            return parts[0] + parts[1] if node.op == "*" else parts[0] - parts[1]
        return parts[0] if node.op in ("+", "-", "neg") and parts[0] == parts[-1] else math.nan

    return fold([formula], visit)[0]
