"""Scenarios to fit, and posteriors that are made up so that no sampler need run."""

import numpy as np

from episim_gui.model.frozen import Frozen
from episim_gui.model.observations import Observations, Plan, Series
from episim_gui.model.posterior import Marginal, Posterior, Prior
from episim_gui.studies.inference.saving import basis


def counted(scenario, counts, free, quantity="I", method="poisson", limits=(), priors=(), **plan):
    """With a count at each of t = 1, 2, and so on."""
    priors = Frozen((name, Prior.parse(text)) for name, text in dict(priors).items())
    plan = Plan(tuple(free), method, Frozen(limits), True, priors, **plan)
    times, series = (
        tuple(np.arange(1.0, len(counts) + 1).tolist()),
        Series("cases", tuple(map(float, counts)), quantity),
    )
    return scenario.with_observations(Observations(times=times, series=(series,), plan=plan))


def made_up(scenario, draws):
    marginals = Frozen((name, _marginal(np.asarray(values, float))) for name, values in draws.items())
    return Posterior(basis(scenario), marginals, Frozen({"particles": 128.0}))


def _marginal(values):
    median, low, high = np.quantile(values, [0.5, 0.025, 0.975]).tolist()
    return Marginal(median, low, high, 1.0, 1000.0, Prior("uniform", 0, 100), (0.0, 100.0), tuple(values.tolist()))
