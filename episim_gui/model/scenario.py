"""The document: a model with everything needed to repeat one run of it."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace

from episim_gui.model import names
from episim_gui.model.derive import choose, derive
from episim_gui.model.derive.requirements import requirements
from episim_gui.model.equations import Equations
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.frozen import Frozen
from episim_gui.model.intervention_parts import new_names, parts_of
from episim_gui.model.model import ANY_SIGN, LARGEST_VALUE, Limits, Model, Option, Preset, Settings
from episim_gui.model.noise_options import REVERSION, choice_in, noise_options, reversion_aliases, with_noise_options
from episim_gui.model.numbers import as_number, exact
from episim_gui.model.observations import Observations
from episim_gui.model.run import Effect, Intervention, Regime, Run

MAX_INTERVENTIONS = 100
MAX_REGIMES = 20
MAX_PINS = 8


@dataclass(frozen=True)
class Scenario:
    """Immutable. Each `with_…` method checks its input and gives a new scenario, or raises InputError."""

    model: Model  # With the noise options applied.
    values: Frozen[float]  # Every parameter, and each starting value that is not left to the model.
    options: Frozen[str]  # All of the model's own, and those of `noise_options` that depart from its file.
    run: Run = field(default_factory=Run)
    preset: str = ""  # Where the values began; they may have been edited since.
    interventions: tuple[Intervention, ...] = ()  # In order of time.
    regimes: tuple[Regime, ...] = ()
    counted: tuple[str, ...] = ()  # Flows whose running totals are simulated too.
    observations: Observations | None = None
    pins: tuple[Preset, ...] = ()  # Other runs of this model, kept for comparison; they have no pins or data.

    @classmethod
    def of(cls, model: Model, preset: str = "") -> "Scenario":
        """The model's own values, or a preset's."""
        model = model.as_stated
        values = {x.name: x.initial for x in map(model.state, model.states) if isinstance(x.initial, float)}
        values |= {parameter.name: parameter.value for parameter in model.parameters.values()}
        options = Frozen((option.name, next(iter(option.choices))) for option in model.options.values())
        scenario = cls(model, Frozen(values), options, model.run)
        if not preset:
            return scenario._checked()
        preset = names.resolve(preset, model.presets, "preset")
        return replace(scenario, preset=preset).with_settings(model.presets[preset].settings)

    @property
    def equations(self) -> Equations:
        return derive(self.model, self.options)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: self.values[name] for name in self.model.parameters}

    @property
    def start(self) -> dict[str, float]:
        """The starting value of each of the equations' states, the automatic ones worked out."""
        values = _at_start(self.equations, self.values)[0]
        return {name: values[name] for name in self.equations.states}

    @property
    def initial(self) -> dict[str, float]:
        """The starting values that can be set: those of the compartments and of the model's variables."""
        return {name: value for name, value in self.start.items() if name in self.model.states}

    @property
    def population(self) -> float:
        """All that the compartments hold at the start."""
        return sum(value for name, value in self.start.items() if name in self.model.compartments)

    @property
    def offered_options(self) -> Frozen[Option]:
        """The model's own, then the noise options."""
        return self.model.options | noise_options(self.model)

    def choice(self, option: str) -> str:
        """What is in force for one of the `offered_options`."""
        return self.options[option] if option in self.options else choice_in(self.model, option)

    def limits(self, name: str) -> Limits:
        """Of a parameter or a starting value. One that is a period, a lag or the like is held to what that allows."""
        if name not in self.model.parameters:
            return ANY_SIGN if name in self.model.variables else Limits()
        limits = self.model.parameters[name].limits
        for need in (need for need in requirements(self.model, self.equations) if need.formula.name == name):
            limits = Limits(max(limits.low, 0.0), limits.high, limits.positive or not need.allows_zero)
        return limits

    @property
    def past_inflows(self) -> dict[str, float]:
        """For each compartment with a delay, the steady rate at which people entered it before t = 0.

        A stated start decides that rate. Where it is 0, those who are there at t = 0 have only just entered.
        """
        return dict(_at_start(self.equations, self.values)[1])

    @property
    def has_preset_data(self) -> bool:
        """Whether the counts came with the model, and were not loaded by the user."""
        data, own = self.observations, [preset.settings.observations for preset in self.model.presets.values()]
        return any(data and one and data.source == one.source and data.has_counts_of(one) for one in own)

    @property
    def settings(self) -> Settings:
        """Everything but the model and the preset's name: `Scenario.of(model).with_settings` makes this again."""
        run = Frozen((key, "auto" if value is None else value) for key, value in asdict(self.run).items())
        changes = self.interventions, self.regimes, self.counted, self.observations, self.pins
        return Settings(self.values, self.options, run, *changes)

    def with_values(self, changes: Mapping[str, object]) -> "Scenario":
        """Sets parameters, starting values and options, from numbers or typed text.

        "auto" gives a starting value back to the model, where the model works it out.
        """
        return self._with_values(changes)._checked()

    def with_run(self, **settings: object) -> "Scenario":
        return replace(self, run=self.run.with_settings(**settings))._with_few_enough_pulses()

    def with_interventions(self, interventions: Iterable[Intervention]) -> "Scenario":
        checked = []
        for number, change in enumerate(interventions, 1):
            with blame(f"intervention {number}"):
                checked.append(self._intervention(change))
        checked.sort(key=lambda change: change.time)
        data = self.observations and self.observations.with_parts_renamed(new_names(self.interventions, checked))
        return replace(self, interventions=tuple(checked), observations=data)._checked()

    def with_regimes(self, regimes: Iterable[Regime]) -> "Scenario":
        regimes = tuple(regimes)
        known = [regime.name for regime in regimes]
        if len(known) == 1 or len(set(known)) < len(known) or len(known) > MAX_REGIMES or "" in known:
            raise InputError(f"Switching needs 2 to {MAX_REGIMES} regimes.", "Give each a name of its own.")
        checked = []
        for regime in regimes:
            others = [name for name in known if name != regime.name]
            with blame(f"regime {quoted(regime.name)}"):
                switches = Frozen(
                    (names.resolve(other, others, "other regime"), Limits().check(as_number(rate)))
                    for other, rate in regime.switches.items()
                )
                checked.append(Regime(regime.name, self._parameter_values(regime.values), switches))
        return replace(self, regimes=tuple(checked))._checked()

    def with_counted(self, flows: Iterable[str]) -> "Scenario":
        """The flows that the data are matched to stay counted."""
        known = [flow.name for flow in self.model.flows]
        wanted = [*flows, *(self.observations.flows if self.observations else ())]
        return replace(self, counted=tuple(dict.fromkeys(names.resolve(f, known, "flow") for f in wanted)))

    def with_observations(self, observations: Observations | None) -> "Scenario":
        """The flows that they are matched to are counted from now on."""
        if observations:
            observations = observations.checked(self.model, parts_of(self.interventions))
        return replace(self, observations=observations).with_counted(self.counted)

    def with_pins(self, pins: Iterable[Preset]) -> "Scenario":
        pins = tuple(replace(pin, settings=replace(pin.settings, observations=None, pins=())) for pin in pins)
        if len(pins) > MAX_PINS:
            raise InputError(f"At most {MAX_PINS} runs can be pinned.", "Remove one first.")
        for pin in pins:
            with blame(f"pinned run {quoted(pin.name)}"):
                Scenario.of(self.model).with_settings(pin.settings)
        return replace(self, pins=pins)

    def with_settings(self, settings: Settings) -> "Scenario":
        scenario = self._with_values({**settings.options, **settings.values})
        scenario = replace(scenario, run=scenario.run.with_settings(**settings.run))
        scenario = scenario.with_interventions(settings.interventions).with_regimes(settings.regimes)
        return scenario.with_observations(settings.observations).with_counted(settings.counted).with_pins(settings.pins)

    def phases(self) -> list[tuple[float, "Scenario"]]:
        """(start time, scenario) for each stretch between interventions; the first starts at 0."""
        return [(start, self._under(effect)) for start, effect in _effects(self.interventions)]

    def effect_at(self, time: float) -> Effect:
        """What interventions do at that time; at infinity, in the last phase."""
        return Effect.at(time, self.interventions)

    def check_scaled(self, name: str, value: float) -> None:
        """Refuses a value of a parameter that interventions would scale beyond its limits."""
        for start, effect in _effects(self.interventions):
            if name in effect.factors:
                scaled = effect.on({name: value})[name]
                try:
                    self.model.parameters[name].limits.check(scaled)
                except InputError as error:
                    cause = f"From t = {exact(start)}, an intervention scales {name} to {scaled:g}, beyond its limits."
                    raise InputError(cause, f"Change the factor or {name}. {error.remedy}") from None

    def in_regimes(self) -> list["Scenario"]:
        """This scenario held in each of its regimes; without regimes, just itself."""
        return [replace(self, values=self.values | r.values, regimes=()) for r in self.regimes] or [self]

    def _under(self, effect: Effect) -> "Scenario":
        regimes = tuple(replace(regime, values=effect.on(regime.values)) for regime in self.regimes)
        return replace(self, values=effect.on(self.values), interventions=(), regimes=regimes)

    def _intervention(self, change: Intervention) -> Intervention:
        time = Limits().check(as_number(change.time))
        until = None if change.until is None else Limits().check(as_number(change.until))
        if until is not None and until <= time:
            cause = f"It ends at t = {exact(until)}, which is not after it begins."
            raise InputError(cause, f"Make `until` later than {exact(time)}.")
        values, scale = self._parameter_values(change.values), {}
        for key, factor in change.scale.items():
            name = names.resolve(key, self.model.parameters, "parameter")
            if name in values:
                raise InputError(f"It both sets and scales {name}.", "Remove it from `values` or from `scale`.")
            with blame(f"the factor for {name}"):
                scale[name] = Limits().check(as_number(factor))
        return Intervention(time, values, change.label, until, Frozen(scale))

    def _with_values(self, changes: Mapping[str, object]) -> "Scenario":
        offered = noise_options(self.model)
        chosen = {option: value for key, value in changes.items() if (option := names.find(key, offered))}
        scenario = self._with_noise_options(chosen) if chosen else self
        model, values, options = scenario.model, scenario.values, scenario.options
        for key, value in changes.items():
            if chosen and names.find(key, chosen):
                continue
            name = _settable(model, key)
            with blame(name):
                if name in model.options:
                    options |= {name: choose(model, model.options[name], str(value).strip()).name}
                elif name in model.parameters:
                    values |= {name: model.parameters[name].limits.check(as_number(value))}
                elif value in (None, "auto") and not isinstance(model.state(name).initial, float):
                    values = values.without(name)
                else:
                    values |= {name: (ANY_SIGN if name in model.variables else Limits()).check(as_number(value))}
        return replace(scenario, values=values, options=options)

    def _with_noise_options(self, chosen: Mapping[str, object]) -> "Scenario":
        """A reversion rate that was added for a process comes and goes with it."""
        offered, options = noise_options(self.model), self.options
        for option, value in chosen.items():
            with blame(option):
                choice = names.resolve(str(value).strip(), offered[option].choices, "choice")
            is_stated = choice == choice_in(self.model.as_stated, option)
            options = options.without(option) if is_stated else options | {option: choice}
        model = with_noise_options(self.model, options)
        values = {name: value for name, value in self.values.items() if name in (*model.states, *model.parameters)}
        values |= {p.name: p.value for p in model.parameters.values() if p.name not in values}
        gone, data = self.model.parameters.keys() - model.parameters.keys(), self.observations
        for name in sorted(gone & self._changed_in_time()):
            cause = f"White noise has no reversion rate, but an intervention or a regime changes {name}."
            raise InputError(cause, "Remove that change first.")
        if data and gone:
            kept = {name: name for name in data.plan.names if name not in gone}
            data = replace(data, plan=data.plan.renamed(kept))
        return replace(self, model=model, values=Frozen(values), options=options, observations=data)

    def _changed_in_time(self) -> set[str]:
        timed = {name for change in self.interventions for name in (*change.values, *change.scale)}
        return timed | {name for regime in self.regimes for name in regime.values}

    def _parameter_values(self, values: Mapping[str, object]) -> Frozen[float]:
        checked = {}
        for key, value in values.items():
            name = names.resolve(key, self.model.parameters, "parameter")
            with blame(name):
                checked[name] = self.model.parameters[name].limits.check(as_number(value))
        return Frozen(checked)

    def _checked(self) -> "Scenario":
        for delay in self.equations.delays:
            with blame(f"flow {quoted(delay.name)}"):
                delay.check(self.values)
        for name, value in self.start.items():
            if not (-LARGEST_VALUE if name in self.equations.variables else 0) <= value <= LARGEST_VALUE:
                cause = f"The starting value of {name} works out as {value:g}."
                remedy = "Change the values that it depends on, or set it directly."
                raise InputError(cause, remedy, key=(self.model.section_of(name), name))
        self._check_changes()
        self._check_requirements()
        self._check_amounts()
        return self._with_few_enough_pulses()

    def _check_requirements(self) -> None:
        changed = self._changed_in_time()
        switched = {name for regime in self.regimes for name in regime.values}
        for requirement in requirements(self.model, self.equations):
            requirement.check(self.values)
            for name in sorted(switched & requirement.formula.names if requirement.is_common else ()):
                cause = f"{requirement.what} depends on {name}, so {name} cannot differ between regimes."
                raise InputError(cause, "Switch another parameter, or change it with an intervention.")
            for name in sorted(changed & requirement.formula.names)[:1]:
                if requirement.is_fixed:
                    cause = f"{requirement.what} depends on {name}, so {name} cannot change during a run."
                    raise InputError(cause, "Change another parameter.")
                for place, values in self._values_along_the_way():
                    with blame(place):
                        requirement.check(values)

    def _check_amounts(self) -> None:
        for index, event in enumerate(self.model.events):
            for state, amount in self.equations.changes_of(event.name).items():
                if amount.names <= self.model.parameters.keys() and not math.isfinite(evaluate(amount, self.values)):
                    cause = f"The change to {state} is undefined or infinite at these values."
                    raise InputError(cause, "Look for a division by 0.", key=("events", index, "changes", state))

    def _values_along_the_way(self) -> Iterator[tuple[str, Frozen[float]]]:
        for regime in self.regimes:
            yield f"regime {quoted(regime.name)}", self.values | regime.values
        for start, phase in self.phases():
            yield from ((f"from t = {exact(start)}", held.values) for held in phase.in_regimes())

    def _with_few_enough_pulses(self) -> "Scenario":
        for index, event in enumerate(self.model.events):
            for pulse in (pulse for pulse in self.equations.pulses if pulse.name == event.name):
                with blame(key=("events", index, "every")):
                    pulse.count(self.values, self.run.t_end)
        return self

    def _check_changes(self) -> None:
        if len(self.interventions) > MAX_INTERVENTIONS:
            raise InputError(f"There are over {MAX_INTERVENTIONS} interventions.", "Use `t` in a rate instead.")
        timed = {name for change in self.interventions for name in change.values}
        switched = {name for regime in self.regimes for name in regime.values}
        for name in sorted(timed & switched):
            raise InputError(f"Both an intervention and a regime set {name}.", "Remove it from one of them.")
        scaled = {name for change in self.interventions for name in change.scale}
        for delay in self.equations.delays:
            for name in sorted((timed | scaled | switched) & delay.parameters):
                cause = f"{name} shapes the delay in {delay.source}, so it cannot change during a run."
                raise InputError(cause, "Change another parameter.")
        for name in sorted(scaled):
            for held in self.in_regimes():
                self.check_scaled(name, held.values[name])


def _settable(model: Model, key: str) -> str:
    known = [*model.parameters, *model.states, *model.options]
    if found := names.find(key, known):
        return found
    aliases = reversion_aliases(model)
    if found := names.find(key, aliases):
        return aliases[found]
    stem, dot, _ = key.rpartition(".")
    if parameter := names.find(stem if dot else names.spelled(key).removeprefix("theta_"), model.parameters):
        stated = model.parameters[parameter]
        if stated.noise is None and dot:
            raise InputError(f"{parameter} has no noise.", "Give it `noise` in the model's file first.")
        if stated.noise and stated.reversion is None and (key.endswith(REVERSION) or not dot):
            cause = f"The noise on {parameter} is white, so it has no reversion rate."
            raise InputError(cause, f"Set {parameter}.process to ou or log-ou as well.")
        if stated.reversion and key.endswith(REVERSION):
            cause = f"The reversion rate of {parameter} is not one parameter."
            raise InputError(cause, "Make it one in the model's file, or set the parameters in its formula.")
    return names.resolve(key, [*known, *noise_options(model), *aliases], "parameter, compartment or option")


@functools.lru_cache(maxsize=32)
def _effects(interventions: tuple[Intervention, ...]) -> tuple[tuple[float, Effect], ...]:
    starts = sorted({0.0, *(time for change in interventions for time in change.times)})
    return tuple((start, Effect.at(start, interventions)) for start in starts)


@functools.lru_cache(maxsize=8)  # Each move of a slider asks many times.
def _at_start(equations: Equations, given: Frozen[float]) -> tuple[dict[str, float], dict[str, float]]:
    past_inflows = {}
    values = {**dict.fromkeys(equations.states, 0.0), **given, "t": 0.0}
    for name, formula in equations.starts.items():
        if name not in given:
            values[name] = float(evaluate(formula, values))
    values |= {lag.symbol: values[lag.state] for lag in equations.lags}
    for delay in equations.delays:
        latency, inflow = delay.latency(values), 0.0
        if delay.history == "constant" and delay.source not in (*given, *equations.starts):
            inflow = float(evaluate(delay.inflow, values))
            values[delay.source] = inflow * latency.occupancy
        elif delay.history == "constant" and latency.occupancy > 0:
            inflow = values[delay.source] / latency.occupancy
        past_inflows[delay.source], values[delay.symbol] = inflow, inflow * float(latency.surviving)
    return values, past_inflows
