"""R₀, the invasion exponent and the fate of the disease, over the draws of a posterior."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from episim_gui.engine.results import IsCancelled
from episim_gui.model.errors import InputError
from episim_gui.model.intervention_parts import parts_of, with_parts
from episim_gui.model.observations import Estimate
from episim_gui.model.posterior import Posterior
from episim_gui.model.run import Effect
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import moved
from episim_gui.studies.inference.priors import model_values
from episim_gui.studies.inference.results import LEVELS, Derived, Threshold
from episim_gui.studies.inference.summary import percent
from episim_gui.theory.grid import ThresholdGrid, threshold_grid
from episim_gui.theory.report.thresholds import verdict_on

Draws = Sequence[Mapping[str, float]]
FATES = ("extinction", "outbreak", "collapse", "persistence", "bistable", "unknown")
_SIMULATED_DRAWS, _EFFORT = 100, 0.25  # For exponents that need simulation.
_PROBES, _MORE_PROBES = 5, 50  # Draws on one side of the threshold whose whole verdict is found, and if those differ.
_NEGLIGIBLE = 0.005
_ENDINGS = {
    "extinction": "a rare infection cannot spread",
    "outbreak": "the infection can spread, but any outbreak burns out, as susceptibles or transmission run out",
    "collapse": "the hosts die out with the infection",
    "persistence": "the infection stays",
    "bistable": "a small infection dies out but a large one can stay",
    "unknown": "theory cannot tell",
}
_BY_CHANCE = (
    " That holds for a large population. Among whole individuals an infection that stays can still die out by chance,"
    " and the forecast says how likely that is."
)


@np.errstate(all="ignore")
def threshold(scenario: Scenario, posterior: Posterior, cancelled: IsCancelled | None = None) -> Threshold:
    """The fate is that of the long run, under the rates that hold after the scenario's last intervention."""
    draws = [model_values(draw) for draw in posterior.draws()]
    first, last = _first_and_last(scenario, draws, 0.0, cancelled)
    notes = []
    if first.needs_simulation.any() or last.needs_simulation.any():
        R0, stride = first.R0, max(len(draws) // _SIMULATED_DRAWS, 1)
        draws = [draws[index] for index in np.argsort(last.R0, kind="stable")[stride // 2 :: stride]]  # Stratified.
        first, last = _first_and_last(scenario, draws, _EFFORT, cancelled)
        first = replace(first, R0=R0)
        notes.append(f"The exponent takes simulation, so its interval and the probability rest on {len(draws)} draws.")
    fates = _fates(scenario, draws, last, cancelled)
    least = min(fates["extinction"] + fates["outbreak"] + fates["collapse"], 1.0)
    dies_out = least, min(least + fates["bistable"] + fates["unknown"], 1.0)
    R0_found, exponent = _derived(first.R0), _derived(first.exponent)
    notes += [
        f"{name} is infinite or undefined at some of the draws."
        for name, one in (("R₀", R0_found), ("The invasion exponent", exponent))
        if not one
    ]
    notes += ["R₀ and r are those at the start, before later interventions."] * (len(scenario.phases()) > 1)
    final, chance = _derived(last.exponent) if len(scenario.phases()) > 1 else None, _chance(*dies_out)
    return Threshold(
        R0_found, exponent, final, fates, dies_out, chance, _sentence(scenario, fates, chance), tuple(notes)
    )


def _first_and_last(
    scenario: Scenario, draws: Draws, effort: float, cancelled: IsCancelled | None
) -> tuple[ThresholdGrid, ThresholdGrid]:
    first = _grid(scenario, draws, 0.0, effort, cancelled)
    return first, _grid(scenario, draws, np.inf, effort, cancelled) if len(scenario.phases()) > 1 else first


def _grid(scenario: Scenario, draws: Draws, time: float, effort: float, cancelled: IsCancelled | None) -> ThresholdGrid:
    """Under the rates that hold at this time. Draws in which the regimes have the same values are taken together."""
    parts, own = parts_of(scenario.interventions), {*scenario.model.parameters, *scenario.model.states}
    groups: dict[Scenario, dict[int, Mapping[str, float]]] = {}
    plain = replace(scenario, interventions=(), observations=None, pins=())
    for index, draw in enumerate(draws):
        effect = Effect.at(time, with_parts(scenario.interventions, {k: v for k, v in draw.items() if k in parts}))
        regimes = tuple(replace(regime, values=effect.on(regime.values)) for regime in scenario.regimes)
        values = effect.on(scenario.values | {name: value for name, value in draw.items() if name in own})
        groups.setdefault(replace(plain, regimes=regimes) if regimes else plain, {})[index] = values
    found = {
        key: np.full(len(draws), np.nan) for key in ("R0", "exponent", "exponent_error", "side", "needs_simulation")
    }
    for held, members in groups.items():
        columns = {name: np.array([values[name] for values in members.values()]) for name in values}
        varied = {name: column for name, column in columns.items() if (column != held.values.get(name)).any()}
        varied = varied or dict([next(iter(columns.items()))])
        grid = threshold_grid(held, varied, effort=effort, theorems=False, R0=not effort, cancelled=cancelled)
        for key, array in found.items():
            array[list(members)] = getattr(grid, key)
    return replace(grid, **found)  # type: ignore[arg-type]


def _derived(draws: np.ndarray) -> Derived | None:
    if not np.isfinite(draws).all():
        return None
    return Derived(Estimate(*np.quantile(draws, [LEVELS[name] for name in ("median", "q025", "q975")]).tolist()), draws)


def _fates(scenario: Scenario, draws: Draws, grid: ThresholdGrid, cancelled: IsCancelled | None) -> dict[str, float]:
    """The exponent's sign sorts every draw. Where the disease then ends takes longer, so some draws stand for the rest.

    A draw whose simulated exponent is within its error of 0 goes by its sign, which is right on average.
    """
    sides = np.nan_to_num(np.where(np.abs(grid.side) == 1, grid.side, np.sign(grid.exponent)))
    order = np.argsort(np.where(np.isnan(grid.exponent), grid.R0, grid.exponent), kind="stable")
    shares = dict.fromkeys(FATES, 0.0)
    for side in np.unique(sides):
        members = order[sides[order] == side]
        for count in (_PROBES, _MORE_PROBES):
            probes = members[np.linspace(0, len(members) - 1, min(count, len(members))).round().astype(int)]
            found = Counter(_fate(scenario, draws[index], side, cancelled) for index in probes)
            del found["critical"]
            if len(found) == 1:
                break
        for fate, times in (found or Counter(["unknown"])).items():
            shares[fate] += len(members) / len(draws) * times / max(found.total(), 1)
    return shares


def _fate(scenario: Scenario, draw: Mapping[str, float], side: float, cancelled: IsCancelled | None) -> str:
    """A draw is "critical" if it is too near the threshold to speak for its side."""
    with contextlib.suppress(InputError):
        report = verdict_on(moved(scenario, draw), cancelled)
        if report.exponent_error and report.exponent and report.exponent * side < 0:
            return "critical"
        return "bistable" if report.bistable else report.verdict
    return "unknown"


def _chance(least: float, most: float) -> str:
    if percent(least) == percent(most):
        return percent(least)
    return "unknown" if most - least > 1 - _NEGLIGIBLE else f"{least:.0%} to {most:.0%}"


def _sentence(scenario: Scenario, fates: Mapping[str, float], chance: str) -> str:
    rates = "the rates after the last intervention" if scenario.interventions else "these rates"
    shown = sorted((fate for fate in FATES if fates[fate] > _NEGLIGIBLE), key=lambda fate: -fates[fate])
    reasons = "; ".join(
        f"in {percent(fates[fate])}{' of the draws' * (fate == shown[0])}, {_ENDINGS[fate]}" for fate in shown
    )
    said = f"Given the counts, the probability that the disease dies out in the long run at {rates} is {chance}."
    by_chance = _BY_CHANCE if scenario.run.individuals and "persistence" in shown else ""
    return f"{said} I{reasons[1:]}.{by_chance}"
