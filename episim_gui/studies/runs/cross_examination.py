"""Sets the verdict itself against what a run did: the curve without noise, and the median of the paths.

It looks only at the shapes of curves, and shares no reasoning with the theory that gave the verdict. A run
contradicts a verdict about the long run only once it has settled; until then it is too early to tell.
"""

import math
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.studies.runs.checks import Finding, Outcome
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.points import Points
from episim_gui.theory.report.contents import HEADLINES, NO_INFECTION, Report

_FEWEST_POINTS = 17
_BLOCKS = 4  # The second half of the run is cut into so many, whose averages show its trend.
_OUTBREAK, _VISIBLE = 3.0, 1e-3  # An outbreak is so many times the starting infection, and this share of the hosts.
_SMALL_OUTBREAK = 30.0  # Or so many times, at any share.
_WANED, _GONE = 0.1, 1e-6  # Of the peak.
_STEADY = 0.1  # The most by which a level changes over the second half of the run, in factors of e.
_FALLING = 0.7  # A larger fall than that, likewise.
_FEW_HOSTS = 0.1  # Of the most that there have been.
_ROUNDING, _LARGE_MOVE = 1e-9, 0.02  # Of the population.
_AGREES: Outcome = "agrees"
_DISAGREES: Outcome = "disagrees"
_EARLY: Outcome = "too early to tell"


@dataclass(frozen=True)
class _Shape:
    """What one curve of the infection does."""

    rises: bool  # At all, above its start.
    breaks_out: bool
    wanes: bool  # It ends far below its peak, and is not rising again.
    gone: bool
    falls: bool  # Over the second half.
    holds: bool  # It keeps its level, or its share of the hosts, over the second half.
    hosts_dwindle: bool


@np.errstate(all="ignore")
def cross_examine(report: Report, ensemble: Ensemble, wait: float) -> tuple[Finding, ...]:
    """`wait` is the time before which the start, or chance, can hide the long run."""
    if report.verdict in ("unknown", "critical") or "verdict" in report.pending or len(ensemble.times) < _FEWEST_POINTS:
        return ()
    analysis = Analysis(Points.of(report.scenario.phases()[-1][1]))
    system, curve = analysis.system, ensemble.deterministic[:, : len(analysis.system.names)]
    infected = system.infected & ~system.reservoirs
    hosts = system.groups[infected].any(axis=0) & analysis.structure.dynamic
    # Rates that follow t may still change after the run, unless they repeat.
    may_change = report.R0_basis.startswith(("at t = ", "of the final rates")) and report.scenario.equations.uses_time
    settled = (
        ensemble.times[ensemble.half] >= wait
        and not may_change
        and not _drifts(curve[:, hosts & ~infected], curve[:, hosts])
    )
    findings = []
    for witness, states in _witnesses(report, ensemble, curve).items():
        if np.isfinite(states).all():
            shares = np.abs(states) / analysis.scale
            shape = _shape(shares[:, infected].sum(axis=1), shares[:, hosts].sum(axis=1))
            findings.append(Finding(witness, *_judged(report, shape, settled)))
    return tuple(findings)


def _witnesses(report: Report, ensemble: Ensemble, curve: np.ndarray) -> dict[str, np.ndarray]:
    """Each is heard only where the verdict is about it.

    Noise or switching can reverse what the curve does, and chance ends many outbreaks among individuals.
    """
    scenario, found = ensemble.scenario, {}
    calm = next((q.value for q in report.quantities if q.name == "exponent_without_noise"), None)
    noise_decides = calm is not None and (
        report.exponent is None or calm * report.exponent <= 0 or report.verdict == "collapse"
    )
    noise_stops_the_start = calm is not None and (report.at_start.R or 0) > 1 and not report.at_start.takes_off
    by_chance = report.verdict == "outbreak" and report.exponent is None and report.R0 is not None  # Under √I dB.
    if not (scenario.regimes or (noise_decides and not by_chance) or noise_stops_the_start):
        found["The curve without noise"] = curve
    if ensemble.dt is not None and not (scenario.run.individuals or by_chance):
        medians = [ensemble.series(name, "median") for name in scenario.equations.reported]
        found["The median of the paths"] = np.column_stack(medians)
    return found


def _late_blocks(values: np.ndarray) -> np.ndarray:
    return np.array([block.mean(axis=0) for block in np.array_split(values[len(values) // 2 :], _BLOCKS)])


def _drifts(uninfected: np.ndarray, hosts: np.ndarray) -> bool:
    """Whether some compartment is still on its way: it keeps moving in one direction, and hardly slows."""
    moves = np.diff(_late_blocks(uninfected), axis=0) / np.abs(hosts).max()
    steadily = (np.sign(moves) == np.sign(moves[-1])).all(axis=0) & (2 * np.abs(moves[-1]) > np.abs(moves[-2]))
    return bool((np.abs(moves[-1]) > np.where(steadily, _ROUNDING, _LARGE_MOVE)).any())


def _shape(infection: np.ndarray, hosts: np.ndarray) -> _Shape:
    late, late_hosts, peak = _late_blocks(infection), _late_blocks(hosts), infection.max()
    change, host_change = (math.log(x[-1] / x[0]) if x[-1] > 0 < x[0] else -math.inf for x in (late, late_hosts))
    gone = infection[-1] <= _GONE * peak
    return _Shape(
        rises=peak > infection[0],
        breaks_out=peak > (_OUTBREAK if peak > _VISIBLE * hosts.max() else _SMALL_OUTBREAK) * infection[0],
        wanes=infection[-1] < _WANED * peak and change < -_STEADY,
        gone=gone,
        falls=change < -_FALLING,
        holds=(not gone and change > -_STEADY) or abs(change - host_change) < _STEADY,
        hosts_dwindle=hosts[-1] < _FEW_HOSTS * hosts.max() and host_change < -_STEADY,
    )


def _judged(report: Report, shape: _Shape, settled: bool) -> tuple[Outcome, str]:
    """The outcome, and what was seen."""
    against = _DISAGREES if settled else _EARLY
    if report.headline == NO_INFECTION:
        return (_DISAGREES, "Infection appears.") if shape.rises else (_AGREES, "Nobody is infected.")
    if report.bistable:
        if shape.wanes or (shape.holds and settled):
            return _AGREES, f"From this start the infection {'dies out' if shape.wanes else 'stays'}."
        return _EARLY, "It has not yet shown which way this start goes."
    if report.verdict == "collapse":
        return (
            (_AGREES, "The hosts die out.")
            if shape.hosts_dwindle
            else (against if shape.holds else _EARLY, "The hosts are still there.")
        )
    if report.verdict == "persistence":
        return _of_persistence(report, shape, against)
    if report.headline == HEADLINES["extinction"] and shape.breaks_out:
        return _DISAGREES, "The infection first grows into an outbreak."
    if shape.wanes:
        breaks_out = report.verdict == "outbreak" and report.at_start.takes_off
        if breaks_out and not shape.rises:
            return _DISAGREES, "The infection never takes off."
        return _AGREES, "The infection rises, and then dies away." if shape.rises else "The infection dies away."
    return (against, "The infection has not died away.") if shape.holds else (_EARLY, "The infection is still falling.")


def _of_persistence(report: Report, shape: _Shape, against: Outcome) -> tuple[Outcome, str]:
    if shape.hosts_dwindle and report.host_growth >= 0:
        return _DISAGREES if shape.gone else _EARLY, "The hosts are dying out."
    if shape.holds:
        return _AGREES, "The infection stays."
    if shape.gone and shape.falls:
        return against, "The infection has all but vanished. It can return only as susceptibles are renewed."
    return _EARLY, "The infection has not settled at a level."
