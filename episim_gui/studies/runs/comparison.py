"""What differs between runs of one model: in their inputs, and in what comes of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episim_gui.engine.results import Ensemble
from episim_gui.model.names import symbol
from episim_gui.model.noise_options import noise_options
from episim_gui.model.numbers import short
from episim_gui.model.run import Regime
from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import assignments, intervention_text
from episim_gui.studies.runs.infections import hosts_of
from episim_gui.studies.runs.measures import Measurement, estimate

Value = float | int | str | None  # None where a run does not use that input.

_SETTLED = 0.1  # The last two quarters of the run may differ by this share of their mean,
_TREND_ERRORS = 6  # and by this many of its standard errors, each about half of one of their difference.
_OVER = 0.05  # Of the peak.
_NEAR_THE_END = 0.95  # Of the run.
_SETTINGS = {
    "individuals": "Individuals that 1 means",
    "paths": "Number of paths",
    "t_end": "End time",
    "dt": "Time step",
    "points": "Output times",
    "scheme": "Numerical scheme",
}


@dataclass(frozen=True)
class Difference:
    name: str  # As `--set` or a scenario file has it.
    label: str
    values: tuple[Value, ...]  # One for each run.


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Infection is the total of the infectious compartments, of the first kind of host if there are several."""

    ensemble: Ensemble
    mean: np.ndarray  # Over the paths, at each output time.
    peak: float  # Of that mean: single paths peak higher, at times of their own.
    peak_time: float
    late: Measurement  # The average over the second half of the run.
    extinct: float  # The share of all paths that end below `ensemble.extinct_below`.

    @property
    def settled(self) -> bool:
        """Whether the second half of the run has no trend to speak of, and no intervention begins or ends in it."""
        times, half = self.ensemble.times, self.ensemble.half
        if any(times[half] < start < times[-1] for start, _ in self.ensemble.scenario.phases()):
            return False
        third_quarter, last_quarter = np.array_split(self.mean[half:], 2)
        allowed = _SETTLED * self.late.value + _TREND_ERRORS * self.late.error
        return bool(abs(last_quarter.mean() - third_quarter.mean()) <= allowed)

    @property
    def unfinished(self) -> bool:
        """Whether the infection is still high at the end of the run, or rising."""
        earlier = self.mean[int(_NEAR_THE_END * (len(self.mean) - 1))]
        return bool(self.mean[-1] > min(_OVER * self.peak, max(earlier, 0.0)))


def outcomes(ensemble: Ensemble) -> Outcomes:
    """Of a complete run. All are NaN for a model in which nothing is marked as infected."""
    first_hosts = hosts_of(ensemble.scenario.equations)[:1]
    infected = [ensemble.index(name) for hosts in first_hosts for name in hosts.infectious]
    mean = ensemble.summary[:, infected, 0].sum(axis=1)
    if not infected or ensemble.late_mean is None or np.isnan(mean).all():
        return Outcomes(ensemble, mean * math.nan, math.nan, math.nan, Measurement(math.nan, math.nan), math.nan)
    top, late = int(np.nanargmax(mean)), estimate(ensemble.late_mean[infected].sum(axis=0))
    if ensemble.dt is None and not ensemble.scenario.run.individuals:
        late = Measurement(late.value, 0.0)  # The paths are all one, so any spread is rounding.
    extinct = int(ensemble.extinct[-1]) / ensemble.scenario.run.paths
    return Outcomes(ensemble, mean, float(mean[top]), float(f"{ensemble.times[top]:.14g}"), late, extinct)


def differences(scenarios: Sequence[Scenario]) -> list[Difference]:
    """Every input but the seed on which these do not all agree."""
    columns = [_inputs(scenario) for scenario in scenarios]
    keys = dict.fromkeys(key for column in sorted(columns, key=len, reverse=True) for key in column)
    rows = (Difference(*key, tuple(column.get(key) for column in columns)) for key in keys)
    return [row for row in rows if len(set(row.values)) > 1]


def _inputs(scenario: Scenario) -> dict[tuple[str, str], Value]:
    model, used = scenario.model, scenario.equations.parameters
    found: dict[tuple[str, str], Value] = {}
    for name, option in model.options.items():
        found[name, option.label or name] = scenario.options[name]
    for name, option in noise_options(model).items():
        found[name, option.label] = option.choices[scenario.choice(name)].label
    for name, parameter in model.parameters.items():
        label = f"{parameter.label}, {symbol(name)}" if parameter.label else symbol(name)
        found[name, label] = scenario.values[name] if name in used else None
    for name, value in scenario.initial.items():
        found[name, f"{symbol(name)} at the start"] = value
    timed = (intervention_text(change, model.time_unit) for change in scenario.interventions)
    found["interventions", "Interventions"] = "; ".join(timed) or None
    found["regimes", "Regimes"] = "; ".join(map(_regime_text, scenario.regimes)) or None
    return found | {(f"run.{name}", label): getattr(scenario.run, name) for name, label in _SETTINGS.items()}


def _regime_text(regime: Regime) -> str:
    switches = (f"to {other} at {short(rate)}" for other, rate in regime.switches.items())
    return f"{regime.name}: {', '.join(filter(None, [assignments(regime.values), *switches]))}"
