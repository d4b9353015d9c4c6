"""The verdict on one scenario, in words."""

import math
from dataclasses import dataclass

from episim_gui.theory.analysis import ABOUT_ENDEMIC, ROUGH_NOISE
from episim_gui.theory.changing.pulses import one_off_pulses
from episim_gui.theory.exponents.simulation.along_population import TOO_STIFF
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.outcome.fate import Fate, is_wiped_out
from episim_gui.theory.report.contents import (
    BISTABLE,
    FALLS_THEN_OUTBREAK,
    FALLS_THEN_PERSISTS,
    OUTBREAK_BY_CHANCE,
    OUTBREAK_THEN_EXTINCTION,
    Start,
    Verdict,
)
from episim_gui.theory.theorems.notation import figure

NOTHING_HAPPENS = "There is no infection at the start, so nothing will happen."
_BISTABLE = "but a large one can stay, because a stable endemic state exists too"
_WHY_IT_ENDS = {
    "": "burns out as susceptibles are never replaced",
    "closed": "burns out as susceptibles are never replaced",
    "drained": "burns out as susceptibles run out",
    "fading": "ends as transmission fades",
    "growing": "ends as the population grows",
}
_DWINDLES = "ends once those who are lost for good leave too few susceptibles"
_FOLLOWING = "A rare infection invades. Where it ends is being worked out."
_NO_END = (
    "A rare infection invades, but where it ends could not be decided: it may stay, burn out, or take the host "
    "with it. A long run will show which."
)
_NO_METHOD = "There is no sound method here for seasons together with noise about an equilibrium."
_UNDER_WAY = "The exponent needs simulation, which is under way."
_NOISY_CYCLE = "Without the disease the population cycles, and there is no sound method here for noise on such a cycle."
_BY_CHANCE = (
    "Without it the infection would not die out, so chance decides whether a few cases take off. "
    "A run shows how many paths do; counting individuals gives that chance exactly."
)


@dataclass(frozen=True)
class Outlook:
    """What is known beyond the rare infection."""

    start: Start
    bistable: bool  # A large infection can stay, although without noise a rare one dies out.
    fate: Fate | None  # Where a rare infection invades, or cases keep arriving.
    rare_grows: bool  # Whether a few cases would grow at t = 0. Many may fall only because they are many.
    breaks_out_later: bool = False  # It falls at first and cannot stay, but changing rates make an outbreak between.
    doubt: str = ""  # Why the exponent does not tell what happens.


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    sentence: str
    headline: str = ""  # Where it is not the verdict's usual one.


def judgement(invasion: Invasion, outlook: Outlook) -> Judgement:
    side = invasion.side[0]
    if outlook.doubt:
        return Judgement("unknown", outlook.doubt)
    if math.isnan(side) and outlook.fate is not None and outlook.fate.kind == "burns out":
        ending = _WHY_IT_ENDS[invasion.reference.reason[0]]
        sentence = (
            f"Chance can end a few cases. Otherwise there is an outbreak{_start_clause(outlook.start)}, which {ending}."
        )
        return Judgement("outbreak", sentence, OUTBREAK_BY_CHANCE)
    if math.isnan(side):
        return Judgement("unknown", why_unknown(invasion))
    if outlook.fate is not None:
        return _after_invasion(invasion, outlook, outlook.fate)
    if side == 0:
        return Judgement("critical", _on_the_threshold(invasion, outlook), BISTABLE * outlook.bistable)
    reason = _reason(invasion)
    if outlook.bistable:
        return Judgement("extinction", f"A rare infection dies out, {_BISTABLE}: {reason}.", BISTABLE)
    if outlook.start.takes_off and invasion.seeds.any():
        sentence = f"The infection grows at first{_start_clause(outlook.start)}, but it cannot stay: {reason}."
        return Judgement("extinction", sentence, OUTBREAK_THEN_EXTINCTION)
    if outlook.breaks_out_later:
        sentence = f"The infection falls at first, and grows as the rates change, but it cannot stay: {reason}."
        return Judgement("extinction", sentence, OUTBREAK_THEN_EXTINCTION)
    return Judgement("extinction", f"The disease dies out: {reason}{_although(invasion)}.")


def _after_invasion(invasion: Invasion, outlook: Outlook, fate: Fate) -> Judgement:
    if fate.kind in ("pending", "unknown"):
        return Judgement("unknown", _FOLLOWING if fate.kind == "pending" else _NO_END)
    reason = _reason(invasion) if invasion.side[0] else "the invasion exponent is 0"
    unit = invasion.scenario.model.time_unit
    if fate.kind == "collapse":
        pace = _pace(fate.host_growth, unit)
        sentence = f"The disease invades: {reason}. But it dies out with the host population, {pace}."
        return Judgement("collapse", sentence)
    if invasion.side[0] <= 0:
        return _by_imports(fate, reason)
    falls = (outlook.start.growth or 0.0) < 0 and not invasion.imported.any()
    if fate.kind == "stays":
        sentence = f"The disease persists{_among(fate, unit)}: {reason}{_helped(invasion)}."
        if falls and not outlook.rare_grows:
            return Judgement(
                "persistence",
                f"{sentence} It falls at first{_start_clause(outlook.start)}.",
                FALLS_THEN_PERSISTS,
            )
        return Judgement("persistence", sentence)
    ending = _why_it_ends(invasion)
    if not (invasion.points.start[0, invasion.points.system.infected] > 0).any() and invasion.imported.any():
        return Judgement("outbreak", f"Imported cases start an outbreak, which {ending}: {reason}.")
    start = _start_clause(outlook.start)
    if falls and not outlook.rare_grows:
        sentence = f"The infection falls at first{start}. Later there can be an outbreak, which {ending}: {reason}."
        return Judgement("outbreak", sentence, FALLS_THEN_OUTBREAK)
    if falls:
        sentence = f"The outbreak is already past its peak{start}, and {ending}. For a few cases, {reason}."
        return Judgement("outbreak", sentence, "An outbreak past its peak")
    return Judgement("outbreak", f"There is an outbreak, which {ending}: {reason}{_helped(invasion)}.")


def _why_it_ends(invasion: Invasion) -> str:
    """Where cases become susceptible again, the population only dwindles, which can take many waves."""
    if is_wiped_out(invasion):
        return "ends when a pulse removes every case"
    reason = invasion.reference.reason[0]
    spent = None if reason else invasion.reference.spent
    if not reason and spent is None and one_off_pulses(invasion.points):
        return "ends after a pulse that has a lasting effect"
    return _DWINDLES if spent is not None and not spent.one_way[0] else _WHY_IT_ENDS[reason]


def _by_imports(fate: Fate, reason: str) -> Judgement:
    if fate.kind == "stays":
        sentence = f"Imported cases keep the infection present, although it cannot sustain itself: {reason}."
        return Judgement("persistence", sentence, "Persists through imports")
    sentence = f"The infection cannot sustain itself: {reason}. Imported cases go on until susceptibles run out."
    return Judgement("extinction", sentence, "Imported cases only")


def continued(sentence: str) -> str:
    """As it reads after an opening phrase."""
    return sentence[0].lower() + sentence[1:]


def _start_clause(start: Start) -> str:
    """The reproduction number at the start, unless noise makes it point the other way."""
    agrees = start.R is not None and math.isfinite(start.R) and (start.R > 1) == start.takes_off
    return f", with R = {_beside_one(start.R)}" if start.R is not None and agrees else ""


def _among(fate: Fate, unit: str) -> str:
    if not fate.host_growth:
        return ""
    share = f"at {figure(100 * fate.share, 2)}%" if fate.share else "as an ever smaller share"
    trend = "growing" if fate.host_growth > 0 else "shrinking"
    return f", {share} of a {trend} population, {_pace(fate.host_growth, unit)}"


def _pace(rate: float, unit: str) -> str:
    time = float(f"{math.log(2) / abs(rate):.2g}")
    return f"which {'doubles' if rate > 0 else 'halves'} about every {figure(time)} {unit or 'units of time'}"


def why_unknown(invasion: Invasion) -> str:
    if invasion.obstacle[0] == ABOUT_ENDEMIC:
        return f"{ABOUT_ENDEMIC} The invasion exponent then has no meaning."
    if invasion.growth.simulated[0] and not invasion.effort:
        return _UNDER_WAY
    if invasion.on_cycle:
        return _NOISY_CYCLE
    if invasion.needs_population_paths[0]:
        return invasion.moving_population.source(0).obstacle or TOO_STIFF
    if invasion.left_to_chance[0]:
        return f"{ROUGH_NOISE} {_BY_CHANCE}"
    if invasion.obstacle[0]:
        return str(invasion.obstacle[0])
    if invasion.growth.simulated[0]:
        return TOO_STIFF
    if invasion.environment.period is not None and invasion.scenario.equations.anchored:
        return _NO_METHOD
    return "The rates have no finite slope at the disease-free state, so a rare infection has no growth rate."


def _on_the_threshold(invasion: Invasion, outlook: Outlook) -> str:
    value, error = invasion.growth.value[0], invasion.growth.error[0]
    caveat = f", {_BISTABLE}" if outlook.bistable else ""
    if error:
        estimate = f"{figure(value)} ± {figure(error, 2)}"
        return f"The fate of a rare infection is too close to call{caveat}: the invasion exponent is {estimate}."
    return f"A rare infection neither grows nor shrinks{caveat}: the invasion exponent is 0."


def _reason(invasion: Invasion) -> str:
    value, side = invasion.growth.value[0], invasion.side[0]
    if invasion.by_R0[0]:
        return f"R₀ = {_beside_one(invasion.R0[0])} is above 1"
    if value == -math.inf and invasion.linear.events:
        return "an event removes every case"
    if math.isinf(value):
        return f"a rare infection {beyond_exponential(value)}"
    if invasion.bounded_by_mean[0] and not value < 0:
        return "it does so without noise, and this noise can only hasten that"
    name = "without imports the exponent" if invasion.always_imported[0] else "the invasion exponent"
    return f"{name}, {figure(value)}, is {'above' if side > 0 else 'below'} 0"


def beyond_exponential(exponent: float) -> str:
    return "grows faster than any exponential" if exponent > 0 else "falls faster than any exponential"


def _although(invasion: Invasion) -> str:
    if not invasion.R0[0] > 1:
        return ""
    if math.isinf(invasion.growth.value[0]) and invasion.linear.events:
        return ""
    cause = "Noise" if invasion.without_noise.value[0] > 0 else "Immunity" if invasion.reached.all() else ""
    return f". {cause} does this, although R₀ is {_beside_one(invasion.R0[0])}" if cause else ""


def _helped(invasion: Invasion) -> str:
    if not (invasion.scenario.equations.extensions and invasion.R0[0] < 1 and invasion.without_noise.value[0] < 0):
        return ""
    return f". Noise does this, although R₀ is {_beside_one(invasion.R0[0])}"


def _beside_one(value: float) -> str:
    """With enough digits to tell it from 1."""
    return next((text for digits in range(3, 15) if (text := figure(value, digits)) != "1"), "1")
