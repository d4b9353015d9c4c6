"""The engine against the yardsticks, and against itself on other work."""

import functools
import importlib.util
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from episim_gui import load, simulate
from tests.benchmarks import timing, yardstick

PATHS, STEPS, POINTS = yardstick.PATHS, yardstick.STEPS, 500
PUBLISHED = ("sir-reinfection", "siri", "hepatitis-b", "sis-nonlinear", "seiri-delay")
WORK = load("sir-reinfection", preset="example-5-2").with_run(paths=PATHS, dt=0.01, t_end=100, points=POINTS)
best_seconds = functools.partial(timing.best_seconds, clock=time.perf_counter)


def ours(scenario=WORK, threads=1, **run):
    return lambda: simulate(scenario, threads=threads, **run)


def nanoseconds(seconds):
    return round(seconds / (PATHS * STEPS) * 1e9, 2)


def against_yardsticks():
    with ThreadPoolExecutor(2) as pool:
        jobs = {"ours": ours(), "vector": lambda: yardstick.vector(STEPS), "two": ours(threads=2)}
        jobs["vector, two"] = lambda: list(pool.map(yardstick.vector, [STEPS // 2] * 2))
        best = best_seconds(jobs, 25)
    best |= best_seconds({"plain": lambda: yardstick.plain(STEPS)}, 3)
    if importlib.util.find_spec("diffrax"):
        best["diffrax"] = in_process("diffrax_seconds")
    results = {f"ns a path-step, {name}": nanoseconds(seconds) for name, seconds in best.items()}
    results["time against the vector yardstick (at most 1.4)"] = best["ours"] / best["vector"]
    results["speed against the plain loop (at least 4)"] = best["plain"] / best["ours"]
    results["speed against diffrax (at least 20)"] = best["diffrax"] / best["ours"] if "diffrax" in best else None
    results["speed of two threads against one (at least 1.8)"] = best["ours"] / best["two"]
    results["the same for the yardstick, whose threads share nothing"] = best["vector"] / best["vector, two"]
    return results


def many_paths():
    """The yardstick finishes one block before it begins the next, so its time is in proportion to the paths."""
    times = 20
    jobs = {"ours": ours(paths=times * PATHS), "vector": lambda: [yardstick.vector(STEPS) for _ in range(times)]}
    best = best_seconds(jobs, 3)
    return {f"time against the vector yardstick, {times * PATHS:,} paths (at most 1.4)": best["ours"] / best["vector"]}


def other_presets():
    jobs = {"work": ours()}
    for model in PUBLISHED:
        for preset in load(model).model.presets:
            scenario = load(model, preset=preset)
            # Fast models get a step that suits them: at 0.01 most of the time would go into redoing negative steps.
            dt = 0.01 if scenario.run.t_end >= 50 or scenario.equations.delays else 1e-4
            jobs[f"{model} {preset}"] = ours(scenario, paths=PATHS, dt=dt, t_end=dt * STEPS, points=POINTS)
    best = best_seconds(jobs, 5)
    return {f"{name} (at most {4 if 'delay' in name else 2})": best[name] / best["work"] for name in list(best)[1:]}


def delay_kernels():
    """The cost of a step must not grow with the number of steps that the delay spans."""
    results = {}
    for latency in ("truncated-exponential", "exponential", "fixed", "gamma", "uniform"):
        scenario = load("seiri-delay", values={"latency": latency}).with_run(paths=2048, t_end=50, points=11)
        best = best_seconds({dt: ours(scenario, dt=dt) for dt in (0.01, 0.001)}, 2)
        results[f"{latency}: a tenth of the step (about 10; quadratic is 100)"] = best[0.001] / best[0.01]
    return results


def scaling():
    dying = WORK.with_values({"beta": 0.1, "alpha": 8})  # Underflows before the end.
    jobs = {"work": ours(), "dying": ours(dying), "paths": ours(paths=10 * PATHS), "horizon": ours(t_end=1000)}
    best = best_seconds(jobs, 5)
    return {
        "deep in extinction (at most 1.2)": best["dying"] / best["work"],
        "ten times the paths (at most 11)": best["paths"] / best["work"],
        "ten times the horizon (at most 11)": best["horizon"] / best["work"],
    }


def memory():
    return {
        "peak MB, the work": in_process("peak_megabytes", PATHS, 100),
        "peak MB, ten times the horizon (flat)": in_process("peak_megabytes", PATHS, 1000),
        "peak MB, a million paths (under 600)": in_process("peak_megabytes", 1_000_000, 20),
    }


def generic_processor():
    seconds, mean = in_process("time_and_mean", NUMBA_CPU_NAME="generic")
    difference = abs(mean / time_and_mean()[1] - 1)
    return {"ns a path-step": nanoseconds(seconds), "relative change in the mean of I": f"{difference:.1e}"}


def in_process(function, *arguments, **environment):
    code = f"import json, tests.benchmarks.engine as e; print(json.dumps(e.{function}(*{arguments})))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment))


def time_and_mean():
    return best_seconds({"ours": ours()}, 3)["ours"], float(ours()().series("I", "mean")[-1])


def peak_megabytes(paths, t_end):
    """Linux only. `ru_maxrss` would include the parent's peak."""
    simulate(WORK, paths=paths, t_end=t_end)
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(round(int(line.split()[1]) * 1024 / 1e6) for line in status if line.startswith("VmHWM"))


def diffrax_seconds():
    """Milstein in float64 on one core, end states only, with diffrax's cheapest Brownian path."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    beta, mu, delta, alpha, sigma = yardstick.PARAMETERS

    def infection(y):
        first, again = y[0] * y[1], delta * y[2] * y[1]
        return jnp.array([-first, first + again, -again])

    def drift(t, y, _):
        return beta * infection(y) + jnp.array([mu * (1 - y[0]), -(mu + alpha) * y[1], alpha * y[1] - mu * y[2]])

    def end_state(key):
        noise = diffrax.ControlTerm(lambda t, y, _: sigma * infection(y), diffrax.UnsafeBrownianPath((), key))
        terms, start = diffrax.MultiTerm(diffrax.ODETerm(drift), noise), jnp.array(yardstick.START)
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": STEPS + 1}
        return diffrax.diffeqsolve(terms, diffrax.ItoMilstein(), 0, 100, 0.01, start, **options).ys[-1, 1]

    solve, keys = jax.jit(jax.vmap(end_state)), jax.random.split(jax.random.key(0), PATHS)
    return best_seconds({"diffrax": lambda: np.asarray(solve(keys))}, 1)["diffrax"]


SECTIONS = (against_yardsticks, many_paths, other_presets, delay_kernels, scaling, memory, generic_processor)
