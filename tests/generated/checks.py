"""Sets the product's answers against the brute force's."""

import functools
import hashlib
import math
import os
import pickle
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.generated import model_file, product
from tests.generated.brute.answers import answers
from tests.generated.brute.curve import curve
from tests.generated.generator import generate
from tests.generated.transformations import in_rotation

PARTS = ("theory", "run", "invariance")
RIGHT, WRONG, UNKNOWN, UNDECIDED, FAILED = OUTCOMES = ("right", "wrong", "unknown", "undecided", "refused or crashed")
STANDARD_ERRORS = 4
RELATIVE = 2e-4  # For R₀ and the exponent.
CURVE, PEAK, GROWTH = 1e-3, 0.005, 0.01  # Of the peak for the curve and for the run; of the value during growth.
VANISHING = 1e-7  # What is left of the noise.
CACHE = Path(os.environ.get("EPISIM_GENERATED_CACHE", Path(tempfile.gettempdir()) / "episim-generated"))


class Finding(NamedTuple):
    check: str
    outcome: str
    kind: str = ""  # The same for faults that are alike.
    detail: str = ""


def examine(number, parts=PARTS):
    model, findings = generate(number), []
    if "theory" in parts or "invariance" in parts:
        report = _attempt("report", product.report, model_file.text(model))
        if isinstance(report, Finding):
            findings.append(report)
        else:
            findings += theory(model, report) if "theory" in parts else []
            findings += [invariance(number, model, report)] if "invariance" in parts else []
    return findings + (run(model) if "run" in parts and not model.is_extended else [])


def _attempt(check, call, *arguments):
    try:
        return call(*arguments)
    except product.NoAnswer as failure:
        kind, message = failure.args
        cause = re.split(r"[.;] |\b[A-Z]\d?\b|\d\.\d", re.sub(r"^line [^:]*: ", "", message))[0][:60]
        return Finding(check, FAILED, f"{kind}: {cause}" if cause else kind, message)


@functools.cache
def _source():
    here = Path(__file__).parent
    return b"".join(path.read_bytes() for path in [here / "description.py", *sorted(here.glob("brute/*.py"))])


def cached(function, *arguments):
    """The brute force's result, kept on disk until the model or the brute force changes."""
    path = CACHE / hashlib.sha256(_source() + repr((function.__name__, arguments)).encode()).hexdigest()
    if path.exists():
        return pickle.loads(path.read_bytes())
    result = function(*arguments)
    CACHE.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(pickle.dumps(result))
    draft.replace(path)
    return result


def theory(model, report):
    expected, floor = cached(answers, model), 1e-6 / model.day
    findings = [
        _number("R0", report.R0, 0.0, expected.R0, 0.0),
        _number("exponent", report.exponent, report.exponent_error or 0.0, expected.exponent, floor),
        _verdict(report, expected),
        _choice("bistable", None if report.verdict == "unknown" else report.bistable, expected.bistable),
    ]
    start = report.at_start
    return [
        *findings,
        _number("R at start", start.R, 0.0, expected.start_R, 0.0),
        _number("growth at start", start.growth, 0.0, expected.start_growth, 10 * floor),
    ]


def _agree(a, b, error, floor, relative=RELATIVE):
    return a == b or abs(a - b) <= STANDARD_ERRORS * error + relative * min(abs(a), abs(b)) + floor


def _number(check, value, error, readings, floor):
    detail = f"{value} ± {error:.2g}, for " + " or ".join(f"{v:.7g} ± {e:.2g}" for v, e in readings)
    if value is None and any(math.isinf(v) for v, _ in readings):
        value = math.inf
    if value is None:
        return Finding(check, UNKNOWN if readings else UNDECIDED, "none given", detail)
    if readings and not any(_agree(value, v, math.hypot(error, e), floor) for v, e in readings):
        kind = "is 0" if abs(value) < 1e-9 else "too high" if value > readings[0][0] else "too low"
        return Finding(check, WRONG, kind, detail)
    return Finding(check, RIGHT if len(readings) == 1 else UNDECIDED, detail=detail)


def _choice(check, value, readings):
    kind = f"{value} for {' or '.join(map(str, readings)) or '?'}"
    if value is None:
        return Finding(check, UNKNOWN, "none given")
    if readings and value not in readings:
        return Finding(check, WRONG, kind)
    return Finding(check, RIGHT if len(readings) == 1 else UNDECIDED, kind)


def _verdict(report, expected):
    if report.verdict == "unknown":
        return Finding("verdict", UNKNOWN, f"for {' or '.join(expected.verdict) or '?'}", report.sentence)
    if report.verdict == "critical" and report.exponent_error:  # Its own error is too wide to tell.
        return Finding("verdict", UNKNOWN if expected.verdict else UNDECIDED, "critical within its error")
    return _choice("verdict", report.verdict, expected.verdict)


def invariance(number, model, report):
    name, other = in_rotation(number, model)
    changed = _attempt("invariance", product.report, model_file.text(other))
    if isinstance(changed, Finding):
        return changed._replace(kind=f"{name}: {changed.kind}")
    days = other.day / model.day
    error = math.hypot(report.exponent_error or 0, (changed.exponent_error or 0) * days)
    numbers = {
        "R0": (report.R0, changed.R0, 0.0),
        "exponent": (report.exponent, changed.exponent and changed.exponent * days, error),
        "R at start": (report.at_start.R, changed.at_start.R, 0.0),
    }
    for what, (a, b, spread) in numbers.items():
        if (a is None) != (b is None) or (
            a is not None and not _agree(a, b, spread, 2e-5 / model.day * (what == "exponent"))
        ):
            return Finding("invariance", WRONG, f"{name} changes {what}", f"{a} becomes {b}")
    verdicts = [(r.verdict, r.bistable) for r in (report, changed)]
    if error and "critical" in (report.verdict, changed.verdict):
        return Finding("invariance", UNDECIDED, name)
    if verdicts[0] != verdicts[1]:
        return Finding("invariance", WRONG, f"{name} changes the verdict", f"{verdicts[0]} becomes {verdicts[1]}")
    return Finding("invariance", UNKNOWN if report.verdict == "unknown" else RIGHT, name)


def with_vanishing_noise(model):
    """A model without noise is given some, or the product would skip its stochastic scheme."""
    m = model.copy()
    if not m.noisy:
        beta = m.parameters["beta"]
        beta.noise = m.parameter("sigma", beta.value * math.sqrt(m.day), -0.5, beta.heads)
    for name, parameter in m.parameters.items():
        if name.startswith("sigma") or name == "xi":
            parameter.value *= VANISHING
    return m


def daily_curve(model):
    times = np.linspace(0, model.t_end, round(model.t_end / model.day) + 1)
    return times, curve(model, times)


def run(model):
    times, exact = cached(daily_curve, model)
    ensemble = _attempt("curve", product.run, model_file.text(with_vanishing_noise(model)), len(times))
    if isinstance(ensemble, Finding):
        return [ensemble]
    names = [name for name in model.start if name not in model.signed]
    own, paths = ({name: table[name] for name in names} for table in (ensemble.det, ensemble.mean))
    findings = [_curve(model, own, exact)]
    if model.regimes:  # Paths switch at random, however small the noise.
        return findings
    if exact is None and findings[0].outcome == WRONG:
        return [*findings, Finding("run", UNDECIDED)]
    fault = _gap(model, paths, exact or own, PEAK) or _gap_in_growth(model, paths, exact or own)
    if fault and ensemble.warnings:
        said = " ".join(ensemble.warnings)
        kind = "strays, and warns of " + ("the step" if re.search(r"\b(step|dt)\b", said) else "something else")
        return [*findings, Finding("run", UNKNOWN, kind, f"{fault[1]}: {said}")]
    return [*findings, Finding("run", WRONG, *fault) if fault else Finding("run", RIGHT if exact else UNDECIDED)]


def _curve(model, own, exact):
    for name, values in own.items():
        if not np.isfinite(values).all():
            return Finding("curve", WRONG, "has empty cells", name)
        if values.min() < -1e-6 * model.size and not _owes_its_history(model):
            return Finding("curve", WRONG, "goes negative", f"{name} reaches {values.min():.4g}")
    if exact is None:
        return Finding("curve", UNDECIDED)
    fault = _gap(model, own, exact, CURVE)
    return Finding("curve", WRONG, *fault) if fault else Finding("curve", RIGHT)


def _owes_its_history(model):
    """Whether a delay starts empty although its constant history has filled it, which may drive it negative."""
    return any("history" not in flow.delay and not model.start[flow.source] for flow in model.delayed)


def _gap(model, found, exact, tolerance):
    for name, values in found.items():
        gap = np.max(abs(values - exact[name])) / max(abs(exact[name]).max(), 1e-12 * model.size)
        if not gap <= tolerance:
            return f"off by over {tolerance:.1%} of the peak", f"{name} by {gap:.2%}"
    return None


def _gap_in_growth(model, found, exact):
    """From when the infection has doubled until it reaches a tenth of its first peak."""
    cases = [name for name in model.infected if name in model.hosts]
    total, seen = (sum(table[name] for name in cases) for table in (exact, found))
    grown = total > 2 * total[np.argmax(total > 0)]
    falling = np.flatnonzero(grown[:-1] & (np.diff(total) < 0))
    peak = falling[0] if len(falling) else len(total) - 1
    growing = grown & (total < total[peak] / 10) & (np.arange(len(total)) < peak)
    gap = np.max(abs(seen[growing] / total[growing] - 1), initial=0)
    return None if gap <= GROWTH else (f"off by over {GROWTH:.0%} during growth", f"by {gap:.2%}")
