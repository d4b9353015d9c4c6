"""How many are infected in all on each path of a finite population, and how often an outbreak stays minor."""

import math
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.model.equations import Equations, Transfer
from episim_gui.model.errors import quoted
from episim_gui.model.formulas.expr import ZERO
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.extinction import wilson
from episim_gui.studies.runs.infections import hosts_of, infections_by
from episim_gui.theory.branching import Branching, branching
from episim_gui.theory.equilibria.disease_free import disease_free
from episim_gui.theory.points import Points
from episim_gui.theory.restated import is_mean_effect

_DOUBT_FACTOR = 1.5  # Sizes within this factor of the dividing line are doubtful.
_MOST_DOUBTFUL = 0.01  # The largest share of paths that may be doubtful.
_LOWEST_LINE = 10  # New infections.
_LINES_TRIED, _LINES_SPAN = 24, 30  # Evenly spaced in the logarithm, over this factor below the highest.
_SMALLEST_MAJOR = 0.9  # Of the deterministic number of infections at the peak.
_NOBODY = 0.5  # Fewer individuals than this round to none.
# A model counts people if its population is this large, or the second if all its starting values are whole.
_SURELY_PEOPLE, _PEOPLE_IF_WHOLE = 50, 10
_USUAL_POPULATION = 1000  # For a model in shares.
_LARGEST_POWER = 15  # Of ten: a double cannot count in ones much beyond it.


@dataclass(frozen=True)
class Minor:
    line: float  # The largest size that counts as minor.
    share: float
    interval: tuple[float, float]  # 95%; the upper end also counts small outbreaks that are not over.


@dataclass(frozen=True)
class Outbreaks:
    """Sizes are in individuals. They include the first cases, and count a reinfection again."""

    cases: int  # At the start.
    sizes: np.ndarray  # By path.
    over: np.ndarray  # By path: whether nobody is infected at the end, and no infection is on its way through a lag.
    deterministic: float
    deterministic_over: bool
    minor: Minor | str  # Or why minor and major outbreaks cannot be told apart.
    theory: Branching | str  # Or why there is none.


def uncounted(scenario: Scenario) -> tuple[str, ...]:
    """The flows whose totals must still be simulated before sizes can be known."""
    flows = () if _only_infection_changes_susceptibles(scenario.equations) else _infections(scenario.equations)
    return tuple(flow.name for flow in flows if flow.name not in scenario.counted)


def why_no_sizes(scenario: Scenario) -> str:
    """Empty if the flows' totals are all the infections that there are."""
    kinds = hosts_of(scenario.equations)
    for event in scenario.model.events:
        if any(infections_by(event, scenario, hosts) is not ZERO for hosts in kinds):
            return f"Outbreak sizes count infections by flows, and the event {quoted(event.name)} can infect too."
    return ""


def usual_scale(scenario: Scenario) -> float:
    """Individuals to a unit: 1 for a model in people, about a thousand in all for one in shares.

    It is a power of ten that leaves somebody infected, which rounding the start might not.
    """
    start = {name: scenario.start[name] for name in scenario.equations.compartments}
    total, infection = sum(start.values()), max((start[name] for name in scenario.equations.infected), default=0)
    whole = all(value == round(value) for value in start.values())
    in_people = total >= (_PEOPLE_IF_WHOLE if whole else _SURELY_PEOPLE)
    power = 0 if in_people or not total else round(math.log10(_USUAL_POPULATION / total))
    power_for_one_case = -math.floor(math.log10(infection)) if infection else 0
    return 10.0 ** min(max(power, power_for_one_case), _LARGEST_POWER)


def with_individuals(scenario: Scenario) -> Scenario:
    """Ready for `outbreaks`."""
    finite = scenario.with_run(individuals=scenario.run.individuals or usual_scale(scenario))
    return finite.with_counted([*scenario.counted, *uncounted(scenario)])


def with_one_case(scenario: Scenario) -> Scenario:
    """The disease-free state, if there is one, with one susceptible moved to I or the fullest infected compartment."""
    start, infected, scale = scenario.start, scenario.equations.infected, scenario.run.individuals or 1
    with np.errstate(all="ignore"):
        free = disease_free(Points.of(scenario)).limit[0]
    state = dict(zip(start, free.tolist(), strict=True)) if np.isfinite(free).all() and free.any() else start
    counts = {
        name: 0 if name in infected else round(value * scale)
        for name, value in state.items()
        if name in scenario.model.compartments
    }
    if sources := [flow.source for flow in _infections(scenario.equations) if flow.source]:
        source = max(sources, key=counts.__getitem__)
        counts[source] = max(counts[source] - 1, 0)
    counts["I" if "I" in infected else max(infected, key=start.__getitem__)] = 1
    return scenario.with_values({name: count / scale for name, count in counts.items()})


def outbreaks(ensemble: Ensemble) -> Outbreaks:
    """For a complete run in individuals with nothing `uncounted`. Paths that became undefined are left out."""
    if ensemble.final is None:
        raise ValueError("the run is not complete")
    scenario, scale = ensemble.scenario, ensemble.scenario.run.individuals or 1
    infected = [ensemble.index(name) for name in scenario.equations.infected]
    is_defined = np.isfinite(ensemble.final).all(axis=0)
    final = np.rint(ensemble.final[:, is_defined] * scale)
    curve, start = ensemble.deterministic.T * scale, np.rint(ensemble.deterministic[0] * scale)
    cases, over = int(start[infected].sum()), ~final[infected].any(axis=0)
    if ensemble.awaited is not None:
        over &= ~ensemble.awaited[is_defined]
    new, expected = _new_infections(ensemble, final, start), _new_infections(ensemble, curve, curve[:, 0])
    new = np.maximum(new, 0)  # Noise can undo infections, even the first cases'.
    infection, theory = curve[infected].sum(axis=0), branching(scenario)
    # A major outbreak reaches the first peak. Later waves must not count, because it may end before them.
    major = min(
        float(expected[np.nan_to_num(infection).argmax()]), float(start[: len(scenario.equations.compartments)].sum())
    )
    if isinstance(theory, Branching) and theory.chance == 1 and theory.settled:
        minor: Minor | str = (
            "The infection is not above its threshold, so there is no separate group of major outbreaks."
        )
    else:
        minor = _minor(new, over, major, cases)
    return Outbreaks(
        cases=cases,
        sizes=new + cases,
        over=over,
        deterministic=float(expected[-1] + infection[0]),
        deterministic_over=infection[-1] < _NOBODY and not _is_curve_awaited(ensemble, _NOBODY / scale),
        minor=minor,
        theory=theory,
    )


def _is_curve_awaited(ensemble: Ensemble, level: float) -> bool:
    if not ensemble.scenario.equations.lags:
        return False
    from episim_gui.engine.compiled_scenario import compile_scenario  # It imports numba.
    from episim_gui.engine.extensions.lags import still_to_come

    return bool(still_to_come(compile_scenario(ensemble.scenario), ensemble.times, ensemble.deterministic, level)[-1])


def _infections(equations: Equations) -> list[Transfer]:
    flows = (flow for flow in equations.flows if not is_mean_effect(flow, equations))
    return [f for f in flows if f.target in equations.infected and f.source not in equations.infected]


def _only_infection_changes_susceptibles(equations: Equations) -> bool:
    """Whether the susceptible change by infection alone, so that their fall is its total."""
    infections = _infections(equations)
    sources = {flow.source for flow in infections}
    terms, names = (term for noise in equations.noises for term in noise.terms), {flow.name for flow in infections}
    changed = {
        end for move in (*equations.flows, *terms) if move.name not in names for end in (move.source, move.target)
    }
    changed.update(*(event.changes for event in equations.jumps), *(event.changes for event in equations.pulses))
    return None not in sources and changed.isdisjoint(sources)


def _new_infections(ensemble: Ensemble, states: np.ndarray, start: np.ndarray) -> np.ndarray:
    """`states` is by column, then path or time."""
    equations = ensemble.scenario.equations
    if _only_infection_changes_susceptibles(equations):
        rows = [ensemble.columns.index(name) for name in {flow.source for flow in _infections(equations)}]
        return start[rows].sum() - states[rows].sum(axis=0)
    return states[[ensemble.columns.index(flow.name) for flow in _infections(equations)]].sum(axis=0)


def _minor(new: np.ndarray, over: np.ndarray, major: float, cases: int) -> Minor | str:
    """Divides minor outbreaks from major ones at the size that has the fewest outbreaks near it."""
    highest = _SMALLEST_MAJOR * major / _DOUBT_FACTOR
    if not highest >= _LOWEST_LINE or not len(new):
        return "Minor and major outbreaks cannot be told apart: even without chance, the infection hardly rises."
    lines = np.floor(np.geomspace(highest, max(_LOWEST_LINE, highest / _LINES_SPAN), _LINES_TRIED))
    near = np.diff(np.searchsorted(np.sort(new), [lines / _DOUBT_FACTOR, lines * _DOUBT_FACTOR]), axis=0)[0]
    line = float(lines[near.argmin()])
    minor, undecided = int((over & (new <= line)).sum()), int((~over & (new <= line)).sum())
    if undecided > _MOST_DOUBTFUL * len(new):
        return "Minor and major outbreaks cannot be told apart yet: small ones are still going. Try a longer run."
    if near.min() > _MOST_DOUBTFUL * len(new):
        return "Minor and major outbreaks cannot be told apart: their sizes overlap. Try a larger population."
    interval = float(wilson(minor, len(new))[0]), float(wilson(minor + undecided, len(new))[1])
    return Minor(line + cases, minor / len(new), interval)
