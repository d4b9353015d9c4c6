"""Gives a deterministic model noise with one click: from the Model menu, or from a banner after an import."""

from PySide6.QtCore import QObject

from episim_gui.model.scenario import Scenario
from episim_gui.ui.shell.banner import Banner, BannerAnswer
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.dialogs import tell

_TIP = "Let the rate of infection fluctuate. Its strength gets a slider, and Undo takes it away again."
_SHOWN_FOR = 15_000  # Milliseconds.


def _noisy(scenario: Scenario) -> tuple[Scenario, Scenario, str]:
    from episim_gui.files.exchange.adding_noise import with_noise

    return scenario, *with_noise(scenario)


class NoiseOffer(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document, self._adding = context, context.document, Job(self)
        self._banner: Banner | None = None
        self._model = self._document.scenario.model
        self._action = context.menus.add("Model/edit", "Add noise to the &transmission", self.add)
        self._action.setStatusTip(_TIP)
        self._adding.finished.connect(lambda added: self._take(*added))
        self._adding.failed.connect(lambda error: tell(context.parent, "Noise cannot be added", error))
        self._document.changed.connect(self._follow)
        self._follow()

    def offer(self) -> None:
        self._dismiss()
        if self._action.isEnabled():
            answers = [
                BannerAnswer("Add noise", _TIP, self.add),
                BannerAnswer("Not now", "The Model menu has it too.", self._dismiss),
            ]
            self._banner = Banner(self._context.layout, "This model has no noise, so all its paths are alike.", answers)

    def add(self) -> None:
        scenario = self._document.scenario
        self._adding.start(lambda ticket: _noisy(scenario))

    def _take(self, before: Scenario, noisy: Scenario, sentence: str) -> None:
        if self._document.scenario.model != before.model:
            return
        if self._document.scenario != before:  # It was edited meanwhile.
            self.add()
        else:
            self._document.edit("Add noise", noisy)
            self._context.show_status(sentence, _SHOWN_FOR)

    def _follow(self) -> None:
        scenario = self._document.scenario
        self._action.setEnabled(bool(scenario.equations.infected) and not scenario.equations.has_noise)
        if scenario.model != self._model:
            self._model = scenario.model
            self._dismiss()

    def _dismiss(self) -> None:
        if self._banner:
            self._banner.dismiss()
            self._banner = None
