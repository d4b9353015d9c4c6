"""Chooses what is fitted, within which limits, and by which method."""

import functools
import math

from PySide6.QtWidgets import QCheckBox

from episim_gui.model.errors import InputError
from episim_gui.model.intervention_parts import parts_of
from episim_gui.model.numbers import as_number, exact
from episim_gui.model.observations import INDIVIDUALS, METHODS, REPORTED, Plan
from episim_gui.studies.fitting.unknowns import NOISE_NOTE, allowed, data_of, fittable, limits_of, symbol, with_plan
from episim_gui.studies.inference.priors import estimable
from episim_gui.studies.inference.priors import symbol as estimate_symbol
from episim_gui.ui.features.data.page import FitPage, choices, select
from episim_gui.ui.features.data.stochastic.choice import sources_of_chance
from episim_gui.ui.features.data.stochastic.pages.notice import Notice
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.shell.panels.form.population_row import count_individuals
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import describe, label, row
from episim_gui.ui.widgets.dialogs import tell

_WHOLE_COUNTS = (
    " Poisson is for whole counts whose variance equals their mean, "
    "and the negative binomial for counts that vary more, as most real ones do."
)
_METHOD_TIP = "Least squares assumes that all counts are equally noisy." + _WHOLE_COUNTS
_ERRORS_TIP = (
    "How the counts scatter about the hidden epidemic. Normal errors are the same for all counts." + _WHOLE_COUNTS
)
_INDIVIDUALS_TIP = "Let whole individuals be infected and recover one by one, by chance. Any noise acts on them too."
_RELEASE_TIP = "Estimate the scatter of the counts, and tune the number of particles. It can be undone."
_OPEN = (-math.inf, math.inf)


class PlanPage(FitPage):
    def __init__(self, document: Document) -> None:
        super().__init__("What to fit")
        self._document = document
        self.boxes: dict[str, QCheckBox] = {}
        self.limits: dict[str, tuple[Field, ...]] = {}  # Made when a value is first freed.

    @property
    def _plan(self) -> Plan:
        return data_of(self._document.scenario).plan

    def refresh(self) -> None:
        scenario, plan = self._document.scenario, self._plan
        known = estimable(scenario) if plan.stochastic else fittable(scenario)
        known = {name: known[name] for name in sorted(known, key=lambda name: name not in scenario.model.parameters)}
        offered = list(dict.fromkeys([*known, *plan.free]))  # An option may have left one idle.
        if self.begin((scenario.model, plan.stochastic, [self._title(name) for name in offered])):
            self._build(offered)
        self.note.setText(self._note())
        self.individuals.setChecked(scenario.run.individuals is not None)
        select(self.method, plan.method)
        held = [f"{estimate_symbol(name, scenario)} = {value:g}" for name, value in plan.held_scatter.items()]
        held += [f"{plan.particles:,} particles"] if plan.particles else []
        self.held.text.setText(f"Held fixed in this scenario: {', and '.join(held)}.")
        self.held.setVisible(plan.stochastic and bool(held))
        for name, box in self.boxes.items():
            box.setChecked(name in plan.free)
            if name in plan.free and name not in self.limits:
                self._add_limits(name)
            for field, end in zip(self.limits.get(name, ()), plan.limits.get(name, _OPEN), strict=False):
                field.setVisible(name in plan.free)
                field.show_value(exact(end) if math.isfinite(end) else "")

    def _build(self, offered: list[str]) -> None:
        stochastic = self._plan.stochastic
        name, methods = (
            ("Errors in counting", METHODS | {"least-squares": "Normal"}) if stochastic else ("Method", METHODS)
        )
        self.method = choices(methods, self._set_method, name, _ERRORS_TIP if stochastic else _METHOD_TIP)
        self.method.setMinimumContentsLength(13)
        self.note, self.individuals = label(role="" if stochastic else "muted", wrap=True), QCheckBox("Individuals")
        describe(self.individuals, "Whole individuals", _INDIVIDUALS_TIP)
        self.individuals.clicked.connect(self._count_individuals)
        top = row(label(name), self.method, self.individuals, spacing=10)
        self.content.addLayout(top)
        self.individuals.setVisible(stochastic)
        (self.content if stochastic else top).addWidget(self.note, not stochastic)
        top.addStretch(stochastic)
        self.held = Notice("", {"Leave to the fit": (_RELEASE_TIP, self._release)})
        self.content.addWidget(self.held)
        self._grid, self.boxes, self.limits = self.add_grid(), {}, {}
        for place, heading in enumerate(("Fit these", "At least", "At most")):
            self._grid.addWidget(label(heading, "muted"), 0, place)
        self._grid.setColumnStretch(0, 1)
        for line, name in enumerate(offered, 1):
            title = self._title(name)
            box = self.boxes[name] = QCheckBox(title[:48].replace("&", "&&"))
            describe(box, f"Fit {title}", "Let the fit change this value. Otherwise it stays as it is in the form.")
            box.clicked.connect(functools.partial(self._free, name))
            self._grid.addWidget(box, line, 0)

    def _note(self) -> str:
        if not self._plan.stochastic:
            return NOISE_NOTE
        sources = sources_of_chance(self._document.scenario)
        return f"Chance in the epidemic comes from {', and from '.join(sources) or 'nothing yet'}."

    def _release(self) -> None:
        scenario = with_plan(self._document.scenario, particles=None, dispersion=None, sd=None)
        self._document.edit("Leave the scatter and the particles to the fit", scenario)

    def _count_individuals(self, wanted: bool) -> None:
        try:
            count_individuals(self._document, wanted)
        except InputError as error:
            self.refresh()
            tell(self, "Individuals cannot be counted", error)

    def _title(self, name: str) -> str:
        scenario = self._document.scenario
        if part := parts_of(scenario.interventions).get(name):
            return f"{symbol(name, scenario)}  {scenario.interventions[part.place].label}".strip()
        if name.startswith(REPORTED) or name == INDIVIDUALS:
            return symbol(name, scenario)
        if name in scenario.model.parameters:
            return f"{symbol(name, scenario)}  {scenario.model.parameters[name].label}".strip()
        return f"{symbol(name, scenario)}  {scenario.model.state(name).label or name} at the start"

    def _add_limits(self, name: str) -> None:
        scenario, fields = self._document.scenario, []
        for side, (word, end) in enumerate(zip(("Lower", "Upper"), allowed(scenario, name), strict=True)):
            tip = "The fit stays within this limit. Leave it empty for the model's own."
            accept = functools.partial(self._set_limit, name, side)
            fields.append(self.field(accept, f"{word} limit of {symbol(name, scenario)}", tip))
            fields[-1].setPlaceholderText(f"{round(end, 9):g}" if math.isfinite(end) else "none")
            self._grid.addWidget(fields[-1], list(self.boxes).index(name) + 1, side + 1)
        self.limits[name] = tuple(fields)
        self.setTabOrder(self.boxes[name], fields[0])
        self.setTabOrder(fields[0], fields[1])

    def _set_method(self, method: str) -> None:
        self._document.edit("Change the fit's method", with_plan(self._document.scenario, method=method))

    def _free(self, name: str, *_: object) -> None:
        free = tuple(key for key in self.boxes if (key in self._plan.free) != (key == name))
        try:
            self._document.edit("Choose what to fit", with_plan(self._document.scenario, free=free))
        except InputError as error:
            self.refresh()
            tell(self, "That value cannot be fitted too", error)

    def _set_limit(self, name: str, side: int, text: str) -> None:
        limits = self._plan.limits
        low, high = limits.get(name, _OPEN)
        end = as_number(text) if text else _OPEN[side]
        ends = (low, end) if side else (end, high)
        limits = limits.without(name) if ends == _OPEN else limits | {name: ends}
        scenario = with_plan(self._document.scenario, limits=limits)
        limits_of(scenario, name)
        self._document.edit("Change a limit of the fit", scenario)
