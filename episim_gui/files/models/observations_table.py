"""The `[data]` table of a preset or a scenario file; docs/fitting.md is its reference."""

import math
from dataclasses import asdict, fields

from episim_gui.files.models.posterior_table import posterior_content, read_posterior, read_prior
from episim_gui.files.models.timeline_table import TIME_KEYS, plain_number, read_timeline, short, timeline_content
from episim_gui.files.toml.table import TomlTable
from episim_gui.model.frozen import Frozen
from episim_gui.model.numbers import as_whole
from episim_gui.model.observations import MAX_ROWS, METHODS, Estimate, Fit, Observations, Plan, Series
from episim_gui.model.posterior import PARTICLES

MISSING = "NA"


def read_observations(table: TomlTable) -> Observations:
    """Checks the form alone; `Scenario.with_observations` checks the rest."""
    table.allow("source", *TIME_KEYS, "individuals", "columns", "fit")
    fit = table.table("fit").allow(*(key.name for key in fields(Plan)), "result", "posterior")
    return Observations(
        **read_timeline(table),
        series=tuple(map(_series, table.tables("columns"))),
        source=table.text("source", ""),
        individuals=table.number("individuals") if "individuals" in table else 1.0,
        plan=_plan(fit),
        fit=_result(fit.table("result")) if "result" in fit else None,
        posterior=read_posterior(fit.table("posterior")) if "posterior" in fit else None,
    )


def observations_content(observations: Observations) -> dict[str, object]:
    """Plain values for a TOML writer, which `read_observations` turns back into equal observations."""
    plan, fit = observations.plan, observations.fit
    fitting = _given(
        free=list(plan.free),
        method=plan.method if plan != Plan() else None,
        stochastic=plan.stochastic or None,
        held_back=plan.held_back or None,
        particles=plan.particles,
        dispersion=plan.dispersion,
        sd=plan.sd,
        limits={name: list(ends) for name, ends in plan.limits.items()},
        priors={name: str(prior) for name, prior in plan.priors.items()},
        result=fit and _result_content(fit),
        posterior=observations.posterior and posterior_content(observations.posterior),
    )
    return _given(
        source=observations.source,
        **timeline_content(observations),
        individuals=None if observations.individuals == 1 else observations.individuals,
        columns=[_series_content(series) for series in observations.series],
        fit=fitting,
    )


def _count(value: object) -> float | None:
    if value == MISSING or (isinstance(value, float) and math.isnan(value)):
        return None
    return plain_number(value, f'Write a number without quotes, or "{MISSING}" where it is missing.')


def _series(table: TomlTable) -> Series:
    table.allow("name", "quantity", "reported", "values")
    values = table.get("values", list, "a list of numbers")
    with table.blame("values"):
        counts = tuple(map(_count, values))
    reported = table.number("reported") if "reported" in table else 1.0
    return Series(table.text("name"), counts, table.text("quantity", ""), reported)


def _plan(table: TomlTable) -> Plan:
    limits, priors = table.table("limits"), table.table("priors")
    spans = Frozen((name, span) for name in limits if (span := limits.span(name, finite=False)))
    return Plan(
        free=table.texts("free"),
        method=table.one_of("method", METHODS, "method") or Plan.method,
        limits=spans,
        stochastic=table.flag("stochastic"),
        priors=Frozen((name, read_prior(priors, name)) for name in priors),
        held_back=_whole(table, "held_back", 0, MAX_ROWS) or 0,
        particles=_whole(table, "particles", *PARTICLES),
        dispersion=table.number("dispersion") if "dispersion" in table else None,
        sd=table.number("sd") if "sd" in table else None,
    )


def _whole(table: TomlTable, name: str, low: int, high: int) -> int | None:
    if name not in table:
        return None
    number = table.number(name)
    with table.blame(name):
        return as_whole(number, low, high)


def _result(table: TomlTable) -> Fit:
    table.allow("basis", "estimates", "R0", "statistics", "warnings", "notes")
    estimates = table.table("estimates")
    return Fit(
        basis=table.text("basis"),
        estimates=Frozen((name, _estimate(estimates.table(name))) for name in estimates),
        R0=_estimate(table.table("R0")) if "R0" in table else None,
        statistics=Frozen(table.numbers("statistics")),
        warnings=table.texts("warnings"),
        notes=table.texts("notes"),
    )


def _estimate(table: TomlTable) -> Estimate:
    table.allow("value", "low", "high")
    return Estimate(table.number("value"), *(table.number(end) if end in table else None for end in ("low", "high")))


def _series_content(series: Series) -> dict[str, object]:
    return _given(
        name=series.name,
        quantity=series.quantity,
        reported=None if series.reported == 1 else series.reported,
        values=[MISSING if value is None else short(value) for value in series.values],
    )


def _result_content(fit: Fit) -> dict[str, object]:
    return _given(
        basis=fit.basis,
        warnings=list(fit.warnings),
        notes=list(fit.notes),
        estimates={name: _given(**asdict(estimate)) for name, estimate in fit.estimates.items()},
        R0=fit.R0 and _given(**asdict(fit.R0)),
        statistics=dict(fit.statistics),
    )


def _given(**entries: object) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value not in (None, "", [], {})}
