"""A fit of either kind, as the public function `fit` gives it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.observations import Estimate, Observations
from episim_gui.model.posterior import Posterior
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting import unknowns
from episim_gui.studies.fitting.fit import fit
from episim_gui.studies.inference import saving
from episim_gui.studies.inference.forecast import forecast
from episim_gui.studies.inference.posterior import sample_posterior
from episim_gui.studies.inference.results import Forecast, OnSamplerProgress
from episim_gui.studies.inference.threshold import threshold

Interval = tuple[float | None, float | None]
_INTERVENTION_KEYS = {"time", "until", "values", "scale", "label"}


@dataclass(frozen=True, eq=False)
class Findings:
    scenario: Scenario = field(repr=False)  # At the estimates.
    estimates: dict[str, float]
    intervals: dict[str, Interval]
    R0: float | None
    R0_interval: Interval | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class StochasticFindings(Findings):
    exponent: float | None
    exponent_interval: Interval | None
    dies_out: tuple[float, float]
    r_hat: dict[str, float]
    effective_size: dict[str, float]
    draws: dict[str, np.ndarray] = field(repr=False)
    _posterior: Posterior = field(repr=False)

    def forecast(
        self,
        until: float | str | date | None = None,
        interventions: Iterable[Mapping[str, Any]] = (),
        *,
        threads: int | None = None,
    ) -> Forecast:
        """`interventions` have the keys of a scenario file's, and begin at the last fitted count or after it.

        Where the counts have dates, any time may be one.
        """
        data = unknowns.data_of(self.scenario)
        listed = interventions if isinstance(interventions, Iterable) else [interventions]
        added = [_intervention(keys, data) for keys in ([listed] if isinstance(listed, Mapping) else listed)]
        scenario = self.scenario.with_interventions([*self.scenario.interventions, *added])
        if not saving.is_current(self._posterior, scenario):
            cause = "An intervention begins before the last fitted count, so it would change the fit."
            raise InputError(cause, "Begin it later, or put it in the scenario and fit again.")
        return forecast(scenario, self._posterior, until=until, threads=threads)


def findings(scenario: Scenario, threads: int | None, progress: OnSamplerProgress) -> Findings:
    if not unknowns.data_of(scenario).plan.stochastic:
        best = fit(scenario)
        fitted = unknowns.applied(scenario, best)
        return Findings(fitted, *_by_name(best.estimates), *_parted(best.R0), best.warnings, best.notes)
    posterior = sample_posterior(scenario, threads=threads, progress=progress)
    found, marginals = threshold(scenario, posterior), posterior.marginals.items()
    return StochasticFindings(
        saving.applied(scenario, posterior),
        *_by_name({name: Estimate(one.median, one.low, one.high) for name, one in marginals}),
        *_parted(found.R0.estimate if found.R0 else None),
        posterior.warnings,
        (*found.notes, *posterior.notes),
        *_parted(found.exponent.estimate if found.exponent else None),
        found.dies_out,
        {name: one.r_hat for name, one in marginals},
        {name: one.effective_size for name, one in marginals},
        {name: np.array(one.draws) for name, one in marginals},
        posterior,
    )


def _by_name(estimates: Mapping[str, Estimate]) -> tuple[dict[str, float], dict[str, Interval]]:
    named = estimates.items()
    return {name: one.value for name, one in named}, {name: (one.low, one.high) for name, one in named}


def _parted(estimate: Estimate | None) -> tuple[float | None, Interval | None]:
    return (estimate.value, (estimate.low, estimate.high)) if estimate else (None, None)


def _intervention(keys: object, data: Observations) -> Intervention:
    keys = keys if isinstance(keys, Mapping) else {}
    sizes = {key: keys[key] for key in ("values", "scale") if key in keys}
    has_sizes = any(sizes.values()) and all(isinstance(size, Mapping) for size in sizes.values())
    if "time" not in keys or not has_sizes or not keys.keys() <= _INTERVENTION_KEYS:
        example = '[{"time": 20, "until": 50, "scale": {"beta": 0.4}}]'
        cause = "An intervention needs a time and either scale or values, and may have until and a label."
        raise InputError(cause, f"Write {example}.", "interventions")
    until = None if keys.get("until") is None else data.model_time(keys["until"])
    changes = {key: Frozen((str(name), size) for name, size in named.items()) for key, named in sizes.items()}
    return Intervention(time=data.model_time(keys["time"]), until=until, label=str(keys.get("label", "")), **changes)
