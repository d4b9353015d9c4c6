"""How a posterior enters the scenario and goes out of date."""

import hashlib
from dataclasses import replace

from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting import unknowns
from episim_gui.studies.fitting.unknowns import data_of, with_estimates
from episim_gui.studies.inference.holding_back import last_fitted_time
from episim_gui.studies.inference.priors import estimable, estimated_names, model_values, noise_values


def up_to_the_last_count(scenario: Scenario) -> Scenario:
    """Without what interventions do from the last fitted count on, which no count can tell of."""
    last, free = last_fitted_time(scenario), data_of(scenario).plan.free
    parts = [part for name, part in parts_of(scenario.interventions).items() if name in free]
    fitted, ends = max((part.place for part in parts), default=-1), {p.place for p in parts if p.key == "until"}
    earlier = tuple(
        change if place in ends or (change.until or 0.0) < last else replace(change, until=None)
        for place, change in enumerate(scenario.interventions)
        if change.time < last or place <= fitted
    )
    return replace(scenario, interventions=earlier)


def basis(scenario: Scenario) -> str:
    """A digest of what a posterior depends on: all that a deterministic fit does, and the noise and the priors."""
    scenario, run = up_to_the_last_count(scenario), scenario.run
    plan = data_of(scenario).plan
    parts = [
        unknowns.basis(scenario),
        sorted((name, float(value)) for name, value in noise_values(scenario).items() if name not in plan.free),
        [setting and float(setting) for setting in (run.individuals, run.dt)],
        [
            (name, str(plan.priors.get(name)), [float(end) for end in plan.limits.get(name, ())])
            for name in sorted(estimated_names(scenario))
        ],
        (run.scheme, plan.held_back, [float(value) for value in plan.held_scatter.values()]),
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def is_current(posterior: Posterior, scenario: Scenario) -> bool:
    """Whether fitting again would pose the same problem."""
    has_data = scenario.observations is not None
    return (
        has_data and set(posterior.marginals) == set(estimated_names(scenario)) and posterior.basis == basis(scenario)
    )


def stored(scenario: Scenario, posterior: Posterior) -> Scenario:
    """With the posterior kept, and the values as they were."""
    return replace(scenario, observations=replace(data_of(scenario), posterior=posterior))


def applied(scenario: Scenario, posterior: Posterior) -> Scenario:
    """At the posterior's medians, with the posterior kept."""
    return stored(with_estimates(scenario, model_values(posterior.medians)), posterior)


def is_applied(posterior: Posterior, scenario: Scenario) -> bool:
    """Of a posterior that is current."""
    medians = model_values(posterior.medians)
    return data_of(scenario).posterior == posterior and medians.items() <= estimable(scenario).items()
