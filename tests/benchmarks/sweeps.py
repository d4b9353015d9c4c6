"""Maps: how soon theory's appears, and how much of the engine's speed a simulated one keeps.

Times are processor time, so a busy machine changes them little.
"""

import time

from episim_gui import load, simulate
from episim_gui.studies.sweeps.sweep import Sweep, Vary, fill_outcomes
from episim_gui.studies.sweeps.threshold_map import NODES, threshold_map
from episim_gui.studies.sweeps.workers import Threads
from tests.benchmarks.timing import best_seconds

MAPS = {"sir-reinfection": ("sigma", 1.5, 1.5), "hepatitis-b": ("eta", 0.6, 0.4), "siri": ("sigma", 1.5, 1.5)}


def usual_axes(model, count):
    noise, across, up = MAPS[model]
    return Vary("beta", 0, across, count), Vary(noise, 0, up, count)


def closed_form_maps():
    jobs = {model: lambda model=model: threshold_map(load(model), usual_axes(model, NODES)) for model in MAPS}
    return {
        f"s for a {NODES}×{NODES} map, {model} (at most 1)": s
        for model, s in best_seconds(jobs, 3, time.process_time).items()
    }


def against_one_run(model, paths, count, threads=1, clock=time.process_time):
    """Path-steps a second in a map, over those in one run of 10,000 paths."""
    scenario, sweeps = load(model), []

    def sweep():
        sweeps.append(Sweep(scenario.with_run(paths=paths), usual_axes(model, count)))
        fill_outcomes(sweeps[-1], Threads(threads), lambda message, share: None)

    best = best_seconds({"map": sweep, "run": lambda: simulate(scenario, threads=threads)}, 2, clock)
    work = sweeps[-1].values["path_steps"]
    one_run = scenario.run.paths * scenario.run.t_end / simulate(scenario).dt
    return float(work[work > 0].sum()) / best["map"] / (one_run / best["run"])


def simulated_maps():
    results = {
        f"throughput of the window's map, {model} (at least 0.7)": against_one_run(model, 256, 5) for model in MAPS
    }
    results["throughput with 10,000 paths a cell (at least 0.7)"] = against_one_run("siri", 10_000, 2)
    results["throughput on two threads, by the wall clock (at least 0.7)"] = against_one_run(
        "siri", 256, 5, 2, time.perf_counter
    )
    return results


SECTIONS = (closed_form_maps, simulated_maps)
