"""Shows and changes what is believed of each value before the counts are seen."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from PySide6.QtWidgets import QLabel

from episim_gui.model.errors import InputError
from episim_gui.model.numbers import as_number
from episim_gui.model.posterior import Prior
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.unknowns import data_of, with_plan
from episim_gui.studies.inference.priors import belief, estimable, estimated_names, symbol
from episim_gui.ui.features.data.page import FitPage, cell, choices, select
from episim_gui.ui.features.data.stochastic.figures.shapes import Shape
from episim_gui.ui.plots.data_overlay import short
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Choices, column, label, row
from episim_gui.ui.widgets.dialogs import tell


@dataclass(frozen=True)
class Family:
    title: str
    words: tuple[str, str]  # Before its two numbers.
    meaning: str
    about: Callable[[float], tuple[float, float]]  # Its first numbers, for a value of that size.


_FAMILIES = {
    "uniform": Family("Even", ("from", "to"), "every value between two ends is as likely", lambda x: (0, 4 * x)),
    "log-uniform": Family(
        "Even in log", ("from", "to"), "every doubling between two ends is as likely", lambda x: (x / 10, 10 * x)
    ),
    "normal": Family("Normal", ("mean", "SD"), "a bell around its mean", lambda x: (x, x / 2)),
    "log-normal": Family(
        "Log-normal", ("median", "spread"), "a bell in the logarithm, whose SD is the spread", lambda x: (x, 0.5)
    ),
    "gamma": Family("Gamma", ("mean", "SD"), "a positive value, with a tail to the right", lambda x: (x, x / 2)),
    "beta": Family("Beta", ("a", "b"), "a share, as if a had said yes and b no", lambda x: (2, 2)),
}
_AUTOMATIC = ""
_TIP = "Automatic: wide, or even between the limits if you gave both. " + " ".join(
    f"{family.title}: {family.meaning}." for family in _FAMILIES.values()
)
_ABOUT = (
    "A prior is what you believe of a value before you see the counts. The automatic ones are wide."
    " Narrow one only for what you know from elsewhere."
)


@dataclass(frozen=True)
class Line:
    family: Choices
    words: tuple[QLabel, ...]
    fields: tuple[Field, ...]
    meaning: QLabel


class PriorsPage(FitPage):
    def __init__(self, document: Document) -> None:
        super().__init__("Priors")
        self._document = document
        self.lines: dict[str, Line] = {}

    def refresh(self, shapes: Sequence[Shape]) -> None:
        """`shapes` are empty until they are worked out."""
        scenario = self._document.scenario
        titles = {name: symbol(name, scenario) for name in estimated_names(scenario)}
        if self.begin(titles):
            self._build(titles)
        ranges = {shape.name: shape.estimate for shape in shapes}
        for name, line in self.lines.items():
            stated = data_of(scenario).plan.priors.get(name)
            select(line.family, stated.family if stated else _AUTOMATIC)
            for place, (word, field) in enumerate(zip(line.words, line.fields, strict=True)):
                word.setText(_FAMILIES[stated.family].words[place] if stated else "")
                field.setVisible(stated is not None)
                field.show_number((stated.first, stated.second)[place] if stated else None)
            if (one := ranges.get(name)) and one.low is not None and one.high is not None:
                median, low, high = (number_text(number, 3) for number in (one.value, one.low, one.high))
                line.meaning.setText(f"Around {median}, and 95% sure to lie between {low} and {high}.")
            else:
                line.meaning.setText("")

    def _build(self, titles: dict[str, str]) -> None:
        self.content.addWidget(label(_ABOUT, "muted", wrap=True))
        self.lines = {}
        offered = {_AUTOMATIC: "Automatic"} | {key: family.title for key, family in _FAMILIES.items()}
        for name, title in titles.items():
            family = choices(offered, functools.partial(self._set_family, name), f"Prior of {title}", _TIP)
            family.setMinimumContentsLength(8)
            fields = tuple(
                self.field(
                    functools.partial(self._set_number, name, key), f"The {key} number of {title}'s prior", "", 5
                )
                for key in ("first", "second")
            )
            line = self.lines[name] = Line(family, (label(), label()), fields, label(wrap=True))
            heading = row(cell(short(title), bold=True), line.meaning, spacing=8)
            heading.setStretch(1, 1)
            numbers = row(family, line.words[0], fields[0], line.words[1], fields[1], None, spacing=5)
            self.content.addLayout(column(heading, numbers, spacing=2))

    def _set_family(self, name: str, family: str) -> None:
        scenario = self._document.scenario
        stated = data_of(scenario).plan.priors.get(name)
        try:
            if not family:
                self._set(name, None)
            elif not stated or stated.family != family:
                self._set(name, Prior(family, *_FAMILIES[family].about(_size(scenario, name))))
        except InputError as error:
            self.refresh(())
            tell(self, "That prior does not suit this value", error)

    def _set_number(self, name: str, key: str, text: str) -> None:
        prior, number = data_of(self._document.scenario).plan.priors[name], as_number(text)
        self._set(name, replace(prior, first=number) if key == "first" else replace(prior, second=number))

    def _set(self, name: str, prior: Prior | None) -> None:
        scenario = self._document.scenario
        priors = data_of(scenario).plan.priors
        scenario = with_plan(scenario, priors=priors | {name: prior} if prior else priors.without(name))
        belief(scenario, name)
        self._document.edit("Change a prior", scenario)


def _size(scenario: Scenario, name: str) -> float:
    """The present value to two digits. One that has none, or is 0, takes its size from its prior."""
    size = abs(estimable(scenario).get(name, 0.0))
    if not size:
        prior = belief(scenario, name).prior
        size = abs(prior.first or prior.second)
    return float(f"{size:.2g}")
