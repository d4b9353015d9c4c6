"""How often a stochastic fit's intervals, and its forecast's bands, contain the truth.

`python -m tests.benchmarks.posterior_coverage [OUTBREAKS]` prints a table. The true values are drawn from the priors
and no outbreak is left out, not even one that fizzles, so exact intervals would cover just as often as they say. The
outbreaks are seeded, and are simulated here with none of EpiSim's code.
"""

import math
import sys
import time

import numpy as np

from episim_gui.studies.inference import forecast
from episim_gui.studies.inference.posterior import sample_posterior
from episim_gui.studies.inference.results import NotConverged
from episim_gui.studies.inference.sampler import chains
from tests.builders import shipped
from tests.studies.inference.posteriors import counted

FITTED, HELD_BACK, STEPS_A_DAY = 12, 3, 200
DAYS, HIDDEN_DAY = FITTED + HELD_BACK, FITTED // 2
WIDTHS = (0.5, 0.95)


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


def level(truth, draws, random):
    """The share of the draws below the truth. Ties are split at random, so that it is uniform for whole numbers too."""
    return np.mean(np.less(draws, truth)) + random.random() * np.mean(np.equal(draws, truth))


def levels_of_the_truth(outbreak, scenario, limits, random):
    truth = {name: random.uniform(*ends) for name, ends in limits.items()}
    ill = outbreak(random, **truth)
    counts, scenario = random.poisson(ill), scenario.with_run(seed=int(random.integers(2**31)))
    scenario = counted(scenario, counts, limits, limits=limits, held_back=HELD_BACK)
    posterior = sample_posterior(scenario, threads=1)
    fans = forecast.forecast(scenario, posterior, until=DAYS, threads=1).columns["cases"]
    return {name: level(truth[name], posterior.marginals[name].draws, random) for name in limits} | {
        f"I on day {HIDDEN_DAY}": level(ill[HIDDEN_DAY - 1], fans.expected.paths[HIDDEN_DAY - 1], random),
        f"the count of day {DAYS}": level(counts[-1], fans.predicted.paths[-1], random),
    }


def coverage(levels, width):
    """With the standard error that exact intervals would have."""
    inside = np.abs(np.array(levels) - 0.5) <= width / 2
    return f"{100 * inside.mean():.1f} ± {100 * math.sqrt(width * (1 - width) / len(inside)):.1f}%"


def main(outbreaks=150):
    chains._FINE_WORK = 0  # Each fit stops as soon as it has converged, which is quicker and the harder test.
    forecast._SHOWN_PATHS = forecast._DRAWS * forecast._PATHS  # All that make the bands.
    print("| Outbreaks | Truth | In the 50% interval | In the 95% interval | Not converged | Processor seconds a fit |")
    for kind, (title, case) in enumerate(CASES.items()):
        found, began = [], time.process_time()
        for number in range(outbreaks):
            try:
                found.append(levels_of_the_truth(*case, np.random.default_rng([kind, number])))
            except NotConverged as failure:
                print(f"Outbreak {number}: {failure}", file=sys.stderr)
        rest = f"{outbreaks - len(found)} of {outbreaks} | {(time.process_time() - began) / outbreaks:.1f}"
        for name in found[0] if found else ():
            shares = " | ".join(coverage([one[name] for one in found], width) for width in WIDTHS)
            print(f"| {title} | {name} | {shares} | {rest} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
