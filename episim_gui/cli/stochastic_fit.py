"""`episim fit --stochastic`: its flags, and what it prints and writes."""

import argparse
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from episim_gui.cli.arguments import Parser, check_paths, split_pair
from episim_gui.cli.console import progress_bar, say, show, show_json
from episim_gui.cli.count_flags import FILTER_FLAGS, add_filter_flags, with_filter_flags
from episim_gui.cli.fit_json import fit_content
from episim_gui.engine.results import Progress
from episim_gui.files.csv_export import write_table
from episim_gui.files.posing import with_priors
from episim_gui.files.scenarios.scenario_file import write_scenario
from episim_gui.model.errors import InputError, blame
from episim_gui.model.frozen import Frozen
from episim_gui.model.observations import DISPERSION, SCATTERS, Estimate, Fit
from episim_gui.model.posterior import Posterior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of, with_plan
from episim_gui.studies.inference.holding_back import checked_end
from episim_gui.studies.inference.priors import described
from episim_gui.studies.inference.results import (
    LEVELS,
    Derived,
    Fan,
    Forecast,
    NotConverged,
    SamplerProgress,
    Threshold,
)
from episim_gui.studies.inference.saving import applied
from episim_gui.studies.inference.summary import announcer, as_text, trade_offs
from episim_gui.studies.inference.tables import draws_table, forecast_table

NO_RESULT = 3  # The exit status without convergence, or without a forecast that was asked for.
_SILENT_SECONDS = 5.0  # The sampler gives no sign until it has timed itself, which is slow for a slow model.
_FLAGS = {
    "--hold-back": ("N", "leave out the last N counts, and score the forecast on them"),
    "--forecast-to": ("T", "the model time, or the date, at which the forecast ends"),
}
_OUTPUTS = {
    "--draws": "write the posterior's draws here, as CSV",
    "--forecast": "write the hidden epidemic and the forecast here, as CSV",
    "--save": "write a scenario here, at the medians and with the posterior",
}


def add_flags(parser: Parser) -> None:
    group = parser.add_argument_group("fitting the model with its noise")
    add = group.add_argument
    add("--stochastic", action=argparse.BooleanOptionalAction, help="sample the posterior, by particle MCMC")
    add("--prior", action="append", metavar="NAME=LAW", help="such as gamma=normal:0.3:0.05; else uniform over --limit")
    add_filter_flags(group, "tuned")
    for flag, (metavar, summary) in _FLAGS.items():
        add(flag, metavar=metavar, help=summary)
    for flag, summary in _OUTPUTS.items():
        add(flag, type=Path, metavar="FILE", help=summary)
    add("--decimal-comma", action="store_true", default=None, help="write the tables with semicolons and 0,5")


def with_flags(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    """Refuses those that would have no effect."""
    if arguments.stochastic is not None:
        scenario = with_plan(scenario, stochastic=arguments.stochastic)
    plan = data_of(scenario).plan
    flags = ("--prior", *_FLAGS, *_OUTPUTS, "--decimal-comma", *FILTER_FLAGS)
    given = [flag for flag in flags if _value(arguments, flag) is not None]
    if given and not plan.stochastic:
        raise InputError(f"{given[0]} is for a fit of the model with its noise.", "Add --stochastic, or leave it out.")
    if plan.stochastic and arguments.compare:
        raise InputError("--compare ranks fits of the model without noise.", "Leave it out, or leave out --stochastic.")
    scenario = with_filter_flags(scenario, arguments)
    if arguments.hold_back is not None:
        with blame("--hold-back"):
            scenario = with_plan(scenario, held_back=arguments.hold_back)
    with blame("--prior"):
        return with_priors(scenario, [split_pair(text, "NAME=LAW") for text in arguments.prior or ()])


def execute(scenario: Scenario, arguments: argparse.Namespace) -> int:
    from episim_gui.studies.inference.forecast import forecast
    from episim_gui.studies.inference.threshold import threshold

    check_paths({flag: _value(arguments, flag) for flag in _OUTPUTS}, arguments)
    threads = arguments.threads
    with blame("--forecast-to"):
        until = None if arguments.forecast_to is None else checked_end(scenario, arguments.forecast_to)
    try:
        posterior = _sampled(scenario, threads)
    except NotConverged as failure:
        say(f"episim: {failure}")
        if arguments.json:
            show_json({"converged": False, "cause": failure.cause, "remedy": failure.remedy})
        return NO_RESULT
    if arguments.save:
        write_scenario(applied(scenario, posterior), arguments.save)
    if arguments.draws:
        write_table(arguments.draws, *draws_table(posterior), decimal_comma=bool(arguments.decimal_comma))
    found, ahead = threshold(scenario, posterior), None
    try:
        with progress_bar() as update:
            ahead = forecast(scenario, posterior, until=until, threads=threads, progress=update)
    except InputError as error:
        say(f"episim: There is no forecast. {error}")
    finally:  # The estimates may have taken hours, so they are shown after Ctrl-C too.
        if arguments.json:
            show_json(_content(posterior, scenario, found, ahead))
        else:
            show(as_text(posterior, scenario, found, ahead))
    if arguments.forecast and ahead:
        write_table(arguments.forecast, *forecast_table(ahead, scenario), decimal_comma=bool(arguments.decimal_comma))
    return NO_RESULT if arguments.forecast and not ahead else 0


def _sampled(scenario: Scenario, threads: int | None) -> Posterior:
    from episim_gui.studies.inference.posterior import sample_posterior

    sign_of_life = threading.Timer(_SILENT_SECONDS, say, ["Finding out how long the fit will take…"])
    with progress_bar() as update:

        def tell(status: SamplerProgress) -> None:
            sign_of_life.cancel()
            update(Progress(status.message, status.fraction))

        sign_of_life.start()
        try:
            return sample_posterior(scenario, threads=threads, progress=announcer(say, tell))
        finally:
            sign_of_life.cancel()


def _value(arguments: argparse.Namespace, flag: str) -> Any:
    return getattr(arguments, flag[2:].replace("-", "_"))


def _content(posterior: Posterior, scenario: Scenario, found: Threshold, ahead: Forecast | None) -> dict[str, object]:
    data, marginals = data_of(scenario), posterior.marginals
    scatter = {
        "dispersion" if name == DISPERSION else "residual_sd": one.median
        for name, one in marginals.items()
        if name in SCATTERS.values()
    }
    as_fit = Fit(
        posterior.basis,
        Frozen(
            (name, Estimate(one.median, one.low, one.high)) for name, one in marginals.items() if name in data.plan.free
        ),
        found.R0.estimate if found.R0 else None,
        posterior.statistics | scatter,
        (*posterior.warnings, *(ahead.warnings if ahead else ())),
        (*found.notes, *posterior.notes),
    )
    columns = ahead.columns.values() if ahead else ()
    fitted = [(one.counts, one.expected.series("median")[: len(one.counts.times)]) for one in columns]
    values = {
        name: {
            "median": one.median,
            "interval": [one.low, one.high],
            "r_hat": one.r_hat,
            "effective_size": one.effective_size,
            "prior": described(one.prior, one.limits),
        }
        for name, one in marginals.items()
    }
    return fit_content(as_fit, data, fitted) | {
        "converged": True,
        "r_hat": max(one.r_hat for one in marginals.values()),
        "effective_size": min(one.effective_size for one in marginals.values()),
        "posterior": values,
        "correlations": trade_offs(posterior),
        **_figure("exponent", found.exponent),
        **_figure("final_exponent", found.final_exponent),
        "dies_out": {
            "least": found.dies_out[0],
            "most": found.dies_out[1],
            "fates": found.fates,
            "sentence": found.sentence,
        },
        "forecast": ahead and _forecast(ahead),
    }


def _forecast(ahead: Forecast) -> dict[str, object]:
    return {
        "begins": ahead.begins,
        "ends": ahead.ends,
        "gone": ahead.gone,
        "score": ahead.score and asdict(ahead.score),
        "columns": {name: _future(one.predicted, one.fitted) for name, one in ahead.columns.items()},
    }


def _figure(name: str, figure: Derived | None) -> dict[str, object]:
    estimate = figure and figure.estimate
    return {name: estimate and estimate.value, f"{name}_interval": estimate and [estimate.low, estimate.high]}


def _future(fan: Fan, fitted: int) -> dict[str, object]:
    return {"t": fan.times[fitted:].tolist()} | {level: fan.series(level)[fitted:].tolist() for level in LEVELS}
