"""Takes a scenario's settings across to an edited version of its model."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.parser import names_used, with_name_replaced
from episim_gui.model.frozen import Frozen
from episim_gui.model.intervention_parts import new_names
from episim_gui.model.model import Model, Settings
from episim_gui.model.noise_options import PROCESS, added_reversions, with_noise_options
from episim_gui.model.observations import INDIVIDUALS, REPORTED, Observations, Series, checked_quantity
from episim_gui.model.run import Intervention, Regime
from episim_gui.model.scenario import Scenario


def carry_over(old: Scenario, model: Model) -> tuple[Scenario, list[str]]:
    """The new scenario, and in plain words each setting that no longer fits.

    A value that was edited in the model's file replaces the one on its slider: it is the later wish.
    """
    move = _Move(old, model)
    move.options_and_values()
    move.run()
    move.changes_in_time()
    move.attachments()
    return replace(move.scenario, preset=old.preset if old.preset in model.presets else ""), move.dropped


class _Move:
    def __init__(self, old: Scenario, model: Model) -> None:
        self.old, self.before, self.after = old, Scenario.of(old.model), Scenario.of(model)
        self.scenario = self.after
        self.dropped: list[str] = []
        self.names: dict[str, str] = {}
        for section in ("compartments", "variables", "parameters"):
            was, now = (list(getattr(each.model, section)) for each in (self.before, self.after))
            self.names |= self._successors(was, now)
        self.flows = self._flow_successors()

    def options_and_values(self) -> None:
        for option, choice in self.old.options.items():
            heir = self._option(option)
            is_edited = heir in self.after.offered_options and self.before.choice(option) != self.after.choice(heir)
            if choice != self.before.choice(option) and (option in self.before.options or not is_edited):
                self._attempt(f"the choice of {option}", Scenario.with_values, {heir: choice})
        self.names |= self._added_rates(self.old.model, self.scenario.model)
        moved = {name: value for name, value in self.old.values.items() if value != self.before.values.get(name)}
        kept = {
            self.names[name]: value
            for name, value in moved.items()
            if name in self.names and self.before.values.get(name) == self.after.values.get(self.names[name])
        }
        if not self._attempt("", Scenario.with_values, kept):  # All at once first: some are valid only together.
            for name, value in kept.items():
                self._attempt(f"the value of {name}", Scenario.with_values, {name: value})

    def run(self) -> None:
        before, after = asdict(self.before.run), asdict(self.after.run)
        kept = {key: value for key, value in asdict(self.old.run).items() if before[key] == after[key]}
        self.scenario = self.scenario.with_run(**{**kept, "held_dt": None})

    def changes_in_time(self) -> None:
        for change in self.old.interventions:
            interventions = (*self.scenario.interventions, self._intervention(change))
            self._attempt(f"the intervention at t = {change.time:g}", Scenario.with_interventions, interventions)
        regimes = [self._regime(regime) for regime in self.old.regimes]
        self._attempt("the regimes", Scenario.with_regimes, regimes)

    def attachments(self) -> None:
        for flow in self.old.counted:
            counted = (*self.scenario.counted, self.flows.get(flow, flow))
            self._attempt(f"the running total of {flow}", Scenario.with_counted, counted)
        self._attempt("the case counts", Scenario.with_observations, self._observations())
        for pin in self.old.pins:
            pins = (*self.scenario.pins, replace(pin, settings=self._pinned(pin.settings)))
            self._attempt(f"the pinned run {pin.label or pin.name}", Scenario.with_pins, pins)

    def _successors(self, was: list[str], now: list[str]) -> dict[str, str]:
        """A new name in an old one's place, with the same value, is that one renamed."""
        same = {name: found for name in was if (found := names.find(name, now))}
        renamed = {
            old: new
            for old, new in zip(was, now, strict=False)
            if old not in same
            and new not in same.values()
            and self.before.values.get(old) == self.after.values.get(new)
        }
        return same | renamed

    def _option(self, name: str) -> str:
        """The option that takes this one's place: a process follows its parameter through a renaming."""
        parameter = name.removesuffix(PROCESS)
        return name if parameter == name else self.names.get(parameter, parameter) + PROCESS

    def _added_rates(self, was: Model, now: Model) -> dict[str, str]:
        """The successors of the reversion rates that the choice of a process added."""
        old, new = added_reversions(was), added_reversions(now)
        return {rate: new[self.names[noisy]] for noisy, rate in old.items() if self.names.get(noisy) in new}

    def _renamed(self, values: Mapping[str, float]) -> Frozen[float]:
        return Frozen((self.names.get(name, name), value) for name, value in values.items())

    def _intervention(self, change: Intervention) -> Intervention:
        return replace(change, values=self._renamed(change.values), scale=self._renamed(change.scale))

    def _regime(self, regime: Regime) -> Regime:
        return replace(regime, values=self._renamed(regime.values))

    def _flow_successors(self) -> dict[str, str]:
        """A flow whose name is gone lives on as a new one between the same compartments, whatever they are called."""
        was, now = self.old.model.flows, self.after.model.flows
        found = {flow.name: name for flow in was if (name := names.find(flow.name, [new.name for new in now]))}
        for flow in (flow for flow in was if flow.name not in found):
            ends = tuple(end and self.names.get(end, end) for end in (flow.source, flow.target))
            heirs = [new.name for new in now if (new.source, new.target) == ends and new.name not in found.values()]
            rivals = [old for old in was if (old.source, old.target) == (flow.source, flow.target)]
            if len(heirs) == sum(old.name not in found for old in rivals):  # Otherwise it would be a guess.
                found[flow.name] = heirs[0]
        return found

    def _observations(self) -> Observations | None:
        """The counts always stay. The result of a fit never does: it was that of the earlier model."""
        if (data := self.old.observations) is None:
            return None
        data = data.converted(self.old.model.time_unit, self.scenario.model.time_unit)
        for series in data.matched:
            quantity = self._quantity(series)
            self.dropped += [f"the match of the column {series.name}"] * (not quantity)
            data = data.with_column(series.name, quantity=quantity)
        self.dropped += ["the result of the fit (the fitted values stay, if you applied them)"] * bool(
            data.fit or data.posterior
        )
        known = self.names | {REPORTED + series.name: REPORTED + series.name for series in data.series}
        known[INDIVIDUALS] = INDIVIDUALS
        before = [self._intervention(change) for change in self.old.interventions]
        renamed = new_names(self.old.interventions, before, self.names)
        kept = new_names(before, self.scenario.interventions)
        known |= {name: kept[heir] for name, heir in renamed.items() if heir in kept}
        return replace(data, plan=data.plan.renamed(known), fit=None, posterior=None)

    def _quantity(self, series: Series) -> str:
        if series.flows:
            heirs = [f"{series.kind}:{self.flows[flow]}" for flow in series.flows if flow in self.flows]
            return " + ".join(heirs) if len(heirs) == len(series.flows) else ""
        formula = series.quantity
        for old, new in self.names.items():
            formula = formula if old == new else with_name_replaced(formula, old, new)
        model = self.after.model
        is_whole = all(names.find(name, [*model.names, "pi"]) for name in names_used(formula))
        try:
            return checked_quantity(formula, model) if is_whole else ""
        except InputError:
            return ""

    def _pinned(self, settings: Settings) -> Settings:
        heirs = ((self._option(name), choice) for name, choice in settings.options.items())
        options = Frozen((name, choice) for name, choice in heirs if name in self.after.offered_options)
        was, now = with_noise_options(self.old.model, settings.options), with_noise_options(self.after.model, options)
        self.names |= self._added_rates(was, now)
        kept = [name for name in settings.values if self.names.get(name) in (*now.states, *now.parameters)]
        return replace(
            settings,
            values=self._renamed({name: settings.values[name] for name in kept}),
            options=options,
            interventions=tuple(map(self._intervention, settings.interventions)),
            regimes=tuple(map(self._regime, settings.regimes)),
            counted=tuple(self.flows[flow] for flow in settings.counted if flow in self.flows),
        )

    def _attempt(self, what: str, change: Callable[[Scenario, Any], Scenario], argument: object) -> bool:
        try:
            self.scenario = change(self.scenario, argument)
        except InputError:
            self.dropped += [what] * bool(what)
            return False
        return True
