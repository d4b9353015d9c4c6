"""Model number n: a plausible epidemic model, built in days from the features and values that the seed n gives."""

import math
import random

from tests.generated import kinds, transformations
from tests.generated.description import Model, Noise
from tests.generated.features import FEATURES, draw


def generate(number):
    if number >= kinds.FIRST:
        return kinds.with_kinds(number, generate)
    rng = random.Random(number)
    model = Model(features=draw(number, rng))
    _Builder(model, rng).build()
    return transformations.in_time_unit(model, 365) if model.has("years") else model


class _Builder:
    def __init__(self, model, rng):
        self.m, self.rng = model, rng
        self.size = rng.choice([1, 1, 1, 100, 1000, 1e4, 1e6, 6e7, 1.4e9, 8e9])
        self.groups = {"1": 0.2, "2": 0.8} if model.has("two-groups") else {"": 1}
        self.gamma = 1 / rng.choice([2, 3, 4, 5, 7, 10, 14])
        self.mu = 1 / (365 * rng.uniform(50, 80)) if model.has("human-lifespan") else self.between(0.002, 0.05)
        self.mu *= not model.has("closed")
        self.entry = "E" if model.has("latent", "latent-delay") else "I"
        self.vaccinated = any("vaccine" in f for f in model.features) or model.has("rollout", "campaign")
        self.switch = float(rng.randrange(10, 60))

    def between(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def build(self):
        m = self.m
        m.t_end = float(self.rng.choice([100, 200, 365]))
        for group, share in self.groups.items():
            self.compartments(group, share)
        m.definitions["N"] = " + ".join(m.hosts)
        for step in (self.course, self.vaccination, self.demography):
            for group in self.groups:
                step(group)
        self.transmission()
        self.imports()
        self.noise()
        if m.has("counter"):
            transformations.add_counter(m)
        births = not m.has("closed", "draining")
        loses_immunity = m.has("waning", "no-immunity") and (not self.vaccinated or "theta" in m.parameters)
        m.renewed = births or (loses_immunity and m.has("closed"))
        m.as_equations = m.has("equations")
        if m.delayed and not m.has("seasons") and self.rng.random() < 0.2:
            for flow in m.delayed:
                del flow.delay["history"]
        elif not m.has_windows and self.rng.random() < (0.6 if m.has("seasons") else 0.1):
            m.t_end = 1825.0

    def compartments(self, g, share):
        m, size = self.m, self.size * share
        wanted = {"S": True, "E": self.entry == "E", "I": True, "J": m.has("two-stages"), "A": m.has("asymptomatic")}
        wanted |= {"R": not m.has("no-immunity"), "V": self.vaccinated}
        for letter in (letter for letter, present in wanted.items() if present):
            m.start[letter + g], m.home[letter + g] = 0.0, "S" + g
            m.hosts.append(letter + g)
            if letter in "EIJA" or (letter == "R" and m.has("relapse")):
                m.infected.append(letter + g)
        one_case = 1 / self.size if self.size > 1 else 1e-6
        seed = self.rng.choice([one_case, one_case, 1e-3, 0.01, 0.01, 0.1, 0.4]) * (not m.has("import-pulse"))
        immune = self.rng.choice([0, 0, 0, 0.2, 0.5]) * (wanted["R"] and not m.has("relapse", "immune-delay"))
        first = self.entry if m.has("infectious-delay") and not m.has("latent-delay") else "I"
        if m.has("recruitment", "logistic"):
            size *= self.rng.choice([1, 1, 1, 0.5, 1.2])
        m.start[first + g], m.start["S" + g] = (float(f"{x * size:.10g}") for x in (seed, 1 - seed - immune))
        if immune:
            m.start["R" + g] = immune * size

    def leave(self, source, target, name, rate, delayed):
        """A stay of mean 1/rate, as a plain flow or as a delay."""
        m = self.m
        if not delayed:
            return m.flow(source, target, f"{m.rate(name, rate)}*{source}")
        mean = max(1, round(1 / rate))
        shapes = {
            "fixed": {"time": mean},
            "exponential": {"rate": rate},
            "gamma": {"mean": mean},
            "uniform": {"shortest": round(mean / 2), "longest": 2 * mean - round(mean / 2)},
        }
        if source.startswith("E") and self.mu:
            shapes["truncated-exponential"] = {"rate": rate, "longest": 3 * mean}
        shape = self.rng.choice(list(shapes))
        delay = {"shape": shape}
        for key, value in shapes[shape].items():
            delay[key] = m.parameter(f"{key}_{source}", value, time=-1 if key == "rate" else 1)
        if shape == "gamma":
            delay["stages"] = self.rng.randint(2, 5)
        m.features.append(f"{shape}-delay")
        return m.flow(source, target, delay=delay | {"history": "none"})

    def course(self, g):
        m, rng = self.m, self.rng
        S, E, I, J, A, R = (letter + g for letter in "SEIJAR")
        after = S if m.has("no-immunity") else R
        if m.has("asymptomatic"):
            m.parameter("p", rng.uniform(0.3, 0.8))
            self.leave(A, after, "gamma_a", self.gamma * rng.uniform(0.8, 1.5), False)
        if self.splits_on_onset:
            m.rate("kappa", 1 / rng.uniform(2, 10))
            m.flow(E, I, f"p*kappa*{E}")
            m.flow(E, A, f"(1 - p)*kappa*{E}")
        elif self.entry == "E":
            self.leave(E, I, "kappa", 1 / rng.uniform(2, 10), m.has("latent-delay"))
        self.leave(I, J if m.has("two-stages") else after, "gamma", self.gamma, m.has("infectious-delay"))
        if m.has("two-stages"):
            self.leave(J, after, "gamma_j", self.gamma * rng.uniform(0.5, 2), False)
        if m.has("saturated-treatment"):
            m.rate("cure", self.gamma * rng.uniform(0.5, 3))
            m.parameter("load", self.between(10, 1000) / self.size, heads=-1)
            m.flow(I, after, f"cure*{I}/(1 + load*{I})")
        if m.has("waning"):
            self.leave(R, S, "omega", 1 / rng.choice([20, 60, 180, 365]), m.has("immune-delay"))
        if m.has("relapse"):
            self.leave(R, I, "rho", self.between(0.1, 2) * (self.mu or 0.01), False)
        if m.has("disease-deaths"):
            deadly = m.has("deadly") or (m.has("logistic") and rng.random() < 0.6)
            m.rate("alpha", self.gamma * (rng.uniform(0.3, 1.5) if deadly else self.between(0.01, 0.4)))
            if rng.random() < 0.4:
                m.start.setdefault("D", 0.0)
            m.flow(I, "D" if "D" in m.start else None, f"alpha*{I}")

    @property
    def splits_on_onset(self):
        return self.m.has("asymptomatic") and self.entry == "E" and not self.m.has("latent-delay")

    def vaccination(self, g):
        m, rng = self.m, self.rng
        if m.has("waning-vaccine", "leaky-vaccine"):
            m.flow("V" + g, "S" + g, f"{m.rate('theta', self.between(0.001, 0.02))}*V{g}")
        if m.has("leaky-vaccine"):
            m.parameter("eps", rng.uniform(0.05, 0.3))
            m.rate("nu", self.gamma * rng.uniform(0.2, 0.8))
        if m.has("campaign"):
            m.parameter("t_on", self.switch, time=1)
            width = m.parameters[m.parameter("width", rng.choice([0.25, 1, 7]), time=1)].value
            m.switches = [self.switch, self.switch + width]
            m.flow("S" + g, "V" + g, f"{m.rate('push', 0.7 / width)}*step(t - t_on)*step(t_on + width - t)*S{g}")
        if m.has("rollout", "lasting-vaccine", "waning-vaccine", "leaky-vaccine"):
            m.rate("nu", self.between(0.3, 3) * (m.values.get("theta", 0) + self.mu or 0.003))
            m.flow("S" + g, "V" + g, f"nu*step(t - t_on)*S{g}" if m.has("rollout") else f"nu*S{g}")
        if m.has("rollout"):
            m.parameter("t_on", self.switch, time=1)
            m.switches = [self.switch]

    def demography(self, g):
        m, rng = self.m, self.rng
        if m.has("closed"):
            return
        members = [name for name in m.hosts if m.home[name] == "S" + g]
        total, death = f"({' + '.join(members)})" if g else "N", m.rate("mu", self.mu)
        if m.has("recruitment"):
            births = m.parameter("Lambda" + g, self.mu * self.size * self.groups[g], time=-1, heads=1)
        elif m.has("balanced", "draining"):
            births = f"mu*{total}"
        else:
            factor = rng.uniform(0.5, 0.9) if m.has("shrinking") else rng.uniform(1.2, 2)
            births = f"{m.rate('b', self.mu * factor)}*{total}"
        if m.has("logistic"):
            death = f"(mu + {m.parameter('c', (m.values['b'] - self.mu) / self.size, time=-1, heads=-1)}*N)"
        if m.has("vaccine-at-birth"):
            m.flow(None, "V" + g, f"{m.parameter('q', rng.uniform(0.2, 0.9))}*{births}")
            births = f"(1 - q)*{births}"
        if not m.has("draining"):
            m.flow(None, "S" + g, births)
        for name in members:
            m.flow(name, None, f"{death}*{name}")

    def unit_beta(self):
        """Roughly the transmission, per day and with shares for numbers, at which R₀ is 1."""
        m, p = self.m, self.m.values
        leaving = self.gamma + self.mu + p.get("alpha", 0) + p.get("cure", 0)
        if m.has("relapse") and self.mu:
            leaving -= self.gamma * p["rho"] / (p["rho"] + self.mu)
        back, nu = p.get("theta", 0) + self.mu, p.get("nu", 0)
        susceptible = (back + p.get("eps", 0) * nu) / (back + nu) if back else 1
        return leaving / susceptible / (1.5 if m.has("two-stages") else 1)

    def transmission(self):
        m, rng = self.m, self.rng
        backward = m.has("backward") or (m.has("leaky-vaccine", "saturated-treatment") and rng.random() < 0.6)
        self.beta = self.unit_beta() * (rng.uniform(0.7, 1) if backward else self.between(0.5, 5))
        self.per_head = not m.has("standard", "vector", "two-groups")
        m.parameter("beta", self.beta / self.size**self.per_head, time=-1, heads=-self.per_head)
        beta = self.changing_beta()
        for g in self.groups:
            contacts = self.contacts(beta, g)
            for source, protection in [("S" + g, "")] + [("V" + g, "eps*")] * m.has("leaky-vaccine"):
                for contact in contacts:
                    self.infect(source, g, protection + contact.replace("@", source))

    def infect(self, source, g, rate):
        if self.m.has("asymptomatic") and not self.splits_on_onset:
            self.m.flow(source, self.entry + g, f"p*{rate}")
            self.m.flow(source, "A" + g, f"(1 - p)*{rate}")
        else:
            self.m.flow(source, self.entry + g, rate)

    def changing_beta(self):
        m, rng = self.m, self.rng
        beta = "beta"
        if m.has("log-ou"):
            m.start["x"], m.signed, beta = 0.0, ["x"], "beta*exp(x)"
            m.flow("x", None, f"{m.rate('pull', rng.uniform(0.1, 0.6))}*x")
            m.noises.append(Noise(None, "x", m.parameter("xi", rng.uniform(0.1, 0.4), time=-0.5)))
        if m.has("seasons"):
            m.period = rng.choice([365, 365, 365, 30])
            m.parameter("T", m.period, time=1)
            return f"{beta}*(1 + {m.parameter('amp', rng.uniform(0.05, 0.6))}*{rng.choice(['cos', 'sin'])}(2*pi*t/T))"
        if m.has("fading"):
            return f"{beta}*exp(-{m.rate('fade', self.between(0.003, 0.03))}*t)"
        if m.has("lockdown"):
            m.switches = [self.switch]
            m.parameter("t_on", self.switch, time=1)
            return f"{beta}*(1 - {m.parameter('cut', rng.uniform(0.2, 0.8))}*step(t - t_on))"
        other = {"beta": float(f"{m.values['beta'] * rng.uniform(0.2, 0.8):.3g}")}
        if m.has("intervention"):
            m.switches, m.interventions = [self.switch], [(self.switch, other)]
        if m.has("regimes"):
            m.regimes = [({}, round(self.between(0.03, 0.3), 3)), (other, round(self.between(0.03, 0.3), 3))]
        return beta

    def infectious(self, g):
        other = "J" if self.m.has("two-stages") else "A" if self.m.has("asymptomatic") else ""
        return f"(I{g} + {self.m.parameter('eta', self.rng.uniform(0.3, 0.9))}*{other}{g})" if other else f"I{g}"

    def contacts(self, beta, g):
        """The rates of infection, with @ for those at risk."""
        m, rng, I = self.m, self.rng, self.infectious(g)
        if m.has("vector", "two-groups"):
            m.features = [feature for feature in m.features if feature not in FEATURES["incidence"]] + ["standard"]
        if m.has("vector"):
            return [self.vector(beta, I)]
        if m.has("two-groups"):
            within = m.parameter("within" + g, rng.uniform(1, 4) if g == "1" else rng.uniform(0.6, 1.1))
            across, other = m.parameter("across", rng.uniform(0.1, 0.7)), self.infectious("2" if g == "1" else "1")
            return [f"{beta}*@*({within}*{I} + {across}*{other})/N"]
        divisor = "/N" if m.has("standard") else ""
        if m.has("saturated", "beddington"):
            m.parameter("a", self.between(1, 50) / self.size, heads=-1)
            crowd = f" + {m.parameter('h', rng.uniform(0.1, 1) / self.size, heads=-1)}*@" if m.has("beddington") else ""
            divisor = f"/(1{crowd} + a*{I})"
        if m.has("non-monotone"):
            divisor = f"/(1 + {m.parameter('a', self.between(10, 1000) / self.size**2, heads=-2)}*{I}**2)"
        direct = [f"{beta}*@*{I}{divisor}"]
        return [self.reservoir(beta), *direct[: rng.randint(0, 1)]] if m.has("reservoir") else direct

    def reservoir(self, beta):
        m, rng = self.m, self.rng
        m.start["W"] = 0.0
        m.infected.append("W")
        shed, decay = self.between(0.1, 100), self.between(0.03, 0.5)
        generation = m.has("equations") or rng.random() < 0.7
        m.flow(None, "W", f"{m.rate('shed', shed)}*I", new_infection=generation)
        m.flow("W", None, f"{m.rate('decay', decay)}*W")
        m.features += [] if generation else ["shedding-is-no-generation"]
        half = m.parameter("K", self.size * shed / decay, heads=1)
        scale = f"*{m.parameter('N0', self.size, heads=1)}" if self.per_head else ""
        return f"{beta}{scale}*@*W/({half} + W)"

    def vector(self, beta, infectious):
        m, rng = self.m, self.rng
        ratio, death = rng.choice([1, 2, 10]), 1 / rng.uniform(7, 21)
        m.home |= {"Sv": "Sv", "Iv": "Sv"}
        m.infected.append("Iv")
        m.flow(None, "Sv", m.parameter("Lambda_v", death * ratio * self.size, time=-1, heads=1))
        m.flow("Sv", "Iv", f"{m.rate('bite', death / ratio * rng.uniform(0.7, 2))}*Sv*{infectious}/N")
        for name in ("Sv", "Iv"):
            m.flow(name, None, f"{m.rate('mu_v', death)}*{name}")
        m.start |= {"Sv": m.values["Lambda_v"] / m.values["mu_v"], "Iv": 0.0}
        return f"{beta}*@*Iv/N"

    def imports(self):
        m, g = self.m, next(iter(self.groups))
        if m.has("import-pulse"):
            m.imports = [m.rate("arrivals", self.between(1e-5, 1e-2))]
            m.parameter("t_in", self.switch + 5, time=1)
            m.parameter("stay", 1, time=1)
            m.switches += [self.switch + 5, self.switch + 6]
            m.flow("S" + g, self.entry + g, f"arrivals*step(t - t_in)*step(t_in + stay - t)*S{g}")
        if m.has("steady-imports"):
            m.imports = [m.parameter("arrivals", self.size * self.mu * 1e-3, time=-1, heads=1)]
            m.flow(None, self.entry + g, "arrivals")

    def noise(self):
        m, rng = self.m, self.rng
        if m.has("noisy-beta"):
            size = min(self.beta * rng.uniform(0.2, 1.5), 0.6) / self.size**self.per_head
            m.parameters["beta"].noise = m.parameter("sigma", size, time=-0.5, heads=-self.per_head)
        if m.has("noisy-recovery"):
            m.parameters["gamma"].noise = m.parameter("sigma", rng.uniform(0.05, 0.4), time=-0.5)
        if m.has("square-root"):
            m.parameter("sigma", 1 if self.size > 1 else 0.01, heads=0.5)
            moving = [flow for flow in m.flows if flow.source in m.hosts and flow.target in m.hosts]
            m.noises += [Noise(flow.source, flow.target, f"sigma*sqrt({flow.rate})") for flow in moving]
        if m.has("noise-everywhere") and m.has("logistic"):
            m.features.append("shared-noise")
            m.parameter("sigma", math.sqrt(2 * (m.values["b"] - self.mu) * rng.choice([0.1, 0.3, 2])), time=-0.5)
            m.noises += [Noise(None, name, f"sigma*{name}", "B") for name in m.hosts]
        elif m.has("noise-everywhere", "second-order"):
            self.noise_on_each_compartment()

    def noise_on_each_compartment(self):
        m, rng = self.m, self.rng
        waiting = [flow.source for flow in m.delayed]
        gentle = not m.has("human-lifespan") or rng.random() < 0.7
        for name in (name for name in m.hosts if name not in waiting):
            calm = gentle and name not in m.infected
            value = math.sqrt(self.mu) * rng.uniform(0.2, 0.9) if calm else self.between(0.03, 0.4)
            size = m.parameter(f"sigma_{name}", value, time=-0.5)
            if m.has("second-order"):
                size = f"({size} + {m.parameter(f'sigma2_{name}', value / self.size / 2, time=-0.5, heads=-1)}*{name})"
            m.noises.append(Noise(None, name, f"{size}*{name}"))
