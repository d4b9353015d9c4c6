"""The keys that the JSON of every fit has."""

from collections.abc import Iterable

import numpy as np

from episim_gui.model.observations import Fit, Observations
from episim_gui.studies.fitting.matching import Counts
from episim_gui.studies.fitting.unknowns import estimated


def fit_content(fit: Fit, data: Observations, fitted: Iterable[tuple[Counts, np.ndarray]]) -> dict[str, object]:
    """`fitted` has the model's value for each count."""
    columns = {
        counts.series.name: {
            "quantity": counts.series.quantity,
            "t": counts.times.tolist(),
            "observed": counts.values.tolist(),
            "fitted": means.tolist(),
            "residuals": (counts.values - means).tolist(),
        }
        for counts, means in fitted
    }
    return {
        "method": data.plan.method,
        "estimates": estimated(fit),
        "intervals": {name: [estimate.low, estimate.high] for name, estimate in fit.estimates.items()},
        "R0": fit.R0 and fit.R0.value,
        "R0_interval": fit.R0 and [fit.R0.low, fit.R0.high],
        "statistics": fit.statistics,
        "origin": data.day_zero.isoformat() if data.dated else data.origin_time or None,
        "days_per_unit": data.days_per_unit if data.dated or data.unit else None,
        "columns": columns,
        "warnings": fit.warnings,
        "notes": fit.notes,
        "AIC": fit.statistics.get("AIC"),
        "suggestions": [],
    }
