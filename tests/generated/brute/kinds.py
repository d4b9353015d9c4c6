"""The exponent under coloured noise, events and lags: the whole model is stepped as written, with few cases.

The drift takes Heun's step, and so does Stratonovich's noise. Jumps and pulses come at the end of a step. Two step
sizes give the error of that. Lags and periods are whole numbers of steps.
"""

import math
import re

import numpy as np

from tests.generated.brute.equations import RARE, Equations
from tests.generated.brute.invasion import disease_free

STEP = 0.125  # Days. The other is twice as long.
SETTLING, MEASURED = 300, 300  # Days: whole periods of every pulse and season.
PATHS = 256
LAGGED = r"lag\((\w+), tau\)"


def stepped_exponent(model):
    """(exponent, error). The error of a step is of the second order, but the first with noise or a lagged pulse."""
    random = model.noisy or model.regimes or any(event.rate for event in model.events)
    fine, coarse = (_Walk(model, dt, PATHS if random else 1).rates() for dt in (STEP, 2 * STEP))
    correction = (fine.mean() - coarse.mean()) / (1 if random or (model.events and "tau" in model.parameters) else 3)
    scatter = math.hypot(2 * fine.std(), coarse.std()) / math.sqrt(PATHS)
    return float(fine.mean() + correction), math.hypot(scatter, correction / 2, 2e-5)


def without_kinds(model):
    """With the lags at 0 and only white noise. It has the model's R₀, unless events change the mean."""
    m = model.copy()
    for flow in m.flows:
        flow.rate = re.sub(LAGGED, r"\1", flow.rate)
    for parameter in m.parameters.values():
        parameter.noise = "" if parameter.process else parameter.noise
    return m


class _Walk:
    def __init__(self, model, dt, paths):
        self.model, self.dt, self.rng = model, dt, np.random.default_rng(round(1 / dt))
        m = without_kinds(model)
        self.x = np.repeat(disease_free(Equations(m))[:, None], paths, axis=1)
        for flow, written in zip(m.flows, model.flows, strict=True):
            flow.rate = re.sub(LAGGED, r"_past_\1", written.rate)
        self.equations = equations = Equations(m, arrays=True)
        self.noises, self.rows, self.rare = equations.noises(), equations.infected, RARE * model.size
        self.changes = [equations.net([(None, *change) for change in event.changes.items()]) for event in m.events]
        self.deviations = {name: np.zeros(paths) for name, p in model.parameters.items() if p.process}
        self.regime, self.x[self.rows] = np.zeros(paths, int), self.rare
        self.history = np.repeat(self.x[None], round(model.values.get("tau", 0) / dt) + 1, axis=0)

    def rates(self):
        """By path: the growth of the logarithm, less a martingale that would only add scatter."""
        total = 0.0
        for step in range(round((SETTLING + MEASURED) / self.dt)):
            self.set_parameters()
            martingale = self.flow(step * self.dt)
            self.history = np.roll(self.history, -1, axis=0)
            self.events(step + 1)
            self.history[-1] = self.x
            size = np.linalg.norm(self.x[self.rows], axis=0) / self.rare
            self.x[self.rows] /= size
            self.history[:, self.rows] /= size
            total += (np.log(size) - martingale) * (step * self.dt >= SETTLING)
        return total / MEASURED

    def set_parameters(self):
        model, values, count = self.model, self.model.values, len(self.regime)
        if model.regimes:
            (first, leaving), (second, returning) = model.regimes
            self.regime ^= self.rng.random(count) < np.where(self.regime, returning, leaving) * self.dt
            values |= {k: np.where(self.regime, (values | second)[k], (values | first)[k]) for k in first | second}
        for name, x in self.deviations.items():
            parameter, kept = model.parameters[name], math.exp(-values["revert"] * self.dt)
            spread = values[parameter.noise] * math.sqrt((1 - kept**2) / (2 * values["revert"]))
            x[:] = kept * x + self.rng.normal(0, spread, count)
            values[name] = values[name] + x if parameter.process == "ou" else values[name] * np.exp(x)
        self.equations.values |= values

    def at(self, function, t, x, past):
        self.equations.values |= {f"_past_{name}": row for name, row in zip(self.equations.names, past, strict=True)}
        return np.array([row + 0 * x[0] for row in function(t, x)])

    def slope(self, t, x, past):
        slope = self.at(self.equations.drift, t, x, past)
        for event, change in zip(self.model.events, self.changes, strict=True):
            if event.compensated:
                slope -= self.model.values[event.rate] * self.at(change, t, x, past)
        return slope

    def flow(self, t):
        x, dt, (past, later) = self.x, self.dt, (self.history[0], self.history[min(1, len(self.history) - 1)])
        first = self.slope(t, x, past)
        x += dt / 2 * (first + self.slope(t + dt, x + dt * first, later))
        signs = math.sqrt(dt) * self.rng.choice([-1, 1], (len(self.noises), x.shape[1]))

        def kick(state):
            return sum(self.at(noise, t, state, past) * sign for noise, sign in zip(self.noises, signs, strict=True))

        if not self.noises:
            return 0.0
        moved, cases = kick(x), x[self.rows]
        martingale = (cases * moved[self.rows]).sum(axis=0) / (cases**2).sum(axis=0)
        x += (moved + kick(x + moved)) / 2 if self.model.calculus == "stratonovich" else moved
        return martingale

    def events(self, step):
        values = self.model.values
        for event, change in zip(self.model.events, self.changes, strict=True):
            if event.every:
                counts = np.full(len(self.regime), step % round(values[event.every] / self.dt) == 0)
            else:
                counts = self.rng.poisson(values[event.rate] * self.dt, len(self.regime))
            for done in range(int(counts.max())):
                self.x += (counts > done) * self.at(change, step * self.dt, self.x, self.x)
