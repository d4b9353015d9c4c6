"""A fit of either kind, as the public function `fit` gives it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.observations import Estimate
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
        self, until: float | None = None, interventions: Iterable[Mapping[str, Any]] = (), *, threads: int | None = None
    ) -> Forecast:
        """`interventions` have the keys of a scenario file's, and begin at the last fitted count or after it."""
        scenario = self.scenario.with_interventions([*self.scenario.interventions, *map(_intervention, interventions)])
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


def _intervention(keys: Mapping[str, Any]) -> Intervention:
    if "time" not in keys or not keys.keys() <= _INTERVENTION_KEYS:
        example = '{"time": 20, "until": 50, "scale": {"beta": 0.4}}'
        raise InputError("An intervention needs a time, and may have until, values and scale.", f"Write {example}.")
    sizes = {key: Frozen(keys.get(key, {})) for key in ("values", "scale")}
    return Intervention(**{**keys, **sizes})
