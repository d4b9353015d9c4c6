"""A fit in words, for the window, its pictures and the command line alike."""

import math
from collections.abc import Mapping, Sequence

from episim_gui.model.observations import METHODS, Estimate, Fit
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of, symbol

_STATISTICS = {"residual_sd": "residual SD", "dispersion": "dispersion k", "log_likelihood": "log-likelihood"}


def estimate_rows(fit: Fit, scenario: Scenario, digits: int = 4) -> list[tuple[str, str, str]]:
    """The symbol, the value and the interval of each estimate, and then of R₀."""
    named = [(symbol(name, scenario), estimate) for name, estimate in fit.estimates.items()]
    return [
        (name, *estimate_texts(estimate, digits)) for name, estimate in (*named, *([("R₀", fit.R0)] if fit.R0 else []))
    ]


def headline(fit: Fit, scenario: Scenario) -> str:
    method = METHODS[data_of(scenario).plan.method]
    figures = [f"{words} {fit.statistics[key]:.4g}" for key, words in _STATISTICS.items() if key in fit.statistics]
    figures += [f"AIC {fit.statistics['AIC']:.1f}"] if "AIC" in fit.statistics else []
    return f"{method} on {fit.statistics.get('counts', 0):,.0f} values: {', '.join(figures)}."


def as_text(fit: Fit, scenario: Scenario, hints: Mapping[str, Sequence[str]] | None = None) -> str:
    """`hints` are lines to put under a warning."""
    table = aligned([("", "Estimate", "95% interval"), *estimate_rows(fit, scenario, 6)])
    warnings = [line for warning in fit.warnings for line in (f"Warning: {warning}", *(hints or {}).get(warning, ()))]
    return "\n".join([headline(fit, scenario), "", *table, "", *warnings, *fit.notes])


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def estimate_texts(estimate: Estimate, digits: int) -> tuple[str, str]:
    value, low, high = estimate.value, estimate.low, estimate.high
    if low is not None and high is not None and high > low and value:  # Enough digits to part the ends.
        digits = max(digits, min(math.ceil(math.log10(abs(value) / (high - low))) + 2, 9))

    def text(number: float) -> str:
        return f"{number:.0f}" if 10**digits <= abs(number) < 1e10 else f"{number:.{digits}g}"

    if low is None:
        return text(value), "not determined" if high is None else f"up to {text(high)}"
    if high is None:
        return text(value), f"{text(low)} or more" if low else "not determined"
    return text(value), "set by values held fixed" if low == high else f"{text(low)} to {text(high)}"
