"""What a path-step costs with each kind of noise, against the same model with white noise, in thread time.

Jobs take turns, and each one's best time counts. A run has 500 output times, and its summaries are included.
"""

import time

from episim_gui import simulate
from tests.builders import written

PATHS, STEPS, POINTS, T_END = 10_000, 6400, 501, 100
MODEL = """
compartments = {{ S = 0.9, I = {{ initial = 0.1, infected = true }}, R = 0 }}
flows = [
  {{ from = "S", to = "I", rate = "beta*S*{infectious}" }},
  {{ from = "I", to = "R", rate = "0.2*I" }},
  {{ from = "R", to = "S", rate = "0.05*R" }},
]
parameters.beta = {{ value = 0.5{noise} }}
{more}
"""
WHITE = ', noise = "0.1"'
JUMPS = 'events = [{{ rate = "{}", compensated = true, changes = {{ S = "-0.2*S*I", I = "0.2*S*I" }} }}]'
PULSES = 'events = [{{ every = {}, changes = {{ S = "-0.02*S", R = "0.02*S" }} }}]'
KINDS = {
    "white": {},
    "Stratonovich": {"more": 'calculus = "stratonovich"'},
    "ou": {"noise": WHITE + ', process = "ou", reversion = "1"'},
    "log-ou": {"noise": WHITE + ', process = "log-ou", reversion = "1"'},
    "a variable": {
        "noise": "",
        "infectious": "I*exp(x)",
        "more": 'variables.x = { initial = 0, drift = "-x", noise = "0.1" }',
    },
    "a jump every 2 days": {"noise": "", "more": JUMPS.format(0.5)},
    "a jump a day": {"noise": "", "more": JUMPS.format(1)},
    "white and a jump a day": {"more": JUMPS.format(1)},
    "white and a pulse a week": {"more": PULSES.format(7)},
    "white and a pulse a day": {"more": PULSES.format(1)},
    "white and a lag of 5 days": {"infectious": "lag(I, 5)"},
}


def scenario(kind):
    parts = {"infectious": "I", "noise": WHITE, "more": ""} | KINDS[kind]
    return written(MODEL.format(**parts)).with_run(paths=PATHS, t_end=T_END, points=POINTS)


def nanoseconds(rounds, **run):
    scenarios, best = {kind: scenario(kind) for kind in KINDS}, dict.fromkeys(KINDS, float("inf"))
    for _ in range(rounds + 1):  # The first round compiles.
        for kind, one in scenarios.items():
            began = time.thread_time()
            ensemble = simulate(one, threads=1, **run)
            best[kind] = min(best[kind], 1e9 * (time.thread_time() - began) * ensemble.dt / (T_END * PATHS))
    return best


def against_white(best):
    white = best.pop("white")
    return {"ns a path-step, white": white} | {f"{kind} (at most 2)": taken / white for kind, taken in best.items()}


def automatic_step():
    return against_white(nanoseconds(4, held_dt=T_END / STEPS))


def stated_step():
    return against_white(nanoseconds(4, dt=0.01))


SECTIONS = (automatic_step, stated_step)
