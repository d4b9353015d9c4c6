"""The courses of quantities that are no state, such as a species that an SBML rule sets."""

from collections.abc import Sequence

import numpy as np

from episim_gui.engine.results import QUANTILES, STATISTICS, Ensemble
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import name


@np.errstate(all="ignore")
def output_curves(ensemble: Ensemble, wanted: Sequence[str]) -> dict[str, np.ndarray]:
    """For each definition or parameter, by time: the deterministic value, then the STATISTICS.

    Those are worked out from whole paths, so they are NaN if the paths differ and not all were kept.
    """
    scenario, equations = ensemble.scenario, ensemble.scenario.equations
    starts, phases = zip(*scenario.phases(), strict=True)
    phase = np.searchsorted(starts, ensemble.times, side="right") - 1
    values = {key: np.array([one.values[key] for one in phases])[phase, None] for key in scenario.model.parameters}
    paths = np.concatenate([ensemble.deterministic[:, :, None], ensemble.samples], axis=2)
    values |= dict(zip(ensemble.columns, paths.swapaxes(0, 1), strict=True)) | {"t": ensemble.times[:, None]}
    is_whole = ensemble.samples.shape[2] == scenario.run.paths or not (equations.has_noise or scenario.run.individuals)
    curves = {}
    for key in (key for key in wanted if key not in (*ensemble.columns, *equations.lagged_definitions)):
        course = np.broadcast_to(evaluate(equations.definitions.get(key, name(key)), values), paths[:, 0].shape)
        curves[key] = np.full((len(course), 1 + len(STATISTICS)), np.nan)
        curves[key][:, 0] = course[:, 0]
        if is_whole:
            curves[key][:, 1:] = _statistics(course[:, 1:])
    return curves


def _statistics(paths: np.ndarray) -> np.ndarray:
    about_first = paths - paths[:, :1]  # Paths that are all the same then have no spread at all.
    deviation = about_first.std(axis=1, ddof=min(1, paths.shape[1] - 1))
    quantiles = np.quantile(paths, list(QUANTILES.values()), axis=1)
    return np.column_stack([paths[:, 0] + about_first.mean(axis=1), deviation, *quantiles])
