"""The `[data.fit.posterior]` table; docs/stochastic-fitting.md is its reference."""

import math
from dataclasses import fields

from episim_gui.files.toml.table import TomlTable
from episim_gui.model.frozen import Frozen
from episim_gui.model.posterior import Marginal, Posterior, Prior

_FIGURES = ("median", "low", "high", "r_hat", "effective_size")


def read_prior(table: TomlTable, name: str) -> Prior:
    text = table.text(name)
    with table.blame(name):
        return Prior.parse(text)


def read_posterior(table: TomlTable) -> Posterior:
    table.allow("basis", "values", "statistics", "warnings", "notes")
    values = table.table("values")
    marginals = Frozen((name, _marginal(values.table(name))) for name in values)
    basis, statistics = table.text("basis"), Frozen(table.numbers("statistics"))
    warnings, notes = table.texts("warnings"), table.texts("notes")
    with table.blame("values"):
        return Posterior(basis, marginals, statistics, warnings, notes)


def posterior_content(posterior: Posterior) -> dict[str, object]:
    return {
        "basis": posterior.basis,
        "warnings": list(posterior.warnings),
        "notes": list(posterior.notes),
        "statistics": dict(posterior.statistics),
        "values": {name: {**vars(one), "prior": str(one.prior)} for name, one in posterior.marginals.items()},
    }


def _marginal(table: TomlTable) -> Marginal:
    table.allow(*(key.name for key in fields(Marginal)))
    draws = table.get("draws", list, "a list of numbers")
    if not all(isinstance(draw, float) and math.isfinite(draw) for draw in draws):
        raise table.error("draws", "A draw is not a finite decimal number.", "Remove the posterior, and fit again.")
    median, low, high, r_hat, effective_size = map(table.number, _FIGURES)
    limits = table.span("limits", finite=False) or (-math.inf, math.inf)
    return Marginal(median, low, high, r_hat, effective_size, read_prior(table, "prior"), limits, tuple(draws))
