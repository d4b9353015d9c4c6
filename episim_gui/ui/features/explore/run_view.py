"""What the views of one run share: each studies the latest ensemble off the GUI thread, then draws its finding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, Protocol, TypeVar

from episim_gui.engine.results import Ensemble
from episim_gui.model import names
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.theory.report.contents import Report
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.time_plot import column_title
from episim_gui.ui.shell.views.view import CsvTable, PlotView, Settings
from episim_gui.ui.state.derived import Derived, Same
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.jobs import Ticket
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Button, Choices, describe

Options = TypeVar("Options")


@dataclass(frozen=True)
class Snapshot:
    """The results as they stood when a study began."""

    ensemble: Ensemble
    report: Report | None
    row: int
    cursor: float | None


class Finding(Protocol):
    """Made on a worker thread; drawing it must be quick."""

    def draw(self, figure: Figure) -> None: ...

    def table(self) -> CsvTable: ...


@dataclass(frozen=True)
class Message:
    """The finding when there is nothing to draw."""

    reason: str

    def draw(self, figure: Figure) -> None:
        figure.message = self.reason

    def table(self) -> CsvTable:
        raise InputError("This view has no numbers to export.", self.reason)


@dataclass(frozen=True)
class _Inputs(Generic[Options]):
    """The parts of a snapshot that a view follows, and its options."""

    ensemble: Ensemble
    report: Same[Report | None]
    cursor: float | None
    options: Options
    snapshot: Snapshot = field(compare=False)


class RunView(PlotView, Generic[Options]):
    """`options` is a frozen dataclass of switches and compartments' names; `study` must touch no widget."""

    def __init__(
        self, document: Document, results: Results, options: Options, study: Callable[[Snapshot, Options], Finding]
    ) -> None:
        super().__init__(document, results)
        self.options = options
        self._switches: dict[str, Button] = {}

        def work(inputs: _Inputs[Options], ticket: Ticket) -> Finding:
            return study(inputs.snapshot, inputs.options)

        self._finding = Derived(work, self)
        self._finding.answered.connect(self._show_finding)

    @property
    def finding(self) -> Finding:
        return self._finding.value or Message(self._finding.problem)

    def settings(self) -> Settings:
        return dict(vars(self.options))

    def default_settings(self, given: Mapping[str, object]) -> Settings:
        return dict(vars(type(self.options)()))

    def set_options(self, **settings: Any) -> None:
        """Takes the fields of `options`. Raises InputError, and then changes nothing."""
        defaults = {option.name: option.default for option in fields(self.options)}  # type: ignore[arg-type]
        checked = {}
        for key, value in settings.items():
            name = names.resolve(key, defaults, "setting of this view")
            with blame(name):
                checked[name] = self._checked(value, defaults[name])
        self.options = replace(self.options, **checked)  # type: ignore[type-var]
        self.show_controls()
        self.invalidate()

    def show_controls(self) -> None:
        """Makes the controls show the options and the document."""
        for option, button in self._switches.items():
            button.setChecked(getattr(self.options, option))

    def switch(self, option: str, text: str, tip: str) -> Button:
        button = Button(text, tip, lambda: self.set_options(**{option: not getattr(self.options, option)}))
        button.setCheckable(True)
        self._switches[option] = button
        return button

    def refresh(self) -> None:
        self.show_controls()
        results = self.results
        if results.ensemble is None or not results.ensemble.filled:
            self._finding.clear()
        elif self._finding.request(self._inputs(results.ensemble), stream=True):
            return  # The finding is a moment away, and one paint is enough.
        super().refresh()

    def draw(self, figure: Figure) -> None:
        self.finding.draw(figure)

    def table(self) -> CsvTable:
        return self.finding.table()

    def unfinished(self) -> bool:
        return self._finding.busy

    def _checked(self, value: object, default: object) -> object:
        if isinstance(default, bool):
            if not isinstance(value, bool):
                raise InputError(f"{quoted(value)} is not allowed.", "Use true or false.")
            return value
        compartments = self.document.scenario.equations.reported
        return None if value is None else names.resolve(str(value), compartments, "compartment")

    def _inputs(self, ensemble: Ensemble) -> _Inputs[Options]:
        results = self.results
        report = results.report if "report" in self.follows and not results.problem else None
        cursor = results.cursor if "cursor" in self.follows else None
        snapshot = Snapshot(ensemble, report, results.row, results.cursor)
        return _Inputs(ensemble, Same(report), cursor, self.options, snapshot)

    def _show_finding(self) -> None:
        super().refresh()


class CompartmentChoices(Choices):
    def __init__(self, name: str, tip: str, chosen: Callable[[str], object]) -> None:
        super().__init__()
        self._listed: tuple[Model, tuple[str, ...]] | None = None
        self.setMinimumContentsLength(11)
        self.setMinimumWidth(90)  # It gives way on a small screen.
        describe(self, name, tip)
        self.activated.connect(lambda: chosen(self.currentData()))

    def show_choice(self, scenario: Scenario, compartment: str) -> None:
        model, offered = scenario.model, scenario.equations.reported
        if (model, offered) != self._listed:
            self._listed = model, offered
            self.clear()
            for name in offered:
                self.addItem(column_title(model, name), name)
        self.setCurrentIndex(self.findData(compartment))
