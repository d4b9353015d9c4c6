"""Models from number FIRST on: one of the earlier models, given coloured noise, events, a lag or two of these.

The earlier model has steady recruitment and a short lifespan, so that a plain simulation can judge it.
"""

import itertools
import math
import random
import re

from tests.generated.description import Event, Noise

FIRST = 100_000
KINDS = (
    "ou-beta",
    "log-ou-beta",
    "log-ou-recovery",
    "stratonovich",
    "jumps-of-cases",
    "jumps-of-everyone",
    "jumps-of-vaccination",
    "pulse-vaccination",
    "pulse-treatment",
    "lagged-incidence",
)
UNSUITED = (
    *("latent-delay", "infectious-delay", "immune-delay", "import-pulse", "steady-imports", "counter", "years"),
    *("fading", "lockdown", "intervention", "rollout", "campaign", "square-root", "second-order", "log-ou"),
)
SHORTEST_LIFE = 0.02  # The least death rate.
SECOND_KIND = 0.4  # The chance of one.


def with_kinds(number, earlier_model):
    rng = random.Random(number)
    candidates = (earlier_model(rng.randrange(FIRST)) for _ in itertools.count())
    m = next(m for m in candidates if _is_suited(m))
    kinds = [KINDS[number % len(KINDS)], *[rng.choice(KINDS)] * (rng.random() < SECOND_KIND)]
    for kind in dict.fromkeys(kinds):
        m.features.append(kind)
        _add(m, kind, rng)
    return m


def _is_suited(m):
    return m.has("recruitment") and not m.has(*UNSUITED) and m.values["mu"] >= SHORTEST_LIFE and m.period <= 30


def _add(m, kind, rng):
    cases, susceptible = ([name for name in m.hosts if name[0] == letter] for letter in "IS")
    share = m.parameter("share", rng.uniform(0.1, 0.6))
    if kind in ("ou-beta", "log-ou-beta", "log-ou-recovery"):
        _colour(m, "gamma" if kind == "log-ou-recovery" else "beta", "ou" if kind == "ou-beta" else "log-ou", rng)
    elif kind == "stratonovich":
        m.calculus = kind
        m.noises += [Noise(None, name, f"{m.parameter('shake', rng.uniform(0.1, 0.4), -0.5)}*{name}") for name in cases]
    elif kind == "lagged-incidence":
        m.parameter("tau", rng.choice([1, 2, 4]), time=1)
        for flow in (flow for flow in m.flows if "beta" in flow.rate):
            flow.rate = re.sub(rf"\b({'|'.join(m.infected)})\b", r"lag(\1, tau)", flow.rate)
    elif kind.startswith("jumps"):
        moved = {"jumps-of-cases": cases, "jumps-of-everyone": m.hosts, "jumps-of-vaccination": susceptible}[kind]
        sign = "" if moved is cases and rng.random() < 0.5 else "-"
        rate = m.rate("often" if moved is cases else "seldom", rng.uniform(0.2, 0.5) if moved is cases else 0.04)
        changes = {name: f"{sign}{share}*{name}" for name in moved}
        m.events.append(Event(changes, rate=rate, compensated=moved is not susceptible and rng.random() < 0.6))
    else:
        period = m.parameter("every", rng.choice([5, 10, 15, 30]), time=1)
        moved = cases if kind == "pulse-treatment" else susceptible
        changes = {name: f"-{share}*{name}" for name in moved}
        changes |= {
            f"R{name[1:]}": f"{share}*{name}" for name in moved if f"R{name[1:]}" in m.start.keys() - m.infected
        }
        m.events.append(Event(changes, every=period))


def _colour(m, name, process, rng):
    parameter, reversion = m.parameters[name], m.rate("revert", rng.uniform(0.2, 1))
    spread = math.sqrt(2 * m.values[reversion])
    if process == "ou":
        noise = m.parameter(f"xi_{name}", spread * rng.uniform(0.1, 0.3) * parameter.value, -1.5, parameter.heads)
    else:
        noise = m.parameter(f"xi_log_{name}", spread * rng.uniform(0.3, 0.8), -0.5)
    parameter.noise, parameter.process = noise, process
