"""Sample moments against exact ones, within four standard errors."""

import numpy as np

from episim_gui.studies.runs.simulation import simulate


def all_paths(scenario, **run):
    return simulate(scenario.with_run(**run), keep=run["paths"])


def assert_mean(values, exact, allowance=0.0):
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - exact) <= 4 * error + allowance * abs(exact), (values.mean(), exact, error)


def assert_variance(values, exact, allowance=0.0):
    assert_mean((values - values.mean()) ** 2, exact, allowance)
