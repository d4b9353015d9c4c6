"""How far to forecast, which counts to hold back, and interventions to try."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Limits
from episim_gui.model.numbers import as_number, short
from episim_gui.model.run import Intervention
from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import factor_of, intervention_text, time_word
from episim_gui.studies.fitting.roles import transmission_rate
from episim_gui.studies.fitting.unknowns import data_of, with_plan
from episim_gui.studies.inference.holding_back import checked_end, last_fitted_time, without_held_back
from episim_gui.studies.inference.results import Forecast
from episim_gui.ui.features.data.page import FitPage, choices, push_button
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.right_of_way import claim
from episim_gui.ui.widgets.controls import Button, ElidedLabel, column, discard, label, row, show_text
from episim_gui.ui.widgets.dialogs import tell

_USUAL_CUT = 50.0  # Per cent.
_UNTIL_TIP = "A model time, or a date such as 2020-06-30 if the counts have dates. Leave it empty for the usual length."
_HOLD_TIP = "The last counts are left out of the fit, and then set against its forecast. A change means fitting again."
_TRY_TIP = (
    "Add this as an intervention from the last fitted count on. Drag its mark to start it later, or change it under"
    " Interventions in the form. It needs no new fit."
)
_DRAG_DIGITS = 3


class ForecastPage(FitPage):
    def __init__(
        self, document: Document, hold_back: Callable[[Scenario], None], reach: Callable[[float | None], None]
    ) -> None:
        """`hold_back` gets the scenario with another number held back, and `reach` the forecast's new end."""
        super().__init__("The forecast")
        self._document, self._hold_back, self._reach = document, hold_back, reach
        self._cut, self._listed = _USUAL_CUT, list[str]()

    def refresh(self, forecast: Forecast | None, until: float | None) -> None:
        """`forecast` is None unless it is up to date."""
        scenario = self._document.scenario
        if self.begin((scenario.model, _changeable(scenario))):
            self._build(scenario)
        self.held_back.show_value(str(data_of(scenario).plan.held_back))
        self.until.show_number(until)
        self.until.setPlaceholderText(short(forecast.ends, 4) if forecast else "")
        show_text(self.outcome, forecast.sentence if forecast else "")
        show_text(self.score, forecast.score.sentence if forecast and forecast.score else "")
        show_text(self.warnings, " ".join(forecast.warnings) if forecast else "")
        self._list_tried(scenario)

    def grip(self, index: int) -> Callable[[float, bool], None]:
        """Moves that intervention with the mouse, but not back among the counts, where it would outdate the fit."""
        before = self._document.scenario

        def move(time: float, released: bool) -> None:
            if released:
                self._document.end_drag()
                return
            self._document.begin_drag()
            changes, time = list(before.interventions), float(f"{time:.{_DRAG_DIGITS}g}")
            changes[index] = replace(changes[index], time=max(time, last_fitted_time(before)))
            with contextlib.suppress(InputError):  # The mark stops short of the intervention's end.
                self._document.edit("Move an intervention", self._document.scenario.with_interventions(changes))

        return move

    def _build(self, scenario: Scenario) -> None:
        self.until = self.field(self._set_until, "End of the forecast", _UNTIL_TIP, 4)
        self.held_back = self.field(self._set_held_back, "Counts to hold back", _HOLD_TIP, 2)
        offered = {name: names.symbol(name) for name in _changeable(scenario)}
        self.parameter = choices(offered, lambda _: None, "Parameter to cut", "What the intervention acts on")
        self.percent = self.field(self._set_cut, "Size of the cut", "As a percentage of the value that was fitted", 3)
        self.percent.show_number(self._cut)
        self.attempt = push_button("Try it", _TRY_TIP, self._try)
        self.attempt.setEnabled(bool(offered))
        reach = label(f"Forecast to {time_word(scenario.model.time_unit)}")
        held = label("Hold back"), self.held_back, label("counts")
        self.content.addLayout(row(reach, self.until, None, *held, spacing=5))
        cut = label("What if we cut"), self.parameter, label("by"), self.percent, label("%?")
        self.content.addLayout(row(*cut, self.attempt, None))
        self._tried, self._lines, self._listed = column(), QWidget(self), []
        self.content.addLayout(self._tried)
        self.score, self.outcome, self.warnings = label(wrap=True), label(wrap=True), label(role="warning", wrap=True)
        for part in (self.warnings, self.score, self.outcome):
            self.content.addWidget(part)

    def _list_tried(self, scenario: Scenario) -> None:
        last = last_fitted_time(scenario)
        tried = {place: change for place, change in enumerate(scenario.interventions) if change.time >= last}
        texts = [f"{place + 1}. {intervention_text(one, scenario.model.time_unit)}" for place, one in tried.items()]
        if texts == self._listed:
            return
        discard(self._lines)
        self._listed, self._lines, self.removers, lines = texts, QWidget(), [], column(spacing=0)
        for place, text in zip(tried, texts, strict=True):
            remove = functools.partial(self._remove, place)
            self.removers.append(Button("Remove", "Remove this intervention", remove, role="link"))
            line = row(ElidedLabel(f"Trying: {text.partition(' ')[2]}."), self.removers[-1])
            line.setStretch(0, 1)
            lines.addLayout(line)
        self._lines.setLayout(lines)
        self._tried.addWidget(self._lines)
        self._lines.setVisible(bool(texts))

    def _set_until(self, text: str) -> None:
        self._reach(checked_end(self._document.scenario, text) if text else None)

    def _set_held_back(self, text: str) -> None:
        scenario = with_plan(self._document.scenario, held_back=text or 0)
        without_held_back(scenario)
        self._hold_back(scenario)

    def _set_cut(self, text: str) -> None:
        self._cut = Limits(0, 100).check(as_number(text.removesuffix("%")))
        self.percent.show_number(self._cut)

    def _try(self) -> None:
        """It takes the place of an earlier try of the same kind, so that cuts do not pile up unnoticed."""
        self.percent.commit()
        if self.percent.reason.isVisible():
            return
        scenario, name = self._document.scenario, self.parameter.currentData()
        new = Intervention(last_fitted_time(scenario), scale=Frozen({name: factor_of("cut", self._cut)}))
        kept = [
            old for old in scenario.interventions if set(old.scale) != {name} or replace(old, scale=new.scale) != new
        ]
        claim()  # The intervention's widgets come before the run that the edit starts.
        try:
            self._document.edit("Try an intervention", scenario.with_interventions([*kept, new]))
        except InputError as error:
            tell(self, "That intervention cannot be tried", error)

    def _remove(self, place: int) -> None:
        scenario = self._document.scenario
        kept = scenario.interventions[:place] + scenario.interventions[place + 1 :]
        self._document.edit("Remove an intervention", scenario.with_interventions(kept))


def _changeable(scenario: Scenario) -> list[str]:
    """The rate of transmission comes first. What shapes a delay cannot change during a run."""
    equations, first = scenario.equations, transmission_rate(scenario)
    fixed = {name for delay in equations.delays for name in delay.parameters}
    return sorted((name for name in equations.parameters if name not in fixed), key=lambda name: name != first)
