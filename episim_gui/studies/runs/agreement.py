"""Sets each of theory's predictions against a run.

Predictions are about the long run, so a check first asks whether the run has settled. A gap then
counts as a disagreement only beyond four standard errors plus stated allowances for the time step
and for what is left of the start. docs/theory-against-runs.md gives the reasoning.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from episim_gui.engine.results import Ensemble, FastestRates
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.checks import Agreement, Check, Outcome
from episim_gui.studies.runs.cross_examination import cross_examine
from episim_gui.studies.runs.measures import Measured, measure
from episim_gui.theory.analysis import Analysis
from episim_gui.theory.points import Points
from episim_gui.theory.report.contents import Prediction, Report

_LABELS = {"growth": "Growth rate of ln {}", "average": "Time average of {}", "variance": "Long-run variance of {}"}
_EARLY: Outcome = "too early to tell"
_Z_INTERVAL, _Z_DECISION = 1.96, 4.0
_TRANSIENT = 0.02  # The share of a prediction by which the start may still show in a settled run.
_IMPRECISE = 0.25  # A check whose uncertainty exceeds this share of the prediction would pass almost anything.
_SIZE_OF_ZERO = 0.25  # Of the largest compartment: the size by which a prediction of 0 is judged.
_SECOND_ORDER_GAIN = 4
_FEWEST_PATHS, _FEWEST_POINTS = 30, 9

# When a run has settled.
_TIME_SCALES = 4  # How many must pass, of 1/|r| for the drift of ln I and of σ²/r² for its noise.
_Z_TREND = 3
_ESTABLISHED = 0.01  # The share of the population at which an infection has invaded.
_RARE = 1e-4  # The share below which it is rare.
_NEAR_DISEASE_FREE = 0.002  # The share by which the susceptible may differ from their disease-free level.
_AT_REST = 1e-6  # A curve that moves by less than this share has stopped.

# The longer run that is offered. It asks for more than the least, so that one such run is enough.
_HORIZON_MARGIN, _STEP_MARGIN, _PATHS_MARGIN = 1.2, 1.5, 2
_LONGER = 4  # The factor on the horizon where theory gives no time to wait.
_ENDLESS = 1e14  # No run reaches such a horizon.
_LONG_RUN_PATHS, _LONG_RUN_POINTS = 1024, 501
_LONG_RUN_WORK = 3e10  # In path-steps: under a minute.
_QUICK_WORK = _LONG_RUN_WORK / 30  # Up to this, the run keeps more paths than it needs.


@dataclass(frozen=True)
class _Need:
    """Why a run cannot settle a prediction, and the least that would."""

    reason: str
    horizon: float = 0.0
    paths: int = 0
    finer: float = 1.0  # The factor by which dt must shrink.


def compare(report: Report, ensemble: Ensemble) -> Agreement:
    """For a complete run of the scenario that the report is about."""
    changed = _last_change(ensemble.scenario)
    wait = changed + _settling_time(report, ensemble.fastest_rates)[0] + _time_to_invade(report, ensemble, changed)
    findings = cross_examine(report, ensemble, wait)
    outcomes = {finding.outcome for finding in findings}
    found = replace(_of_predictions(report, ensemble), findings=findings)
    if "disagrees" in outcomes:
        return replace(found, summary="This run contradicts the verdict.", outcome="disagrees")
    if found.checks or not findings:
        return found
    if _EARLY in outcomes:
        longer = _longer(ensemble, [_Need("", _LONGER * ensemble.scenario.run.t_end)])
        return replace(found, summary="This run is too short to test the verdict.", outcome=_EARLY, longer=longer)
    return replace(found, summary="This run agrees with the verdict.", outcome="agrees")


def _last_change(scenario: Scenario) -> float:
    """The time of the last intervention, of the last pulse in a list, or of the first in a series."""
    times = [time for pulse in scenario.equations.pulses for time in ([pulse.first] if pulse.first else pulse.at)]
    return max([scenario.phases()[-1][0], *(float(evaluate(time, scenario.values)) for time in times)])


def _of_predictions(report: Report, ensemble: Ensemble) -> Agreement:
    if not report.predictions:
        return Agreement((), "Theory makes no long-run prediction here that a run could test.")
    judged = [_judge(prediction, report, ensemble) for prediction in report.predictions]
    checks, needs = tuple(check for check, _ in judged), [need for _, need in judged if need]
    wrong = sum(check.outcome == "disagrees" for check in checks)
    longer = _longer(ensemble, needs) if needs else None
    if wrong:
        return Agreement(checks, f"This run disagrees with {_some(wrong, checks)}.", "disagrees", longer)
    if not needs:
        return Agreement(checks, f"This run agrees with {_some(len(checks), checks)}.", "agrees")
    summary = f"This run cannot yet test {_some(len(needs), checks)}."
    return Agreement(checks, summary if longer else f"{summary} No run of practical length could.", _EARLY, longer)


def _some(count: int, checks: tuple[Check, ...]) -> str:
    if count < len(checks):
        return f"{count} of {len(checks)} predictions"
    return {1: "the prediction", 2: "both predictions"}.get(count, f"all {count} predictions")


def _judge(prediction: Prediction, report: Report, ensemble: Ensemble) -> tuple[Check, _Need | None]:
    measured = measure(prediction.measure, ensemble, prediction.compartment)
    value, error = measured.estimate.value, measured.estimate.error
    label = _LABELS[prediction.measure].format(prediction.compartment)
    interval = (value - _Z_INTERVAL * error, value + _Z_INTERVAL * error) if math.isfinite(value + error) else None
    populations = ensemble.deterministic[:, : len(ensemble.scenario.equations.compartments)]
    size = abs(prediction.value) or _SIZE_OF_ZERO * float(np.nanmax(np.abs(populations)))
    size = max(size, abs(value)) if prediction.relation != "==" and math.isfinite(value) else size
    step = _step_allowance(prediction, report, ensemble, size)
    allowance, noise = step + _TRANSIENT * size, math.hypot(error, prediction.error)
    difference = value - prediction.value
    gap = {"==": abs(difference), "<=": difference, ">=": -difference}[prediction.relation]
    need = _too_small(ensemble, value) or _unsettled(prediction, report, ensemble, measured, size)
    wrong = gap > allowance + _Z_DECISION * noise
    if need is None and not wrong and gap > -step - _Z_INTERVAL * noise:
        need = _too_imprecise(ensemble, size, step, error)
    if need:
        return Check(prediction, label, value if math.isfinite(value) else None, interval, _EARLY, need.reason), need
    margin = f"sampling error, with {allowance:.2g} allowed for the time step and the starting values"
    if wrong:
        return Check(prediction, label, value, interval, "disagrees", f"It is off by {gap:.2g}: beyond {margin}."), None
    reason = "It is on the predicted side of the bound." if gap < 0 else f"It is off by {gap:.2g}: within {margin}."
    return Check(prediction, label, value, interval, "agrees", reason), None


def _step_allowance(prediction: Prediction, report: Report, ensemble: Ensemble, size: float) -> float:
    """Twice the schemes' leading error in the exponent; a level near the threshold moves in proportion."""
    if ensemble.dt is None or ensemble.fastest_rates is None:
        return 0.0
    noise, exponent = ensemble.fastest_rates.noise, abs(report.exponent or 0.0)
    dt = _as_stated_step(ensemble, ensemble.dt)
    shift = dt * (1.5 * noise**2 + 2 * noise * exponent + exponent**2)
    if prediction.measure == "growth":
        return shift
    near_threshold = shift / exponent if (report.exponent or 0.0) > 0 else 0.0
    return size * (near_threshold + dt * ensemble.fastest_rates.drift)


def _as_stated_step(ensemble: Ensemble, dt: float) -> float:
    """The stated step whose bias would be at least this run's. An automatic one has a second-order drift."""
    run = ensemble.scenario.run
    return dt if run.dt or run.scheme == "euler" else dt / _SECOND_ORDER_GAIN


def _too_small(ensemble: Ensemble, value: float) -> _Need | None:
    if ensemble.dt is not None and min(ensemble.alive[-1], ensemble.samples.shape[2]) < _FEWEST_PATHS:
        return _Need("There are too few paths to judge by.", paths=_LONG_RUN_PATHS)
    if len(ensemble.times) < _FEWEST_POINTS:
        return _Need("There are too few output times to judge by.")
    if not math.isfinite(value):
        return _Need("The paths reach 0 or diverge too soon to measure this.", math.inf)
    return None


def _unsettled(
    prediction: Prediction, report: Report, ensemble: Ensemble, measured: Measured, size: float
) -> _Need | None:
    changed, horizon = _last_change(ensemble.scenario), ensemble.scenario.run.t_end
    wait, near = _settling_time(report, ensemble.fastest_rates)
    arrived = prediction.measure == "growth" and measured.start >= changed and _on_exponent(report, measured)
    wait += _time_to_invade(report, ensemble, changed)
    if measured.start < changed + wait and not arrived:
        needed = 2 * (changed + wait)
        cause = "The starting values still affect the run"
        if near:
            cause = "This close to the threshold, random swings hide the long-run trend"
        until = f" until about t = {float(f'{needed:.2g}'):,g}." if math.isfinite(needed) else "."
        return _Need(cause + until, _HORIZON_MARGIN * needed if needed > horizon else math.inf)
    if abs(measured.trend.value) > _TRANSIENT * size + _Z_TREND * measured.trend.error:
        return _Need("It is still changing over the second half of the run.", _LONGER * horizon)
    if not arrived and (
        _still_moving(ensemble) or (prediction.measure == "growth" and _far_from_disease_free(report, ensemble))
    ):
        return _Need("The population has not settled yet.", _LONGER * horizon)
    return None


def _on_exponent(report: Report, measured: Measured) -> bool:
    """A steady slope that sharply matches the exponent has arrived, however short the run."""
    if not report.exponent:
        return False
    slack, error = _TRANSIENT * abs(report.exponent), measured.estimate.error
    return error < slack and abs(measured.estimate.value - report.exponent) < slack + _Z_INTERVAL * error


def _settling_time(report: Report, fastest: FastestRates | None) -> tuple[float, bool]:
    """How long ln I needs for its drift to outrun its noise, and whether noise is what sets that."""
    memory = _TIME_SCALES * fastest.memory if fastest else 0.0
    if report.exponent is None or math.isinf(report.exponent):
        return memory, False
    if report.exponent == 0:
        return math.inf, True
    chance = _TIME_SCALES * (fastest.noise + fastest.spread if fastest else 0.0) / report.exponent**2
    drift = max(_TIME_SCALES / abs(report.exponent), memory)
    return max(chance, drift), chance > drift


def _time_to_invade(report: Report, ensemble: Ensemble, since: float) -> float:
    """How long a rare infection needs to reach a hundredth of the population."""
    if not report.exponent or report.exponent < 0:
        return 0.0
    row = min(int(np.searchsorted(ensemble.times, since)), len(ensemble.times) - 1)
    medians = {x: abs(ensemble.series(x, "median")[row]) for x in ensemble.scenario.model.compartments}
    infection = sum(medians[x] for x in ensemble.scenario.equations.infected)
    if not infection:
        return math.inf
    return math.log(max(_ESTABLISHED * sum(medians.values()) / infection, 1.0)) / report.exponent


def _still_moving(ensemble: Ensemble) -> bool:
    """Whether the deterministic curve has far to go, were its last two quarters to continue geometrically."""
    if ensemble.scenario.equations.uses_time or _has_periodic_pulses(ensemble.scenario):
        return False
    curve = ensemble.deterministic[:, : len(ensemble.scenario.model.compartments)]
    quarter = (len(curve) - 1) // 4
    earlier, later = (np.ptp(curve[end - quarter - 1 : end], axis=0) for end in (len(curve) - quarter, len(curve)))
    population = np.abs(curve[-1]).max()
    # The rest of the geometric series is later² / (earlier − later).
    far_to_go = later * later > _TRANSIENT * population * (earlier - later)
    return bool(((later > _AT_REST * population) & far_to_go).any())


def _has_periodic_pulses(scenario: Scenario) -> bool:
    return any(pulse.every for pulse in scenario.equations.pulses)


def _far_from_disease_free(report: Report, ensemble: Ensemble) -> bool:
    """The exponent describes a rare infection at the disease-free state; most paths must be there."""
    infected, half = ensemble.scenario.equations.infected, ensemble.half
    states = [e.state for e in report.equilibria if e.kind == "disease-free" and not ensemble.scenario.regimes]
    equations = ensemble.scenario.equations
    if len(states) != 1 or not math.isfinite(population := sum(states[0][x] for x in equations.compartments)):
        return False
    is_disturbed = equations.variables or equations.jumps or _has_periodic_pulses(ensemble.scenario)
    if is_disturbed or _is_noisy_at(report.scenario, states[0]):  # The median is then never the equilibrium.
        return sum(abs(ensemble.series(x, "median")[half]) for x in infected) > _RARE * population
    sources = {flow.source for flow in equations.flows if flow.target in infected}
    gaps = [abs(ensemble.series(x, "median")[half] - value) for x, value in states[0].items() if x in sources]
    return max(gaps, default=0.0) > _NEAR_DISEASE_FREE * population and not _is_closed(report)


@np.errstate(all="ignore")
def _is_noisy_at(scenario: Scenario, state: Mapping[str, float]) -> bool:
    """Whether noise acts at this state."""
    analysis = Analysis(Points.of(scenario.phases()[-1][1]))
    return bool(analysis.noise_at(np.array([[state.get(x, 0.0) for x in analysis.system.names]])).any())


def _is_closed(report: Report) -> bool:
    """Then the state that paths reach depends on the path, and is not the one in the report."""
    return any(e.kind == "disease-free" and e.stability == "neutral" for e in report.equilibria)


def _too_imprecise(ensemble: Ensemble, size: float, step: float, error: float) -> _Need | None:
    run = ensemble.scenario.run
    if step > _IMPRECISE * size:
        return _Need("The time step is too coarse to test this.", finer=_STEP_MARGIN * step / (_IMPRECISE * size))
    if _Z_INTERVAL * error > _IMPRECISE * size:
        paths = math.ceil(_PATHS_MARGIN * run.paths * (_Z_INTERVAL * error / (_IMPRECISE * size)) ** 2)
        return _Need("The interval is too wide to test this.", paths=paths)
    return None


def _longer(ensemble: Ensemble, needs: list[_Need]) -> Scenario | None:
    """The run that meets every need that can be met, unless it would take too long."""
    run, needs = ensemble.scenario.run, [need for need in needs if need.horizon < _ENDLESS]
    if not needs:
        return None
    horizon = max(run.t_end, float(f"{max(need.horizon for need in needs):.2g}"))
    paths, finer = max(_LONG_RUN_PATHS, *(need.paths for need in needs)), max(need.finer for need in needs)
    dt = run.dt
    if ensemble.dt is not None:
        dt = _as_stated_step(ensemble, ensemble.dt) / 2 ** math.ceil(math.log2(finer)) if finer > 1 else dt
        steps = horizon / (dt or ensemble.dt)
        if paths * steps > _LONG_RUN_WORK:
            return None
        paths = max(paths, min(run.paths, int(_QUICK_WORK / steps) // 1000 * 1000))
    return ensemble.scenario.with_run(t_end=horizon, paths=paths, points=max(run.points, _LONG_RUN_POINTS), dt=dt)
