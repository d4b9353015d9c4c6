"""The form's row that chooses between continuous amounts and whole individuals."""

from PySide6.QtWidgets import QWidget

from episim_gui.model.errors import InputError
from episim_gui.model.formulas.expr import ZERO, substitute
from episim_gui.model.names import symbol
from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.panels.form.field import Field
from episim_gui.ui.state.document import Document
from episim_gui.ui.widgets.controls import Choices, ElidedLabel, column, describe, label, row


def head_count(scenario: Scenario) -> str:
    start, scale = scenario.start, scenario.run.individuals or 1
    count = sum(round(start[name] * scale) for name in scenario.equations.compartments)
    return f"{count:,} individual{'s' * (count != 1)} at the start"


def _about_noise(scenario: Scenario) -> str:
    """Says that the noise acts, and names a value that switches it off if there is one."""
    equations, values = scenario.equations, scenario.values
    zeros = {name: ZERO for name in equations.parameters if not values[name]}
    sizes = (substitute(term.rate, zeros) for noise in equations.noises for term in noise.terms)
    acting = [size for size in sizes if size is not ZERO]
    if not acting:
        return ""
    strengths = [name for name in equations.noise_parameters if any(name in size.names for size in acting)]
    what = ", ".join(map(symbol, strengths)) or "its strength"
    return f" The model's noise acts on them too. For their chance alone, set {what} to 0."


def count_individuals(document: Document, wanted: bool) -> None:
    """Switches the finite population on, at a size that suits the model's scale or the counts, or off."""
    scenario = document.scenario
    if not wanted:
        document.edit("Use continuous amounts", scenario.with_run(individuals=None))
    elif scenario.run.individuals is None:
        from episim_gui.studies.runs.outbreaks import usual_scale

        data = scenario.observations
        scale = data.individuals if data and data.plan.stochastic and data.individuals != 1 else usual_scale(scenario)
        document.edit("Count individuals", scenario.with_run(individuals=scale))


class PopulationRow(QWidget):
    name = "individuals"

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.choices, self.field = Choices(), Field(self._type, characters=6)
        self.choices.addItem("Continuous", False)
        self.choices.addItem("Whole individuals", True)
        describe(
            self.choices,
            "Population",
            "Continuous: amounts vary smoothly, and chance comes from noise in the environment.",
            "Whole individuals: they are infected and recover one by one, at random times. Noise acts on them too.",
        )
        explanation = "1 for a model in people; the size of the population for a model in shares."
        describe(self.field, "Individuals that 1 on a plot means", explanation, "Results stay in the model's units.")
        self.note, self._size = label(role="muted", wrap=True), QWidget()
        sentence = row(ElidedLabel("1 on a plot means"), self.field, label("individuals"))
        sentence.setStretch(0, 1)
        self._size.setLayout(column(sentence, self.note, spacing=1))
        top = row(ElidedLabel("Population"), self.choices)
        top.setStretch(0, 2)
        top.setStretch(1, 3)
        self.setLayout(column(top, self._size, self.field.reason, spacing=4, margins=(2, 0, 2, 0)))
        self.choices.activated.connect(self._choose)
        self.refresh()

    def refresh(self) -> None:
        scenario = self._document.scenario
        scale = scenario.run.individuals
        self.choices.setCurrentIndex(int(scale is not None))
        self.field.show_number(scale)
        self._size.setVisible(scale is not None)
        if scale is None:
            self.field.mark(None)
        else:
            self.note.setText(f"That makes {head_count(scenario)}.{_about_noise(scenario)}")

    def _choose(self) -> None:
        try:
            count_individuals(self._document, self.choices.currentData())
        except InputError as error:
            self.refresh()
            self.field.mark(error)

    def _type(self, text: str) -> None:
        self._document.edit("Change individuals", self._document.scenario.with_run(individuals=text))
