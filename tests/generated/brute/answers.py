"""What the product should say about a model.

Each answer is a list of readings. One reading decides the case. Several mean that the conventions allow each of them,
so only an answer outside them all is wrong. None means that the brute force cannot tell. A number's reading is
(value, error).
"""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np

from tests.generated.brute.equations import Wait, without_imports
from tests.generated.brute.fate import fate
from tests.generated.brute.invasion import SEASON_STEPS, Frozen, Seasonal, chain_errors, disease_free
from tests.generated.brute.kinds import stepped_exponent, without_kinds
from tests.generated.brute.lyapunov import simulated_exponent
from tests.generated.description import LATE

FAST_DECLINE = 0.05  # Deaths from the disease for each recovery.
CLEAR = 5  # Standard errors from 0 at which the sign of the exponent is known.
NEAR_THRESHOLD = 1e-4  # Per day. Closer than this, the integration is too short to be trusted.


@dataclass
class Answers:
    R0: list = field(default_factory=list)
    exponent: list = field(default_factory=list)
    verdict: list = field(default_factory=list)
    bistable: list = field(default_factory=list)
    start_R: list = field(default_factory=list)
    start_growth: list = field(default_factory=list)
    fate: str | None = None  # Without noise: from a rare infection if that invades, and otherwise from a heavy one.


@dataclass
class _View:
    """The numbers under one convention."""

    R0: tuple
    exponent: tuple
    noiseless: float


def answers(model):
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _of_extended(model) if model.is_extended else _answers(without_imports(model))


def _of_extended(model):
    """The hosts are recruited steadily, so an infection that invades stays."""
    exponent, plain = stepped_exponent(model), without_kinds(model)
    found = Answers(exponent=_distinct([exponent]))
    found.verdict = {1: ["persistence"], -1: ["extinction"], 0: []}[_sign(model, *exponent)]
    if not (model.period or model.regimes) and all(event.compensated for event in model.events):
        frozen = Frozen(plain)
        found.R0 = _distinct([(frozen.reproduction(LATE, disease_free(frozen.equations)), 0.0)])
    if all(event.compensated or event.every for event in model.events):
        found.start_R = _at_start(plain)[0]
    return found


def _answers(model):
    frozen = Frozen(model)
    resting = disease_free(frozen.equations)
    renewed = model.renewed and not model.has("fading")
    long_run = _view(model, LATE, resting, resting, held=False) if renewed else None
    found = Answers(fate=_fate(model, long_run))
    # Both conventions have a claim where the fate belies the structure, or where the rates change for good.
    stays = found.fate in ("stays", "host dies")
    belied = (long_run.noiseless > 0 and found.fate == "ends") if renewed else stays
    both = belied or model.has("shrinking", "lockdown") or (model.has("campaign") and model.has("closed"))
    views = [long_run] if renewed else []
    if both or not renewed:
        views += _views_from_the_start(model, frozen.equations)
    # One campaign leaves some susceptibles, whom waning still renews.
    if not renewed and (belied or (model.has("campaign") and model.has("waning", "no-immunity"))):
        views.append(_view(model, LATE, resting, resting, held=False))
    found.R0, found.exponent = _distinct(v.R0 for v in views), _distinct(v.exponent for v in views)
    # An infection that cannot take off at the start is judged later, at a time that this code does not seek.
    start_counts = not renewed or model.has("shrinking")
    susceptibles_build_up = model.has("waning", "shrinking") and any(model.start[name] for name in model.home)
    if start_counts and susceptibles_build_up and views[-1].noiseless < 0:
        found.exponent = []
    found.verdict = _verdicts(model, views, found.fate, renewed)
    found.bistable = _bistable(model, views, found.fate, renewed)
    found.start_R, found.start_growth = _at_start(model)
    return found


def _views_from_the_start(model, equations):
    """R₀ with everyone susceptible, and the exponent with the immunity of the start."""
    everyone, immune = (
        equations.returned(equations.start, names) for names in ([*model.infected, *model.home], model.infected)
    )
    constant = model.copy()
    constant.period = 0
    views = [_view(constant, 0.0, everyone, immune, held=True)]
    if model.period or model.has("lockdown", "intervention"):
        views.append(_view(model, LATE, everyone, immune, held=True))
    if model.has("fading") and model.has("noise-everywhere", "second-order"):
        views.append(_View(views[0].R0, (views[0].noiseless, 0.0), views[0].noiseless))
    return views


def _view(model, t, for_R0, for_exponent, *, held):
    frozen, t = Frozen(model), 0.0 if model.period else t
    R0, exponent = (frozen.reproduction(t, for_R0), 0.0), (frozen.exponent(t, for_exponent), 0.0)
    if model.period:
        R0, exponent = _seasonal(model, for_R0, for_exponent, R0[0])
    noiseless = exponent[0]
    if model.regimes and (len(model.infected) > 1 or model.delayed):
        R0 = (math.nan, 0.0)  # The manual defines none.
    if model.has("square-root"):
        exponent = (math.nan, 0.0)  # The noise of a rare infection outweighs its drift, so it has no linear system.
    elif model.noisy or model.regimes:
        if _noise_kills_host(model) and not held:
            for_exponent, held = 1e-9 * for_exponent, True
        value, error = simulated_exponent(model, t, for_exponent, held=held)
        shift = chain_errors(model, t, for_exponent)[1]
        exponent = (value + shift, math.hypot(error, shift / 2, 0.002 * (value - noiseless), 5e-4 * value))
        if model.has_windows and model.noisy:  # How much noise a delay smooths away depends on its very shape.
            exponent = (exponent[0], math.hypot(exponent[1], 0.1 * (exponent[0] - noiseless)))
    return _View(R0, exponent, noiseless)


def _seasonal(model, for_R0, for_exponent, guess):
    """The midpoint rule's error falls as the square of the step, so two step sizes measure it."""
    found = []
    for steps in (SEASON_STEPS // 2, SEASON_STEPS):
        found.append(
            (Seasonal(model, for_R0, steps).reproduction(guess), Seasonal(model, for_exponent, steps).exponent())
        )
    shifts = chain_errors(model, 0.0, for_R0)[0], chain_errors(model, 0.0, for_exponent)[1]
    slack = (1e-3 * guess, 2e-4 / model.day) if model.has_windows else (0.0, 0.0)
    if model.has_windows and model.has("infectious-delay"):  # A chain of stages ends an infection far less sharply.
        slack = (3e-3 * guess, 0.04 * abs(found[-1][1]) + slack[1])
    return [
        (fine + (fine - coarse) / 3 + shift, math.hypot((fine - coarse) / 3, shift / 2, floor))
        if math.isfinite(fine)
        else (fine, 0.0)
        for coarse, fine, shift, floor in zip(*found, shifts, slack, strict=True)
    ]


def _distinct(readings):
    kept = []
    for value, error in readings:
        if math.isnan(value) or math.isnan(error):
            return []
        if not any(value == other or abs(value - other) <= 1e-5 * abs(value) + error for other, _ in kept):
            kept.append((float(value), float(error)))
    return kept


def _drag(model):
    """Noise that all hosts share leaves their shares alone, and lowers the growth of a dwindling population by σ²/2."""
    return model.values["sigma"] ** 2 / 2 if model.has("shared-noise") else 0.0


def _noise_kills_host(model):
    return model.has("shared-noise") and _drag(model) > model.values["b"] - model.values["mu"]


def _fate(model, long_run):
    if model.has("fading"):
        return fate(model, heavy=0.5)
    drag = _drag(model)
    if long_run and long_run.noiseless > 0:
        return fate(model, drag=drag)
    ends = [fate(model, heavy=0.6, drag=drag), fate(model, pressed=True, drag=drag)]
    return next((end for end in ends if end in ("stays", "host dies")), "ends" if all(ends) else None)


def _sign(model, value, error=0.0):
    return 0 if not abs(value) > CLEAR * error + NEAR_THRESHOLD / model.day else math.copysign(1, value)


def _verdicts(model, views, end, renewed):
    signs = {_sign(model, *view.exponent) for view in views}
    if 0 in signs or (model.has("steady-imports") and not (renewed and signs == {1})):
        return []
    if not renewed and end == "stays" and signs == {1} and model.has("relapse"):
        return ["persistence"]  # It needs no new susceptibles.
    if not renewed:
        lasting = {"ends": [], "stays": ["persistence"], "host dies": ["persistence", "collapse"]}.get(end)
        brief = ["extinction"] * (-1 in signs) + ["outbreak"] * (1 in signs)
        return [] if lasting is None else brief + lasting
    if views[0].exponent[0] < 0:
        return _failing(model, views, end, signs)
    if _sign(model, views[0].noiseless) <= 0:
        return []
    return _invading(model, views[0], end) + ["extinction"] * (-1 in signs and end == "ends")


def _failing(model, views, end, signs):
    if _noise_kills_host(model):
        return ["extinction", "collapse"]
    if model.has("shrinking") and end != "ends":  # Cases fall in number, and may yet rise as a share.
        return ["extinction", "persistence", "outbreak"]
    return ["extinction"] + ["outbreak"] * (1 in signs and len(views) > 1)


def _invading(model, view, end):
    if end == "ends":
        if model.has("growing"):  # Cases rise in number, and fall as a share.
            return ["extinction", "persistence"]
        return ["outbreak", "extinction", "collapse"] if model.has("logistic") else ["outbreak"]
    if end is None:
        return []
    if model.has("logistic"):
        chancy = model.has("disease-deaths") and model.has("standard") and abs(view.exponent[0] - view.noiseless) > 0
        if chancy and not model.has("shared-noise"):
            return ["persistence", "collapse"]
        return ["collapse" if end == "host dies" else "persistence"]
    for_life = not model.has("waning", "no-immunity") or model.has("lasting-vaccine", "rollout")
    if model.has("shrinking") and for_life:
        return ["persistence", "outbreak"]  # Only births that fail to replace the dead renew the susceptibles.
    # Whether a population that only the disease wears down shrinks or collapses is a matter of speed.
    waits = (1 / Wait(model, flow).mean for flow in model.delayed if flow.source[0] == "I")
    recovery = model.values.get("gamma") or next(waits, 0.0)
    quickly = model.has("growing") or model.values.get("alpha", 0) > FAST_DECLINE * recovery
    return ["persistence"] + ["collapse"] * bool(end == "host dies" and quickly)


def _bistable(model, views, end, renewed):
    signs = {_sign(model, *view.exponent) for view in views}
    if end == "ends" or (signs == {1} and renewed):
        return [False]
    if end is None or 0 in signs or not renewed or model.has("shrinking", "steady-imports"):
        return []
    if model.noisy or model.regimes or views[0].exponent[0] > 0:
        return [] if model.has("leaky-vaccine", "saturated-treatment") else [False]
    return [True] if end == "stays" and any(model.start[name] for name in model.infected) else []


def _at_start(model):
    """The slopes may be taken with the starting cases present or without them, so the reading spans both."""
    model = model.copy()
    for name, value in (model.regimes[0][0] if model.regimes else {}).items():
        model.parameters[name].value = value
    model.regimes = []
    frozen = Frozen(model)
    present = frozen.equations.start
    absent = present.copy()
    absent[frozen.equations.infected] = 0
    # Rates per case, as in R₀·S/N, differ from either slope by up to the share that is infected.
    share = present[frozen.equations.infected].sum() / model.size
    if share > 1e-4 and model.has("saturated-treatment"):
        return [], []  # Saturation then parts them by any amount.
    found = []
    for measure, scale in ((frozen.reproduction, 1.0), (frozen.exponent, 0.1 / model.day)):
        a, b = measure(0.0, present), measure(0.0, absent)
        middle = (a + b) / 2
        span = max(abs(a - b), 3 * share * max(abs(middle), scale))
        if not math.isfinite(middle):
            found.append([(a, 0.0)] if a == b else [])
        else:
            found.append(
                [(middle, span / 4)] if span < 0.05 * max(abs(middle), scale) else [(a, span / 4), (b, span / 4)]
            )
    if model.noisy or model.has("regimes"):
        found[1] = []  # The growth at the start may or may not count the noise.
    return found
