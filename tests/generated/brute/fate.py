"""Where the model without noise ends, by long integration."""

import math

import numpy as np
from scipy.integrate import odeint

from tests.generated.brute.equations import Equations, with_chains, without_imports
from tests.generated.description import LATE

TRICKLE = 1e-14  # Of the susceptibles are infected a day, so that no trough is too deep for the numbers.
GONE, PRESENT = 1e-9, 1e-7  # Mean shares of the hosts that are infected.
FIRST_DAYS, PRESSED_DAYS, LAST_DAYS = 365, 1400, 3e7
SMALLEST = 1e-40  # The share that is still followed when there is no trickle.
MOST_EVALUATIONS = 25_000
VANISHED = 1e-12  # Of the hosts at the start.


class _Spent(Exception):
    pass


def fate(model, *, heavy=0.0, pressed=False, drag=0.0):
    """One of "stays", "ends", "host dies" (with the infection still in it), or None if the integration cannot tell.

    `heavy` is the share infected at the start. `pressed` adds a force of infection that is slowly withdrawn, which
    reaches endemic states that one large wave would overshoot. `drag` is an added death rate.
    """
    run = _Run(Equations(with_chains(without_imports(model))), pressed, drag)
    if model.period and (heavy or pressed):
        run.trickle = 0.0  # One good season could raise it to a level that looks endemic.
    x = run.start(heavy or 1e-6)
    begin, end, levels, sizes = 0.0, FIRST_DAYS * model.day / (1 if model.period else 8), [], []
    while begin < LAST_DAYS * model.day:
        try:
            x, level = run.stretch(x, begin, end)
            following = min(end, run.longest_stretch(x, end))
        except _Spent:
            return _unfinished(model, levels, sizes)
        levels.append(level)
        sizes.append(x[run.hosts].sum() / model.size)
        withdrawn = not pressed or end >= run.withdrawal
        if not VANISHED < sizes[-1] < 1 / VANISHED and withdrawn and len(levels) > 1:
            return _outcome(levels, sizes, steady=0.7)
        gone = level < GONE or x[run.cases].sum() < 1e3 * SMALLEST * model.size * sizes[-1]
        if gone and withdrawn and (heavy or pressed) and len(levels) > 1:
            return "ends"
        begin, end = end, end + following
    return _outcome(levels, sizes, steady=0.9)


def _outcome(levels, sizes, steady):
    if levels[-1] < GONE:
        return "ends"
    if len(levels) > 1 and levels[-1] > PRESENT and levels[-1] > steady * levels[-2]:
        return "host dies" if sizes[-1] < VANISHED else "stays"
    return None


def _unfinished(model, levels, sizes):
    """An infection that oscillates for ever stays if it keeps returning, in a population that it cannot wear down."""
    if len(levels) < 4 or min(levels[-2:]) < PRESENT or levels[-1] < levels[-2] / 3:
        return None
    unworn = model.has("recruitment") or not model.has("disease-deaths", "draining")
    steady = levels[-1] > 0.9 * levels[-2]
    if (unworn and model.renewed) or (steady and model.has("standard") and not model.has("logistic")):
        return "stays"
    return "stays" if steady and model.has("logistic") and sizes[-1] > 0.99 * sizes[-2] else None


class _Run:
    def __init__(self, equations, pressed, drag):
        model = self.model = equations.model
        self.equations, self.hosts, self.pressed, self.drag = equations, equations.hosts, pressed, drag
        self.cases = [i for i in equations.infected if i in self.hosts]
        self.entry = next(i for i in self.cases if equations.names[i][0] == "I")
        self.home = equations.names.index(model.home[equations.names[self.entry]])
        self.withdrawal, self.trickle, self.evaluations = PRESSED_DAYS * model.day, TRICKLE, 0
        self.shift = LATE if model.switches and not model.period else 0.0

    def start(self, share):
        x = self.equations.returned(self.equations.start, self.model.home if share > 1e-3 else self.model.infected)
        x[self.entry], x[self.home] = share * x[self.home], (1 - share) * x[self.home]
        return x

    def slope(self, x, t):
        """The last unknown is the integral of the share that is infected."""
        self.evaluations += 1
        if self.evaluations > MOST_EVALUATIONS:
            raise _Spent
        x = x.tolist()[:-1]
        change = self.equations.drift(t + self.shift, x)
        force = self.trickle + self.pressed * 0.05 * max(1 - t / self.withdrawal, 0) ** 6
        force *= x[self.home] / self.model.day
        change[self.home] -= force
        change[self.entry] += force
        for i in self.hosts if self.drag else ():
            change[i] -= self.drag * x[i]
        return [*change, sum([x[i] for i in self.cases]) / sum([x[i] for i in self.hosts])]

    def longest_stretch(self, x, t):
        """One in which the population changes by no more than e⁸, so that the tolerances still fit it."""
        change = np.array(self.slope(np.append(x, 0), t))[self.hosts].sum() / x[self.hosts].sum()
        days = 8 / max(abs(change), 1e-300) / self.model.day
        return (365 * math.ceil(days / 365) if self.model.period else days) * self.model.day

    def stretch(self, x, begin, end):
        floor = np.append(np.full(len(x), 1e-17 * x[self.hosts].sum()), 1e-12 * (end - begin))
        if not self.trickle:
            floor[self.equations.infected] = SMALLEST * x[self.hosts].sum()
        floor[self.equations.indices(self.model.signed)] = 1e-6
        longest = self.model.period / 4
        found = odeint(self.slope, np.append(x, 0), [begin, end], rtol=1e-4, atol=floor, hmax=longest, mxstep=10**6)[-1]
        if not np.isfinite(found).all() or found[self.hosts].sum() <= 0:
            raise _Spent
        return np.maximum(found[:-1], 0), found[-1] / (end - begin)
