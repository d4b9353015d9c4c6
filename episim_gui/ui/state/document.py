"""The scenario being worked on, with its history."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.model import Model, Preset
from episim_gui.model.observations import Observations
from episim_gui.model.scenario import Scenario
from episim_gui.ui.state.events import Event

MAX_UNDO = 500


def with_held_dt(scenario: Scenario, dt: float | None) -> Scenario:
    return replace(scenario, run=replace(scenario.run, held_dt=dt))


def same_inputs(one: Scenario, other: Scenario) -> bool:
    """Equal in all that the user set; the step that the engine holds is not the user's doing."""
    return one.values == other.values and with_held_dt(one, None) == with_held_dt(other, None)


def with_keepsakes_of(other: Scenario, scenario: Scenario) -> Scenario:
    """With the other's pinned runs and posterior, which a scenario keeps but which do not bear on its run."""
    data, others = scenario.observations, other.observations
    if data and others and data.posterior is not others.posterior:
        data = replace(data, posterior=others.posterior)
    return replace(scenario, pins=other.pins, observations=data)


def same_run(one: Scenario, other: Scenario) -> bool:
    """Whether the results of one are those of the other."""
    return same_inputs(with_keepsakes_of(other, one), other)


def baseline_of(scenario: Scenario) -> Scenario:
    """The preset before any edit."""
    return _preset(scenario.model, scenario.preset if scenario.preset in scenario.model.presets else "")


_preset = functools.lru_cache(maxsize=32)(Scenario.of)


def _keeping(fresh: Scenario, data: Observations | None, pins: tuple[Preset, ...]) -> Scenario:
    """The data and the pins are those of a scenario of the same model, so they are not checked again."""
    if data is None or data == fresh.observations:
        return replace(fresh, pins=pins)
    from episim_gui.studies.fitting.matching import lengthened_to_data  # A launch has no need of it.

    data = data.with_parts_renamed({name: name for name in parts_of(fresh.interventions)})
    return lengthened_to_data(replace(fresh, observations=data, pins=pins).with_counted(fresh.counted))


@dataclass(frozen=True)
class UndoStep:
    label: str  # Of the edit that led here, such as "Change β".
    scenario: Scenario
    switched: bool = False  # The edit left one model for another, rather than changing the model.


@dataclass(frozen=True)
class Work:
    scenario: Scenario
    path: Path | None

    @property
    def name(self) -> str:
        return self.path.name if self.path else self.scenario.model.name


@dataclass
class History:
    """A file belongs to the model that it holds, so Save never writes another model over it."""

    steps: list[UndoStep]
    position: int = 0
    left_behind: dict[Model, Scenario] = field(default_factory=dict)
    clean: dict[str, Scenario | None] = field(default_factory=dict)  # By model id: as last opened or saved.
    paths: dict[str, Path | None] = field(default_factory=dict)  # By model id.

    @classmethod
    def of(cls, scenario: Scenario, path: Path | None = None, *, clean: bool = True) -> "History":
        model = scenario.model.id
        return cls([UndoStep("", scenario)], clean={model: scenario if clean else None}, paths={model: path})

    @property
    def scenario(self) -> Scenario:
        return self.steps[self.position].scenario

    def is_unsaved(self, scenario: Scenario) -> bool:
        """Without a file, merely browsing models and presets is no work to lose."""
        model, baseline = scenario.model.id, baseline_of(scenario)
        clean = self.clean.get(model, baseline)
        browsing = self.paths.get(model) is None and same_inputs(scenario, baseline)
        return clean is None or not (browsing or same_inputs(scenario, clean))

    def unsaved(self) -> list[Work]:
        """In the present model first, then in those that were left."""
        scenarios = filter(self.is_unsaved, (self.scenario, *self.left_behind.values()))
        paths = dict(self.paths)  # Two versions of one model must not be saved over each other.
        return [Work(scenario, paths.pop(scenario.model.id, None)) for scenario in scenarios]

    def mark_saved(self, scenario: Scenario, path: Path) -> None:
        for model in [model for model, other in self.paths.items() if other == path]:
            self.clean[model], self.paths[model] = None, None  # Its file has just been replaced.
        self.clean[scenario.model.id], self.paths[scenario.model.id] = scenario, path


class Document:
    """`changed` follows each new scenario; `state_changed` follows that, and a drag's end or a save too."""

    def __init__(self, scenario: Scenario) -> None:
        self.changed, self.state_changed = Event(), Event()
        self.dragging = False
        self.history = History.of(scenario)
        self.aside: History | None = None  # The user's own work, while something else has the window.
        self._drag_has_step = False
        self._passed: dict[Model, Scenario] = {}  # As a switch made it from another's counts. Untouched, it is no work.

    @property
    def scenario(self) -> Scenario:
        return self.history.scenario

    @property
    def baseline(self) -> Scenario:
        """What a row's reset goes back to."""
        return baseline_of(self.scenario)

    @property
    def afresh(self) -> Scenario:
        """What resetting all values gives: the baseline, with the present pins and data."""
        return _keeping(self.baseline, self.scenario.observations, self.scenario.pins)

    @property
    def path(self) -> Path | None:
        return self.history.paths.get(self.scenario.model.id)

    @property
    def modified(self) -> bool:
        """Whether the scenario on show has work to lose."""
        return self.aside is None and self.history.is_unsaved(self.scenario)

    @property
    def own_history(self) -> History:
        """The work that is recovered after a crash, and asked about before it is discarded."""
        return self.aside or self.history

    @property
    def undo_label(self) -> str:
        """Empty when there is nothing to undo."""
        return self.history.steps[self.history.position].label if self.history.position else ""

    @property
    def redo_label(self) -> str:
        return next((step.label for step in self.history.steps[self.history.position + 1 :]), "")

    def edit(self, label: str, scenario: Scenario) -> None:
        """One undo step. All the edits between `begin_drag` and `end_drag` share one."""
        if scenario != self.scenario:
            self._add(UndoStep(label, scenario, scenario.model.id != self.scenario.model.id))

    def set_values(self, changes: Mapping[str, object]) -> None:
        """Parameters, starting values or options. Raises InputError, and then changes nothing."""
        self.edit("Change " + ", ".join(map(names.symbol, changes)), self.scenario.with_values(changes))

    def switch_model(self, model: Model, *, comparing: bool = False) -> None:
        """To that model as it was last left, or else to its first preset.

        Counts that the user loaded come along, unless the model was left with counts of its own. With `comparing`,
        any counts come along, as they are matched and fitted now; that can raise InputError.
        """
        now, left = self.scenario, self.history.left_behind.get(model)
        if model == now.model:
            return
        scenario = left or Scenario.of(model, next(iter(model.presets), ""))
        has_its_own = left is not None and left.observations is not None and not left.has_preset_data
        if now.observations and (comparing or not (now.has_preset_data or has_its_own)):
            from episim_gui.studies.fitting.comparison import with_data_of  # A launch has no need of it.

            with contextlib.suppress(*(() if comparing else (InputError,))):
                scenario = with_data_of(now, scenario)
            if left is None and not comparing:
                self._passed[model] = scenario
        self._add(UndoStep(f"Switch to {model.name}", scenario, switched=True))

    def choose_preset(self, preset: str) -> None:
        """Pins stay, and so do data that the user loaded, unless the preset has its own."""
        now, chosen = self.scenario, Scenario.of(self.scenario.model, preset)
        loaded = now.observations if chosen.observations is None and not now.has_preset_data else None
        scenario = _keeping(chosen, loaded, now.pins)
        if not same_inputs(scenario, now):
            self.edit("Choose a preset", scenario)

    def begin_drag(self) -> None:
        self.dragging = True

    def end_drag(self) -> None:
        if self.dragging:
            self.dragging = self._drag_has_step = False
            self.state_changed.emit()

    def undo(self) -> None:
        self._move(-1)

    def redo(self) -> None:
        self._move(+1)

    def hold_dt(self, dt: float | None) -> None:
        """Records the engine's step. It is no edit: nothing is announced, marked or undone."""
        history = self.history
        history.steps[history.position] = replace(
            history.steps[history.position], scenario=with_held_dt(self.scenario, dt)
        )

    def reset(self, scenario: Scenario, path: Path | None = None, *, clean: bool = True) -> None:
        """Begins a new history. Ask the user first: `MainWindow.replace_document` does."""
        self.restore(History.of(scenario, path, clean=clean))

    def recover(self, unsaved: Sequence[Work]) -> None:
        """Begins a new history with work that no file holds."""
        history = History([UndoStep("", unsaved[0].scenario)])
        history.left_behind = {work.scenario.model: work.scenario for work in unsaved[1:]}
        history.paths = {work.scenario.model.id: work.path for work in unsaved}
        history.clean = dict.fromkeys(history.paths)
        self.aside = None
        self.restore(history)

    def mark_saved(self, path: Path) -> None:
        self.history.mark_saved(self.scenario, path)
        self.state_changed.emit()

    def set_aside(self) -> None:
        """Keeps the user's work until `bring_back`; what is shown meanwhile is not worth saving.

        Opening a file or recovering work ends this, after asking: `aside` is then None at `state_changed`.
        """
        if self.aside is None:
            self.aside = self.snapshot()
            self.reset(self.scenario)

    def bring_back(self) -> None:
        aside, self.aside = self.aside, None
        if aside:
            self.restore(aside)

    def snapshot(self) -> History:
        """Everything, undo steps included, for `restore` to bring back."""
        now = self.history
        return History(list(now.steps), now.position, dict(now.left_behind), dict(now.clean), dict(now.paths))

    def restore(self, history: History) -> None:
        self.history = history
        self.dragging = self._drag_has_step = False
        self._announce()

    def _add(self, step: UndoStep) -> None:
        history, left = self.history, self.scenario
        kept = history.steps[: history.position + (not self._drag_has_step)]
        history.steps = [*kept[-MAX_UNDO:], step]
        history.position = len(history.steps) - 1
        self._drag_has_step = self.dragging
        self._arrive(left if step.switched else None)

    def _move(self, by: int) -> None:
        history, left = self.history, self.scenario
        if 0 <= history.position + by < len(history.steps):
            crossed = history.steps[history.position + max(by, 0)]
            history.position += by
            self._drag_has_step = False
            self._arrive(left if crossed.switched else None)

    def _arrive(self, left: Scenario | None) -> None:
        if left and not (left.model in self._passed and same_inputs(left, self._passed[left.model])):
            self.history.left_behind[left.model] = left
        self.history.left_behind.pop(self.scenario.model, None)
        self._announce()

    def _announce(self) -> None:
        self.changed.emit()
        self.state_changed.emit()
