"""The equilibria of the model without noise, followed along one parameter."""

import itertools
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import IsCancelled
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.studies.sweeps.sweep import Vary
from episim_gui.theory.arrays import poll
from episim_gui.theory.equilibria.stability import equilibria
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.report.contents import Equilibrium

_HALVINGS, _QUICK_HALVINGS = 7, 2  # Bisections of a step in which the equilibria change.
_MOST_EXTRA = 120  # Values added to find where equilibria appear or change their stability.
_JUMP = 0.25  # Of the population: where equilibria come or go, a longer step is from one branch to another.
_FOLD_GAP = _JUMP / 5  # Two branches that end closer than this meet in a fold.

Samples = dict[float, tuple[Equilibrium, ...]]
_Track = list[tuple[float, Equilibrium]]


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of one stability."""

    kind: str
    stability: str
    values: np.ndarray  # Of the parameter.
    states: np.ndarray  # By value, then compartment.


@dataclass(frozen=True, eq=False)
class Bifurcation:
    scenario: Scenario
    axis: Vary
    samples: Samples  # In rising order.
    branches: tuple[Branch, ...]
    notes: tuple[str, ...]


@np.errstate(all="ignore")
def bifurcation(
    scenario: Scenario, axis: Vary, *, thorough: bool = True, cancelled: IsCancelled | None = None
) -> Bifurcation:
    """Equilibria are searched for afresh at each value, so a branch need not be connected to be found.

    `thorough` searches harder, and closes in on each change to 1/128 of the spacing. Cycles are not followed.
    """
    samples: Samples = {}
    refusals: list[str] = []

    def look(value: float) -> None:
        poll(cancelled)
        try:
            here = scenario.with_values({axis.name: value})
            samples[value] = equilibria(here, thorough=thorough, cancelled=cancelled)
        except InputError as error:
            samples[value] = ()
            refusals.append(str(error))

    for value in axis.values.tolist():
        look(value)
    for _ in range(_HALVINGS if thorough else _QUICK_HALVINGS):
        changes = [(a, b) for a, b in itertools.pairwise(sorted(samples)) if _kinds(samples[a]) != _kinds(samples[b])]
        if len(samples) + len(changes) > axis.count + _MOST_EXTRA:
            break
        for low, high in changes:
            look((low + high) / 2)
    samples = dict(sorted(samples.items()))
    branches = tuple(branch for track in _with_folds(_tracks(samples)) for branch in _by_stability(track))
    return Bifurcation(scenario, axis, samples, branches, tuple(_notes(scenario, samples, refusals)))


def _kinds(found: tuple[Equilibrium, ...]) -> list[tuple[str, str]]:
    return [(one.kind, one.stability) for one in found]


def _state(one: Equilibrium) -> np.ndarray:
    return np.array(list(one.state.values()))


def _distance(one: Equilibrium, other: Equilibrium) -> float:
    a, b = (np.nan_to_num(_state(each), posinf=0.0) for each in (one, other))
    return float(np.abs(a - b).sum() / (np.abs(a).sum() + np.abs(b).sum() or 1.0))


def _pairs(before: tuple[Equilibrium, ...], after: tuple[Equilibrium, ...]) -> dict[int, int]:
    """For each equilibrium that continues one before it, that one's place."""
    if _kinds(before) == _kinds(after):
        return {place: place for place in range(len(after))}
    pairs: dict[int, int] = {}
    options = [(_distance(a, b), i, j) for i, a in enumerate(before) for j, b in enumerate(after) if a.kind == b.kind]
    for distance, i, j in sorted(options):
        if distance < _JUMP and j not in pairs and i not in pairs.values():
            pairs[j] = i
    return pairs


def _tracks(samples: Samples) -> list[_Track]:
    """Joins the equilibria at successive values into curves, each to its nearest of the same kind."""
    tracks: list[_Track] = []
    growing: list[_Track] = []
    for value, found in samples.items():
        pairs = _pairs(tuple(track[-1][1] for track in growing), found)
        growing = [growing[pairs[j]] if j in pairs else [] for j in range(len(found))]
        tracks += [track for track in growing if not track]
        for track, one in zip(growing, found, strict=True):
            track.append((value, one))
    return tracks


def _with_folds(tracks: list[_Track]) -> list[_Track]:
    """Two branches that end side by side, short of the range's end, meet in a fold: this closes the gap."""
    values = [value for track in tracks for value, _ in track]
    for one, other in itertools.combinations([track for track in tracks if track[0][1].kind == "endemic"], 2):
        for end in (0, -1):
            (value, a), (there, b) = one[end], other[end]
            if value == there and min(values) < value < max(values) and _distance(a, b) < _FOLD_GAP:
                one.insert(len(one) if end else 0, (value, Equilibrium(a.kind, b.state, a.stability)))
    return tracks


def _by_stability(track: _Track) -> list[Branch]:
    branches = []
    for stability, stretch in itertools.groupby(track, lambda entry: entry[1].stability):
        values, found = zip(*stretch, strict=True)
        branches.append(Branch(found[0].kind, stability, np.array(values), np.array([*map(_state, found)])))
    return branches


def _notes(scenario: Scenario, samples: Samples, refusals: list[str]) -> list[str]:
    notes = [f"Some values are refused. {refusals[0]}"] if refusals else []
    invasion = Invasion(scenario.phases()[-1][1])
    if invasion.environment.pulsed:
        notes.append("With pulses there is no endemic equilibrium but a cycle, which is not followed here.")
    elif invasion.environment.kind not in ("constant", "settling"):
        notes.append("The rates keep changing, so there is no endemic equilibrium.")
    elif not any(samples.values()):
        notes.append(f"No equilibrium was found in this range. {invasion.analysis.no_threshold[0]}".strip())
    elif not any(one.kind == "endemic" for found in samples.values() for one in found):
        notes.append("No endemic equilibrium was found in this range.")
    return notes
