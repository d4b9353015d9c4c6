"""What theory adds to a plane of two compartments: the flow where it is planar, and the start that a point means."""

from collections.abc import Mapping

from episim_gui.model import names
from episim_gui.model.scenario import Scenario
from episim_gui.theory.reduction import Reduced, Total, invariant_totals

_MOST_LISTED = 4  # Compartments named in a message.


def planar_flow(scenario: Scenario, pair: tuple[str, str], time: float) -> Reduced | str:
    """The flow without noise under the rates in force at `time`, or else why these two have none."""
    if scenario.regimes:
        return "No flow field: the rates switch at random."
    for parameter in (name for name in pair if name in scenario.model.parameters):
        return f"No flow field: only the noise moves {names.symbol(parameter)}."
    phase = [phase for start, phase in scenario.phases() if start <= time][-1]
    if scenario.equations.lags:
        return "No flow field: with a lag, the direction depends on the past."
    flow = Reduced(phase, pair, invariant_totals(scenario), noise=False)
    if flow.self_contained:
        return flow
    if any(delay.symbol in flow.names for delay in scenario.equations.delays):
        return "No flow field: with a delay, the direction depends on the past."
    if "t" in flow.names:
        return "No flow field: the rates change with time."
    others = [names.symbol(name) for name in scenario.model.states if name in flow.names - set(pair)]
    listed = ", ".join(others[:_MOST_LISTED]) + ("…" if len(others) > _MOST_LISTED else "")
    return f"No flow field: the direction also depends on {listed}, so paths may cross."


def kept_totals(scenario: Scenario, pair: tuple[str, str]) -> list[Total]:
    """Those that a new start must respect. Two that only tend to a total may start anywhere in their plane."""
    touched = (t for t in invariant_totals(scenario) if set(pair) & set(t.members) and len(t.members) > 1)
    return [total for total in touched if total.level > 0 and (total.closed or set(total.members) - set(pair))]


def start_at(scenario: Scenario, point: Mapping[str, float], totals: list[Total]) -> dict[str, float]:
    """Starting values as near to `point` as these totals allow, in round numbers or whole individuals."""
    values = {
        name: _rounded(scenario, max(value, 0.0))
        for name, value in point.items()
        if name in scenario.model.compartments
    }
    values |= {name: float(f"{value:.3g}") for name, value in point.items() if name in scenario.model.variables}
    for total in totals:
        values |= _within(scenario, {name: x for name, x in values.items() if name in total.members}, total)
    return {name: float(f"{value:.13g}") for name, value in values.items()}


def _within(scenario: Scenario, chosen: dict[str, float], total: Total) -> dict[str, float]:
    """The other members make up the difference: the uninfected ones, if there are any."""
    start = scenario.start
    others = [name for name in total.members if name not in chosen]
    adjusted = [name for name in others if name not in scenario.equations.infected] or others
    unchanged = {name: start[name] for name in others if name not in adjusted}
    room, wanted = total.level - sum(unchanged.values()), sum(chosen.values())
    if wanted > room or not adjusted:
        return unchanged | dict.fromkeys(adjusted, 0.0) | _shared(scenario, room, chosen)
    return unchanged | chosen | _shared(scenario, room - wanted, {name: start[name] for name in adjusted})


def _shared(scenario: Scenario, amount: float, weights: dict[str, float]) -> dict[str, float]:
    """In proportion; the largest takes what rounding leaves."""
    *smaller, largest = sorted(weights, key=weights.__getitem__)
    whole = sum(weights.values()) or 1.0
    shares = {name: _rounded(scenario, amount * weights[name] / whole) for name in smaller}
    return shares | {largest: max(amount - sum(shares.values()), 0.0)}


def _rounded(scenario: Scenario, value: float) -> float:
    scale = scenario.run.individuals
    return round(value * scale) / scale if scale else float(f"{value:.3g}")
