"""Random numbers for one path. The n-th depends on the path's key and on n alone."""

import math

import numpy as np

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.individuals.records import DRAWS
from episim_gui.engine.native.streams import keyed_uniform

_INVERSION_BELOW, _NORMAL_FROM = 12, 1e8  # The means at which `poisson` changes its method.


@inlined
def uniform(record: np.ndarray, key: int) -> float:
    record[DRAWS] += 1
    return keyed_uniform(key, np.int64(record[DRAWS]))


@helper
def normal(record: np.ndarray, key: int) -> float:
    """By Box–Muller."""
    return math.sqrt(-2 * math.log(uniform(record, key))) * math.cos(2 * math.pi * uniform(record, key))


@helper
def gamma(shape: float, record: np.ndarray, key: int) -> float:
    """With rate 1, by the method of Marsaglia and Tsang (2000) and in their letters."""
    shrink = uniform(record, key) ** (1 / shape) if shape < 1 else 1.0
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = normal(record, key)
        v = 1 + x / math.sqrt(9 * d)
        v *= v * v
        if v > 0 and math.log(uniform(record, key)) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v * shrink


@helper
def poisson(mean: float, record: np.ndarray, key: int) -> float:
    """By inversion for a small mean, and by transformed rejection for a larger one.

    The latter is algorithm PTRS of Hörmann (1993), with the letters and the fitted constants of that paper.
    """
    if mean < _INVERSION_BELOW:
        k, chance, left = 0.0, math.exp(-mean), uniform(record, key)
        while left > chance > 0:
            left -= chance
            k += 1
            chance = chance * mean / k
        return k
    if not mean < _NORMAL_FROM:  # The test below would lose its digits, and the law is normal to within 1e-4.
        return np.rint(mean + math.sqrt(mean) * normal(record, key))
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(record, key) - 0.5, uniform(record, key)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if k >= 0 and math.log(hat) <= k * math.log(mean) - mean - math.lgamma(k + 1):
            return k
