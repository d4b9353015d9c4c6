"""What a claim may name, each worked out by the code that the window uses. X is a compartment or a parameter."""

import functools
import math
import re

import numpy as np

from episim_gui.studies.fitting.fit import fit
from episim_gui.studies.fitting.unknowns import with_plan
from episim_gui.studies.inference.saving import is_current
from episim_gui.studies.inference.summary import trade_offs
from episim_gui.studies.inference.threshold import threshold
from episim_gui.studies.runs.distribution import at_row, distribution
from episim_gui.studies.runs.outbreaks import outbreaks
from episim_gui.studies.runs.simulation import simulate
from episim_gui.studies.sweeps.sweep import Vary
from episim_gui.studies.sweeps.threshold_map import threshold_map
from episim_gui.theory.report.thresholds import thresholds
from episim_gui.ui.plots.time_plot import SAMPLE_PATHS

run = functools.lru_cache(maxsize=4)(simulate)
fitted = functools.lru_cache(maxsize=8)(fit)
analysed = functools.lru_cache(maxsize=16)(thresholds)


def report(scenario, part="exponent"):
    """With interventions, that of the last phase, as on the gauges."""
    last = scenario.phases()[-1][1]
    return analysed(last) if part in analysed(last, quick=True).pending else analysed(last, quick=True)


def measure(name, scenario):
    values = {**scenario.parameters, **scenario.start, "N": scenario.population}
    if name in values:
        return values[name]
    for pattern, work in MEASURES.items():
        if found := re.fullmatch(pattern.replace("X", r"(\w+)"), name):
            return work(scenario, *found.groups())
    return {quantity.name: quantity.value for quantity in report(scenario).quantities}[name]


def _curve(scenario, x):
    return run(scenario).series(x, "det")


def _column(scenario, part, x):
    return getattr(run(scenario), part)[..., run(scenario).index(x), :]


def _sizes(scenario):
    return outbreaks(run(scenario))


def _minor_error(scenario):
    chance = _sizes(scenario).theory.chance
    return math.sqrt(chance * (1 - chance) / scenario.run.paths)


def _major_size(scenario):
    found = _sizes(scenario)
    return found.sizes[found.sizes > found.minor.line].mean()


def _middling(scenario):
    share = _sizes(scenario).sizes / _sizes(scenario).deterministic
    return np.mean((share > 0.05) & (share < 0.75))


def _in_band(scenario, low, high):
    final = _column(scenario, "final", "I")
    return np.mean((final >= run(scenario).series("I", low)[-1]) & (final <= run(scenario).series("I", high)[-1]))


def _growth(scenario, x):
    """The median of ln(X/X₀)/t at the end, as the extinction view draws it."""
    return math.log(np.median(_column(scenario, "final", x)) / scenario.start[x]) / scenario.run.t_end


def _roughness(scenario, x):
    """The mean squared change in a path's slope."""
    return np.mean(np.diff(_column(scenario, "samples", x), 2, axis=0) ** 2)


def _spread(scenario, x):
    ensemble = run(scenario)
    return distribution(ensemble, x, at_row(ensemble, x, len(ensemble.times) - 1), log=False)


def _commonest(scenario, x):
    spread = _spread(scenario, x)
    return spread.edges[1 + spread.shares.argmax()]


def _gap(scenario):
    """The share of the lesson's map on which no theorem decides."""
    gap = threshold_map(scenario, (Vary("beta", 0.2013, 0.7, 65), Vary("sigma", 0.0017, 0.9, 65))).gap
    return gap.inside.mean() if gap else 0


def _estimate(scenario, x):
    """Of the fit without noise, even in a step that fits the noise."""
    if scenario.observations.plan.stochastic:
        free = tuple(
            name for name in scenario.observations.plan.free if name not in scenario.equations.noise_parameters
        )
        scenario = with_plan(scenario, stochastic=False, free=free)
    return fitted(scenario).R0 if x == "R0" else fitted(scenario).estimates[x]


def _posterior(scenario):
    assert is_current(scenario.observations.posterior, scenario), "run python -m tests.files.lessons.saved_posterior"
    return scenario.observations.posterior


@functools.lru_cache(maxsize=1)
def _threshold(scenario):
    return threshold(scenario, _posterior(scenario))


def _credible(scenario, figure, x):
    if x in ("R0", "exponent"):
        return getattr(getattr(_threshold(scenario), x).estimate, "value" if figure == "median" else figure)
    return getattr(_posterior(scenario).marginals[{"k": "data.dispersion"}.get(x, x)], figure)


def _early_rise(scenario):
    counts = scenario.observations.series[0].values
    return (counts[4] / counts[0]) ** (1 / 4)


_LATE = {"low": np.min, "top": np.max, "average": np.mean}  # Over the second half of the run.

MEASURES = {
    # Theory
    "R0": lambda s: report(s).R0,
    "exponent": lambda s: report(s).exponent,
    "flip_X": lambda s, x: report(s, "flips").flips[x][0],
    "endemic_X": lambda s, x: next(e.state[x] for e in report(s, "equilibria").equilibria if e.kind == "endemic"),
    "gap": _gap,
    # The curve without noise
    "end_X": lambda s, x: _curve(s, x)[-1],
    "top_time": lambda s: run(s).times[_curve(s, "I").argmax()],
    "top_X": lambda s, x: _curve(s, x).max(),
    "X_at_top": lambda s, x: _curve(s, x)[_curve(s, "I").argmax()],
    "late_(low|top|average)_X": lambda s, kind, x: _LATE[kind](_curve(s, x)[run(s).half :]),
    # The paths: at the end, at half time, and averaged over the second half
    "(mean|median|sd)_X": lambda s, statistic, x: run(s).series(x, statistic)[-1],
    "halfway_(mean|median|sd)_X": lambda s, statistic, x: run(s).series(x, statistic)[run(s).half],
    "average_X": lambda s, x: _column(s, "late_mean", x).mean(),
    "error_X": lambda s, x: _column(s, "late_mean", x).std() / math.sqrt(s.run.paths),
    "growth_X": _growth,
    "roughness_X": _roughness,
    "commonest_X": _commonest,
    "follows_law": lambda s: _spread(s, "I").follows_law,
    "in_inner_band": lambda s: _in_band(s, "q25", "q75"),
    "in_outer_band": lambda s: _in_band(s, "q025", "q975"),
    "flat_samples": lambda s: np.sum(_column(s, "samples", "I")[:, :SAMPLE_PATHS].max(axis=0) < 10),
    # Outbreaks in a finite population
    "minor": lambda s: _sizes(s).minor.share,
    "minor_theory": lambda s: _sizes(s).theory.chance,
    "minor_error": _minor_error,
    "major_size": _major_size,
    "middling": _middling,
    "lone": lambda s: np.mean(_sizes(s).sizes == 1),
    # Data and fits
    "counts": lambda s: len(s.observations.times),
    "early_rise": _early_rise,
    "fit_X": lambda s, x: _estimate(s, x).value,
    "(low|high)_X": lambda s, end, x: getattr(_estimate(s, x), end),
    "dispersion": lambda s: fitted(s).statistics["dispersion"],
    "posterior_(median|low|high)_X": _credible,
    "posterior_(outbreak|extinction)": lambda s, fate: _threshold(s).fates[fate],
    "posterior_warnings": lambda s: len(_posterior(s).warnings),
    "correlation_X_and_X": lambda s, *pair: next(r for a, b, r in trade_offs(_posterior(s)) if (a, b) == pair),
    "warnings": lambda s: len(fitted(s).warnings),
    "residual_sd": lambda s: fitted(s).statistics["residual_sd"],
}
