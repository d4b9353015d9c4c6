"""Everything that follows from constant rates, for a stack of points. Each part is worked out when first used."""

import numpy as np

from episim_gui.model.equations import anchor
from episim_gui.model.lazy import lazy
from episim_gui.theory.arrays import Poll, close, every
from episim_gui.theory.changing.motion import averages_out, felt, stirred, upset_by_delays
from episim_gui.theory.equilibria.disease_free import DiseaseFree, disease_free, settled
from episim_gui.theory.equilibria.endemic import ORDERLY_GUESSES, Structure, guesses, natural_scale, newton, structure
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.linear.system import Linear
from episim_gui.theory.points import Points, generic_numbers
from episim_gui.theory.reproduction import generation_matrices, reproduction_number

NO_INFECTED = "No compartment is marked as infected. Add “infected = true” to those that carry the infection."
UNMARKED = (
    "Infection arises from a compartment that is not marked as infected, so R₀ cannot count its generations. "
    "If that is a latent stage, a reservoir or those who relapse, mark that one as infected too."
)
UNSETTLED = "Without the disease the population does not settle, so there is no disease-free state to invade."
UNBOUNDED = "Without the disease the population grows without end, so there is no disease-free state to invade."
RUNS_AWAY = "Without the disease a variable grows without end, and transmission changes with it."
NO_ANCHOR = "The noise is centred on the endemic state, and there is none at these values."
ABOUT_ENDEMIC = "The noise is centred on the endemic state and does not vanish with the infection."
NOISE_INFECTS = "The noise does not vanish with the infection, so it alone keeps moving the infected compartments."
ROUGH_NOISE = "The noise does not shrink in proportion to the infection, so a rare infection has no growth rate."
NOISY_POPULATION = "The uninfected compartments keep moving at random, and a rare infection's growth depends on them."
OVERDRAWN = (
    "An event takes more from a compartment than it holds, and leaves it below 0. A negative number of people has "
    "no threshold. Keep the share that it takes at 1 or less."
)
ROUGH_STRATONOVICH = (
    "Stratonovich noise that does not shrink in proportion to the infection makes cases out of nothing, "
    "so a rare infection has no growth rate."
)
LAG_IN_DELAY = "A lagged flow enters a delay, or an event depends on a lagged state. There is no method for that here."
LAG_OF_MOVING = (
    "A lag looks back on an uninfected state that keeps moving without the disease. There is a method for that "
    "only if seasons or pulses move it, and the lag is in the infection's own rates."
)
NO_SLOPE = "The rates have no slope at the disease-free state, so a rare infection has no growth rate."

_LEAST_INFECTION = 1e-13  # As a share of the population: a search that falls below it is given up.
_LEAST_UNDER_INFINITE_R0 = 1e-80  # There is then an endemic state however weak transmission is, and it can be minute.
_TRIES_FOR_ONE_POINT, _TRIES_ON_A_MAP = 40, (2, 12)
_ENOUGH_ROOTS = 2
_SAME_AS_IT_GROWS = 1e-7  # R₀, between a huge population and a far larger one.
_ROUNDING = 1e-12  # Relative.
_ABOVE_ONE = 1 + 1e-10  # Beyond rounding.


class Analysis:
    """Arrays are by point. `free` is the disease-free state, at which the infection is linearised."""

    def __init__(self, points: Points, cancelled: Poll = None) -> None:
        self.points, self.system, self.cancelled = points, points.system, cancelled
        self.held = np.zeros(len(points), bool)  # Where the population is taken as it starts; see `reference`.
        self.kept = np.zeros(points.start.shape, bool)  # The compartments for which that is so.
        self.switched = np.zeros(points.start.shape, bool)  # The compartments that regimes move.
        self.one_state_will_do = False  # For a quick report: the first search then waits for no slow start.

    @lazy
    def free(self) -> DiseaseFree:
        """With the immunity that is present at the start."""
        return disease_free(self.points, cancelled=self.cancelled)

    @lazy
    def naive(self) -> DiseaseFree:
        """With everyone susceptible."""
        origins = self.system.origins
        immune = origins.any(axis=0) & ~np.diagonal(origins) & ~self.system.infected
        if not self.points.start[:, immune].any():
            return self.free
        found = disease_free(self.points, immunity=False, cancelled=self.cancelled)
        # Those who multiply by themselves, as predators or the aware do, are not immune: no state without them lasts.
        lost = np.isnan(found.state).any(axis=1, keepdims=True)
        return DiseaseFree(
            np.where(lost, self.free.state, found.state), np.where(lost, self.free.unbounded, found.unbounded)
        )

    @lazy
    def generations(self) -> tuple[np.ndarray, np.ndarray]:
        """F and V at `free`."""
        return generation_matrices(self.points, self.free.state)

    @lazy
    def scale(self) -> np.ndarray:
        """By point and compartment, a size that is natural to it, whatever its unit and however it starts."""
        sizes = np.fmax(np.abs(self.points.start), np.where(self.free.unbounded, 0.0, np.abs(self.free.state)))
        return natural_scale(self.points, sizes)

    @lazy
    def structure(self) -> Structure:
        return structure(self.points, self.scale)

    @lazy
    def no_threshold(self) -> np.ndarray:
        """By point, why there is no disease-free state to linearise at; empty where there is one."""
        reasons = np.full(len(self.points), "", object)
        if not self.system.infected.any():
            return reasons + NO_INFECTED
        if self.free.unbounded.any():
            further = settled(self.points, np.nan_to_num(self.free.state), self.cancelled).state
            there, beyond = (
                reproduction_number(*generation_matrices(self.points, s)) for s in (self.free.state, further)
            )
            reasons[self.free.unbounded.any(axis=1) & ~close(there, beyond, _SAME_AS_IT_GROWS)] = UNBOUNDED
        reasons[~every(np.isfinite(self.free.state)) | upset_by_delays(self.points, self.free.state)] = UNSETTLED
        if self.system.equations.variables:  # The start would say nothing about a variable that runs away.
            reasons[(reasons == UNBOUNDED) & (self.free.unbounded & self.system.signed).any(axis=1)] = RUNS_AWAY
        reasons[self.unmarked] = UNMARKED
        return reasons

    def imports_at(self, state: np.ndarray) -> np.ndarray:
        """By point and infected compartment: whether it fills in this state, in which nobody is infected."""
        if not self.system.imports:
            return np.zeros((len(self.points), self.system.infected.sum()), bool)
        gains, losses = np.split(self.system.generations(self.points.at(state), len(self.points)), 2, axis=1)
        return np.abs(gains - losses) > 0

    @lazy
    def imported(self) -> np.ndarray:
        """By point and infected compartment: whether cases arrive from outside the model."""
        return self.imports_at(np.where(self.system.exposed_to_imports, self.scale, np.nan_to_num(self.free.state)))

    @lazy
    def unmarked(self) -> np.ndarray:
        """Whether some uninfected compartment is really a stage of the infection."""
        filled = self.scale * generic_numbers(1, len(self.system.names)) * ~self.system.infected
        return np.asarray((self.imports_at(filled) & ~self.imported).any(axis=1))

    @lazy
    def never_free(self) -> np.ndarray:
        """Whether there is no equilibrium without infection."""
        return self.unmarked | self.imported.any(axis=1)

    @lazy
    def R0(self) -> np.ndarray:
        if not self.system.infected.any():
            return np.full(len(self.points), np.nan)
        matrices = self.generations if self.naive is self.free else generation_matrices(self.points, self.naive.state)
        return np.where(self.no_threshold == "", reproduction_number(*matrices), np.nan)

    def endemic_states(self, tries: int, which: np.ndarray | None = None, *, quick: bool = False) -> np.ndarray:
        """By point, try and compartment; NaN for a try that found nothing. `which` picks some of the points."""
        which = np.arange(len(self.points)) if which is None else which
        points, scale = self.points.take(which), self.scale[which]
        free = np.where(self.free.unbounded | np.isnan(self.free.state), self.scale, self.free.state)[which]
        starts = guesses(points, free, scale, tries)
        floor = np.where(np.isinf(self.R0[which]), _LEAST_UNDER_INFINITE_R0, _LEAST_INFECTION).repeat(tries)
        flat, scales = starts.reshape(-1, starts.shape[2]), scale.repeat(tries, axis=0)
        enough = _ENOUGH_ROOTS if quick and self.one_state_will_do else None
        found = newton(
            points.repeated(tries), self.structure, flat, scales, floor, self.cancelled, quick=quick, enough=enough
        )
        return found.reshape(starts.shape)

    @lazy
    def first_search(self) -> np.ndarray:
        return self.endemic_states(ORDERLY_GUESSES, quick=len(self.points) == 1)

    @lazy
    def endemic(self) -> np.ndarray:
        """The endemic state with the most infection; NaN where none was found."""
        if len(self.points) == 1:
            found = self._heaviest(self.first_search)
            missed = np.isnan(found).any() and (self.R0[0] > 1 or self.system.equations.noise_about == "endemic")
            return self._heaviest(self.endemic_states(_TRIES_FOR_ONE_POINT)) if missed else found
        found = np.full_like(self.points.start, np.nan)
        # A map cannot afford a long search everywhere, so it looks only where one is expected or asked for.
        expected = ~(self.R0 <= 1) | (self.system.equations.noise_about == "endemic")
        for tries in _TRIES_ON_A_MAP:
            if len(missing := np.flatnonzero(expected & np.isnan(found).any(axis=1))):
                found[missing] = self._heaviest(self.endemic_states(tries, missing))
            expected = self.R0 > 1
        return found

    def _heaviest(self, states: np.ndarray) -> np.ndarray:
        return states[np.arange(len(states)), np.nan_to_num(states @ self.system.infected, nan=-1).argmax(axis=1)]

    @lazy
    def about_endemic(self) -> np.ndarray:
        """Whether `equilibrium` means the endemic state."""
        about = self.system.equations.noise_about
        if about != "auto":
            return np.full(len(self.points), about == "endemic")
        return (self.R0 > _ABOVE_ONE) | (self.no_threshold == UNBOUNDED) | self.never_free

    @lazy
    def centre(self) -> np.ndarray:
        """The state that `equilibrium` means; NaN or infinite where there is none."""
        free = np.where(self.never_free[:, None], np.nan, self.free.limit)
        if not self.about_endemic.any():
            return free
        # An unbounded rate of infecting always has an endemic state; one that was not found is 0 to rounding.
        unbounded = ~every(~np.isinf(self.generations[0]))
        minute = unbounded & np.isnan(self.endemic).any(axis=1)
        return np.where((self.about_endemic & ~minute)[:, None], self.endemic, free)

    @lazy
    def anchored(self) -> Points:
        """The points with the anchors among their values; 0 stands in for a missing one."""
        names = self.system.names
        centres = {c: self.centre[:, names.index(c)] for c in self.system.equations.anchored}
        points = self.on_path(self.free.state)
        return points.with_values({anchor(c): np.where(np.isfinite(x), x, 0.0) for c, x in centres.items()})

    def on_path(self, state: np.ndarray) -> Points:
        """The points, with what lags would find if the population went through this state, by setting."""
        return self.points

    def noise_at(self, state: np.ndarray) -> np.ndarray:
        """By point, Brownian motion or jump, and compartment; see `Points.noise`."""
        if self.points.noisy:
            return self.anchored.noise(state)
        equations = self.system.equations
        return np.zeros((len(self.points), len(equations.noises) + len(equations.jumps), len(self.system.names)))

    @lazy
    def noiseless(self) -> np.ndarray:
        """Whether there is no noise at all."""
        return every(self.noise_at(self.scale * generic_numbers(1, len(self.system.names))) == 0)

    @lazy
    def linear(self) -> Linear:
        """The infected compartments at the disease-free state."""
        return linearise(self.anchored, self.system.invasion, self.free.state)

    @lazy
    def no_exponent(self) -> np.ndarray:
        """By point, why the growth of `linear` is not that of a rare infection; empty where it is."""
        reasons = np.full(len(self.points), "", object)
        if not self.system.infected.any():
            return self.no_threshold
        reasons[self.feels_wandering] = NOISY_POPULATION
        reasons[~every(~np.isnan(self.linear.drift))] = NO_SLOPE
        reasons[~every(np.isfinite(self.linear.noise))] = ROUGH_NOISE
        if self.system.stated.extensions:
            self._add_reasons_of_extensions(reasons)
        reasons[self.shaken[:, self.system.infected].any(axis=1)] = NOISE_INFECTS
        if self.system.equations.anchored:
            reasons[self.about_endemic & (reasons != "")] = ABOUT_ENDEMIC
            reasons[self.about_endemic & ~self.noiseless & np.isnan(self.centre).any(axis=1)] = NO_ANCHOR
        return np.where(self.no_threshold == "", reasons, self.no_threshold)

    def _add_reasons_of_extensions(self, reasons: np.ndarray) -> None:
        system, equations = self.system, self.system.equations
        for past in self.linear.pasts:
            reasons[~every(np.isfinite(past.noise))] = ROUGH_NOISE
        if equations.calculus == "stratonovich":
            reasons[reasons == ROUGH_NOISE] = ROUGH_STRATONOVICH
        if equations.jumps:  # Jumps of a fixed size, at a rate that vanishes with the infection, are like √I dB.
            rates, changes = self.anchored.jumps(self.free.state)
            nearby = self.anchored.jumps(self.free.state + _LEAST_INFECTION * self.scale * system.infected)[0]
            lumpy = (rates == 0) & (nearby > 0) & changes[:, :, system.infected].any(axis=2)
            reasons[lumpy.any(axis=1) & np.isin(reasons, ("", NOISY_POPULATION))] = ROUGH_NOISE
        reasons[(self.wandering & system.looked_back_on).any(axis=1)] = LAG_OF_MOVING
        symbols = {lag.symbol for lag in equations.lags}
        users = [*(d.inflow.names for d in equations.delays), *(jump.names for jump in equations.jumps)]
        users += [pulse.names for pulse in equations.pulses]
        if any(symbols & names for names in users):
            reasons[:] = LAG_IN_DELAY
        reasons[self.overdrawn] = OVERDRAWN

    @lazy
    def overdrawn(self) -> np.ndarray:
        """Whether an event leaves a compartment that matters below 0, in the disease-free state or near it."""
        system, state, found = self.system, self.free.state, self.linear.overdrawn
        changes = [] if system.whole.pulse is None else [system.whole.pulse(self.anchored.at(state), len(state))]
        if system.equations.jumps:
            rates, amounts = self.anchored.jumps(state)
            changes += list((amounts * (rates > 0)[:, :, None] * ~self._arrivals[:, :, None]).transpose(1, 0, 2))
        for change in changes:
            found = found | ((state + change < -_ROUNDING * self.scale) & felt(system) & ~system.signed).any(axis=1)
        return found

    @lazy
    def _arrivals(self) -> np.ndarray:
        """By point and jump: whether it brings cases from outside. Its mean effect is then among the imports."""
        changes = self.anchored.jumps(self.free.state)[1][:, :, self.system.infected]
        compensated = np.array([jump.compensated for jump in self.system.equations.jumps])
        return np.asarray((changes > 0).any(axis=2) & ~compensated)

    @lazy
    def shaken(self) -> np.ndarray:
        """By point and compartment: whether noise acts on it in the disease-free state."""
        system, shaken = self.system, self._shaken_in(self.free.state)
        # Noise that vanishes where the variables would rest still acts, if they do not stay there.
        for _ in system.equations.noise_names.intersection(system.equations.variables):
            restless = (stirred(self.points, self.scale, shaken) & system.signed) | system.only_jumped
            shaken |= self._shaken_in(self.free.state + restless * self.scale * generic_numbers(1, len(system.names)))
        return shaken

    def _shaken_in(self, state: np.ndarray) -> np.ndarray:
        acts = self.noise_at(state) != 0
        if self.system.equations.jumps:
            acts[:, len(self.system.equations.noises) :] &= ~self._arrivals[:, :, None]
        return np.asarray(acts.any(axis=1))

    @lazy
    def wandering(self) -> np.ndarray:
        """By point and compartment: the uninfected ones that move at random, and that the infection's rates use."""
        moved = (self.shaken & ~self.system.infected & ~self.kept) | self.switched
        return stirred(self.points, self.scale, moved) if moved.any() else moved

    @lazy
    def feels_wandering(self) -> np.ndarray:
        """Whether the exponent differs from that with the `wandering` compartments at their mean."""
        wanders = np.asarray(self.wandering.any(axis=1))
        return wanders & ~self._averages_out() if wanders.any() else wanders

    def _averages_out(self) -> np.ndarray:
        state = np.nan_to_num(self.free.state)
        room = np.where(state == 0, self.scale, state) * self.wandering
        noisy = (self.shaken & self.wandering).any(axis=1)
        found = averages_out(self.anchored, state, room, noisy=noisy)
        if found.any() and room[:, self.system.signed].any():  # A variable also goes far the other way.
            found &= averages_out(self.anchored, state, np.where(self.system.signed, -room, room), noisy=noisy)
        return found
