"""How often a fit's 95% intervals contain the truth: `python -m tests.benchmarks.interval_coverage [OUTBREAKS]`.

It gives the figures in docs/fitting.md. The counts are drawn about scipy's solution, and are seeded.
"""

import math
import sys

import numpy as np

from episim_gui.model.observations import METHODS
from episim_gui.studies.fitting.fit import fit
from tests.builders import shipped
from tests.studies.fitting.outbreaks import posed, scattered, sir

DAYS = np.arange(1.0, 31)
TRUTH = {"beta": 0.8, "gamma": 0.3}
_, ILL, _, TOTAL = sir(DAYS, **TRUTH)
MEANS = {"new:infection": np.diff(TOTAL, prepend=0), "I": ILL}
CASES = [*((method, "new:infection") for method in METHODS), ("negative-binomial", "I")]


def contains(estimate, truth):
    if estimate is None:  # R₀ where γ is fitted as 0.
        return False
    return (estimate.low is None or estimate.low <= truth) and (estimate.high is None or truth <= estimate.high)


def coverage(method, quantity, outbreaks):
    """For β, γ and R₀."""
    generator, hits = np.random.default_rng(1), []
    for _ in range(outbreaks):
        counts = scattered(MEANS[quantity], method, generator)
        found = fit(posed(DAYS, counts, quantity, method=method, on=shipped("sir", **TRUTH)), starts=1)
        truths = (*TRUTH.values(), TRUTH["beta"] / TRUTH["gamma"])
        hits.append(list(map(contains, (*found.estimates.values(), found.R0), truths)))
    return np.mean(hits, axis=0)


def main(outbreaks=300):
    print(f"{outbreaks} outbreaks each; the standard error is {100 * math.sqrt(0.95 * 0.05 / outbreaks):.1f} points.")
    print("| Method | Counts of | β | γ | R₀ |")
    for method, quantity in CASES:
        shares = " | ".join(f"{share:.1%}" for share in coverage(method, quantity, outbreaks))
        print(f"| {METHODS[method]} | {quantity} | {shares} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
