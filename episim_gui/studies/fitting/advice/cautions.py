"""Reasons to distrust a fit, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from episim_gui.model.errors import in_words, quoted
from episim_gui.model.observations import Estimate
from episim_gui.studies.fitting.advice import remedies
from episim_gui.studies.fitting.advice.mistakes import mistakes
from episim_gui.studies.fitting.advice.waves import troughs
from episim_gui.studies.fitting.intervals import Optimum
from episim_gui.studies.fitting.problem import squares
from episim_gui.studies.fitting.unknowns import data_of, symbol

_UNTRUSTED = "The intervals are not to be trusted"
# Most of these are rules of thumb. They decide only whether a warning is given, never an estimate or an interval.
_POOR_FIT = 0.8  # A curve is poor if it leaves more than this share of the misfit that a flat line leaves.
_NO_CASES = 1e-6  # An expected count below this is none.
_COLLINEAR, _UNIDENTIFIABLE = 10, 1e6  # Variance inflation factors.
_WIDE, _VERY_WIDE = 4, 20  # Ratios of an interval's upper end to its lower end.
_INTERVAL_MARGIN = 0.01  # Another optimum must lie this share beyond an interval's end to count as outside it.
_EXACT_FIT = 1e-8  # Of the data's sum of squares.
_Z_AUTOCORRELATION, _LEAST_AUTOCORRELATION = 2.3, 0.3  # It must be significant at about 1%, and large enough to matter.
_OVERDISPERSION_LEVEL = 0.005  # Of the chi-squared test on the Poisson deviance.
_Z_ONE_PERCENT = 2.33  # One-sided.
_CLEARLY_BETTER = 6  # A fall in the misfit, in units of its mean for one count: a likelihood ratio of 20.


def cautions(optimum: Optimum, estimates: Sequence[Estimate], rivals: Sequence[np.ndarray]) -> tuple[str, ...]:
    """`rivals` are the points at which the other starts ended."""
    symbols = [symbol(one.name, optimum.problem.scenario) for one in optimum.problem.unknowns]
    symbols = [f"“{name}”" if " " in name else name for name in symbols]
    return (
        *(advice.text for advice in mistakes(optimum.problem.scenario)),
        *_poor_fit(optimum),
        *_undetermined(optimum, estimates, symbols),
        *_on_limits(optimum, estimates, symbols),
        *_other_optimum(optimum, estimates, rivals, symbols),
        *_late_reports(optimum),
        *_dependent_errors(optimum),
        *_wrong_scatter(optimum),
    )


def _by_column(optimum: Optimum, values: np.ndarray) -> list[np.ndarray]:
    return np.split(values, np.cumsum([len(one.values) for one in optimum.problem.counts])[:-1])


def _poor_fit(optimum: Optimum) -> Iterator[str]:
    scatter = optimum.problem.scatter
    for one, means in zip(optimum.problem.counts, _by_column(optimum, optimum.means), strict=True):
        flat = squares(scatter.residuals(one.values, np.full(len(means), one.values.mean())))
        waves, in_curve = (len(troughs(counts.rates)) + 1 for counts in (one, replace(one, values=means)))
        if waves > in_curve:
            yield (
                f"{quoted(one.series.name)} comes in {waves} {remedies.WAVES} has {in_curve}. "
                "Fit one wave at a time, or give the model a cause for more, such as interventions or seasons."
            )
        elif squares(scatter.residuals(one.values, means)) > _POOR_FIT * flat:
            yield (
                f"The curve follows {quoted(one.series.name)} little or {remedies.FLAT} does. "
                "Check what the column is matched to, the size of the population and the unit of time."
            )
        elif scatter.of_counts and ((means < _NO_CASES) & (one.values > 0)).any():
            yield (
                f"The model has no cases at a time when {quoted(one.series.name)} has some. Check the starting values."
            )


def _is_wide(estimate: Estimate, factor: float) -> bool:
    if estimate.low is None or estimate.high is None:
        return True
    return estimate.value > 0 and estimate.low >= 0 and estimate.high > factor * estimate.low


def _undetermined(optimum: Optimum, estimates: Sequence[Estimate], symbols: Sequence[str]) -> Iterator[str]:
    """Finds unknowns that the data cannot identify, by their variance inflation factors and their intervals."""
    variances = np.diag(optimum.covariance)
    inflation = variances * (optimum.weighted**2).sum(axis=0)  # How much the others add to each one's variance.
    correlation = np.abs(optimum.covariance) / np.sqrt(np.outer(variances, variances)) - np.eye(len(variances))
    confounded: set[int] = set()
    for index in np.flatnonzero(~optimum.without_effect).tolist():
        is_collinear = inflation[index] > _COLLINEAR and _is_wide(estimates[index], _WIDE)
        if is_collinear or inflation[index] > _UNIDENTIFIABLE:
            confounded |= {index, int(correlation[index].argmax())}
    if confounded:
        yield (
            f"The data cannot tell {in_words(symbols[index] for index in sorted(confounded))} apart: "
            f"{remedies.CONFOUNDED} by changing the rest. "
            "Hold one at a known value, or add another kind of data."
        )
    for index, estimate in enumerate(estimates):
        if optimum.without_effect[index]:
            yield f"The data say nothing about {symbols[index]}: here it does not move the curve. Hold it fixed."
        elif index not in confounded and _is_wide(estimate, _VERY_WIDE):
            yield f"The data barely determine {symbols[index]}. Go by its interval, not by its estimate."


def _on_limits(optimum: Optimum, estimates: Sequence[Estimate], symbols: Sequence[str]) -> Iterator[str]:
    for one, estimate, name in zip(optimum.problem.unknowns, estimates, symbols, strict=True):
        for side, edge, limit in zip(("lower", "upper"), one.search, one.limits, strict=True):
            if estimate.value == edge == limit:
                yield f"{name} sits on its {side} limit, {edge:g}. The best fit may lie beyond it."
            elif estimate.value == edge:
                yield f"{name} ran to the {side} limit of the search, {edge:g}. Give it a limit of your own."


def _other_optimum(
    optimum: Optimum, estimates: Sequence[Estimate], rivals: Sequence[np.ndarray], symbols: Sequence[str]
) -> Iterator[str]:
    for rival in rivals:
        values = optimum.problem.values(rival)
        apart = [
            f"{name} = {value:.4g}"
            for name, value, estimate in zip(symbols, values, estimates, strict=True)
            if (estimate.low is not None and value < estimate.low - _INTERVAL_MARGIN * abs(estimate.low))
            or (estimate.high is not None and value > estimate.high + _INTERVAL_MARGIN * abs(estimate.high))
        ]
        if apart and optimum.likelihood_root(optimum.problem.misfit(rival)) < optimum.critical:
            yield f"The data cannot tell this fit from another, outside its intervals, with {in_words(apart)}."
            return


def _is_exact(optimum: Optimum) -> bool:
    """What is left is rounding, whose pattern means nothing."""
    return squares(optimum.problem.observed - optimum.means) < _EXACT_FIT * squares(optimum.problem.observed)


def _late_reports(optimum: Optimum) -> Iterator[str]:
    """A report that a holiday put off leaves a gap, and the next count then holds the cases of that gap too."""
    problem, data = optimum.problem, data_of(optimum.problem.scenario)
    for one, means in zip(problem.counts, _by_column(optimum, optimum.means), strict=True):
        if one.series.kind != "new" or one.since is None or _is_exact(optimum):
            continue
        stretch = np.append(1.0, np.diff(one.times) / (one.times - one.since)[1:])
        now, carried = (problem.scatter.residuals(one.values, factor * means) ** 2 for factor in (1, stretch))
        gains = now - carried
        if gains.sum() > _CLEARLY_BETTER * max(carried.mean(), float(problem.scatter.of_counts)):
            yield (
                f"After a gap, as at {data.when(one.times[gains.argmax()])}, {quoted(one.series.name)} is so high that "
                f"it {remedies.LATE}. If they were reported late, choose that they are in the next count."
            )


def _dependent_errors(optimum: Optimum) -> Iterator[str]:
    for one, residuals in zip(optimum.problem.counts, _by_column(optimum, optimum.residuals), strict=True):
        name = quoted(one.series.name)
        if one.series.kind == "total":
            yield (
                f"{_UNTRUSTED}: {name} {remedies.TOTAL}, so they are too narrow. "
                f"Match it to the rises of the total ({one.series.quantity.replace('total:', 'rise:')}) instead."
            )
        elif not _is_exact(optimum) and _is_autocorrelated(residuals):
            yield (
                f"{_UNTRUSTED}: the residuals of {name} {remedies.STREAKS}, so the model misses a pattern "
                "or the errors are correlated."
            )


def _is_autocorrelated(residuals: np.ndarray) -> bool:
    """Tests the correlation of each residual with the next, whose standard error is 1/√n if they are independent."""
    critical = max(_Z_AUTOCORRELATION / len(residuals) ** 0.5, _LEAST_AUTOCORRELATION)
    return bool(residuals[1:] @ residuals[:-1] > critical * squares(residuals))


def _wrong_scatter(optimum: Optimum) -> Iterator[str]:
    problem = optimum.problem
    if problem.scatter.of_counts and (problem.observed != np.round(problem.observed)).any():
        yield f"{_UNTRUSTED}: this method is for whole counts, and some values are not. {remedies.NOT_WHOLE}"
    elif problem.scatter.method == "poisson":
        if special.chdtrc(optimum.freedom, optimum.misfit) < _OVERDISPERSION_LEVEL:
            yield (
                f"{_UNTRUSTED}: the counts scatter {optimum.misfit / optimum.freedom:.2g} times as much, in variance, "
                f"as Poisson counts do. Use {remedies.OVERDISPERSED}"
            )
    elif not problem.scatter.of_counts and not _is_exact(optimum) and _is_heteroscedastic(optimum):
        yield (
            "The intervals may be too narrow: least squares takes all values to scatter alike, and the larger "
            f"ones scatter more. For counts, use Poisson or {remedies.OVERDISPERSED}"
        )


def _is_heteroscedastic(optimum: Optimum) -> bool:
    """Koenker's (1981) test, one-sided at 1%: the squared residuals grow with the curve."""
    squared, means = optimum.residuals**2, optimum.means
    if not (squared.std() and means.std()):
        return False
    return bool(np.corrcoef(squared, means)[0, 1] * len(means) ** 0.5 > _Z_ONE_PERCENT)
