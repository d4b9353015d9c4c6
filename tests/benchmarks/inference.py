"""The particle filter on one thread, in processor time.

pypomp is timed if it is installed, or if EPISIM_PYPOMP names a Python that has it.
"""

import importlib.util
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from episim_gui import simulate
from episim_gui.engine.compiled_scenario import compile_scenario
from episim_gui.engine.steppers.choice import create_stepper
from episim_gui.studies.inference.filtering import ParticleFilter
from episim_gui.studies.inference.likelihood import likelihood
from episim_gui.studies.inference.posterior import sample_posterior
from tests.benchmarks.individuals import best_seconds
from tests.studies.inference.test_filtering import EXACT, reference
from tests.studies.inference.test_posterior import SIS

PARTICLES, STEPS_A_DAY = 10_000, 32


def against_simulating():
    """Both sides plan their steps, and have the same output times.

    At the boarding school a quarter of the free paths die out at once, and cost nothing. No particle does.
    """
    results = {}
    for case, known in EXACT.items():
        days = known["times"][-1]
        scenario = reference(case).with_run(paths=PARTICLES, t_end=days, points=days + 1)
        jobs = {
            "filter": lambda s=scenario: likelihood(s, particles=PARTICLES, threads=1),
            "run": lambda s=scenario: simulate(s, threads=1),
            "paths": lambda s=scenario, t=known["times"]: create_stepper(compile_scenario(s), t, 1).advance_to(t[-1]),
        }
        best = best_seconds(jobs, 5)
        results[case] = {
            "milliseconds a filter": 1e3 * best["filter"],
            "time against a run (at most 1.5)": best["filter"] / best["run"],
            "time against the paths alone, with no summaries": best["filter"] / best["paths"],
        }
    return results


def side_by_side():
    filter_, random, results = ParticleFilter(reference("sis-noise"), 256, threads=1), np.random.default_rng(0), {}
    for count in (1, 16, 64):
        values = [{"beta": beta, "sigma": sigma} for beta, sigma in random.normal([0.44, 0.16], 0.01, (count, 2))]
        best = best_seconds({"all": lambda values=values: filter_.log_likelihoods(values, 1)}, 3)["all"]
        results[f"milliseconds a filter of 256 particles, {count} at once"] = 1e3 * best / count
    return results


def against_pypomp():
    """Euler's scheme in double precision, on one core."""
    python = os.environ.get("EPISIM_PYPOMP") or (importlib.util.find_spec("pypomp") and sys.executable)
    if not python:
        return {"speed against pypomp (at least 3)": None}
    scenario = reference("sis-noise").with_run(scheme="euler", dt=1 / STEPS_A_DAY)
    ours = best_seconds({"ours": lambda: likelihood(scenario, particles=PARTICLES, threads=1)}, 5)["ours"]
    task = json.dumps(EXACT["sis-noise"] | {"particles": PARTICLES, "steps": STEPS_A_DAY})
    command = [python, Path(__file__).with_name("pypomp_filter.py")]
    theirs = json.loads(subprocess.run(command, input=task, stdout=subprocess.PIPE, text=True, check=True).stdout)
    return {
        "log-likelihood, ours": f"{likelihood(scenario, particles=PARTICLES).log_likelihood:.2f}",
        "log-likelihood, pypomp": f"{theirs['log_likelihood']:.2f}",
        "milliseconds, ours": 1e3 * ours,
        "milliseconds, pypomp": 1e3 * theirs["seconds"],
        "speed against pypomp (at least 3)": theirs["seconds"] / ours,
    }


def whole_posterior():
    """By the clock, on every core, from the deterministic fit to the last draw."""
    began = time.perf_counter()
    sample_posterior(SIS)
    return {"seconds for the sis-noise posterior (under 30 on two cores)": time.perf_counter() - began}


SECTIONS = (against_simulating, side_by_side, against_pypomp, whole_posterior)
