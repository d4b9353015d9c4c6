"""How many are infected in a run, and how high and when the infection peaks, path by path.

Counting needs running totals that the run itself does not carry. So its first paths are simulated again with
them, on the same random numbers and the same step, and the run's own results stay as they are.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from episim_gui.engine.results import QUANTILES, Ensemble, IsCancelled
from episim_gui.studies.runs.infections import Hosts, counting_infections, hosts_of, sum_text
from episim_gui.studies.runs.measures import estimate
from episim_gui.studies.runs.simulation import simulate

MOST_PATHS = 1000
FEWEST_FOR_AN_INTERVAL = 20
_MOST_VALUES = 8_000_000  # Kept at once. A very large model gets fewer paths.
# The times at which a peak is looked for: as many as the run has, within the usual limits, or more for a sharp peak.
_USUAL_POINTS, _NOISELESS_POINTS, _MOST_POINTS = (501, 2001), 10_001, 100_001
_TOP = 0.99  # Of its height: above this lies the top of a peak.
_POINTS_ON_TOP, _NOISELESS_POINTS_ON_TOP = 2, 40  # With two, a smooth peak is at most 0.25% too low.
_LEVEL = 1e-6  # A path that ends within this share of its peak has not come down from it.
_SOLVER_ERROR = 1e-6  # Relative. Two runs without noise that differ by less are taken to agree.
_Z = 1.959964  # The normal distribution's 97.5% point.


class Spread(NamedTuple):
    """A central value, and the ends of a 95% range or interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Burden:
    """On one kind of host. Arrays are by path, with NaN for one that diverged; without noise there is one path."""

    hosts: Hosts
    total: np.ndarray  # Those infected at the start, and every infection since.
    peak: np.ndarray  # The most who are infectious at one time.
    peak_time: np.ndarray
    other_peaks: dict[str, np.ndarray]  # Of each infected compartment, and of all together, by name.
    population: float  # At the start.
    t_end: float
    exact: bool  # There is no noise, so one path stands for all.

    @property
    def paths(self) -> int:
        return int(np.isfinite(self.total).sum())


@np.errstate(all="ignore")
def burdens(ensemble: Ensemble, cancelled: IsCancelled | None = None) -> tuple[Burden, ...]:
    """One for each kind of host; none if nothing is marked as infected."""
    kinds, run = hosts_of(ensemble.scenario.equations), ensemble.scenario.run
    if not kinds:
        return ()
    scenario, totals = counting_infections(ensemble.scenario)
    exact = ensemble.dt is None and not run.individuals
    columns = len(scenario.equations.states) + len(scenario.counted)
    usual = _NOISELESS_POINTS if exact else int(np.clip(run.points, *_USUAL_POINTS))
    most = int(np.clip(_MOST_VALUES // (columns * FEWEST_FOR_AN_INTERVAL), usual, _MOST_POINTS))
    on_top = _NOISELESS_POINTS_ON_TOP if exact else _POINTS_ON_TOP
    points = int(np.clip(on_top / _narrowest_top(ensemble, kinds, most, cancelled), usual, most))
    room = _MOST_VALUES // (points * columns)
    paths = 1 if exact else min(run.paths, MOST_PATHS, max(room, FEWEST_FOR_AN_INTERVAL))
    again = simulate(
        scenario.with_run(paths=paths, points=points, held_dt=ensemble.dt), keep=paths, cancelled=cancelled
    )
    return tuple(_burden(again, hosts, names, exact) for hosts, names in zip(kinds, totals, strict=True))


def _narrowest_top(ensemble: Ensemble, kinds: tuple[Hosts, ...], points: int, cancelled: IsCancelled | None) -> float:
    """The share of the run that the curve without noise spends at the top of its peak. In a long run that is brief."""
    from episim_gui.engine.deterministic import solve  # It imports numba, which the window must not wait for.

    times, shares = np.linspace(0, ensemble.times[-1], points), [1.0]
    curves = solve(ensemble.scenario, times, cancelled=cancelled).values
    for hosts in kinds:
        infectious = curves[:, [ensemble.index(name) for name in hosts.infectious]].sum(axis=1)
        if infectious.max() > max(infectious[0], infectious[-1], 0):  # The ends of a run are always looked at.
            shares.append(float(np.mean(infectious >= _TOP * infectious.max())))
    return min(shares)


def _burden(ensemble: Ensemble, hosts: Hosts, totals: list[str], exact: bool) -> Burden:
    def summed(columns: tuple[str, ...] | list[str]) -> np.ndarray:
        return ensemble.samples[:, [ensemble.columns.index(name) for name in columns]].sum(axis=1)

    infected, infectious = summed(hosts.infected), summed(hosts.infectious)
    peak = infectious.max(axis=0)
    level = infectious >= peak * (1 - _LEVEL)
    row = np.where(level[0], 0, np.where(level[-1], -1, infectious.argmax(axis=0)))
    parts = [*((name,) for name in hosts.infected), hosts.infected]
    return Burden(
        hosts=hosts,
        total=infected[0] + summed(totals)[-1] + 0 * peak,  # The last term is NaN for a path that diverged.
        peak=peak,
        peak_time=np.where(np.isfinite(peak), ensemble.times[row], np.nan),
        other_peaks={sum_text(part): summed(part).max(axis=0) for part in parts if part != hosts.infectious},
        population=sum(ensemble.scenario.start[name] for name in hosts.compartments),
        t_end=float(ensemble.times[-1]),
        exact=exact,
    )


def spread(per_path: np.ndarray, *, mean: bool = False) -> Spread:
    """The median, or the mean, with the range that holds 95% of the paths."""
    values = per_path[np.isfinite(per_path)]
    if not len(values):
        return Spread(math.nan, math.nan, math.nan)
    median, low, high = np.quantile(values, [QUANTILES[level] for level in ("median", "q025", "q975")]).tolist()
    return Spread(float(values.mean()) if mean else median, low, high)


def reduction(baseline: Burden, other: Burden, quantity: str) -> Spread:
    """The mean of baseline − other in "total" or "peak", with a 95% confidence interval; NaN ends from too few paths.

    Path k is set against path k. That is valid for any two runs, and narrows the interval where they share their noise.
    """
    before, after = getattr(baseline, quantity), getattr(other, quantity)
    if baseline.exact and other.exact:
        is_none = math.isclose(before[0], after[0], rel_tol=_SOLVER_ERROR)
        return Spread(*[0.0 if is_none else float(before[0] - after[0])] * 3)
    count = min(len(one.total) for one in (baseline, other) if not one.exact)
    differences = before[:count] - after[:count]
    found, freedom = estimate(differences), int(np.isfinite(differences).sum()) - 1
    if freedom + 1 < FEWEST_FOR_AN_INTERVAL:
        return Spread(found.value, math.nan, math.nan)
    student = _Z + (_Z**3 + _Z) / (4 * freedom)  # Fisher's expansion of Student's t, good to 0.4% here.
    return Spread(found.value, found.value - student * found.error, found.value + student * found.error)
