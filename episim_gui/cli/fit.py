"""Fits parameters and starting values to case counts: of the model without noise, unless --stochastic is given."""

import argparse
import math
from dataclasses import replace

from episim_gui.api import load
from episim_gui.cli import stochastic_fit
from episim_gui.cli.arguments import Parser, add_target, scenario_from, split_pair
from episim_gui.cli.console import progress_bar, show, show_json
from episim_gui.cli.count_flags import add_count_flags, with_counts
from episim_gui.cli.fit_json import fit_content
from episim_gui.engine.results import Progress
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.frozen import Frozen
from episim_gui.model.numbers import as_number
from episim_gui.model.observations import REPORTED, Fit, Observations
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.remedies import advice_on
from episim_gui.studies.fitting.comparison import Fitted, are_comparable, ranked, ranking_rows, verdict, with_data_of
from episim_gui.studies.fitting.guesses import main_rates
from episim_gui.studies.fitting.summary import aligned, as_text
from episim_gui.studies.fitting.unknowns import data_of, estimated

_REPEATED = {
    "--free": ("NAME,NAME", "parameters, starting values, reported:COLUMN, intervention1.time, intervention1.beta"),
    "--limit": ("NAME=LOW:HIGH", "keep an estimate within these; either may be left out"),
    "--compare": ("TARGET", "fit this model to the same counts too, and rank the fits by AIC"),
}


def configure(parser: Parser) -> None:
    add_target(parser)
    add_count_flags(parser)
    for flag, (metavar, summary) in _REPEATED.items():
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=summary)
    parser.add_argument("--json", action="store_true", help="print strict JSON")
    stochastic_fit.add_flags(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = with_counts(scenario_from(arguments), arguments)
    for flag, step in (("--free", _freed), ("--limit", _limited)):
        if texts := getattr(arguments, flag[2:]):
            with blame(flag):
                scenario = scenario.with_observations(step(data_of(scenario), texts))
    if not data_of(scenario).plan.free:
        example = ",".join(main_rates(scenario)) or "NAME,NAME"
        raise InputError("Nothing is chosen to be fitted.", f"Add --free {example}.")
    scenario = stochastic_fit.with_flags(scenario, arguments)
    if data_of(scenario).plan.stochastic:
        return stochastic_fit.execute(scenario, arguments)
    others = [_rival(scenario, target) for target in arguments.compare]
    first, *_ = fits = [_fitted(one) for one in (scenario, *others)]
    if arguments.json:
        show_json(_content(first.fit, scenario) | ({"comparison": _comparison(fits)} if others else {}))
    elif others:
        standing = ranked(fits, scenario)
        texts = [f"{one.scenario.model.name}\n{_text(one)}" for one in fits]
        show("\n\n".join([*texts, "\n".join(aligned(ranking_rows(standing))), verdict(standing)]))
    else:
        show(_text(first))
    return 0


def _fitted(scenario: Scenario) -> Fitted:
    from episim_gui.studies.fitting.fit import fit

    with progress_bar() as update:
        return Fitted(
            scenario, fit(scenario, progress=lambda status: update(Progress(status.message, status.fraction)))
        )


def _rival(scenario: Scenario, target: str) -> Scenario:
    with blame("--compare"):
        other = with_data_of(scenario, load(target))
        if not are_comparable(scenario, other):
            cause = f"{quoted(target)} has nothing that answers to each of the matched columns."
            raise InputError(cause, "Fit it in a command of its own, with its own --observe.")
    return other


def _text(fitted: Fitted) -> str:
    hints = {
        advice.text: [f"  {offer.label}: {offer.flags}" for offer in advice.offers if offer.flags]
        for advice in advice_on(fitted.fit, fitted.scenario)
    }
    return as_text(fitted.fit, fitted.scenario, hints)


def _comparison(fits: list[Fitted]) -> list[dict[str, object]]:
    standing = ranked(fits, fits[0].scenario)
    return [
        {"model": one.scenario.model.id, "delta_AIC": one.AIC - standing[0].AIC, **_content(one.fit, one.scenario)}
        for one in standing
    ]


def _freed(data: Observations, texts: list[str]) -> Observations:
    fractions = [REPORTED + series.name for series in data.series]  # Whole, as a column's name may hold a comma.
    names = (name.strip() for text in texts for name in ([text] if text in fractions else text.split(",")))
    return replace(data, plan=replace(data.plan, free=tuple(filter(None, names))))


def _limited(data: Observations, texts: list[str]) -> Observations:
    limits = {}
    for name, span in (split_pair(text, "NAME=LOW:HIGH") for text in texts):
        low, colon, high = span.partition(":")
        if not colon:
            raise InputError(f"{quoted(span)} is not of the form LOW:HIGH.", "Write it like 0:5, 0.1: or :5.")
        limits[name] = (as_number(low) if low else -math.inf, as_number(high) if high else math.inf)
    return replace(data, plan=replace(data.plan, limits=data.plan.limits | Frozen(limits)))


def _content(fit: Fit, scenario: Scenario) -> dict[str, object]:
    from episim_gui.studies.fitting.curves import curves

    fitted = [(curve.counts, curve.means) for curve in curves(scenario, estimated(fit))]
    suggestions = [offer.flags for advice in advice_on(fit, scenario) for offer in advice.offers if offer.flags]
    return fit_content(fit, data_of(scenario), fitted) | {"suggestions": suggestions}
