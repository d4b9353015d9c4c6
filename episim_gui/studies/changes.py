"""Which rates change during a run, and what that does to the meaning of a value or a threshold."""

import functools
from collections.abc import Mapping

from episim_gui.model.equations import Equations
from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.names import symbol
from episim_gui.model.numbers import ABOUT, short
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario

_MOST_LISTED = 3  # Values in the note under a parameter.
_NOTE_DIGITS, _PERCENT_DIGITS = 6, 4
_PERCENT_DECIMALS = 10  # Hides the rounding error of 1 − 0.7.
_COUNTED_UNITS = ("hour", "day", "week", "month", "year")

_CHANGING_R0 = "Any R₀ is that of the long run too, or of t = 0 if susceptibles are not renewed or transmission fades."


def follows_time(scenario: Scenario) -> bool:
    """Whether a rate uses `t` at these values. A season whose amplitude is 0 does not count."""
    if not scenario.equations.uses_time:
        return False
    zeros = frozenset(name for name, value in scenario.parameters.items() if value == 0)
    return _uses_time(scenario.equations, zeros)


@functools.lru_cache(maxsize=64)
def _uses_time(equations: Equations, zeros: frozenset[str]) -> bool:
    terms = [*equations.flows, *(term for noise in equations.noises for term in noise.terms)]
    return any("t" in substitute(term.rate, dict.fromkeys(zeros, ZERO)).names for term in terms)


def is_steady(phase: Scenario) -> bool:
    """Whether the rates stay as they are, interventions apart. Only then is there an equilibrium to settle on."""
    return not phase.regimes and not follows_time(phase)


def scope(scenario: Scenario, *, of_run: bool = True, from_start: bool = False) -> str:
    """What the thresholds are for, as a phrase to follow "for". Empty where they are simply for this run.

    `from_start` says that they were taken at the start, and not in the long run.
    """
    start, last = scenario.phases()[-1]
    parts = []
    if start > 0:
        unreached = ", which this run does not reach" if of_run and start >= scenario.run.t_end else ""
        parts.append(f"the last phase, from t = {short(start)}{unreached}")
    if last.regimes:
        parts.append("the long run over all regimes")
    elif follows_time(last) and not from_start:
        parts.append("the long run of rates that change with t")
    if scenario.run.individuals:
        parts.append("a very large population")
    return "; ".join(parts)


def scope_notes(scenario: Scenario) -> list[str]:
    """The scope in sentences, for a figure of theory, in which the length of the run plays no part."""
    notes = []
    if covered := scope(scenario, of_run=False):
        notes.append(f"Theory is for {covered}.")
    if not is_steady(scenario.phases()[-1][1]):
        notes.append(_CHANGING_R0)
    return notes


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{symbol(name)} = {short(value)}" for name, value in values.items())


def scaling(factor: float) -> tuple[str, float]:
    """A factor as people say it: 0.4 is ("cut", 60), and 1.5 is ("raise", 50). The number is a percentage."""
    return "cut" if factor <= 1 else "raise", float(round(100 * abs(1 - factor), _PERCENT_DECIMALS))


def factor_of(verb: str, percent: float) -> float:
    """The reverse of `scaling`."""
    return round(1 + (-percent if verb == "cut" else percent) / 100, _PERCENT_DECIMALS + 2)


def actions(change: Intervention) -> str:
    """Such as "cut β by 60%, γ = 0.2"."""
    scaled = ((symbol(name), *scaling(factor)) for name, factor in change.scale.items())
    said = [f"{verb} {name} by {_percent_text(percent)}" for name, verb, percent in scaled]
    return ", ".join(filter(None, [*said, assignments(change.values)]))


def _percent_text(percent: float) -> str:
    """A cut that leaves a little is never rounded to 100%."""
    text = short(percent, _PERCENT_DIGITS)
    return f"{percent if text == ABOUT + '100' else text}%"


def moment(time: float, time_unit: str = "") -> str:
    """Such as "day 20", or "t = 20" where the unit is not one that people count by."""
    return f"{time_word(time_unit)} {short(time)}"


def time_word(time_unit: str) -> str:
    unit = time_unit.lower().removesuffix("s")
    return unit if unit in _COUNTED_UNITS else "t ="


def period(change: Intervention, time_unit: str = "") -> str:
    """Such as "from day 20 until day 50"."""
    return "from " + " until ".join(moment(time, time_unit) for time in change.times)


def intervention_text(change: Intervention, time_unit: str = "") -> str:
    """Such as "from day 20 until day 50, cut β by 60%"."""
    return ", ".join(filter(None, [period(change, time_unit), actions(change)]))


def intervention_title(change: Intervention) -> str:
    return change.label or actions(change)


def changes_at(scenario: Scenario, time: float) -> list[str]:
    """What ends and what begins at that time, a phrase for each intervention."""
    ended = [f"Lifted: {intervention_title(c)}" for c in scenario.interventions if c.until == time]
    return ended + [": ".join(filter(None, (c.label, actions(c)))) for c in scenario.interventions if c.time == time]


def is_overridden(scenario: Scenario, name: str) -> bool:
    """Whether the parameter's own value is never in force."""
    ends = [change.until for change in scenario.interventions if change.until is not None and name in change.values]
    always_set = all(name in scenario.effect_at(time).values for time in (0.0, *ends))
    return always_set or (bool(scenario.regimes) and all(name in regime.values for regime in scenario.regimes))


def override_note(scenario: Scenario, name: str) -> str:
    """When the parameter takes other values than its own; empty if it never does."""
    switched = [f"{short(r.values[name])} in {r.name}" for r in scenario.regimes if name in r.values]
    others = switched or _later_values(scenario, name)
    listed = ", ".join(others[:_MOST_LISTED]) + (", and so on" if len(others) > _MOST_LISTED else "")
    if not listed:
        return ""
    if is_overridden(scenario, name):
        return f"Set below, under {'Regimes' if switched else 'Interventions'}: {listed}."
    is_own_at_first = scenario.effect_at(0.0).on(scenario.values)[name] == scenario.values[name]
    return f"At first; then {listed}." if is_own_at_first and not switched else f"Except {listed}."


def _later_values(scenario: Scenario, name: str) -> list[str]:
    times = {time for c in scenario.interventions if name in c.values or name in c.scale for time in c.times}
    held = {time: scenario.effect_at(time).on({name: scenario.values[name]})[name] for time in sorted(times)}
    return [f"{short(float(f'{value:.{_NOTE_DIGITS}g}'))} from t = {short(time)}" for time, value in held.items()]
