"""How often a stochastic fit's 95% intervals contain the truth.

`python -m tests.benchmarks.posterior_coverage [OUTBREAKS]` prints a table. The true
values are drawn from the priors, so exact intervals would contain them 95% of the time. The outbreaks are seeded, and
are simulated here with none of EpiSim's code.
"""

import math
import sys
import time

import numpy as np

from episim_gui.studies.inference.posterior import sample_posterior
from episim_gui.studies.inference.results import NotConverged
from episim_gui.studies.inference.sampler import chains
from tests.builders import shipped
from tests.studies.inference.posteriors import counted

DAYS, STEPS_A_DAY = 12, 200


def noisy_sis(random, beta, sigma, gamma=0.3, ill=50.0, people=1000):
    """Euler–Maruyama for ln I."""
    levels, step = [], 1 / STEPS_A_DAY
    for kick in random.standard_normal(DAYS * STEPS_A_DAY).tolist():
        share = 1 - ill / people
        ill *= math.exp((beta * share - gamma - (sigma * share) ** 2 / 2) * step + sigma * share * kick * step**0.5)
        levels.append(ill)
    return levels[STEPS_A_DAY - 1 :: STEPS_A_DAY]


def whole_sir(random, beta, gamma, well=97, ill=3, people=100):
    """Gillespie's direct method."""
    levels, now = [], 0.0
    while len(levels) < DAYS:
        infection, recovery = beta * well * ill / people, gamma * ill
        now += random.exponential(1 / (infection + recovery)) if ill else DAYS
        levels += [ill] * (min(int(now), DAYS) - len(levels))
        well, ill = (well - 1, ill + 1) if random.random() * (infection + recovery) < infection else (well, ill - 1)
    return levels


CASES = {
    "SIS with noise on β": (noisy_sis, shipped("sis", S=950, I=50, gamma=0.3), {"beta": (0.3, 0.8), "sigma": (0, 0.3)}),
    "SIR of 100 individuals": (
        whole_sir,
        shipped("sir", S=97, I=3, R=0, sigma=0).with_run(individuals=1),
        {"beta": (0.7, 2.0), "gamma": (0.2, 0.6)},
    ),
}


def levels_of_the_truth(outbreak, scenario, limits, number):
    """For each value, the share of the posterior that lies below the truth."""
    random = np.random.default_rng([1, number])
    truth = {name: random.uniform(*ends) for name, ends in limits.items()}
    counts = random.poisson(outbreak(random, **truth))
    posterior = sample_posterior(counted(scenario.with_run(seed=number), counts, limits, limits=limits), threads=1)
    return [np.mean(np.array(posterior.marginals[name].draws) < truth[name]) for name in limits]


def main(outbreaks=30):
    chains._FINE_WORK = 0  # Each fit stops as soon as it has converged, which is quicker and the harder test.
    errors = [100 * math.sqrt(share * (1 - share) / outbreaks) for share in (0.95, 0.5)]
    print(f"{outbreaks} outbreaks each; the standard errors are {errors[0]:.1f} and {errors[1]:.1f} points.")
    print("| Outbreaks | Value | In the 95% interval | In the 50% interval | Converged | Processor seconds a fit |")
    for title, (outbreak, scenario, limits) in CASES.items():
        found, began = [], time.process_time()
        for number in range(outbreaks):
            try:
                found.append(levels_of_the_truth(outbreak, scenario, limits, number))
            except NotConverged as failure:
                print(f"Outbreak {number}: {failure}", file=sys.stderr)
        cost = (time.process_time() - began) / outbreaks
        for name, levels in zip(limits, np.transpose(found), strict=True):
            shares = " | ".join(f"{np.mean(np.abs(levels - 0.5) <= width / 2):.0%}" for width in (0.95, 0.5))
            print(f"| {title} | {name} | {shares} | {len(found)} | {cost:.1f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
