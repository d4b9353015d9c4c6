"""What a system means, as numbers: its drift and the covariance of its noise at one arbitrary point."""

import math
import re
import zlib

import numpy as np

from episim_gui.model.formulas.evaluate import evaluate

FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "cos", "sin", "pi")}
FUNCTIONS |= {"max": max, "step": lambda x: float(x >= 0), "lag": lambda x, delay: x * (1 + delay)}


def plain(name):
    return name.replace("_", "")


def value(name):
    return 0.2 + zlib.crc32(plain(name).encode()) % 1000 / 1500


def of_python(text):
    """By Python's own reading of a text in which every product has its `*`."""
    lines = [[side.strip() for side in line.split("=")] for line in text.strip().splitlines()]
    equations = {left[1:].removesuffix("/dt"): right for left, right in lines if left.startswith("d")}
    words = set(re.findall(r"[A-Za-z]\w*", text))
    motions = sorted(word for word in words if re.fullmatch(r"d[BW]\d?", word) and word[1:] not in equations)
    known = {word: value(word) for word in words} | {state: value(state) for state in equations} | FUNCTIONS
    for left, right in lines[len(equations) :]:
        known[left] = eval(right, {}, known)

    def coefficients(differential):
        scope = known | dict.fromkeys(["dt", *motions], 0) | {differential: 1}
        return [eval(right, {}, scope) for right in equations.values()]

    return _meaning(equations, coefficients("dt"), [coefficients(motion) for motion in motions])


def of_equations(equations, values=None):
    formulas = [*equations.drift, *(size for column in equations.diffusion for size in column)]
    lengths = [lag.time for lag in equations.lags]
    known = {name: value(name) for formula in (*formulas, *lengths) for name in formula.names} | dict(values or {})
    known |= {lag.symbol: value(lag.state) * (1 + evaluate(lag.time, known)) for lag in equations.lags}
    columns = [[evaluate(size, known) for size in column] for column in equations.diffusion]
    return _meaning(equations.states, [evaluate(rate, known) for rate in equations.drift], columns)


def _meaning(states, drift, columns):
    names, diffusion = [plain(state) for state in states], np.reshape(columns, (len(columns), len(drift)))
    covariance = diffusion.T @ diffusion
    pairs = {f"{a} {b}": covariance[i, j] for i, a in enumerate(names) for j, b in enumerate(names)}
    return dict(zip(names, drift, strict=True)) | pairs
