"""Whole individuals on one thread, in that thread's processor time. Jobs take turns, and each one's best counts."""

import functools
import time

from episim_gui import load, simulate
from tests.benchmarks import gillespie, timing
from tests.builders import calm, written

SIR = load("sir").with_run(individuals=1)
best_seconds = functools.partial(timing.best_seconds, clock=time.thread_time)


def ours(scenario, **run):
    return lambda: simulate(scenario, threads=1, **run)


def against_the_yardstick():
    best = best_seconds({"ours": ours(SIR), "plain": lambda: gillespie.run(SIR.run.paths)}, 5)
    return {
        "microseconds a path of sir, summaries included": best["ours"] / SIR.run.paths * 1e6,
        "speed against the plain loop (at least 3)": best["plain"] / best["ours"],
    }


def chain(stages):
    """SIR whose infection passes through many stages, each with a flow of its own."""
    names = [f"I{stage}" for stage in range(stages)]
    starts = "\n".join(f"{x} = {{ initial = {10 * (x == 'I0')}, infected = true }}" for x in names)
    moves = ", ".join(
        f'{{ from = "{x}", to = "{y}", rate = "g*{x}" }}' for x, y in zip(names, [*names[1:], "R"], strict=True)
    )
    return written(f"""
    flows = [{{ from = "S", to = "I0", rate = "0.5*S*({" + ".join(names)})/1000" }}, {moves}]
    parameters.g = {0.2 * stages}
    [compartments]
    S = {{ initial = 990 }}
    R = {{ initial = 0 }}
    {starts}
    """).with_run(t_end=80, individuals=1)


def other_work():
    jobs = {f"sir, {scale * 1000:,.0f} people": ours(SIR, individuals=scale, paths=512) for scale in (10, 100, 1e6)}
    jobs["sir, one case in 100 million"] = ours(SIR.with_values({"S": 1e8, "I": 1}), paths=512)
    jobs["sir with noise"] = ours(load("sir", preset="noisy"), individuals=1, paths=512)
    jobs["41 flows"] = ours(chain(40), paths=512)
    jobs["seiri-delay, 1,000 people"] = ours(calm(load("seiri-delay", preset="figure-2")), individuals=1000, paths=512)
    return {f"microseconds a path, {name}": seconds / 512 * 1e6 for name, seconds in best_seconds(jobs, 2).items()}


SECTIONS = (against_the_yardstick, other_work)
