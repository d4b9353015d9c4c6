"""A posterior in words, for the window, its pictures and the command line alike."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from episim_gui.model.observations import METHODS, Estimate
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.summary import aligned, estimate_texts
from episim_gui.studies.fitting.unknowns import data_of
from episim_gui.studies.inference.priors import described, symbol
from episim_gui.studies.inference.results import (
    LONG_SECONDS,
    Forecast,
    OnSamplerProgress,
    SamplerProgress,
    Threshold,
    Timing,
)

_STRONG = 0.8  # A rank correlation that is worth a sentence.
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_WORTH_TELLING, _MUCH_LONGER = 60.0, 3.0  # Seconds, and a factor.
_NEARLY_SURE = 0.99  # The draws cannot tell larger chances apart.


def estimate_rows(
    posterior: Posterior, scenario: Scenario, threshold: Threshold | None = None, digits: int = 3
) -> list[tuple[str, str, str]]:
    """The symbol, the median and the interval of each value, and then of R₀ and the exponents."""
    named = [(symbol(name, scenario), Estimate(m.median, m.low, m.high)) for name, m in posterior.marginals.items()]
    if threshold:
        derived = {"R₀": threshold.R0, "Exponent r": threshold.exponent, "r in the end": threshold.final_exponent}
        named += [(name, one.estimate) for name, one in derived.items() if one]
    rows = [(name, one, *estimate_texts(one, digits)) for name, one in named]
    return [(name, value, f"{value} throughout" if one.low == one.high else span) for name, one, value, span in rows]


def headline(posterior: Posterior, scenario: Scenario) -> str:
    method = data_of(scenario).plan.method
    errors = {"least-squares": "normal", "poisson": "Poisson"}.get(method) or METHODS[method].lower()
    model = "whole individuals" if scenario.run.individuals else "the model with its noise"
    return f"Posterior of {model}, from {posterior.statistics.get('counts', 0):,.0f} counts with {errors} errors."


def convergence(posterior: Posterior) -> str:
    marginals = posterior.marginals.values()
    r_hat, size = max(one.r_hat for one in marginals), min(one.effective_size for one in marginals)
    return (
        f"The chains converged: they agree with each other (R̂ is at most {r_hat:.3f}, where 1 is perfect), "
        f"and their draws are worth at least {size:,.0f} independent ones."
    )


def trade_offs(posterior: Posterior) -> list[tuple[str, str, float]]:
    """Each pair of values with Spearman's rank correlation, the strongest first."""
    ranks = {name: _ranks(one.draws) for name, one in posterior.marginals.items()}
    pairs = [(a, b, float(ranks[a] @ ranks[b])) for a, b in itertools.combinations(ranks, 2)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def percent(chance: float) -> str:
    if not 1 - _NEARLY_SURE <= chance <= _NEARLY_SURE:
        return f"over {_NEARLY_SURE:.0%}" if chance > _NEARLY_SURE else f"under {1 - _NEARLY_SURE:.0%}"
    return f"{chance:.0%}"


def duration(seconds: float) -> str:
    """Such as "about 20 minutes"."""
    unit = max((unit for unit, length in _UNITS.items() if seconds >= 2 * length), key=_UNITS.__getitem__, default="")
    if not unit:
        return "a moment"
    count = seconds / _UNITS[unit]
    return f"about {round(count, -math.floor(math.log10(count))):,.0f} {unit}s"


def time_taken(timing: Timing) -> str:
    """With the longest that it can be, where that is long."""
    usual, longest = duration(timing.usual), duration(timing.longest)
    if timing.longest <= LONG_SECONDS or longest == usual:
        return usual
    return f"{usual}, or up to {longest} if it converges slowly"


def announcer(say: Callable[[str], None], then: OnSamplerProgress = lambda _: None) -> OnSamplerProgress:
    """Tells of a long fit before it starts, and again whenever it proves much longer."""
    worth_telling = _WORTH_TELLING

    def listen(status: SamplerProgress) -> None:
        nonlocal worth_telling
        if status.left.usual > worth_telling:
            worth_telling = _MUCH_LONGER * status.left.usual
            say(f"{'The rest of this' if status.fraction else 'This'} fit will take {time_taken(status.left)}.")
        then(status)

    return listen


def as_text(
    posterior: Posterior, scenario: Scenario, threshold: Threshold | None = None, forecast: Forecast | None = None
) -> str:
    details = [
        (f"{m.r_hat:.3f}", f"{m.effective_size:,.0f}", described(m.prior, m.limits))
        for m in posterior.marginals.values()
    ]
    rows = itertools.zip_longest(estimate_rows(posterior, scenario, threshold, 4), details, fillvalue=("", "", ""))
    table = aligned([("", "Median", "95% interval", "R̂", "Effective draws", "Prior"), *(a + b for a, b in rows)])
    pairs = [
        f"{symbol(a, scenario)} and {symbol(b, scenario)} trade off: their rank correlation is {correlation:.2f}."
        for a, b, correlation in trade_offs(posterior)
        if abs(correlation) > _STRONG
    ]
    outlook = [one.sentence for one in (threshold, forecast, forecast and forecast.score) if one]
    warnings = [f"Warning: {warning}" for warning in (*posterior.warnings, *(forecast.warnings if forecast else ()))]
    remarks = [*warnings, *pairs, *(threshold.notes if threshold else ()), *posterior.notes]
    blocks = [[headline(posterior, scenario), convergence(posterior)], table, [*filter(None, outlook)], remarks]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _ranks(draws: tuple[float, ...]) -> np.ndarray:
    """Centred and of length 1, with ties at their average."""
    ordered = np.sort(draws)
    ranks = np.searchsorted(ordered, draws) + np.searchsorted(ordered, draws, side="right") - float(len(draws))
    return np.asarray(ranks / (np.linalg.norm(ranks) or 1.0))
